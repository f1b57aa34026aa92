"""A short series' forecasts and likelihood terms from one pass, which keeps no filter's output."""

from functools import lru_cache

import numpy as np

from .._kernel import core
from ..arrays import Floats
from ..likelihood.specification import Specification
from .fit import Fitted

# Rows or steps, times the length of the state, beyond which a fit's own final state costs less.
MOST_WORK = 50_000


@lru_cache(maxsize=256)
def trend_columns(powers: tuple[int, ...], offset: int, length: int) -> Floats:
    columns = np.arange(offset, offset + length, dtype=float) ** np.array(powers, int)[:, None]
    columns.flags.writeable = False
    return columns


def regression_columns(
    spec: Specification, past: Floats | None, future: Floats | None, length: int
) -> Floats:
    """A row for each term."""
    if spec.k_regression == len(spec.powers) and length < core.SHORT_SERIES:
        return trend_columns(spec.powers, spec.trend_offset, core.SHORT_SERIES)
    exog = past if past is None or future is None else np.vstack([past, future])
    terms = range(spec.k_regression)
    return np.array([spec.regression_column(j, exog, 0, length) for j in terms]).reshape(-1, length)


def is_little_work(spec: Specification, rows: int, steps: int) -> bool:
    return max(rows, 10 * steps) * (max(spec.degrees) + 1 + spec.k_regression) < MOST_WORK


def _forecaster(fitted: Fitted, steps: int) -> core.OnePassForecaster | None:
    spec = fitted.config.modelled
    if not fitted.has_data or fitted.origin is not None or spec.intercept:
        return None
    is_short = is_little_work(spec, fitted.nobs, steps)
    return core.OnePassForecaster(spec.arma(), spec.differences) if is_short else None


def forecast_in_one_pass(
    fitted: Fitted, future: Floats | None, steps: int, nobs: int = 0
) -> tuple[Floats, Floats, Floats] | None:
    """As `core.OnePassForecaster.ahead`; None for gaps, or a series that is not short."""
    if (forecaster := _forecaster(fitted, steps)) is None:
        return None
    spec, (y, exog) = fitted.config.modelled, fitted.observations
    columns = regression_columns(spec, exog, future, len(y) + steps)
    count = spec.k_regression if nobs else 0
    estimated = [j for j in fitted.free if j < count] if count else ()
    found = forecaster.ahead(
        fitted.params, np.ascontiguousarray(y), columns, steps, estimated, nobs
    )
    return found and (found[0], fitted.recurrence.widened(found[1]), found[2])


def log_densities(fitted: Fitted) -> Floats | None:
    """On the model's scale, and zero during start-up; None as above."""
    if (forecaster := _forecaster(fitted, 0)) is None:
        return None
    y, exog = fitted.observations
    columns = regression_columns(fitted.config.modelled, exog, None, len(y))
    return forecaster.log_densities(fitted.params, np.ascontiguousarray(y), columns)
