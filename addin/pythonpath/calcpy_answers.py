"""Results that the engine has worked out ahead for one code. See `src/recalc/answering/look-ahead.ts`."""
from __future__ import annotations

import re
from typing import Any

import uno

# What `pyRef` gives, as far as the first cell's sheet, row and column.
REFERENCE = re.compile("\u2063ref:([0-9]+),([0-9]+),([0-9]+),")


class Answers:
    """A PY.REF is only an address, so a result holds for as long as the cell has the value and format that it had."""

    def __init__(self, document: Any, rows: tuple[tuple[Any, ...], ...]) -> None:
        self._sheets = document.getSheets()
        self._known = {row[:-1]: (row[-1], self._referred(row[:-1])) for row in rows}

    def get(self, arguments: tuple[Any, ...]) -> Any:
        """None if the engine has to be asked."""
        result, referred = self._known.get(arguments, (None, None))
        return result if not referred or referred == self._referred(arguments) else None

    def _referred(self, arguments: tuple[Any, ...]) -> list[Any]:
        found = (REFERENCE.match(each) for each in arguments if type(each) is str)
        return [self._contents(*map(int, each.groups())) for each in found if each]

    def _contents(self, sheet: int, row: int, column: int) -> Any:
        # pyuno leaks a string each time that an attribute is read.
        cell = uno.invoke(self._sheets, "getCellByPosition", (column, row, sheet))
        (value,), = uno.invoke(cell, "getDataArray", ())
        return (value, uno.invoke(cell, "getPropertyValue", ("NumberFormat",))) if type(value) is float else value
