"""Parses the formulas that the judge writes, as Calc spells them after any edit.

A tree is ("value", v), ("reference", text), ("broken",) or (operator or function, operand, ...).
`A1#` is ("SPILL", reference), both as it is typed and as CalcPy rewrites it.
"""
import functools
import re

from addresses import SHEET
from functions import FUNCTIONS

PART = r"\$?(?:[A-Z]{1,3}|#REF!)\$?(?:\d+|#REF!)|#REF!"
END = rf"(?:(?:{SHEET}|\$?#REF!)\.)?(?:{PART})"
TOKEN = re.compile(
    rf'\s*(?:(?P<text>"(?:[^"]|"")*")|(?P<function>[A-Za-z][A-Za-z.]*)\(|(?P<reference>{END}(?::{END})?)'
    r"|(?P<number>\d+(?:\.\d+)?)|(?P<name>[A-Za-z]\w*)|(?P<sign>[+*>=;():#]))",
    re.IGNORECASE,
)
LEVELS = ["=", ">", "+", "*"]


def tokens(text):
    found, at = [], 0
    while at < len(text):
        match = TOKEN.match(text, at)
        if not match:
            raise SyntaxError(f"the oracle cannot read {text!r} from {at}")
        found.append((match.lastgroup, match[match.lastgroup]))
        at = match.end()
    return found


@functools.lru_cache(maxsize=20_000)
def wraps(formula):
    """Whether a copy near the edge of the sheet has turned a small range into whole rows or columns, or nearly so."""
    bare = re.sub(r'"[^"]*"', "", formula)
    return bool(re.search(r"[(;.]\$?(\d+:\$?\d+|[A-Z]+:\$?[A-Z]+)[;)]|[A-Z]\$?\d{7}|\b(XF|AM)[A-Z]\$?\d", bare))


@functools.lru_cache(maxsize=20_000)
def has_typed_spill(formula):
    """Whether it has an `A1#` that CalcPy has not rewritten."""
    return bool(re.search(r"\d#(?!REF!)", re.sub(r'"[^"]*"', "", formula)))


@functools.lru_cache(maxsize=20_000)
def parse(formula):
    rest = [("end", "")] + tokens(formula.strip("{}").removeprefix("="))[::-1]

    def take(sign):
        return rest[-1] == ("sign", sign) and rest.pop()

    def expression(level=0):
        if level == len(LEVELS):
            return operand()
        tree = expression(level + 1)
        while take(LEVELS[level]):
            tree = (LEVELS[level], tree, expression(level + 1))
        return tree

    def operand():
        kind, text = rest.pop()
        if kind == "text":
            return "value", text[1:-1].replace('""', '"')
        if kind == "number":
            return "value", float(text)
        if kind in ("reference", "name"):
            tree = ("broken",) if "#REF!" in text.upper() else ("reference", text)
            return ("SPILL", tree) if take("#") else tree
        if kind != "function":
            raise SyntaxError(f"the oracle did not expect {text!r} in {formula!r}")
        operands = []
        while not take(")"):
            operands.append(expression())
            take(";")
        name = text.upper().removeprefix("ORG.CALCPY.FUNCTIONS.").replace(".", "")
        if name.lower() in FUNCTIONS:
            return ("PYCALL", ("value", name), *operands)
        if name == "INDEX" and operands[1:] == [("value", 0), ("value", 0), ("PYSPILL", operands[0])]:
            return "SPILL", operands[0]
        return (name, *(each for each in operands if each[0] != "PYAT"))

    tree = expression()
    if len(rest) > 1:
        raise SyntaxError(f"the oracle cannot read the end of {formula!r}")
    return tree


@functools.lru_cache(maxsize=20_000)
def parts(tree):
    """The tree and all that is below it."""
    below = [] if tree[0] in ("value", "reference") else tree[1:]
    return [tree, *(part for each in below for part in parts(each))]
