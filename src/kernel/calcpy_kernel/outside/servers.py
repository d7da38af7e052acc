"""Follows any other driver that keeps to Python's database API, such as those of PostgreSQL, MySQL and ODBC."""
from __future__ import annotations

import hashlib
from functools import partial
from typing import Any, Callable

from . import links, sql
from .database import SERVER, Database
from .links import Link, link_of
from .patching import replace
from .visit import current, unreported

# The classes of connections and cursors that have been met.
classes: set[type] = set()
_adjusted: set[tuple[type, str]] = set()


class Server(Database):
    def __init__(self, address: str = "") -> None:
        super().__init__(SERVER)
        self.identity = address
        self._is_in_transaction = False

    def is_in_transaction(self, connection: Any) -> bool:
        """Whether one that has written may be open."""
        return self._is_in_transaction

    def has_written(self, *details: Any) -> None:  # type: ignore[override]
        self._is_in_transaction = True
        super().has_written(*details)

    def prepare_transaction(self, visit: Any, connection: Any, statement: sql.Statement) -> Callable[[], object]:
        finish = super().prepare_transaction(visit, connection, statement)
        return lambda: (finish(), setattr(self, "_is_in_transaction", statement.verb == "savepoint"))

    def end_transaction(self, connection: Any, verb: str) -> None:
        self._is_in_transaction = False
        getattr(connection, verb)()

    def fail(self, connection: Any) -> None:
        """After a query has failed, PostgreSQL refuses all others until the transaction is ended."""
        self.end_transaction(connection, "rollback")


def adjust(module: Any) -> None:
    def connecting(original: Any) -> Any:
        def connect(*args: Any, **options: Any) -> Any:
            connection = unreported(original, *args, **options)
            _adjust_connections(type(connection))
            Link(connection, Server(hashlib.sha256(repr((args, options)).encode()).hexdigest()))
            return connection

        return connect

    replace(module, "connect", connecting)
    if isinstance(getattr(module, "Connection", None), type):
        _adjust_connections(module.Connection)


def _database_of(connection: Any) -> Database:
    return (link_of(connection) or Link(connection, Server())).database


def _wrap(kind: type, name: str, wrap: Callable[[Any], Any]) -> None:
    """In the class that defines it, so that all its subclasses are followed."""
    owner = next((base for base in kind.__mro__ if name in vars(base)), None)
    if owner and (owner, name) not in _adjusted:
        _adjusted.add((owner, name))
        replace(owner, name, wrap)


def _adjust_connections(kind: type) -> None:
    def making_cursor(original: Any) -> Any:
        def cursor(self: Any, *args: Any, **options: Any) -> Any:
            made = original(self, *args, **options)
            _adjust_cursors(type(made))
            return made

        return cursor

    def ending(verb: str, original: Any) -> Any:
        def end(self: Any, *args: Any) -> Any:
            visit, work = current(), partial(original, self, *args)
            text = verb or ("rollback" if args[0] else "commit")
            return _database_of(self).execute(visit, self, text, work) if visit else work()

        return end

    classes.add(kind)
    _wrap(kind, "cursor", making_cursor)
    _wrap(kind, "execute", partial(_executor, "execute", lambda self: self))
    for name, verb in (("commit", "commit"), ("rollback", "rollback"), ("__exit__", "")):
        _wrap(kind, name, partial(ending, verb))
    for name in ("close", "ping"):
        _wrap(kind, name, lambda original: lambda *args, **options: unreported(original, *args, **options))


def _adjust_cursors(kind: type) -> None:
    if kind in classes:
        return
    classes.add(kind)
    for name in ("execute", "executemany", "callproc", "copy", "copy_expert", "copy_from", "adbc_ingest"):
        _wrap(kind, name, partial(_executor, name, lambda self: getattr(self, "connection", None) or self))
    for name in links.FETCHES:
        _wrap(kind, name, partial(links.fetcher, name))
    for name in links.ATTRIBUTES:
        if hasattr(getattr(kind, name, None), "__set__"):
            _wrap(kind, name, partial(links.attribute, name))


def _executor(name: str, connection_of: Callable[[Any], Any], original: Any) -> Any:
    def execute(self: Any, *args: Any, **options: Any) -> Any:
        visit, work = current(), partial(original, self, *args, **options)
        if not visit:
            return work()
        connection = connection_of(self)
        database = _database_of(connection)
        given = args[0] if args else next(iter(options.values()), "")
        text = _text_of(given, connection) if name.startswith("execute") or name in ("copy", "copy_expert") else "call"
        result = database.execute(visit, connection, text, work, name != "execute")
        # A connection's `execute` gives a new cursor.
        cursor = result if self is connection and hasattr(result, "fetchall") else self
        _adjust_cursors(type(cursor)) if cursor is not self else None
        again = (lambda later: later.execute(*args, **options)) if sql.only_reads(text) else None
        (link_of(cursor) or Link(cursor, database)).started(visit, again)
        return result

    return execute


def _text_of(query: Any, connection: Any) -> str:
    """What cannot be read counts as a call of a procedure, which may write."""
    if hasattr(query, "as_string"):
        query = unreported(query.as_string, connection)
    return query if isinstance(query, str) else query.decode(errors="replace") if isinstance(query, bytes) else "call"
