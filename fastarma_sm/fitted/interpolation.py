"""Estimates of the missing values of a series, given all its observations."""

import numpy as np

from ..arrays import Floats
from ..likelihood.process import VAST_VARIANCE
from ..likelihood.smoothing import interpolated
from ..notes import WarningKind, issue, warn
from .fit import Fitted
from .predictions import unsound_predictions


def at_gaps(fitted: Fitted) -> tuple[Floats, Floats]:
    """Return the conditional means and variances of the missing values, on the model's scale.

    Each array has an entry for each gap. A warning is issued if the variance grows so large within
    a gap that precision is lost.
    """
    (y, exog), process = fitted.observations, fitted.process
    gaps = np.isnan(y)
    if not gaps.any():
        return y[:0], y[:0]
    path = process.path(exog, 0, len(y), fitted.origin is None)
    mean, variance = interpolated(process, y - path, fitted.origin)
    spread = fitted.filtered.variance
    if spread[np.isfinite(spread)].max(initial=0) > VAST_VARIANCE:
        warn(
            WarningKind.LOST_PRECISION,
            "A gap is so long, for so persistent a model, that the standard errors within it have "
            "lost their precision. Fit the stretches on either side apart, or difference less.",
        )
    return mean + path[gaps], process.sigma2 * variance


def filled(fitted: Fitted) -> tuple[Floats, Floats]:
    """Return the series with its gaps filled, and the standard errors, in the data's units.

    The standard error of an observed value is 0. With ``simple_differencing`` the series is the
    differenced one.
    """
    is_differenced = fitted.config.differenced_away
    y = (fitted.observations[0] if is_differenced else fitted.table.y).copy()
    gaps, variance = np.isnan(y), np.zeros(len(y))
    y[gaps], variance[gaps] = fitted.config.transform.moments(*at_gaps(fitted))
    issue(unsound_predictions(variance))
    return y, np.sqrt(variance)
