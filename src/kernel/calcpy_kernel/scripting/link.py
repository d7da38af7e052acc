"""A script's line to its workbook. See `src/notebook/actions.ts`.

A round trip for each cell would make loops slow. So edits wait here until something is read, single cells are joined
into blocks, and a cell is read together with its neighbours.
"""
from __future__ import annotations

from itertools import groupby
from time import monotonic
from typing import Any, Callable

from ..convert.grids import Column, pack
from . import values

Box = tuple[int, int, int, int]
TILE_ROWS, TILE_COLUMNS = 256, 8
# Within this time an edit is shown, if the script does anything further, and the user's own edits are seen.
FRESH_SECONDS = 0.25
UNKNOWN = object()


class Link:
    def __init__(self, ask: Callable[[dict[str, Any]], Any]) -> None:
        self.edits = 0
        self._ask = ask
        self._waiting: list[dict[str, Any]] = []
        self._cells: dict[tuple[str, int, int], Any] = {}
        self._tiles: dict[tuple[str, int, int], list[list[Any]]] = {}
        # The sheets that have taken an edit and have no protection. Elsewhere, an edit fails on its own line.
        self._open_sheets: set[str] = set()
        self._due = monotonic() + FRESH_SECONDS

    def query(self, action: dict[str, Any]) -> Any:
        self._join_cells()
        actions, self._waiting = [*self._waiting, action], []
        return self._ask({"ask": "book", "actions": actions})["result"]

    def flush(self) -> None:
        self._join_cells()
        if self._waiting:
            self.query(self._waiting.pop())

    def edit(self, action: dict[str, Any], at_once: bool = False) -> Any:
        self.edits += 1
        self._tiles.clear()
        self._join_cells()
        if at_once:
            return self.query(action)
        self._waiting.append(action)
        self._after_edit(action["sheet"])

    def write_cell(self, sheet: str, row: int, column: int, value: Any) -> None:
        self.edits += 1
        self._cells[sheet, column, row] = value
        tile = self._tiles.get((sheet, row // TILE_ROWS, column // TILE_COLUMNS))
        if tile:
            tile[row % TILE_ROWS][column % TILE_COLUMNS] = UNKNOWN
        self._after_edit(sheet)

    def read_cell(self, sheet: str, row: int, column: int) -> Any:
        self._keep_fresh()
        key = sheet, row // TILE_ROWS, column // TILE_COLUMNS
        if key not in self._tiles:
            self._tiles[key] = self._read_tile(sheet, key[1] * TILE_ROWS, key[2] * TILE_COLUMNS)
        value = self._tiles[key][row % TILE_ROWS][column % TILE_COLUMNS]
        if type(value) is tuple:
            value = value[0] if value[1] == self.edits else UNKNOWN
        if value is UNKNOWN:
            return values.rows_of(self.query({"do": "read", "sheet": sheet, "box": (row, column, row, column)}))[0][0]
        return value

    def _read_tile(self, sheet: str, top: int, left: int) -> list[list[Any]]:
        """What an edit elsewhere can change is noted with the number of edits so far."""
        box = top, left, top + TILE_ROWS - 1, left + TILE_COLUMNS - 1
        found = self.query({"do": "readAhead", "sheet": sheet, "box": box})
        if not found:
            return [[UNKNOWN] * TILE_COLUMNS for _ in range(TILE_ROWS)]
        rows = values.rows_of(found["grid"])
        for first, start, last, end in found["formulas"]:
            for row in rows[first - top:last - top + 1]:
                part = slice(start - left, end - left + 1)
                row[part] = [(cell, self.edits) for cell in row[part]]
        if found["maySpill"]:
            return [[(None, self.edits) if cell is None else cell for cell in row] for row in rows]
        return rows

    def _after_edit(self, sheet: str) -> None:
        if sheet in self._open_sheets:
            self._keep_fresh()
        elif not self.query({"do": "isProtected", "sheet": sheet}):
            self._open_sheets.add(sheet)

    def _keep_fresh(self) -> None:
        if monotonic() > self._due:
            self._tiles.clear()
            self.flush()
            self._due = monotonic() + FRESH_SECONDS

    def _join_cells(self) -> None:
        if not self._cells:
            return
        cells, self._cells = self._cells, {}
        # By sheet and rows: the first column, and the columns so far.
        blocks: dict[tuple[str, int, int], list[tuple[int, list[Column]]]] = {}
        for (sheet, column, _), run in groupby(enumerate(sorted(cells)), lambda at: (*at[1][:2], at[1][2] - at[0])):
            places = [place for _, place in run]
            beside = blocks.setdefault((sheet, places[0][2], places[-1][2]), [])
            if not beside or beside[-1][0] + len(beside[-1][1]) != column:
                beside.append((column, []))
            beside[-1][1].append(Column([cells[place] for place in places]))
        self._waiting += [
            {"do": "write", "sheet": sheet, "box": (top, left, bottom, left + len(columns) - 1), "grid": pack(columns)}
            for (sheet, top, bottom), beside in blocks.items() for left, columns in beside]
