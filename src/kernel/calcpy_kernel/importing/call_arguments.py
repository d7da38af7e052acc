"""Rewrites the user's code so that it shows what it passes to calls: `f(x)` becomes `f(observer.see(f, x))`.

Any text that a library is given may be a path (see `mentions.py`). Each showing costs a call, so arguments are left as
they are where the code alone tells that no file is opened unseen.
"""
from __future__ import annotations

import ast
import builtins
from types import CodeType, ModuleType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator

PLACEHOLDER = "\0the observer of arguments"
# These open no file, or do so in ways that Python's audit hooks or `inquiries.py` report.
KNOWN_OWNERS = set(
    "math cmath re random statistics itertools operator collections heapq bisect string datetime time decimal json "
    "np numpy os sys glob shutil pathlib subprocess logging warnings calc".split())
KNOWN_FUNCTIONS = {*vars(builtins), "xl", "display", "Path"} - {"open", "map", "filter"}
# Methods of texts and containers. A library may have a function with such a name too.
KNOWN_METHODS = {
    *(name for kind in (str, list, dict, set) for name in vars(kind)),
    *"appendleft joinpath with_name with_suffix relative_to glob rglob strftime strptime writerow writerows".split(),
    *"match fullmatch search sub findall contains extract groupby sort_values set_index col alias".split(),
}
# Their second argument is data for a statement. `mentions.note_sql` knows when that is a path.
STATEMENT_METHODS = {"execute", "executemany"}
# They read a function's bytecode, and its code can open no file.
COMPILERS = {"jit", "njit", "vectorize", "guvectorize", "stencil", "cfunc", "jitclass"}
MAY_BE_TEXT = (ast.Name, ast.Attribute, ast.Subscript, ast.JoinedStr, ast.Call, ast.IfExp, ast.BoolOp, ast.NamedExpr,
               ast.Await, ast.ListComp, ast.SetComp, ast.DictComp, ast.Dict, ast.Lambda)
GIVE_NUMBERS = {"len", "int", "float", "abs", "round", "range", "bool", "ord"}


class Observer:
    def see(self, called: object, value: Any) -> Any:
        """`called` is the function or the method's owner, if a plain name gives it. `mentions.py` replaces this."""
        return value

    def __reduce__(self) -> Any:
        """A pickled function may be loaded where there is no CalcPy. `cast` gives back its second argument too."""
        from types import SimpleNamespace
        from typing import cast

        return SimpleNamespace, (), {"see": cast}


_observer = Observer()
# The names that any of the user's code has imported.
_imported_names: set[str] = set()


def compile_module(tree: ast.Module, filename: str) -> CodeType:
    show(tree)
    return attach(compile(tree, filename, "exec", dont_inherit=True))


def show(tree: ast.Module) -> None:
    """Its compiled code needs `attach`."""
    nodes = list(_running_nodes(tree))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    _imported_names.update(node.asname or node.name.partition(".")[0] for node in nodes if isinstance(node, ast.alias))
    if not calls:
        return
    bound = [node.id if isinstance(node, ast.Name) else node.arg if isinstance(node, ast.arg)
             else node.asname or node.name for node in nodes if isinstance(node, (ast.arg, ast.alias))
             or isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
    # The user's own functions show what they pass on.
    known = (KNOWN_FUNCTIONS | {node.name for node in nodes if isinstance(node, ast.FunctionDef)}).difference(bound)
    counters = [node.target.id for node in nodes if isinstance(node, (ast.For, ast.comprehension))
                and isinstance(node.target, ast.Name) and _called_name(node.iter) == "range"]
    numbers = {name for name in counters if counters.count(name) == bound.count(name)}
    for call in calls:
        function = call.func
        name = function.id if isinstance(function, ast.Name) else None
        method = function.attr if isinstance(function, ast.Attribute) else None
        if method == "stat" and isinstance(function, ast.Attribute) and not call.args:
            function.value = _shown(function.value, None)  # The method of `os.DirEntry` cannot be wrapped.
        owner = _root(function) if method else None
        if owner in KNOWN_OWNERS or (name in known and not any(each.arg == "key" for each in call.keywords)):
            continue
        if method in KNOWN_METHODS and owner not in _imported_names and not any(map(_ends_like_a_file, call.args)):
            continue
        if isinstance(function, ast.Attribute) and isinstance(function.value, ast.Name):
            name = owner
        for i, each in enumerate(call.args[:1] if method in STATEMENT_METHODS else call.args):
            if isinstance(each, ast.Starred):
                each.value = _shown(each.value, name)
            elif _may_hold_text(each, numbers):
                call.args[i] = _shown(each, name)
        for keyword in call.keywords if method not in STATEMENT_METHODS else ():
            if _may_hold_text(keyword.value, numbers):
                keyword.value = _shown(keyword.value, name)


def attach(code: CodeType) -> CodeType:
    """The observer is a constant, so that a function needs no global name for it."""
    return code.replace(co_consts=tuple(
        attach(each) if isinstance(each, CodeType)
        else _observer if isinstance(each, str) and each == PLACEHOLDER else each
        for each in code.co_consts))


def adjust_numba(extending: Any, types: Any) -> None:
    """For a function that Numba is given without a decorator, the observer is a module whose `see` does nothing."""
    module: Any = ModuleType("observer")
    module.see = extending.register_jitable(lambda called, value: value)
    extending.typeof_impl.register(Observer)(lambda value, context: types.Module(module))


def _running_nodes(tree: ast.AST) -> Iterator[ast.AST]:
    """Without annotations, which may be kept as text."""
    todo = [tree]
    while todo:
        node = todo.pop()
        if any(_last_name(each) in COMPILERS for each in getattr(node, "decorator_list", ())):
            continue
        yield node
        annotation = getattr(node, "annotation", None) or getattr(node, "returns", None)
        todo += [each for each in ast.iter_child_nodes(node) if each is not annotation]


def _may_hold_text(node: ast.expr, numbers: set[str]) -> bool:
    if isinstance(node, ast.Constant):
        return isinstance(node.value, (str, bytes)) and len(node.value) > 0
    if isinstance(node, ast.BinOp):
        if isinstance(node.op, ast.Mod):
            return _may_hold_text(node.left, numbers)
        return isinstance(node.op, (ast.Add, ast.Div)) and _may_hold_text(node.right, numbers)
    if isinstance(node, (ast.List, ast.Tuple, ast.Set)):
        return any(isinstance(each, ast.Starred) or _may_hold_text(each, numbers) for each in node.elts)
    is_number = node.id in numbers if isinstance(node, ast.Name) else _called_name(node) in GIVE_NUMBERS
    return isinstance(node, MAY_BE_TEXT) and not is_number


def _ends_like_a_file(node: ast.expr) -> bool:
    last = node.values[-1] if isinstance(node, ast.JoinedStr) and node.values else getattr(node, "right", node)
    text = last.value if isinstance(last, ast.Constant) else None
    return isinstance(text, str) and "." in text and text.rpartition(".")[2].isalnum()


def _shown(value: ast.expr, function: str | None) -> ast.expr:
    holder, called = ast.Constant(PLACEHOLDER), ast.Name(function, ast.Load()) if function else ast.Constant(None)
    method = ast.Attribute(holder, "see", ast.Load())
    call = ast.Call(method, [called, value], [])
    for each in (holder, called, method, call):
        ast.copy_location(each, value)
    return call


def _called_name(node: ast.expr) -> str | None:
    return node.func.id if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) else None


def _last_name(node: ast.expr) -> str | None:
    node = node.func if isinstance(node, ast.Call) else node
    return getattr(node, "attr", None) or getattr(node, "id", None)


def _root(node: ast.expr) -> str | None:
    while isinstance(node, ast.Attribute):
        node = node.value
    return node.id if isinstance(node, ast.Name) else None
