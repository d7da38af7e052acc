"""Tables that have yet to be computed or fetched. No more of one is fetched than a sheet could take."""
from __future__ import annotations

from typing import Any

from ..base.errors import LimitExceeded
from . import tables
from .grids import MAX_CELLS, MAX_ROWS, SIZE_LIMITS, Column, check_size
from .scalars import is_a, shortest_float32

# A relation with more is counted before it is fetched, which runs its query again but makes no Python objects.
MAX_UNCOUNTED_CELLS = 200_000
# A cell has no time zone, and DuckDB would need the package pytz to give one.
WITHOUT_ZONE = {"timestamp with time zone": "timestamp", "time with time zone": "time"}


def most_rows(width: int) -> int:
    """Below one row of headers."""
    check_size(1, width)
    return min(MAX_ROWS, MAX_CELLS // max(width, 1)) - 1


def check_rows(count: int, width: int) -> None:
    """For a table that has been cut off one row beyond `most_rows`."""
    if count > most_rows(width):
        raise LimitExceeded(f"a result of more than {most_rows(width):,} rows is too big for a sheet ({SIZE_LIMITS}); "
                            "keep it with PY.OBJECT")


def collected(lazy_frame: Any) -> Any:
    width = len(lazy_frame.collect_schema())
    frame = lazy_frame.head(most_rows(width) + 1).collect()
    check_rows(len(frame), width)
    return frame


def of_relation(relation: Any) -> list[Column]:
    """Only relations made from it are run, so a `fetchone` of the user's goes on where it was."""
    names, kinds = relation.columns, [each.id for each in relation.types]
    if WITHOUT_ZONE.keys() & kinds:
        relation = relation.project(", ".join(
            f"#{place}::{WITHOUT_ZONE[kind]}" if kind in WITHOUT_ZONE else f"#{place}"
            for place, kind in enumerate(kinds, 1)))
    few = MAX_UNCOUNTED_CELLS // len(names)
    rows = relation.limit(few + 1).fetchall()
    if len(rows) > few:
        limited = relation.limit(most_rows(len(names)) + 1)
        check_rows(limited.aggregate("count(*)").fetchall()[0][0], len(names))
        rows = limited.fetchall()
    bodies = _transposed(rows, len(names))
    return tables.of_named(names, [[*map(shortest_float32, body)] if kind == "float" else body
                                   for kind, body in zip(kinds, bodies)])


def field_names(source: Any) -> list[Any] | None:
    """Of a database's cursor or an SQLAlchemy result."""
    if is_a(source, "sqlalchemy.engine", "Result", "MappingResult"):
        return list(source.keys())
    is_cursor = hasattr(type(source), "fetchmany") and getattr(source, "description", None)
    return [each[0] for each in source.description] if is_cursor else None


def of_cursor(cursor: Any, names: list[Any]) -> list[Column]:
    """Uses it up."""
    rows: list[Any] = []
    while more := cursor.fetchmany(10_000):
        rows += more
        check_rows(len(rows), len(names))
    return tables.of_named(names, _transposed(rows, len(names)))


def read_batches(reader: Any) -> Any:
    """Uses an Arrow reader up, and gives its table."""
    import pyarrow  # type: ignore[import-not-found]

    batches, count = [], 0
    for batch in reader:
        batches.append(batch)
        count += len(batch)
        check_rows(count, len(reader.schema))
    return pyarrow.Table.from_batches(batches, reader.schema)


def _transposed(rows: list[Any], width: int) -> list[list[Any]]:
    return [[row[place] for row in rows] for place in range(width)]
