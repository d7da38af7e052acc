"""Between a range's cells and `Range.value`, under the options of `Range.options`."""
from __future__ import annotations

import datetime as dt
import sys
from collections import OrderedDict
from collections.abc import Mapping
from itertools import chain
from typing import Any

from ..convert import polars_frames, ranges, tables
from ..convert.grids import Column, check_size
from ..convert.layouts import columns_of as library_columns
from ..convert.scalars import is_a, to_cell

OPTIONS = {"index", "header", "ndim", "transpose", "expand", "numbers", "dates", "empty", "dtype", "chunksize"}
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second", "microsecond")
# What `convert` may be besides list and dict: the module, the name in it, and the kind that it is read as.
LIBRARY_TYPES = [("numpy", "array", "array"), ("numpy", "ndarray", "array"), ("pandas", "DataFrame", "DataFrame"),
                 ("pandas", "Series", "Series"), ("polars", "DataFrame", "polars"), ("polars", "Series", "polars")]
# By module: the types that a cell has no kind for, and whose text says all.
WRITTEN_AS_TEXT = {"numpy": ["dtype"], "sympy": ["Expr"], "pandas.api.extensions": ["ExtensionDtype"]}
PLAIN_TYPES = {str, int, float, bool, type(None), dt.date, dt.datetime}


def check_options(convert: Any, options: dict[str, Any]) -> None:
    _kind_of(convert)
    for unknown in options.keys() - OPTIONS:
        raise TypeError(f"options() has no option {unknown}. It has: {', '.join(sorted(OPTIONS))}")
    for name in ("numbers", "dates"):
        if options.get(name) and not callable(options[name]):
            raise TypeError(f"the option {name} is a type or a function, not {options[name]!r}")


def _kind_of(convert: Any) -> str:
    if convert is None or convert is list:
        return "list"
    if convert is dict or convert is OrderedDict:
        return "dict"
    for module, name, kind in LIBRARY_TYPES:
        if convert is getattr(sys.modules.get(module), name, None):
            return kind
    raise ValueError(
        f"options() converts to list, dict, np.array, or a DataFrame or Series of pandas or Polars, not to {convert!r}")


def rows_of(grid: dict[str, Any]) -> list[list[Any]]:
    """Numbers are floats, and errors are None."""
    return [[float(cell) if type(cell) is int else cell if cell == cell else None for cell in row]
            for row in ranges.to_rows(grid)]


def read(grid: dict[str, Any], options: dict[str, Any]) -> Any:
    kind = _kind_of(options.get("convert"))
    if kind in ("DataFrame", "Series") and not options.keys() & {"transpose", "numbers", "dates", "empty"}:
        return _labelled(ranges.to_frame(grid, int(options.get("header", 1))), kind, options)
    rows = rows_of(grid)
    if options.keys() & {"numbers", "dates", "empty"}:
        rows = [[_adjusted(cell, options) for cell in row] for row in rows]
    if options.get("transpose"):
        rows = [list(each) for each in zip(*rows)]
    if kind in ("DataFrame", "Series"):
        return _labelled(_frame_of(rows, int(options.get("header", 1))), kind, options)
    if kind == "polars":
        return _to_polars(rows, options)
    if kind == "dict":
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


def _with_dimensions(rows: list[list[Any]], ndim: int | str | None) -> Any:
    if ndim == "natural" and len(rows) > 1:
        return rows
    if ndim in (None, "natural"):
        return ranges.flatten(rows)
    if ndim == 1 and len(rows) > 1 and len(rows[0]) > 1:
        raise ValueError("ndim=1 needs a range of one row or one column")
    if ndim not in (1, 2):
        raise ValueError(f'ndim is 1, 2 or "natural", not {ndim!r}')
    return rows if ndim == 2 else [cell for row in rows for cell in row]


def _frame_of(rows: list[list[Any]], header: int) -> Any:
    import pandas

    names = pandas.MultiIndex.from_arrays(rows[:header]) if header > 1 else rows[0] if header else None
    return pandas.DataFrame(rows[header:], columns=names)


def _to_polars(rows: list[list[Any]], options: dict[str, Any]) -> Any:
    """Polars has no index, so every column is data."""
    polars: Any = sys.modules["polars"]
    header = int(options.get("header", 1))
    if header > 1:
        raise ValueError("Polars takes one header row at most")
    frame = polars_frames.to_frame(rows, bool(header))
    if options["convert"] is polars.Series and frame.width != 1:
        raise ValueError(f"a Series needs one column, not {frame.width}")
    result = frame.to_series() if options["convert"] is polars.Series else frame
    return result if options.get("dtype") is None else result.cast(options["dtype"])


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
    if kind == "DataFrame":
        return frame
    return frame.iloc[:, 0] if options.get("header", 1) else frame.iloc[:, 0].rename(None)


def columns_of(value: Any, shape: tuple[int, int], options: dict[str, Any]) -> list[Column]:
    """A single value fills `shape`. Anything else has a shape of its own."""
    columns = None if to_cell(value) else _laid_out(value, options)
    if columns is None:
        check_size(*shape)
        return [Column([_as_cell(value)] * shape[0])] * shape[1]
    for column in columns:
        column.header, column.body = _as_cells(column.header), _as_cells(column.body)
    return _transposed(columns) if options.get("transpose") else columns


def _as_cell(value: Any) -> Any:
    if to_cell(value):
        return value
    is_label = isinstance(value, tuple) and all(map(to_cell, value))
    if is_label or any(is_a(value, module, *names) for module, names in WRITTEN_AS_TEXT.items()):
        return str(value)
    raise TypeError(f"a {type(value).__name__} cannot be written to a cell. Write str() of it to get its text")


def _as_cells(items: Any) -> Any:
    is_typed_array = getattr(getattr(items, "dtype", None), "kind", "O") not in "OSV"
    return items if is_typed_array or set(map(type, items)) <= PLAIN_TYPES else list(map(_as_cell, items))


def _transposed(columns: list[Column]) -> list[Column]:
    rows = [Column(row) for row in zip(*([*each.header, *each.body] for each in columns))]
    for place, column in enumerate(columns):
        for top, bottom, look in column.looks:
            for row in rows[top:bottom + 1]:
                row.looks.append((place, place, look))
    return rows


def _laid_out(value: Any, options: dict[str, Any]) -> list[Column] | None:
    """None for what is not a table."""
    if is_a(value, "pandas", "Series"):
        is_named = any(name is not None for name in (value.name, *value.index.names))
        return _of_frame(value.to_frame(), {"header": is_named, **options})
    if is_a(value, "pandas", "DataFrame"):
        return _of_frame(value, options)
    if isinstance(value, Mapping):
        return [Column(list(value)), Column(list(value.values()))] if value else []
    if not tables.is_sequence(value):
        return library_columns(value, options.get("index"), options.get("header"))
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
