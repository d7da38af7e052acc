"""Calc's comparisons, conditional sums and lookups, over rows of what cells show. An empty cell is None."""
import re

from document import Error
from variables import Failed


class Unspecified(Exception):
    """The result hangs on a detail of Calc that is no matter of CalcPy's, so any is accepted."""


def equal(left, right, ignores_case):
    if left is None or right is None:
        return not left and not right
    if isinstance(left, str) and isinstance(right, str) and ignores_case:
        return left.lower() == right.lower()
    return left == right


def positions(wanted, values, ignores_case=True):
    """Any text but a word may hold an operator, a wildcard or a number."""
    if not isinstance(wanted, str) or not re.fullmatch("[A-Za-z]+", wanted):
        raise Unspecified
    return [index for index, value in enumerate(values) if value is not None and equal(value, wanted, ignores_case)]


def flat(rows):
    return [value for row in rows for value in row]


def checked(value):
    if isinstance(value, Error):
        raise Failed(value.name if value.name == "#N/A" else "")
    return value


def sum_if(rows, wanted, addends, ignores_case):
    if (len(rows), len(rows[0])) != (len(addends), len(addends[0])):
        raise Unspecified
    values = [checked(flat(addends)[index]) for index in positions(wanted, flat(rows), ignores_case)]
    return sum(value for value in values if isinstance(value, (int, float)))


def match(wanted, rows):
    if len(rows) > 1 and len(rows[0]) > 1:
        raise Failed()
    if not (found := positions(wanted, flat(rows))):
        raise Failed("#N/A")
    return found[0] + 1


def vertical_lookup(wanted, rows, column):
    if column > len(rows[0]):
        raise Failed()
    return checked(rows[match(wanted, [row[:1] for row in rows]) - 1][column - 1])
