"""Stepwise regression on a Gram matrix, by the sweep operator."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg.blas import dger

from ...arrays import Floats
from ...fitted.outliers.tuning import TUNING

COLLINEAR = 1e-7  # the share of a term's sum of squares that the others must leave
TIE = 1e-6  # terms that fit within this are the same, as all kinds are at the last observation


class Stepwise:
    """A term is worth having if its t-value times sigma reaches its bar. Those of 0 always are."""

    def __init__(
        self, gram: Floats, cross: Floats, critical_values: Floats, chosen: Iterable[int]
    ) -> None:
        self._lengths = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))
        self._matrix = np.asfortranarray(gram / self._lengths / self._lengths[:, None])
        self._cross, self._critical_values = cross / self._lengths, critical_values
        self.is_chosen, self.explained = np.zeros(len(critical_values), bool), 0.0
        self.take(chosen)

    def take(self, terms: Iterable[int]) -> None:
        """Those of them that do not repeat the ones chosen."""
        for j in terms:
            if self._matrix[j, j] > COLLINEAR:
                self._sweep(j)

    @property
    def coefficients(self) -> Floats:
        return np.where(self.is_chosen, self._cross / self._lengths, 0)

    @property
    def variances(self) -> Floats:
        """Of the coefficients of those chosen, in units of sigma2."""
        return -self._matrix.diagonal() / self._lengths**2

    def _sweep(self, j: int) -> None:
        """Take a term in, or out again."""
        column, own = self._matrix[:, j].copy(), self._cross[j]
        pivot = column[j]
        self._matrix = dger(-1 / pivot, column, column, a=self._matrix, overwrite_a=True)
        self._matrix[j] = self._matrix[:, j] = column / abs(pivot)
        self._matrix[j, j] = -1 / pivot
        self._cross -= column * (own / pivot)
        self._cross[j] = own / abs(pivot)
        self.is_chosen[j] = pivot > 0
        self.explained += own * own / pivot

    def remainder(self, count: int) -> tuple[Floats, Floats]:
        """The Gram matrix and the cross-products that those chosen leave of the last terms."""
        last, lengths = slice(-count, None), self._lengths[-count:]
        return self._matrix[last, last] * lengths * lengths[:, None], self._cross[last] * lengths

    def margins(self) -> Floats:
        """Each t-value over its bar: in the model if it is chosen, and otherwise if it were."""
        pivots = np.abs(self._matrix.diagonal())
        sizes = np.abs(self._cross) / np.sqrt(np.where(pivots > COLLINEAR, pivots, np.inf))
        margins = np.divide(
            sizes,
            self._critical_values,
            out=np.full(len(sizes), np.inf),
            where=self._critical_values > 0,
        )
        return np.where(self.is_chosen | (self._critical_values > 0), margins, 0)

    def add(self, most: int, share: float = 0) -> None:
        """The strongest in turn, down to a ``share`` of the first."""
        least, ties = (
            1.0,
            1 - TIE * np.arange(len(self._critical_values)) / len(self._critical_values),
        )
        for _ in range(most):
            margins = np.where(self.is_chosen, 0, self.margins() * ties)
            if not margins.max() > least:
                break
            self._sweep(int(margins.argmax()))
            least = max(least, share * margins.max())

    def drop(self) -> None:
        while (margins := np.where(self.is_chosen, self.margins(), np.inf)).min() < 1:
            self._sweep(int(margins.argmin()))

    def merge(self) -> None:
        """Replace two chosen terms by one that is their combination, where that one suffices.

        No single exchange does so, since it gains nothing until the other term is dropped too.
        Where it does not suffice, any two of the three fit alike, and the smallest effects stay.
        """
        for j in np.flatnonzero(~self.is_chosen & (self._critical_values > 0)).tolist():
            if self._matrix[j, j] > COLLINEAR:
                continue
            parts = np.flatnonzero(self.is_chosen & (np.abs(self._matrix[j]) > COLLINEAR**0.5))
            if len(parts) != 2 or not (self._critical_values[parts] > 0).all():
                continue
            self._sweep(parts[0])
            self._sweep(j)
            if self.margins()[parts[1]] < 1:
                self._sweep(parts[1])
            else:
                self._sweep(j)
                self._sweep(parts[0])
                if TUNING.keeps_smallest_pair:
                    self._keep_the_smallest(parts.tolist(), j)

    def _keep_the_smallest(self, chosen: list[int], third: int) -> None:
        """Keep the two of three collinear terms with the least sum of squared coefficients."""
        terms = [*chosen, third]
        for j in chosen:
            before = np.sum(self.coefficients[terms] ** 2)
            self._sweep(j)
            self._sweep(third)
            if np.sum(self.coefficients[terms] ** 2) < (1 - TIE) * before:
                third = j
            else:
                self._sweep(third)
                self._sweep(j)

    def exchange(self) -> None:
        """Any term for one that explains more in its place."""
        for _ in self._critical_values:
            own, others = (
                np.flatnonzero(side & (self._critical_values > 0))
                for side in (self.is_chosen, ~self.is_chosen)
            )
            if not len(own) or not len(others):
                return
            shares, pivots = self._matrix[np.ix_(own, others)], self._matrix.diagonal()
            sizes, inverse = self._cross[own, None], -1 / pivots[own, None]
            left = pivots[others] + shares**2 * inverse
            falls = (self._cross[others] + shares * sizes * inverse) ** 2
            gains = (
                falls / np.where(left > COLLINEAR, left, np.inf) - (1 + TIE) * sizes**2 * inverse
            )
            i, j = np.unravel_index(gains.argmax(), gains.shape)
            if not gains[i, j] > 0:
                return
            self._sweep(own[i])
            self._sweep(others[j])
