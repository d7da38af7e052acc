"""Answers for the editor and for the record of packages."""
from __future__ import annotations

import builtins
import importlib.util
import inspect
import keyword
import os
import sys
from importlib.machinery import PathFinder
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

from ..importing import distributions, modules
from ..syntax.analysis import DEFAULT_IMPORTS

MAX_CANDIDATES = 5000


def complete(path: list[str], keys: bool, namespace: dict[str, Any]) -> list[str]:
    """The attributes, or the keys and columns, of the object at `path`; for an empty path, the predefined names."""
    if not path:
        return [*DEFAULT_IMPORTS, "xl", "calc", "data", "args", "refs", *keyword.kwlist, *dir(builtins)]
    value = _resolve(path, namespace)
    if keys:
        found = dict.keys(value) if issubclass(type(value), dict) else value.keys() if _is_library(value) else []
    else:
        found = dir(value) if _is_library(value) else _static_names(value)
    return [name for name in list(found)[:MAX_CANDIDATES] if isinstance(name, str)]


def signature(path: list[str], namespace: dict[str, Any]) -> dict[str, str]:
    value = _resolve(path, namespace)
    if type(value) not in (FunctionType, MethodType, BuiltinFunctionType, type):
        return {}
    # The text of a default value could come from the user's `__repr__`.
    parameters = [each.name + ("" if each.default is each.empty else "=…")
                  for each in inspect.signature(value).parameters.values()]
    return {"signature": f"{path[-1]}({', '.join(parameters)})", "documentation": (inspect.getdoc(value) or "")[:4000]}


def _resolve(path: list[str], namespace: dict[str, Any]) -> Any:
    """Runs none of the user's code: no property, `__getattr__` or `__getitem__`."""
    first = path[0]
    if first in namespace:
        value: Any = namespace[first]
    else:
        value = importlib.import_module(DEFAULT_IMPORTS[first]) if first in DEFAULT_IMPORTS else vars(builtins)[first]
    for name in path[1:]:
        value = _member(value, name)
    return value


def _member(owner: Any, name: str) -> Any:
    if _is_library(owner):
        return owner[name[1:]] if name[0] == "[" else getattr(owner, name)
    value = inspect.getattr_static(owner, name)
    if type(value) is property:
        raise AttributeError(name)
    is_method = type(value) is FunctionType and not issubclass(type(owner), (type, ModuleType))
    return MethodType(value, owner) if is_method else value


def _static_names(value: Any) -> set[str]:
    kinds = (value if issubclass(type(value), type) else type(value)).__mro__
    try:
        own = object.__getattribute__(value, "__dict__")
    except AttributeError:
        own = {}
    return {*own, *(name for kind in kinds for name in vars(kind))}


def _is_library(value: Any) -> bool:
    home = value.__name__ if type(value) is ModuleType else type(value).__module__
    return home.partition(".")[0] in ("pandas", "numpy", "scipy", "calcpy_kernel")


def package_state(name: str) -> str:
    """Its state, and then `name==version` for what provides it and for what that has loaded. Python provides `sys`."""
    if name == "sys":
        return "other python==%d.%d" % sys.version_info[:2]
    state = _state(name)
    return " ".join([state, *(distributions.behind(name) if state in ("loaded", "installed") else [])])


def _state(name: str) -> str:
    """One of "loaded" or "installed" for a package, "missing", or "other" for the standard library and local files."""
    if modules.may_be_beside(name) and name not in sys.modules and not PathFinder.find_spec(name):
        return "other"
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return "other"
    if not spec:
        return "missing"
    place = spec.origin or str(spec.submodule_search_locations)
    own = os.environ.get("PYTHONPATH")
    if "-packages" not in place and not (own and place.startswith(own)):
        return "other"
    return "loaded" if name in sys.modules and name not in modules.unused else "installed"
