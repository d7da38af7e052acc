"""The tables of one sheet and what is built on them, with what the sheets before it have told about those."""
from collections import defaultdict

from cell import TABLE_CALLS
from columns import formula_columns
from conversions import is_table
from document import Error
from entries import is_cell
from notebook import reached
from roles import FOLLOWS, PART, Role, role_of, starts_in
from tables import table_of


class State:
    def __init__(self, document, entries, cells, before, edits, widths):
        self.document, self.entries = document, entries
        # Tables that fail, are blocked or have been deleted are `idle`, and have the size that they had last.
        self.tables, self.idle = {}, set()
        # The outline of the formula that gave each table its size.
        self.makers = {}
        self.gives_table = {place for place, cell in cells.items() if is_table(cell.result)}
        self.find_tables(cells, before if before and edits.keep_places() else None, edits)
        self.recall_widths(before, widths)
        # Whether all that the edits have done to other formulas is CalcPy's work, and so can be checked.
        self.is_comparable = bool(before) and edits.only_change_inputs(before) and self.knows_changes(before)
        self.columns = {
            place: formula_columns(document, entries, table, self.known_columns(table, before, edits))
            for place, table in self.tables.items()
        }
        self.doubt_shared_columns()
        # By site, number of the reference and first cell of the table.
        self.roles = {}
        self.give_roles(before, edits)

    def find_tables(self, cells, before, edits):
        earlier, makers = (before.tables, before.makers) if before else ({}, {})
        for place in {*earlier, *cells}:
            cell = cells.get(place)
            if cell and cell.after_cycle:
                continue
            is_call = cell and cell.tree[0] in TABLE_CALLS
            if is_call and not isinstance(cell.expected, Error) and not self.fails(cell):
                table, maker = table_of(cell, earlier.get(place)), self.entries[place].outline
                # Whether another formula with a single value takes over from a table is open.
                if table and table.is_hollow and maker != makers[place]:
                    continue
            else:
                table, maker = earlier.get(place), makers.get(place)
                self.idle.add(place)
                if table and self.was_resized_between(place, cells, before, edits):
                    continue
            if table:
                self.tables[place], self.makers[place] = table, maker

    def was_resized_between(self, place, cells, before, edits):
        """Whether a table that fails now has had a result on the way, whose size no sheet has shown.

        That can be between two edits, or while a table that it depends on was still in its old cells.
        """
        def has_other_cells(each):
            return before.document.extent.get(each) != self.document.extent.get(each)

        if edits.touches(place) or not has_other_cells(place):
            return False
        sources = reached(cells, place, lambda each: each.needs | each.may_need) if place in cells else set()
        return len(edits.steps) > 1 or any(
            has_other_cells(each) or each in self.gives_table and self.fails(cells[each]) for each in sources
        )

    def recall_widths(self, before, widths):
        for place, table in self.tables.items():
            widest = max(table.widest, widths.of(place, self.makers[place]))
            widths.note(place, self.makers[place], widest)
            is_same = before and before.tables.get(place) == table
            self.tables[place] = table if is_same else table._replace(widest=widest)

    def fails(self, cell):
        places = self.document.extent[cell.place].places()
        return all(isinstance(self.document.shown.get(place), Error) for place in places)

    def knows_changes(self, before):
        """Whether both sizes of every table that may have changed are known, with the same rows for headers."""
        for place in {*before.tables, *self.tables, *before.gives_table, *self.gives_table}:
            old, new = before.tables.get(place), self.tables.get(place)
            if old and new and old.header == new.header:
                continue
            looks = [(each.extent.get(place), each.shown.get(place)) for each in (before.document, self.document)]
            if old or new or looks[0] != looks[1]:
                return False
        return all(
            place in before.tables or before.document.extent.get(place, area) == area
            for place, area in self.document.extent.items()
            if place not in self.document.ordinary_arrays
        )

    def known_columns(self, table, before, edits):
        old = before and before.tables.get(table.first)
        if not old or old.header != table.header:
            return {}
        known = dict(before.columns[table.first])
        if not self.is_comparable:
            def is_same(column):
                places = [(table.sheet, row, column) for row in table.value_rows]
                return all(before.entries.get(place) == self.entries.get(place) for place in places)

            known = {column: each for column, each in known.items() if old == table and is_same(column)}
        # The formula for the later rows, parked below the first, is gone for good once the user has removed it.
        for column, each in known.items():
            second = table.sheet, table.first_row + 1, column
            is_changed = before.entries.get(second) != self.entries.get(second)
            if is_changed and (edits.touches(second) or not self.is_comparable):
                known[column] = each._replace(later_pattern=None)
        if old == table and table.first not in self.idle:
            return known
        # A doubtful column that still fits a table with other rows has followed it, and is judged afresh.
        proven = {column for column, each in known.items() if not each.is_certain and old.last_row != table.last_row}
        return {column: known.get(column) for column in {place[2] for place in self.document.formulas} - proven}

    def doubt_shared_columns(self):
        owners = defaultdict(list)
        for first, columns in self.columns.items():
            for column in columns:
                for row in self.tables[first].value_rows:
                    owners[first[0], row, column].append(first)
        for place, firsts in owners.items():
            for first in firsts if len(firsts) > 1 or place in self.tables or place in self.gives_table else []:
                self.columns[first][place[2]] = self.columns[first][place[2]]._replace(is_certain=False)

    def references_into_tables(self):
        for site, entry in self.entries.items():
            for index, reference in enumerate(entry.references):
                for table in self.tables.values():
                    if starts_in(table, reference):
                        yield site, index, reference, table

    def give_roles(self, before, edits):
        moved = before.roles_by_likeness() if before and not self.is_comparable else {}
        found = [*self.references_into_tables()]
        copies = defaultdict(int)
        for site, index, _, table in found:
            copies[self.likeness(site, index, table)] += 1
        for site, index, reference, table in found:
            old = before and before.tables.get(table.first)
            is_fresh = old == table and table.first not in self.idle and edits.only_build()
            if self.is_comparable:
                earlier = self.role_before_resizing(before, site, index, table)
            elif old and old.header == table.header and before.entries.get(site) == self.entries[site]:
                earlier = before.roles.get((site, index, table.first))
            elif is_fresh:
                earlier = None
            else:
                alike = moved.get(self.likeness(site, index, table), [])
                is_same = len(alike) == copies[self.likeness(site, index, table)] and len({*alike}) == 1
                earlier = alike[0][0] if is_same and alike[0][1] in (None, reference.area.shape) else None
            if role := role_of(self, table, site, reference, earlier, is_fresh and not self.is_comparable):
                self.roles[site, index, table.first] = role

    def role_before_resizing(self, before, site, index, table):
        """A cell that has just been filled in takes after the first one above it."""
        source = site
        while is_cell(source) and source not in before.entries and source[1] > 0:
            source = source[0], source[1] - 1, source[2]
        role = before.roles.get((source, index, table.first))
        if not role or before.entries[source].outline != self.entries[site].outline:
            return None
        has_moved = before.entries[source].references[index].area != self.entries[site].references[index].area
        return Role(FOLLOWS, role.has_width) if has_moved and source == site else role

    def likeness(self, site, index, table):
        """What stays the same about a reference when cells, sheets or the table move."""
        entry = self.entries[site]
        area = entry.references[index].area
        return entry.outline, index, area.top - table.top, area.left - table.left, table.header

    def roles_by_likeness(self):
        found = defaultdict(list)
        for (site, index, first), role in self.roles.items():
            shape = self.entries[site].references[index].area.shape if role.kind == PART else None
            found[self.likeness(site, index, self.tables[first])].append((role, shape))
        return found

    def is_built_on(self, first):
        """Whether anything has to follow that table."""
        has_reference = any(key[2] == first and role.kind == FOLLOWS for key, role in self.roles.items())
        has_spill = any(each.is_spill and each.area.first == first for entry in self.entries.values()
                        for each in entry.references)
        return has_reference or has_spill or any(column.is_certain for column in self.columns[first].values())
