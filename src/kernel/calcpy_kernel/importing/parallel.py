"""Lets the document's functions and classes run in other processes: those of multiprocessing, joblib and Dask.

pickle sends a function as its name, and a worker cannot import a cell or a document's module. So they go by value,
through cloudpickle. Each library is adjusted when something else imports it.
"""
from __future__ import annotations

import os
import sys
from functools import lru_cache, partial, reduce
from importlib import import_module
from io import BytesIO
from itertools import count
from operator import getitem, methodcaller
from types import CodeType, FunctionType, ModuleType

from ..syntax.private import Privates
from . import modules, own_imports
from .neighbours import neighbours

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

CLOUDPICKLES = ("cloudpickle", "joblib.externals.cloudpickle")
SPAWNERS = ("multiprocessing.spawn", "joblib.externals.loky.backend.spawn", "loky.backend.spawn")
# Python starts with the working folder first on its path. A worker then moves to the cell's by itself.
STARTERS = {
    "multiprocessing.util": "spawnv_passfds",
    "joblib.externals.loky.backend.fork_exec": "fork_exec",
    "joblib.externals.loky.backend.resource_tracker": "spawnv_passfds",
}
CACHED = type(lru_cache(print))
# In the cells' namespace, which is emptied between runs: a worker with the same number was forked in this run.
FORKED_IN = "__forked_in__"
NO_SHEET = "xl() and calc work only while their cell runs, and not in another process"

_kernel_pid = 0
_runs = count(1)
# In a worker: the digests of global variables as they last arrived, by module and name.
_received: dict[tuple[str, str], object] = {}
_homes = {"__main__"}


def install() -> None:
    global _kernel_pid
    _kernel_pid = os.getpid()
    modules.after_import["multiprocessing.reduction"] = _adjust_multiprocessing
    modules.after_import.update(dict.fromkeys(CLOUDPICKLES, _adjust_cloudpickle))
    modules.after_import["distributed.protocol.pickle"] = _adjust_dask
    modules.after_import.update(dict.fromkeys(SPAWNERS, _adjust_spawning))
    modules.after_import.update({name: partial(_start_elsewhere, starter) for name, starter in STARTERS.items()})


class Call:
    """Is unpickled as the result of the call."""

    def __init__(self, function: Any, *args: Any) -> None:
        self._call = function, args

    def __reduce__(self) -> Any:
        return self._call


def _adjust_cloudpickle(cloudpickle: Any) -> None:
    """What it writes here needs nothing of CalcPy's to be read, because a Dask worker may be on another machine."""
    inherited = getattr(cloudpickle.CloudPickler, "reducer_override", None)
    if not inherited or not hasattr(cloudpickle, "register_pickle_by_value"):
        return
    holder_class = type("Privates", (), {"__module__": "__main__"})
    no_sheet = _refusal(NO_SHEET)

    def reducer_override(self: Any, obj: Any) -> Any:
        if isinstance(obj, CodeType) and any(isinstance(each, Privates) for each in obj.co_consts):
            # The same copy each time, or a private function that calls itself would be pickled without end.
            copies = vars(self).setdefault("_calcpy_code", {})
            if id(obj) not in copies:
                copies[id(obj)] = _with_used_privates(obj, holder_class())
            return getitem, ([copies[id(obj)]], 0)
        if obj is modules.predefined.get("xl") or obj is modules.predefined.get("calc"):
            return getitem, ([no_sheet], 0)
        if isinstance(obj, ModuleType) and obj.__name__ in modules.users():
            contents = {name: value for name, value in vars(obj).items()
                        if not name.startswith("__") and value is not modules.predefined.get(name, obj)}
            return getattr(self, "make_module", ModuleType), (obj.__name__,), contents
        if isinstance(obj, CACHED) and _is_users(obj):
            cached: Any = obj
            decorator = Call(partial(lru_cache, **cached.cache_parameters()))
            return methodcaller("__call__", cached.__wrapped__), (decorator,)
        return inherited(self, obj)

    cloudpickle.CloudPickler.reducer_override = reducer_override
    modules.on_load.append(cloudpickle.register_pickle_by_value)
    for name in modules.users():
        cloudpickle.register_pickle_by_value(sys.modules[name])


def _start_elsewhere(starter: str, module: Any) -> None:
    if hasattr(module, starter):
        setattr(module, starter, modules.elsewhere(getattr(module, starter)))


def _adjust_spawning(spawn: Any) -> None:
    """A worker may import from the workbook's folder too, by the same rule."""
    prepare = spawn.get_preparation_data

    def get_preparation_data(*args: Any, **options: Any) -> Any:
        finder = neighbours.folder
        with open(own_imports.__file__, encoding="utf-8") as file:
            text = file.read() + "sys.meta_path.append(FolderFinder(folder, names))"
        setup = Call(exec, text, {"folder": finder.folder, "names": finder.names})
        return {**prepare(*args, **options), "calcpy": setup}

    spawn.get_preparation_data = get_preparation_data


def _adjust_dask(pickling: Any) -> None:
    """Dask tries plain pickle first, and overlooks a module's function that lies inside a task."""
    plain = pickling.dumps

    def dumps(obj: Any, *, buffer_callback: Any = None, protocol: int | None = None) -> bytes:
        protocol = protocol or 5
        buffers: list[Any] = []
        collect = buffers.append if buffer_callback and protocol >= 5 else None
        result = plain(obj, buffer_callback=collect, protocol=protocol)
        if any(name.encode() in result for name in modules.users()):
            buffers.clear()
            result = import_module("cloudpickle").dumps(obj, protocol, collect)
        for buffer in buffers:
            buffer_callback(buffer)
        return result

    pickling.dumps = dumps


def _with_used_privates(code: CodeType, holder: Any) -> CodeType:
    """While its cell runs, a `Privates` is the whole namespace, with the pool itself in it."""
    constants = list(code.co_consts)
    for i, each in enumerate(constants):
        if isinstance(each, Privates):
            vars(holder).update({name: vars(each)[name] for name in code.co_names if name in vars(each)
                                 and (name.startswith("_") and name[:2] != "__" or name in ("data", "args", "refs"))})
            constants[i] = holder
    return code.replace(co_consts=tuple(constants))


def _refusal(message: str) -> type:
    """Stands for a function or a class, and fails when used: a pool hangs if a worker cannot unpickle its task."""
    def refuse(*args: Any, **options: Any) -> None:
        raise RuntimeError(message)

    def attribute(self: Any, name: str) -> None:
        raise AttributeError(name) if name.startswith("__") else RuntimeError(message)

    def new(cls: Any, *args: Any, **options: Any) -> Any:
        return object.__new__(cls)

    return type("Unavailable", (), {"__module__": "__main__", "__new__": new, "__init__": refuse, "__call__": refuse,
                                    "__getattr__": attribute})


def _is_users(obj: Any) -> bool:
    return isinstance(obj, (FunctionType, type, CACHED)) and modules.is_users(getattr(obj, "__module__", None))


def _adjust_multiprocessing(reduction: Any) -> None:
    def reducer_override(self: Any, obj: Any) -> Any:
        # Workers answer by name, so that results are instances of the cell's own classes.
        if not _is_users(obj) or os.getpid() != _kernel_pid:
            return NotImplemented
        forked_in = vars(sys.modules["__main__"]).get(FORKED_IN)
        return _load, (obj.__module__, obj.__qualname__, id(obj), forked_in, _dump(obj))

    reduction.ForkingPickler.reducer_override = reducer_override
    if sys.platform != "win32":
        os.register_at_fork(before=lambda: vars(sys.modules["__main__"]).setdefault(FORKED_IN, next(_runs)),
                            after_in_child=_note_inherited)


def _note_inherited() -> None:
    """Only the placeholders that an initializer may fill: hashing everything would slow each fork."""
    _homes.update(modules.users())
    for home in _homes:
        for name, value in vars(sys.modules[home]).items():
            if type(value) in (type(None), bool, int, float, str, list, dict, set) and not value:
                _received[home, name] = _digest(value)


def _digest(value: Any) -> bytes | None:
    """None for what holds the user's code, or cannot be pickled."""
    import hashlib
    import pickle

    class Plain(pickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            if _is_users(obj):
                raise TypeError("it holds code")
            return NotImplemented

    file = BytesIO()
    try:
        Plain(file, 5).dump(value)
    except Exception:
        return None
    return hashlib.sha256(file.getbuffer()).digest()


def _dump(obj: Any) -> bytes | str:
    """The pickle, or why there is none. That is no failure yet, because a forked worker needs none."""
    for name in CLOUDPICKLES:
        try:
            cloudpickle = import_module(name)
        except ImportError:
            continue
        file = BytesIO()
        pickler = cloudpickle.CloudPickler(file)
        # As in a script, a module's functions share their globals, which is what a pool's initializer relies on.
        pickler.make_module = _module
        for home in {"__main__", *modules.users()}:
            pickler.globals_ref[id(vars(sys.modules[home]))] = Call(vars, Call(_module, home))
        try:
            pickler.dump(obj)
        except Exception as error:
            return f"it uses something that cannot be pickled ({error})"
        return file.getvalue()
    return "that needs the package cloudpickle. Add it in Python > Environment"


def _module(name: str) -> ModuleType:
    if os.getpid() == _kernel_pid:
        return ModuleType(name)  # Copies must not replace the cells' own variables.
    _homes.add(name)
    return sys.modules.setdefault(name, ModuleType(name))


def _load(module: str, name: str, identity: int, forked_in: int | None, pickled: bytes | str) -> Any:
    import pickle

    in_kernel = os.getpid() == _kernel_pid
    if in_kernel or forked_in and vars(sys.modules["__main__"]).get(FORKED_IN) == forked_in:
        found = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module))
        if id(found) == identity:
            return found
    if isinstance(pickled, str):
        return _refusal(f"{name} cannot be sent to another process: {pickled}")
    if in_kernel:
        return pickle.loads(pickled)
    before = {home: dict(vars(sys.modules[home])) for home in _homes}
    obj = pickle.loads(pickled)
    for home in _homes:
        _keep_workers_changes(home, before.get(home, {}))
    if name.isidentifier():
        setattr(_module(module), name, obj)
    return obj


def _keep_workers_changes(home: str, before: dict[str, Any]) -> None:
    """Every task brings its globals again. Only those that the kernel has changed replace the worker's."""
    namespace = vars(sys.modules[home])
    for name, value in list(namespace.items()):
        if name not in before or value is not before[name]:
            arrived = _digest(value)
            if arrived and name in before and arrived == _received.get((home, name)):
                namespace[name] = before[name]
            _received[home, name] = None if callable(value) else arrived
