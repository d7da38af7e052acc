"""The tables that the views of a database read."""
from __future__ import annotations

from typing import Any, Callable

from ..importing import mentions
from . import sql
from .visit import unreported


class Views:
    def __init__(self, definitions: Callable[[Any], list[tuple[str, str]]]) -> None:
        """`definitions` gives the name and the SQL of each view through a connection."""
        self._definitions = definitions
        self._texts: dict[str, str] | None = None

    def forget(self) -> None:
        """One may have been made or dropped."""
        self._texts = None

    def with_sources(self, connection: Any, names: tuple[str, ...]) -> tuple[str, ...]:
        """The names, and what the views among them read. The run depends on the files that those name."""
        if names and self._texts is None:
            try:
                definitions = unreported(self._definitions, connection)
            except Exception:
                return names  # The user's statement will meet the same trouble, and tell it.
            self._texts = {name.lower(): text for name, text in definitions}
        if not self._texts:
            return names
        found = list(names)
        for name in found:
            if text := self._texts.get(name.lower()):
                mentions.note_sql(text)
                found += [each for each in sql.sources(text) if each not in found]
        return tuple(found)
