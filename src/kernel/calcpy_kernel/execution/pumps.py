"""Draws values from one source, on a thread of its own, and keeps the newest."""
from __future__ import annotations

import sys
import threading
import time
from contextlib import suppress
from typing import Any, Callable

from ..base.errors import NoValueYet
from ..importing import audit

# A source that never waits would otherwise take the processor from the cells.
BURST, REST_SECONDS = 100, 0.01


class Pump:
    """`tell` is called once for what has come since the last `take`, so that no value is given twice."""

    def __init__(self, source: Any, tell: Callable[[], None]) -> None:
        if isinstance(source, (str, bytes)) or not (hasattr(source, "__aiter__") or hasattr(source, "__iter__")):
            hint = ". Call it: calc.stream(f())" if callable(source) else ""
            raise TypeError(f"calc.stream() takes an iterator, not a {type(source).__name__}{hint}")
        self.has_news = threading.Event()
        self._source: Any = source
        self._tell = tell
        self._newest: tuple[Any, BaseException | None] = None, None
        self._lock = threading.Lock()
        self._has_told = True
        self._is_closed = self._stops_at_first = False
        self._cancel: Callable[[], object] = self._unblock
        self._thread = threading.Thread(target=self._run, daemon=True, name="calc.stream")

    def start(self, only_first: bool) -> None:
        self._stops_at_first = only_first
        self._thread.start()

    def join(self) -> None:
        while self._thread.is_alive():
            self._thread.join(0.1)

    def take(self) -> Any:
        with self._lock:
            self._has_told = False
            if not self.has_news.is_set():
                raise NoValueYet
            value, error = self._newest
        if error:
            raise error
        return value

    def close(self) -> None:
        self._is_closed = True
        self._cancel()

    def _put(self, value: Any, error: BaseException | None = None) -> bool:
        """False once no more is wanted."""
        if self._is_closed:
            return False
        with self._lock:
            self._newest = value, error
            self.has_news.set()
            had_told, self._has_told = self._has_told, True
        if not had_told:
            self._tell()
        return not self._stops_at_first

    def _run(self) -> None:
        audit.aside.add(threading.get_ident())
        try:
            self._run_async() if hasattr(self._source, "__aiter__") else self._draw()
            if not self.has_news.is_set():
                raise ValueError("the source of calc.stream() ended without a value")
        except BaseException as error:
            if not (self._stops_at_first and self.has_news.is_set()):
                self._put(None, error)
        finally:
            self._source = None
            audit.aside.discard(threading.get_ident())

    def _draw(self) -> None:
        try:
            for count, value in enumerate(self._source, 1):
                if not self._put(value):
                    break
                if count % BURST == 0:
                    time.sleep(REST_SECONDS)
        finally:
            getattr(self._source, "close", lambda: None)()

    def _run_async(self) -> None:
        import asyncio

        async def draw() -> None:
            loop, task = asyncio.get_running_loop(), asyncio.current_task()
            self._cancel = lambda: task and not loop.is_closed() and loop.call_soon_threadsafe(task.cancel)
            count = 0
            try:
                if self._is_closed:
                    return
                async for value in self._source:
                    if not self._put(value):
                        break
                    count += 1
                    if count % BURST == 0:
                        await asyncio.sleep(REST_SECONDS)
            finally:
                if hasattr(self._source, "aclose"):
                    await self._source.aclose()

        asyncio.run(draw())

    def _unblock(self) -> None:
        """A generator cannot be closed while it waits, so the socket that it waits for is."""
        frame, socket = sys._current_frames().get(self._thread.ident or 0), sys.modules.get("socket")
        if not (frame and socket and self._thread.is_alive()):
            return
        near = [*frame.f_locals.values(), *map(frame.f_globals.get, frame.f_code.co_names)]
        for each in [getattr(each, "_sock") if type(each) is socket.SocketIO else each for each in near]:
            if isinstance(each, socket.socket):
                with suppress(OSError):
                    socket.socket.shutdown(each, socket.SHUT_RDWR)
