"""The attributes of a range that are formats of its cells."""
from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .range import Range

OUTSIDE, INSIDE = ["top", "bottom", "left", "right"], ["inside_horizontal", "inside_vertical"]
SIDES = {**{side: [side] for side in OUTSIDE + INSIDE}, "outside": OUTSIDE, "inside": INSIDE, "all": OUTSIDE + INSIDE}


def _colour_number(colour: Any) -> int:
    if colour is None:
        return -1
    if isinstance(colour, str) and re.fullmatch("#?[0-9A-Fa-f]{6}", colour):
        return int(colour[-6:], 16)
    if isinstance(colour, (tuple, list)) and len(colour) == 3 and all(0 <= each <= 255 for each in colour):
        return int.from_bytes(bytes(map(int, colour)), "big")
    raise ValueError(f'a colour is (red, green, blue), "#rrggbb" or None, not {colour!r:.50}')


class Format:
    """An attribute that is a format of the cells. It reads as None where they differ."""

    _read, _write = "format", "setFormat"
    # Whether it is sent at once, so that a wrong word fails on its own line.
    _is_checked = False

    def __init__(self, name: str, kind: type, documentation: str) -> None:
        self._name, self._kind, self.__doc__ = name, kind, documentation

    def __get__(self, owner: Any, _class: Any = None) -> Any:
        if owner is None:
            return self
        value = owner._query(self._read, name=self._name)
        if self._kind is tuple:
            return None if value is None or value < 0 else tuple(value.to_bytes(3, "big"))
        return None if value is None else self._kind(value)

    def __set__(self, owner: Any, value: Any) -> None:
        if self._kind is str:
            owner._edit(self._write, self._is_checked, name=self._name, text=str(value))
        else:
            owner._edit(self._write, name=self._name,
                        number=_colour_number(value) if self._kind is tuple else float(value))


class Choice(Format):
    """One of a few words."""

    _is_checked = True


class BorderFormat(Choice):
    _read, _write = "border", "setBorder"

    def __set__(self, owner: Any, value: Any) -> None:
        super().__set__(owner, "none" if value is None and self._name == "line_style" else value)


class Font:
    __slots__ = ("_query", "_edit")
    bold = Format("bold", bool, "True or False.")
    italic = Format("italic", bool, "True or False.")
    size = Format("size", float, "In points.")
    name = Format("font", str, "Such as Arial.")
    color = Format("colour", tuple, '(red, green, blue) or "#rrggbb".')

    def __init__(self, cells: Range) -> None:
        self._query, self._edit = cells._query, cells._edit


class Borders:
    """Some sides of a range. Setting one attribute draws a thin black line where there is none."""

    __slots__ = ("_cells", "_sides")
    line_style = BorderFormat("line_style", str, '"continuous", "dash", "dot", "double" and others, or None.')
    weight = BorderFormat("weight", str, '"hairline", "thin", "medium" or "thick".')
    color = BorderFormat("color", tuple, '(red, green, blue) or "#rrggbb".')

    def __init__(self, cells: Range, sides: str = "all") -> None:
        if sides not in SIDES:
            raise KeyError(f"there is no side {sides}. There are: {', '.join(SIDES)}")
        self._cells, self._sides = cells, SIDES[sides]

    def _query(self, do: str, **more: Any) -> Any:
        return self._cells._query(do, texts=self._sides, **more)

    def _edit(self, do: str, at_once: bool = False, **more: Any) -> None:
        self._cells._edit(do, at_once, texts=self._sides, **more)

    def __getitem__(self, sides: str) -> Borders:
        return Borders(self._cells, sides)
