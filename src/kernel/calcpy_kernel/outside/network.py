"""Sees what a run sends to other machines, and the programs that the user's code starts.

HTTP's GET and HEAD only read. Anything else that is sent, and any such program, may write.
"""
from __future__ import annotations

import os
import sys
from _thread import get_ident

from ..importing import audit, modules
from .visit import current, unreported

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

READING = (b"GET ", b"HEAD ", b"OPTIONS ", b"CONNECT ")
WRITING = (b"POST ", b"PUT ", b"PATCH ", b"DELETE ")
# What is encrypted has been seen before that.
TLS_RECORDS = (b"\x14\x03", b"\x15\x03", b"\x16\x03", b"\x17\x03")
HEAD_BYTES = 2000
PROGRAMS = "a program"
_main_thread = get_ident()


def adjust_socket(socket: Any) -> None:
    families = (socket.AF_INET, socket.AF_INET6)
    for name in ("send", "sendall", "sendto"):
        _watch(socket.socket, name, lambda connection: connection.family in families)


def adjust_ssl(ssl: Any) -> None:
    for owner, name in ((ssl.SSLSocket, "send"), (ssl.SSLSocket, "sendall"), (ssl.SSLObject, "write")):
        _watch(owner, name, lambda _: True)


def _watch(owner: type, name: str, is_network: Callable[[Any], bool]) -> None:
    original = getattr(owner, name)

    def send(self: Any, data: Any, *args: Any, **options: Any) -> Any:
        if current() and is_network(self):
            _sending(self, bytes(memoryview(data).cast("B")[:HEAD_BYTES]))
        return unreported(original, self, data, *args, **options)

    send.__name__, send.__doc__ = name, original.__doc__
    setattr(owner, name, send)


def _sending(connection: Any, head: bytes) -> None:
    visit = current()
    is_http = head.startswith((*READING, *WRITING)) and b" HTTP/" in head or head.startswith(WRITING)
    # On other threads it is a library's own talk, as with a Dask cluster. A single byte wakes an event loop.
    if not visit or not is_http and (get_ident() != _main_thread or len(head) < 2 or head.startswith(TLS_RECORDS)):
        return
    named = head.lower().partition(b"\r\nhost: ")[2].partition(b"\r\n")[0].decode(errors="replace") if is_http else ""
    if not is_http and visit.wrote:
        return  # It may be the body of a request.
    host = named or getattr(connection, "server_hostname", None) or "another machine"
    visit.use(host)
    if not (is_http and head.startswith(READING)):
        visit.ask_to_write(host)
        visit.has_written(host, host)


def watch_programs() -> None:
    for event in ("subprocess.Popen", "os.system"):
        audit.EVENTS[event] = _starting(audit.EVENTS[event])


def _starting(also: Callable[..., object]) -> Callable[..., None]:
    def starting(*details: Any) -> None:
        frame: Any = sys._getframe(2)
        while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("subprocess", "os", "asyncio"):
            frame = frame.f_back
        visit = current()
        if visit and modules.is_users(frame.f_globals.get("__name__")):
            words = os.fsdecode(details[0]).split() if len(details) == 1 else [os.fsdecode(details[0] or "")]
            what = f"{PROGRAMS} ({os.path.basename(words[0])})" if words and words[0] else PROGRAMS
            visit.ask_to_write(what)
            visit.has_written(PROGRAMS, what)
        also(*details)

    return starting
