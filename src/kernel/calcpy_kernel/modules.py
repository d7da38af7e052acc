"""Imports: the document's own modules, and adjustments to libraries that would otherwise open a window."""
from __future__ import annotations

import linecache
import sys
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

sources: dict[str, str] = {}
after_import: dict[str, Callable[[Any], None]] = {}
# Each is told of a document's module before that runs.
on_load: list[Callable[[ModuleType], None]] = []
# What a document's module finds defined, as a cell does.
predefined: dict[str, object] = {}


def is_users(module_name: object) -> bool:
    return module_name == "__main__" or module_name in sources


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
        exec(compile(sources[module.__name__], filename, "exec", dont_inherit=True), vars(module))
