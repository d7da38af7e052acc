"""From the grids that the engine sends to lists and DataFrames."""
from __future__ import annotations

from itertools import compress

from ..base.errors import PackageNeeded
from ..importing import modules
from .dates import FIRST_GREGORIAN_DAY, LAST_PYTHON_DAY, MS_PER_DAY, UNIX_EPOCH_DAY
from .scalars import (
    BOOLEAN, DATE, DATETIME, DURATION, EMPTY, ERROR, MAX_EXACT, NUMBER, TEXT, TIME, from_cell, is_time_of_day,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# pandas before 2.0 counts nanoseconds only, which reach 292 years from 1970.
MAX_NANOSECOND_DAYS = 106_751
MAX_MICROSECOND_DAYS = 106_751_000
TIMES_AS_DURATIONS = bytes.maketrans(bytes([TIME]), bytes([DURATION]))


def flatten(rows: list[list[Any]]) -> Any:
    """A scalar for one cell, a flat list for one row or column, else the rows."""
    if len(rows) == 1:
        return rows[0][0] if len(rows[0]) == 1 else rows[0]
    return [row[0] for row in rows] if rows and len(rows[0]) == 1 else rows


def to_rows(grid: dict[str, Any]) -> list[list[Any]]:
    height = grid["rows"]
    if not height:
        return []
    texts, kinds, numbers = iter(grid["texts"]), bytes(grid["kinds"]), grid["numbers"].cast("d")
    if TIME in kinds:
        line = height if height > 1 else len(kinds)
        kinds = b"".join(_one_kind_of_time(kinds[at:at + line], numbers[at:at + line])
                         for at in range(0, len(kinds), line))
    cells = [next(texts) if kind == TEXT else from_cell(kind, number) for kind, number in zip(kinds, numbers)]
    return [cells[row::height] for row in range(height)]


def _one_kind_of_time(kinds: bytes, numbers: Any) -> bytes:
    """6:00 beside 30:00 is six hours, and not six o'clock."""
    are_clock_times = all(is_time_of_day(number) for kind, number in zip(kinds, numbers) if kind == TIME)
    return kinds if are_clock_times else kinds.translate(TIMES_AS_DURATIONS)


def to_frame(grid: dict[str, Any], header_rows: int, hidden: Any = ()) -> Any:
    """`hidden` has the first and last row of each run to leave out. The header is never left out."""
    try:
        import numpy as np
        import pandas as pd
    except ImportError as error:
        raise PackageNeeded(
            "xl() needs pandas to read a range. Install it with Python > Environment, "
            "or pass the range as an argument and use `data`", name="pandas") from error
    modules.unused.discard("pandas")
    height, width = grid["rows"], grid["columns"]
    if not height:
        return pd.DataFrame(columns=range(width))
    if header_rows > height:
        raise ValueError(f"headers={header_rows} asks for more rows than the range has ({height})")
    all_kinds = np.frombuffer(grid["kinds"], "u1").reshape(width, height)
    all_numbers = np.frombuffer(grid["numbers"], "f8").reshape(width, height)
    is_shown = np.ones(height, bool)
    for top, bottom in hidden:
        is_shown[max(top, header_rows):bottom + 1] = False
    headers, columns, used = [], {}, 0
    for index, (kinds, numbers) in enumerate(zip(all_kinds, all_numbers)):
        count = int(np.count_nonzero(kinds == TEXT))
        texts = grid["texts"][used:used + count]
        used += count
        if hidden:
            texts = list(compress(texts, is_shown[kinds == TEXT].tolist()))
            kinds, numbers = kinds[is_shown], numbers[is_shown]
        headers.append([texts.pop(0) if kinds[row] == TEXT else from_cell(kinds[row], float(numbers[row]))
                        for row in range(header_rows)])
        columns[index] = _column(np, pd, kinds[header_rows:], numbers[header_rows:], texts)
    frame = pd.DataFrame(columns)
    if header_rows > 1:
        frame.columns = pd.MultiIndex.from_tuples(_distinct(_spread(headers)))
    else:
        frame.columns = [name for name, in _distinct(headers)] if header_rows else pd.RangeIndex(width)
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
    if TIME in present:
        times = numbers[kinds == TIME]
        if present == {TIME, DURATION} or not (is_time_of_day(times.min()) and is_time_of_day(times.max())):
            return _column(np, pd, np.where(kinds == TIME, DURATION, kinds), numbers, texts)
    if present <= {DATE, DATETIME} or present == {DURATION}:
        moments = _moments(np, pd, numbers, missing, DURATION in present)
        if moments is not None:
            return moments
    cells = np.full(len(kinds), None, object)
    cells[kinds == TEXT] = np.array(texts, object)
    for row in np.flatnonzero((kinds != TEXT) & (kinds != EMPTY)).tolist():
        cells[row] = from_cell(kinds[row], float(numbers[row]))
    return cells if present == {TEXT} else pd.Series(cells, dtype=object)


def _moments(np: Any, pd: Any, numbers: Any, missing: Any, are_spans: bool) -> Any:
    """In the unit that this pandas gives to dates that it parses, since merging needs equal units.

    None if it cannot hold them.
    """
    version = int(pd.__version__.partition(".")[0])
    code, origin = ("m8", 0) if are_spans else ("M8", UNIX_EPOCH_DAY)
    days = np.where(missing, 0, numbers - origin)
    reach = np.abs(days).max()
    unit = "ns" if version < 3 and reach < MAX_NANOSECOND_DAYS else "us"
    if not reach < MAX_MICROSECOND_DAYS or (version < 2 and unit != "ns"):
        return None
    moments = np.round(days * MS_PER_DAY).astype("i8").view(f"{code}[ms]").astype(f"{code}[{unit}]")
    moments[missing] = "NaT"
    is_unusual = ~missing & ((numbers < FIRST_GREGORIAN_DAY) | (numbers >= LAST_PYTHON_DAY + 1))
    for row in () if are_spans else np.flatnonzero(is_unusual).tolist():
        moment = from_cell(DATETIME, float(numbers[row]))
        if isinstance(moment, float):
            return None
        moments[row] = moment
    return moments


def _is_blank(name: Any) -> bool:
    return name is None or name != name


def _spread(headers: list[list[Any]]) -> list[list[Any]]:
    """A title in an upper row goes on to the right, as a merged cell does, until a title above it changes."""
    for before, header in zip(headers, headers[1:]):
        for row in range(len(header) - 1):
            if _is_blank(header[row]) and not all(map(_is_blank, header[row:])):
                header[row] = before[row]
            if header[row] != before[row]:
                break
    return headers


def _distinct(headers: list[list[Any]]) -> list[tuple[Any, ...]]:
    """Empty and repeated headers are named as pandas' own readers name them. A level with no title is empty text."""
    names = [tuple("" if _is_blank(each) else each for each in header) for header in headers]
    given = set(names)
    distinct: dict[tuple[Any, ...], None] = {}
    for index, name in enumerate(names):
        base = name = (f"Unnamed: {index}", *name[1:]) if all(map(_is_blank, headers[index])) else name
        copy = 0
        while name in distinct or (copy and name in given):
            copy += 1
            name = (*base[:-1], f"{base[-1]}.{copy}")
        distinct[name] = None
    return list(distinct)
