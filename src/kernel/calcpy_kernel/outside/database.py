"""Follows the statements that cells run on one connection. Each driver has a subclass."""
from __future__ import annotations

import os
import re
from functools import partial
from itertools import count
from typing import Any, Callable

from . import places, sql
from .contents import Contents, Item
from .places import SERVER
from .settings import UNKNOWN, Setting
from .sql import Statement
from .views import Views
from .visit import Visit, current, unreported, weakly

PREFIX = "~database"
_kernel_id = os.urandom(3).hex()
_numbers = count(1)
MAX_KNOWN = 1000
# A row of plain values. Statements that differ only in that do the same to the same table.
ROW = re.compile(r"\bvalues\s*\((?:[-+\d\s.,]|null|'[^'\\]*')*\)[\s;]*\Z", re.IGNORECASE)


def new_name(prefix: str) -> str:
    """Not that of anything in an earlier kernel."""
    return f"{prefix}:{_kernel_id}-{next(_numbers)}"


def nothing(*_: Any) -> None:
    pass


class Database:
    # Of those whose tables can be compared. See `read_tables.py`.
    driver = ""

    def __init__(self, place: str, name: str = "") -> None:
        """`place` is the path of its file, `SERVER`, or empty if it is in memory."""
        self.place, self.name = place, name or new_name(PREFIX)
        # Equal for two connections if the same write through either goes to the same place.
        self.identity = place
        self.contents = Contents(f"{self.name}:contents", self.own_items, self._drop)
        # The settings that every statement uses, and those that a statement uses by naming them.
        self.options: dict[str, Setting] = {}
        self.named: dict[str, Setting] = {}
        # The places of attached databases, by their names in SQL.
        self.attached: dict[str, str] = {}
        self._is_really_closed = False
        self._made_in = current()
        # The connection that the current run has used, if it found no transaction open there.
        self._found_idle: Callable[[], Any] | None = None
        self._temporary: set[str] = set()
        self.views = Views(self.view_definitions)
        # The statements that need no further look in the current run.
        self._known: set[str] = set()

    @property
    def is_only_tables(self) -> bool:
        """Whether what a query gives depends on nothing in the database but its main tables and its views."""
        return len(self.attached) <= 1 and not self._temporary

    def query(self, connection: Any, text: str) -> list[Any]:
        """Runs a statement of CalcPy's own."""
        raise NotImplementedError

    def own_items(self, connection: Any) -> list[Item]:
        """The objects that end with the connection. It also brings `attached` up to date."""
        raise NotImplementedError

    def view_definitions(self, connection: Any) -> list[tuple[str, str]]:
        """The name and the SQL of each view."""
        return []

    def undoing(self, connection: Any, statement: Statement) -> str:
        """The statement that would take back this change of a setting. Empty if there is none."""
        return ""

    def is_in_transaction(self, connection: Any) -> bool:
        raise NotImplementedError

    def end_transaction(self, connection: Any, verb: str) -> None:
        self.query(connection, verb)

    def fail(self, connection: Any) -> None:
        """The run has failed. What it has not committed must not be committed with its next try."""
        if self.is_in_transaction(connection):
            self.end_transaction(connection, "rollback")

    def before_write(self, visit: Visit) -> None:
        """The run is about to write to the outside world through this connection."""

    def closed_error(self) -> Exception:
        raise NotImplementedError

    def reopen(self, connection: Any) -> None:
        raise NotImplementedError

    def enter(self, visit: Visit, connection: Any) -> None:
        """Makes the connection what the cells above have left. Call it before each use."""
        if self in visit.entered:
            return
        # A failed cell may have been about to write to any database that it could reach.
        if self.place or self._made_in is not visit:
            visit.state(PREFIX)
        visit.use(self.name)
        if "closed" in self.options and self._is_closed_for(visit, connection):
            raise self.closed_error()
        for option in list(self.options.values()):
            option.enter(visit, connection)
        if self.place != SERVER:
            unreported(self.contents.enter, visit, connection)
        visit.entered.add(self)
        self._known.clear()
        if self._found_idle is None and not self.is_in_transaction(connection):
            self._found_idle = weakly(connection)
            visit.changed.add(self)

    def close(self, visit: Visit, connection: Any, work: Callable[[], object]) -> None:
        """A cell above may run again and need the connection. One to a file is then opened again."""
        if self._made_in is not visit:
            if "closed" in self.options and self._is_closed_for(visit, connection):
                return
            self.setting(visit, self.options, "closed", nothing).set(visit, True)
        visit.entered.discard(self)
        self._found_idle = None
        if self.place or self._made_in is visit:
            self.contents.lose_all(visit)
            self._is_really_closed = True
            unreported(work)

    def pass_on(self, visit: Visit) -> None:
        connection, self._found_idle = self._found_idle and self._found_idle(), None
        try:
            if visit.has_failed and connection is not None:
                unreported(self.fail, connection)
        except Exception:
            pass  # The connection is broken, and its transaction has ended with it.

    def _is_closed_for(self, visit: Visit, connection: Any) -> bool:
        closed = self.options["closed"]
        closed.enter(visit, connection)
        if self._is_really_closed and not closed.value:
            unreported(self.reopen, connection)
            self._is_really_closed = False
            for each in (*self.options.values(), *self.named.values()):
                each.value = None if each.value is None else UNKNOWN
        return bool(closed.value)

    def _drop(self, connection: Any, text: str) -> None:
        if not self.place and self.is_in_transaction(connection):
            self.end_transaction(connection, "commit")
        self.views.forget()
        self.query(connection, text)

    def read(self, visit: Visit, connection: Any, sources: tuple[str, ...], words: frozenset[str]) -> None:
        """A query is about to read these tables. `words` are all the names in it."""
        self.enter(visit, connection)
        tables = {name.lower() for name in sources}
        if not self.place or len(self.attached) > 1 or tables & self._temporary:
            visit.inputs.add(self.contents.name)
        if self.driver:
            visit.tables_read.setdefault(self, set()).update(tables)
        for name in self.named.keys() & (words | tables):
            self.named[name].enter(visit, connection)
        for place in {self.place, *self.attached.values()} - {""}:
            places.note_read(visit, place, tables)

    def execute(self, visit: Visit, connection: Any, text: str, work: Callable[[], Any], is_many: bool = False) -> Any:
        """Has `work` run the text. `is_many`: it does so for many rows, so a part may be done even if it fails."""
        pattern = text if text in self._known else ROW.sub("values", text)
        if pattern in self._known and self in visit.entered:
            return unreported(work)
        if visit.is_abandoned and text == "rollback" and self not in visit.entered:
            return None  # The run has done nothing here, and a pool would close the connection if this failed too.
        statements = sql.statements(text)
        self.enter(visit, connection)
        afterwards = [self._prepare(visit, connection, text, each) for each in statements]
        has_run = True
        try:
            result = unreported(work)
        except Exception:
            has_run = is_many or len(statements) > 1
            raise
        finally:
            for finish in afterwards if has_run else ():
                finish()
        if not all(each.kind == sql.READ or each.verb in ("insert", "update") for each in statements):
            self._known.clear()
        elif len(self._known) < MAX_KNOWN and len(pattern) < sql.MAX_CACHED_TEXT:
            self._known.add(pattern)
        return result

    def setting(self, visit: Visit, among: dict[str, Setting], name: str, apply: Callable[[Any, Any], object],
                is_users_object: bool = False) -> Setting:
        """The one of that name among `options` or `named`, which the run is about to set."""
        if name not in among:
            kind = "object" if is_users_object else "option"
            among[name] = Setting(f"{self.name}:{kind}:{name}", apply, is_users_object)
            # The cells below could not know that they use it.
            self.note_change(visit)
        return among[name]

    def _prepare(self, visit: Visit, connection: Any, text: str, statement: Statement) -> Callable[[], object]:
        """Gives what has to be done once the statement has run."""
        sources = () if statement.only_defines else self.views.with_sources(connection, statement.sources)
        kind = statement.kind
        if kind != sql.SETTING or sources:
            self.read(visit, connection, sources, statement.words)
        if kind == sql.SETTING:
            return self.prepare_setting(visit, connection, text, statement)
        if kind == sql.TRANSACTION:
            return self.prepare_transaction(visit, connection, statement)
        is_upload = statement.verb in ("copy", "export") and kind == sql.READ and "://" in statement.quoted
        if not is_upload and (kind == sql.READ or (kind == sql.UNKNOWN and self.place != SERVER)):
            return nothing
        place = SERVER if is_upload else self._destination(connection, statement)
        if place and kind != sql.ENSURE:
            visit.ask_to_write(places.described(place))
            self.before_write(visit)
        finish = (partial(self.has_written, visit, place, statement) if place
                  else self.prepare_change(visit, connection, statement))

        def done() -> None:
            self._note_names(statement)
            if statement.verb in ("attach", "detach"):
                visit.state(PREFIX)
                unreported(self.own_items, connection)
            finish()

        return done

    def prepare_change(self, visit: Visit, connection: Any, statement: Statement) -> Callable[[], object]:
        """For a statement that changes the connection's own objects."""
        version = unreported(self.contents.prepare, visit, connection)

        def done() -> None:
            self.note_change(visit)
            self.contents.changed(visit, connection, version, statement)

        return done

    def prepare_transaction(self, visit: Visit, connection: Any, statement: Statement) -> Callable[[], object]:
        """Ending a transaction that an earlier run has begun changes what the cells below see."""
        if self._found_idle is not None or not self.is_in_transaction(connection):
            return nothing
        if not self.place:
            return self.prepare_change(visit, connection, statement) if statement.verb == "rollback" else nothing
        return partial(self.has_written, visit, self.place, statement._replace(kind=sql.ENSURE))

    def prepare_setting(self, visit: Visit, connection: Any, text: str, statement: Statement) -> Callable[[], object]:
        name = "use" if statement.verb == "use" else " ".join(sorted(statement.words & {"variable"})) + statement.target
        undo = "" if name in self.options else unreported(self.undoing, connection, statement)
        if len(sql.statements(text)) > 1 or not (undo or name in self.options):
            # It cannot be made again by itself, so it stays, perhaps in the file. The cells below at least run again.
            if self.place:
                return partial(self.has_written, visit, self.place, statement._replace(kind=sql.ENSURE))
            return partial(self.note_change, visit)

        def apply(connection: Any, wanted: str | None) -> None:
            self.query(connection, wanted or undo)

        return partial(self.setting(visit, self.options, name, apply).set, visit, text)

    def note_change(self, visit: Visit) -> None:
        """The cells below that use the connection have to run again."""
        visit.use(self.name).changes = True

    def _destination(self, connection: Any, statement: Statement) -> str:
        """The place that the statement writes to. Empty for the connection's own objects."""
        if self.place == SERVER:
            return SERVER
        if statement.qualifier in self.attached:
            return self.attached[statement.qualifier]
        if statement.is_temporary or statement.verb in ("attach", "detach") or statement.target in self._temporary:
            return ""
        return self.default_place(connection, statement) if len(self.attached) > 1 else self.place

    def default_place(self, connection: Any, statement: Statement) -> str:
        """Where a target with no qualifier is, when other databases are attached."""
        return self.place

    def _note_names(self, statement: Statement) -> None:
        if "view" in statement.words:
            self.views.forget()
        if statement.is_temporary:
            self._temporary.add(statement.target)
        elif statement.verb == "create":
            self._temporary.discard(statement.target)

    def has_written(self, visit: Visit, place: str, statement: Statement) -> None:
        places.note_write(visit, place, statement)
