"""The normal equations of a model's outliers and of candidates, for a stepwise regression."""

from collections.abc import Iterable

import numpy as np

from ...arrays import Floats
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import Outlier
from ...likelihood.outliers.folded import FoldedRegression
from ...likelihood.outliers.gls import WhitenedRegression, is_local, short_memory
from ...likelihood.process import Process
from .scan import Scan
from .stepwise import Stepwise


class Pool:
    """The scan's present outliers and some candidates, whitened once so that any set can be tried.

    ``terms`` lists the present outliers and then the candidates that fit in memory. In the stepwise
    regression they follow the model's other free terms, such as its trend, which always stay.
    """

    def __init__(self, scan: Scan, candidates: Iterable[Outlier], thresholds: Floats) -> None:
        """Form the normal equations. ``thresholds`` has a value for each row of the series."""
        self.terms = terms = _affordable(scan, candidates)
        process, first = scan.process, scan.first_position
        spec = process.spec.with_outliers(terms)
        places = {outlier: first + j for j, outlier in enumerate(spec.outliers)}
        others = [j for j in scan.free if j < first]
        positions = [*others, *map(places.__getitem__, terms)]
        if scan.folded:
            folded = FoldedRegression(scan.folded, spec, scan.exog, positions)
            self._gram, cross = folded.gram, folded.cross(scan.folded)
        else:
            bare = Process(spec, np.r_[np.zeros(spec.k_regression), process.coefs, 1])
            exact = WhitenedRegression(bare, scan.y, scan.exog, positions)
            self._gram, cross = exact.gram, exact.cross(scan.noise())
        # The stepwise regression starts from none of the outliers, so their effects are put back.
        present = slice(len(others), len(others) + len(scan.outliers))
        self._cross = cross + self._gram[:, present] @ process.beta[first:]
        self._offset = len(others)
        self._thresholds = np.r_[np.zeros(len(others)), thresholds[scan.rows_of(terms)]]

    def starting_with(self, outliers: Iterable[Outlier]) -> Stepwise:
        """Return a stepwise regression that has these outliers and the model's other terms."""
        wanted = set(outliers)
        places = (self._offset + j for j, term in enumerate(self.terms) if term in wanted)
        return Stepwise(self._gram, self._cross, self._thresholds, [*range(self._offset), *places])

    def chosen(self, steps: Stepwise) -> dict[Outlier, float]:
        """Return the outliers that the stepwise regression has now, with their sizes."""
        sizes, is_chosen = steps.coefficients[self._offset :], steps.is_chosen[self._offset :]
        return {self.terms[j]: sizes[j] for j in np.flatnonzero(is_chosen)}

    def weakest(self, steps: Stepwise) -> Outlier:
        """Return the outlier whose statistic is smallest for its threshold."""
        return self.terms[steps.ratios()[self._offset :].argmin()]


def _affordable(scan: Scan, candidates: Iterable[Outlier]) -> list[Outlier]:
    """Return the present outliers and then the new candidates, as far as memory allows.

    Only a candidate that needs a column as long as the series can be left out. At least three of
    those are always allowed.
    """
    n, terms = len(scan.y), dict.fromkeys(scan.outliers)
    has_windows = scan.folded is not None or short_memory(scan.process, n) is not None
    room = max(TUNING.batch_values // n, 3)
    for each in candidates:
        needs_column = not (has_windows and is_local(scan.process, each.decay))
        if each not in terms and room >= needs_column:
            terms[each] = None
            room -= needs_column
    return list(terms)
