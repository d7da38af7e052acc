"""Whether code only computes: from its arguments, plain shared values and functions of the same kind."""
from __future__ import annotations

import ast
import builtins
import linecache
import math
import re
import sys
from types import FunctionType, ModuleType
from typing import Any

from ..state.bindings import IMMUTABLE
from ..syntax import private, source
from ..syntax.analysis import MUTATING_METHODS

SYNTAX = (
    ast.Expr, ast.Assign, ast.AugAssign, ast.If, ast.For, ast.While, ast.Break, ast.Continue, ast.Return, ast.Pass,
    ast.Import, ast.alias, ast.Name, ast.Constant, ast.Attribute, ast.Call, ast.keyword, ast.Starred, ast.BinOp,
    ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Subscript, ast.Slice, ast.JoinedStr, ast.FormattedValue,
    ast.Tuple, ast.List, ast.Dict, ast.ListComp, ast.GeneratorExp, ast.comprehension, ast.operator, ast.unaryop,
    ast.boolop, ast.cmpop, ast.Load, ast.Store,
)
BUILTINS = set(
    "abs all any bin bool chr divmod enumerate float format hex int isinstance len list map max min ord pow range "
    "reversed round sorted str sum tuple zip".split())
# Not all that dates have: some of it reads the clock or the time zone.
OF_DATES = set(
    "year month day hour minute second weekday isoweekday isocalendar isoformat strftime toordinal date days seconds "
    "total_seconds".split())
METHODS = {
    name for kind in (str, float, int, list, dict, re.Match) for name in dir(kind) if name[0] != "_"
} - MUTATING_METHODS | OF_DATES
IMPORTABLE = {"math": math, "re": re}


def is_pure(text: str, namespace: dict[str, Any]) -> bool:
    check = Check()
    body = source.parse(text, "<cell>").body
    # `+=` changes a list in place.
    return check.code(body, namespace, {"data", "args"}) and not (check.augments and check.shares_containers)


def is_pure_function(function: Any) -> bool:
    check = Check()
    return check.value(function) and not (check.augments and check.shares_containers)


class Check:
    def __init__(self) -> None:
        self.augments = False
        self.shares_containers = False
        self._seen: set[int] = set()

    def code(self, body: list[Any], namespace: dict[str, Any], parameters: set[str]) -> bool:
        nodes = [node for statement in body for node in ast.walk(statement)]
        imports = [node for node in nodes if isinstance(node, ast.alias)]
        stores = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
        if (not all(isinstance(node, SYNTAX) for node in nodes)
                or any(each.name not in IMPORTABLE or each.asname for each in imports)
                or any(isinstance(node, (ast.Attribute, ast.Subscript)) for node in stores)):
            return False
        self.augments |= any(isinstance(node, ast.AugAssign) for node in nodes)
        # An assigned name may also be read before that, so it has to pass as a shared or built-in name too.
        assigned = {node.id for node in stores if isinstance(node, ast.Name)}
        known = {**namespace, **{each.name: IMPORTABLE[each.name] for each in imports if each.name not in namespace}}
        libraries: set[ast.AST] = set()
        for node in nodes:
            if isinstance(node, ast.Attribute):
                owner = known.get(node.value.id) if isinstance(node.value, ast.Name) else None
                if isinstance(owner, ModuleType) and _is_pure_member(owner, node.attr):
                    libraries.add(node.value)
                elif node.attr not in METHODS:
                    return False
        names = {node.id for node in nodes if isinstance(node, ast.Name) and node not in libraries} - parameters
        return all(
            self.value(known[name]) if name in known
            else name in BUILTINS or (name in assigned and not hasattr(builtins, name))
            for name in names)

    def value(self, value: Any) -> bool:
        if type(value) in IMMUTABLE or id(value) in self._seen:
            return True
        self._seen.add(id(value))
        if type(value) in (list, tuple, dict):
            self.shares_containers = True
            return all(map(self.value, [*value, *value.values()] if type(value) is dict else value))
        return type(value) is FunctionType and self._function(value)

    def _function(self, function: FunctionType) -> bool:
        code = function.__code__
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        if (not code.co_filename.startswith(("<cell ", "<module ")) or function.__closure__
                or private.carried_by(code) or not all(map(self.value, defaults))):
            return False
        tree = source.parse("".join(linecache.getlines(code.co_filename)), "<cell>")
        # Its line is all that tells which definition it is, so all on that line have to pass.
        found = [
            node for node in ast.walk(tree) if isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda))
            and min(each.lineno for each in [node, *getattr(node, "decorator_list", ())]) == code.co_firstlineno
        ]
        return bool(found) and all(
            not isinstance(node, ast.AsyncFunctionDef) and self.code(
                node.body if isinstance(node.body, list) else [node.body], function.__globals__,
                {each.arg for each in ast.iter_child_nodes(node.args) if isinstance(each, ast.arg)})
            for node in found)


def _is_pure_member(module: ModuleType, name: str) -> bool:
    if module is sys.modules.get("numpy"):
        return isinstance(vars(module).get(name), (module.ufunc, float))
    return (module is math and name[0] != "_") or (module is re and name in re.__all__)
