"""Tells what a library does as it is imported from what a cell does. A library does it once, and not at each run."""
from __future__ import annotations

import sys
from _thread import get_ident

from . import modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

# Called before the outermost import of a library. What it returns is called afterwards.
around_library: list[Callable[[], Callable[[], None]]] = []
# Told the name of each module that has been imported.
imported: list[Callable[[str], None]] = []
# The threads that are importing a library.
in_library: set[int] = set()
_main_thread = get_ident()


def install() -> None:
    bootstrap: Any = sys.modules["_frozen_importlib"]
    find_and_load = bootstrap._find_and_load

    def observed(name: str, import_: Any) -> Any:
        thread = get_ident()
        is_outermost = thread not in in_library and name not in sys.modules and not modules.may_be_users(name)
        after = [each() for each in around_library] if is_outermost and thread == _main_thread else []
        if is_outermost:
            in_library.add(thread)
        try:
            # It would read a file `matplotlibrc`.
            module = (modules.elsewhere(find_and_load) if name == "matplotlib" else find_and_load)(name, import_)
            for tell in imported:
                tell(name)
            return module
        finally:
            for each in after:
                each()
            if is_outermost:
                in_library.discard(thread)

    # Python leaves frames with this name out of tracebacks and warnings.
    observed.__code__ = observed.__code__.replace(co_filename="<frozen importlib._bootstrap>")
    bootstrap._find_and_load = observed
