"""Standard output and input while a cell runs."""
from __future__ import annotations

import io
from time import monotonic

from .errors import LimitExceeded

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Callable

BURST, SECONDS_APART = 100, 0.05
KEPT = 50_000
MAX_PRINTED = 10_000_000


class Output(io.TextIOBase):
    """Keeps the start and the end of what is printed."""

    encoding = "utf-8"  # type: ignore[assignment]

    def __init__(self) -> None:
        self._parts: list[str] = []
        self._printed = 0
        self._trim_at = 4 * KEPT
        self.buffer = Bytes(self)
        self._send: Callable[[str], None] | None = None
        self._unsent = ""
        self._next_send = 0.0

    def stream(self, send: Callable[[str], None] | None) -> None:
        """From now on, whole lines are also sent as they come."""
        self._send, self._unsent = send, ""

    def write(self, text: str) -> int:
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text).__name__}")
        self._parts.append(text)
        self._printed += len(text) or 1
        if self._printed > self._trim_at:
            self._trim_at = self._printed + 2 * KEPT
            self._parts = [self._trimmed()]
            if self._printed > MAX_PRINTED:
                raise LimitExceeded(f"the cell printed more than {MAX_PRINTED:,} characters")
        if self._send:
            self._unsent = (self._unsent + text)[-KEPT:]
            if "\n" in text or "\r" in text:
                self.flush()
        return len(text)

    def flush(self) -> None:
        now = monotonic()
        if self._send and self._unsent and now >= self._next_send:
            # A burst of lines goes out at once, and a flood at a steady rate.
            self._next_send = max(self._next_send, now - BURST * SECONDS_APART) + SECONDS_APART
            text, self._unsent = self._unsent, ""
            self._send(text)

    def take(self) -> str:
        if not self._parts:
            return ""
        text = self._trimmed()
        self._parts, self._printed, self._trim_at = [], 0, 4 * KEPT
        return text

    def _trimmed(self) -> str:
        text = "".join(self._parts)
        return text if len(text) <= 2 * KEPT else f"{text[:KEPT]}\n…\n{text[-KEPT:]}"

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 1

    def close(self) -> None:
        """Other cells still need it."""


class Bytes(io.RawIOBase):
    def __init__(self, output: Output) -> None:
        self._output = output

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._output.write(bytes(data).decode(errors="replace"))
        return len(data)

    def writable(self) -> bool:
        return True


def no_input(prompt: object = "") -> str:
    raise EOFError("a cell cannot ask for input(); pass the value as an argument or read it with xl()")
