"""Outliers added and dropped in batches: at fixed ARMA coefficients, that is linear algebra."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...caching import cached_property
from ...estimators.outliers import are_many
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import Outlier, clusters
from ...likelihood.outliers.folded import FoldedErrors, FoldedRegression, is_folded
from ...likelihood.outliers.gls import WhitenedRegression, is_local, reach, standardised
from ...likelihood.process import Process
from ...likelihood.smoothing import outlier_statistics
from .stepwise import TIE, Stepwise


@dataclass(frozen=True)
class Batches:
    """On a series whose regression's terms at the positions ``free`` are estimated."""

    y: Floats
    exog: Floats | None
    labels: pd.Index | None
    decays: tuple[float, ...]
    process: Process
    free: list[int]

    @property
    def outliers(self) -> tuple[Outlier, ...]:
        return self.process.spec.outliers

    @property
    def first(self) -> int:
        """The position of the first outlier among the parameters."""
        return self.process.spec.k_regression - len(self.outliers)

    def noise(self) -> Floats:
        return self.y - self.process.regression(self.exog, 0, len(self.y))

    @cached_property
    def folded(self) -> FoldedErrors | None:
        """The errors under the folded model, where the exact one would cost too much a term."""
        is_exact = not is_folded(self.process, len(self.y))
        return None if is_exact else FoldedErrors(self.process, self.noise())

    @property
    def are_terms_cheap(self) -> bool:
        """Whether a term that the model forgets costs far less than a pass over the series."""
        return self.folded is not None or reach(self.process, len(self.y)) is not None

    def errors(self) -> Floats:
        """Return the standardised innovations, with zeros for gaps and the start-up."""
        if self.folded:
            return self.folded.standardised()
        return standardised(self.process, self.noise())

    def outlier(self, kind: int, row: int) -> Outlier:
        label = int(row) if self.labels is None else self.labels[row]
        return Outlier(int(row) + self.process.spec.trend_offset, self.decays[kind], label)

    def rows_of(self, outliers: Iterable[Outlier]) -> np.ndarray:
        times = np.array([outlier.time for outlier in outliers], int)
        return np.clip(times - self.process.spec.trend_offset, 0, len(self.y) - 1)

    def statistics(self) -> Floats:
        """Sizes of t-values times sigma, for one more term of each kind at each row."""
        spec, free, n = self.process.spec, self.free, len(self.y)
        if are_many(spec, n):  # leaving them out only understates their neighbours
            first = self.first
            free = [
                j
                for j in free
                if j < first or not is_local(self.process, self.outliers[j - first].decay)
            ]
        if self.folded:
            sizes = self.folded.statistics(self.exog, free, self.decays)
        else:
            columns = [spec.regression_column(j, self.exog, 0, n) for j in free]
            sizes = outlier_statistics(self.process, self.noise(), columns, self.decays)
        np.abs(sizes, out=sizes)
        sizes *= 1 - TIE * np.arange(len(sizes))[:, None]
        for outlier, row in zip(self.outliers, self.rows_of(self.outliers), strict=True):
            if outlier.decay in self.decays:
                sizes[self.decays.index(outlier.decay), row] = 0
        return sizes

    def peaks(self, margins: Floats, most: int) -> list[Outlier]:
        """The strongest that pass their bars and their neighbours."""
        best = margins.max(axis=0)
        rows = np.flatnonzero(best > 1)
        offsets = np.c_[-TUNING.peak_radius : TUNING.peak_radius + 1]
        rows = rows[best[rows] == best.take(rows + offsets, mode="clip").max(axis=0)]
        rows = rows[np.argsort(-best[rows], kind="stable")][: min(most, TUNING.batch_candidates)]
        return list(map(self.outlier, margins[:, rows].argmax(axis=0), rows))

    def rivals(self, margins: Floats) -> list[Outlier]:
        """Other kinds at and beside the present ones."""
        rows = np.unique(np.clip(self.rows_of(self.outliers) + np.c_[-1:2], 0, len(self.y) - 1))
        kinds, places = np.nonzero(margins[:, rows] > TUNING.alternative_ratio)
        order = np.argsort(-margins[kinds, rows[places]], kind="stable")[: TUNING.batch_candidates]
        return list(map(self.outlier, kinds[order], rows[places[order]]))

    def combinations(self) -> list[Outlier]:
        """Return the terms that two of the present ones add up to.

        A level shift is an additive outlier plus a level shift a row later.
        """
        if not {0, 1} <= set(self.decays):
            return []
        rows = self.rows_of(self.outliers).tolist()
        present = {(row, each.decay) for row, each in zip(rows, self.outliers, strict=True)}
        starts = sorted({row - k for row in rows for k in (0, 1) if 0 <= row - k < len(self.y) - 1})
        lacking = ({(t, 0.0), (t, 1.0), (t + 1, 1.0)} - present for t in starts)
        thirds = (own.pop() for own in lacking if len(own) == 1)
        return [self.outlier(self.decays.index(decay), row) for row, decay in thirds]

    def for_runs(
        self, runs: Sequence[range], critical_values: Floats, most: int
    ) -> dict[Outlier, float]:
        """An additive outlier for each value, or else a few lasting ones at the runs' ends."""
        is_seen = np.append(~np.isnan(self.y), False)
        ends = sorted({row for run in runs for row in (run[0], run[0] + 1, run[-1], run[-1] + 1)})
        # One that is still going on may be a break.
        over = [
            row
            for run in runs
            if is_seen[run.stop :].any() or not TUNING.open_run_is_break
            for row in run
        ]
        inside = [self.outlier(0, row) for row in over if is_seen[row] and not self.decays[0]]
        others = [
            self.outlier(kind, row)
            for kind in range(len(self.decays))
            for row in ends
            if is_seen[row]
        ]
        pool, outcomes = (
            self.pool([*inside, *others[: TUNING.batch_candidates]], critical_values),
            [],
        )
        for first in inside[:most], []:
            steps = pool.starting_with(first)
            steps.drop()
            steps.add(most - len(pool.chosen(steps)))
            if not first and TUNING.exchanges_run_terms:
                steps.exchange()
            steps.drop()
            chosen = pool.chosen(steps)
            # A term for each value is as safe as a gap, so that form wins but against few terms.
            groups = clusters(sorted(chosen), TUNING.cluster_gap)
            cost = (
                sum(min(len(each), TUNING.run_cost) for each in groups) - TUNING.run_discount
                if first
                else len(chosen)
            )
            outcomes.append((steps.explained / critical_values[runs[-1][-1]] ** 2 - cost, chosen))
        return max(outcomes, key=lambda outcome: outcome[0])[1]

    def pool(self, candidates: Iterable[Outlier], critical_values: Floats) -> "Pool":
        """Return the present outliers and the candidates. ``critical_values`` go by row."""
        n, terms = len(self.y), dict.fromkeys(self.outliers)
        has_windows, room = self.are_terms_cheap, max(TUNING.batch_values // n, 3)
        for each in candidates:
            is_whole = not (has_windows and is_local(self.process, each.decay))
            if each not in terms and room >= is_whole:
                terms[each], room = None, room - is_whole
        return Pool(self, list(terms), critical_values)


class Pool:
    """The present outliers and then the candidates, whitened once."""

    def __init__(self, batches: Batches, terms: list[Outlier], critical_values: Floats) -> None:
        process, first, self.terms = batches.process, batches.first, terms
        spec = process.spec.with_outliers(terms)
        places = {outlier: first + j for j, outlier in enumerate(spec.outliers)}
        others = [j for j in batches.free if j < first]
        positions = [*others, *map(places.__getitem__, terms)]
        if batches.folded:
            folded = FoldedRegression(batches.folded, spec, batches.exog, positions)
            self.gram, cross = folded.gram, folded.cross(batches.folded)
        else:
            bare = Process(spec, np.r_[np.zeros(spec.k_regression), process.coefs, 1])
            exact = WhitenedRegression(bare, batches.y, batches.exog, positions)
            self.gram, cross = exact.gram, exact.cross(batches.noise())
        # The stepwise regression starts from none of the outliers, so their effects are put back.
        present = slice(len(others), len(others) + len(batches.outliers))
        self.cross = cross + self.gram[:, present] @ process.beta[first:]
        self.offset, self.critical_values = (
            len(others),
            np.r_[np.zeros(len(others)), critical_values[batches.rows_of(terms)]],
        )

    def starting_with(self, outliers: Iterable[Outlier]) -> Stepwise:
        wanted = set(outliers)
        own = (self.offset + j for j, term in enumerate(self.terms) if term in wanted)
        return Stepwise(self.gram, self.cross, self.critical_values, [*range(self.offset), *own])

    def chosen(self, steps: Stepwise) -> dict[Outlier, float]:
        """With their sizes."""
        sizes, is_chosen = steps.coefficients[self.offset :], steps.is_chosen[self.offset :]
        return {self.terms[j]: sizes[j] for j in np.flatnonzero(is_chosen)}
