"""Records of pyarrow's objects. Most never change, and `atoms.py` lists those. A reader or a stream is used up."""
from __future__ import annotations

from functools import partial
from typing import Any, Callable

from .borrowed_memory import Borrower
from .records import Record, Shape, Value


class Data(Borrower):
    """An array or a table. It changes only with a numpy array that it was made from."""

    __slots__ = ()

    def addresses(self) -> list[int]:
        columns = getattr(self.obj, "columns", [self.obj])
        chunks = [chunk for column in columns for chunk in getattr(column, "chunks", [column])]
        return [buffer.address for chunk in chunks for buffer in chunk.buffers() if buffer is not None]


def maker(names: set[str]) -> Callable[[Any], Record] | None:
    """`names` are those of a class and its bases in pyarrow."""
    if names & {"Array", "ChunkedArray", "Table", "RecordBatch"}:
        return lambda obj: Data(obj, ())
    if "ParquetReader" in names:
        return partial(Value, shape=Shape(lambda reader: (reader.closed,)))
    return None
