"""The size that an outlier's statistic must reach at each row.

A *threshold* is the critical t-value times the scale of the innovations at that row. The scale is
local in volatile and calm stretches, and that of the whole series elsewhere. A critical value that
the user gives always goes with one scale for the whole series, as it does in other programs.
"""

import numpy as np

from ...arrays import EPSILON, Floats
from ...fitted.outliers.rule import OutlierRule
from ...fitted.outliers.scale import local_deviations, trimmed_deviation
from ...fitted.outliers.tuning import TUNING
from ...likelihood.specification import Specification
from .scan import Scan


class Thresholds:
    """The thresholds for the series ``y``, under each model that one search fits to it.

    ``nobs`` is the number of observations after differencing, and ``critical`` is the critical
    t-value.
    """

    def __init__(self, y: Floats, spec: Specification, rule: OutlierRule, nobs: int) -> None:
        self.critical = rule.critical(nobs)
        self._has_one_scale = rule.critical_value is not None
        self._untied_rows = _untied_rows(y, spec)
        self._local_scale: Floats | None = None

    @property
    def has_ties(self) -> bool:
        """Whether the series often stays at one value, or often does not change."""
        return self._untied_rows is not None

    def for_adding(self, scan: Scan) -> Floats:
        """Return the thresholds on a robust scale, since outliers not yet found inflate sigma."""
        return self._by_row(scan, self._robust_scale(scan))

    def for_keeping(self, scan: Scan) -> Floats:
        """Return the thresholds on the model's sigma, for a model that has all its outliers.

        Ties make sigma too small for the other values, so their robust scale is then a floor.
        """
        sigma = float(np.sqrt(scan.process.sigma2))
        return self._by_row(scan, max(self._robust_scale(scan), sigma) if self.has_ties else sigma)

    def _by_row(self, scan: Scan, usual_scale: float) -> Floats:
        """Return the critical value times the local scale, or elsewhere the ``usual_scale``."""
        n = len(scan.y)
        if self._has_one_scale:
            return np.full(n, self.critical * usual_scale)
        if self._local_scale is None or n <= TUNING.long_rows:
            self._local_scale = local_deviations(self._innovations(scan))
        return self.critical * np.where(np.isnan(self._local_scale), usual_scale, self._local_scale)

    def _robust_scale(self, scan: Scan) -> float:
        """Return the innovations' trimmed standard deviation, or infinity if none of them count."""
        return trimmed_deviation(self._innovations(scan), self.critical) or np.inf

    def _innovations(self, scan: Scan) -> Floats:
        """Return the innovations from which to estimate a scale, with zeros for those to skip."""
        innovations, rows = scan.innovations.copy(), scan.rows_of(scan.outliers)
        # An outlier can fit its own row exactly, and rounding must not decide whether that counts.
        tiny = EPSILON * np.sqrt(scan.process.sigma2)
        innovations[rows] = np.where(innovations[rows] == 0, tiny, innovations[rows])
        if self._untied_rows is not None:
            counted = np.setdiff1d(self._untied_rows, rows)
            innovations[np.setdiff1d(np.arange(len(innovations)), counted)] = 0
        return innovations


def _untied_rows(y: Floats, spec: Specification) -> np.ndarray | None:
    """Return the rows that depart from a very common value or difference, or None if none is.

    In a series such as sales that are mostly zero, the median innovation belongs to the tied values
    and says nothing of the scale of the others.
    """
    for values in (y, spec.difference(y)):
        seen = values[~np.isnan(values)]
        sample = seen[:: len(seen) // TUNING.tied_sample_size + 1]
        distinct, counts = np.unique(sample, return_counts=True)
        if len(counts) and counts.max() > max(TUNING.tied_share * counts.sum(), 2):
            others = np.flatnonzero(np.abs(values - distinct[counts.argmax()]) > 0)
            return others + len(y) - len(values)
    return None
