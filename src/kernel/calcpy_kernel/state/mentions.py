"""The names that compiled code mentions, and what it does with them."""
from __future__ import annotations

from functools import lru_cache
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


class Mentions:
    """`names` are of variables, attributes and modules alike. `stored` are the attributes that it sets or deletes."""

    def __init__(self, names: set[str], texts: set[str], stored: set[str], modules: set[str]) -> None:
        self.names, self.texts, self.stored, self.modules = names, texts, stored, modules
        self.computes_reads = not COMPUTED_READS.isdisjoint(names)
        self.computes_writes = not COMPUTED_WRITES.isdisjoint(names)
        # A library's function may add an attribute to one of its classes for the code, as for a pandas accessor.
        self.registers = any(name.startswith("register_") for name in names)

    def with_code(self, codes: Iterable[CodeType]) -> Mentions:
        parts = [*map(of_code, codes)] if self is NOTHING else [self, *map(of_code, codes)]
        if len(parts) < 2:
            return parts[0] if parts else self
        return _joined(*parts)


@lru_cache(64)
def _joined(*parts: Mentions) -> Mentions:
    """The rows of a filled column join the same ones."""
    return Mentions(*[set().union(*[getattr(part, kind) for part in parts])
                      for kind in ("names", "texts", "stored", "modules")])


NOTHING = Mentions(set(), set(), set(), set())
_known: WeakKeyDictionary[CodeType, Mentions] = WeakKeyDictionary()


def of_code(code: CodeType) -> Mentions:
    """With the functions and classes in it."""
    found = _known.get(code)
    if found is None:
        names, texts, stored, modules = set(), set(), set(), set()
        todo = [code]
        for each in todo:
            names.update(each.co_names)
            texts.update(text for text in each.co_consts if type(text) is str and len(text) <= MAX_NAME_LENGTH)
            todo += [inner for inner in each.co_consts if type(inner) is CodeType]
            high, instructions = 0, each.co_code
            for operation, low in zip(instructions[::2], instructions[1::2]):
                if operation in STORES or operation == IMPORT:
                    (modules if operation == IMPORT else stored).add(each.co_names[high | low])
                high = (high | low) << 8 if operation == EXTENDED_ARG else 0
        if names & COMPUTED_IMPORTS:
            modules |= texts
        names.update(part for module in modules for part in module.split(".") if part.isidentifier())
        modules.update([module.partition(".")[0] for module in modules])
        found = _known[code] = Mentions(names, texts, stored, modules)
    return found
