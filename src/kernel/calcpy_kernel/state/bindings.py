"""The objects that cells have bound to shared names, and the states in which cells have left them.

The engine refers to an object by a handle, and to one of its states by the cell that left it so.
"""
from __future__ import annotations

from itertools import count
from types import ModuleType

from ..importing import modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterable

    from .origins import Origin
    from .records import History
    from .snapshots import Snapshot

IMMUTABLE = {int, float, complex, bool, str, bytes, range, type(None)}


def is_inert(value: Any) -> bool:
    """Using it can have no effect on other cells."""
    return type(value) in IMMUTABLE or (isinstance(value, ModuleType) and not modules.is_users(value.__name__))


class Family:
    """Bindings that may share parts."""

    def __init__(self, member: Binding) -> None:
        self.members = {member}
        # The cells that only rearranged its frames, which was then undone. See `frame_records.py`.
        self.rearrangers: set[int] = set()
        # A change has been made that a view might see, so rearranging counts as a change too.
        self.is_overwritten = False


class Binding:
    def __init__(self, handle: int, value: Any) -> None:
        self.handle = handle
        self.value = value
        # Empty for what cannot change.
        self.states: dict[int, Snapshot] = {}
        self.has_lost_states = False
        # By the cell that made it, and then by those that changed it.
        self.origins: dict[int, Origin] = {}
        self.family = Family(self)

    def described(self, cell: int) -> tuple[int, bool]:
        """Its handle, and whether it holds code."""
        return self.handle, cell in self.states and self.states[cell].holds_code


class Bindings:
    def __init__(self) -> None:
        self.by_handle: dict[int, Binding] = {}
        self.names: set[str] = set()
        # For each state that a later cell has replaced: the bytes that only it keeps, and that later cell.
        self.replaced: dict[tuple[Binding, int], tuple[int, int]] = {}
        self.seconds: dict[int, float] = {}
        self._owned: dict[int, list[Binding]] = {}
        self._left: dict[int, list[tuple[Binding, int]]] = {}
        self._written: dict[int, list[History]] = {}
        self._on_drop: dict[int, list[Callable[[], object]]] = {}
        self._handles = count(1)

    def add(self, cell: int, value: Any) -> Binding:
        binding = Binding(next(self._handles), value)
        self.by_handle[binding.handle] = binding
        self._owned.setdefault(cell, []).append(binding)
        return binding

    def add_state(self, cell: int, binding: Binding, old_cell: int, state: Snapshot, replaced_bytes: int) -> None:
        binding.states[cell] = state
        if old_cell == cell:
            return  # A live cell has changed it once more.
        self._left.setdefault(cell, []).append((binding, old_cell))
        if old_cell in binding.states:
            self.replaced[binding, old_cell] = replaced_bytes, cell

    def add_writer(self, cell: int, history: History, serial: int) -> None:
        if cell not in history.writers:
            self._written.setdefault(cell, []).append(history)
        history.writers[cell] = serial

    def lose(self, binding: Binding, cell: int) -> None:
        del binding.states[cell]
        binding.has_lost_states = True
        self.replaced.pop((binding, cell), None)

    def on_drop(self, cell: int, action: Callable[[], object]) -> None:
        self._on_drop.setdefault(cell, []).append(action)

    def drop(self, cell: int) -> None:
        self.seconds.pop(cell, None)
        for action in self._on_drop.pop(cell, ()):
            action()
        for history in self._written.pop(cell, ()):
            history.writers.pop(cell, None)
        for binding, old_cell in self._left.pop(cell, ()):
            binding.states.pop(cell, None)
            binding.origins.pop(cell, None)
            self.replaced.pop((binding, cell), None)
            if self.replaced.get((binding, old_cell), (0, 0))[1] == cell:
                del self.replaced[binding, old_cell]
        for binding in self._owned.pop(cell, ()):
            self.discard(binding)

    def hand_over(self, old: int, new: int) -> None:
        """The objects that one cell has made are another's from now on. What it did to others' objects is forgotten."""
        owned = self._owned.pop(old, [])
        for binding in owned:
            for by_cell in (binding.states, binding.origins):
                if old in by_cell:
                    by_cell[new] = by_cell.pop(old)  # type: ignore[assignment]
            self.replaced.pop((binding, old), None)
        self.drop(old)
        self._owned.setdefault(new, []).extend(owned)

    def disown(self, cell: int, handle: int) -> None:
        """For one that a live cell has replaced."""
        binding = self.by_handle.get(handle)
        if binding is not None and binding in self._owned.get(cell, ()):
            self._owned[cell].remove(binding)
            self.discard(binding)

    def discard(self, binding: Binding) -> None:
        self.by_handle.pop(binding.handle, None)
        binding.family.members.discard(binding)
        if any(state.holds_code for state in binding.states.values()):
            from .snapshots import forget_classes

            forget_classes()
        for cell in binding.states:
            self.replaced.pop((binding, cell), None)
        binding.states.clear()
        binding.value = None


def relate(bindings: Iterable[Binding]) -> Family | None:
    families = {each.family for each in bindings}
    largest = max(families, key=lambda each: len(each.members), default=None)
    for family in families:
        if largest and family is not largest:
            largest.members |= family.members
            largest.rearrangers |= family.rearrangers
            largest.is_overwritten |= family.is_overwritten
            for member in family.members:
                member.family = largest
    return largest
