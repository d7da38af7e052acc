"""Whether the integers of a pandas index are labels, such as years, or only row numbers.

The index itself cannot tell: filtering, sorting and counting give 0, 1, 2… or other numbers as the data has it, and
each version of pandas chooses a RangeIndex differently. So the answer comes from the operations that made the table.
An *origin* is what they say about a value. This file has the rule for each operation, and `origin_flow.py` follows
them through code.
"""
from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any, Callable, Iterable, NamedTuple

from ..convert.scalars import is_a


class Origin(NamedTuple):
    """`kind` is frame, series, table (either of those), index, groups, mapping, list, function or other."""

    kind: str = "other"
    # True for labels, False for positions, and None where the code does not say.
    rows: bool | None = None
    columns: bool | None = None
    # For a mapping or list, its items. For groups, the table that is grouped. For a function, its code.
    inner: Any = None
    # It was made with no rows, so a key that is assigned to is a new label.
    starts_empty: bool = False

    @property
    def is_table(self) -> bool:
        return self.kind in ("frame", "series", "table")

    @property
    def item(self) -> Origin:
        return self.inner or OTHER if self.kind in ("mapping", "list") else OTHER


class Arguments(NamedTuple):
    """Of a call. Both are keyed by position or keyword, and `literals` has only those that the code spells out."""

    origins: dict[int | str, Origin]
    literals: dict[int | str, Any]

    def origin(self, *keys: int | str) -> Origin | None:
        return next((self.origins[key] for key in keys if key in self.origins), None)

    def literal(self, *keys: int | str) -> Any:
        return next((self.literals[key] for key in keys if key in self.literals), None)

    @property
    def is_across(self) -> bool:
        return self.literal("axis") in (1, "columns")


OTHER = Origin()
LIST = Origin("list")
MAPPING = Origin("mapping")

MAKE_LABELS = {*"value_counts pivot pivot_table crosstab unstack describe corr cov corrwith".split()}
NUMBER_ROWS = {*"reset_index melt mode".split()}
REDUCE = {*"""sum mean median min max count std var sem prod product nunique any all idxmin idxmax skew kurt kurtosis
          quantile memory_usage""".split()}
KEEP_ROWS_OF_GROUPS = {*"""transform apply filter head tail sample get_group rank shift diff pct_change fillna ffill
                       bfill cumsum cumprod cummin cummax cumcount ngroup""".split()}
GIVE_LISTS = {*"values array tolist to_list to_numpy unique".split()}
GIVE_NO_TABLE = {*"shape size ndim name dtype empty at iat item items iterrows itertuples".split()}
MAKE_MAPPINGS = {*"dict Counter defaultdict OrderedDict fromkeys to_dict".split()}
ELEMENTWISE = {*"round abs copy deepcopy clip cumsum cut qcut isna notna".split()}


def of_object(value: Any) -> Origin:
    """For a value that the code does not explain. Only its type counts."""
    if is_a(value, "pandas", "DataFrame"):
        return Origin("frame", None, True)
    if is_a(value, "pandas", "Series"):
        return Origin("series")
    if isinstance(value, Mapping):
        return MAPPING
    return LIST if isinstance(value, list) or is_a(value, "numpy", "ndarray") else OTHER


def has_labels(origin: Origin, table: Any) -> bool | None:
    return (_as_series(origin) if is_a(table, "pandas", "Series") else origin).rows if origin.is_table else None


def _as_series(origin: Origin) -> Origin:
    """What was taken for a frame is a Series: a row of it, or a value for each of its columns."""
    return Origin("series", origin.columns) if origin.kind == "frame" else origin


def _any(answers: Iterable[bool | None]) -> bool | None:
    found = set(answers)
    return True if True in found else False if False in found else None


def either(origins: Iterable[Origin]) -> Origin:
    """For a value that may be any of these. Labels win, so that they are never lost."""
    known = [each for each in origins if each.kind != "other"]
    alike = [each for each in known if each.is_table] or [each for each in known if each.kind == known[0].kind]
    if len(alike) < 2:
        return alike[0] if alike else OTHER
    first = alike[0]
    inner = either(each.item for each in alike) if first.kind in ("mapping", "list") else first.inner
    kind = first.kind if all(each.kind == first.kind for each in alike) else "table"
    return Origin(kind, _any(each.rows for each in alike), _any(each.columns for each in alike), inner,
                  first.starts_empty)


def combined(operands: list[Origin]) -> Origin:
    """For arithmetic and comparisons. A computed index, such as `df.index + 1`, is meant to be seen."""
    tables = [each for each in operands if each.is_table]
    if not tables:
        return Origin("index", True) if any(each.kind == "index" for each in operands) else either(operands)
    # A frame with no labels at all may be the one cell of an `xl()`.
    frames = [each for each in tables if each.kind == "frame" and (each.rows or each.columns)]
    return either(frames or [each for each in tables if each.kind != "frame"] or tables)


def attribute(owner: Origin, name: str) -> Origin:
    if owner.kind == "groups":
        return selected(owner, [OTHER], False)
    if not owner.is_table:
        return owner if owner.kind == "index" and name == "values" else OTHER
    if name == "T":
        return owner._replace(rows=owner.columns, columns=owner.rows) if owner.kind != "series" else owner
    if name in ("index", "columns"):
        return Origin("index", owner.rows if name == "index" else owner.columns)
    if name == "dtypes":
        return _as_series(owner)
    if name in ("style", "data", "loc", "iloc"):
        return owner
    return LIST if name in GIVE_LISTS else OTHER if name in GIVE_NO_TABLE else owner._replace(kind="series")


def selected(owner: Origin, keys: list[Origin], by_rows: bool) -> Origin:
    """`owner[keys]`, or with `by_rows` the same through `loc` or `iloc`. A key of the kind other is one label."""
    if owner.kind == "groups":
        return owner._replace(inner=selected(owner.inner, keys, False) if owner.inner.kind != "series" else owner.inner)
    if not owner.is_table:
        return owner if keys[0].kind != "other" else owner.item
    if keys[-1].kind != "other" or (by_rows and len(keys) == 1 and owner.kind != "series"):
        return owner
    is_one_value = owner.kind == "series" or (by_rows and keys[0].kind == "other")
    return OTHER if is_one_value else owner._replace(kind="series")


def called(owner: Origin, name: str, arguments: Arguments) -> Origin:
    """For a method of `owner`. For a plain function or a module's, `owner` is of the kind other."""
    if owner.kind == "groups":
        return _of_groups(owner, name)
    if name in MAKE_MAPPINGS:
        return MAPPING._replace(inner=either(each.item if each.kind == "mapping" else each
                                             for each in arguments.origins.values() if each.kind != "function"))
    if name in MAKE_LABELS:
        is_series = name in ("value_counts", "corrwith") or (name == "describe" and owner.kind == "series")
        return Origin("series" if is_series else "frame", True, True)
    if name == "set_index":
        return Origin("frame", True, owner.columns if owner.is_table else True)
    if name == "groupby":
        table = owner if owner.is_table else Origin("frame", None, True)
        return Origin("groups", arguments.literal("as_index") is not False, inner=table)
    if owner.is_table:
        return _of_method(owner, name, arguments)
    if owner.kind == "index":
        return OTHER if name in REDUCE else Origin("index", True) if name in ("map", "astype") else owner
    if owner.kind in ("mapping", "list"):
        return owner.item if name in ("get", "pop") else LIST._replace(inner=owner.item) if name == "values" else (
            owner if name == "copy" else OTHER)
    return _of_function(name, arguments)


def _of_groups(groups: Origin, name: str) -> Origin:
    is_series = groups.rows and (name == "size" or (name in REDUCE and groups.inner.kind == "series"))
    rows = groups.inner.rows if name in KEEP_ROWS_OF_GROUPS else groups.rows
    return Origin("series" if is_series else "table", rows, True)


def applied(owner: Origin, arguments: Arguments, call: Callable[[Origin], Origin]) -> Origin:
    """For `apply`. `call` gives what the user's function returns for a group or a column."""
    result = called(owner, "apply", arguments)
    if owner.kind == "groups":
        return result if call(owner.inner).is_table else result._replace(rows=owner.rows)
    is_by_columns = owner.kind == result.kind == "frame"
    return result._replace(rows=True) if is_by_columns and call(owner._replace(kind="series")).rows else result


def _of_method(table: Origin, name: str, arguments: Arguments) -> Origin:
    given = arguments.origins
    if name in NUMBER_ROWS or arguments.literal("ignore_index"):
        keeps_some = name == "reset_index" and arguments.origin(0, "level") and not arguments.literal("drop")
        keeps_kind = arguments.literal("drop") or name not in ("reset_index", "melt")
        return table._replace(kind=table.kind if keeps_kind else "frame", rows=bool(keeps_some and table.rows))
    if name == "merge":
        return table._replace(rows=_merged_rows([table, arguments.origin(0, "right") or OTHER], arguments))
    if name in ("rolling", "expanding", "ewm", "resample"):
        return Origin("groups", table.rows, inner=table)
    if name == "assign" and table.starts_empty:
        return table._replace(rows=_any(each.rows for each in [table, *given.values()]), starts_empty=False)
    if name == "transpose":
        return attribute(table, "T")
    if name == "to_frame":
        return Origin("frame", _as_series(table).rows, True)
    if name in ("reindex", "set_axis", "rename", "format_index", "relabel_index"):
        return _relabelled(table, name, arguments)
    is_across = arguments.is_across or (name != "quantile" and arguments.literal(0 if name in REDUCE else 1) == 1)
    if name == "quantile" and arguments.origin(0, "q") == LIST:
        return table._replace(rows=True)
    if name in (*REDUCE, "apply", "agg", "aggregate") and is_across:
        return table._replace(kind="series")
    if name in REDUCE:
        return OTHER if table.kind == "series" else Origin("series", table.columns if table.kind == "frame" else None)
    if name in GIVE_LISTS or name in GIVE_NO_TABLE:
        return attribute(table, name)
    if name in ("get", "pop"):
        return selected(table, [given.get(0, OTHER)], False)
    return table._replace(kind="table") if name in ("duplicated", "eval", "squeeze", "dot") else table


def _merged_rows(tables: list[Origin], arguments: Arguments) -> bool:
    return bool(arguments.literal("left_index", "right_index") and _any(each.rows for each in tables))


def _relabelled(table: Origin, name: str, arguments: Arguments) -> Origin:
    first = arguments.origin(0, "labels", "mapper")
    if name == "rename" and first and first.kind not in ("mapping", "function"):
        first = None  # It is the name of a Series.
    rows = arguments.origin("index") or (None if arguments.is_across else first)
    columns = arguments.origin("columns") or (first if arguments.is_across else None)
    return table._replace(rows=as_axis(rows) if rows else table.rows,
                          columns=as_axis(columns) if columns else table.columns)


def as_axis(labels: Origin) -> bool | None:
    """Whatever is given as an index is labels, unless it is another table's index or only counts."""
    return labels.rows if labels.kind == "index" else True


def _of_function(name: str, arguments: Arguments) -> Origin:
    first = arguments.origin(0, "data", "objs") or OTHER
    if name in ("Series", "DataFrame", "from_dict", "from_records"):
        return _constructed(name, first, arguments)
    if name == "xl":
        has_headers = arguments.origin(1, "headers") is not None and arguments.literal(1, "headers") != 0
        return Origin("frame", False, has_headers)
    if name.startswith("read_") or name == "json_normalize":
        has_index = arguments.origin("index_col") is not None and arguments.literal("index_col") is not False
        is_unknown = name in ("read_pickle", "read_parquet", "read_json", "read_hdf")
        return Origin("frame", None if is_unknown else has_index, arguments.literals.get("header", 0) is not None)
    if name == "concat":
        parts = first.item if first.item.is_table else Origin("table", None, True)
        if arguments.is_across:
            return Origin("frame", parts.rows, True)
        return parts._replace(rows=False) if arguments.literal("ignore_index") else parts
    if name in ("merge", "merge_asof", "melt"):
        return Origin("frame", _merged_rows(list(arguments.origins.values()), arguments), True)
    if name in ("range", "arange", "RangeIndex") and len(arguments.origins) == 1:
        return Origin("index", False)
    if name in ("list", "sorted", "tuple"):
        return first if first.kind in ("list", "index") else LIST
    is_ufunc = type(vars(sys.modules.get("numpy", sys)).get(name)).__name__ == "ufunc"
    if name in ("to_numeric", "to_datetime", "to_timedelta", "get_dummies") and first.is_table:
        return first._replace(kind="table")
    if is_ufunc or name in ELEMENTWISE:
        return combined(list(arguments.origins.values()))
    return OTHER


def _constructed(name: str, data: Origin, arguments: Arguments) -> Origin:
    if name == "Series":
        rows, columns = data.rows if data.is_table else data.kind == "mapping", None
    elif data.is_table:
        rows, columns = data.rows, data.kind == "series" or data.columns
    elif data.kind == "mapping":
        rows, columns = data.item.kind == "mapping" or bool(data.item.is_table and _as_series(data.item).rows), True
    else:
        rows, columns = False, data.item.kind == "mapping" or data.item.is_table
    if name == "from_dict" and arguments.literal(1, "orient") == "index":
        rows, columns = True, rows
    index = arguments.origin("index") if name == "from_dict" else arguments.origin(1, "index")
    if index and arguments.literals.get("index", True) is not None:
        numbers = arguments.literal(1, "index")
        rows = False if isinstance(numbers, list) and numbers == [*range(len(numbers))] else as_axis(index)
    if name != "Series" and (titles := arguments.origin(2, "columns")):
        columns = as_axis(titles)
    starts_empty = arguments.origin(0, "data") is None
    return Origin("series" if name == "Series" else "frame", rows, columns, starts_empty=starts_empty)
