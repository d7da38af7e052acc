"""What cells see of the sheet: `xl`, `calc` and `refs`."""
from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType

from ..base.errors import NA, BadReference
from ..convert import ranges
from ..convert.error_cells import refuse_errors
from ..convert.grids import pack
from ..convert.layouts import Table, columns_of, to_grid
from ..convert.scalars import BOOLEAN, DURATION, EMPTY, ERROR, NOT_AVAILABLE, NUMBER, TEXT, is_a, to_cell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

    from .live import LiveCells

    Ask = Callable[[dict[str, Any]], Any]


class Ref:
    """Where a range is. Rows and columns count from 1."""

    sheet: str
    address: str
    first_row: int
    last_row: int
    first_column: int
    last_column: int

    def __init__(self, place: dict[str, Any]) -> None:
        vars(self).update(place)

    def __repr__(self) -> str:
        return f"Ref({self.sheet}.{self.address})"


class Trailing:
    """The PY.REF arguments that stand for `xl("%1")` and so on."""

    def __init__(self, arguments: list[Any]) -> None:
        self.arguments = arguments

    def __getitem__(self, number: int) -> Trailing:
        if number > len(self.arguments) or not isinstance(self.arguments[number - 1], dict):
            raise BadReference(f'xl("%{number}") needs a PY.REF argument at the end of the formula')
        return Trailing([self.arguments[number - 1]])


class Address(str):
    """`calc.cell`: the text "B3", with the attributes of a `Ref`."""


def make_xl(ask: Ask) -> Callable[..., Any]:
    def xl(ref: str | Ref | Trailing, headers: int = False, visible: bool = False, errors: str | None = None) -> Any:
        """The value of a cell, the object of a PY.OBJECT cell, or a DataFrame for a range."""
        header_rows = _header_rows(headers)
        if isinstance(visible, str):
            raise TypeError(f"visible must be True or False, not {visible!r:.50}")
        if errors not in (None, "raise", "missing"):
            raise ValueError(f'errors must be "raise" or "missing", not {errors!r:.50}')
        if not isinstance(ref, (str, Ref, Trailing)):
            raise TypeError(f'xl() takes a reference as text, such as xl("A1:C9"), not {type(ref).__name__}')
        passed = ref.arguments[0] if isinstance(ref, Trailing) else None
        reference = ref if isinstance(ref, str) else _reference_to(passed["place"] if passed else vars(ref))
        question = {"reference": reference, "headers": header_rows > 0}
        answer = ask({"contents": passed} if passed else {"ask": "xl", **question})
        if "object" in answer:
            return answer["object"]
        grid = answer["grid"]
        hidden = ask({"ask": "hidden", **question, "rows": grid["rows"]})["hidden"] if visible else []
        # Header rows are never left out.
        kept = 0 if answer["single"] else header_rows
        refuse_errors(answer, errors, [(max(top, kept), bottom) for top, bottom in hidden],
                      lambda cell: xl(cell, errors="raise"))
        if answer["single"]:
            return None if hidden else ranges.to_rows(grid)[0][0]
        return ranges.to_frame(grid, header_rows, hidden)

    return xl


def _reference_to(place: dict[str, Any]) -> str:
    return "$'{}'.{}".format(place["sheet"].replace("'", "''"), place["address"])


def _header_rows(headers: Any) -> int:
    kind, count = to_cell(headers) or (TEXT, 0)
    if headers is not None and (kind not in (NUMBER, BOOLEAN) or count < 0 or count % 1):
        raise ValueError(f"headers must be True, False or a number of rows, not {headers!r:.50}")
    return int(count)


class Functions:
    """`calc.fn.SUM(…)`. A dot in a function's name is written as it is, or as `_`."""

    def __init__(self, ask: Ask, name: str = "") -> None:
        self._ask = ask
        self._name = name

    def __getattr__(self, name: str) -> Functions:
        if name.startswith("_"):
            raise AttributeError(name)
        return Functions(self._ask, f"{self._name}.{name.upper().replace('_', '.')}".lstrip("."))

    def __call__(self, *args: Any) -> Any:
        answer = self._ask({"ask": "call", "name": self._name, "args": [_argument(each) for each in args]})
        # Calc raises every other error.
        if answer["grid"]["kinds"] == bytes([ERROR]):
            return NOT_AVAILABLE
        return ranges.flatten(ranges.to_rows(answer["grid"]))


def _argument(value: Any) -> dict[str, Any]:
    """Calc takes no errors this way, so #N/A is missing like any other NaN."""
    cell = to_cell(value)
    if cell:
        kind, content = (EMPTY, 0) if cell == (ERROR, NA) else cell
        if kind == ERROR:
            raise ValueError("Calc functions take no infinite numbers")
        return {"kind": kind, "value": content}
    # Headers and labels are no part of the data.
    columns = columns_of(value, None if is_a(value, "collections.abc", "Mapping") else False, False)
    grid = to_grid(value) if columns is None else pack(columns)
    if grid is None:
        raise TypeError(f"a {type(value).__name__} cannot be passed to a Calc function")
    if ERROR in grid["kinds"]:
        cells = zip(grid["kinds"], grid["numbers"])
        grid = {**grid, "kinds": bytes(EMPTY if cell == (ERROR, NA) else cell[0] for cell in cells)}
    return {"grid": grid}


def _script_type(module: str, name: str) -> Any:
    """For annotations. Most workbooks have no script, so it is imported when it is named."""
    return property(lambda _: getattr(import_module(f"..scripting.{module}", __package__), name))


class Calc:
    Book, Sheet, Name = _script_type("book", "Book"), _script_type("book", "Sheet"), _script_type("names", "Name")
    Range, Font = _script_type("range", "Range"), _script_type("formats", "Font")
    Chart, Picture = _script_type("shapes", "Chart"), _script_type("shapes", "Picture")

    def __init__(self, ask: Ask, live: LiveCells, has_labels: Callable[[Any, tuple[str, int]], bool | None]) -> None:
        self._ask, self._live, self._has_labels = ask, live, has_labels
        self.fn = Functions(ask)

    def func(self, function: Any = None) -> Any:
        """Decorates a function of the start-up code or a module, so that formulas can call it."""
        return function or self.func

    def script(self, function: Any = None) -> Any:
        """Decorates a function of the start-up code or a module that takes `book`, and may edit it."""
        return function or self.script

    def stream(self, source: Any, _place: str = "") -> Any:
        """The newest value of a plain or async iterator. With each new one, the cell runs again from here."""
        return self._live.stream(source, _place)

    def _is_open(self, place: str) -> bool:
        return self._live.is_open(place)

    def every(self, seconds: float) -> None:
        """Has this cell run again after that time."""
        kind, number = to_cell(seconds) or (TEXT, 0)
        if kind not in (NUMBER, DURATION) or number <= 0:
            raise ValueError(f"calc.every() takes a positive number of seconds, not {seconds!r:.50}")
        self._ask({"ask": "live", "seconds": number * 86400 if kind == DURATION else number})

    def evaluate(self, formula: str) -> Any:
        """The value of formula text, written with English function names."""
        return ranges.flatten(ranges.to_rows(self._ask({"ask": "evaluate", "formula": str(formula)})["grid"]))

    def table(self, obj: Any, index: bool | None = None, header: Any = None, formats: Any = None) -> Table:
        """`obj` as a table: also a set, a list of dicts, any iterable. `formats` maps columns to format codes."""
        from ..convert.custom_tables import table

        caller = sys._getframe(1)
        has_labels = self._has_labels(obj, (caller.f_code.co_filename, caller.f_lineno)) if index is None else None
        return table(obj, index, header, formats, has_labels)

    @property
    def cell(self) -> Address:
        place = self._ask({"ask": "cell"})["place"]
        address = Address(place["address"])
        vars(address).update(place)
        return address


def excel_module(xl: Callable[..., Any]) -> ModuleType:
    """What Python in Excel's start-up code imports. Its default conversions are the ones that `xl` always makes."""
    module = ModuleType("excel")
    defaults = {"scalar": lambda value: value, "array": lambda value, headers=False: value}

    def setter(kind: str) -> Callable[[Any], None]:
        def set_conversion(conversion: Any) -> None:
            if conversion is not defaults[kind]:
                raise NotImplementedError("CalcPy supports only Excel's default xl() conversions")

        return set_conversion

    vars(module).update(
        xl=xl, convert_to_scalar=defaults["scalar"], convert_to_dataframe=defaults["array"],
        set_xl_scalar_conversion=setter("scalar"), set_xl_array_conversion=setter("array"))
    return module
