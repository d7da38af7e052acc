"""Follows the transactions of one connection to a database server."""
from __future__ import annotations

from contextlib import suppress
from itertools import count
from typing import Any, Callable
from weakref import WeakSet

from .database import Database
from .places import SERVER
from .sql import Statement
from .visit import Visit, unreported, weakly

# What the drivers of PostgreSQL give as `info.transaction_status`.
IDLE, IN_TRANSACTION, ABORTED = 0, 2, 3
_savepoints = count(1)
# The connections on which queries may have left a transaction open.
_used: WeakSet[Server] = WeakSet()


class Server(Database):
    def __init__(self, connection: Any, is_async: bool) -> None:
        super().__init__(SERVER)
        self.identity, self.is_async = "", is_async
        self.connection = weakly(connection)
        # An open transaction may hold what a rollback would lose: a write, an option, or a cursor on the server.
        self.has_pending = False
        self._savepoint = ""

    def query(self, connection: Any, text: str) -> list[Any]:
        connection.cursor().execute(text)
        return []

    def enter(self, visit: Visit, connection: Any) -> None:
        if self in visit.entered:
            return
        status = _status(connection)
        if status == IDLE:
            self.has_pending = False
        super().enter(visit, connection)
        visit.changed.add(self)
        _used.add(self)
        if self.has_pending and status == IN_TRANSACTION and not self.is_async:
            self._savepoint = f"calcpy_{next(_savepoints)}"
            unreported(self.query, connection, f"savepoint {self._savepoint}")

    def is_in_transaction(self, connection: Any) -> bool:
        return self.has_pending

    def has_written(self, visit: Visit, place: str, statement: Statement) -> None:
        self.has_pending = True
        super().has_written(visit, place, statement)

    def before_write(self, visit: Visit) -> None:
        """An earlier query on another connection may hold a lock, or would go on seeing the old rows."""
        for other in list(_used):
            if other not in visit.entered and not other.has_pending:
                _used.discard(other)
                other._roll_back("")

    def prepare_setting(self, visit: Visit, connection: Any, text: str, statement: Statement) -> Callable[[], object]:
        def done() -> None:
            self.has_pending = True
            self.note_change(visit)

        return done

    def prepare_transaction(self, visit: Visit, connection: Any, statement: Statement) -> Callable[[], object]:
        finish = super().prepare_transaction(visit, connection, statement)

        def done() -> None:
            finish()
            is_inner = statement.verb in ("savepoint", "release") or "to" in statement.words
            self.has_pending = is_inner or statement.verb in ("begin", "start")

        return done

    def pass_on(self, visit: Visit) -> None:
        """After an error PostgreSQL refuses all statements, also those of the cells above, until a rollback."""
        found_idle, savepoint = self._found_idle, self._savepoint
        self._found_idle, self._savepoint = None, ""
        if _status(self.connection()) == ABORTED or (visit.has_failed and (found_idle or savepoint)):
            self._roll_back(savepoint)

    def _roll_back(self, savepoint: str) -> None:
        connection = self.connection()
        if connection is None or self.is_async:
            return
        # It fails if the run has committed since.
        with suppress(Exception):
            if savepoint:
                unreported(self.query, connection, f"rollback to {savepoint}")
                return
        self.has_pending = False
        # It fails if the connection is closed or broken, and its transaction has ended with that.
        with suppress(Exception):
            unreported(connection.rollback)


def _status(connection: Any) -> int | None:
    try:
        return connection.info.transaction_status
    except Exception:
        return None  # It is some other driver.
