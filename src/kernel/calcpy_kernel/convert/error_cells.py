"""An error in a range fails the code that reads it, as it fails Calc's own functions. #N/A is a missing value."""
from __future__ import annotations

from ..base.errors import DIV0, NA, NAME, NUM, REF, VALUE, CalcError
from .grids import column_name
from .scalars import ERROR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterable

NAMES = {NUM: "#NUM!", VALUE: "#VALUE!", REF: "#REF!", NAME: "#NAME?", DIV0: "#DIV/0!"}
ADVICE = '. xl(…, errors="missing") reads errors as missing values'


def refuse_errors(contents: dict[str, Any], errors: str | None = None, hidden: Iterable[Any] = (),
                  read_cell: Callable[[str], object] | None = None) -> None:
    """Raises the first error in reading order. `contents` is a `Contents` of `src/notebook/protocol.ts`.

    `errors` is the argument of `xl`. `hidden` has the first and last row of each run that does not count.
    Of many errors only the first have their codes. If those are all hidden, `read_cell` raises the one that counts.
    """
    found = contents.get("errors")
    if not found or (errors or found["default"]) == "missing":
        return
    grid = contents["grid"]
    height, kinds, numbers = grid["rows"], bytes(grid["kinds"]), grid["numbers"].cast("d")
    is_hidden = bytearray(height)
    for top, bottom in hidden:
        is_hidden[top:bottom + 1] = b"\1" * (bottom + 1 - top)
    first_row, first = height, None
    at = kinds.find(ERROR)
    while at >= 0:
        row = at % height
        if row < first_row and numbers[at] != NA and not is_hidden[row]:
            first_row, first = row, at
        at = kinds.find(ERROR, at + 1)
    if first is not None:
        cell = f"{found['sheet']}.{column_name(found['left'] + first // height)}{found['top'] + first_row + 1}"
        if read_cell and not numbers[first]:
            read_cell(cell)
        code = int(numbers[first]) or VALUE
        raise CalcError(f"{cell} is {NAMES.get(code, f'Err:{code}')}{ADVICE}", code)
