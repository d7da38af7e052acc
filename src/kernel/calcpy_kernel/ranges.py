"""From the grids that the engine sends to lists and DataFrames."""
from __future__ import annotations

from . import modules
from .scalars import (
    BOOLEAN, DATE, DATETIME, DURATION, EMPTY, ERROR, MAX_EXACT, MS_PER_DAY, NUMBER, TEXT, UNIX_EPOCH_DAY, from_cell,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# pandas before 2.0 counts nanoseconds only, which reach 292 years from 1970.
MAX_NANOSECOND_DAYS = 106_000


def flatten(rows: list[list[Any]]) -> Any:
    """A scalar for one cell, a flat list for one row or column, else the rows."""
    if len(rows) == 1:
        return rows[0][0] if len(rows[0]) == 1 else rows[0]
    return [row[0] for row in rows] if rows and len(rows[0]) == 1 else rows


def to_rows(grid: dict[str, Any]) -> list[list[Any]]:
    height = grid["rows"]
    if not height:
        return []
    texts = iter(grid["texts"])
    cells = [next(texts) if kind == TEXT else from_cell(kind, number)
             for kind, number in zip(grid["kinds"], grid["numbers"].cast("d"))]
    return [cells[row::height] for row in range(height)]


def to_frame(grid: dict[str, Any], headers: bool) -> Any:
    try:
        import numpy as np
        import pandas as pd
    except ImportError as error:
        raise ModuleNotFoundError(
            "xl() needs pandas to read a range. Install it with Python > Environment, "
            "or pass the range as an argument and use `data`", name="pandas") from error
    modules.unused.discard("pandas")
    height, width = grid["rows"], grid["columns"]
    if not height:
        return pd.DataFrame(columns=range(width))
    all_kinds = np.frombuffer(grid["kinds"], "u1").reshape(width, height)
    all_numbers = np.frombuffer(grid["numbers"], "f8").reshape(width, height)
    names, columns, used = [], {}, 0
    for index, (kinds, numbers) in enumerate(zip(all_kinds, all_numbers)):
        count = int(np.count_nonzero(kinds == TEXT))
        texts = grid["texts"][used:used + count]
        used += count
        if headers:
            names.append(texts.pop(0) if kinds[0] == TEXT else from_cell(kinds[0], float(numbers[0])))
            kinds, numbers = kinds[1:], numbers[1:]
        columns[index] = _column(np, pd, kinds, numbers, texts)
    frame = pd.DataFrame(columns)
    frame.columns = _distinct(names) if headers else pd.RangeIndex(width)
    return frame


def _column(np: Any, pd: Any, kinds: Any, numbers: Any, texts: list[str]) -> Any:
    found = set(np.flatnonzero(np.bincount(kinds)).tolist())
    present = found - {EMPTY, ERROR}
    complete = found == present
    missing = (kinds == EMPTY) | (kinds == ERROR)
    if present <= {NUMBER}:
        if not complete:
            return np.where(missing, np.nan, numbers)
        whole = len(numbers) and np.abs(numbers).max() <= MAX_EXACT and (numbers == np.floor(numbers)).all()
        return numbers.astype("i8") if whole else numbers.copy()
    if present == {BOOLEAN}:
        return numbers != 0 if complete else pd.arrays.BooleanArray(numbers != 0, missing)
    if present <= {DATE, DATETIME} or present == {DURATION}:
        unit, origin = ("m8", 0) if DURATION in present else ("M8", UNIX_EPOCH_DAY)
        days = np.where(missing, 0, numbers - origin)
        if np.abs(days).max() < MAX_NANOSECOND_DAYS:
            moments = np.round(days * MS_PER_DAY).astype("i8").view(f"{unit}[ms]").astype(f"{unit}[ns]")
            moments[missing] = "NaT"
            return moments
    cells = np.full(len(kinds), None, object)
    cells[kinds == TEXT] = np.array(texts, object)
    for row in np.flatnonzero((kinds != TEXT) & (kinds != EMPTY)).tolist():
        cells[row] = from_cell(kinds[row], float(numbers[row]))
    return cells if present == {TEXT} else pd.Series(cells, dtype=object)


def _distinct(names: list[Any]) -> list[Any]:
    """Empty and repeated headers are named as pandas' own readers name them."""
    given = set(names)
    distinct: dict[Any, None] = {}
    for index, name in enumerate(names):
        base = name = f"Unnamed: {index}" if name is None or name != name else name
        copy = 0
        while name in distinct or (copy and name in given):
            copy += 1
            name = f"{base}.{copy}"
        distinct[name] = None
    return list(distinct)
