"""The size of a Python result, as references and formula columns go by it."""
from typing import NamedTuple

from conversions import header_rows, is_table


class Table(NamedTuple):
    first: tuple
    header: int
    # Of values.
    rows: int
    width: int
    # The most columns that it has had.
    widest: int
    # The result is a single value or an empty list, so `header` and `width` are those that the table had before.
    is_hollow: bool = False

    @property
    def sheet(self):
        return self.first[0]

    @property
    def top(self):
        return self.first[1]

    @property
    def left(self):
        return self.first[2]

    @property
    def right(self):
        return self.left + self.width - 1

    @property
    def first_row(self):
        return self.top + self.header

    @property
    def last_row(self):
        """A table with no rows of values counts as having one."""
        return self.first_row + max(self.rows, 1) - 1

    @property
    def value_rows(self):
        return range(self.first_row, self.last_row + 1)

    @property
    def columns(self):
        return {*range(self.left, self.right + 1)}

    @property
    def past_columns(self):
        return {*range(self.left, self.left + self.widest)}


class Widths:
    """The most columns that each table has had, by its cell and by its formula's outline, since either may change."""

    def __init__(self):
        self.widest = {}

    def of(self, place, outline):
        return max(self.widest.get(place[1:], 0), self.widest.get(outline, 0))

    def note(self, place, outline, widest):
        self.widest[place[1:]] = self.widest[outline] = widest


def table_of(cell, earlier):
    """The table that a cell shows, given the one that it showed before. None if its size cannot be told."""
    if not is_table(cell.result) or isinstance(cell.result, list) and not cell.result:
        return earlier and earlier._replace(rows=0, is_hollow=True)
    rows = [[value for value, _ in row] for row in cell.expected]
    header, width = header_rows(cell.result), len(rows[0])
    if not earlier and len(rows) == width == 1:
        return None
    # A missing value shows as empty text, but is no title.
    if not header and all(isinstance(value, str) and value for value in rows[0]):
        if len(rows) > 1:
            header = int(any(all(isinstance(value, float) for value in column) for column in zip(*rows[1:])))
        elif earlier and earlier.width == width and earlier.header < 2:
            header = earlier.header
        else:
            return None
    return Table(cell.place, header, len(rows) - header, width, max(width, earlier.widest if earlier else 0))
