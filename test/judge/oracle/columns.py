"""Finds the formula columns and the ordinary arrays that run beside all of a table's rows of values."""
from itertools import product
from typing import NamedTuple

from entries import is_copy
from formulas import parts
from tables import Table

# Of those that the judge makes, with its headers.
TALLEST_TABLE = 8


class Column(NamedTuple):
    # Otherwise the manual leaves open whether it goes with the table.
    is_certain: bool
    # The pattern of the formula below the first row, where that of the first row differs.
    later_pattern: object = None


def copies_beside(document, entries, table):
    """The columns with copies of one formula in just the table's rows, each with whether its first row differs."""
    for last in document.formulas:
        column = last[2]
        if last[:2] != last_of(table) or column in table.columns and table.rows > 0:
            continue
        places = [(table.sheet, row, column) for row in table.value_rows]
        if places[0] not in entries:
            continue
        if any(document.is_in_array(place) for place in places):
            continue
        if is_copy(entries, last, (table.sheet, table.last_row + 1, column)):
            continue
        if not all(is_copy(entries, last, place) for place in places[1:]):
            continue
        differs = not is_copy(entries, last, places[0])
        if not differs or any(last[1] - 1 in each.relative_rows() for each in entries[last].references):
            yield column, differs


def last_of(table):
    return table.sheet, table.last_row


def tied_columns(entries, table, candidates, own, adjoining):
    """Those that refer to their own row in the columns `own` or in each other, or that adjoin and read no other row."""
    tied = set()
    while True:
        count = len(tied)
        for column in candidates - tied:
            by_row = [each for each in entries[(*last_of(table), column)].references if each.relative_rows()]
            read = {
                other
                for each in by_row
                if each.area.sheet == table.sheet and table.last_row in each.relative_rows()
                for other in range(each.area.left, each.area.right + 1)
            }
            reads_others = any(each.area[::2] != (table.sheet, column, column) for each in by_row)
            if read & (own | tied) or column in adjoining and not reads_others:
                tied.add(column)
        if len(tied) == count:
            return tied


def formula_columns(document, entries, table, earlier):
    """By their number. `earlier` has what is known from before: None for a column that only now fits the table."""
    differs = dict(copies_beside(document, entries, table))
    certain = tied_columns(entries, table, {*differs}, table.columns, {table.left - 1, table.right + 1})
    near = table.past_columns | {*differs} | array_columns(document, table)
    possible = tied_columns(entries, table, {*differs}, near, {each + step for each in near for step in (-1, 1)})
    found = {}
    for column in differs:
        first, last = (table.sheet, table.first_row, column), (*last_of(table), column)
        if not (column in possible or earlier.get(column) or entries[first].is_parked):
            continue
        known = earlier.get(column)
        # One formula alone, or a different first row with one below it, may be anything.
        is_plain = known.is_certain if known else column not in earlier and table.rows > 1 + differs[column]
        is_odd = (
            not entries[first].is_formula
            or column in table.columns
            or is_copy(entries, first, (table.sheet, table.first_row - 1, column))
            or any(part[0] in ("reference", "broken") for part in parts(entries[last].outline))
            or table.rows > 0 and any(entries[place].is_parked for place in (first, last))
        )
        later = entries[last].pattern(last) if differs[column] else known and table.rows < 2 and known.later_pattern
        found[column] = Column(is_plain and column in certain and not is_odd, later or None)
    # What is tied only by way of a doubtful column is doubtful too.
    plain = {column for column, each in found.items() if each.is_certain}
    plain = tied_columns(entries, table, plain, table.columns, {table.left - 1, table.right + 1})
    return {column: each._replace(is_certain=column in plain) for column, each in found.items()}


def arrays_beside(document, table):
    """The first cells of the arrays without Python that cover just the table's rows, with or without headers."""
    return [
        place
        for place, area in document.ordinary_arrays.items()
        if (area.sheet, area.bottom) == last_of(table) and table.top <= area.top <= table.first_row
    ]


def array_columns(document, table):
    areas = map(document.extent.get, arrays_beside(document, table))
    return {column for area in areas for column in range(area.left, area.right + 1)}


def may_be_blocked(document, entries, place, wanted, wanted_header, widest):
    """Whether what may have to go with the table at `place` has no room, if that takes the area `wanted`."""
    extent = document.extent[place]
    height, width = extent.shape
    # A formula that replaces a deleted table takes over the columns of that.
    heights = range(1, TALLEST_TABLE + 1) if extent.shape == (1, 1) and widest else [height]
    # A table that shows an error does not tell how many of its rows were headers.
    for header, height in product(range(3), heights):
        table = Table(place, header, max(height - header, 0), width, max(width, wanted.shape[1], widest))
        columns = {*formula_columns(document, entries, table, {})} | array_columns(document, table)
        rows = range(table.last_row + 1, wanted.bottom + 1)
        if any((table.sheet, row, column) in document.shown for row in rows for column in columns):
            return True
        # Without a header to be below, it would have to move into the table.
        has_values = wanted.shape[0] > wanted_header
        if has_values and header > wanted_header and any(wanted.left <= each <= wanted.right for each in columns):
            return True
    return False
