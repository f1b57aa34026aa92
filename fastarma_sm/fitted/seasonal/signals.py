"""The trend and the season that a fit's ARIMA model implies, on the model's scale."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...likelihood.process import Process
from ...likelihood.seasonal.canonical import SEASONAL, Fractions
from ...likelihood.seasonal.extraction import Extraction
from ..fit import Fitted

# The longest period that is decomposed, which is that of the weeks in a long year. Beyond it the
# partial fractions lose too many digits.
LONGEST_PERIOD = 53


def obstacle(fitted: Fitted) -> str:
    """Return why the fit cannot be decomposed and what to do, or an empty string if it can."""
    periods = fitted.config.spec.periods
    if len(periods) > 1 or fitted.config.season > LONGEST_PERIOD:
        return (
            f"Seasonal adjustment takes one season with a period of up to {LONGEST_PERIOD}, and "
            f"this model has {' and '.join(map(str, periods))}. Describe the longer season by "
            "`fourier` terms, which are removed too, or use `components`."
        )
    if fitted.config.differenced_away:
        return (
            "With simple_differencing the model describes the differences, and not the series. "
            "Fit it without that option to adjust the series."
        )
    if fitted.origin is not None:
        return (
            "Results from extend() hold only the new rows, and an adjustment needs them all. "
            "Use append() in its place."
        )
    return ""


def polynomial_trend(process: Process, stop: int) -> Floats:
    """Return the polynomial in time that the model's trend terms give, in the rows before ``stop``.

    An intercept drives the solution p of a(B) delta(B) p = intercept. The path that it has from the
    start of the sample would also hold a seasonal pattern, which is no part of the trend.
    """
    spec, trend = process.spec, np.zeros(stop)
    weights = dict(zip(spec.powers, process.beta, strict=False))
    if spec.intercept and weights:
        count, lags = max(weights) + 1, np.arange(len(process.integrated_ar))
        times, powers = np.arange(count, dtype=float), len(spec.differences) + np.arange(count)
        filtered = (times[:, None] - lags) ** powers[:, None, None] @ process.integrated_ar
        # As in SARIMAX, the intercept at time t enters the equation of t + 1.
        forcing = sum(weight * (times - 1) ** power for power, weight in weights.items())
        weights = dict(zip(powers.tolist(), np.linalg.solve(filtered.T, forcing), strict=True))
    for power, weight in weights.items():
        trend += weight * spec.trend_column(power, 0, stop)
    return trend


def season_and_irregular(fitted: Fitted, series: Floats) -> tuple[Floats, Floats] | None:
    """Return the season and the irregular of the fit's ``series``, which lacks its regressors.

    The series has no gaps, and may go on with forecasts. None is returned unless the fit's own
    model has a decomposition with a season.
    """
    process = fitted.process
    found = None if obstacle(fitted) else Fractions(process.spec, process.coefs).exact()
    if found is None or SEASONAL not in found.components:
        return None
    # The best estimates of the missing values give the best estimates of the components.
    noise = series - polynomial_trend(process, len(series))
    trend, season, _ = Extraction(found, noise).means()
    return season, noise - trend - season
