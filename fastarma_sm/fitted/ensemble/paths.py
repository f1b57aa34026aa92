"""Simulated future paths, each step of which has the ensemble's own distribution.

The method is a Gaussian copula. A member gives normal scores with the dependence of its errors
between steps, and each score is then replaced by the ensemble's quantile at its probability.
"""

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
    """Return ``count`` columns of standard normal scores, correlated as a member's errors are.

    There is a row for each step that ``ahead`` shows, and ``given`` is the ensemble's series. An
    error in the parameters lasts for a whole path, so its share of the variance is one draw for all
    steps. So is the share ``disagreement``, which is due to the choice of the model.
    """
    fitted, steps = member.fitted, ahead.steps
    future = future_regressors(fitted, ahead.exog, steps)[0]
    mean, variance, estimation_variance, _ = uncertain_forecast(
        fitted, future, steps, member.nobs, given
    )
    shocks = np.sqrt(fitted.process.sigma2) * rng.standard_normal((steps, count))
    errors = simulate(fitted, future, fitted.nobs, shocks, rng) - mean[:, None]
    process_variance = fitted.process.forecast(fitted.final_state, steps, future, fitted.nobs)[1]
    share = variance / (variance + estimation_variance)
    share = (share[ahead.rows] * (1 - disagreement))[:, None]
    errors = (errors / np.sqrt(process_variance)[:, None])[ahead.rows]
    return np.sqrt(share) * errors + np.sqrt(1 - share) * rng.standard_normal(count)


def simulated(
    ensemble: Ensemble, ahead: OpenTimes, count: int, rng: np.random.Generator
) -> tuple[Floats, Notes]:
    """Return ``count`` simulated paths, a column for each, and the forecast's notes.

    For each path, a member is drawn by its weight to give the dependence between the steps.
    """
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
