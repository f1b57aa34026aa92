"""A rough ARIMA model of the noise, under which many regressors are weighed by linear algebra.

Whitening the series and its regressors by this model turns generalised least squares into ordinary
least squares. The holidays and the harmonics are then chosen without an ARIMA fit for each option.
"""

from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array

from ..._kernel import core
from ...arrays import Flags, Floats, Integers
from ...estimators.problem import Problem
from ...estimators.search.descent import Optimum
from ...likelihood.samples.gaps import NEAR_CYCLES, filled_in, observed_span
from ...likelihood.specification import specify
from .tuning import TUNING


def _without_long_gaps(is_gap: Flags, period: int) -> Flags:
    """Return which rows remain once each gap is cut to under two cycles, by whole cycles."""
    edges = np.flatnonzero(np.diff(is_gap, prepend=False, append=False)).reshape(-1, 2)
    is_kept = np.ones(len(is_gap), bool)
    for start, stop in edges[np.diff(edges)[:, 0] >= 2 * period]:
        is_kept[start : start + ((stop - start) // period - 1) * period] = False
    return is_kept


def filling_weights(is_gap: Flags, period: int) -> csr_array:
    """Return the rule of `interpolate` as a matrix, with a row for each gap and a column a time.

    A gap gets the straight line between the observations either side of it, plus the mean of the
    nearby cycles at its place, less the straight line between such means at those observations. The
    first and the last row must not be gaps.
    """
    gaps, seen, n = np.flatnonzero(is_gap), np.flatnonzero(~is_gap), len(is_gap)
    after = np.searchsorted(seen, gaps)
    times = np.column_stack([seen[after - 1], seen[after]])
    share = (gaps - times[:, 0]) / (times[:, 1] - times[:, 0])
    weights = np.column_stack([1 - share, share])
    if period > 1:
        near = np.column_stack([times, gaps])[:, :, None] + period * NEAR_CYCLES
        is_seen = (near >= 0) & (near < n) & ~is_gap.take(near, mode="clip")
        counts = is_seen.sum(axis=2)
        # Where one of the three means is lacking, the straight line stands alone.
        signs = np.column_stack([-weights, np.ones(len(gaps))]) * counts.all(axis=1, keepdims=True)
        of_cycles = is_seen * (signs / np.maximum(counts, 1))[:, :, None]
        times = np.hstack([times, near.reshape(len(gaps), -1)])
        weights = np.hstack([weights, of_cycles.reshape(len(gaps), -1)])
    is_used = weights != 0
    starts = np.append(0, is_used.sum(axis=1).cumsum())
    return csr_array((weights[is_used], times[is_used], starts), (len(gaps), n))


class RoughNoise:
    """A seasonal ARIMA model of fixed orders for the noise in the series ``y``.

    Its seasons are the longest two of the rising ``periods`` that the series has enough cycles of.
    It has one difference, at its longest period or else at lag 1. Its coefficients are guesses
    until `fit` is called. The attribute ``y`` is the series with its gaps filled in.

    The model whitens by a filter that knows nothing of gaps. So long gaps are cut short, and the
    others are filled in by one linear rule in the series and in every regressor: a regression that
    holds at the observations then holds at the gaps too, and no value at a gap has any effect.
    """

    def __init__(self, y: Floats, periods: tuple[int, ...]) -> None:
        longest = np.count_nonzero(~np.isnan(y)) / TUNING.fewest_cycles
        periods = tuple(s for s in periods if 1 < s <= longest)[-2:]
        self._period, is_gap = max(periods, default=1), np.isnan(y)
        self.y, self._rows = filled_in(y, self._period), np.arange(*observed_span(y))
        self._rows = self._rows[_without_long_gaps(is_gap[self._rows], self._period)]
        self._is_gap = is_gap[self._rows]
        self._gaps = np.flatnonzero(self._is_gap)
        self._filling = filling_weights(self._is_gap, self._period) if len(self._gaps) else None
        if not periods:
            self._spec = specify((1, 1, 1))
        elif len(periods) == 1:
            self._spec = specify((1, 0, 1), (0, 1, 1, periods[0]))
        else:
            seasons = [(1, 0, 0, periods[0]), (0, 1, 1, periods[1])]
            self._spec = specify((1, 0, 0), seasons)
        self._coefs = np.array(TUNING.noise_guesses[len(periods)])

    @property
    def is_seen(self) -> Floats:
        """An array with 1 for each whitened time that has an observation, and 0 for each gap."""
        return 1.0 - self._is_gap[self._spec.diff_degree :]

    def at_whitened_times(self, labels: Integers) -> Integers:
        """Return those of the rows' ``labels`` that belong to the times of the whitened rows."""
        return labels[self._rows[self._spec.diff_degree :]]

    def with_trend(self, exog: Floats | None) -> Floats:
        """Return a row for a drift, which the model lacks, and one for each column of ``exog``."""
        rows = np.empty((1 if exog is None else 1 + exog.shape[1], len(self.y)))
        rows[0] = np.linspace(-1, 1, len(self.y))
        if exog is not None:
            rows[1:] = exog.T
        return rows

    def _completed(self, rows: Floats) -> Floats:
        """Return the rows at the times that the filter sees, with the gaps among them filled in."""
        kept = rows[..., self._rows[0] : self._rows[-1] + 1]
        if self._filling is None:
            return kept
        kept = kept.copy() if kept.shape[-1] == len(self._rows) else rows.take(self._rows, axis=-1)
        kept[..., self._gaps] = (self._filling @ kept.T).T
        return kept

    def differenced(self, *parts: Floats) -> Floats:
        """Return the differences of the rows of all the ``parts``, stacked in one array.

        Each row given is as long as the series. The result can be `whitened` at any coefficients.
        """
        (lag,), start = self._spec.differences, 0
        out = np.empty((sum(map(len, parts)), max(len(self._rows) - lag, 0)))
        count = max(TUNING.values_at_a_time // len(self._rows), 1)
        pieces = (part[j : j + count] for part in parts for j in range(0, len(part), count))
        with np.errstate(invalid="ignore", over="ignore"):
            for rows in map(self._completed, pieces):
                np.subtract(rows[:, lag:], rows[:, :-lag], out=out[start : start + len(rows)])
                start += len(rows)
        return out

    def whitened(self, rows: Floats) -> Floats:
        """Return the standardised innovations of rows that have been `differenced`.

        If the filter fails at the present coefficients, a copy of the rows is returned.
        """
        found = core.whiten_folded(self._spec.arma(), self._coefs, rows)
        return rows.copy() if found is None else found[0]

    def fit(self, regression: Floats) -> None:
        """Estimate the coefficients from the latest rows of the series less the ``regression``.

        The estimates are rough ones, on the folded likelihood.
        """
        latest = max(TUNING.noise_rows, TUNING.noise_cycles * self._spec.diff_degree)
        noise = self._completed(self.y - regression)[-latest:]
        with suppress(ValueError):  # If the series is too short, the coefficients stay.
            problem = Problem(self._spec, noise)
            if not (sample := problem.sample()).is_deterministic:
                optimum = Optimum(problem, sample, TUNING.noise_iterations, core.FOLDED)
                optimum.descend(self._coefs, tolerance=TUNING.noise_tolerance)
                largest = TUNING.largest_noise_coefficient
                self._coefs = np.clip(optimum.coefs, -largest, largest)
