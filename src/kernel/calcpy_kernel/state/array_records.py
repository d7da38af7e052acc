"""Records of numpy's arrays and generators.

An array's memory is copied only once a cell can reach it, in chunks, so that records share what has not changed.
"""
from __future__ import annotations

import hashlib
import pickle
import sys
from typing import Any
from weakref import WeakKeyDictionary

from ..base import private_names
from .atoms import changeable
from .records import Opaque, Record, Shape, Value

CHUNK_BYTES = 1 << 19
# Copies that are equal to their arrays only spare the next run from making them again.
MAX_IDLE_BYTES = 1 << 28


class Chunk:
    """A copy of a part of a flat array: bytes, which compare quickest, or an array that keeps its objects alive."""

    __slots__ = ("data", "size")
    total = 0

    def __init__(self, part: Any) -> None:
        self.size = 0
        self.data = part.copy() if part.dtype.hasobject else part.tobytes()
        self.size = part.nbytes
        Chunk.total += self.size

    def __del__(self) -> None:
        type(self).total -= self.size

    def equals(self, part: Any) -> bool:
        return self.data.startswith(part) if type(self.data) is bytes else are_equal(self.data, part)

    def write_to(self, part: Any) -> None:
        part[...] = memoryview(self.data) if type(self.data) is bytes else self.data


def _header(array: Any) -> tuple[Any, ...]:
    return array.shape, array.strides, array.dtype, array.dtype.names, array.flags.writeable


HEADER = Shape(_header)


def flat(array: Any) -> Any:
    """Its objects, or else its bytes, in the order of memory."""
    items = sys.modules["numpy"].asarray(array).ravel("K")
    return items if items.dtype.hasobject else items.view("u1")


def are_equal(first: Any, second: Any) -> bool:
    """For flat arrays: bit by bit, and objects by identity."""
    numpy = sys.modules["numpy"]
    if first.nbytes != second.nbytes or not first.nbytes:
        return first.nbytes == second.nbytes
    word = "u1" if first.nbytes % 8 else "u8"
    return bool((numpy.frombuffer(first, word) == numpy.frombuffer(second, word)).all())


class Memory(Record):
    """For an array that owns its memory. With no room for a copy there is a hash, which can only tell of a change."""

    __slots__ = ("header", "chunks", "digest")
    # Those with copies, the least recently used first.
    guarded: WeakKeyDictionary[Memory, None] = WeakKeyDictionary()

    def __init__(self, array: Any) -> None:
        self.header = _header(array)
        self.chunks: list[Chunk | None] = []
        self.digest = b""
        super().__init__(array, changeable(flat(array)) if array.dtype.hasobject else ())

    @property
    def size(self) -> int:
        return self.obj.nbytes

    @property
    def has_copy(self) -> bool:
        return all(self.chunks) if self.chunks else not self.obj.nbytes

    def follow(self, earlier: Record) -> None:
        super().follow(earlier)
        if isinstance(earlier, Memory) and earlier.header == self.header and earlier.has_copy:
            self.chunks = [old if old and old.equals(part) else None
                           for old, part in zip(earlier.chunks, self._parts())]

    def copy(self, limit: int) -> bool:
        """While it is live. False if that would take all copies above `limit` bytes."""
        Memory.guarded.pop(self, None)
        Memory.guarded[self] = None
        if self.has_copy:
            return True
        parts = self._parts()
        chunks = self.chunks or [None] * len(parts)
        if Chunk.total + sum(part.nbytes for part, chunk in zip(parts, chunks) if not chunk) > limit:
            return False
        try:
            self.chunks = [chunk or Chunk(part) for part, chunk in zip(parts, chunks)]
        except MemoryError:
            return False
        return True

    def guard(self, limit: int) -> None:
        """Before a run that can reach it. The objects in an array have records of their own, and so need a copy."""
        if not self.copy(sys.maxsize if self.children else limit) and not self.digest:
            self.digest = self._hash()

    def matches(self) -> bool:
        if _header(self.obj) != self.header:
            return False
        if not self.has_copy:
            return not self.digest or self._hash() == self.digest
        return all(chunk.equals(part) for chunk, part in zip(self.chunks, self._parts()) if chunk)

    def can_return(self) -> bool:
        # A mapped file is not ours to write.
        return self.has_copy and _header(self.obj) == self.header and self.obj.base is None and self.header[-1]

    def put_back(self) -> None:
        if not self.can_return():
            raise ValueError("the array has been reshaped")
        live = self.history and self.history.live()
        there = live.chunks if isinstance(live, Memory) and live.chunks else [None] * len(self.chunks)
        for chunk, old, part in zip(self.chunks, there, self._parts()):
            if chunk and chunk is not old:
                chunk.write_to(part)

    def _parts(self) -> list[Any]:
        items = flat(self.obj)
        step = CHUNK_BYTES // items.itemsize
        return [items[at:at + step] for at in range(0, len(items), step)]

    def _hash(self) -> bytes:
        digest = hashlib.sha256()
        for part in self._parts():
            if part.dtype.hasobject:
                pickler = pickle.Pickler(Hashing(digest), 5)
                pickler.fast = True
                pickler.dump(part.tolist())
            else:
                digest.update(part)
        return digest.digest()


class Hashing:
    """A file for pickle."""

    def __init__(self, digest: Any) -> None:
        self.write = digest.update


def drop_idle_copies(keep: set[Memory], most: int = MAX_IDLE_BYTES) -> None:
    idle = [each for each in Memory.guarded if each not in keep and each.is_live]
    held = sum(each.size for each in idle)
    for each in idle:
        if held <= most:
            break
        held -= each.size
        each.chunks = []
        del Memory.guarded[each]


def of_array(array: Any) -> Record | None:
    """None where the memory cannot be read as it is."""
    numpy = sys.modules["numpy"]
    owner = array.base
    # `as_strided` puts an object of its own between a view and its array.
    while owner is not None and not isinstance(owner, (numpy.ndarray, memoryview)) and hasattr(owner, "base"):
        owner = owner.base
    if isinstance(owner, memoryview):
        owner = owner.obj
    if isinstance(owner, (numpy.ndarray, bytes, bytearray)) or (owner is not None and not array.flags.writeable):
        return Value(array, HEADER, (owner,) if isinstance(owner, (numpy.ndarray, bytearray)) else ())
    is_dense = owner is None or array.flags.c_contiguous or array.flags.f_contiguous
    return Memory(array) if is_dense and (array.dtype == object or not array.dtype.hasobject) else None


def _generator_state(generator: Any) -> Any:
    return generator.state if hasattr(generator, "state") else generator.get_state(legacy=False)


def _set_generator_state(generator: Any, contents: tuple[Any, ...]) -> None:
    state = pickle.loads(contents[0])
    setattr(generator, "state", state) if hasattr(generator, "state") else generator.set_state(state)


GENERATOR = Shape(lambda generator: (pickle.dumps(_generator_state(generator)),), _set_generator_state)


def of_generator(generator: Any) -> Record:
    if hasattr(generator, "bit_generator"):
        return Record(generator, (generator.bit_generator,))
    if not hasattr(generator, "state"):
        return Value(generator, GENERATOR)
    # Its sequence of seeds counts the generators that were spawned from it.
    name = "seed_seq" if hasattr(generator, "seed_seq") else "_seed_seq"
    if not private_names.has_all("numpy", generator, name):
        return Opaque(generator, ())
    return Value(generator, GENERATOR, (getattr(generator, name),))
