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
from ...fitted.outliers.rule import OutlierRule
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import INNOVATIONAL, TEMPORARY_CHANGE, Decay, Outlier, kind_of
from ...likelihood.outliers.folded import FoldedErrors, is_folded
from ...likelihood.outliers.gls import is_local, standardised
from ...likelihood.process import Process
from ...likelihood.samples.gaps import observed_span
from ...likelihood.smoothing import outlier_statistics
from .stepwise import TIE


@dataclass(frozen=True)
class Scan:
    """A series under a model whose ARMA coefficients are fixed, to be scanned for more outliers.

    ``process`` has the present outliers and their sizes. ``free`` lists the positions, among its
    parameters, of the regression's terms that are estimated. The ``rule`` says which kinds to look
    for, and a ``kind`` is an index into their `decays`. ``labels`` name the rows, if they have
    names.
    """

    y: Floats
    exog: Floats | None
    labels: pd.Index | None
    rule: OutlierRule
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

    @cached_property
    def decays(self) -> tuple[Decay, ...]:
        """The decay of each kind to look for."""
        return self.rule.decays_under(self.process)

    def is_slow_change(self, outlier: Outlier) -> bool:
        """Return whether the outlier is a temporary change at a model's `slowest_decay`."""
        return outlier.kind == TEMPORARY_CHANGE and outlier.decay not in self.rule.decays

    def follows_model(self, outlier: Outlier) -> bool:
        """Return whether the outlier's decay comes from a model's coefficients."""
        return outlier.kind == INNOVATIONAL or self.is_slow_change(outlier)

    @property
    def has_innovational(self) -> bool:
        """Whether innovational outliers are looked for, in which case they are the last kind."""
        return kind_of(self.decays[-1]) == INNOVATIONAL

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
        decays = [each for each in self.decays if isinstance(each, float)]
        statistics = self._geometric_statistics(decays) if decays else np.empty((0, len(self.y)))
        # Whitened, the model's own response is 1 at its row and 0 elsewhere. The other terms are
        # held fixed for it, which only understates the statistic.
        if self.has_innovational:
            statistics = np.vstack([statistics, self.innovations])
        np.abs(statistics, out=statistics)
        statistics *= 1 - TIE * np.arange(len(statistics))[:, None]
        kinds = list(map(kind_of, self.decays))
        for outlier, row in zip(self.outliers, self.rows_of(self.outliers), strict=True):
            if outlier.kind in kinds and not self.is_slow_change(outlier):
                statistics[kinds.index(outlier.kind), row] = 0
        return statistics

    def _geometric_statistics(self, decays: list[float]) -> Floats:
        """Return the signed statistics of the kinds whose ``decays`` are numbers."""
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
            return self.folded.statistics(self.exog, free, decays)
        columns = [spec.regression_column(j, self.exog, 0, n) for j in free]
        return outlier_statistics(self.process, self.noise(), columns, decays)

    def peaks(self, ratios: Floats) -> list[Outlier]:
        """Return the significant outliers whose ratios are local maxima, the largest first.

        A level shift that is left out makes the model so persistent that an innovational outlier
        fits about as well. In a close contest the shift is therefore fitted first.
        """
        best = ratios.max(axis=0)
        rows = np.flatnonzero(best > 1)
        offsets = np.c_[-TUNING.peak_radius : TUNING.peak_radius + 1]
        rows = rows[best[rows] == best.take(rows + offsets, mode="clip").max(axis=0)]
        rows = rows[np.argsort(-best[rows], kind="stable")][: TUNING.batch_candidates]
        scores = np.where(ratios[:, rows] > 1, ratios[:, rows] ** 2, -np.inf)
        kinds = scores.argmax(axis=0)
        if self.has_innovational and 1 in self.decays:
            shift = self.decays.index(1)
            is_close = scores[shift] > scores[-1] - TUNING.close_contest
            kinds[is_close & (kinds == len(scores) - 1)] = shift
        return list(map(self.outlier, kinds, rows))

    def alternatives(self, ratios: Floats) -> list[Outlier]:
        """Return the promising outliers within a row of the present ones, the largest first."""
        rows = np.unique(np.clip(self.rows_of(self.outliers) + np.c_[-1:2], 0, len(self.y) - 1))
        kinds, places = np.nonzero(ratios[:, rows] > TUNING.alternative_ratio)
        order = np.argsort(-ratios[kinds, rows[places]], kind="stable")[: TUNING.batch_candidates]
        return list(map(self.outlier, kinds[order], rows[places[order]]))

    def other_kinds(self, outliers: Iterable[Outlier]) -> list[Outlier]:
        """Return the other kinds at the rows of these outliers, the latest first.

        A level shift may also be a step that fades slowly. The last row is left out, since all
        kinds fit alike there.
        """
        last, offset = observed_span(self.y)[1] - 1, self.process.spec.trend_offset
        taken = {each.sort_key for each in self.outliers}
        slow = self.rule.slow_decays_under(self.process)
        others = (
            each._replace(decay=decay)
            for each in sorted(outliers, key=lambda each: -each.time)
            for decay in (*self.decays, *slow * (each.decay == 1))
        )
        return [
            each for each in others if 0 <= each.time - offset < last and each.sort_key not in taken
        ]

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
