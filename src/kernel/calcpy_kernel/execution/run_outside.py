"""Connects a run with what it does outside its variables (see `outside/visit.py`)."""
from __future__ import annotations

import sys

from ..base.errors import CalcError
from ..importing import audit
from ..outside import visit
from ..outside.visit import Visit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

    from ..state.bindings import Binding


class RunOutside:
    def __init__(self, request: dict[str, Any], ask: Callable[[dict[str, Any]], Any],
                 take_state: Callable[[str], Any], seek: Callable[[list[str]], None]) -> None:
        self._request, self._ask, self._take_state, self.seek = request, ask, take_state, seek
        self._visit: Visit | None = None

    def begin(self, guard: Callable[..., Any]) -> None:
        if self._request["run"] in ("cell", "resume", "module", "compare"):
            visit.running = self._visit = Visit(self, guard, "keep" in self._request)

    def library_state(self, name: str) -> Any:
        value = self._take_state(name)
        if name in self._request.get("unready", ()):
            # The engine ends the run if the state is still to be made. Otherwise it is gone, and the engine says why.
            self._ask({"ask": "names", "names": [name], "tooLate": False})
            raise CalcError("The database is not as the cells above should have left it")
        return value

    def ask_to_write(self, what: str) -> None:
        answer = self._ask({"ask": "write", "what": what, "read": [path for path, _ in audit.reads()]})
        if "error" in answer:
            raise CalcError(answer["message"], answer["error"])

    def overlook_bookkeeping(self, snapshots: Callable[[], list[Any]]) -> None:
        """`snapshots` gives those of the run's inputs. See `bookkeeping.py`."""
        if self._visit and (self._visit.senders or f"{__package__}.bookkeeping" in sys.modules):
            from . import bookkeeping

            bookkeeping.overlook(self._visit, snapshots())

    def table_sources(self, variables: dict[str, Any]) -> list[dict[str, Any]]:
        """For a run that has written. `variables` are those that it has been given."""
        if not (self._visit and self._visit.wrote and self._visit.tables_read):
            return []
        from ..outside.read_tables import sources_of

        # What it has found in a database in memory can no longer be seen once it has changed that.
        changed = [getattr(each, "name", "") for each in self._visit.changed]
        return [source for source in sources_of(self._visit, variables)
                if "path" in source or source["name"] not in changed]

    def table_fingerprints(self, sources: list[dict[str, Any]], variables: dict[str, Any]) -> list[list[str]]:
        if not sources:
            return []
        from ..outside.read_tables import fingerprint

        return [[source["name"], fingerprint(source, variables, visit.running)] for source in sources]

    def end(self, reply: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The states that the run passes on: those that are CalcPy's own values, and those that are the user's."""
        visit.running = None
        return self._visit.end(reply) if self._visit else ({}, {})

    def report_losses(self, made: dict[str, Binding], reply: dict[str, Any]) -> None:
        """`made` has the bindings of the states that it passes on."""
        for binding in made.values():
            if hasattr(binding.value, "known_as"):
                binding.value.known_as = [binding.handle, self._request["cell"]]
        lost = [each.known_as for each in self._visit.lost if each.known_as] if self._visit else []
        if lost:
            reply["lost"] = [*reply.get("lost", ()), *lost]

    def is_input(self, name: str) -> bool:
        """Whether a write depends on the state of this name, which the run has used."""
        return not name.startswith(("~database", "~rows")) or bool(self._visit and name in self._visit.inputs)


def fingerprints(inputs: dict[str, tuple[Binding, int] | None], files: list[dict[str, Any]]) -> list[list[str]]:
    """`inputs` has each binding with the cell whose state it is in, or None where there is nothing to compare."""
    from . import fingerprints as digests

    def of_input(binding: Binding, cell: int) -> str:
        # The rows of a filled column have the same inputs, which may be large.
        state: Any = binding.states.get(cell)
        known = vars(state).setdefault("fingerprints", {}) if state else {}
        if binding.handle not in known:
            known[binding.handle] = digests.of_value(binding.value)
        return known[binding.handle]

    return [[name, of_input(*each) if each else ""] for name, each in inputs.items()] + [
        [f"{file['aspect']} of {file['path']}", digests.of_file(file["path"], file["aspect"])] for file in files]
