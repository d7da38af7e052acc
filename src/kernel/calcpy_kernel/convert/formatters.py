"""What a Styler's formatters make of a line of cells. Numbers and dates keep their values, and get a format code."""
from __future__ import annotations

import datetime as dt
import html
import re
from functools import partial
from types import FunctionType
from typing import Any

from .format_codes import date_codes, number_codes
from .scalars import BOOLEAN, DATE, DATETIME, EMPTY, NUMBER, TEXT, TIME, is_a, to_cell

PANDAS_PRECISION = 6


class Formatter:
    """pandas wraps the user's formatter in closures, one for each option."""

    def __init__(self, function: Any) -> None:
        self.function = function
        # Nobody has asked for a format of numbers, and six decimals for all would only be in the way.
        self.is_default = False
        self.is_grouped = False
        todo = [function]
        for each in todo:
            template = each if isinstance(each, str) else getattr(each, "__self__", None)
            if isinstance(template, str):
                self.is_grouped |= bool(re.search(r"\{[^{}]*:[^{}]*[,_][^{}]*\}", template))
            elif isinstance(each, partial) and getattr(each.func, "__name__", "") == "_default_formatter":
                self.is_grouped = bool(each.keywords.get("thousands"))
                self.is_default = each.keywords.get("precision") == PANDAS_PRECISION and not self.is_grouped
            elif isinstance(each, FunctionType) and str(each.__module__).startswith("pandas.io.formats"):
                held = zip(each.__code__.co_freevars, each.__closure__ or ())
                todo += [cell.cell_contents for name, cell in held if name.startswith(("func_", "formatter"))]

    def write(self, value: Any) -> str:
        """As a browser shows it."""
        written = self.function(value)
        text = str(written)
        if written is not value and ("<" in text or "&" in text):
            text = html.unescape(re.sub(r"</?[a-zA-Z][^<>]*>", "", text))
        return text if written is value else text.strip()


def apply(functions: list[Any], values: list[Any], cells: list[Any], are_labels: bool) -> list[str | None]:
    """Gives a code for each value, and puts text into `cells` where that takes a value's place."""
    rows_by_function: dict[int, list[int]] = {}
    for row, function in enumerate(functions):
        if function is not None:
            rows_by_function.setdefault(id(function), []).append(row)
    codes: list[str | None] = [None] * len(values)
    for rows in rows_by_function.values():
        _apply_one(Formatter(functions[rows[0]]), rows, values, cells, codes, are_labels)
    return codes


def _apply_one(formatter: Formatter, rows: list[int], values: list[Any], cells: list[Any], codes: list[str | None],
               are_labels: bool) -> None:
    numbers: dict[int, float] = {}
    moments: list[int] = []
    texts: dict[int, str] = {}
    missing: list[int] = []
    for row in rows:
        value = values[row]
        kind, content = to_cell(value) or (None, None)
        if kind == EMPTY:
            missing.append(row)
            cells[row] = _stand_in(formatter, value)
        elif formatter.is_default:
            continue
        elif kind == NUMBER or kind == BOOLEAN:
            texts[row] = formatter.write(value)
            if kind == NUMBER or texts[row] != str(value):
                numbers[row] = content or 0
        elif kind in (DATE, DATETIME, TIME) and isinstance(value, (dt.date, dt.time)):
            if formatter.function(value) is not value:
                texts[row] = formatter.write(value)
                moments.append(row)
        elif are_labels or kind is None or (kind == TEXT and not is_a(value, "numbers", "Number")):
            cells[row] = cells[row] if formatter.function(value) is value else formatter.write(value)
    found = number_codes(list(numbers.values()), [texts[row] for row in numbers], formatter.is_grouped)
    if moments:
        found += date_codes([values[row] for row in moments], [texts[row] for row in moments], formatter.write)
    for row, code in zip([*numbers, *moments], found):
        # A label is there to be read, so a new name replaces it.
        if are_labels and not (code and re.search("[0-9]", texts[row]) if row in numbers else code):
            cells[row] = texts[row]
        else:
            codes[row] = code
    # So that a gap does not split a block.
    for row in missing:
        codes[row] = codes[row - 1] if row > rows[0] else next(filter(None, found), None) if not are_labels else None


def _stand_in(formatter: Formatter, missing: Any) -> str | None:
    """The text that is asked for in place of a missing value, such as `na_rep`."""
    try:
        text = str(formatter.function(missing))
    except (TypeError, ValueError, AttributeError):
        return None
    return None if str(missing) in text else formatter.write(missing) or None
