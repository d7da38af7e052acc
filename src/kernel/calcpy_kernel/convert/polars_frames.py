"""From cells to Polars' Series and DataFrames."""
from __future__ import annotations

from typing import Any, Sequence


def to_series(name: str, cells: Sequence[Any]) -> Any:
    """An empty cell and #N/A are both null."""
    import polars  # type: ignore[import-not-found]

    values = [cell if cell == cell else None for cell in cells]
    types = {type(cell).__name__ for cell in values if cell is not None}
    if types == {"int", "float"}:
        return polars.Series(name, values, polars.Float64)
    if len(types) > 1:
        column = f"the column {name}" if name else "the range"
        raise TypeError(f"{column} mixes {' and '.join(sorted(types))}, which Polars cannot hold")
    return polars.Series(name, values)


def to_frame(rows: list[list[Any]], has_header: bool) -> Any:
    import polars  # type: ignore[import-not-found]

    columns = []
    for place, cells in enumerate(zip(*rows)):
        title = cells[0] if has_header else None
        name = f"column_{place}" if title is None else f"{title:.15g}" if type(title) is float else str(title)
        columns.append(to_series(name, cells[has_header:]))
    return polars.DataFrame(columns)
