"""The forecasts and simulations of a vector model.

An argument ``future`` holds the regressors past the sample, as `future_regressors` returns them.
"""

import numpy as np

from ...arrays import Floats, NormalSource
from ...data.regressors.design import Regressors
from ...likelihood.process import covariance_root
from ...notes import Notes
from ..config import ModelConfig
from ..estimation_sample import EstimationSample
from ..predictions import regressors_ahead
from .fit import Past, VectorFitted


def future_regressors(
    fitted: VectorFitted, exog: Regressors | None, steps: int
) -> tuple[Floats | None, Notes]:
    """Return the regressors for the next ``steps``, or None, and the notes to warn of."""
    config = ModelConfig(fitted.spec.regression)
    future, notes = regressors_ahead(config, fitted.axis, fitted.aliased, exog, steps)
    if future is not None and fitted.has_data and fitted.origin is None:
        sample = EstimationSample.of(fitted.table.y, fitted.table.exog)
        notes = *notes, *sample.far_regressors(fitted.design.names, future, fitted.nobs)
    return future, notes


def unobserved_rows(fitted: VectorFitted, future: Floats | None, start: int, stop: int) -> Floats:
    """Return the filter's rows for positions [start, stop), with NaN in place of the series.

    Filtering such rows gives forecasts.
    """
    spec, nobs = fitted.spec, fitted.nobs
    parts = [fitted.history.rows[-nobs:][start:stop]] if start < nobs else []
    if stop > nobs:
        parts.append(spec.rows(np.empty((stop - nobs, spec.k)), future, nobs, False))
    rows = np.vstack(parts)
    rows[:, : spec.k] = np.nan
    return rows


def _past(fitted: VectorFitted, position: int) -> Past:
    """Return the `Past` before ``position``, using the cached one at the end of the sample."""
    return fitted.end if position == fitted.nobs else fitted.past_at(position)


def forecast(
    fitted: VectorFitted, future: Floats | None, origin: int, stop: int
) -> tuple[Floats, Floats]:
    """Return the means and covariances at positions [origin, stop), given the rows before them.

    Their shapes are (steps, k) and (steps, k, k).
    """
    state, last = _past(fitted, origin)
    rows = np.vstack([last, unobserved_rows(fitted, future, origin, stop)])
    return fitted.process.filter(rows, state, True).after(len(last))[:2]


def simulate(
    fitted: VectorFitted, future: Floats | None, first: int, errors: Floats, source: NormalSource
) -> Floats:
    """Return simulated paths from position ``first``, given the rows before it.

    ``errors`` holds the innovations and, like the result, has shape (steps, k, paths). As in
    statsmodels, ``errors[t]`` enters row t + 1, and the first row comes from a state that is drawn
    from ``source``.
    """
    if first < fitted.burn:  # The rows that the likelihood takes as given stay as they are.
        kept = fitted.table.y[first : fitted.burn, :, None][: len(errors)] + 0 * errors[:1]
        if len(kept) == len(errors):
            return kept
        return np.vstack([kept, simulate(fitted, future, fitted.burn, errors[len(kept) :], source)])
    process, (state, last) = fitted.process, _past(fitted, first)
    rows = unobserved_rows(fitted, future, first, first + len(errors))
    # With no earlier rows, filtering one unobserved row gives the stationary state.
    mean, cov = process.filter(last if len(last) else rows[:1], state).state
    scale = np.resize(process.deviation, len(mean))[:, None]
    draws = source.standard_normal((len(mean), errors.shape[2]))
    states = mean[:, None] + scale * covariance_root(cov / scale / scale.T) @ draws
    return process.paths(states, errors, rows[:, fitted.spec.k :] @ process.point.regression.T)


def simulate_from(
    fitted: VectorFitted, future: Floats | None, first: int, errors: Floats, states: Floats
) -> Floats:
    """Return paths as `simulate` does, but from given initial ``states``.

    The states are in statsmodels' form: either one for all the paths, or a column for each.
    """
    process, count, mapping = fitted.process, errors.shape[2], fitted.process.to_state()
    if states.shape not in [(mapping.shape[1], *paths) for paths in ((), (1,), (count,))]:
        raise ValueError(
            f"`initial_state` needs {mapping.shape[1]} rows, and one column or one for each path."
        )
    rows = unobserved_rows(fitted, future, first, first + len(errors))
    regression = rows[:, fitted.spec.k :] @ process.point.regression.T
    regression[0] = 0  # statsmodels' state already includes the first row's regression.
    return process.paths(
        mapping @ states.reshape(len(states), -1) + np.zeros(count), errors, regression
    )
