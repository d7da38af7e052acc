"""Puts together the ways in which a run's files are seen, and passes files on with the objects that may hold them.

An open file, a lazy frame or a library's handle uses its file in a later cell, which names no path.
"""
from __future__ import annotations

import io
import sys
from itertools import islice

from . import audit, call_arguments, imports, inquiries, mentions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NATIVE_LIBRARIES = {"polars", *(f"pyarrow.{each}" for each in "parquet feather csv json orc dataset".split())}
# Packages and types whose values have their data in memory.
IN_MEMORY = {"builtins", "numpy", "datetime", "decimal", "pathlib", "DataFrame", "Series", "Index", "Table"}
MAX_ITEMS = 20

# For each cell, the files that its objects may hold, and whether they may read them.
_held: dict[int, dict[str, bool]] = {}
_taken_from: set[int] = set()
_adjusted: set[str] = set()


def install() -> None:
    mentions.install()
    inquiries.install()
    imports.imported.append(_imported)
    if "pathlib" in sys.modules:
        _imported("pathlib")


def _imported(name: str) -> None:
    if not (name in NATIVE_LIBRARIES or name in ("pathlib", "numba")) or name in _adjusted:
        return
    module = sys.modules.get(name)
    if not module or getattr(module.__spec__, "_initializing", False):
        return
    _adjusted.add(name)
    if name == "pathlib":
        inquiries.adjust_pathlib(module)
    elif name == "numba":
        call_arguments.adjust_numba(__import__("numba.extending").extending, module.types)
    else:
        from . import native_libraries

        native_libraries.adjust(module)


def take(value: Any, cell: int) -> None:
    """The run has been given a value that comes from that cell."""
    if isinstance(value, (io.TextIOWrapper, io.BufferedReader, io.BufferedRandom, io.FileIO)):
        try:
            if value.readable():
                audit.note_read(value.name)
        except (ValueError, AttributeError):
            pass  # It is closed, or no file.
    if cell not in _held or cell in _taken_from or not _may_hold_files(value):
        return
    _taken_from.add(cell)
    for path, may_read in _held[cell].items():
        use = audit.note_mention(path) if may_read else audit.use_of(path)
        if use and not may_read:
            use.is_writable = True


def _may_hold_files(value: Any, depth: int = 2) -> bool:
    kind = type(value)
    if kind in (list, tuple, set, dict):
        items = islice(value.values() if kind is dict else value, MAX_ITEMS)
        return depth > 0 and any(_may_hold_files(each, depth - 1) for each in items)
    if kind.__name__ in ("generator", "memmap") or (kind.__name__ == "function" and value.__closure__):
        return True
    return str(kind.__module__).partition(".")[0] not in IN_MEMORY and kind.__name__ not in IN_MEMORY


def end(cell: int | None, has_failed: bool) -> list[dict[str, Any]]:
    """The run's uses of files, for the engine. `cell` is None if the run leaves no variables."""
    inquiries.count_all(False)
    audit.begin()
    try:
        mentions.end(has_failed)
    finally:
        audit.pause()
    uses = audit.end()
    _taken_from.clear()
    if cell is not None:
        _held[cell] = {use.path: use.is_read_later for use in uses if use.is_read_later or use.is_writable}
        if not _held[cell]:
            del _held[cell]
    return audit.described(uses) if uses else []
