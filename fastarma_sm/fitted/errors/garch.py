"""GARCH(1,1), the part of an error's variance that follows the recent errors.

Its estimates maximise the Gaussian likelihood, and so hold for errors of any shape. They are those
of the package ``arch`` for a zero mean.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.stats import rankdata

from ..._kernel import core
from ...arrays import Floats
from .tuning import TUNING

# The search starts from the best of these pairs of the persistence and alpha's share of it.
STARTS = [(persistence, share) for persistence in (0.6, 0.9, 0.98) for share in (0.07, 0.25)]
STARTS.append((0.997, 0.015))
# These are the bounds of log omega, for errors whose mean square is 1.
LOG_OMEGA_BOUNDS = -16, 3
# The search stops at a step that gains less deviance than this, which is far below what data tell.
DEVIANCE_TOLERANCE = 1e-6


class Garch(NamedTuple):
    """The recursion h[t + 1] = omega + alpha e[t]^2 + beta h[t] for the variance of e[t + 1]."""

    omega: float
    alpha: float = 0.0
    beta: float = 0.0

    @property
    def persistence(self) -> float:
        """The share of a rise in the variance that is expected to remain after one step."""
        return self.alpha + self.beta

    def variances(self, errors: Floats, first: float) -> Floats:
        """Return the variance of each error and of the next one, given that of the ``first``."""
        return core.garch_variances(errors * errors, *self, first)

    def expected(self, steps: int) -> tuple[Floats, Floats]:
        """Return a and b for each step, whose expected variance is a + b h if the first's is h."""
        decay = self.persistence ** np.arange(steps, dtype=float)
        return self.omega * (np.cumsum(decay) - decay), decay


def _garch_at(point: Floats) -> Garch:
    """Return the model for the search's log omega, persistence, and alpha's share of that."""
    log_omega, persistence, share = map(float, point)
    return Garch(math.exp(log_omega), persistence * share, persistence * (1 - share))


def _rank_score(squares: Floats, variances: Floats) -> float:
    """Return the normal score of Spearman's correlation of squared errors with their variances."""
    is_seen = ~np.isnan(squares)
    pairs = np.array([squares[is_seen], variances[:-1][is_seen]])
    ranks = rankdata(pairs, axis=1) / (pairs.shape[1] + 1) - 0.5
    return 12 * float(ranks[0] @ ranks[1]) / math.sqrt(pairs.shape[1])


def _estimate(squares: Floats, count: int, backcast: float) -> tuple[Garch, float] | None:
    """Return the estimates and their fall in deviance from a constant variance of 1.

    The result is None if no start gains half of what is needed, which spares most short series
    the search.
    """

    def deviance(point: Floats) -> tuple[float, Floats]:
        """Return the deviance per error and its gradient in the search's coordinates."""
        model, (_, persistence, share) = _garch_at(point), point
        value, by_omega, by_alpha, by_beta = core.garch_deviance(squares, *model, backcast)
        by_persistence = share * by_alpha + (1 - share) * by_beta
        gradient = model.omega * by_omega, by_persistence, persistence * (by_alpha - by_beta)
        return value / count, np.array(gradient) / count

    at_starts = [
        core.garch_deviance(squares, 1 - kept, kept * share, kept * (1 - share), backcast)[0]
        for kept, share in STARTS
    ]
    if not count - min(at_starts) > TUNING.garch_penalty * math.log(count) / 2:
        return None
    persistence, share = STARTS[at_starts.index(min(at_starts))]
    found = minimize(
        deviance,
        np.array([math.log(1 - persistence), persistence, share]),
        jac=True,
        method="L-BFGS-B",
        bounds=[LOG_OMEGA_BOUNDS, (0, 1), (0, 1)],
        options={"ftol": DEVIANCE_TOLERANCE / count, "gtol": 1e-7},
    )
    return _garch_at(found.x), count * (1 - found.fun)


def fit_garch(errors: Floats) -> tuple[Garch, float]:
    """Return the model of these errors' variance, and the variance of the first of them.

    The errors have a mean square of 1, and NaN at gaps. Their variance is constant unless GARCH
    improves Schwarz's criterion, and the sizes of the errors clearly follow it.
    """
    squares = errors * errors
    seen = squares[~np.isnan(squares)]
    if len(seen) < TUNING.fewest_errors:
        return Garch(1.0), 1.0
    weights = TUNING.backcast_discount ** np.arange(min(TUNING.backcast_rows, len(seen)))
    backcast = float(weights @ seen[: len(weights)] / weights.sum())
    if (found := _estimate(squares, len(seen), backcast)) is None:
        return Garch(1.0), 1.0
    model, gain = found
    first = model.omega + model.persistence * backcast
    if not gain > TUNING.garch_penalty * math.log(len(seen)):
        return Garch(1.0), 1.0
    variances = model.variances(errors, first)
    if not _rank_score(squares, variances) > TUNING.garch_rank_score:
        return Garch(1.0), 1.0
    # A series that has calmed down can give omega = 0, whose forecasts would lose all their spread.
    omega = max(
        model.omega, (1 - model.persistence) * float(variances[:-1][~np.isnan(errors)].min())
    )
    return model._replace(omega=omega), first
