"""The states and filter output of an ARIMA fit, from statsmodels' own smoother.

They take a matrix for each observation, so nothing else in the package depends on them. The
smoother is initialised so that it agrees with the exact likelihood, whatever the data's units and
level.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_filter import (
    MEMORY_CONSERVE,
    MEMORY_NO_PREDICTED_MEAN,
    KalmanFilter,
)
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ...accepted import Cleaned
from ...arrays import Floats
from ...fitted.fit import Fitted
from ...fitted.statespace import intercepts, level_loadings, system, to_statsmodels_state
from ...notes import WarningKind, warn
from ..internals import smoother_results
from ..results.lazy import STATE_KINDS
from .building import Builder
from .multiplied import NO_STATE_SPACE_FORM, ProductARIMA, has_state_space_form

# The initial variance of the differencing states, in units of sigma2. It is large enough to be
# diffuse, and small enough to leave half the digits of a double.
DIFFUSE_VARIANCE = 1e8
# Below this sigma2 the smoother runs at a variance of 1, because not far below it statsmodels'
# filter takes a variance for zero.
SMALLEST_VARIANCE = 1e-6
# The most memory that the smoother may take, and the ratio of the largest one-step variance to the
# smallest above which it gets a warning of lost precision. Both were set by judgement.
MAX_SMOOTHER_BYTES, MAX_VARIANCE_RATIO = 8e9, 1e5

# The smoother's arrays are listed under the power of sigma2 to which they are proportional.
_POWERS = {
    1: "state_cov initial_state_cov filtered_state_cov predicted_state_cov forecasts_error_cov "
    "smoothed_state_cov smoothed_state_autocov smoothed_state_disturbance_cov",
    -1: "scaled_smoothed_estimator scaled_smoothed_estimator_cov smoothing_error",
    -0.5: "standardized_forecasts_error",
}


def smoother_bytes(nobs: int, states: int) -> float:
    """Return about how many bytes statsmodels' smoother needs for a state of length ``states``.

    The smoother and its results keep about a dozen state covariance matrices for each observation.
    """
    return 12 * 8.0 * nobs * states**2


def refuse_large_smoother(nobs: int, states: int) -> None:
    """Raise MemoryError if statsmodels' smoother would need more than `MAX_SMOOTHER_BYTES`."""
    if (size := smoother_bytes(nobs, states)) > MAX_SMOOTHER_BYTES:
        raise MemoryError(
            f"States for this model would take about {size / 1e9:.0f} GB. Use apply() on a "
            "shorter stretch of the series; forecasts do not need states."
        )


def warn_of_lost_digits(variance: Floats) -> None:
    """Warn if the one-step variances range so widely that statsmodels' smoother loses precision.

    The smoother subtracts terms of the order of the largest variance squared, to leave one of the
    order of the smallest. ``variance`` has a row for each time, and may have a column for each
    series.
    """
    seen = np.where(np.isfinite(variance), variance, np.nan).reshape(len(variance), -1)
    if (np.fmax.reduce(seen) > MAX_VARIANCE_RATIO * np.fmin.reduce(seen)).any():
        warn(
            WarningKind.LOST_PRECISION,
            "Over a gap this model's variance grows so large that statsmodels' smoother loses its "
            "precision, and its covariances there may be wrong. Forecasts do not depend on it.",
        )


@contextmanager
def filter_failure_explained() -> Iterator[None]:
    """Add the cause and the remedy to a ``LinAlgError`` from statsmodels' filter.

    Our likelihood holds nearer to a unit root than statsmodels' stationary covariance does.
    Releases after 0.15.0 raise where that covariance has lost its precision.
    """
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise np.linalg.LinAlgError(
            f"statsmodels' Kalman filter fails at these estimates ({str(error).rstrip('.')}), as "
            "it does when an AR root is very near the unit circle. Forecasts do not need states; "
            "to have them, difference the series."
        ) from error


def statespace_model(fitted: Fitted) -> SARIMAX:
    """Return a plain statsmodels model of the fit's data, with the estimates as its parameters."""
    settings = replace(fitted.config.settings, enforce_stationarity=True, use_exact_diffuse=False)
    builder = Builder(ProductARIMA if fitted.config.spec.further else ARIMA)
    model = builder.build(replace(fitted.config, settings=settings), fitted.table)
    model.update(fitted.shown_params)
    return model


def _initialization(fitted: Fitted, states: int, unit: float) -> Initialization:
    """Return the initial state with which statsmodels' filter reproduces the exact likelihood.

    ``states`` is the state's length, and ``unit`` is the innovations' variance in that filter.
    Results from ``extend`` start from their known state. Otherwise the ARMA states are stationary,
    and those of the differencing are approximately diffuse.
    """
    (y, exog), process, start = fitted.observations, fitted.process, Initialization(states)
    if fitted.origin is not None:
        hamilton = fitted.config.settings.hamilton_representation
        mean, cov = to_statsmodels_state(process, fitted.origin, hamilton)
        start.set(None, "known", constant=mean, stationary_cov=unit * cov)
        return start
    if diff_degree := process.spec.diff_degree:
        # The levels are centred on the first observations, so that a large finite variance is as
        # good as an infinite one.
        stop = fitted.startup
        z = y[:stop] - process.regression(None if exog is None else exog[:stop], 0, stop)
        seen, cov = ~np.isnan(z), DIFFUSE_VARIANCE * unit * np.eye(diff_degree)
        levels = np.linalg.lstsq(level_loadings(process, stop)[seen], z[seen], rcond=None)[0]
        start.set((0, diff_degree), "known", constant=levels, stationary_cov=cov)
    start.set((diff_degree, states), "stationary")
    return start


@filter_failure_explained()
def _predicted_states(fitted: Fitted) -> Floats:
    """Return the predicted state means, with a row for each time and one for the next.

    This runs only statsmodels' filter, without its model, its smoother or a matrix for each
    observation.
    """
    (y, exog), hamilton = fitted.observations, fitted.config.settings.hamilton_representation
    design, transition, selection = system(fitted.process, hamilton)
    kalman = KalmanFilter(1, len(design), 1, tolerance=0)
    kalman.bind(y.copy())
    kalman.design, kalman.transition, kalman.selection = design, transition, selection[:, None]
    kalman.obs_intercept, kalman.state_intercept = intercepts(
        fitted.process, exog, 0, len(y), hamilton
    )
    kalman.state_cov = np.ones((1, 1))  # The means do not depend on this variance.
    kalman.initialize(_initialization(fitted, len(design), 1))
    kalman.set_conserve_memory(MEMORY_CONSERVE & ~MEMORY_NO_PREDICTED_MEAN)
    return kalman.filter().predicted_state.T


class States(SimpleNamespace):
    """The ``states`` of results, each computed on first use.

    Tools that sample from a model read only ``predicted``, so for unlabelled data that member
    avoids the smoother. ``smoothed`` is a function that returns the results of statsmodels'
    smoother.
    """

    __slots__ = ("_fitted", "_smoothed")

    def __init__(self, fitted: Fitted, smoothed: Callable[[], MLEResults]) -> None:
        self._fitted, self._smoothed = fitted, smoothed

    def __getattr__(self, name: str) -> Cleaned:
        """Compute and return one kind of state or state covariance."""
        if name.startswith("_"):
            raise AttributeError(name)
        if name == "predicted" and not self._fitted.table.is_pandas:
            self.predicted = _predicted_states(self._fitted)
            return self.predicted
        return getattr(self._smoothed().states, name)

    def __dir__(self) -> list[str]:
        return list(STATE_KINDS)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the states as a plain namespace, with all its members computed."""
        return SimpleNamespace, (), {name: getattr(self, name) for name in STATE_KINDS}


@filter_failure_explained()
def smooth(fitted: Fitted) -> MLEResults:
    """Run statsmodels' smoother at the fit's estimates, and return statsmodels' results.

    This raises ValueError if statsmodels has no state space form for the model, and MemoryError if
    the output would be too large.
    """
    process = fitted.process
    if not has_state_space_form(process.spec):
        raise ValueError(NO_STATE_SPACE_FORM)
    states = process.spec.statsmodels_states
    refuse_large_smoother(fitted.nobs, states)
    if np.isnan(fitted.observations[0]).any():
        warn_of_lost_digits(fitted.filtered.variance)
    model, sigma2 = statespace_model(fitted), process.sigma2
    params = fitted.shown_params
    is_tiny = sigma2 < SMALLEST_VARIANCE and not fitted.is_concentrated
    unit = 1.0 if is_tiny or fitted.is_concentrated else sigma2
    model.ssm.tolerance = 0  # statsmodels' test for a steady state depends on the units.
    model.loglikelihood_burn = fitted.burn
    model.ssm.initialization = _initialization(fitted, states, unit)
    if not is_tiny:
        return smoother_results(model, params, model.ssm.smooth())
    # Means do not depend on the scale, so run at a variance of 1 and rescale the rest.
    model.update(np.append(params[:-1], 1))
    output = model.ssm.smooth()
    # Beside a root on the unit circle, statsmodels' filter may round a variance to zero.
    errors, variances = output.forecasts_error[0], output.forecasts_error_cov[0, 0]
    squares = np.nan_to_num(errors**2 / np.where(variances > 0, variances, np.inf))
    change = np.log(sigma2) + squares * (1 / sigma2 - 1)
    output.llf_obs = output.llf_obs - 0.5 * change * ~np.isnan(fitted.observations[0])
    output.llf = output.llf_obs[fitted.burn :].sum()
    for power, names in _POWERS.items():
        for name in names.split():
            getattr(output, name)[...] *= sigma2**power
    model.update(params)
    return smoother_results(model, params, output)
