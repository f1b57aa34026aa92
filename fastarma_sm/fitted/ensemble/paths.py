"""Simulated future paths, each step of which has the ensemble's own distribution.

The innovations are drawn from the past errors of the member that leads the intervals. For each path
one member, drawn by its weight, turns them into forecast errors. `errors.paths` has the rest of the
method.
"""

import numpy as np

from ...arrays import Floats
from ...data.regressors.opening import OpenTimes
from ...notes import Notes
from ..errors.paths import PastErrors, forecast_errors, ranked_scores
from .members import Ensemble
from .tuning import TUNING


def simulated(
    ensemble: Ensemble, ahead: OpenTimes, past: PastErrors, count: int, rng: np.random.Generator
) -> tuple[Floats, Notes]:
    """Return ``count`` simulated paths, a column for each, and the forecast's notes.

    ``past`` has the errors of `Ensemble.error_source`, and times that begin after its last
    observation. An error in the parameters or in the choice of the model lasts for a whole path, so
    its share of the variance is one draw for all the steps.
    """
    combination, notes = ensemble.forecast(ahead.exog, ahead.steps, ahead.rows)
    source = ensemble.error_source
    state = source.volatility_at(source.nobs)
    innovations, outliers = past.innovations(state, rng), past.outliers(state, rng)
    lasting, (steps, paths) = past.lasting(rng), innovations.shape
    mean_square = max(float(np.mean(innovations**2)), 1e-300)
    drawn = rng.choice(len(combination.forecasts), paths, p=combination.interval_weights)
    errors = np.empty((len(combination.centre), paths))
    for j in np.unique(drawn):
        forecast, columns = combination.forecasts[j], np.flatnonzero(drawn == j)
        member = ensemble.members[forecast.member]
        process = member.fitted.process
        own = forecast_errors(process, innovations[:, columns]) + outliers[:, columns]
        squares = np.cumsum(process.response(steps) ** 2)[state.unseen :][ahead.rows]
        own = own[state.unseen :][ahead.rows] / np.sqrt(squares * mean_square)[:, None]
        # The rest of the member's variance is owed to its parameters and to its present state.
        expected = process.sigma2 * squares * member.nobs / forecast.degrees
        passing = np.minimum(expected / np.maximum(forecast.scale**2, 1e-300), 1)
        passing = (passing * (1 - combination.disagreement))[:, None]
        errors[:, columns] = np.sqrt(passing) * own + np.sqrt(1 - passing) * lasting[columns]
    if combination.break_size:  # These paths rank beyond all the others, on the break's side.
        is_break = rng.random(paths) < TUNING.break_probability
        errors += np.sign(combination.break_size) * np.ptp(errors) * is_break
    return combination.at_scores(ranked_scores(errors, rng)[:, :count].T).T, notes
