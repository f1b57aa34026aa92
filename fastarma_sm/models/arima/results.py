"""statsmodels' ARIMA and SARIMAX results as one thin class over a `Fitted`."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property, partial
from types import SimpleNamespace
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.tools.tools import Bunch
from statsmodels.tsa.arima import model as statsmodels_arima
from statsmodels.tsa.statespace import sarimax
from statsmodels.tsa.statespace.mlemodel import PredictionResultsWrapper

from ...arrays import Floats
from ...data.arguments import one_of, whole_number
from ...estimators import ESTIMATORS
from ...estimators.problem import FitDetails
from ...fitted import residuals, updating
from ...fitted.bootstrap import Bootstrap, Seed, bootstrap
from ...fitted.covariance import covariance, covariance_of
from ...fitted.fit import Fitted, Remains
from ...fitted.predictions import MAX_STEPS, impulse_response
from ...notes import issue
from .. import internals, outputs
from ..wrapping import Labels, Wrapper, read_only, refuse_new_params, save
from . import predicting, summary
from .arguments import Request, changed
from .building import Builder, is_built
from .predicting import Prediction
from .states import KINDS, SMOOTHER_ARRAYS, States, smooth

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPECIFICATION_FIELDS = (
    "seasonal_periods measurement_error time_varying_regression simple_differencing "
    "enforce_stationarity enforce_invertibility hamilton_representation concentrate_scale "
    "trend_offset order seasonal_order k_diff k_seasonal_diff k_ar k_ma k_seasonal_ar "
    "k_seasonal_ma k_ar_params k_ma_params trend k_trend k_exog mle_regression state_regression"
)
_PER_OBSERVATION = (
    "_smoothed forecasts forecasts_error forecasts_error_cov standardized_forecasts_error llf_obs "
    "resid fittedvalues"
)


def _of_model(name: str) -> property:
    return property(lambda self: getattr(self.model, name))


def _polynomial(factor: int) -> property:
    return property(lambda self: self.fitted.process.polynomial(factor))


def _covariance(kind: str) -> cached_property[Floats]:
    return cached_property(lambda self: covariance_of(self.fitted, kind).matrix)


def _by_observation(compute: Callable[[Fitted], Floats]) -> cached_property[Floats | None]:
    return cached_property(lambda self: compute(self.fitted) if self.fitted.has_data else None)


class FastSARIMAXResults(sarimax.SARIMAXResults):
    """statsmodels' results, computed on demand and without its smoother."""

    nobs_diffuse = k_diffuse_states = 0
    df_resid = np.inf
    normalized_cov_params = None

    def __init__(self, fitted: Fitted, builder: Builder, model: Any = None) -> None:
        """statsmodels' constructor wants smoother output, so this sets the same fields itself."""
        self.fitted, self.builder = fitted, builder
        if model is not None:
            self.model = model
        spec, names = fitted.blueprint.spec, builder.names(fitted)
        self._estimates = read_only(fitted.shown_params)
        is_fixed = {*fitted.recipe.fixed, *fitted.left_out}.__contains__
        fixed = {names[j]: fitted.params[j] for j, n in enumerate(spec.param_names) if is_fixed(n)}
        self.nobs: int = fitted.nobs
        self.fit_details: FitDetails = fitted.details
        self.cov_type, self.fixed_params = fitted.recipe.cov_type, list(fixed)
        self.param_names = [f"{name} (fixed)" if name in fixed else name for name in names]
        self.df_model = len(fitted.free) + fitted.is_concentrated
        self.scale = float(fitted.params[-1]) if fitted.is_concentrated else 1.0
        factors = spec.factors(self._estimates[spec.k_regression :])
        internals.prepare_results(self, fixed, fitted.free, factors)

    params = property(lambda self: self._estimates, refuse_new_params, doc="Read-only.")
    data, k_constant = _of_model("data"), _of_model("k_constant")
    model_orders, param_terms = _of_model("model_orders"), _of_model("param_terms")
    polynomial_trend = _of_model("polynomial_trend")
    polynomial_ar, polynomial_ma = _polynomial(0), _polynomial(1)
    polynomial_seasonal_ar, polynomial_seasonal_ma = _polynomial(2), _polynomial(3)
    polynomial_reduced_ar = property(lambda self: self.fitted.process.ar.copy())
    polynomial_reduced_ma = property(lambda self: self.fitted.process.ma.copy())
    loglikelihood_burn = property(lambda self: self.fitted.burn)
    nobs_effective = property(lambda self: self.nobs - self.fitted.burn)

    cov_params_default = cached_property(lambda self: covariance(self.fitted).matrix.copy())
    cov_kwds = cached_property(lambda self: {"description": covariance(self.fitted).description})
    cov_params_opg = _covariance("opg")
    cov_params_oim = _covariance("oim")
    cov_params_approx = _covariance("approx")
    cov_params_robust_oim = _covariance("robust_oim")
    cov_params_robust_approx = _covariance("robust_approx")

    fittedvalues = _by_observation(lambda fitted: residuals.one_step(fitted).predicted)
    resid = _by_observation(lambda fitted: residuals.one_step(fitted).errors)
    forecasts = _by_observation(lambda fitted: residuals.one_step(fitted).predicted[None])
    forecasts_error = _by_observation(lambda fitted: residuals.one_step(fitted).errors[None])
    forecasts_error_cov = _by_observation(lambda f: residuals.one_step(f).variance[None, None])
    standardized_forecasts_error = _by_observation(lambda f: residuals.standardised_errors(f)[None])

    @cached_property
    def model(self) -> Any:
        """The statsmodels model, at the estimates."""
        return self.builder.at_estimates(self.fitted)

    @property
    def labels(self) -> Labels:
        return Labels(self.fitted.any_rows, self.fitted.axis.index, self.builder.names(self.fitted))

    @property
    def llf(self) -> float:
        """The log-likelihood of the differenced series."""
        return self.fitted.llf

    @property
    def candidates(self) -> pd.DataFrame | None:
        """The models that `auto_arima` tried, best first; None for any other fit."""
        return self.fitted.candidates

    @cached_property
    def mle_retvals(self) -> dict[str, Any]:
        details = self.fit_details
        return {
            "fopt": -self.llf / self.nobs,
            "fcalls": details.evaluations,
            "iterations": details.iterations,
            "warnflag": int(not details.converged),
            "converged": details.converged,
        }

    @cached_property
    def mle_settings(self) -> dict[str, Any]:
        return {"optimizer": self.fit_details.method, **self.fitted.recipe.options}

    @cached_property
    def mlefit(self) -> Bunch:
        params = self.model.untransform_params(self.params)[self.fitted.free]
        return Bunch(params=params, mle_retvals=self.mle_retvals, mle_settings=self.mle_settings)

    @cached_property
    def specification(self) -> Bunch:
        return Bunch(**{name: getattr(self.model, name) for name in _SPECIFICATION_FIELDS.split()})

    @property
    def _keeps_everything(self) -> bool:
        return self.fitted.has_data and not self.fitted.recipe.low_memory

    @cached_property
    def llf_obs(self) -> Floats | None:
        """The exact likelihood's terms; zero at gaps and during start-up."""
        return residuals.likelihood_terms(self.fitted) if self._keeps_everything else None

    @cached_property
    def _smoothed(self) -> Any:
        return smooth(self.fitted)

    @property
    def states(self) -> SimpleNamespace:
        """The predicted, filtered and smoothed states and their covariances."""
        if self._keeps_everything:
            return States(self.fitted, lambda: self._smoothed)
        return SimpleNamespace(**dict.fromkeys(KINDS))

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        index: Any = None,
        exog: Any = None,
        **kwargs: Any,
    ) -> PredictionResultsWrapper:
        """In-sample prediction and out-of-sample forecasting, with exact variances.

        The arguments are those of statsmodels' ``get_prediction``.
        """
        asked = Prediction.read(
            self.fitted, start, end, dynamic, information_set, signal_only, index, exog, **kwargs
        )
        smoothed = partial(getattr, self, "_smoothed")
        return outputs.prediction_output(
            predicting.shown(self.fitted),
            asked.moments(smoothed),
            asked.where.labels,
            asked.observed(),
            partial(asked.by_statsmodels, smoothed),
            information_set=information_set,
            signal_only=signal_only,
        )

    def predict(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        **kwargs: Any,
    ) -> Floats | pd.Series:
        """The means of `get_prediction`."""
        fitted = self.fitted
        asked = Prediction.read(fitted, start, end, dynamic, information_set, signal_only, **kwargs)
        return outputs.mean_output(asked.moments(lambda: self._smoothed)[0], asked.where.labels)

    def get_forecast(
        self, steps: Any = 1, signal_only: bool = False, **kwargs: Any
    ) -> PredictionResultsWrapper:
        """Out-of-sample forecasts and their intervals; ``steps`` is a number or the last date."""
        end = outputs.forecast_end(self.nobs, steps)
        return self.get_prediction(self.nobs, end, signal_only=signal_only, **kwargs)

    def forecast(
        self, steps: Any = 1, signal_only: bool = False, **kwargs: Any
    ) -> Floats | pd.Series:
        """Out-of-sample forecasts; ``steps`` is a number or the last date."""
        end = outputs.forecast_end(self.nobs, steps)
        return self.predict(self.nobs, end, signal_only=signal_only, **kwargs)

    def simulate(
        self,
        nsimulations: int,
        measurement_shocks: Any = None,
        state_shocks: Any = None,
        initial_state: Any = None,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        *,
        pretransformed_measurement_shocks: bool = True,
        pretransformed_state_shocks: bool = True,
        pretransformed_initial_state: bool = True,
        rng: Any = None,
        random_state: Any = None,
    ) -> Floats | pd.Series | pd.DataFrame:
        """Simulate from the fitted model. The arguments are those of statsmodels' ``simulate``.

        A differenced model anchored at the start keeps the observations that start it off.
        """
        where = outputs.simulation_span(self.fitted.axis, anchor, nsimulations)
        given = predicting.Draws(
            (measurement_shocks, pretransformed_measurement_shocks),
            (state_shocks, pretransformed_state_shocks),
            (initial_state, pretransformed_initial_state),
        )
        count, rng = outputs.path_count(repetitions), random_state if rng is None else rng
        paths = predicting.simulate(self.fitted, where, count, exog, rng, given)
        return outputs.simulation_output(
            predicting.shown(self.fitted), paths, where, repetitions is not None
        )

    def impulse_responses(
        self,
        steps: int = 1,
        impulse: Any = 0,
        orthogonalized: bool = False,
        cumulative: bool = False,
        *,
        anchor: Any = None,
        exog: Any = None,
    ) -> Floats | pd.Series:
        """The response to one innovation, at lags 0 to ``steps``.

        It is the same at every ``anchor`` and for all ``exog``.
        """
        if np.ndim(impulse) == 0 and impulse not in (
            0,
            outputs.series_name(predicting.shown(self.fitted)),
        ):
            raise ValueError("The model has one innovation, so `impulse` is 0 or a vector of one.")
        response = impulse_response(self.fitted, whole_number(steps, "steps", 0, MAX_STEPS))
        response *= 1 if np.ndim(impulse) == 0 else np.reshape(impulse, 1)[0]
        response *= np.sqrt(self.fitted.process.sigma2) if orthogonalized else 1
        return np.cumsum(response) if cumulative else response

    def _residuals(self) -> Floats:
        assert self.standardized_forecasts_error is not None
        return self.standardized_forecasts_error[0, self.fitted.burn :]

    def test_normality(self, method: str | None = None) -> Floats:
        """The Jarque-Bera test of the standardised residuals, as in statsmodels."""
        one_of(method or "jarquebera", "method", ("jarquebera",))
        return summary.tested(
            self.fitted, "normality", True, lambda: residuals.jarque_bera(self._residuals())[None]
        )

    def test_heteroskedasticity(
        self, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> Floats:
        """Compare the variance of the first and last thirds, as in statsmodels."""
        is_default = method in (None, "breakvar") and alternative == "two-sided" and use_f
        view = summary.light_view(self, self.fitted)
        test = partial(sarimax.SARIMAXResults.test_heteroskedasticity, view, method, alternative)
        return summary.tested(self.fitted, "heteroskedasticity", is_default, partial(test, use_f))

    def test_serial_correlation(
        self, method: str | None = None, df_adjust: bool = False, lags: Any = None
    ) -> Floats:
        """The Ljung-Box or Box-Pierce test, as in statsmodels, in linear time."""
        method = one_of((method or "ljungbox").lower(), "method", ("ljungbox", "boxpierce"))
        if lags is None:
            lags = min(2 * self.fitted.blueprint.spec.period or 10, self.nobs_effective // 5)
        lags = np.arange(1, lags + 1) if np.ndim(lags) == 0 else np.asarray(lags, dtype=int)
        weighted, spent = method == "ljungbox", max(0, self.df_model - 1) if df_adjust else 0
        return summary.tested(
            self.fitted,
            "serial_correlation",
            weighted and not df_adjust and lags.tolist() == [1],
            lambda: residuals.portmanteau(self._residuals(), lags, weighted, spent)[None],
        )

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """An information criterion, as in statsmodels."""
        view = summary.light_view(self, self.fitted)
        return sarimax.SARIMAXResults.info_criteria(view, criteria, method)

    def summary(self, alpha: float = 0.05, start: int | None = None) -> Summary:
        """statsmodels' summary, in time linear in the length of the series."""
        has_model = not self.fitted.has_data or ("model" in vars(self) and is_built(self.model))
        model = self.model if has_model else self.builder.for_summary(self.fitted)
        return summary.summarise(self, self.fitted, model, alpha, start)

    def plot_diagnostics(
        self,
        variable: int | str = 0,
        lags: int = 10,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
        truncate_endog_names: int = 24,
        auto_ylims: bool = False,
        bartlett_confint: bool = False,
        acf_kwargs: dict[str, Any] | None = None,
    ) -> Figure:
        """statsmodels' four plots of the standardised residuals."""
        self.fitted.require_data()
        name, data = str(self.model.endog_names), self.data
        view = summary.light_view(self, self.fitted)
        # statsmodels takes the first letter of a lone name for the name.
        view.model = SimpleNamespace(endog_names=[name], data=data)
        return sarimax.SARIMAXResults.plot_diagnostics(
            view, variable, lags, fig, figsize, truncate_endog_names, auto_ylims,
            bartlett_confint, {"fft": True, **(acf_kwargs or {})},
        )  # fmt: skip

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **kwargs: Any,
    ) -> ARIMAResults:
        """Results for the sample followed by new observations.

        A refit keeps the method and its options, unless ``fit_kwargs`` gives others. The start
        of the sample is unchanged, so its initialisation is always the same.
        """
        if refit:
            self.fitted.require_whole_sample("A refit")
        return self._on(updating.appended(self.fitted, endog, exog), refit, fit_kwargs, kwargs)

    def extend(
        self,
        endog: Any,
        exog: Any = None,
        fit_kwargs: Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> ARIMAResults:
        """Results for new observations alone, continuing from the end of the sample.

        The cost does not depend on the length of the history, and forecasts equal `append`'s.
        """
        return self._on(updating.extended(self.fitted, endog, exog), False, fit_kwargs, kwargs)

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **kwargs: Any,
    ) -> ARIMAResults:
        """Results for an unrelated series. A refit keeps the method and its options."""
        update = updating.applied(self.fitted, endog, exog, copy_initialization)
        return self._on(update, refit, fit_kwargs, kwargs)

    def _on(
        self,
        update: updating.Update,
        refit: bool,
        fit_kwargs: Mapping[str, Any] | None,
        settings: Mapping[str, Any],
    ) -> Any:
        issue(update.notes)
        update = update._replace(blueprint=changed(update.blueprint, settings))
        fit_kwargs = dict(fit_kwargs or {})
        if refit:
            return self._refit(update, fit_kwargs)
        low_memory = fit_kwargs.pop("low_memory", None)
        if fit_kwargs:
            raise ValueError(
                f"Cannot specify {sorted(fit_kwargs)} in `fit_kwargs` unless refitting."
            )
        fitted, notes = updating.carry(self.fitted, update)
        issue(notes)
        if low_memory is not None:
            fitted.recipe = replace(fitted.recipe, low_memory=low_memory)
        return wrap(fitted, self.builder)

    def _refit(self, update: updating.Update, fit_kwargs: dict[str, Any]) -> Any:
        recipe, blueprint = self.fitted.recipe, update.blueprint
        method = fit_kwargs.pop("method", None) or recipe.method

        def on_model(action: str, *args: Any, **kwargs: Any) -> Any:
            model = self.builder.build(blueprint, update.table)
            fixed = {
                name: self.params[self.labels.params.index(name)] for name in self.fixed_params
            }
            with model.fix_params(fixed) if recipe.fixed else nullcontext():
                return getattr(model, action)(*args, **kwargs)

        if method not in ESTIMATORS:
            return on_model("fit", method=method, **fit_kwargs)
        request, full = Request.like(recipe, method, fit_kwargs), partial(on_model, "handle_params")
        fitted = request.run(blueprint, update.table, recipe.fixed, full, self.fitted.process.coefs)
        return fitted.shown_params.copy() if request.return_params else wrap(fitted, self.builder)

    def bootstrap(
        self,
        reps: int = 1000,
        *,
        rng: Seed = None,
        start: str = "conditional",
        errors: str = "normal",
        n_jobs: int = 1,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Simulate series from the fitted model and estimate each as this one was.

        Parameters
        ----------
        reps : int
            The number of replicates.
        rng : int or Generator, optional
            The same seed gives the same replicates for any ``n_jobs``.
        start : {"conditional", "stationary"}
            Keep the first p observations, or draw them from the stationary distribution. Those
            that differencing starts from are always kept, as are regressors and gaps.
        errors : {"normal", "resampled"}
            Draw normal innovations, or the centred residuals with replacement.
        n_jobs : int
            Threads; -1 for every processor.
        progress : bool, optional
            Show a progress bar. By default one appears after two seconds, if tqdm is installed.

        Returns
        -------
        Bootstrap
            With ``params``, ``conf_int``, ``forecast_conf_int`` and ``plot_histogram``.
        """
        return bootstrap(
            self.fitted, self.labels.params, reps, rng, start, errors, n_jobs, progress
        )

    def remove_data(self) -> None:
        """Drop everything the length of the series. Forecasts, `extend` and `summary` remain."""
        fitted = self.fitted
        if not fitted.has_data:
            return
        last, tests = fitted.last_rows.copy(), summary.summary_tests(self)
        remains = Remains(fitted.final_state, last, tests, fitted.burn, fitted.axis)
        self.fitted = replace(fitted, data=remains, covariance=covariance(fitted), source=None)
        if "model" in vars(self):
            self.model = internals.without_data(self.model)
        for name in set(_PER_OBSERVATION.split()) & set(vars(self)):
            delattr(self, name)

    def save(self, fname: str | os.PathLike[str] | IO[bytes], remove_data: bool = False) -> None:
        """Write a small pickle of plain values. It replaces a file in one step, or not at all."""
        save(self, fname, remove_data)


def _from_smoother(name: str) -> property:
    def getter(self: FastSARIMAXResults) -> Any:
        if name in vars(self):
            return vars(self)[name]
        return getattr(self._smoothed, name) if self._keeps_everything else None

    return property(getter, doc=f"statsmodels' ``{name}``, from its smoother on first use.")


for _name in SMOOTHER_ARRAYS.split():
    setattr(FastSARIMAXResults, _name, _from_smoother(_name))


class FastARIMAResults(FastSARIMAXResults, statsmodels_arima.ARIMAResults):
    """statsmodels' ``ARIMAResults``, computed on demand and without its smoother."""


if TYPE_CHECKING:  # a wrapper hands on the members of what it wraps, which an editor cannot see
    _Members = FastSARIMAXResults
else:
    _Members = type("_Members", (), {})


class SARIMAXResults(Wrapper, _Members, sarimax.SARIMAXResultsWrapper, wraps=FastSARIMAXResults):
    """The results of ``SARIMAX.fit(method="fastar")``."""


class ARIMAResults(SARIMAXResults, statsmodels_arima.ARIMAResultsWrapper, wraps=FastARIMAResults):
    """What `ARIMA.fit` and `auto_arima` return: statsmodels' results, computed on demand."""


def wrap(fitted: Fitted, builder: Builder, model: Any = None) -> Any:
    if fitted.blueprint.spec.intercept:
        return SARIMAXResults(FastSARIMAXResults(fitted, builder, model))
    return ARIMAResults(FastARIMAResults(fitted, builder, model))


def fitted_of(results: object, caller: str) -> Fitted:
    """The fit behind results, which must be ours and still have their whole sample."""
    inner = internals.unwrapped(results)
    if not isinstance(inner, FastSARIMAXResults):
        raise TypeError(
            f"{caller} takes the results of a fit by method='fastar' or another of this package's "
            f"methods; got {type(results).__name__}."
        )
    inner.fitted.require_whole_sample(caller)
    return inner.fitted
