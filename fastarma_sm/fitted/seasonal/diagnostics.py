"""The test for seasonality that is left in a series, and the size of the revisions to come."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Flags, Floats
from ...likelihood.seasonal.canonical import Decomposition
from ...likelihood.seasonal.extraction import Estimates, Extraction

# Changes below this share of the series' size are rounding error.
ROUNDING = 1e-9


def qs_statistic(y: Floats, period: int, differences: int) -> float:
    """Return Maravall's QS statistic, as X-13 computes it for a model with so many ``differences``.

    It is Ljung and Box's statistic at the first two seasonal lags of the differenced series, with
    negative correlations counted as zero. It is NaN if the series is too short.
    """
    x = np.diff(y, min(max(differences, 1), 2))
    x, n = x - x.mean(), len(x)
    if period < 2 or n <= 2 * period:
        return math.nan
    if np.abs(x).max() <= ROUNDING * np.abs(y).max():
        return 0.0
    first, second = (max(float(x[lag:] @ x[:-lag] / (x @ x)), 0) for lag in (period, 2 * period))
    return (first > 0) * n * (n + 2) * (first**2 / (n - period) + second**2 / (n - 2 * period))


def qs_pvalue(statistic: float) -> float:
    """Return the p-value of a QS statistic, which is chi-squared on two degrees of freedom."""
    return math.exp(-statistic / 2)


def revision_variances(
    decomposition: Decomposition, is_gap: Flags, horizons: Sequence[int]
) -> list[Estimates]:
    """Return the variances of the revisions to the last row, after so many more observations.

    A revision is uncorrelated with the error that remains, so its variance is the fall in the error
    variance. That depends on where the gaps are, and not on the values.
    """
    pattern = np.where(is_gap, np.nan, 0)
    now, *later = (
        np.array(Extraction(decomposition, np.append(pattern, np.zeros(more))).variances())[
            :, len(pattern) - 1
        ]
        for more in (0, *horizons)
    )
    return [Estimates(*np.maximum(now - each, 0)) for each in later]
