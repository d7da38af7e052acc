"""What a cell sets on a connection and can be put back: an option, a function for SQL, a frame under a table's name."""
from __future__ import annotations

from typing import Any, Callable

from .visit import Visit, unreported

# The live value of a setting that has to be made anew, as on a connection that was opened again.
UNKNOWN = object()


class Setting:
    def __init__(self, name: str, apply: Callable[[Any, Any], object], is_users_object: bool = False) -> None:
        """`apply` is given a connection and a value, which is None if no cell above has set one."""
        self.name, self._apply, self._is_users_object = name, apply, is_users_object
        self.value: Any = None

    def enter(self, visit: Visit, connection: Any) -> None:
        if self not in visit.entered:
            wanted = visit.state(self.name)
            # The user's object may have been put back into another state since the connection last looked at it.
            if wanted is not self.value or (self._is_users_object and wanted is not None):
                unreported(self._apply, connection, wanted)
            self.value = wanted
            visit.entered.add(self)
            if self._is_users_object:
                visit.inputs.add(self.name)

    def set(self, visit: Visit, value: Any) -> None:
        """The run has set it on the connection."""
        self.value = value
        visit.entered.add(self)
        visit.changed.add(self)

    def pass_on(self, visit: Visit) -> None:
        if visit.keeps:
            (visit.objects if self._is_users_object else visit.states)[self.name] = self.value
