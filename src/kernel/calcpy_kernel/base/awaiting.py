"""Runs a cell that has `await` at its top level. All cells share one event loop, which turns only while one awaits."""
from __future__ import annotations

import asyncio
from contextvars import Context, copy_context
from typing import Any, Coroutine

_loop = asyncio.new_event_loop()


def complete(coroutine: Coroutine[Any, Any, Any]) -> Any:
    left = [Context()]

    async def cell() -> Any:
        try:
            return await coroutine
        finally:
            left[0] = copy_context()

    asyncio.set_event_loop(_loop)
    task = _loop.create_task(cell())
    try:
        return _loop.run_until_complete(task)
    finally:
        task.cancel()
        # A task has a context of its own, and the decimal context and numpy's options are in that.
        for variable, value in left[0].items():
            variable.set(value)
