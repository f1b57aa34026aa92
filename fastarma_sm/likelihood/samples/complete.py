"""The data as the kernel sees it: differenced, centred, and with orthogonal regressors.

A sample does not depend on the ARMA orders, so every candidate of an order search shares one.
Its regression is y - X beta = y0 - Q c, where y0 is the least-squares residual, Q has
orthogonal columns, and c = R beta - c0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..._kernel import core
from ...arrays import Floats, Positions
from .lagged_products import ArraySource, Moments, Source, extended

# An evaluation from r lagged products costs about as much as a pass over 8r observations.
OBSERVATIONS_PER_LAG = 8
RECENTRED_FROM = 1000  # rows, below which new products take less than moving the centre of the old
MOST_LAGS = 40_000  # beyond which the products take longer than the passes that they save
MOST_PRODUCTS = 20_000_000  # over all pairs of columns


class Regression(NamedTuple):
    positions: Sequence[int]  # among the parameters, in the order of R's columns
    factor: Floats  # R
    least_squares: Floats  # c0
    # Columns that are combinations of earlier ones, and so have no row in R: for each, by
    # position, the weights with which it and they sum to nothing.
    dependent: Mapping[int, Mapping[int, float]] = {}

    def coefficients(self, c: Sequence[float]) -> Floats:
        """Zero for the dependent columns."""
        total = self.least_squares + c if len(c) else self.least_squares
        if not self.dependent:
            return _back_substitute(self.factor, total)
        kept, out = [j not in self.dependent for j in self.positions], np.zeros(len(self.positions))
        out[kept] = _back_substitute(self.factor[:, kept], total)
        return out

    def coordinates(self, beta: Floats) -> Floats:
        return self.factor @ beta[list(self.positions)] - self.least_squares


def _back_substitute(factor: Floats, total: Floats) -> Floats:
    return total / factor.diagonal() if len(total) <= 1 else solve_triangular(factor, total)


NO_REGRESSION = Regression((), np.empty((0, 0)), np.empty(0))


class KernelData(NamedTuple):
    """The rows, or else their ends; and products to ``lags``, as one part or as a sum of two."""

    lags: int
    rows: Floats | None
    products: Sequence[Floats] = ()
    ends: Sequence[Floats] = ()
    gaps: Positions | None = None


class Sample:
    """What `core.Objective` reads, and the way back to the user's coefficients."""

    nobs: int
    column_count: int
    mean_square: float
    rounding = 0.0  # the size of the rounding errors in the data
    lag_reach = 0
    in_memory = True
    is_constant = False
    has_gaps = False

    def __init__(self, regression: Regression) -> None:
        self.regression = regression

    @property
    def is_deterministic(self) -> bool:
        """Whether differencing and the regression leave nothing but rounding errors."""
        return math.sqrt(self.mean_square) <= 4 * self.rounding

    def kernel_data(self, lags: int, wide: bool) -> KernelData:
        """The whole series for no lags; otherwise what stands in for it, for at least so many."""
        raise NotImplementedError

    def given(self, c: Floats) -> Sample:
        """With the regressors taken off at the coordinates ``c``. A constant stays free."""
        raise NotImplementedError

    def residual(self) -> Floats:
        """The differenced series less its least-squares regression, with zeros for gaps."""
        raise NotImplementedError

    def products(self, lags: int) -> Floats:
        """Lagged products of the residual for starting values: at least one, and maybe few."""
        raise NotImplementedError


class CompleteSample(Sample):
    """No gaps. Columns: the series less ``centre``, a constant if asked for, then ``others``."""

    def __init__(
        self,
        source: Source,
        centre: float,
        regression: Regression,
        constant: bool,
        others: Sequence[Floats] = (),
        threads: int = 1,
    ) -> None:
        super().__init__(regression)
        self.source = source
        self._centre, self._constant, self._others = centre, constant, others
        self._threads = threads
        self._pairs: dict[tuple[int, int], Moments] = {}
        self._tables: dict[bool, KernelData] = {}
        self._columns: Floats | None = None
        self._products = source.known.products[:0]
        moments = source.known
        shift = moments.centre - centre
        self.nobs, self.column_count = moments.nobs, 1 + constant + len(others)
        self.mean_square = max(
            (float(moments.products[0]) + 2 * shift * moments.total) / self.nobs + shift * shift, 0
        )
        self.rounding = source.rounding
        self.is_constant = not moments.products[0]
        self.in_memory = source.values is not None
        if not self.in_memory:
            self.lag_reach = len(moments.head)
        elif self.nobs >= core.SHORT_SERIES:
            self.lag_reach = min(
                self.nobs // OBSERVATIONS_PER_LAG,
                max(MOST_LAGS, self.nobs // (4 * OBSERVATIONS_PER_LAG)),
                MOST_PRODUCTS // self.column_count**2,
            )

    @classmethod
    def plain(cls, values: Floats, constant: bool = False) -> CompleteSample:
        """Of values that are already centred."""
        return cls(ArraySource(values, centre=0.0), 0.0, NO_REGRESSION, constant)

    @classmethod
    def of_columns(
        cls, columns: Floats, regression: Regression, constant: bool, threads: int = 1
    ) -> CompleteSample:
        """Without a copy. If ``constant``, the second is all ones."""
        source = ArraySource(columns[0], threads, centre=0.0)
        sample = cls(source, 0.0, regression, constant, list(columns[1 + constant :]), threads)
        sample._columns = columns
        return sample

    def given(self, c: Floats) -> CompleteSample:
        columns = self.columns()
        return self.plain(columns[0] - c @ columns[1:], self._constant)

    def at(self, times: Positions) -> CompleteSample:
        assert self.source.values is not None
        ones = [np.ones(len(times))] * self._constant
        others = [other[times] for other in self._others]
        columns = np.array([self.source.values[times] - self._centre, *ones, *others])
        return self.of_columns(columns, self.regression, self._constant)

    def products(self, lags: int) -> Floats:
        if lags >= len(self._products):
            values, is_short = self.source.values, self.nobs < RECENTRED_FROM
            moments = (
                self.source.known if is_short and self.in_memory else self.source.moments(lags)
            )
            # The centre of a short series is already its mean.
            rough = self._constant and abs(moments.total) > 1e-3 * math.sqrt(moments.products[0])
            centre, count = moments.mean if rough else self._centre, len(moments.products)
            if values is not None and is_short and (centre != moments.centre or lags >= count):
                count = max(count, (min(lags, self.nobs) // core.LAG_GROUP + 1) * core.LAG_GROUP)
                self._products = core.lagged_products(values, centre, 0, count, 0, self.nobs)[0]
            else:
                self._products = moments.about(centre).products
        return self._products

    def residual(self) -> Floats:
        assert self.source.values is not None
        return self.source.values - self.source.known.mean if self._constant else self.columns()[0]

    def columns(self) -> Floats:
        if self._columns is None:
            assert self.source.values is not None
            self._columns = columns = np.empty((self.column_count, self.nobs))
            np.subtract(self.source.values, self._centre, out=columns[0])
            if self._constant:
                columns[1] = 1
            for j, other in enumerate(self._others, 1 + self._constant):
                columns[j] = other
        return self._columns

    def kernel_data(self, lags: int, wide: bool) -> KernelData:
        if not lags:
            return KernelData(0, self.columns())
        if wide not in self._tables or self._tables[wide].lags < lags:
            self._tables[wide] = self._wide_table(lags) if wide else self._table(lags)
        return self._tables[wide]

    def _wide_table(self, lags: int) -> KernelData:
        columns, lags = self.columns(), min(max(lags + lags // 2, 7), self.nobs)
        products = core.wide_products(columns, self._constant, lags)
        return KernelData(
            lags, None, products, [columns[:, :lags].copy(), columns[:, -lags:].copy()]
        )

    def _table(self, lags: int) -> KernelData:
        """Symmetrised products of each pair of columns (lower triangle), and the columns' ends."""
        column_moments = [self.source.moments(lags).about(self._centre)]
        column_moments += [self._pair(j, j, lags) for j in range(1, len(self._others) + 1)]
        sums = {
            (i, j): self._pair(i, j, lags) for i in range(len(column_moments)) for j in range(i)
        }
        stored = min(len(moments.head) for moments in (*column_moments, *sums.values()))
        count, size = self.column_count, stored + 1
        products, ends = np.zeros((count, count, size)), np.ones((2, count, stored))
        place = [0, *range(1 + self._constant, count)]
        for i, moments in zip(place, column_moments, strict=True):
            products[i, i] = moments.products[:size]
            ends[0, i] = moments.head[:stored] - moments.centre
            ends[1, i] = moments.tail[-stored:] - moments.centre
            if self._constant:
                with_one, terms = moments.products_with_one()
                products[max(i, 1), min(i, 1)], products[1, 1] = with_one[:size], terms[:size]
        for (i, j), moments in sums.items():  # 2 <x, y> = <x + y, x + y> - <x, x> - <y, y>
            i, j = place[i], place[j]
            products[i, j] = (moments.products[:size] - products[i, i] - products[j, j]) / 2
        return KernelData(stored, None, [products], [ends[0], ends[1]])

    def _pair(self, i: int, j: int, lags: int) -> Moments:
        """The moments of column i, or of the sum of columns i and j, not counting the constant."""
        values = self._others[i - 1]
        if i != j:
            values = values + (self._others[j - 1] if j else self.columns()[0])
        # The sum is dropped again: all pairs together would take many times the data's memory.
        moments = extended(values, self._pairs.get((i, j)), lags, 0.0, self._threads)
        self._pairs[i, j] = moments
        return moments
