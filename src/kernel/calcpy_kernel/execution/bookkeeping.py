"""What a network client notes about its own traffic is no change of the variable that holds it.

Otherwise a cell that only reads through the client would give a new input to a cell below that writes through it.
A client is any object whose methods have sent something. Its *bookkeeping* is its connection and its counts of
requests. All else in it, such as what it has fetched, follows the notebook's order as usual.
"""
from __future__ import annotations

import dis
import io
from collections import Counter
from enum import Enum
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any
from weakref import WeakKeyDictionary

from ..importing import modules
from ..outside import clients
from ..outside.visit import Sender, Visit
from ..state.records import DICT, MISSING, Contents, Opaque, Record, pairs
from ..state.snapshots import Snapshot

# For the record of each client's attributes: a place that stands for its bookkeeping.
_places: WeakKeyDictionary[Record, str] = WeakKeyDictionary()


def overlook(visit: Visit, inputs: list[Snapshot]) -> None:
    """Brings the records of the run's inputs up to date with the bookkeeping, so that it shows as no change."""
    for snapshot in inputs:
        for record, place in list(_places.items()):
            if id(record.obj) in snapshot.records:
                visit.use(place)
        for key, sender in list(visit.senders.items()):
            own = getattr(sender.client, "__dict__", None) if key in snapshot.records else None
            record = snapshot.records.get(id(own))
            if isinstance(record, Contents) and record.shape is DICT:
                _overlook_streams(record, snapshot)
                if _overlook_attributes(record, sender):
                    # A cell below may show the count.
                    visit.use(_places.setdefault(record, f"~client:{id(record.obj)}")).changes = True


def _overlook_attributes(record: Contents, sender: Sender) -> bool:
    old = dict(pairs(record.contents))
    noted = {name: value for name, value in record.obj.items()
             if old.get(name, MISSING) is not value and _is_bookkeeping(sender, name, old.get(name), value)}
    old.update(noted)
    record.contents = DICT.read(old)
    return bool(noted)


def _overlook_streams(record: Record, snapshot: Snapshot) -> None:
    """Any use of a socket's buffered file would count as a change, since it does not show its state."""
    for child in filter(_is_connection, record.children):
        stream = snapshot.records.get(id(child))
        if type(stream) is Opaque:
            stream.__class__ = Record  # type: ignore[assignment]


def _is_bookkeeping(sender: Sender, name: str, old: Any, new: Any) -> bool:
    if _is_connection(new):
        return True
    is_library = not modules.is_users(type(sender.client).__module__)
    if type(old) is int and type(new) is int:
        return 0 < new - old <= sender.sends and _is_count(sender, name, is_library)
    # Such as whether it is open, or when it was last used.
    return is_library and name.startswith("_") and isinstance(new, (bool, float, Enum))


def _is_connection(value: Any) -> bool:
    if isinstance(value, io.IOBase):
        raw = getattr(getattr(value, "buffer", value), "raw", value)
        return type(raw).__name__ == "SocketIO" or type(value) is io.BufferedRWPair
    return clients.is_client(type(value))


def _is_count(sender: Sender, name: str, is_library: bool) -> bool:
    """A number that goes into the requests, such as that of a page, is none. A library may number its requests."""
    members = (each for kind in type(sender.client).__mro__ for each in vars(kind).values())
    methods = [each.__code__ for each in members if isinstance(each, FunctionType)]
    if not any(_uses(code)[0][name] for code in methods):
        return False
    others = sender.methods - sender.innermost if is_library else sender.methods
    return all(_uses(code)[0][name] == _uses(code)[1][name] for code in others)


@lru_cache(256)
def _uses(code: CodeType) -> tuple[Counter[str], Counter[str]]:
    """How often the code adds a constant to each attribute, and how often it reads it, also for that."""
    steps = list(dis.get_instructions(code))
    added: Counter[str] = Counter()
    read: Counter[str] = Counter()
    for at, step in enumerate(steps):
        if step.opname == "LOAD_ATTR":
            read[step.argval] += 1
            is_stored = any(each.opname == "STORE_ATTR" and each.argval == step.argval for each in steps[at:at + 5])
            added[step.argval] += is_stored and steps[at + 1].opname in ("LOAD_CONST", "LOAD_SMALL_INT")
    return added, read
