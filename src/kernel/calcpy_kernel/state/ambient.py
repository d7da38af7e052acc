"""State that lives in libraries or in the process, and not in variables. `ambient_kinds.py` has the kinds.

Each is passed from cell to cell as a variable whose name starts with "~", so that the notebook rule holds for it with
no rule of its own. Whether a cell has used or changed it is seen as the cell runs.
"""
from __future__ import annotations

import sys

from ..importing import imports
from . import ambient_kinds
from .process_settings import Process
from .settings import State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

_states: list[State] = []
_waiting = dict(ambient_kinds.BY_MODULE)


def install() -> None:
    _states.append(Process())
    for name in [*_waiting]:
        _imported(name)
    imports.imported.append(_imported)
    imports.around_library.append(as_default)


def _imported(name: str) -> None:
    module = sys.modules.get(name) if name in _waiting else None
    if module and not getattr(module.__spec__, "_initializing", False):
        try:
            _states.extend(_waiting.pop(name)(module))
        except (AttributeError, KeyError, TypeError):
            pass  # It is some other package of that name, and its import must still work.


def as_default() -> Callable[[], None]:
    """What changes until the function that it returns is called belongs to no cell, and lasts."""
    marks = {state: state.mark() for state in _states}

    def end() -> None:
        for state in _states:
            state.absorb(marks.get(state))

    return end


def absorb() -> None:
    """Takes what has changed since the last run as the default."""
    for state in _states:
        state.absorb(None)


def enter(given: dict[str, Any]) -> None:
    """Puts each kind of state as the cells above left it."""
    for state in _states:
        state.enter(given.get(state.name))


def leave(used: list[str]) -> dict[str, Any]:
    """Adds the names of those that the run depended on to `used`, and gives the values that it hands on."""
    changed = {}
    for state in _states:
        was_used, has_changed = state.leave()
        if was_used:
            used.append(state.name)
        if has_changed:
            changed[state.name] = state.value
    return changed
