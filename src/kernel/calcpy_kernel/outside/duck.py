"""Puts hooks into DuckDB's connections, the functions for its default connection, and its relations."""
from __future__ import annotations

import sys
from functools import partial
from typing import Any, Callable
from weakref import WeakValueDictionary

from ..importing import audit
from . import links, sql
from .callers import Caller
from .database import PREFIX
from .duck_calls import FETCH_ALL, FETCH_SOME, Call
from .duck_database import Duck
from .duck_relations import FILE_READERS, RelationLink, linked, make_relation, on_relation, run_sql, table_name, text_of
from .links import Link, link_of
from .patching import replace
from .places import place_of
from .visit import current

OF_FRAMES = ("filter", "project", "aggregate", "order", "limit", "distinct", "query_df")
Work = Callable[..., Any]
_named_in_memory: WeakValueDictionary[str, Duck] = WeakValueDictionary()
_cursors: WeakValueDictionary[int, Any] = WeakValueDictionary()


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
    for name in list(vars(module)):
        if name in OF_CONNECTIONS or name in OF_FRAMES:
            replace(module, name, partial(_function, name, OF_CONNECTIONS.get(name, make_relation), default_subject))
    for name, member in list(vars(module.DuckDBPyRelation).items()):
        if name == "shape":
            replace(module.DuckDBPyRelation, name, partial(_relation_property, name))
        elif callable(member) and name not in ("__init__", "__getattr__", "close") and not name.startswith("_pybind"):
            replace(module.DuckDBPyRelation, name, partial(_method, name, on_relation))


def _method(name: str, work: Callable[[Call], Any], original: Work) -> Work:
    def method(self: Any, *args: Any, **options: Any) -> Any:
        visit, link = current(), link_of(self)

        def bind() -> Work:
            return partial(original, _open(self), *args, **options)

        if visit and link:
            result = work(Call(visit, link, name, self, bind, args, options))
        else:
            result = Caller(sys._getframe(1)).call(bind())
        return self if result is _open(self) else result

    return method


def _relation_property(name: str, original: Any) -> property:
    return property(_method(name, on_relation, original.fget))


def _function(name: str, work: Callable[[Call], Any], default_subject: Callable[[], Any], original: Work) -> Work:
    def function(*args: Any, **options: Any) -> Any:
        def bind() -> Work:
            return partial(original, *args, **options)

        visit = current()
        subject = visit and (options.get("connection") or default_subject())
        link = subject and link_of(subject)
        if not (visit and link):
            return Caller(sys._getframe(1)).call(bind())
        # `duckdb.df(frame)` and `duckdb.arrow(table)` make relations.
        makes_relation = name in ("df", "arrow") and args and not isinstance(args[0], int)
        return (make_relation if makes_relation else work)(Call(visit, link, name, subject, bind, args, options))

    return function


def _open(connection: Any) -> Any:
    link = link_of(connection)
    stand_in = link and not isinstance(link, RelationLink) and getattr(link.database, "reopened_connection", None)
    return stand_in or connection


def _execute(call: Call) -> Any:
    text = text_of(call.argument(0, "query"))
    result = run_sql(call, call.subject, text, call.name == "executemany")[0]
    caller, args, options = call.caller.reduced(), call.args, call.options

    def execute_again(connection: Any) -> None:
        caller.call(partial(connection.execute, *args, **options))

    call.link.started(call.visit, execute_again if sql.only_reads(text) else None)
    return result


def _sql(call: Call) -> Any:
    return linked(call, *run_sql(call, call.subject, text_of(call.argument(0, "query"))))


def _as_statement(template: str) -> Callable[[Call], Any]:
    def execute(call: Call) -> Any:
        text = template.format(table_name(call.argument(0, "table_name")))
        return call.database.execute(call.visit, call.subject, text, call.make)

    return execute


def _fetch(call: Call) -> Any:
    call.database.enter(call.visit, call.subject)
    call.link.fetching(call.visit, call.subject, call.repetition())
    return call.make()


def _cursor(call: Call) -> Any:
    call.database.enter(call.visit, call.subject)
    cursor = call.make()
    Link(cursor, call.database)
    _cursors[id(cursor)] = cursor
    return cursor


def _close(call: Call) -> None:
    # The cells above may need another cell's cursor or the default connection again, so those stay open.
    if id(call.subject) in _cursors:
        if call.link.made_in is call.visit:
            call.make()
    elif call.database.name != f"{PREFIX}:duckdb":
        call.database.close(call.visit, call.subject, call.make)


def _register(call: Call) -> Any:
    name, frame = call.argument(0, "view_name"), call.argument(1, "python_object")
    call.database.enter(call.visit, call.subject)
    result = call.make()

    def apply(connection: Any, wanted: Any) -> None:
        if wanted is None:
            connection.unregister(name)
        else:
            connection.register(name, wanted)

    call.database.setting(call.visit, call.database.named, name.lower(), apply, True).set(call.visit, frame)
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
    result = call.make()
    setting.set(call.visit, (call.args, call.options) if call.name == "create_function" else None)
    return result


OF_CONNECTIONS: dict[str, Callable[[Call], Any]] = {
    "execute": _execute, "executemany": _execute, "sql": _sql, "query": _sql, "from_query": _sql,
    "append": _as_statement("insert into {}"), "cursor": _cursor, "duplicate": _cursor,
    "close": _close, "__exit__": _close, "register": _register, "unregister": _register,
    "create_function": _define, "remove_function": _define,
    **{verb: _as_statement(verb) for verb in ("begin", "commit", "rollback", "checkpoint")},
    **dict.fromkeys((*FETCH_SOME, *FETCH_ALL), _fetch),
    **dict.fromkeys((*FILE_READERS, "table", "view", "values", "table_function", "from_df", "from_arrow"),
                    make_relation),
}
