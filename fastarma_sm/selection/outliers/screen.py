"""A screen for gross values by running medians, before any model can be distorted by them.

The series is split into a level, a season and residuals. A *run* is one or more consecutive
residuals of one sign that are all large, include a gross one, and begin or end with a jump.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._kernel import core
from ...arrays import Flags, Floats, median
from ...fitted.outliers.scale import robust_deviation
from ...fitted.outliers.tuning import TUNING
from ...likelihood.samples.gaps import filled_in, observed_span
from ...likelihood.samples.preparation import LARGEST_SCALE, regression_removed


class Screened(NamedTuple):
    """What the screen found in a series.

    ``runs`` has the rows of each run, in order of time. For every row, ``expected`` is the value
    that the running medians give, and ``scores`` is the distance from that in robust standard
    deviations.
    """

    runs: list[range]
    scores: Floats
    expected: Floats

    @property
    def rows(self) -> list[int]:
        """The rows of all the runs."""
        return [row for run in self.runs for row in run]

    def cleaned(self, y: Floats) -> Floats:
        """Return a copy of ``y`` with the expected values in place of the runs."""
        out = y.copy()
        out[self.rows] = self.expected[self.rows]
        return out

    def isolated_runs(self, most: int) -> list[range]:
        """Return up to ``most`` runs that are far more extreme than all other values, the worst
        first.

        If other values come near them, such values are a feature of the series, and none is
        returned.
        """
        ranked = sorted(self.runs, key=lambda run: -self.scores[run].max())
        for count in range(min(most, len(ranked)), 0, -1):
            others = np.delete(self.scores, [row for run in ranked[:count] for row in run])
            if self.scores[ranked[count - 1]].max() > max(
                TUNING.isolated_score, TUNING.isolated_lead * others.max()
            ):
                return ranked[:count]
        return []


def screened(y: Floats, exog: Floats | None, period: int) -> Screened:
    """Return the screen of the series ``y``, whose season has this period, or 1 if it has none.

    Only the latest rows of a long series are screened. A very short series gets no runs, and nor
    does one whose values are so large that its fit will refuse it.
    """
    expected, scores, in_run = y.copy(), np.zeros(len(y)), np.zeros(len(y), bool)
    first, stop = observed_span(y)
    rows = slice(max(first, stop - TUNING.screen_max_rows), stop)
    latest, exog = y[rows], None if exog is None else exog[rows]
    seen = latest[~np.isnan(latest)]
    if len(seen) >= TUNING.screen_min_rows and np.abs(seen).max() < LARGEST_SCALE:
        found = _departures(latest, exog, period)
        if seen.min() >= 0 and np.mean(seen > 0) > TUNING.log_screen_positive_share:
            found = _with_logs(found, latest, exog, period)
        expected[rows], scores[rows], in_run[rows] = found
    runs = [*_runs_of(in_run & (y < expected)), *_runs_of(in_run & (y > expected))]
    return Screened(sorted(runs, key=min), scores, expected)


class _Departures(NamedTuple):
    """Each row's expected value and score, as in `Screened`, and whether it is in a run."""

    expected: Floats
    scores: Floats
    in_run: Flags


def _with_logs(in_levels: _Departures, y: Floats, exog: Floats | None, period: int) -> _Departures:
    """Return the departures of a non-negative series, from its logs and from those ``in_levels``.

    A positive value that is too low is judged in logs alone. A high value or a zero must be far out
    in both, and gets the smaller of its two scores.
    """
    zero = TUNING.log_screen_zero * median(y[~np.isnan(y)])
    logs = np.log(np.where(y == 0, zero, y))
    in_logs = _departures(logs, exog, period, TUNING.run_trim_log_cap)
    is_low = (logs < in_logs.expected) & (y > 0)
    scores = np.where(is_low, in_logs.scores, np.minimum(in_levels.scores, in_logs.scores))
    in_run = in_logs.in_run & (is_low | in_levels.in_run)
    return _Departures(np.exp(in_logs.expected), scores, in_run)


def _departures(
    y: Floats, exog: Floats | None, period: int, trim_cap: float = np.inf
) -> _Departures:
    """Return the departures of ``y`` from running medians of its level and season.

    A narrow window gives every row's score. A wide one then finds runs that are so long that the
    narrow median follows them. ``trim_cap`` is as in `_trimmed_runs`.
    """
    gaps, n = np.isnan(y), len(y)
    period = period if n - gaps.sum() >= TUNING.screen_min_cycles * period else 1
    x, rounding = _detrended(y, exog, period), 1e-9 * abs(float(median(y[~gaps])))
    expected, scores, in_run = y.copy(), np.zeros(n), np.zeros(n, bool)
    width = max(2 * period + 1, TUNING.level_window)
    narrow = min(width, n - 1)
    wide = max(min(TUNING.wide_window_ratio * width, n // 2), narrow)
    for window in sorted({narrow | 1, wide | 1}):  # A centred window has an odd length.
        level, season = core.level_and_season(x, period, window, TUNING.season_window)
        adjusted = x - season
        residuals = np.where(gaps, 0, adjusted - level)
        jumps = np.zeros(n + 1)
        np.abs(adjusted[1:] - adjusted[:-1], out=jumps[1:-1])
        jump_scale = robust_deviation(jumps, rounding)
        # Medians repeat some of the values, and so understate the noise. Differences do not.
        scale = max(robust_deviation(residuals, rounding), jump_scale / 2**0.5) or np.inf
        if not scores.any():
            expected, scores = y - residuals, np.abs(residuals) / scale
        shortest = 1 if window <= width else TUNING.wide_window_run
        for run in _trimmed_runs(residuals, scale, trim_cap):
            is_abrupt = max(jumps[run.start], jumps[run.stop]) > TUNING.run_edge_score * jump_scale
            if is_abrupt and len(run) >= shortest:
                expected[run], scores[run] = y[run] - residuals[run], np.abs(residuals[run]) / scale
                in_run[run] = True
    return _Departures(expected, scores, in_run)


def _without_regression(y: Floats, exog: Floats) -> Floats:
    """Return ``y`` less a least-squares regression from which its few wildest values are left out.

    A wild value under a rare regressor, such as a holiday, would pass part of itself on to that
    regressor's other rows. They would then look gross too, and might be blamed in its place.
    """
    rest, is_used = regression_removed(y, exog), np.ones(len(y), bool)
    for _ in range(TUNING.screen_refits):
        sizes = np.abs(rest - median(rest)) * is_used
        if not sizes.max() > TUNING.screen_refit_score * robust_deviation(sizes, 0):
            break
        is_used[sizes.argmax()] = False
        centred = exog - exog[is_used].mean(axis=0)
        centred /= np.maximum(np.abs(centred).max(axis=0), 1e-300)
        used = centred[is_used]
        rest = y - centred @ np.linalg.lstsq(used.T @ used, y[is_used] @ used, rcond=1e-12)[0]
    return rest


def _detrended(y: Floats, exog: Floats | None, period: int) -> Floats:
    """Return ``y`` less a rough regression and its median drift, with its gaps filled."""
    seen, n = np.flatnonzero(~np.isnan(y)), len(y)
    x = y[seen]
    if exog is not None and len(seen) > 2 * exog.shape[1]:
        x = _without_regression(x, exog[seen])
    x = np.interp(np.arange(n), seen, x)
    if period >= TUNING.seasonal_fill_period:
        x = filled_in(np.where(np.isnan(y), np.nan, x), period)
    return x - median(x[period:] - x[:-period]) / period * np.arange(n)


def _trimmed_runs(residuals: Floats, scale: float, trim_cap: float) -> Iterator[range]:
    """Yield the stretches of large residuals of one sign that include a gross one.

    Slight values at their ends, which a curve in the trend may have added, are left out. Those are
    small beside the stretch's largest residual, or beside ``trim_cap`` if that is less.
    """
    least_peak = TUNING.run_peak_score * scale
    for sizes in -residuals, residuals:
        if not sizes.max() > least_peak:
            continue
        for run in _runs_of(sizes > TUNING.run_score * scale):
            if (peak := sizes[run].max()) > least_peak:
                large = np.flatnonzero(sizes[run] > TUNING.run_trim_share * min(peak, trim_cap))
                yield run[large[0] : large[-1] + 1]


def _runs_of(flags: Flags) -> list[range]:
    """Return the ranges of consecutive rows that are flagged."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(map(range, edges[::2], edges[1::2]))
