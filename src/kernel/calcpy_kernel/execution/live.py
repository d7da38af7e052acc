"""Cells with streams. With each new value such a cell *resumes*: it runs again from its first `calc.stream`."""
from __future__ import annotations

import sys
from types import CellType, FunctionType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

    from ..state.bindings import Bindings
    from .program import Program
    from .pumps import Pump

# After that, the cell shows #N/A and lets other cells run.
FIRST_VALUE_SECONDS = 0.02
ABSENT = object()


class LiveCell:
    def __init__(self) -> None:
        self.pumps: dict[tuple[str, int], Pump] = {}
        # How often the run has passed each `calc.stream`.
        self.passes: dict[str, int] = {}
        # The cells' common namespace is emptied for each run, and the sources go on meanwhile. So they have their own.
        self.namespace: dict[str, Any] = {}
        # What other cells have given it, and what it has handed on. Neither is news.
        self._taken: dict[str, Any] = {}
        self._handed_on: dict[str, Any] = {}
        self._before_streams: dict[str, Any] | None = None
        self._handles: dict[str, int] = {}

    @property
    def skips_opening(self) -> bool:
        return self._before_streams is not None

    def run(self, program: Program, common: dict[str, Any], execute: Callable[..., Any]) -> Any:
        own, copies, known = self.namespace, {}, {**self._taken, **self._handed_on}
        for name, value in common.items():
            if not (type(value) is FunctionType and name in own):
                own[name] = self._with_own_globals(value, common, copies)
            known[name] = own[name]
        self._taken = self._taken or dict(known)
        for name in program.binds_again if self._before_streams is not None else ():
            before = (self._before_streams or {}).get(name, ABSENT)
            own.pop(name, None) if before is ABSENT else own.update({name: before})

        def opened() -> None:
            self._before_streams = None if self.passes else dict(own)

        try:
            return execute(own, None if self.skips_opening else opened)
        finally:
            for name in common.keys() - own.keys():
                del common[name]
            common.update({name: each for name, each in [*own.items()] if each is not known.get(name, ABSENT)})

    def _with_own_globals(self, value: Any, common: dict[str, Any], copies: dict[int, Any]) -> Any:
        if type(value) is not FunctionType or id(value) in copies:
            return copies.get(id(value), value)
        copies[id(value)] = value

        def follow(cell: CellType) -> CellType:
            try:
                inner = self._with_own_globals(cell.cell_contents, common, copies)
            except ValueError:
                return cell
            return cell if inner is cell.cell_contents else CellType(inner)

        if value.__globals__ is common or hasattr(value, "__wrapped__"):
            home = self.namespace if value.__globals__ is common else value.__globals__
            closure = value.__closure__ and tuple(map(follow, value.__closure__))
            copy = copies[id(value)] = FunctionType(value.__code__, home, value.__name__, value.__defaults__, closure)
            copy.__kwdefaults__, copy.__annotations__ = value.__kwdefaults__, value.__annotations__
            vars(copy).update(vars(value))
        return copies[id(value)]

    def replace_bindings(self, cell: int, reply: dict[str, Any], bindings: Bindings) -> None:
        before = set(self._handles.values())
        self._handles.update({name: handle for name, handle, _ in reply.get("bound", ())})
        self._handed_on = {} if "failure" in reply else dict(self.namespace)
        for handle in before.difference(self._handles.values()):
            bindings.disown(cell, handle)


class LiveCells:
    def __init__(self, ask: Callable[[dict[str, Any]], Any], send: Callable[[dict[str, Any]], None]) -> None:
        self._ask, self._send = ask, send
        self._cells: dict[int, LiveCell] = {}
        self._running = 0

    def begin(self, cell: int, resumes: bool) -> LiveCell | None:
        self._running = cell
        if not resumes:
            self.close(cell)
        elif cell in self._cells:
            self._cells[cell].passes.clear()
        return self._cells.get(cell)

    def current(self) -> LiveCell:
        return self._cells.get(self._running) or self._cells.setdefault(self._running, LiveCell())

    def end(self) -> LiveCell | None:
        if self._running in self._cells and not self.current().pumps:
            self.close(self._running)
        return self._cells.get(self._running)

    def close(self, cell: int) -> None:
        for pump in self._cells.pop(cell).pumps.values() if cell in self._cells else ():
            pump.close()

    def is_open(self, place: str) -> bool:
        live = self.current()
        return (place, live.passes.get(place, 0)) in live.pumps

    def stream(self, source: Any, place: str) -> Any:
        caller, live, cell = sys._getframe(2), self.current(), self._running
        place = place or f"{caller.f_code.co_filename}:{caller.f_lasti}"
        key = place, live.passes.get(place, 0)
        live.passes[place] = key[1] + 1
        if key not in live.pumps:
            from .pumps import Pump

            pump = Pump(source, lambda: self._send({"news": cell}))
            follows = self._ask({"ask": "live"})["follows"]
            live.pumps[key] = pump
            pump.start(only_first=not follows)
            pump.has_news.wait(FIRST_VALUE_SECONDS) if follows else pump.join()
        return live.pumps[key].take()


def may_stream(program: Program, namespace: dict[str, Any]) -> bool:
    def streams(value: Any) -> bool:
        function = getattr(value, "__wrapped__", value) if type(value) is FunctionType else None
        return type(function) is FunctionType and "_is_open" in function.__code__.co_names

    return program.has_streams or any(map(streams, namespace.values()))
