"""Settings of a library or of the process, which pass from cell to cell. See `ambient.py`."""
from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

    Settings = dict[Any, Any]

ABSENT = object()


class State:
    """Some settings. What a cell hands on are those that differ from the defaults."""

    is_touched = False

    def __init__(self, name: str, read: Callable[[], Settings], write: Callable[[Settings], object]) -> None:
        self.name, self._read, self._write = name, read, write
        self.value: Any = None
        # Its use cannot be seen in this version of its library.
        self.is_blind = False
        self._default = self._now = read()

    def touch(self, function: Any) -> Any:
        def touching(*args: Any, **options: Any) -> Any:
            self.is_touched = True
            return function(*args, **options)

        return touching

    def watched(self, base: Any, *methods: str) -> Any:
        """A subclass whose use is seen."""
        members = {name: self.touch(getattr(base, name)) for name in methods if hasattr(base, name)}
        return type(base)(base.__name__, (base,), {**members, "__module__": base.__module__, "__slots__": ()})

    def enter(self, value: Any) -> None:
        if value is not self.value:
            self.value, wanted = value, _with(self._default, value or {})
            self._write(difference(self._now, wanted))
            self._now = self._read()
        self.is_touched = False

    def leave(self) -> tuple[bool, bool]:
        """Whether it was used, and whether it was changed."""
        if not (self.is_touched or self.is_blind):
            return False, False
        before, self._now = self._now, self._read()
        changes = difference(before, self._now)
        if changes:
            self.value = {**(self.value or {}), **changes}
        return True, bool(changes)

    def mark(self) -> Any:
        return self.is_touched, self._read()

    def absorb(self, mark: Any) -> None:
        touched, before = mark or (False, self._now)
        changes = difference(before, self._read())
        self._default, self._now, self.is_touched = _with(self._default, changes), _with(self._now, changes), touched


def _with(settings: Settings, changes: Settings) -> Settings:
    return {key: value for key, value in {**settings, **changes}.items() if value is not ABSENT}


def difference(before: Settings, after: Settings) -> Settings:
    try:
        if before == after:
            return {}
    except ValueError:
        pass  # One is an array.
    return {key: after.get(key, ABSENT) for key in before.keys() | after.keys()
            if not _is_same(before.get(key, ABSENT), after.get(key, ABSENT))}


def _is_same(first: Any, second: Any) -> bool:
    try:
        return first is second or bool(first == second)
    except ValueError:
        return False


def present(changes: Settings) -> Settings:
    return _with({}, changes)
