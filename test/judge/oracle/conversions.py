"""The tables in docs/conversions.md."""
import datetime
import math
import numbers

import numpy as np
import pandas as pd

from document import Error

DAY_ZERO = datetime.datetime(1899, 12, 30)


def plain(shown):
    return int(shown) if isinstance(shown, float) and shown.is_integer() else shown


def typed(shown, kind):
    if isinstance(shown, Error):
        return math.nan
    if shown == "":
        return None
    if shown is None or isinstance(shown, str) or kind in ("number", None):
        return plain(shown)
    return bool(shown) if kind == "boolean" else DAY_ZERO + datetime.timedelta(days=shown)


def argument(rows):
    if len(rows) > 1 and len(rows[0]) > 1:
        return rows
    line = [value for row in rows for value in row]
    return line if len(line) > 1 else line[0]


def frame(rows):
    """A column of numbers has the type that pandas gives it: with a gap, it is of floats."""
    def inferred(column):
        return pd.to_numeric(column) if {type(each) for each in column} <= {int, float, type(None)} else column

    table = pd.DataFrame(rows, dtype=object)
    return pd.DataFrame({name: inferred(column) for name, column in table.items()})


def to_cell(value):
    """What the cell holds, and the kind of format that it needs, if any."""
    if value is None:
        return "", None
    if isinstance(value, (bool, np.bool_)):
        return int(value), "boolean"
    if isinstance(value, numbers.Real):
        return (float(value), "number") if math.isfinite(value) else (Error("#NUM!"), None)
    if isinstance(value, datetime.date):
        return (pd.Timestamp(value).to_pydatetime() - DAY_ZERO) / datetime.timedelta(days=1), "date"
    if isinstance(value, str):
        return value, None
    raise NotImplementedError(f"the oracle has no conversion for {value!r}")


def is_table(result):
    return isinstance(result, (list, dict, pd.Series, pd.DataFrame))


def header_rows(result):
    """Those that the result declares. Each Series of the judge's has a name, and an index that has none."""
    return 1 + (result.index.name is not None) if isinstance(result, (pd.Series, pd.DataFrame)) else 0


def frame_rows(table):
    if table.index.name is None and pd.api.types.is_integer_dtype(table.index):
        return [list(table.columns), *table.itertuples(index=False)]
    index_name = [[table.index.name, *[None] * table.shape[1]]] if table.index.name else []
    return [[None, *table.columns], *index_name, *table.itertuples()]


def to_cells(result):
    if isinstance(result, pd.Series):
        result = result.to_frame()
    if isinstance(result, pd.DataFrame):
        rows = frame_rows(result)
    elif isinstance(result, dict):
        rows = result.items()
    elif isinstance(result, list):
        rows = [each if isinstance(each, list) else [each] for each in result] or [[None]]
    else:
        rows = [[result]]
    return [[to_cell(value) for value in row] for row in rows]


def to_label(result):
    return [[(f"<> list {len(result)}", None)]] if isinstance(result, list) else to_cells(result)
