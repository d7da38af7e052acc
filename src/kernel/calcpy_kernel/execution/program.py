"""A cell's text, compiled once."""
from __future__ import annotations

import ast
from weakref import WeakValueDictionary

from ..importing import call_arguments, modules
from ..syntax import callables, live_code, private, source
from ..syntax.analysis import ARGUMENT_NAMES, DEFAULT_IMPORTS, hidden_arguments, literal_references
from ..syntax.scopes import Flow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

HIDDEN = "_trailing_arguments"
COROUTINE = 0x80


def _name_hidden_arguments(tree: ast.Module) -> None:
    """Turns `xl("%1")` into a use of a private name, so that a function keeps the range of the cell that made it."""
    for node in ast.walk(tree):
        number = hidden_arguments(literal_references([node]))
        if number and isinstance(node, ast.Call):
            item = ast.Subscript(ast.Name(HIDDEN, ast.Load()), ast.Constant(number), ast.Load())
            node.args[0] = ast.fix_missing_locations(ast.copy_location(item, node.args[0]))


class Program:
    def __init__(self, text: str, filename: str, argument_count: int) -> None:
        # The function that it calls, if it is a PY.CALL.
        self.called = callables.called_name(text)
        tree = source.parse(text if self.called is None else "", filename)
        first_stream = live_code.defer_sources(tree, filename) if "stream" in text else None
        self.has_streams = first_stream is not None
        self.opening_names = set() if first_stream is None else live_code.names_for_opening(tree, first_stream)
        self.binds_again = Flow(ast.Module(tree.body[first_stream:], [])).binds if self.has_streams else set()
        self.hidden_arguments = hidden_arguments(literal_references(list(ast.walk(tree))))
        if self.hidden_arguments:
            _name_hidden_arguments(tree)
        flow = Flow(tree)
        named = flow.reads | {node.id for node in flow.deferred}
        self.default_imports = sorted(named & DEFAULT_IMPORTS.keys())
        private.published.update(flow.published)
        self.own_names = {name for name in flow.binds if flow.is_private(name)}
        has_arguments = argument_count > self.hidden_arguments
        self.private_names = private.redirect(tree, flow, {HIDDEN, *(ARGUMENT_NAMES if has_arguments else ())})
        call_arguments.show(tree)
        body, last, self.result_name = source.split_result(tree)
        flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        parts = body.body[:first_stream or 0], body.body[first_stream or 0:]
        self.opening, self.body = (
            part and call_arguments.attach(compile(ast.Module(part, []), filename, "exec", flags, True))
            for part in parts)
        self.last = last and call_arguments.attach(compile(ast.Expression(last), filename, "eval", flags, True))

    def run(self, namespace: dict[str, Any], opened: Callable[[], object] | None = object) -> Any:
        """`opened` is called after the statements above the first stream. Without it, those are left out."""
        codes = [opened and self.opening, self.body, self.last]
        if not self.private_names:
            return self._evaluate(codes, namespace, opened)
        privates = private.Privates()
        privates.__dict__ = namespace
        try:
            return self._evaluate([code and private.attach(code, privates) for code in codes], namespace, opened)
        finally:
            privates.__dict__ = {name: namespace[name] for name in self.private_names if name in namespace}

    def _evaluate(self, codes: list[Any], namespace: dict[str, Any], opened: Callable[[], object] | None) -> Any:
        opening, body, last = codes
        if opening:
            _evaluated(opening, namespace)
        if opened:
            opened()
        if body:
            _evaluated(body, namespace)
        return _evaluated(last, namespace) if last else namespace.get(self.result_name or "")


def _evaluated(code: Any, namespace: dict[str, Any]) -> Any:
    if not code.co_flags & COROUTINE:
        return eval(code, namespace)
    from ..base.awaiting import complete

    return complete(eval(code, namespace))


class Code:
    """A text that some cell has, with its programs by their number of arguments."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._filename = source.filename_for(text)
        self._programs: dict[int, Program] = {}
        modules.remember_lines(self._filename, text)

    def __del__(self) -> None:
        modules.forget_lines(self._filename)

    def program(self, argument_count: int) -> Program:
        if argument_count not in self._programs:
            self._programs[argument_count] = Program(self._text, self._filename, argument_count)
        return self._programs[argument_count]


_by_text: WeakValueDictionary[str, Code] = WeakValueDictionary()
_by_cell: dict[int, Code] = {}


def compiled(cell: int, text: str, argument_count: int) -> Program:
    if cell not in _by_cell:
        _by_cell[cell] = _by_text[text] = _by_text.get(text) or Code(text)
    return _by_cell[cell].program(argument_count)


def forget(cell: int) -> None:
    _by_cell.pop(cell, None)
