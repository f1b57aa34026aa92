"""What a fit remembers of the sample that gave its estimates, once it has moved to other data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..notes import Notes, WarningKind, notes_of

# A value is far outside a history if it leaves its range by so many times the range's width, and by
# more for each further length of that history, in which a trend would cover the width once more.
AT_ONCE, BY_LENGTH = 1.5, 3


@dataclass(frozen=True, eq=False)
class EstimationSample:
    """The number of observations, and each regressor's lowest and highest value among them."""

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

        ``future`` may lack the last regressors. One that never varied has its own warning.
        """
        count = min(future.shape[1], len(self.low))
        low, high, future = self.low[:count], self.high[:count], future[:, :count]
        return np.maximum(future - high, low - future) / np.where(high > low, high - low, np.inf)

    def stretch(self, future: Floats | None) -> float:
        """Return the factor by which regressors outside their range widen a forecast's room."""
        return 1 if future is None else 1 + float(self._excess(future).max(initial=0))

    def far_regressors(self, names: Sequence[str], future: Floats | None, position: int) -> Notes:
        """Return a note for each of the first regressors, by their names, that is far outside.

        The first row of ``future`` follows ``position`` rows of the series.
        """
        if future is None or not (names and len(future) and self.count):
            return ()
        excess = self._excess(future[:, : len(names)])
        steps = max(position - self.count, 0) + np.arange(1, len(future) + 1)
        is_far = excess > (AT_ONCE + BY_LENGTH * steps / self.count)[:, None]
        messages = [
            f"The regressor {names[j]!r} is {future[excess[:, j].argmax(), j]:.6g}, far outside "
            f"its past: the model was estimated on values from {self.low[j]:.6g} to "
            f"{self.high[j]:.6g}, and this is {excess[:, j].max():,.3g} times that range beyond "
            "them. The forecast extends its effect in a straight line, and may be far more wrong "
            "than the intervals say. Check the value, or leave the regressor out."
            for j in np.flatnonzero(is_far.any(axis=0)).tolist()
        ]
        return notes_of(WarningKind.FAR_REGRESSOR, *messages)
