"""Tells the engine what kind of object each variable has, and which variables' objects have parts in common.

When a cell fails, the engine can then tell what else its changes would have reached, without the kernel's help.
"""
from __future__ import annotations

import sys
from collections import Counter
from types import FunctionType, ModuleType

from ..importing import modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterable

    from .bindings import Binding
    from .snapshots import Snapshot

# An iterator, a file, a random generator and a matplotlib figure or axes have one of these.
MARKS_OF_USE = ("__next__", "getrandbits", "bit_generator", "random_sample", "get_figure")


def report(bindings: Iterable[Binding], inputs: dict[Binding, int], cell: int, reply: dict[str, Any]) -> None:
    """For those of `bindings` that the cell has made or changed. See `objects` in `src/notebook/protocol.ts`."""
    own = list(dict.fromkeys(bindings))
    reached = {**inputs, **{each: cell for each in own if cell in each.states}}
    reply["objects"] = [
        [each.handle, _kind(each, cell), _relatives(each, reached, cell, each not in inputs)] for each in own]


def _kind(binding: Binding, cell: int) -> str:
    kind = type(binding.value)
    package = str(kind.__module__).partition(".")[0]
    if not (binding.states or binding.has_lost_states):
        return "constant"
    if package == "polars":
        return "polars"
    # A cursor is an iterator too, but each query starts it afresh.
    if any(hasattr(kind, name) for name in MARKS_OF_USE) and not hasattr(kind, "execute"):
        return "changedByUse"
    is_array = package == "numpy" and kind.__name__ == "ndarray" and not binding.value.dtype.hasobject
    if is_array or package == "pandas":
        return "table"
    state = binding.states.get(cell)
    held = {type(each.obj) for each in state.records.values()} if state else ()
    return "changedByLookUp" if any(map(_adds_missing_keys, held)) else "other"


def _adds_missing_keys(kind: type) -> bool:
    return issubclass(kind, dict) and not issubclass(kind, Counter) and hasattr(kind, "__missing__")


def _relatives(binding: Binding, reached: dict[Binding, int], cell: int, is_new: bool) -> list[list[Any]]:
    state = binding.states.get(cell)
    if not state:
        return []
    # What matplotlib's axes hold is not recorded, but drawing on them changes their figure.
    figure = {id(binding.value.figure)} if _is_axes(binding.value) else set()
    keys, parts = state.records.keys() | figure if figure else state.records.keys(), None

    def relation(other: Binding, theirs: Snapshot | None) -> list[bool]:
        nonlocal parts
        if other is binding or not theirs or keys.isdisjoint(theirs.records.keys()):
            return []
        parts = parts or _parts(binding.value, state) | figure
        found = [id(other.value) in keys, id(binding.value) in theirs.records,
                 not theirs.records.keys().isdisjoint(parts)]
        return found if any(found) else []

    # A new object can have got a part of an old one only through what the run could reach.
    if is_new and not any(relation(other, other.states.get(at)) for other, at in reached.items()):
        return []
    return [[other.handle, at, *found] for other in binding.family.members for at, theirs in other.states.items()
            if (found := relation(other, theirs))]


def _is_axes(value: Any) -> bool:
    return issubclass(type(value), getattr(sys.modules.get("matplotlib.axes"), "Axes", ()))


def _parts(value: Any, state: Snapshot) -> set[int]:
    """What a change to the object may reach. Its class and labels are shared with others, but are left alone."""
    pandas: Any = sys.modules.get("pandas")
    left_alone = (type, FunctionType, ModuleType, *([pandas.Index] if hasattr(pandas, "Index") else []))
    copies_on_write = int(getattr(pandas, "__version__", "0").partition(".")[0]) > 2
    closed = (pandas.DataFrame, pandas.Series) if copies_on_write else ()
    found, todo = set(), [value]
    while todo:
        each = todo.pop()
        record = state.records.get(id(each))
        if record and id(each) not in found and (
                each is value or not issubclass(type(each), left_alone) or _is_neighbours(each)):
            found.add(id(each))
            todo += () if issubclass(type(each), closed) else record.children
    return found


def _is_neighbours(value: Any) -> bool:
    """The engine cannot read the code of a module beside the workbook, so that may change all that it can reach."""
    if issubclass(type(value), ModuleType):
        return vars(value).get("__name__") in modules.beside
    return issubclass(type(value), (type, FunctionType)) and value.__module__ in modules.beside
