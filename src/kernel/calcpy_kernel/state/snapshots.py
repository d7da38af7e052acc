"""A snapshot is a record of each changeable object that can be reached from a value. Snapshots share their records."""
from __future__ import annotations

import gc
import hashlib
import pickle
import sys
import types
from functools import cached_property, lru_cache, partial
from typing import Any, Callable, Dict, Iterable, Optional

from ..importing import modules
from ..outside import clients
from . import array_records, arrow_records, frame_records, polars_records, records
from .atoms import is_atom, package_of
from .borrowed_memory import Borrower, lenders
from .records import MISSING, POINTER, Contents, Joint, Opaque, Record, Shape, Value, referents

Records = Dict[int, Record]
Maker = Callable[[Any], Optional[Record]]


class Snapshot:
    def __init__(self, found: Records) -> None:
        self.records = found
        kinds = set(map(type, found.values()))
        self.arrays = self._all(array_records.Memory, kinds)
        self.frames = self._all(frame_records.Frame, kinds)
        # Its users also use the variables that those functions read.
        self.holds_code = any(kind.hides_code for kind in kinds) or any(map(_is_code, self._all(Joint, kinds)))
        self.borrowers = [each for kind in kinds if issubclass(kind, Borrower) for each in self._all(kind, kinds)]

    @cached_property
    def code(self) -> list[types.CodeType]:
        """Of the user's functions and generators in it."""
        held = [each.obj for each in self.records.values() if type(each) in (Joint, Opaque)] if self.holds_code else []
        found = [each.__code__ if isinstance(each, types.FunctionType) else each.gi_code
                 for each in held if type(each) in (types.FunctionType, types.GeneratorType)]
        return [each for each in found if not modules.is_installed(each.co_filename)]

    def with_lenders(self, known: Records) -> Snapshot:
        """With the arrays in `known` whose memory its objects use."""
        more = lenders(self.borrowers, known) if self.borrowers else {}
        return Snapshot({**self.records, **more}) if more.keys() - self.records.keys() else self

    def _all(self, kind: type, kinds: set[Any]) -> list[Any]:
        return [each for each in self.records.values() if type(each) is kind] if kind in kinds else []


def _is_code(record: Joint) -> bool:
    return isinstance(record.obj, (types.FunctionType, type)) or any(type(part) is Opaque for part in record.parts)


def capture(values: Iterable[Any], known: Records, changed: Records) -> Records:
    """Takes the records in `known` where they are, and adds the new ones to it. Those in `changed` are outdated."""
    found: Records = {}
    todo = list(values)
    collects = gc.isenabled()
    gc.disable()
    try:
        while todo:
            obj = todo.pop()
            key = id(obj)
            record = None if key in found else known.get(key) or _record(obj)
            if not record:
                continue
            if key in changed and record.history is None:
                record.follow(changed[key])
            found[key] = known[key] = record
            todo += record.children
            if type(record) is frame_records.Frame:
                _add_columns(record, known, todo)
    finally:
        if collects:
            gc.enable()
    return found


def _add_columns(record: frame_records.Frame, known: Records, todo: list[Any]) -> None:
    cache = vars(record.obj).get("_item_cache")
    if cache is None or record.obj.ndim != 2:
        return
    if id(cache) not in known:
        frame_records.prune(record.obj, known, True)
        known[id(cache)] = frame_records.Columns(cache, record.obj)
    todo.append(cache)


def _record(obj: Any) -> Record | None:
    try:
        return _maker(type(obj))(obj)  # type: ignore[arg-type]
    except MemoryError:
        raise
    except Exception:
        return Opaque(obj, ())


def forget_classes() -> None:
    """The caches would keep a cell's classes alive."""
    _maker.cache_clear()
    is_atom.cache_clear()


@lru_cache(1024)
def _maker(kind: type) -> Maker:
    if is_atom(kind):
        return lambda obj: None
    for base, make in ((types.FunctionType, records.of_function), (type, records.of_class),
                       (types.ModuleType, records.of_module), (records.CACHED, records.of_cached)):
        if issubclass(kind, base):
            return make
    if clients.is_client(kind):
        return lambda obj: Value(obj, Shape(clients.condition), clients.frames_of(obj))
    names = {(package_of(base), base.__name__) for base in kind.__mro__}
    if ("matplotlib", "Artist") in names:
        return lambda obj: Opaque(obj, ())  # It is large, and drawing changes it.

    def names_in(library: str) -> set[str]:
        return {name for package, name in names if package == library}

    of_library = (frame_records.maker(names_in("pandas")) or polars_records.maker(kind, names_in("polars"))
                  or arrow_records.maker(names_in("pyarrow")))
    if of_library:
        return of_library
    native = _native_base(kind)
    inner, outer = _native_maker(native, names), _attributes_of(kind, native)
    if not (inner and outer):
        return inner or partial(Contents, shape=outer or Shape(lambda obj: ()))
    return lambda obj: _joined(Contents(obj, outer), inner(obj))


def _joined(outer: Record, inner: Record | None) -> Record:
    # A subclass's array has to be copied like any other, and its attributes are only followed.
    if isinstance(inner, array_records.Memory):
        inner.children += outer.children
        return inner
    return Joint(outer, inner) if inner else outer


def _slots(kind: type) -> list[Any]:
    own = vars(kind).values() if "__slots__" in vars(kind) else ()
    return [each for each in own if isinstance(each, types.MemberDescriptorType)]


def _native_base(kind: Any) -> type:
    """The nearest base that stores something besides attributes."""
    while kind is not object:
        base = kind.__base__
        pointers = len(_slots(kind)) + bool(kind.__dictoffset__ and not base.__dictoffset__) + bool(
            kind.__weakrefoffset__ and not base.__weakrefoffset__)
        is_known = kind in records.SHAPES or kind in records.HOLDERS
        if is_known or kind.__basicsize__ - base.__basicsize__ > POINTER * pointers:
            break
        kind = base
    return kind


def _attributes_of(kind: Any, native: Any) -> Shape | None:
    """Its class if that is the user's, its `__dict__` and its slots."""
    slots = [slot for base in kind.__mro__ if base not in native.__mro__ for slot in _slots(base)]
    has_dict = kind.__dictoffset__ and not native.__dictoffset__
    if not (slots or has_dict or modules.is_users(kind.__module__)):
        return None

    def read_slot(slot: Any, obj: Any) -> Any:
        try:
            return slot.__get__(obj)
        except AttributeError:
            return MISSING

    def read(obj: Any) -> tuple[Any, ...]:
        own = object.__getattribute__(obj, "__dict__") if has_dict else None
        return (type(obj), own, *[read_slot(slot, obj) for slot in slots])

    def write(obj: Any, contents: tuple[Any, ...]) -> None:
        for name, old, now in zip(("__class__", "__dict__"), contents, read(obj)):
            if old is not now:
                object.__setattr__(obj, name, old)
        for slot, value in zip(slots, contents[2:]):
            if read_slot(slot, obj) is not value:
                slot.__delete__(obj) if value is MISSING else slot.__set__(obj, value)

    return Shape(read, write)


def _native_maker(native: Any, names: set[tuple[str, str]]) -> Maker | None:
    if native is object or is_atom(native):
        return None
    if issubclass(native, records.HOLDERS):
        return lambda obj: Record(obj, referents(obj))
    for shapes, kind in ((records.SHAPES, Contents), (records.VALUE_SHAPES, Value)):
        shape = shapes.get(BaseException if issubclass(native, BaseException) else native)
        if shape:
            return partial(kind, shape=shape)
    if ("numpy", "ndarray") in names:
        return lambda obj: array_records.of_array(obj) or _reduced(obj, native)
    if names & {("numpy", "Generator"), ("numpy", "BitGenerator"), ("numpy", "RandomState")}:
        return array_records.of_generator
    if ("_random", "Random") in names:
        generator = sys.modules["_random"].Random
        return partial(Value, shape=Shape(generator.getstate, generator.setstate))
    return partial(_reduced, native=native)


def _reduced(obj: Any, native: Any) -> Record:
    """A type written in C shows its state only to pickle. That tells of a change, but cannot undo it."""
    children = referents(obj)
    held = {id(each) for each in children}

    def read(obj: Any) -> tuple[Any, ...]:
        digest = hashlib.sha256()
        own = native.__reduce__ is not object.__reduce__
        if not own and native.__reduce_ex__ is object.__reduce_ex__ and not hasattr(native, "__setstate__"):
            raise TypeError("it does not show its state")
        parts = native.__reduce__(obj) if own else native.__reduce_ex__(obj, 2)
        Describer(digest, held).dump(parts[:3] + tuple(list(each or ()) for each in parts[3:5]))
        return (digest.digest(),)

    try:
        return Reduced(obj, Shape(read), children)
    except Exception:
        return Opaque(obj, children)


class Reduced(Value):
    __slots__ = ()

    def matches(self) -> bool:
        try:
            return super().matches()
        except Exception:
            return False


class Describer(pickle.Pickler):
    """Objects that have records of their own go by their addresses. Those records keep them alive."""

    def __init__(self, digest: Any, held: set[int]) -> None:
        super().__init__(array_records.Hashing(digest), 5)
        self.fast = True
        self._held = held

    def persistent_id(self, obj: Any) -> Any:
        numpy = sys.modules.get("numpy")
        if numpy and type(obj) is numpy.ndarray and obj.dtype.names:
            # The bytes between fields may differ from copy to copy.
            return pickle.dumps([obj[name].copy() for name in obj.dtype.names])
        if isinstance(obj, (type, types.FunctionType)):
            return obj.__qualname__
        return id(obj) if id(obj) in self._held else None
