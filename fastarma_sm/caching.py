"""Values computed on first use, and pools of scratch objects.

Neither takes a lock, since a forked process could inherit one that is held and then hang.
"""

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
        """A ``functools.cached_property`` without a lock.

        Python 3.11's own holds one lock for all the instances of a class. Here two threads may
        both compute the value, and both get the one that was stored first.
        """

        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))


class ObjectPool(Generic[Item]):
    """A pool of scratch objects, each of which serves one call at a time.

    ``make`` builds an object. A thread that finds none ``idle`` builds another, and never waits.
    """

    def __init__(self, make: Callable[[], Item]) -> None:
        self._make, self.idle = make, [make()]

    def call(self, function: Callable[[Item], Result]) -> Result:
        """Return ``function`` of an object that no other call is using.

        If the function raises an error, its object is dropped from the pool.
        """
        try:
            item = self.idle.pop()
        except IndexError:
            item = self._make()
        result = function(item)
        self.idle.append(item)
        return result
