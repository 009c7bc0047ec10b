"""Lets a public named tuple gain fields, while programs that unpack it keep working."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")


def released_with(length: int) -> Callable[[type[T]], type[T]]:
    """The class unpacks to its first `length` fields, unless a later one is other than None."""

    def whole(self: Any) -> tuple[Any, ...]:
        return self[:]

    def shown(self: Any) -> Iterator[Any]:
        return iter(self[:length] if all(x is None for x in self[length:]) else whole(self))

    def replace(self: Any, **changes: Any) -> Any:
        return type(self)(**dict(zip(self._fields, whole(self), strict=True)) | changes)

    def decorate(cls: Any) -> Any:
        cls.__iter__, cls._replace, cls.__replace__ = shown, replace, replace
        return cls

    return decorate
