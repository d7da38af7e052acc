"""Follows origins (see `origins.py`) through a cell's code and the user's functions that it calls. Nothing is run.

Both sides of a condition count, so the answer is the same whichever the data takes.
"""
from __future__ import annotations

import ast
import linecache
from functools import lru_cache
from itertools import repeat
from types import FunctionType, ModuleType
from typing import Any, Callable, NamedTuple

from ..importing import modules
from ..syntax import source
from . import origins
from .origins import LIST, MAPPING, OTHER, Arguments, Origin, either

MAX_CALL_DEPTH = 8
MAX_CALLS = 200
ANNOTATED = {"dict": MAPPING, "DataFrame": Origin("frame", False, True), "Series": Origin("series", False)}
Definition = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)


@lru_cache(256)
def _parsed(text: str) -> ast.Module:
    return source.parse(text, "<cell>")


class Scope:
    """`outer` gives the origin of a name that this code has not bound."""

    def __init__(self, filename: str, outer: Callable[[str], Origin]) -> None:
        self.filename, self.outer = filename, outer
        self.names: dict[str, Origin] = {}
        self.returned: list[Origin] = []

    def get(self, name: str) -> Origin:
        return self.names[name] if name in self.names else self.outer(name)


class Function(NamedTuple):
    node: Any
    filename: str
    outer: Callable[[str], Origin]


class OriginFlow:
    """`given` has the origins of the variables from other cells, and `objects` of what `xl` gave for a reference."""

    def __init__(self, namespace: dict[str, Any], given: dict[str, Origin], objects: dict[str, Origin]) -> None:
        self._namespace, self._objects = namespace, objects
        self._depth = self._calls = 0
        # Each call of `calc.table`: its file, its lines, and the origin of what it is passed.
        self._tables: list[tuple[str, range, Origin]] = []
        self.cell = Scope("", lambda name: given.get(name, OTHER))
        self.result = OTHER

    def follow_cell(self, text: str) -> None:
        self.cell.filename = source.filename_for(text)
        body, last, name = source.split_result(_parsed(text))
        self._block(body.body, self.cell)
        self.result = self._value(last, self.cell) if last else self.cell.get(name or "")

    def follow_call(self, function: Any, arguments: list[Origin]) -> None:
        found = self._of_object(function)
        if found.kind == "function":
            self.result = self._call(found.inner, Arguments(dict(enumerate(arguments)), {}))

    def passed_to_table(self, filename: str, line: int) -> Origin:
        return either(origin for file, lines, origin in self._tables if file == filename and line in lines)

    def _of_object(self, value: Any) -> Origin:
        """A function of the user's is found in its source. A module of the user's has its variables as `inner`."""
        if isinstance(value, ModuleType):
            return Origin(inner=vars(value)) if modules.is_users(value.__name__) else OTHER
        if type(value).__name__ == "_lru_cache_wrapper":
            value = value.__wrapped__
        if not isinstance(value, FunctionType) or not modules.is_users(value.__module__):
            return origins.of_object(value)
        code, variables = value.__code__, value.__globals__
        node = _definitions("".join(linecache.getlines(code.co_filename))).get((code.co_name, code.co_firstlineno))
        outer = (lambda name: self._name(name, self.cell)) if variables is self._namespace else (
            lambda name: self._of_object(variables.get(name)))
        return Origin("function", inner=Function(node, code.co_filename, outer)) if node else OTHER

    def _name(self, name: str, scope: Scope) -> Origin:
        origin = scope.get(name)
        is_unexplained = origin == OTHER and (scope is self.cell or name not in scope.names)
        return self._of_object(self._namespace.get(name)) if is_unexplained else origin

    def _block(self, statements: list[Any], scope: Scope) -> None:
        for each in statements:
            self._statement(each, scope)

    def _statement(self, node: Any, scope: Scope) -> None:
        if isinstance(node, (ast.Assign, ast.AnnAssign)) and node.value:
            value = self._value(node.value, scope)
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                self._assign(target, value, scope, node.value)
        elif isinstance(node, ast.AugAssign):
            operands = [self._value(node.target, scope), self._value(node.value, scope)]
            self._assign(node.target, origins.combined(operands), scope)
        elif isinstance(node, ast.Expr):
            self._value(node.value, scope)
        elif isinstance(node, ast.Return) and node.value:
            scope.returned.append(self._value(node.value, scope))
        elif isinstance(node, Definition):
            scope.names[getattr(node, "name", "")] = self._value(node, scope)
        elif isinstance(node, (ast.With, ast.AsyncWith)):
            self._block(node.body, scope)
        elif isinstance(node, ast.If) and (is_met := self._is_instance(node.test, scope)) is not None:
            self._block(node.body if is_met else node.orelse, scope)
        elif not isinstance(node, ast.ClassDef):
            if isinstance(node, (ast.For, ast.AsyncFor)):
                self._assign(node.target, self._item(node.iter, scope), scope)
            parts = [node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())]
            blocks = [getattr(part, field) for part in parts for field in ("body", "orelse") if hasattr(part, field)]
            self._alternatives(blocks, scope)
            self._block(getattr(node, "finalbody", []), scope)

    def _is_instance(self, test: Any, scope: Scope) -> bool | None:
        """For a condition that asks whether a table is a DataFrame or a Series, which the data has no say in."""
        if isinstance(test, ast.BoolOp) and isinstance(test.op, ast.And):
            test = test.values[-1]
        if not isinstance(test, ast.Call) or getattr(test.func, "id", "") != "isinstance" or len(test.args) != 2:
            return None
        origin, wanted = self._value(test.args[0], scope), _annotated(test.args[1])
        return origin.kind in (wanted.kind, "table") if origin.is_table and wanted.is_table else None

    def _alternatives(self, blocks: list[list[Any]], scope: Scope) -> None:
        before, outcomes = scope.names, []
        for block in blocks:
            scope.names = dict(before)
            self._block(block, scope)
            outcomes.append(scope.names)
        if outcomes:
            scope.names = {name: either(each[name] if name in each else scope.outer(name) for each in outcomes)
                           for name in {name for each in outcomes for name in each}}

    def _assign(self, target: Any, value: Origin, scope: Scope, written: Any = None) -> None:
        if isinstance(target, ast.Name):
            scope.names[target.id] = value
        elif isinstance(target, (ast.Tuple, ast.List)):
            is_paired = isinstance(written, ast.Tuple) and len(written.elts) == len(target.elts)
            parts = [self._value(each, scope) for each in written.elts] if is_paired else repeat(value.item)
            for each, part in zip(target.elts, parts):
                self._assign(each, part, scope)
        elif isinstance(target, ast.Attribute) and target.attr in ("index", "columns"):
            owner, labels = self._value(target.value, scope), origins.as_axis(value)
            if owner.is_table:
                changed = owner._replace(rows=labels) if target.attr == "index" else owner._replace(columns=labels)
                self._assign(target.value, changed, scope)
        elif isinstance(target, ast.Subscript):
            self._assign_item(target, value, scope)

    def _assign_item(self, target: Any, value: Origin, scope: Scope) -> None:
        by_rows = isinstance(target.value, ast.Attribute) and target.value.attr in ("loc", "at")
        holder = target.value.value if by_rows else target.value
        owner = self._value(holder, scope)
        key = target.slice.elts[0] if isinstance(target.slice, ast.Tuple) and target.slice.elts else target.slice
        if owner.kind in ("mapping", "list"):
            owner = owner._replace(inner=either([owner.item, value]))
        elif owner.kind in ("frame", "table") and not by_rows:
            takes_rows = owner.starts_empty and value.is_table
            owner = owner._replace(rows=owner.rows or value.rows if takes_rows else owner.rows, starts_empty=False)
        elif owner.is_table and self._value(key, scope) == OTHER:
            is_next_row = isinstance(key, ast.Call) and getattr(key.func, "id", "") == "len"
            is_new_label = isinstance(getattr(key, "value", None), str) or (owner.starts_empty and not is_next_row)
            owner = owner._replace(rows=True) if is_new_label else owner
        if isinstance(holder, ast.Name):
            scope.names[holder.id] = owner

    def _item(self, iterable: Any, scope: Scope) -> Origin:
        """What a loop gets. Groups come in pairs with their keys."""
        origin = self._value(iterable, scope)
        return LIST._replace(inner=origin.inner) if origin.kind == "groups" else origin.item if (
            origin.kind == "list") else OTHER

    def _value(self, node: Any, scope: Scope) -> Origin:
        def each_of(nodes: Any) -> list[Origin]:
            return [self._value(each, scope) for each in nodes if isinstance(each, ast.expr)]

        if isinstance(node, ast.Name):
            return self._name(node.id, scope)
        if isinstance(node, ast.Attribute):
            owner = self._value(node.value, scope)
            if owner.kind == "other" and owner.inner:
                return self._of_object(owner.inner.get(node.attr))
            return origins.attribute(owner, node.attr)
        if isinstance(node, ast.Subscript):
            owner, through = self._value(node.value, scope), getattr(node.value, "attr", "")
            keys = each_of(node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]) or [OTHER]
            return owner if through == "str" else origins.selected(owner, keys, through in ("loc", "iloc"))
        if isinstance(node, ast.Call):
            return self._called(node, scope)
        if isinstance(node, Definition):
            return Origin("function", inner=Function(node, scope.filename, lambda name: self._name(name, scope)))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.MatMult):
            return origins.called(self._value(node.left, scope), "dot", Arguments({}, {}))
        if isinstance(node, (ast.BinOp, ast.UnaryOp, ast.Compare)):
            return origins.combined(each_of(ast.iter_child_nodes(node)))
        if isinstance(node, (ast.IfExp, ast.BoolOp)):
            return either(each_of([node.body, node.orelse] if isinstance(node, ast.IfExp) else node.values))
        if isinstance(node, (ast.List, ast.Tuple, ast.Dict)):
            if isinstance(node, ast.Dict):
                # An entry with no key is `**other`, which adds the items of `other`.
                item = either(each if key else each.item for key, each in zip(node.keys, each_of(node.values)))
            else:
                item = either(each_of(node.elts))
            return (MAPPING if isinstance(node, ast.Dict) else LIST)._replace(inner=None if item == OTHER else item)
        if isinstance(node, (ast.ListComp, ast.GeneratorExp, ast.DictComp)):
            inside = Scope(scope.filename, lambda name: self._name(name, scope))
            for loop in node.generators:
                self._assign(loop.target, self._item(loop.iter, inside), inside)
            if isinstance(node, ast.DictComp):
                return MAPPING._replace(inner=self._value(node.value, inside))
            return LIST._replace(inner=self._value(node.elt, inside))
        if isinstance(node, (ast.NamedExpr, ast.Await, ast.Starred)):
            value = self._value(node.value, scope)
            self._assign(getattr(node, "target", None), value, scope)
            return value.item if isinstance(node, ast.Starred) else value
        return LIST if isinstance(node, ast.Slice) else OTHER

    def _called(self, node: Any, scope: Scope) -> Origin:
        written = {**dict(enumerate(node.args)), **{each.arg: each.value for each in node.keywords if each.arg}}
        literals = {key: value for key, each in written.items() for value in _literal(each)}
        arguments = Arguments({key: self._value(each, scope) for key, each in written.items()}, literals)
        first = arguments.origin(0, "obj") or OTHER
        holder = node.func.value if isinstance(node.func, ast.Attribute) else None
        name = node.func.attr if holder else self._real_name(getattr(node.func, "id", ""))
        owner = self._value(holder, scope) if holder else OTHER
        callee = self._of_object(owner.inner.get(name)) if owner.kind == "other" and owner.inner else (
            OTHER if holder else self._value(node.func, scope))
        if callee.kind == "function":
            return self._call(callee.inner, arguments)
        if name == "xl" and isinstance(literals.get(0), str) and literals[0] in self._objects:
            return self._objects[literals[0]]
        if name == "table" and getattr(holder, "id", "") == "calc":
            self._tables.append((scope.filename, range(node.lineno, node.end_lineno + 1), first))
            return OTHER
        if name == "pipe" and first.kind == "function":
            return self._call(first.inner, Arguments({**arguments.origins, 0: owner}, {}))
        if name == "apply" and first.kind == "function":
            return origins.applied(owner, arguments, lambda part: self._call(first.inner, Arguments({0: part}, {})))
        if name == "apply" and getattr(written.get(0), "attr", "") == "value_counts":
            return origins.applied(owner, arguments, lambda part: origins.called(part, "value_counts", arguments))
        if getattr(holder, "attr", "") in ("str", "dt", "cat") and owner.is_table:
            return owner
        if owner.kind == "list" and name in ("append", "extend"):
            added = first if name == "append" else first.item
            self._assign(holder, owner._replace(inner=either([owner.item, added])), scope)
        result = origins.called(owner, name, arguments)
        if literals.get("inplace"):
            self._assign(holder, result, scope)
        return result

    def _real_name(self, name: str) -> str:
        """As after `from pandas import DataFrame as D`."""
        value: Any = self._namespace.get(name)
        is_pandas = isinstance(value, (type, FunctionType)) and str(value.__module__).startswith("pandas")
        return value.__name__ if is_pandas else name

    def _call(self, function: Function, arguments: Arguments) -> Origin:
        self._calls += 1
        if self._depth >= MAX_CALL_DEPTH or self._calls > MAX_CALLS:
            return OTHER
        node, scope = function.node, Scope(function.filename, function.outer)
        for position, parameter in enumerate([*node.args.posonlyargs, *node.args.args, *node.args.kwonlyargs]):
            passed = arguments.origin(parameter.arg, position) or OTHER
            scope.names[parameter.arg] = _annotated(parameter.annotation) if passed == OTHER else passed
        self._depth += 1
        self._block([ast.Return(node.body)] if isinstance(node, ast.Lambda) else node.body, scope)
        self._depth -= 1
        return either(scope.returned)


@lru_cache(64)
def _definitions(text: str) -> dict[tuple[str, int], Any]:
    """By the name and first line that their code objects have."""
    return {(getattr(node, "name", "<lambda>"), [*getattr(node, "decorator_list", ()), node][0].lineno): node
            for node in ast.walk(_parsed(text)) if isinstance(node, Definition)}


def _literal(node: Any) -> list[Any]:
    """Its value, if it is a constant or a list of them."""
    if isinstance(node, ast.List) and all(isinstance(each, ast.Constant) for each in node.elts):
        return [[getattr(each, "value") for each in node.elts]]
    return [node.value] if isinstance(node, ast.Constant) else []


def _annotated(annotation: Any) -> Origin:
    annotation = annotation.value if isinstance(annotation, ast.Subscript) else annotation
    return ANNOTATED.get(getattr(annotation, "id", None) or getattr(annotation, "attr", ""), OTHER)
