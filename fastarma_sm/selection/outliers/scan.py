"""The t-values of possible outliers at fixed ARMA coefficients, and the candidates among them.

With the coefficients fixed, outliers are terms of a linear regression. One pass of a smoother then
gives the t-value of one more outlier of each kind at every row. A *statistic* is the absolute value
of that t-value times sigma, so it has the units of the series. A *ratio* is a statistic divided by
its row's threshold, so an outlier is significant if its ratio is over 1.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...caching import cached_property
from ...estimators.outliers import has_many_outliers
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import Outlier
from ...likelihood.outliers.folded import FoldedErrors, is_folded
from ...likelihood.outliers.gls import is_local, standardised
from ...likelihood.process import Process
from ...likelihood.smoothing import outlier_statistics
from .stepwise import TIE


@dataclass(frozen=True)
class Scan:
    """A series under a model whose ARMA coefficients are fixed, to be scanned for more outliers.

    ``process`` has the present outliers and their sizes. ``free`` lists the positions, among its
    parameters, of the regression's terms that are estimated. ``decays`` has the decay of each kind
    to look for, and a ``kind`` is an index into it. ``labels`` name the rows, if they have names.
    """

    y: Floats
    exog: Floats | None
    labels: pd.Index | None
    decays: tuple[float, ...]
    process: Process
    free: list[int]

    @property
    def outliers(self) -> tuple[Outlier, ...]:
        """The outliers that the model has now, in order of time."""
        return self.process.spec.outliers

    @property
    def first_position(self) -> int:
        """The position of the first outlier among the parameters."""
        return self.process.spec.k_regression - len(self.outliers)

    def noise(self) -> Floats:
        """Return the series less its regression, which includes the present outliers."""
        return self.y - self.process.regression(self.exog, 0, len(self.y))

    @cached_property
    def folded(self) -> FoldedErrors | None:
        """The innovations under the folded surrogate, or None if the exact model is fast enough."""
        is_exact = not is_folded(self.process, len(self.y))
        return None if is_exact else FoldedErrors(self.process, self.noise())

    @cached_property
    def innovations(self) -> Floats:
        """The innovations scaled to variance sigma2, with zeros for gaps and the start-up."""
        if self.folded:
            return self.folded.standardised()
        return standardised(self.process, self.noise())

    def outlier(self, kind: int, row: int) -> Outlier:
        """Return the outlier of this kind at this row."""
        label = int(row) if self.labels is None else self.labels[row]
        return Outlier(int(row) + self.process.spec.trend_offset, self.decays[kind], label)

    def rows_of(self, outliers: Iterable[Outlier]) -> np.ndarray:
        """Return each outlier's row, or the nearest row for one that lies outside the series."""
        times = np.array([outlier.time for outlier in outliers], int)
        return np.clip(times - self.process.spec.trend_offset, 0, len(self.y) - 1)

    def statistics(self) -> Floats:
        """Return the statistic of one more outlier, in an array of shape (kinds, rows).

        The present outliers get zeros. Where kinds fit alike, the earlier one's is slightly larger.
        """
        spec, free, n = self.process.spec, self.free, len(self.y)
        # Holding many outliers' sizes fixed saves time, and only understates their neighbours.
        if has_many_outliers(spec, n):
            first = self.first_position
            free = [
                j
                for j in free
                if j < first or not is_local(self.process, self.outliers[j - first].decay)
            ]
        if self.folded:
            statistics = self.folded.statistics(self.exog, free, self.decays)
        else:
            columns = [spec.regression_column(j, self.exog, 0, n) for j in free]
            statistics = outlier_statistics(self.process, self.noise(), columns, self.decays)
        np.abs(statistics, out=statistics)
        statistics *= 1 - TIE * np.arange(len(statistics))[:, None]
        for outlier, row in zip(self.outliers, self.rows_of(self.outliers), strict=True):
            if outlier.decay in self.decays:
                statistics[self.decays.index(outlier.decay), row] = 0
        return statistics

    def peaks(self, ratios: Floats) -> list[Outlier]:
        """Return the significant outliers whose ratios are local maxima, the largest first."""
        best = ratios.max(axis=0)
        rows = np.flatnonzero(best > 1)
        offsets = np.c_[-TUNING.peak_radius : TUNING.peak_radius + 1]
        rows = rows[best[rows] == best.take(rows + offsets, mode="clip").max(axis=0)]
        rows = rows[np.argsort(-best[rows], kind="stable")][: TUNING.batch_candidates]
        return list(map(self.outlier, ratios[:, rows].argmax(axis=0), rows))

    def alternatives(self, ratios: Floats) -> list[Outlier]:
        """Return the promising outliers within a row of the present ones, the largest first."""
        rows = np.unique(np.clip(self.rows_of(self.outliers) + np.c_[-1:2], 0, len(self.y) - 1))
        kinds, places = np.nonzero(ratios[:, rows] > TUNING.alternative_ratio)
        order = np.argsort(-ratios[kinds, rows[places]], kind="stable")[: TUNING.batch_candidates]
        return list(map(self.outlier, kinds[order], rows[places[order]]))

    def combinations(self) -> list[Outlier]:
        """Return the outliers whose terms are linear combinations of two present ones.

        A level shift is an additive outlier plus a level shift a row later, so any two of those
        three give the third.
        """
        if not {0, 1} <= set(self.decays):
            return []
        rows = self.rows_of(self.outliers).tolist()
        present = {(row, each.decay) for row, each in zip(rows, self.outliers, strict=True)}
        starts = sorted({row - k for row in rows for k in (0, 1) if 0 <= row - k < len(self.y) - 1})
        lacking = ({(t, 0.0), (t, 1.0), (t + 1, 1.0)} - present for t in starts)
        thirds = (terms.pop() for terms in lacking if len(terms) == 1)
        return [self.outlier(self.decays.index(decay), row) for row, decay in thirds]
