"""Gross values and runs of them, found by running medians before any model can be bent by them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._kernel import core
from ...arrays import Flags, Floats, median
from ...fitted.outliers.scale import robust_deviation
from ...fitted.outliers.tuning import TUNING
from ...likelihood.samples.gaps import filled_in, observed_span
from ...likelihood.samples.preparation import LARGEST_SCALE, less_regression


class Screened(NamedTuple):
    """``scores`` are in robust deviations, and ``expected`` is what the medians put there."""

    runs: list[range]
    scores: Floats
    expected: Floats

    @property
    def rows(self) -> list[int]:
        return [row for run in self.runs for row in run]

    def cleaned(self, y: Floats) -> Floats:
        out = y.copy()
        out[self.rows] = self.expected[self.rows]
        return out

    def lone_runs(self, most: int) -> list[range]:
        """Up to so many. Where others come near them, such values belong to the series."""
        ranked = sorted(self.runs, key=lambda run: -self.scores[run].max())
        for count in range(min(most, len(ranked)), 0, -1):
            others = np.delete(self.scores, [row for run in ranked[:count] for row in run])
            if self.scores[ranked[count - 1]].max() > max(
                TUNING.isolated_score, TUNING.isolated_lead * others.max()
            ):
                return ranked[:count]
        return []


def screened(y: Floats, exog: Floats | None, period: int) -> Screened:
    """A value of a positive series is too high only if it is so in both levels and logs."""
    scores, expected, flagged = np.zeros(len(y)), y.copy(), np.zeros(len(y), bool)
    first, stop = observed_span(y)
    rows = slice(max(first, stop - TUNING.screen_max_rows), stop)
    latest, exog = y[rows], None if exog is None else exog[rows]
    seen = latest[~np.isnan(latest)]
    if (
        len(seen) >= TUNING.screen_min_rows and np.abs(seen).max() < LARGEST_SCALE
    ):  # else the fit refuses it
        own, distance, is_run = _departures(latest, exog, period)
        if seen.min() >= 0 and np.mean(seen > 0) > TUNING.log_screen_positive_share:
            logs = np.log(np.where(latest == 0, TUNING.log_screen_zero * median(seen), latest))
            of_logs, log_distance, log_run = _departures(
                logs, exog, period, TUNING.run_trim_log_cap
            )
            is_low = (logs < of_logs) & (latest > 0)
            distance = np.where(is_low, log_distance, np.minimum(distance, log_distance))
            own, is_run = np.exp(of_logs), log_run & (is_low | is_run)
        expected[rows], scores[rows], flagged[rows] = own, distance, is_run
    runs = [*_runs_of(flagged & (y < expected)), *_runs_of(flagged & (y > expected))]
    return Screened(sorted(runs, key=min), scores, expected)


def _runs_of(flags: Flags) -> list[range]:
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(map(range, edges[::2], edges[1::2]))


def _trimmed(runs: list[range], sizes: Floats, most: float) -> Iterator[range]:
    """Without slight values at their ends, which a bend in the trend may have added."""
    for run in runs:
        large = np.flatnonzero(sizes[run] > TUNING.run_trim_share * min(sizes[run].max(), most))
        yield run[large[0] : large[-1] + 1]


def _departures(
    y: Floats, exog: Floats | None, period: int, most: float = np.inf
) -> tuple[Floats, Floats, Flags]:
    """What is expected, how far each value is from it, and which belong to a run."""
    seen, n = np.flatnonzero(~np.isnan(y)), len(y)
    x, period = y[seen], period if len(seen) >= TUNING.screen_min_cycles * period else 1
    if exog is not None and len(seen) > 2 * exog.shape[1]:
        x = less_regression(x, exog[seen])
    x, gaps = np.interp(np.arange(n), seen, x), np.isnan(y)
    if period >= TUNING.seasonal_fill_period:
        x = filled_in(np.where(gaps, np.nan, x), period)
    rounding, changes = 1e-9 * abs(float(median(y[seen]))), x[period:] - x[:-period]
    x -= median(changes) / period * np.arange(n)
    # Medians repeat some of the values, and so understate the noise. Differences do not.
    least = (
        TUNING.seasonal_noise_floor * robust_deviation(np.diff(changes), rounding)
        if period > 1
        else 0
    )
    expected, scores, flagged = y.copy(), np.zeros(n), np.zeros(n, bool)
    narrow = max(2 * period + 1, TUNING.level_window)
    for window in sorted(
        {
            min(narrow, n - 1) | 1,
            max(min(TUNING.wide_window_ratio * narrow, n // 2), min(narrow, n - 1)) | 1,
        }
    ):
        level, season = core.level_and_season(x, period, window, TUNING.season_window)
        adjusted = x - season
        residuals = np.where(gaps, 0, adjusted - level)
        jumps = np.zeros(n + 1)
        np.abs(adjusted[1:] - adjusted[:-1], out=jumps[1:-1])
        step = max(robust_deviation(jumps, rounding), least * 2**0.5)
        scale = max(robust_deviation(residuals, rounding), step / 2**0.5) or np.inf
        if not scores.any():
            expected, scores = y - residuals, np.abs(residuals) / scale
        for sign in (-1, 1):
            if not (sizes := sign * residuals).max() > TUNING.run_peak_score * scale:
                continue
            for run in _trimmed(_runs_of(sizes > TUNING.run_score * scale), sizes, most):
                own = sizes[run] / scale
                is_abrupt = max(jumps[run.start], jumps[run.stop]) > TUNING.run_edge_score * step
                if (
                    is_abrupt
                    and own.max() > TUNING.run_peak_score
                    and (len(run) >= TUNING.wide_window_run or window <= narrow)
                ):
                    expected[run], scores[run], flagged[run] = (y - residuals)[run], own, True
    return expected, scores, flagged
