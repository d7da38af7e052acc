"""`calc.table`: a table of anything that can be iterated, with the labels and formats that the user asks for."""
from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import islice
from typing import Any

from ..base.errors import LimitExceeded
from . import queries, tables
from .grids import MAX_CELLS, MAX_COLUMNS, MAX_FORMAT_CODE, MAX_ROWS, SIZE_LIMITS, Column, check_size, label
from .layouts import Table, columns_of
from .scalars import is_a, to_cell

MAX_NAMES_LISTED = 30


def table(obj: Any, index: Any, header: Any, formats: Any, has_labels: bool | None) -> Table:
    index = _switch("index", index, "True, False or None")
    names = list(header) if tables.is_sequence(header) else None
    header = False if names is not None else _switch("header", header, "True, False, None or a list of names")
    if formats is not None and not isinstance(formats, Mapping):
        raise TypeError(f"formats maps columns to format codes, as in {{'Price': '0.00'}}; it is {label(formats)[3:]}")
    if isinstance(obj, Table):
        raise TypeError("this is a table already; pass calc.table() what it was made from")
    columns = _columns(obj, index, header, has_labels)
    if names is not None:
        columns = _renamed(columns, names)
    elif header and columns and not columns[0].header:
        _raise_first_row(columns)
    if index and columns and not columns[0].is_index:
        columns.insert(0, Column(range(len(columns[0].body)), [None] * len(columns[0].header), is_index=True))
    # With no records there are no columns, which is no fault of the formats.
    for key, code in formats.items() if formats and any(each.header or len(each.body) for each in columns) else ():
        _check_code(key, code)
        for column in _find(columns, key):
            _set_format(column, code)
    return Table(columns)


def _switch(name: str, value: Any, allowed: str) -> bool | None:
    """A cell's TRUE arrives as 1."""
    cell = to_cell(value)
    if value is not None and (not cell or value != value or cell[1] not in (0, 1)):
        raise TypeError(f"{name} must be {allowed}, not {value!r:.50}")
    return None if value is None else bool(value)


def _columns(obj: Any, index: bool | None, header: bool | None, has_labels: bool | None) -> list[Column]:
    if isinstance(obj, Mapping) and header:
        check_size(1, len(obj))
        bodies = [_items(each) if _is_row(each) else [each] for each in obj.values()]
        height = max(map(len, bodies), default=0)
        check_size(height, len(bodies))
        return tables.of_named(list(obj), [body + [None] * (height - len(body)) for body in bodies])
    if to_cell(obj):
        return [Column([obj])]
    if is_a(obj, "pyarrow", "RecordBatchReader"):
        obj = queries.read_batches(obj)
    may_hold_records = type(obj) in tables.SEQUENCES and type(obj) is not range
    columns = None if may_hold_records else columns_of(obj, index, header, has_labels)
    if columns is not None:
        return columns
    if is_a(obj, "numpy", "ndarray"):
        raise TypeError(f"a table has two dimensions, unlike this {label(obj)[3:]}; reshape it")
    fields = queries.field_names(obj)
    if fields and not isinstance(obj, Iterable):
        return _headed(queries.of_cursor(obj, fields), header)
    items = _items(obj)
    if fields and not items:
        return _headed(tables.of_named(fields, [[] for _ in fields]), header)
    if not any(isinstance(item, dict) for item in items):
        columns = tables.of_rows(items)
        return tables.of_named(fields, [each.body for each in columns]) if fields and header else columns
    other = next((i for i, item in enumerate(items) if not isinstance(item, dict) and item is not None), None)
    if other is not None:
        raise TypeError(f"some rows have named fields, but row {other + 1} is {label(items[other])[3:]}")
    names = list({name: None for item in items for name in item or ()})
    check_size(len(items), len(names))
    return [Column([item.get(name) if item else None for item in items], [] if header is False else [name], name)
            for name in names]


def _headed(columns: list[Column], header: bool | None) -> list[Column]:
    return [Column(each.body, (), each.name) for each in columns] if header is False else columns


def _is_row(item: Any) -> bool:
    return tables.is_sequence(item) or isinstance(item, (Iterator, Set))


def _iterate(obj: Any) -> Iterator[Any]:
    if not isinstance(obj, Set):
        if not (isinstance(obj, Iterable) or hasattr(type(obj), "__getitem__")):
            raise TypeError(f"calc.table() takes a table, a collection or an iterator, not {label(obj)[3:]}")
        return iter(obj)
    return iter(obj if isinstance(obj, tables.SEQUENCES) else _in_order(obj))


def _in_order(items: Set[Any]) -> list[Any]:
    """A set's own order differs from one start of Python to the next."""
    try:
        if not any(isinstance(item, Set) or item != item for item in items):
            return sorted(items)
    except TypeError:
        pass
    return sorted(items, key=_by_type_and_text)


def _by_type_and_text(item: Any) -> tuple[str, str]:
    return type(item).__name__, repr(_in_order(item) if isinstance(item, Set) else item)


def _items(obj: Any) -> list[Any]:
    """Rows are copied as they come, since an iterator may hand out the same object each time."""
    items, width = [], 1
    for item in _iterate(obj):
        if type(item) not in (int, float, str):
            fields = _fields(item)
            if fields is not None or _is_row(item):
                item = list(islice(_iterate(item), MAX_COLUMNS + 1)) if fields is None else fields
                width = max(width, len(item))
        items.append(item)
        if len(items) > MAX_ROWS or width > MAX_COLUMNS or len(items) * width > MAX_CELLS:
            raise LimitExceeded(f"calc.table() was given more than a sheet takes ({SIZE_LIMITS}); "
                                "if it is endless, cut it short with itertools.islice")
    return items


def _fields(item: Any) -> dict[Any, Any] | None:
    """Of a dict, a named tuple, a dataclass, a Series or a database's row."""
    kind = type(item)
    if kind is list or kind is tuple:
        return None
    if isinstance(item, tuple) and hasattr(kind, "_fields"):
        return dict(zip(kind._fields, item))
    if hasattr(kind, "__dataclass_fields__"):
        return {field.name: getattr(item, field.name) for field in sys.modules["dataclasses"].fields(item)}
    if isinstance(item, Mapping):
        return dict(item)
    return _row_fields(item)


def _row_fields(item: Any) -> dict[Any, Any] | None:
    if is_a(item, "sqlalchemy.engine", "Row"):
        return _keyed(item._fields, item)
    return _keyed(item.keys(), item) if is_a(item, "pandas", "Series") or is_a(item, "sqlite3", "Row") else None


def _keyed(names: Any, item: Any) -> dict[Any, Any]:
    fields = dict(zip(names, item))
    if len(fields) < len(item):
        raise ValueError(f"a row has two fields of the same name: {_listed(list(names))}")
    return fields


def _raise_first_row(columns: list[Column]) -> None:
    for column in columns if len(columns[0].body) else ():
        column.name = next(iter(column.body))
        column.header, column.body = [column.name], column.body[1:]


def _renamed(columns: list[Column], names: list[Any]) -> list[Column]:
    """The names are for all the columns, or for those beside the index."""
    data = [each for each in columns if not each.is_index]
    if not any(len(each.body) for each in columns) and len(names) not in (len(columns), len(data)):
        return tables.of_named(names, [[] for _ in names])
    if len(names) not in (len(columns), len(data)):
        raise ValueError(f"header has {len(names)} names for {len(data)} columns")
    for column, name in zip(columns if len(names) == len(columns) else data, names):
        column.name = name
    for column in columns:
        column.header = [column.name]
        column.looks = [(top + 1, bottom + 1, look) for top, bottom, look in column.looks]
    return columns


def _check_code(key: Any, code: Any) -> None:
    advice = f"the format of column {key!r} must be a format code such as '#,##0.00' or 'YYYY-MM-DD'"
    if not isinstance(code, str):
        raise TypeError(f"{advice}, not {label(code)[3:]}")
    bare = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code)
    is_pythons = re.search(r"\{.*\}|%[0-9,.]*[a-zA-Z]|\.[0-9]+[fg]$|\.[1-9][0-9]*[e%]$", bare)
    if not code.strip() or len(code) > MAX_FORMAT_CODE or is_pythons or re.search(r'["\[]', bare):
        raise ValueError(f"{advice}, not {code!r:.50}")


def _find(columns: list[Column], key: Any) -> list[Column]:
    """By name, or by the upper levels of one. Columns that have no names go by their positions."""
    start = _levels(key)
    named = [each for each in columns if each.name is not None]
    found = [each for each in named if _levels(each.name)[:len(start)] == start]
    data = [each for each in columns if not each.is_index]
    is_by_position = all(each.name is None for each in data)
    if not found and is_by_position and type(key) is int and 0 <= key < len(data):
        return [data[key]]
    if not found:
        known = [each.name for each in named] + list(range(len(data)) if is_by_position else ())
        raise ValueError(f"formats names the column {key!r}, which the table lacks. It has: {_listed(known)}")
    return found


def _levels(name: Any) -> list[Any]:
    """As cells, since pandas' NA cannot be compared, and a date should find a Timestamp."""
    return [to_cell(each) or each for each in (name if isinstance(name, tuple) else (name,))]


def _listed(names: list[Any]) -> str:
    return ", ".join(map(repr, names[:MAX_NAMES_LISTED])) + ("…" if len(names) > MAX_NAMES_LISTED else "")


def _set_format(column: Column, code: str) -> None:
    """Colours and weights stay."""
    first, end = len(column.header), len(column.header) + len(column.body)
    if not column.looks:
        column.looks = [(first, end - 1, {"format": code})] if end > first else []
        return
    looks: list[dict[str, Any]] = [{}] * end
    for top, bottom, look in column.looks:
        looks[top:bottom + 1] = [look] * (bottom + 1 - top)
    column.set_looks(looks[:first] + [{**look, "format": code} for look in looks[first:]])
