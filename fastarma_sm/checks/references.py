"""statsmodels' estimators for one series, as references for `cross_check`.

They run on data that are rescaled to unit size, where statsmodels' optimiser and filter are most
accurate. Parameters, likelihoods and forecasts are converted back to the model's scale.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults

from ..accepted import Options
from ..arrays import Floats
from ..likelihood.process import Process
from ..likelihood.samples.gaps import observed_span
from ..likelihood.specification import Specification
from ..models.arima.multiplied import MultipliedOut, has_state_space_form, multiplied_out_orders
from ..models.arima.states import smoother_bytes
from .report import NEAR_UNIT_ROOT


class SkippedError(Exception):
    """A reference estimator cannot fit this model. The message says why."""


class UnitScale:
    """The data of a fit, rescaled for statsmodels' estimators.

    Only statsmodels' code filters these data. Its parameters are (ours - shift) / scale.

    Attributes
    ----------
    endog
        The series less our regression, over our sigma. It is differenced unless ``in_levels``.
    design
        The regression's columns, treated likewise and scaled to unit size, or None.
    in_levels
        Whether statsmodels must do the differencing itself, because of gaps or SARIMAX's intercept.
    level
        The first value, which is subtracted from a series in levels. Otherwise 0.
    skipped
        The number of leading gaps that are dropped.
    fixed
        The positions of the fixed parameters.
    """

    def __init__(self, process: Process, y: Floats, exog: Floats | None, fixed: list[int]) -> None:
        """Rescale the series ``y`` and its regressors by the parameters of ``process``."""
        spec, self.process, self.fixed = process.spec, process, fixed
        self.y, self.exog = y, exog
        # Gaps before the series tell nothing, and statsmodels' diffuse start decays over them.
        self.skipped = observed_span(y)[0] if spec.diff_degree else 0
        self.sigma = np.sqrt(process.sigma2)
        self.has_intercept = spec.intercept and bool(spec.powers)
        self.in_levels = bool(spec.diff_degree) and (
            np.isnan(y[self.skipped :]).any() or self.has_intercept
        )
        first = len(spec.powers) if spec.intercept else 0
        columns = [
            spec.regression_column(j, exog, 0, len(y)) for j in range(first, spec.k_regression)
        ]
        sizes = [np.sqrt(np.mean(spec.difference(column) ** 2)) or 1 for column in columns]
        self.shift, self.scale = np.zeros(len(process.params)), np.ones(len(process.params))
        self.shift[first : spec.k_regression] = process.beta[first:]
        self.scale[: spec.k_regression] = self.sigma / np.array([1] * first + sizes)
        self.scale[-1] = process.sigma2
        z = (y - process.regression(exog, 0, len(y))) / self.sigma
        self.level = z[~np.isnan(z)][0] if self.in_levels else 0
        prepare = (lambda x: x) if self.in_levels else spec.difference
        self.endog = prepare(z[self.skipped :] - self.level)
        self.design = prepare(np.array(columns).T[self.skipped :] / sizes) if columns else None

    @property
    def spec(self) -> Specification:
        """The specification for ``endog``, which has no differences unless that is in levels."""
        spec = self.process.spec if self.in_levels else self.process.spec.undifferenced()
        return spec if spec.periods else replace(spec, period=0)

    def arguments(self) -> Options:
        """Return the orders as keyword arguments for a statsmodels model of these data."""
        return {**multiplied_out_orders(self.spec), "validate_specification": False}

    @contextmanager
    def fixing(self, model: MLEModel) -> Iterator[None]:
        """Fix the same parameters in ``model`` as in our fit, rescaled, within this context."""
        ours = (self.process.params - self.shift) / self.scale
        fixed = {model.param_names[j]: ours[j] for j in self.fixed}
        with model.fix_params(fixed) if fixed else nullcontext():
            yield


class KalmanReference:
    """statsmodels' Kalman filter with an exact diffuse start, as a reference for one fit.

    ``model`` evaluates likelihoods and forecasts, and ``fitter`` estimates. The methods take and
    return parameters on our scale.
    """

    def __init__(self, data: UnitScale, max_bytes: float) -> None:
        """Build the models, or raise `SkippedError` if they are impossible or too large."""
        self.data, spec = data, data.process.spec
        if not has_state_space_form(data.spec):
            raise SkippedError("with gaps, statsmodels can difference at one seasonal period only")
        self.model = self._build(True, True)
        if (size := smoother_bytes(self.model.nobs, self.model.k_states)) > max_bytes:
            raise SkippedError(
                f"statsmodels' fit would take about {size / 1e9:.1f} GB of "
                "memory; raise `max_bytes` to run it"
            )
        # statsmodels cannot both fix part of a polynomial and constrain it.
        positions = np.arange(spec.k_regression, len(data.scale), dtype=float)
        is_fixed = [np.isin(factor, data.fixed) for factor in spec.factors(positions)]
        whole = [factor.all() or not factor.any() for factor in is_fixed]
        self.fitter = self._build(all(whole[::2]), all(whole[1::2]))
        # The reference likelihood must be exact, so the filter may not switch to a steady state.
        self.model.ssm.tolerance = 0

    def _build(self, stationary: bool, invertible: bool) -> MLEModel:
        """Return a statsmodels model of the data that enforces the given constraints."""
        data, spec = self.data, self.data.process.spec
        model = MultipliedOut(
            data.endog,
            data.design,
            trend=spec.trend if data.has_intercept else None,
            trend_offset=spec.trend_offset + data.skipped,
            use_exact_diffuse=True,
            enforce_stationarity=stationary,
            enforce_invertibility=invertible,
            **data.arguments(),
        )
        model.factorise(data.spec)
        return model

    def fit(self) -> Floats:
        """Return the estimates of statsmodels' default optimiser."""
        with self.data.fixing(self.fitter):
            # SARIMAX.fit is bypassed, since `register` may have made our method its default.
            params = MLEModel.fit(self.fitter, disp=0, maxiter=200, return_params=True)
        return params * self.data.scale + self.data.shift

    def _filter(self, params: Floats) -> MLEResults:
        """Return the filter's results at ``params``, or raise `SkippedError` if it cannot start."""
        try:
            return self.model.filter((params - self.data.shift) / self.data.scale, cov_type="none")
        except np.linalg.LinAlgError as error:
            raise SkippedError(NEAR_UNIT_ROOT) from error

    def loglike(self, params: Floats) -> float:
        """Return the filter's log-likelihood at ``params``, on the model's scale.

        Like ours, it leaves out the observations that only start the differencing.
        """
        filtered = self._filter(params)
        used = ~np.isnan(self.data.endog)
        if filtered.nobs_diffuse:
            used &= filtered.forecasts_error_diffuse_cov[0, 0] < 1e-10
        return float(filtered.llf_obs[used].sum() - used.sum() * np.log(self.data.sigma))

    def forecast(self, params: Floats, steps: int, exog: Floats | None) -> Floats:
        """Return the filter's forecasts on the model's scale, given the future ``exog``."""
        data, n = self.data, len(self.data.y)
        process = Process(data.process.spec, params)
        no_regression = None if data.design is None else np.zeros((steps, data.design.shape[1]))
        filtered = self._filter(params)
        noise = filtered.forecast(steps, exog=no_regression)
        noise = data.sigma * (noise + data.level)
        if process.spec.diff_degree and not data.in_levels:
            noise = process.integrate(data.y - process.regression(data.exog, 0, n), noise)
        return noise + process.regression(exog, n, n + steps)


def hannan_rissanen(data: UnitScale) -> Floats:
    """Return statsmodels' Hannan-Rissanen estimates, on our scale.

    `SkippedError` is raised for gaps, seasonal terms and SARIMAX's intercept.
    """
    if np.isnan(data.endog).any():
        raise SkippedError("it cannot handle missing values")
    if data.process.spec.is_seasonal:
        raise SkippedError("it cannot fit seasonal terms")
    if data.has_intercept:
        raise SkippedError("it has no intercept in SARIMAX's sense")
    model = ARIMA(
        data.endog,
        data.design,
        trend="n",
        enforce_stationarity=False,
        enforce_invertibility=False,
        **data.arguments(),
    )
    with data.fixing(model):
        params = model.fit(method="hannan_rissanen", return_params=True)
    return params * data.scale + data.shift
