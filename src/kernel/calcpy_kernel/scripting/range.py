"""A block of cells, as a script sees it. Inside, rows and columns count from 0."""
from __future__ import annotations

from typing import TYPE_CHECKING, Any, Iterator

from ..convert.grids import MAX_COLUMNS, MAX_ROWS, pack
from ..convert.scalars import to_cell
from . import addresses, pdf, values
from .collection import counted_from_one
from .formats import Borders, Choice, Font, Format
from .link import Box
from .names import Name

if TYPE_CHECKING:
    from .book import Sheet

DIRECTIONS = {"up": (0, -1), "down": (0, 1), "left": (1, -1), "right": (1, 1)}
PASTES = {None: "paste", "all": "paste", "values": "pasteValues"}


class Range:
    __slots__ = ("sheet", "_box", "_options")
    number_format = Format("numberFormat", str, "A format code, written as in English.")
    color = Format("background", tuple, 'The background: (red, green, blue), "#rrggbb" or None.')
    column_width = Format("width", float, "In characters.")
    row_height = Format("height", float, "In points.")
    wrap_text = Format("wrap", bool, "True or False.")
    horizontal_alignment = Choice("horizontal", str, '"general", "left", "center", "right", "justify" or "fill".')
    vertical_alignment = Choice("vertical", str, '"top", "center", "bottom" or "justify".')

    def __init__(self, sheet: Sheet, box: Box, options: dict[str, Any] | None = None) -> None:
        top, left, bottom, right = box
        if not (0 <= top <= bottom < MAX_ROWS and 0 <= left <= right < MAX_COLUMNS):
            raise IndexError("that range lies outside the sheet, whose rows and columns count from 1")
        self.sheet, self._box, self._options = sheet, box, options or {}

    @property
    def _place(self) -> dict[str, Any]:
        return {"sheet": self.sheet.name, "box": self._box}

    def _query(self, do: str, **more: Any) -> Any:
        return self.sheet._link.query({"do": do, **self._place, **more})

    def _edit(self, do: str, at_once: bool = False, **more: Any) -> None:
        self.sheet._link.edit({"do": do, **self._place, **more}, at_once)

    def _at(self, top: int, left: int, rows: int = 1, columns: int = 1) -> Range:
        return Range(self.sheet, (top, left, top + rows - 1, left + columns - 1), self._options)

    @property
    def value(self) -> Any:
        """A single value, a list for one row or column, or a list of rows. Text that is written stays text."""
        top, left, bottom, right = self._box
        if top == bottom and left == right and not self._options:
            return self.sheet._link.read_cell(self.sheet.name, top, left)
        cells = self.expand(self._options["expand"]) if self._options.get("expand") else self
        return values.read(cells._query("read"), self._options)

    @value.setter
    def value(self, value: Any) -> None:
        top, left, bottom, right = self._box
        if top == bottom and left == right and (type(value) in (int, float) or to_cell(value)):
            return self.sheet._link.write_cell(self.sheet.name, top, left, value)
        if value is None:
            return self.clear_contents()
        grid = pack(values.columns_of(value, self.shape, self._options))
        if grid["rows"] and grid["columns"]:
            self._at(top, left, grid["rows"], grid["columns"])._edit("write", grid["rows"] > 1, grid=grid)

    @property
    def formula(self) -> Any:
        """With English names. One formula for many cells is filled over them."""
        rows = self._query("formulas")
        return rows[0][0] if self.count == 1 else tuple(map(tuple, rows))

    @formula.setter
    def formula(self, formula: Any) -> None:
        if isinstance(formula, str):
            return self._edit("fillFormula", True, text=formula)
        columns = values.columns_of(formula, self.shape, {})
        texts = ["" if cell is None else str(cell) for row in zip(*(each.body for each in columns)) for cell in row]
        if texts:
            self._at(*self._box[:2], len(columns[0].body), len(columns))._edit("setFormulas", True, texts=texts)

    @property
    def formula_array(self) -> str | None:
        """One array formula for the whole range. It reads as None if the first cell is in no array."""
        formula = self[0].formula
        return formula[1:-1] if formula.startswith("{=") else None

    @formula_array.setter
    def formula_array(self, formula: str) -> None:
        self._edit("setArrayFormula", True, text=str(formula))

    @property
    def hyperlink(self) -> str:
        """The address of the first cell's link."""
        return self._query("hyperlink")

    def add_hyperlink(self, address: str, text_to_display: str | None = None, screen_tip: str | None = None) -> None:
        """Replaces each cell's contents by a link. Calc shows the address as its tip, whatever `screen_tip` is."""
        address = str(address)
        if not address:
            raise ValueError("a hyperlink needs an address")
        label = address if text_to_display is None else str(text_to_display)
        self._edit("addHyperlink", True, texts=[f"http://{address}" if address.startswith("www.") else address, label])

    @property
    def name(self) -> Name | None:
        """The name that means exactly these cells. Set it to "Sheet1!name" for one that belongs to a sheet."""
        found = self._query("nameOfRange")
        return found and Name(self.sheet.book, *found)

    @name.setter
    def name(self, name: str) -> None:
        self.sheet.book.names.add(name, self)

    def type_in(self, text: str) -> None:
        """Enters text in each cell as if a person had typed it."""
        self._edit("type", True, text=str(text))

    def options(self, convert: Any = None, **options: Any) -> Range:
        """The same cells, with other rules for `value`."""
        values.check_options(convert, options)
        return Range(self.sheet, self._box, {**options, "convert": convert})

    def expand(self, mode: str = "table") -> Range:
        """As far as the first column and row are filled: "table", "down" or "right"."""
        if mode not in ("table", "down", "right", "vertical", "horizontal", "d", "r"):
            raise ValueError(f'expand() takes "table", "down" or "right", not {mode!r}')
        rows = self._filled_after(0) + 1 if mode[0] in "tdv" else self.shape[0]
        columns = self._filled_after(1) + 1 if mode[0] in "trh" else self.shape[1]
        return self._at(*self._box[:2], rows, columns)

    def end(self, direction: str) -> Range:
        """Where Ctrl and an arrow key lead: "up", "down", "left" or "right"."""
        word = next((each for each in DIRECTIONS if direction.lower() in (each, each[0])), None)
        if not word:
            raise ValueError(f'end() takes "up", "down", "left" or "right", not {direction!r}')
        axis, step = DIRECTIONS[word]
        runs = [(first, last) if step > 0 else (-last, -first) for first, last in self._filled_runs(axis)][::step]
        start, edge = self._box[axis] * step, self.sheet._last[axis] if step > 0 else 0
        found = step * next((last if first <= start else first for first, last in runs if last > start), edge)
        return self._at(self._box[0], found) if axis else self._at(found, self._box[1])

    def _filled_runs(self, axis: int) -> list[tuple[int, int]]:
        (top, left), (last_row, last_column) = self._box[:2], self.sheet._last
        line = Range(self.sheet, (top, 0, top, last_column) if axis else (0, left, last_row, left))
        runs: list[tuple[int, int]] = []
        for first, last in sorted((box[axis], box[axis + 2]) for box in line._query("filled")):
            runs.append((runs.pop()[0] if runs and runs[-1][1] + 1 == first else first, last))
        return runs

    def _filled_after(self, axis: int) -> int:
        start = self._box[axis]
        return next((last - start for first, last in self._filled_runs(axis) if first <= start + 1 <= last), 0)

    def offset(self, row_offset: int = 0, column_offset: int = 0) -> Range:
        return self._at(self._box[0] + int(row_offset), self._box[1] + int(column_offset), *self.shape)

    def resize(self, row_size: int | None = None, column_size: int | None = None) -> Range:
        sizes = [old if new is None else int(new) for old, new in zip(self.shape, (row_size, column_size))]
        if min(sizes) < 1:
            raise ValueError("a range has at least one row and one column")
        return self._at(*self._box[:2], *sizes)

    @property
    def last_cell(self) -> Range:
        return self._at(*self._box[2:])

    @property
    def current_region(self) -> Range:
        return Range(self.sheet, tuple(self._query("region")), self._options)

    @property
    def address(self) -> str:
        return self.get_address()

    def get_address(self, row_absolute: bool = True, column_absolute: bool = True,
                    include_sheetname: bool = False) -> str:
        cells = addresses.spelled(self._box, self.sheet._last, bool(row_absolute), bool(column_absolute))
        return f"{addresses.quoted(self.sheet.name)}!{cells}" if include_sheetname else cells

    @property
    def shape(self) -> tuple[int, int]:
        top, left, bottom, right = self._box
        return bottom - top + 1, right - left + 1

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    size = count
    row = property(lambda self: self._box[0] + 1)
    column = property(lambda self: self._box[1] + 1)
    left = property(lambda self: float(self._query("geometry")[0]), doc="In points.")
    top = property(lambda self: float(self._query("geometry")[1]), doc="In points.")
    width = property(lambda self: float(self._query("geometry")[2]), doc="In points.")
    height = property(lambda self: float(self._query("geometry")[3]), doc="In points.")
    rows = property(lambda self: Lines(self, 0))
    columns = property(lambda self: Lines(self, 1))
    font = property(Font)
    borders = property(Borders)

    @property
    def merge_cells(self) -> bool:
        """Whether any of the cells is merged."""
        return self._query("isMerged")

    @property
    def merge_area(self) -> Range:
        """These cells with all that they are merged with."""
        return Range(self.sheet, tuple(self._query("mergeArea")), self._options)

    def merge(self, across: bool = False) -> None:
        """Only the first cell keeps its contents. `across` merges each row by itself."""
        self._edit("merge", True, number=int(bool(across)))

    def unmerge(self) -> None:
        self._edit("unmerge", True)

    def copy(self, destination: Range | None = None) -> None:
        """With formulas and formats. With no destination, the range is noted for `paste`."""
        if destination is None:
            self.sheet.book._copied = self
        elif isinstance(destination, Range):
            destination._edit("paste", True, source=self._place)
        else:
            raise TypeError(f'copy() takes a range such as sheet["A1"], not a {type(destination).__name__}')

    def paste(self, paste: str | None = None) -> None:
        """Of the range that was last copied: "all", or only its "values"."""
        copied = self.sheet.book._copied
        if paste not in PASTES:
            raise ValueError(f'paste() takes "all" or "values", not {paste!r}')
        if copied is None:
            raise ValueError("this script has copied no range to paste")
        self._edit(PASTES[paste], True, source=copied._place)

    def to_pdf(self, path: Any = None) -> str:
        """Gives the file's full path."""
        return pdf.save(self.sheet._link, path or self.sheet.name, self._place)

    def clear(self) -> None:
        self._edit("clear", True, name="all")

    def clear_contents(self) -> None:
        self._edit("clear", True, name="contents")

    def clear_formats(self) -> None:
        self._edit("clear", True, name="formats")

    def autofit(self) -> None:
        self.columns.autofit()
        self.rows.autofit()

    def insert(self, shift: str | None = None) -> None:
        """Moves these cells "down" or "right". By default down, unless the range has more rows than columns."""
        self._shift("insert", shift or ("right" if self.shape[0] > self.shape[1] else "down"), "down", "right")

    def delete(self, shift: str | None = None) -> None:
        """Moves cells "up" or "left" into the gap. By default left, unless the range has more columns than rows."""
        self._shift("delete", shift or ("up" if self.shape[0] < self.shape[1] else "left"), "up", "left")

    def _shift(self, do: str, shift: str, vertically: str, horizontally: str) -> None:
        if shift not in (vertically, horizontally):
            raise ValueError(f'{do}() takes shift="{vertically}" or "{horizontally}", not {shift!r}')
        self._edit(do, True, name="vertically" if shift == vertically else "horizontally")

    def select(self) -> None:
        self._query("select")

    def __call__(self, row: int, column: int | None = None) -> Range:
        """One cell, counting from 1."""
        down, across = divmod(int(row) - 1, self.shape[1]) if column is None else (int(row) - 1, int(column) - 1)
        return self._at(self._box[0] + down, self._box[1] + across)

    def __getitem__(self, key: Any) -> Range:
        """Counting from 0, with slices too."""
        if not isinstance(key, tuple):
            if not isinstance(key, slice):
                return self(range(self.count)[key] + 1)
            if min(self.shape) > 1:
                raise IndexError("a slice of this range needs both rows and columns")
            key = (key, 0) if self.shape[1] == 1 else (0, key)
        picked = [range(size)[each] for size, each in zip(self.shape, key)]
        rows, columns = (each if isinstance(each, range) else range(each, each + 1) for each in picked)
        if rows.step != 1 or columns.step != 1:
            raise ValueError("a slice of a range takes no step")
        return self._at(self._box[0] + rows.start, self._box[1] + columns.start, len(rows), len(columns))

    def __iter__(self) -> Iterator[Range]:
        top, left, bottom, right = self._box
        return (self._at(row, column) for row in range(top, bottom + 1) for column in range(left, right + 1))

    def __len__(self) -> int:
        return self.count

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Range) and (self.sheet, self._box) == (other.sheet, other._box)

    def __hash__(self) -> int:
        return hash(self._box)

    def __repr__(self) -> str:
        return f"<Range {self.sheet.name}.{self.address}>"


class Lines:
    """A range's rows or columns."""

    def __init__(self, cells: Range, axis: int) -> None:
        self._cells, self._axis = cells, axis
        self.count = cells.shape[axis]

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int | slice) -> Any:
        cells = self._cells[:, index] if self._axis else self._cells[index, :]
        return Lines(cells, self._axis) if isinstance(index, slice) else cells

    def __call__(self, number: int) -> Range:
        """Counting from 1."""
        return self[counted_from_one(number, self.count)]

    def autofit(self) -> None:
        self._cells._edit("autofit", name="columns" if self._axis else "rows")
