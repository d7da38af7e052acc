"""The loader's state: the link to the engine, which is started on first use and again whenever it has died."""
from __future__ import annotations

import struct
import sys
import threading
import time
import traceback
from functools import cached_property
from typing import Any, Callable

import uno
from calcpy_documents import Documents
from calcpy_main_thread import MainThread


def error_value(code: int) -> float:
    """Calc shows a NaN whose low bits are an error code as that error."""
    return struct.unpack(">d", struct.pack(">Q", 0x7FF8000000000000 | code))[0]


VALUE_ERROR = error_value(519)
RETRY_SECONDS = 5
MAX_QUICK_RESTARTS = 20


class EditUnrepaired(Exception):
    """A new engine must not find an edit half made. It runs every cell once that has been repaired."""


class Session:
    def __init__(self) -> None:
        self.context: Any = uno.getComponentContext()
        self.documents = Documents()
        self.link: Any = None
        self.problem = ""
        self._latest_caller: tuple[Any, str] = None, ""
        self._retry_at = 0.0
        self._restarts = 0

    @cached_property
    def _main_thread(self) -> MainThread:
        return MainThread(self.context, lambda: self.link and self.link.is_alive(0) and self.link.close())

    def evaluate(self, method: str, document: Any, arguments: tuple[Any, ...]) -> Any:
        caller, document_id = self._latest_caller
        if document is None:
            document_id = ""
        elif document != caller:  # Comparing is much quicker than asking.
            try:
                document_id = document.getPropertyValue("RuntimeUID")
                self._latest_caller = document, document_id
            except Exception:
                document_id = ""  # FunctionAccess has no document.
        try:
            return self._with_link(lambda link: link.call(method, document_id, arguments), document, document_id)
        except Exception as error:
            if not self.problem and not isinstance(error, EditUnrepaired):
                traceback.print_exc()
            return self.problem if method == "pyError" else VALUE_ERROR

    def use(self, action: Callable[[Any], Any], document: Any = None, document_id: str = "") -> Any:
        return self._with_link(lambda link: action(link.engine), document, document_id)

    def on_main_thread(self, action: Callable[[], None]) -> None:
        self._main_thread.now(action)

    def _with_link(self, action: Callable[[Any], Any], document: Any, document_id: str) -> Any:
        """Runs `action`, and again on a new engine if this one turns out to be dead."""
        for attempts_left in (2, 1, 0):
            link = self.link or self._start()
            try:
                if document_id and document_id not in link.documents:
                    self.documents.opened[document_id] = document
                    link.engine.open(document, document_id in self.documents.new)
                    link.documents.add(document_id)
                return action(link)
            except Exception:
                if not attempts_left or link.is_alive():
                    raise
                if link.loader.repairs.are_expected:
                    raise EditUnrepaired("CalcPy's engine has ended, and is about to start again") from None
                if self.link is link:
                    self.link = None

    def prepare_to_save(self, event: str, document: Any, document_id: str) -> None:
        """No listener can stop a save, so an engine that has just died is replaced first."""
        def prepare() -> None:
            self.use(lambda engine: engine.perform(event, document_id), document, document_id)

        link = self.link
        if link and not link.is_alive(0):
            self._revive(link)
        try:
            prepare()
        except EditUnrepaired:
            self._revive(self.link)
            prepare()

    def forget(self, document_id: str) -> None:
        self.documents.forget(document_id)
        self._latest_caller = None, ""

    def _start(self) -> Any:
        from calcpy_link import EngineUnavailable, Link
        from calcpy_loader import Loader

        # A thousand cells must not make a thousand attempts.
        if time.monotonic() < self._retry_at or self._main_thread.has_quit:
            raise EngineUnavailable(self.problem)
        later, has_quit = self._main_thread.later, lambda: self._main_thread.has_quit
        for attempts_left in (2, 1, 0):  # It may be killed as it starts.
            try:
                loader = Loader(self.documents, self.on_main_thread)
                self.link = Link(self.context, loader, lambda link: later(lambda: self._revive(link)), has_quit)
                break
            except EngineUnavailable as error:
                if attempts_left:
                    continue
                self._retry_at = time.monotonic() + RETRY_SECONDS
                if not self.problem:
                    later(self.show_problem)
                self.problem = str(error)
                raise
        self.problem = ""
        return self.link

    def _revive(self, dead: Any) -> None:
        """Without an engine, nobody would notice the edits that only Python depends on."""
        dead.loader.release_all()
        if self.link is dead:
            self.link = None
        self._restarts = self._restarts + 1 if time.monotonic() < self._retry_at + 60 else 0
        self._retry_at = time.monotonic()
        if self._restarts < MAX_QUICK_RESTARTS:
            return self._run_all_again()
        # An engine that keeps dying must leave Calc usable. Giving up would leave old results in the cells.
        timer = threading.Timer(RETRY_SECONDS, lambda: self._main_thread.later(self._run_all_again))
        timer.daemon = True
        timer.start()

    def _run_all_again(self) -> None:
        for document_id, document in list(self.documents.opened.items()):
            self.use(lambda engine: engine.perform("revived", document_id), document, document_id)

    def show_problem(self) -> None:
        from calcpy_link import is_headless

        if is_headless():
            print(self.problem, file=sys.stderr, flush=True)
            return
        toolkit = self.context.ServiceManager.createInstanceWithContext("com.sun.star.awt.Toolkit", self.context)
        kind = uno.Enum("com.sun.star.awt.MessageBoxType", "ERRORBOX")
        toolkit.createMessageBox(toolkit.getActiveTopWindow(), kind, 1, "CalcPy", self.problem).execute()


session = Session()
