"""Frames to and from the engine, on descriptors that user code does not know."""
from __future__ import annotations

import json
import os
import struct
import sys
from _thread import allocate_lock

TYPE_CHECKING = False  # Importing `typing` would slow every start.
if TYPE_CHECKING:
    from typing import Any

HEADER = struct.Struct("<II")


class Channel:
    def __init__(self) -> None:
        self._input = os.fdopen(os.dup(0), "rb")
        self._output = os.fdopen(os.dup(1), "wb")
        _die_with_engine(os.dup(2))
        nowhere = os.open(os.devnull, os.O_RDWR)
        for standard in (0, 1, 2):
            os.dup2(nowhere, standard)
        self._pid = os.getpid()
        self._sending = allocate_lock()
        self._blobs: list[memoryview] = []
        self._encode = json.JSONEncoder(default=self._attach, allow_nan=False, separators=(",", ":")).encode
        self._decode = json.JSONDecoder().raw_decode

    def receive(self) -> Any:
        header = self._input.read(HEADER.size)
        if len(header) < HEADER.size:
            os._exit(0)
        text_size, blob_size = HEADER.unpack(header)
        text = self._input.read(text_size).decode()
        if not blob_size:
            return self._decode(text)[0]
        blob = memoryview(self._input.read(blob_size))
        return json.loads(text, object_hook=lambda o: blob[o["$"][0]:o["$"][1]] if "$" in o else o)

    def is_ours(self) -> bool:
        return os.getpid() == self._pid

    def send(self, message: Any) -> None:
        if not self.is_ours():
            os._exit(0)  # A fork made by user code has run to the end of its cell.
        with self._sending:
            blobs = self._blobs = []
            text = self._encode(message).encode()
            self._output.write(HEADER.pack(len(text), sum(map(len, blobs))) + text)
            for blob in blobs:
                self._output.write(blob)
            self._output.flush()
            self._blobs = []

    def _attach(self, value: Any) -> Any:
        start = sum(map(len, self._blobs))
        view = memoryview(value)
        self._blobs.append(view.cast("B") if view.nbytes else memoryview(b""))
        return {"$": [start, start + view.nbytes]}


def _die_with_engine(lifeline: int) -> None:
    """Ends this process and its children when the engine's end of `lifeline` closes."""
    if sys.platform == "win32":
        return _die_with_parent()
    import fcntl
    import stat

    kill = 9
    group = -os.getpid() if os.getpgrp() == os.getpid() else os.getpid()
    if sys.platform == "linux" and stat.S_ISSOCK(os.fstat(lifeline).st_mode):
        # The system sends the signal, so this works while C code holds the interpreter's lock.
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, group)
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, kill)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        return
    import threading
    import time

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.kill(group, kill)

    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()


def _die_with_parent() -> None:
    """On Windows, Node ends only its own child, which may be the wrapper of LibreOffice's Python."""
    import _winapi
    import threading

    windows: Any = _winapi

    def watch(parent: int) -> None:
        windows.WaitForSingleObject(parent, windows.INFINITE)
        os._exit(1)

    parent = windows.OpenProcess(windows.SYNCHRONIZE, False, os.getppid())
    threading.Thread(target=watch, args=(parent,), daemon=True).start()
