"""The names that a CalcPy cell finds defined. Put this file beside your code to have an editor know them."""
from datetime import timedelta
from os import PathLike
from typing import (
    Any, AsyncIterable, Callable, Generic, Iterable, Iterator, Literal, Mapping, Protocol, Sequence, TypeVar, overload,
)

import matplotlib.pyplot as _plt
import numpy as _np
import pandas as _pd
import seaborn as _sns
import statsmodels.api as _sm

pd = _pd
np = _np
plt = _plt
sns = _sns
sm = _sm

_T = TypeVar("_T")
_F = TypeVar("_F", bound=Callable[..., Any])
_Color = Sequence[int] | str | None
_Corner = str | tuple[int, int] | _Range
_Expansion = Literal["table", "down", "right", "vertical", "horizontal", "d", "r"]
_Path = str | PathLike[str]
_SheetKey = _Sheet | str | int
_Sides = Literal["top", "bottom", "left", "right", "inside_horizontal", "inside_vertical", "outside", "inside", "all"]
_Position = int | slice | tuple[int | slice, int | slice]

class _Ref:
    """Where a range is. Rows and columns count from 1."""

    sheet: str
    address: str
    first_row: int
    last_row: int
    first_column: int
    last_column: int

class _Address(str, _Ref): ...

class _Function(Protocol):
    def __getattr__(self, name: str) -> _Function: ...
    def __call__(self, *args: Any) -> Any: ...

class _Font:
    """Each reads as None where the cells differ."""

    bold: bool | None
    italic: bool | None
    size: float | None
    """In points."""
    name: str | None
    @property
    def color(self) -> tuple[int, int, int] | None: ...
    @color.setter
    def color(self, color: _Color) -> None: ...

class _Borders:
    """Some sides of a range. Setting one attribute draws a thin black line where there is none."""

    line_style: Literal["continuous", "dash", "dot", "dash_dot", "dash_dot_dot", "double"] | None
    weight: Literal["hairline", "thin", "medium", "thick"] | None
    @property
    def color(self) -> tuple[int, int, int] | None: ...
    @color.setter
    def color(self, color: _Color) -> None: ...
    def __getitem__(self, sides: _Sides) -> _Borders: ...

class _Lines:
    """A range's rows or columns."""

    count: int
    def autofit(self) -> None: ...
    def __call__(self, number: int) -> _Range:
        """Counting from 1."""
    @overload
    def __getitem__(self, index: int) -> _Range: ...
    @overload
    def __getitem__(self, index: slice) -> _Lines: ...
    def __len__(self) -> int: ...

class _Range:
    """A block of cells. A format reads as None where they differ."""

    sheet: _Sheet
    value: Any
    """A single value, a list for one row or column, or a list of rows. Text that is written stays text."""
    formula: Any
    """With English names. One formula for many cells is filled over them."""
    formula_array: str | None
    """One array formula for the whole range. It reads as None if the first cell is in no array."""
    wrap_text: bool | None
    horizontal_alignment: Literal["general", "left", "center", "right", "justify", "fill"] | None
    vertical_alignment: Literal["top", "center", "bottom", "justify"] | None
    number_format: str | None
    """A format code, written as in English."""
    column_width: float | None
    """In characters."""
    row_height: float | None
    """In points."""
    @property
    def color(self) -> tuple[int, int, int] | None:
        """The background: (red, green, blue), "#rrggbb" or None."""
    @color.setter
    def color(self, color: _Color) -> None: ...
    @property
    def font(self) -> _Font: ...
    @property
    def borders(self) -> _Borders: ...
    @property
    def name(self) -> _Name | None:
        """The name that means exactly these cells. Set it to "Sheet1!name" for one that belongs to a sheet."""
    @name.setter
    def name(self, name: str) -> None: ...
    @property
    def hyperlink(self) -> str:
        """The address of the first cell's link."""
    @property
    def merge_cells(self) -> bool:
        """Whether any of the cells is merged."""
    @property
    def merge_area(self) -> _Range:
        """These cells with all that they are merged with."""
    @property
    def address(self) -> str: ...
    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def count(self) -> int: ...
    @property
    def size(self) -> int: ...
    @property
    def row(self) -> int: ...
    @property
    def column(self) -> int: ...
    @property
    def rows(self) -> _Lines: ...
    @property
    def columns(self) -> _Lines: ...
    @property
    def last_cell(self) -> _Range: ...
    @property
    def current_region(self) -> _Range: ...
    @property
    def left(self) -> float: ...
    @property
    def top(self) -> float: ...
    @property
    def width(self) -> float: ...
    @property
    def height(self) -> float: ...
    def options(
        self, convert: Any = None, *, index: int = ..., header: int = ..., ndim: Literal[1, 2, "natural"] | None = ...,
        transpose: bool = ..., expand: _Expansion | None = ..., numbers: Callable[[float], Any] | None = ...,
        dates: type | None = ..., empty: Any = ..., dtype: Any = ..., chunksize: int | None = ...,
    ) -> _Range:
        """The same cells, with other rules for `value`. `convert` is list, dict, np.array, a DataFrame or a Series."""
    def type_in(self, text: str) -> None:
        """Enters text in each cell as if a person had typed it."""
    def expand(self, mode: _Expansion = "table") -> _Range:
        """As far as the first column and row are filled."""
    def end(self, direction: Literal["up", "down", "left", "right", "u", "d", "l", "r"]) -> _Range:
        """Where Ctrl and an arrow key lead."""
    def offset(self, row_offset: int = 0, column_offset: int = 0) -> _Range: ...
    def resize(self, row_size: int | None = None, column_size: int | None = None) -> _Range: ...
    def clear(self) -> None: ...
    def clear_contents(self) -> None: ...
    def clear_formats(self) -> None: ...
    def autofit(self) -> None: ...
    def insert(self, shift: Literal["down", "right"] | None = None) -> None: ...
    def delete(self, shift: Literal["up", "left"] | None = None) -> None: ...
    def select(self) -> None: ...
    def get_address(
        self, row_absolute: bool = True, column_absolute: bool = True, include_sheetname: bool = False
    ) -> str: ...
    def add_hyperlink(self, address: str, text_to_display: str | None = None, screen_tip: str | None = None) -> None:
        """Replaces each cell's contents by a link. Calc shows the address as its tip, whatever `screen_tip` is."""
    def merge(self, across: bool = False) -> None:
        """Only the first cell keeps its contents. `across` merges each row by itself."""
    def unmerge(self) -> None: ...
    def copy(self, destination: _Range | None = None) -> None:
        """With formulas and formats. With no destination, the range is noted for `paste`."""
    def paste(self, paste: Literal["all", "values"] | None = None) -> None:
        """Of the range that was last copied."""
    def to_pdf(self, path: _Path | None = None) -> str:
        """Gives the file's full path."""
    def __call__(self, row: int, column: int | None = None) -> _Range:
        """One cell, counting from 1."""
    def __getitem__(self, key: _Position) -> _Range:
        """Counting from 0, with slices too."""
    def __iter__(self) -> Iterator[_Range]: ...
    def __len__(self) -> int: ...

class _Shape:
    """Its measures are in points."""

    name: str
    left: float
    top: float
    width: float
    height: float
    lock_aspect_ratio: bool
    """Whether width and height change together. At first they do in a picture that is not distorted."""
    @property
    def type(self) -> Literal["picture", "chart", "other"]: ...
    @property
    def parent(self) -> _Sheet: ...
    def scale_width(self, factor: float) -> None: ...
    def scale_height(self, factor: float) -> None: ...
    def delete(self) -> None: ...

class _Picture(_Shape):
    def update(self, image: Any) -> _Picture:
        """Puts another image in its place, at its size."""

class _Chart(_Shape):
    title: str
    chart_type: str
    """Such as "column_clustered", "bar_stacked", "line", "pie" or "xy_scatter"."""
    def set_source_data(self, source: _Range) -> None:
        """A series for each column. A first row of text names them, and the first column labels their points."""

class _Collection(Generic[_T]):
    @property
    def count(self) -> int: ...
    def __call__(self, key: str | int) -> _T:
        """By name, or counting from 1."""
    def __delitem__(self, key: str | int) -> None: ...
    def __getitem__(self, key: str | int) -> _T:
        """By name, or counting from 0."""
    def __contains__(self, name: str) -> bool: ...
    def __iter__(self) -> Iterator[_T]: ...
    def __len__(self) -> int: ...

class _Charts(_Collection[_Chart]):
    def add(
        self, left: float = 0, top: float = 0, width: float = 355, height: float = 211, *, name: str | None = None,
        anchor: _Range | None = None,
    ) -> _Chart:
        """An empty chart of Calc's own, measured in points. `anchor` is a cell for its corner."""

class _Pictures(_Collection[_Picture]):
    def add(
        self, image: Any, *, left: float | None = None, top: float | None = None, width: float | None = None,
        height: float | None = None, name: str | None = None, update: bool = False, scale: float | None = None,
        anchor: _Range | None = None,
    ) -> _Picture:
        """From a figure, a Pillow image or a file's path. `update` replaces the picture of that name, in its place."""

class _Sheet:
    book: _Book
    name: str
    visible: bool
    @property
    def index(self) -> int:
        """Counting from 1."""
    @property
    def cells(self) -> _Range: ...
    @property
    def used_range(self) -> _Range: ...
    @property
    def pictures(self) -> _Pictures: ...
    @property
    def charts(self) -> _Charts: ...
    @property
    def shapes(self) -> _Collection[_Shape]: ...
    @property
    def names(self) -> _Names:
        """Those that belong to this sheet."""
    def range(self, cell1: _Corner | int, cell2: _Corner | int | None = None) -> _Range:
        """From an address or a name, a (row, column) that counts from 1, or two corners."""
    def clear(self) -> None: ...
    def clear_contents(self) -> None: ...
    def clear_formats(self) -> None: ...
    def autofit(self, axis: Literal["columns", "c", "rows", "r"] | None = None) -> None: ...
    def activate(self) -> _Sheet: ...
    def select(self) -> _Sheet: ...
    def copy(self, before: _SheetKey | None = None, after: _SheetKey | None = None, name: str | None = None) -> _Sheet:
        """After the last sheet, unless told where. The copy becomes the active one."""
    def to_pdf(self, path: _Path | None = None) -> str:
        """Gives the file's full path."""
    def delete(self) -> None: ...
    def __getitem__(self, key: str | _Position) -> _Range: ...

class _Sheets(_Collection[_Sheet]):
    @property
    def active(self) -> _Sheet: ...
    def add(self, name: str | None = None, before: _SheetKey | None = None, after: _SheetKey | None = None) -> _Sheet:
        """Before the active sheet, unless told where: by a sheet, its name, or its number from 1. It becomes active."""

class _Name:
    refers_to: str
    @property
    def name(self) -> str: ...
    @property
    def refers_to_range(self) -> _Range: ...
    def delete(self) -> None: ...

class _Names(_Collection[_Name]):
    def add(self, name: str, refers_to: str | _Range) -> _Name: ...
    def contains(self, name: str) -> bool: ...

class _Book:
    """What a script is given."""

    name: str
    sheets: _Sheets
    names: _Names
    @property
    def sheet_names(self) -> list[str]: ...
    @property
    def selection(self) -> _Range: ...
    def to_pdf(
        self, path: _Path | None = None, include: _SheetKey | Sequence[_SheetKey] | None = None,
        exclude: _SheetKey | Sequence[_SheetKey] | None = None, exclude_start_string: str = "#",
    ) -> str:
        """Gives the file's full path. A sheet's number counts from 1."""

# A class here, because an annotation such as `calc.Book` cannot go through a variable.
class calc:
    Book = _Book
    Sheet = _Sheet
    Range = _Range
    Font = _Font
    Chart = _Chart
    Picture = _Picture
    Name = _Name
    fn: _Function
    """Any Calc function by its English name: `calc.fn.XIRR(values, dates)`."""
    cell: _Address
    """This cell's address, such as "B3"."""
    @staticmethod
    def evaluate(formula: str) -> Any:
        """The value of formula text: `calc.evaluate("=SUM(A1:A3)")`."""
    @staticmethod
    def table(
        obj: Any, index: bool | None = None, header: bool | Sequence[Any] | None = None,
        formats: Mapping[Any, str] | None = None,
    ) -> object:
        """`obj` as a table: also a set, a list of dicts, any iterable. `formats` maps columns to format codes."""
    @overload
    @staticmethod
    def func(function: _F) -> _F:
        """Decorates a function of the start-up code or a module, so that formulas can call it."""
    @overload
    @staticmethod
    def func() -> Callable[[_F], _F]: ...
    @overload
    @staticmethod
    def script(function: _F) -> _F:
        """Decorates a function of the start-up code or a module that takes `book`, and may edit it."""
    @overload
    @staticmethod
    def script() -> Callable[[_F], _F]: ...
    @staticmethod
    def stream(source: Iterable[_T] | AsyncIterable[_T]) -> _T:
        """The newest value of a plain or async iterator. With each new one, the cell runs again from here."""
    @staticmethod
    def every(seconds: float | timedelta) -> None:
        """Has this cell run again after that time."""

def xl(
    ref: str | _Ref, headers: int = False, visible: bool = False, errors: Literal["raise", "missing"] | None = None
) -> Any:
    """The value of a cell, the object of a PY.OBJECT cell, or a DataFrame for a range.

    `headers` is True or a number of header rows. `visible` leaves out the rows that are hidden or filtered out.
    An error cell other than #N/A fails the cell. With `errors="missing"` it is a missing value, as it is by default in
    a workbook from Excel.
    """

data: Any
"""The formula's first argument after the code."""
args: list[Any]
refs: list[_Ref | None]
