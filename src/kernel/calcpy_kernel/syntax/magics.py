"""What people type out of habit from Jupyter."""
from __future__ import annotations

import ast
import re
from time import perf_counter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TIMER = "__timer__"
MAGIC = r"([ \t]*(?:[\w, ]+= *)?)(%%?|!)[ \t]*(\w*)(.*)"
# What they ask for is so already.
NEEDLESS = {"matplotlib", "config", "precision", "load_ext", "reload_ext", "autoreload"}
INSTALL = "Install packages with Python > Environment"
INSTEAD = {
    **dict.fromkeys(["pip", "pip3", "conda", "mamba", "uv"], INSTALL),
    "cd": "Use os.chdir()",
    "pwd": "Use os.getcwd()",
    "ls": "Use os.listdir()",
    "env": "Use os.environ",
    "run": "Import the file, which can lie beside the workbook",
    "load": "Import the file, which can lie beside the workbook",
    "writefile": "Use open() to write a file, or Python > Start-up Code and Modules for a module",
    "reset": "Use Python > Restart and Run All",
    "who": "Use dir()",
    "whos": "Use dir()",
    "capture": "What a cell prints goes to the panel anyway",
}


def parse(text: str, filename: str) -> ast.Module:
    tree, _, timed = strip(text, filename)
    return _with_timers(tree, timed) if timed else tree


def strip(text: str, filename: str) -> tuple[ast.Module, list[str], set[int]]:
    """The tree and the lines of the text without its magics, and the numbers of the lines that are to be timed.

    Only lines that Python rejects are looked at, so a magic inside a string stays.
    """
    lines, timed = text.split("\n"), set()
    while True:
        try:
            return ast.parse("\n".join(lines), filename), lines, timed
        except SyntaxError as error:
            row = (error.lineno or 0) - 1
            if not 0 <= row < len(lines):
                raise
            plain = _without_magic(lines[row], row + 1, timed, (filename, row + 1, 1, lines[row]))
            if plain is None:
                raise
            lines[row] = plain


def _without_magic(line: str, number: int, timed: set[int], place: Any) -> str | None:
    magic = re.fullmatch(MAGIC, line.rstrip("\r"))
    if not magic:
        asked = re.fullmatch(r"\s*\?*([\w.]+)\?*\s*", line) if "?" in line else None
        if asked:
            raise SyntaxError(f"? is IPython's. Use help({asked[1]})", place)
        return None
    before, sign, name, rest = magic.groups()
    if sign != "!" and name in ("time", "timeit"):
        timed.add(0 if sign == "%%" else number)
        return "" if sign == "%%" else before + re.sub(r"^(\s+-[nrp] ?\d+|\s+-[a-z]\b)*\s*", "", rest)
    if sign != "!" and name in NEEDLESS:
        return before + "pass" if before.isspace() else ""
    if re.search(r"\bpip3? +install\b", name + rest):
        advice = INSTALL
    elif sign == "!" or name in ("bash", "sh", "system", "sx"):
        advice = INSTALL if INSTEAD.get(name) == INSTALL else "Run a program with subprocess.run()"
    else:
        advice = INSTEAD.get(name, "Write it in plain Python")
    raise SyntaxError(f"{sign}{name} works only in Jupyter. {advice}", place)


def _with_timers(tree: ast.Module, lines: set[int]) -> ast.Module:
    """Line 0 stands for the whole cell. A last expression or assignment has to stay last, since it is the result."""
    def call(method: str, *args: ast.expr) -> ast.expr:
        return ast.Call(ast.Attribute(ast.Name(TIMER, ast.Load()), method, ast.Load()), list(args), [])

    def timed(statements: list[Any]) -> list[Any]:
        last = statements[-1]
        has_value = isinstance(last, (ast.Expr, ast.Assign))
        if has_value:
            last.value = ast.copy_location(call("stop", last.value), last.value)
        start, stop = (ast.copy_location(ast.Expr(call(name)), last) for name in ("start", "stop"))
        return [start, *statements, *([] if has_value else [stop])]

    for node in list(ast.walk(tree)):
        for field in ("body", "orelse", "finalbody"):
            block = getattr(node, field, None)
            if isinstance(block, list) and all(isinstance(each, ast.stmt) for each in block):
                is_first = {each.lineno: each for each in reversed(block) if each.lineno in lines}
                block[:] = [new for each in block
                            for new in (timed([each]) if is_first.get(each.lineno) is each else [each])]
                lines -= is_first.keys()
    if 0 in lines and tree.body:
        tree.body = timed(tree.body)
    return ast.fix_missing_locations(tree)


class Timer:
    def __init__(self) -> None:
        self._started: list[float] = []

    def start(self) -> None:
        self._started.append(perf_counter())

    def stop(self, value: Any = None) -> Any:
        seconds = perf_counter() - self._started.pop()
        print(f"Wall time: {seconds:.3g} s" if seconds >= 1 else f"Wall time: {seconds * 1000:.3g} ms")
        return value
