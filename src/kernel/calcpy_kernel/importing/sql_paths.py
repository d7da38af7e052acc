"""Finds the paths in SQL. Only their place tells them from other quoted text: a value in an INSERT is no file."""
from __future__ import annotations

import re

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterator

START = (r"(?is)(?:\s|\(|--[^\n]*\n|/\*.*?\*/)*"
         r"(?:select|with|from|copy|create|insert|update|delete|merge|describe|summarize|(?:un)?pivot|attach|load)\s")
TOKEN = r"""(?s)--[^\n]*|/\*.*?\*/|'(?:[^']|'')*'|"(?:[^"]|"")*"|\$\w+|\w+(?:[./]\w+)*|\S"""
BEFORE_TABLE = {"from", "join", "describe", "summarize", "pivot", "unpivot", "using", "infile"}
AFTER_TABLES = {"select", "where", "group", "order", "having", "qualify", "window", "set", "values", "returning", ";"}
READER = r"read_\w+|\w+_scan|parquet_\w+|sniff_csv|st_read|glob"
DATA_FILE = r"(?i).+\.(?:csv|tsv|parquet|json|jsonl|ndjson|xlsx|gz|zst)"


def is_sql(text: str) -> bool:
    return re.match(START, text) is not None


def find(text: str) -> Iterator[tuple[str, str]]:
    """Each path with its role: "source", "target", "database", or "other" if it may be read or written.

    The role "parameters" has no path, and tells that a parameter of the statement is one.
    """
    tokens = [each for each in re.findall(TOKEN, text) if not each.startswith(("--", "/*"))]
    words = [each.lower() for each in tokens]
    # For each open bracket: whether a comma in it leads to another table, and whether it holds a reader's paths.
    lists_tables, holds_paths = [False], [False]
    statement = ""
    for i, token in enumerate(tokens):
        word, before = words[i], words[i - 1] if i else ";"
        statement = word if before == ";" else statement
        if token in "([":
            lists_tables.append(False)
            holds_paths.append(holds_paths[-1] or (token == "(" and re.fullmatch(READER, before) is not None))
        elif token in ")]" and len(holds_paths) > 1:
            del lists_tables[-1], holds_paths[-1]
        elif word == "from" or word in AFTER_TABLES:
            lists_tables[-1] = word == "from"
        elif token == "=":
            holds_paths[-1] = False  # The reader's options have begun.
        is_table = (before in BEFORE_TABLE and words[i - 2] != "distinct") or (before == "," and lists_tables[-1])
        is_target = statement == "copy" and before == "to"
        is_quoted = token[0] in "'\"" and len(token) > 2
        path = token[1:-1].replace(token[0] * 2, token[0]) if is_quoted else token
        if token[0] in "?$":
            if holds_paths[-1] or is_table or is_target:
                yield "parameters", ""
        elif is_quoted and statement == "attach" and before in ("attach", "database", "exists"):
            yield "database", path
        elif is_quoted and is_target:
            yield "other" if {"partition_by", "per_thread_output", "append"} & {*words[i:]} else "target", path
        elif is_quoted and statement in ("import", "export") and before == "database":
            yield "other", path
        elif holds_paths[-1] and is_quoted and before in "([,":
            # A path that is put together in SQL, or one that a table has for its name, may not be as it is written.
            yield "other" if words[i + 1:i + 2] == ["|"] else "source", path
        elif is_table and (("." in path or "/" in path) if is_quoted else re.fullmatch(DATA_FILE, path)):
            yield "source", path
