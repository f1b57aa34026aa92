"""The `Sample` interface, and its implementation for a series without gaps.

A sample holds the data differenced, centred and with orthogonal regressors. It does not depend on
the ARMA orders, so every candidate of an order search shares one. Its regression is y - X beta = y0
- Q c, where y0 is the least squares residual, Q has orthogonal columns, and c = R beta - c0. The
kernel works in the *coordinates* c. The sample's *columns* are y0 and those of Q.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..._kernel import core
from ..._kernel.policy import POLICY
from ...arrays import Floats, Positions
from .lagged_products import ArraySource, Moments, Source, extended

# An evaluation from r lagged products costs about as much as a pass over 8r observations.
OBSERVATIONS_PER_LAG = 8
# Below this many rows, computing lagged products anew is quicker than moving their centre.
RECENTRED_FROM = 1000
# Beyond this many lags, the products take longer than the passes over the data that they save. A
# very long series is still allowed a lag for every 32 observations.
MOST_LAGS = 40_000
# The most lagged products over all pairs of columns, which take 160 MB.
MOST_PRODUCTS = 20_000_000


class Regression(NamedTuple):
    """The map between the regression's coefficients beta and the coordinates c = R beta - c0.

    Attributes
    ----------
    positions
        The terms' positions among the parameters, in the order of R's columns.
    factor
        The triangular matrix R.
    least_squares
        The vector c0, which is R beta at the least squares estimate.
    dependent
        The columns that are linear combinations of earlier ones, and so have no row in R. Each
        one's position maps to the weights, by position, with which it and they sum to zero.
    """

    positions: Sequence[int]
    factor: Floats
    least_squares: Floats
    dependent: Mapping[int, Mapping[int, float]] = {}

    def coefficients(self, c: Sequence[float]) -> Floats:
        """Return beta at the coordinates ``c``, with zeros for the dependent columns.

        An empty ``c`` gives the least squares estimate.
        """
        total = self.least_squares + c if len(c) else self.least_squares
        if not self.dependent:
            return _back_substitute(self.factor, total)
        kept, out = [j not in self.dependent for j in self.positions], np.zeros(len(self.positions))
        out[kept] = _back_substitute(self.factor[:, kept], total)
        return out

    def coordinates(self, beta: Floats) -> Floats:
        """Return the coordinates c of ``beta``, which is indexed as the parameters are."""
        return self.factor @ beta[list(self.positions)] - self.least_squares


def _back_substitute(factor: Floats, total: Floats) -> Floats:
    """Return the solution x of ``factor @ x = total``, for an upper triangular ``factor``."""
    return total / factor.diagonal() if len(total) <= 1 else solve_triangular(factor, total)


NO_REGRESSION = Regression((), np.empty((0, 0)), np.empty(0))


class KernelData(NamedTuple):
    """What the kernel reads of a sample for one evaluation.

    Attributes
    ----------
    lags
        The highest lag of the products, or 0 if there are none.
    rows
        The sample's columns, one in each row: whole, or spliced if there are gaps and products.
        It is None if ``ends`` is given instead.
    products
        The lagged products of each pair of columns, with the shape (columns, columns, lags + 1).
        There is one such array, or two whose sum has double-double precision.
    ends
        The first and the last ``lags`` values of each column.
    gaps
        The positions of the missing levels, if there are any.
    """

    lags: int
    rows: Floats | None
    products: Sequence[Floats] = ()
    ends: Sequence[Floats] = ()
    gaps: Positions | None = None


class Sample:
    """The data as `core.Objective` reads them, with the map back to the user's coefficients.

    Attributes
    ----------
    nobs
        The number of observations in the likelihood.
    column_count
        The number of columns: the series, and each regressor that is concentrated out.
    mean_square
        The mean square of the least squares residual.
    rounding
        The size of the rounding errors in the data.
    lag_reach
        The most lags of products that the kernel may ask for. With 0, it always filters the rows.
    in_memory
        Whether the series itself is at hand, and not only its lagged products.
    is_constant
        Whether the series' column is exactly constant.
    has_gaps
        Whether any value is missing between the first and the last observed one.
    """

    nobs: int
    column_count: int
    mean_square: float
    rounding = 0.0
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
        """Return the data for an evaluation from at least ``lags`` lagged products.

        For 0 lags, return the whole series. ``wide`` asks for products in double-double precision.
        """
        raise NotImplementedError

    def given(self, c: Floats) -> Sample:
        """Return the sample with its regressors subtracted at the coordinates ``c``.

        A constant is still estimated.
        """
        raise NotImplementedError

    def residual(self) -> Floats:
        """Return the differenced series less its least squares regression, with zeros for gaps."""
        raise NotImplementedError

    def products(self, lags: int) -> Floats:
        """Return the residual's lagged products from lag 0, for use in starting values.

        There is at least one, but there may be more or fewer than ``lags`` asks for.
        """
        raise NotImplementedError


class CompleteSample(Sample):
    """A sample without gaps.

    Its columns are the series of ``source`` less ``centre``, a column of ones if ``constant``, and
    then the regressors ``others``. Lagged products are computed when they are first asked for.
    """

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
        elif self.nobs >= POLICY.short_series:
            self.lag_reach = min(
                self.nobs // OBSERVATIONS_PER_LAG,
                max(MOST_LAGS, self.nobs // (4 * OBSERVATIONS_PER_LAG)),
                MOST_PRODUCTS // self.column_count**2,
            )

    @classmethod
    def plain(cls, values: Floats, constant: bool = False) -> CompleteSample:
        """Return a sample of ``values`` that are already centred, with at most a constant."""
        return cls(ArraySource(values, centre=0.0), 0.0, NO_REGRESSION, constant)

    @classmethod
    def of_columns(
        cls, columns: Floats, regression: Regression, constant: bool, threads: int = 1
    ) -> CompleteSample:
        """Return a sample whose columns are the rows of ``columns``, without copying them.

        If ``constant``, the second row must be all ones.
        """
        source = ArraySource(columns[0], threads, centre=0.0)
        sample = cls(source, 0.0, regression, constant, list(columns[1 + constant :]), threads)
        sample._columns = columns
        return sample

    def given(self, c: Floats) -> CompleteSample:
        """Return the sample with its regressors subtracted at the coordinates ``c``."""
        columns = self.columns()
        return self.plain(columns[0] - c @ columns[1:], self._constant)

    def at(self, times: Positions) -> CompleteSample:
        """Return the sample that consists of the observations at ``times`` alone."""
        assert self.source.values is not None
        ones = [np.ones(len(times))] * self._constant
        others = [other[times] for other in self._others]
        columns = np.array([self.source.values[times] - self._centre, *ones, *others])
        return self.of_columns(columns, self.regression, self._constant)

    def products(self, lags: int) -> Floats:
        """Return the residual's lagged products, to ``lags`` if the source can give so many."""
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
        """Return the differenced series less its least squares regression."""
        assert self.source.values is not None
        return self.source.values - self.source.known.mean if self._constant else self.columns()[0]

    def columns(self) -> Floats:
        """Return the sample's columns as the rows of one array, which is kept for later calls."""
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
        """Return the columns for 0 lags, and otherwise their lagged products and their ends."""
        if not lags:
            return KernelData(0, self.columns())
        if wide not in self._tables or self._tables[wide].lags < lags:
            self._tables[wide] = self._wide_table(lags) if wide else self._table(lags)
        return self._tables[wide]

    def _wide_table(self, lags: int) -> KernelData:
        """Return what `_table` does, with the products in double-double precision."""
        columns, lags = self.columns(), min(max(lags + lags // 2, 7), self.nobs)
        products = core.wide_products(columns, self._constant, lags)
        return KernelData(
            lags, None, products, [columns[:, :lags].copy(), columns[:, -lags:].copy()]
        )

    def _table(self, lags: int) -> KernelData:
        """Return the symmetrised lagged products of each pair of columns, and the columns' ends.

        Only the lower triangle of pairs is filled.
        """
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
        """Return the moments of the sum of columns ``i`` and ``j``, or of one if they are equal.

        Column 0 is the series, and the constant is not counted.
        """
        values = self._others[i - 1]
        if i != j:
            values = values + (self._others[j - 1] if j else self.columns()[0])
        # The sum is dropped again: all pairs together would take many times the data's memory.
        moments = extended(values, self._pairs.get((i, j)), lags, 0.0, self._threads)
        self._pairs[i, j] = moments
        return moments
