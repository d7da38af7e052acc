"""What converting and exporting need to know of code. See `Outline` in `src/notebook/protocol.ts`."""
from __future__ import annotations

import ast
import re

from . import analysis, callables, magics, source
from .scopes import Flow

IMPORTS = (ast.Import, ast.ImportFrom)
ASSIGNMENTS = (ast.Assign, ast.AugAssign, ast.AnnAssign)
DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


class _EveryBranch(Flow):
    """Takes every branch, so that `reads` has only the names that nothing before them can have bound."""

    def _branches(self, *branches: list) -> None:
        for branch in branches:
            self._all(branch)


def outline(text: str) -> dict[str, object]:
    code = re.sub(r"\r\n?", "\n", text)
    try:
        try:
            return _outline(code, ast.parse(code), code.split("\n"))
        except SyntaxError:
            plain = source.without_autocorrect(code)
            tree, lines, _ = magics.strip(plain, "<cell>")
            return _outline(plain, tree, lines)
    except source.UNREADABLE:
        return _unreadable(code)


def _unreadable(code: str) -> dict[str, object]:
    """It may be meant for a newer Python, so any word in it may be a variable."""
    words = sorted(set(re.findall(r"(?<![.\w])[^\W\d]\w*", code)))
    binds = sorted(analysis.guessed_binds(code))
    return {
        **_outline(code, ast.Module([], []), code.split("\n")),
        "uses": words,
        "unbound": [word for word in words if word not in binds],
        "binds": binds,
        "sets": binds,
        "attributes": re.findall(r"(?<![.\w])[^\W\d]\w*\.\w+", code),
        "scripts": [each["name"] for each in callables.guessed(code) if each["kind"] == "script"],
    }


def _outline(code: str, tree: ast.Module, parsed_lines: list[str]) -> dict[str, object]:
    flow, nodes = Flow(tree), list(ast.walk(tree))
    spans = _Spans(code, parsed_lines)
    used_later = {node.id for node in flow.deferred} - flow.binds
    assigned_into, suspects = analysis.mutated_names(nodes, flow.global_uses, through_calls=True)
    functions, in_functions = _functions(nodes, flow)
    attributes = [node for node in nodes if isinstance(node, ast.Attribute) and node.value in flow.global_uses]
    _, expression, result_name = source.split_result(tree)
    facts = {
        "code": code,
        "uses": sorted(flow.reads | used_later | analysis.names_in_strings(nodes, analysis.words_in(nodes, flow))),
        "unbound": sorted(_EveryBranch(tree).reads | used_later),
        "binds": sorted(flow.binds),
        "surelyBinds": sorted(flow.sure),
        "sets": sorted(Flow(ast.Module([each for each in tree.body if not isinstance(each, IMPORTS)], [])).binds),
        "changes": sorted(assigned_into | suspects),
        "published": sorted(flow.published),
        "attributes": [ast.unparse(node) for node in attributes],
        "functions": sorted(functions),
        "inFunctions": sorted(in_functions),
        "scripts": [each["name"] for each in callables.described(tree) if each["kind"] == "script"],
        "modules": sorted(analysis.imported_modules(nodes)),
        "imports": [spans.around(each)[1] for each in tree.body if isinstance(each, IMPORTS)],
        "parts": spans.cut_before(tree.body),
        "resultName": result_name,
        "lastAssigned": _last_assigned(tree),
    }
    if expression:
        before, text, after = spans.around(tree.body[-1])
        facts["lastExpression"] = [before, f"({text})" if isinstance(expression, ast.Tuple) else text, after]
    return {name: fact for name, fact in facts.items() if fact is not None}


def _functions(nodes: list[ast.AST], flow: Flow) -> tuple[set[str], set[str]]:
    """The names of the functions and classes that it leaves to other cells, and the globals that those look up."""
    names: set[str] = set()
    inside: set[ast.AST] = set()
    for node in nodes:
        if isinstance(node, DEFINITIONS):
            names.add(node.name)
            inside.update(ast.walk(node))
        elif isinstance(node, ASSIGNMENTS) and isinstance(node.value, ast.Lambda):
            names.update(_targets(node))
            inside.update(ast.walk(node))
    return names & flow.binds, {node.id for node in flow.deferred if node in inside}


def _targets(statement: ast.Assign | ast.AugAssign | ast.AnnAssign) -> list[str]:
    targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
    return [node.id for target in targets for node in ast.walk(target)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def _last_assigned(tree: ast.Module) -> str | None:
    names = [name for each in tree.body if isinstance(each, ASSIGNMENTS) and each.value for name in _targets(each)]
    return names[-1] if names else None


class _Spans:
    """Finds statements in the code. `parsed_lines` are its lines without their magics."""

    def __init__(self, code: str, parsed_lines: list[str]) -> None:
        self._code, self._parsed_lines = code, parsed_lines
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", code + "\n"))]

    def around(self, node: ast.stmt) -> tuple[str, str, str]:
        """The code before the statement, the statement, and the code after it."""
        start = self._offset(node.lineno, node.col_offset)
        end = self._offset(node.end_lineno or node.lineno, node.end_col_offset or 0)
        return self._code[:start], self._code[start:end], self._code[end:]

    def cut_before(self, statements: list[ast.stmt]) -> list[str]:
        """Only before those that start a line."""
        firsts = [[*getattr(each, "decorator_list", []), each][0] for each in statements if each.col_offset == 0]
        cuts = sorted({0, len(self._code), *(self._line_starts[each.lineno - 1] for each in firsts)})
        return [self._code[start:end] for start, end in zip(cuts, cuts[1:])]

    def _offset(self, line: int, column: int) -> int:
        """`ast` counts bytes. This counts back from the line's end, since a magic is taken off its start."""
        rest = self._parsed_lines[line - 1].encode()[column:].decode()
        return self._line_starts[line] - 1 - len(rest)
