"""Finds modules in the workbook's folder, but only for the workbook's own code: a library's optional import must not
run a stranger's file that happens to lie there.

Worker processes are sent this file's text, so it imports nothing of CalcPy's.
"""
from __future__ import annotations

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder


def is_own_import(folder: str, names: set[str]) -> bool:
    """Whether the import under way is in a cell, or in one of the workbook's modules, whose names are `names`."""
    frame = sys._getframe(1)
    while frame and (frame.f_code.co_filename.startswith("<frozen importlib") or frame.f_code.co_name == "find_spec"
                     or frame.f_globals.get("__name__") == "importlib"):
        frame = frame.f_back
    if not frame:
        return False
    file = frame.f_code.co_filename
    top = os.path.splitext(os.path.relpath(file, folder).split(os.sep)[0])[0] if file.startswith(folder) else ""
    return file.startswith(("<cell ", "<module ")) or top in names or frame.f_globals.get("__name__") == "__main__"


class FolderFinder:
    """It comes last, so that a file beside the workbook never shadows an installed module."""

    def __init__(self, folder: str, names: set[str]) -> None:
        self.folder, self.names = folder, names

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if path is not None or not self.folder or not (name in self.names or is_own_import(self.folder, self.names)):
            return None
        finder = sys.path_importer_cache.get(self.folder)
        if finder:
            finder.invalidate_caches()  # type: ignore[attr-defined]
        spec = PathFinder.find_spec(name, [self.folder])
        if spec:
            self.names.add(name)
        return spec
