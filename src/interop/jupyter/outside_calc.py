"""`xl`, `calc` and a formula's arguments, from the saved workbook. It is copied into exported notebooks."""
from __future__ import annotations

import builtins
import datetime as dt
import math
import os
import re
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Container

from .saved_workbook import LAST_COLUMN, LAST_ROW, Area, CellError, SavedWorkbook, Unreadable, area_of, unquoted, whole

ARGUMENT_NAMES = ("data", "args", "refs")


class Ref(str):
    """The text of an address, which also says where that is."""

    area: Area

    def __new__(cls, area: Area) -> Ref:
        def letters(column: int) -> str:
            return letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""

        corners = dict.fromkeys(f"{letters(column)}{row}" for row, column in (area[1:3], area[3:]))
        self = super().__new__(cls, ":".join(corners))
        vars(self).update(area._asdict(), area=area, address=str(self))
        return self


class Calc:
    cell: Ref
    Book = Sheet = Range = Font = Chart = Picture = Name = object

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"calc.{name} works only in Calc")

    def func(self, function: Any = None, **_options: Any) -> Any:
        return function if callable(function) else lambda function: function

    script = func

    def table(self, obj: Any, index: Any = None, header: Any = None, formats: Any = None) -> Any:
        """Only the layout in the sheet is lost."""
        import pandas as pd

        if isinstance(obj, (str, dict)) or hasattr(obj, "shape") or not hasattr(obj, "__iter__"):
            return obj
        frame = pd.DataFrame(sorted(obj) if isinstance(obj, (set, frozenset)) else list(obj))
        return frame.set_axis(list(header), axis=1) if isinstance(header, (list, tuple)) else frame


class Workbook:
    def __init__(self, path: str, namespace: dict[str, Any], errors: str) -> None:
        """`errors` is the default for `xl`."""
        # Cells work in the workbook's folder, so that is where a second run of the first cell finds it.
        found = next((each for each in (path, os.path.basename(path)) if os.path.isfile(each)), None)
        if not found:
            raise FileNotFoundError(f"The workbook {path} is not there. Correct its path at the end of this cell")
        self._saved = SavedWorkbook(found)
        os.chdir(os.path.dirname(os.path.abspath(found)))
        sys.path.append(os.getcwd())
        sys.meta_path.insert(0, self)
        self._namespace, self._calc, self._errors = namespace, Calc(), errors
        self._calc.cell = Ref(Area(next(iter(self._saved.cells)), 1, 1, 1, 1))
        self._objects: dict[Area, Any] = {}
        self._modules: dict[str, str] = {}
        self._shadowed: dict[str, Any] | None = None
        self._predefined = {"xl": self.xl, "calc": self._calc, "display": getattr(builtins, "display", print)}
        namespace.update(self._predefined)
        self.module("excel", "convert_to_scalar = convert_to_dataframe = None\n"
                             "set_xl_scalar_conversion = set_xl_array_conversion = lambda conversion: None")

    def module(self, name: str, code: str) -> None:
        """One of the workbook's modules, for `import`."""
        self._modules[name] = code
        sys.modules.pop(name, None)

    def find_spec(self, name: str, *_where: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._modules else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(self._predefined)
        exec(compile(self._modules[module.__name__], f"<module {module.__name__}>", "exec", 0, True), vars(module))

    def cell(self, address: str, *arguments: str) -> None:
        """Says in which cell the code stands, and what its formula passes. Arguments are local to that cell."""
        if self._shadowed is not None:
            for name in ARGUMENT_NAMES:
                self._namespace.pop(name, None)
            self._namespace.update(self._shadowed)
            self._shadowed = None
        self._calc.cell = Ref(self._find(address)[0])
        if arguments:
            values, refs = map(list, zip(*map(self._argument, arguments)))
            self._shadowed = {name: self._namespace[name] for name in ARGUMENT_NAMES if name in self._namespace}
            self._namespace.update(data=values[0], args=values, refs=refs)

    def keep(self, result: Any) -> Any:
        """Makes this the object that `xl` gives for the cell."""
        self._objects[self._calc.cell.area] = result
        return result

    def xl(self, ref: str, headers: int = False, visible: bool = False, errors: str | None = None) -> Any:
        """The value of a cell, the object of a PY.OBJECT cell, or a DataFrame for a range."""
        headers = int(headers or 0)
        area, is_tabular = (ref.area, False) if isinstance(ref, Ref) else self._find(ref.strip(), headers > 0)
        hidden = self._saved.hidden[area.sheet] if visible else ()
        if area[1:3] == area[3:] and not is_tabular:
            return None if area.first_row in hidden and area not in self._objects else self._one(area, errors)
        rows = self._rows(area, errors, {row for row in hidden if row >= area.first_row + headers})
        body = [row for at, row in enumerate(rows[headers:], area.first_row + headers) if at not in hidden]
        if rows and headers > len(rows):
            raise ValueError(f"headers={headers} asks for more rows than the range has ({len(rows)})")
        return _frame(rows[:headers], body, len(rows[0]) if rows else area.last_column - area.first_column + 1)

    def _one(self, area: Area, errors: str | None = None) -> Any:
        if area in self._objects:
            return self._objects[area]
        [[value]] = self._rows(area, errors)
        if isinstance(value, str) and value.startswith("<> ") and area[:3] in self._saved.formulas:
            raise LookupError(f"{area.sheet}.{Ref(area)} has no object yet: run its cell first")
        return value

    def _rows(self, area: Area, errors: str | None = None, left_out: Container[int] = ()) -> list[list[Any]]:
        """Whole columns end after their last filled row, and whole rows after their last filled column."""
        sheet, top, left, bottom, right = area
        cells = self._saved.cells[sheet]
        if bottom == LAST_ROW or right == LAST_COLUMN:
            filled = [(row, column) for row, column in cells if top <= row <= bottom and left <= column <= right]
            bottom = max((row for row, _ in filled), default=0) if top < bottom == LAST_ROW else bottom
            right = max((column for _, column in filled), default=left) if right == LAST_COLUMN else right
        rows = [[cells.get((row, column)) for column in range(left, right + 1)] for row in range(top, bottom + 1)]
        for why in (value for row in rows for value in row if isinstance(value, Unreadable)):
            raise ValueError(f"A cell in {sheet}.{Ref(area)} {why}. Save the workbook from Calc as .ods")
        for row, values in enumerate(rows, top):
            for at, value in enumerate(values):
                if not isinstance(value, CellError):
                    continue
                if (errors or self._errors) != "missing" and row not in left_out:
                    raise ValueError(f"{sheet}.{Ref(Area(sheet, row, left + at, row, left + at))} is {value.text}")
                values[at] = math.nan
        return rows

    def _argument(self, text: str) -> tuple[Any, Ref | None]:
        if text.startswith('"') or not text:
            return text[1:-1].replace('""', '"') if text else None, None
        if re.fullmatch(r"-?[\d.]+(E[-+]?\d+)?", text):
            return whole(float(text)), None
        is_typed = text.startswith("PY.REF(")
        area = self._find(text[7:-1] if is_typed else text)[0]
        if area[1:3] == area[3:]:
            value = self._one(area) if is_typed else self._plain(self._rows(area)[0][0]) or 0
        else:
            rows = self._rows(area)
            lines = [list(line) for line in zip(*rows)] if len(rows) > 1 else rows
            lines = [_one_kind_of_time(line) if is_typed else list(map(self._plain, line)) for line in lines]
            value = lines[0] if len(lines) == 1 else [list(row) for row in zip(*lines)]
        return value, Ref(area) if is_typed else None

    def _plain(self, value: Any) -> Any:
        """Without PY.REF, Calc passes only numbers and texts."""
        if value != value:
            raise ValueError("An argument of this cell's formula is an error")
        span = value - self._saved.epoch if isinstance(value, dt.datetime) else _as_span(value)
        return whole(span / dt.timedelta(1)) if isinstance(span, dt.timedelta) else (
            int(value) if isinstance(value, bool) else value)

    def _find(self, text: str, headers: bool = False) -> tuple[Area, bool]:
        """Also whether it is a table even if it has one cell."""
        saved, here = self._saved, self._calc.cell.area.sheet
        area = area_of(text.removesuffix("#"), here)
        if area and (sheet := self._sheet(area.sheet)):
            area = area._replace(sheet=sheet)
            return saved.arrays.get(area[:3], area) if text.endswith("#") else area, False
        owner, name = re.findall(r"(?s)^\$?(?:(.*)[.!])?(.*)", text)[0]
        qualified = [(scope, name.lower()) for scope in (sheet, "")] if (sheet := self._sheet(unquoted(owner))) else []
        for key in ((here, text.lower()), ("", text.lower()), *qualified):
            if key in saved.names:
                if area := saved.names[key]:
                    return area, False
                raise LookupError(f"The name {text} is no fixed range, so only Calc can say what it means")
        name, _, inside = text.removesuffix("]").partition("[")
        if name.lower() not in saved.tables:
            raise LookupError(f"{text!r} is no address, named range or table of the saved workbook")
        return self._table_part(name, inside.strip(), headers)

    def _sheet(self, name: str) -> str | None:
        return next((each for each in self._saved.cells if each.lower() == name.lower()), None)

    def _table_part(self, name: str, inside: str, headers: bool) -> tuple[Area, bool]:
        area, header_rows, totals_rows = self._saved.tables[name.lower()]
        top, bottom, row = area.first_row, area.last_row, self._calc.cell.area.first_row
        spans = {"#all": [top, bottom], "#data": [top + header_rows, bottom - totals_rows], "#this row": [row],
                 "#headers": [top] * header_rows, "#totals": [bottom] * totals_rows}
        listed = inside.removeprefix("@")
        items = re.findall(r"\[((?:'.|[^\]'])*)\]", listed) if listed.startswith("[") else [listed] * bool(listed)
        items = [each.strip().lower() for each in items] + ["#this row"] * inside.startswith("@")
        rows = [row for part in [each for each in items if each in spans] or ["#data"] for row in spans[part]]
        titles = [str(each).strip().lower() for each in self._rows(area._replace(last_row=top), "missing")[0]]
        wanted = [re.sub(r"'([\[\]#'@])", r"\1", each) for each in items if each not in spans]
        if not rows or min(rows) < top or max(rows) > bottom or not set(wanted) <= set(titles):
            raise LookupError(f"The table {name} has no [{inside}]")
        columns = [area.first_column + titles.index(each) for each in wanted] or [area.first_column, area.last_column]
        is_tabular = "#this row" not in items
        first = top if headers and is_tabular and min(rows) == top + header_rows else min(rows)
        return Area(area.sheet, first, min(columns), max(rows), max(columns)), is_tabular


def _as_span(value: Any) -> Any:
    return dt.datetime.combine(dt.date.min, value) - dt.datetime.min if isinstance(value, dt.time) else value


def _one_kind_of_time(values: list[Any]) -> list[Any]:
    """6:00 beside 30:00 is six hours, and not six o'clock."""
    return list(map(_as_span, values)) if any(isinstance(each, dt.timedelta) for each in values) else values


def _column(pd: Any, values: list[Any]) -> Any:
    values = _one_kind_of_time(values)
    present = [each for each in values if each is not None and each == each]
    kinds, is_complete = set(map(type, present)), len(present) == len(values)
    if kinds <= {int, float}:
        return pd.Series(values, dtype="int64" if kinds == {int} and is_complete else "float64")
    if kinds == {bool}:
        return pd.Series(values, dtype="bool" if is_complete else "boolean")
    if kinds in ({dt.datetime}, {dt.timedelta}):
        # The finest unit that holds them, of those that this pandas uses for the dates that it parses.
        for unit in {"1": ["ns"], "2": ["ns", "us"]}.get(pd.__version__[0], ["us"]):
            try:
                return pd.Series(values, dtype=f"{'M' if dt.datetime in kinds else 'm'}8[{unit}]")
            except (ValueError, OverflowError):
                continue
    return pd.Series(values, dtype=None if kinds == {str} else object)


def _frame(header_rows: list[list[Any]], rows: list[list[Any]], width: int) -> Any:
    import pandas as pd

    frame = pd.DataFrame({at: _column(pd, [row[at] for row in rows]) for at in range(width)})
    titles = [["" if each is None or each != each else each for each in title] for title in zip(*header_rows)]
    # A title in an upper row goes on to the right, until a title above it changes.
    for before, title in zip(titles, titles[1:]):
        for level in range(len(title) - 1):
            if title[:level] == before[:level] and title[level] == "" and set(title[level:]) != {""}:
                title[level] = before[level]
    names: list[tuple[Any, ...]] = []
    for at, title in enumerate(titles):
        name = first = (f"Unnamed: {at}", *title[1:]) if set(title) == {""} else tuple(title)
        copies = 0
        while name in names or (copies and list(name) in titles):
            copies += 1
            name = (*first[:-1], f"{first[-1]}.{copies}")
        names.append(name)
    if len(header_rows) > 1:
        return frame.set_axis(pd.MultiIndex.from_tuples(names), axis=1)
    return frame.set_axis([name for name, in names] if names else pd.RangeIndex(width), axis=1)
