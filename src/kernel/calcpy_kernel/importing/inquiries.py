"""Sees the user's code ask about a file, as with `os.path.exists` or `Path.stat`. Python has no audit event for that.

A library's own inquiries do not count: most are about its own files, and it has been given the user's by a mention.
"""
from __future__ import annotations

import os
import sys

from . import audit, modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

OF_PRESENCE = ("exists", "lexists", "isfile", "isdir", "access", "is_file", "is_dir")
OF_CONTENTS = ("stat", "lstat", "getsize", "getmtime", "getctime")
_counts_all = False


class Inquiry:
    """Stands for a function of `os` or `os.path`. Like a built-in one, it becomes no method in a class."""

    def __init__(self, home: str, name: str, function: Callable[..., Any]) -> None:
        self.__module__, self.__wrapped__, self.__doc__ = home, function, function.__doc__
        self.__name__ = self.__qualname__ = name

    def __call__(self, *args: Any, **options: Any) -> Any:
        if args and options.get("dir_fd") is None:
            _note(self.__name__, args[0], _counts_all and self.__module__ == "os.path")
        return self.__wrapped__(*args, **options)

    def __reduce__(self) -> str:
        return self.__name__

    def __repr__(self) -> str:
        return repr(self.__wrapped__)


def install() -> None:
    for home, module in (("os", os), ("os.path", os.path)):
        for name in (*OF_PRESENCE, *OF_CONTENTS):
            if callable(vars(module).get(name)):
                function = vars(module)[name]
                inquiry = Inquiry(home, name, function)
                setattr(module, name, inquiry)
                for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks,
                             os.supports_effective_ids):
                    if function in able:
                        able.add(inquiry)


def adjust_pathlib(pathlib: Any) -> None:
    from functools import wraps

    def observed(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def inquire(self: Any, *args: Any, **options: Any) -> Any:
            _note(name, self, False)
            return method(self, *args, **options)

        inquire.__module__, inquire.__qualname__ = "pathlib", f"Path.{name}"
        return inquire

    for name in (*OF_PRESENCE, *OF_CONTENTS):
        if hasattr(pathlib.Path, name):
            setattr(pathlib.Path, name, observed(name, getattr(pathlib.Path, name)))


def count_all(counts: bool = True) -> None:
    """The user's code has handed one of these functions to a library, as in `column.map(os.path.exists)`."""
    global _counts_all
    _counts_all = counts


def _note(name: str, path: Any, from_anywhere: bool) -> None:
    caller = sys._getframe(1).f_back
    home = caller and caller.f_globals.get("__name__")
    if modules.is_users(home) or (from_anywhere and not str(home).startswith("calcpy_kernel")):
        # This is not what an earlier call was given the path for, so that mention stands.
        use = audit.use_of(path, "presence" if name in OF_PRESENCE else "contents")
        if use and use.writes != "replaces":
            use.reads = True
