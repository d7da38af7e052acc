"""Which objects cells cannot change, or can change with no effect on a result."""
from __future__ import annotations

import datetime
import types
import weakref
from functools import lru_cache
from itertools import chain
from typing import Any, Collection

from ..importing import modules

PLAIN = {int, float, complex, bool, str, bytes, range, type(None)}
IMMUTABLE = (
    int, float, complex, str, bytes, range, type(None), type(...), type(NotImplemented), datetime.date, datetime.time,
    datetime.timedelta, datetime.tzinfo, weakref.ref, types.CodeType, types.MemberDescriptorType,
    types.GetSetDescriptorType, types.WrapperDescriptorType, types.MethodDescriptorType, types.TracebackType,
    types.ClassMethodDescriptorType, types.GenericAlias,
)
# By package and the name of any base class, so that nothing has to be imported.
VALUES = {
    "builtins": "PyCapsule cython_function_or_method fused_cython_function",
    "_collections": "_tuplegetter",
    "collections": "_tuplegetter",
    "types": "UnionType",
    "typing": "_Final TypeVar ForwardRef TypeAliasType Union",
    "decimal": "Decimal",
    "fractions": "Fraction",
    "re": "Pattern Match",
    "enum": "Enum",
    "uuid": "UUID",
    "pathlib": "PurePath",
    "operator": "itemgetter attrgetter",
    "numpy": "number bool bool_ datetime64 dtype ufunc _ArrayFunctionDispatcher",
    "pandas": "ExtensionDtype BaseOffset Period Interval NAType",
    "pyarrow": "Schema Field DataType Scalar Expression Dataset Fragment FileFormat Partitioning PartitioningFactory "
               "FileSystem FileMetaData RowGroupMetaData ColumnChunkMetaData Statistics ParquetSchema ColumnSchema "
               "ParquetLogicalType RowGroupInfo _RecordBatchFileReader Codec MemoryPool Function",
    "sympy": "Basic",
    "ipaddress": "_BaseAddress _BaseNetwork",
    "calcpy_kernel": "Table Place Contents",
}
# Their state is elsewhere, or is no part of a result.
SERVICES = {
    "_thread": "lock RLock",
    "threading": "Thread",
    "asyncio": "AbstractEventLoop",
    "concurrent": "Executor Future",
    "multiprocessing": "Pool",
    "distributed": "Client Cluster Future",
    "logging": "Logger",
    "ssl": "SSLContext",
    "urllib3": "PoolManager ConnectionPool",
    "httpcore": "ConnectionPool",
    "calcpy_kernel": "Calc Functions Trailing Output Timer Runner",
}
NAMED = {(package, name) for table in (VALUES, SERVICES) for package, names in table.items() for name in names.split()}


def package_of(kind: type) -> str:
    return str(kind.__module__).partition(".")[0]


@lru_cache(1024)
def is_atom(kind: type) -> bool:
    if modules.is_users(kind.__module__):
        return False
    return kind is object or issubclass(kind, IMMUTABLE) or any(
        (package_of(base), base.__name__) in NAMED for base in kind.__mro__)


def changeable(items: Collection[Any]) -> tuple[Any, ...]:
    """Those that are no atoms. It is quick where all are, or are tuples of them."""
    kinds = set(map(type, items))
    if kinds <= PLAIN:
        return ()
    others = {kind for kind in kinds if not is_atom(kind)}
    if others == kinds:
        found = tuple(items)
    else:
        found = tuple([each for each in items if type(each) in others]) if others else ()
    if others == {tuple} and all(map(is_atom, set(map(type, chain.from_iterable(found))))):
        return ()
    return found
