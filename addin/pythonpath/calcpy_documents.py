"""What the loader knows of the open documents, by their IDs. It outlasts the engine."""
from __future__ import annotations

from typing import Any


class Documents:
    def __init__(self) -> None:
        # Those that were started empty, and not loaded.
        self.new: set[str] = set()
        # Those that the engine has been told of, to tell its successor.
        self.opened: dict[str, Any] = {}
        # For each loaded file, what notes its entries, or None if the engine has no use for that.
        self.entries: dict[str, Any] = {}
        # What the user has typed, written or agreed to in each, as the engine spells it.
        self.own_code: dict[str, set[str]] = {}

    def start_noting(self, document: Any, document_id: str) -> None:
        from calcpy_entries import Entries

        if document_id not in self.entries:
            self.entries[document_id] = Entries(document)

    def stop_noting(self, document_id: str) -> None:
        if self.entries.get(document_id):
            self.entries[document_id].stop()
        self.entries[document_id] = None

    def forget(self, document_id: str) -> None:
        self.stop_noting(document_id)
        self.new.discard(document_id)
        for known in self.opened, self.entries, self.own_code:
            known.pop(document_id, None)
