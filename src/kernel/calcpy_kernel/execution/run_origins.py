"""The origins (see `origins.py`) that one run takes from other cells and leaves them, worked out on demand."""
from __future__ import annotations

import sys

from ..convert.scalars import is_a
from ..state.bindings import is_inert

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..state.bindings import Binding, Bindings
    from ..state.origin_flow import OriginFlow
    from .program import Program


class RunOrigins:
    def __init__(self, request: dict[str, Any], program: Program, bindings: Bindings,
                 namespace: dict[str, Any]) -> None:
        self._request, self._program, self._bindings, self._namespace = request, program, bindings, namespace
        # The handle and the cell of each object that `xl` has given, by its reference.
        self.objects: dict[str, tuple[int, int]] = {}

    def has_labels(self, table: Any, caller: tuple[str, int] | None = None) -> bool | None:
        """`table` is the cell's result, or what `calc.table` was passed at the file and line of `caller`."""
        if not (is_a(table, "pandas", "DataFrame", "Series") or is_a(table, "pandas.io.formats.style", "Styler")):
            return None
        from ..state.origins import has_labels

        flow = self._follow()
        return has_labels(flow.passed_to_table(*caller) if caller else flow.result, table)

    def leave(self, reply: dict[str, Any]) -> None:
        """Notes the origins of what the run has bound or changed."""
        by_handle, cell = self._bindings.by_handle, self._request["cell"]
        changed = {handle for handle, _ in reply.get("mutated", ())}
        names = [(name, handle) for name, handle, _ in self._request.get("inputs", ()) if handle in changed]
        names += [(name, handle) for name, handle, _ in reply.get("bound", ())]
        left = [(name, by_handle[handle]) for name, handle in names
                if name[0] != "~" and handle in by_handle and not is_inert(by_handle[handle].value)]
        if not left or "pandas" not in sys.modules:
            return
        flow = self._follow()
        # Of two names for one object, the one that the code has used knows more.
        for name, binding in sorted(left, key=lambda each: each[0] in flow.cell.names):
            origin = flow.result if name[0] == "@" else flow.cell.get(name)
            if origin.kind != "function":
                binding.origins[cell] = origin

    def _follow(self) -> OriginFlow:
        from ..state.origin_flow import OriginFlow
        from ..state.origins import OTHER

        def origin_of(handle: int, cell: int) -> Any:
            binding: Binding | None = self._bindings.by_handle.get(handle)
            known = binding.origins if binding else {}
            return known.get(cell) or next(iter(known.values()), OTHER)

        request, program = self._request, self._program
        given = {name: origin_of(handle, cell) for name, handle, cell in request.get("inputs", ())}
        objects = {reference: origin_of(*state) for reference, state in self.objects.items()}
        args = [origin_of(each["handle"], each["cell"]) if isinstance(each, dict) and "handle" in each else OTHER
                for each in request["args"]]
        own = max(0, len(args) - program.hidden_arguments)
        objects.update((f"%{number}", each) for number, each in enumerate(args[own:], 1) if each != OTHER)
        if own:
            given["data"] = args[0]
        flow = OriginFlow(self._namespace, given, objects)
        try:
            if program.called is None:
                flow.follow_cell(request["code"])
            else:
                from .functions import find

                flow.follow_call(find(program.called, self._namespace), args)
        except Exception:
            pass  # Code that is nested too deeply, for one. The type of each index then decides alone.
        return flow
