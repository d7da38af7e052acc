"""The modules in the workbook's folder. They are the user's own code, so they follow the notebook rule and their files.

Between runs they are kept out of `sys.modules`, so that each import of one is seen.
"""
from __future__ import annotations

import ast
import os
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader

from . import audit, call_arguments, modules, stamps
from .own_imports import FolderFinder, is_own_import

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType, ModuleType
    from typing import Any, Callable

PREFIX = "~module:"


class Neighbour:
    def __init__(self, module: ModuleType) -> None:
        self.module = module
        # All that was read as it ran, and the packages that it imported.
        self.files: dict[tuple[str, str], str] = {}
        self.imports: set[str] = set()

    @property
    def is_outdated(self) -> bool:
        with audit.Unrecorded():
            return any(stamps.OF[aspect](path) != stamp for (path, aspect), stamp in self.files.items())


class Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Cached bytecode goes by whole seconds, and would hide a quick edit."""
        with open(self.path, "rb") as file:
            tree = ast.parse(file.read(), self.path)
        return call_arguments.compile_module(tree, self.path)

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        neighbour = Neighbour(module)
        files, used = audit.reads(), set(neighbours.used)
        modules.beside.add(name)
        neighbours.used.add(name.partition(".")[0])
        for tell in modules.on_load:
            tell(module)
        super().exec_module(module)
        neighbour.files = {key: stamp for key, stamp in audit.reads().items() if key not in files}
        neighbour.files.setdefault((os.path.realpath(self.path), "contents"), stamps.of_contents(self.path))
        neighbour.imports = (neighbours.used - used) | {
            each.partition(".")[0] for value in vars(module).values()
            for each in [getattr(value, "__module__" if callable(value) else "__name__", "")]
            if isinstance(each, str) and each in modules.beside}
        neighbours.loaded[name] = neighbour
        neighbours.on_executed(name, module)


class Neighbours:
    def __init__(self) -> None:
        self.loaded: dict[str, Neighbour] = {}
        # The top-level packages that this run has.
        self.used: set[str] = set()
        self.on_executed: Callable[[str, ModuleType], None] = lambda name, module: None
        # Puts a module in the state that the cell should see. False if it has to be executed again.
        self.take: Callable[[str, Neighbour], bool] = lambda name, neighbour: True
        self.folder = FolderFinder("", set())

    def install(self) -> None:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        modules.may_be_beside = lambda name: name.partition(".")[0] in self.folder.names or any(
            os.path.exists(os.path.join(self.folder.folder, name + end)) for end in (".py", "") if self.folder.folder)

    def move_to(self, folder: str) -> None:
        self.folder = FolderFinder(folder, set())
        self.loaded.clear()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if name in self.loaded and not target and self.use(top) and name in sys.modules:
            return ModuleSpec(name, Known(sys.modules.pop(name)))  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path)
        later = sys.meta_path[sys.meta_path.index(PathFinder) + 1:]
        if not spec and path is None and not any(_finds(finder, name) for finder in later):
            spec = self.folder.find_spec(name)
            if not spec and self.folder.folder and is_own_import(self.folder.folder, self.folder.names):
                audit.note_read(os.path.join(self.folder.folder, f"{name}.py"))
        is_own = spec and spec.origin and not modules.is_installed(spec.origin) and (
            top in self.folder.names or modules.is_beside(spec.origin))
        if spec and is_own and type(spec.loader) is SourceFileLoader:
            self.folder.names.add(top)
            spec.loader = Loader(name, spec.origin or "")
        return spec

    def use(self, top: str) -> bool:
        """Lets the run have a package and all that it needs. False if it has to be imported anew."""
        members = {name: each for name, each in self.loaded.items() if name.partition(".")[0] == top}
        if top in self.used or not members:
            return bool(members)
        self.used.add(top)
        needed = {other for each in members.values() for other in each.imports} - {top}
        if not (all(self.take(*each) for each in members.items()) and all(map(self.use, needed))):
            self.used.discard(top)
            self.forget(top)
            return False
        for name, each in members.items():
            sys.modules[name] = each.module
            audit.note_earlier_reads(each.files)
        return True

    def forget(self, top: str) -> None:
        for name in [each for each in self.loaded if each.partition(".")[0] == top]:
            del self.loaded[name]
        for name, each in list(self.loaded.items()):
            if top in each.imports:
                self.forget(name.partition(".")[0])

    def put_away(self) -> None:
        for name in modules.beside if self.used else ():
            sys.modules.pop(name, None)
        self.used.clear()


class Known:
    """The loader of a module that is there already."""

    def __init__(self, module: ModuleType) -> None:
        self._module, self._spec = module, module.__spec__

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return self._module

    def exec_module(self, module: ModuleType) -> None:
        module.__spec__ = self._spec


def _finds(finder: Any, name: str) -> bool:
    return hasattr(finder, "find_spec") and finder.find_spec(name, None) is not None


neighbours = Neighbours()
