"""Compares the entries before and after an edit of an input: what follows a table has, and all else is as it was."""
from collections import Counter

from columns import arrays_beside
from entries import is_cell
from roles import FOLLOWS, OPEN, allowed_areas, is_running_total, may_follow_width


class Comparison:
    def __init__(self, before, after, edits):
        self.before, self.after = before, after
        # Each is a site and what is right there.
        self.wrong, self.counts = [], Counter()
        self.resized = {first: (old, after.tables[first]) for first, old in before.tables.items()
                        if old != after.tables[first]}
        # The sites that need no further check, and those that may be parked or restored.
        self.done = {site for site in {*before.entries, *after.entries} if is_cell(site) and edits.touches(site)}
        self.parkable = set()
        # The last rows that ordinary arrays may have.
        self.array_ends = {}
        for first, (old, new) in self.resized.items():
            for number, column in before.columns[first].items():
                self.check_column(number, column, old, new)
            for place in arrays_beside(before.document, old):
                self.expect_array(place, old, new)
        for site in {**before.entries, **after.entries}:
            if site not in self.done:
                self.check_entry(site)
                self.check_extent(site)

    def check_column(self, number, column, old, new):
        before, after = self.before.entries, self.after.entries
        first, last = (old.sheet, old.first_row, number), (old.sheet, old.last_row, number)
        gone = [(old.sheet, row, number) for row in range(new.last_row + 1, old.last_row + 1)]
        added = [(old.sheet, row, number) for row in range(old.last_row + 1, new.last_row + 1)]
        self.parkable.add(first)
        # Where the first row differs, the formula for the others may be parked below it.
        second = (old.sheet, old.first_row + 1, number)
        if any(second in each and each[second].is_parked for each in (before, after)):
            if column.later_pattern or not column.is_certain:
                self.parkable.add(second)
                gone = [place for place in gone if place != second]
        # Whatever was in the way is compared like any other entry.
        self.done.update(gone, (place for place in added if place not in before))
        if not column.is_certain:
            self.counts["formula columns left open"] += 1
            return
        self.counts["formula columns that followed"] += old.rows != new.rows
        self.wrong += [(place, "nothing, since the table has lost that row") for place in gone if place in after]
        if added and last in after:
            pattern = column.later_pattern if old.rows < 2 and column.later_pattern else after[last].pattern(last)
            for place in added:
                if place not in after or after[place].is_parked or after[place].pattern(place) != pattern:
                    self.wrong.append((place, "a copy of its column's formula, or else a blocked table"))
        # A single value may count as a row where there is no header.
        is_open = new.is_hollow and not new.header and new.first not in self.after.gives_table
        if first in after and not is_open and after[first].is_parked != (new.rows == 0):
            self.wrong.append((first, "its formula alone" if new.rows else 'its formula inside IF(N("no row");…;"")'))

    def expect_array(self, place, old, new):
        entry = self.before.entries[place]
        kinds = {role.kind for index in range(len(entry.references))
                 if (role := self.before.roles.get((place, index, old.first)))}
        if FOLLOWS in kinds and new.width >= old.width:
            self.array_ends[place] = {new.last_row}
            self.counts["arrays that followed"] += old.last_row != new.last_row
        elif kinds & {FOLLOWS, OPEN} or any(each.is_spill for each in entry.references):
            self.array_ends[place] = {old.last_row, new.last_row}

    def check_entry(self, site):
        old, new = self.before.entries.get(site), self.after.entries.get(site)
        is_same = old and new and old.outline == new.outline
        if not is_same or old.is_parked != new.is_parked and site not in self.parkable:
            self.wrong.append((site, f"{self.before.document.entered(site)}, as before"))
            return
        for index, (was, now) in enumerate(zip(old.references, new.references)):
            # The end of an `A1#` is checked with the formula's value.
            if was.is_spill and was.area.first == now.area.first:
                continue
            areas = self.allowed(site, index, was)
            if now.area not in areas or now._replace(area=was.area) != was:
                right = " or ".join(sorted(area.address for area in areas))
                self.wrong.append((site, f"{right} for reference {index + 1} of {self.before.document.entered(site)}"))

    def allowed(self, site, index, reference):
        areas = {reference.area}
        for first, (old, new) in self.resized.items():
            if not (role := self.before.roles.get((site, index, first))):
                continue
            if is_running_total(self.before.entries, site, reference):
                self.counts["references that stayed, in running totals"] += reference.area.bottom == old.last_row
                continue
            found = allowed_areas(role, reference.area, old, new)
            areas = found if areas == {reference.area} else areas | found
            if role.kind == FOLLOWS:
                self.counts["references that followed"] += reference.area not in found
            elif role.kind == OPEN:
                self.counts["references left open"] += 1
            else:
                fitted = reference.area.bottom == old.last_row
                self.counts["references that stayed" + ", though the table had come to fit them" * fitted] += 1
        for old, new in self.resized.values():
            if may_follow_width(reference, old, new):
                areas |= {area._replace(right=max(new.right, area.left + 1)) for area in areas}
        return areas

    def check_extent(self, site):
        """That of a table with a result is checked with its values."""
        old, new = self.before.document.extent.get(site), self.after.document.extent.get(site)
        if not old or not new or not (site in self.before.document.ordinary_arrays or site in self.after.idle):
            return
        areas = [old._replace(bottom=bottom) for bottom in self.array_ends.get(site, [old.bottom])]
        if new not in areas:
            self.wrong.append((site, f"the same over {' or '.join(area.address for area in areas)}"))
        self.counts["tables that kept their cells in failing"] += site in self.after.tables and old.shape != (1, 1)
