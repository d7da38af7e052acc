"""From a cell's text to code that can run."""
from __future__ import annotations

import ast
import re
import zlib

from . import magics

UNREADABLE = (SyntaxError, ValueError, RecursionError, MemoryError)
OPENERS = {"“": "”“", "”": "”", "„": "“”", "«": "»", "»": "«", "‘": "’‘", "’": "’", "‚": "‘’"}
TOKEN = r"""(?s)#[^\n]*|\"\"\".*?\"\"\"|'''.*?'''|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|[–−\xa0]|"""


def filename_for(text: str) -> str:
    """What tracebacks call the cell. The engine puts its address there."""
    return f"<cell {zlib.crc32(text.encode(errors='replace')):08x}>"


def parse(text: str, filename: str) -> ast.Module:
    """Text that does not parse as written gets a second try, with IPython's magics and with autocorrect undone."""
    try:
        return ast.parse(text, filename)
    except SyntaxError:
        return magics.parse(without_autocorrect(text), filename)


def without_autocorrect(text: str) -> str:
    """Only quotes that delimit a string change; those inside one are part of its text."""
    curly = "|".join(f"{opener}[^\n]*?[{closers}\"'](?!\\w)" for opener, closers in OPENERS.items())

    def replace(match: re.Match[str]) -> str:
        token = match[0]
        if token[0] not in OPENERS:
            return {"–": "-", "−": "-", "\xa0": " "}.get(token, token)
        body = token[1:-1]
        if token[0] in "«»":
            body = body.strip("\xa0\u202f")
        quote = "'" if '"' in body else '"'
        return quote + body + quote

    return re.sub(TOKEN + curly, replace, text).lstrip(" \t\ufeff")


def split_result(tree: ast.Module) -> tuple[ast.Module, ast.expr | None, str | None]:
    """The statements to run, then the last expression or else the name last assigned."""
    if tree.body and isinstance(tree.body[-1], ast.Expr):
        return ast.Module(tree.body[:-1], []), tree.body[-1].value, None
    for statement in reversed(tree.body):
        target = None
        if isinstance(statement, ast.Assign):
            target = next((each for each in statement.targets if isinstance(each, ast.Name)), None)
        elif isinstance(statement, (ast.AugAssign, ast.AnnAssign)) and statement.value:
            target = statement.target
        if isinstance(target, ast.Name):
            return tree, None, target.id
    return tree, None, None
