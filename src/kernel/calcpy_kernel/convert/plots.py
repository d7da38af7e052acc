"""Turns what a cell drew into one picture."""
from __future__ import annotations

import io
import os
import sys
from itertools import groupby

from ..importing import modules
from .scalars import is_a, to_cell
from .tables import is_sequence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .images import Image

# Twice a screen's resolution: sharp in print and when zoomed, and no SVG for Calc to parse.
DPI = 192
SCREEN_DPI = 96
MAX_PIXELS = 4000
MAX_SHOWN_PIXELS = 100_000
HUNDREDTH_MM_PER_INCH = 2540

_shown: list[Any] = []


def install() -> None:
    os.environ["MPLBACKEND"] = "agg"
    modules.after_import["matplotlib.pyplot"] = _adjust_pyplot
    modules.after_import["PIL.Image"] = _adjust_pillow


def _adjust_pyplot(pyplot: Any) -> None:
    switch = pyplot.switch_backend

    def show(*args: Any, **options: Any) -> None:
        _shown.extend(_close_figures())

    pyplot.show = show
    pyplot.switch_backend = lambda backend: switch("agg")
    pyplot.Figure.show = lambda figure, warn=True: _shown.append(figure)


def _adjust_pillow(pillow: Any) -> None:
    pillow.Image.show = lambda image, *args, **options: _shown.append(image.copy())


def _close_figures() -> list[Any]:
    pyplot: Any = sys.modules.get("matplotlib.pyplot")
    if not pyplot or not pyplot.get_fignums():
        return []
    figures = [pyplot.figure(number) for number in pyplot.get_fignums()]
    pyplot.close("all")
    return [figure for figure in figures if figure.get_axes() or figure.images or figure.texts]


def discard() -> None:
    _shown.clear()
    _close_figures()


def is_image(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("PIL.Image"), "Image", ()))


def _drawing_of(value: Any) -> Any:
    if type(value).__name__ == "ndarray" and value.dtype == object and value.size:
        value = value.flat[0]
    elif type(value) in (list, tuple) and value:
        value = value[0]
    if is_image(value):
        return value
    if not any(kind.__module__.startswith(("matplotlib", "seaborn")) for kind in type(value).__mro__):
        return None
    if type(value).__name__ == "Plot":
        return value.plot()._figure
    figure = getattr(value, "figure", None)
    return figure if hasattr(figure, "savefig") else None


def own_image(value: Any) -> Image | None:
    """The picture that an object offers of itself, unless it has a better way into the sheet."""
    if not (hasattr(type(value), "_repr_png_") or hasattr(type(value), "_repr_svg_")):
        return None
    is_table = is_sequence(value) or isinstance(value, dict) or is_a(value, "pandas", "DataFrame")
    if is_table or to_cell(value) or _drawing_of(value) is not None:
        return None
    from .images import of_object

    return of_object(value)


def add(value: Any) -> bool:
    """False if it is no figure or image."""
    drawing = own_image(value) or _drawing_of(value)
    if drawing is not None:
        _shown.append(drawing)
    return drawing is not None


def as_image(value: Any) -> Image | None:
    from .images import Image

    drawing = _drawing_of(value)
    return own_image(value) if drawing is None else Image(*_as_png([drawing]))


def take(value: Any, image: Image | None) -> dict[str, Any] | None:
    """The figure or image of `value`, and all that the cell showed or left open, one below the other."""
    if not (image or _shown or "PIL.Image" in sys.modules):
        return None
    found = [*_shown, *_close_figures(), image or _drawing_of(value)]
    _shown.clear()
    drawings = list({id(each): each for each in found if each is not None}.values())
    if not drawings:
        return None
    from .images import Image, stacked

    runs = [list(run) for _, run in groupby(drawings, lambda each: isinstance(each, Image))]
    images = [each for run in runs for each in (run if isinstance(run[0], Image) else [Image(*_as_png(run))])]
    data, width, height = images[0] if len(images) == 1 else stacked(images)
    scale = HUNDREDTH_MM_PER_INCH / SCREEN_DPI * min(1, MAX_SHOWN_PIXELS / max(width, height))
    return {"image": data, "width": max(1, round(width * scale)), "height": max(1, round(height * scale))}


def _as_png(drawings: list[Any]) -> tuple[bytes, float, float]:
    """With its size on a screen."""
    images = [_render(each) for each in drawings]
    pillow: Any = sys.modules["PIL.Image"]
    sheet = images[0][0]
    if len(images) > 1:
        size = max(image.width for image, _ in images), sum(image.height for image, _ in images)
        sheet = pillow.new("RGB", size, "white")
        top = 0
        for image, _ in images:
            sheet.paste(image, (0, top))
            top += image.height
    scale = SCREEN_DPI / images[0][1]
    width, height = sheet.width * scale, sheet.height * scale
    sheet.thumbnail((MAX_PIXELS, MAX_PIXELS * len(images)))
    png = io.BytesIO()
    sheet.save(png, "png", compress_level=3)
    return png.getvalue(), width, height


def _render(drawing: Any) -> tuple[Any, float]:
    """An image of our own, and its dots per inch."""
    if is_image(drawing):
        return drawing.convert("RGBA"), SCREEN_DPI
    dpi = min(DPI, MAX_PIXELS / max(drawing.get_size_inches()))
    png = io.BytesIO()
    drawing.savefig(png, format="png", dpi=dpi, bbox_inches="tight", pil_kwargs={"compress_level": 0})
    return sys.modules["PIL.Image"].open(png), dpi


def display(*objects: Any, **_options: Any) -> None:
    """Adds figures and images to the cell's picture, and prints anything else."""
    for each in objects:
        if not add(each):
            print(each)
