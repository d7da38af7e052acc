"""Checks a sheet against the right ones before it, for what the edits in between had to change or leave alone."""
from collections import Counter

from edits import Edits, target_of, typed_formulas, writes_cells
from entries import entry_of, is_cell
from following import Comparison
from least import lost_columns, ranges_left_behind
from state import State


class Moment:
    """A sheet, with the states that Undo and Redo lead to, the nearest last, as far as those are certain."""

    def __init__(self, state, undone=(), redone=()):
        self.state, self.undone, self.redone = state, undone, redone

    def after_undo(self, steps):
        """None unless the steps only undo and redo edits whose effect is known."""
        moment = self
        for step in steps:
            state, undone, redone = moment.state, moment.undone, moment.redone
            if step["do"] == "undo" and undone:
                moment = Moment(undone[-1], undone[:-1], (*redone, state))
            elif step["do"] == "redo" and redone:
                moment = Moment(redone[-1], (*undone, state), redone[:-1])
            else:
                return None
        return moment


def differences(right, state):
    def look(each, site):
        return each.entries.get(site), each.document.extent.get(site)

    sites = [site for site in {**right.entries, **state.entries} if look(right, site) != look(state, site)]
    return [(site, f"{right.document.entered(site)}, as it was with these inputs") for site in sites]


def mistyped_spills(state, edits):
    """An `A1#` that has just been typed must still start at its cell."""
    for step in edits.all if len(edits.all) == 1 and edits.all[0]["do"] == "enter" else []:
        place, document = target_of(step).first, state.document
        for formula in typed_formulas(step)[:1] if place in document.formulas else []:
            typed, now = entry_of(formula, document.sheets, place[0]), state.entries[place]
            starts = [[each.area.first for each in entry.references if each.is_spill] for entry in (typed, now)]
            if typed.outline == now.outline and starts[0] != starts[1]:
                yield place, f"the same as {formula}"


def is_one_undo_step(before, state, edits):
    if len(edits.all) != 1 or not writes_cells(step := edits.all[0]) or typed_formulas(step):
        return False
    places = target_of(step).places()
    # Calc's undo of an array of values leaves them in the cells that were empty.
    if "rows" in step and any(place not in before.entries for place in places):
        return False
    # Calc may have refused the edit.
    has_changed = any(before.entries.get(place) != state.entries.get(place) for place in places)
    return has_changed and before.document.automatic and not any(place in before.document.owner for place in places)


def next_moment(last, document, entries, cells, steps, widths):
    """Returns the new moment, its faults, and counts of what was compared. `last` may be None."""
    before, edits = last and last.state, Edits(steps)
    state = State(document, entries, cells, before, edits, widths)
    moment, wrong, counts = Moment(state), [*mistyped_spills(state, edits)], Counter()
    if last and (known := last.after_undo(steps)):
        moment, wrong = known, differences(known.state, state)
        counts["sheets compared after Undo or Redo"] += 1
    elif state.is_comparable:
        comparison = Comparison(before, state, edits)
        wrong += comparison.wrong
        counts += comparison.counts
        counts["sheets compared with the one before"] += 1
        if is_one_undo_step(before, state, edits):
            moment = Moment(state, (*last.undone, before))
    elif before and edits.only_change_inputs(before):
        wrong += [*lost_columns(before, state, edits), *ranges_left_behind(before, state, edits)]
    for first, old in before.tables.items() if before else []:
        new = moment.state.tables.get(first)
        if new and (old.rows, old.width) != (new.rows, new.width) and before.is_built_on(first):
            counts["edits that resized a table with something built on it"] = 1
            counts["of those, to or from one row or none"] |= min(old.rows, new.rows) < 2
    faults = [
        {
            "kind": "following",
            "cell": document.label(site) if is_cell(site) else site[2],
            "shows": document.entered(site),
            "right": right,
        }
        for site, right in wrong
    ]
    return moment, faults, counts
