"""Offers the engine the commands that Calc refuses on a part of an array, in the documents that have a spill.

It is here, and not in the engine, so that the commands reach Calc whatever becomes of the engine.
"""
from __future__ import annotations

import traceback
from contextlib import suppress
from typing import Any, Callable

import unohelper
from calcpy_repairs import Repairs
from com.sun.star.awt import XEnhancedMouseClickHandler
from com.sun.star.frame import XDispatch, XDispatchProviderInterceptor, XInterceptorInfo, XStatusListener

DOUBLE_CLICK = "double-click"
LEFT_BUTTON = 1


class Interception(unohelper.Base, XEnhancedMouseClickHandler):
    """One document's. `commands` are offered to `taker`; Calc greys out the `revived` ones over an array."""

    def __init__(
            self, document: Any, taker: Any, commands: tuple[str, ...], revived: tuple[str, ...], repairs: Repairs,
            on_main_thread: Callable[[Callable[[], None]], None],
    ) -> None:
        self.commands, self.revived = commands, revived
        self._document: Any = document
        self._taker = taker
        self._repairs = repairs
        self._on_main_thread = on_main_thread
        self._interceptors: list[tuple[Any, Interceptor]] = []
        self._controllers: list[Any] = []
        self._is_offering = False
        self.cover_views()

    def cover_views(self) -> None:
        for controller in self._document.getControllers():
            if controller in self._controllers or not hasattr(controller, "addEnhancedMouseClickHandler"):
                continue
            controller.addEnhancedMouseClickHandler(self)
            self._controllers.append(controller)
            frame = controller.getFrame()
            if self.commands and frame and all(frame != known for known, _ in self._interceptors):
                self._interceptors.append((frame, Interceptor(self)))
                frame.registerDispatchProviderInterceptor(self._interceptors[-1][1])

    def stop(self) -> None:
        self._taker = None
        for frame, interceptor in self._interceptors:
            with suppress(Exception):  # Its window may be closed.
                frame.releaseDispatchProviderInterceptor(interceptor)
        for controller in self._controllers:
            with suppress(Exception):
                controller.removeEnhancedMouseClickHandler(self)
        self._interceptors, self._controllers, self._document = [], [], None

    def can_edit(self) -> bool:
        with suppress(Exception):
            sheet = self._document.getCurrentController().getActiveSheet()
            return not self._document.isReadonly() and not sheet.isProtected()
        return False

    def offer(self, command: str, arguments: Any) -> bool:
        """True if the engine has dealt with it. What the engine dispatches meanwhile is Calc's."""
        if self._is_offering or not self._taker:
            return False
        self._is_offering = True
        manager = self._document.getUndoManager()
        steps = manager.getAllUndoActionTitles()
        self._repairs.expect(self, lambda: _roll_back(manager, steps))
        try:
            return self._taker.take(command, arguments)
        except Exception:
            traceback.print_exc()
            self._on_main_thread(self._repairs.make)
            return False
        finally:
            self._repairs.cancel(self)
            self._is_offering = False

    def mousePressed(self, event: Any) -> bool:
        is_double = event.ClickCount == 2 and event.Buttons == LEFT_BUTTON and not event.Modifiers
        return not (is_double and hasattr(event.Target, "getCellAddress") and self.offer(DOUBLE_CLICK, ()))

    def mouseReleased(self, _event: Any) -> bool:
        return True

    def disposing(self, event: Any) -> None:
        self._controllers = [each for each in self._controllers if each != event.Source]


def _roll_back(manager: Any, steps: tuple[str, ...]) -> None:
    """The engine has died, perhaps with a table out of its place."""
    now = manager.getAllUndoActionTitles()
    if now != steps and len(now) >= len(steps):
        manager.undo()
        manager.clearRedo()


class Interceptor(unohelper.Base, XDispatchProviderInterceptor, XInterceptorInfo):
    def __init__(self, interception: Interception) -> None:
        self._interception = interception
        self._slave: Any = None
        self._master: Any = None

    def getInterceptedURLs(self) -> tuple[str, ...]:
        return self._interception.commands

    def queryDispatch(self, url: Any, target: str, flags: int) -> Any:
        own = self._slave and self._slave.queryDispatch(url, target, flags)
        return Command(self._interception, own) if own and url.Complete in self._interception.commands else own

    def queryDispatches(self, requests: Any) -> tuple[Any, ...]:
        return tuple(self.queryDispatch(each.FeatureURL, each.FrameName, each.SearchFlags) for each in requests)

    def getSlaveDispatchProvider(self) -> Any:
        return self._slave

    def setSlaveDispatchProvider(self, provider: Any) -> None:
        self._slave = provider

    def getMasterDispatchProvider(self) -> Any:
        return self._master

    def setMasterDispatchProvider(self, provider: Any) -> None:
        self._master = provider


class Command(unohelper.Base, XDispatch):
    def __init__(self, interception: Interception, own: Any) -> None:
        self._interception = interception
        self._own = own
        self._relays: list[Relay] = []

    def dispatch(self, url: Any, arguments: Any) -> None:
        if not self._interception.offer(url.Complete, arguments):
            self._own.dispatch(url, arguments)

    def addStatusListener(self, listener: Any, url: Any) -> None:
        if url.Complete in self._interception.revived:
            listener = Relay(self._interception, listener)
            self._relays.append(listener)
        self._own.addStatusListener(listener, url)

    def removeStatusListener(self, listener: Any, url: Any) -> None:
        relay = next((each for each in self._relays if each.listener == listener), None)
        if relay:
            self._relays.remove(relay)
        self._own.removeStatusListener(relay or listener, url)


class Relay(unohelper.Base, XStatusListener):
    """Calc does not say why it greys a command out, so this overrules it wherever the sheet can be edited."""

    def __init__(self, interception: Interception, listener: Any) -> None:
        self._interception = interception
        self.listener = listener

    def statusChanged(self, event: Any) -> None:
        if not event.IsEnabled and self._interception.can_edit():
            event.IsEnabled = True
        with suppress(Exception):
            self.listener.statusChanged(event)

    def disposing(self, event: Any) -> None:
        with suppress(Exception):
            self.listener.disposing(event)
