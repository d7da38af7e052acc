"""Finds the Calc format codes that show values as a Python formatter wrote them.

A formatter may be any function, so codes are worked out from what it wrote, and each is checked against its value.
"""
from __future__ import annotations

import datetime as dt
import re
from typing import Any, Callable, NamedTuple

from .grids import MAX_FORMAT_CODE

NUMERAL = re.compile(r"[0-9]+(?:[.,'_ \u00a0\u202f][0-9]+)*(?:[eE][-+][0-9]+)?")
# In "1.234k", the point is a decimal one.
MAGNITUDE = re.compile(r"\s*([kmbt]|mm|mn|bn|thousand|[a-z]+illion)\b", re.IGNORECASE)
MAX_DIGITS = 15
# With more, the texts are no formats of their numbers, and a document has room for only so many codes.
MAX_CODES = 100
MAX_THOUSANDS = 4
# Each of its fields is written in a way of its own.
TELLING_MOMENT = dt.datetime(2033, 1, 2, 15, 4, 5, 678901)
DATE_CODES = {
    "%Y": "YYYY", "%y": "YY", "%B": "MMMM", "%b": "MMM", "%m": "MM", "{month}": "M", "%A": "DDDD", "%a": "DDD",
    "%d": "DD", "{day}": "D", "%H": "HH", "%I": "HH", "{hour}": "H", "%M": "MM", "%S": "SS", "%p": "AM/PM",
    ".%f": ".000000", ".{milliseconds:03}": ".000",
}


def literal(text: str) -> str:
    """Text within a code, where no character of it has a meaning."""
    if '"' in text or "\\" in text:
        # Calc loses its place where quotes meet escaped quotes.
        return "".join(f"\\{each}" for each in text)
    return f'"{text}"' if text else ""


class Shape(NamedTuple):
    """How the size of a number is written. Its sign is a part of the text around it."""

    before: str
    after: str
    # None for as many as it takes.
    decimals: int | None = 0
    # What follows the digits in the code: an exponent, or a comma for each division by a thousand.
    scaling: str = ""
    is_percent: bool = False
    has_digits: bool = True


class Reading(NamedTuple):
    shape: Shape
    is_grouped: bool = False
    padded_to: int = 1


def number_codes(values: list[float], texts: list[str], is_grouped: bool = False) -> list[str | None]:
    """None where no code would show the text. `is_grouped`: larger numbers would have separators."""
    # By whether the number is negative. What small numbers cannot tell, larger ones of the same shape do.
    seen: dict[bool, dict[Shape, Reading]] = {False: {}, True: {}}
    readings: list[Reading | None] = [None] * len(values)
    for i in sorted(range(len(values)), key=lambda i: -abs(values[i])):
        known = seen[values[i] < 0]
        reading = readings[i] = _read(abs(values[i]), texts[i])
        if reading and known.get(reading.shape) != reading:
            old = known.get(reading.shape, reading)
            known[reading.shape] = Reading(
                reading.shape, old.is_grouped or reading.is_grouped, max(old.padded_to, reading.padded_to))
    if len(seen[False]) + len(seen[True]) > MAX_CODES:
        return [None] * len(values)
    codes = {(is_negative, shape): _code(shape, is_negative, seen, is_grouped)
             for is_negative, known in seen.items() for shape in known}
    return [reading and codes[value < 0, reading.shape] for value, reading in zip(values, readings)]


def _read(size: float, text: str) -> Reading | None:
    has_digits = False
    for numeral in NUMERAL.finditer(text):
        has_digits = True
        reading = _read_numeral(size, text[:numeral.start()], numeral[0], text[numeral.end():])
        if reading:
            return reading
    # Other digits than the number's own would pass for the cell's value.
    return None if has_digits else Reading(Shape(text, "", has_digits=False))


def _read_numeral(size: float, before: str, numeral: str, after: str) -> Reading | None:
    mantissa, _, exponent = numeral.lower().partition("e")
    groups = re.split("[^0-9]", mantissa)
    last_separator = mantissa[:-len(groups[-1])][-1:]
    # The last separator is the decimal one, or else all separate thousands. The value tells which.
    choices = {".": (len(groups[-1]), 0), ",": (0, len(groups[-1]))}.get(last_separator, (0,))
    if len(groups) == 2 and last_separator == "." and (groups[0] == "0" or MAGNITUDE.match(after)):
        choices = choices[:1]
    scalings = [(size, "E+" + "0" * (len(exponent) - 1), False)] if exponent else [
        *([(size * 100, "", True)] if after.lstrip().startswith("%") else []),
        *((size / 1000**count, "," * count, False) for count in range(MAX_THOUSANDS + 1))]
    for scaled, scaling, is_percent in scalings:
        for decimals in choices:
            whole = groups[:-1] if decimals else groups
            power = int(exponent or 0) - decimals
            shown = float(f"{''.join(groups)}e{power}")
            if abs(scaled - shown) > float(f"5e{power - 1}") + scaled * 1e-14 or any(len(g) != 3 for g in whole[1:]):
                continue
            digits = "".join(whole)
            if decimals and len("".join(groups).lstrip("0")) > MAX_DIGITS and not (scaling or is_percent):
                return Reading(Shape(before, after, None))
            shape = Shape(before, after, decimals, scaling, is_percent)
            return Reading(shape, len(whole) > 1, len(digits) if digits[0] == "0" else 1)
    return None


def _code(shape: Shape, is_negative: bool, seen: dict[bool, dict[Shape, Reading]], is_grouped: bool) -> str | None:
    """With a section for the other sign too, so that a column's cells share one code."""
    alike = [each for known in seen.values() for each in known.values() if each.shape[2:] == shape[2:]]
    is_grouped = is_grouped or any(each.is_grouped for each in alike)
    own = seen[is_negative][shape]
    others = [each for each in seen[not is_negative].values() if each.shape[2:] == shape[2:]]
    if is_negative:
        unsigned = own._replace(shape=shape._replace(before=shape.before.replace("-", "", 1)))
        positive, negative = others[0] if others else unsigned, own
    else:
        positive, negative = own, others[0] if others else None
    code = _section(positive, is_grouped)
    signed = positive._replace(shape=positive.shape._replace(before=f"-{positive.shape.before}"))
    if negative and _section(negative, is_grouped) != _section(signed, is_grouped):
        code += f";{_section(negative, is_grouped)}"
    return code if len(code) <= MAX_FORMAT_CODE else None


def _section(reading: Reading, is_grouped: bool) -> str:
    before, after, decimals, scaling, is_percent, has_digits = reading.shape
    if not has_digits:
        return literal(before) or '""'
    digits = "0" * reading.padded_to
    if is_grouped and "E" not in scaling:
        digits = digits.rjust(4, "#")
        digits = f"{digits[:-3]},{digits[-3:]}"
    digits = "General" if decimals is None else f"{digits}.{'0' * decimals}".rstrip(".")
    ending = "%".join(map(literal, after.split("%", 1))) if is_percent else literal(after)
    return literal(before) + digits + scaling + ending


def date_codes(values: list[Any], texts: list[str], write: Callable[[Any], str]) -> list[str | None]:
    """For dates or times. None where no code would show the text."""
    try:
        parts = _date_parts(write(_like(values[0])))
    except Exception:
        parts = None
    if not parts:
        return [None] * len(values)
    code = "".join(DATE_CODES[part] if is_field else literal(part) for part, is_field in parts)
    return [
        code if len(code) <= MAX_FORMAT_CODE and text == "".join(
            _field(part, value) if is_field else part for part, is_field in parts) else None
        for value, text in zip(values, texts)]


def _like(value: Any) -> Any:
    """The telling moment, as the type that the formatter expects."""
    if isinstance(value, dt.datetime):
        return type(value).combine(TELLING_MOMENT.date(), TELLING_MOMENT.time())
    return TELLING_MOMENT.time() if isinstance(value, dt.time) else TELLING_MOMENT.date()


def _field(field: str, value: Any) -> str:
    if "%" in field:
        return value.strftime(field)
    return field.format(month=getattr(value, "month", 0), day=getattr(value, "day", 0),
                        hour=(getattr(value, "hour", 0) + 11) % 12 + 1,
                        milliseconds=getattr(value, "microsecond", 0) // 1000)


def _date_parts(text: str) -> list[tuple[str, bool]] | None:
    """Its fields and the texts between them. None if Calc would take one of the fields for another."""
    by_text = {_field(field, TELLING_MOMENT): field for field in DATE_CODES}
    pieces = re.split("({})".format("|".join(map(re.escape, sorted(filter(None, by_text), key=len)[::-1]))), text)
    fields = [by_text[piece] for piece in pieces[1::2]]
    for before, field, after in zip(["", *fields], fields, [*fields[1:], ""]):
        # Only its neighbours tell a minute from a month.
        is_minute = before in ("%H", "%I", "{hour}") or after == "%S"
        if field in ("%M", "%m", "{month}") and is_minute != (field == "%M"):
            return None
        if field[0] == "." and before != "%S":
            return None
    is_twelve_hours = "%I" in fields or "{hour}" in fields
    if not fields or is_twelve_hours != ("%p" in fields) or re.search("[0-9]", "".join(pieces[::2])):
        return None
    return [(by_text[piece], True) if i % 2 else (piece, False) for i, piece in enumerate(pieces) if piece]
