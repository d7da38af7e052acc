"""Splits SQL text of any dialect into statements, and those into names, strings and punctuation."""
from __future__ import annotations

import re

STRING = r"'[^']*(?:''[^']*)*'"
STRING_WITH_BACKSLASHES = r"'[^'\\]*(?:(?:''|\\.)[^'\\]*)*'"
COMMENT = r"--[^\n]*|/\*.*?(?:\*/|\Z)|(?<![^\n])#(?= )[^\n]*"
PARAMETER = r"%\(\w+\)s|%s|(?<!:):\w+|@+\w+"
QUOTED_NAME = r'"(?:[^"]|"")*"|`[^`]*`|\[[^\]\[\'"(),;]+\]'
# A quote by itself is one that nothing closes.
OTHER = r"\$(?P<tag>\w*)\$.*?\$(?P=tag)\$|#*\w[\w$]*|[(),.;=?']"
STANDARD, WITH_BACKSLASHES = (
    re.compile(f"(?P<comment>{COMMENT})|[eE](?P<escaped>{STRING_WITH_BACKSLASHES})|{string}|{PARAMETER}|{QUOTED_NAME}|"
               f"{OTHER}", re.DOTALL) for string in (STRING, STRING_WITH_BACKSLASHES))
ROUTINES = {"trigger", "procedure", "function"}


def split(text: str) -> list[list[str]]:
    """The tokens of each statement."""
    tokens = _tokens(STANDARD, text)
    if "'" in tokens:
        tokens = _tokens(WITH_BACKSLASHES, text)
    if ";" not in tokens:
        return [tokens] if tokens else []
    parts: list[list[str]] = [[]]
    for token in tokens:
        if token == ";" and not _is_inside_routine(parts[-1]):
            parts.append([])
        else:
            parts[-1].append(token)
    return [part for part in parts if part]


def unquoted(token: str) -> str:
    return token[1:-1].replace(token[0] * 2, token[0]) if token[0] in "'\"`[" else token


def name_at(tokens: list[str], at: int) -> tuple[list[str], int]:
    """The parts of a name such as `main.sales`, and where the tokens go on after it."""
    path = [unquoted(tokens[at]) if at < len(tokens) else ""]
    while at + 2 < len(tokens) and tokens[at + 1] == ".":
        at += 2
        path.append(unquoted(tokens[at]))
    return path, at + 1


def _tokens(pattern: re.Pattern[str], text: str) -> list[str]:
    return [match["escaped"] or match[0] for match in pattern.finditer(text) if match.lastgroup != "comment"]


def _is_inside_routine(tokens: list[str]) -> bool:
    """The body of a trigger or the like has statements of its own, from BEGIN to an END after a semicolon."""
    if not tokens or tokens[0].lower() != "create":
        return False
    words = [token.lower() for token in tokens]
    return not ROUTINES.isdisjoint(words[:4]) and "begin" in words and words[-2:] != [";", "end"]
