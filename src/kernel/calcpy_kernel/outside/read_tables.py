"""The tables of SQLite and DuckDB that a writing cell has only read. They are inputs, and are compared by their rows.

Each database is described by a `TableSource` (see `src/notebook/outside/place-use.ts`), which says how a later kernel
can reach it.
"""
from __future__ import annotations

import hashlib
import os
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from .database import PREFIX, Database
from .links import link_of
from .sql import quoted
from .visit import Visit, unreported

# SQLite's rows are hashed in Python, at each write of a filled column. A larger table has no fingerprint.
MAX_SQLITE_ROWS = 20_000
DEFAULT_CONNECTION = f"{PREFIX}:duckdb"


def sources_of(visit: Visit, variables: dict[str, Any]) -> list[dict[str, Any]]:
    """`variables` are those that the run has been given."""
    found = []
    for database, read in visit.tables_read.items():
        written = visit.uses[database.place].writes if database.place in visit.uses else set()
        tables = sorted(table for table in read - written if not table.startswith("sqlite_"))
        source = {"driver": database.driver, "tables": tables}
        if not database.is_only_tables:
            continue
        if database.place:
            found += [{**source, "name": f"{table} in {database.place}", "path": database.place, "tables": [table]}
                      for table in tables]
        elif database.name == DEFAULT_CONNECTION:
            found.append({**source, "name": database.contents.name})
        else:
            names = [name for name, value in variables.items() if _database_of(value) is database]
            found += [{**source, "name": database.contents.name, "variable": name} for name in names[:1]]
    return found


def fingerprint(source: dict[str, Any], variables: dict[str, Any], visit: Visit | None = None) -> str:
    """Empty if the tables cannot be read. With a `visit`, a database in memory is first put into its state."""
    if "path" in source:
        with suppress(Exception), closing(unreported(_open, source["driver"], source["path"])) as connection:
            return unreported(_digest, source, lambda text: connection.execute(text).fetchall())
        return ""
    if "variable" in source:
        connection = _connection_of(variables.get(source["variable"]))
    else:
        connection = getattr(sys.modules.get("duckdb"), "_calcpy_default", None)
    database = _database_of(connection)
    if database is None:
        return ""
    if visit:
        database.enter(visit, connection)
    with suppress(Exception):
        return unreported(_digest, source, lambda text: database.query(connection, text))
    return ""


def _connection_of(client: Any) -> Any:
    """SQLite's cursors have one. Those of DuckDB are connections themselves."""
    return client.connection if type(client).__name__ == "Cursor" and link_of(client) else client


def _database_of(client: Any) -> Database | None:
    link = link_of(_connection_of(client))
    return link.database if link and not link.restart else None


def _open(driver: str, path: str) -> Any:
    if driver == "sqlite":
        import sqlite3

        return sqlite3.connect(f"{Path(path).as_uri()}?mode=ro", timeout=1, uri=True)
    duckdb: Any = __import__("duckdb")
    try:
        return duckdb.connect(path, read_only=True)
    except duckdb.ConnectionException:
        # This process has it open for writing, and DuckDB wants all its connections alike.
        return duckdb.connect(path if os.path.exists(path) else "")


def _digest(source: dict[str, Any], query: Any) -> str:
    """The names may also be of views, frames and files, which are inputs of their own."""
    is_sqlite = source["driver"] == "sqlite"
    listing = ("select lower(name), name from sqlite_master where type = 'table'" if is_sqlite else
               "select lower(table_name), schema_name, table_name from duckdb_tables() order by all")
    digest = hashlib.sha256()
    for name, *path in query(listing) if source["tables"] else ():
        if name in source["tables"]:
            table = ".".join(map(quoted, path))
            rows = query(f"select * from {table} limit {MAX_SQLITE_ROWS + 1}" if is_sqlite else
                         f"select count(*), sum(hash(each_row)) from {table} each_row")
            if len(rows) > MAX_SQLITE_ROWS:
                return ""
            digest.update(repr((name, [*map(list, rows)])).encode())
    return digest.hexdigest()
