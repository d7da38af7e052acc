"""Runs all formulas afresh in notebook order.

Each reads the other cells as the sheet shows them. Without a cycle only one set of values agrees with itself in that
way, so the sheet is right if every formula shows what it works out to. Where the reference allows several answers, the
one that the sheet chose is passed on.
"""
from addresses import area_at
from cell import Cell
from document import Error
from variables import Variables


def reached(cells, start, edges):
    found, waiting = set(), [start]
    while waiting:
        fresh = edges(cells[waiting.pop()]) - found
        found |= fresh
        waiting += fresh
    return found


def wanted_area(cell):
    if cell.place in cell.document.ordinary_arrays:
        return cell.document.extent[cell.place]
    rows = [[None]] if isinstance(cell.expected, Error) else cell.expected
    return area_at(cell.place, len(rows), len(rows[0]))


def mark_cycles(cells):
    """Returns whether it found anything new."""
    for spill in cells.values():
        # A table that would cover what it needs has no stable size.
        if spill.calls and (area := wanted_area(spill)) != spill.document.extent[spill.place]:
            for cell in cells.values():
                if any(read.holds(place) for read in cell.reads for place in area.places()):
                    cell.may_need.add(spill.place)
    left = {place: cell.needs | cell.may_need for place, cell in cells.items()}
    count = None
    while count != len(left):
        count = len(left)
        for place in [*left]:
            if not any(need in left for need in left[place]):
                del left[place]
    news = False
    for place in left:
        cell = cells[place]
        # A cell that fails anyway need not read anything, so a cycle through it may go unnoticed.
        in_cycle = place in reached(cells, place, lambda each: set() if each.fails_anyway else each.needs)
        news |= not cell.after_cycle or in_cycle != cell.in_cycle
        cell.after_cycle, cell.in_cycle = True, in_cycle
    return news


def run(document, stopped, spills_as_results):
    objects = {}
    cells = {place: Cell(document, place, objects, spills_as_results) for place in sorted(document.formulas)}
    # A further pass is for cycles, and for objects that are read from above.
    for number in range(len(cells) + 2):
        variables = Variables()
        for cell in cells.values():
            cell.work_out(variables, stopped)
            cell.fails_anyway |= number == 0 and isinstance(cell.expected, Error)
        read = [each for cell in cells.values() for each in cell.objects_read.items()]
        if not mark_cycles(cells) and all(repr(objects.get(place)) == repr(seen) for place, seen in read):
            break
    return cells
