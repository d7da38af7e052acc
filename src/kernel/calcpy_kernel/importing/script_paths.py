"""Finds the files that are named in the scripts which a program is given, and in the scripts that those name."""
from __future__ import annotations

import os
import re

from . import modules

SCRIPT_ENDINGS = set(".awk .bash .bat .cmd .do .gp .jl .js .lua .m .mjs .mk .pl .ps1 .py .r .rb .sh .sql".split())
MAKEFILES = ("GNUmakefile", "makefile", "Makefile")
MAX_BYTES = 1 << 18
QUOTED = r"""["']([^"'\n]{1,300})["']"""
WORD = r"[\w./\\-]{1,300}"


def find(words: list[str], folder: str) -> list[str]:
    """`words` are those of a command that runs in `folder`."""
    runs_make = any(os.path.basename(word) == "make" for word in words)
    makefiles = _existing([os.path.join(folder, name) for name in MAKEFILES if runs_make])
    todo, read, found = [*makefiles, *(os.path.join(folder, word) for word in words)], set(), makefiles
    for script in todo:
        text = _text_of(script)
        if not text or os.path.realpath(script) in read:
            continue
        read.add(os.path.realpath(script))
        names = {*re.findall(QUOTED, text), *re.findall(WORD, text)}
        # An import leaves out the ending, and has dots between folders.
        names |= {name.replace(".", "/").lstrip("/") + os.path.splitext(script)[1] for name in names}
        named = _existing([os.path.join(base, name) for base in {folder, os.path.dirname(script)} for name in names])
        found += named
        todo += named
    return found


def _existing(paths: list[str]) -> list[str]:
    """Windows would ask the network about a text that starts like a server's name."""
    return sorted(path for path in paths if path[:2].strip("/\\") and os.path.isfile(path))


def _text_of(path: str) -> str:
    """Empty unless it is a script of the user's. Other files are left shut: closing one would end its locks."""
    ending = os.path.splitext(path)[1].lower()
    try:
        if not _existing([path]) or modules.is_installed(os.path.realpath(path)):
            return ""
        is_script = ending in SCRIPT_ENDINGS or os.path.basename(path) in MAKEFILES
        if not (is_script or (not ending and modules.is_beside(path) and os.access(path, os.X_OK))):
            return ""
        with open(path, "rb") as file:
            text = file.read(MAX_BYTES)
    except (OSError, ValueError):
        return ""
    return text.decode(errors="replace") if is_script or text.startswith(b"#!") else ""
