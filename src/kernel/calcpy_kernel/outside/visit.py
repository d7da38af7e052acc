"""A *visit* is all that one run does outside its variables. The hooks in this package report to the current one.

What a connection holds, such as the tables of a database in memory, passes from cell to cell as variables whose names
start with "~". A write to the outside world cannot be taken back, so it first needs the engine's leave.
"""
from __future__ import annotations

import os
from _thread import get_ident
from _weakref import ref
from _weakrefset import WeakSet

from ..base.errors import Abandoned
from ..importing import audit, imports

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Protocol

    class Passed(Protocol):
        """State that a run has changed, and that it passes on to the cells below."""

        def pass_on(self, visit: Visit) -> None: ...

    class Host(Protocol):
        def library_state(self, name: str) -> Any: ...
        def seek(self, names: list[str], /) -> None: ...
        def ask_to_write(self, what: str) -> None: ...


class Use:
    """See `PlaceUse` in `src/notebook/outside/place-use.ts`."""

    def __init__(self) -> None:
        self.reads: set[str] = set()
        self.writes: set[str] = set()
        self.resets: set[str] = set()
        self.changes = False


class Sender:
    """An object whose methods have sent something over the network."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.sends = 0
        # The code of those methods, and of the innermost ones among them.
        self.methods: set[Any] = set()
        self.innermost: set[Any] = set()


class Visit:
    def __init__(self, host: Host, guard: Callable[..., Any], keeps: bool) -> None:
        """`guard` calls a function so that Stop cannot interrupt it. `keeps`: the run is not one of a filled column."""
        self._host, self._guard, self.keeps = host, guard, keeps
        self._may_write = False
        self.uses: dict[str, Use] = {}
        # What it has first written to, in words for the user.
        self.wrote = ""
        # The states that are as this run should see them, and the statements that need no further look.
        self.entered: set[Any] = set()
        self.changed: WeakSet[Passed] = WeakSet()
        self.has_failed = False
        # The objects whose methods have sent something, by their ids.
        self.senders: dict[int, Sender] = {}
        # For each database of SQLite or DuckDB, the tables that it has read.
        self.tables_read: dict[Any, set[str]] = {}
        # The names of the states that it has read data from.
        self.inputs: set[str] = set()
        # Filled by `end`: the values that it passes on, and those among them that are objects of the user's.
        self.states: dict[str, Any] = {}
        self.objects: dict[str, Any] = {}
        # Values of earlier runs that cannot be brought back.
        self.lost: list[Any] = []
        # It could not go on, because it needed one of those.
        self.is_incomplete = False
        # It has been told to end, because a state that it needs is not ready.
        self.is_abandoned = False

    def state(self, name: str) -> Any:
        """The value that the cells above have left, or None. The cell depends on it from now on."""
        try:
            return self._guard(self._host.library_state, name)
        except Abandoned:
            self.is_abandoned = True
            raise

    def seek(self, names: list[str]) -> None:
        """Puts those that are variables of the cells above into the namespace."""
        self._guard(self._host.seek, names)

    def use(self, place: str) -> Use:
        return self.uses.get(place) or self.uses.setdefault(place, Use())

    def ask_to_write(self, what: str) -> None:
        """Ends the run if it is not its turn yet."""
        if not self._may_write:
            self._guard(self._host.ask_to_write, what)
            self._may_write = True

    def has_written(self, place: str, what: str) -> None:
        self.use(place).changes = True
        self.wrote = self.wrote or what

    def end(self, reply: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Gives `states` and `objects`."""
        self.has_failed = "failure" in reply
        for each in list(self.changed) if self.changed else ():
            each.pass_on(self)
        self.entered.clear()
        self.senders.clear()
        self.tables_read.clear()
        if self.is_incomplete:
            reply["incomplete"] = True
        if self.wrote:
            reply["wrote"] = self.wrote
        if self.uses:
            reply["places"] = [
                {"place": place, "changes": use.changes, "reads": sorted(use.reads), "writes": sorted(use.writes),
                 "resets": sorted(use.resets)} for place, use in self.uses.items()]
        # Connections and cursors remember their last visit, and must not keep the run's objects alive.
        passed, self.states, self.objects = (self.states, self.objects), {}, {}
        del self._host, self._guard
        return passed


running: Visit | None = None
# The threads that are inside a hooked call. What a driver does to carry that out is not reported again.
inside: set[int] = set()


def current() -> Visit | None:
    """None if what happens now is no part of a cell's run."""
    thread = get_ident()
    if not running or thread in inside or thread in audit.aside or thread in imports.in_library:
        return None
    return running


def _leave_to_parent() -> None:
    global running
    running = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)


def weakly(connection: Any) -> Callable[[], Any]:
    """A connection that the user's code has let go of must end, and free its locks."""
    try:
        return ref(connection)
    except TypeError:
        return lambda: None


def unreported(function: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
    thread = get_ident()
    if thread in inside:
        return function(*args, **options)
    inside.add(thread)
    try:
        return function(*args, **options)
    finally:
        inside.discard(thread)
