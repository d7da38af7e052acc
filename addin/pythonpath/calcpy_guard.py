"""Stands between LibreOffice and the engine's listeners: an exception from one of them would end the program."""
from __future__ import annotations

from typing import Any


class Guard:
    """Once the engine is gone, it repeats the last answer to each question and does nothing else."""

    def __init__(self, target: Any) -> None:
        self._target = target
        self._types = target.getTypes()
        self._answers: dict[str, Any] = {}

    def getTypes(self) -> Any:
        return self._types

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        # UNO's attributes begin with a capital, and its methods do not.
        if name[0].isupper():
            return self._ask(name, lambda: getattr(self._target, name))
        return lambda *arguments: self._ask(name, lambda: getattr(self._target, name)(*arguments), arguments)

    def _ask(self, name: str, call: Any, arguments: tuple[Any, ...] = ()) -> Any:
        try:
            self._answers[name] = call()
        except Exception:
            if name == "windowClosing":
                arguments[0].Source.setVisible(False)
            if name.startswith("key"):
                return False
        return self._answers.get(name)
