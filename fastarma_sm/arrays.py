"""Array types shared across the package."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

EPSILON = float(np.finfo(float).eps)
