"""A look reads the user's objects for a person: a preview, rows of a table, completions. See `src/notebook/looks.ts`.

The objects' own code may then run, and do anything. So a look gets a forked copy of this process, which can be killed,
and whose changes end with it. Where a copy is not to be had, it gets a thread. Either way the kernel is free at once.
"""
from __future__ import annotations

import gc
import os
import pickle
import signal
import stat
import sys
import threading
import warnings
from contextlib import suppress
from typing import Any, Callable

from ..execution.runner import Runner
from ..importing import audit, modules
from ..syntax.analysis import DEFAULT_IMPORTS
from . import frame_view, viewer

# Their objects wait for threads, a graphics card or a server that a forked copy does not have.
LIBRARIES_THAT_CANNOT_FORK = {"polars", "torch", "jax", "jaxlib", "tensorflow", "cupy", "cudf", "pyspark"}
# How long a cell lets a thread finish its look.
GRACE_SECONDS = 0.3
# A copy ends itself after this time, in case the kernel is running a cell when the engine gives the look up.
MAX_SECONDS = 90


class Looks:
    def __init__(self, runner: Runner, send: Callable[[Any], None], may_preload: bool) -> None:
        self._runner, self._send = runner, send
        self._to_preload = dict(DEFAULT_IMPORTS) if may_preload else {}
        self._under_way: dict[int, InCopy | InThread] = {}
        # The view that last ran on a thread, until what it has changed is taken back.
        self._to_undo: viewer.View | None = None

    def start(self, number: int, request: dict[str, Any]) -> None:
        runner = self._runner
        view = viewer.View(request, runner.bindings, runner.last_results, runner.base)
        # Completion reads only the names of such objects.
        needs_kernel = "path" not in request and _library_of(view.subject) in LIBRARIES_THAT_CANNOT_FORK
        forks = hasattr(os, "fork") and not needs_kernel
        # Threads take turns, because each may need an object as another cell left it.
        if self._is_importing_for(view) or (not forks and self._threads()):
            return self._send({"look": number, "again": True})
        if not self._threads():
            self._undo()
        try:
            if forks:
                look = InCopy(view.restore_and_answer)
            else:
                # A state that is displaced in the kernel may be lost, which a preview is not worth.
                losses = view.restore(only_without_loss=request["view"] == "preview", guards=True)
                self._to_undo = view
                self._send({"look": number, "inKernel": True, **losses})
                look = InThread(view.answer)
            self._under_way[number] = look
            threading.Thread(target=self._report, args=(number, look), daemon=True).start()
        except (OSError, RuntimeError, MemoryError) as error:
            self.end(number)
            self._send({"look": number, "texts": [viewer.problem(f"Python has no room to show this: {error}")]})

    def end(self, number: int) -> None:
        look = self._under_way.pop(number, None)
        if look:
            look.end()

    def make_way(self) -> None:
        """Before the objects are changed. Copies are not affected by that, and go on."""
        for number, look in self._threads():
            look.thread.join(GRACE_SECONDS)
            if look.thread.is_alive():
                self.end(number)
                look.thread.join(GRACE_SECONDS)
        self._undo()

    def _undo(self) -> None:
        view, self._to_undo = self._to_undo, None
        if view:
            view.undo()

    def _threads(self) -> list[tuple[int, InThread]]:
        return [(number, look) for number, look in self._under_way.copy().items() if isinstance(look, InThread)]

    def _is_importing_for(self, view: viewer.View) -> bool:
        """A copy would import `pd` and its like anew at each look, and would wait for ever for half an import."""
        if view.missing_name in self._to_preload and not modules.is_preloading():
            modules.preload([self._to_preload.pop(view.missing_name)])
        return modules.is_preloading()

    def _report(self, number: int, look: InCopy | InThread) -> None:
        text = look.wait()
        is_wanted = self._under_way.pop(number, None) is not None
        self._send({"look": number, "texts": [text] if is_wanted else []})


class InCopy:
    def __init__(self, answer: Callable[[], str]) -> None:
        reading, writing = os.pipe()
        self._pipe = os.fdopen(reading, "rb")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Python warns of a fork beside threads.
                self._pid = os.fork()
            if self._pid == 0:
                _answer_and_exit(answer, writing)
        finally:
            os.close(writing)

    def wait(self) -> str:
        try:
            with self._pipe:
                text, order = pickle.load(self._pipe)
            frame_view.latest_order = order or frame_view.latest_order
        except Exception:
            text = viewer.problem("This cannot be shown, because the object's own code crashed or exited.")
        self.end()
        pid, self._pid = self._pid, 0
        with suppress(ChildProcessError):
            os.waitpid(pid, 0)
        return text

    def end(self) -> None:
        pid = self._pid
        if pid:
            with suppress(ProcessLookupError, PermissionError):
                os.kill(pid, signal.SIGKILL)


class InThread:
    def __init__(self, answer: Callable[[], str]) -> None:
        self._text = viewer.problem("This cannot be shown.")
        self.thread = threading.Thread(target=self._run, args=(answer,), daemon=True)
        self.thread.start()

    def _run(self, answer: Callable[[], str]) -> None:
        audit.aside.add(threading.get_ident())
        try:
            self._text = answer()
        finally:
            audit.aside.discard(threading.get_ident())

    def wait(self) -> str:
        self.thread.join()
        return self._text

    def end(self) -> None:
        """It takes effect when the thread next runs Python code."""
        import ctypes

        if self.thread.ident and self.thread.is_alive():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self.thread.ident), ctypes.py_object(SystemExit))


def _library_of(value: Any) -> str:
    """Runs no code of the value's class, or of its metaclass."""
    with suppress(AttributeError):
        module = vars(type)["__module__"].__get__(type(value))
        return module.partition(".")[0] if type(module) is str else ""
    return ""


def _answer_and_exit(answer: Callable[[], str], pipe: int) -> None:
    try:
        # Collecting the kernel's garbage here would delete its temporary files.
        gc.freeze()
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(MAX_SECONDS)
        with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
            score.write("1000")  # If memory runs out, Linux ends this copy and not the kernel.
        _detach_files(pipe)
        order = frame_view.latest_order
        text = answer()
        with os.fdopen(pipe, "wb") as file:
            pickle.dump((text, None if frame_view.latest_order is order else frame_view.latest_order), file)
    finally:
        os._exit(0)


def _detach_files(kept: int) -> None:
    """A copy shares connections and positions in files with the kernel. It gets the files anew, for reading only."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in {*map(int, os.listdir("/dev/fd"))} - {kept, nowhere}:
        try:
            own = _reopened(descriptor)
        except OSError:
            own = None
        os.dup2(nowhere if own is None else own, descriptor)
        if own is not None:
            os.close(own)


def _reopened(descriptor: int) -> int | None:
    if not stat.S_ISREG(os.fstat(descriptor).st_mode):
        return None
    if sys.platform == "darwin":
        import fcntl

        path = fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024)).partition(b"\0")[0]
    else:
        path = f"/proc/self/fd/{descriptor}"
    own = os.open(path, os.O_RDONLY)
    os.lseek(own, os.lseek(descriptor, 0, os.SEEK_CUR), os.SEEK_SET)
    return own
