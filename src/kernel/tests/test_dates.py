"""Dates as Calc counts them."""
import datetime as dt
import random

import pytest
from calcpy_kernel.convert import dates


@pytest.mark.parametrize("date, number", [
    (dt.date(1899, 12, 30), 0),
    (dt.date(2024, 1, 1), 45292),
    (dt.date(1582, 10, 15), -115858),
    (dt.date(1582, 10, 4), -115859),
    (dt.date(1582, 10, 10), None),
])
def test_day_numbers(date, number):
    assert dates.day_number(date) == number


def test_any_date_comes_back_from_its_number():
    ordinals = random.Random(1).sample(range(1, dt.date.max.toordinal()), 5000)
    for date in map(dt.date.fromordinal, ordinals):
        number = dates.day_number(date)
        assert number is None or dates.moment(number * dates.MS_PER_DAY).date() == date


def test_the_last_instant_of_a_day_stays_in_that_day():
    assert dates.day_fraction(dt.time.max) == 86_399 / 86_400
