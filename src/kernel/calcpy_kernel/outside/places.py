"""A *place* is where a write goes: the path of a file, any server, or nothing for a connection's own memory."""
from __future__ import annotations

import os
import sys
from typing import Any

from ..importing import audit
from . import sql
from .sql import Statement
from .visit import Visit

# All servers count as one place, since two addresses may lead to the same one.
SERVER = "a database server"


def place_of(path: str) -> str:
    """Where a database with this path or address is. Empty for one in memory."""
    if not path or path.startswith(":memory:"):
        return ""
    return SERVER if "=" in path or ":" in path[2:] else os.path.realpath(path)


def described(place: str) -> str:
    return place if place == SERVER else f"the database {os.path.basename(place)}"


def note_read(visit: Visit, place: str, tables: set[str]) -> None:
    visit.use(place).reads |= tables
    if place != SERVER:
        audit.note_read(place)


def note_write(visit: Visit, place: str, statement: Statement) -> None:
    use = visit.use(place)
    use.changes = True
    if place != SERVER:
        audit.note_database_write(place)
    if statement.kind != sql.ENSURE:
        visit.has_written(place, described(place))
        use.writes.add(statement.target)
    if statement.kind == sql.RESET or (statement.verb == "create" and _is_pandas_replacing()):
        use.resets.add(statement.target)


def _is_pandas_replacing() -> bool:
    """`to_sql(…, if_exists="replace")` drops no table the first time, but would at each later run."""
    frame: Any = sys._getframe()
    while frame and frame.f_code.co_name != "to_sql":
        frame = frame.f_back
    return bool(frame) and frame.f_locals.get("if_exists") == "replace"
