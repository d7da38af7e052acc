"""Compares what each formula works out to with what its cells show."""
import math
from collections import Counter

from cell import CALLS, LOOKUPS, TABLE_CALLS
from columns import may_be_blocked
from conversions import header_rows, plain
from document import Error
from entries import entries_of
from formulas import has_typed_spill, parts, wraps
from history import next_moment
from notebook import reached, run, wanted_area

# Calc's own #SPILL!, which newer versions show when one types inside an array.
SPILL = Error("Err:541")
PENDING = Error("#N/A")


def same(shown, expected):
    if isinstance(expected, float) and isinstance(shown, (int, float)):
        return math.isclose(shown, expected, rel_tol=1e-12)
    return shown == expected


def spill_fault(document, entry, place):
    for area in (reference.area for reference in entry.references if reference.is_spill):
        if (right := document.extent.get(area.first, area)) != area:
            return "following", place, f"{area.address} for an A1#", right.address
    return None


def fault_of(document, entries, cell, may_be_missing, widths):
    """(kind, place, what is shown, what is right), or None. `may_be_missing`: a lookup's #N/A may reach the cell."""
    if fault := spill_fault(document, entries[cell.place], cell.place):
        return fault
    extent, expected = document.extent[cell.place], cell.expected
    shown = {place: document.shown.get(place) for place in extent.places()}
    for place, value in shown.items():
        if value == PENDING and not may_be_missing:
            return "pending", place, value, "a result"
        if document.owner[place] != cell.place or value is None:
            return "extent", place, "a broken array", "a whole one"
    if cell.is_unspecified or {*shown.values()} == {PENDING} and (cell.may_fail or isinstance(expected, Error)):
        return None
    area = wanted_area(cell)
    if cell.tree[0] in TABLE_CALLS and {*shown.values()} == {Error("#REF!")}:
        widest = widths.of(cell.place, entries[cell.place].outline)
        if may_be_blocked(document, entries, cell.place, area, header_rows(cell.result), widest):
            return None
    if any(document.owner.get(place) != cell.place for place in document.within(area, document.shown)):
        expected = SPILL if shown[cell.place] == SPILL else Error("#REF!")
    if isinstance(expected, Error) or cell.excused():
        any_error = cell.excused() or not expected.name
        for place, value in shown.items():
            if not (isinstance(value, Error) if any_error else value == expected):
                return "value", place, value, Error() if any_error else expected
        return None
    if extent != area:
        return "extent", cell.place, f"{shown[cell.place]!r} over {extent.address}", f"a result over {area.address}"
    for place, (value, kind) in zip(area.places(), (each for row in expected for each in row)):
        if not same(shown[place], value):
            return "value", place, shown[place], plain(value)
        if needs_format(document, cell, place, kind) and document.kind(place) != kind:
            return "format", place, f"{shown[place]} as a {document.kind(place)}", f"a {kind}"
    return None


def needs_format(document, cell, place, kind):
    return kind and cell.tree[0] in CALLS and not document.formats.get(place, {}).get("users")


def texts_of(document, cell):
    """Patterns for the formatted text of a right cell."""
    if isinstance(cell.expected, Error) or cell.excused() or document.extent[cell.place] != wanted_area(cell):
        return
    for place, (value, kind) in zip(wanted_area(cell).places(), (each for row in cell.expected for each in row)):
        if needs_format(document, cell, place, kind) and same(document.shown[place], value):
            patterns = {"boolean": "TRUE" if value else "FALSE", "date": r"\d+\D\d+\D\d+.*", "number": plain(value)}
            yield {"place": place, "label": document.label(place), "pattern": str(patterns[kind])}


def skipped(why, places):
    return {"faults": [], "texts": [], "counts": {f"sheets skipped for {why}": 1}, "unwanted": places, "tables": []}


def judge(document, stopped, last, steps, widths):
    """Returns the verdict, and the moment (see history.py) that the `steps` have led to from the `last`."""
    if wrapped := [place for place, formula in document.formulas.items() if wraps(formula)]:
        # A copy can make one, and a deletion cannot.
        is_wrong = last and steps and all(step["do"] == "delete" for step in steps)
        faults = [
            {"kind": "following", "cell": document.label(place), "shows": document.formulas[place], "right": "#REF!"}
            for place in (wrapped if is_wrong else [])
        ]
        return {**skipped("a wrapped range", wrapped), "faults": faults}, None
    if document.typed_into:
        return skipped("an entry in an array", document.typed_into), None
    for place, formula in document.formulas.items():
        if has_typed_spill(formula):
            fault = {"kind": "following", "cell": document.label(place), "shows": formula, "right": "its A1# rewritten"}
            return {**skipped("an A1# as it was typed", []), "faults": [fault]}, None
    entries, cells = entries_of(document), run(document, stopped, spills_as_results=False)
    verdict = compare(document, entries, cells, widths)
    # `A1#` may mean the cells or the result. The two differ if the spill is blocked or the user has formatted it.
    if verdict["faults"] and any("#'" in formula for formula in document.formulas.values()):
        other = compare(document, entries, run(document, stopped, spills_as_results=True), widths)
        verdict = min(verdict, other, key=lambda each: len(each["faults"]))
    moment, faults, counts = next_moment(last, document, entries, cells, steps, widths)
    # A table that is not right yet makes all that should follow it look wrong.
    verdict["faults"] = verdict["faults"] or faults
    verdict["counts"].update(counts)
    state = moment.state
    verdict["tables"] = [{**table._asdict(), "isIdle": first in state.idle} for first, table in state.tables.items()]
    return verdict, moment


def compare(document, entries, cells, widths):
    def needed_by(cell):
        return reached(cells, cell.place, lambda each: each.needs | each.may_need) | {cell.place}

    faults, texts, counts = [], [], Counter(sheets=1)
    for cell in cells.values():
        shows_missing = any(document.shown.get(place) == PENDING for place in document.extent[cell.place].places())
        may_be_missing = shows_missing and any(cells[place].finds_nothing for place in needed_by(cell))
        if fault := fault_of(document, entries, cell, may_be_missing, widths):
            kind, place, shown, right = fault
            faults.append({
                "kind": "cycle" if cell.in_cycle and kind == "value" else kind,
                "cell": document.label(place),
                "formula": document.formulas[cell.place],
                "shows": shown if kind in ("extent", "format", "following") else repr(shown),
                "right": repr(right) if kind == "value" else right,
                "needs": [document.formulas[each] for each in needed_by(cell)],
            })
            continue
        texts += texts_of(document, cell)
        for place in document.extent[cell.place].places():
            what = {str: "text", Error: "error"}.get(type(document.shown[place]), "number")
            counts[f"{'Python' if cell.calls else 'ordinary'} {what}"] += 1
        counts["spills"] += document.extent[cell.place].shape != (1, 1)
        if any(part[0] in ("=", *LOOKUPS) for part in parts(cell.tree)) and not cell.is_unspecified:
            counts["lookups and comparisons" + " of a nested call" * bool(cell.calls)] += 1
        counts["A1#"] += any(reference.is_spill for reference in entries[cell.place].references)
        counts["formulas left open"] += cell.is_unspecified
        counts["cells in or after cycles"] += cell.after_cycle
        counts["errors allowed for a result"] += cell.excused() and not isinstance(cell.expected, Error)
    suspects = [place for place, cell in cells.items() if cell.after_cycle]
    cycles = [place for place in suspects if place in reached(cells, place, lambda each: each.needs | each.may_need)]
    return {"faults": faults, "texts": texts, "counts": counts, "unwanted": cycles}
