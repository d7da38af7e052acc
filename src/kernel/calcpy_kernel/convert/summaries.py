"""statsmodels' summaries. They hold their numbers as text, which becomes numbers that show the same digits."""
from __future__ import annotations

import re
from itertools import zip_longest
from typing import Any, NamedTuple

from . import tables
from .grids import Column, check_size
from .scalars import NUMBER, is_a, to_cell

PRINTED_NUMBER = re.compile(r"[-+]?(?:0|[1-9][0-9]{0,14})(?:\.([0-9]*))?(e[-+][0-9]+)?")
PRINTED_OTHERWISE = {"": None, "nan": None, "inf": float("inf"), "-inf": float("-inf")}
BOLD = {"bold": True}


class Entry(NamedTuple):
    value: Any = None
    look: dict[str, Any] | None = None


def columns_of(value: Any, index: bool | None) -> list[Column] | None:
    if is_a(value, "statsmodels.iolib.table", "SimpleTable"):
        header_rows = next((i for i, row in enumerate(value) if row.datatype != "header"), len(value))
        rows = _of_simple_table(value, header_rows)
        columns = _columns(rows, header_rows)
        if columns and any(row and row[0].datatype == "stub" for row in value):
            columns[0].is_index = True
        return [each for each in columns if index is not False or not each.is_index]
    if is_a(value, "statsmodels.iolib.summary", "Summary"):
        parts = [_title(table.title) + _of_simple_table(table, 0) for table in value.tables]
        return _stacked(parts, str(value.extra_txt or "").splitlines())
    if is_a(value, "statsmodels.iolib.summary2", "Summary"):
        parts = [_of_frame(frame, settings) for frame, settings in zip(value.tables, value.settings)]
        parts[:1] = [_title(value.title) + part for part in parts[:1]]
        return _stacked(parts, value.extra_txt)
    return None


def _title(title: Any) -> list[list[Entry]]:
    return [[Entry(str(title).strip(), BOLD)]] if title else []


def _of_simple_table(table: Any, header_rows: int) -> list[list[Entry]]:
    """Headers below the first `header_rows` are not the grid's, and so ask for their look."""
    return [
        [Entry(_label(cell.data), BOLD if i >= header_rows else None) if row.datatype == "header"
         else Entry(_label(cell.data)) if cell.datatype in ("stub", "header") else _datum(cell.data) for cell in row]
        for i, row in enumerate(table)]


def _of_frame(frame: Any, settings: dict[str, Any]) -> list[list[Entry]]:
    decimals = re.fullmatch(r"%[0-9]*\.([0-9])f", str(settings.get("float_format")))
    columns = []
    for column in tables.of_frame(frame, bool(settings["index"])):
        header = [Entry(_label(each), BOLD) for each in column.header] if settings["header"] else []
        body = [Entry(_label(each)) if column.is_index else _datum(each, decimals and _code(int(decimals[1])))
                for each in column.body]
        columns.append(header + body)
    return [list(row) for row in zip(*columns)]


def _label(value: Any) -> Any:
    return value.strip() or None if isinstance(value, str) else value


def _datum(value: Any, float_code: str | None = None) -> Entry:
    if not isinstance(value, str):
        is_float = isinstance(value, float) and (to_cell(value) or (None,))[0] == NUMBER
        return Entry(value, {"format": float_code} if float_code and is_float else None)
    text = value.strip()
    number = PRINTED_NUMBER.fullmatch(text)
    if not number:
        return Entry(PRINTED_OTHERWISE.get(text, text))
    code = _code(len(number[1] or "")) + ("E+00" if number[2] else "")
    return Entry(float(text), None if code == "0" else {"format": code})


def _code(decimals: int) -> str:
    return f"0.{'0' * decimals}".rstrip(".")


def _stacked(parts: list[list[list[Entry]]], notes: list[str]) -> list[Column]:
    """With an empty row between each two."""
    parts = [*parts, [[Entry(_label(line))] for line in notes]]
    return _columns([row for part in parts if part for row in [[], *part]][1:], 0)


def _columns(rows: list[list[Entry]], header_rows: int) -> list[Column]:
    check_size(len(rows), max(map(len, rows), default=0))
    columns = []
    for entries in zip_longest(*rows, fillvalue=Entry()):
        values = [entry.value for entry in entries]
        column = Column(values[header_rows:], values[:header_rows], values[header_rows - 1] if header_rows else None)
        column.set_looks(entry.look for entry in entries)
        columns.append(column)
    return columns
