"""Reduces code to the steps by which it can reach and change objects. See `src/notebook/failures/steps.ts`.

The engine follows them when a cell has failed, to tell what that cell would have changed.
"""
from __future__ import annotations

import ast
import re

from . import callables
from .scopes import FUNCTIONS, bound_by, locals_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterable

WRITING_SQL = (
    r"(?is)\b(?:(?:insert|replace|merge)\s+(?:or\s+\w+\s+)?into|delete\s+from|update\s+\S+\s+(?:\w+\s+){0,2}set\b"
    r"|(?:create|drop|alter|truncate)\s+(?:\w+\s+){0,3}(?:table|view|index|schema|sequence|trigger|macro|type)\b"
    r"|^\s*copy\s+[^\s(]+\s*(?:\(.*\)\s*)?from\s)"
)
MASK_METHODS = set("between contains duplicated endswith isin isna isnull notna notnull startswith".split())
OPERATOR_METHODS = {
    "Mult": "mul", "MatMult": "matmul", "Div": "truediv", "BitAnd": "and", "BitOr": "or", "BitXor": "xor",
    "USub": "neg", "UAdd": "pos", "Not": "bool,len", "Eq": "eq", "NotEq": "ne,eq", "Lt": "lt,gt", "Gt": "gt,lt",
    "LtE": "le,ge", "GtE": "ge,le", "In": "contains", "NotIn": "contains",
}
MAX_TEXT = 200
# A longer list of constants is data, and not names of files or statements.
MAX_CONSTANTS = 20
# Stands for the part of a text that is computed.
HOLE = "*"
NOTHING = -1


def is_writing_sql(text: str) -> bool:
    return " " in text and bool(re.search(WRITING_SQL, text[:100 * MAX_TEXT]))


def steps_of(tree: ast.Module) -> list[list[Any]]:
    """The cell's own block, and then one for each function and class in it."""
    blocks: list[list[Any]] = []
    Block(blocks).statements(tree.body)
    return blocks


class Block(ast.NodeVisitor):
    """Visiting an expression gives the number of the step that has its value."""

    def __init__(self, blocks: list[list[Any]]) -> None:
        self.number = len(blocks)
        self._blocks, self._steps = blocks, []
        blocks.append(self._steps)
        self._is_conditional = self._in_loop = False
        # The variables of comprehensions, which are apart from others of the same name.
        self._renamed: dict[str, str] = {}

    def add(self, action: str, text: str = "", *operands: int | None) -> int:
        self._steps.append([action, text, *(NOTHING if each is None else each for each in operands)])
        return len(self._steps) - 1

    def _join(self, action: str, operands: Iterable[int | None]) -> int | None:
        found = [each for each in operands if each is not None]
        return self.add(action, "", *found) if found or action == "container" else None

    def _operate(self, operators: Iterable[ast.AST], operands: Iterable[int | None]) -> int | None:
        names = [OPERATOR_METHODS.get(type(each).__name__, type(each).__name__.lower()) for each in operators]
        found = [each for each in operands if each is not None]
        return self.add("operate", ",".join(names), *found) if found else None

    def statements(self, nodes: Iterable[ast.AST]) -> None:
        for node in nodes:
            self.visit(node)

    def _maybe(self, nodes: Iterable[ast.AST]) -> None:
        outer, self._is_conditional = self._is_conditional, True
        self.statements(nodes)
        self._is_conditional = outer

    def _bind(self, name: str, value: int | None) -> None:
        self.add("mayBind" if self._is_conditional else "bind", self._renamed.get(name, name), value)

    def _assign(self, target: ast.AST | None, value: int | None) -> None:
        if isinstance(target, ast.Name):
            self._bind(target.id, value)
        elif isinstance(target, (ast.Attribute, ast.Subscript)):
            key = target.attr if isinstance(target, ast.Attribute) else ""
            index = self.visit(target.slice) if isinstance(target, ast.Subscript) else None
            owner = self.visit(target.value)
            self.add("store", key, owner, value, index)
            self.add("operate", "setattr,delattr" if key else "setitem,delitem", owner, value)
        elif isinstance(target, ast.Starred):
            self._assign(target.value, self.add("container", "", value))
        elif isinstance(target, (ast.Tuple, ast.List)):
            item = self.add("item", "", value)
            for each in target.elts:
                self._assign(each, item)

    def generic_visit(self, node: ast.AST) -> None:
        for child in ast.iter_child_nodes(node):
            self.visit(child)

    def _text(self, text: str) -> int:
        return self.add("sql" if is_writing_sql(text) else "text", text.strip()[:MAX_TEXT])

    def visit_Constant(self, node: ast.Constant) -> int | None:
        return self._text(node.value) if isinstance(node.value, str) else None

    def visit_JoinedStr(self, node: ast.JoinedStr) -> int:
        self.statements(each for each in node.values if not isinstance(each, ast.Constant))
        return self._text(_template(node))

    def visit_BinOp(self, node: ast.BinOp) -> int | None:
        operands = _operands(node)
        values = [self.visit(each) for each in operands]
        if isinstance(node.op, (ast.Add, ast.Mod)) and _template(node).strip(HOLE):
            return self._text(_template(node))
        items = self._join("container", (self.add("item", "", each) for each in values if each is not None))
        result = self._operate([node.op], values)
        return items if result is None else self.add("either", "", items, result)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> int | None:
        return self._operate([node.op], [self.visit(node.operand)])

    def visit_Compare(self, node: ast.Compare) -> int | None:
        return self._operate(node.ops, map(self.visit, [node.left, *node.comparators]))

    def visit_Name(self, node: ast.Name) -> int:
        return self.add("name", self._renamed.get(node.id, node.id))

    def visit_Attribute(self, node: ast.Attribute) -> int:
        return self.add("attribute", node.attr, self.visit(node.value))

    def visit_Subscript(self, node: ast.Subscript) -> int:
        value, index = self.visit(node.value), node.slice
        self.visit(index)
        index = index.elts[0] if isinstance(index, ast.Tuple) and index.elts else index
        # A mask or a list of labels selects a copy.
        is_test = isinstance(index, ast.Call) and getattr(index.func, "attr", "") in MASK_METHODS
        is_mask = is_test or isinstance(index, (ast.Compare, ast.List)) or isinstance(
            getattr(index, "op", None), (ast.BitAnd, ast.BitOr, ast.Invert))
        return self.add("container") if is_mask else self.add("item", "key", value)

    def visit_Starred(self, node: ast.Starred) -> int:
        return self.add("item", "", self.visit(node.value))

    def visit_List(self, node: ast.List | ast.Tuple | ast.Set | ast.Dict) -> int | None:
        items = [*filter(None, node.keys), *node.values] if isinstance(node, ast.Dict) else node.elts
        is_data = len(items) > MAX_CONSTANTS
        return self._join("container", (self.visit(each) for each in items if not (is_data and _is_data(each))))

    visit_Tuple = visit_Set = visit_Dict = visit_List

    def visit_IfExp(self, node: ast.IfExp) -> int | None:
        self.visit(node.test)
        return self._join("either", [self.visit(node.body), self.visit(node.orelse)])

    def visit_BoolOp(self, node: ast.BoolOp) -> int | None:
        return self._join("either", map(self.visit, node.values))

    def visit_Await(self, node: ast.Await) -> int | None:
        return self.visit(node.value)

    def visit_NamedExpr(self, node: ast.NamedExpr) -> int | None:
        value = self.visit(node.value)
        self.add("mayBind", node.target.id, value)
        return value

    def visit_ListComp(self, node: ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp) -> int | None:
        outer = self._renamed
        for loop in node.generators:
            item = self.add("item", "", self.visit(loop.iter))
            names = filter(None, map(bound_by, ast.walk(loop.target)))
            self._renamed = {**self._renamed, **{name: f"_{name} {item}" for name in names}}
            for name in self._renamed.values():
                self.add("local", name)
            self._assign(loop.target, item)
            self.statements(loop.ifs)
        results = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
        made = self._join("container", map(self.visit, results))
        self._renamed = outer
        return made

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp

    def visit_Call(self, node: ast.Call) -> int | None:
        first = node.args[0] if node.args else None
        if getattr(node.func, "id", "") in ("exec", "eval") and isinstance(first, ast.Constant):
            from .repair import repaired

            self._maybe(repaired(str(first.value)).body)
            return None
        callee = self.visit(node.func)
        # `inplace=False` is as good as none.
        keywords = [each for each in node.keywords if getattr(each.value, "value", None) is not False]
        labels = ["*" if isinstance(each, ast.Starred) else "" for each in node.args]
        labels += [each.arg or "*" for each in keywords]
        values = [*map(self.visit, node.args)]
        values += [self.visit(each.value if each.arg else ast.Starred(each.value, ast.Load())) for each in keywords]
        return self.add("call", ",".join(labels), callee, *values)

    def visit_Assign(self, node: ast.Assign) -> None:
        first, source_items = node.targets[0], getattr(node.value, "elts", ())
        targets = first.elts if isinstance(first, ast.Tuple) and len(node.targets) == 1 else []
        is_pairwise = 0 < len(targets) == len(source_items) and not any(
            isinstance(each, ast.Starred) for each in (*targets, *source_items))
        values = [*map(self.visit, source_items)] if is_pairwise else [self.visit(node.value)] * len(node.targets)
        for target, value in zip(targets if is_pairwise else node.targets, values):
            self._assign(target, value)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value:
            self._assign(node.target, self.visit(node.value))

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        target, value = self.visit(node.target), self.visit(node.value)
        self.add("augment", "", target, value)
        self._operate([node.op], [target, value])
        self._assign(node.target, target)

    def visit_Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            self._assign(target, None)

    def visit_Return(self, node: ast.Return) -> None:
        self.add("return", "", node.value and self.visit(node.value))

    def visit_Yield(self, node: ast.Yield | ast.YieldFrom) -> None:
        value = node.value and self.visit(node.value)
        self.add("return", "", value if isinstance(node, ast.YieldFrom) else self.add("container", "", value))

    visit_YieldFrom = visit_Yield

    def visit_Import(self, node: ast.Import) -> None:
        for each in node.names:
            name = bound_by(each) or ""
            self._bind(name, self.add("import", each.name if each.asname else name))

    def visit_ImportFrom(self, node: ast.ImportFrom) -> None:
        module = self.add("import", node.module or "")
        for each in node.names:
            if each.name == "*":
                self.add("importAll", "", module)
            else:
                self._bind(each.asname or each.name, self.add("attribute", each.name, module))

    def visit_If(self, node: ast.AST) -> None:
        self._maybe(ast.iter_child_nodes(node))

    visit_Try = visit_TryStar = visit_If

    def visit_Match(self, node: ast.AST) -> None:
        subject, *cases = ast.iter_child_nodes(node)
        value = self.visit(subject)
        parts = self.add("either", "", value, self.add("item", "", value))
        for name in (bound_by(each) for case in cases for each in ast.walk(getattr(case, "pattern"))):
            if name:
                self.add("mayBind", name, parts)
        self._maybe(cases)

    def visit_For(self, node: ast.For | ast.AsyncFor | ast.While) -> None:
        outer = self._is_conditional, self._in_loop
        self._is_conditional = self._in_loop = True
        if not isinstance(node, ast.While):
            self._assign(node.target, self.add("item", "", self.visit(node.iter)))
        # The second turn sees what the first has bound.
        for _ in range(1 if outer[1] else 2):
            self.statements([node.test, *node.body] if isinstance(node, ast.While) else node.body)
        self.statements(node.orelse)
        self._is_conditional, self._in_loop = outer

    visit_AsyncFor = visit_While = visit_For

    def visit_withitem(self, node: ast.withitem) -> None:
        manager = self.visit(node.context_expr)
        self._assign(node.optional_vars, self.add("either", "", manager, self.add("item", "", manager)))

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda) -> int | None:
        args, inner, own = node.args, Block(self._blocks), locals_of(node)
        inner._renamed = {name: new for name, new in self._renamed.items() if name not in own}
        for name in sorted(own - _nonlocals(node) - {""}):
            inner.add("local", name)
        for each in (*args.posonlyargs, *args.args):
            inner.add("parameter", each.arg)
        for each in filter(None, (args.vararg, args.kwarg)):
            inner.add("rest", each.arg)
        for each in args.kwonlyargs:
            inner.add("keyword", each.arg)
        positional = [*args.posonlyargs, *args.args]
        defaults = [*zip(reversed(positional), reversed(args.defaults)), *zip(args.kwonlyargs, args.kw_defaults)]
        kept = {each.arg: self.visit(value) for each, value in defaults if value and not _is_data(value)}
        if isinstance(node, ast.Lambda):
            inner.add("return", "", inner.visit(node.body))
        else:
            inner.statements(node.body)
        made = self.add("function", ",".join([str(inner.number), *kept]), *kept.values())
        return made if isinstance(node, ast.Lambda) else self._define(node, made)

    visit_AsyncFunctionDef = visit_Lambda = visit_FunctionDef

    def visit_ClassDef(self, node: ast.ClassDef) -> None:
        inner = Block(self._blocks)
        inner.statements(node.body)
        self._define(node, self.add("class", str(inner.number), *map(self.visit, node.bases)))

    def _define(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef, value: int) -> None:
        for decorator in reversed(node.decorator_list):
            named = decorator.func if isinstance(decorator, ast.Call) else decorator
            value = self.add("decorate", ast.unparse(named), self.visit(decorator), value)
            if ast.unparse(named) == "calc.func":
                self._bind(callables.variable_for(node.name), value)
        self._bind(node.name, value)


def _nonlocals(node: ast.AST) -> set[str]:
    if isinstance(node, ast.Nonlocal):
        return set(node.names)
    inner = [each for each in ast.iter_child_nodes(node) if not isinstance(each, (*FUNCTIONS, ast.ClassDef, ast.expr))]
    return {name for each in inner for name in _nonlocals(each)}


def _is_data(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) or (
        isinstance(node, (ast.List, ast.Tuple)) and len(node.elts) > 0 and all(map(_is_data, node.elts)))


def _operands(node: ast.BinOp) -> list[ast.expr]:
    """Of a chain such as `a + b + c`, which may be too long for recursion."""
    found, left = [node.right], node.left
    while isinstance(left, ast.BinOp) and isinstance(left.op, type(node.op)):
        found.append(left.right)
        left = left.left
    return [left, *reversed(found)]


def _template(node: ast.AST) -> str:
    """The text that an expression gives, as far as it is written out."""
    if isinstance(node, ast.JoinedStr):
        return "".join(map(_template, node.values))
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return "".join(map(_template, _operands(node)))
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mod):
        return re.sub(r"%[\d.]*[sdf]", HOLE, _template(_operands(node)[0]))
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else HOLE
