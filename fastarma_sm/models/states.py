"""States and filter output, from statsmodels' own smoother, on first use.

They take a matrix per observation, so nothing else depends on them. The smoother is started so
that it agrees with the exact likelihood whatever the data's units and level.
"""

from __future__ import annotations

from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.initialization import Initialization

from ..arrays import Floats
from ..likelihood.process import State
from .inference import InferenceResults
from .startup import level_loadings, observability

# In units of sigma2: large enough to be diffuse, small enough to leave half the digits.
DIFFUSE_VARIANCE = 1e8
SMALLEST_VARIANCE = 1e-9  # statsmodels' filter takes smaller variances for zero
MAX_SMOOTHER_BYTES = 8e9

SMOOTHER_ARRAYS = (
    "filtered_state filtered_state_cov predicted_state predicted_state_cov "
    "forecasts_error_diffuse_cov predicted_diffuse_state_cov scaled_smoothed_estimator "
    "scaled_smoothed_estimator_cov smoothing_error smoothed_state smoothed_state_cov "
    "smoothed_state_autocov smoothed_measurement_disturbance smoothed_state_disturbance "
    "smoothed_measurement_disturbance_cov smoothed_state_disturbance_cov "
    "filter_results smoother_results"
)


def smoother_bytes(model: Any) -> float:
    """The smoother and its results keep about a dozen state covariances per observation."""
    return 12 * 8.0 * model.nobs * model.k_states**2


class StateResults(InferenceResults):
    def _statespace_model(self) -> Any:
        """A plain statsmodels model of the same data, at our parameters."""
        overrides = {"enforce_stationarity": True}
        if self._process.spec.intercept:
            overrides["use_exact_diffuse"] = False
        model = self._fit.blueprint.build(self._require_table(), ARIMA, **overrides)
        model.update(self.params)
        return model

    @cached_property
    def _smoothed(self) -> Any:
        if smoother_bytes(self.model) > MAX_SMOOTHER_BYTES:
            raise MemoryError(
                f"States for this model would take about {smoother_bytes(self.model) / 1e9:.0f} GB."
                " Use apply() on a shorter stretch of the series; forecasts do not need states."
            )
        unit = 1.0 if self._concentrated else self._process.sigma2
        if unit < SMALLEST_VARIANCE and self._fit.details.route != "deterministic":
            raise ValueError(
                f"statsmodels' smoother cannot resolve a variance of {unit:.0e}. For states, "
                "rescale the series or fit with concentrate_scale=True."
            )
        model = self._statespace_model()
        model.ssm.tolerance = 0  # its test for a steady state depends on the units
        model.loglikelihood_burn = self.loglikelihood_burn
        if self._fit.origin is not None:
            mean, cov = self._translated(model, self._fit.origin)
            model.ssm.initialize_known(mean, unit * cov)
        elif self._process.spec.lost:
            model.ssm.initialization = self._diffuse_start(model, unit)
        return model.smooth(self.params, cov_type="none")

    def _diffuse_start(self, model: Any, unit: float) -> Initialization:
        """Centred on the first observations, so that a finite variance is as good as infinite."""
        (y, exog), process, stop = self._observations, self._process, self._startup
        z = y[:stop] - process.regression(None if exog is None else exog[:stop], 0, stop)
        seen, lost = ~np.isnan(z), process.spec.lost
        levels = np.linalg.lstsq(level_loadings(model, process, stop)[seen], z[seen], rcond=None)[0]
        start = Initialization(model.k_states)
        start.set(
            (0, lost),
            "known",
            constant=levels,
            stationary_cov=DIFFUSE_VARIANCE * unit * np.eye(lost),
        )
        start.set((lost, model.k_states), "stationary")
        return start

    def _translated(self, model: Any, state: State) -> tuple[Floats, Floats]:
        """The state in statsmodels' form: the one with the same past levels and forecasts."""
        process, size, lost = self._process, model.k_states, self._process.spec.lost
        transition = model["transition"]
        loadings = observability(np.ravel(model["design"]), transition, size)
        paths = lfilter([1.0], process.integrated_ar, np.eye(size, process.state_size), axis=0)
        path = paths @ state.mean
        if process.spec.intercept and process.spec.powers:
            # Ours leaves out the intercept that enters the next observation; theirs includes it.
            constant = sum(
                weight * process.spec.trend_column(power, -1, 0)[0]
                for weight, power in zip(process.beta, process.spec.powers, strict=False)
            )
            if model.hamilton_representation:  # which holds the mean outside the state
                path += constant * (np.cumsum(paths[:, 0]) - 1 / process.ar.sum())
            else:
                path += constant * paths[:, 0]
        # Columns: how the state depends on each of the last levels, then on the ARMA states.
        basis = np.eye(size)
        for j, level in enumerate(np.eye(lost)):
            carried = paths[:lost] @ process.state_from_levels(level)
            basis[:lost, j] = np.linalg.solve(loadings[:lost, :lost], carried)
        known = np.zeros(size)
        known[:lost] = np.nan_to_num(state.recent)
        free = np.concatenate([np.isnan(state.recent), np.ones(size - lost, bool)])
        solver = basis[:, free] @ np.linalg.pinv(loadings @ basis[:, free])
        mean = basis @ known + solver @ (path - loadings @ basis @ known)
        return mean, solver @ paths @ state.cov @ (solver @ paths).T

    @property
    def _has_states(self) -> bool:
        return self._table is not None and not self._fit.low_memory

    @property
    def states(self) -> Any:
        """The predicted, filtered and smoothed states and their covariances."""
        if self._has_states:
            return self._smoothed.states
        kinds = ("predicted", "filtered", "smoothed")
        return SimpleNamespace(**{kind + end: None for kind in kinds for end in ("", "_cov")})


def _from_smoother(name: str) -> property:
    def getter(self: StateResults) -> Any:
        if name in self.__dict__:
            return self.__dict__[name]
        return getattr(self._smoothed, name) if self._has_states else None

    return property(getter, doc=f"statsmodels' ``{name}``, from its smoother on first use.")


for _name in SMOOTHER_ARRAYS.split():
    setattr(StateResults, _name, _from_smoother(_name))
