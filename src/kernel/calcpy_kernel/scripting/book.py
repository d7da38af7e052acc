"""The workbook and its sheets, as a script sees them."""
from __future__ import annotations

import itertools
import os
from typing import Any

from ..base.errors import BadReference
from . import pdf
from .addresses import parse_box
from .collection import Collection
from .link import Link
from .names import Names
from .range import Range
from .shapes import Charts, Pictures, Shape, Shapes


class Sheet:
    __slots__ = ("book", "_name", "_link", "_last", "_shapes")

    def __init__(self, book: Book, name: str) -> None:
        self.book, self._name, self._link, self._last = book, name, book._link, book._last
        # One object for each drawing, by the number that the engine knows it by.
        self._shapes: dict[int, Shape] = {}

    @property
    def name(self) -> str:
        return self._name

    @name.setter
    def name(self, name: str) -> None:
        self._link.edit({"do": "renameSheet", "sheet": self._name, "name": str(name)}, True)
        self._name = str(name)

    @property
    def index(self) -> int:
        """Counting from 1."""
        return list(self.book.sheets).index(self) + 1

    @property
    def cells(self) -> Range:
        return Range(self, (0, 0, *self._last))

    @property
    def used_range(self) -> Range:
        return Range(self, tuple(self.cells._query("used")))

    pictures = property(Pictures)
    charts = property(Charts)
    shapes = property(Shapes)

    @property
    def names(self) -> Names:
        """Those that belong to this sheet."""
        return Names(self.book, self)

    @property
    def visible(self) -> bool:
        return self._link.query({"do": "isVisible", "sheet": self._name})

    @visible.setter
    def visible(self, is_visible: bool) -> None:
        self._link.edit({"do": "showSheet", "sheet": self._name, "number": int(bool(is_visible))}, True)

    def range(self, cell1: Any, cell2: Any = None) -> Range:
        """From an address or a name, a (row, column) that counts from 1, or two corners."""
        if cell2 is not None and not isinstance(cell1, (str, tuple, Range)):
            return self.range((cell1, cell2))
        if cell2 is not None:
            corners = [self.range(self.range(each)) for each in (cell1, cell2)]
            top, left, bottom, right = zip(*(each._box for each in corners))
            return Range(self, (min(top), min(left), max(bottom), max(right)))
        if isinstance(cell1, tuple):
            row, column = (int(each) - 1 for each in cell1)
            return Range(self, (row, column, row, column))
        if isinstance(cell1, Range):
            if cell1.sheet is not self:
                raise ValueError(f"{cell1} is not on the sheet {self._name}")
            return cell1
        box = parse_box(cell1)
        if box:
            return Range(self, box)
        place = self._link.query({"do": "resolve", "sheet": self._name, "text": cell1})
        if place["mayResize"]:
            place = self._link.query({"do": "resolveCalculated", "sheet": self._name, "text": cell1})
        return self.book._range(place)

    def __getitem__(self, key: Any) -> Range:
        return self.range(key) if isinstance(key, str) else self.cells[key]

    def clear(self) -> None:
        self.cells.clear()

    def clear_contents(self) -> None:
        self.cells.clear_contents()

    def clear_formats(self) -> None:
        self.cells.clear_formats()

    def autofit(self, axis: str | None = None) -> None:
        """Of "columns", of "rows", or of both."""
        if axis not in (None, "c", "columns", "r", "rows"):
            raise ValueError(f'autofit() takes "columns" or "rows", not {axis!r}')
        used = self.used_range
        (used if axis is None else used.columns if axis[0] == "c" else used.rows).autofit()

    def activate(self) -> Sheet:
        self._link.query({"do": "activate", "sheet": self._name})
        return self

    select = activate

    def copy(self, before: Any = None, after: Any = None, name: str | None = None) -> Sheet:
        """After the last sheet, unless told where. The copy becomes the active one."""
        sheets = self.book.sheets
        place = sheets._place(before, after, len(sheets))
        if name is None:
            name = next(each for count in itertools.count(2) if (each := f"{self._name} ({count})") not in sheets)
        copy = sheets._insert(place, str(name), {"do": "copySheet", "sheet": self._name})
        return copy.activate() if copy.visible else copy

    def to_pdf(self, path: Any = None) -> str:
        """Gives the file's full path."""
        return pdf.save(self._link, path or self._name, {"texts": [self._name]})

    def delete(self) -> None:
        self._link.edit({"do": "deleteSheet", "sheet": self._name}, True)
        self.book.sheets._sheets.remove(self)

    def __repr__(self) -> str:
        return f"<Sheet {self._name}>"


class Sheets(Collection[Sheet]):
    def __init__(self, book: Book, names: list[str]) -> None:
        self._book, self._sheets = book, [Sheet(book, name) for name in names]

    def _items(self) -> list[Sheet]:
        return self._sheets

    def _named(self, name: str) -> Sheet:
        for sheet in self._sheets:
            if sheet.name.casefold() == name.casefold():
                return sheet
        raise KeyError(f"there is no sheet {name}. There are: {', '.join(self._book.sheet_names)}")

    @property
    def active(self) -> Sheet:
        return self._book._sheet_named(self._book._link.query({"do": "activeSheet"}))

    def add(self, name: str | None = None, before: Any = None, after: Any = None) -> Sheet:
        """Before the active sheet, unless told where: by a sheet, its name, or its number from 1. It becomes active."""
        place = self._place(before, after, self.active.index - 1)
        if name is None:
            name = next(each for count in itertools.count(1) if (each := f"Sheet{count}") not in self)
        return self._insert(place, str(name), {"do": "addSheet"}).activate()

    def _place(self, before: Any, after: Any, default: int) -> int:
        if before is not None and after is not None:
            raise ValueError("give `before` or `after`, and not both")
        return self(before).index - 1 if before is not None else self(after).index if after is not None else default

    def _insert(self, place: int, name: str, action: dict[str, Any]) -> Sheet:
        self._book._link.edit({**action, "name": name, "number": place}, True)
        self._sheets.insert(place, Sheet(self._book, name))
        return self._sheets[place]

    def __getitem__(self, key: Any) -> Any:
        return key if isinstance(key, Sheet) else super().__getitem__(key)


class Book:
    __slots__ = ("name", "sheets", "names", "_link", "_last", "_copied")

    def __init__(self, link: Link) -> None:
        overview = link.query({"do": "overview"})
        self.name, self._link, self._last = overview["title"], link, tuple(overview["last"])
        self.sheets, self.names = Sheets(self, overview["sheets"]), Names(self)
        self._copied: Range | None = None

    @property
    def sheet_names(self) -> list[str]:
        return [sheet.name for sheet in self.sheets]

    @property
    def selection(self) -> Range:
        return self._range(self._link.query({"do": "selection"}))

    def to_pdf(self, path: Any = None, include: Any = None, exclude: Any = None,
               exclude_start_string: str = "#") -> str:
        """Gives the file's full path. `include` and `exclude` are a sheet, its name or its number from 1, or a list."""
        def listed(sheets: Any) -> list[Sheet]:
            return [self.sheets(each) for each in (sheets if isinstance(sheets, (list, tuple)) else [sheets])]

        if include is None:
            chosen = [sheet for sheet in self.sheets
                      if sheet.visible and not (exclude_start_string and sheet.name.startswith(exclude_start_string))]
        else:
            chosen = listed(include)
        left_out = [] if exclude is None else listed(exclude)
        names = [sheet.name for sheet in chosen if sheet not in left_out]
        return pdf.save(self._link, path or os.path.splitext(self.name)[0], {"texts": names})

    def _sheet_named(self, name: str) -> Sheet:
        """For a name that Calc has given."""
        if name not in self.sheets:
            raise BadReference(f"the sheet {name} was added or renamed while the script ran")
        return self.sheets[name]

    def _range(self, place: dict[str, Any]) -> Range:
        return Range(self._sheet_named(place["sheet"]), tuple(place["box"]))

    def __repr__(self) -> str:
        return f"<Book {self.name}>"
