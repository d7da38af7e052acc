"""What in a table from the sheet may lie behind a failure, where pandas' own message does not say."""
from __future__ import annotations

import linecache
import re
from traceback import walk_tb
from typing import Any

from .scalars import is_a

MAX_ROWS_SEARCHED = 20_000
MAX_COLUMNS_SEARCHED = 50
MAX_NAMED = 3
# The ways in which pandas words that a column is not there.
MISSING_LABEL = r"(?:'\w+' object has no attribute |None of \[Index\(\[|\[)'(.+?)'|Column not found: (.+)"


def hints_for(error: BaseException) -> list[str]:
    """Lines to end its traceback with."""
    try:
        return _similar_label(error) or _mixed_columns(error)
    except Exception:
        return []  # The failure itself must still be told.


def stray_text(column: Any) -> str | None:
    """A few texts among numbers or dates are the usual reason why a column does not calculate."""
    present = column.iloc[:MAX_ROWS_SEARCHED].dropna().tolist() if column.dtype == object else []
    texts = [each for each in present if isinstance(each, str)]
    return f"mixed with text, such as {texts[0][:30]!r}" if 0 < len(texts) < len(present) else None


def _similar_label(error: BaseException) -> list[str]:
    """A header in the sheet may differ from the name in the code by a space that nobody can see."""
    from difflib import get_close_matches

    wanted = error.args[0] if type(error) in (KeyError, AttributeError) and error.args else None
    if not isinstance(wanted, str):
        return []
    quoted = re.match(MISSING_LABEL, wanted)
    wanted = (quoted[1] or quoted[2]) if quoted else wanted
    for frame, _ in walk_tb(error.__traceback__):
        owner = frame.f_locals.get("self") if frame.f_globals.get("__name__", "").startswith("pandas.") else None
        if owner is not None and type(owner).__name__ == "DataFrameGroupBy":
            owner = owner.obj
        if owner is not None and type(owner).__name__ == "DataFrame":
            labels = {each.strip().lower(): each for each in owner.columns[:1000] if isinstance(each, str)}
            similar = get_close_matches(wanted.strip().lower(), labels, 1, 0.75)
            return [f"Did you mean {labels[each]!r}?\n" for each in similar if labels[each] != wanted]
    return []


def _mixed_columns(error: BaseException) -> list[str]:
    """Of the tables on the failing line: the columns that it names, or all of them if it names none."""
    frames = [*walk_tb(error.__traceback__)]
    own = [each for each in frames if each[0].f_code.co_filename.startswith(("<cell ", "<module "))]
    is_about_types = isinstance(error, (TypeError, ValueError)) or "accessor" in str(error)
    if not own or own[-1] is frames[-1] or not is_about_types:
        return []
    frame, number = own[-1]
    line = linecache.getline(frame.f_code.co_filename, number)
    variables = {**frame.f_globals, **frame.f_locals}
    hints: dict[str, None] = {}
    for name in dict.fromkeys(re.findall(r"\w+", line)):
        table: Any = variables.get(name)
        if not is_a(table, "pandas", "DataFrame"):
            continue
        labels = [*enumerate(table.columns)]
        named = [(i, label) for i, label in labels if re.search(rf"""[.'"\[]{re.escape(str(label))}(?!\w)""", line)]
        for i, label in (named or labels)[:MAX_COLUMNS_SEARCHED]:
            mixture = stray_text(table.iloc[:, i])
            if mixture:
                hints[f"The column {label!r} is {mixture}.\n"] = None
    return [*hints][:MAX_NAMED]
