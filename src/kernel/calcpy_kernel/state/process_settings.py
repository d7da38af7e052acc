"""The settings of the process: its working folder, its environment variables and the like."""
from __future__ import annotations

import os
import sys

from .settings import ABSENT, State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

    from .settings import Settings

# How `os.environ` keeps its names and values.
ENCODED: Callable[[str], Any] = os.fsencode if os.supports_bytes_environ else str


class Process(State):
    """What any code may depend on unseen. The engine counts every cell as using it."""

    def __init__(self) -> None:
        super().__init__("~process", _read_process, _write_process)
        self.is_blind = True

    def leave(self) -> tuple[bool, bool]:
        return False, super().leave()[1]


def _folder() -> str:
    try:
        return os.getcwd()
    except OSError:
        return ""


def _set_errors(filters: Any) -> None:
    warnings: Any = sys.modules["warnings"]
    warnings.filters[:] = filters or [each for each in warnings.filters if each[0] != "error"]
    warnings._filters_mutated()


def _errors(warnings: Any) -> Any:
    """Only a filter that makes errors of warnings can change a result."""
    return tuple(warnings.filters) if "error" in [each[0] for each in warnings.filters] else ()


# By the module that must be there.
PROCESS: dict[str, tuple[Callable[[Any], Any], Callable[[Any, Any], object]]] = {
    "os": (lambda _: _folder(), lambda _, folder: os.path.isdir(folder) and os.chdir(folder)),
    "sys": (lambda _: sys.getrecursionlimit(), lambda _, limit: sys.setrecursionlimit(limit)),
    "warnings": (_errors, lambda _, filters: _set_errors(filters)),
    "_locale": (lambda locale: locale.setlocale(locale.LC_ALL), lambda locale, to: locale.setlocale(locale.LC_ALL, to)),
    "calendar": (lambda calendar: calendar.firstweekday(), lambda calendar, day: calendar.setfirstweekday(day)),
    "numpy": (lambda numpy: numpy.geterr(), lambda numpy, errors: numpy.seterr(**errors)),
}


def _environment() -> Settings:
    """Its own table is much quicker to copy than `os.environ`, which decodes each item."""
    return getattr(os.environ, "_data", None) or {ENCODED(key): ENCODED(value) for key, value in os.environ.items()}


def _read_process() -> Settings:
    settings = _environment().copy()
    for key in settings.keys() & POLARS_KEYS:
        del settings[key]
    for name, (read, _) in PROCESS.items():
        if name in sys.modules:
            try:
                settings[name,] = read(sys.modules[name])
            except AttributeError:
                pass  # It is being imported.
    return settings


def _write_process(changes: Settings) -> None:
    for key, value in changes.items():
        if type(key) is tuple:
            if value is not ABSENT:
                PROCESS[key[0]][1](sys.modules[key[0]], value)
        elif value is ABSENT:
            os.environ.pop(os.fsdecode(key), None)
        else:
            os.environ[os.fsdecode(key)] = os.fsdecode(value)
    if changes.keys() & {"TZ", b"TZ"} and sys.platform != "win32":
        sys.modules["time"].tzset()
    if polars_options.config and any(type(key) is not tuple and "POLARS_" in os.fsdecode(key) for key in changes):
        polars_options.config.write({})


# The environment variables in which Polars keeps how it prints. Its others belong to the process.
POLARS_NAMES = ["POLARS_TABLE_WIDTH", *[f"POLARS_FMT_{name}" for name in (
    "MAX_COLS MAX_ROWS NUM_DECIMAL NUM_GROUP_SEPARATOR NUM_LEN STR_LEN TABLE_CELL_ALIGNMENT TABLE_CELL_LIST_LEN "
    "TABLE_CELL_NUMERIC_ALIGNMENT TABLE_DATAFRAME_SHAPE_BELOW TABLE_FORMATTING TABLE_HIDE_COLUMN_DATA_TYPES "
    "TABLE_HIDE_COLUMN_NAMES TABLE_HIDE_COLUMN_SEPARATOR TABLE_HIDE_DATAFRAME_SHAPE_INFORMATION "
    "TABLE_INLINE_COLUMN_DATA_TYPE TABLE_ROUNDED_CORNERS").split()]]
POLARS_KEYS = set(map(ENCODED, POLARS_NAMES))


def _polars_variables() -> Settings:
    environment = _environment()
    return {key: environment[key] for key in environment.keys() & POLARS_KEYS}


class PolarsOptions(State):
    """It is there before Polars is imported, since a cell may set its variables first. See `polars_state.py`."""

    def __init__(self) -> None:
        self.config: Any = None
        self._variables = _polars_variables()
        super().__init__("~polars", self._read_options, self._write_options)

    def _read_options(self) -> Settings:
        self._variables, was_touched = _polars_variables(), self.is_touched
        others = self.config.read() if self.config else {}
        self.is_touched = was_touched
        return {**self._variables, **{(name,): value for name, value in others.items()}}

    def _write_options(self, changes: Settings) -> None:
        _write_process({key: value for key, value in changes.items() if type(key) is not tuple})
        if self.config:
            self.config.write({key[0]: value for key, value in changes.items() if type(key) is tuple})

    def leave(self) -> tuple[bool, bool]:
        if self._variables or not _environment().keys().isdisjoint(POLARS_KEYS):
            self.is_touched |= _polars_variables() != self._variables
        return super().leave()


polars_options = PolarsOptions()
