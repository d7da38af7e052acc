"""Puts the hooks of this package into each library as it is imported."""
from __future__ import annotations

import sys
from importlib import import_module

from ..importing import imports, modules
from . import network

# For a library's module: the module of this package that adjusts it, and the function there.
ADJUSTERS = {
    "socket": ("network", "adjust_socket"),
    "ssl": ("network", "adjust_ssl"),
    "sqlite3.dbapi2": ("sqlite", "adjust"),
    "duckdb": ("duck", "adjust"),
    "sqlalchemy.util": ("alchemy", "adjust"),
    "polars": ("callers", "adjust_polars"),
}
_seen: set[str] = set()


def install() -> None:
    network.watch_programs()
    for name in ADJUSTERS:
        _imported(name)
    imports.imported.append(_imported)


def _imported(name: str) -> None:
    module = sys.modules.get(name)
    if name in _seen or not module or getattr(getattr(module, "__spec__", None), "_initializing", False):
        return
    members = getattr(module, "__dict__", {})
    is_driver = "apilevel" in members and "connect" in members and "sqlite3" not in name and "duckdb" not in name
    if (name in ADJUSTERS or is_driver) and not modules.is_users(name):
        _seen.add(name)
        ours, function = ADJUSTERS.get(name, ("servers", "adjust"))
        try:
            getattr(import_module(f".{ours}", __package__), function)(module)
        except AttributeError:
            pass  # It is some other package of that name, and its import must still work.
