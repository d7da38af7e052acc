"""Runs actions on LibreOffice's main thread."""
from __future__ import annotations

import threading
from typing import Any, Callable

import unohelper
from com.sun.star.awt import XCallback
from com.sun.star.frame import XTerminateListener

WAIT_SECONDS = 5


class Callback(unohelper.Base, XCallback):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def notify(self, _data: Any) -> None:
        self._action()


class MainThread(unohelper.Base, XTerminateListener):
    """Takes actions from any thread, until LibreOffice quits: a thread that uses UNO after that crashes it."""

    def __init__(self, context: Any, on_quit: Callable[[], None]) -> None:
        create = context.ServiceManager.createInstanceWithContext
        self._post = create("com.sun.star.awt.AsyncCallback", context).addCallback
        self._on_quit = on_quit
        self.has_quit = False
        self._ident: int | None = None
        create("com.sun.star.frame.Desktop", context).addTerminateListener(self)
        self.later(lambda: setattr(self, "_ident", threading.get_ident()))

    def now(self, action: Callable[[], None]) -> None:
        """Returns when it is done. If the main thread does not come, it may be waiting for this one."""
        if self._ident in (None, threading.get_ident()):
            return action()
        from concurrent.futures import Future, wait

        outcome: Future[None] = Future()

        def run() -> None:
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(action())
                except Exception as error:
                    outcome.set_exception(error)

        self.later(run)
        wait([outcome], WAIT_SECONDS)
        return action() if outcome.cancel() else outcome.result()

    def later(self, action: Callable[[], None]) -> None:
        if not self.has_quit:
            self._post(Callback(action), None)

    def queryTermination(self, _event: Any) -> None:
        pass

    def notifyTermination(self, _event: Any) -> None:
        self.has_quit = True
        self._on_quit()

    def disposing(self, _event: Any) -> None:
        self.has_quit = True
