"""Follows DuckDB: its connections, the functions for its default connection, and its relations."""
from __future__ import annotations

import sys
from functools import partial
from typing import Any, Callable
from weakref import WeakValueDictionary

from ..importing import audit, mentions
from . import links, sql
from .callers import Caller
from .contents import Item
from .database import PREFIX, Database, place_of, quoted
from .links import Link, link_of
from .patching import replace
from .sql import Statement
from .visit import Visit, current, unreported

FETCH_SOME = ("fetchone", "fetchmany", "fetch_df_chunk")
FETCH_ALL = ("fetchall fetchnumpy fetchdf fetch_df df to_df pl arrow to_arrow_table to_arrow_reader fetch_arrow_table "
             "fetch_record_batch fetch_arrow_reader torch tf").split()
OF_FRAMES = ("filter", "project", "aggregate", "order", "limit", "distinct", "query_df")
FILE_READERS = ("read_csv", "from_csv_auto", "read_json", "read_parquet", "from_parquet")
FILE_WRITERS = ("to_csv", "write_csv", "to_parquet", "write_parquet")
# What a relation's method amounts to. `{}` is its first argument, or else the relation's own table.
CHANGES = {"create": "create table {}", "to_table": "create table {}", "insert_into": "insert into {}",
           "create_view": "create or replace view {}", "to_view": "create or replace view {}",
           "insert": "insert into {}", "update": "update {} set"}
OWN_DATABASES = "select database_name from duckdb_databases() where database_name = 'temp' or (path is null and type " \
                "= 'duckdb' and not internal)"
# For each kind of object: the function that lists it, its name's column, and a condition.
LISTS = {"table": ("tables", "table_name", "not internal"),
         "view": ("views", "view_name", "not internal and sql <> ''"),
         "index": ("indexes", "index_name", "true"), "sequence": ("sequences", "sequence_name", "true"),
         "type": ("types", "type_name", "not internal"), "macro": ("functions", "function_name", "not internal")}
Work = Callable[..., Any]
_named_in_memory: WeakValueDictionary[str, Duck] = WeakValueDictionary()


class Duck(Database):
    def __init__(self, module: Any, place: str, name: str = "", connect: Callable[[], Any] | None = None) -> None:
        super().__init__(place, name)
        self._module, self._connect = module, connect
        # It stands in for a connection that a cell below has closed.
        self.reopened_connection: Any = None
        self._is_in_transaction = False
        self._main = ""
        # Listing a kind takes time, so the rare ones are listed only once a statement has named them.
        self._kinds = {"table", "view"}

    def query(self, connection: Any, text: str) -> list[Any]:
        link = link_of(connection)
        if link and link.has_rows:
            link.spoilt()
        return connection.execute(text).fetchall()

    def own_items(self, connection: Any) -> list[Item]:
        lists = [f"select distinct '{kind}', database_name, schema_name, {column} from duckdb_{function}() where "
                 f"{condition} and database_name in ({OWN_DATABASES})"
                 for kind, (function, column, condition) in LISTS.items() if kind in self._kinds]
        lists.append(f"select 'schema', database_name, schema_name, null from duckdb_schemas() where not internal and "
                     f"schema_name <> 'main' and database_name in ({OWN_DATABASES})")
        lists.append("select 'database', database_name, coalesce(path, ''), type from duckdb_databases() "
                     "where not internal")
        rows = self.query(connection, " union all ".join(lists) + " order by all")
        self.attached = {name.lower(): place_of(path) for kind, name, path, _ in rows if kind == "database"}
        self._main = self._main or next(iter(self.attached), "")
        return [
            Item(kind, path[0].lower(), f"detach {quoted(path[0])}") if kind == "database" else
            Item(kind, (path[2] or path[1]).lower(),
                 f"drop {kind} if exists {'.'.join(map(quoted, filter(None, path)))}")
            for kind, *path in rows if not (kind == "database" and path[0].lower() == self._main)]

    def view_definitions(self, connection: Any) -> list[tuple[str, str]]:
        return self.query(connection, "select view_name, sql from duckdb_views() where not internal")

    def undoing(self, connection: Any, statement: Statement) -> str:
        if statement.verb == "use":
            [[database, schema]] = self.query(connection, "select current_database(), current_schema()")
            return f"use {quoted(database)}.{quoted(schema)}"
        if "variable" in statement.words:
            return f"reset variable {quoted(statement.target)}"
        rows = self.query(connection, "select lower(name), value from duckdb_settings()")
        return f"reset {statement.target}" if statement.target in dict(rows) else ""

    def default_place(self, connection: Any, statement: Statement) -> str:
        return self.attached.get(self.query(connection, "select lower(current_database())")[0][0], self.place)

    def prepare_change(self, visit: Visit, connection: Any, statement: Statement) -> Callable[[], object]:
        kinds = statement.words | ({"macro"} if "function" in statement.words else set())
        self._kinds |= LISTS.keys() & kinds if statement.target else LISTS.keys()
        return super().prepare_change(visit, connection, statement)

    def is_in_transaction(self, connection: Any) -> bool:
        return self._is_in_transaction

    def prepare_transaction(self, visit: Visit, connection: Any, statement: Statement) -> Callable[[], object]:
        finish = super().prepare_transaction(visit, connection, statement)
        return lambda: (finish(), setattr(self, "_is_in_transaction", statement.verb in ("begin", "start")))

    def end_transaction(self, connection: Any, verb: str) -> None:
        self._is_in_transaction = False
        super().end_transaction(connection, verb)

    def closed_error(self) -> Exception:
        return self._module.ConnectionException("Connection Error: Connection already closed!")

    def reopen(self, connection: Any) -> None:
        self.reopened_connection = self._connect and self._connect()


class Query:
    """What a relation reads when it is fetched from."""

    def __init__(self, connection: Any, sources: tuple[str, ...] = (), words: frozenset[str] = frozenset()) -> None:
        self.connection, self.sources, self.words = connection, sources, words


class RelationLink(Link):
    def __init__(self, relation: Any, database: Database, query: Query, frames: tuple[Any, ...]) -> None:
        super().__init__(relation, database)
        self.query, self.frames = query, frames
        self.restart = lambda again: unreported(again.execute)


def adjust(module: Any) -> None:
    default_connection = module.default_connection
    default = Duck(module, "", f"{PREFIX}:duckdb")

    def default_subject() -> Any:
        # Before DuckDB 1.2 it is no function.
        connection = default_connection() if callable(default_connection) else default_connection
        if not link_of(connection):
            Link(connection, default)
        return connection

    def connecting(original: Any) -> Any:
        def connect(database: Any = ":memory:", *args: Any, **options: Any) -> Any:
            name = str(database)
            if name == ":default:":
                return default_subject()
            place = place_of(name)
            audit.note_connection(place or None)
            connection = original(database, *args, **options)
            followed = Duck(module, place, connect=partial(original, place, *args, **options))
            is_shared = not place and name not in ("", ":memory:")
            Link(connection, _named_in_memory.setdefault(name, followed) if is_shared else followed)
            return connection

        return connect

    # Held, so that its link lasts.
    module._calcpy_default = default_subject()
    replace(module, "connect", connecting)
    for name, work in OF_CONNECTIONS.items():
        replace(module.DuckDBPyConnection, name, partial(_method, name, work))
    replace(module.DuckDBPyConnection, "description", partial(links.attribute, "description"))
    for name, member in list(vars(module).items()):
        if name in OF_CONNECTIONS or name in OF_FRAMES:
            replace(module, name, partial(_function, name, OF_CONNECTIONS.get(name, _relation), default_subject))
    for name, member in list(vars(module.DuckDBPyRelation).items()):
        if name == "shape":
            replace(module.DuckDBPyRelation, name, lambda old: property(_method(name, _on_relation, old.fget)))
        elif callable(member) and name not in ("__init__", "__getattr__", "close") and not name.startswith("_pybind"):
            replace(module.DuckDBPyRelation, name, partial(_method, name, _on_relation))


class Call:
    """One call of a method, or of the function that stands for it on the default connection."""

    def __init__(self, visit: Visit, link: Link, name: str, subject: Any, function: Work, args: tuple[Any, ...],
                 options: dict[str, Any]) -> None:
        self.visit, self.link, self.database, self.name, self.subject = visit, link, link.database, name, subject
        self.function, self.args, self.options = function, args, options
        self.caller = Caller(sys._getframe(2))

    def argument(self, position: int, *names: str) -> Any:
        given = [*self.args[position:position + 1], *(self.options[name] for name in names if name in self.options)]
        return given[0] if given else None

    def make(self) -> Any:
        return self.caller.call(self.function, self.args, self.options)


def _method(name: str, work: Callable[[Call], Any], original: Work) -> Work:
    def method(self: Any, *args: Any, **options: Any) -> Any:
        visit, link = current(), link_of(self)

        def function(*args: Any, **options: Any) -> Work:
            return partial(original, _open(self), *args, **options)

        if visit and link:
            result = work(Call(visit, link, name, self, function, args, options))
        else:
            result = Caller(sys._getframe(1)).call(function, args, options)
        return self if result is _open(self) else result

    return method


def _function(name: str, work: Callable[[Call], Any], default_subject: Callable[[], Any], original: Work) -> Work:
    def function(*args: Any, **options: Any) -> Any:
        visit, bound = current(), lambda *args, **options: partial(original, *args, **options)
        subject = visit and (options.get("connection") or default_subject())
        link = subject and link_of(subject)
        if not (visit and link):
            return Caller(sys._getframe(1)).call(bound, args, options)
        # `duckdb.df(frame)` and `duckdb.arrow(table)` make relations.
        makes_relation = name in ("df", "arrow") and args and not isinstance(args[0], int)
        return (_relation if makes_relation else work)(Call(visit, link, name, subject, bound, args, options))

    return function


def _open(connection: Any) -> Any:
    link = link_of(connection)
    stand_in = link and not isinstance(link, RelationLink) and getattr(link.database, "reopened_connection", None)
    return stand_in or connection


def _run_sql(call: Call, connection: Any, text: str, is_many: bool = False) -> tuple[Any, Query, tuple[Any, ...]]:
    """Gives the result, and what it reads if it is a relation."""
    database, statements = call.database, sql.statements(text)
    database.enter(call.visit, connection)
    sources = database.sources(connection, tuple(source for each in statements for source in each.sources))
    frames = call.caller.find(call.visit, sources)
    for frame in frames:
        _read_relation(call.visit, frame)
    mentions.note_sql(text, call.argument(1, "parameters", "params"))
    result = database.execute(call.visit, connection, text, call.make, is_many)
    return result, Query(connection, sources, frozenset(word for each in statements for word in each.words)), frames


def _text_of(query: Any) -> str:
    """It may be a statement from `extract_statements`."""
    return query if isinstance(query, str) else str(getattr(query, "query", ""))


def _execute(call: Call) -> Any:
    text = _text_of(call.argument(0, "query"))
    result, _, frames = _run_sql(call, call.subject, text, call.name == "executemany")
    caller, args, options = call.caller.reduced(), call.args, call.options
    named = {name: value for name, value in options.items() if name != "connection"}
    call.link.started(call.visit, (lambda again: caller.call(
        lambda: partial(again.execute, *args, **named), (), {})) if sql.only_reads(text) else None)
    return result


def _sql(call: Call) -> Any:
    return _linked(call, *_run_sql(call, call.subject, _text_of(call.argument(0, "query"))))


def _linked(call: Call, result: Any, query: Query, frames: tuple[Any, ...]) -> Any:
    if type(result).__name__ == "DuckDBPyRelation" and not link_of(result):
        RelationLink(result, call.database, query, frames)
    return result


def _relation(call: Call) -> Any:
    """For what makes a relation from a table's name, a file or a frame."""
    call.database.enter(call.visit, call.subject)
    first = call.argument(0, "table_name", "view_name", "path_or_buffer", "file_glob", "df")
    if call.name in FILE_READERS:
        mentions.note_source(first, True)
    sources = call.database.sources(call.subject, (first.rpartition(".")[2],)) if call.name in ("table", "view") else ()
    for name in call.database.named.keys() & {each.lower() for each in sources}:
        call.database.named[name].enter(call.visit, call.subject)
    frames = (first, *call.caller.find(call.visit, sources))
    return _linked(call, unreported(call.make), Query(call.subject, sources), frames)


def _as_statement(template: str) -> Callable[[Call], Any]:
    return lambda call: call.database.execute(
        call.visit, call.subject, template.format(call.argument(0, "table_name")), call.make)


def _fetch(call: Call) -> Any:
    name, args = call.name, call.args
    options = {key: value for key, value in call.options.items() if key != "connection"}
    call.database.enter(call.visit, call.subject)
    call.link.fetching(call.visit, call.subject, lambda again: unreported(getattr(again, name), *args, **options))
    return unreported(call.make)


def _cursor(call: Call) -> Any:
    call.database.enter(call.visit, call.subject)
    cursor = unreported(call.make)
    Link(cursor, call.database)
    _cursors[id(cursor)] = cursor
    return cursor


_cursors: WeakValueDictionary[int, Any] = WeakValueDictionary()


def _close(call: Call) -> None:
    if id(call.subject) in _cursors or call.database.name == f"{PREFIX}:duckdb":
        return  # The cells above may need it again. It ends with its last variable.
    call.database.close(call.visit, call.subject, call.make)


def _register(call: Call) -> Any:
    name, frame = call.argument(0, "view_name"), call.argument(1, "python_object")
    call.database.enter(call.visit, call.subject)
    result = unreported(call.make)
    call.database.setting(call.visit, call.database.named, name.lower(), lambda connection, wanted: (
        connection.unregister(name) if wanted is None else connection.register(name, wanted)), True
    ).set(call.visit, frame)
    return result


def _define(call: Call) -> Any:
    """For `create_function` and `remove_function`."""
    name, database = call.argument(0, "name"), call.database
    database.enter(call.visit, call.subject)

    def apply(connection: Any, wanted: Any) -> None:
        # While a query is open, DuckDB would go on calling the function that it has freed.
        database.query(connection, "select 1")
        try:
            connection.remove_function(name)
        except Exception:
            pass  # It is not defined.
        if wanted:
            connection.create_function(*wanted[0], **wanted[1])

    setting = database.setting(call.visit, database.named, name.lower(), apply, True)
    setting.enter(call.visit, call.subject)
    result = unreported(call.make)
    options = {key: value for key, value in call.options.items() if key != "connection"}
    setting.set(call.visit, (call.args, options) if call.name == "create_function" else None)
    return result


def _read_relation(visit: Visit, relation: Any) -> None:
    link = link_of(relation)
    if isinstance(link, RelationLink):
        link.database.read(visit, link.query.connection, link.query.sources, link.query.words)


def _on_relation(call: Call) -> Any:
    link, visit, name = call.link, call.visit, call.name
    assert isinstance(link, RelationLink)
    connection, first = link.query.connection, call.argument(0, "table_name", "view_name", "file_name")
    if name not in ("insert", "update"):
        _read_relation(visit, call.subject)
    if name in CHANGES:
        table = link.query.sources[0] if name in ("insert", "update") and link.query.sources else first
        return _linked(call, call.database.execute(visit, connection, CHANGES[name].format(table), call.make),
                       link.query, link.frames)
    if name in FILE_WRITERS:
        mentions.note_target(first)
    if name in FETCH_SOME:
        args, options = call.args, call.options
        link.fetching(visit, call.subject, lambda again: unreported(getattr(again, name), *args, **options))
    elif name in FETCH_ALL or name == "__arrow_c_stream__":
        link.resume(visit, call.subject)
        if link.has_rows:
            link.fetching(visit, call.subject, None)
        link.finished()
    given = [*call.args, *call.options.values()]
    others = [each for each in map(link_of, given) if isinstance(each, RelationLink)]
    if name == "query":
        result, query, frames = _run_sql(call, connection, _text_of(call.argument(1, "sql_query")))
    else:
        # An expression may have a subquery.
        found = [each for text in given if isinstance(text, str) for each in sql.statements(f"select {text}")]
        query = Query(connection, tuple(source for each in found for source in each.sources),
                      frozenset(word for each in found for word in each.words))
        frames = call.caller.find(visit, query.sources)
        if found:
            call.database.read(visit, connection, query.sources, query.words)
        result = unreported(call.make)
    queries = [link.query, query, *(each.query for each in others)]
    merged = Query(connection, tuple({source: None for each in queries for source in each.sources}),
                   frozenset().union(*(each.words for each in queries)))
    return _linked(call, result, merged, (*link.frames, *frames, *(frame for each in others for frame in each.frames)))


OF_CONNECTIONS: dict[str, Callable[[Call], Any]] = {
    "execute": _execute, "executemany": _execute, "sql": _sql, "query": _sql, "from_query": _sql,
    "append": _as_statement("insert into {}"), "cursor": _cursor, "duplicate": _cursor,
    "close": _close, "__exit__": _close, "register": _register, "unregister": _register,
    "create_function": _define, "remove_function": _define,
    **{verb: _as_statement(verb) for verb in ("begin", "commit", "rollback", "checkpoint")},
    **dict.fromkeys((*FETCH_SOME, *FETCH_ALL), _fetch),
    **dict.fromkeys((*FILE_READERS, "table", "view", "values", "table_function", "from_df", "from_arrow"), _relation),
}
