"""Sees what a run sends to other machines, and the programs that the user's code starts.

HTTP's GET and HEAD only read. Anything else that is sent, and any such program, may write.
"""
from __future__ import annotations

import os
import sys
from _thread import get_ident
from _weakrefset import WeakSet

from ..importing import audit, modules
from .visit import Sender, Visit, current, unreported

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterator

READING = (b"GET ", b"HEAD ", b"OPTIONS ", b"CONNECT ")
WRITING = (b"POST ", b"PUT ", b"PATCH ", b"DELETE ")
# What is encrypted has been seen before that.
TLS_RECORDS = (b"\x14\x03", b"\x15\x03", b"\x16\x03", b"\x17\x03")
HEAD_BYTES = 1 << 16
PROGRAMS = "a program"
_main_thread = get_ident()
# The connections that speak HTTP or TLS. What they send between the starts of requests needs no look.
_understood: WeakSet[Any] = WeakSet()


def adjust_socket(socket: Any) -> None:
    for name in ("send", "sendall", "sendto", "sendmsg"):
        if hasattr(socket.socket, name):
            _watch(socket.socket, name, (socket.AF_INET, socket.AF_INET6))


def adjust_ssl(ssl: Any) -> None:
    for owner, name in ((ssl.SSLSocket, "send"), (ssl.SSLSocket, "sendall"), (ssl.SSLObject, "write")):
        _watch(owner, name, ())


def _watch(owner: type, name: str, families: tuple[int, ...]) -> None:
    """`families` are those of the sockets that count. Empty if all do."""
    original = getattr(owner, name)

    def send(self: Any, data: Any, *args: Any, **options: Any) -> Any:
        visit = current()
        if visit and (not families or self.family in families):
            if name == "sendmsg":
                data = list(data)
            for first in data[:1] if name == "sendmsg" else [data]:
                _sending(visit, self, bytes(memoryview(first).cast("B")[:HEAD_BYTES]))
        return unreported(original, self, data, *args, **options)

    send.__name__, send.__doc__ = name, original.__doc__
    setattr(owner, name, send)


def _sending(visit: Visit, connection: Any, head: bytes) -> None:
    headers = head.partition(b"\r\n\r\n")[0].lower()
    may_be_http = b" http/" in headers or len(head) == HEAD_BYTES
    is_http = head.startswith(WRITING) or (head.startswith(READING) and may_be_http)
    if head.startswith(TLS_RECORDS) or (is_http and b"\r\nupgrade: " not in headers):
        _understood.add(connection)
    elif is_http:
        _understood.discard(connection)
    # A single byte wakes an event loop. An answer in HTTP is from a server that runs in this process.
    if not is_http and (connection in _understood or len(head) < 2 or head.startswith(b"HTTP/") or not _is_for_user()):
        return
    _note_senders(visit)
    named = headers.partition(b"\r\nhost: ")[2].partition(b"\r\n")[0].decode(errors="replace") if is_http else ""
    host = named or getattr(connection, "server_hostname", None) or "another machine"
    visit.use(host)
    if not (is_http and head.startswith(READING)):
        visit.ask_to_write(host)
        visit.has_written(host, host)


def _frames() -> Iterator[Any]:
    frame: Any = sys._getframe(2)
    while frame:
        yield frame
        frame = frame.f_back


def _is_for_user() -> bool:
    """On a thread of its own a library may talk by itself, as with a Dask cluster."""
    names = (frame.f_globals.get("__name__") for frame in _frames())
    return get_ident() == _main_thread or any(
        modules.is_users(name) or name == "concurrent.futures.thread" for name in names)


def _note_senders(visit: Visit) -> None:
    met = set()
    for frame in _frames():
        code = frame.f_code
        client = frame.f_locals.get("self") if code.co_varnames[:1] == ("self",) else None
        if client is not None:
            sender = visit.senders.setdefault(id(client), Sender(client))
            sender.methods.add(code)
            if sender not in met:
                met.add(sender)
                sender.sends += 1
                sender.innermost.add(code)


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
