"""The workbook, its sheets and its names, as a script sees them."""
from __future__ import annotations

from typing import Any, Iterator

from ..base.errors import BadReference
from .link import Link
from .range import Range, parse_box
from .shapes import Charts, Pictures


class Sheet:
    __slots__ = ("book", "_name", "_link", "_last")

    def __init__(self, book: Book, name: str) -> None:
        self.book, self._name, self._link, self._last = book, name, book._link, book._last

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

    def range(self, cell1: Any, cell2: Any = None) -> Range:
        """From an address or a name, a (row, column) that counts from 1, or two corners."""
        if cell2 is not None and not isinstance(cell1, (str, tuple, Range)):
            return self.range((cell1, cell2))
        if cell2 is not None:
            boxes = self.range(cell1)._box, self.range(cell2)._box
            top, left, bottom, right = zip(*boxes)
            return Range(self, (min(top), min(left), max(bottom), max(right)))
        if isinstance(cell1, tuple):
            row, column = int(cell1[0]) - 1, int(cell1[1]) - 1
            return Range(self, (row, column, row, column))
        if isinstance(cell1, Range):
            return cell1
        box = parse_box(cell1)
        return Range(self, box) if box else self.book._range(
            self._link.query({"do": "resolve", "sheet": self._name, "text": cell1}))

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

    def delete(self) -> None:
        self._link.edit({"do": "deleteSheet", "sheet": self._name}, True)
        self.book.sheets._sheets.remove(self)

    def __repr__(self) -> str:
        return f"<Sheet {self._name}>"


class Sheets:
    def __init__(self, book: Book, names: list[str]) -> None:
        self._book, self._sheets = book, [Sheet(book, name) for name in names]

    @property
    def active(self) -> Sheet:
        return self._book.selection.sheet

    @property
    def count(self) -> int:
        return len(self)

    def add(self, name: str | None = None, before: Any = None, after: Any = None) -> Sheet:
        """Before the active sheet, unless told where. It becomes the active one."""
        place = self._sheets.index(self[after]) + 1 if after is not None else self._sheets.index(
            self.active if before is None else self[before])
        free = (each for count in range(1, len(self) + 2) if (each := f"Sheet{count}") not in self)
        sheet = Sheet(self._book, next(free) if name is None else str(name))
        self._book._link.edit({"do": "addSheet", "name": sheet.name, "number": place}, True)
        self._sheets.insert(place, sheet)
        return sheet.activate()

    def __getitem__(self, key: Any) -> Sheet:
        """By name, or counting from 0."""
        if not isinstance(key, str):
            return key if isinstance(key, Sheet) else self._sheets[key]
        for sheet in self._sheets:
            if sheet.name.casefold() == key.casefold():
                return sheet
        raise KeyError(f"there is no sheet {key}. There are: {', '.join(self._book.sheet_names)}")

    def __call__(self, key: Any) -> Sheet:
        """By name, or counting from 1."""
        return self[key - 1 if isinstance(key, int) else key]

    def __contains__(self, key: Any) -> bool:
        return any(key is sheet or sheet.name.casefold() == str(key).casefold() for sheet in self._sheets)

    def __iter__(self) -> Iterator[Sheet]:
        return iter([*self._sheets])

    def __len__(self) -> int:
        return len(self._sheets)


class Name:
    __slots__ = ("_book", "_name")

    def __init__(self, book: Book, name: str) -> None:
        self._book, self._name = book, name

    @property
    def name(self) -> str:
        return self._name

    @property
    def refers_to(self) -> str:
        return "=" + self._book.names._contents()[self._name]

    @refers_to.setter
    def refers_to(self, formula: str) -> None:
        self._book.names.add(self._name, formula)

    @property
    def refers_to_range(self) -> Range:
        return self._book._range(self._book._link.query({"do": "resolve", "text": self._name}))

    def delete(self) -> None:
        self._book._link.edit({"do": "deleteName", "name": self._name}, True)

    def __repr__(self) -> str:
        return f"<Name {self._name}: {self.refers_to}>"


class Names:
    def __init__(self, book: Book) -> None:
        self._book = book

    def _contents(self) -> dict[str, str]:
        return dict(self._book._link.query({"do": "names"}))

    def add(self, name: str, refers_to: str | Range) -> Name:
        if isinstance(refers_to, Range):
            refers_to = "$'{}'.{}".format(refers_to.sheet.name.replace("'", "''"), refers_to.address)
        self._book._link.edit({"do": "setName", "name": name, "text": refers_to}, True)
        return Name(self._book, name)

    def __getitem__(self, key: str | int) -> Name:
        if not isinstance(key, str):
            return list(self)[key]
        for each in self:
            if each.name.casefold() == key.casefold():
                return each
        raise KeyError(f"there is no name {key}")

    def __contains__(self, name: str) -> bool:
        return name.casefold() in map(str.casefold, self._contents())

    def __iter__(self) -> Iterator[Name]:
        return (Name(self._book, name) for name in self._contents())

    def __len__(self) -> int:
        return len(self._contents())


class Book:
    __slots__ = ("name", "sheets", "names", "_link", "_last")

    def __init__(self, link: Link) -> None:
        overview = link.query({"do": "overview"})
        self.name, self._link, self._last = overview["title"], link, tuple(overview["last"])
        self.sheets, self.names = Sheets(self, overview["sheets"]), Names(self)

    @property
    def sheet_names(self) -> list[str]:
        return [sheet.name for sheet in self.sheets]

    @property
    def selection(self) -> Range:
        return self._range(self._link.query({"do": "selection"}))

    def _range(self, place: dict[str, Any]) -> Range:
        if place["sheet"] not in self.sheets:
            raise BadReference(f"the sheet {place['sheet']} was added or renamed while the script ran")
        return Range(self.sheets[place["sheet"]], tuple(place["box"]))

    def __repr__(self) -> str:
        return f"<Book {self.name}>"
