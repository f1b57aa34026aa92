"""Array types shared across the package."""

from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Positions: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)


class NormalSource(Protocol):
    def standard_normal(self, size: tuple[int, ...]) -> Floats: ...
