"""statsmodels' state space form of a model, and conversions between its state and ours.

In that form y_t = d_t + Z a_t and a_{t+1} = c_t + T a_t + R e_t, where Z is the design, T the
transition and R the selection. The state holds the integrated levels and then the ARMA part, which
is in Hamilton's representation if the argument ``hamilton`` is true, and otherwise in Harvey's.

Our own filter has another state (see `State`). This one is needed only where a user passes or reads
a state, and for the first predictions of a differenced series.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.signal import lfilter

from ..arrays import Floats
from ..likelihood.process import Process, State, multiplied
from ..likelihood.samples.gaps import observed_span
from ..likelihood.specification import Specification

# This is the variance that statsmodels' approximate diffuse start gives each integrated state.
STARTUP_VARIANCE = 1e6


def _integration(spec: Specification) -> tuple[Floats, Floats, Floats]:
    """Return the design and the transition of the integrated states, and their inflow.

    The inflow is 1 for each integrated state to which the ARMA part is added, and 0 for the rest.
    """
    d = first = spec.diff
    design, inflow = np.zeros((2, spec.diff_degree))
    transition = np.zeros((spec.diff_degree, spec.diff_degree))
    design[:d] = inflow[:d] = 1
    for period in spec.differences[d:]:
        last = first + period - 1
        design[last] = inflow[first] = 1
        transition[first : last + 1, first : last + 1] = np.roll(np.eye(period), 1, axis=0)
        transition[d:first, last] = inflow[d:first]
        first += period
    transition[:d] = design
    transition[:d, :d] = np.triu(np.ones((d, d)))
    return design, transition, inflow


def _observability(design: Floats, transition: Floats, rows: int) -> Floats:
    """Return the matrix whose row t is Z T^t, the loading of observation t on the first state."""
    out = np.empty((rows, len(design)))
    for row in out:
        row[:], design = design, design @ transition
    return out


def system(process: Process, hamilton: bool) -> tuple[Floats, Floats, Floats]:
    """Return the design vector Z, the transition matrix T and the selection vector R."""
    diff_degree, size = process.spec.diff_degree, process.spec.statsmodels_states
    (design, selection), transition = np.zeros((2, size)), np.zeros((size, size))
    (
        design[:diff_degree],
        transition[:diff_degree, :diff_degree],
        transition[:diff_degree, diff_degree],
    ) = _integration(process.spec)
    companion = np.eye(size - diff_degree, k=1)
    companion[: len(process.ar) - 1, 0] = -process.ar[1:]
    transition[diff_degree:, diff_degree:] = companion.T if hamilton else companion
    design[diff_degree] = selection[diff_degree] = 1
    (design if hamilton else selection)[diff_degree : diff_degree + len(process.ma)] = process.ma
    return design, transition, selection


def intercepts(
    process: Process, exog: Floats | None, start: int, stop: int, hamilton: bool
) -> tuple[Floats, Floats]:
    """Return the intercepts d_t of the observations and c_t of the states, for t in [start, stop).

    Both arrays have a column for each time. ``exog`` holds the regressors at those times.
    """
    spec = process.spec
    observation = process.regression(exog, start, stop) + np.zeros((1, stop - start))
    state = np.zeros((spec.statsmodels_states, stop - start))
    for weight, power in zip(process.beta, spec.powers if spec.intercept else (), strict=False):
        if hamilton:
            observation += weight / process.ar.sum()
        else:
            state[spec.diff_degree] += weight * spec.trend_column(power, start, stop)
    return observation, state


def state_loadings(process: Process, hamilton: bool) -> Floats:
    """Return the square matrix of the next observations' loadings on the state, a row each."""
    design, transition, _ = system(process, hamilton)
    return _observability(design, transition, len(design))


def level_loadings(process: Process, rows: int) -> Floats:
    """Return the loadings of the first ``rows`` observations on the integrated states."""
    diff_degree, delta = process.spec.diff_degree, process.differencing
    first = _observability(*_integration(process.spec)[:2], diff_degree)
    if rows <= diff_degree:
        return first[:rows]
    # Every column h continues as a solution of delta(B) h = 0.
    forcing = np.zeros((rows, diff_degree))
    forcing[:diff_degree] = multiplied(delta, first)
    return lfilter([1.0], delta, forcing, axis=0)


def startup_predictions(process: Process, z: Floats, unknown: np.ndarray) -> tuple[Floats, Floats]:
    """Return means and variances for the predictions of ``z`` during the start-up.

    ``z`` is the series less its regression, and ``unknown`` lists the positions whose predictions
    have infinite variance. The arrays are as long as ``z``, but hold only at those positions.

    The likelihood conditions on those observations, but code written for statsmodels expects
    numbers there. So these imitate its start, with the integrated states at zero: the means are the
    limit as the states' variance grows, and the variances are proportional to `STARTUP_VARIANCE`.
    """
    first = observed_span(z)[0]
    anchors = unknown[~np.isnan(z[unknown])]
    loadings = level_loadings(process, len(z) - first)
    basis, triangle = np.linalg.qr(loadings[anchors - first].T)
    weights = np.zeros((len(z), len(anchors)))
    weights[first:] = loadings @ basis
    weights[:first] = weights[first]
    seen = anchors < np.arange(len(z))[:, None]
    mean = (weights * seen) @ solve_triangular(triangle, z[anchors], trans="T")
    return mean, STARTUP_VARIANCE * (weights**2 * ~seen).sum(axis=1)


def _intercept_share(process: Process, position: int, size: int, hamilton: bool) -> Floats:
    """Return the part of the next ``size`` observations that only statsmodels' state accounts for.

    That part is due to SARIMAX's intercept. Our state at ``position`` leaves out the intercept that
    enters the next observation, and Hamilton's representation holds the mean outside the state.
    """
    spec = process.spec
    if not (spec.intercept and spec.powers):
        return np.zeros(size)
    response = lfilter([1.0], process.integrated_ar, np.eye(1, size)[0])
    constant = sum(
        weight * spec.trend_column(power, position - 1, position)[0]
        for weight, power in zip(process.beta, spec.powers, strict=False)
    )
    return constant * (np.cumsum(response) - 1 / process.ar.sum() if hamilton else response)


def to_statsmodels_state(process: Process, state: State, hamilton: bool) -> tuple[Floats, Floats]:
    """Return the mean and covariance of statsmodels' state that corresponds to our ``state``.

    The state is that before the first row. Both forms imply the same past levels and the same
    forecasts. The covariance is in units of sigma2, as ours is.
    """
    loadings, diff_degree = state_loadings(process, hamilton), process.spec.diff_degree
    size = len(loadings)
    paths = lfilter([1.0], process.integrated_ar, np.eye(size, process.state_size), axis=0)
    path = paths @ state.mean + _intercept_share(process, 0, size, hamilton)
    # The columns say how the state depends on each of the last levels, then on the ARMA states.
    basis = np.eye(size)
    for j, level in enumerate(np.eye(diff_degree)):
        carried = paths[:diff_degree] @ process.state_from_levels(level)
        basis[:diff_degree, j] = np.linalg.solve(loadings[:diff_degree, :diff_degree], carried)
    known = np.zeros(size)
    known[:diff_degree] = np.nan_to_num(state.recent)
    free = np.concatenate([np.isnan(state.recent), np.ones(size - diff_degree, bool)])
    solver = basis[:, free] @ np.linalg.pinv(loadings @ basis[:, free])
    mean = basis @ known + solver @ (path - loadings @ basis @ known)
    return mean, solver @ paths @ state.cov @ (solver @ paths).T


def from_statsmodels_state(
    process: Process, states: Floats, position: int, hamilton: bool
) -> Floats:
    """Return statsmodels' known ``states`` at ``position`` in the form that `Process.paths` takes.

    The argument and the result have a column for each state.
    """
    loadings = state_loadings(process, hamilton)
    if len(states) != len(loadings):
        raise ValueError(f"`initial_state` needs a value for each of the {len(loadings)} states.")
    share = _intercept_share(process, position, len(loadings), hamilton)
    return multiplied(process.integrated_ar, loadings @ states - share[:, None])
