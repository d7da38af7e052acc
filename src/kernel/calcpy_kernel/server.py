"""The kernel's loop: one request, one reply."""
from __future__ import annotations

import _signal  # type: ignore[import-not-found]  # `signal` would import `enum`, for nothing.
import os
import sys

from .base import private_names
from .base.channel import Channel
from .convert import plots
from .execution.runner import Runner
from .importing import audit, imports, modules, run_files, upgrades
from .importing.neighbours import neighbours
from .outside import hooks
from .state import ambient, ambient_kinds, attributes
from .syntax.analysis import analyse

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_CONFINED_TASKS = 32


def serve() -> None:
    limited = _limit_memory()
    channel = Channel()
    runner = Runner(channel)
    _signal.signal(_signal.SIGINT, runner.interrupt)
    sys.meta_path.insert(0, modules.Finder())
    plots.install()
    imports.install()
    upgrades.install()
    neighbours.install()
    audit.install(runner.compiled)
    run_files.install()
    hooks.install()
    ambient.install()
    attributes.install()
    if sys.argv[1:]:
        runner.move_to(sys.argv.pop())
    looks = None
    while True:
        request = channel.receive()
        if "preload" in request:
            modules.preload([] if limited else request["preload"])
        elif "close" in request:
            for cell in request["close"]:
                runner.live.close(cell)
        elif "look" in request:
            from .inspection.looks import Looks

            looks = looks or Looks(runner, channel.send, not limited)
            looks.start(request["look"], request["at"])
        elif "endLook" in request:
            if looks:
                looks.end(request["endLook"])
        elif "run" in request or "copy" in request:
            if looks:
                looks.make_way()
            reply = ambient_kinds.context().run(runner.run, request) if "run" in request else _copy(runner, request)
            while private_names.unreported:
                channel.send({"missingPrivateName": private_names.unreported.pop()})
            channel.send(reply)
        else:
            channel.send(_inspect(request))


def _limit_memory() -> bool:
    limit = os.environ.pop("CALCPY_MEMORY_LIMIT", "")
    if limit and sys.platform != "win32":
        import resource

        # Confined code could get round a limit on private memory with shared memory, or with more processes.
        confined = os.environ.pop("CALCPY_CONFINED", "")
        resource.setrlimit(resource.RLIMIT_AS if confined else resource.RLIMIT_DATA, (int(limit), int(limit)))
        if confined:
            resource.setrlimit(resource.RLIMIT_NPROC, (MAX_CONFINED_TASKS, MAX_CONFINED_TASKS))
    return bool(limit)


def _copy(runner: Runner, request: dict[str, Any]) -> Any:
    from .inspection import viewer

    return viewer.View(request, runner.bindings, runner.last_results, runner.base).copy()


def _inspect(request: dict[str, Any]) -> Any:
    if "analyse" in request:
        return {"analyses": [analyse(text) for text in request["analyse"]]}
    if "outline" in request:
        from .syntax.outline import outline

        return {"outlines": [outline(text) for text in request["outline"]]}
    # Jedi and installed packages may fail in any way.
    try:
        if "help" in request:
            from .inspection import code_help

            return {"texts": code_help.answer(request)}
        from .inspection import assist

        return {"texts": [assist.package_state(name) for name in request["packages"]]}
    except BaseException:
        return {"texts": []}
