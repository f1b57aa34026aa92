"""statsmodels' ARIMA and SARIMAX results as one thin class over a `Fitted`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.iolib.summary import Summary
from statsmodels.tsa.arima import model as statsmodels_arima
from statsmodels.tsa.statespace import sarimax
from statsmodels.tsa.statespace.mlemodel import MLEResults, PredictionResultsWrapper
from statsmodels.tsa.statespace.news import NewsResults

from ...accepted import Calendars, Cleaned, Data, Dates, Options, When
from ...arrays import Floats, NormalSource
from ...caching import cached_property
from ...data.arguments import probability, whole_number
from ...data.table import ClosedTimeError
from ...estimators import ESTIMATORS
from ...estimators.problem import FitDetails
from ...fitted import residuals
from ...fitted.base import Covariance
from ...fitted.calendar.further_dates import with_added_dates, with_holidays
from ...fitted.fit import Fitted, RetainedState
from ...fitted.inference.bootstrap import Bootstrap, Seed, bootstrap
from ...fitted.inference.covariance import cautions, covariance, covariance_of
from ...fitted.inference.profile import profile_intervals
from ...fitted.interpolation import filled
from ...fitted.outliers.rule import OutlierRule
from ...fitted.predictions import MAX_STEPS, impulse_response
from ...likelihood.outliers.effects import KINDS
from ...notes import issue
from ...progress import status_line
from ...selection.outliers.search import outlier_table, with_outliers
from ...selection.updating import carrying as updating
from ...selection.updating.reopening import reestimated
from ...selection.updating.reselection import with_own_outliers, without_choices
from .. import internals
from ..results import components, outputs
from ..results.lazy import LazyResults, of_data, of_model
from ..results.outputs import Draws
from ..results.plots import plot_components, plot_forecast
from ..results.summaries import TransformedNews, blank_unestimated
from ..results.wrapping import Labels, Wrapper, read_only
from . import predicting
from .arguments import FitRequest, refuse_without_refit, with_new_settings
from .building import Builder, is_built
from .predicting import Prediction
from .states import States, smooth

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SPECIFICATION_FIELDS = (
    "seasonal_periods measurement_error time_varying_regression simple_differencing "
    "enforce_stationarity enforce_invertibility hamilton_representation concentrate_scale "
    "trend_offset order seasonal_order k_diff k_seasonal_diff k_ar k_ma k_seasonal_ar "
    "k_seasonal_ma k_ar_params k_ma_params trend k_trend k_exog mle_regression state_regression"
)


def _polynomial(factor: int) -> property:
    return property(lambda self: self.fitted.process.polynomial(factor))


class FastSARIMAXResults(LazyResults, sarimax.SARIMAXResults):
    """statsmodels' results, computed on demand and without its smoother."""

    fitted: Fitted

    def __init__(
        self, fitted: Fitted, builder: Builder, model: sarimax.SARIMAX | None = None
    ) -> None:
        """statsmodels' constructor wants smoother output, so this sets the same fields itself."""
        self.fitted, self.builder = fitted, builder
        if model is not None:
            self.model = model
        spec, names = fitted.config.spec, builder.names(fitted)
        self._estimates = read_only(fitted.shown_params)
        fixed = {
            names[j]: fitted.params[j] for j, n in enumerate(spec.param_names) if n in fitted.fixed
        }
        self.nobs: int = fitted.nobs
        self.fit_details: FitDetails = fitted.details
        self.cov_type, self.fixed_params = fitted.fit_options.cov_type, list(fixed)
        self.param_names = [f"{name} (fixed)" if name in fixed else name for name in names]
        self.df_model = len(fitted.free) + fitted.is_concentrated
        self.scale = float(fitted.params[-1]) if fitted.is_concentrated else 1.0
        internals.prepare_results(self, fixed, fitted.free)
        internals.set_factors(self, spec.factors(self._estimates[spec.k_regression :]))

    k_constant, polynomial_trend = of_model("k_constant"), of_model("polynomial_trend")
    model_orders, param_terms = of_model("model_orders"), of_model("param_terms")
    polynomial_ar, polynomial_ma = _polynomial(0), _polynomial(1)
    polynomial_seasonal_ar, polynomial_seasonal_ma = _polynomial(2), _polynomial(3)
    polynomial_reduced_ar = property(lambda self: self.fitted.process.ar.copy())
    polynomial_reduced_ma = property(lambda self: self.fitted.process.ma.copy())
    _specification_fields = _SPECIFICATION_FIELDS
    loglikelihood_burn = property(lambda self: self.fitted.burn)
    nobs_effective = property(lambda self: self.nobs - self.fitted.burn)
    _seasonal_lags = property(lambda self: 2 * self.fitted.config.spec.period)  # type: ignore[assignment]

    fittedvalues = of_data(residuals.fitted_values)
    resid = of_data(lambda fitted: residuals.one_step(fitted).errors)
    forecasts = of_data(lambda fitted: residuals.one_step(fitted).predicted[None])
    forecasts_error = of_data(lambda fitted: residuals.one_step(fitted).errors[None])
    forecasts_error_cov = of_data(lambda f: residuals.one_step(f).variance[None, None])
    standardized_forecasts_error = of_data(lambda f: residuals.standardised_errors(f)[None])

    @cached_property
    def model(self) -> sarimax.SARIMAX:
        """The statsmodels model, at the estimates."""
        return self.builder.at_estimates(self.fitted)

    @property
    def labels(self) -> Labels:
        return Labels(self.fitted.any_rows, self.fitted.axis.index, self.builder.names(self.fitted))

    @property
    def candidates(self) -> pd.DataFrame | None:
        """The models that `auto_arima` tried, best first; None for any other fit."""
        return self.fitted.candidates

    @property
    def box_cox(self) -> float | None:
        """The λ of the transform, or None for levels."""
        return self.fitted.config.transform.power

    @property
    def outliers(self) -> pd.DataFrame:
        """A row for each: ``position``, ``label``, ``kind``, ``effect``, ``tvalue``."""
        return outlier_table(self.fitted)

    @property
    def optima(self) -> pd.DataFrame:
        """The distinct local optima that the search met, best first.

        The columns are ``llf``, ``on_circle`` (whether an MA root is) and the parameters.
        """
        return self.fitted.local_optima().copy()

    @cached_property
    def llf_obs(self) -> Floats | None:
        """The exact likelihood's terms; zero at gaps and during start-up."""
        return residuals.likelihood_terms(self.fitted) if self._keeps_everything else None

    @cached_property
    def _smoothed(self) -> MLEResults:
        return smooth(self.fitted)

    @property
    def states(self) -> SimpleNamespace:
        """The predicted, filtered and smoothed states and their covariances."""
        if self._keeps_everything:
            return States(self.fitted, lambda: self._smoothed)
        return self._no_states()

    def _covariance(self, kind: str | None = None) -> Covariance:
        return covariance(self.fitted) if kind is None else covariance_of(self.fitted, kind)

    def _light_view(self) -> MLEResults:
        return self._view(
            np.full((1, 1), self.fitted.process.sigma2), self.fitted.is_concentrated, 1
        )

    def get_prediction(
        self,
        start: When = None,
        end: When = None,
        dynamic: When = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        index: Dates | None = None,
        exog: Data | None = None,
        **kwargs: Any,
    ) -> PredictionResultsWrapper:
        """In-sample prediction and out-of-sample forecasting, with exact variances.

        The arguments are those of statsmodels' ``get_prediction``.
        """
        asked = Prediction.read(
            self.fitted, start, end, dynamic, information_set, signal_only, index, exog, **kwargs
        )
        smoothed, transform = partial(getattr, self, "_smoothed"), self.fitted.config.transform
        moments, interval = asked.moments(), None
        centre = asked.centre(*moments)
        moments = moments[0][asked.shown], moments[1][asked.shown]
        if transform.power is not None:
            interval = partial(transform.interval, *moments)
            moments = centre, transform.moments(*moments)[1]
        return outputs.prediction_output(
            predicting.predicted_table(self.fitted),
            moments,
            asked.where.labels,
            asked.observed(),
            partial(asked.by_statsmodels, smoothed),
            interval,
            information_set=information_set,
            signal_only=signal_only,
        )

    def predict(
        self,
        start: When = None,
        end: When = None,
        dynamic: When = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        **kwargs: Any,
    ) -> Floats | pd.Series:
        """The means of `get_prediction`."""
        fitted = self.fitted
        asked = Prediction.read(fitted, start, end, dynamic, information_set, signal_only, **kwargs)
        return outputs.mean_output(asked.point_predictions(), asked.where.labels)

    def _simulated(
        self, asked: outputs.Asked, repetitions: int | None, source: NormalSource, given: Draws
    ) -> Cleaned:
        where, exog, shown = asked
        paths = predicting.simulate(
            self.fitted, where, outputs.path_count(repetitions), exog, source, given
        )
        table = predicting.predicted_table(self.fitted)
        return outputs.simulation_output(table, paths[shown], where, repetitions is not None)

    def _responses(
        self, steps: int, impulse: ArrayLike, orthogonalized: bool, cumulative: bool
    ) -> Floats:
        name = outputs.series_name(predicting.predicted_table(self.fitted))
        if np.ndim(impulse) == 0 and impulse not in (0, name):
            raise ValueError("The model has one innovation, so `impulse` is 0 or a vector of one.")
        response = impulse_response(self.fitted, whole_number(steps, "steps", 0, MAX_STEPS))
        response *= 1 if np.ndim(impulse) == 0 else np.reshape(impulse, 1)[0]
        response *= np.sqrt(self.fitted.process.sigma2) if orthogonalized else 1
        return np.cumsum(response) if cumulative else response

    def news(self, comparison: MLEResults | Data, *args: object, **kwargs: object) -> Any:
        """statsmodels' account of what new data changed, which takes the same arguments.

        After ``box_cox`` its values are on the transformed scale, as its summaries say.
        """
        news, power = super().news(comparison, *args, **kwargs), self.box_cox
        if power is None or not isinstance(news, NewsResults):  # `return_raw` gives only arrays
            return news
        return TransformedNews.of(news, power)

    def summary(self, alpha: float = 0.05, start: int | None = None) -> Summary:
        """statsmodels' summary, in time linear in the length of the series."""
        has_model = not self.fitted.has_data or ("model" in vars(self) and is_built(self.model))
        model = self.model if has_model else self.builder.for_summary(self.fitted)
        view, fitted = self._light_view(), self.fitted
        view.model, aliased = model, fitted.aliased
        internals.set_rank(
            view, covariance(fitted).rank + len(aliased.positions if aliased else ())
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            if (spec := fitted.config.spec).further:
                name = [f"ARIMA{spec.order}", *(f"x{each}" for each in spec.seasonal_orders)]
                summary = MLEResults.summary(view, alpha, start, "SARIMAX Results", name)
            else:
                summary = sarimax.SARIMAXResults.summary(view, alpha, start)
        blank_unestimated(summary, self.param_names, fitted.free)
        if remarks := cautions(fitted):
            summary.add_extra_txt([summary.extra_txt or "Warnings:", *remarks])
        return summary

    def append(
        self,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        fit_kwargs: Options | None = None,
        copy_initialization: bool = False,
        *,
        holidays: Calendars = None,
        **kwargs: Any,
    ) -> ARIMAResults:
        """Results for the sample followed by new observations.

        A refit keeps the method and its options, unless ``fit_kwargs`` gives others. The start
        of the sample is unchanged, so its initialisation is always the same. If outliers were
        searched for, the new observations are searched too.

        ``holidays`` adds dates to the model's calendar, in any form that `ARIMA` takes. A date
        gets the effect that has been learnt for its name.

        A value at a time that `auto_arima` took for closed opens that time. The periods then
        change, so the model is estimated again, with a warning.
        """
        if holidays is not None:
            fitted, notes = with_holidays(self.fitted, with_added_dates(self.fitted, holidays))
            issue(notes)
            return wrap(fitted, self.builder).append(endog, exog, refit, fit_kwargs, **kwargs)
        try:
            update = updating.appended(self.fitted, endog, exog)
        except ClosedTimeError as closed:
            if self.fitted.origin is not None:
                raise
            fitted, notes = reestimated(self.fitted, closed.table)
            issue([*closed.notes, *notes])
            update = updating.Update(fitted.config, fitted.table, None, 0, ())
            results = type(self)(fitted, self.builder)
            return results._updated(update, refit, fit_kwargs, kwargs)
        if refit:
            self.fitted.whole_sample("A refit")
        if refit and update.config.outlier_rule:
            carried, notes = updating.carry(self.fitted, update)
            update = update._replace(config=carried.config, notes=(*update.notes, *notes))
        return self._updated(update, refit, fit_kwargs, kwargs)

    def extend(
        self,
        endog: Data,
        exog: Data | None = None,
        fit_kwargs: Options | None = None,
        **kwargs: Any,
    ) -> ARIMAResults:
        """Results for new observations alone, continuing from the end of the sample.

        The cost does not depend on the length of the history, and forecasts equal `append`'s
        unless that finds an outlier.
        """
        return self._updated(updating.extended(self.fitted, endog, exog), False, fit_kwargs, kwargs)

    def apply(
        self,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        fit_kwargs: Options | None = None,
        copy_initialization: bool = False,
        **kwargs: Any,
    ) -> ARIMAResults:
        """Results for an unrelated series.

        A refit keeps the method and its options, and chooses a transform or outliers anew.
        """
        update = updating.applied(self.fitted, endog, exog, copy_initialization)
        if refit:
            config, table, notes = without_choices(
                update.config, self.fitted.fit_options, update.table
            )
            update = update._replace(config=config, table=table, notes=(*update.notes, *notes))
        results = self._updated(update, refit, fit_kwargs, kwargs)
        if refit and isinstance(results, SARIMAXResults):
            fitted, notes = with_own_outliers(results.fitted)
            issue(notes)
            results = wrap(fitted, self.builder)
        return results

    def _updated(
        self, update: updating.Update, refit: bool, fit_kwargs: Options | None, settings: Options
    ) -> Any:
        issue(update.notes)
        update = update._replace(config=with_new_settings(update.config, settings))
        fit_kwargs = dict(fit_kwargs or {})
        if refit:
            return self._refit(update, fit_kwargs)
        low_memory = fit_kwargs.pop("low_memory", None)
        refuse_without_refit(fit_kwargs)
        fitted, notes = updating.carry(self.fitted, update)
        issue(notes)
        if low_memory is not None:
            fitted.fit_options = replace(fitted.fit_options, low_memory=low_memory)
        return wrap(fitted, self.builder)

    def _refit(self, update: updating.Update, fit_kwargs: dict[str, Any]) -> Any:
        fit_options, config = self.fitted.fit_options, update.config
        method = fit_kwargs.pop("method", None) or fit_options.method

        def on_model(action: str, *args: object, **kwargs: object) -> Any:
            model = self.builder.build(config, update.table)
            fixed = {
                name: self.params[self.labels.params.index(name)] for name in self.fixed_params
            }
            with model.fix_params(fixed) if fit_options.fixed else nullcontext():
                return getattr(model, action)(*args, **kwargs)

        if method not in ESTIMATORS:
            return on_model("fit", method=method, **fit_kwargs)
        request, full = (
            FitRequest.like(fit_options, method, fit_kwargs),
            partial(on_model, "handle_params"),
        )
        fitted = request.run(
            config, update.table, fit_options.fixed, full, self.fitted.process.coefs
        )
        return fitted.shown_params.copy() if request.return_params else wrap(fitted, self.builder)

    def with_outliers(
        self,
        kinds: str | Iterable[str] = KINDS,
        *,
        critical_value: float | None = None,
        decay: float = 0.7,
        max_outliers: int | None = None,
    ) -> ARIMAResults:
        """Find outliers by Chen and Liu's procedure, and estimate them jointly with the model.

        Parameters
        ----------
        kinds : sequence of {"additive", "level_shift", "temporary_change"}
        critical_value : float, optional
            The t-value that an outlier must reach. By default it grows with the length: 3.8 at
            100 observations, 4.2 at 1,000 and 5.6 at a million, on a scale that follows the series.
        decay : float
            What is left of a temporary change after each step.
        max_outliers : int, optional
            By default a tenth of the observations, and at most 1,000.

        Returns
        -------
        ARIMAResults
            New results, with `outliers`. Where those recur, the intervals allow for more.
        """
        rule = OutlierRule.read(
            kinds=kinds, critical_value=critical_value, decay=decay, max_outliers=max_outliers
        )
        with status_line("Searching for outliers"):
            fitted, notes = with_outliers(self.fitted, rule)
        issue(notes)
        return wrap(fitted, self.builder)

    def interpolate(self) -> pd.DataFrame:
        """The series with each gap estimated from all the data (``mean``), and the ``se``."""
        return pd.DataFrame(
            np.transpose(filled(self.fitted)), self.fitted.axis.index, ["mean", "se"]
        )

    def profile_conf_int(self, alpha: float = 0.05) -> Floats | pd.DataFrame:
        """Confidence intervals from the profile likelihood, shaped like ``conf_int``.

        Each spans all the values that a likelihood ratio test admits, over every optimum found.
        """
        return self.labels.attach(
            profile_intervals(self.fitted, probability(alpha, "alpha")), "columns"
        )

    def plot_forecast(
        self,
        steps: When = 1,
        exog: Data | None = None,
        *,
        levels: float | Sequence[float] = (80, 95),
        history: int | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """The series with its outliers and filled gaps, the forecast, and its intervals.

        ``levels`` are in percent. ``history`` is how many observations to show: by default 500,
        or ten times the steps if that is more.
        """
        fitted, ahead = self.fitted, self.get_forecast(steps, exog=exog)
        spec, whole = fitted.config.spec, filled(fitted)[0]
        y = np.where(np.isnan(fitted.observations[0]), np.nan, whole)
        table = replace(predicting.predicted_table(fitted), y=y, axis=fitted.axis)
        marked = {
            kind: [each.time - spec.trend_offset for each in spec.outliers if each.kind == kind]
            for kind in KINDS
        }
        mean = np.asarray(ahead.predicted_mean)
        return plot_forecast(
            table,
            mean,
            lambda alpha: ahead.conf_int(alpha=alpha),
            levels,
            history,
            ax,
            whole,
            marked,
        )

    def components(self, steps: When = 0, exog: Data | None = None) -> pd.DataFrame:
        """The history and the forecast in parts, which add up to them on the model's scale.

        The columns are ``level``, one such as ``season_7`` for each period, those of ``holidays``,
        ``calendar``, ``regressors`` and ``outliers`` that the model has, and ``remainder``. The
        regression's parts are exact. MSTL splits the rest, with any gaps filled in.
        """
        split = partial(components.of_model, self.fitted)
        return outputs.components_output(self.fitted.axis, steps, exog, split)

    def plot_components(
        self,
        steps: When = 0,
        exog: Data | None = None,
        *,
        history: int | None = None,
        fig: Figure | None = None,
    ) -> Figure:
        """A panel for each of the `components`. ``history`` is as for `plot_forecast`."""
        return plot_components(self.components(steps, exog), self.nobs, history, fig)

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
            Show a progress bar. By default one appears after two seconds on a terminal or in a
            notebook, if tqdm is installed.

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
        last, tests = fitted.last_rows.copy(), self._summary_tests()
        retained = RetainedState(fitted.final_state, last, tests, fitted.burn, fitted.axis)
        self.fitted = replace(
            fitted, data=retained, covariance=covariance(fitted), source=None,
            earlier_sample=fitted.estimation_sample,
        )  # fmt: skip
        fitted.local_optima()  # which then lets go of the data
        if "model" in vars(self):
            self.model = internals.without_data(self.model)
        self._forget()


class FastARIMAResults(FastSARIMAXResults, statsmodels_arima.ARIMAResults):
    """statsmodels' ``ARIMAResults``, computed on demand and without its smoother."""


if TYPE_CHECKING:  # a wrapper hands on the members of what it wraps, which an editor cannot see
    _Members = FastSARIMAXResults
else:
    _Members = type("_Members", (), {})


class SARIMAXResults(Wrapper, _Members, sarimax.SARIMAXResultsWrapper, wraps=FastSARIMAXResults):
    """The results of ``SARIMAX.fit(method="fastar")``, with the members of `ARIMAResults`."""


class ARIMAResults(SARIMAXResults, statsmodels_arima.ARIMAResultsWrapper, wraps=FastARIMAResults):
    """What `ARIMA.fit` and `auto_arima` return: statsmodels' results, computed on demand.

    They have all the members of statsmodels' ``ARIMAResults``, and ``fit_details``, a `FitDetails`.
    """


def wrap(fitted: Fitted, builder: Builder, model: sarimax.SARIMAX | None = None) -> Any:
    if fitted.config.spec.intercept:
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
    inner.fitted.whole_sample(caller)
    return inner.fitted
