"""A pandas Styler as its table, with its formats, colours and weights, and without what it hides."""
from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

from ..base import private_names
from . import css, formatters, tables
from .formatters import Formatter
from .grids import Column, check_size
from .scalars import shortest_float32

PRIVATE_NAMES = "_compute _display_funcs _display_funcs_index _display_funcs_columns".split()


class Line(NamedTuple):
    """Cells of a column or of a row of headers, and the look of each."""

    cells: list[Any]
    looks: list[dict[str, Any]]


def columns_of(styler: Any, index: bool | None, has_labels: bool | None) -> list[Column]:
    if not private_names.has_all("pandas", styler, *PRIVATE_NAMES):
        raise TypeError("CalcPy cannot read a Styler of this version of pandas. Show its .data instead")
    frame = styler.data
    places = _shown(frame.shape[1], styler.hidden_columns)
    parts = _parts(styler)
    check_size(sum(len(part.data) - len(set(part.hidden_rows)) for part in parts), len(places))
    if index is None:
        is_relabelled = not all(Formatter(each).is_default for each in styler._display_funcs_index.values())
        is_shown = len(parts) > 1 or is_relabelled or tables.shows_index(frame, has_labels)
        levels = [level for level, hides in enumerate(styler.hide_index_) if is_shown and not hides]
    else:
        levels = list(range(frame.index.nlevels)) if index else []
    reader = Reader([_computed(part) for part in parts])
    header_levels = [level for level, hides in enumerate(styler.hide_columns_) if not hides]
    headers = [reader.header(level, places) for level in header_levels]
    index_names = [frame.index.names[level] for level in levels]
    has_names_row = bool(headers) and not styler.hide_index_names and any(name is not None for name in index_names)
    columns = []
    for level, name in zip(levels, index_names):
        has_corner = level == levels[-1] and not styler.hide_column_names
        corner = [frame.columns.names[each] if has_corner else None for each in header_levels] + [name] * has_names_row
        looks = [reader.margin(row, each) for row, each in enumerate(corner)]
        columns.append(_column(Line(corner, looks), reader.labels(level), name, True))
    for i, place in enumerate(places):
        header = Line([each.cells[i] for each in headers] + [None] * has_names_row,
                      [each.looks[i] for each in headers] + [reader.margin(len(headers), None)] * has_names_row)
        columns.append(_column(header, reader.values(place), frame.columns[place], False))
    return columns


def _column(header: Line, body: Line, name: Any, is_index: bool) -> Column:
    column = Column(body.cells, header.cells, name, is_index)
    column.set_looks(header.looks + body.looks)
    return column


def _shown(count: int, hidden: Any) -> list[int]:
    return sorted(set(range(count)) - set(hidden))


def _parts(styler: Any) -> list[Any]:
    """Itself, and those that `concat` has put below it."""
    return [styler, *(part for each in getattr(styler, "concatenated", None) or () for part in _parts(each))]


def _computed(styler: Any) -> Any:
    """A copy whose style functions have run. They write into the Styler, which other cells may hold."""
    copy = object.__new__(type(styler))
    vars(copy).update(vars(styler), index=styler.data.index, columns=styler.data.columns,
                      ctx=defaultdict(list), ctx_index=defaultdict(list), ctx_columns=defaultdict(list))
    copy._compute()
    return copy


class Reader:
    """A Styler's tables of formatters and styles add what is looked up in them, so this only ever uses `get`."""

    def __init__(self, parts: list[Any]) -> None:
        self._first = parts[0]
        self._parts = [(part, _shown(len(part.data), part.hidden_rows)) for part in parts]
        self._rules = css.Rules(self._first.table_styles)
        self._looks: dict[Any, dict[str, Any]] = {}

    def header(self, level: int, places: list[int]) -> Line:
        styler = self._first
        return self._line(
            styler.columns.get_level_values(level).take(places), [(level, place) for place in places],
            styler._display_funcs_columns, styler.ctx_columns, "thead th .col_heading .level{0} .col{1}", None)

    def margin(self, row: int, name: Any) -> dict[str, Any]:
        """The look of a cell among the headers that is no column's label."""
        return css.look_of(self._rules.declarations(f"thead th {'.blank' if name is None else '.index_name'}", row))

    def labels(self, level: int) -> Line:
        line = Line([], [])
        for part, rows in self._parts:
            self._extend(line, part.index.get_level_values(level).take(rows), [(row, level) for row in rows],
                         part._display_funcs_index, part.ctx_index, "tbody th .row_heading .row{0} .level{1}")
        return line

    def values(self, place: int) -> Line:
        line = Line([], [])
        for part, rows in self._parts:
            try:
                self._extend(line, part.data.iloc[:, place].take(rows), [(row, place) for row in rows],
                             part._display_funcs, part.ctx, "tbody td .data .row{0} .col{1}")
            except (TypeError, ValueError) as error:
                message = f"the Styler cannot format column {part.columns[place]!r}: {error}"
                raise ValueError(message).with_traceback(error.__traceback__) from None
        return line

    def _extend(self, line: Line, series: Any, keys: list[Any], functions: Any, styles: Any, names: str) -> None:
        more = self._line(series, keys, functions, styles, names, len(line.cells))
        line.cells.extend(more.cells)
        line.looks.extend(more.looks)

    def _line(self, series: Any, keys: list[Any], functions: Any, styles: Any, names: str, top: int | None) -> Line:
        """`names` are what selectors know its cells by. `top` is the first row of a column, and None for a header."""
        values = series.tolist()
        is_narrow = str(getattr(series.dtype, "numpy_dtype", series.dtype)) == "float32"
        cells = [shortest_float32(each) for each in values] if is_narrow else values.copy()
        # It follows pandas' option for precision.
        default = functions.default_factory()
        default = None if Formatter(default).is_default else default
        codes = formatters.apply([functions.get(key, default) for key in keys], values, cells, " th " in names)
        declared = [styles.get(key, ()) for key in keys]
        if self._rules:
            declared = [[*self._rules.declarations(names.format(*key), key[0] if top is None else top + i), *own]
                        for i, (key, own) in enumerate(zip(keys, declared))]
        return Line(cells, list(map(self._look, codes, declared)))

    def _look(self, code: str | None, declarations: Any) -> dict[str, Any]:
        key = (code, *map(tuple, declarations))
        if key not in self._looks:
            self._looks[key] = {**css.look_of(declarations), **({"format": code} if code else {})}
        return self._looks[key]
