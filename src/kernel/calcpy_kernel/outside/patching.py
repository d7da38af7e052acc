"""Puts CalcPy's functions in the place of a library's."""
from __future__ import annotations

import gc
from typing import Any, Callable


def replace(owner: Any, name: str, wrap: Callable[[Any], Any]) -> None:
    """Replaces the attribute of a module or class, if it has one, by what `wrap` makes of it."""
    original = getattr(owner, name, None)
    if original is None:
        return
    wrapper = wrap(original)
    if callable(wrapper):
        named_like(wrapper, original, owner, name)
    try:
        setattr(owner, name, wrapper)
    except TypeError:
        # A type that is written in C refuses, but its attributes are in an ordinary dict.
        import ctypes

        gc.get_referents(vars(owner))[0][name] = wrapper
        ctypes.pythonapi.PyType_Modified(ctypes.py_object(owner))


def named_like(wrapper: Any, original: Any, owner: Any, name: str) -> Any:
    """So that help, completion and pickle take it for the original."""
    is_class = isinstance(owner, type)
    wrapper.__name__, wrapper.__qualname__ = name, f"{owner.__name__}.{name}" if is_class else name
    wrapper.__module__ = owner.__module__ if is_class else owner.__name__
    wrapper.__doc__, wrapper.__wrapped__ = original.__doc__, original
    return wrapper
