"""The choice of differences: D by the seasonal strength, and then d by the KPSS test."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import betainc

from ..._kernel import core
from ...arrays import EPSILON, Floats
from ...data.times.axis import TimeAxis
from ...data.times.seasons import rows_in, usual_periods
from ...fitted.outliers.scale import robust_deviation
from ...likelihood.samples.gaps import sees_every_season
from ...likelihood.samples.preparation import regression_removed
from ...notes import Notes, WarningKind, notes_of
from .tuning import TUNING

# A season that was left out gets a warning if it explains this share of the variance of the
# changes. The value was set by judgement.
PLAIN_TO_SEE = 0.25
# These are the KPSS test's critical values at 5%, about a mean and about a line.
KPSS_AT_5_PERCENT, KPSS_ABOUT_A_LINE = 0.463, 0.146


def seasonal_strength(x: Floats, period: int) -> float:
    """Return 1 - var(remainder) / var(season + remainder), from an STL decomposition."""
    x = x[-TUNING.most_cycles * period :]
    trend = math.ceil(1.5 * period / (1 - 1.5 / TUNING.seasonal_window)) | 1
    remainder, detrended, whole = core.stl_variances(x, period, TUNING.seasonal_window, trend)
    return 1 - remainder / detrended if detrended > 1e-20 * whole else 0.0


def _kpss(x: Floats) -> float:
    """Return the KPSS statistic for the null hypothesis that ``x`` is stationary about a mean."""
    return core.kpss_statistic(x, int(TUNING.kpss_lags * math.sqrt(len(x)) / 13))


def _without_gaps_or_regression(y: Floats, exog: Floats | None) -> Floats:
    """Return the series less its least-squares regression, with inner gaps filled linearly."""
    if exog is None and not np.isnan(y).any():
        return y
    seen = np.flatnonzero(~np.isnan(y))
    x = y[seen] if len(seen) < len(y) else y
    if exog is not None and len(seen) > exog.shape[1] + 1:
        x = regression_removed(x, exog[seen])
    if len(x) and len(x) <= seen[-1] - seen[0]:
        x = np.interp(np.arange(seen[0], seen[-1] + 1), seen, x)
    return x


def choose_differences(
    y: Floats, exog: Floats | None, period: int, plain: Sequence[int], seasonal: Sequence[int]
) -> tuple[int, int]:
    """Return the lowest d among ``plain`` and D among ``seasonal`` that pass their tests.

    If no value passes, the highest is taken. A series too short or flat to test gets no more.
    """
    if len(plain) == len(seasonal) == 1:
        return plain[0], seasonal[0]
    x = _without_gaps_or_regression(y, exog)
    observed = int(np.count_nonzero(~np.isnan(y)))
    if observed < TUNING.fewest_to_test or not (size := np.abs(x).max()):
        return plain[0], seasonal[0]
    x = x / size

    def is_testable(lag: int) -> bool:
        """Return whether what remains varies, and is long enough for a test at this lag."""
        enough = min(len(x), observed) >= lag + TUNING.fewest_to_test
        return enough and bool(x.max() - x.min() > 64 * EPSILON)

    done = 0
    for seasonal_diff in seasonal:
        for _ in range(seasonal_diff - done):
            x = x[period:] - x[:-period]
        done = seasonal_diff
        if seasonal_diff == seasonal[-1] or len(x) <= 2 * period or not is_testable(period):
            break
        is_seen = observed == len(y) or sees_every_season(y, period)
        if not is_seen or seasonal_strength(x, period) <= TUNING.strong_season:
            break
    observed, done = observed - seasonal_diff * period, 0
    for diff in plain:
        for _ in range(diff - done):
            x = x[1:] - x[:-1]
        done = diff
        if diff == plain[-1] or not is_testable(diff):
            break
        if not _kpss(x) > KPSS_AT_5_PERCENT:
            break
    return diff, seasonal_diff


def returns_to_a_line(y: Floats, exog: Floats | None) -> bool:
    """Return whether the series keeps returning to a straight line, and ends near it.

    A unit root must be rejected, and stationarity about the line must not be.
    """
    x = _without_gaps_or_regression(y, exog)
    x, times = x / (np.abs(x).max() or 1), np.arange(len(x)) - (len(x) - 1) / 2
    x = x - x.mean() - times * (times @ x / (times @ times))
    ranks = times[x.argsort().argsort()]  # In the values, one jump would pass for noise.
    if (
        not np.ptp(x) > 64 * EPSILON
        or len(x) * (1 - ranks[1:] @ ranks[:-1] / (ranks @ ranks)) < TUNING.fewest_returns
    ):
        return False
    has_left = np.abs(x[-TUNING.latest_values :]).max() > TUNING.departure * robust_deviation(x)
    return not has_left and _kpss(x) < KPSS_ABOUT_A_LINE


def forgotten_season(y: Floats, axis: TimeAxis) -> Notes:
    """Return a note if the dates imply a season that the series shows strongly.

    It is meant for a search that was given no period.
    """
    for named in usual_periods(axis) or ():
        period = round(rows_in(axis, named))
        changes = np.diff(y[-TUNING.most_cycles * period :])
        seen = np.flatnonzero(~np.isnan(changes))
        if period < 2 or len(seen) < 3 * period or not np.ptp(changes[seen]):
            continue
        x, phases = changes[seen] - changes[seen].mean(), seen % period
        means = np.bincount(phases, x) / np.maximum(np.bincount(phases), 1)
        explained = np.sum(means[phases] ** 2) / (x @ x)
        chance = betainc((len(x) - period) / 2, (period - 1) / 2, max(1 - explained, 0))
        if explained > PLAIN_TO_SEE and chance < 1e-6:
            return notes_of(
                WarningKind.SEASON_LEFT_OUT,
                f"The series has a strong season of period {named:g}, which the model leaves out. "
                "Pass seasonal_periods='auto' to model it, or seasonal_periods=1 to silence this.",
            )
    return ()
