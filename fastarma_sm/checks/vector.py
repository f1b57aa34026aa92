"""The cross-check of a vector fit against statsmodels' Kalman filter.

Each series is divided by the standard deviation of its innovations, since statsmodels' optimiser
and filter are most accurate at unit scale.
"""

import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.varmax import VARMAX

from ..accepted import Data
from ..arrays import Floats
from ..data.regressors.design import Regressors
from ..fitted.vector.covariance import covariance
from ..fitted.vector.fit import VectorFitted
from ..fitted.vector.predictions import forecast, future_regressors
from ..likelihood.process import NotStationaryError
from ..likelihood.vector.specification import radius
from ..models.arima.states import smoother_bytes
from ..models.varmax.building import conditional_state
from ..notes import silenced
from .report import KALMAN, NEAR_UNIT_ROOT, OPTIMUM_SLACK, CrossCheck, mismatch, report_table


class _ConditionalVARMAX(VARMAX):
    """statsmodels' VARMAX with our conditional start, for the rows after the given ones.

    The caller sets three attributes: ``lags``, the p rows that are taken as given; ``first``, the
    regression's columns at the first modelled row; and ``spec``, our specification.
    """

    lags: Floats | None = None  # A clone has no lags, and only supplies matrices.

    def update(
        self, params: Floats, transformed: bool = True, includes_fixed: bool = False, **rest: bool
    ) -> None:
        """Update the system's matrices, and then the first state, which depends on ``params``."""
        super().update(params, transformed, includes_fixed, **rest)
        if self.lags is not None:
            values = self.handle_params(params, transformed, includes_fixed)
            flat = np.zeros(self.spec.point_size, values.dtype)
            flat[self.spec.positions] = values
            mean, cov = conditional_state(self, self.lags)
            mean[: self.k_endog] += flat[self.spec.places.regression] @ self.first
            self.ssm.initialize_known(mean, cov)


class _KalmanReference:
    """statsmodels' VARMAX on the rescaled series, as a reference for one fit.

    Its parameters are ours times ``factors``, and its log-likelihood is ours less ``offset``. The
    methods take and return values in our units.
    """

    def __init__(self, fitted: VectorFitted) -> None:
        """Build statsmodels' model for the fit's rows after the burn."""
        spec, self.scale = fitted.shifted_spec(fitted.burn), fitted.process.deviation
        table, kind = (
            fitted.table[fitted.burn :],
            _ConditionalVARMAX if spec.conditional else VARMAX,
        )
        self.factors = fitted.process.units.factors(spec)[spec.positions]
        self.factors[-spec.k :] **= 1 + spec.diagonal_cov
        self.offset = -float((~np.isnan(table.y)).sum(axis=0) @ np.log(self.scale))
        fixed = np.flatnonzero(fitted.restrictions.slots < 0)
        # statsmodels cannot both fix part of a polynomial and constrain it.
        whole = [
            np.isin(places, spec.positions[fixed]).mean() in (0, 1) if places.size else True
            for places in (spec.places.ar, spec.places.ma)
        ]
        whole[0] &= not spec.conditional
        self.model = kind(
            table.y / self.scale, table.exog, (spec.p, spec.q), spec.regression.trend,
            "diagonal" if spec.diagonal_cov else "unstructured", False, *whole,
            spec.regression.trend_offset, tolerance=0,
        )  # fmt: skip
        if spec.conditional:
            self.model.lags = fitted.table.y[fitted.burn - spec.p : fitted.burn] / self.scale
            self.model.first = fitted.history.rows[fitted.burn, spec.k :]
            self.model.spec = spec
        self.fixed = {self.model.param_names[j]: (fitted.params * self.factors)[j] for j in fixed}

    def loglike(self, params: Floats) -> float:
        """Return the log-likelihood, or ``-inf`` where the filter cannot start."""
        try:
            return float(self.model.loglike(params * self.factors)) + self.offset
        except np.linalg.LinAlgError:  # statsmodels after 0.15.0 returns -inf itself.
            return -np.inf

    def fit(self) -> Floats:
        """Return the estimates of statsmodels' default optimiser, keeping any fixed parameters."""
        with self.model.fix_params(self.fixed) if self.fixed else nullcontext():
            return MLEModel.fit(self.model, disp=0, return_params=True) / self.factors

    def forecast(self, params: Floats, steps: int, future: Floats | None) -> Floats:
        """Return the forecasts, with shape (steps, k), given the ``future`` regressors."""
        results = self.model.filter(params * self.factors, cov_type="none")
        return results.forecast(steps, exog=future).reshape(steps, -1) * self.scale


def _reference_fit(fitted: VectorFitted, kalman: _KalmanReference) -> VectorFitted:
    """Return our fit with statsmodels' estimates in place of its own, and our ``llf`` at those.

    ValueError is raised, with the reason, if statsmodels cannot estimate the same model.
    """
    if fitted.spec.ma_form == "scalar" and fitted.spec.q:
        raise ValueError("it cannot tie the coefficients of a scalar MA part together")
    other = replace(fitted, params=kalman.fit())
    is_confined = fitted.settings.enforce_invertibility and kalman.fixed
    if is_confined and radius(-other.process.point.ma) > 1:
        raise ValueError("its estimate is not invertible")
    other.llf = float(other.filtered.likelihood_terms().sum())
    return other


def check_vector(
    fitted: VectorFitted, methods: Sequence[str], steps: int, exog: Data | None, max_bytes: float
) -> CrossCheck:
    """Return the cross-check of a vector fit. The other arguments are those of `cross_check`.

    Every method but the Kalman filter is reported as skipped.
    """
    table, spec = fitted.whole_sample("cross_check"), fitted.spec
    if exog is None and table.exog is not None:
        exog = np.tile(table.exog[-1], (steps, 1))
    future = future_regressors(fitted, Regressors.read(exog), steps)[0]
    mean, cov = forecast(fitted, future, fitted.nobs, fitted.nobs + steps)
    deviation, bse = np.sqrt(cov.diagonal(0, 1, 2)), np.sqrt(covariance(fitted).matrix.diagonal())
    skipped = {name: "it is for a single series" for name in methods if name != KALMAN}
    size = smoother_bytes(fitted.nobs, spec.statsmodels_states)
    kalman, began = None, time.perf_counter()
    with silenced():
        # This fit is repeated only to time it.
        VectorFitted.estimate(spec, fitted.settings, replace(fitted.fit_options, options={}), table)
        fits = {"fastar": (fitted, time.perf_counter() - began)}
        forecasts = {"fastar": mean}
        if size > max_bytes:
            skipped[KALMAN] = (
                f"it would take about {size / 1e9:.1f} GB; raise `max_bytes` to run it"
            )
        elif (kalman := _KalmanReference(fitted)).loglike(fitted.params) == -np.inf:
            kalman, skipped[KALMAN] = None, NEAR_UNIT_ROOT
        began = time.perf_counter()
        try:
            if kalman is not None and KALMAN in methods:
                other = _reference_fit(fitted, kalman)
                fits[KALMAN] = other, time.perf_counter() - began
                forecasts[KALMAN] = kalman.forecast(other.params, steps, future)
        except NotStationaryError:
            skipped[f"{KALMAN} fit"] = "its estimate is not stationary"
        except (ValueError, np.linalg.LinAlgError) as error:
            skipped[f"{KALMAN} fit"] = str(error).rstrip(".")
        columns = {
            name: [
                *fit.params, *(fit.params - fitted.params) / bse, fit.llf,
                np.nan if kalman is None else kalman.loglike(fit.params),
                np.max(np.abs(forecasts[name] - mean) / deviation), seconds,
            ]
            for name, (fit, seconds) in fits.items()
        }  # fmt: skip
    report = report_table(columns, spec.param_names)
    problems = mismatch(report["fastar"], 1e-5 + 2e-10 * table.y.size)
    if not fitted.is_carried:  # Parameters from other data need not be these data's best.
        gain = report.loc["llf"].max() - fitted.llf
        problems += [f"{KALMAN} found a better optimum, higher by {gain:.4g}"] * int(
            gain > OPTIMUM_SLACK
        )
        problems = problems or ["the fit did not converge"] * (not fitted.details.converged)
    index = pd.RangeIndex(1, steps + 1, name="step")
    frames = {name: pd.DataFrame(values, index, spec.names) for name, values in forecasts.items()}
    return CrossCheck(report, pd.concat(frames, axis=1), tuple(problems), skipped)
