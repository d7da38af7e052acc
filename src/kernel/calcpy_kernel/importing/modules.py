"""Imports: the document's own modules, and adjustments to libraries that would otherwise open a window."""
from __future__ import annotations

import ast
import linecache
import os
import sys
from _thread import allocate_lock, start_new_thread
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

from ..syntax import live_code
from . import call_arguments

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

sources: dict[str, str] = {}
after_import: dict[str, Callable[[Any], None]] = {}
# Each is told of a document's module before that runs.
on_load: list[Callable[[ModuleType], None]] = []
# What a document's module finds defined, as a cell does.
predefined: dict[str, object] = {}
# Modules that were imported ahead, and that `xl` has not needed since.
unused: set[str] = set()
_preloading = allocate_lock()
_has_preloaded = False
# The modules that have been imported from the workbook's folder.
beside: set[str] = set()
may_be_beside: Callable[[str], bool] = lambda name: False  # noqa: E731
_folder = ""
_installed = tuple(os.path.join(way(each), "") for each in sys.path if each for way in (os.path.realpath, str))


def is_users(module_name: object) -> bool:
    return module_name == "__main__" or module_name in sources or module_name in beside


def may_be_users(module_name: str) -> bool:
    return is_users(module_name) or may_be_beside(module_name)


def users() -> set[str]:
    """The names of the user's modules that a run has now."""
    return (sources.keys() | beside) & sys.modules.keys()


def is_installed(path: str) -> bool:
    return os.path.join(path, "").startswith(_installed)


def is_beside(path: str) -> bool:
    return bool(_folder) and os.path.realpath(path).startswith(_folder)


def remember_lines(filename: str, text: str) -> None:
    """Lets tracebacks and `inspect` show code that has no file."""
    linecache.cache[filename] = (len(text), None, text.splitlines(True), filename)


def forget_lines(filename: str) -> None:
    linecache.cache.pop(filename, None)


def define(texts: dict[str, str]) -> None:
    for name in [*sources, *texts]:
        if sources.get(name) != texts.get(name):
            sys.modules.pop(name, None)
    sources.clear()
    sources.update(texts)


def move_to(folder: str) -> None:
    global _folder
    _folder = os.path.join(os.path.realpath(folder), "")
    if os.path.isdir(folder):
        os.chdir(folder)


def elsewhere(function: Callable[..., Any]) -> Callable[..., Any]:
    """For what would look in the working folder unasked. That is the workbook's, where a stranger's files may lie."""
    def moved(*args: Any, **options: Any) -> Any:
        try:
            here = os.getcwd()
        except OSError:
            return function(*args, **options)
        os.chdir(os.path.dirname(os.path.dirname(os.path.dirname(__file__))))
        try:
            return function(*args, **options)
        finally:
            os.chdir(here)

    return moved


def preload(names: list[str]) -> None:
    global _has_preloaded

    def load() -> None:
        try:
            for name in names:
                __import__(name)
        except Exception:
            pass  # The cell that needs it will say what is wrong.
        finally:
            _preloading.release()

    names = [name for name in names if name not in sys.modules]
    if names and _preloading.acquire(False):
        unused.update(names)
        _has_preloaded = True
        start_new_thread(load, ())


def is_preloading() -> bool:
    return _preloading.locked()


def await_preload() -> bool:
    """A cell could fork, or find half a library. True if anything was imported ahead since the last time."""
    global _has_preloaded
    with _preloading:
        had, _has_preloaded = _has_preloaded, False
    return had


class Finder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in sources:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        spec: Any = PathFinder.find_spec(name, path) if name in after_import else None
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_adjust(module: ModuleType) -> None:
                execute(module)
                after_import[name](module)

            spec.loader.exec_module = execute_and_adjust
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        filename = f"<module {module.__name__}>"
        remember_lines(filename, sources[module.__name__])
        vars(module).update(predefined)
        for tell in on_load:
            tell(module)
        tree = ast.parse(sources[module.__name__], filename)
        live_code.defer_sources(tree, filename)
        exec(call_arguments.compile_module(tree, filename), vars(module))
