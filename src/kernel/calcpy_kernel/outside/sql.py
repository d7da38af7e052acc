"""Reads from SQL text what each statement does, and to which tables. It serves every dialect, and refuses nothing."""
from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from . import sql_sources, sql_tokens
from .sql_tokens import name_at, unquoted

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

QUERIES = set("( select with values from table summarize pivot unpivot explain".split())
HARMLESS = set("analyze checkpoint force reindex install load deallocate export declare fetch close lock unlock listen "
               "unlisten".split())
# Whatever follows these is not run.
DESCRIPTIONS = set("describe desc show prepare vacuum".split())
TRANSACTIONS = set("begin start commit end rollback abort savepoint release".split())
TRANSACTION_MODES = set("transaction tran work deferred immediate exclusive isolation read deferrable not".split())
# They may change any table.
CALLS = {"call", "exec", "execute", "import"}
# For each verb, the words that may come between it and the name of what it changes. Each has its own place.
CONFLICT = r"(or \w+ )?(low_priority |high_priority |delayed |quick )?(ignore )?"
OBJECT = (r"(or (replace|alter) )?((temp|temporary|local|global|unlogged|virtual|unique|materialized|recursive|"
          r"persistent|foreign|external) )*\w+ (concurrently )?(if (not )?exists )?(only )?")
BEFORE_TARGET = {verb: re.compile(pattern) for verb, pattern in {
    "insert": CONFLICT + r"(overwrite )?(into )?(table )?", "replace": CONFLICT + "(into )?",
    "update": CONFLICT + "(only )?", "delete": CONFLICT + "(from )?(only )?", "merge": "(into )?",
    "into": r"(temp (?!from)|temporary |unlogged )?(table )?", "truncate": "(table )?(only )?",
    "create": OBJECT, "drop": OBJECT, "alter": OBJECT, "comment": r"on \w+ ", "nextval": r"\( ", "setval": r"\( ",
    "attach": "(or replace )?(database )?(if not exists )?", "detach": "(database )?(if exists )?",
    "set": "((variable|session|local|global) (?!= ))?", "reset": "(variable |session |local |global )?"}.items()}
CHANGES = BEFORE_TARGET.keys() - {"set", "reset"} | CALLS | {"copy"}
STARTS_OF_CHANGES = {"insert", "merge", "replace", "delete", "update", "into", "nextval", "setval", "exec", "execute"}
# With an argument in brackets, these PRAGMAs ask a question. All others set something.
ASKING_PRAGMAS = re.compile(r"(table|index|foreign_key|integrity|quick|storage|show)_?(x?info|list|check|)")
MAX_CACHED_TEXT = 20_000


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


def statements(text: str) -> tuple[Statement, ...]:
    """One that changes several tables is given once for each."""
    return _cached(text) if len(text) <= MAX_CACHED_TEXT else _last_long(text)


def only_reads(text: str) -> bool:
    return text[:6].lower() != "insert" and all(each.kind == READ for each in statements(text))


def sources(text: str) -> tuple[str, ...]:
    return tuple(source for each in statements(text) for source in each.sources)


def names(text: str) -> frozenset[str]:
    return frozenset().union(*(each.words for each in statements(text)))


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _parse(text: str) -> tuple[Statement, ...]:
    return tuple(each for tokens in sql_tokens.split(text) for each in _statements(tokens))


_cached, _last_long = lru_cache(256)(_parse), lru_cache(1)(_parse)


def _statements(tokens: list[str]) -> list[Statement]:
    words = [token.lower() for token in tokens]
    found, targets_at = [], []
    for start in _starts_of_changes(words) or [0]:
        verb = words[start]
        pattern = BEFORE_TARGET.get(verb)
        match = pattern and pattern.match(" ".join(words[start + 1:start + 12]) + " ")
        at = start + 1 + (match[0].count(" ") if match else 0)
        opening, (path, end) = words[start:at], name_at(words, at)
        rest = _up_to_closing_bracket(words[end:])
        kind = _kind(verb, opening, path[-1], rest)
        has_target = kind not in (READ, TRANSACTION, UNKNOWN) and verb not in CALLS and words[:2] != ["copy", "from"]
        for each in [at, *_further_targets(verb, words, end)] if has_target else [len(words)]:
            targets_at.append(each)
            found.append((kind, opening, name_at(words, each)[0]))
    sources = sql_sources.find(tokens, words, targets_at)
    names = frozenset([unquoted(word) for word in words if word[0] not in "'$(),.;=?0123456789"])
    quoted = next((unquoted(token) for token in tokens if token[0] == "'"), "")
    return [Statement(
        kind, opening[0], path[-1], path[0] if len(path) > 1 else "", sources,
        opening[0] == "create" and not {"view", "trigger", "macro", "function", "index"}.isdisjoint(opening),
        names, quoted, "temp" in opening or "temporary" in opening or path[:-1] == ["temp"],
    ) for kind, opening, path in found]


def _starts_of_changes(words: list[str]) -> list[int]:
    """Where the changes begin in a statement whose first word does not tell of them, as in WITH … INSERT."""
    first = words[0]
    if first in DESCRIPTIONS or (first in CHANGES and words[:2] != ["copy", "("]):
        return []
    if STARTS_OF_CHANGES.isdisjoint(words) or (first == "explain" and "analyze" not in words[:8]):
        return []
    if first not in {*QUERIES, *HARMLESS, "copy", "set", "use", "begin"}:
        return []
    return [at for at in range(1, len(words) - 1) if words[at] in STARTS_OF_CHANGES and _is_change_at(words, at)]


def _is_change_at(words: list[str], at: int) -> bool:
    before, word, after = words[at - 1:at + 2]
    if word in ("nextval", "setval"):
        return after == "("
    if before in (".", "as"):
        return False
    if word == "into":
        has_verb = not {"insert", "merge", "replace"}.isdisjoint(words[max(at - 3, 0):at])
        is_unpivot = after == "name" and "unpivot" in words
        return not (has_verb or is_unpivot or after[0] in "@:")
    if word == "update":
        return before not in ("for", "key", "do", "then") and "set" in words[at + 2:]
    if word == "delete":
        return after == "from"
    if word in CALLS:
        return words[0] not in QUERIES
    return "into" in words[at + 1:at + 4]


def _up_to_closing_bracket(words: list[str]) -> list[str]:
    """Without what is in brackets."""
    depth, found = 0, []
    for word in words:
        depth += (word == "(") - (word == ")")
        if depth < 0:
            break
        if depth == 0:
            found.append(word)
    return found


def _further_targets(verb: str, words: list[str], at: int) -> list[int]:
    """`at` is where the words go on after the first target."""
    if verb == "alter" and words[at:at + 2] == ["rename", "to"]:
        return [at + 2]
    found = []
    while verb in ("drop", "truncate") and words[at:at + 1] == [","]:
        found.append(at + 1)
        at = name_at(words, at + 1)[1]
    return found


def _kind(verb: str, opening: list[str], target: str, rest: list[str]) -> str:
    """`opening` are the words before the target, and `rest` those after it."""
    if verb in QUERIES or verb in HARMLESS or verb in DESCRIPTIONS:
        return READ
    if verb == "begin" and target and target not in TRANSACTION_MODES:
        return UNKNOWN  # It opens a block of code.
    if verb in TRANSACTIONS:
        return TRANSACTION
    if verb == "pragma":
        is_switch = target.startswith(("enable_", "disable_"))
        return SETTING if is_switch or "=" in rest or (rest and not ASKING_PRAGMAS.fullmatch(target)) else READ
    if verb in ("set", "reset", "use"):
        return SETTING
    if verb == "copy" and (target == "(" or target != "from" and "to" in rest[:2]):
        return READ
    if verb == "call" and target.startswith(("pragma_", "duckdb_")):
        return READ
    if verb in ("drop", "truncate") or "overwrite" in opening or (verb == "create" and "replace" in opening):
        return RESET
    if verb == "delete" and {"where", "using", "limit", "join", "from"}.isdisjoint(rest):
        return RESET
    if verb == "create" and "exists" in opening:
        return ENSURE
    return WRITE if verb in CHANGES else UNKNOWN
