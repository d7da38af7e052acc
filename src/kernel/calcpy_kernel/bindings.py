"""The objects that cells have bound to shared names. The engine refers to each by a handle."""
from __future__ import annotations

from itertools import count
from types import ModuleType

from . import modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterable

IMMUTABLE = {int, float, complex, bool, str, bytes, range, type(None)}


class Binding:
    def __init__(self, handle: int, value: Any, frozen: bool) -> None:
        self.handle = handle
        self.value = value
        library = isinstance(value, ModuleType) and not modules.is_users(value.__name__)
        # Using it can have no effect on other cells.
        self.inert = library or type(value) in IMMUTABLE
        self.mutable = not (frozen or self.inert)
        self.holds_code = False
        self.print: object = None
        # The bindings that may share parts with this one, itself included.
        self.family = {self}
        if self.mutable:
            self.has_changed()

    def has_changed(self) -> bool:
        from .fingerprint import fingerprint

        before = self.print
        self.print, self.holds_code = fingerprint(self.value)
        return self.print is None or self.print != before


class Bindings:
    def __init__(self) -> None:
        self.by_handle: dict[int, Binding] = {}
        self._by_cell: dict[int, list[Binding]] = {}
        self._handles = count(1)

    def add(self, cell: int, value: Any, frozen: bool = False) -> Binding:
        binding = Binding(next(self._handles), value, frozen)
        self.by_handle[binding.handle] = binding
        self._by_cell.setdefault(cell, []).append(binding)
        return binding

    def drop(self, cell: int) -> None:
        for binding in self._by_cell.pop(cell, ()):
            del self.by_handle[binding.handle]
            binding.family.discard(binding)


def mutated(inputs: list[Binding], assigned_into: list[Binding]) -> list[Binding]:
    """What a run changed: some of its inputs and, through shared parts, others of their families."""
    changed = {each for each in inputs if each.mutable and each.has_changed()}
    changed.update(each for each in assigned_into if each.mutable)
    relatives = {relative for each in changed for relative in each.family}.difference(inputs)
    return [*changed, *(each for each in relatives if each.has_changed())]


def relate(bindings: Iterable[Binding]) -> None:
    families = {id(each.family): each.family for each in bindings if each.mutable}
    largest = max(families.values(), key=len, default=set())
    for family in families.values():
        if family is not largest:
            largest |= family
            for member in family:
                member.family = largest
