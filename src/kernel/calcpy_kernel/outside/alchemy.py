"""Keeps SQLAlchemy from giving up a connection when a run is abandoned inside one of its calls."""
from __future__ import annotations

from typing import Any

from ..base.errors import Abandoned
from .patching import replace


def adjust(util: Any) -> None:
    def sparing(original: Any) -> Any:
        def is_exit_exception(error: BaseException) -> bool:
            # A run is abandoned before its statement is sent, so the connection is sound.
            return original(error) and not isinstance(error, Abandoned)

        return is_exit_exception

    replace(util, "is_exit_exception", sparing)
