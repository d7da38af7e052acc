"""Which installed packages are behind a module. Quicker than `importlib.metadata`, which cannot tell in Python 3.9."""
from __future__ import annotations

import os
import re
import sys
import time
from functools import lru_cache

METADATA_FOLDER = re.compile(r"(.+?)-(\d[^-]*)(?:-.*)?\.(?:dist|egg)-info")
SEARCH_SECONDS = 1
# Linux distributions take what a package needs out of its metadata. Compiled code breaks with the wrong one of these.
FOUNDATIONS = ["numpy", "scipy", "pandas", "matplotlib"]
# Such a dependency may not exist where the workbook goes next.
NOT_EVERYWHERE = re.compile(r"\b(extra|os_name|\w*platform\w*)\b")


def behind(module: str) -> list[str]:
    """`name==version` for the package that has the module, and then for the loaded ones that it depends on."""
    installed = _installed()
    names = _provider(module, installed)
    for name in names:
        for needed in [*_needs(installed[name][1]), *FOUNDATIONS]:
            if needed in installed and needed not in names and _modules(installed[needed][1]) & sys.modules.keys():
                names.append(needed)
    return [f"{name}=={_running_version(*installed[name])}" for name in names]


def _provider(module: str, installed: dict[str, tuple[str, str]]) -> list[str]:
    """One or none. Like names come first, since a slow disk may not allow for reading hundreds of lists of files."""
    like, deadline = _canonical(module), time.monotonic() + SEARCH_SECONDS
    for name in sorted(installed, key=lambda name: (name != like, like[-4:] not in name)):
        if module in _modules(installed[name][1]):
            return [name]
        if time.monotonic() > deadline:
            break
    return []


def _installed() -> dict[str, tuple[str, str]]:
    """The version and the metadata folder of each."""
    found: dict[str, tuple[str, str]] = {}
    for place in [each for each in sys.path if os.path.isdir(each) and os.access(each, os.R_OK)]:
        for match in filter(None, map(METADATA_FOLDER.fullmatch, sorted(os.listdir(place)))):
            found.setdefault(_canonical(match[1]), (match[2], os.path.join(place, match[0])))
    return found


def _running_version(version: str, folder: str) -> str:
    """After an upgrade behind this process's back, cells still run with what it had loaded."""
    if os.stat(folder).st_mtime > float(os.environ.get("CALCPY_STARTED", "inf")):
        loaded = (getattr(sys.modules.get(name), "__dict__", {}).get("__version__") for name in _modules(folder))
        version = next((each for each in loaded if isinstance(each, str)), version)
    return version.partition("+")[0]


@lru_cache(maxsize=None)
def _modules(folder: str) -> frozenset[str]:
    paths = _read(folder, "top_level.txt").split() or re.findall(r"(?m)^\w+(?=[/.])", _read(folder, "RECORD"))
    return frozenset(paths or [os.path.basename(folder).partition("-")[0]]) - {"__pycache__"}


@lru_cache(maxsize=None)
def _needs(folder: str) -> list[str]:
    lines = re.findall(r"(?m)^Requires-Dist: *(.*)", _read(folder, "METADATA") or _read(folder, "PKG-INFO"))
    lines += ("\n" + _read(folder, "requires.txt")).partition("\n[")[0].splitlines()
    return [_canonical(line) for line in lines if not NOT_EVERYWHERE.search(line.partition(";")[2])]


def _canonical(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def _read(folder: str, name: str) -> str:
    try:
        with open(os.path.join(folder, name), encoding="utf-8", errors="replace") as file:
            return file.read()
    except OSError:
        return ""
