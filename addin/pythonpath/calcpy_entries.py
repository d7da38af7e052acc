"""Notes what is entered in the cells of a file, so that the engine can tell typed code from other code.

It is here because the engine starts only at the first call of Python, which comes after that formula was entered.
It decides nothing: `src/trust/entries.ts` does. Whatever it misses is not taken for typed, and brings a question.
"""
from __future__ import annotations

import re
from collections import deque
from contextlib import suppress
from typing import Any, Iterator, Tuple

import unohelper
from com.sun.star.awt import XKeyHandler
from com.sun.star.awt.Key import RETURN
from com.sun.star.awt.KeyModifier import MOD2
from com.sun.star.document import XUndoManagerListener
from com.sun.star.sheet.CellFlags import DATETIME, FORMULA, STRING, VALUE
from com.sun.star.util import XModifyListener
from com.sun.star.view import XSelectionChangeListener

MAX_ENTRIES = 1000
# With more new cells than this, they count as old ones.
MAX_NEW_CELLS = 100
# Listening slows a program down. After so many edits it ends, until a key is pressed or the cursor is moved.
MAX_EDITS_IN_A_ROW = 100

# Sheet, column and row.
Spot = Tuple[int, int, int]


class Entries(unohelper.Base, XUndoManagerListener, XModifyListener, XSelectionChangeListener, XKeyHandler):
    """Calc says which edit it has made, but not where. So the cells where an entry is likely are compared around each.

    Those are the cell at the cursor, for a person, and the new cells beyond a sheet's old data, for a program.
    """

    def __init__(self, document: Any) -> None:
        # As `Entry` in `src/trust/entries.ts`.
        self.made: deque[dict[str, Any]] = deque(maxlen=MAX_ENTRIES)
        self.document = document
        # Where each sheet's old data ends, by its name.
        self._ends: dict[str, tuple[int, int]] = {}
        self._controllers: list[Any] = []
        self._cursor: dict[Spot, str] = {}
        self._new_cells: dict[Spot, str] | None = None
        # The titles of the edits of several steps that are under way, the outermost first.
        self._open_edits: list[str] = []
        self._edits_in_a_row = 0
        self._is_alt_enter_down = False
        self._is_listening = False
        self.cover_views()

    def cover_views(self) -> None:
        for controller in self.document.getControllers():
            if controller not in self._controllers and hasattr(controller, "getActiveSheet"):
                controller.addSelectionChangeListener(self)
                controller.addKeyHandler(self)
                self._controllers.append(controller)
        self.selectionChanged(None)

    def stop(self) -> None:
        with suppress(Exception):  # The document may be closed.
            for controller in self._controllers:
                controller.removeSelectionChangeListener(self)
                controller.removeKeyHandler(self)
            self._listen(False)

    def selectionChanged(self, _event: Any) -> None:
        self._listen(True)
        self._cursor = self._read_cursor()

    def keyPressed(self, event: Any) -> bool:
        self._listen(True)
        self._is_alt_enter_down = event.KeyCode == RETURN and bool(event.Modifiers & MOD2)
        return False

    def keyReleased(self, _event: Any) -> bool:
        self._is_alt_enter_down = False
        return False

    def undoActionAdded(self, event: Any) -> None:
        title = event.UndoActionTitle
        # A step of a larger edit is no entry, whatever it is called.
        if any(each != title for each in self._open_edits) and not self._is_alt_enter_down:
            return
        before = {**(self._new_cells or {}), **self._cursor}
        were_known = self._new_cells is not None
        self._new_cells = self._read_new_cells(2 * MAX_NEW_CELLS)
        self._cursor = {spot: self._read(spot) for spot in self._cursor}
        for spot, now in {**(were_known and self._new_cells or {}), **self._cursor}.items():
            if now != before.get(spot, ""):
                self.made.append({"title": title, "byAltEnter": self._is_alt_enter_down,
                                  "spot": spot, "before": before.get(spot, ""), "after": now})
        self._edits_in_a_row += 1
        if self._edits_in_a_row == MAX_EDITS_IN_A_ROW:
            self._listen(False)

    def modified(self, _event: Any) -> None:
        """Some edits are not in the undo list. What they bring must not pass for the next entry."""
        if not self._open_edits:
            self._read_again()

    def enteredContext(self, event: Any) -> None:
        self._open_edits.append(event.UndoActionTitle)

    def enteredHiddenContext(self, _event: Any) -> None:
        self._open_edits.append("")

    def leftContext(self, event: Any) -> None:
        del self._open_edits[-1:]
        self.modified(event)

    def resetAll(self, _event: Any) -> None:
        self._open_edits.clear()

    def allActionsCleared(self, _event: Any) -> None:
        pass

    def disposing(self, event: Any) -> None:
        self._controllers = [each for each in self._controllers if each != event.Source]

    actionUndone = actionRedone = modified
    leftHiddenContext = cancelledContext = leftContext
    redoActionsCleared = allActionsCleared

    def _listen(self, wanted: bool) -> None:
        self._edits_in_a_row = 0
        if wanted == self._is_listening:
            return
        self._is_listening = wanted
        manager = self.document.getUndoManager()
        (manager.addUndoManagerListener if wanted else manager.removeUndoManagerListener)(self)
        (self.document.addModifyListener if wanted else self.document.removeModifyListener)(self)
        if wanted:
            self._open_edits.clear()
            self._read_again()

    def _read_again(self) -> None:
        sheets = self.document.getSheets()
        self._ends = {name: self._ends.get(name) or _end(sheets.getByName(name)) for name in sheets.getElementNames()}
        new_cells = self._read_new_cells(MAX_NEW_CELLS)
        if new_cells is None:
            self._ends = {name: _end(sheets.getByName(name)) for name in self._ends}
            # Calc may not have refreshed its used area yet. Then no cell is known to be new until the next edit.
            new_cells = self._read_new_cells(MAX_NEW_CELLS)
        self._new_cells, self._cursor = new_cells, self._read_cursor()

    def _read(self, spot: Spot) -> str:
        sheet, column, row = spot
        with suppress(Exception):  # Its sheet may have been deleted.
            return self.document.getSheets().getCellByPosition(column, row, sheet).getFormula()
        return ""

    def _read_cursor(self) -> dict[Spot, str]:
        """The selection does not tell which of its cells has the cursor. The view's data has that for each sheet."""
        with suppress(Exception):  # Print preview has none.
            _zoom, sheet, _tab_width, *sheets = self.document.getCurrentController().getViewData().split(";")
            column, row = re.split("[/+]", sheets[int(sheet)])[:2]
            spot = int(sheet), int(column), int(row)
            return {spot: self._read(spot)}
        return {}

    def _read_new_cells(self, limit: int) -> dict[Spot, str] | None:
        """None if they are more than `limit`."""
        sheets = self.document.getSheets()
        found: dict[Spot, str] = {}
        for name in filter(sheets.hasByName, self._ends):
            for sheet, left, top, right, bottom in _filled_beyond(sheets.getByName(name), self._ends[name]):
                if len(found) + (right - left + 1) * (bottom - top + 1) > limit:
                    return None
                rows = sheets.getCellRangeByPosition(left, top, right, bottom, sheet).getFormulaArray()
                for row, texts in enumerate(rows, top):
                    found.update(((sheet, column, row), text) for column, text in enumerate(texts, left))
        return found


def _end(sheet: Any) -> tuple[int, int]:
    """The first column and the first row after its data."""
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    last = cursor.getRangeAddress()
    is_empty = last.EndColumn == last.EndRow == 0 and not sheet.getCellByPosition(0, 0).getFormula()
    return (0, 0) if is_empty else (last.EndColumn + 1, last.EndRow + 1)


def _filled_beyond(sheet: Any, end: tuple[int, int]) -> Iterator[tuple[int, int, int, int, int]]:
    """Blocks of cells, as their sheet, left, top, right and bottom."""
    column, row = end
    whole = sheet.getRangeAddress()
    for left, top, right in (column, 0, whole.EndColumn), (0, row, column - 1):
        if left > right or top > whole.EndRow:
            continue
        cells = sheet.getCellRangeByPosition(left, top, right, whole.EndRow)
        for block in cells.queryContentCells(VALUE | DATETIME | STRING | FORMULA).getRangeAddresses():
            # For columns that were never used, LibreOffice 7.4 gives the cells of another.
            if block.StartColumn >= left:
                yield block.Sheet, block.StartColumn, block.StartRow, block.EndColumn, block.EndRow
