"""Starts the engine and keeps the bridge to it. Nothing here runs before CalcPy is first used."""
from __future__ import annotations

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any, Callable

import unohelper
from com.sun.star.lang import XEventListener
from com.sun.star.sheet import XVolatileResult

ROOT = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
NO_NODE = (
    "CalcPy needs Node.js 18 or later and found none. Install Node.js, or install the CalcPy extension made for your "
    "system, which carries its own. CALCPY_NODE can name the program."
)
HEADLESS_OPTIONS = {"headless", "convert-to", "print-to-file", "cat"}
START_SECONDS = 30
# The engine uses no TLS, and reading certificates would double the time that Node takes to start.
NOT_FOR_NODE = ("NODE_OPTIONS", "LD_LIBRARY_PATH", "NODE_EXTRA_CA_CERTS")

_encode = json.JSONEncoder(allow_nan=False, check_circular=False, default=lambda _object: None).encode
# Calc takes no whole numbers.
_decode = json.JSONDecoder(parse_int=float).raw_decode


class EngineUnavailable(Exception):
    pass


class Matrix:
    """Makes pyuno fetch a call's result from the engine as it is.

    Calc takes a matrix only if it is typed `[][]any`, and pyuno returns every tuple as `[]any` and refuses a `uno.Any`.
    But it converts what looks like a struct by asking its `value` for its material, which may have any type.
    """

    __pyunostruct__ = "any"

    def __init__(self, holder: Any) -> None:
        self.value = holder


class Volatile(unohelper.Base, XVolatileResult):
    """Stands in for one of the engine's results: pyuno would spend a dozen round trips on a remote object."""

    def __init__(self, engine: Any, number: int) -> None:
        self._engine = engine
        self._number = number

    def addResultListener(self, listener: Any) -> None:
        # If that engine is gone, the next one has the cell called again. An exception here would end LibreOffice.
        with suppress(Exception):
            self._engine.subscribe(self._number, listener)

    def removeResultListener(self, _listener: Any) -> None:
        self.addResultListener(None)


class Keeper(unohelper.Base, XEventListener):
    """Keeps a dead engine's objects for good, by never letting the thread of its bridge go on to release them.

    Calc's heap is damaged if ranges end on that thread while another works, and nothing can hand them to the main one.
    """

    def __init__(self, has_quit: Callable[[], bool]) -> None:
        self._has_quit = has_quit
        self._owner = threading.get_ident()

    def disposing(self, _event: Any) -> None:
        if not self._has_quit() and threading.get_ident() != self._owner:
            threading.Event().wait()


class Link:
    """One engine process. `on_exit` is called from another thread when it ends."""

    def __init__(
            self, context: Any, loader: Any, on_exit: Callable[[Link], None], has_quit: Callable[[], bool],
    ) -> None:
        self.documents: set[str] = set()
        # What to hand Calc for each hyper that the engine may return.
        self._results: dict[int, Any] = {}
        self.loader = loader
        self._line = threading.Lock()
        self._process: Any = _spawn()
        watchdog = threading.Timer(START_SECONDS, self._process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            self.engine = self._connect(context)
        except Exception as error:
            self._process.kill()
            self._process.wait()
            raise EngineUnavailable(f"CalcPy's engine did not start: {error}") from error
        finally:
            watchdog.cancel()
        self._bridge.addEventListener(Keeper(has_quit))
        threading.Thread(target=lambda: (self._process.wait(), on_exit(self)), daemon=True).start()

    def _connect(self, context: Any) -> Any:
        # These load libraries, which takes no time while Node is still starting.
        connector, bridges, main_thread = (
            context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", context)
            for name in ("connection.Connector", "bridge.BridgeFactory", "awt.AsyncCallback"))
        headless, office_python = is_headless(), _office_python()
        greeting = self._process.stdout.readline().decode(errors="replace").split()
        if greeting[:1] != ["ready"]:
            raise EngineUnavailable(" ".join(greeting) or NO_NODE)
        _, pipe, secret = greeting
        self._bridge = bridges.createBridge("", "urp", connector.connect(f"pipe,name={pipe}"), None)
        engine = self._bridge.getInstance(secret)
        engine.start(context, self.loader, main_thread, headless, office_python)
        return engine

    def call(self, method: str, document_id: str, arguments: tuple[Any, ...]) -> Any:
        """One add-in call, as `src/workbook/call-line.ts` describes it."""
        known = self.loader.answer(document_id, arguments) if method == "py" else None
        if known is not None:
            return known
        try:
            line = _encode((method, document_id, arguments))
        except ValueError:
            # A computed matrix holds its errors as NaN. The first is the result, as for Calc's own functions.
            cells = (cell for each in arguments if isinstance(each, tuple) for row in each for cell in row)
            return next(cell for cell in cells if cell != cell)
        # A program may call the functions from a thread of its own.
        with self._line:
            self._process.stdin.write(line.encode() + b"\n")
            self._process.stdin.flush()
            result = _decode(self._process.stdout.readline().decode())[0]
        if type(result) is list:
            result = self.engine.finish(result[0])
        if type(result) is not int:
            return result
        if result not in self._results:
            self._results[result] = Volatile(self.engine, result) if result else Matrix(self.engine.matrixHolder())
        return self._results[result]

    def close(self) -> None:
        """Releases the engine's objects now. When LibreOffice would get to that, their code is gone."""
        self._bridge.dispose()

    def is_alive(self, seconds: float = 0.5) -> bool:
        """For after a failed call: the bridge breaks a moment before the process is seen to end."""
        try:
            self._process.wait(seconds)
            return False
        except subprocess.TimeoutExpired:
            return True


def _spawn() -> subprocess.Popen[bytes]:
    node = _find_node()
    hidden = {"creationflags": subprocess.CREATE_NO_WINDOW} if sys.platform == "win32" else {}
    env = {name: value for name, value in os.environ.items() if name not in NOT_FOR_NODE}
    starter = _python_starter()
    try:
        # The engine ends when its standard input closes, however this process ends.
        return subprocess.Popen(
            [node, os.path.join(ROOT, "engine", "engine.cjs"), *map(str, starter)], pass_fds=starter,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=env, cwd=os.path.abspath(os.sep),
            **hidden)  # type: ignore[call-overload]
    except OSError as error:
        raise EngineUnavailable(f"{NO_NODE} ({error})") from error
    finally:
        for descriptor in starter:
            os.close(descriptor)


def _python_starter() -> tuple[int, ...]:
    """The descriptor on which the engine asks for the bundled Python to be started, where that is done."""
    python = _bundled_python()
    if not python or sys.platform == "win32":
        return ()
    from calcpy_starter import serve

    return (serve(python),)


def _find_node() -> str:
    if os.environ.get("CALCPY_NODE"):
        return os.environ["CALCPY_NODE"]
    name = "node.exe" if sys.platform == "win32" else "node"
    own = os.path.join(ROOT, "node", name)
    if os.path.exists(own):
        if not os.access(own, os.X_OK):
            own = _executable(own)
        return own
    # Not shutil.which: on Windows it looks in the working folder first, which may hold a stranger's files.
    usual = ["/usr/local/bin", "/opt/homebrew/bin", "/usr/bin", os.path.join(os.getenv("ProgramFiles", ""), "nodejs")]
    for folder in filter(os.path.isabs, [*os.get_exec_path(), *usual]):
        if os.access(os.path.join(folder, name), os.X_OK):
            return os.path.join(folder, name)
    raise EngineUnavailable(NO_NODE)


def _executable(path: str) -> str:
    """Unpacking an extension may lose file modes, and one installed for all users cannot be changed."""
    try:
        os.chmod(path, 0o755)
        return path
    except OSError:
        import shutil

        copy = os.path.join(os.path.expanduser("~/.cache/calcpy"), f"node-{os.path.getsize(path)}")
        if not os.path.exists(copy):
            os.makedirs(os.path.dirname(copy), exist_ok=True)
            os.chmod(shutil.copyfile(path, f"{copy}.{os.getpid()}"), 0o755)
            os.replace(f"{copy}.{os.getpid()}", copy)
        return copy


def _bundled_python() -> str:
    import uno

    beside = os.path.dirname(os.path.abspath(uno.__file__))
    wrapper = os.path.join(beside, "python.exe" if sys.platform == "win32" else "python")
    return wrapper if os.path.isfile(wrapper) else ""


def _office_python() -> str:
    system = os.path.join(sys.base_prefix, "bin", "python%d.%d" % sys.version_info[:2])
    return _bundled_python() or (system if os.path.isfile(system) else "")


def is_headless() -> bool:
    """UNO does not tell, and a headless office has frames that claim to be visible."""
    if sys.platform == "win32":
        import ctypes

        read = ctypes.windll.kernel32.GetCommandLineW
        read.restype = ctypes.c_wchar_p
        words = read().replace('"', " ").split()
    elif os.path.exists("/proc/self/cmdline"):
        with open("/proc/self/cmdline", errors="replace") as file:
            words = file.read().split("\0")
    else:
        command = ["/bin/ps", "-ww", "-o", "args=", "-p", str(os.getpid())]
        words = subprocess.run(command, capture_output=True).stdout.decode(errors="replace").split()
    return any(word.startswith("-") and word.lstrip("-") in HEADLESS_OPTIONS for word in words)
