"""Runs one cell: lays out the namespace that it should see, executes it, and reports what it bound and changed."""
from __future__ import annotations

import builtins
import importlib
import os
import sys
from _thread import allocate_lock, get_ident, start_new_thread
from time import perf_counter, sleep
from types import ModuleType

from ..base import errors
from ..base.channel import Channel
from ..base.output import Output, no_input
from ..convert import plots, ranges, results
from ..convert.error_cells import refuse_errors
from ..importing import audit, modules, upgrades
from ..importing.neighbours import neighbours
from ..state import ambient
from ..state.bindings import Bindings
from ..syntax import callables, magics
from ..syntax.analysis import ARGUMENT_NAMES, DEFAULT_IMPORTS
from . import api, live
from .program import HIDDEN, Program, compiled, forget
from .run import MISSING, Run
from .run_origins import RunOrigins

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

    from ..convert.arguments import Converter
    from ..scripting.script import Script

# Held back from the cells, so that there is room to report that one has used up the memory. It is never touched.
RESERVE_BYTES = 16 << 20


class Runner:
    def __init__(self, channel: Channel) -> None:
        self.bindings = Bindings()
        self.last_results: dict[int, Any] = {}
        self._channel = channel
        self._asking = allocate_lock()
        self._interruptible = False
        self._interrupted = False
        self._runs = 0
        self._reserve = b""
        self._output = Output()
        self._run: Run | None = None
        self._origins: RunOrigins | None = None
        # Cells run as `__main__`, so that pickle and multiprocessing find their functions.
        main = ModuleType("__main__")
        self._launcher = sys.modules["__main__"]
        sys.modules["__main__"] = main
        self._namespace = vars(main)
        self.live = live.LiveCells(self._ask, channel.send)
        self._script: Script | None = None
        ask = self._ask_for_code
        calc = api.Calc(ask, self.live, self._has_labels)
        modules.predefined.update(xl=api.make_xl(ask), calc=calc, display=plots.display)
        self.base = {**self._namespace, "__builtins__": builtins, "__getattr__": self._attribute,
                     magics.TIMER: magics.Timer(), **modules.predefined}
        sys.modules["excel"] = api.excel_module(self.base["xl"])
        builtins.input = no_input

    def interrupt(self, number: int, frame: Any) -> None:
        """Only user code is interrupted: a frame cut in half would end the protocol, and half an import a package."""
        self._interrupted = not self._interruptible
        if self._interruptible and _is_importing(frame):
            start_new_thread(self._interrupt_later, (number, self._runs))
        elif self._interruptible:
            raise KeyboardInterrupt

    def _interrupt_later(self, number: int, run: int) -> None:
        sleep(0.05)
        if run == self._runs:
            os.kill(os.getpid(), number)

    def move_to(self, folder: str) -> None:
        end = ambient.as_default()
        modules.move_to(folder)
        neighbours.move_to(folder)
        end()

    def run(self, request: dict[str, Any]) -> dict[str, Any]:
        self._prepare(request)
        namespace = self._namespace
        namespace.clear()
        namespace.update(self.base)
        run = Run(request, self.bindings, namespace, self._ask_for_run)
        self._restore_reserve()
        sys.stdout = sys.stderr = self._output
        self._output.stream(self._send_printed if "streams" in request else None)
        reply: dict[str, Any] = {}
        value, local = MISSING, ()
        resumed = self.live.begin(request["cell"], request["run"] == "resume")
        started = perf_counter()
        try:
            try:
                self._interrupted, self._interruptible = False, True
                if modules.await_preload():
                    ambient.absorb()
                if request["run"] == "script":
                    forget(request["cell"])
                program = compiled(request["cell"], request["code"], len(request["args"]))
                self._run, self._origins = run, RunOrigins(request, program, self.bindings, namespace)
                skipped = program.opening_names if resumed and resumed.skips_opening else ()
                self._uninterrupted(run.begin, [*filter(None, (program.opening, program.body, program.last))], skipped)
                run.outside.begin(self._uninterrupted)
                upgrades.refuse_outdated()
                if request["run"] == "compare":
                    self._uninterrupted(run.compare, reply)
                elif request["run"] == "batch":
                    reply["values"] = self._foresee(request, program)
                elif request["run"] == "script":
                    self._run_script(request, program)
                else:
                    _refuse_errors_in(request["args"], program.hidden_arguments)
                    args = request["args"] if program.called is None else []
                    local = {*program.own_names, *self._bind_arguments(args, program.hidden_arguments)}
                    value = self._execute(program, request)
                    results.show(value, request.get("asObject", False), reply, self._has_labels)
            except MemoryError:
                # Here and not below: with no memory at all, Python 3.11 tries to leave `finally` for ever.
                self._reserve = b""
                raise
            finally:
                self._interruptible, self._run = False, None
                audit.pause()
        except BaseException as error:
            # Frames keep their variables alive, which matters when memory has run out.
            from ..convert.failures import describe

            reply = {"failure": describe(error)}
            plots.discard()
        self._runs += 1
        if "streams" in request:
            with self._asking:  # Another thread may be half way through a message.
                self._output.stream(None)
        reply["seconds"] = round(perf_counter() - started, 4)
        if request["run"] != "compare":
            self.last_results[request["cell"]] = value
        printed = self._output.take()
        if printed:
            reply["output"] = printed
        if "keep" in request:
            self.bindings.seconds[request["cell"]] = reply["seconds"]
        run.report(self.base, local, value, reply)
        if self._origins and "keep" in request:
            self._origins.leave(reply)
        self._origins = None
        streaming = self.live.end()
        if streaming:
            streaming.replace_bindings(request["cell"], reply, self.bindings)
        neighbours.put_away()
        return reply

    def compiled(self, text: str) -> None:
        if self._run and self._interruptible and self._channel.is_ours():
            self._uninterrupted(self._run.seek_in, text)

    def _has_labels(self, table: Any, caller: tuple[str, int] | None = None) -> bool | None:
        return self._origins.has_labels(table, caller) if self._origins else None

    def _attribute(self, name: str) -> Any:
        """Of `__main__`, for a name that the cell's code does not have. pickle asks so for an instance's class."""
        if self._run and self._interruptible and self._channel.is_ours():
            self._uninterrupted(self._run.seek, [name or "_"])
        if name not in self._namespace:
            raise AttributeError(f"module '__main__' has no attribute {name!r}")
        return self._namespace[name]

    def _prepare(self, request: dict[str, Any]) -> None:
        if "inherits" in request:
            self.bindings.hand_over(request["inherits"], request["cell"])
        for cell in request.get("drop", ()):
            self.live.close(cell)
            self.bindings.drop(cell)
            self.last_results.pop(cell, None)
        for cell in request.get("gone", ()):
            forget(cell)
            self.last_results.pop(cell, None)
        if "folder" in request:
            self.move_to(request["folder"])
        if "modules" in request:
            modules.define(request["modules"])

    def _restore_reserve(self) -> None:
        try:
            self._reserve = self._reserve or bytes(RESERVE_BYTES)
        except MemoryError:
            pass  # What is left may be enough for this cell.

    def _foresee(self, request: dict[str, Any], program: Program) -> list[Any]:
        from . import foresight

        if program.called is None:
            rows = [[*map(self._argument, args)] for args in request["each"]]
            return foresight.of_code(request["code"], program, self._namespace, rows)
        return foresight.of_function(program.called, self._namespace, self._converter(), request["each"])

    def _converter(self) -> Converter:
        from ..convert.arguments import Converter

        return Converter(self._argument, lambda: self._ask({"ask": "nullDate"})["days"])

    def _run_script(self, request: dict[str, Any], program: Program) -> None:
        from ..scripting.script import Script

        self._script = Script(request["script"], self._ask)
        self._script.run(self._namespace, lambda: self._execute(program, request))

    def _bind_arguments(self, args: list[Any], hidden: int) -> Any:
        if hidden:
            own = max(0, len(args) - hidden)
            args, self._namespace[HIDDEN] = args[:own], api.Trailing(args[own:])
        if not args:
            return ()
        values = [*map(self._argument, args)]
        refs = [api.Ref(each["place"]) if isinstance(each, dict) else None for each in args]
        self._namespace.update(data=values[0], args=values, refs=refs)
        return ARGUMENT_NAMES

    def _argument(self, argument: Any) -> Any:
        if not isinstance(argument, dict):
            return ranges.flatten(argument) if isinstance(argument, list) else argument
        if "object" in argument:
            return self._object(argument)
        rows = ranges.to_rows(argument["grid"])
        # A whole column that happens to have one filled row is still a list.
        return rows[0] if len(rows) == 1 and not argument["single"] else ranges.flatten(rows)

    def _object(self, contents: dict[str, Any]) -> Any:
        if "handle" not in contents or not self._run:
            raise errors.CalcError("{sheet}.{address} has no object, because it failed".format(**contents["place"]))
        return self._uninterrupted(self._run.take, contents["handle"], contents["cell"])

    def _execute(self, program: Program, request: dict[str, Any]) -> Any:
        namespace, module, value = self._namespace, None, None
        for name in program.default_imports:
            if name not in namespace:
                library = importlib.import_module(DEFAULT_IMPORTS[name])
                namespace[name] = self.base[name] = modules.predefined[name] = library
        if request["run"] == "module":
            sys.modules.pop(request["module"], None)
            module = namespace[f"module:{request['module']}"] = importlib.import_module(request["module"])
        else:
            execute = program.run if program.called is None else self._caller(program.called, request["args"])
            is_live = "keep" in request and live.may_stream(program, namespace)
            value = self.live.current().run(program, namespace, execute) if is_live else execute(namespace)
        if any(name.startswith(callables.PREFIX) for name in request.get("binds", ())):
            from .functions import publish

            publish(request["code"], namespace, module)
        return value

    def _caller(self, name: str, args: list[Any]) -> Callable[..., Any]:
        from .functions import call, find

        return lambda namespace, _opened=None: call(name, find(name, namespace), args, self._converter())

    def _ask_for_code(self, question: dict[str, Any]) -> Any:
        return self._script.ask(question) if self._script else self._ask(question)

    def _ask(self, question: dict[str, Any]) -> Any:
        answer = question.get("contents") or self._ask_engine(question)
        if "abandon" in answer:
            raise errors.Abandoned
        if "error" in answer:
            code, message = answer["error"], answer["message"]
            if question.get("ask") in ("book", "variable"):
                raise errors.SheetError(message)
            raise errors.BadReference(message) if code == errors.REF else errors.CalcError(message, code)
        if "handle" in answer and "reference" in question and self._origins:
            self._origins.objects[question["reference"]] = answer["handle"], answer["cell"]
        return {"object": self._object(answer)} if "object" in answer else answer

    def _ask_engine(self, question: dict[str, Any]) -> Any:
        if get_ident() in audit.aside:
            raise RuntimeError("a stream's source cannot use xl() or calc. Read the sheet first, and pass it that")
        with self._asking:
            if not self._run or not self._channel.is_ours():
                raise RuntimeError("xl() and calc work only while their cell runs, and not in another process")
            return self._uninterrupted(self._exchange, question)

    def _ask_for_run(self, question: dict[str, Any]) -> Any:
        with self._asking:
            answer = self._exchange(question)
        if "abandon" in answer:
            raise errors.Abandoned
        return answer

    def _send_printed(self, text: str) -> None:
        if self._run and self._channel.is_ours() and self._asking.acquire(False):
            try:
                self._uninterrupted(self._channel.send, {"printed": text})
            finally:
                self._asking.release()

    def _exchange(self, question: dict[str, Any]) -> Any:
        self._channel.send(question)
        return self._channel.receive()

    def _uninterrupted(self, work: Callable[..., Any], *args: Any) -> Any:
        """Half a message would end the protocol, and half a restored object would give wrong results."""
        before, self._interruptible = self._interruptible, False
        try:
            result = work(*args)
        finally:
            self._interruptible = before or self._interruptible
        if self._interrupted and before:
            self._interrupted = False
            raise KeyboardInterrupt
        return result


def _refuse_errors_in(args: list[Any], hidden: int) -> None:
    """The `hidden` ones at the end are left to the `xl` that reads them."""
    for each in args[:max(0, len(args) - hidden)]:
        if isinstance(each, dict):
            refuse_errors(each)


def _is_importing(frame: Any) -> bool:
    while frame and not frame.f_code.co_filename.startswith("<frozen importlib"):
        frame = frame.f_back
    return bool(frame)
