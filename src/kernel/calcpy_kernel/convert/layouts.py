"""Picks the layout for a value. The code for a library's tables is loaded when the first of them appears."""
from __future__ import annotations

from . import tables
from .grids import Column, pack
from .scalars import is_a, is_relation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Table:
    """What `calc.table` gives: cells that were laid out when it was called, and that nothing changes."""

    __slots__ = ("_grid",)

    def __init__(self, columns: list[Column]) -> None:
        self._grid = pack(columns)

    @property
    def shape(self) -> tuple[int, int]:
        return self._grid["rows"] - self._grid["headerRows"], self._grid["columns"]

    def __repr__(self) -> str:
        return "Table({} rows, {} columns)".format(*self.shape)


def to_grid(value: Any, has_labels: bool | None = None) -> dict[str, Any] | None:
    """None for what is not a table."""
    if isinstance(value, Table):
        return value._grid
    columns = columns_of(value, has_labels=has_labels)
    return None if columns is None else pack(columns)


def columns_of(value: Any, index: bool | None = None, header: bool | None = None,
               has_labels: bool | None = None) -> list[Column] | None:
    """None for what is not a table. It neither changes `value` nor uses it up."""
    columns = _of_library(value, index, header, has_labels)
    if columns is None:
        columns = tables.of_collection(value, index, header, has_labels)
    for column in columns if columns and header is False else ():
        rows = len(column.header)
        column.header = []
        column.looks = [(max(top - rows, 0), end - rows, look) for top, end, look in column.looks if end >= rows]
    return columns


def _of_library(value: Any, index: bool | None, header: bool | None, has_labels: bool | None) -> list[Column] | None:
    packages = {str(kind.__module__).partition(".")[0] for kind in type(value).__mro__}
    if is_a(value, "pandas.io.formats.style", "Styler"):
        from . import stylers

        return stylers.columns_of(value, index, has_labels)
    if is_relation(value):
        from . import queries

        return queries.of_relation(value)
    if "statsmodels" in packages:
        from . import summaries

        return summaries.columns_of(value, index)
    if packages & {"pyarrow", "polars", "xarray", "sympy"}:
        from . import library_tables

        return library_tables.columns_of(value, index, header)
    return None
