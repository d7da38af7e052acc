"""Exceptions as the user sees them. See `Failure` in `src/notebook/values.ts`."""
from __future__ import annotations

import os
import re
import traceback
from itertools import groupby
from typing import Iterator

from ..base.errors import (
    DIV0, NA, NAME, REF, VALUE, BadReference, CalcError, NoValueYet, PackageNeeded, UnknownFunction,
)
from .messy_data import hints_for

KERNEL_FOLDER = os.path.dirname(os.path.dirname(__file__))
MAX_MESSAGE = 2000
MAX_FRAMES = 40
SHOWN_AS = {UnknownFunction: "NameError", PackageNeeded: "ModuleNotFoundError"}
# Compiled code has the path that its source had when it was built.
IN_PACKAGES = re.compile(r".*-packages[\\/](.+)|(.+\.p(?:yx|xi))")
# What pip finds under these names is someone else's, or needs to run inside LibreOffice.
ADD_IN_MODULES = {
    **dict.fromkeys(["libre_pythonista_lib", "libre_pythonista", "___lo_pip___", "ooodev"], "LibrePythonista"),
    "writeragent": "LibrePy",
}
ADD_IN_NAMES = {
    **dict.fromkeys("lp lp_log lp_mod lp_plot Lo CalcDoc CalcSheet CellObj RangeObj PY_ARGS CURRENT_CELL_OBJ "
                    "CURRENT_CELL_ID".split(), "LibrePythonista"),
    **dict.fromkeys("session_duckdb run_sql invalidate_session_tables scoped_dir".split(), "LibrePy"),
}


def describe(error: BaseException) -> dict[str, object]:
    if isinstance(error, NoValueYet):
        return {"code": NA, "message": "The stream has no value yet", "unavailable": True}
    name = next((shown for kind, shown in SHOWN_AS.items() if isinstance(error, kind)), type(error).__name__)
    text = _text_of(error)
    failure: dict[str, object] = {"code": _code(error), "message": f"{name}: {text}"[:MAX_MESSAGE] if text else name}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not _is_ours(frame.filename)]
    if isinstance(error, UnknownFunction):
        failure["missingName"] = error.variable
    elif isinstance(error, NameError):
        missing = re.match(r"name '(\w+)' is not defined", text)
        if missing:
            failure["missingName"] = missing[1]
            if missing[1] in ADD_IN_NAMES:
                failure["message"] = f"{name}: {text}. {_only_in(ADD_IN_NAMES[missing[1]])}"
    elif isinstance(error, ModuleNotFoundError) and error.name:
        add_in = _add_in_behind(error.name, frames[-1].line or "" if frames else "")
        if add_in:
            failure["message"] = f"{name}: No module named {error.name!r}. {_only_in(add_in)}"
        elif error.name == "calc":
            failure["message"] = f"{name}: {text}. calc and xl are there without an import"
        else:
            failure["missingModule"] = error.name
            failure["hasAdvice"] = isinstance(error, PackageNeeded)
    elif isinstance(error, ImportError) and isinstance(error.__context__, ModuleNotFoundError):
        # A library says in its own words that it lacks an optional package, as pandas does for a plot.
        optional = error.__context__.name
        if optional and optional.lower() in text.lower() and not _add_in_behind(optional, ""):
            failure["missingModule"] = optional
    mistake = []
    if isinstance(error, SyntaxError) and (error.filename or "").startswith("<"):
        frames = [frame for frame in frames if frame.filename.startswith("<")]
        if error.lineno is not None:
            shown = "".join(traceback.format_exception_only(type(error), error)[:-1])
            mistake = [_frame(error.filename or "", error.lineno, "<module>", shown)]
    if len(frames) > MAX_FRAMES:
        frames = frames[:MAX_FRAMES // 2] + frames[-MAX_FRAMES // 2:]
    hints = hints_for(error)
    if frames or mistake or hints:
        failure["traceback"] = {"frames": [*_calls(frames), *mistake], "hints": hints}
    return failure


def _calls(frames: list[traceback.FrameSummary]) -> Iterator[dict[str, object]]:
    """Of a call that repeats itself, Python shows three, and then a line that counts the rest."""
    for (file, line, function), same in groupby(frames, lambda frame: (frame.filename, frame.lineno, frame.name)):
        shown = traceback.format_list([*map(_briefly, same)])
        shown[2:] = ["".join(shown[2:])] if shown[2:] else []
        yield from (_frame(file, line, function, each) for each in shown)


def _frame(file: str, line: object, function: str, shown: str) -> dict[str, object]:
    """`shown` is Python's text for it, whose first line only says where it is. Code can give any `line` at all."""
    is_line = type(line) is int and 0 <= line < 2 ** 31
    frame: dict[str, object] = {"file": file, "line": line if is_line else 0, "code": shown.partition("\n")[2]}
    if function != "<module>":
        frame["function"] = function
    path = IN_PACKAGES.fullmatch(file)
    if path:
        frame["inPackages"] = path[1] or path[2]
    return frame


def _briefly(frame: traceback.FrameSummary) -> traceback.FrameSummary:
    """From 3.13 on, Python shows all lines of a call, each underlined. In a library that buries the user's own line."""
    if "-packages" not in frame.filename:
        return frame
    return type(frame)(frame.filename, frame.lineno, frame.name, line=frame.line)


def _add_in_behind(module: str, line: str) -> str | None:
    """LibrePy's package is also called `plugin`, as many others are."""
    if module == "plugin" and re.search(r"\bplugin\.(scripting|calc|framework)\b", line):
        return "LibrePy"
    return ADD_IN_MODULES.get(module)


def _only_in(add_in: str) -> str:
    return f"That is the {add_in} add-in's own, and does not work in CalcPy"


def _is_ours(filename: str) -> bool:
    return filename.startswith((KERNEL_FOLDER, "<frozen importlib")) or filename.endswith(
        os.path.join("importlib", "__init__.py"))


def _text_of(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return f"the cell called sys.exit({'' if error.code is None else repr(error.code)})"
    if isinstance(error, SyntaxError):
        return f"{error.msg} (line {error.lineno})" if error.lineno else str(error.msg)
    try:
        return str(error) or ("Python ran out of memory" if isinstance(error, MemoryError) else "")
    except Exception:
        return "(its message could not be read)"


def _code(error: BaseException) -> int:
    if isinstance(error, CalcError):
        return error.code
    for kinds, code in ((ZeroDivisionError, DIV0), ((NameError, ImportError), NAME), (BadReference, REF)):
        if isinstance(error, kinds):
            return code
    return VALUE
