"""Runs one script. It has a kernel of its own, so that cells can run while it waits for their results."""
from __future__ import annotations

import importlib
import inspect
import pickle
import sys
from typing import Any, Callable

from ..convert import plots
from ..importing import modules
from ..syntax.analysis import DEFAULT_IMPORTS
from .book import Book
from .link import Link
from .variables import Variables


class Script:
    """See `ScriptRequest` in `src/notebook/protocol.ts`."""

    def __init__(self, request: dict[str, Any], ask: Callable[[dict[str, Any]], Any]) -> None:
        self._request, self._ask = request, ask
        self._link = Link(ask)
        self._variables = Variables(self.ask)

    def ask(self, question: dict[str, Any]) -> Any:
        self._link.flush()
        answer = self._ask(question)
        return {"object": pickle.loads(answer["copy"])} if question.get("ask") == "xl" and "copy" in answer else answer

    def run(self, namespace: dict[str, Any], start_up: Callable[[], object]) -> None:
        name, module = self._request["name"], self._request.get("module")
        namespace["__builtins__"] = modules.predefined["__builtins__"] = self._variables
        for each in modules.users():
            del sys.modules[each]
        start_up()
        for alias in self._request["imports"]:
            if alias in DEFAULT_IMPORTS:
                modules.predefined[alias] = importlib.import_module(DEFAULT_IMPORTS[alias])
        function = getattr(importlib.import_module(module), name) if module else namespace[name]
        for each in self._request["variables"]:
            namespace.pop(each, None)
        self._variables.link = self._link
        book = Book(self._link)
        result = function(book) if inspect.signature(function).parameters else function()
        if inspect.iscoroutine(result):
            from ..base.awaiting import complete

            complete(result)
        self._link.flush()
        plots.discard()
