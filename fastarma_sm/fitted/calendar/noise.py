"""A rough model of the noise, under which many regressors can be weighed by linear algebra."""

from contextlib import suppress

import numpy as np

from ..._kernel import core
from ...arrays import Flags, Floats
from ...estimators.problem import Problem
from ...estimators.search.descent import Optimum
from ...likelihood.samples.gaps import filled_in, interpolate, observed_span
from ...likelihood.specification import specify

LATEST, CYCLES = 3000, 5  # rows, and at least so many cycles, from which it is estimated


def _without_long_gaps(is_gap: Flags, period: int) -> Flags:
    """Return which rows remain once each gap is cut to under two cycles, by whole cycles."""
    edges = np.flatnonzero(np.diff(is_gap, prepend=False, append=False)).reshape(-1, 2)
    is_kept = np.ones(len(is_gap), bool)
    for start, stop in edges[np.diff(edges)[:, 0] >= 2 * period]:
        is_kept[start : start + ((stop - start) // period - 1) * period] = False
    return is_kept


class RoughNoise:
    """A seasonal ARIMA model with those of the rising ``periods`` that the series covers thrice.

    It whitens by a filter that knows nothing of gaps. So long gaps are cut short, and the others
    are filled in by one linear rule in the series and in every regressor: a regression that holds
    at the observations then holds at the gaps too, and no value at a gap has any effect.
    """

    def __init__(self, y: Floats, periods: tuple[int, ...]) -> None:
        periods = tuple(s for s in periods if 1 < s <= np.count_nonzero(~np.isnan(y)) / 3)[-2:]
        self._period, is_gap = max(periods, default=1), np.isnan(y)
        self.y, self._rows = filled_in(y, self._period), np.arange(*observed_span(y))
        self._rows = self._rows[_without_long_gaps(is_gap[self._rows], self._period)]
        self._is_gap = is_gap[self._rows]
        if not periods:
            self._spec, coefs = specify((1, 1, 1)), [0.2, -0.6]
        elif len(periods) == 1:
            self._spec, coefs = specify((1, 0, 1), (0, 1, 1, periods[0])), [0.8, -0.3, -0.85]
        else:
            seasons = [(1, 0, 0, periods[0]), (0, 1, 1, periods[1])]
            self._spec, coefs = specify((1, 0, 0), seasons), [0.85, 0.3, -0.85]
        self._coefs = np.array(coefs)

    @property
    def is_seen(self) -> Floats:
        """1 for each whitened row that is an observation's, and 0 for a gap's."""
        return 1.0 - self._is_gap[self._spec.lost :]

    def trend(self) -> Floats:
        """A column for a drift, which the model lacks."""
        return np.linspace(-1, 1, len(self.y))[:, None]

    def _completed(self, columns: Floats) -> Floats:
        """Return the rows that the filter sees, with the gaps among them filled in."""
        kept = columns if len(self._rows) == len(columns) else columns[self._rows]
        gaps = np.flatnonzero(self._is_gap)
        return interpolate(kept.copy(), gaps, self._period) if len(gaps) else kept

    def whitened(self, columns: Floats) -> Floats:
        """A row for each column."""
        rows = np.ascontiguousarray(self._spec.difference(self._completed(columns)).T)
        found = core.whiten_folded(self._spec.arma(), self._coefs, rows)
        return rows if found is None else found[0]

    def fit(self, regression: Floats) -> None:
        """To what that leaves of the series."""
        noise = self._completed(self.y - regression)[-max(LATEST, CYCLES * self._spec.lost) :]
        with suppress(ValueError):  # too short, and the guess stands
            problem = Problem(self._spec, noise)
            if not (sample := problem.sample()).is_deterministic:
                optimum = Optimum(problem, sample, 30, core.FOLDED)
                optimum.descend(self._coefs, tolerance=0.1)
                self._coefs = np.clip(optimum.coefs, -0.995, 0.995)
