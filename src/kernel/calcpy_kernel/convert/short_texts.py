"""The text of any object, cut short, for a person to look at."""
from __future__ import annotations

import reprlib
from typing import Any

from .scalars import is_relation


class ShortRepr(reprlib.Repr):
    def repr1(self, x: Any, level: int) -> str:
        # Its own text would run its query, which ends any result that its connection is still handing out.
        if is_relation(x):
            return f"Relation({', '.join(f'{name} {kind}' for name, kind in zip(x.columns, x.types))})"[:self.maxother]
        return super().repr1(x, level)


def short_text(value: Any, characters: int, items: int) -> str:
    short = ShortRepr()
    short.maxstring = short.maxother = characters
    short.maxlist = short.maxtuple = short.maxdict = short.maxset = items
    return short.repr(value)
