"""A snapshot of the document (see snapshot.ts). A place is (sheet, row, column)."""
import re
from typing import NamedTuple

from addresses import ROWS, Area, area_at, parse_area

ERRORS = {503: "#NUM!", 519: "#VALUE!", 524: "#REF!", 525: "#NAME?", 532: "#DIV/0!", 32767: "#N/A"}


class Error(NamedTuple):
    """With no name, it stands for any error."""
    name: str = ""

    def __repr__(self):
        return self.name or "an error"


def error_of(code):
    return Error(ERRORS.get(code, f"Err:{code}"))


def area_of(sheet, box):
    return Area(sheet, box["top"], box["left"], box["bottom"], box["right"])


class Document:
    def __init__(self, snapshot):
        self.sheets = tuple(sheet["name"] for sheet in snapshot["sheets"])
        self.names = [{name["name"]: name for name in snapshot["names"] + each["names"]} for each in snapshot["sheets"]]
        self.tables = {table["name"]: table for table in snapshot["tables"]}
        scopes = [(None, snapshot["names"]), *enumerate(sheet["names"] for sheet in snapshot["sheets"])]
        self.name_contents = {("name", at, each["name"]): each["content"] for at, names in scopes for each in names}
        self.automatic, self.ignores_case = snapshot["automatic"], snapshot["ignoresCase"]
        self.shown, self.formats, self.hidden = {}, {}, set()
        # A formula is kept under its first cell, which is the `owner` of all its `extent`.
        self.formulas, self.extent, self.owner = {}, {}, {}
        # LibreOffice 26.8 lets one type inside an array that has moved, its own too, and keeps both.
        self.typed_into = []
        for index, sheet in enumerate(snapshot["sheets"]):
            self.hidden.update((index, row) for row in sheet["hidden"])
            for format in sheet["formats"]:
                for box in format["boxes"]:
                    self.formats.update(dict.fromkeys(area_of(index, box).places(), format))
            arrays = {area.first: area for area in (area_of(index, box) for box in sheet["arrays"])}
            for cell in sheet["cells"]:
                place = index, cell["row"], cell["column"]
                self.shown[place] = error_of(cell["error"]) if "error" in cell else cell["value"]
                if place in self.owner and not cell.get("formula", "").startswith("{"):
                    self.typed_into.append(self.owner[place])
                if "formula" in cell and place not in self.owner:
                    self.formulas[place] = cell["formula"]
                    self.extent[place] = arrays.get(place) or area_at(place)
                    self.owner.update(dict.fromkeys(self.extent[place].places(), place))
        # These have the size that they were entered with, whatever their result.
        self.ordinary_arrays = {
            place: self.extent[place]
            for place, formula in self.formulas.items()
            if formula.startswith("{") and not re.search(r"\.PY(CALL|OBJECT)?\(", formula)
        }

    def is_in_array(self, place):
        return place in self.owner and self.formulas[self.owner[place]].startswith("{")

    def entered(self, site):
        """What a cell or a name holds, for a message."""
        if site in self.formulas:
            return self.formulas[site] + f" over {self.extent[site].address}" * self.is_in_array(site)
        return repr(self.shown[site]) if site in self.shown else self.name_contents.get(site, "nothing")

    def label(self, place):
        return f"{self.sheets[place[0]]}.{area_at(place).address}"

    def kind(self, place):
        return self.formats[place]["kind"] if place in self.formats else "number"

    def within(self, area, places):
        rows, columns = area.shape
        if rows * columns > len(places):
            return [place for place in places if area.holds(place)]
        return [place for place in area.places() if place in places]

    def trimmed(self, area):
        """Whole columns end at their last filled row."""
        if area.shape[0] < ROWS:
            return area
        return area._replace(bottom=max((row for _, row, _ in self.within(area, self.shown)), default=0))

    def resolve(self, text, place):
        """The area that `text` means in the cell at `place`, or None."""
        if name := self.names[place[0]].get(text):
            return parse_area(name["content"], self.sheets, place[0], place[1] - name["row"], place[2] - name["column"])
        if text.endswith("]") and (match := re.fullmatch(r"(\w+)\[(.+)\]", text)):
            return self.table_part(self.tables[match[1]], match[2]) if match[1] in self.tables else None
        area = parse_area(text.removesuffix("#"), self.sheets, place[0])
        if area and text.endswith("#") and area.first in self.owner:
            return self.extent[self.owner[area.first]]
        return area

    def table_part(self, table, part):
        area = area_of(table["sheet"], table)
        if part == "#All":
            return area
        body = area._replace(top=area.top + table["header"])
        if body.top > body.bottom:
            return None
        if part == "#Data":
            return body
        columns = [place[2] for place in area.rows()[0] if self.shown.get(place) == part]
        return body._replace(left=columns[0], right=columns[0]) if columns else None
