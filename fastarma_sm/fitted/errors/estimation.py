"""The estimation of the model of the errors from one pass of a fit's filter."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...data.times.axis import TimeAxis
from ...data.times.seasons import rows_in, rows_in_year, usual_periods
from ...likelihood.process import Filtered, Process
from ...likelihood.samples.gaps import observed_span
from ..config import ModelConfig
from .model import ErrorModel, Volatility
from .support import Support
from .tuning import TUNING


def scaled_errors(filtered: Filtered) -> Floats:
    """Return a filter's errors, each scaled to the innovations' variance, or NaN if it has none."""
    return filtered.errors / np.sqrt(filtered.variance)


def scale_periods(config: ModelConfig, axis: TimeAxis) -> list[float]:
    """Return the rising periods, in rows, with which the size of the errors may vary.

    They are the model's own and those that are usual for the dates, since a series can have a
    season in its spread without one in its mean.
    """
    usual = [rows_in(axis, period) for period in usual_periods(axis) or ()]
    own = *config.spec.periods, *(period for period, _ in config.fourier)
    periods: list[float] = []
    for period in (*own, *usual, rows_in_year(axis) or 0):
        # A year of 52 rows and one of 52.18 are the same season.
        if period >= 2 and all(abs(period - other) >= 1 for other in periods):
            periods.append(period)
    return sorted(periods)


def estimate_volatility(
    process: Process, errors: Floats, degrees: float, periods: list[float], support: Support
) -> Volatility:
    """Return the model of a fit's `scaled_errors`, in its state before the first of them.

    The fit's estimate of the variance has so many ``degrees`` of freedom.
    """
    stop = observed_span(errors)[1] if not np.isnan(errors).all() else 0
    offset = process.spec.trend_offset + stop
    outliers = {
        each._replace(time=each.time - offset): size for each, size in process.outlier_sizes.items()
    }
    cycle = min(process.spec.periods, default=0)
    is_long = 0 < TUNING.fewest_excess_cycles * cycle <= stop
    response = process.response(cycle) if is_long else np.zeros(0)
    model = ErrorModel.estimate(errors[:stop], process.sigma2, degrees, periods, outliers, response)
    return Volatility(model, -stop, model.first_level, 0, support)
