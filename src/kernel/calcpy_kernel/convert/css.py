"""The colours and weights in a Styler's CSS, as the members of a `Look`."""
from __future__ import annotations

import colorsys
import importlib
import re
from typing import Any, Iterable

STRIPES = {"even": ".even-row", "2n": ".even-row", "odd": ".odd-row", "2n+1": ".odd-row"}
ANCESTORS = {"table", "thead", "tbody", "tr", *STRIPES.values()}
WEIGHTS = {"bold": True, "bolder": True, "normal": False, "lighter": False}
BOLD_FROM = 600


def look_of(declarations: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """Later declarations win. What a cell cannot show is passed over."""
    look: dict[str, Any] = {}
    for name, value in sorted(declarations, key=lambda each: "!important" in str(each[1])):
        name, value = str(name).strip().lower(), str(value).lower().replace("!important", "").strip(" ;")
        if name in ("color", "background-color", "background"):
            member, colour = "colour" if name == "color" else "background", _colour(value)
            if colour is not None:
                look[member] = colour
            elif value in ("transparent", "none", "inherit", "initial", "unset"):
                look.pop(member, None)
        for word in value.split() if name in ("font", "font-weight", "font-style") else ():
            if word in ("italic", "oblique") or (word == "normal" and name == "font-style"):
                look["italic"] = word != "normal"
            elif word in WEIGHTS or word.isdecimal():
                look["bold"] = WEIGHTS[word] if word in WEIGHTS else int(word) >= BOLD_FROM
    return look


def _colour(text: str) -> int | None:
    if text.isalpha():
        text = importlib.import_module("pandas.io.formats._color_data").CSS4_COLORS.get(text, "")
        return int(text, 16) if text else None
    channels = _channels(text)
    if not channels:
        return None
    red, green, blue, opacity = (min(max(each, 0), 1) for each in [*channels, 1][:4])
    # A cell is opaque, so the colour is taken as it shows on white.
    shown = [round(255 * (each * opacity + 1 - opacity)) for each in (red, green, blue)]
    return shown[0] << 16 | shown[1] << 8 | shown[2] if opacity else None


def _channels(text: str) -> list[float] | None:
    """Red, green, blue and perhaps opacity, from 0 to 1."""
    if re.fullmatch(r"#([0-9a-f]{3,4}|[0-9a-f]{6}|[0-9a-f]{8})", text):
        digits = text[1:] if len(text) > 5 else "".join(each * 2 for each in text[1:])
        return [each / 255 for each in bytes.fromhex(digits)]
    call = re.fullmatch(r"(rgb|hsl)a?\(([^()]*)\)", text)
    parts = re.findall(r"(-?[0-9]*\.?[0-9]+(?:e-[0-9]+)?)(%?)", call[2]) if call else []
    if not call or len(parts) not in (3, 4):
        return None
    scales = (255, 255, 255, 1) if call[1] == "rgb" else (360, 100, 100, 1)
    values = [float(number) / (100 if percent else scale) for (number, percent), scale in zip(parts, scales)]
    return values if call[1] == "rgb" else [*colorsys.hls_to_rgb(values[0], values[2], values[1]), *values[3:]]


class Rules:
    """Those of `set_table_styles`, as far as their selectors name elements, pandas' classes and alternate rows."""

    def __init__(self, table_styles: Any) -> None:
        rules = []
        for style in table_styles or ():
            for selector in style["selector"].split(","):
                selector = re.sub(r"tr:nth-child\((.*?)\)", lambda row: STRIPES.get(row[1], row[0]), selector)
                if not re.search(r"[^\w\s.>-]", selector):
                    rules.append((set(re.findall(r"\.?[\w-]+", selector)), list(style["props"])))
        # What is said of a cell itself wins over what it inherits, and classes win over elements.
        self._rules = sorted(rules, key=lambda rule: (
            bool(rule[0] - ANCESTORS), sum(name[0] == "." for name in rule[0]), len(rule[0])))

    def __bool__(self) -> bool:
        return bool(self._rules)

    def declarations(self, names: str, row_in_section: int) -> list[tuple[Any, Any]]:
        """For the cell that has these elements and classes, on itself or around it."""
        has = {"table", "tr", STRIPES["even" if row_in_section % 2 else "odd"], *names.split()}
        return [each for needs, declarations in self._rules if needs <= has for each in declarations]
