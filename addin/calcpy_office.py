"""The services through which LibreOffice's events, menus, sidebar and options reach the engine."""
from __future__ import annotations

import json
import os
from typing import Any

import uno
import unohelper
from calcpy_search import has_python, may_hide_python
from calcpy_session import session
from com.sun.star.awt import XContainerWindowEventHandler
from com.sun.star.frame import XDispatch, XDispatchProvider
from com.sun.star.lang import XInitialization
from com.sun.star.task import XJob
from com.sun.star.ui import XContextMenuInterceptor, XUIElementFactory
from com.sun.star.ui.ContextMenuInterceptorAction import CONTINUE_MODIFIED, IGNORED

PROTOCOL = "org.calcpy:"
RUN_SCRIPT = PROTOCOL + "script/"


def _by_name(values: Any) -> dict[str, Any]:
    return {each.Name: each.Value for each in values}


def _comes_from_document(arguments: dict[str, Any]) -> bool:
    """By a link or a button. A stranger's file could otherwise have itself trusted with one click."""
    return "URL" in arguments or arguments.get("Referer", "private:user") != "private:user"


class ContextMenu(unohelper.Base, XContextMenuInterceptor):
    """It is here, and not in the engine, so that the menu is there before the engine has started."""

    def notifyContextMenuExecute(self, event: Any) -> Any:
        menu = event.ActionTriggerContainer
        if not any(getattr(item, "CommandURL", "") == ".uno:FormatCellDialog" for item in menu):
            return IGNORED

        def append(container: Any, service: str, **values: Any) -> None:
            item = menu.createInstance(f"com.sun.star.ui.ActionTrigger{service}")
            for name, value in values.items():
                item.setPropertyValue(name, value)
            container.insertByIndex(container.getCount(), item)

        python = menu.createInstance("com.sun.star.ui.ActionTriggerContainer")
        with open(os.path.join(os.path.dirname(__file__), "context-menu.json"), encoding="utf-8") as file:
            for entry in json.load(file):
                if entry.get("startsGroup"):
                    append(python, "Separator")
                append(python, "", Text=entry["label"], CommandURL=PROTOCOL + entry["command"])
        append(menu, "Separator")
        append(menu, "", Text="Python", SubContainer=python)
        return CONTINUE_MODIFIED


CONTEXT_MENU = ContextMenu()


class Events(unohelper.Base, XJob):
    def __init__(self, _context: Any) -> None:
        pass

    def execute(self, arguments: Any) -> None:
        environment = _by_name(_by_name(arguments)["Environment"])
        event, document = environment.get("EventName"), environment.get("Model")
        if not document or not document.supportsService("com.sun.star.sheet.SpreadsheetDocument"):
            return
        document_id = document.getPropertyValue("RuntimeUID")
        if event == "OnCreate":
            session.documents.new.add(document_id)
        elif event == "OnViewCreated":
            controller = document.getCurrentController()
            if hasattr(controller, "registerContextMenuInterceptor"):
                controller.releaseContextMenuInterceptor(CONTEXT_MENU)
                controller.registerContextMenuInterceptor(CONTEXT_MENU)
            if session.link and document_id in session.link.loader.interceptions:
                session.link.loader.interceptions[document_id].cover_views()
            if session.documents.entries.get(document_id):
                session.documents.entries[document_id].cover_views()
        elif event == "OnUnload":
            session.forget(document_id)
        elif event == "OnLoadFinished":
            if document_id in session.documents.opened or has_python(document) or may_hide_python(document):
                session.use(lambda engine: engine.perform(event, document_id), document, document_id)
            session.documents.start_noting(document, document_id)
        elif event == "OnPrint":
            # Once the engine has a document, it hears of printing itself.
            if document_id not in session.documents.opened and has_python(document):
                session.use(lambda engine: engine.perform(event, document_id), document, document_id)
        elif document_id in session.documents.opened or has_python(document):
            session.prepare_to_save(str(event), document, document_id)


class Commands(unohelper.Base, XDispatchProvider, XDispatch, XInitialization):
    def __init__(self, _context: Any, frame: Any = None) -> None:
        self._frame: Any = frame

    def initialize(self, arguments: Any) -> None:
        self._frame = arguments[0] if arguments else None

    def queryDispatch(self, url: Any, _target: str, _flags: int) -> Any:
        return self if url.Protocol == PROTOCOL else None

    def queryDispatches(self, requests: Any) -> tuple[Any, ...]:
        return tuple(self.queryDispatch(each.FeatureURL, "", 0) for each in requests)

    def dispatch(self, url: Any, arguments: Any) -> None:
        command = url.Complete
        # With a question mark, it names another document.
        if command.startswith(RUN_SCRIPT) and "?" not in command:
            # A program may ask from any thread, and charts deadlock unless the main one changes them.
            session.on_main_thread(lambda: self._perform(command))
        elif not _comes_from_document(_by_name(arguments)):
            self._perform(command)

    def _perform(self, command: str) -> None:
        document = self._frame.getController().getModel()
        document_id = document.getPropertyValue("RuntimeUID")
        already_told = bool(session.problem)
        try:
            session.use(lambda engine: engine.perform(command, document_id), document, document_id)
        except Exception:
            if not session.problem:
                raise
            if already_told:
                session.show_problem()

    def addStatusListener(self, listener: Any, url: Any) -> None:
        event = uno.createUnoStruct("com.sun.star.frame.FeatureStateEvent")
        event.FeatureURL, event.IsEnabled = url, True
        listener.statusChanged(event)

    def removeStatusListener(self, _listener: Any, _url: Any) -> None:
        pass


class Orders(unohelper.Base, XJob):
    def __init__(self, _context: Any) -> None:
        pass

    def execute(self, arguments: Any) -> str:
        document, request = (_by_name(arguments)[name] for name in ("Model", "Request"))
        document_id = document.getPropertyValue("RuntimeUID")
        return session.use(lambda engine: engine.order(request, document_id), document, document_id)


class Panel(unohelper.Base, XUIElementFactory):
    def __init__(self, _context: Any) -> None:
        pass

    def createUIElement(self, url: str, arguments: Any) -> Any:
        frame, parent = (_by_name(arguments)[name] for name in ("Frame", "ParentWindow"))
        document = frame.getController().getModel()
        document_id = document.getPropertyValue("RuntimeUID")
        return session.use(lambda engine: engine.createPanel(url, frame, parent), document, document_id)


class Options(unohelper.Base, XContainerWindowEventHandler):
    def __init__(self, _context: Any) -> None:
        pass

    def callHandlerMethod(self, window: Any, event: Any, _method: str) -> bool:
        session.use(lambda engine: engine.optionsEvent(window, str(event)))
        return True

    def getSupportedMethodNames(self) -> tuple[str, ...]:
        return ("external_event",)


g_ImplementationHelper = unohelper.ImplementationHelper()
for service in (Events, Commands, Orders, Panel, Options):
    name = f"org.calcpy.{service.__name__}"
    g_ImplementationHelper.addImplementation(service, name, (name,))
