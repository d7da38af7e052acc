"""Stamps: short texts that differ when something on disk has changed. `src/workbook/stamps.ts` makes the same.

The stamp of what is missing is empty.
"""
from __future__ import annotations

import os
from os import listdir, stat  # As they are before `inquiries.py` wraps them.

# A database keeps its latest changes in these, beside its file. Reading it may leave an empty one.
SIDE_FILES = ("-wal", "-journal", ".wal")


def of_contents(path: str) -> str:
    try:
        status = stat(path)
    except (OSError, ValueError):
        return ""
    stamp = f"{status.st_mtime_ns}:{status.st_size}"
    for ending in SIDE_FILES:
        try:
            status = stat(path + ending)
        except OSError:
            continue
        if status.st_size:
            stamp += f" {status.st_mtime_ns}:{status.st_size}"
    return stamp


def of_presence(path: str) -> str:
    try:
        return "folder" if stat(path).st_mode & 0o170000 == 0o040000 else "file"
    except (OSError, ValueError):
        return ""


def of_names(path: str) -> str:
    """The last part of `path` is a pattern, as for `matching`."""
    from hashlib import sha256

    names = matching(*os.path.split(path))
    return "" if names is None else sha256(b"".join(sorted(os.fsencode(name + "/") for name in names))).hexdigest()


def of_tree(folder: str) -> str:
    """For all the files in a folder and in those of its folders that are not hidden: their number, times and sizes."""
    count = total = 0
    todo = [folder]
    for parent in todo:
        for name in matching(parent, "*") or ():
            path = os.path.join(parent, name)
            try:
                status = stat(path)
            except OSError:
                continue
            if status.st_mode & 0o170000 != 0o040000:
                count, total = count + 1, total + status.st_mtime_ns + status.st_size
            elif name[0] != "." and not os.path.islink(path):
                todo.append(path)
    return f"{count}:{total}" if count else ""


def matching(folder: str, pattern: str) -> list[str] | None:
    """The names in the folder that fit a pattern with `*` and `?`. None if it cannot be listed."""
    import re

    fits = re.compile(re.escape(pattern).replace(r"\*", ".*").replace(r"\?", "."), re.S | re.I).fullmatch
    try:
        return [name for name in listdir(folder) if fits(name)]
    except (OSError, ValueError):
        return None


OF = {"contents": of_contents, "presence": of_presence, "names": of_names, "tree": of_tree, "unseen": lambda _: ""}
