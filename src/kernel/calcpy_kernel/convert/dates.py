"""Dates as Calc counts them: days from 1899-12-30, with the Julian calendar before 15 October 1582."""
from __future__ import annotations

import datetime as dt

EPOCH = dt.datetime(1899, 12, 30)
MS_PER_DAY = 86_400_000
US_PER_SECOND = 1_000_000
US_PER_DAY = 86_400 * US_PER_SECOND
UNIX_EPOCH_DAY = 25569
FIRST_GREGORIAN_DAY = -115858
LAST_PYTHON_DAY = 2958465


def _julian_lag(date: dt.date) -> int:
    """How many days later the Julian calendar reaches this year, month and day."""
    year = date.year - (date.month <= 2)
    return year // 100 - year // 400 - 2


def day_number(date: dt.date) -> int | None:
    """Of the day that Calc writes like `date`. None for the ten days that the change of calendar left out."""
    day = date.toordinal() - EPOCH.toordinal()
    if day >= FIRST_GREGORIAN_DAY:
        return day
    day += _julian_lag(date)
    return day if day < FIRST_GREGORIAN_DAY else None


def moment(milliseconds: int) -> dt.datetime | None:
    """What Calc shows at this time from its epoch. None for a date that Python lacks, such as 29 February 1500."""
    day, rest = divmod(milliseconds, MS_PER_DAY)
    for lag in (0,) if day >= FIRST_GREGORIAN_DAY else range(-2, 11):
        try:
            found = EPOCH + dt.timedelta(day - lag, milliseconds=rest)
        except OverflowError:
            continue
        if day >= FIRST_GREGORIAN_DAY or _julian_lag(found) == lag:
            return found
    return None


def day_fraction(time: dt.time | dt.datetime) -> float:
    """The last instant of a period becomes its last second, or Calc would show the start of the next period."""
    seconds = time.hour * 3600 + time.minute * 60 + time.second
    microseconds = seconds * US_PER_SECOND + time.microsecond
    is_all_nines = time.microsecond == 999_999 and getattr(time, "nanosecond", 0) in (0, 999)
    return (seconds * US_PER_SECOND if is_all_nines or microseconds >= US_PER_DAY - 1000 else microseconds) / US_PER_DAY
