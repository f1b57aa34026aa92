"""Future paths whose every step has the ensemble's own distribution."""

import numpy as np

from ...arrays import Floats
from ...data.regressors.opening import OpenTimes
from ...notes import Notes
from ..inference.delta_method import uncertain_forecast
from ..predictions import future_regressors, simulate
from .members import Ensemble, Member


def _normal_scores(
    member: Member,
    given: Floats,
    ahead: OpenTimes,
    disagreement: Floats,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Standard normal at each step, and as dependent between steps as the member's errors are.

    What its parameters get wrong stays wrong for a whole path, as does the ``lasting`` share.
    """
    fitted, steps = member.fitted, ahead.steps
    future = future_regressors(fitted, ahead.exog, steps)[0]
    mean, variance, of_estimation, _ = uncertain_forecast(fitted, future, steps, member.nobs, given)
    shocks = np.sqrt(fitted.process.sigma2) * rng.standard_normal((steps, count))
    errors = simulate(fitted, future, fitted.nobs, shocks, rng) - mean[:, None]
    process_variance = fitted.process.forecast(fitted.final_state, steps, future, fitted.nobs)[1]
    share = variance / (variance + of_estimation)
    share = (share[ahead.rows] * (1 - disagreement))[:, None]
    errors = (errors / np.sqrt(process_variance)[:, None])[ahead.rows]
    return np.sqrt(share) * errors + np.sqrt(1 - share) * rng.standard_normal(count)


def simulated(
    ensemble: Ensemble, ahead: OpenTimes, count: int, rng: np.random.Generator
) -> tuple[Floats, Notes]:
    """A column for each. A member, drawn by its weight, says how its steps hang together."""
    combination, notes = ensemble.forecast(ahead.exog, ahead.steps, ahead.rows)
    weights = np.array([member.weight for member in ensemble.members])
    drawn = rng.choice(len(weights), count, p=weights / weights.sum())
    scores = np.empty((len(combination.centre), count))
    for j in np.unique(drawn):
        columns = np.flatnonzero(drawn == j)
        scores[:, columns] = _normal_scores(
            ensemble.members[j],
            ensemble.table.y,
            ahead,
            combination.disagreement,
            len(columns),
            rng,
        )
    return combination.quantiles_at_scores(scores), notes
