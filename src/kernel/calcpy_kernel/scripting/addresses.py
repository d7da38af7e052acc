"""Reads and spells the addresses that need no look at the workbook."""
from __future__ import annotations

import re

from ..convert.grids import MAX_COLUMNS, column_name
from .link import Box

CORNER = r"\$?([A-Za-z]{1,3})\$?([0-9]{1,7})"
CELLS = re.compile(f"{CORNER}(?::{CORNER})?")


def parse_box(address: str) -> Box | None:
    """None for anything but a cell or two corners."""
    found = CELLS.fullmatch(address)
    if not found:
        return None
    rows = sorted([int(found[2]) - 1, int(found[4] or found[2]) - 1])
    columns = sorted(map(_column_number, (found[1], found[3] or found[1])))
    return (rows[0], columns[0], rows[1], columns[1]) if columns[1] < MAX_COLUMNS else None


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def spelled(box: Box, last: tuple[int, int], row_absolute: bool, column_absolute: bool) -> str:
    """`last` is the sheet's last row and column."""
    top, left, bottom, right = box
    rows = ["$" * row_absolute + str(row + 1) for row in (top, bottom)]
    columns = ["$" * column_absolute + column_name(column) for column in (left, right)]
    if (left, right) == (0, last[1]):
        return ":".join(rows)
    if (top, bottom) == (0, last[0]):
        return ":".join(columns)
    return columns[0] + rows[0] + ("" if (top, left) == (bottom, right) else f":{columns[1]}{rows[1]}")


def quoted(sheet: str) -> str:
    return "'{}'".format(sheet.replace("'", "''"))


def quoted_if_needed(sheet: str) -> str:
    return sheet if sheet.isidentifier() and not parse_box(sheet) else quoted(sheet)


def split_sheet(text: str) -> tuple[str | None, str]:
    """The sheet of `Sheet1!name`, if there is one, and the rest."""
    sheet, mark, rest = text.rpartition("!")
    return (sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet) if mark else None, rest
