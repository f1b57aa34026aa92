"""Stepwise regression on a Gram matrix, by the sweep operator.

Sweeping on a term takes it into the regression, and sweeping again takes it out. After any sweeps,
the chosen terms' block of the matrix is minus the inverse of their Gram matrix, and their
cross-products are their coefficients. The other terms' entries are what the chosen ones leave
unexplained. So every term's t-value can be read from the diagonal, without solving anything.
"""

from collections.abc import Iterable

import numpy as np
from scipy.linalg.blas import dger

from ...arrays import Floats
from ...fitted.outliers.tuning import TUNING

# A term is collinear if the others leave less than this share of its sum of squares.
COLLINEAR = 1e-7
# Terms whose fits differ by less than this share are tied, as all kinds are at the last row.
# Both tolerances only keep rounding from deciding, and were set by judgement.
TIE = 1e-6


class Stepwise:
    """A regression whose terms can be added, dropped and exchanged, starting with those ``chosen``.

    ``gram`` is X'X and ``cross`` is X'y. A term is significant if its absolute t-value times sigma
    reaches its entry in ``thresholds``. A term whose threshold is 0 is never added or dropped.
    ``is_chosen`` flags the present terms, and ``explained`` is the sum of squares that they
    explain. In an exchange, a term's entry in ``penalties`` is taken from what it explains. A
    term cannot enter unless the chosen ones leave its entry in ``floors`` as a share of its sum of
    squares.
    """

    def __init__(
        self,
        gram: Floats,
        cross: Floats,
        thresholds: Floats,
        chosen: Iterable[int],
        penalties: Floats | None = None,
        floors: Floats | None = None,
    ) -> None:
        """Scale the terms to unit length, so that the tolerances do not depend on their units."""
        self._lengths = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))
        self._matrix = np.asfortranarray(gram / self._lengths / self._lengths[:, None])
        self._cross, self._thresholds = cross / self._lengths, thresholds
        self.is_chosen, self.explained = np.zeros(len(thresholds), bool), 0.0
        self._penalties = np.zeros(len(thresholds)) if penalties is None else penalties
        self._floors = np.full(len(thresholds), COLLINEAR) if floors is None else floors
        for j in chosen:
            if self._matrix[j, j] > COLLINEAR:  # A term that repeats earlier ones stays out.
                self._sweep(j)

    def leave_out(self, terms: Iterable[int]) -> None:
        """Take each of these terms out of the regression, if it is there."""
        for j in terms:
            if self.is_chosen[j]:
                self._sweep(j)

    @property
    def coefficients(self) -> Floats:
        """The least-squares coefficient of each term, or 0 if the term is not chosen."""
        return np.where(self.is_chosen, self._cross / self._lengths, 0)

    @property
    def variances(self) -> Floats:
        """The variances of the coefficients in units of sigma2, valid only for the chosen terms."""
        return -self._matrix.diagonal() / self._lengths**2

    def _sweep(self, j: int) -> None:
        """Take term ``j`` into the regression, or out of it if it is there."""
        column, cross = self._matrix[:, j].copy(), self._cross[j]
        pivot = column[j]
        self._matrix = dger(-1 / pivot, column, column, a=self._matrix, overwrite_a=True)
        self._matrix[j] = self._matrix[:, j] = column / abs(pivot)
        self._matrix[j, j] = -1 / pivot
        self._cross -= column * (cross / pivot)
        self._cross[j] = cross / abs(pivot)
        self.is_chosen[j] = pivot > 0
        self.explained += cross * cross / pivot

    def ratios(self) -> Floats:
        """Return each term's absolute t-value times sigma, divided by its threshold.

        A term that is not chosen gets the ratio that it would have if it were added, or 0 if it is
        collinear. A threshold of 0 gives infinity for a chosen term, and 0 for any other.
        """
        pivots = np.abs(self._matrix.diagonal())
        floors = np.where(self.is_chosen, COLLINEAR, self._floors)
        sizes = np.abs(self._cross) / np.sqrt(np.where(pivots > floors, pivots, np.inf))
        ratios = np.divide(
            sizes,
            self._thresholds,
            out=np.full(len(sizes), np.inf),
            where=self._thresholds > 0,
        )
        return np.where(self.is_chosen | (self._thresholds > 0), ratios, 0)

    def add(self, most: int, share: float = 0) -> None:
        """Add up to ``most`` significant terms, each time the one with the largest ratio.

        Stop early at a ratio that is below the given ``share`` of the largest so far.
        """
        count, least = len(self._thresholds), 1.0
        ties = 1 - TIE * np.arange(count) / count  # Of terms that fit alike, the first wins.
        for _ in range(most):
            ratios = np.where(self.is_chosen, 0, self.ratios() * ties)
            if not ratios.max() > least:
                break
            self._sweep(int(ratios.argmax()))
            least = max(least, share * ratios.max())

    def drop(self, least: float = 1) -> None:
        """Drop the term with the smallest ratio, until all that remain reach the ``least``."""
        while (ratios := np.where(self.is_chosen, self.ratios(), np.inf)).min() < least:
            self._sweep(int(ratios.argmin()))

    def merge(self) -> None:
        """Replace two chosen terms by one that is their combination, where that one suffices.

        No single exchange does so, since it gains nothing until the other term is dropped too.
        Where it does not suffice, any two of the three fit alike, and the smallest effects stay.
        """
        for j in np.flatnonzero(~self.is_chosen & (self._thresholds > 0)).tolist():
            if self._matrix[j, j] > COLLINEAR:
                continue
            parts = np.flatnonzero(self.is_chosen & (np.abs(self._matrix[j]) > COLLINEAR**0.5))
            if len(parts) != 2 or not (self._thresholds[parts] > 0).all():
                continue
            self._sweep(int(parts[0]))
            self._sweep(j)
            if self.ratios()[parts[1]] < 1:
                self._sweep(int(parts[1]))
            else:
                self._sweep(j)
                self._sweep(int(parts[0]))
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
        """Make the swap of a chosen term for another that explains most, until no swap gains."""
        for _ in self._thresholds:
            chosen, others = (
                np.flatnonzero(side & (self._thresholds > 0))
                for side in (self.is_chosen, ~self.is_chosen)
            )
            if not len(chosen) or not len(others):
                return
            # Each pair gains what the newcomer explains once the other is out, less what that did.
            shares, pivots = self._matrix[np.ix_(chosen, others)], self._matrix.diagonal()
            sizes, inverse = self._cross[chosen, None], -1 / pivots[chosen, None]
            unexplained = pivots[others] + shares**2 * inverse
            falls = (self._cross[others] + shares * sizes * inverse) ** 2
            falls /= np.where(unexplained > COLLINEAR, unexplained, np.inf)
            # A term does not give way, for its penalty's sake, to one that would then be dropped.
            saved = self._penalties[chosen, None] - self._penalties[others]
            saved[(saved > 0) & (falls < self._thresholds[others] ** 2)] = 0
            gains = falls - (1 + TIE) * sizes**2 * inverse + saved
            gains[unexplained <= self._floors[others]] = 0
            i, j = np.unravel_index(gains.argmax(), gains.shape)
            if not gains[i, j] > 0:
                return
            self._sweep(int(chosen[i]))
            self._sweep(int(others[j]))
