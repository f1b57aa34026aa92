"""A record of the sample that gave the estimates, to tell when a forecast extrapolates.

The record stays with a fit when its parameters are carried to other data.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..notes import Notes, WarningKind, notes_of

# A value is far outside a history if its distance from the history's range exceeds `RANGE_MARGIN`
# times the range's width. The margin grows by `MARGIN_PER_LENGTH` widths for each further length of
# the history, in which a linear trend would cover one more width. Both values were set by
# judgement.
RANGE_MARGIN, MARGIN_PER_LENGTH = 1.5, 3


@dataclass(frozen=True, eq=False)
class EstimationSample:
    """The size of an estimation sample, and the range of each regressor in it.

    ``count`` is the number of rows with an observation. ``low`` and ``high`` hold each regressor's
    extremes on those rows, and are empty if there are no regressors.
    """

    count: int
    low: Floats
    high: Floats

    @classmethod
    def of(cls, y: Floats, exog: Floats | None) -> EstimationSample:
        """Return the record of a series, or of several side by side, and their regressors."""
        seen = ~np.isnan(y).reshape(len(y), -1).all(axis=1)
        count = int(np.count_nonzero(seen))
        if exog is None or not count:
            return cls(count, np.empty(0), np.empty(0))
        exog = exog if count == len(y) else exog[seen]
        return cls(count, exog.min(axis=0), exog.max(axis=0))

    def _excess(self, future: Floats) -> Floats:
        """Return how far each value lies outside its regressor's range, in widths of that range.

        ``future`` has a row for each step, and may lack the last regressors. Values within the
        range give zero or less. A regressor that never varied gives zero, since it has a warning of
        its own.
        """
        count = min(future.shape[1], len(self.low))
        low, high, future = self.low[:count], self.high[:count], future[:, :count]
        return np.maximum(future - high, low - future) / np.where(high > low, high - low, np.inf)

    def stretch(self, future: Floats | None) -> float:
        """Return the factor by which to widen the range of forecasts that count as plausible.

        The factor is 1, plus the largest distance of a ``future`` regressor from its range, in
        widths of that range.
        """
        return 1 if future is None else 1 + float(self._excess(future).max(initial=0))

    def far_regressors(self, names: Sequence[str], future: Floats | None, position: int) -> Notes:
        """Return a note for each regressor whose ``future`` values lie far outside its range.

        Only the first regressors are checked, one for each of the ``names``. The first row of
        ``future`` follows ``position`` rows of the series.
        """
        if future is None or not (names and len(future) and self.count):
            return ()
        excess = self._excess(future[:, : len(names)])
        steps = max(position - self.count, 0) + np.arange(1, len(future) + 1)
        is_far = excess > (RANGE_MARGIN + MARGIN_PER_LENGTH * steps / self.count)[:, None]
        messages = [
            f"The regressor {names[j]!r} is {future[excess[:, j].argmax(), j]:.6g}, far outside "
            f"its past: the model was estimated on values from {self.low[j]:.6g} to "
            f"{self.high[j]:.6g}, and this is {excess[:, j].max():,.3g} times that range beyond "
            "them. The forecast extends its effect in a straight line, and may be far more wrong "
            "than the intervals say. Check the value, or leave the regressor out."
            for j in np.flatnonzero(is_far.any(axis=0)).tolist()
        ]
        return notes_of(WarningKind.FAR_REGRESSOR, *messages)
