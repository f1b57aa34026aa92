"""The state as statsmodels lays it out: the integrated levels, then the ARMA part.

Our own filter has another state (see `State`). This one is only needed where a user passes or
reads one, and for the first predictions of a differenced series.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.signal import lfilter

from ..arrays import Floats
from ..likelihood.process import Process, State, multiplied
from ..likelihood.samples.gaps import observed_span
from ..likelihood.specification import Specification

STARTUP_VARIANCE = 1e6  # statsmodels', for each integrated state


def _integration(spec: Specification) -> tuple[Floats, Floats, Floats]:
    """The levels' design and transition, and which of them take up the ARMA part."""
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
    """Row t is Z T^t: how observation t depends on the first state."""
    out = np.empty((rows, len(design)))
    for row in out:
        row[:], design = design, design @ transition
    return out


def system(process: Process, hamilton: bool) -> tuple[Floats, Floats, Floats]:
    """The design, the transition and the selection."""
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
    """Of the observations [start, stop) and of their states, a column each."""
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
    """How the next observations, as many as there are states, depend on the state."""
    design, transition, _ = system(process, hamilton)
    return _observability(design, transition, len(design))


def level_loadings(process: Process, rows: int) -> Floats:
    """How each of the first observations depends on the integrated states."""
    diff_degree, delta = process.spec.diff_degree, process.differencing
    first = _observability(*_integration(process.spec)[:2], diff_degree)
    if rows <= diff_degree:
        return first[:rows]
    forcing = np.zeros(
        (rows, diff_degree)
    )  # every column continues as a solution of delta(B) h = 0
    forcing[:diff_degree] = multiplied(delta, first)
    return lfilter([1.0], delta, forcing, axis=0)


def startup_predictions(process: Process, z: Floats, unknown: np.ndarray) -> tuple[Floats, Floats]:
    """Means and variances for ``z``, whose positions ``unknown`` have no proper prediction.

    The likelihood conditions on those. Code written for statsmodels expects numbers there all the
    same, and gets its own: the limit, as their variance grows, of starting the levels at zero.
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
    """What their state says of the next observations and ours does not.

    Ours leaves out the intercept that enters the next one. Hamilton's holds the mean outside.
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


def to_their_form(process: Process, state: State, hamilton: bool) -> tuple[Floats, Floats]:
    """The mean and covariance of the first state with the same past levels and forecasts."""
    loadings, diff_degree = state_loadings(process, hamilton), process.spec.diff_degree
    size = len(loadings)
    paths = lfilter([1.0], process.integrated_ar, np.eye(size, process.state_size), axis=0)
    path = paths @ state.mean + _intercept_share(process, 0, size, hamilton)
    # Columns: how the state depends on each of the last levels, then on the ARMA states.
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


def from_their_form(process: Process, states: Floats, position: int, hamilton: bool) -> Floats:
    """Known states, a column each, as `Process.paths` takes them."""
    loadings = state_loadings(process, hamilton)
    if len(states) != len(loadings):
        raise ValueError(f"`initial_state` needs a value for each of the {len(loadings)} states.")
    share = _intercept_share(process, position, len(loadings), hamilton)
    return multiplied(process.integrated_ar, loadings @ states - share[:, None])
