"""Array types and small numerical helpers that the whole package shares."""

from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Positions: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)  # This is the spacing of floats at 1, about 2.2e-16.


def median(x: Floats) -> Floats:
    """Return the median along the first axis of ``x``, which must have no NaN.

    Short arrays are simply sorted, since ``np.median`` has five times the overhead.
    """
    if len(x) > 1000:
        return np.median(x, axis=0)
    ranked = np.sort(x, axis=0)
    return (ranked[(len(x) - 1) // 2] + ranked[len(x) // 2]) / 2


class NormalSource(Protocol):
    """A source of standard normal draws, such as NumPy's ``Generator`` or ``RandomState``."""

    def standard_normal(self, size: tuple[int, ...]) -> Floats:
        """Return an array of independent draws with the shape ``size``."""


def generator_from(source: NormalSource) -> np.random.Generator:
    """Return ``source`` if it is a ``Generator``, or else a new one that it seeds."""
    if isinstance(source, np.random.Generator):
        return source
    return np.random.default_rng(source.standard_normal((4,)).view(np.uint64))
