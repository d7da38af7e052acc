"""What was entered in a workbook, in a form that can be compared before and after an edit.

A site is the place of a cell, or ("name", sheet, name) for a named range. Global names have None for their sheet.
"""
import functools
from typing import NamedTuple

from addresses import CELLS, Area, parse_area
from formulas import parse

NO_ROW = ("N", ("value", "no row"))


class Reference(NamedTuple):
    area: Area
    # Whether there is a `$` before the top, the left, the bottom and the right.
    fixed: tuple
    is_range: bool
    # It was typed as `A1#`.
    is_spill: bool

    def seen_from(self, place):
        _, row, column = place
        edges = zip(self.area[1:], self.fixed, (row, column, row, column))
        return self._replace(area=(self.area.sheet, *(edge if fixed else edge - own for edge, fixed, own in edges)))

    def relative_rows(self):
        rows = (self.area.top, self.fixed[0]), (self.area.bottom, self.fixed[2])
        return {row for row, fixed in rows if not fixed}


class Entry(NamedTuple):
    # The formula's tree with ("cells",) in place of each of its `references`, or a constant.
    outline: object
    references: tuple = ()
    # The formula stands inside `IF(N("no row");…;"")`.
    is_parked: bool = False

    @property
    def is_formula(self):
        return isinstance(self.outline, tuple)

    def pattern(self, place):
        """What all copies of a formula have in common."""
        return self.outline, tuple(reference.seen_from(place) for reference in self.references)


def reference_of(text, sheets, own_sheet, is_spill=False):
    match = CELLS.fullmatch(text)
    if not match or not (area := parse_area(text, sheets, own_sheet)):
        return None
    first = bool(match[4]), bool(match[2])
    last = (bool(match[8]), bool(match[6])) if match[7] else first
    return Reference(area, first + last, bool(match[7]), is_spill)


@functools.lru_cache(maxsize=20_000)
def entry_of(formula, sheets, own_sheet):
    references = []

    def outline(tree, is_spill=False):
        if tree[0] == "reference" and (reference := reference_of(tree[1], sheets, own_sheet, is_spill)):
            references.append(reference)
            return ("cells",)
        if tree[0] in ("value", "reference"):
            return tree
        # CalcPy puts PY.REF around some arguments of a function, whenever it gets to that.
        operands = [each[1] if (tree[0], each[0]) == ("PYCALL", "PYREF") else each for each in tree[1:]]
        return (tree[0], *(outline(operand, tree[0] == "SPILL") for operand in operands))

    tree = parse(formula)
    is_parked = tree[:2] == ("IF", NO_ROW) and tree[3:] == (("value", ""),)
    return Entry(outline(tree[2] if is_parked else tree), tuple(references), is_parked)


def entries_of(document):
    """By site. An array is at its first cell only."""
    entries = {place: Entry(value) for place, value in document.shown.items() if place not in document.owner}
    entries.update((place, entry_of(text, document.sheets, place[0])) for place, text in document.formulas.items())
    for site, content in document.name_contents.items():
        reference = reference_of(content, document.sheets, site[1] or 0)
        # Saving changes how Calc spells a broken reference.
        other = "#REF!" if "#REF!" in content else content
        entries[site] = Entry(("name", site[2]), (reference,)) if reference else Entry(other)
    return entries


def is_cell(site):
    return site[0] != "name"


def is_copy(entries, place, other):
    if other not in entries or not entries[other].is_formula:
        return False
    return entries[place].pattern(place) == entries[other].pattern(other)
