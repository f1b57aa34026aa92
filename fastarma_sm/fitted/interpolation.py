"""The gaps of a series, estimated from all its observations."""

import numpy as np

from ..arrays import Floats
from ..likelihood.process import VAST_VARIANCE
from ..likelihood.smoothing import interpolated
from ..notes import WarningKind, issue, warn
from .fit import Fitted
from .predictions import unsound_predictions


def at_gaps(fitted: Fitted) -> tuple[Floats, Floats]:
    """Their means and variances on the model's scale."""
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
    """The series in its own units, and standard errors that are 0 where it was observed."""
    is_differenced = fitted.config.differenced_away
    y = (fitted.observations[0] if is_differenced else fitted.table.y).copy()
    gaps, variance = np.isnan(y), np.zeros(len(y))
    y[gaps], variance[gaps] = fitted.config.transform.moments(*at_gaps(fitted))
    issue(unsound_predictions(variance))
    return y, np.sqrt(variance)
