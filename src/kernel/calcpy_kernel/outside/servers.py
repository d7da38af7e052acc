"""Puts hooks into any other driver that keeps to Python's database API, as those of PostgreSQL, MySQL and ODBC do."""
from __future__ import annotations

import hashlib
from functools import lru_cache, partial
from inspect import iscoroutinefunction
from operator import methodcaller
from typing import Any, Callable

from . import links, sql
from .links import Link, link_of
from .patching import replace
from .server_database import Server
from .visit import current, unreported

# The methods of cursors whose first argument is SQL, and those that write without any.
WITH_SQL = ("execute", "executemany", "stream", "copy", "copy_expert")
WITHOUT_SQL = ("callproc", "copy_from", "adbc_ingest")
# They may talk to the server, but change no table.
HARMLESS = ("close ping is_connected connect reconnect begin start_transaction autocommit select_db set_charset "
            "set_character_set show_warnings nextset").split()
# The flag of classes that are made as Python runs.
HEAP_TYPE = 1 << 9

# The classes of connections and cursors that have been met.
classes: set[type] = set()
_adjusted: set[tuple[type, str]] = set()


def adjust(module: Any) -> None:
    if isinstance(module.connect, type):
        _wrap(module.connect, "__init__", _initializer)
    else:
        replace(module, "connect", _connector)
    for name in ("Connection", "AsyncConnection"):
        if isinstance(getattr(module, name, None), type):
            _adjust_connections(getattr(module, name))


def _connector(original: Any) -> Any:
    def connect(*args: Any, **options: Any) -> Any:
        connection = unreported(original, *args, **options)
        _follow(connection, args, options)
        return connection

    return connect


def _initializer(original: Any) -> Any:
    def initialize(self: Any, *args: Any, **options: Any) -> None:
        unreported(original, self, *args, **options)
        _follow(self, args, options)

    return initialize


def _follow(connection: Any, args: tuple[Any, ...], options: dict[str, Any]) -> None:
    _adjust_connections(type(connection))
    _database_of(connection).identity = hashlib.sha256(repr((args, options)).encode()).hexdigest()


def _database_of(connection: Any) -> Server:
    link = link_of(connection)
    if link and isinstance(link.database, Server):
        return link.database
    database = Server(connection, iscoroutinefunction(getattr(connection, "commit", None)))
    Link(connection, database)
    return database


def _wrap(kind: type, name: str, wrap: Callable[[Any], Any]) -> None:
    """In the class that defines it, so that all its subclasses are followed."""
    owner = next((base for base in kind.__mro__ if name in vars(base)), None)
    if owner and (owner, name) not in _adjusted:
        _adjusted.add((owner, name))
        replace(owner, name, wrap)


def _adjust_connections(kind: type) -> None:
    classes.add(kind)
    _wrap(kind, "cursor", _cursor_maker)
    for name in ("commit", "rollback", "__exit__"):
        _wrap(kind, name, partial(_ending, name))
    _wrap(kind, "execute", _connection_executor)
    _quieten(kind)


def _adjust_cursors(kind: type) -> None:
    if kind in classes:
        return
    classes.add(kind)
    for name in (*WITH_SQL, *WITHOUT_SQL):
        _wrap(kind, name, partial(_executor, name))
    _quieten(kind)
    if iscoroutinefunction(getattr(kind, "fetchone", None)):
        return  # Its rows cannot be fetched again without its event loop.
    for name in (*links.FETCHES, "__iter__"):
        _wrap(kind, name, partial(links.fetcher, name))
    for name in links.ATTRIBUTES:
        if hasattr(getattr(kind, name, None), "__set__"):
            _wrap(kind, name, partial(links.attribute, name))


def _quieten(kind: type) -> None:
    def quiet(original: Any) -> Any:
        def method(*args: Any, **options: Any) -> Any:
            return unreported(original, *args, **options)

        return method

    for name in HARMLESS:
        if callable(getattr(kind, name, None)) and not hasattr(getattr(kind, name), "__self__"):
            _wrap(kind, name, quiet)


def _cursor_maker(original: Any) -> Any:
    def cursor(self: Any, *args: Any, **options: Any) -> Any:
        made = unreported(original, self, *args, **options)
        # A loop does not look up the methods of a class that is written in C, so psycopg2 is given a subclass.
        if not type(made).__flags__ & HEAP_TYPE and hasattr(self, "cursor_factory") and len(args) < 2:
            made = original(self, *args, **{**options, "cursor_factory": _subclass(type(made))})
        _adjust_cursors(type(made))
        # It is closed with its connection.
        Link(made, _database_of(self)).frames = (self,)
        return made

    return cursor


@lru_cache(None)
def _subclass(base: type) -> type:
    _adjust_cursors(base)
    return type(base.__name__, (base,), {"__module__": base.__module__})


def _ending(name: str, original: Any) -> Any:
    def end(self: Any, *args: Any, **options: Any) -> Any:
        visit, work = current(), partial(original, self, *args, **options)
        verb = name if name != "__exit__" else "rollback" if args[0] else "commit"
        return _database_of(self).execute(visit, self, verb, work) if visit else work()

    return end


def _connection_executor(original: Any) -> Any:
    """One that is written in Python makes a cursor, which reports."""
    return original if hasattr(original, "__code__") else _executor("execute", original)


def _executor(name: str, original: Any) -> Any:
    def execute(self: Any, *args: Any, **options: Any) -> Any:
        visit, work = current(), partial(original, self, *args, **options)
        if not visit:
            return work()
        database = _database_of(getattr(self, "connection", None) or self)
        connection = database.connection() or self
        given = args[0] if args else next(iter(options.values()), "")
        text = _text_of(given, connection) if name in WITH_SQL else "call"
        result = database.execute(visit, connection, text, work, name != "execute")
        database.has_pending |= bool(getattr(self, "name", None))
        # A connection's `execute` gives a new cursor.
        cursor = result if self is connection and hasattr(result, "fetchall") else self
        if cursor is not self:
            _adjust_cursors(type(cursor))
        again = methodcaller(name, *args, **options) if name == "execute" and sql.only_reads(text) else None
        (link_of(cursor) or Link(cursor, database)).started(visit, again)
        return result

    return execute


def _text_of(query: Any, connection: Any) -> str:
    """What cannot be read counts as a call of a procedure, which may write."""
    if hasattr(query, "as_string"):
        query = unreported(query.as_string, connection)
    return query if isinstance(query, str) else query.decode(errors="replace") if isinstance(query, bytes) else "call"
