"""Which global names a cell reads and binds, and when."""
from __future__ import annotations

import ast
import re
import sys

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def bound_by(node: ast.AST) -> str | None:
    """The name that this one node binds, if any."""
    if isinstance(node, ast.Name):
        return None if isinstance(node.ctx, ast.Load) else node.id
    if isinstance(node, ast.alias):
        return None if node.name == "*" else node.asname or node.name.partition(".")[0]
    if isinstance(node, ast.arg):
        return node.arg
    # def, class, `except … as`, and the captures of `match`.
    name = getattr(node, "name", None) or getattr(node, "rest", None)
    return name if isinstance(name, str) else None


def locals_of(function: ast.AST) -> set[str]:
    names: set[str] = set()
    declared_global: set[str] = set()
    todo = list(ast.iter_child_nodes(function))
    while todo:
        node = todo.pop()
        names.add(bound_by(node) or "")
        if isinstance(node, ast.Global):
            declared_global.update(node.names)
        elif isinstance(node, ast.comprehension):
            todo += [node.iter, *node.ifs]
        elif not isinstance(node, (*FUNCTIONS, ast.ClassDef)):
            todo += ast.iter_child_nodes(node)
    return names - declared_global


class Flow(ast.NodeVisitor):
    """Walks a cell in the order that it runs. A name that is surely bound before its use is not read from above."""

    def __init__(self, tree: ast.Module) -> None:
        self.reads: set[str] = set()
        self.binds: set[str] = set()
        # Those of `binds` that are bound so far, whichever branches were taken.
        self.sure: set[str] = set()
        # Uses of globals by code that can outlive the cell: functions, lambdas, generators and lazy annotations.
        self.deferred: list[ast.Name] = []
        # Names in annotations that are kept as text, which `typing.get_type_hints` looks up when it is called.
        self.quoted: set[str] = set()
        self.global_uses: set[ast.Name] = set()
        # `global _name` outside any function makes a `_name` a variable like any other.
        self.published = {name for node in tree.body if isinstance(node, ast.Global) for name in node.names}
        self._uncalled: set[str] = set()
        self._hidden: set[str] = set()
        self._in_function = False
        self._lazy = False
        self._in_class = False
        self._postpones = any(isinstance(node, ast.ImportFrom) and node.module == "__future__"
                              and any(each.name == "annotations" for each in node.names) for node in tree.body)
        self._all(tree.body)

    def is_private(self, name: str) -> bool:
        return name.startswith("_") and name not in self.published

    def _all(self, nodes: list) -> None:
        for node in nodes:
            if node is not None:
                self.visit(node)

    def _bind(self, name: str | None) -> None:
        if name and name not in self._hidden and not self._in_function and not self._in_class:
            self.binds.add(name)
            self.sure.add(name)

    def _branches(self, *branches: list) -> None:
        before = self.sure
        after = []
        for branch in branches:
            self.sure = set(before)
            self._all(branch)
            after.append(self.sure)
        self.sure = set.intersection(*after)

    def _call(self) -> None:
        if not self._in_function:
            self.reads |= self._uncalled - self.sure

    def _lazily(self, nodes: list) -> None:
        """For what Python works out on first use, which may be in this cell or in another."""
        outer, self._lazy = self._lazy, True
        self._all(nodes)
        self._lazy = outer

    def _annotations(self, nodes: list) -> None:
        for node in (each for annotation in nodes if annotation for each in ast.walk(annotation)):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                self.quoted.update(re.findall(r"[^\W\d]\w*", node.value))
            elif isinstance(node, ast.Name) and self._postpones:
                self.quoted.add(node.id)
        self._lazily(nodes) if sys.version_info >= (3, 14) and not self._postpones else self._all(nodes)

    def _type_parameters(self, node: ast.AST) -> set[str]:
        """Visits their bounds and defaults, and hides their names. Returns what was hidden before."""
        parameters, outer = getattr(node, "type_params", []), self._hidden
        self._hidden = outer | {each.name for each in parameters}
        self._lazily([part for each in parameters for part in ast.iter_child_nodes(each)])
        return outer

    def generic_visit(self, node: ast.AST) -> None:
        self._bind(bound_by(node))
        super().generic_visit(node)

    def visit_Name(self, node: ast.Name) -> None:
        if node.id in self._hidden:
            return
        self.global_uses.add(node)
        if self._in_function or self._lazy:
            self.deferred.append(node)
            self._uncalled.add(node.id)
        if not self._in_function and not isinstance(node.ctx, ast.Store) and node.id not in self.sure:
            self.reads.add(node.id)
        self._bind(bound_by(node))

    def visit_Call(self, node: ast.Call) -> None:
        self.generic_visit(node)
        self._call()

    def visit_Assign(self, node: ast.Assign) -> None:
        self._all([node.value, *node.targets])

    def visit_AnnAssign(self, node: ast.AnnAssign) -> None:
        self._annotations([node.annotation])
        self._all([node.value, node.target if node.value else None])

    def visit_TypeAlias(self, node: ast.AST) -> None:
        name, *_, value = ast.iter_child_nodes(node)
        self.visit(name)
        outer = self._type_parameters(node)
        self._lazily([value])
        self._hidden = outer

    def visit_NamedExpr(self, node: ast.NamedExpr) -> None:
        self.visit(node.value)
        self._branches([node.target], [])

    def visit_AugAssign(self, node: ast.AugAssign) -> None:
        if isinstance(node.target, ast.Name):
            self.visit(ast.Name(node.target.id, ast.Load()))
        self._all([node.value, node.target])

    def visit_If(self, node: ast.If | ast.While) -> None:
        self.visit(node.test)
        self._branches(node.body, node.orelse, *([[]] if isinstance(node, ast.While) else []))

    visit_While = visit_If

    def visit_For(self, node: ast.For | ast.AsyncFor) -> None:
        self.visit(node.iter)
        self._branches([node.target, *node.body], node.orelse, [])

    visit_AsyncFor = visit_For

    def visit_With(self, node: ast.With) -> None:
        self._all(node.items)
        self._branches(node.body, [])  # A context manager may swallow an exception halfway.

    def visit_Try(self, node: ast.Try) -> None:
        before = set(self.sure)
        self._branches(node.body + node.orelse, *([handler] for handler in node.handlers))
        after, self.sure = self.sure, before
        self._all(node.finalbody)
        self.sure |= after

    visit_TryStar = visit_Try  # type: ignore[assignment]

    def visit_Match(self, node: ast.AST) -> None:
        subject, *cases = ast.iter_child_nodes(node)
        self.visit(subject)
        self._branches(*([case] for case in cases), [])

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda) -> None:
        decorators = getattr(node, "decorator_list", [])
        annotations = [each.annotation for each in ast.iter_child_nodes(node.args) if isinstance(each, ast.arg)]
        self._all([*decorators, *node.args.defaults, *node.args.kw_defaults])
        outer = self._type_parameters(node), self._in_function
        self._annotations([*annotations, getattr(node, "returns", None)])
        declared = {name for each in ast.walk(node) if isinstance(each, ast.Global) for name in each.names}
        self._hidden, self._in_function = (self._hidden - declared) | locals_of(node), True
        self._all(node.body if isinstance(node.body, list) else [node.body])
        self._hidden, self._in_function = outer
        if decorators:
            self._call()
        self._bind(bound_by(node))

    visit_AsyncFunctionDef = visit_Lambda = visit_FunctionDef

    def visit_ClassDef(self, node: ast.ClassDef) -> None:
        self._all(node.decorator_list)
        outer = self._type_parameters(node), self._in_class
        self._all([*node.bases, *node.keywords])
        self._in_class = True
        self._all(node.body)
        self._hidden, self._in_class = outer
        if node.decorator_list or node.bases:
            self._call()
        self._bind(node.name)

    def visit_ListComp(self, node: ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp) -> None:
        first, *others = node.generators
        self.visit(first.iter)
        outer = self._hidden, self._lazy
        targets = {bound_by(each) or "" for loop in node.generators for each in ast.walk(loop.target)}
        self._hidden = self._hidden | targets
        self._lazy |= isinstance(node, ast.GeneratorExp)
        results = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
        self._all([*first.ifs, *others, *results])
        self._hidden, self._lazy = outer

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp
