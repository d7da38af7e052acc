"""Runs code for many arguments at once, if nobody can notice its runs. See `src/recalc/answering/look-ahead.ts`."""
from __future__ import annotations

from time import perf_counter
from typing import Any, Callable

from ..convert.arguments import Converter
from ..convert.scalars import NUMBER, TEXT, to_cell
from ..importing import audit
from . import functions, purity
from .program import Program

MAX_SECONDS = 0.1
MAX_TEXT = 1000


def of_code(text: str, program: Program, namespace: dict[str, Any], rows: list[list[Any]]) -> list[Any]:
    audit.pause()
    before = dict(namespace)

    def evaluate(args: list[Any]) -> Any:
        namespace.clear()
        namespace.update(before, data=args[0], args=args)
        return program.run(namespace)

    return _results(purity.is_pure(text, namespace), evaluate, rows)


def of_function(name: str, namespace: dict[str, Any], converter: Converter, rows: list[list[Any]]) -> list[Any]:
    audit.pause()
    function = functions.find(name, namespace)
    return _results(
        purity.is_pure_function(function), lambda args: functions.call(name, function, args, converter), rows)


def _results(is_pure: bool, evaluate: Callable[[list[Any]], Any], rows: list[list[Any]]) -> list[Any]:
    """For the first rows, as many as there is time for. None stands for anything but a plain number or a short text."""
    found: list[Any] = []
    deadline = perf_counter() + MAX_SECONDS
    for args in rows if is_pure else ():
        try:
            kind, content = to_cell(evaluate(args)) or (None, None)
        except Exception:
            kind = content = None
        found.append(content if kind == NUMBER or (kind == TEXT and len(content or "") <= MAX_TEXT) else None)
        if perf_counter() > deadline:
            break
    return found
