"""Writes the PDF that Calc makes of a workbook, a sheet or a range."""
from __future__ import annotations

import os
from typing import Any

from .link import Link


def save(link: Link, path: Any, choice: dict[str, Any]) -> str:
    """Gives the file's full path. `choice` has the members of the action that say what to print."""
    path = os.path.abspath(os.fspath(path))
    if not path.lower().endswith(".pdf"):
        path += ".pdf"
    content = link.query({"do": "pdf", **choice})
    with open(path, "wb") as file:
        file.write(content)
    return path
