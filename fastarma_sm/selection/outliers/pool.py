"""The normal equations of a model's outliers and of candidates, for a stepwise regression."""

from collections.abc import Iterable

import numpy as np

from ...arrays import Floats
from ...fitted.outliers.rule import shocks_fade
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import INNOVATIONAL, LEVEL_SHIFT, Outlier, pattern
from ...likelihood.outliers.folded import FoldedRegression
from ...likelihood.outliers.gls import WhitenedRegression, is_local, short_memory
from ...likelihood.process import Process
from .scan import Scan
from .stepwise import COLLINEAR, Stepwise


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
        self._floors = np.full(len(positions), COLLINEAR)
        self._floors[len(others) :][[each.kind == INNOVATIONAL for each in terms]] = (
            TUNING.innovational_floor
        )
        self._penalties = np.where(np.isinf(self._thresholds), 0, self._thresholds) ** 2
        self._penalties[len(others) :] *= _penalty_shares(scan, terms)

    def starting_with(self, outliers: Iterable[Outlier]) -> Stepwise:
        """Return a stepwise regression that has these outliers and the model's other terms."""
        wanted = set(outliers)
        places = (self._offset + j for j, term in enumerate(self.terms) if term in wanted)
        chosen = [*range(self._offset), *places]
        return Stepwise(
            self._gram, self._cross, self._thresholds, chosen, self._penalties, self._floors
        )

    def chosen(self, steps: Stepwise) -> dict[Outlier, float]:
        """Return the outliers that the stepwise regression has now, with their sizes."""
        sizes, is_chosen = steps.coefficients[self._offset :], steps.is_chosen[self._offset :]
        return {self.terms[j]: sizes[j] for j in np.flatnonzero(is_chosen)}

    def weakest(self, steps: Stepwise) -> Outlier:
        """Return the chosen outlier whose statistic is smallest for its threshold."""
        ratios = np.where(steps.is_chosen, steps.ratios(), np.inf)
        return self.terms[ratios[self._offset :].argmin()]


def _penalty_shares(scan: Scan, terms: list[Outlier]) -> list[float]:
    """Return each term's penalty in an exchange, as a share of the squared threshold.

    Soon after a shock, a slow decay cannot be told from none. A level shift would then keep the
    forecasts away from the level for ever, so it has to prove itself against the model's own decay.
    """
    if not scan.has_innovational:
        return [0.0] * len(terms)
    of_shift = TUNING.shift_penalty * shocks_fade(scan.process)
    shares = {INNOVATIONAL: TUNING.innovational_penalty, LEVEL_SHIFT: of_shift}

    def share(term: Outlier) -> float:
        if scan.follows_model(term) and _outlasts(scan, term):
            return 2 * of_shift
        return TUNING.slow_change_penalty if scan.is_slow_change(term) else shares.get(term.kind, 0)

    return list(map(share, terms))


def _outlasts(scan: Scan, outlier: Outlier) -> bool:
    """Return whether most of an outlier is left at the last row, though little of a shock would be.

    Such a term has its decay from a fit that a level shift had made persistent, and is that shift.
    """
    lag = len(scan.y) - 1 - int(scan.rows_of([outlier])[0])
    response = scan.process.shock_response
    own, of_shock = (pattern(each, lag, lag + 1)[0] for each in (outlier.decay, response))
    return own - max(of_shock, response.slowest_decay**lag) > TUNING.outlasting_share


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
