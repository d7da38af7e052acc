"""From the value of a cell's code to what the cell shows. See `Outcome` in `src/notebook/values.ts`."""
from __future__ import annotations

from ..base.errors import NUM
from . import plots
from .grids import label
from .layouts import to_grid
from .scalars import EMPTY, ERROR, NUMBER, TEXT, is_relation, to_cell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

PREVIEW_ROWS = 10
MAX_PREVIEW = 5000
MEANT_AS_TABLES = "DataFrame Series Styler Table RecordBatch DataArray Dataset Summary SimpleTable".split()
MEANT_AS_TABLES += ["LazyFrame", "DuckDBPyRelation"]


def show(value: Any, as_object: bool, reply: dict[str, Any], has_labels: Callable[[Any], bool | None]) -> None:
    image = plots.own_image(value)
    picture = plots.take(value, image)
    if picture:
        reply["picture"] = picture
        # `plt.plot(…)` and its like return things that nobody means to see.
        if value is None or not (to_cell(value) or _is_meant_as_table(value)):
            reply["value"] = "<> Image" if image or plots.is_image(value) else "<> Figure"
            return
    cell = to_cell(value)
    if cell:
        kind, content = cell
        if kind == EMPTY:
            kind, content = (ERROR, NUM) if content else (TEXT, "")
        reply["value"] = content
        if kind != NUMBER and kind != TEXT:
            reply["kind"] = kind
        return
    grid = None if as_object else to_grid(value, has_labels(value))
    if grid and grid["rows"] and grid["columns"]:
        reply["grid"] = grid
    else:
        reply["value"] = "" if grid else label(value)


def _is_meant_as_table(value: Any) -> bool:
    return type(value).__name__ in MEANT_AS_TABLES and not type(value).__module__.startswith("matplotlib")


def _column_type(column: Any) -> str:
    from .messy_data import stray_text

    mixture = stray_text(column)
    return f"{column.dtype} ({mixture})" if mixture else str(column.dtype)


def preview(value: Any) -> str:
    from .short_texts import short_text

    kind = type(value).__name__
    if kind in ("DataFrame", "Series") and type(value).__module__.startswith("pandas"):
        frame = value.to_frame() if kind == "Series" else value
        dtypes = "\n".join(f"  {name}: {_column_type(column)}" for name, column in frame.iloc[:, :50].items())
        text = f"{label(value)[3:]}\n{dtypes}\n\n{frame.head(PREVIEW_ROWS).to_string(max_cols=20, max_colwidth=30)}"
    else:
        dtype = "" if is_relation(value) else getattr(value, "dtype", "")
        text = f"{label(value)[3:]} {dtype}".rstrip() + f"\n{short_text(value, 2000, 20)}"
    return text[:MAX_PREVIEW]
