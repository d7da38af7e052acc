"""What one object held at one moment, and how to put that back.

A record keeps the object and all that it held alive, so contents are compared by identity, exactly. An object is
never asked for its state: what Python itself stores for it is read.
"""
from __future__ import annotations

import array
import collections
import functools
import gc
import io
import sys
import types
from itertools import chain, count
from operator import is_
from typing import Any, Callable, NamedTuple
from weakref import ref

from ..importing import modules
from ..syntax import private
from .atoms import changeable

MISSING = object()
BYTES_PER_RECORD = 200
POINTER = 8
_serials = count(1)


class History:
    """Of an object that cells have changed: which of its records holds now, and the first record after each writer."""

    def __init__(self) -> None:
        self.live: Callable[[], Record | None] = lambda: None
        self.writers: dict[int, int] = {}


class Record:
    __slots__ = ("obj", "children", "history", "serial", "__weakref__")
    # Writing it back hashes its contents, so those come first.
    hashes = False
    # The object may hold a cell's functions that no record shows.
    hides_code = False

    def __init__(self, obj: Any, children: tuple[Any, ...]) -> None:
        self.obj = obj
        self.children = children
        self.history: History | None = None
        self.serial = 0

    @property
    def is_live(self) -> bool:
        return self.history is None or self.history.live() is self

    @property
    def size(self) -> int:
        return BYTES_PER_RECORD

    def follow(self, earlier: Record) -> None:
        """It is of the same object, which has changed."""
        self.history, self.serial = earlier.history, next(_serials)
        self.become_live()

    def become_live(self) -> None:
        if self.history:
            self.history.live = ref(self)

    def matches(self) -> bool:
        return True

    def can_return(self) -> bool:
        """Asked once the object has moved on."""
        return False

    def put_back(self) -> None:
        raise NotImplementedError


class Shape(NamedTuple):
    read: Callable[[Any], tuple[Any, ...]]
    write: Callable[[Any, tuple[Any, ...]], object] | None = None
    hashes: bool = False


class Contents(Record):
    """For an object that holds other objects."""

    __slots__ = ("shape", "contents")

    def __init__(self, obj: Any, shape: Shape) -> None:
        self.shape, self.contents = shape, shape.read(obj)
        super().__init__(obj, changeable(self.contents))

    @property
    def hashes(self) -> bool:  # type: ignore[override]
        return self.shape.hashes

    @property
    def size(self) -> int:
        return BYTES_PER_RECORD + POINTER * len(self.contents)

    def matches(self) -> bool:
        now = self.shape.read(self.obj)
        return len(now) == len(self.contents) and all(map(is_, now, self.contents))

    def can_return(self) -> bool:
        return self.shape.write is not None

    def put_back(self) -> None:
        self.shape.write(self.obj, self.contents)  # type: ignore[misc]


class Value(Contents):
    """For an object whose state is read as a copy."""

    __slots__ = ()

    def __init__(self, obj: Any, shape: Shape, children: tuple[Any, ...] = ()) -> None:
        self.shape, self.contents = shape, shape.read(obj)
        Record.__init__(self, obj, changeable(children))

    @property
    def size(self) -> int:
        return BYTES_PER_RECORD + sum(map(sys.getsizeof, self.contents))

    def matches(self) -> bool:
        return self.shape.read(self.obj) == self.contents


class Opaque(Record):
    """Its state cannot be seen, so any use counts as a change."""

    __slots__ = ()
    hides_code = True

    def matches(self) -> bool:
        return False


class Joint(Record):
    """For an instance of a subclass: its attributes, and what its built-in base holds."""

    __slots__ = ("parts",)

    def __init__(self, *parts: Record) -> None:
        self.parts = parts
        super().__init__(parts[0].obj, tuple(chain.from_iterable(part.children for part in parts)))

    @property
    def hashes(self) -> bool:  # type: ignore[override]
        return any(part.hashes for part in self.parts)

    def matches(self) -> bool:
        return all(part.matches() for part in self.parts)

    def can_return(self) -> bool:
        return all(part.can_return() or part.matches() for part in self.parts)

    def put_back(self) -> None:
        for part in self.parts:
            if not part.matches():
                part.put_back()


def pairs(contents: tuple[Any, ...]) -> zip[tuple[Any, Any]]:
    """From keys followed by values."""
    half = len(contents) // 2
    return zip(contents[:half], contents[half:])


def _refilled(kind: Any, fill: Callable[[Any, Any], object], hashes: bool = False) -> Shape:
    return Shape(lambda obj: tuple(kind.__iter__(obj)), lambda obj, old: (kind.clear(obj), fill(obj, old)), hashes)


def _write_ordered(obj: Any, contents: tuple[Any, ...]) -> None:
    collections.OrderedDict.clear(obj)
    for key, value in pairs(contents):
        collections.OrderedDict.__setitem__(obj, key, value)


def _write_defaults(obj: Any, contents: tuple[Any, ...]) -> None:
    obj.default_factory = contents[0]
    DICT.write(obj, contents[1:])  # type: ignore[misc]


def _write_text(obj: Any, contents: tuple[Any, ...]) -> None:
    obj.seek(0)
    obj.truncate()
    obj.write(contents[0])
    obj.seek(contents[1])


def _write_cell(cell: Any, contents: tuple[Any, ...]) -> None:
    if contents:
        cell.cell_contents = contents[0]
    else:
        del cell.cell_contents


def attributes(*names: str) -> Shape:
    def write(obj: Any, contents: tuple[Any, ...]) -> None:
        for name, value in zip(names, contents):
            if getattr(obj, name) is not value:
                setattr(obj, name, value)

    return Shape(lambda obj: tuple(getattr(obj, name) for name in names), write)


def namespace(is_state: Callable[[Any, str, Any], bool]) -> Shape:
    """For a class or a module, and others of whose attributes only some count."""
    def state(obj: Any) -> dict[str, Any]:
        return {name: value for name, value in list(vars(obj).items()) if is_state(obj, name, value)}

    def write(obj: Any, contents: tuple[Any, ...]) -> None:
        now, old = state(obj), dict(pairs(contents))
        for name in now.keys() - old.keys():
            type.__delattr__(obj, name) if isinstance(obj, type) else vars(obj).pop(name)
        for name, value in old.items():
            if now.get(name, MISSING) is not value:
                type.__setattr__(obj, name, value) if isinstance(obj, type) else vars(obj).update({name: value})

    def read(obj: Any) -> tuple[Any, ...]:
        found = state(obj)
        names = sorted(found, key=str)
        return (*names, *map(found.get, names))

    return Shape(read, write)


def _is_class_state(_owner: Any, name: str, value: Any) -> bool:
    return isinstance(value, (types.FunctionType, classmethod, staticmethod)) or not name.startswith(("__", "_abc_"))


def _is_module_state(module: Any, name: str, value: Any) -> bool:
    """Importing a submodule adds it to its package."""
    is_part = isinstance(value, types.ModuleType) and value.__name__ == f"{module.__name__}.{name}"
    return not (is_part or name.startswith("__"))


DICT = Shape(lambda obj: (*dict.keys(obj), *dict.values(obj)),
             lambda obj, old: (dict.clear(obj), dict.update(obj, pairs(old))), True)
CLASS, MODULE = namespace(_is_class_state), namespace(_is_module_state)
FUNCTION = attributes("__code__", "__defaults__", "__kwdefaults__", "__dict__")
SHAPES: dict[type, Shape] = {
    list: Shape(lambda obj: tuple(obj) if type(obj) is list else tuple(list.__iter__(obj)),
                lambda obj, old: list.__setitem__(obj, slice(None), old)),
    dict: DICT,
    set: _refilled(set, set.update, True),
    collections.deque: _refilled(collections.deque, collections.deque.extend),
    collections.OrderedDict: Shape(lambda obj: (*collections.OrderedDict.keys(obj),
                                                *collections.OrderedDict.values(obj)), _write_ordered, True),
    collections.defaultdict: Shape(lambda obj: (obj.default_factory, *DICT.read(obj)), _write_defaults, True),
    types.CellType: Shape(lambda cell: tuple(gc.get_referents(cell)), _write_cell),
    types.SimpleNamespace: Shape(lambda obj: (vars(obj),)),
    BaseException: attributes("args", "__dict__"),
}
VALUE_SHAPES: dict[type, Shape] = {
    bytearray: Shape(lambda obj: (bytes(obj),), lambda obj, old: bytearray.__setitem__(obj, slice(None), old[0])),
    array.array: Shape(lambda obj: (obj.tobytes(),),
                       lambda obj, old: obj.__setitem__(slice(None), array.array(obj.typecode, old[0]))),
    io.StringIO: Shape(lambda obj: () if obj.closed else (obj.getvalue(), obj.tell()), _write_text),
    io.BytesIO: Shape(lambda obj: () if obj.closed else (obj.getvalue(), obj.tell()), _write_text),
}
# What they hold may change, but they always hold the same.
HOLDERS = (
    tuple, frozenset, slice, types.MethodType, types.BuiltinFunctionType, types.MethodWrapperType,
    types.MappingProxyType, functools.partial, staticmethod, classmethod, property, memoryview,
    type({}.keys()), type({}.values()), type({}.items()),
)
CACHED = type(functools.lru_cache(print))


def referents(obj: Any) -> tuple[Any, ...]:
    """Without the global variables of a generator's frame."""
    return changeable([each for each in gc.get_referents(obj)
                       if type(each) is not dict or not ("__builtins__" in each or "__build_class__" in each)])


def of_function(function: Any) -> Record | None:
    cells = function.__closure__ or ()
    if not modules.is_users(function.__globals__.get("__name__")):
        # A library's closure may hold the user's objects, as a decorator's does.
        is_made = "<locals>" in function.__qualname__ or modules.is_users(function.__module__)
        return Record(function, cells) if cells and is_made else None
    home = sys.modules.get(function.__module__) if function.__module__ != "__main__" else None
    carried = changeable([*cells, *private.carried_by(function.__code__), home])
    return Joint(Contents(function, FUNCTION), Record(function, carried))


def of_class(kind: Any) -> Record | None:
    if not modules.is_users(kind.__module__):
        return None
    return Joint(Contents(kind, CLASS), Record(kind, kind.__bases__))


def of_module(module: Any) -> Record | None:
    name = vars(module).get("__name__")
    return Contents(module, MODULE) if name != "__main__" and modules.is_users(name) else None


class Cache(Record):
    """For `functools.lru_cache` with a limit. Its entries can be seen and thrown away, but not put back."""

    __slots__ = ("entries",)

    def __init__(self, function: Any) -> None:
        self.entries = self._entries(function)
        super().__init__(function, changeable(list(self.entries.values())))

    @staticmethod
    def _entries(function: Any) -> dict[int, Any]:
        held = gc.get_referents(function)
        # The table's values are links of a list that only the cache may change.
        table = next(each for each in reversed(held) if type(each) is dict and each is not vars(function))
        return {id(each): each for each in held if each is not table}

    def matches(self) -> bool:
        return self._entries(self.obj).keys() == self.entries.keys()


class EmptyCache(Cache):
    __slots__ = ()

    def can_return(self) -> bool:
        return True

    def put_back(self) -> None:
        self.obj.cache_clear()


def of_cached(function: Any) -> Record | None:
    if not modules.is_users(getattr(function, "__module__", None)):
        return None
    _, _, limit, size = function.cache_info()
    # With no limit, the cache is a plain dict.
    return Record(function, referents(function)) if limit is None else (Cache if size else EmptyCache)(function)
