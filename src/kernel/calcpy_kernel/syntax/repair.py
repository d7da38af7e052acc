"""Makes a syntax tree of code that does not parse, to tell what that code may have been meant to do.

Each statement is mended by itself. Where several small edits mend one, the tree has them all. It is never run.
"""
from __future__ import annotations

import ast
import keyword
import re
import warnings

from .source import UNREADABLE, without_autocorrect

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator

CLOSERS = {"(": ")", "[": "]", "{": "}"}
STRING = r"""\"\"\".*?\"\"\"|'''.*?'''|"(?!"")(?:\\.|[^"\\\n])*"|'(?!'')(?:\\.|[^'\\\n])*'"""
PUNCTUATION = re.compile(rf"""(?s)#[^\n]*|{STRING}|["'][^\n]*|[][(){{}}\n]|\\\n""")
HEADER = re.compile(r"(?:async +)?(if|elif|else|for|while|with|try|except|finally|def|class)\b")
# The starts of blocks that Python reads only beside another block, and what stands in for them.
STAND_INS = [(r"elif\b", "if"), (r"(else|try|finally|except)\s*(:|$)", "if 1:"), (r"except\b\*?", "with"),
             (r"match (?=.*:$)", "if "), (r"case (.*):$", r"if 1:"), (r"@|%+time(it)?\b *", "")]
NAME = r"(?<![.\w])[^\W\d]\w*"
ASSIGNMENT = r"(?<![=!<>])=(?!=)|<<=|>>="
# Trying every small edit takes time in the square of a statement's length.
MAX_EDITED_LENGTH = 600


def repaired(text: str) -> ast.Module:
    text = without_autocorrect(text).translate(str.maketrans("“”„«»‘’‚\r\0", "\"\"\"\"\"'''  "))
    tree = ast.Module([], [])
    # The open blocks: the indentation of each one's header, that of its first statement, and its statements.
    blocks: list[list[Any]] = [[-1, 0, tree.body]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for indentation, statement in _statements(text.expandtabs()):
            while indentation <= blocks[-1][0] or indentation < blocks[-1][1]:
                blocks.pop()
            if len(blocks) > 1:
                blocks[-1][1] = blocks[-1][1] or indentation
            readings = _readings(statement)
            blocks[-1][2] += readings
            if readings and isinstance(getattr(readings[-1], "body", None), list):
                blocks.append([indentation, 0, getattr(readings[-1], "body")])
    return tree


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each with its indentation. Of a block, the header is one statement, and those inside follow it."""
    start = 0
    while start < len(text):
        end = _end_of_statement(text, start)
        statement = text[start:end]
        if statement.strip() and statement.lstrip()[0] not in "#!":
            yield _indentation(statement), statement.strip()
        start = end + 1


def _indentation(line: str) -> int:
    return len(line) - len(line.lstrip(" "))


def _end_of_statement(text: str, start: int) -> int:
    """Where its brackets close. If that gives no statement, it ends before the first line that looks like another."""
    depth, line_ends = 0, []
    for token in PUNCTUATION.finditer(text + "\n", start):
        depth += (token[0] in CLOSERS) - (token[0] in CLOSERS.values())
        if token[0] == "\n":
            line_ends.append(token.start())
            if depth <= 0:
                break
    end = line_ends[-1] if line_ends else len(text)
    if len(line_ends) < 2 or _parsed(text[start:end].strip()):
        return end
    statement = text[start:end]
    for line_end in line_ends[:-1]:
        following = text[line_end + 1:end].partition("\n")[0]
        continues = _indentation(following) > _indentation(statement) or following.lstrip()[:1] in ")]}.#"
        if not continues or (HEADER.match(statement.lstrip()) and not text[start:line_end].rstrip().endswith(",")):
            return line_end
    return end


def _parsed(statement: str) -> list[ast.stmt]:
    for pattern, stand_in in STAND_INS:
        statement = re.sub(f"^(?:{pattern})", stand_in, statement, count=1)
    for ending in ("", "\n pass", ": pass") if HEADER.match(statement) else ("",):
        try:
            return ast.parse(statement + ending).body
        except UNREADABLE:
            pass
    return []


def _readings(statement: str) -> list[ast.stmt]:
    found = _parsed(statement)
    if found:
        return found
    statement = PUNCTUATION.sub(lambda token: "" if token[0][0] == "#" else token[0], statement).rstrip()
    statement = re.sub(r"(\+\+|--)$", "+= 1", statement)
    open_brackets, open_quote = [], ""
    for token in PUNCTUATION.findall(statement):
        if token in CLOSERS:
            open_brackets.append(CLOSERS[token])
        elif token in open_brackets:
            del open_brackets[len(open_brackets) - 1 - open_brackets[::-1].index(token)]
        elif token[0] in "'\"" and not re.fullmatch(STRING, token, re.DOTALL):
            open_quote = token[0]
    if not open_quote:
        closers = "".join(reversed(open_brackets))
        found = _parsed(statement + closers) or _parsed(f"{statement} 0{closers}")
    if not found and len(statement) <= MAX_EDITED_LENGTH:
        edited = _small_edits(statement.replace("\n", " "), open_quote or "".join(open_brackets) or ",=.:0([{")
        found = [each for text in edited for each in _parsed(text)]
    return found or [each for text in _worst_case(statement) for each in _parsed(text)]


def _small_edits(statement: str, missing: str) -> list[str]:
    """The statement with one of the `missing` characters put in, or one of its signs taken out."""
    edits = []
    for token in re.finditer(r"\w+|\S", statement):
        before, after = statement[:token.end()], statement[token.end():]
        edits += [before + (" 0" if each == "0" else each) + after for each in missing]
        if not token[0][0].isalnum() and token[0] not in "='\"":
            edits.append(statement[:token.start()] + after)
    return list(dict.fromkeys(edits))


def _worst_case(statement: str) -> list[str]:
    """Statements that bind, change and call all that this one might. A quote may be missing, so its texts count too."""
    def names(part: str, pattern: str = NAME) -> list[str]:
        return [each for each in re.findall(pattern, part) if not keyword.iskeyword(each)]

    defined = re.match(r"(?:async +)?(def|class)\s+(\w+)", statement)
    if defined:
        return [f"{defined[1]} {defined[2]}():"]
    targets = [" ".join(re.split(ASSIGNMENT, line)[:-1]) for line in re.split(r"[;\n]", statement)]
    targets += re.findall(r"\b(?:for|as|import|del|global)\b(.*?)(?:\bin\b|$)", statement, re.DOTALL)
    bound = [name for part in targets for name in names(part, NAME + r"\b(?!\s*[.(\[])")]
    texts = [repr(each) for each in re.findall(r"""["']+([^"']+)""", statement)]
    passed = ", ".join([*texts, *dict.fromkeys(names(statement))])
    paths = dict.fromkeys(re.findall(NAME + r"(?:\.\w+)*", statement))
    return [
        *(f"{name} = 0" for name in bound),
        *(f"{path}[0] = 0" for path in paths if any(re.search(rf"\b{path}\s*[\[=]", f"{each}=") for each in targets)),
        *(f"{path}({passed})" for path in paths if re.search(rf"\b{path}\s*\(", statement)),
        *(["from unknown import *"] if re.search(r"\bimport\s*\*", statement) else []),
        f"__unknown__({passed})",
    ]
