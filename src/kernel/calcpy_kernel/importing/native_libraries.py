"""The readers and writers of libraries that open files outside Python.

Their files are followed without this list too (see `mentions.py`). With it, a write is known to be no read, and a
change from outside during a read is not taken for the cell's own.
"""
from __future__ import annotations

from functools import partial, wraps

from . import mentions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

PATH_KEYWORDS = ("source", "file", "path", "where", "dest", "input_file", "output_file")
# With any of these, a writer makes a folder of parts, or writes later.
OTHER_WRITES = ("partition_by", "lazy", "filesystem")
_scanned = partial(mentions.note_source, is_read_later=True)
# For each module: the class if they are methods, the names, the position of the path, and what to note.
FUNCTIONS: dict[str, list[tuple[str, str, int, Callable[[Any], None]]]] = {
    "polars": [
        ("", "read_csv read_parquet read_ipc read_ipc_stream read_json read_ndjson read_avro read_excel read_ods "
             "read_parquet_schema read_ipc_schema", 0, mentions.note_source),
        ("", "scan_csv scan_parquet scan_ipc scan_ndjson", 0, _scanned),
        ("DataFrame", "write_csv write_parquet write_ipc write_ipc_stream write_json write_ndjson write_avro", 1,
         mentions.note_target),
        ("LazyFrame", "sink_csv sink_parquet sink_ipc sink_ndjson", 1, mentions.note_target),
    ],
    "pyarrow.parquet": [
        ("", "read_table read_pandas read_schema read_metadata", 0, mentions.note_source),
        ("", "write_table", 1, mentions.note_target),
    ],
    "pyarrow.feather": [
        ("", "read_table read_feather", 0, mentions.note_source),
        ("", "write_feather", 1, mentions.note_target),
    ],
    "pyarrow.csv": [("", "read_csv", 0, mentions.note_source), ("", "write_csv", 1, mentions.note_target)],
    "pyarrow.json": [("", "read_json", 0, mentions.note_source)],
    "pyarrow.orc": [("", "read_table", 0, mentions.note_source), ("", "write_table", 1, mentions.note_target)],
    "pyarrow.dataset": [("", "dataset", 0, _scanned)],
}


def adjust(module: Any) -> None:
    for class_name, names, position, note in FUNCTIONS[module.__name__]:
        owner = getattr(module, class_name, None) if class_name else module
        for name in names.split():
            if hasattr(owner, name):
                observed = _observed(getattr(owner, name), position, note)
                # pickle finds a function by these.
                observed.__module__, observed.__qualname__ = module.__name__, f"{class_name}.{name}".lstrip(".")
                setattr(owner, name, observed)


def _observed(function: Callable[..., Any], position: int, note: Callable[[Any], None]) -> Callable[..., Any]:
    @wraps(function)
    def observed(*args: Any, **options: Any) -> Any:
        if all(options.get(each) is None or options[each] is False for each in OTHER_WRITES):
            for path in args[position:position + 1] or [options[each] for each in PATH_KEYWORDS if each in options]:
                note(path)
        return function(*args, **options)

    return observed
