"""Lays a collection out as columns, in the shapes of Python in Excel.

`index` and `header` say whether to show the labels of rows and of columns. None leaves that to the kind of table.
`has_labels` is whether the code that made a pandas table gave it labels and not row numbers. See `origins.py`.
"""
from __future__ import annotations

import sys
from collections.abc import Mapping
from itertools import zip_longest

from .grids import Column, check_size
from .scalars import is_a

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SEQUENCES = (list, tuple, range, type({}.keys()), type({}.values()), type({}.items()))


def of_collection(value: Any, index: bool | None = None, header: bool | None = None,
                  has_labels: bool | None = None) -> list[Column] | None:
    """For the collections of Python, numpy and pandas. None for anything else."""
    if is_a(value, "pandas", "DataFrame"):
        return of_frame(value, index, has_labels)
    if is_a(value, "pandas", "Series"):
        return of_series(value, index, header, has_labels)
    if is_a(value, "pandas", "Index"):
        check_size(len(value), value.nlevels)
        return [Column(level, [level.name] if header else [], level.name) for level in levels_of(value)]
    if is_a(value, "numpy", "ndarray", "void") and value.dtype.names and value.ndim <= 1:
        check_size(value.size, len(value.dtype.names))
        return _fields(sys.modules["numpy"].atleast_1d(value), "")
    if is_a(value, "numpy", "ndarray") and value.ndim == 2:
        check_size(*value.shape)
        plain = sys.modules["numpy"].asarray(value) if is_a(value, "numpy", "matrix") else value
        return [Column(column) for column in plain.T]
    if isinstance(value, Mapping):
        check_size(len(value), 2)
        values = of_rows(list(value.values()))
        return values if index is False else [Column(list(value), is_index=True), *values]
    if not is_sequence(value):
        return None
    check_size(len(value), 1)
    return [Column(value)] if hasattr(value, "dtype") and value.dtype != object else of_rows(list(value))


def is_sequence(value: Any) -> bool:
    if isinstance(value, SEQUENCES):
        return True
    module = type(value).__module__
    if module.startswith(("sqlite3", "sqlalchemy")):
        return is_database_row(value)
    return module.startswith(("numpy", "pandas")) and getattr(value, "ndim", 0) == 1


def is_database_row(value: Any) -> bool:
    return is_a(value, "sqlite3", "Row") or is_a(value, "sqlalchemy.engine", "Row")


def of_rows(items: list[Any]) -> list[Column]:
    """Short rows are padded with empty cells."""
    types = set(map(type, items))
    if types <= {int, float, str} or not any(map(is_sequence, items)):
        return [Column(items)]
    rows = items if types <= {list, tuple} else [item if is_sequence(item) else [item] for item in items]
    check_size(len(rows), max(map(len, rows)))
    return [Column(column) for column in zip_longest(*rows)]


def of_named(names: list[Any], bodies: list[Any]) -> list[Column]:
    return [Column(body, [name], name) for name, body in zip(names, bodies)]


def levels_of(index: Any) -> list[Any]:
    return [index.get_level_values(level) for level in range(index.nlevels)]


def shows_index(table: Any, has_labels: bool | None) -> bool:
    """Row numbers are left out, whatever their values, so that a change of data never moves the other columns."""
    index = table.index
    if has_labels or index.nlevels > 1 or index.name is not None:
        return True
    # Its column is where the names of the columns' levels stand.
    if table.ndim == 2 and sum(name is not None for name in table.columns.names) > 1:
        return True
    if index.dtype != object:
        return index.dtype.kind not in "iu"
    # pandas 1.5 gives an empty table this type in place of integers, and keeps it when rows are added.
    return index.inferred_type != "integer" if len(index) else has_labels is None


def _shown_levels(table: Any, index: bool | None, has_labels: bool | None) -> list[Any]:
    return levels_of(table.index) if (shows_index(table, has_labels) if index is None else index) else []


def of_series(series: Any, index: bool | None, header: bool | None, has_labels: bool | None) -> list[Column]:
    check_size(len(series), 1)
    rows = int(bool(header) or series.name is not None)
    levels = _shown_levels(series, index, has_labels)
    labels = [Column(level, [level.name] * rows, level.name, True) for level in levels]
    return [*labels, Column(series, [series.name] * rows, series.name)]


def of_frame(frame: Any, index: bool | None, has_labels: bool | None = None) -> list[Column]:
    check_size(*frame.shape)
    levels = _shown_levels(frame, index, has_labels)
    names_row = any(level.name is not None for level in levels)
    columns = []
    for level in levels:
        corner = list(frame.columns.names) if level is levels[-1] else [None] * frame.columns.nlevels
        columns.append(Column(level, corner + [level.name] * names_row, level.name, True))
    for name, column in frame.items():
        header = list(name) if frame.columns.nlevels > 1 else [name]
        columns.append(Column(column, header + [None] * names_row, name))
    return columns


def _fields(values: Any, name: str) -> list[Column]:
    """Of a structured array. A field with fields or a shape of its own takes a column for each part."""
    if values.ndim > 1:
        check_size(len(values), values.shape[1])
        return [column for i in range(values.shape[1]) for column in _fields(values[:, i], f"{name}[{i}]")]
    if values.dtype.names:
        prefix = f"{name}." if name else ""
        return [column for field in values.dtype.names for column in _fields(values[field], prefix + field)]
    if values.dtype.kind == "S":
        values = [each and each.decode(errors="replace") or None for each in values.tolist()]
    return of_named([name], [values])
