"""Prepares code with `calc.stream` for being run again with each new value."""
from __future__ import annotations

import ast


def defer_sources(tree: ast.Module, filename: str) -> int | None:
    """Makes each source be evaluated only while its stream is not open. Gives the first statement to run one."""
    first, streaming = None, set()
    for index, statement in enumerate(tree.body):
        nodes = list(ast.walk(statement))
        calls = [node for node in nodes if isinstance(node, ast.Call) and _is_stream(node)]
        for call in calls:
            place = ast.Constant(f"{filename}:{call.lineno}:{call.col_offset}")
            is_open = ast.Call(ast.Attribute(ast.Name("calc", ast.Load()), "_is_open", ast.Load()), [place], [])
            call.args = [ast.IfExp(is_open, ast.Constant(None), call.args[0]), place]
            ast.fix_missing_locations(call)
        if not (calls or any(isinstance(node, ast.Name) and node.id in streaming for node in nodes)):
            continue
        if isinstance(statement, (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)):
            streaming.add(statement.name)
        elif first is None:
            first = index
    return first


def names_for_opening(tree: ast.Module, first: int) -> set[str]:
    """Those that only the statements above `first` and the sources use."""
    def names(node: ast.AST, with_sources: bool) -> set[str]:
        if isinstance(node, ast.Call) and not with_sources and ast.unparse(node.func) == "calc.stream":
            return set()
        own = {node.id} if isinstance(node, ast.Name) else set()
        return own.union(*(names(each, with_sources) for each in ast.iter_child_nodes(node)))

    return names(tree, True).difference(*(names(statement, False) for statement in tree.body[first:]))


def _is_stream(node: ast.Call) -> bool:
    return (isinstance(node.func, ast.Attribute) and node.func.attr == "stream"
            and isinstance(node.func.value, ast.Name) and node.func.value.id == "calc"
            and len(node.args) == 1 and not node.keywords and not isinstance(node.args[0], ast.Starred))
