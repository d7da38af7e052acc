"""What cells that were written for LibrePy expect of their arguments and results.

CalcPy puts this module into the workbook when it converts those cells.
"""
from __future__ import annotations

import operator
import re
import sys
from typing import Any, Callable

LOGICAL = {"TRUE": True, "True": True, "FALSE": False, "False": False}
DATE_WORDS = set("created date datetime day dob end expires month start time timestamp updated year".split())
AMOUNT = re.compile(r"([-+]?)[$€£¥₹]? *([-+]?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?) *(%?)")


class Range(list):
    """The rows of an argument. In arithmetic, one cell counts as its value and more count as an array."""

    def __init__(self, argument: Any, is_row: bool = False) -> None:
        items = argument if isinstance(argument, list) else [argument]
        rows = [items] if is_row else [each if isinstance(each, list) else [each] for each in items]
        super().__init__([None if cell == "" else LOGICAL.get(cell, cell) for cell in row] for row in rows)

    @property
    def values(self) -> list[list[Any]]:
        return list(self)

    @property
    def nrows(self) -> int:
        return len(self)

    @property
    def ncols(self) -> int:
        return len(self[0]) if len(self) else 0

    @property
    def shape(self) -> tuple[int, int]:
        return self.nrows, self.ncols

    def to_numpy(self, dtype: Any = None, copy: Any = None) -> Any:
        import numpy

        kinds = {type(cell) for row in self for cell in row}
        natural = "int64" if kinds == {int} else float if kinds <= {int, float, type(None)} else object
        return numpy.array(self.values, natural if dtype is None else dtype)

    __array__ = to_numpy

    def to_pandas(self, header_row: int | None = 0, index_col: int | None = None, parse_strings: bool = False,
                  date_cols: Any = False, date_origin: str = "1899-12-30") -> Any:
        import pandas

        if header_row is None:
            names, rows = [f"col_{i}" for i in range(self.ncols)], self.values
        else:
            names, rows = _column_names(self[header_row]), self[header_row + 1:]
        frame = pandas.DataFrame([row for row in rows if any(cell is not None for cell in row)], columns=[*names])
        dates = _date_columns(names, date_cols)
        for name in names:
            if name in dates:
                frame[name] = _dates(list(frame[name]), date_origin)
            elif parse_strings and any(isinstance(cell, str) for cell in frame[name]):
                frame[name] = _parsed(frame[name], date_origin)
        return frame if index_col is None else frame.set_index(names[index_col])

    def __bool__(self) -> bool:
        return bool(self[0][0] if self.shape == (1, 1) else len(self))

    def __format__(self, style: str) -> str:
        return format(self[0][0] if self.shape == (1, 1) else self.values, style)

    def __str__(self) -> str:
        return str(self[0][0] if self.shape == (1, 1) else self.values)


def _operand(value: Any) -> Any:
    if not isinstance(value, Range):
        return value
    return value[0][0] if value.shape == (1, 1) else value.to_numpy()


def _method(operation: Callable[..., Any], order: int = 1) -> Callable[..., Any]:
    return lambda *operands: operation(*map(_operand, operands[::order]))


for _name in "add sub mul truediv floordiv mod pow".split():
    for _prefix, _order in (("", 1), ("i", 1), ("r", -1)):
        setattr(Range, f"__{_prefix}{_name}__", _method(getattr(operator, _name), _order))
for _name in "eq ne lt le gt ge neg pos abs index".split():
    setattr(Range, f"__{_name}__", _method(getattr(operator, _name)))
for _conversion in (int, float, round):
    setattr(Range, f"__{_conversion.__name__}__", _method(_conversion))


def _column_names(headers: list[Any]) -> list[str]:
    names: list[str] = []
    for header in headers:
        base = name = ("" if header is None else str(header).strip()) or "column"
        copies = 0
        while name in names:
            copies += 1
            name = f"{base}_{copies}"
        names.append(name)
    return names


def _date_columns(names: list[str], wanted: Any) -> list[str]:
    if wanted is True:
        words = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z0-9]+")
        return [name for name in names if DATE_WORDS & {word.lower() for word in words.findall(name)}]
    if wanted is False or wanted is None:
        return []
    listed = [wanted] if isinstance(wanted, (int, str)) else wanted
    return [names[each] if isinstance(each, int) else each for each in listed]


def _dates(cells: list[Any], origin: str) -> Any:
    import pandas

    numbers = [cell for cell in cells if isinstance(cell, (int, float)) and cell == cell]
    are_years = all(number in range(1900, 2201) for number in numbers)

    def moment(cell: Any) -> Any:
        if not isinstance(cell, (int, float)) or cell != cell:
            return pandas.to_datetime(cell, errors="coerce")
        if are_years:
            return pandas.Timestamp(int(cell), 1, 1)
        day_zero: Any = pandas.Timestamp(origin)
        return day_zero + pandas.Timedelta(milliseconds=round(cell * 86_400_000))

    return pandas.to_datetime([moment(cell) for cell in cells])


def _parsed(column: Any, origin: str) -> Any:
    """Numbers if all its texts are amounts, dates if all are dates, and otherwise as it is."""
    amounts = {cell: AMOUNT.fullmatch(cell.strip()) for cell in column if isinstance(cell, str)}
    if all(amounts.values()):
        numbers = {text: float(found[2].replace(",", "")) / (100 if found[3] else 1) * (-1 if found[1] == "-" else 1)
                   for text, found in amounts.items() if found}
        return column.map(lambda cell: numbers.get(cell, cell)).astype(float)
    dates = _dates(list(column), origin)
    return dates if dates.notna().sum() == column.notna().sum() else column


def xl(cells: Range, headers: bool | None = None) -> Any:
    return cells if headers is None else cells.to_pandas(0 if headers else None)


def shown(result: Any, item: Any = None) -> Any:
    """A table is shown without its index. `item` picks from a list: one number, or one for each cell of an array."""
    if isinstance(result, Range):
        result = result[0][0] if result.shape == (1, 1) else result.values
    pandas: Any = sys.modules.get("pandas")
    if pandas and isinstance(result, pandas.Series):
        result = result.tolist() if result.name is None else result.to_frame()
    if pandas and isinstance(result, pandas.DataFrame):
        labels = [" / ".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in result.columns]
        result = result.reset_index(drop=True).set_axis(labels, axis=1)
        if item is not None:
            result = [labels, *result.values.tolist()]
    rows = result.tolist() if item is not None and hasattr(result, "tolist") else result
    if item is None or not isinstance(rows, (list, tuple)):
        return result
    cells = [cell for row in rows for cell in (row if isinstance(row, (list, tuple)) else [row])]

    def pick(number: float) -> Any:
        if not 0 <= number < len(cells):
            raise IndexError(f"the result has {len(cells)} items, and the last argument asks for item {number}")
        return cells[int(number)]

    return [pick(each) for each in item] if isinstance(item, list) else pick(item)
