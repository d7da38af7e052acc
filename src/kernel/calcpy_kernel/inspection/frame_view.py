"""The rows of a table that are in view, sorted and filtered. It copies and formats no others."""
from __future__ import annotations

import operator
import re
import sys
from typing import Any

from ..convert.scalars import is_a

MAX_ROWS, MAX_COLUMNS, MAX_TEXT = 200, 100, 200
COMPARISONS = {">=": operator.ge, "<=": operator.le, "!=": operator.ne, ">": operator.gt, "<": operator.lt,
               "=": operator.eq}

# The row numbers of the latest sorting and filtering, and what they are for.
latest_order: tuple[str, Any] = "", None


def is_table(value: Any) -> bool:
    if is_a(value, "numpy", "ndarray"):
        return value.ndim in (1, 2) and "pandas" in sys.modules
    return is_a(value, "pandas", "DataFrame") or is_a(value, "pandas", "Series")


def window(value: Any, request: dict[str, Any], key: str = "") -> dict[str, Any]:
    """`key` is the same for as long as the value is."""
    pandas: Any = sys.modules["pandas"]
    frame = value if isinstance(value, pandas.DataFrame) else pandas.DataFrame(value, copy=False)
    top, left, bottom, right = request["box"]
    order = _ordered(frame, request.get("sort"), request.get("filters") or [], key)
    rows = slice(top, min(bottom, top + MAX_ROWS))
    part = frame.iloc[rows if order is None else order[rows]].iloc[:, left:min(right, left + MAX_COLUMNS)]
    columns = [part.iloc[:, i] for i in range(part.shape[1])]
    return {
        "rowCount": len(frame) if order is None else len(order),
        "names": [_text(each) for each in frame.columns[:5000]],
        "index": [_text(each) for each in part.index],
        "columns": [[_text(each) for each in column] for column in columns],
        "isNumeric": [column.dtype.kind in "iufc" for column in columns],
    }


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.10g}"
    if value is None or type(value).__name__ in ("NaTType", "NAType"):
        return ""
    text = " ".join(map(_text, value)) if type(value) is tuple else str(value)
    return text.removesuffix(" 00:00:00") if is_a(value, "pandas", "Timestamp") else text[:MAX_TEXT]


def _ordered(frame: Any, sort: list[Any] | None, filters: list[list[Any]], key: str) -> Any:
    global latest_order
    if not sort and not filters:
        return None
    key = repr((key, sort, filters))
    if latest_order[0] != key:
        rows = sys.modules["numpy"].arange(len(frame))
        for column, condition in filters:
            rows = rows[_matches(frame.iloc[rows, column], condition).to_numpy(dtype=bool, na_value=False)]
        if sort:
            values = frame.iloc[rows, sort[0]].reset_index(drop=True)
            try:
                values = values.sort_values(ascending=sort[1], kind="stable")
            except TypeError:
                values = values.astype(str).sort_values(ascending=sort[1], kind="stable")
            rows = rows[values.index.to_numpy()]
        latest_order = key, rows
    return latest_order[1]


def _matches(column: Any, condition: str) -> Any:
    """A comparison such as `> 5`, or else a part of the text."""
    sign, operand = re.fullmatch(r"\s*(>=|<=|!=|>|<|=)?\s*(.*?)\s*", condition, re.S).groups()  # type: ignore
    if column.dtype.kind in "iuf":
        try:
            return COMPARISONS[sign or "="](column, int(operand) if operand.isdecimal() else float(operand))
        except ValueError:
            raise ValueError(f"{operand!r} is not a number") from None
    if sign:
        return COMPARISONS[sign](column if column.dtype.kind in "mM" else column.astype(str), operand)
    return column.astype(str).str.contains(operand, case=False, regex=False)
