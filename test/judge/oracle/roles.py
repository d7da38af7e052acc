"""What each reference to a table has to do when the table changes size.

The sheet alone does not tell: a part that the table has shrunk to looks like a reference to all of it. So a role is
given when the reference is typed, and handed on from sheet to sheet for as long as the reference can be recognised.
"""
from typing import NamedTuple

from columns import array_columns
from entries import is_cell, is_copy

FOLLOWS, PART, BEYOND, OPEN = "follows", "part", "beyond", "open"


class Role(NamedTuple):
    kind: str
    # Whether it follows the table's width too. None if that is open.
    has_width: object = False


def is_running_total(entries, site, reference):
    if not is_cell(site) or reference.fixed[2]:
        return False
    sheet, row, column = site
    return any(is_copy(entries, site, (sheet, row + step, column)) for step in (-1, 1))


def starts_in(table, reference):
    area = reference.area
    is_plain_range = reference.is_range and not reference.is_spill
    return is_plain_range and area.sheet == table.sheet and table.top <= area.top <= table.first_row + 1


def role_of(state, table, site, reference, earlier, is_fresh):
    """None if it is not over the table's columns. `is_fresh`: it has just been typed, and the table has not changed."""
    area, columns = reference.area, state.columns[table.first]
    if area.top > table.first_row:
        return role_from_second_row(state.entries[site], table, columns, area)
    certain = table.columns | {column for column, each in columns.items() if each.is_certain}
    possible = table.past_columns | {*columns} | array_columns(state.document, table)
    if not {area.left, area.right} <= possible or site == table.first:
        return None
    if earlier and earlier.kind == PART:
        return earlier
    has_followed = bool(earlier) and earlier.kind == FOLLOWS
    if not {area.left, area.right} <= certain or not (is_cell(site) or all(reference.fixed)):
        if area.bottom == table.last_row or earlier and earlier.kind != BEYOND:
            return Role(OPEN, None)
    if area.bottom != table.last_row:
        return Role(PART if area.bottom < table.last_row else BEYOND)
    # Beside a table of one row, a formula over that row may be a total or the start of a formula column.
    if is_cell(site) and site[:2] == (table.sheet, area.top) and site[2] in columns and area.top == area.bottom:
        return Role(OPEN, None)
    if is_running_total(state.entries, site, reference) or not (has_followed or is_fresh and not earlier):
        return Role(OPEN, None)
    return Role(FOLLOWS, has_width(table, area, earlier))


def role_from_second_row(entry, table, columns, area):
    """It may follow only over columns whose first cell differs, and with no other range over the same rows."""
    def is_late(each):
        late = {number for number, column in columns.items() if column.later_pattern or not column.is_certain}
        return each.sheet == table.sheet and {each.left, each.right} <= late

    ranges = [each.area for each in entry.references if each.is_range and not each.is_spill]
    alike = [each for each in ranges if (each.top, each.bottom) == (area.top, area.bottom)]
    return Role(OPEN) if area.bottom == max(table.last_row, area.top) and all(map(is_late, alike)) else None


def has_width(table, area, earlier):
    if table.is_hollow:
        return earlier.has_width if earlier else None
    if area.left > table.left or area.right < table.right or area.left == area.right:
        return False
    is_exact = (area.left, area.right) == (table.left, table.right)
    return True if is_exact and (not earlier or earlier.has_width) else None


def may_follow_width(reference, old, new):
    """It runs across the table's values, from its first or second column. Whether it was ever a part is left open."""
    area = reference.area
    is_inside = area.sheet == old.sheet and old.top <= area.top and area.bottom <= max(old.last_row, new.last_row)
    is_across = old.left <= area.left <= old.left + 1 and area.right == max(old.right, area.left + 1)
    return reference.is_range and old.width != new.width and is_inside and is_across


def allowed_areas(role, area, old, new):
    """Where a reference may be after its table has changed from `old` to `new`."""
    if role.kind in (PART, BEYOND):
        return {area}
    rights = {area.right} if role.has_width is not True or new.is_hollow else set()
    if role.has_width is not False and area.left == old.left:
        rights |= {max(new.right, area.left + 1), *([area.left + 1] if new.is_hollow else [])}
    areas = {area._replace(bottom=max(new.last_row, area.top), right=right) for right in rights or {area.right}}
    has_lost_column = new.right < area.right <= old.right and not role.has_width
    return areas | {area} if role.kind == OPEN or has_lost_column else areas
