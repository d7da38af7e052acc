"""What the engine needs to know of a cell before it runs. See `Analysis` in `src/notebook/protocol.ts`."""
from __future__ import annotations

import ast
import builtins
import re

from . import callables, source
from .scopes import Flow
from .source import UNREADABLE
from .steps import is_writing_sql, steps_of

DEFAULT_IMPORTS = {
    "pd": "pandas",
    "np": "numpy",
    "plt": "matplotlib.pyplot",
    "sns": "seaborn",
    "sm": "statsmodels.api",
}
ARGUMENT_NAMES = {"data", "args", "refs"}
ALWAYS_THERE = {*vars(builtins), *DEFAULT_IMPORTS, "xl", "calc", "display"}
INTROSPECTION = {"globals", "locals", "vars", "dir", "eval", "exec"}
FRAME_ATTRIBUTES = {"f_globals", "f_locals", "__globals__"}
MUTATING_METHODS = set(
    "append extend insert remove pop popitem clear sort reverse update add discard setdefault fill fit".split()
)
WRITING_CALLS = set("to_sql write_database post put patch sendmail send_message subprocess".split())
# Stands in for code that is nested too deeply to be read.
ANYTHING = "exec(__unknown__)"


def analyse(text: str) -> dict[str, object]:
    mistake, called = {}, callables.called_name(text)
    try:
        tree = source.parse(text if called is None else "", "<cell>")
        flow, meant = Flow(tree), tree
    except UNREADABLE as error:
        if isinstance(error, SyntaxError):
            mistake = {"syntaxError": [f"{type(error).__name__}: {error.msg}", error.lineno or 1]}
        # The run reports the error. Cells that use what this one meant to define should point here.
        tree, (meant, guess) = ast.Module([], []), _guessed(text)
        flow = Flow(tree)
        flow.binds, flow.published = guess.binds, guess.published
    if called is not None:
        flow.reads = {callables.variable_for(called)}
        function, args = (ast.Name(name, ast.Load()) for name in (callables.variable_for(called), "args"))
        meant = ast.Module([ast.Expr(ast.Call(function, [ast.Starred(args, ast.Load())], []))], [])
    nodes = list(ast.walk(tree))
    used = {node.id for node in flow.global_uses}
    words, modules = words_in(nodes, flow), imported_modules(nodes)
    hidden_reads = names_in_strings(nodes, words) | {f"module:{name}" for name in modules}
    deferred = {node.id for node in flow.deferred}
    if deferred or any(isinstance(node, (ast.FunctionDef, ast.Lambda)) for node in nodes):
        deferred |= hidden_reads
    assigned_into, suspects = mutated_names(nodes, flow.global_uses - set(flow.deferred))
    references = literal_references(nodes)

    def shared(names: set[str]) -> list[str]:
        return sorted(name for name in names if not flow.is_private(name))

    unseen = hidden_reads | (flow.quoted - DEFAULT_IMPORTS.keys())
    reaches = callables.names_reached(tree, flow) if "@calc." in text else {}
    return {
        **mistake,
        "reads": shared(flow.reads | hidden_reads),
        "needs": shared(flow.reads - ALWAYS_THERE),
        "deferred": shared(deferred | (flow.quoted - DEFAULT_IMPORTS.keys())),
        "reaches": [[name, shared(names | unseen)] for name, names in reaches.items()],
        "binds": shared(flow.binds),
        "assignsInto": shared(assigned_into & flow.reads),
        "suspects": shared(suspects & flow.reads),
        "blocks": _steps(meant),
        "opaque": bool(used & INTROSPECTION or words & FRAME_ATTRIBUTES or _names_main(nodes, words)),
        "mayWrite": bool(words & WRITING_CALLS) or any(
            isinstance(node, ast.Constant) and isinstance(node.value, str) and is_writing_sql(node.value)
            for node in nodes),
        "starImport": "*" in words,
        "usesSheet": "calc" in used or ("xl" in used and not _only_placeholders(flow, references)),
        "references": [each for each in references if not each.startswith("%")],
        "filename": source.filename_for(text),
        "hiddenArguments": hidden_arguments(references),
        "callables": list(callables.guessed(text) if mistake else callables.described(tree)) if "@" in text else [],
    }


def _guessed(text: str) -> tuple[ast.Module, Flow]:
    """For code that cannot be parsed."""
    from .repair import repaired

    try:
        tree = repaired(text)
        return tree, Flow(tree)
    except UNREADABLE:
        tree = ast.parse(ANYTHING)
        return tree, Flow(tree)


def guessed_binds(text: str) -> set[str]:
    return _guessed(text)[1].binds


def _steps(tree: ast.Module) -> list[list[object]]:
    try:
        return steps_of(tree)
    except UNREADABLE:
        return steps_of(ast.parse(ANYTHING))


def words_in(nodes: list[ast.AST], flow: Flow) -> set[str]:
    """Its globals, attributes and whatever it imports."""
    words = {node.id for node in flow.global_uses} | {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    return words | imported_modules(nodes) | {node.name for node in nodes if isinstance(node, ast.alias)}


def literal_references(nodes: list[ast.AST]) -> list[str]:
    return [
        node.args[0].value
        for node in nodes
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "xl" and node.args
        and isinstance(node.args[0], ast.Constant) and isinstance(node.args[0].value, str)
    ]


def hidden_arguments(references: list[str]) -> int:
    """`xl("%2")` stands for the second of the trailing arguments."""
    return max((int(each[1:]) for each in references if re.fullmatch(r"%[0-9]{1,3}", each)), default=0)


def _only_placeholders(flow: Flow, references: list[str]) -> bool:
    return sum(node.id == "xl" for node in flow.global_uses) == sum(each.startswith("%") for each in references)


def imported_modules(nodes: list[ast.AST]) -> set[str]:
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return {name.partition(".")[0] for name in names}


def _names_main(nodes: list[ast.AST], words: set[str]) -> bool:
    """Through the module, variables can be set as well as read."""
    return "__main__" in words or ("modules" in words and any(
        isinstance(node, ast.Constant) and node.value == "__main__" or isinstance(node, ast.Name)
        and node.id == "__name__" for node in nodes))


def names_in_strings(nodes: list[ast.AST], words: set[str]) -> set[str]:
    """pandas' `query` and `eval`, and model formulas such as "y ~ f(x)", look variables up by name.

    A run sees such names by itself. Knowing them ahead spares it from starting again.
    """
    names: set[str] = set()
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            if "eval" in words or "evaluate" in words or "~" in node.value:
                names.update(re.findall(r"[^\W\d]\w*", node.value))
            elif "query" in words:
                names.update(re.findall(r"@(\w+)", node.value))
    return names


def mutated_names(nodes: list[ast.AST], uses: set[ast.Name], through_calls: bool = False) -> tuple[set[str], set[str]]:
    """Among `uses`, the names whose object is assigned into, and those whose object is probably changed by a method.

    With `through_calls`, `a.get(1).append(2)` counts as a change of `a`.
    """
    def root(node: ast.AST) -> set[str]:
        while isinstance(node, (ast.Attribute, ast.Subscript)) or through_calls and isinstance(node, ast.Call):
            node = node.func if isinstance(node, ast.Call) else node.value
        return {node.id} - DEFAULT_IMPORTS.keys() if isinstance(node, ast.Name) and node in uses else set()

    assigned_into: set[str] = set()
    suspects: set[str] = set()
    for node in nodes:
        if isinstance(node, (ast.Attribute, ast.Subscript)) and not isinstance(node.ctx, ast.Load):
            assigned_into |= root(node)
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            if node.func.attr in MUTATING_METHODS or any(keyword.arg == "inplace" for keyword in node.keywords):
                suspects |= root(node.func)
    return assigned_into, suspects
