"""Notices that a package has changed on disk since it was imported. Python would go on with the old one."""
from __future__ import annotations

import os
import sys
from os import stat  # As it is before `inquiries.py` wraps it.

from ..base.errors import CalcError
from . import imports, modules

INSTALL_FOLDERS = ("site-packages", "dist-packages")
_standard_library = (os.path.join(os.path.dirname(os.__file__), ""), os.path.join(sys.base_prefix, "DLLs", ""))
# CalcPy's own environments are a folder of packages, with any name. See `launch.ts`.
_target_folder = (os.environ["PYTHONPATH"],) if sys.flags.no_site and os.environ.get("PYTHONPATH") else ()

# By file: its package, and its stamp. An installer replaces whole packages, which changes the folder that holds them.
# So their main files are checked only after that. A package that is edited in place has all its files checked.
_installed: dict[str, tuple[str, object]] = {}
_folders: dict[str, object] = {}
_editable: dict[str, tuple[str, object]] = {}
_seen: set[str] = set()


def install() -> None:
    imports.imported.append(_imported)


def _stamp(path: str) -> object:
    try:
        status = stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _imported(name: str) -> None:
    file = None if name in _seen else getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    package = name.partition(".")[0]
    if type(file) is not str or package == "calcpy_kernel" or modules.is_users(name):
        return
    _seen.add(name)
    folder = os.path.dirname(file)
    folder = os.path.dirname(folder) if os.path.basename(file).startswith("__init__.") else folder
    if any(each in file for each in INSTALL_FOLDERS) or file.startswith(_target_folder):
        if name == package:
            _installed[file] = package, _stamp(file)
            _folders.setdefault(folder, None)
    elif not file.startswith(_standard_library):
        _editable[file] = package, _stamp(file)


def refuse_outdated() -> None:
    folders = {folder: _stamp(folder) for folder in [*_folders]}
    for file, (package, stamp) in [*_editable.items(), *(_installed.items() if folders != _folders else ())]:
        if _stamp(file) != stamp:
            raise CalcError(f"{package} has changed since Python imported it. Choose Python > Restart and Run All")
    _folders.update(folders)
