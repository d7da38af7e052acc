"""Between a range's cells and `Range.value`, under the options of `Range.options`."""
from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from itertools import chain
from typing import Any

from ..convert import ranges, tables
from ..convert.grids import Column, check_size
from ..convert.layouts import columns_of as library_columns
from ..convert.scalars import is_a, to_cell

OPTIONS = {"index", "header", "ndim", "transpose", "expand", "numbers", "dates", "empty", "dtype", "chunksize"}
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second", "microsecond")


def rows_of(grid: dict[str, Any]) -> list[list[Any]]:
    """Numbers are floats, and errors are None."""
    return [[float(cell) if type(cell) is int else cell if cell == cell else None for cell in row]
            for row in ranges.to_rows(grid)]


def read(grid: dict[str, Any], options: dict[str, Any]) -> Any:
    kind = getattr(options.get("convert"), "__name__", "list")
    if kind not in ("list", "dict", "OrderedDict", "array", "ndarray", "DataFrame", "Series"):
        raise ValueError(f"options() converts to list, dict, np.array, pd.DataFrame or pd.Series, not to {kind}")
    if kind in ("DataFrame", "Series") and not options.keys() & {"transpose", "numbers", "dates", "empty"}:
        return _labelled(ranges.to_frame(grid, int(options.get("header", 1))), kind, options)
    rows = rows_of(grid)
    if options.keys() & {"numbers", "dates", "empty"}:
        rows = [[_adjusted(cell, options) for cell in row] for row in rows]
    if options.get("transpose"):
        rows = [list(each) for each in zip(*rows)]
    if kind in ("DataFrame", "Series"):
        return _labelled(_frame_of(rows, int(options.get("header", 1))), kind, options)
    if kind in ("dict", "OrderedDict"):
        if len(rows[0]) != 2:
            raise ValueError(f"a dict needs a range of two columns, not {len(rows[0])}")
        return options["convert"](map(tuple, rows))
    shaped = _with_dimensions(rows, options.get("ndim"))
    if kind == "list":
        return shaped
    import numpy

    is_numeric = all(cell is None or isinstance(cell, float) for row in rows for cell in row)
    return numpy.array(shaped, options.get("dtype", float if is_numeric else None))


def _adjusted(cell: Any, options: dict[str, Any]) -> Any:
    if type(cell) is float and options.get("numbers"):
        return round(cell) if options["numbers"] is int else options["numbers"](cell)
    if isinstance(cell, dt.datetime) and options.get("dates") is dt.date:
        return cell.date()
    if isinstance(cell, dt.datetime) and options.get("dates"):
        return options["dates"](**{part: getattr(cell, part) for part in DATE_PARTS})
    return options.get("empty") if cell is None else cell


def _with_dimensions(rows: list[list[Any]], ndim: int | None) -> Any:
    if ndim is None:
        return ranges.flatten(rows)
    if ndim == 1 and len(rows) > 1 and len(rows[0]) > 1:
        raise ValueError("ndim=1 needs a range of one row or one column")
    if ndim not in (1, 2):
        raise ValueError(f"ndim is 1 or 2, not {ndim!r}")
    return rows if ndim == 2 else [cell for row in rows for cell in row]


def _frame_of(rows: list[list[Any]], header: int) -> Any:
    import pandas

    names = pandas.MultiIndex.from_arrays(rows[:header]) if header > 1 else rows[0] if header else None
    return pandas.DataFrame(rows[header:], columns=names)


def _labelled(frame: Any, kind: str, options: dict[str, Any]) -> Any:
    levels = int(options.get("index", 1))
    if levels:
        frame = frame.set_index(list(frame.columns[:levels]))
        names = [name[-1] if isinstance(name, tuple) else name for name in frame.index.names]
        is_named = bool(options.get("header", 1))
        frame.index.names = [name if is_named and name and not str(name).startswith("Unnamed: ") else None
                             for name in names]
        if not is_named:
            frame.columns = range(frame.shape[1])
    if kind == "Series" and frame.shape[1] != 1:
        raise ValueError(f"a Series needs one column besides its index, not {frame.shape[1]}")
    if options.get("dtype") is not None:
        frame = frame.astype(options["dtype"])
    return frame if kind == "DataFrame" else frame.iloc[:, 0]


def columns_of(value: Any, shape: tuple[int, int], options: dict[str, Any]) -> list[Column]:
    """A single value fills `shape`. Anything else has a shape of its own."""
    if to_cell(value):
        check_size(*shape)
        return [Column([value] * shape[0])] * shape[1]
    columns = _laid_out(value, options)
    if options.get("transpose"):
        return [Column(row) for row in zip(*([*each.header, *each.body] for each in columns))]
    return columns


def _laid_out(value: Any, options: dict[str, Any]) -> list[Column]:
    if is_a(value, "pandas", "Series"):
        return _of_frame(value.to_frame(), {"header": value.name is not None, **options})
    if is_a(value, "pandas", "DataFrame"):
        return _of_frame(value, options)
    if isinstance(value, Mapping):
        return [Column(list(value)), Column(list(value.values()))] if value else []
    if not tables.is_sequence(value):
        columns = library_columns(value, options.get("index"), options.get("header"))
        if columns is None:
            raise TypeError(f"a {type(value).__name__} cannot be written to cells")
        return columns
    items = list(value)
    are_rows = {True} if items and set(map(type, items)) <= {list, tuple} else set(map(tables.is_sequence, items))
    if True not in are_rows:
        return [Column([item]) for item in items]
    if False in are_rows or len(set(map(len, items))) > 1:
        raise ValueError("all rows must have the same length")
    # `zip` would make an iterator for each row, and keep the garbage collector busy.
    cells, width = list(chain.from_iterable(items)), len(items[0])
    return [Column(cells[column::width]) for column in range(width)]


def _of_frame(frame: Any, options: dict[str, Any]) -> list[Column]:
    rows = frame.columns.nlevels if options.get("header", True) else 0
    levels = tables.levels_of(frame.index) if options.get("index", True) else []
    columns = [Column(level, ([None] * (rows - 1) + [level.name])[:rows]) for level in levels]
    for name, column in frame.items():
        columns.append(Column(column, (list(name) if frame.columns.nlevels > 1 else [name])[:rows]))
    return columns
