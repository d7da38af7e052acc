"""The namespace that the cells share. It notes who needs whose variables, and which of those have failed."""
import ast
import functools
from typing import NamedTuple

import numpy as np
import pandas as pd

from document import Error


class Failed(Exception):
    def __init__(self, name=""):
        self.error = Error(name)


class Code(NamedTuple):
    statements: object
    result: object
    mentions: set
    assigns: set
    mutates: set
    texts: list


@functools.lru_cache(maxsize=20_000)
def compiled(source):
    tree = ast.parse(source)
    nodes = list(ast.walk(tree))
    last = tree.body[-1]
    if isinstance(last, ast.Expr):
        result = tree.body.pop().value
    else:
        result = ast.parse((last.target if isinstance(last, ast.AugAssign) else last.targets[0]).id).body[0].value
    names = [node for node in nodes if isinstance(node, ast.Name)]
    # The judge's cells mutate in these two ways only.
    mutated = [node.value for node in nodes if isinstance(node, ast.Attribute) and node.attr == "append"]
    mutated += [node.value for node in nodes if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store)]
    return Code(
        compile(tree, "cell", "exec"),
        compile(ast.Expression(result), "cell", "eval"),
        {name.id for name in names if isinstance(name.ctx, ast.Load)},
        {name.id for name in names if isinstance(name.ctx, ast.Store)},
        {name.id for name in mutated},
        [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)],
    )


class Variables(dict):
    def __init__(self):
        super().__init__(pd=pd, np=np)
        self.writer = {}
        self.failed = set()
        # Those of which the reference does not say whether their readers fail.
        self.doubtful = set()
        self.cell = None

    def __getitem__(self, name):
        if self.writer.get(name, self.cell.place) != self.cell.place:
            self.cell.needs.add(self.writer[name])
        self.cell.may_fail |= name in self.doubtful
        if name in self.failed:
            raise Failed()
        return super().__getitem__(name)

    def __setitem__(self, name, value):
        self.writer[name] = self.cell.place
        self.failed.discard(name)
        self.doubtful.discard(name)
        super().__setitem__(name, value)

    def run(self, cell, code, own):
        self.cell = cell
        self.update(own)
        try:
            exec(code.statements, self)
            return eval(code.result, self)
        finally:
            for name in [name for name in self if name in own or name[0] == "_" and name != "__builtins__"]:
                del self[name]

    def foresee(self, cell, code):
        """Code may be taken to need a name that it mentions, even where this run does not reach it."""
        for name in code.mentions & self.writer.keys():
            cell.may_need.add(self.writer[name])
            cell.may_fail |= name in self.failed or name in self.doubtful

    def close(self, cell, code, failed, doubtful):
        assigned = {name for name in code.assigns if name[0] != "_" and name != "v"}
        self.writer = {name: place for name, place in self.writer.items() if name[0] != "_"}
        self.writer.update(dict.fromkeys(assigned | code.mutates, cell.place))
        if failed:
            self.failed |= assigned | code.mutates
        if failed or doubtful:
            self.doubtful |= assigned | code.mutates
        self.cell = None
