"""Private names of libraries that the kernel relies on, and that a new version may no longer have."""
from __future__ import annotations

_noted: set[str] = set()
# For the engine's log. They go out before the next reply to a run.
unreported: list[str] = []


def note_missing(library: str, name: str) -> None:
    """Both must be constants of the kernel: nothing from a document may reach the log."""
    full = f"{library}.{name}"
    if full not in _noted:
        _noted.add(full)
        unreported.append(full)


def has_all(library: str, owner: object, *names: str) -> bool:
    missing = [name for name in names if not hasattr(owner, name)]
    if missing:
        note_missing(library, missing[0])
    return not missing
