"""Values computed on first use, and scratch objects, without a lock that a fork could inherit."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """Python 3.11's own holds one lock for all the instances of a class."""

        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))


class ObjectPool(Generic[Item]):
    """Objects that serve one call at a time. A thread that finds none idle makes its own."""

    def __init__(self, make: Callable[[], Item]) -> None:
        self._make, self.idle = make, [make()]

    def call(self, function: Callable[[Item], Result]) -> Result:
        try:
            item = self.idle.pop()
        except IndexError:
            item = self._make()
        result = function(item)
        self.idle.append(item)
        return result
