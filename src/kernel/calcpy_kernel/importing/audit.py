"""Sees, through Python's audit hooks, which files a run uses, and which text it has compiled."""
from __future__ import annotations

import os
import sys
from _thread import get_ident

from . import imports, modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/")
# They compile text that they have made, or text that can name no variable.
NOT_EVALUATING = {"collections", "dataclasses", "traceback", "inspect", "annotationlib"}


class Use:
    """See `FileUse` in `src/notebook/file-use.ts`."""

    def __init__(self, path: str, before: str) -> None:
        self.path, self.before = path, before
        self.reads = self.relative = self.mayWrite = False
        self.writes = ""


_uses: dict[str, Use] = {}
_is_active = False
# The threads of streams. What they do belongs to no run.
aside: set[int] = set()
_compiled: Callable[[str], None] = lambda text: None  # noqa: E731


def stamp(path: str) -> str:
    """The engine makes the same of a file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return ""
    return f"{status.st_mtime_ns}:{status.st_size}"


def install(compiled: Callable[[str], None]) -> None:
    global _compiled
    _compiled = compiled
    events = EVENTS

    def hook(event: str, args: tuple[Any, ...]) -> None:
        if event in events and _is_active and get_ident() not in imports.in_library and get_ident() not in aside:
            events[event](*args)

    sys.addaudithook(hook)


def begin() -> None:
    global _is_active
    _is_active = True


def pause() -> None:
    global _is_active
    _is_active = False


def end() -> list[dict[str, Any]]:
    global _uses
    uses, _uses = _uses, {}
    found = []
    for use in uses.values():
        after = stamp(use.path)
        if use.mayWrite and not use.writes and after != use.before:
            use.writes = "changes"
        is_temporary = use.writes and not use.before and not after
        if (use.reads or use.writes) and not is_temporary:
            found.append({**vars(use), "after": after})
    return found


def _use(path: Any) -> Use | None:
    if not _is_active or not isinstance(path, (str, bytes, os.PathLike)):
        return None
    try:
        written = os.fsdecode(path)
        real = os.path.realpath(written)
    except (OSError, ValueError):
        return None
    if modules.is_installed(real) or (real.startswith(SYSTEM_FOLDERS) and not modules.is_beside(real)):
        return None
    use = _uses.get(real) or _uses.setdefault(real, Use(real, stamp(real)))
    use.relative |= not os.path.isabs(written)
    return use


def note_read(path: Any, before: str | None = None) -> None:
    """`before` is its stamp, if it was read earlier."""
    use = _use(path)
    if use and use.writes != "replaces":
        use.before = use.before if before is None or use.reads else before
        use.reads = True


def reads() -> dict[str, str]:
    return {path: use.before for path, use in _uses.items() if use.reads}


def _opened(path: Any, _mode: Any, flags: Any) -> None:
    use = _use(path)
    if not use or not isinstance(flags, int):
        return
    if flags & (os.O_TRUNC | os.O_EXCL) and flags & (os.O_WRONLY | os.O_RDWR):
        use.writes = "replaces"
    elif flags & os.O_WRONLY:
        use.writes = use.writes or "changes"
    else:
        use.mayWrite |= bool(flags & os.O_RDWR)
        use.reads |= use.writes != "replaces"


def _replaced(path: Any, *_: Any) -> None:
    use = _use(path)
    if use:
        use.writes = "replaces"


def _listed(path: Any) -> None:
    if not sys._getframe(2).f_code.co_filename.startswith("<frozen importlib"):
        note_read("." if path is None else path)


def _connected(database: Any) -> None:
    if database and database != ":memory:" and not str(database).startswith("file:"):
        _opened(database, None, os.O_RDWR)


def _compiling(source: Any, filename: Any) -> None:
    if not isinstance(source, (str, bytes)) or not str(filename).startswith("<") or str(filename).startswith("<module"):
        return
    frame: Any = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__") == "ast" and frame.f_code.co_name == "parse":
        frame = frame.f_back
    if frame.f_code.co_name != "literal_eval" and frame.f_globals.get("__name__") not in NOT_EVALUATING:
        _compiled(source if isinstance(source, str) else source.decode(errors="replace"))


EVENTS: dict[str, Callable[..., None]] = {
    "open": _opened,
    "os.remove": _replaced,
    "os.rename": lambda source, target, *_: _replaced(source) or _replaced(target),
    "os.listdir": _listed,
    "os.scandir": _listed,
    "sqlite3.connect": _connected,
    "compile": _compiling,
}
