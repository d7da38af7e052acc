"""A *fingerprint* is a digest of a value, which is equal for equal values, in any kernel.

A cell that has written to the outside world runs again only if the fingerprint of one of its inputs has changed.
"""
from __future__ import annotations

import hashlib
import os
import pickle
import sys
import types
from typing import Any

from ..importing import modules, stamps
from ..outside import clients
from ..syntax import private

PLAIN = {int, float, complex, bool, str, bytes, type(None)}
MAX_HASHED_FILE = 1 << 26


def of_value(value: Any) -> str:
    """Empty if the value does not show what it holds."""
    try:
        return _digest(value, {})
    except Exception:
        return ""


def of_file(path: str, aspect: str) -> str:
    """A file that was written anew with the same bytes has not changed."""
    try:
        if aspect == "contents" and os.path.isfile(path) and os.path.getsize(path) <= MAX_HASHED_FILE:
            with open(path, "rb") as file:
                return hashlib.sha256(file.read()).hexdigest()
    except OSError:
        pass  # Its stamp will do.
    return stamps.OF[aspect](path) or "missing"


class _Hashing:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.write = self.digest.update


def _digest(value: Any, seen: dict[int, Any]) -> str:
    sink = _Hashing()
    is_plain = type(value) in (list, tuple) and set(map(type, value)) <= PLAIN
    pickler = pickle.Pickler(sink, 4) if is_plain else _Describer(sink, seen)
    # Without it, the bytes would depend on which equal objects are the same one.
    pickler.fast = True
    pickler.dump(value)
    return sink.digest.hexdigest()


class _Describer(pickle.Pickler):
    """Describes by itself what pickle would refuse, would only name, or would write in an order of its own."""

    def __init__(self, sink: _Hashing, seen: dict[int, Any]) -> None:
        super().__init__(sink, 4)
        self._seen = seen

    def persistent_id(self, obj: Any) -> Any:
        kind = type(obj)
        if kind in PLAIN or kind in (list, tuple, dict):
            return None
        if kind in (set, frozenset):
            return " ".join(sorted(_digest(each, self._seen) for each in obj))
        if isinstance(obj, (types.FunctionType, type, types.ModuleType)):
            return self._of_code(obj)
        parts = _parts(obj)
        return None if parts is None else " ".join(_digest(each, self._seen) for each in (kind.__name__, *parts))

    def _of_code(self, obj: Any) -> str:
        name = obj.__name__ if isinstance(obj, types.ModuleType) else f"{obj.__module__}.{obj.__qualname__}"
        is_users = modules.is_users(obj.__name__ if isinstance(obj, types.ModuleType) else obj.__module__)
        is_made = isinstance(obj, types.FunctionType) and bool(obj.__closure__)
        if id(obj) in self._seen or not (is_users or is_made):
            return name
        self._seen[id(obj)] = obj
        if isinstance(obj, types.FunctionType):
            held = [cell.cell_contents for cell in obj.__closure__ or ()]
            home = sys.modules.get(obj.__module__) if obj.__module__ != "__main__" else None
            parts = obj.__code__, obj.__defaults__, obj.__kwdefaults__, held, private.carried_by(obj.__code__), home
        else:
            parts = getattr(obj, "__bases__", ()), {
                key: each for key, each in vars(obj).items() if key not in modules.predefined and (
                    isinstance(each, types.FunctionType) or not key.startswith(("__", "_abc_")))}
        return name + _digest(parts, self._seen)


def _parts(obj: Any) -> tuple[Any, ...] | None:
    """None for what pickle describes well."""
    kind = type(obj)
    package = str(kind.__module__).partition(".")[0]
    if isinstance(obj, types.CodeType):
        return obj.co_code, obj.co_names, obj.co_varnames, [each for each in obj.co_consts if _is_literal(each)]
    if kind in (staticmethod, classmethod, property):
        return (obj.fget if kind is property else obj.__func__,)
    if clients.is_client(kind):
        return _of_client(obj)
    if package == "pandas" and kind.__name__ == "DataFrame":
        return obj.index, obj.columns, [obj.iloc[:, i].array for i in range(obj.shape[1])]
    if package == "pandas" and kind.__name__ == "Series":
        return obj.index, obj.name, obj.array
    if package == "polars" and kind.__name__ in ("DataFrame", "Series"):
        frame = obj.to_frame() if kind.__name__ == "Series" else obj
        return str(frame.schema), frame.hash_rows().to_list() if frame.width else []
    if package == "pyarrow" and kind.__name__ in ("Table", "RecordBatch", "ChunkedArray"):
        return str(getattr(obj, "schema", None) or obj.type), obj.to_pylist()
    if package == "numpy" and kind.__name__ == "ndarray":
        return obj.dtype.str, obj.shape, obj.ravel().tolist() if obj.dtype.hasobject else obj.tobytes()
    return None


def _is_literal(constant: Any) -> bool:
    """CalcPy puts objects of its own among the constants of the user's code."""
    return type(constant).__module__ == "builtins"


def _of_client(client: Any) -> tuple[Any, ...]:
    link = clients.link_of(client)
    if link and link.restart:
        return link.database.identity, client.sql_query(), link.frames
    if link and (link.database.identity or not link.database.place):
        return (link.database.identity,)
    if str(type(client).__module__).startswith("sqlalchemy"):
        return (getattr(client, "bind", client).engine.url.render_as_string(False),)
    raise TypeError("it does not show where it leads")
