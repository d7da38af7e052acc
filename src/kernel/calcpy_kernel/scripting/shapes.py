"""The pictures and charts that a script adds. Their measures are in points."""
from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Iterator

from ..convert import images, plots

if TYPE_CHECKING:
    from .book import Sheet
    from .range import Range

POINTS_PER_PIXEL = 0.75


class Shape:
    __slots__ = ("_sheet", "_name")

    def __init__(self, sheet: Sheet, name: str) -> None:
        self._sheet, self._name = sheet, name

    def _edit(self, do: str, **more: Any) -> None:
        self._sheet._link.edit({"do": do, "sheet": self._sheet.name, "name": self._name, **more}, True)

    @property
    def name(self) -> str:
        return self._name

    @name.setter
    def name(self, name: str) -> None:
        self._edit("renameShape", text=str(name))
        self._name = str(name)

    def delete(self) -> None:
        self._edit("deleteShape")


class Chart(Shape):
    __slots__ = ("_type", "_title")

    def __init__(self, sheet: Sheet, name: str) -> None:
        super().__init__(sheet, name)
        self._type, self._title = "column_clustered", ""

    def set_source_data(self, source: Range) -> None:
        """A series for each column. A first row of text names them, and the first column labels their points."""
        self._edit("chartData", text=source.sheet.name, box=source._box)

    @property
    def chart_type(self) -> str:
        return self._type

    @chart_type.setter
    def chart_type(self, name: str) -> None:
        self._edit("chartType", text=str(name))
        self._type = name

    @property
    def title(self) -> str:
        return self._title

    @title.setter
    def title(self, text: str) -> None:
        self._edit("chartTitle", text=str(text))
        self._title = text


class Shapes:
    _kind: str
    _class = Shape

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet

    def __iter__(self) -> Iterator[Any]:
        names = self._sheet._link.query({"do": "shapes", "sheet": self._sheet.name, "text": self._kind})
        return iter([self._class(self._sheet, name) for name in names])

    def __len__(self) -> int:
        return len([each for each in self])

    def __contains__(self, name: str) -> bool:
        return any(each.name == name for each in self)

    def __getitem__(self, key: str | int) -> Any:
        if isinstance(key, str) and key not in self:
            raise KeyError(f"the sheet {self._sheet.name} has no {self._kind} {key}")
        return self._class(self._sheet, key) if isinstance(key, str) else list(self)[key]

    def _add(self, do: str, name: str | None, frame: list[float], anchor: Range | None, **more: Any) -> Any:
        if anchor is not None:
            frame[:2] = anchor._query("geometry")[:2]
        action = {"do": do, "sheet": self._sheet.name, "name": name or "", "frame": [*map(float, frame)], **more}
        return self._class(self._sheet, self._sheet._link.edit(action, True))


class Charts(Shapes):
    _kind, _class = "chart", Chart

    def add(self, left: float = 0, top: float = 0, width: float = 355, height: float = 211, *,
            name: str | None = None, anchor: Range | None = None) -> Chart:
        """An empty chart of Calc's own. `anchor` is a cell for its corner."""
        return self._add("addChart", name, [left, top, width, height], anchor)


class Pictures(Shapes):
    _kind = "picture"

    def add(self, image: Any, *, left: float | None = None, top: float | None = None, width: float | None = None,
            height: float | None = None, name: str | None = None, update: bool = False, scale: float | None = None,
            anchor: Range | None = None) -> Shape:
        """From a figure, a Pillow image or a file's path. `update` replaces the picture of that name, in its place."""
        if update and not name:
            raise ValueError("update=True needs the picture's name")
        data, natural_width, natural_height = _loaded(image)
        width = width or (natural_width * height / natural_height if height else natural_width * POINTS_PER_PIXEL)
        height = height or natural_height * width / natural_width
        if update and name and name in self:
            left, top = self._sheet._link.query({"do": "shapeCorner", "sheet": self._sheet.name, "name": name})
            self[name].delete()
        frame = [left or 0, top or 0, width * (scale or 1), height * (scale or 1)]
        return self._add("addPicture", name, frame, anchor, image=data)


def _loaded(image: Any) -> images.Image:
    if isinstance(image, (str, os.PathLike)):
        with open(image, "rb") as file:
            content = file.read()
        if content.startswith(images.PNG_START) or os.fspath(image).lower().endswith(".svg"):
            return images.of_file(content)
        image = __import__("PIL.Image").Image.open(image)
    found = plots.as_image(image)
    if not found:
        raise TypeError(f"pictures.add() takes a figure, an image or a path, not a {type(image).__name__}")
    return found
