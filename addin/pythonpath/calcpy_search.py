"""Whether a document may have Python. Every spreadsheet that is opened pays for this, with Python or without.

It decides when the engine starts, and never what may run. It looks where `src/cells/all-code.ts` does.

Calc calls a cell only when it is looked at, and another program's Python cells never, so the formulas are read.
Calc's own search is slower, and passes over filtered rows.
"""
from __future__ import annotations

import re
from itertools import chain
from typing import Any, Iterator, NamedTuple

import uno
from com.sun.star.sheet.CellFlags import FORMULA

PYTHON_CALL = re.compile(r"(?<![a-z])py(\.?object|\.?call|c|thon)?\(")
CODE_PROPERTIES = ("CalcPy code", "CalcPy sealed")
READ = 1
CONDITION = 0
REFERENCE = re.compile(r"\b[A-Z]{1,3}\$?\d+\b")
# Reading this many cells takes about as long as one more call.
CELLS_PER_CALL = 100
WORTH_COMPARING = 1000
SAMPLE_ROWS = 16
# Listing differences takes time by the square of their number.
CELLS_PER_STRIP = 1 << 15


class Block(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int

    @property
    def size(self) -> int:
        return (self.right - self.left + 1) * (self.bottom - self.top + 1)


def has_python(document: Any) -> bool:
    """In its formulas or its stored code."""
    sheets = list(document.getSheets())
    return (_stores_code(document)
            or any(_calls_python(rows) for sheet in sheets for rows in _formulas(sheet))
            or any(PYTHON_CALL.search(formula.lower()) for formula in _other_formulas(document, sheets)))


def may_hide_python(document: Any) -> bool:
    """In tracked changes, colour scales, data bars or icon sets."""
    return document.RecordChanges or any(
        entry.getType() != CONDITION for sheet in document.getSheets() for entry in _conditions(sheet))


def _stores_code(document: Any) -> bool:
    properties = document.getDocumentProperties().getUserDefinedProperties()
    if any(each.Name.startswith(CODE_PROPERTIES) for each in properties.getPropertySetInfo().getProperties()):
        return True
    try:
        root = document.getDocumentStorage()
    except Exception:
        return False  # Its format has none.
    if not root or not root.hasByName("Scripts") or not root.isStorageElement("Scripts"):
        return False
    scripts = root.openStorageElement("Scripts", READ)
    try:
        return scripts.hasByName("calcpy")
    finally:
        scripts.dispose()


def _conditions(sheet: Any) -> Iterator[Any]:
    for each in sheet.ConditionalFormats.getConditionalFormats():
        yield from filter(None, map(each.getByIndex, range(each.getCount())))


def _other_formulas(document: Any, sheets: list[Any]) -> Iterator[str]:
    for scope in (document, *sheets):
        names = scope.NamedRanges
        yield from (names.getByIndex(index).getContent() for index in range(names.getCount()))
    for sheet in sheets:
        for entry in _conditions(sheet):
            if entry.getType() == CONDITION:
                yield from (entry.getPropertyValue("Formula1"), entry.getPropertyValue("Formula2"))
        if sheet.getPropertyState("Validation").value != "DEFAULT_VALUE":
            for rule in (alike.Validation for alike in sheet.getUniqueCellFormatRanges()):
                yield from (rule.getFormula1(), rule.getFormula2())


def _calls_python(rows: Any) -> bool:
    if "py" not in "".join(chain.from_iterable(rows)).lower():
        return False
    return any(text.startswith(("=", "{=")) and PYTHON_CALL.search(text.lower()) for row in rows for text in row)


def _formulas(sheet: Any) -> Iterator[Any]:
    """Rows of cells, among which is every formula of the sheet or one that it is a copy of."""
    for block in _joined(_blocks(sheet.queryContentCells(FORMULA))):
        step = max(CELLS_PER_STRIP // (block.right - block.left + 1), 4 * SAMPLE_ROWS)
        for top in range(block.top, block.bottom + 1, step):
            yield from _without_copies(sheet, block._replace(top=top, bottom=min(top + step - 1, block.bottom)))


def _without_copies(sheet: Any, block: Block) -> Iterator[Any]:
    """Calc compares formulas much more quickly than it spells them. Equal ones differ only in relative references."""
    last = block.top + SAMPLE_ROWS - 1
    if block.size < WORTH_COMPARING or last >= block.bottom:
        yield _read(sheet, block)
        return
    sample = _read(sheet, block._replace(bottom=last))
    yield sample
    unread = [block._replace(top=last + 1)]
    if len({REFERENCE.sub("", "".join(row)) for row in sample[SAMPLE_ROWS // 2:]}) == 1:
        model = uno.createUnoStruct("com.sun.star.table.CellAddress")
        model.Row = last
        unread = _joined(_blocks(sheet.getCellRangeByPosition(*unread[0]).queryColumnDifferences(model)))
    for each in unread:
        yield _read(sheet, each)


def _read(sheet: Any, block: Block) -> Any:
    return sheet.getCellRangeByPosition(*block).getFormulaArray()


def _blocks(ranges: Any) -> list[Block]:
    return [Block(each.StartColumn, each.StartRow, each.EndColumn, each.EndRow) for each in ranges.getRangeAddresses()]


def _joined(blocks: list[Block]) -> list[Block]:
    """Blocks in the same columns become one where few cells lie between them."""
    joined: list[Block] = []
    for block in sorted(blocks, key=lambda each: (each.left, each.right, each.top)):
        above = joined[-1] if joined and (joined[-1].left, joined[-1].right) == (block.left, block.right) else None
        if above and (block.top - above.bottom - 1) * (block.right - block.left + 1) <= CELLS_PER_CALL:
            joined[-1] = above._replace(bottom=block.bottom)
        else:
            joined.append(block)
    return joined
