"""Named ranges and expressions. One that belongs to a sheet is called `Sheet1!name`."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .addresses import quoted, quoted_if_needed, split_sheet
from .collection import Collection

if TYPE_CHECKING:
    from .book import Book, Sheet
    from .range import Range


class Name:
    __slots__ = ("_book", "_sheet", "_name")

    def __init__(self, book: Book, sheet: str | None, name: str) -> None:
        self._book, self._sheet, self._name = book, None if sheet is None else book._sheet_named(sheet), name

    def _action(self, do: str, **more: Any) -> dict[str, Any]:
        return {"do": do, "name": self._name, **({"sheet": self._sheet.name} if self._sheet else {}), **more}

    @property
    def name(self) -> str:
        return f"{quoted_if_needed(self._sheet.name)}!{self._name}" if self._sheet else self._name

    @property
    def refers_to(self) -> str:
        for each, formula in _with_formulas(self._book):
            if each == self:
                return f"={formula}"
        raise KeyError(f"there is no name {self.name}")

    @refers_to.setter
    def refers_to(self, formula: str | Range) -> None:
        if not isinstance(formula, str):
            formula = f"${quoted(formula.sheet.name)}.{formula.address}"
        self._book._link.edit(self._action("setName", text=formula), True)

    @property
    def refers_to_range(self) -> Range:
        sheet = self._sheet or self._book.sheets.active
        # On a sheet, its own name hides the workbook's.
        is_hidden = not self._sheet and self._name in sheet.names
        return sheet.range(self.refers_to[1:] if is_hidden else self._name)

    def delete(self) -> None:
        self._book._link.edit(self._action("deleteName"), True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Name) and self.name.casefold() == other.name.casefold()

    def __hash__(self) -> int:
        return hash(self._name.casefold())

    def __repr__(self) -> str:
        return f"<Name {self.name}: {self.refers_to}>"


def _with_formulas(book: Book) -> list[tuple[Name, str]]:
    return [(Name(book, sheet, name), formula) for sheet, name, formula in book._link.query({"do": "names"})]


class Names(Collection[Name]):
    """All of a workbook's, or those of one sheet."""

    def __init__(self, book: Book, sheet: Sheet | None = None) -> None:
        self._book, self._sheet = book, sheet

    def _items(self) -> list[Name]:
        return [each for each, _ in _with_formulas(self._book) if self._sheet in (None, each._sheet)]

    def _parsed(self, text: str) -> Name:
        sheet, name = split_sheet(text)
        if sheet is None:
            return Name(self._book, self._sheet.name if self._sheet else None, name)
        return Name(self._book, self._book.sheets[sheet].name, name)

    def _named(self, name: str) -> Name:
        wanted = self._parsed(name)
        for each in self:
            if each == wanted:
                return each
        raise KeyError(f"there is no name {name}")

    def add(self, name: str, refers_to: str | Range) -> Name:
        added = self._parsed(name)
        added.refers_to = refers_to
        return added

    def contains(self, name: str) -> bool:
        return name in self
