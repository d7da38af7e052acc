"""Keeps `_names`, `data`, `args` and `refs` with the functions of the cell that owns them.

All cells run in one dictionary, which is emptied between them. So a function's use of a private name is compiled
into an attribute of a `Privates` object, which the function carries among its constants.
"""
from __future__ import annotations

import ast
from types import CodeType

from .scopes import Flow

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PLACEHOLDER = "\0the cell's private names"
# The `_names` that some cell has declared global. A function of that cell may set one while another cell runs.
published: set[str] = set()


class Privates:
    """While the cell runs, its `__dict__` is the namespace itself."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        raise NameError(f"name {name!r} is not defined")


def is_hidden(name: str) -> bool:
    return name.startswith("_") and name not in published


def redirect(tree: ast.Module, flow: Flow, arguments: set[str]) -> set[str]:
    """Rewrites `tree`, and returns the names that it redirected."""
    own = {name for name in flow.binds if flow.is_private(name) and not name.startswith("__")} | arguments
    uses = {node for node in flow.deferred if node.id in own}

    class Redirect(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.AST:
            if node not in uses:
                return node
            holder = ast.copy_location(ast.Constant(PLACEHOLDER), node)
            return ast.copy_location(ast.Attribute(holder, node.id, node.ctx), node)

        def visit_NamedExpr(self, node: ast.NamedExpr) -> ast.AST:
            node.value = self.visit(node.value)
            return node

    if uses:
        Redirect().visit(tree)
    return {node.id for node in uses}


def attach(code: CodeType, privates: Privates) -> CodeType:
    return code.replace(co_consts=tuple(
        attach(each, privates) if isinstance(each, CodeType)
        else privates if isinstance(each, str) and each == PLACEHOLDER else each
        for each in code.co_consts
    ))


def carried_by(code: CodeType) -> list[Privates]:
    found = [each for each in code.co_consts if isinstance(each, Privates)]
    return found + [each for inner in code.co_consts if isinstance(inner, CodeType) for each in carried_by(inner)]
