"""Polars and Arrow use a numpy array's memory without copying it, and do not show the array. Addresses tell."""
from __future__ import annotations

from bisect import bisect_right

from .array_records import Memory
from .records import Record


class Borrower(Record):
    __slots__ = ()

    def addresses(self) -> list[int]:
        """Where its buffers start."""
        raise NotImplementedError


def lenders(borrowers: list[Borrower], known: dict[int, Record]) -> dict[int, Record]:
    """The records in `known` of the arrays whose memory they use."""
    arrays = {each.obj.__array_interface__["data"][0]: each for each in known.values()
              if type(each) is Memory and each.obj.nbytes and not each.obj.dtype.hasobject}
    starts, found = sorted(arrays), {}
    for borrower in borrowers if arrays else ():
        for address in borrower.addresses():
            start = starts[bisect_right(starts, address) - 1]
            if start <= address < start + arrays[start].obj.nbytes:
                found[id(arrays[start].obj)] = arrays[start]
    return found
