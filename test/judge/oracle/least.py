"""The least that must hold after an edit of an input, where the old or the new size of some table is not known."""
from entries import is_cell
from roles import FOLLOWS, allowed_areas, is_running_total


def lost_columns(before, state, edits):
    """Whatever becomes of a table and its headers, a formula column that the edits leave alone keeps a formula."""
    for first, columns in before.columns.items():
        old, new = before.tables[first], state.tables.get(first)
        for number, column in columns.items() if new else []:
            rows = range(old.top, max(old.last_row, new.last_row) + 2)
            places = [(old.sheet, row, number) for row in rows]
            if not column.is_certain or any(map(edits.touches, places)):
                continue
            if not any((old.sheet, each.first_row, number) in state.entries for each in (old, new)):
                yield (old.sheet, new.first_row, number), "the formula of its column, or else a blocked table"


def ranges_left_behind(before, state, edits):
    """A range over the whole columns of a table whose sizes are known must end where that ends."""
    for (site, index, first), role in before.roles.items():
        old, new = before.tables[first], state.tables.get(first)
        was, now = before.entries[site], state.entries.get(site)
        if role.kind != FOLLOWS or not new or new.header != old.header or not now or now.outline != was.outline:
            continue
        reference = was.references[index]
        if is_cell(site) and edits.touches(site) or is_running_total(before.entries, site, reference):
            continue
        areas = allowed_areas(role, reference.area, old, new)
        if now.references[index].area.bottom not in {area.bottom for area in areas}:
            yield site, f"{' or '.join(sorted(area.address for area in areas))} for reference {index + 1}"
