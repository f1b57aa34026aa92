"""A vector model's forecasts and simulations."""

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
    config = ModelConfig(fitted.spec.regression)
    future, notes = regressors_ahead(config, fitted.axis, fitted.aliased, exog, steps)
    if future is not None and fitted.has_data and fitted.origin is None:
        sample = EstimationSample.of(fitted.table.y, fitted.table.exog)
        notes = *notes, *sample.far_regressors(fitted.design.names, future, fitted.nobs)
    return future, notes


def unobserved_rows(fitted: VectorFitted, future: Floats | None, start: int, stop: int) -> Floats:
    """For positions [start, stop), with gaps for the series."""
    spec, nobs = fitted.spec, fitted.nobs
    parts = [fitted.history.rows[-nobs:][start:stop]] if start < nobs else []
    if stop > nobs:
        parts.append(spec.rows(np.empty((stop - nobs, spec.k)), future, nobs, False))
    rows = np.vstack(parts)
    rows[:, : spec.k] = np.nan
    return rows


def _past(fitted: VectorFitted, position: int) -> Past:
    return fitted.end if position == fitted.nobs else fitted.past_at(position)


def forecast(
    fitted: VectorFitted, future: Floats | None, origin: int, stop: int
) -> tuple[Floats, Floats]:
    """Means and covariances for positions [origin, stop), given the rows before them."""
    state, last = _past(fitted, origin)
    rows = np.vstack([last, unobserved_rows(fitted, future, origin, stop)])
    return fitted.process.filter(rows, state, True).after(len(last))[:2]


def simulate(
    fitted: VectorFitted, future: Floats | None, first: int, errors: Floats, source: NormalSource
) -> Floats:
    """Paths from position ``first``, along the last axis; ``errors[t]`` enters row t + 1."""
    if first < fitted.burn:  # those rows stay as they are
        kept = fitted.table.y[first : fitted.burn, :, None][: len(errors)] + 0 * errors[:1]
        if len(kept) == len(errors):
            return kept
        return np.vstack([kept, simulate(fitted, future, fitted.burn, errors[len(kept) :], source)])
    process, (state, last) = fitted.process, _past(fitted, first)
    rows = unobserved_rows(fitted, future, first, first + len(errors))
    # A row that is not seen leaves the stationary state as it is.
    mean, cov = process.filter(last if len(last) else rows[:1], state).state
    scale = np.resize(process.deviation, len(mean))[:, None]
    draws = source.standard_normal((len(mean), errors.shape[2]))
    states = mean[:, None] + scale * covariance_root(cov / scale / scale.T) @ draws
    return process.paths(states, errors, rows[:, fitted.spec.k :] @ process.point.regression.T)


def simulate_from(
    fitted: VectorFitted, future: Floats | None, first: int, errors: Floats, states: Floats
) -> Floats:
    """As `simulate`, from one state in statsmodels' form or from a column for each path."""
    process, count, mapping = fitted.process, errors.shape[2], fitted.process.to_state()
    if states.shape not in [(mapping.shape[1], *paths) for paths in ((), (1,), (count,))]:
        raise ValueError(
            f"`initial_state` needs {mapping.shape[1]} rows, and one column or one for each path."
        )
    rows = unobserved_rows(fitted, future, first, first + len(errors))
    regression = rows[:, fitted.spec.k :] @ process.point.regression.T
    regression[0] = 0  # their state has it already
    return process.paths(
        mapping @ states.reshape(len(states), -1) + np.zeros(count), errors, regression
    )
