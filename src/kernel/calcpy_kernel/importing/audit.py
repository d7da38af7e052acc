"""The record of which files a run uses. Python's audit hooks tell of those that Python opens, and of compiled text."""
from __future__ import annotations

import os
import sys
from _thread import get_ident

from . import imports, modules, stamps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/", "/usr/bin/")
# They compile text that they have made, or text that can name no variable.
NOT_EVALUATING = {"collections", "dataclasses", "traceback", "inspect", "annotationlib"}
TEXT_FILES = (".csv", ".tsv", ".txt", ".log", ".jsonl", ".ndjson", ".out", ".dat", ".md")
ENDING_BYTES = 1 << 16


class Use:
    """See `FileUse` in `src/notebook/file-use.ts`."""

    def __init__(self, path: str, aspect: str) -> None:
        self.path, self.aspect, self.before = path, aspect, stamps.OF[aspect](path)
        self.reads = self.relative = False
        self.writes = ""
        # It was opened in a way that allows writing. Only its stamp tells whether that happened.
        self.is_writable = False
        # An object may read it later, as a lazy frame does.
        self.is_read_later = False
        # Set while a call has been given its path, and nothing has shown what the call does with it.
        self.mention: Mention | None = None

    def settle_mention(self) -> None:
        """Takes it that the call has read the file, and has written it if it has changed."""
        mention, self.mention = self.mention, None
        if not mention or self.writes == "replaces":
            return
        self.is_read_later = True
        if self.writes or stamps.of_contents(self.path) == mention.stamp:
            self.reads = True
        elif mention.ending and mention.ending == _ending(self.path, mention.ending[0], True):
            self.writes = "changes"
        else:
            self.reads, self.writes = True, "unknown"


class Mention:
    def __init__(self, path: str, stamp: str, place: tuple[int, int] | None) -> None:
        """`place` is the frame of the call, by its `id`, and the instruction."""
        self.stamp, self.place = stamp, place
        # To tell afterwards whether text was only added. Other files are left shut: closing one would end its locks.
        is_text = stamp and path.lower().endswith(TEXT_FILES)
        self.ending = _ending(path, int(stamp.split()[0].partition(":")[2])) if is_text else None


_uses: dict[tuple[str, str], Use] = {}
# The databases that the run has connected to.
_connected: set[str] = set()
_is_active = False
# The threads of streams. What they do belongs to no run.
aside: set[int] = set()
_compiled: Callable[[str], None] = lambda text: None  # noqa: E731


def is_recording() -> bool:
    return _is_active and get_ident() not in imports.in_library and get_ident() not in aside


class Unrecorded:
    """For a `with` in which the kernel looks at files for its own purposes."""

    def __enter__(self) -> None:
        self._was_aside = get_ident() in aside
        aside.add(get_ident())

    def __exit__(self, *_: object) -> None:
        if not self._was_aside:
            aside.discard(get_ident())


def _ending(path: str, size: int, must_go_on: bool = False) -> tuple[int, bytes] | None:
    """The last bytes of the file's first `size`."""
    if not size:
        return None  # It may be a pipe, and opening that would wait.
    try:
        with Unrecorded(), open(path, "rb") as file:
            file.seek(max(0, size - ENDING_BYTES))
            found = file.read(min(size, ENDING_BYTES))
            return (size, found) if not must_go_on or file.read(1) else None
    except OSError:
        return None


def install(compiled: Callable[[str], None]) -> None:
    global _compiled
    _compiled = compiled
    events = EVENTS

    def hook(event: str, args: tuple[Any, ...]) -> None:
        if event in events and is_recording():
            events[event](*args)

    sys.addaudithook(hook)


def begin() -> None:
    global _is_active
    _is_active = True


def pause() -> None:
    global _is_active
    _is_active = False


def end() -> list[Use]:
    """All that the run has touched. See `described`."""
    global _uses
    if not (_uses or _connected):
        return []
    uses, _uses = [*_uses.values()], {}
    for use in uses:
        use.settle_mention()
        if use.is_writable and not use.writes and stamps.of_contents(use.path) != use.before:
            use.writes = "changes"
    changed = [*_connected, *(use.path for use in uses if use.writes)]
    _connected.clear()
    # A cell does not run again for a file that it has made or removed itself.
    folders = {os.path.dirname(path) for path in changed}
    for use in uses if changed else ():
        if use.aspect == "tree" or use.aspect != "contents" and (use.path in changed or os.path.dirname(use.path) in (
                folders if use.aspect == "names" else ())):
            use.before = stamps.OF[use.aspect](use.path)
    return uses


def described(uses: list[Use]) -> list[dict[str, Any]]:
    """For the engine."""
    found = []
    for use in uses:
        after = stamps.of_contents(use.path) if use.writes else use.before
        is_temporary = use.writes and not use.before and not after
        # The engine cannot name a file whose name is not valid Unicode, and would take it for removed.
        is_nameable = use.path.isascii() or use.path.encode(errors="ignore").decode() == use.path
        if (use.reads or use.writes) and is_nameable and not is_temporary:
            found.append({"path": use.path, "aspect": use.aspect, "reads": use.reads, "writes": use.writes,
                          "relative": use.relative, "before": use.before, "after": after})
    return found


def _real(path: Any) -> str | None:
    """None for what is not followed."""
    if not isinstance(path, (str, bytes, os.PathLike)) or not is_recording():
        return None
    try:
        real = os.path.realpath(os.fsdecode(path))
    except (OSError, ValueError, TypeError):
        return None
    is_system = modules.is_installed(real) or (real.startswith(SYSTEM_FOLDERS) and not modules.is_beside(real))
    return None if is_system else real


def use_of(path: Any, aspect: str = "contents", pattern: str = "") -> Use | None:
    """Its entry in the record, which by itself counts as no use. With a pattern, `path` is the folder."""
    real = _real(path)
    if real is None:
        return None
    key = os.path.join(real, pattern) if pattern else real, aspect
    if key not in _uses:
        with Unrecorded():
            _uses[key] = Use(*key)
    use = _uses[key]
    use.relative |= not os.path.isabs(path)
    return use


def _known_use(path: Any) -> Use | None:
    """For a use whose kind is known. That explains a mention of the path, unless the file has changed since."""
    use = use_of(path)
    if use and use.mention:
        if stamps.of_contents(use.path) != use.mention.stamp:
            use.settle_mention()
        use.mention = None
    return use


def note_read(path: Any, before: str | None = None) -> Use | None:
    """`before` is its stamp, if it was read earlier."""
    use = _known_use(path)
    if use and use.writes != "replaces":
        use.before = use.before if before is None or use.reads else before
        use.reads = True
    return use


def note_write(path: Any) -> None:
    """The file is about to be replaced or removed."""
    use = _known_use(path)
    if use:
        use.writes = "replaces"


def note_append(path: Any) -> None:
    use = _known_use(path)
    if use:
        use.writes = use.writes or "changes"


def note_aspect(path: Any, aspect: str) -> None:
    use = use_of(path, aspect)
    if use:
        use.reads = True


def note_presence(path: Any) -> None:
    """The run has asked only whether it is there."""
    note_aspect(path, "presence")


def note_names(folder: Any, pattern: str = "*") -> None:
    use = use_of(folder, "names", pattern)
    if use:
        use.reads = True


def note_mention(path: Any, place: tuple[int, int] | None = None) -> Use | None:
    """A call is about to get the path, and may read or write the file unseen. See `Mention` for `place`."""
    use = use_of(path)
    if not use or use.path in _connected:
        return None
    earlier = use.mention and use.mention.place
    if earlier and place and earlier[0] == place[0] and earlier != place:
        use.settle_mention()  # The same code has gone on to another call.
    if not use.mention:
        use.mention = Mention(use.path, stamps.of_contents(use.path), place)
    return use


def note_made(path: str, writes: str) -> None:
    """It was not there when a call was given its path or its folder's. That stands, unless more is known of it."""
    is_new = (_real(path), "contents") not in _uses
    use = use_of(path)
    if use and use.path not in _connected and (is_new or writes == "changes"):
        use.before, use.writes, use.mention, use.is_read_later = "", writes, None, writes == "unknown"


def note_connection(path: Any) -> None:
    """Connecting to a database neither reads nor writes its file, although it mentions the path and may make it."""
    use = use_of(path)
    if use:
        use.mention = None
        _connected.add(use.path)


def note_database_write(path: Any) -> None:
    """The run changes that database itself. The engine takes its new stamp as known, and orders no cells for it.

    A change from outside just before is told apart only if the run has noted the path before it wrote.
    """
    use = use_of(path)
    if use:
        use.mention = None
        use.writes = use.writes or "database"


def reads() -> dict[tuple[str, str], str]:
    """The stamps of what the run may have read so far, by path and aspect."""
    return {key: use.before for key, use in _uses.items() if use.reads or use.mention}


def note_earlier_reads(earlier: dict[tuple[str, str], str]) -> None:
    """They are what `reads` gave in another run."""
    for (path, aspect), before in earlier.items():
        if aspect == "contents":
            note_read(path, before)
        elif aspect == "names":
            note_names(*os.path.split(path))
        else:
            note_aspect(path, aspect)


def _opened(path: Any, _mode: Any, flags: Any) -> None:
    use = _known_use(path)
    if not use or not isinstance(flags, int):
        return
    use.is_writable |= bool(flags & (os.O_WRONLY | os.O_RDWR))
    if flags & (os.O_TRUNC | os.O_EXCL) and flags & (os.O_WRONLY | os.O_RDWR):
        use.writes = "replaces"
    elif flags & os.O_WRONLY:
        use.writes = use.writes or "changes"
    else:
        use.reads |= use.writes != "replaces"


def _removed(path: Any, folder_descriptor: Any = None) -> None:
    if folder_descriptor in (None, -1):
        note_write(path)


def _making_folder(path: Any, *_: Any) -> None:
    if isinstance(path, (str, bytes, os.PathLike)) and not stamps.of_presence(os.fsdecode(path)):
        note_append(path)


def _listed(path: Any) -> None:
    if not sys._getframe(2).f_code.co_filename.startswith("<frozen importlib"):
        note_names("." if path is None else path)


def _connecting(database: Any) -> None:
    name = os.fsdecode(database) if isinstance(database, (str, bytes, os.PathLike)) else ""
    if name.startswith("file:"):
        from urllib.request import url2pathname

        name = url2pathname(name[len("file:"):].partition("?")[0])
    if name and name != ":memory:":
        note_connection(name)


def _compiling(source: Any, filename: Any) -> None:
    if not isinstance(source, (str, bytes)) or not str(filename).startswith("<") or str(filename).startswith("<module"):
        return
    frame: Any = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__") == "ast" and frame.f_code.co_name == "parse":
        frame = frame.f_back
    if frame.f_code.co_name != "literal_eval" and frame.f_globals.get("__name__") not in NOT_EVALUATING:
        _compiled(source if isinstance(source, str) else source.decode(errors="replace"))


EVENTS: dict[str, Callable[..., object]] = {
    "open": _opened,
    "os.remove": _removed,
    "os.rmdir": _removed,
    "shutil.rmtree": _removed,
    "os.mkdir": _making_folder,
    "os.rename": lambda source, target, *_: note_write(source) or note_write(target),
    "_winapi.CopyFile2": lambda source, target, *_: [note_read(source), note_write(target)],
    "os.listdir": _listed,
    "os.scandir": _listed,
    "sqlite3.connect": _connecting,
    "compile": _compiling,
}
