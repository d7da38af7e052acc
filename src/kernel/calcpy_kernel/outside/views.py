"""The tables that the views of a database read."""
from __future__ import annotations

from typing import Any, Callable

from . import sql
from .visit import unreported


class Views:
    def __init__(self, definitions: Callable[[Any], list[tuple[str, str]]]) -> None:
        """`definitions` gives the name and the SQL of each view through a connection."""
        self._definitions = definitions
        self._sources: dict[str, tuple[str, ...]] | None = None

    def forget(self) -> None:
        """One may have been made or dropped."""
        self._sources = None

    def with_sources(self, connection: Any, names: tuple[str, ...]) -> tuple[str, ...]:
        """The names, and what the views among them read."""
        if names and self._sources is None:
            try:
                definitions = unreported(self._definitions, connection)
            except Exception:
                return names  # The user's statement will meet the same trouble, and tell it.
            self._sources = {name.lower(): sql.sources(text) for name, text in definitions}
        if not self._sources:
            return names
        found = list(names)
        for name in found:
            found += [each for each in self._sources.get(name.lower(), ()) if each not in found]
        return tuple(found)
