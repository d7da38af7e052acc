"""Finds the tables that one SQL statement reads."""
from __future__ import annotations

from .sql_tokens import name_at

# These are followed by a table where they begin a query.
TABLE_VERBS = set("describe desc show summarize pivot unpivot copy".split())
AFTER_TABLES = set("where group order having limit window qualify union except intersect select set returning values "
                   "to with".split())
# FROM comes before one of their arguments.
FUNCTIONS_WITH_FROM = {"extract", "trim", "substring", "overlay"}


def find(tokens: list[str], words: list[str], targets_at: list[int]) -> tuple[str, ...]:
    """`words` are the tokens in lower case. The names at `targets_at` are changed and not read."""
    found: dict[str, None] = {}
    # For each open bracket: the word before it, and whether a comma there is followed by a table.
    functions, lists_tables = [""], [False]
    is_expected = False
    for i, word in enumerate(words):
        before = words[i - 1] if i else "("
        if word == "(":
            functions.append(before)
            lists_tables.append(is_expected)
        elif word == ")":
            functions, lists_tables = functions[:-1] or [""], lists_tables[:-1] or [False]
            is_expected = False
        elif word == ",":
            is_expected = lists_tables[-1]
        elif i in targets_at or before == ".":
            is_expected = False
        elif word in TABLE_VERBS and before in ("(", "as"):
            is_expected, lists_tables[-1] = True, False
        elif _begins_tables(words, i) and functions[-1] not in FUNCTIONS_WITH_FROM:
            is_expected = lists_tables[-1] = True
        elif word in AFTER_TABLES:
            is_expected = lists_tables[-1] = False
        elif is_expected and word not in ("lateral", "only", "if", "not", "exists"):
            is_expected = False
            found[name_at(tokens, i)[0][-1]] = None
    return tuple(found)


def _begins_tables(words: list[str], at: int) -> bool:
    word = words[at]
    if word == "from":
        return at < 2 or words[at - 1] != "distinct" or words[at - 2] not in ("is", "not")
    if word == "using":
        return ("delete" in words or "merge" in words) and "join" not in words[:at]
    return word in ("join", "table", "query_table")
