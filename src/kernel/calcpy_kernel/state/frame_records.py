"""Records of pandas' objects, in its own terms: a frame has a manager, which has axes and blocks, which have arrays.

Before pandas 3, mere reading rearranges a frame: it joins blocks, and keeps the columns that were asked for. That
decides whether a view sees a later change, and nothing else.
"""
from __future__ import annotations

import sys
from functools import lru_cache
from typing import Any, Iterable
from ..importing import modules

from ..base import private_names
from .array_records import are_equal, flat
from .records import DICT, Contents, Opaque, Record, Shape, namespace, pairs, referents

NO_STATE = {"_cache", "_item_cache", "_is_copy", "_id", "_references"}
ACCESSORS = ("Accessor", "Methods", "Properties")
# Hashing the labels of a longer index again would take noticeable time.
MAX_REHASHED = 10_000
# The references to a column that is only in its frame's cache, as `prune` counts them.
UNHELD = 3


def _is_state(_owner: Any, name: str, value: Any) -> bool:
    """pandas keeps accessors with their frame. One of the user's must go when its class is edited, so it counts."""
    kind = type(value)
    return name not in NO_STATE and (not kind.__name__.endswith(ACCESSORS) or modules.is_users(kind.__module__))


def _write_manager(manager: Any, contents: tuple[Any, ...]) -> None:
    count = contents[0]
    manager.axes, manager.blocks = list(contents[1:count + 1]), contents[count + 1:]
    if count == 2:
        manager._known_consolidated = False
        manager._rebuild_blknos_and_blklocs()


def _write_block(block: Any, contents: tuple[Any, ...]) -> None:
    block.values, block._mgr_locs = contents


def _write_backed(array: Any, contents: tuple[Any, ...]) -> None:
    next(base for base in type(array).__mro__ if base.__name__ == "NDArrayBacked").__init__(array, *contents)


ATTRIBUTES = namespace(_is_state)
MANAGER = Shape(lambda manager: (len(manager.axes), *manager.axes, *manager.blocks), _write_manager)
BLOCK = Shape(lambda block: (block.values, block._mgr_locs), _write_block)
BACKED = Shape(lambda array: (array._ndarray, array._dtype), _write_backed)


class Part(Contents):
    """An object of pandas', whose caches are no part of its state."""

    __slots__ = ()

    def forget(self) -> None:
        """After anything that it holds may have been put back."""
        obj = self.obj
        cache = getattr(obj, "_cache", None)
        if isinstance(cache, dict):
            is_long = hasattr(obj, "is_unique") and len(obj) > MAX_REHASHED
            for key in cache.keys() - ({"_engine", "is_unique", "_data"} if is_long else set()):
                del cache[key]
        for name, value in list(getattr(obj, "__dict__", {}).items()):
            if type(value).__name__.endswith(ACCESSORS) and not _is_state(obj, name, value):
                del vars(obj)[name]


class Backed(Part):
    __slots__ = ()

    def __init__(self, array: Any) -> None:
        def write(obj: Any, contents: tuple[Any, ...]) -> None:
            _write_backed(obj, contents[:2])
            ATTRIBUTES.write(obj, contents[2:])  # type: ignore[misc]

        super().__init__(array, Shape(lambda obj: (*BACKED.read(obj), *ATTRIBUTES.read(obj)), write))


class Block(Part):
    __slots__ = ()

    def __init__(self, block: Any) -> None:
        super().__init__(block, BLOCK)
        self.children = (block.values,)


class Manager(Part):
    __slots__ = ()

    def __init__(self, manager: Any) -> None:
        super().__init__(manager, MANAGER)


class Frame(Part):
    """A DataFrame or a Series."""

    __slots__ = ()

    def __init__(self, frame: Any) -> None:
        super().__init__(frame, ATTRIBUTES)
        # A change to a column that came from a frame's cache is passed on to that frame.
        parent = vars(frame).get("_cacher") and frame._cacher[1]()
        self.children += () if parent is None else (parent,)


class Columns(Contents):
    """The columns that a frame keeps, in order to give the same Series again."""

    __slots__ = ("frame",)

    def __init__(self, cache: dict[Any, Any], frame: Any) -> None:
        self.frame = frame
        super().__init__(cache, DICT)


def prune(frame: Any, known: Any, may_be_held: bool) -> None:
    """Makes a frame forget the new columns that nobody could tell from those that it would make again."""
    cache = vars(frame).get("_item_cache") or {}
    for name in list(cache):
        column = cache[name]
        is_held = may_be_held and sys.getrefcount(column) > UNHELD
        if not is_held and id(column) not in known and _is_as_made(frame, name, column):
            del cache[name]


def _is_as_made(frame: Any, name: Any, column: Any) -> bool:
    return getattr(column, "name", name) == name and column.index is frame.index and not getattr(column, "attrs", 0)


def _managers(record: Record) -> tuple[tuple[Any, ...], Any] | None:
    """For a record in which nothing else has changed: the old manager's contents, and the manager now."""
    if isinstance(record, Manager):
        return record.contents, record.obj
    if not isinstance(record, Frame):
        return None
    old, now = dict(pairs(record.contents)), dict(pairs(ATTRIBUTES.read(record.obj)))
    is_rest_same = old.keys() == now.keys() and all(old[name] is now[name] for name in old if name != "_mgr")
    return (MANAGER.read(old["_mgr"]), now["_mgr"]) if is_rest_same else None


def _columns(blocks: Iterable[Any]) -> dict[int, tuple[Any, int]]:
    return {place: (block.values, i) for block in blocks for i, place in enumerate(block.mgr_locs.as_array.tolist())}


def is_rearranged(record: Record) -> bool:
    """Whether a record that no longer matches still shows the same."""
    if isinstance(record, Columns):
        return all(_is_as_made(record.frame, *item) for item in record.obj.items())
    contents, manager = _managers(record) or ((1,), None)
    if contents[0] != 2 or manager is None or not all(a is b for a, b in zip(contents[1:3], manager.axes)):
        return False
    before, now = _columns(contents[3:]), _columns(manager.blocks)
    if len(manager.blocks) >= len(contents[3:]) or before.keys() != now.keys():
        return False
    return all(_is_same_column(*before[place], *now[place]) for place in before)


def _is_same_column(old: Any, old_row: int, new: Any, new_row: int) -> bool:
    if old is new or old.ndim != 2 or old.dtype != new.dtype:
        return old is new and old_row == new_row
    return are_equal(flat(old[old_row]), flat(new[new_row]))


def may_reach_views(record: Record) -> bool:
    """Whether the effect of this change on other objects may depend on how frames are arranged."""
    if isinstance(record, Frame) and record.obj.ndim == 1:
        return True
    if isinstance(record, Columns):
        return not is_rearranged(record)
    if isinstance(record, Frame):
        contents, manager = MANAGER.read(dict(pairs(record.contents))["_mgr"]), record.obj._mgr
    elif isinstance(record, Manager):
        contents, manager = record.contents, record.obj
    else:
        return isinstance(record, (Block, Backed)) or hasattr(type(record.obj), "__array_interface__")
    return not {*map(id, contents[contents[0] + 1:])} <= {*map(id, manager.blocks)}


@lru_cache(None)
def _is_laid_out_as_expected() -> bool:
    """Whether this pandas has all the private names that these records use."""
    pandas: Any = sys.modules["pandas"]

    def has(obj: Any, base: str, *names: str) -> bool:
        if base not in [each.__name__ for each in type(obj).__mro__]:
            private_names.note_missing("pandas", base)
            return False
        return private_names.has_all("pandas", obj, *names)

    frame = pandas.DataFrame({"a": [0]})
    keeps_columns = pandas.__version__.startswith(("0.", "1.", "2."))
    return (has(frame, "NDFrame", "_mgr", *["_item_cache"] * keeps_columns)
            and has(frame._mgr, "BaseBlockManager", "axes", "blocks", "_known_consolidated",
                    "_rebuild_blknos_and_blklocs")
            and has(frame._mgr.blocks[0], "Block", "values", "mgr_locs", "_mgr_locs")
            and has(frame.columns, "Index", "_cache")
            and has(pandas.Categorical([0]), "NDArrayBacked", "_ndarray", "_dtype"))


def maker(names: set[str]) -> Any:
    """`names` are those of a class and its bases in pandas."""
    if names and not _is_laid_out_as_expected():
        return lambda obj: Opaque(obj, referents(obj))
    for name, make in (("NDFrame", Frame), ("BaseBlockManager", Manager), ("Block", Block), ("NDArrayBacked", Backed)):
        if name in names:
            return make
    return (lambda obj: Part(obj, ATTRIBUTES)) if names & {"Index", "ExtensionArray"} else None
