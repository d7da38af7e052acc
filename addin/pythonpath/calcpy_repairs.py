"""Puts right what an engine left half done as it died. See `src/sheet/repairs.ts`."""
from __future__ import annotations

import json
import traceback
from contextlib import suppress
from typing import Any, Callable

VALUES_AND_FORMULAS = 1 | 2 | 4 | 16


class Repairs:
    def __init__(self) -> None:
        self._expected: dict[object, Callable[[], None]] = {}

    @property
    def are_expected(self) -> bool:
        return bool(self._expected)

    def expect(self, key: object, repair: Callable[[], None]) -> None:
        self._expected[key] = repair

    def cancel(self, key: object) -> None:
        self._expected.pop(key, None)

    def make(self) -> None:
        """The latest first. Only on the main thread: on another, Python deadlocks with that as it drops a range."""
        for repair in reversed(list(self._expected.values())):
            try:
                repair()
            except Exception:
                traceback.print_exc()  # The document may be closed.
        self._expected.clear()


def make_described(document: Any, text: str) -> None:
    repair = json.loads(text)
    REPAIRS[next(iter(repair))](document, *repair.values())


def close_contexts(manager: Any) -> None:
    _unlock(manager)
    with suppress(Exception):  # There is no other way to learn that the last one is closed.
        while True:
            manager.leaveUndoContext()


def _unlock(manager: Any) -> None:
    """Most edits switch recording back on, and leave the count of locks as it is."""
    with suppress(Exception):
        while True:
            manager.unlock()


def _range(document: Any, area: dict[str, int]) -> Any:
    return document.Sheets.getCellRangeByPosition(*(area[key] for key in ("left", "top", "right", "bottom", "sheet")))


def _unrecorded(document: Any, edit: Callable[[], None]) -> None:
    manager = document.getUndoManager()
    _unlock(manager)
    manager.lock()
    try:
        edit()
    finally:
        _unlock(manager)


def _formula(document: Any, formula: str, spot: dict[str, int], array: dict[str, int] | None = None) -> None:
    cell = document.Sheets.getCellByPosition(spot["column"], spot["row"], spot["sheet"])
    old = cell.getSpreadsheet().createCursorByRange(cell)
    old.collapseToCurrentArray()
    _unrecorded(document, lambda: old.clearContents(VALUES_AND_FORMULAS))
    if array:
        _unrecorded(document, lambda: _range(document, array).setArrayFormula(formula))
    else:
        _unrecorded(document, lambda: cell.setFormula(formula))


def _general(document: Any, areas: list[dict[str, int]]) -> None:
    for area in areas:
        _unrecorded(document, lambda: _range(document, area).setPropertyValue("NumberFormat", 0))


def _properties(document: Any, values: dict[str, bool]) -> None:
    for name, value in values.items():
        document.setPropertyValue(name, value)


def _protected(document: Any, sheets: list[int]) -> None:
    for sheet in sheets:
        _unrecorded(document, lambda: document.Sheets.getByIndex(sheet).protect(""))


REPAIRS: dict[str, Callable[..., None]] = {
    "undo": lambda document, _: close_contexts(document.getUndoManager()),
    "painting": lambda document, _: document.resetActionLocks(),
    "automatic": lambda document, is_on: document.enableAutomaticCalculation(is_on),
    "properties": _properties,
    "general": _general,
    "formula": _formula,
    "protected": _protected,
}
