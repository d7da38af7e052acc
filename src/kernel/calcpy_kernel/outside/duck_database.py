"""What CalcPy has to know of a DuckDB database, and the statements by which it finds out."""
from __future__ import annotations

from typing import Any, Callable

from .contents import Item
from .database import Database
from .links import link_of
from .places import place_of
from .sql import Statement, quoted
from .visit import Visit

OWN_DATABASES = "select database_name from duckdb_databases() where database_name = 'temp' or (path is null and type " \
                "= 'duckdb' and not internal)"
# For each kind of object: the function that lists it, its name's column, and a condition.
LISTS = {"table": ("tables", "table_name", "not internal"),
         "view": ("views", "view_name", "not internal and sql <> ''"),
         "index": ("indexes", "index_name", "true"), "sequence": ("sequences", "sequence_name", "true"),
         "type": ("types", "type_name", "not internal"), "macro": ("functions", "function_name", "not internal")}


class Duck(Database):
    driver = "duckdb"

    def __init__(self, module: Any, place: str, name: str = "", connect: Callable[[], Any] | None = None) -> None:
        super().__init__(place, name)
        self._module, self._connect = module, connect
        # It stands in for a connection that a cell below has closed.
        self.reopened_connection: Any = None
        self._is_in_transaction = False
        self._main = ""
        # Listing a kind takes time, so the rare ones are listed only once a statement has named them.
        self._kinds = {"table", "view"}

    @property
    def is_only_tables(self) -> bool:
        return super().is_only_tables and (bool(self.place) or self._kinds <= {"table", "view", "index"})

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

        def done() -> None:
            finish()
            self._is_in_transaction = statement.verb in ("begin", "start")

        return done

    def end_transaction(self, connection: Any, verb: str) -> None:
        self._is_in_transaction = False
        super().end_transaction(connection, verb)

    def fail(self, connection: Any) -> None:
        """A query whose file is missing can leave a transaction of DuckDB's own open, and aborted."""
        self.end_transaction(connection, "rollback")

    def closed_error(self) -> Exception:
        return self._module.ConnectionException("Connection Error: Connection already closed!")

    def reopen(self, connection: Any) -> None:
        self.reopened_connection = self._connect and self._connect()
