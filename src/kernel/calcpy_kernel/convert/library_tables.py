"""The tables of pyarrow, Polars, xarray and sympy."""
from __future__ import annotations

import math
import sys
from typing import Any

from . import queries, tables
from .grids import Column, check_size
from .scalars import is_a, shortest_float32


def columns_of(value: Any, index: bool | None, header: bool | None) -> list[Column] | None:
    if is_a(value, "pyarrow", "Table", "RecordBatch"):
        check_size(value.num_rows, value.num_columns)
        return tables.of_named(value.schema.names, [_arrow_column(each) for each in value.columns])
    if is_a(value, "pyarrow", "Array", "ChunkedArray"):
        check_size(len(value), 1)
        return [Column(_arrow_column(value))]
    if is_a(value, "polars", "LazyFrame"):
        value = queries.collected(value)
    if is_a(value, "polars", "DataFrame"):
        check_size(*value.shape)
        return tables.of_named(value.columns, [_polars_column(each) for each in value.get_columns()])
    if is_a(value, "polars", "Series"):
        check_size(len(value), 1)
        body = _polars_column(value)
        return tables.of_named([value.name], [body]) if value.name else [Column(body)]
    if is_a(value, "xarray", "DataArray", "Dataset"):
        return _of_xarray(value, index, header)
    if is_a(value, "sympy", "MatrixBase"):
        check_size(*value.shape)
        return tables.of_rows(value.tolist())
    return None


def _arrow_column(column: Any) -> Any:
    pyarrow: Any = sys.modules["pyarrow"]
    kind, types = column.type, pyarrow.types
    # numpy would make floats of integers with gaps, and would lose a time zone's clock.
    is_exact = (types.is_floating(kind) or types.is_duration(kind) or (types.is_timestamp(kind) and not kind.tz)
                or (types.is_integer(kind) and not column.null_count))
    if is_exact and "numpy" in sys.modules:
        return column.to_numpy() if isinstance(column, pyarrow.ChunkedArray) else column.to_numpy(zero_copy_only=False)
    return [shortest_float32(each) for each in column.to_pylist()] if types.is_float32(kind) else column.to_pylist()


def _polars_column(series: Any) -> list[Any]:
    items = series.to_list()
    return [shortest_float32(each) for each in items] if series.dtype == sys.modules["polars"].Float32 else items


def _of_xarray(value: Any, index: bool | None, header: bool | None) -> list[Column] | None:
    sizes = list(value.sizes.values())
    is_array = is_a(value, "xarray", "DataArray")
    if not sizes:
        return None if is_array else tables.of_collection(dict(value.data_vars), index)
    is_wide = is_array and len(sizes) == 2
    # Before any data is loaded.
    check_size(*(sizes if is_wide else (math.prod(sizes), 1 if is_array else len(value.data_vars))))
    table = value.to_pandas() if is_wide else value.to_series() if is_array else value.to_dataframe()
    # A dimension with no coordinate only counts.
    for axis, dimension in enumerate(value.dims if is_wide or len(sizes) == 1 else ()):
        if dimension not in value.coords:
            table = table.rename_axis(None, axis=axis)
    return tables.of_collection(table, index, header)
