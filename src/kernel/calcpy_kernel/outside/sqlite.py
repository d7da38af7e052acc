"""Follows `sqlite3`, whose connections and cursors become subclasses that report their statements."""
from __future__ import annotations

import os
from functools import lru_cache, partial
from operator import methodcaller
from types import WrapperDescriptorType
from typing import Any, Callable
from weakref import WeakValueDictionary

from . import links, sql
from .contents import Item
from .database import Database
from .links import Link, link_of
from .patching import named_like, replace
from .places import place_of
from .sql import Statement, quoted
from .visit import Visit, current, unreported

# Connections to one named database in memory share its tables.
_shared: WeakValueDictionary[str, Sqlite] = WeakValueDictionary()


class Sqlite(Database):
    driver = "sqlite"

    def __init__(self, module: Any, place: str, reopen: Callable[[Any], object]) -> None:
        super().__init__(place)
        self._module, self._reopen = module, reopen

    def query(self, connection: Any, text: str) -> list[Any]:
        if text.startswith("drop"):
            for cursor, link in links.with_rows(self):
                self.release(cursor, link)
        rows = self._module.Cursor(connection).execute(text).fetchall()
        return [[each.decode() if isinstance(each, bytes) else each for each in row] for row in rows]

    def release(self, cursor: Any, link: Link) -> None:
        """A cursor in the middle of a query keeps tables from being dropped."""
        link.spoilt()
        try:
            unreported(cursor.execute, "")
        except self._module.ProgrammingError:
            pass  # It is closed.

    def own_items(self, connection: Any) -> list[Item]:
        databases = {name: path for _, name, path in self.query(connection, "pragma database_list")}
        self.attached = {name.lower(): place_of(path) for name, path in databases.items() if name != "temp"}
        return [
            Item(kind, name.lower(), f"drop {kind} if exists {quoted(database)}.{quoted(name)}")
            for database, path in databases.items() if not path
            for kind, name in self.query(connection, f"select type, name from {quoted(database)}.sqlite_master")
            if not name.startswith("sqlite_")
        ] + [Item("database", name.lower(), f"detach {quoted(name)}") for name in databases
             if name not in ("main", "temp")]

    def view_definitions(self, connection: Any) -> list[tuple[str, str]]:
        views = "select name, sql from sqlite_{}master where type = 'view'"
        return self.query(connection, f"{views.format('')} union all {views.format('temp_')}")

    def undoing(self, connection: Any, statement: Statement) -> str:
        # These belong to the file, and not to the connection.
        if statement.target in ("journal_mode", "user_version", "wal_checkpoint", "optimize", "incremental_vacuum"):
            return ""
        rows = self.query(connection, f"pragma {quoted(statement.target)}")
        return f"pragma {statement.target} = {rows[0][0]}" if rows else ""

    def default_place(self, connection: Any, statement: Statement) -> str:
        for database, place in self.attached.items() if statement.verb != "create" else ():
            names = self.query(connection, f"select lower(name) from {quoted(database)}.sqlite_master")
            if [statement.target] in names:
                return place
        return self.place

    def is_in_transaction(self, connection: Any) -> bool:
        return connection.in_transaction

    def closed_error(self) -> Exception:
        return self._module.ProgrammingError("Cannot operate on a closed database.")

    def reopen(self, connection: Any) -> None:
        self._reopen(connection)


def adjust(dbapi2: Any) -> None:
    import _sqlite3

    cursor_class = lru_cache(None)(_cursor_class)
    connection_class = lru_cache(None)(partial(_connection_class, _sqlite3, cursor_class))

    def connecting(original: Any) -> Any:
        def connect(*args: Any, **options: Any) -> Any:
            if len(args) > 5:
                return original(*args[:5], connection_class(args[5]), *args[6:], **options)
            factory = options.pop("factory", _sqlite3.Connection)
            return original(*args, factory=connection_class(factory) if isinstance(factory, type) else factory,
                            **options)

        return connect

    replace(dbapi2, "connect", connecting)
    dbapi2.Connection, dbapi2.Cursor = connection_class(_sqlite3.Connection), cursor_class(_sqlite3.Cursor)


def _subclass(base: Any, members: dict[str, Any]) -> Any:
    made = type(base.__name__, (base,), {"__module__": base.__module__, "__doc__": base.__doc__, "_calcpy": True})
    for name, member in members.items():
        if hasattr(base, name):
            setattr(made, name, named_like(member, getattr(base, name), base, name) if callable(member) else member)
    return made


def _cursor_class(base: Any) -> Any:
    if hasattr(base, "_calcpy"):
        return base

    def executor(name: str) -> Callable[..., Any]:
        original = getattr(base, name)

        def execute(self: Any, *args: Any) -> Any:
            visit, connection = current(), self.connection
            known = link_of(connection) if args and isinstance(args[0], str) else None
            if not (visit and known):
                return original(self, *args)
            again = methodcaller(name, *args) if sql.only_reads(args[0]) else None
            (link_of(self) or Link(self, known.database)).started(visit, again)
            return known.database.execute(visit, connection, args[0], partial(original, self, *args), name != "execute")

        return execute

    def close(self: Any) -> None:
        visit, link = current(), link_of(self)
        if visit and link and link.made_in is not visit and isinstance(link.database, Sqlite):
            # The cells above may need it again. It ends with its last variable.
            link.database.release(self, link)
        else:
            base.close(self)

    return _subclass(base, {
        "close": close,
        "__iter__": links.iterator(base.__next__) if type(base.__iter__) is WrapperDescriptorType else base.__iter__,
        **{name: executor(name) for name in ("execute", "executemany", "executescript")},
        **{name: links.fetcher(name, getattr(base, name)) for name in links.FETCHES},
        **{name: links.attribute(name, getattr(base, name)) for name in links.ATTRIBUTES}})


def _connection_class(module: Any, cursor_class: Callable[[Any], Any], base: Any) -> Any:
    if hasattr(base, "_calcpy"):
        return base

    def __init__(self: Any, database: Any, *args: Any, **options: Any) -> None:
        base.__init__(self, database, *args, **options)
        place = place_of(unreported(_main_file, module, self))

        def reopen(connection: Any) -> None:
            base.__init__(connection, place, *args, **{**options, "uri": False})

        followed = Sqlite(module, place, reopen)
        address = os.fsdecode(database)
        is_shared = not place and ("cache=shared" in address or "vfs=memdb" in address)
        Link(self, _shared.setdefault(address, followed) if is_shared else followed)

    def cursor(self: Any, factory: Any = module.Cursor) -> Any:
        visit, link = current(), link_of(self)
        if visit and link:
            link.database.enter(visit, self)  # A cursor takes its `row_factory` from the connection.
        made = base.cursor(self, cursor_class(factory) if isinstance(factory, type) else factory)
        if link:
            Link(made, link.database)
        return made

    def through_cursor(name: str) -> Callable[..., Any]:
        def execute(self: Any, *args: Any) -> Any:
            return getattr(cursor(self), name)(*args)

        return execute

    def followed(name: str, work: Callable[..., Any]) -> Callable[..., Any]:
        """`work` is given the visit, the database, the original method, and the call's arguments."""
        original = getattr(base, name, None)

        def method(self: Any, *args: Any, **options: Any) -> Any:
            visit, link = current(), link_of(self)
            if visit and link:
                return work(visit, link.database, original, self, *args, **options)
            return original(self, *args, **options)  # type: ignore[misc]

        return method

    def as_statement(text: str) -> Callable[..., Any]:
        def execute(visit: Visit, database: Database, original: Any, self: Any, *args: Any, **options: Any) -> Any:
            return database.execute(visit, self, text, partial(original, self, *args, **options))

        return execute

    def close(visit: Visit, database: Database, original: Any, self: Any) -> None:
        database.close(visit, self, partial(original, self))

    def leave(visit: Visit, database: Database, original: Any, self: Any, *error: Any) -> Any:
        return as_statement("rollback" if error[0] else "commit")(visit, database, original, self, *error)

    def backup(visit: Visit, database: Database, original: Any, self: Any, target: Any, **options: Any) -> Any:
        database.read(visit, self, (), frozenset())
        link, work = link_of(target), partial(original, self, target, **options)
        return link.database.execute(visit, target, "import", work) if link else work()

    def define(visit: Visit, database: Database, original: Any, self: Any, name: str, *args: Any, **named: Any) -> None:
        database.enter(visit, self)
        original(self, name, *args, **named)
        setting = database.setting(visit, database.named, name.lower(), _define_again, True)
        setting.set(visit, (original, name, args, named))

    def __setattr__(self: Any, name: str, value: Any) -> None:
        visit, link = current(), link_of(self)
        if visit and link and name in ("row_factory", "text_factory", "isolation_level", "autocommit"):
            link.database.enter(visit, self)
            default = getattr(self, name)

            def apply(connection: Any, wanted: tuple[Any] | None) -> None:
                base.__setattr__(connection, name, wanted[0] if wanted else default)

            link.database.setting(visit, link.database.options, name, apply).set(visit, (value,))
        base.__setattr__(self, name, value)

    workers = {
        "commit": as_statement("commit"), "rollback": as_statement("rollback"), "__exit__": leave,
        "deserialize": as_statement("import"), "backup": backup, "serialize": as_statement("select"),
        "close": close,
        **dict.fromkeys(("create_function", "create_aggregate", "create_collation", "create_window_function"), define)}
    return _subclass(base, {
        "__init__": __init__, "__setattr__": __setattr__,
        # The user's own subclass may have other ideas of these, and then calls ours.
        "cursor": cursor, **{name: through_cursor(name) for name in ("execute", "executemany", "executescript")},
        **{name: followed(name, work) for name, work in workers.items()}})


def _main_file(module: Any, connection: Any) -> str:
    return os.fsdecode(module.Cursor(connection).execute("pragma database_list").fetchone()[2] or "")


def _define_again(connection: Any, definition: Any) -> None:
    """SQLite cannot forget a function, so one that no cell above defines stays."""
    if definition:
        method, name, args, options = definition
        method(connection, name, *args, **options)
