"""A shortcut to the forecasts and the likelihood's terms for a short series without gaps.

The kernel's `OnePassForecaster` computes them in one call, and keeps none of the filter's output.
Where the shortcut does not apply, the functions return None and the caller uses `Process`.
"""

from functools import lru_cache

import numpy as np

from .._kernel import core
from .._kernel.policy import POLICY
from ..arrays import Floats
from ..likelihood.specification import Specification
from .fit import Fitted

# Work is counted as rows (or ten times the steps) times the size of the state and the regression.
# Beyond this much, forecasting from a fit's own final state is faster.
MOST_WORK = 50_000


@lru_cache(maxsize=256)
def trend_columns(powers: tuple[int, ...], offset: int, length: int) -> Floats:
    """Return t ** power for ``length`` times t from ``offset``, with a row for each power.

    The array is cached, and so is read-only.
    """
    columns = np.arange(offset, offset + length, dtype=float) ** np.array(powers, int)[:, None]
    columns.flags.writeable = False
    return columns


def regression_columns(
    spec: Specification, past: Floats | None, future: Floats | None, length: int
) -> Floats:
    """Return the values of the regression's terms, a row each, for at least ``length`` times.

    ``past`` and ``future`` are the regressors within the sample and after it.
    """
    if spec.k_regression == len(spec.powers) and length < POLICY.short_series:
        return trend_columns(spec.powers, spec.trend_offset, POLICY.short_series)
    exog = past if past is None or future is None else np.vstack([past, future])
    terms = range(spec.k_regression)
    return np.array([spec.regression_column(j, exog, 0, length) for j in terms]).reshape(-1, length)


def is_little_work(spec: Specification, rows: int, steps: int) -> bool:
    """Return whether the shortcut pays for a series of ``rows`` and a forecast of ``steps``."""
    return max(rows, 10 * steps) * (max(spec.degrees) + 1 + spec.k_regression) < MOST_WORK


def _forecaster(fitted: Fitted, steps: int) -> core.OnePassForecaster | None:
    """Return the kernel's forecaster for this fit, or None if the shortcut does not apply.

    It needs a short, whole sample, and a model that does not use SARIMAX's form of the trend.
    """
    spec = fitted.config.modelled
    if not fitted.has_data or fitted.origin is not None or spec.intercept:
        return None
    is_short = is_little_work(spec, fitted.nobs, steps)
    return core.OnePassForecaster(spec.arma(), spec.differences) if is_short else None


def forecast_in_one_pass(
    fitted: Fitted, future: Floats | None, steps: int, nobs: int = 0
) -> tuple[Floats, Floats, Floats] | None:
    """Return the forecasts' means, their variances, and the variance that estimation adds.

    All three are on the model's scale. The third is that of the delta method for estimates from
    ``nobs`` observations, and is zero if ``nobs`` is 0. ``future`` holds the future regressors. The
    result is None if the series has gaps or the shortcut does not apply.
    """
    if (forecaster := _forecaster(fitted, steps)) is None:
        return None
    spec, (y, exog) = fitted.config.modelled, fitted.observations
    columns = regression_columns(spec, exog, future, len(y) + steps)
    count = spec.k_regression if nobs else 0
    estimated = [j for j in fitted.free if j < count] if count else ()
    return forecaster.ahead(fitted.params, np.ascontiguousarray(y), columns, steps, estimated, nobs)


def log_densities(fitted: Fitted) -> Floats | None:
    """Return each observation's term of the log-likelihood, on the model's scale.

    The terms are zero during the start-up. The result is None if the series has gaps or the
    shortcut does not apply.
    """
    if (forecaster := _forecaster(fitted, 0)) is None:
        return None
    y, exog = fitted.observations
    columns = regression_columns(fitted.config.modelled, exog, None, len(y))
    return forecaster.log_densities(fitted.params, np.ascontiguousarray(y), columns)
