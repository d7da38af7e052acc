"""Records of Polars' objects. Each is a Python object around one written in Rust, its *core*.

A clone of a core shares its buffers, and Polars copies a shared buffer before it writes to it. So a clone is an earlier
state that costs nothing, and a change is seen by the call that makes it. No data is ever read.
"""
from __future__ import annotations

import sys
from functools import lru_cache, partial
from typing import Any, Callable
from weakref import WeakValueDictionary

from ..base import private_names
from .atoms import changeable
from .borrowed_memory import Borrower
from .records import MISSING, Opaque, Record, namespace, referents

# By class: the attribute that holds the core, and the core's methods that change it.
CORES = {
    "DataFrame": ("_df", "drop_in_place extend hstack_mut insert_column replace replace_column set_column_names "
                         "vstack_mut"),
    "Series": ("_s", "append extend rename scatter rechunk"),
}
# The cores of queries and expressions, which never change.
PLANS = {"PyLazyFrame", "PyLazyGroupBy", "PyExpr", "PySelector", "PyDataTypeExpr", "PyWhen", "PyThen", "PyChainedWhen",
         "PyChainedThen", "PyCategories"}
ATTRIBUTES = namespace(lambda _owner, name, _value: name not in ("_df", "_s"))


class Unchanged:
    """A core, for as long as it is in `_unchanged`."""

    def __init__(self, core: Any) -> None:
        self.core = core


_unchanged: WeakValueDictionary[int, Unchanged] = WeakValueDictionary()


def _watch(core: Any) -> Unchanged:
    return _unchanged.setdefault(id(core), Unchanged(core))


def _changing(name: str, method: Any) -> Callable[..., Any]:
    def changing(core: Any, *args: Any, **options: Any) -> Any:
        # The only argument of `rechunk` says whether to do it in place.
        if name != "rechunk" or any((*args, *options.values())):
            _unchanged.pop(id(core), None)
        return method(core, *args, **options)

    return changing


@lru_cache(None)
def _observe_changes(kind: str) -> bool:
    """False if this version of Polars does not allow it."""
    attribute, methods = CORES[kind]
    sample = getattr(sys.modules["polars"], kind)()
    if not private_names.has_all("polars", sample, attribute):
        return False
    core = type(getattr(sample, attribute))
    if not private_names.has_all("polars", core, "clone", *methods.split()):
        return False
    try:
        for name in methods.split():
            setattr(core, name, _changing(name, getattr(core, name)))
    except TypeError:
        private_names.note_missing("polars", f"{attribute}.__setattr__")
        return False
    return True


class Data(Borrower):
    """A DataFrame or a Series."""

    __slots__ = ("_attribute", "_watched", "_saved", "_others")

    def __init__(self, obj: Any, attribute: str) -> None:
        self._attribute, self._others = attribute, ATTRIBUTES.read(obj)
        core = getattr(obj, attribute)
        self._watched, self._saved = _watch(core), core.clone()
        super().__init__(obj, changeable([type(obj), *self._others, *_python_objects(obj)]))

    def _as_saved(self) -> Any:
        polars: Any = sys.modules["polars"]
        copy = object.__new__(polars.DataFrame if self._attribute == "_df" else polars.Series)
        setattr(copy, self._attribute, self._saved.clone())
        return copy

    @property
    def size(self) -> int:
        return int(self._as_saved().estimated_size())

    def addresses(self) -> list[int]:
        chunks = [chunk for column in _columns(self._as_saved()) for chunk in _numeric_chunks(column)]
        return [chunk.to_numpy().__array_interface__["data"][0] for chunk in chunks]

    def matches(self) -> bool:
        others = ATTRIBUTES.read(self.obj)
        return (_unchanged.get(id(vars(self.obj).get(self._attribute, MISSING))) is self._watched
                and list(map(id, others)) == list(map(id, self._others)))

    def can_return(self) -> bool:
        return True

    def put_back(self) -> None:
        core = vars(self.obj)[self._attribute] = self._saved.clone()
        self._watched = _watch(core)
        ATTRIBUTES.write(self.obj, self._others)  # type: ignore[misc]


def _columns(data: Any) -> list[Any]:
    return data.get_columns() if hasattr(data, "get_columns") else [data]


def _python_objects(data: Any) -> list[Any]:
    kind = sys.modules["polars"].Object
    return [item for column in _columns(data) if column.dtype == kind for item in column.to_list()]


def _numeric_chunks(column: Any) -> list[Any]:
    """Those that numpy can view without a copy."""
    plain = column.to_physical() if column.dtype.is_temporal() else column
    if plain.dtype == sys.modules["polars"].Array:
        return _numeric_chunks(plain.explode())
    is_numeric = plain.dtype.is_float() or (plain.dtype.is_integer() and "128" not in str(plain.dtype))
    return [each for each in plain.get_chunks() if not each.null_count()] if is_numeric else []


class Plan(Record):
    """It may hold a cell's functions, as after `map_batches`, and does not show them."""

    __slots__ = ()
    hides_code = True


def maker(kind: type, names: set[str]) -> Callable[[Any], Record] | None:
    """`names` are those of the class and its bases in Polars."""
    if "polars" not in sys.modules:
        return None
    if kind.__name__ in PLANS and kind.__module__.partition(".")[0] in ("builtins", "polars"):
        return lambda obj: Plan(obj, ())
    for name in CORES.keys() & names:
        if _observe_changes(name):
            return partial(Data, attribute=CORES[name][0])
        return lambda obj: Opaque(obj, referents(obj))
    return None
