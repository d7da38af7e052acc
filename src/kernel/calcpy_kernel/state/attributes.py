"""What cells set in a library's modules and classes, as in `string.rate = 2` or `sys.path.append(…)`.

Python tells nobody of that. But code can only reach what it names, so a run watches the attributes that its code
*mentions*, on the modules and classes that those names lead to.

An attribute that a cell has added is the variable `~attributes.NAME`, used by the code that mentions the name. The
library itself may read one that it had before, so all of those are in `~attributes`, used by any code that can call a
library. The value of each variable is a tuple of pairs: a `Place`, and what it holds.
"""
from __future__ import annotations

import builtins
import sys
from collections import OrderedDict, defaultdict, deque
from types import CodeType, FunctionType, ModuleType

from ..importing import imports, modules
from ..syntax.analysis import ARGUMENT_NAMES, DEFAULT_IMPORTS
from .bindings import IMMUTABLE
from .mentions import NOTHING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable, Iterable

REPLACED = "~attributes"
ADDED = "~attributes."
# For code that computes the names that it reads: it has to run again when there is a new one.
ANY_ADDED = "~attributes.*"
ABSENT = object()
CONTAINERS = (list, dict, set, OrderedDict, defaultdict, deque)
# The kernel, or another kind of state, sets these.
NOT_OURS = {("sys", "stdout"), ("sys", "stderr"), ("sys", "modules"), ("warnings", "filters")}


class Contents:
    """What a library's list, set or dict holds. Changes inside those items are not followed."""

    def __init__(self, container: Any) -> None:
        self._items = [*container, *container.values()] if isinstance(container, dict) else [*container]

    def __eq__(self, other: Any) -> bool:
        return list(map(id, self._items)) == list(map(id, other._items))

    def write_to(self, container: Any) -> None:
        half = len(self._items) // 2
        container.clear()
        fill = getattr(container, "extend", None) or container.update
        fill(dict(zip(self._items[:half], self._items[half:])) if isinstance(container, dict) else self._items)


class Place:
    """An attribute of `owner`. Without a name, the contents of `owner`, which is a container."""

    def __init__(self, owner: Any, name: str | None, variable: str, default: Any) -> None:
        self.owner, self.name, self.variable = owner, name, variable
        # What it holds where no cell has set it.
        self.default = default

    def read(self) -> Any:
        return Contents(self.owner) if self.name is None else vars(self.owner).get(self.name, ABSENT)

    def write(self, value: Any) -> None:
        owner, name = self.owner, self.name
        if name is None:
            value.write_to(owner)
        elif not isinstance(owner, type):
            vars(owner).pop(name, None) if value is ABSENT else vars(owner).update({name: value})
        elif value is not ABSENT:
            type.__setattr__(owner, name, value)
        elif name in vars(owner):
            type.__delattr__(owner, name)


# Those that cells have ever set, by the owner's id and the name.
_places: dict[tuple[int, str | None], Place] = {}
# Those that are set now, with their values.
_set: dict[Place, Any] = {}
# The libraries' containers that code has reached, by id, each with its variable. A cell may have bound a name to one.
_containers: dict[int, tuple[Any, str]] = {}
_added: set[str] = set()
# The modules that are known to be installed.
_installed: set[str] = set()
_has_computing_reader = False
_current: Watch | None = None


def install() -> None:
    imports.around_library.append(lambda: _after_import)


def _after_import() -> None:
    if _current:
        _current.look()


def enter(given: dict[str, Any]) -> None:
    """Puts every attribute as the cells above left it."""
    if not (given or _set):
        return
    wanted = {place: value for name, pairs in given.items() if name.startswith(REPLACED) for place, value in pairs}
    for place in _set.keys() - wanted.keys():
        place.write(place.default)
        del _set[place]
    for place, value in wanted.items():
        if place not in _set:
            place.default = place.read()
        if place not in _set or _set[place] is not value:
            place.write(value)
            _set[place] = value


def _is_librarys(value: Any) -> bool:
    kind = type(value)
    if issubclass(kind, ModuleType):
        return not modules.is_users(vars(value).get("__name__"))
    return issubclass(kind, type) and not modules.is_users(value.__module__)


def _holds_settings(value: Any) -> bool:
    """For an object that a module or a class holds."""
    kind = type(value)
    return bool(kind.__dictoffset__) and not callable(value) and kind.__getattribute__ is object.__getattribute__


class Watch:
    """One run. `take` puts the objects in a variable in their state, and has their code added."""

    def __init__(self, namespace: dict[str, Any], take: Callable[[str], None]) -> None:
        global _current
        self._namespace, self._take, self._mentions = namespace, take, NOTHING
        self._taken: set[str] = set()
        # By id: each module or class, and its attributes as they were. Each container, and its contents.
        self._owners: dict[int, tuple[Any, dict[str, Any]]] = {}
        self._contents: dict[int, Contents] = {}
        # The owners of which it knows every attribute, and not only those that are mentioned.
        self._watched_whole: set[int] = set()
        # The classes on which the code may register something, each with the names that it had.
        self._registries: dict[type, set[str]] = {}
        self._has_objects = False
        _current = self

    def add(self, codes: Iterable[CodeType]) -> None:
        """Before any of this code runs."""
        self._mentions = self._mentions.with_code(codes)
        self.look()
        for name in self._variables() if _places else ():
            if name not in self._taken:
                self._taken.add(name)
                self._take(name)

    def look(self) -> None:
        """Starts to watch all that the names lead to by now."""
        mentions, namespace = self._mentions, self._namespace
        names = mentions.names
        todo = [sys.modules[name] for name in mentions.modules if name in sys.modules]
        for name in names - ARGUMENT_NAMES:
            # A function of the user's module has globals of its own, where a library usually goes by its name.
            value = namespace.get(name, sys.modules.get(DEFAULT_IMPORTS.get(name, name)))
            if type(value) not in IMMUTABLE:
                self._has_objects = True
                todo.append(value)
        if not todo:
            return
        for module in [each for each in todo if type(each) is ModuleType and not _is_librarys(each)]:
            todo += [vars(module)[name] for name in names if name in vars(module)]
        for each in todo:
            if mentions.registers:
                self._watch_classes_beside(each)
            if id(each) in _containers:
                self._contents.setdefault(id(each), Contents(each))
        todo, seen = [*filter(_is_librarys, todo)], set()
        while todo:
            owner = todo.pop()
            if id(owner) not in seen:
                seen.add(id(owner))
                todo += self._watch(owner)

    def _watch_classes_beside(self, value: Any) -> None:
        """Starts to watch the main classes of the library that a module or a function belongs to."""
        name = {ModuleType: "__name__", FunctionType: "__module__"}.get(type(value))
        library = sys.modules.get(str(getattr(value, name, "")).partition(".")[0]) if name else None
        for each in list(vars(library).values()) if _is_librarys(library) else ():
            if issubclass(type(each), type) and _is_librarys(each) and each not in self._registries:
                self._registries[each] = set(vars(each))

    def _watch(self, owner: Any) -> list[Any]:
        """Gives the further owners that it leads to."""
        held, further, names = vars(owner), [], self._mentions.names
        before = self._owners.setdefault(id(owner), (owner, {}))[1]
        # Code that computes names may be added when the owner is watched already.
        if self._mentions.computes_writes and id(owner) not in self._watched_whole:
            self._watched_whole.add(id(owner))
            before.update({**held, **before})
        for name in names:
            value = held.get(name, ABSENT)
            if name not in before:
                before[name] = value
            if value is ABSENT or type(value) in IMMUTABLE or (held.get("__name__"), name) in NOT_OURS:
                continue
            is_cells = _places.get((id(owner), name)) in _set or before[name] is not value
            if _is_librarys(value) or (not is_cells and _holds_settings(value)):
                further.append(value)
            elif type(value) in CONTAINERS and not is_cells and id(value) not in self._contents:
                _containers[id(value)] = value, ADDED + "path" if value is sys.path else REPLACED
                self._contents[id(value)] = Contents(value)
        return further

    def _variables(self) -> set[str]:
        """Those that the code may depend on, whether or not a cell sets them."""
        mentions = self._mentions
        if not (self._has_objects or mentions.modules):
            return {ADDED + name for name in _added & mentions.names}
        names = mentions.names | (_added & mentions.texts)
        if mentions.computes_reads:
            names |= {*_added, "*"}
        _installed.update(filter(_is_installed, mentions.modules - _installed))
        if not mentions.modules <= _installed:
            names.add("path")
        return {REPLACED, *[ADDED + name for name in names]}

    def end(self, used: list[str], missing_name: str | None) -> dict[str, Any]:
        """Adds the variables that the run depended on to `used`, and gives those that it hands on."""
        global _current, _has_computing_reader
        _current = None
        if not (self._has_objects or self._mentions.modules or _added or missing_name):
            return {}
        variables = self._variables()
        _has_computing_reader |= ANY_ADDED in variables
        changed = {place.variable for place in self._changes()}
        if changed and _has_computing_reader:
            changed.add(ANY_ADDED)
        used += sorted(variables | changed | ({ADDED + missing_name} if missing_name else set()))
        return {name: tuple(pair for pair in _set.items() if pair[0].variable == name) for name in changed}

    def _changes(self) -> list[Place]:
        found = []
        for key, old in self._contents.items():
            container, variable = _containers[key]
            if old != Contents(container):
                found.append(_note(container, None, variable, old))
        for owner, before in self._owners.values():
            held = vars(owner)
            for name in {*before, *held} if id(owner) in self._watched_whole else before:
                old, now = before.get(name, ABSENT), held.get(name, ABSENT)
                if old is not now and self._is_cells_doing(owner, name, now):
                    found.append(_note(owner, name, _variable_for(owner, name, old), old))
        for owner, names in self._registries.items():
            # One that a cell above has registered may have been replaced.
            for name, value in vars(owner).items():
                place = _places.get((id(owner), name))
                if not name.startswith("_") and (name not in names or (place in _set and _set[place] is not value)):
                    found.append(_note(owner, name, _variable_for(owner, name, ABSENT), ABSENT))
        return found

    def _is_cells_doing(self, owner: Any, name: str, value: Any) -> bool:
        """A library also sets attributes of its own, as when it fills a cache or imports a submodule."""
        mentions = self._mentions
        if type(name) is not str or (vars(owner).get("__name__"), name) in NOT_OURS:
            return False
        if name in mentions.stored:
            return True
        return mentions.computes_writes and not isinstance(value, ModuleType) and (
            name in mentions.texts or not name.startswith("_"))


def _is_installed(name: str) -> bool:
    """Whether importing it can do without what cells add to `sys.path`."""
    module = sys.modules.get(name.partition(".")[0])
    file = getattr(module, "__dict__", {}).get("__file__")
    return modules.is_installed(file) if type(file) is str else name in sys.builtin_module_names


def _variable_for(owner: Any, name: str, old: Any) -> str:
    is_inherited = any(name in vars(base) for base in (owner if isinstance(owner, type) else type(owner)).__mro__[1:])
    is_new = old is ABSENT and not is_inherited and not name.startswith("__")
    return ADDED + name if is_new or owner is builtins or (owner is sys and name == "path") else REPLACED


def _note(owner: Any, name: str | None, variable: str, old: Any) -> Place:
    place = _places.setdefault((id(owner), name), Place(owner, name, variable, old))
    if place not in _set:
        place.default = old
    if place.variable != REPLACED:
        _added.add(place.variable[len(ADDED):])
    _set[place] = place.read()
    return place
