"""Reads the values that an .ods, .fods or .xlsx file was saved with. It is copied into exported notebooks."""
from __future__ import annotations

import datetime as dt
import math
import posixpath
import re
import zipfile
from typing import Any, Iterator, NamedTuple
from xml.etree import ElementTree as ET

LAST_ROW, LAST_COLUMN = 1_048_576, 16_384
CORNER = r"(?:\$?('(?:[^']|'')+'|[^'!:\[\]]*)[.!])?\$?([A-Za-z]{0,3})\$?(\d*)"
NOT_AVAILABLE = r"#(N/?[ABDV]|N\.A\.|Н/Д|I/T|SAKNAS|PUUTTUU|YOK|HIÁNYZIK|NEDOSTUPNÝ)!?"
EXCEL_FORMATS = {**dict.fromkeys([*range(14, 18), 22, *range(27, 32), 36, *range(50, 59)], "d"),
                 **dict.fromkeys([*range(18, 22), *range(32, 36), 45, 47], "h"), 46: "[h]"}


class Area(NamedTuple):
    """Rows and columns count from 1."""

    sheet: str
    first_row: int
    first_column: int
    last_row: int
    last_column: int


class Unreadable(str):
    """Says why the file does not have a cell's value."""


class CellError(float):
    """A NaN that remembers which error its cell shows."""

    text: str


def error_value(text: str) -> float:
    """#N/A is only a missing value. An .ods has it in the language in which it was saved."""
    if re.fullmatch(NOT_AVAILABLE, text):
        return math.nan
    error = CellError("nan")
    error.text = text
    return error


def unquoted(name: str) -> str:
    return name[1:-1].replace("''", "'") if name.startswith("'") else name


def area_of(text: str, sheet: str) -> Area | None:
    match = re.fullmatch(f"{CORNER}(?::{CORNER})?", text)
    if not match:
        return None
    name, left, top, other, right, bottom = match.groups()
    if right is None and left and top:
        right, bottom = left, top
    if right is None or not (left or top) or (not left, not top) != (not right, not bottom):
        return None
    rows = sorted([int(top or 1), int(bottom or LAST_ROW)])
    columns = sorted(sum((ord(letter) - 64) * 26**i for i, letter in enumerate(letters.upper()[::-1])) or default
                     for letters, default in ((left, 1), (right, LAST_COLUMN)))
    if rows[0] < 1 or rows[1] > LAST_ROW or columns[1] > LAST_COLUMN or (other and other != name):
        return None
    return Area(unquoted(name or "") or sheet, rows[0], columns[0], rows[1], columns[1])


def days(number: float) -> dt.timedelta:
    return dt.timedelta(milliseconds=round(number * 86_400_000))


def time_of(number: float, is_duration: bool) -> Any:
    span = days(number)
    return span if is_duration or span.days else (dt.datetime.min + span).time()


def whole(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) <= 2**53 else number


def parse(file: Any) -> Any:
    """Without namespaces."""
    root = ET.parse(file).getroot()
    for each in root.iter():
        each.tag = each.tag.rpartition("}")[2]
        each.attrib = {key.rpartition("}")[2]: value for key, value in each.attrib.items()}
    return root


class SavedWorkbook:
    def __init__(self, path: str) -> None:
        self.cells: dict[str, dict[tuple[int, int], Any]] = {}
        self.hidden: dict[str, set[int]] = {}
        # By sheet, row and column of the first cell.
        self.arrays: dict[tuple[str, int, int], Area] = {}
        self.formulas: set[tuple[str, int, int]] = set()
        # By sheet, or "" for the whole workbook, and name in lower case. None unless it is a fixed range.
        self.names: dict[tuple[str, str], Area | None] = {}
        # Each with its numbers of header and totals rows.
        self.tables: dict[str, tuple[Any, int, int]] = {}
        self.epoch = dt.datetime(1899, 12, 30)
        if not zipfile.is_zipfile(path):
            self._read_ods(parse(path))
            return
        with zipfile.ZipFile(path) as package:
            if "content.xml" in package.namelist():
                self._read_ods(parse(package.open("content.xml")), parse(package.open("styles.xml")))
            else:
                self._read_xlsx(package)

    def _name(self, sheet: str, name: str, text: str) -> None:
        is_fixed = re.search(r"[.!]\$[A-Z]+\$\d+(:(.*[.!])?\$[A-Z]+\$\d+)?$|!\$\w+:\$\w+$", text)
        self.names[sheet, name.lower()] = area_of(text, "") if is_fixed else None

    def _read_ods(self, *roots: Any) -> None:
        def within(parent: Any, tag: str) -> Iterator[Any]:
            for each in parent:
                if each.tag == tag:
                    yield each
                elif re.fullmatch("table-(header-)?(row|column)(s|-group)", each.tag):
                    yield from within(each, tag)

        def is_duration(name: str | None) -> bool:
            style = styles.get(name)
            return style is not None and (style.get("truncate-on-overflow") == "false"
                                          or is_duration(style.get("data-style-name", style.get("parent-style-name"))))

        styles = {each.get("name"): each for root in roots for each in root.iterfind("*/*[@name]")
                  if each.tag == "time-style" or each.get("family") == "table-cell"}
        body = roots[0].find("body/spreadsheet")
        for each in body.iterfind("calculation-settings/null-date[@date-value]"):
            self.epoch = dt.datetime.fromisoformat(each.get("date-value"))
        for table in body.iterfind("table"):
            sheet, row = table.get("name"), 1
            cells, hidden = self.cells.setdefault(sheet, {}), self.hidden.setdefault(sheet, set())
            column_styles = [each.get("default-cell-style-name") for each in within(table, "table-column")
                             for _ in range(int(each.get("number-columns-repeated", 1)))]
            for line in within(table, "table-row"):
                rows, column = range(row, row + int(line.get("number-rows-repeated", 1))), 1
                hidden.update(rows if line.get("visibility", "visible") != "visible" else ())
                for cell in line:
                    columns = range(column, column + int(cell.get("number-columns-repeated", 1)))
                    for at in columns if len(cell) or "value-type" in cell.attrib or "formula" in cell.attrib else ():
                        style = cell.get("style-name") or "".join(filter(None, column_styles[at - 1:at]))
                        value = _ods_value(cell, is_duration(style))
                        cells.update(((each, at), value) for each in rows if value is not None)
                    if "formula" in cell.attrib:
                        self.formulas.add((sheet, row, column))
                    if "number-matrix-rows-spanned" in cell.attrib:
                        down, across = (int(cell.get(f"number-matrix-{way}-spanned")) for way in ("rows", "columns"))
                        self.arrays[sheet, row, column] = Area(sheet, row, column, row + down - 1, column + across - 1)
                    column = columns.stop
                row = rows.stop
        for owner in (body, *body.iterfind("table")):
            for each in owner.iterfind("named-expressions/*"):
                text = each.get("cell-range-address") or re.sub(r"^\w+:=?|[\[\]]", "", each.get("expression", ""))
                self._name(owner.get("name", ""), each.get("name"), text if text.startswith("$") else "")
        for each in body.iterfind("database-ranges/database-range[@name]"):
            header, totals = each.get("contains-header") != "false", each.get("contains-footer") == "true"
            self.tables[each.get("name").lower()] = area_of(each.get("target-range-address"), ""), header, totals

    def _read_xlsx(self, package: zipfile.ZipFile) -> None:
        def part(name: str) -> Any:
            return parse(package.open(name)) if name in package.namelist() else ET.Element("missing")

        def links(name: str) -> dict[str, str]:
            folder, file = posixpath.split(name)
            return {each.get("Id"): posixpath.normpath(posixpath.join(folder, each.get("Target"))).lstrip("/")
                    for each in part(f"{folder}/_rels/{file}.rels")}

        book, styles, paths = part("xl/workbook.xml"), part("xl/styles.xml"), links("xl/workbook.xml")
        if any(each.get("date1904") in ("1", "true") for each in book.iterfind("workbookPr")):
            self.epoch = dt.datetime(1904, 1, 1)
        texts = [_xlsx_text(each) for each in part("xl/sharedStrings.xml")]
        own = {int(each.get("numFmtId")): each.get("formatCode") for each in styles.iterfind("numFmts/numFmt")}
        known = {**EXCEL_FORMATS, **own}
        codes = dict(enumerate(known.get(int(each.get("numFmtId", 0)), "") for each in styles.iterfind("cellXfs/xf")))
        for entry in book.iterfind("sheets/sheet"):
            sheet, path, row = entry.get("name"), paths[entry.get("id")], 0
            cells, hidden = self.cells.setdefault(sheet, {}), self.hidden.setdefault(sheet, set())
            root = part(path)
            for line in root.iterfind("sheetData/row"):
                row, column = int(line.get("r", row + 1)), 0
                hidden.update([row] if line.get("hidden") in ("1", "true") else ())
                for cell in line.iterfind("c"):
                    place = area_of(cell.get("r", ""), sheet)
                    column = place.first_column if place else column + 1
                    value = self._xlsx_value(cell, texts, codes.get(int(cell.get("s", 0)), ""))
                    if value is not None:
                        cells[row, column] = value
                    for formula in cell.iterfind("f"):
                        self.formulas.add((sheet, row, column))
                        if formula.get("t") == "array" and (array := area_of(formula.get("ref", ""), sheet)):
                            self.arrays[sheet, row, column] = array
            for table in (part(links(path)[each.get("id")]) for each in root.iterfind("tableParts/tablePart")):
                counts = int(table.get("headerRowCount", 1)), int(table.get("totalsRowCount", 0))
                self.tables[table.get("displayName").lower()] = area_of(table.get("ref"), sheet), counts[0], counts[1]
        for each in book.iterfind("definedNames/definedName"):
            owner = list(self.cells)[int(each.get("localSheetId"))] if "localSheetId" in each.attrib else ""
            self._name(owner, each.get("name"), each.text or "")

    def _xlsx_value(self, cell: Any, texts: list[str], code: str) -> Any:
        kind, saved = cell.get("t", "n"), cell.findtext("v")
        if "vm" in cell.attrib:
            return Unreadable("was saved in a form of Excel's own")
        if kind == "inlineStr":
            return _xlsx_text(cell.find("is")) or None
        if not saved:
            return Unreadable("was saved without its result") if kind != "str" and cell.find("f") is not None else None
        if kind in ("s", "str"):
            return (texts[int(saved)] if kind == "s" else _unescaped(saved)) or None
        if kind in ("e", "d"):
            return error_value(saved) if kind == "e" else _moment(saved)
        if kind == "b" or code == '"TRUE";"TRUE";"FALSE"':
            return float(saved) != 0
        letters = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am/pm', "", code.lower()).partition(";")[0]
        if re.search("[dy]", letters) or ("m" in letters and not re.search(r"[hs\[]", letters)):
            try:
                return self.epoch + days(float(saved))
            except OverflowError:
                return whole(float(saved))
        return time_of(float(saved), "[" in letters) if re.search("[hms]", letters) else whole(float(saved))


def _moment(text: str) -> Any:
    day, _, time = text.rstrip("Z").partition("T")
    seconds = sum(float(part or 0) * unit for part, unit in zip(time.split(":"), (3600, 60, 1)))
    try:
        return dt.datetime.fromisoformat(day) + days(seconds / 86400)
    except (ValueError, OverflowError):
        return Unreadable("has a date that Python lacks")


def _ods_value(cell: Any, is_duration: bool) -> Any:
    kind = cell.get("value-type")
    if kind == "error":
        return error_value(cell.findtext("p", ""))
    if kind in ("float", "percentage", "currency"):
        return whole(float(cell.get("value")))
    if kind in ("boolean", "date"):
        return cell.get("boolean-value") == "true" if kind == "boolean" else _moment(cell.get("date-value"))
    if kind == "time":
        text, units = cell.get("time-value"), {"D": 1, "H": 24, "M": 1440, "S": 86400}
        number = sum(float(count) / units[unit] for count, unit in re.findall(r"([\d.]+)([DHMS])", text))
        return time_of(-number if "-" in text else number, is_duration)
    if not kind and "formula" in cell.attrib and cell.find("p") is None:
        return Unreadable("was saved without its result")
    return cell.get("string-value") or "\n".join(map(_ods_text, cell.iterfind("p"))) or None


def _ods_text(element: Any) -> str:
    own = {"s": " " * int(element.get("c", 1)), "tab": "\t", "line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_ods_text(each) + (each.tail or "") for each in element)


def _xlsx_text(element: Any) -> str:
    return _unescaped("".join(each.text or "" for path in ("t", "r/t") for each in element.iterfind(path)))


def _unescaped(text: str) -> str:
    return re.sub("_x([0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)
