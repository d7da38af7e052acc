"""Follows files that are opened outside Python, by the paths that the user's code passes to calls.

A path that a call is given is *mentioned*. The call may have read that file, and has written it if it has changed by
the end of the run. A folder stands for all files in it, and a glob for those that it matches.
"""
from __future__ import annotations

import os
import re
import sys
from types import FunctionType

from . import audit, inquiries, modules, script_paths, sql_paths, stamps
from .call_arguments import Observer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterable, Iterator

MAX_PATH = 1000
# A longer list is looked through only if it starts with a path.
MAX_ITEMS = 32
# So many texts of a run are each looked for on disk. Later ones are first looked for in one listing of their folder.
MAX_LOOKUPS = 200
MAX_REMEMBERED = 10_000
# The further files of a folder have one stamp between them.
MAX_FILES_IN_FOLDER = 20_000
EXTENSION = r"[^@]*[^./\\@]\.(?:[a-z][a-z0-9]{0,7}|[A-Z][A-Z0-9]{1,3})"
# A name with an extension, or a path in a folder. `.*` and `a*b` are more likely to be something else.
GLOB = r"[^()|^$+]*(?:[^.]?\.\w+|[^/\\*.][/\\][^()|^$+]*\*)"
COMMAND_WORD = r"""(>>\s*)?(?:"([^"'\n]+)"|'([^"'\n]+)'|([^\s"'<>|;&=(),]+))"""
OPEN_NOTHING = {str, list, dict, set, inquiries.Inquiry}

# The types whose values are no paths and hold none.
_other_types = {int, float, bool, type(None)}
# The rest are of this run. Texts that need no second look, and the functions that have had one:
_passed: set[object] = set()
# Texts that name nothing on disk and do not look like a file's name, with their absolute paths.
_absent: dict[str, str] = {}
# The files that were mentioned, by the text that named them.
_mentioned: dict[str, audit.Use] = {}
# The folders and globs that were mentioned, with the files that they stood for.
_groups: dict[str, set[str]] = {}
_listings: dict[str, set[str]] = {}
_lookups = 0


def install() -> None:
    setattr(Observer, "see", _see)
    audit.EVENTS["subprocess.Popen"] = lambda _program, args, folder, _environment: _note_command(args, folder)
    audit.EVENTS["os.system"] = _note_command


def _see(_observer: Observer, called: Any, value: Any) -> Any:
    kind = type(value)
    try:
        if kind in _other_types or (kind is str and value in _passed) or type(called) in OPEN_NOTHING:
            return value
        # In a loop over many words or small tuples, these spare most of the work.
        if kind is str and "" in _listings and value.isalnum() and value.lower() not in _listings[""]:
            return value
        if kind is tuple and len(value) <= MAX_ITEMS and _other_types.issuperset(map(type, value)):
            return value
        is_own = type(called) is FunctionType and modules.is_users(called.__globals__.get("__name__"))
        if not is_own and audit.is_recording():
            caller = sys._getframe(1)
            _note_value(value, (id(caller), caller.f_lasti))
    except (OSError, TypeError, RuntimeError):
        pass  # The working folder is gone, a class has no hash, or a thread changes the value. The call can still work.
    return value


def _note_value(value: Any, place: tuple[int, int] | None, depth: int = 2) -> bool:
    """True if it is a path."""
    kind = type(value)
    if issubclass(kind, str):
        return value not in _passed and _note_text(str.__str__(value), place)
    if kind in (list, tuple, set, dict):
        goes_on = len(value) <= MAX_ITEMS
        for each in () if not depth else value.values() if kind is dict else value:
            is_path = type(each) not in _other_types and _note_value(each, place, depth - 1)
            goes_on = goes_on or is_path
            if not goes_on:
                break
    elif kind is bytes:
        return len(value) < MAX_PATH and _note_text(value.decode(errors="replace"), place)
    elif hasattr(kind, "__fspath__"):
        try:
            path = os.fsdecode(value)
        except Exception:
            return False  # The call that gets it will say what is wrong.
        return _note_text(path, place, True)
    elif kind is inquiries.Inquiry:
        inquiries.count_all()
    elif kind is FunctionType:
        _note_function(value)
    elif len(_other_types) < MAX_REMEMBERED:
        _other_types.add(kind)
    return False


def _note_function(function: FunctionType) -> None:
    """It may be on its way to a worker process, whose calls are not seen. So all texts that it has count."""
    code = function.__code__
    if "multiprocessing" not in sys.modules or code in _passed or not modules.is_users(function.__module__):
        return
    _passed.add(code)
    for each in [*code.co_consts, *(function.__defaults__ or ()), *map(function.__globals__.get, code.co_names)]:
        _note_value(each, None, 1)


def _note_text(text: str, place: tuple[int, int] | None, is_path: bool = False) -> bool:
    """True if it is a path. `is_path`: that is known already."""
    if not is_path and " " in text and sql_paths.is_sql(text):
        note_sql(text, is_run=False)
    elif len(text) < MAX_PATH and "\n" not in text and _note_path(_local(text), place, is_path):
        return True
    if len(_passed) > MAX_REMEMBERED:
        _passed.clear()
    _passed.add(text)
    return False


def _local(text: str) -> str:
    """The path that a library would take the text for. Empty if it is the address of something elsewhere."""
    if text.startswith("file://"):
        from urllib.request import url2pathname

        return url2pathname(text[len("file://"):])
    return "" if "://" in text or "\0" in text else os.path.expanduser(text) if text[:2] in ("~/", "~\\") else text


def _note_path(path: str, place: tuple[int, int] | None, is_path: bool) -> bool:
    global _lookups
    # Windows would ask the network about a text that starts like a server's name.
    if path in (".", "./", ".\\"):
        audit.note_aspect(path, "unseen")
    if not path.strip("./\\ ") or (not is_path and path.startswith("//")):
        return False
    last = _mentioned.get(path)
    if last and last.mention and last.mention.place == place and last.path == os.path.abspath(path):
        return True
    _lookups += 1
    if _lookups > MAX_LOOKUPS and not is_path and not _may_exist(path):
        return False
    presence = stamps.of_presence(path)
    if presence == "folder":
        # The folders that hold the workbook have too much else in them.
        if not os.path.join(os.getcwd(), "").startswith(os.path.join(os.path.abspath(path), "")):
            _note_group(path)
        else:
            audit.note_aspect(path, "unseen")
    elif not presence and _is_glob(path) and (is_path or re.fullmatch(GLOB, path)):
        _note_group(path)
    elif presence or is_path or ("." in path and re.fullmatch(EXTENSION, path)):
        use = audit.note_mention(path, place)
        if use:
            _mentioned[path] = use
        if not presence:
            _absent.setdefault(path, os.path.abspath(path))
    else:
        _absent.setdefault(path, os.path.abspath(path))
        return False
    return True


def _may_exist(path: str) -> bool:
    """For many texts, this is quicker than to ask for each. A new file in a folder that exists may be a write."""
    folder = os.path.dirname(path) if "/" in path or "\\" in path else ""
    if folder not in _listings:
        with audit.Unrecorded():
            _listings[folder] = {name.lower() for name in stamps.matching(folder or ".", "*") or ()}
    if folder:
        return bool(_listings[folder])
    if path.lower() in _listings[folder] or "*" in path:
        return True
    # One pattern stands for all the missing files with this extension.
    pattern = "*." + path.rpartition(".")[2]
    if "." in path and pattern not in _listings and len(_listings) < MAX_LOOKUPS and re.fullmatch(EXTENSION, path):
        _listings[pattern] = set()
        audit.note_names(".", pattern)
    return False


def _is_glob(path: str) -> bool:
    return "*" in path or "?" in path or "[" in path


def _note_group(path: str) -> None:
    absolute = os.path.abspath(path)
    if absolute not in _groups:
        _groups[absolute] = {use.path for use in map(audit.note_mention, _files_of(path)) if use}


def _files_of(path: str, is_input: bool = True) -> Iterator[str]:
    """The files that a path, a folder or a glob stands for. `is_input`: the run depends on the listings too."""
    from itertools import islice

    presence = stamps.of_presence(path)
    if presence == "folder":
        files = _matches(path, ["**"], is_input)
        yield from islice(files, MAX_FILES_IN_FOLDER)
        if is_input and next(files, None):
            audit.note_aspect(path, "tree")
    elif presence or not _is_glob(path):
        yield path
    else:
        folder, parts = path, []
        while _is_glob(folder) and not stamps.of_presence(folder) and os.path.basename(folder.rstrip("/\\")):
            folder, last = os.path.split(folder.rstrip("/\\"))
            parts.insert(0, re.sub(r"\[[^]]+\]", "?", last))
        yield from _matches(folder or ".", parts, is_input) if parts else ()


def _matches(folder: str, parts: list[str], is_input: bool) -> Iterator[str]:
    """`parts` has a pattern for each level below the folder."""
    if audit.use_of(folder, "presence") is None:
        return
    pattern, rest = parts[0], parts[1:]
    if is_input:
        audit.note_names(folder, pattern.replace("**", "*"))
    with audit.Unrecorded():
        names = stamps.matching(folder, pattern.replace("**", "*")) or []
    if pattern == "**" and rest:
        yield from _matches(folder, rest, is_input)
    for name in names:
        path = os.path.join(folder, name)
        if stamps.of_presence(path) != "folder":
            yield from () if rest else (path,)
        elif pattern != "**":
            yield from _matches(path, rest, is_input) if rest else ()
        elif name[0] != "." and not os.path.islink(path):
            yield from _matches(path, parts, is_input)


def note_source(source: Any, is_read_later: bool = False) -> None:
    """What a reader is known to read: a path, a folder, a glob, or a list of them."""
    for path in _paths_in(source):
        _groups.pop(os.path.abspath(path), None)
        for use in map(audit.note_read, _files_of(path)):
            if use:
                use.is_read_later |= is_read_later


def note_target(target: Any) -> None:
    """What a writer is known to replace. It may turn out to be a folder of parts."""
    for path in _paths_in(target):
        if stamps.of_presence(path) == "folder":
            _note_group(path)
        else:
            audit.note_write(path)
            _absent.setdefault(path, os.path.abspath(path))


def _paths_in(value: Any) -> list[str]:
    items = value if isinstance(value, (list, tuple)) else [value]
    paths = [_local(os.fsdecode(each)) for each in items if isinstance(each, (str, os.PathLike))]
    return [path for path in paths if path] if audit.is_recording() else []


def note_sql(text: str, parameters: Any = None, is_run: bool = True) -> None:
    """Call it before the statement runs. Without `is_run`, some call has only been given the text."""
    if not audit.is_recording():
        return
    for role, path in sql_paths.find(text):
        if role == "database":
            audit.note_connection(path)
        elif role == "parameters":
            _note_value(parameters, None)
        elif not is_run or role == "other":
            _note_path(_local(path), None, False)
        elif role == "target":
            note_target(path)
        else:
            note_source(path, True)


def _note_command(args: Any, folder: Any = None) -> None:
    """A program may use any of its arguments, any word in one, and what its scripts name."""
    base, named = os.fsdecode(folder) if folder else "", []
    audit.note_aspect(base or ".", "unseen")
    given: Iterable[Any] = args if isinstance(args, (list, tuple)) else [args]
    for text in (os.fsdecode(each) for each in given if isinstance(each, (str, bytes, os.PathLike))):
        words = [(adds, "".join(spellings)) for adds, *spellings in re.findall(COMMAND_WORD, text)]
        for adds, word in words if len(words) == 1 and words[0][1] == text else [("", text), *words]:
            path = _local(word) and os.path.join(base, _local(word))
            if path and adds:
                audit.note_append(path)
            elif path:
                _note_text(path, None)
                named.append(word)
    with audit.Unrecorded():
        in_scripts = script_paths.find(named, base)
    for path in in_scripts:
        _note_text(path, None)


def _folders_above(path: str) -> set[str]:
    folder = os.path.dirname(path)
    return set() if folder == path else {folder, *_folders_above(folder)}


def end(has_failed: bool) -> None:
    """Notes the files that mentions have made. A run that has failed may have missed any text that it passed."""
    global _lookups
    if not (_lookups or _absent or _passed or _groups):
        return
    # A library that has opened a file unseen may have read those beside it too, as for a shapefile.
    for use in _mentioned.values():
        if use.mention and use.mention.place and use.mention.stamp:
            audit.note_aspect(os.path.dirname(use.path), "unseen")
    for text, path in [*_absent.items()]:
        presence = stamps.of_presence(path)
        if presence == "folder":
            audit.note_made(path, "changes")
            _groups.setdefault(path, set())
        elif presence:
            audit.note_made(path, "unknown")
        elif has_failed:
            audit.note_presence(text)
    for group, known in [*_groups.items()]:
        old_folders = {each for path in [*known, os.path.join(os.path.realpath(group), "*")]
                       for each in _folders_above(path)}
        for path in _files_of(group, False):
            real = os.path.realpath(path)
            if real not in known:
                audit.note_made(real, "unknown")
                for folder in _folders_above(real) - old_folders:
                    audit.note_made(folder, "changes")
    _lookups = 0
    for each in (_passed, _absent, _mentioned, _groups, _listings):
        each.clear()
