"""Single values, between Python and a cell. The kinds are those of `src/notebook/values.ts`."""
from __future__ import annotations

import datetime as dt
import math
import struct
import sys

from ..base.errors import NA, NUM, LimitExceeded
from . import dates

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

EMPTY, NUMBER, TEXT, BOOLEAN, DATE, DATETIME, TIME, DURATION, ERROR = range(9)
MAX_EXACT = 2**53
MAX_TEXT = 1_000_000
# Calc's own #N/A is this NaN. Its bits outlast arrays and arithmetic, and to Python it is a NaN like any other.
NOT_AVAILABLE_BITS = 0x7FF8 << 48 | NA
WITHOUT_SIGN = (1 << 63) - 1
NOT_AVAILABLE: float = struct.unpack("d", struct.pack("Q", NOT_AVAILABLE_BITS))[0]
# A module, and those of its types that a cell has no kind for and whose text says all.
SHOWN_AS_TEXT = (
    ("uuid", "UUID"), ("pathlib", "PurePath"), ("enum", "Enum"), ("datetime", "tzinfo"), ("pyarrow", "DataType"),
    ("ipaddress", "IPv4Address", "IPv6Address", "IPv4Network", "IPv6Network"),
    ("polars.datatypes", "DataType", "DataTypeClass"),
)


def is_a(value: Any, module: str, *names: str) -> bool:
    """An instance cannot exist unless its module has been imported, so this never imports one."""
    found = sys.modules.get(module)
    if found is not None:
        for name in names:
            if isinstance(value, getattr(found, name, ())):
                return True
    return False


def is_relation(value: Any) -> bool:
    """DuckDB runs its query for its `shape`, its length and its `repr`."""
    return is_a(value, "duckdb", "DuckDBPyRelation")


def to_cell(value: Any) -> tuple[int, Any] | None:
    """The kind and the number or text, or None for what is not a scalar. NaN is (EMPTY, NUM)."""
    if isinstance(value, str):
        if len(value) > MAX_TEXT:
            raise LimitExceeded(f"a text of {len(value):,} characters is more than a cell takes ({MAX_TEXT:,})")
        return TEXT, str.__str__(value)
    if isinstance(value, float):
        if value == value:
            return (NUMBER, float(value)) if math.isfinite(value) else (ERROR, NUM)
        bits = struct.unpack("Q", struct.pack("d", value))[0]
        return (ERROR, NA) if bits & WITHOUT_SIGN == NOT_AVAILABLE_BITS else (EMPTY, NUM)
    if isinstance(value, bool):
        return BOOLEAN, int(value)
    if isinstance(value, int):
        return (NUMBER, int(value)) if abs(value) <= MAX_EXACT else to_cell(str(int(value)))
    if value is None:
        return EMPTY, 0
    pandas: Any = sys.modules.get("pandas")
    if pandas and (value is pandas.NaT or value is pandas.NA):
        return EMPTY, 0
    if isinstance(value, dt.date):
        return _date(value)
    if isinstance(value, dt.time):
        return TIME, dates.day_fraction(value)
    if isinstance(value, dt.timedelta):
        return DURATION, value.total_seconds() / 86400
    if isinstance(value, complex):
        return _complex(complex(value))
    return _library_scalar(value)


def _date(value: dt.date) -> tuple[int, Any]:
    day = dates.day_number(value)
    # A cell has no time zone: it shows the time on that zone's clocks.
    fraction = dates.day_fraction(value) if isinstance(value, dt.datetime) else 0
    if day is None:
        return TEXT, str(value)[:19 if fraction else 10]
    return DATETIME if fraction else DATE, day + fraction


def _complex(value: complex) -> tuple[int, Any] | None:
    """As Calc's COMPLEX writes it."""
    if not (math.isfinite(value.real) and math.isfinite(value.imag)):
        return EMPTY if value != value else ERROR, NUM
    if not value.imag:
        return to_cell(value.real)
    real, imaginary = repr(value.real).removesuffix(".0"), f"{value.imag:+}".removesuffix(".0")
    return TEXT, f"{real}{imaginary}i" if value.real else f"{imaginary.lstrip('+')}i"


def _library_scalar(value: Any) -> tuple[int, Any] | None:
    if is_a(value, "numpy", "generic", "ndarray"):
        return _numpy_scalar(value) if value.ndim == 0 else None
    if is_a(value, "pandas", "Period", "Interval"):
        return TEXT, str(value)
    if is_a(value, "sympy", "Basic"):
        return _sympy_number(value)
    if is_a(value, "numbers", "Number"):
        try:
            return to_cell(int(value)) if is_a(value, "numbers", "Integral") else _complex(complex(value))
        except (OverflowError, ValueError):
            return ERROR, NUM
        except TypeError:
            return None
    if is_a(value, "pyarrow", "MonthDayNano") and not value.months:
        return DURATION, value.days + value.nanoseconds / 86400e9
    if is_a(value, "pyarrow", "Scalar"):
        return to_cell(shortest_float32(value.as_py()) if str(value.type) == "float" else value.as_py())
    if is_a(value, "xarray", "DataArray") and value.ndim == 0:
        return to_cell(value.values)
    return to_cell(str(value)) if any(is_a(value, *each) for each in SHOWN_AS_TEXT) else None


def _numpy_scalar(value: Any) -> tuple[int, Any] | None:
    if value is getattr(sys.modules.get("numpy.ma"), "masked", None):
        return EMPTY, 0
    kind = value.dtype.kind
    if kind in "iub":
        return to_cell(value.item())
    item = (value.astype(f"{kind}8[us]") if kind in "Mm" else value).item()
    if kind == "M" and isinstance(item, int):
        return TEXT, str(value)  # Its year is outside 1 to 9999.
    if kind in "fc" and value.dtype not in ("f8", "c16"):
        # The shortest text of a float32 is the number meant: 0.1, not 0.10000000149.
        item = complex(str(value))
    return None if is_a(item, "numpy", "generic") else to_cell(item)


def _sympy_number(value: Any) -> tuple[int, Any] | None:
    sympy: Any = sys.modules["sympy"]
    if value is sympy.true or value is sympy.false:
        return to_cell(bool(value))
    if value.is_Integer:
        return to_cell(int(value))
    # An integral or a sum has a symbol of its own, and evaluating it may take for ever.
    if not value.is_number or value.atoms(sympy.Symbol):
        return None
    try:
        return _complex(complex(value.evalf(30)))
    except (TypeError, OverflowError):
        return None


def shortest_float32(value: Any) -> Any:
    """The number that a float32 stands for, from the double that it was widened to. Anything else stays as it is."""
    if isinstance(value, float) and math.isfinite(value):
        for digits in range(6, 10):
            short = float(f"{value:.{digits}g}")
            if abs(short) < 3.4028235e38 and struct.pack("f", short) == struct.pack("f", value):
                return short
    return value


def from_cell(kind: int, number: float) -> Any:
    """For every kind but TEXT."""
    if kind == NUMBER:
        return int(number) if number.is_integer() and abs(number) <= MAX_EXACT else number
    if kind == EMPTY:
        return None
    if kind == BOOLEAN:
        return number != 0
    if kind == ERROR:
        return math.nan
    try:
        # A day count is only good to about a microsecond, so finer digits are noise.
        milliseconds = round(number * dates.MS_PER_DAY)
        if kind == DATE or kind == DATETIME:
            return dates.moment(milliseconds) or number
        span = dt.timedelta(milliseconds=milliseconds)
        return (dates.EPOCH + span).time() if kind == TIME and is_time_of_day(number) else span
    except OverflowError:
        return number


def is_time_of_day(number: float) -> bool:
    return -0.5 <= number * dates.MS_PER_DAY < dates.MS_PER_DAY - 0.5
