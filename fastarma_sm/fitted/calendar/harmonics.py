"""How many harmonics each period is worth."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Floats
from ...data.regressors.fourier import fourier_columns
from ...likelihood.criteria import aicc_penalty
from ..outliers.stepwise import Stepwise
from .noise import RoughNoise


def _worth(rows: Floats, errors: Floats, others: int) -> int:
    """The pairs of rows, after the ``others``, with which the criterion is lowest."""
    n, total = len(errors), float(errors @ errors)
    steps, scores = Stepwise(rows @ rows.T, rows @ errors, np.ones(len(rows)), range(others)), []
    for stop in range(others, len(rows) + 1, 2):
        steps.take(range(max(stop - 2, others), stop))
        k = int(steps.is_chosen.sum()) + 4
        left = max(total - steps.explained, 1e-14 * total, 1e-300)
        scores.append(n * np.log(left) + aicc_penalty(k, n))
    return int(np.argmin(scores))


def chosen_harmonics(
    noise: RoughNoise, exog: Floats | None, most: Mapping[float, int]
) -> dict[float, int]:
    """By AICc under the rough noise, for each period with the others at their latest numbers."""
    known = noise.trend() if exog is None else np.hstack([noise.trend(), exog])
    waves = {
        period: fourier_columns(((period, tuple(range(1, count + 1))),), 0, len(noise.y))
        for period, count in most.items()
    }
    counts = dict(most)
    for is_first in True, False:
        seen = noise.is_seen
        errors, given = noise.whitened(noise.y[:, None])[0] * seen, noise.whitened(known) * seen
        rows = {period: noise.whitened(columns) * seen for period, columns in waves.items()}
        for period in most:
            others = np.vstack([given, *(rows[s][: 2 * counts[s]] for s in most if s != period)])
            counts[period] = _worth(np.vstack([others, rows[period]]), errors, len(others))
        if is_first:
            chosen = np.vstack([given, *(rows[s][: 2 * counts[s]] for s in most)])
            sizes = Stepwise(
                chosen @ chosen.T, chosen @ errors, np.ones(len(chosen)), range(len(chosen))
            )
            columns = np.hstack([known, *(waves[s][:, : 2 * counts[s]] for s in most)])
            noise.fit(columns @ sizes.coefficients)
    return counts
