"""For libraries whose SQL finds frames among the variables of the code that calls them."""
from __future__ import annotations

import sys
from functools import partial
from types import FrameType
from typing import Any, Callable

from . import sql
from .patching import replace
from .visit import Visit, current

CALL = "_calcpy_call"
_make_call = compile(f"{CALL}()", __file__, "eval")


class Caller:
    def __init__(self, frame: FrameType | None) -> None:
        self._globals = frame.f_globals if frame else {}
        self._frame = frame
        self._found: dict[str, Any] = {}

    def find(self, visit: Visit, names: tuple[str, ...]) -> tuple[Any, ...]:
        """The values of those names that are its variables. They are fetched from the cells above if need be."""
        own = self._locals() if names else {}
        if names and self._globals is vars(sys.modules["__main__"]):
            visit.seek([name for name in names if name.isidentifier() and name not in own])
        found = {name: own[name] if name in own else self._globals[name]
                 for name in names if name in own or name in self._globals}
        self._found.update(found)
        return tuple(found.values())

    def reduced(self) -> Caller:
        """For a later call, which sees only the variables that have been found."""
        later = Caller(None)
        later._found = self._found
        return later

    def call(self, work: Callable[[], Any]) -> Any:
        """Calls it from a frame with the caller's variables. It must add no frame of its own: `partial` does not."""
        return eval(_make_call, self._globals, {**self._locals(), CALL: work})

    def _locals(self) -> dict[str, Any]:
        if not self._frame:
            return self._found
        own = self._frame.f_locals
        return {} if own is self._globals else own


def adjust_polars(polars: Any) -> None:
    def finding(original: Any) -> Any:
        def query(query: str, **options: Any) -> Any:
            visit, caller = current(), Caller(sys._getframe(1))
            if visit and isinstance(query, str):
                caller.find(visit, sql.sources(query))
            return caller.call(partial(original, query, **options))

        return query

    replace(polars, "sql", finding)
