"""The PNG or SVG with which an object shows itself in Jupyter. Sizes are in pixels of a screen."""
from __future__ import annotations

import base64
import re
import struct
from typing import Any, NamedTuple
from xml.parsers import expat

PNG_START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"
NAMESPACES = {"xmlns": "http://www.w3.org/2000/svg", "xmlns:xlink": "http://www.w3.org/1999/xlink"}
PIXELS_PER_UNIT = {"": 1, "px": 1, "pt": 96 / 72, "pc": 16, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "em": 16}
NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# What a browser gives an SVG that states no size.
DEFAULT_SIZE = 300.0, 150.0
# As `src/notebook/images.ts` demands.
INNER_LINK = re.compile(r"#|data:image/png;base64,iVBORw0KGgo|data:image/jpeg;base64,/9j/")
ESCAPES = {ord(each): f"&#{ord(each)};" for each in '&<>"='}


class Image(NamedTuple):
    data: bytes
    width: float
    height: float


def of_object(value: Any) -> Image | None:
    """A method that fails is passed over, as in Jupyter: the cell's variables are still good."""
    for method, read in (("_repr_png_", _png), ("_repr_svg_", _svg)):
        try:
            given = getattr(value, method)() if hasattr(type(value), method) else None
            content, metadata = given if isinstance(given, tuple) else (given, None)
            if content is not None:
                return _resized(read(content), metadata or {})
        except Exception as error:
            print(f"{type(value).__name__}.{method} gave no picture: {type(error).__name__}: {error}")
    return None


def of_file(content: bytes) -> Image:
    return _png(content) if content.startswith(PNG_START) else _svg(content)


def _resized(image: Image, metadata: Any) -> Image:
    width, height = (_pixels(str(metadata.get(side))) for side in ("width", "height"))
    width = width or (height and image.width * height / image.height) or image.width
    return Image(image.data, width, height or image.height * width / image.width)


def _png(content: Any) -> Image:
    data = base64.b64decode(content) if isinstance(content, str) else bytes(memoryview(content))
    if not data.startswith(PNG_START) or b"IEND" not in data:
        raise ValueError("it is not a whole PNG")
    width, height = struct.unpack_from(">II", data, len(PNG_START))
    if not (width and height):
        raise ValueError("it has no pixels")
    return Image(data, width, height)


def _svg(content: Any) -> Image:
    """Written anew, without declarations, and without the links that would have LibreOffice open something."""
    parts: list[str] = []
    sizes: list[float] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if not parts:
            if name.rpartition(":")[2] != "svg":
                raise ValueError(f"it begins with <{name}> and not with <svg>")
            sizes.extend(_size(attributes))
            attributes = {**NAMESPACES, "viewBox": "0 0 {:g} {:g}".format(*sizes), **attributes,
                          "width": f"{sizes[0]:g}", "height": f"{sizes[1]:g}"}
        kept = {key: each for key, each in attributes.items()
                if not key.lower().endswith("href") or INNER_LINK.match(each)}
        parts.append(f"<{name.removeprefix('svg:')}{_written(kept)}>")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: parts.append(f"</{name.removeprefix('svg:')}>")
    parser.CharacterDataHandler = lambda text: parts.append(text.translate(ESCAPES))
    parser.Parse(content.lstrip(), True)
    if not parts[0].startswith("<svg "):
        raise ValueError("its elements have an unusual prefix")
    return Image("".join(parts).encode(), *sizes)


def _written(attributes: dict[str, Any]) -> str:
    return "".join(f' {key}="{str(each).translate(ESCAPES)}"' for key, each in attributes.items())


def _pixels(length: str) -> float | None:
    found = re.fullmatch(rf"\s*({NUMBER})\s*([a-z]*)\s*", length)
    pixels = float(found[1]) * PIXELS_PER_UNIT.get(found[2], 0) if found else 0
    return pixels if 0 < pixels < float("inf") else None


def _size(attributes: dict[str, str]) -> tuple[float, float]:
    box = [_pixels(each) or 0 for each in re.findall(NUMBER, attributes.get("viewBox", ""))[2:]]
    natural = Image(b"", *(box if len(box) == 2 and all(box) else DEFAULT_SIZE))
    return _resized(natural, attributes)[1:]


def stacked(images: list[Image]) -> Image:
    """One below the other, in an SVG, which takes both kinds and needs no library."""
    parts, top = [], 0.0
    for data, width, height in images:
        if data.startswith(PNG_START):
            link = f"data:image/png;base64,{base64.b64encode(data).decode()}"
            part = f"<image{_written({'width': width, 'height': height, 'xlink:href': link})}/>"
        else:
            part = data.decode()
        parts.append(f'<g transform="translate(0 {top})">{part}</g>')
        top += height
    width = max(image.width for image in images)
    root = _written({**NAMESPACES, "width": width, "height": top, "viewBox": f"0 0 {width} {top}"})
    return Image(f"<svg{root}>{''.join(parts)}</svg>".encode(), width, top)
