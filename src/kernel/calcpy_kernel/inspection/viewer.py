"""What the panel, the editor and the notebook page show of live objects.

See `View` in `src/notebook/protocol.ts`.
"""
from __future__ import annotations

import json
import reprlib
import sys
from contextlib import suppress
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, Callable

from ..base.errors import Abandoned, CalcError
from ..convert.results import preview
from ..convert.scalars import is_a, to_cell
from ..convert.short_texts import short_text
from ..execution.run import MISSING, NO_CELL
from ..state.bindings import Bindings
from ..state.objects import Objects
from . import assist, frame_view

HEAD_ROWS, HEAD_COLUMNS = 10, 30
MAX_HTML = 20_000_000
MAX_ANSWER = 100_000_000
MAX_PROBLEM = 2000
STATE_IS_LOST = "A later cell may have changed this object, so it cannot be shown as it was."


class View:
    """Only `answer` and `copy` run code of the user's objects."""

    def __init__(self, request: dict[str, Any], bindings: Bindings, results: dict[int, Any],
                 base: dict[str, Any]) -> None:
        self._request, self._bindings, self._base = request, bindings, base
        self._inputs = [(name, bindings.by_handle[handle], cell) for name, handle, cell in request["inputs"]
                        if handle in bindings.by_handle]
        self._variables = {name: binding.value for name, binding, _ in self._inputs}
        self._is_lost = False
        # Takes back what the objects' own code has changed since `restore`, if that was told to guard them.
        self.undo: Callable[[], None] = lambda: None
        # The one object that is shown, if there is one.
        self._has_subject = "cell" in request or "variable" in request
        self.subject = MISSING
        if "cell" in request:
            self.subject = results.get(request["cell"], MISSING)
        elif "variable" in request:
            self.subject = self._variables.get(request["variable"], MISSING)
        self.missing_name = request.get("variable", "") if self.subject is MISSING else ""

    def restore(self, only_without_loss: bool = False, guards: bool = False) -> dict[str, Any]:
        """Puts the objects in the state that was asked for, and reports those that this has displaced for good."""
        objects, losses = Objects(self._bindings, NO_CELL), {}
        for name, binding, cell in self._inputs:
            try:
                is_wanted = not self._has_subject or binding.value is self.subject
                if is_wanted and (not only_without_loss or objects.can_take_without_loss(binding, cell)):
                    objects.take(binding, cell, guards)
            except (Abandoned, CalcError):
                del self._variables[name]
                self._is_lost |= binding.value is self.subject
        if guards:
            self.undo = objects.undoing()
        objects.report_losses(losses)
        return losses

    def restore_and_answer(self) -> str:
        self.restore()
        return self.answer()

    def answer(self) -> str:
        """In JSON."""
        # The methods of a cell's class look their globals up here. A run empties it first.
        vars(sys.modules["__main__"]).update(self._variables)
        try:
            text = json.dumps(self._answer())
            return text if len(text) <= MAX_ANSWER else problem("This is too large to show.")
        except BaseException as error:
            return _failure(error)

    def copy(self) -> dict[str, Any]:
        from ..scripting.variables import dump

        reply = self.restore()
        try:
            if self.subject is MISSING or self._is_lost:
                raise LookupError("Python no longer has it")
            reply["copy"] = dump(self.subject, self._request["startUpNames"])
        except BaseException as error:
            reply["texts"] = [_failure(error)]
        return reply

    def _answer(self) -> Any:
        request, variables, subject = self._request, self._variables, self.subject
        what = request["view"]
        if what == "variables":
            return [*_for_each(_described, variables).values()]
        if what == "declarations":
            return _for_each(_declaration, variables)
        if what == "signature":
            return assist.signature(request["path"], {**self._base, **variables})
        if what in ("attributes", "keys"):
            return assist.complete(request["path"], what == "keys", {**self._base, **variables})
        if what == "preview":
            return {} if subject is MISSING else {"text": preview(subject)}
        if self._is_lost:
            return {"problem": STATE_IS_LOST}
        if what == "output":
            return _output(subject)
        if subject is MISSING:
            return {"problem": "Python no longer has this table. Run its cell again."}
        return frame_view.window(subject, request, repr((id(subject), request["stamp"], request["inputs"])))


def problem(text: str) -> str:
    return json.dumps({"problem": text[:MAX_PROBLEM]})


def _failure(error: BaseException) -> str:
    return problem(f"{type(error).__name__}: {error}")


def _for_each(describe: Callable[[str, Any], Any], variables: dict[str, Any]) -> dict[str, Any]:
    """One that fails is left out."""
    described = {}
    for name, value in variables.items():
        with suppress(BaseException):
            described[name] = describe(name, value)
    return described


def _described(name: str, value: Any) -> dict[str, Any]:
    kind, size = type(value), ""
    if frame_view.is_table(value) or is_a(value, "numpy", "ndarray"):
        size = " × ".join(f"{each:,}" for each in value.shape)
    elif kind in (list, tuple, dict, set, frozenset, bytes):
        size = f"{len(value):,}"
    elif kind in (str, int, float, bool):
        size = reprlib.repr(value)
    return {"name": name, "type": kind.__name__, "size": size, "isTable": frame_view.is_table(value)}


def _declaration(name: str, value: Any) -> dict[str, str]:
    """Code that tells Jedi what the name is. `needs` is the variable whose cell defines it, or its class."""
    if isinstance(value, ModuleType):
        return {"code": f"import {value.__name__} as {name}"}
    is_defined = type(value) in (FunctionType, BuiltinFunctionType) or issubclass(type(value), type)
    named = value if is_defined else type(value)
    module, own_name = str(named.__module__), named.__name__
    if module == "__main__":
        return {"needs": name} if is_defined else {"needs": own_name, "code": f"{name}: {own_name}"}
    if module not in sys.modules or not own_name.isidentifier():
        return {}
    if is_defined:
        return {"code": f"from {module} import {own_name} as {name}"}
    return {"code": f"from {module} import {own_name} as _{name}_type\n{name}: _{name}_type"}


def _output(value: Any) -> dict[str, Any]:
    if value is MISSING or value is None:
        return {}
    if frame_view.is_table(value):
        return {"table": frame_view.window(value, {"box": [0, 0, HEAD_ROWS, HEAD_COLUMNS]})}
    if is_a(value, "plotly.basedatatypes", "BaseFigure"):
        return {"html": value.to_html(include_plotlyjs=True, config={"displaylogo": False}), "isPlotly": True}
    html = value._repr_html_() if hasattr(type(value), "_repr_html_") and not to_cell(value) else None
    if isinstance(html, str) and len(html) <= MAX_HTML:
        return {"html": html}
    return {"text": value[:5000] if type(value) is str else short_text(value, 5000, 50)}
