"""Finds the functions and scripts of the start-up code or a module, without running it."""
from __future__ import annotations

import ast
import re
from collections import Counter

from .scopes import Flow, bound_by

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator

# As in `src/sheet/formulas/formula.ts`: this follows the function's name in the code of a PY.CALL.
CALL_SUFFIX = "(*args)  # PY.CALL"
PREFIX = "func:"
MARKS = {"calc.func", "calc.script"}
DECORATED = re.compile(r"(?m)^[ \t]*@calc\.(func|script)\b.*\n(?:\s*@.*\n)*\s*(?:async +)?def +(\w+)")


def called_name(text: str) -> str | None:
    return text[:-len(CALL_SUFFIX)] if text.endswith(CALL_SUFFIX) else None


def variable_for(name: str) -> str:
    """No cell can rebind it. Like Calc's own functions, it has no case."""
    return PREFIX + name.lower()


def described(tree: ast.AST) -> Iterator[dict[str, Any]]:
    """See `Callable` in `src/notebook/protocol.ts`."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef)):
            for mark in sorted(_decorators(node) & MARKS):
                yield _describe(mark[len("calc."):], node)
        elif not isinstance(node, (ast.ClassDef, ast.expr)):
            yield from described(node)


def names_reached(tree: ast.Module, flow: Flow) -> dict[str, set[str]]:
    """The globals of each function that is surely just its `def`, and can get at other code only through variables."""
    nodes = list(ast.walk(tree))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    # Any use but a call may give it an attribute that holds code.
    handled = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]
    counts = Counter(name.lower() for name in [*map(bound_by, nodes), *handled] if name)
    deferred, found = set(flow.deferred), {}
    for node in tree.body:
        if not isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef)) or counts[node.name.lower()] > 1:
            continue
        names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name) and each in deferred}
        defaults = [part for each in [*node.args.defaults, *node.args.kw_defaults] if each for part in ast.walk(each)]
        holds_code = any(isinstance(part, (ast.Name, ast.Lambda)) for part in defaults) or _decorators(node) - MARKS
        if not holds_code and not any(map(flow.is_private, names)):
            found[node.name] = names
            if "calc.func" in _decorators(node):
                found[variable_for(node.name)] = names
    return found


def _decorators(node: ast.FunctionDef | ast.AsyncFunctionDef) -> set[str]:
    return {ast.unparse(each.func if isinstance(each, ast.Call) else each) for each in node.decorator_list}


def guessed(text: str) -> Iterator[dict[str, Any]]:
    """For code with a syntax error, so that its callers are told of that."""
    for kind, name in DECORATED.findall(text):
        yield {"kind": kind, "name": name, "parameters": "…", "documentation": "", "wantsReference": []}


def _describe(kind: str, node: ast.FunctionDef | ast.AsyncFunctionDef) -> dict[str, Any]:
    from .hints import of_node

    args = node.args
    parameters = [*args.posonlyargs, *args.args, *([args.vararg] if args.vararg else [])]
    wanted = [of_node(each.annotation).wants_reference for each in parameters]
    return {
        "kind": kind,
        "name": node.name,
        "parameters": ast.unparse(args),
        "documentation": ast.get_docstring(node) or "",
        "wantsReference": wanted if args.vararg else [*wanted, False],
    }
