"""What is known of each connection, cursor and relation: its database, and the rows that it has yet to give.

Those rows pass from cell to cell like a variable. They are brought back by running the query again.
"""
from __future__ import annotations

from contextlib import suppress
from functools import partial
from itertools import repeat
from typing import Any, Callable, Iterator, NamedTuple
from weakref import ref

from ..base.errors import CalcError
from .database import Database, new_name
from .visit import Visit, current, unreported, weakly

PREFIX = "~rows"
ATTRIBUTES = ("description", "rowcount", "lastrowid")
FETCHES = ("fetchone", "fetchmany", "fetchall", "__next__")
MAX_STEPS = 1000
CANNOT_REPEAT = ("These rows belong to a statement of another cell, and CalcPy cannot fetch them again. "
                 "Fetch them in that cell, into a list")
Step = Callable[[Any], object]


class Rows(NamedTuple):
    # The query and the fetches so far. None if they cannot be repeated.
    steps: tuple[Step, ...] | None
    attributes: dict[str, Any]


class Link:
    def __init__(self, owner: Any, database: Database) -> None:
        self.database = database
        # The user's objects that it reads when it is fetched from.
        self.frames: tuple[Any, ...] = ()
        # How it is brought to its start, if it has a query of its own.
        self.restart: Step | None = None
        self._name = ""
        self._steps: list[Step] | None = []
        # The rows as a cell has left them, if they still are so.
        self._left: Rows | None = None
        self._visit: Visit | None = None
        self.made_in = current()
        self._key = id(owner)
        try:
            self._owner: Callable[[], Any] = ref(owner, partial(_forget, _links, _changed, self._key))
            _links[self._key] = self
        except TypeError:
            self._owner = weakly(None)

    @property
    def has_rows(self) -> bool:
        return self._steps != []

    def started(self, visit: Visit, query: Step | None) -> None:
        """It is about to execute a statement. `query` does so again, if that only reads."""
        self._steps, self._left = [query] if query else None, None
        self._note_change(visit)

    def fetching(self, visit: Visit, owner: Any, fetch: Step | None) -> None:
        """`fetch` takes the same rows again. None if it is unknown which those are."""
        self.resume(visit, owner)
        if self._steps is not None and fetch and len(self._steps) < MAX_STEPS:
            self._steps.append(fetch)
        else:
            self._steps = None
        self._left = None
        self._note_change(visit)

    def _note_change(self, visit: Visit) -> None:
        self._visit = visit
        _changed[self._key] = self
        if _CHANGED_LINKS not in visit.entered:
            visit.entered.add(_CHANGED_LINKS)
            visit.changed.add(_CHANGED_LINKS)

    def finished(self) -> None:
        """It has given all its rows, and will start again by itself."""
        self._steps = []

    def spoilt(self) -> None:
        """Something else has used it, so that its rows are gone."""
        self._steps = self._left = self._visit = None

    def resume(self, visit: Visit, owner: Any) -> None:
        """Gives it the rows that the cells above have left."""
        if self._visit is visit:
            return
        wanted: Rows | None = visit.state(self.name)
        visit.inputs.add(self.name)
        if wanted is not self._left or (wanted is None and self.has_rows):
            steps = wanted.steps if wanted else ()
            if steps is None or not (steps or self.restart):
                raise CalcError(CANNOT_REPEAT)
            self._visit = visit
            for step in (self.restart, *steps) if self.restart else steps:
                step(owner)
            self._steps = list(steps)
        self._visit = visit

    def attribute(self, visit: Visit, name: str, read: Callable[[], Any]) -> Any:
        left = visit.state(self.name) if self._visit is not visit else None
        return left.attributes[name] if left and name in left.attributes else read()

    @property
    def name(self) -> str:
        self._name = self._name or new_name(PREFIX)
        return self._name

    def pass_on(self, visit: Visit) -> None:
        owner = self._owner()
        if owner is None or not visit.keeps:
            return
        attributes = {}
        for name in () if self.restart else ATTRIBUTES:
            try:
                attributes[name] = unreported(getattr, owner, name)
            except Exception:
                pass  # It has no such attribute, or it is closed.
        steps = None if self._steps is None else tuple(self._steps)
        visit.states[self.name] = self._left = Rows(steps, attributes)


class _ChangedLinks:
    """Passes on the rows of the cursors that outlive a run. Most end with their statement, and cost nothing here."""

    def pass_on(self, visit: Visit) -> None:
        while _changed:
            _changed.popitem()[1].pass_on(visit)


_CHANGED_LINKS = _ChangedLinks()
# By the ids of their owners.
_links: dict[int, Link] = {}
_changed: dict[int, Link] = {}


def _forget(links: dict[int, Link], changed: dict[int, Link], key: int, _owner: object) -> None:
    """It may be called as Python ends, when this module's variables are gone."""
    links.pop(key, None)
    changed.pop(key, None)


def link_of(owner: Any) -> Link | None:
    return _links.get(id(owner))


def with_rows(database: Database) -> list[tuple[Any, Link]]:
    """The database's cursors that may be in the middle of a query."""
    return [(link._owner(), link) for link in list(_links.values()) if link.database is database and link.has_rows]


def fetcher(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    """Stands in for a cursor's method that takes rows."""
    def fetch(self: Any, *args: Any, **options: Any) -> Any:
        def fetch_again(cursor: Any) -> None:
            with suppress(StopIteration):
                unreported(original, cursor, *args, **options)

        visit, link = current(), _links.get(id(self))
        if visit and link:
            link.fetching(visit, self, None if name == "__iter__" else fetch_again)
        return unreported(original, self, *args, **options)

    return fetch


def iterator(take_next: Callable[[Any], Any]) -> Callable[[Any], Iterator[Any]]:
    """Stands in for the `__iter__` of a cursor that is its own iterator, so that a loop does not report each row."""
    def rows(self: Any) -> Iterator[Any]:
        visit, link = current(), _links.get(id(self))
        if visit and link:
            link.fetching(visit, self, None)
        yield from map(take_next, repeat(self))

    return rows


def attribute(name: str, original: Any) -> property:
    """Stands in for a cursor's descriptor that tells of its last statement."""
    def get(self: Any) -> Any:
        visit, link = current(), _links.get(id(self))
        read = partial(original.__get__, self, type(self))
        return link.attribute(visit, name, read) if visit and link else read()

    return property(get, getattr(original, "__set__", None))
