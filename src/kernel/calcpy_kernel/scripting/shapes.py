"""A sheet's pictures, charts and other drawings. Their measures are in points."""
from __future__ import annotations

import math
import os
import struct
from typing import TYPE_CHECKING, Any

from ..convert import images, plots
from .collection import Collection

if TYPE_CHECKING:
    from .book import Sheet
    from .range import Range

POINTS_PER_PIXEL = 0.75
PIXELS_PER_INCH, METRES_PER_INCH = 96, 0.0254
LEFT, TOP, WIDTH, HEIGHT = range(4)


def _measure(which: int) -> Any:
    return property(lambda shape: float(shape._query("frame")[which]),
                    lambda shape, points: shape._set(which, points), doc="In points.")


class Shape:
    __slots__ = ("_sheet", "_number", "_name", "_keeps_ratio")
    type = "other"
    left, top, width, height = map(_measure, (LEFT, TOP, WIDTH, HEIGHT))

    def __init__(self, sheet: Sheet, number: int, name: str) -> None:
        self._sheet, self._number, self._name = sheet, number, name
        self._keeps_ratio: bool | None = None

    def _action(self, do: str, **more: Any) -> dict[str, Any]:
        return {"do": do, "sheet": self._sheet.name, "number": self._number, "name": self._name, **more}

    def _query(self, do: str) -> Any:
        return self._sheet._link.query(self._action(do))

    def _edit(self, do: str, **more: Any) -> None:
        self._sheet._link.edit(self._action(do, **more), True)

    def _set(self, which: int, points: float) -> None:
        frame = self._query("frame")
        if which in (WIDTH, HEIGHT) and self.lock_aspect_ratio:
            frame[WIDTH:] = [length * points / frame[which] for length in frame[WIDTH:]]
        frame[which] = float(points)
        self._edit("setFrame", frame=frame)

    @property
    def parent(self) -> Sheet:
        return self._sheet

    @property
    def name(self) -> str:
        return self._name

    @name.setter
    def name(self, name: str) -> None:
        self._edit("renameDrawing", text=str(name))
        self._name = str(name)

    @property
    def lock_aspect_ratio(self) -> bool:
        """Whether width and height change together. At first they do in a picture that is not distorted."""
        if self._keeps_ratio is None:
            self._keeps_ratio = self._is_undistorted_picture()
        return self._keeps_ratio

    @lock_aspect_ratio.setter
    def lock_aspect_ratio(self, is_locked: bool) -> None:
        self._keeps_ratio = bool(is_locked)

    def _is_undistorted_picture(self) -> bool:
        return False

    def scale_width(self, factor: float) -> None:
        self.width *= factor

    def scale_height(self, factor: float) -> None:
        self.height *= factor

    def delete(self) -> None:
        self._edit("deleteDrawing")

    def __repr__(self) -> str:
        return f"<{self.__class__.__name__} {self._name} in {self._sheet.name}>"


class Picture(Shape):
    __slots__ = ()
    type = "picture"

    def _is_undistorted_picture(self) -> bool:
        (across, down), (_, _, width, height) = self._query("imagePixels"), self._query("frame")
        return math.isclose(width * down, height * across, rel_tol=0.01)

    def update(self, image: Any) -> Picture:
        """Puts another image in its place, at its size."""
        return self._replace(_loaded(image).data, self._query("frame")[WIDTH:])

    def _replace(self, image: bytes, size: list[float]) -> Picture:
        frame = [*self._query("frame")[:WIDTH], *map(float, size)]
        self.delete()
        self._number, self._name = self._sheet._link.edit(self._action("addPicture", frame=frame, image=image), True)
        self._sheet._shapes[self._number] = self
        return self


class Chart(Shape):
    __slots__ = ("_chosen_type",)
    type = "chart"

    def __init__(self, sheet: Sheet, number: int, name: str) -> None:
        super().__init__(sheet, number, name)
        # Calc keeps stacking and markers with the series, so a chart forgets them if it has no data yet.
        self._chosen_type: str | None = None

    def set_source_data(self, source: Range) -> None:
        """A series for each column. A first row of text names them, and the first column labels their points."""
        self._edit("setChartData", source=source._place)
        if self._chosen_type:
            self.chart_type = self._chosen_type

    @property
    def chart_type(self) -> str:
        return self._chosen_type or self._query("chartType")

    @chart_type.setter
    def chart_type(self, name: str) -> None:
        self._edit("setChartType", text=str(name))
        self._chosen_type = str(name)

    @property
    def title(self) -> str:
        return self._query("chartTitle")

    @title.setter
    def title(self, text: str | None) -> None:
        self._edit("setChartTitle", text="" if text is None else str(text))


CLASSES = {each.type: each for each in (Shape, Picture, Chart)}


class Shapes(Collection[Any]):
    _class = Shape

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet

    def _shape(self, number: int, name: str, kind: str) -> Any:
        return self._sheet._shapes.setdefault(number, CLASSES[kind](self._sheet, number, name))

    def _items(self) -> list[Any]:
        found = self._sheet._link.query({"do": "drawings", "sheet": self._sheet.name})
        return [shape for each in found if isinstance(shape := self._shape(*each), self._class)]

    def _named(self, name: str) -> Any:
        for shape in self:
            if shape.name == name:
                return shape
        raise KeyError(f"the sheet {self._sheet.name} has no {self._class.__name__.lower()} {name}")

    def _add(self, do: str, name: str | None, frame: list[float], anchor: Range | None, **more: Any) -> Any:
        if anchor is not None:
            if frame[LEFT] or frame[TOP]:
                raise ValueError("give `anchor`, or `left` and `top`, and not both")
            frame[:WIDTH] = anchor._query("geometry")[:WIDTH]
        action = {"do": do, "sheet": self._sheet.name, "name": name or "", "frame": [*map(float, frame)], **more}
        number, name = self._sheet._link.edit(action, True)
        return self._shape(number, str(name), self._class.type)


class Charts(Shapes):
    _class = Chart

    def add(self, left: float = 0, top: float = 0, width: float = 355, height: float = 211, *,
            name: str | None = None, anchor: Range | None = None) -> Chart:
        """An empty chart of Calc's own. `anchor` is a cell for its corner."""
        return self._add("addChart", name, [left, top, width, height], anchor)


class Pictures(Shapes):
    _class = Picture

    def add(self, image: Any, *, left: float | None = None, top: float | None = None, width: float | None = None,
            height: float | None = None, name: str | None = None, update: bool = False, scale: float | None = None,
            anchor: Range | None = None) -> Picture:
        """From a figure, a Pillow image or a file's path. `update` replaces the picture of that name, in its place."""
        if update and not name:
            raise ValueError("update=True needs the picture's name")
        data, natural_width, natural_height = _loaded(image)
        width = width or (natural_width * height / natural_height if height else natural_width * POINTS_PER_PIXEL)
        height = height or natural_height * width / natural_width
        size = [width * (scale or 1), height * (scale or 1)]
        if update and name in self:
            return self[name]._replace(data, size)
        return self._add("addPicture", name, [left or 0, top or 0, *size], anchor, image=data)


def _loaded(image: Any) -> images.Image:
    if isinstance(image, (str, os.PathLike)):
        return _of_file(image)
    found = plots.as_image(image)
    if not found:
        raise TypeError(f"pictures.add() takes a figure, an image or a path, not a {type(image).__name__}")
    return found


def _of_file(path: Any) -> images.Image:
    """At the size that the file's resolution gives it."""
    with open(path, "rb") as file:
        content = file.read()
    if content.startswith(images.PNG_START):
        image, resolution = images.of_file(content), _png_resolution(content)
    elif os.fspath(path).lower().endswith(".svg"):
        return images.of_file(content)
    else:
        opened = __import__("PIL.Image").Image.open(path)
        image, resolution = _loaded(opened), float(opened.info.get("dpi", [0])[0])
    scale = PIXELS_PER_INCH / resolution if resolution > 1 else 1
    return images.Image(image.data, image.width * scale, image.height * scale)


def _png_resolution(content: bytes) -> float:
    """In whole pixels per inch, or 0 if the file does not say."""
    at = content.find(b"\0\0\0\x09pHYs", 0, content.find(b"IDAT"))
    if at < 0:
        return 0
    per_unit, _, is_in_metres = struct.unpack_from(">IIB", content, at + 8)
    return round(per_unit * METRES_PER_INCH) if is_in_metres else 0
