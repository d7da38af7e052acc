"""Carries out a PY.CALL."""
from __future__ import annotations

import inspect
from functools import lru_cache
from types import ModuleType
from typing import Any, Callable
from weakref import WeakKeyDictionary

from ..base.errors import UnknownFunction
from ..convert.arguments import Converter, Mismatch
from ..importing import modules
from ..syntax import callables, source
from ..syntax.hints import Hint, of_annotation

Parameters = list[tuple[inspect.Parameter, Hint]]
_parameters: WeakKeyDictionary[Any, Parameters] = WeakKeyDictionary()


@lru_cache(64)
def _names_in(text: str) -> dict[str, str]:
    found = callables.described(source.parse(text, "<module>"))
    return {callables.variable_for(each["name"]): each["name"] for each in found if each["kind"] == "func"}


def publish(text: str, namespace: dict[str, Any], module: ModuleType | None) -> None:
    """After the start-up code or a module has run. A module stands for its functions, since it holds their state."""
    for variable, name in _names_in(text).items():
        if name in (vars(module) if module else namespace):
            namespace[variable] = module or namespace[name]


def find(name: str, namespace: dict[str, Any]) -> Any:
    variable = callables.variable_for(name)
    if variable not in namespace:
        raise UnknownFunction(name, variable)
    found = namespace[variable]
    if isinstance(found, ModuleType):
        return getattr(found, _names_in(modules.sources[found.__name__])[variable])
    return found


def call(name: str, function: Callable[..., Any], arguments: list[Any], converter: Converter) -> Any:
    """`arguments` are as the engine sends them. None is one that was left out."""
    parameters = _parameters_of(function)
    if parameters and parameters[-1][0].kind is inspect.Parameter.VAR_POSITIONAL:
        parameters = parameters[:-1] + parameters[-1:] * (len(arguments) - len(parameters) + 1)
    if len(arguments) > len(parameters):
        raise TypeError(f"{name}() takes {len(parameters)} argument{'s' * (len(parameters) != 1)}, "
                        f"and the formula gives it {len(arguments)}")
    values = []
    for index, (parameter, hint) in enumerate(parameters):
        given = arguments[index] if index < len(arguments) else None
        if parameter.default is not parameter.empty and converter.is_blank(given):
            values.append(parameter.default)
        elif given is None:
            raise TypeError(f"{name}() needs the argument {parameter.name}")
        else:
            try:
                values.append(converter.convert(given, hint))
            except Mismatch as mismatch:
                raise TypeError(f"the argument {parameter.name} of {name}() {mismatch}") from None
    result = function(*values)
    if inspect.iscoroutine(result):
        from ..base.awaiting import complete

        return complete(result)
    return result


def _parameters_of(function: Any) -> Parameters:
    if function not in _parameters:
        _parameters[function] = [
            (each, Hint() if each.annotation is each.empty else of_annotation(each.annotation))
            for each in inspect.signature(function).parameters.values()
            if each.kind not in (each.KEYWORD_ONLY, each.VAR_KEYWORD)]
    return _parameters[function]
