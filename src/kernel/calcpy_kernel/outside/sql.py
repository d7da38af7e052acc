"""Reads from SQL text what each statement does, and to which tables. It serves every dialect, and refuses nothing."""
from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?(?:\*/|\Z)|'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|\[[^\W\d][\w ]*\]|\$(\w*)\$.*?\$\1\$"""
    r"""|[^\W\d][\w$]*|[(),.;=?]""", re.DOTALL)

# The kinds of statement.
READ = "read"
WRITE = "write"
# After it, the table holds nothing of what it held before.
RESET = "reset"
# A write that does nothing when it is repeated, such as CREATE TABLE IF NOT EXISTS.
ENSURE = "ensure"
SETTING = "setting"
TRANSACTION = "transaction"
# The verb is not known.
UNKNOWN = "unknown"

QUERIES = set("( select with values from table describe desc show summarize pivot unpivot explain".split())
HARMLESS = set("vacuum analyze checkpoint force reindex install load prepare deallocate export declare fetch close "
               "lock unlock listen unlisten".split())
TRANSACTIONS = set("begin start commit end rollback abort savepoint release".split())
CHANGES = set("insert replace update delete merge truncate create drop alter comment copy import call execute attach "
              "detach".split())
# The words between a statement's verb and the name of what it changes.
BEFORE_TARGET = set(
    "or replace ignore abort fail rollback into from only temp temporary local global unlogged virtual unique "
    "materialized recursive persistent table view index trigger sequence schema type macro function secret database "
    "if not exists on column low_priority variable session".split())
BEFORE_SOURCE = set("from join using table describe desc show summarize pivot unpivot copy query_table".split())
AFTER_SOURCES = set("where group order having limit window qualify union except intersect select set returning values "
                    "to".split())
# With an argument in brackets, these PRAGMAs ask a question. All others set something.
ASKING_PRAGMAS = re.compile(r"(table|index|foreign_key|integrity|quick|storage|show)_?(x?info|list|check|)")


class Statement(NamedTuple):
    kind: str
    verb: str
    # Names are in lower case, without quotes. `target` is the table, view or setting that it changes, if that is known.
    target: str
    # The database or schema that is written before the target.
    qualifier: str
    # What it reads as tables, in the case in which they are written.
    sources: tuple[str, ...]
    # It defines a view or the like, which reads its sources only later.
    only_defines: bool
    words: frozenset[str]
    # Its first text in single quotes, which may be a path.
    quoted: str
    is_temporary: bool


@lru_cache(256)
def statements(text: str) -> tuple[Statement, ...]:
    parts: list[list[str]] = [[]]
    for match in TOKEN.finditer(text):
        token = match[0]
        if token == ";" and not _is_inside_trigger(parts[-1]):
            parts.append([])
        elif not token.startswith(("--", "/*")):
            parts[-1].append(token)
    return tuple(_statement(tokens) for tokens in parts if tokens)


def only_reads(text: str) -> bool:
    return all(each.kind == READ for each in statements(text))


def _is_inside_trigger(tokens: list[str]) -> bool:
    opening = [token.lower() for token in tokens[:4]]
    return "trigger" in opening and opening[0] == "create" and tokens[-1].lower() != "end" and any(
        token.lower() == "begin" for token in tokens)


def _statement(tokens: list[str]) -> Statement:
    words = [token.lower() for token in tokens]
    start = _start_of_change(words) if words[0] in QUERIES else 0
    verb = words[start or 0]
    at = (start or 0) + 1
    while at < len(words) - 1 and words[at] in BEFORE_TARGET and words[at + 1] not in ("(", "."):
        at += 1
    opening, path, end = words[start or 0:at], *_name_at(tokens, at)
    kind = READ if start is None else _kind(verb, opening, words[end:], path[-1].lower())
    only_defines = verb == "create" and not {"view", "trigger", "macro", "function", "index"}.isdisjoint(opening)
    changes = kind in (WRITE, RESET, ENSURE)
    return Statement(
        kind, verb, "" if kind == READ or verb in ("call", "execute", "import") else path[-1].lower(),
        path[0].lower() if len(path) > 1 else "",
        _sources(tokens, words, at if changes else -1), only_defines,
        frozenset(_unquoted(word) for word in words if word[0] not in "'$(),.;=?"),
        next((_unquoted(token) for token in tokens if token[0] == "'"), ""),
        not {"temp", "temporary"}.isdisjoint(opening) or (len(path) > 1 and path[0].lower() == "temp"))


def _start_of_change(words: list[str]) -> int | None:
    """In a statement that begins like a query: where the part begins that changes something. None if there is none."""
    if words[0] == "explain" and "analyze" not in words[:3]:
        return None
    for i, (word, following) in enumerate(zip(words, words[1:])):
        if (word in ("insert", "merge", "replace") and following in ("into", "or")
                or word == "delete" and following == "from" or word == "into"
                or word == "update" and "set" in words[i + 2:i + 8]
                or word in ("nextval", "setval") and following == "("):
            return i + 1 if word.endswith("val") else i
    return None


def _kind(verb: str, opening: list[str], rest: list[str], target: str) -> str:
    if verb in TRANSACTIONS:
        return TRANSACTION
    if verb == "pragma":
        is_switch = target.startswith(("enable_", "disable_"))
        return SETTING if is_switch or "=" in rest or (rest and not ASKING_PRAGMAS.fullmatch(target)) else READ
    if verb in ("set", "reset", "use"):
        return SETTING
    if verb in HARMLESS or (verb == "copy" and "to" in rest and rest[0] != "from"):
        return READ
    if verb in ("drop", "truncate") or verb == "create" and "replace" in opening:
        return RESET
    if verb == "delete" and "where" not in rest:
        return RESET
    if verb == "create" and "exists" in opening:
        return ENSURE
    return WRITE if verb in CHANGES or verb in ("into", "(") else UNKNOWN


def _name_at(tokens: list[str], at: int) -> tuple[list[str], int]:
    """The parts of a name such as `main.sales`, and where the tokens go on after it."""
    path = [_unquoted(token) for token in tokens[at:at + 1]] or [""]
    while tokens[at + 1:at + 2] == ["."] and at + 2 < len(tokens):
        at += 2
        path.append(_unquoted(tokens[at]))
    return path, at + 1


def _sources(tokens: list[str], words: list[str], target_at: int) -> tuple[str, ...]:
    found: dict[str, None] = {}
    # For each open bracket: whether a comma there is followed by a table.
    lists_tables = [False]
    expected = False
    for i, word in enumerate(words):
        if word == "(":
            lists_tables.append(expected)
        elif word == ")":
            lists_tables = lists_tables[:-1] or [False]
            expected = False
        elif word in BEFORE_SOURCE and not (expected and word == "copy"):
            expected = lists_tables[-1] = True
        elif word in AFTER_SOURCES or word == "with":
            expected = lists_tables[-1] = False
        elif word == ",":
            expected = lists_tables[-1]
        elif expected and word not in ("lateral", "only", "if", "not", "exists"):
            expected = False
            if i != target_at:
                found[_name_at(tokens, i)[0][-1]] = None
    return tuple(found)


def _unquoted(token: str) -> str:
    return token[1:-1].replace(token[0] * 2, token[0]) if token[0] in "'\"`[" else token
