"""The tables and other objects that live only as long as a connection: all of a database in memory, or TEMP ones.

Each cell that changes them passes on a new *version*. Going back to an earlier one is possible if the cells between
have only added objects, which are then dropped. Any other earlier version is lost, and its cell has to run again.
"""
from __future__ import annotations

from typing import Any, Callable, NamedTuple

from ..base.errors import Abandoned
from .sql import TRANSACTION, Statement
from .visit import Visit, current, weakly


class Item(NamedTuple):
    """An object of the database."""

    kind: str
    name: str
    # The statement that removes it.
    drop: str


class Version:
    def __init__(self, earlier: Version | None, items_before: list[Item]) -> None:
        self.earlier = earlier
        self.items_before = items_before
        self.names_before = {item.name for item in items_before}
        # Its handle and its cell, by which the engine knows it.
        self.known_as: list[int] = []
        self.has_only_added = True
        self.has_dropped = False

    def __reduce__(self) -> Any:
        raise TypeError("a version does not hold its tables, so it has no fingerprint")


class Contents:
    def __init__(self, name: str, items: Callable[[Any], list[Item]], run: Callable[[Any, str], object]) -> None:
        """`items` lists the objects through a connection, and `run` executes a statement there."""
        self.name, self._items, self._run = name, items, run
        self._version: Version | None = None
        # The connection through which the current run has changed them.
        self._changed_through = weakly(None)
        self._made_in = current()

    def enter(self, visit: Visit, connection: Any) -> None:
        """Makes them what the cells above have left."""
        wanted = visit.state(self.name)
        undone = []
        version = self._version
        while version and version is not wanted:
            undone.append(version)
            version = version.earlier
        if version is not wanted:
            visit.lost.append(wanted)
            visit.is_incomplete = visit.is_abandoned = True
            raise Abandoned
        if undone:
            visit.lost += undone
            # If this is interrupted, the next run starts from nothing.
            self._version = Version(None, [])
            self._drop_all_but(undone[-1].items_before if wanted else [], connection)
            self._version = wanted

    def prepare(self, visit: Visit, connection: Any) -> Version:
        """The version that the run's changes go into. Call it before each change."""
        if self in visit.changed and self._version:
            return self._version
        return Version(self._version, self._items(connection))

    def changed(self, visit: Visit, connection: Any, version: Version, statement: Statement) -> None:
        self._version, self._changed_through = version, weakly(connection)
        visit.changed.add(self)
        version.has_dropped |= statement.verb in ("drop", "detach")
        may_reach_others = any(item.kind in ("trigger", "sequence") for item in version.items_before)
        is_addition = statement.verb == "attach" or (
            statement.kind != TRANSACTION and statement.target and statement.target not in version.names_before
            and not may_reach_others and "cascade" not in statement.words)
        if version.has_only_added and not is_addition:
            version.has_only_added = False
            self._lose_before(version, visit)

    def lose_all(self, visit: Visit) -> None:
        """The connection has been closed."""
        self._lose_before(Version(self._version, []), visit)
        self._version = None
        visit.changed.discard(self)

    def pass_on(self, visit: Visit) -> None:
        version, connection = self._version, self._changed_through()
        if self._made_in is visit and (connection is None or not visit.keeps):
            return  # No other cell can use it.
        if version and version.has_only_added and version.has_dropped and self._is_as_before(version, connection):
            self._version = version.earlier
        else:
            visit.states[self.name] = version

    def _is_as_before(self, version: Version, connection: Any) -> bool:
        try:
            return self._items(connection) == version.items_before
        except Exception:
            return False  # The connection is closed, or its transaction has failed.

    @staticmethod
    def _lose_before(version: Version, visit: Visit) -> None:
        earlier, version.earlier = version.earlier, None
        while earlier:
            visit.lost.append(earlier)
            earlier = earlier.earlier

    def _drop_all_but(self, kept: list[Item], connection: Any) -> None:
        """An object that others depend on can be dropped only after them, so those that fail are tried again."""
        left = [item for item in self._items(connection) if item not in kept]
        while left:
            errors = {}
            for item in left:
                try:
                    self._run(connection, item.drop)
                except Exception as error:
                    errors[item] = error
            if len(errors) == len(left):
                raise errors[left[0]]
            left = list(errors)
