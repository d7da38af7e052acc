"""What one run takes from other cells, and what it leaves them."""
from __future__ import annotations

import re
from functools import partial

from ..base.errors import Abandoned
from ..importing import audit, run_files, stamps
from ..importing.neighbours import PREFIX, Neighbour, neighbours
from ..state import ambient, attributes, sharing
from ..state.bindings import Binding, Bindings, is_inert
from ..syntax.private import is_hidden
from .run_outside import RunOutside, fingerprints

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType, ModuleType
    from typing import Any, Callable, Container

    from ..state.objects import Objects

MISSING = object()
# Owns the state of a neighbouring module as its import left it.
NO_CELL = 0
MAX_NAMES_IN_TEXT = 1000
_as_imported: dict[str, Binding] = {}


class Run:
    def __init__(self, request: dict[str, Any], bindings: Bindings, namespace: dict[str, Any],
                 ask: Callable[[dict[str, Any]], Any]) -> None:
        self._request, self._bindings, self._namespace, self._ask = request, bindings, namespace, ask
        self._objects: Objects | None = None
        self._named: dict[str, Binding] = {}
        self._given: dict[str, Any] = {}
        # Offered, and an input only if it turns out to be used.
        self._ambient: dict[str, tuple[Binding, int]] = {}
        # The neighbouring modules that it has as their imports left them, and those that it has executed itself.
        self._modules: dict[str, Binding] = {}
        self._executed: list[str] = []
        # The names that it has used and that the engine may not expect.
        self._used: list[str] = []
        self._sought: set[str] = set()
        self._has_begun = False
        # The cell whose state each of its variables is in.
        self._providers: dict[str, int] = {}
        self.outside = RunOutside(request, ask, self._take_state, self.seek)
        self._attributes = attributes.Watch(namespace, self._take_offered)

    @property
    def objects(self) -> Objects:
        if not self._objects:
            from ..state.objects import Objects

            self._objects = Objects(self._bindings, self._request["cell"])
        return self._objects

    def begin(self, code: list[CodeType], without: Container[str] = ()) -> None:
        inputs = [each for each in self._request.get("inputs", ()) if each[0] not in without]
        by_handle = self._bindings.by_handle
        self._ambient = {name: (by_handle[handle], cell) for name, handle, cell in inputs if name[0] == "~"}
        given = {name: binding.value for name, (binding, _) in self._ambient.items()}
        attributes.enter(given)
        ambient.enter(given)
        self._has_begun = True
        audit.begin()
        neighbours.take, neighbours.on_executed = self._take_module, self._module_executed
        self._bind([each for each in inputs if each[0][0] != "~"])
        self._attributes.add(code)

    def take(self, handle: int, cell: int) -> Any:
        binding = self._bindings.by_handle[handle]
        run_files.take(binding.value, cell)
        if binding.states or binding.has_lost_states:
            self.objects.take(binding, cell)
            for name, each in list(neighbours.loaded.items()):
                if self.objects.holds(each.module):
                    neighbours.use(name.partition(".")[0])
            if binding.states[cell].holds_code:
                self._attributes.add(binding.states[cell].code)
        return binding.value

    def _take_offered(self, name: str) -> Any:
        binding, cell = self._ambient.get(name, (None, NO_CELL))
        return self.take(binding.handle, cell) if binding else None

    def _take_state(self, name: str) -> Any:
        if name not in self._sought:
            self._sought.add(name)
            self._used.append(name)
        return self._take_offered(name)

    def seek_in(self, text: str) -> None:
        """A library may be about to look these names up, as pandas does for a query.

        It may have copied the namespace already, so the run starts again if any of them is a variable.
        """
        self.seek(re.findall(r"[^\W\d]\w*", text.replace("__pd_eval_local_", " ")[:100_000]), True)

    def seek(self, names: list[str], too_late: bool = False) -> None:
        new = [name for name in dict.fromkeys(names)
               if not (name in self._sought or name in self._given or name in self._namespace or is_hidden(name))]
        bound_somewhere = [name for name in new if name in self._bindings.names]
        self._sought.update(new)
        self._used += [name for name in new if name not in bound_somewhere][:MAX_NAMES_IN_TEXT - len(self._used)]
        if bound_somewhere:
            self._bind(self._ask({"ask": "names", "names": bound_somewhere, "tooLate": too_late})["inputs"])

    def _bind(self, inputs: list[Any]) -> None:
        for name, handle, cell in inputs:
            self._given[name] = self._namespace[name] = self.take(handle, cell)
            self._named[name], self._providers[name] = self._bindings.by_handle[handle], cell

    def _take_module(self, name: str, neighbour: Neighbour) -> bool:
        binding, cell = self._ambient.get(PREFIX + name) or (_as_imported.get(name), NO_CELL)
        if binding and binding.value is not neighbour.module:
            binding, cell = _as_imported.get(name), NO_CELL
        self._used.append(PREFIX + name)
        is_in_use = self.objects.holds(neighbour.module)
        if not binding or (cell == NO_CELL and not is_in_use and (neighbour.is_outdated or not binding.states)):
            return False
        if not is_in_use or cell != NO_CELL:
            self.objects.take(binding, cell)
        if cell == NO_CELL and binding in self.objects.inputs:
            self._modules[name] = binding
        self._attributes.add(binding.states[cell].code if cell in binding.states else ())
        return True

    def _module_executed(self, name: str, module: ModuleType) -> None:
        self._used.append(PREFIX + name)
        self._executed.append(name)
        if name in _as_imported:
            self._bindings.discard(_as_imported[name])
        self._modules[name] = _as_imported[name] = self._bindings.add(NO_CELL, module)
        self.objects.take_new(_as_imported[name], NO_CELL)
        self._attributes.add(_as_imported[name].states[NO_CELL].code)

    def compare(self, reply: dict[str, Any]) -> None:
        """In place of a run. See `CompareRun` in `src/notebook/protocol.ts`."""
        states = [name for name in self._request["names"] if name in self._ambient]
        for name in states:
            self._take_offered(name)
        of_tables = self.outside.table_fingerprints(self._request["tables"], self._given)
        self._ask({"ask": "compare"})
        reply["fingerprints"] = fingerprints(self._inputs([*self._named, *states]), self._request["files"]) + of_tables

    def _inputs(self, names: list[str]) -> dict[str, tuple[Binding, int] | None]:
        return {name: (self._named[name], self._providers[name]) if name in self._named else self._ambient.get(name)
                for name in names}

    def report(self, base: dict[str, Any], local: Any, value: Any, reply: dict[str, Any]) -> None:
        """`local` are names that belong to the cell."""
        self.outside.overlook_bookkeeping(self._snapshots)
        tables = self.outside.table_sources(self._given)
        states, objects = self.outside.end(reply)
        if "replaces" in self._request and ("wrote" in reply or "failure" not in reply):
            self._bindings.drop(self._request["cell"])
        made = self._report_variables(base, local, value, states, objects, reply)
        self.outside.report_losses(made, reply)
        if "wrote" in reply and "keep" in self._request:
            self._report_write(tables, reply)

    def _snapshots(self) -> list[Any]:
        inputs = self._objects.inputs if self._objects else {}
        return [binding.states[cell] for binding, cell in inputs.items() if cell in binding.states]

    def _report_write(self, tables: list[dict[str, Any]], reply: dict[str, Any]) -> None:
        """See `src/notebook/outside/last-write.ts`."""
        cell, by_handle = self._request["cell"], self._bindings.by_handle
        changed = {handle for handle, _ in reply.get("mutated", ())}
        states = ["~process", *(name for name in self._used if name[0] == "~" and self.outside.is_input(name))]
        inputs = {name: None if each and each[0].handle in changed else each
                  for name, each in self._inputs([*self._named, *states]).items()}
        files, databases = reply.get("files", []), {each["place"] for each in reply["places"]}
        for file in files:
            # What other programs add to the tables that it writes is no reason to repeat the write.
            file["reads"] &= file["writes"] != "database" or any(each.get("path") == file["path"] for each in tables)
        read = [file for file in files if file["reads"] and not file["writes"] and file["path"] not in databases]
        reply["fingerprints"] = fingerprints(inputs, read) + self.outside.table_fingerprints(tables, self._given)
        reply["tables"] = tables
        reply["overtaken"] = [file["path"] for file in read
                              if file["aspect"] == "contents" and stamps.of_contents(file["path"]) != file["before"]]
        taken = [state.records.keys() for name, binding in self._named.items()
                 if (state := binding.states.get(self._providers[name]))]
        made = [by_handle[handle] for _, handle, _ in reply.get("bound", ())]
        reply["borrowed"] = [*changed, *(each.handle for each in made if cell in each.states and not all(
            keys.isdisjoint(each.states[cell].records) for keys in taken))]

    def _report_variables(self, base: dict[str, Any], local: Any, value: Any, states: dict[str, Any],
                          objects: dict[str, Any], reply: dict[str, Any]) -> dict[str, Binding]:
        """`states` and `objects` are passed on besides its variables. Gives the bindings of the states."""
        request, bindings = self._request, self._bindings
        files = run_files.end(request["cell"] if "keep" in request else None, "failure" in reply)
        bound = {**ambient.leave(self._used), **states} if self._has_begun else {}
        set_attributes = self._attributes.end(self._used, reply.get("failure", {}).get("missingName"))
        if files:
            reply["files"] = files
        if self._used:
            reply["used"] = self._used
        if request["run"] == "compare":
            if self._objects:
                self._objects.report_losses(reply)
            return {}
        keeps = "keep" in request
        # What the import itself has set is lost with this run, so the next has to import again.
        for name in self._executed if bound else ():
            forget = partial(neighbours.forget, name.partition(".")[0])
            bindings.on_drop(request["cell"], forget) if keeps else forget()
        if not (bound or set_attributes or keeps or self._objects or "bindsUnseen" in request
                or (self._given and "binds" in request)):
            return {}
        variables = self._variables(base, local)
        if keeps and "failure" in reply:
            reply["unbound"], variables = list(variables), {}
        elif keeps and request.get("keepResult"):
            variables[f"@{request['cell']}"] = value
        variables.update(set_attributes, **objects)
        may_hold = not all(map(is_inert, variables.values()))
        if self._objects:
            self._objects.find_changes(may_hold)
        for name, binding in self._modules.items():
            if self.objects.is_changed(binding) or (keeps and may_hold):
                variables[PREFIX + name] = binding.value
        by_object = {id(each): each for each in variables.values()}
        made = {key: bindings.add(request["cell"], each) for key, each in by_object.items()} if keeps else {}
        if self._objects or (keeps and may_hold):
            assigned_into = [self._named[name] for name in request.get("assignsInto", ()) if name in self._named]
            self.objects.finish(list(made.values()), assigned_into, keeps, self._visible, reply)
            if request["run"] == "resume":
                reply.pop("related", None)  # Rebuilding one of those would close the streams, at each new value.
        reply["bound"] = [[name, *made[id(each)].described(request["cell"])] if keeps else [name, 0, False]
                          for name, each in variables.items()]
        passed = {name: bindings.add(request["cell"], each) for name, each in bound.items()} if keeps else {}
        reply["bound"] += [[name, passed[name].handle if keeps else 0, False] for name in bound]
        if keeps:
            changed = [bindings.by_handle[handle] for handle, _ in reply.get("mutated", ())]
            inputs = self._objects.inputs if self._objects else {}
            sharing.report([*made.values(), *changed], inputs, request["cell"], reply)
        bindings.names.update(variables if keeps else ())
        reply["deleted"] = [name for name in self._given if name not in self._namespace]
        return passed

    def _variables(self, base: dict[str, Any], local: Any) -> dict[str, Any]:
        given, binds = self._given, self._request.get("binds", ())
        return {
            name: each for name, each in self._namespace.items()
            if isinstance(name, str) and not is_hidden(name) and name not in local
            and (each is not given.get(name, base.get(name, MISSING)) or (name in binds and name not in given))
        }

    def _visible(self, handles: list[int]) -> list[list[int]]:
        try:
            return self._ask({"ask": "states", "handles": handles})["states"]
        except Abandoned:
            return []
