"""What a type hint asks for. It is read as text, so that quoted hints and code that has not run tell the same."""
from __future__ import annotations

import ast

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LISTS = {"list", "List", "Sequence", "Iterable", "Collection"}
SYNONYMS = {"NDArray": "ndarray", "Tuple": "tuple", "Set": "set", "Dict": "dict", "Mapping": "dict", "object": "Any"}


class Hint:
    def __init__(self, name: str = "Any", items: tuple[Hint, ...] = (), is_optional: bool = False) -> None:
        self.name, self.items, self.is_optional = name, items, is_optional

    @property
    def wants_reference(self) -> bool:
        """Without PY.REF, Calc passes a date or a boolean as a number, and an empty cell as 0."""
        return self.is_optional or self.name not in ("Any", "float", "int")


def of_annotation(annotation: Any) -> Hint:
    is_class = isinstance(annotation, type) and not hasattr(annotation, "__args__")
    if is_class and annotation.__module__.startswith("polars."):
        return Hint(f"pl.{annotation.__name__}")
    text = annotation if isinstance(annotation, str) else annotation.__name__ if is_class else repr(annotation)
    try:
        return of_node(ast.parse(text, "hint", "eval").body)
    except SyntaxError:
        # Such as numpy's array of a given dtype.
        return Hint(text.partition("[")[0].rpartition(".")[2])


def of_node(node: ast.expr | None) -> Hint:
    if isinstance(node, ast.Constant):
        return of_annotation(node.value) if isinstance(node.value, str) else Hint(str(node.value))
    if isinstance(node, (ast.Name, ast.Attribute)):
        name = node.id if isinstance(node, ast.Name) else node.attr
        if isinstance(node, ast.Attribute) and ast.unparse(node).startswith(("pl.", "polars.")):
            return Hint(f"pl.{name}")
        return Hint("list" if name in LISTS else SYNONYMS.get(name, name))
    if isinstance(node, ast.BinOp):
        return _union([of_node(node.left), of_node(node.right)])
    if not isinstance(node, ast.Subscript):
        return Hint()
    name = of_node(node.value).name
    items = [of_node(each) for each in (node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice])]
    if name in ("Optional", "Union"):
        return _union([*items, Hint("None")] if name == "Optional" else items)
    return items[0] if name == "Annotated" and items else Hint(name, tuple(items))


def _union(choices: list[Hint]) -> Hint:
    some = [each for each in choices if each.name not in ("None", "NoneType")]
    chosen = some[0] if len(some) == 1 else Hint("Union")
    return Hint(chosen.name, chosen.items, len(some) < len(choices) or any(each.is_optional for each in some))
