"""One call of DuckDB by the user's code."""
from __future__ import annotations

import sys
from typing import Any, Callable

from .callers import Caller
from .links import Link
from .visit import Visit, unreported

FETCH_SOME = ("fetchone", "fetchmany", "fetch_df_chunk")
FETCH_ALL = ("fetchall fetchnumpy fetchdf fetch_df df to_df pl arrow to_arrow_table to_arrow_reader fetch_arrow_table "
             "fetch_record_batch fetch_arrow_reader torch tf").split()


class Call:
    """Of a method, or of the function that stands for it on the default connection."""

    def __init__(self, visit: Visit, link: Link, name: str, subject: Any, bind: Callable[[], Callable[[], Any]],
                 args: tuple[Any, ...], options: dict[str, Any]) -> None:
        """`subject` is the connection or relation. `bind` gives DuckDB's own function with its arguments."""
        self.visit, self.link, self.database, self.name, self.subject = visit, link, link.database, name, subject
        self.args, self.options = args, {key: value for key, value in options.items() if key != "connection"}
        self._bind = bind
        self.caller = Caller(sys._getframe(2))

    def argument(self, position: int, *names: str) -> Any:
        given = [*self.args[position:position + 1], *(self.options[name] for name in names if name in self.options)]
        return given[0] if given else None

    def make(self) -> Any:
        return unreported(self.caller.call, self._bind())

    def repetition(self) -> Callable[[Any], Any]:
        """Makes the same call on the connection or relation that it is given, in a later run."""
        name, args, options = self.name, self.args, self.options

        def repeat(subject: Any) -> Any:
            return unreported(getattr(subject, name), *args, **options)

        return repeat
