"""What the sheets, names and drawings of a workbook have in common."""
from __future__ import annotations

from operator import index
from typing import Any, Generic, Iterator, TypeVar

Item = TypeVar("Item")


def counted_from_one(number: int, count: int) -> int:
    """The same place, counting from 0."""
    if not 1 <= index(number) <= count:
        raise IndexError(f"{number} is not between 1 and {count}: this number counts from 1")
    return index(number) - 1


class Collection(Generic[Item]):
    def _items(self) -> list[Item]:
        raise NotImplementedError

    def _named(self, name: str) -> Item:
        """Raises a KeyError if there is none."""
        raise NotImplementedError

    @property
    def count(self) -> int:
        return len(self)

    def __getitem__(self, key: Any) -> Any:
        """By name, or counting from 0."""
        return self._named(key) if isinstance(key, str) else self._items()[key]

    def __call__(self, key: Any) -> Item:
        """By name, or counting from 1."""
        return self[counted_from_one(key, len(self)) if hasattr(key, "__index__") else key]

    def __delitem__(self, key: Any) -> None:
        self[key].delete()

    def __contains__(self, key: Any) -> bool:
        if not isinstance(key, str):
            return key in self._items()
        try:
            self._named(key)
        except KeyError:
            return False
        return True

    def __iter__(self) -> Iterator[Item]:
        return iter([*self._items()])

    def __len__(self) -> int:
        return len(self._items())
