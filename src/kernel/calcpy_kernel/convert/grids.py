"""Packs columns into a grid. See `Grid` in `src/notebook/values.ts`."""
from __future__ import annotations

import math
import sys
from array import array
from itertools import groupby

from ..base.errors import NA, NUM, LimitExceeded
from .dates import FIRST_GREGORIAN_DAY, UNIX_EPOCH_DAY, US_PER_DAY, US_PER_SECOND
from .scalars import (
    BOOLEAN, DATE, DATETIME, DURATION, EMPTY, ERROR, MAX_EXACT, MAX_TEXT, NOT_AVAILABLE_BITS, NUMBER, TEXT,
    WITHOUT_SIGN, is_a, is_relation, to_cell,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterable

    # The members of a `Look` besides its place.
    Look = dict[str, Any]

MAX_ROWS, MAX_COLUMNS, MAX_CELLS = 1_048_576, 16_384, 10_000_000
SIZE_LIMITS = f"at most {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells"
MAX_TEXT_IN_ALL = 200_000_000
MAX_FORMAT_CODE = 1000


class Column:
    """`name` is what the table calls it, even if no header shows that. It is None where there are only positions."""

    def __init__(self, body: Any, header: Iterable[Any] = (), name: Any = None, is_index: bool = False) -> None:
        self.body, self.header, self.name, self.is_index = body, list(header), name, is_index
        # The first and last row, counting the header's, and how they look.
        self.looks: list[tuple[int, int, Look]] = []

    def set_looks(self, looks: Iterable[Look | None]) -> None:
        """From one for each cell."""
        self.looks, top = [], 0
        for look, run in groupby(looks):
            count = len(list(run))
            if look:
                self.looks.append((top, top + count - 1, look))
            top += count


def label(value: Any) -> str:
    """Runs no `__getattr__` or `__len__` of the value's class, which could take any time."""
    collections = (list, tuple, dict, set, frozenset, range, bytes)
    kind: Any = next((each for each in collections if isinstance(value, each)), None)
    size = ""
    if is_relation(value):
        return f"<> {type(value).__name__}"
    try:
        shape = (kind.__len__(value),) if kind else object.__getattribute__(value, "shape")
        if isinstance(shape, tuple) and all(isinstance(each, int) for each in shape):
            size = "×".join(map(str, shape))
    except Exception:
        pass
    return f"<> {type(value).__name__} {size}".rstrip()


def check_size(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise LimitExceeded(
            f"a result of {rows:,} rows and {columns:,} columns is too big for a sheet "
            f"({SIZE_LIMITS}); keep it with PY.OBJECT")


def pack(columns: list[Column]) -> dict[str, Any]:
    header_rows = len(columns[0].header) if columns else 0
    rows = header_rows + len(columns[0].body) if columns else 0
    check_size(rows, len(columns))
    cells = Cells()
    for column in columns:
        cells.add_objects(column.header)
        cells.add(column.body)
    if len(cells.kinds) != rows * len(columns):
        raise ValueError("the columns of the result differ in length")
    if sum(map(len, cells.texts)) > MAX_TEXT_IN_ALL:
        raise LimitExceeded(f"the result holds more than {MAX_TEXT_IN_ALL:,} characters of text")
    grid = {"rows": rows, "columns": len(columns), "headerRows": header_rows, **vars(cells)}
    looks = _blocks(columns)
    return {**grid, "looks": looks} if looks else grid


def _blocks(columns: list[Column]) -> list[Look]:
    """A run joins the block to its left if that has the same rows and look."""
    blocks: list[Look] = []
    beside: dict[tuple[int, int], tuple[Look, Look]] = {}
    for left, column in enumerate(columns):
        here = {}
        for top, bottom, look in column.looks:
            same, block = beside.get((top, bottom), (None, {}))
            if same != look:
                block = {"top": top, "left": left, "bottom": bottom, **look}
                blocks.append(block)
            block["right"] = left
            here[top, bottom] = look, block
        beside = here
    return blocks


class Cells:
    """Appends cells column by column. A column of one type goes in without a step for each cell."""

    def __init__(self) -> None:
        self.kinds = bytearray()
        self.numbers = array("d")
        self.texts: list[str] = []

    def add(self, column: Any) -> None:
        dtype = getattr(column, "dtype", None)
        if dtype is None or type(column).__name__ == "MaskedArray":
            return self.add_objects(column)
        numpy: Any = sys.modules["numpy"]
        is_numpys = isinstance(dtype, numpy.dtype)
        plain = None if is_numpys else getattr(dtype, "numpy_dtype", None)
        if getattr(dtype, "tz", None) is not None:
            values = numpy.asarray(sys.modules["pandas"].DatetimeIndex(column).tz_localize(None))
        elif plain is not None and plain.kind in "iuf":
            values = column.to_numpy(plain, na_value=0)
        elif is_numpys:
            values = numpy.asarray(column)
        else:
            return self.add_objects(column.tolist())
        found = _kinds_and_numbers(numpy, values)
        if not found:
            # `tolist` would make integers of some dates, and widen a complex64.
            return self.add_objects(values if values.dtype.kind in "Mc" else (values if is_numpys else column).tolist())
        kinds, numbers = found
        if plain is not None:
            kinds[numpy.asarray(column.isna())] = EMPTY
        self.kinds += kinds.tobytes()
        self.numbers.frombytes(numbers.view("u1"))

    def add_objects(self, items: Any) -> None:
        types = set(map(type, items))
        if types == {str} and max(map(len, items)) <= MAX_TEXT:
            self.kinds += bytes([TEXT]) * len(items)
            self.numbers.frombytes(bytes(8 * len(items)))
            self.texts += items
        elif types and types <= {int, float} and _are_plain_numbers(items, int in types):
            self.kinds += bytes([NUMBER]) * len(items)
            self.numbers += array("d", items)
        else:
            self._add_each(items)

    def _add_each(self, items: Any) -> None:
        for item in items:
            cell: tuple[int, Any] = to_cell(item) or (TEXT, _short_text(item))
            kind, content = cell
            self.kinds.append(kind)
            self.numbers.append(0 if kind == TEXT else content)
            if kind == TEXT:
                self.texts.append(content)


def _are_plain_numbers(items: Any, has_integers: bool) -> bool:
    if has_integers and not (-MAX_EXACT <= min(items) and max(items) <= MAX_EXACT):
        return False
    return math.isfinite(sum(items))


def _kinds_and_numbers(numpy: Any, values: Any) -> tuple[Any, Any] | None:
    kind = values.dtype.kind
    if kind == "f" or (kind in "iu" and (abs(values.astype("f8")) < MAX_EXACT).all()):
        # The shortest text of a float32 is the number meant.
        numbers = (values.astype("S32") if kind == "f" and values.itemsize < 8 else values).astype("f8")
        kinds = numpy.full(len(numbers), NUMBER, "u1")
        odd = numpy.flatnonzero(~numpy.isfinite(numbers))
        is_not_available = numbers[odd].view("i8") & WITHOUT_SIGN == NOT_AVAILABLE_BITS
        kinds[odd] = numpy.where(numpy.isnan(numbers[odd]) & ~is_not_available, EMPTY, ERROR)
        numbers[odd] = numpy.where(is_not_available, NA, NUM)
        return kinds, numbers
    if kind == "b":
        return numpy.full(len(values), BOOLEAN, "u1"), values.astype("f8")
    if kind not in "Mm":
        return None
    missing = numpy.isnat(values)
    microseconds = numpy.where(missing, 0, values.astype(f"{kind}8[us]").view("i8"))
    if kind == "m":
        return numpy.where(missing, EMPTY, DURATION).astype("u1"), microseconds / US_PER_DAY
    days, rest = numpy.divmod(microseconds, US_PER_DAY)
    days += UNIX_EPOCH_DAY
    if (days < FIRST_GREGORIAN_DAY).any():
        return None
    # As in `dates.day_fraction`.
    is_all_nines = rest % US_PER_SECOND == 999_999
    if values.dtype == "M8[ns]":
        is_all_nines &= numpy.isin(values.view("i8") % 1000, (0, 999))
    rest = numpy.where(is_all_nines | (rest >= US_PER_DAY - 1000), rest - rest % US_PER_SECOND, rest)
    return numpy.where(missing, EMPTY, DATETIME if rest.any() else DATE).astype("u1"), days + rest / US_PER_DAY


def _short_text(item: Any) -> str:
    """Tuples of labels, dtypes and formulas say more as text than as a label."""
    if isinstance(item, tuple) and len(item) <= 10 and all(isinstance(part, (str, int, float)) for part in item):
        return str(item)
    return str(item) if "dtype" in type(item).__name__.lower() or is_a(item, "sympy", "Expr") else label(item)


def column_name(column: int) -> str:
    """0 is A."""
    return (column_name(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
