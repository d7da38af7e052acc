"""Converts an argument of PY.CALL to what its type hint asks for."""
from __future__ import annotations

import datetime as dt
import math
from typing import Any, Callable

from ..syntax.hints import Hint
from . import polars_frames, ranges
from .grids import Column, pack
from .scalars import DATETIME, DURATION, EMPTY, TEXT, from_cell, is_time_of_day

WANTED = {
    "float": "a number", "int": "a whole number", "bool": "TRUE or FALSE", "str": "text", "date": "a date",
    "datetime": "a date", "Timestamp": "a date", "time": "a time", "timedelta": "a duration",
}
COLLECTIONS = {"list": list, "tuple": tuple, "set": set}
TABLES = {"DataFrame", "Series", "ndarray", "dict", "pl.DataFrame", "pl.LazyFrame", "pl.Series"}


class Mismatch(Exception):
    """Its text follows the argument's name."""


class Converter:
    """`untyped` gives an argument as PY has it in `args`. `null_date` is in days from 1899-12-30."""

    def __init__(self, untyped: Callable[[Any], Any], null_date: Callable[[], float]) -> None:
        self._untyped, self._null_date = untyped, null_date

    def is_blank(self, given: Any) -> bool:
        is_cell = isinstance(given, dict) and given.get("single")
        return given is None or bool(is_cell and given["grid"]["kinds"][0] == EMPTY)

    def convert(self, given: Any, hint: Hint) -> Any:
        name = hint.name
        if not isinstance(given, (list, dict)) and name in WANTED:
            return self._scalar(given, hint)
        if hint.is_optional and self.is_blank(given):
            return None
        is_known = name in WANTED or name in COLLECTIONS or name in TABLES
        if not is_known or (isinstance(given, dict) and "object" in given):
            return self._untyped(given)
        if name == "DataFrame":
            return _frame(given)
        rows = _rows(given)
        if name in ("pl.DataFrame", "pl.LazyFrame"):
            frame = polars_frames.to_frame(rows, any(isinstance(cell, str) for row in rows[:1] for cell in row))
            return frame.lazy() if name == "pl.LazyFrame" else frame
        cells = [cell for row in rows for cell in row]
        if name in ("Series", "pl.Series"):
            return _series(rows, cells, name)
        if name == "ndarray":
            return _array(rows, cells)
        if name == "dict":
            return self._dict(rows, *(*hint.items, Hint(), Hint())[:2])
        if name in COLLECTIONS:
            return COLLECTIONS[name](self._items(rows, cells, hint.items[0] if hint.items else Hint()))
        if len(cells) != 1:
            raise Mismatch(f"must be {WANTED[name]}, not a range of {len(cells):,} cells")
        return self._scalar(cells[0], hint)

    def _items(self, rows: list[list[Any]], cells: list[Any], item: Hint) -> list[Any]:
        if item.name in COLLECTIONS:
            inner = item.items[0] if item.items else Hint()
            return [COLLECTIONS[item.name](self._items([], row, inner)) for row in rows]
        return [self._item(cell, item) for cell in cells]

    def _dict(self, rows: list[list[Any]], key: Hint, value: Hint) -> dict[Any, Any]:
        if rows and len(rows[0]) != 2:
            raise Mismatch(f"must have two columns, not {len(rows[0])}")
        return {self._item(first, key): self._item(second, value) for first, second in rows if first is not None}

    def _item(self, cell: Any, hint: Hint) -> Any:
        if cell is None and hint.name == "float" and not hint.is_optional:
            return math.nan
        try:
            return self._scalar(cell, hint) if hint.name in WANTED else cell
        except Mismatch:
            raise Mismatch(f"must have {WANTED[hint.name]} in each cell, not {_in_words(cell)}") from None

    def _scalar(self, cell: Any, hint: Hint) -> Any:
        if cell is None and hint.is_optional:
            return None
        value = self._as(hint.name, cell)
        if value is None:
            raise Mismatch(f"must be {WANTED[hint.name]}, not {_in_words(cell)}")
        return value

    def _as(self, name: str, cell: Any) -> Any:
        """None if it is no such thing."""
        is_number = isinstance(cell, (int, float)) and cell == cell
        if name == "float":
            return float(cell) if isinstance(cell, (int, float)) else None
        if name == "int":
            return int(cell) if is_number and cell % 1 == 0 else None
        if name == "bool":
            return bool(cell) if is_number or cell is None else None
        if name == "str":
            return _text(cell)
        if name == "timedelta":
            return _span(from_cell(DURATION, cell) if is_number else cell)
        if name == "time":
            span = _span(from_cell(DURATION, cell) if is_number else cell)
            fits = span is not None and is_time_of_day(span / dt.timedelta(1))
            return (dt.datetime.min + span).time() if span is not None and fits else None
        moment = from_cell(DATETIME, cell + self._null_date()) if is_number else _parsed(cell)
        if not isinstance(moment, dt.datetime):
            return None
        return moment.date() if name == "date" else moment if name == "datetime" else _pandas().Timestamp(moment)


def _pandas() -> Any:
    import pandas

    return pandas


def _rows(given: Any) -> list[list[Any]]:
    return ranges.to_rows(given["grid"]) if isinstance(given, dict) else given if isinstance(given, list) else [[given]]


def _frame(given: Any) -> Any:
    grid = given["grid"] if isinstance(given, dict) else pack([Column(each) for each in zip(*_rows(given))])
    first_row = bytes(grid["kinds"])[::grid["rows"] or 1]
    return ranges.to_frame(grid, int(TEXT in first_row))


def _series(rows: list[list[Any]], cells: list[Any], hinted: str) -> Any:
    if len(rows) > 1 and len(rows[0]) > 1:
        raise Mismatch(f"must be one row or column, not {len(rows):,} by {len(rows[0]):,} cells")
    if hinted == "pl.Series":
        return polars_frames.to_series("", cells)
    return _pandas().Series(cells, dtype=None if cells else float)


def _array(rows: list[list[Any]], cells: list[Any]) -> Any:
    import numpy

    kinds = set(map(type, cells))
    dtype = bool if kinds == {bool} else float if kinds <= {int, float, bool, type(None)} else object
    return numpy.array(rows if len(rows) > 1 and len(rows[0]) > 1 else cells, dtype)


def _text(cell: Any) -> str | None:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, dt.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return "" if cell is None else str(cell) if cell == cell else None


def _span(cell: Any) -> dt.timedelta | None:
    if isinstance(cell, dt.time):
        return dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    return cell if isinstance(cell, dt.timedelta) else None


def _parsed(cell: Any) -> Any:
    try:
        return dt.datetime.fromisoformat(cell) if isinstance(cell, str) else cell
    except ValueError:
        return None


def _in_words(cell: Any) -> str:
    if isinstance(cell, str):
        return f"the text {cell[:40]!r}"
    return "an empty cell" if cell is None else "an error" if cell != cell else str(_text(cell))
