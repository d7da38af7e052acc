"""How the state of each library is read, set, and seen to be used."""
from __future__ import annotations

import sys
from _contextvars import Context, copy_context  # type: ignore[import-not-found]

from ..base import private_names
from .process_settings import polars_options
from .settings import State, present

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

    from .settings import Settings


class Generator(State):
    """A library's own random generator. Until a cell seeds it, its value is None and it passes nothing on."""

    def __init__(self, name: str, module: Any, getter: str, setter: str, comparable: Callable[[Any], Any]) -> None:
        self.name, self.value, self.is_touched = name, None, False
        self._get, self._set, self._seed = getattr(module, getter), getattr(module, setter), module.seed
        self._comparable = comparable
        self._entered = comparable(self._get())
        # None, or whether the run's last seed was a real one.
        self._seeded: bool | None = None
        for attribute, function in (("seed", self._seeding(self._seed)), (setter, self._seeding(self._set)),
                                    (getter, self.touch(self._get))):
            function.__doc__, function.__module__ = getattr(module, attribute).__doc__, module.__name__
            function.__name__ = function.__qualname__ = attribute
            setattr(module, attribute, function)

    def _seeding(self, function: Any) -> Any:
        def seeding(*args: Any, **options: Any) -> None:
            self.is_touched |= self._seeded is None and self._comparable(self._get()) != self._entered
            function(*args, **options)
            self._seeded = next(iter((*args, *options.values())), None) is not None

        return seeding

    def enter(self, value: Any) -> None:
        if value is not self.value:
            self._set(value) if value else self._seed()
            self.value, self._entered = value, self._comparable(self._get())
        self.is_touched, self._seeded = False, None

    def leave(self) -> tuple[bool, bool]:
        state = self._get()
        before, self._entered = self._entered, self._comparable(state)
        has_drawn = self._seeded is None and before != self._entered
        has_changed = self._seeded is not None or (has_drawn and self.value is not None)
        if has_changed:
            self.value = None if self._seeded is False else state
        return has_drawn or self.is_touched, has_changed

    def mark(self) -> Any:
        return self.is_touched, self._seeded, self._get()

    def absorb(self, mark: Any) -> None:
        if mark:
            self.is_touched, self._seeded, state = mark
            self._set(state)
        else:
            self._entered = self._comparable(self._get())


def _random(random: Any) -> list[State]:
    return [Generator("~random", random, "getstate", "setstate", lambda state: state)]


def _numpy_random(random: Any) -> list[State]:
    def comparable(state: Any) -> Any:
        return (state[1].tobytes(), state[2:]) if isinstance(state, tuple) else repr(state)

    return [Generator("~numpy.random", random, "get_state", "set_state", comparable)]


# Cells run in this, and not in the thread's own, so that a variable can be taken out of it.
_context = copy_context()
_decimal_variable: Any = None


def context() -> Context:
    """`decimal` makes its context at first use, so a run that starts without one shows whether it has used it."""
    global _context
    if _decimal_variable in _context if _decimal_variable else False:
        old, _context = _context, Context()
        for variable, value in old.items():
            if variable is not _decimal_variable:
                _context.run(variable.set, value)
    return _context


class Decimal(State):
    def __init__(self, decimal: Any) -> None:
        global _decimal_variable
        self.name, self.value, self._decimal = "~decimal", None, decimal
        trial = Context()
        trial.run(decimal.getcontext)
        _decimal_variable = next(iter(trial), None)

    @staticmethod
    def _settings(of: Any) -> Any:
        return of.prec, of.rounding, of.Emin, of.Emax, of.capitals, of.clamp, dict(of.traps)

    def enter(self, value: Any) -> None:
        self.value = value
        if value or not _decimal_variable:
            self._decimal.setcontext((value or self._decimal.DefaultContext).copy())

    def leave(self) -> tuple[bool, bool]:
        if _decimal_variable and _decimal_variable.get(None) is None:
            return False, False
        now = self._decimal.getcontext()
        has_changed = self._settings(now) != self._settings(self.value or self._decimal.DefaultContext)
        if has_changed:
            self.value = now.copy()
        return True, has_changed

    def mark(self) -> Any:
        return None

    def absorb(self, mark: Any) -> None:
        pass


DICT_USES = ("__getitem__", "__setitem__", "__iter__", "get", "copy", "update", "items")


def _matplotlib(matplotlib: Any) -> list[State]:
    params = matplotlib.rcParams

    def read() -> Settings:
        return {key: list(value) if type(value) is list else value
                for key, value in dict.items(params) if key != "backend"}

    def write(changes: Settings) -> None:
        dict.update(params, {key: list(value) if type(value) is list else value
                             for key, value in present(changes).items()})

    state = State("~style", read, write)
    params.__class__ = state.watched(type(params), *DICT_USES, "_get", "_set")
    return [state]


def _pandas(pandas: Any) -> list[State]:
    """Each group of options by itself, so that a change to the display does not rerun what only computes."""
    config: Any = sys.modules.get("pandas._config.config")

    def flattened(prefix: str, options: Any) -> Settings:
        if not isinstance(options, dict):
            return {prefix: options}
        return {key: value for name, inner in dict.items(options)
                for key, value in flattened(f"{prefix}.{name}", inner).items()}

    def write(changes: Settings) -> None:
        with sys.modules["warnings"].catch_warnings():
            sys.modules["warnings"].simplefilter("ignore")
            for key, value in present(changes).items():
                pandas.set_option(key, value)

    def watch(group: str) -> State:
        state = State(f"~pandas.{group}", lambda: flattened(group, config._global_config[group]), write)
        config._global_config[group] = state.watched(dict, *DICT_USES)(config._global_config[group])
        return state

    if isinstance(getattr(config, "_global_config", None), dict):
        return [watch(group) for group, options in list(config._global_config.items()) if isinstance(options, dict)]
    private_names.note_missing("pandas", "_global_config")
    state = State("~pandas", lambda: _public_options(pandas.options, ""), write)
    state.is_blind = True
    return [state]


def _public_options(group: Any, prefix: str) -> Settings:
    found = {}
    with sys.modules["warnings"].catch_warnings():
        sys.modules["warnings"].simplefilter("ignore")
        for name in dir(group):
            value = getattr(group, name)
            is_group = type(value) is type(group)
            found.update(_public_options(value, f"{prefix}{name}.") if is_group else {prefix + name: value})
    return found


def _numpy(numpy: Any) -> list[State]:
    state = State("~numpy.print", numpy.get_printoptions,
                  lambda changes: changes and numpy.set_printoptions(**{**numpy.get_printoptions(), **changes}))
    printing: Any = sys.modules.get("numpy._core.arrayprint") or sys.modules.get("numpy.core.arrayprint")
    if isinstance(getattr(printing, "_format_options", None), dict):
        printing._format_options = state.watched(dict, *DICT_USES)(printing._format_options)
    elif private_names.has_all("numpy", printing, "format_options"):
        variable = printing.format_options
        methods = {name: staticmethod(state.touch(getattr(variable, name))) for name in ("get", "set", "reset")}
        printing.format_options = type("Options", (), methods)
    else:
        state.is_blind = True
    return [state]


def _sklearn(config: Any) -> list[State]:
    state = State("~sklearn", config.get_config, lambda changes: config.set_config(**present(changes)))
    if private_names.has_all("sklearn", config, "_get_threadlocal_config"):
        config._get_threadlocal_config = state.touch(config._get_threadlocal_config)
    else:
        state.is_blind = True
    return [state]


def _polars(polars: Any) -> list[State]:
    from .polars_state import observe

    return observe(polars, polars_options)


BY_MODULE: dict[str, Callable[[Any], list[State]]] = {
    "os": lambda _: [polars_options],
    "polars": _polars,
    "random": _random,
    "numpy.random": _numpy_random,
    "decimal": lambda decimal: [Decimal(decimal)],
    "matplotlib": _matplotlib,
    "pandas": _pandas,
    "numpy": _numpy,
    "sklearn._config": _sklearn,
}
