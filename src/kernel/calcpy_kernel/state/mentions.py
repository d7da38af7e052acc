"""The names that compiled code mentions, and what it does with them."""
from __future__ import annotations

from opcode import EXTENDED_ARG, opmap
from types import CodeType
from weakref import WeakKeyDictionary

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterable

STORES = {opmap["STORE_ATTR"], opmap["DELETE_ATTR"]}
IMPORT = opmap["IMPORT_NAME"]
# With one of these, code can use an attribute whose name it computes.
COMPUTED_WRITES = {"setattr", "delattr", "__setattr__", "vars", "__dict__", "exec", "patch"}
COMPUTED_READS = {"getattr", "hasattr", "attrgetter", "methodcaller", "vars", "__dict__", "dir", "eval", "exec"}
COMPUTED_IMPORTS = {"import_module", "__import__", "modules", "patch"}
MAX_NAME_LENGTH = 100


class OfCode:
    """For one piece of code, with the functions and classes in it."""

    def __init__(self, code: CodeType) -> None:
        self.names: set[str] = set()
        self.texts: set[str] = set()
        self.stored: set[str] = set()
        self.modules: set[str] = set()
        self._read(code)
        if self.names & COMPUTED_IMPORTS:
            self.modules |= self.texts
        self.names.update(part for module in self.modules for part in module.split("."))
        self.modules.update([module.partition(".")[0] for module in self.modules])

    def _read(self, code: CodeType) -> None:
        self.names.update(code.co_names)
        high, instructions = 0, code.co_code
        for operation, low in zip(instructions[::2], instructions[1::2]):
            if operation in STORES or operation == IMPORT:
                (self.modules if operation == IMPORT else self.stored).add(code.co_names[high | low])
            high = (high | low) << 8 if operation == EXTENDED_ARG else 0
        for constant in code.co_consts:
            if type(constant) is CodeType:
                self._read(constant)
            elif type(constant) is str and len(constant) <= MAX_NAME_LENGTH:
                self.texts.add(constant)


_known: WeakKeyDictionary[CodeType, OfCode] = WeakKeyDictionary()


class Mentions:
    """For all the code that one run may execute."""

    def __init__(self) -> None:
        # Of variables, attributes and modules alike.
        self.names: set[str] = set()
        self.texts: set[str] = set()
        # The names that it sets or deletes as attributes.
        self.stored: set[str] = set()
        self.modules: set[str] = set()
        self.computes_reads = self.computes_writes = False

    def add(self, codes: Iterable[CodeType]) -> None:
        for code in codes:
            found = _known.get(code) or _known.setdefault(code, OfCode(code))
            self.names |= found.names
            self.texts |= found.texts
            self.stored |= found.stored
            self.modules |= found.modules
        self.computes_reads = not COMPUTED_READS.isdisjoint(self.names)
        self.computes_writes = not COMPUTED_WRITES.isdisjoint(self.names)
