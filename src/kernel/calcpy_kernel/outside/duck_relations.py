"""Follows DuckDB's relations, which read their tables and frames only when they are fetched from."""
from __future__ import annotations

from typing import Any

from ..importing import mentions
from . import sql
from .database import Database
from .duck_calls import FETCH_ALL, FETCH_SOME, Call
from .links import Link, link_of
from .visit import Visit, unreported

FILE_READERS = ("read_csv", "from_csv_auto", "read_json", "read_parquet", "from_parquet")
FILE_WRITERS = ("to_csv", "write_csv", "to_parquet", "write_parquet")
# What a relation's method amounts to. `{}` is its first argument, or else the relation's own table.
CHANGES = {"create": "create table {}", "to_table": "create table {}", "insert_into": "insert into {}",
           "create_view": "create or replace view {}", "to_view": "create or replace view {}",
           "insert": "insert into {}", "update": "update {} set"}


class Query:
    """What a relation reads when it is fetched from."""

    def __init__(self, connection: Any, sources: tuple[str, ...] = (), words: frozenset[str] = frozenset()) -> None:
        self.connection, self.sources, self.words = connection, sources, words


class RelationLink(Link):
    def __init__(self, relation: Any, database: Database, query: Query, frames: tuple[Any, ...]) -> None:
        super().__init__(relation, database)
        self.query, self.frames = query, frames
        self.restart = _restart


def _restart(relation: Any) -> None:
    unreported(relation.execute)


def run_sql(call: Call, connection: Any, text: str, is_many: bool = False) -> tuple[Any, Query, tuple[Any, ...]]:
    """Gives the result, and what it reads if it is a relation."""
    database = call.database
    database.enter(call.visit, connection)
    sources = database.views.with_sources(connection, sql.sources(text))
    frames = call.caller.find(call.visit, sources)
    for frame in frames:
        _read_relation(call.visit, frame)
    mentions.note_sql(text, call.argument(1, "parameters", "params"))
    result = database.execute(call.visit, connection, text, call.make, is_many)
    return result, Query(connection, sources, sql.names(text)), frames


def table_name(given: Any) -> str:
    """A method's argument as it is written in SQL."""
    name = str(given)
    return name if '"' in name else ".".join(map(sql.quoted, name.split(".")))


def text_of(query: Any) -> str:
    """It may be a statement from `extract_statements`."""
    return query if isinstance(query, str) else str(getattr(query, "query", ""))


def linked(call: Call, result: Any, query: Query, frames: tuple[Any, ...]) -> Any:
    if type(result).__name__ == "DuckDBPyRelation" and not link_of(result):
        RelationLink(result, call.database, query, frames)
    return result


def make_relation(call: Call) -> Any:
    """For what makes a relation from a table's name, a file or a frame."""
    call.database.enter(call.visit, call.subject)
    first = call.argument(0, "table_name", "view_name", "path_or_buffer", "file_glob", "df")
    if call.name in FILE_READERS:
        mentions.note_source(first, True)
    names = sql.sources(f"from {table_name(first)}") if call.name in ("table", "view") else ()
    sources = call.database.views.with_sources(call.subject, names)
    for name in call.database.named.keys() & {each.lower() for each in sources}:
        call.database.named[name].enter(call.visit, call.subject)
    frames = (first, *call.caller.find(call.visit, sources))
    return linked(call, call.make(), Query(call.subject, sources), frames)


def _read_relation(visit: Visit, relation: Any) -> None:
    link = link_of(relation)
    if isinstance(link, RelationLink):
        link.database.read(visit, link.query.connection, link.query.sources, link.query.words)


def on_relation(call: Call) -> Any:
    link, visit, name = call.link, call.visit, call.name
    assert isinstance(link, RelationLink)
    connection, first = link.query.connection, call.argument(0, "table_name", "view_name", "file_name")
    if name not in ("insert", "update"):
        _read_relation(visit, call.subject)
    if name in CHANGES:
        is_own_table = name in ("insert", "update") and link.query.sources
        table = sql.quoted(link.query.sources[0]) if is_own_table else table_name(first)
        return linked(call, call.database.execute(visit, connection, CHANGES[name].format(table), call.make),
                      link.query, link.frames)
    if name in FILE_WRITERS:
        mentions.note_target(first)
    if name in FETCH_SOME:
        link.fetching(visit, call.subject, call.repetition())
    elif name in FETCH_ALL or name == "__arrow_c_stream__":
        link.resume(visit, call.subject)
        if link.has_rows:
            link.fetching(visit, call.subject, None)
        link.finished()
    given = [*call.args, *call.options.values()]
    others = [each for each in map(link_of, given) if isinstance(each, RelationLink)]
    if name == "query":
        result, query, frames = run_sql(call, connection, text_of(call.argument(1, "sql_query")))
    else:
        # An expression may have a subquery.
        found = [each for text in given if isinstance(text, str) for each in sql.statements(f"select {text}")]
        query = Query(connection, tuple(source for each in found for source in each.sources),
                      frozenset(word for each in found for word in each.words))
        frames = call.caller.find(visit, query.sources)
        if found:
            call.database.read(visit, connection, query.sources, query.words)
        result = call.make()
    queries = [link.query, query, *(each.query for each in others)]
    merged = Query(connection, tuple({source: None for each in queries for source in each.sources}),
                   frozenset().union(*(each.words for each in queries)))
    return linked(call, result, merged, (*link.frames, *frames, *(frame for each in others for frame in each.frames)))
