"""The changeable objects of one run: puts them in the state that its cell should see, and finds what it changed.

A state is put back in place, so aliases and views stay right. Where that cannot be done the state is lost, and the
engine runs the cell that made it again.
"""
from __future__ import annotations

import os
from typing import Any, Callable

from ..base.errors import CIRCULAR, Abandoned, CalcError
from . import array_records, frame_records
from .array_records import Chunk, Memory
from .bindings import Binding, Bindings, Family, is_inert, relate
from .records import History, Joint, Opaque, Record
from .snapshots import Records, Snapshot, capture

LIMIT = int(os.environ.pop("CALCPY_HISTORY_LIMIT", "") or 1 << 31)
# The cells whose rearranging of frames has turned out to matter.
_exact: set[int] = set()


class Objects:
    def __init__(self, bindings: Bindings, cell: int) -> None:
        self._bindings, self._cell = bindings, cell
        # Each with the cell whose state it is in.
        self.inputs: dict[Binding, int] = {}
        self._records: Records = {}
        self._arrays: set[Memory] = set()
        self._changed: Records = {}
        # Records that have given way to others, and cannot be put back.
        self._gone: list[Record] = []
        self.is_incomplete = False

    def holds(self, obj: object) -> bool:
        return id(obj) in self._records

    def can_take_without_loss(self, binding: Binding, cell: int) -> bool:
        """Whether the state that the object is in now could be put back afterwards."""
        state = binding.states.get(cell)
        histories = [each.history for each in state.records.values() if not each.is_live] if state else []
        live = [history and history.live() for history in histories]
        return all(not each or (not isinstance(each, Memory) and each.can_return()) for each in live)

    def take(self, binding: Binding, cell: int, guards: bool = True) -> None:
        """Raises `Abandoned` if that state has been lost meanwhile. Without `guards`, it must only be read."""
        if binding in self.inputs or not (binding.states or binding.has_lost_states):
            return
        self.inputs[binding] = cell
        state = binding.states.get(cell)
        displaced = [each for each in state.records.values() if each.history and not each.is_live] if state else []
        if any(id(each.obj) in self._records for each in displaced):
            del self.inputs[binding]
            raise CalcError("Circular reference: the cell uses an object as two different cells left it", CIRCULAR)
        if not state or not self._put_back(displaced, state):
            self.is_incomplete = True
            raise Abandoned
        self._records = {**state.records, **self._records} if self._records else dict(state.records)
        if not guards:
            return
        self._arrays.update(state.arrays)
        if not all(each.has_copy for each in state.arrays):
            array_records.drop_idle_copies(self._arrays, self._room(sum(each.size for each in state.arrays)))
        for each in state.arrays:
            each.guard(LIMIT)

    def take_new(self, binding: Binding, cell: int) -> None:
        """For an object that has been made during the run, and that later runs are to find as it is now."""
        binding.states[cell] = Snapshot(capture([binding.value], dict(self._records), {}))
        self.take(binding, cell)

    def _room(self, wanted: int) -> int:
        return array_records.MAX_IDLE_BYTES if Chunk.total + wanted <= LIMIT else 0

    def _put_back(self, displaced: list[Record], state: Snapshot) -> bool:
        for record in sorted(displaced, key=lambda each: each.hashes):
            live = record.history and record.history.live()
            if live and not (live.copy(LIMIT) if isinstance(live, Memory) else True):
                self._gone.append(live)
            try:
                record.put_back()
            except Exception:
                self._gone += [record, *([live] if live else [])]
                return False
            record.become_live()
            if live and not live.can_return():
                self._gone.append(live)
        for record in state.records.values() if displaced and state.frames else ():
            if isinstance(record, frame_records.Part):
                record.forget()
        return True

    def undoing(self) -> Callable[[], None]:
        """For a use that belongs to no cell. The function that it gives takes back what has been changed by then."""
        records = [*self._records.values()]

        def undo() -> None:
            changed = [each for each in records if each.is_live and _is_seen_changed(each)]
            for record in sorted(changed, key=lambda each: each.hashes):
                if record.history:
                    record.history.live = lambda: None
                try:
                    record.put_back()
                    record.become_live()
                except Exception:
                    self._gone.append(record)
            for record in records if changed else ():
                if isinstance(record, frame_records.Part):
                    record.forget()
            # The engine hears of a lost state when a run needs it.
            self.report_losses({})

        return undo

    def find_changes(self, may_hold_columns: bool) -> None:
        """After the run."""
        for binding, cell in self.inputs.items():
            for frame in binding.states[cell].frames if cell in binding.states else ():
                frame_records.prune(frame.obj, self._records, may_hold_columns)
        self._changed = {key: each for key, each in self._records.items() if not each.matches()}

    def is_changed(self, binding: Binding) -> bool:
        state = binding.states.get(self.inputs[binding])
        return bool(state and any(key in state.records for key in self._changed))

    def finish(self, made: list[Binding], assigned_into: list[Binding], keeps: bool,
               visible: Callable[[list[int]], list[list[int]]], reply: dict[str, Any]) -> None:
        """`made` are the cell's new bindings. `visible` asks in which states the cell sees other objects."""
        made = [each for each in made if not is_inert(each.value)]
        family = relate([*self.inputs, *made]) if made or self._changed else None
        if family and self._changed:
            self._sort_out_rearranging(family, keeps, reply)
        changed = self._changed
        for record in changed.values():
            record.history = record.history or History()
            record.history.live = lambda: None
        self._gone += [each for each in changed.values() if not each.can_return()]
        mutated = {each: cell for each, cell in self.inputs.items() if each in assigned_into or self.is_changed(each)}
        related = [each for each in family.members if self._may_overlap(each)] if family and changed else []
        if keeps:
            others = [each.handle for each in related if each not in self.inputs]
            seen = visible(others) if others else []
            self._add_states(made, mutated, {self._bindings.by_handle[handle]: cell for handle, cell in seen}, reply)
        else:
            reply["mutated"] = [[each.handle, False] for each in mutated]
        if related:
            reply["related"] = [each.handle for each in related]
        self.report_losses(reply)

    def _may_overlap(self, binding: Binding) -> bool:
        return binding.has_lost_states or any(
            key in state.records for state in binding.states.values() for key in self._changed)

    def _sort_out_rearranging(self, family: Family, keeps: bool, reply: dict[str, Any]) -> None:
        changed = list(self._changed.values())
        only_rearranged = all(map(frame_records.is_rearranged, changed))
        if not only_rearranged and not family.is_overwritten:
            family.is_overwritten = any(map(frame_records.may_reach_views, changed))
        has_views = len(family.members) > 1 or any(type(each.value).__name__ != "DataFrame" for each in family.members)
        if has_views and family.is_overwritten and family.rearrangers:
            _exact.update(family.rearrangers)
            reply["redo"] = sorted(family.rearrangers - {self._cell})
            family.rearrangers.clear()
        if only_rearranged and not (keeps and (self._cell in _exact or (has_views and family.is_overwritten))):
            for record in changed:
                record.put_back()
            if keeps:
                family.rearrangers.add(self._cell)
            self._changed = {}

    def _add_states(self, made: list[Binding], mutated: dict[Binding, int], relatives: dict[Binding, int],
                    reply: dict[str, Any]) -> None:
        bindings, cell, changed = self._bindings, self._cell, self._changed
        known = {key: each for key, each in self._records.items() if key not in changed} if changed else self._records
        before = {binding: binding.states.get(old) for binding, old in {**self.inputs, **relatives}.items()}
        same = {id(each.value): before[each] for each in self.inputs if not self.is_changed(each)}
        states = {}
        for binding in [*mutated, *made]:
            state = same.get(id(binding.value)) or Snapshot(capture([binding.value], known, changed))
            states[binding] = same[id(binding.value)] = state
        # Only now is every array known that one of them may have been made from.
        completed = {state: state.with_lenders(known) for state in set(states.values())}
        states = {binding: completed[state] for binding, state in states.items()}
        for binding in relatives:
            old = before[binding]
            reached = [each.obj for key, each in changed.items() if old and key in old.records]
            if old and reached:
                states[binding] = Snapshot({**old.records, **capture(reached, known, changed)})
        for binding, state in states.items():
            if binding in made:
                binding.states = {cell: state} if state.records else {}
            else:
                old_cell = relatives.get(binding) or self.inputs[binding]
                bindings.add_state(cell, binding, old_cell, state, _bytes_only_in(before[binding], state))
        for key, record in changed.items():
            # An object that is out of reach now has no new record, but other states still hold the old one.
            later = known.get(key) or capture([record.obj], known, changed).get(key)
            if later and record.history:
                bindings.add_writer(cell, record.history, later.serial)
        reply["mutated"] = [[each.handle, state.holds_code] for each, state in states.items() if each not in made]
        overwriters = {each for state in set(states.values()) for each in self._later_writers(state)}
        if overwriters - {cell}:
            reply["overwriters"] = sorted(overwriters - {cell})

    def _later_writers(self, state: Snapshot) -> list[int]:
        """Cells that have changed a part of it, and could not know that this cell holds that part."""
        found = []
        for key, record in state.records.items():
            if record.history:
                serial = self._changed.get(key, record).serial
                for writer, written in reversed(record.history.writers.items()):
                    if written <= serial:
                        break
                    found.append(writer)
        return found

    def report_losses(self, reply: dict[str, Any]) -> None:
        bindings = self._bindings
        members = {member for each in self.inputs for member in each.family.members} if self._gone else ()
        lost = [(each, cell) for each in members for cell, state in each.states.items()
                if any(state.records.get(id(record.obj)) is record for record in self._gone)]
        for binding, cell in lost:
            bindings.lose(binding, cell)
        lost += [(each, cell) for each, cell in self.inputs.items() if self.is_incomplete and cell not in each.states]
        if self.is_incomplete:
            reply["incomplete"] = True
        has_grown = bool(self._changed)
        self._records, self._changed, self._gone = {}, {}, []
        if has_grown:
            lost += self._keep_within_limit()
        if lost:
            reply["lost"] = [[each.handle, cell] for each, cell in lost]

    def _keep_within_limit(self) -> list[tuple[Binding, int]]:
        """Gives up the earlier states that are quickest to make again."""
        bindings, lost = self._bindings, []
        kept = sum(size for size, _ in bindings.replaced.values())
        if kept + Chunk.total > LIMIT:
            self._arrays = set()
            array_records.drop_idle_copies(set(), 0)
        if kept + Chunk.total > LIMIT:
            for key in sorted(bindings.replaced, key=lambda each: bindings.seconds.get(each[1], 0)):
                if kept + Chunk.total <= LIMIT * 0.9:
                    break
                kept -= bindings.replaced[key][0]
                bindings.lose(*key)
                lost.append(key)
        return lost


def _bytes_only_in(old: Snapshot | None, new: Snapshot) -> int:
    """Copies of arrays are counted apart."""
    return sum(
        record.size for key, record in (old.records.items() if old and old is not new else ())
        if new.records.get(key) is not record and not (key in new.records and isinstance(record, Memory)))


def _is_seen_changed(record: Record) -> bool:
    parts = record.parts if isinstance(record, Joint) else [record]
    return not all(isinstance(each, Opaque) or each.matches() for each in parts)
