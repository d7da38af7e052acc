"""The add-in service. It forwards every call to the engine."""
from __future__ import annotations

import json
import os
import re
from typing import Any

import uno
import unohelper
from calcpy_session import error_value, session
from com.sun.star.lang import XServiceInfo, XServiceName
from com.sun.star.sheet import XAddIn, XCompatibilityNames
from org.calcpy import XFunctions

SERVICE = "org.calcpy.Functions"
# As in `src/sheet/formulas/formula.ts`.
CALL_SUFFIX = "(*args)  # PY.CALL"
# As in `src/workbook/split-tables.ts`.
SPLIT = "\u2063split"
REF_ERROR = error_value(524)
ADDRESS = re.compile(", ".join(rf"{field} = \(\w+\)0x([0-9a-f]{{1,7}})\b"
                               for field in ("Sheet", "StartColumn", "StartRow", "EndColumn", "EndRow")))


def _address(cells: Any) -> str:
    """Read by `src/cells/arguments.ts`. Text costs no round trip, and Calc can pass it on as any other value."""
    # pyuno leaks a string each time that an attribute is read, and a live cell is called without end.
    area = uno.invoke(cells, "getRangeAddress", ())
    shown = ADDRESS.search(repr(area))
    if shown:
        return "{0},{2},{1},{4},{3}".format(*(int(number, 16) for number in shown.groups()))
    return f"{area.Sheet},{area.StartRow},{area.StartColumn},{area.EndRow},{area.EndColumn}"


def _single(value: Any) -> Any:
    """In an array formula, one value may come as a matrix of one."""
    while isinstance(value, tuple):
        value = value[0]
    return value


def _array_around(cells: Any) -> Any:
    cursor = cells.getSpreadsheet().createCursorByRange(cells.getCellByPosition(0, 0))
    cursor.collapseToCurrentArray()
    return cursor


def _given(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    count = len(arguments) - arguments.count(None)
    while count < len(arguments) and arguments[count:].count(None) < len(arguments) - count:
        count += 1
    return arguments[:count]


class Functions(unohelper.Base, XFunctions, XAddIn, XCompatibilityNames, XServiceName, XServiceInfo):
    def __init__(self, _context: Any) -> None:
        self._locale = uno.createUnoStruct("com.sun.star.lang.Locale", "en", "US", "")
        with open(os.path.join(os.path.dirname(__file__), "functions.json"), encoding="utf-8") as file:
            self._table = {entry["method"]: entry for entry in json.load(file)}

    def py(self, document: Any, *arguments: Any) -> Any:
        return session.evaluate("py", document, _given(arguments))

    def pyObject(self, document: Any, *arguments: Any) -> Any:
        return session.evaluate("pyObject", document, _given(arguments))

    def pyCall(self, document: Any, name: Any, *arguments: Any) -> Any:
        return session.evaluate("py", document, (f"{_single(name) or ''}{CALL_SUFFIX}", *_given(arguments)))

    def pySplit(self) -> str:
        return SPLIT

    def pyTexts(self) -> Any:
        return session.evaluate("pyTexts", None, ())

    def pySpill(self, cells: Any) -> float:
        is_formula = cells.getCellByPosition(0, 0).getType().value == "FORMULA"
        return 1.0 if is_formula and _address(_array_around(cells)) == _address(cells) else REF_ERROR

    def pyError(self, document: Any, cell: Any) -> Any:
        return session.evaluate("pyError", document, (self.pyRef(cell),))

    def pyRef(self, cells: Any) -> str:
        return f"\u2063ref:{_address(cells)}"

    def pyExtent(self, cell: Any, dimension: Any) -> float:
        array = _array_around(cell)
        return float((array.getColumns() if _single(dimension) == 2 else array.getRows()).getCount())

    def pyAt(self, cell: Any, call: Any, _object: Any, inputs: Any) -> str:
        inputs = _single(inputs)
        index = int(call) if isinstance(call, float) else 0
        return f"\u2063at:{_address(cell)},{index}{inputs if isinstance(inputs, str) else ''}"

    def getProgrammaticFuntionName(self, name: str) -> str:  # The spelling is UNO's.
        return next((method for method, entry in self._table.items() if entry["name"] == name), "")

    def getDisplayFunctionName(self, method: str) -> str:
        return self._table.get(method, {}).get("name", "")

    def getFunctionDescription(self, method: str) -> str:
        return self._table.get(method, {}).get("description", "")

    def getDisplayArgumentName(self, method: str, index: int) -> str:
        parameter = self._parameter(method, index)
        return parameter.get("label") or parameter.get("name", "")

    def getArgumentDescription(self, method: str, index: int) -> str:
        return self._parameter(method, index).get("description", "")

    def _parameter(self, method: str, index: int) -> dict[str, str]:
        entry = self._table.get(method, {})
        return dict(enumerate(entry.get("parameters", ()), entry.get("takesDocument", 0))).get(index, {})

    def getProgrammaticCategoryName(self, _method: str) -> str:
        return "Add-In"

    getDisplayCategoryName = getProgrammaticCategoryName

    def getCompatibilityNames(self, method: str) -> tuple[Any, ...]:
        name = self.getDisplayFunctionName(method)
        return (uno.createUnoStruct("com.sun.star.sheet.LocalizedName", self._locale, name),)

    def setLocale(self, locale: Any) -> None:
        self._locale = locale

    def getLocale(self) -> Any:
        return self._locale

    def getServiceName(self) -> str:
        return SERVICE

    getImplementationName = getServiceName

    def supportsService(self, name: str) -> bool:
        return name in self.getSupportedServiceNames()

    def getSupportedServiceNames(self) -> tuple[str, ...]:
        return SERVICE, "com.sun.star.sheet.AddIn"


g_ImplementationHelper = unohelper.ImplementationHelper()
# Not registered as com.sun.star.sheet.AddIn, which Calc would create for everyone at its start.
g_ImplementationHelper.addImplementation(Functions, SERVICE, (SERVICE,))
