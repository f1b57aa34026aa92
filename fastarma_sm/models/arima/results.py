"""The results classes of ARIMA and SARIMAX models.

`FastSARIMAXResults` gives statsmodels' interface to a `Fitted`, which does the computing. As in
statsmodels, users receive it inside a wrapper that adds pandas' labels: the public `ARIMAResults`
or `SARIMAXResults`. The manual shows the docstrings of its members under those classes.
"""

from __future__ import annotations

import math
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
from ...fitted.errors.forecasts import conditional_deviations
from ...fitted.fit import Fitted, RetainedState
from ...fitted.inference.bootstrap import Bootstrap, Seed, bootstrap
from ...fitted.inference.covariance import cautions, covariance, covariance_of
from ...fitted.inference.profile import profile_intervals
from ...fitted.interpolation import filled
from ...fitted.outliers.rule import OutlierRule
from ...fitted.predictions import MAX_STEPS, impulse_response
from ...fitted.transform import Asinh
from ...likelihood.outliers.effects import KINDS
from ...notes import issue
from ...progress import status_line
from ...selection.outliers.search import outlier_table, with_outliers
from ...selection.updating import carrying as updating
from ...selection.updating.reopening import reestimated
from ...selection.updating.reselection import with_choices_made_anew, with_own_outliers
from .. import internals
from ..results import components, outputs
from ..results.anomalies import anomaly_table
from ..results.error_summary import error_table, garch_parameters
from ..results.lazy import LazyResults, of_data, of_model
from ..results.outputs import Draws
from ..results.plots import plot_components, plot_forecast, scale_title
from ..results.predictions import prediction_output
from ..results.summaries import TransformedNews, clear_unestimated
from ..results.wrapping import Labels, Wrapper, read_only
from ..seasonal.column import Column
from ..seasonal.results import SeasonalAdjustment
from . import predicting
from .arguments import FitRequest, refuse_without_refit, with_new_settings
from .building import Builder, is_built
from .predicting import Prediction
from .states import States, smooth

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The model's attributes that statsmodels copies into the results' ``specification``.
_SPECIFICATION_FIELDS = (
    "seasonal_periods measurement_error time_varying_regression simple_differencing "
    "enforce_stationarity enforce_invertibility hamilton_representation concentrate_scale "
    "trend_offset order seasonal_order k_diff k_seasonal_diff k_ar k_ma k_seasonal_ar "
    "k_seasonal_ma k_ar_params k_ma_params trend k_trend k_exog mle_regression state_regression"
)


def _polynomial(factor: int) -> property:
    """Return a property that gives the lag polynomial of one factor of the model.

    ``factor`` is 0 for AR, 1 for MA, 2 for seasonal AR and 3 for seasonal MA.
    """
    return property(lambda self: self.fitted.process.polynomial(factor))


class FastSARIMAXResults(LazyResults, sarimax.SARIMAXResults):
    """statsmodels' ``SARIMAXResults``, computed on demand and without its smoother.

    ``fitted`` is the model at its estimates, and ``builder`` makes the statsmodels model if
    anything reads it.
    """

    fitted: Fitted

    def __init__(
        self, fitted: Fitted, builder: Builder, model: sarimax.SARIMAX | None = None
    ) -> None:
        """Set the fields that statsmodels' constructor would set.

        That constructor is not called, because it needs the smoother's output. ``model`` is the
        statsmodels model that was fitted, if one exists already.
        """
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
        """The statsmodels model, with its parameters set to the estimates."""
        return self.builder.at_estimates(self.fitted)

    @property
    def labels(self) -> Labels:
        """The labels that the wrapper attaches to the rows and the parameters."""
        return Labels(self.fitted.any_rows, self.fitted.axis.index, self.builder.names(self.fitted))

    @property
    def candidates(self) -> pd.DataFrame | None:
        """The table of the models that `auto_arima` tried, best first; None for any other fit."""
        return self.fitted.candidates

    @property
    def box_cox(self) -> float | None:
        """The λ of the Box-Cox transform, or None for a model in levels.

        It is NaN for a member of an ensemble that is on the asinh scale.
        """
        transform = self.fitted.config.transform
        return math.nan if isinstance(transform, Asinh) else transform.power

    @property
    def outliers(self) -> pd.DataFrame:
        """The table of the outliers in the model, which is empty if there are none.

        The columns are ``position`` and ``label`` in the series, ``kind``, the estimated
        ``effect``, and its ``tvalue``. After `extend`, an earlier outlier has a negative position.
        """
        return outlier_table(self.fitted)

    @property
    def optima(self) -> pd.DataFrame:
        """The table of the distinct local optima that the search met, best first.

        The columns are ``llf``, ``on_circle`` (whether an MA root lies on the unit circle) and the
        parameters.
        """
        return self.fitted.local_optima().copy()

    @cached_property
    def llf_obs(self) -> Floats | None:
        """Each observation's term of the exact log-likelihood.

        The terms are zero at gaps and at the observations that start the differencing. The result
        is None after ``low_memory`` or `remove_data`.
        """
        return residuals.likelihood_terms(self.fitted) if self._has_smoother_output else None

    @cached_property
    def _smoothed(self) -> MLEResults:
        """The results of statsmodels' own smoother at the estimates."""
        return smooth(self.fitted)

    @property
    def states(self) -> SimpleNamespace:
        """The predicted, filtered and smoothed states and their covariances."""
        if self._has_smoother_output:
            return States(self.fitted, lambda: self._smoothed)
        return self._no_states()

    def _covariance(self, kind: str | None = None) -> Covariance:
        """Return the estimates' covariance of type ``kind``, by default the fit's own type."""
        return covariance(self.fitted) if kind is None else covariance_of(self.fitted, kind)

    def _light_view(self) -> MLEResults:
        """Return a view of the results on which statsmodels' methods run without its smoother."""
        return self._view(np.full((1, 1), self.fitted.process.sigma2), self.fitted.is_concentrated)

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
        """Return predictions within and after the sample, with their exact variances.

        The arguments are those of statsmodels' ``get_prediction``.
        """
        asked = Prediction.read(
            self.fitted, start, end, dynamic, information_set, signal_only, index, exog, **kwargs
        )
        smoothed, transform = partial(getattr, self, "_smoothed"), self.fitted.config.transform
        whole = asked.distribution()
        centre, shown = asked.centre(whole.mean, whole.variance), whole.of_steps(asked.shown)
        is_normal = transform.power is None and shown.shape is None
        moments = centre, transform.moments(shown.mean, shown.variance)[1]
        return prediction_output(
            predicting.predicted_table(self.fitted),
            moments,
            asked.where.labels,
            asked.observed(),
            partial(asked.by_statsmodels, smoothed),
            None if is_normal else shown,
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
        """Return the point predictions of `get_prediction`, which takes the same arguments."""
        fitted = self.fitted
        asked = Prediction.read(fitted, start, end, dynamic, information_set, signal_only, **kwargs)
        return outputs.mean_output(asked.point_predictions(), asked.where.labels)

    def _simulated(
        self,
        asked: outputs.RequestedRows,
        repetitions: int | None,
        source: NormalSource,
        given: Draws,
    ) -> Cleaned:
        """Return simulated paths in the shape that statsmodels gives them.

        ``asked`` holds the times to simulate, ``source`` draws the random numbers, and ``given``
        holds any shocks or initial state that the user has supplied.
        """
        where, exog, shown = asked
        paths = predicting.simulate(
            self.fitted, where, outputs.path_count(repetitions), exog, source, given
        )
        table = predicting.predicted_table(self.fitted)
        return outputs.simulation_output(table, paths[shown], where, repetitions is not None)

    def _responses(
        self, steps: int, impulse: ArrayLike, orthogonalized: bool, cumulative: bool
    ) -> Floats:
        """Return the impulse responses at lags 0 to ``steps``.

        An orthogonalised impulse is one standard deviation of the innovations.
        """
        name = outputs.series_name(predicting.predicted_table(self.fitted))
        if np.ndim(impulse) == 0 and impulse not in (0, name):
            raise ValueError("The model has one innovation, so `impulse` is 0 or a vector of one.")
        response = impulse_response(self.fitted, whole_number(steps, "steps", 0, MAX_STEPS))
        response *= 1 if np.ndim(impulse) == 0 else np.reshape(impulse, 1)[0]
        response *= np.sqrt(self.fitted.process.sigma2) if orthogonalized else 1
        return np.cumsum(response) if cumulative else response

    def news(self, comparison: MLEResults | Data, *args: object, **kwargs: object) -> Any:
        """Return statsmodels' account of how new data changed the predictions.

        The arguments are those of statsmodels' ``news``. After ``box_cox`` the values are on the
        transformed scale, as their summaries say.
        """
        news, power = super().news(comparison, *args, **kwargs), self.box_cox
        if power is None or not isinstance(news, NewsResults):  # `return_raw` gives arrays.
            return news
        return TransformedNews.of(news, power)

    def summary(self, alpha: float = 0.05, start: int | None = None) -> Summary:
        """Return statsmodels' summary, in time linear in the length of the series."""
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
        clear_unestimated(summary, self.param_names, fitted.free)
        if fitted.config.volatility and fitted.keeps_volatility:
            summary.tables.append(error_table(fitted))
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
        """Return results for the sample followed by new observations.

        If outliers were searched for, the new observations are searched too. If `auto_arima` took
        some times for closed, such as weekends, a new value at such a time opens it. The seasonal
        periods then change, so the model is estimated again, with a warning.

        Parameters
        ----------
        endog : array_like
            The new observations. If they have labels, those must continue the sample's.
        exog : array_like, optional
            The regressors for the new observations, if the model has regressors.
        refit : bool
            Whether to estimate the parameters again on the longer series. A refit keeps the method
            and its options, unless ``fit_kwargs`` gives others.
        fit_kwargs : dict, optional
            The arguments of `ARIMA.fit` for a refit. Without a refit it may hold only
            ``low_memory``.
        copy_initialization : bool
            This has no effect, since the start of the sample and its initialisation are unchanged.
        holidays : str, mapping or list, optional
            Dates to add to the model's calendar, in any form that `ARIMA` takes. A date gets the
            effect that has been learnt for its name.
        **kwargs
            New values of ``trend_offset``, ``enforce_stationarity`` or ``enforce_invertibility``.

        Returns
        -------
        ARIMAResults
            New results for the whole series. The present results are unchanged.

        Raises
        ------
        ValueError
            If the labels do not continue the sample's, the regressors are missing, or the data have
            been removed. Also if ``holidays`` is given for a model without them, or a refit is
            asked of results from `extend`.
        TypeError
            If ``kwargs`` holds any other setting of the model.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow.iloc[:90], order=(1, 0, 1)).fit()
        >>> longer = results.append(flow.iloc[90:])
        >>> longer.nobs, longer.params.equals(results.params)
        (100, True)
        >>> print(f"{results.append(flow.iloc[90:], refit=True).llf:.2f}")
        -637.04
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
        """Return results for new observations alone, continuing from the end of the sample.

        The parameters are kept, and the cost does not depend on the length of the history. The
        forecasts equal those after `append`, unless `append` finds an outlier.

        Parameters
        ----------
        endog : array_like
            The new observations. If they have labels, those must continue the sample's.
        exog : array_like, optional
            The regressors for the new observations, if the model has regressors.
        fit_kwargs : dict, optional
            This may hold only ``low_memory``, since nothing is estimated.
        **kwargs
            New values of ``trend_offset``, ``enforce_stationarity`` or ``enforce_invertibility``.

        Returns
        -------
        ARIMAResults
            New results, whose residuals and likelihood cover only the new observations.

        Raises
        ------
        ValueError
            If the labels do not continue the sample's, or the regressors are missing.
        TypeError
            If ``kwargs`` holds any other setting of the model.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow.iloc[:90], order=(1, 0, 1)).fit()
        >>> latest = results.extend(flow.iloc[90:])
        >>> latest.nobs, latest.forecast(2).index.tolist()
        (10, [100, 101])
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
        """Return results for the same model on another series.

        Parameters
        ----------
        endog : array_like
            The other series, which need not follow the sample.
        exog : array_like, optional
            The regressors for that series, if the model has regressors.
        refit : bool
            Whether to estimate the parameters again. A refit keeps the method and its options. If
            the transform or the outliers were chosen from the data, it chooses them anew.
        fit_kwargs : dict, optional
            The arguments of `ARIMA.fit` for a refit. Without a refit it may hold only
            ``low_memory``.
        copy_initialization : bool
            Whether to start the filter from the same state as for the present sample. This matters
            only for results from `extend`.
        **kwargs
            New values of ``trend_offset``, ``enforce_stationarity`` or ``enforce_invertibility``.

        Returns
        -------
        ARIMAResults
            New results for the other series.

        Raises
        ------
        ValueError
            If the regressors are missing, or ``fit_kwargs`` has options for a fit without
            ``refit``.
        TypeError
            If ``kwargs`` holds any other setting of the model.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
        >>> early = results.apply(flow.iloc[:50])
        >>> early.nobs, early.params.equals(results.params)
        (50, True)
        """
        update = updating.applied(self.fitted, endog, exog, copy_initialization)
        if refit:
            config, table, notes = with_choices_made_anew(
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
        """Return results for the data of ``update``, at the present parameters or after a refit.

        ``settings`` holds the model's settings that the caller wants changed.
        """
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
        """Estimate the model again on the data of ``update``, and return what ``fit`` would."""
        fit_options, config = self.fitted.fit_options, update.config
        method = fit_kwargs.pop("method", None) or fit_options.method

        def on_model(action: str, *args: object, **kwargs: object) -> Any:
            """Build the model for the new data, fix its parameters, and call ``action`` on it."""
            model = self.builder.build(config, update.table)
            fixed = {
                name: self.params[self.labels.params.index(name)] for name in self.fixed_params
            }
            with model.fix_params(fixed) if fit_options.fixed else nullcontext():
                return getattr(model, action)(*args, **kwargs)

        if method not in ESTIMATORS:
            return on_model("fit", method=method, **fit_kwargs)
        request = FitRequest.like(fit_options, method, fit_kwargs)
        full = partial(on_model, "handle_params")
        fitted = request.run(
            config, update.table, fit_options.fixed, full, self.fitted.process.coefs
        )
        return fitted.shown_params.copy() if request.return_params else wrap(fitted, self.builder)

    def with_outliers(
        self,
        kinds: str | Iterable[str] | None = None,
        *,
        critical_value: float | None = None,
        decay: float = 0.7,
        max_outliers: int | None = None,
    ) -> ARIMAResults:
        """Find outliers by Chen and Liu's procedure, and estimate them jointly with the model.

        Parameters
        ----------
        kinds : str or sequence of str, optional
            The kinds to look for. An ``"additive"`` outlier affects one observation, a
            ``"level_shift"`` affects all later ones, and a ``"temporary_change"`` dies away at the
            rate ``decay``. An ``"innovational"`` outlier is one large shock, which runs its course
            as the model's other shocks do. The default is the first three, and the fourth too if
            the model's shocks fade.
        critical_value : float, optional
            The t-value that an outlier must reach. By default it grows with the length: 3.8 at 100
            observations, 4.2 at 1,000 and 5.6 at a million. The default's t-values use a robust
            scale that follows the series through calm and volatile stretches.
        decay : float
            The fraction of a temporary change that is left after each step.
        max_outliers : int, optional
            The most outliers to include. The default is a tenth of the observations, up to 1,000.

        Returns
        -------
        ARIMAResults
            New results, whose `outliers` lists what was found. If outliers have recurred, or the
            other errors are clearly not constant and normal, the forecast intervals allow for that
            as those of `with_volatility` do.

        Raises
        ------
        ValueError
            If a kind is unknown or ``decay`` is not between 0 and 1. Also if the results come from
            `extend`, or their data have been removed.

        References
        ----------
        Chen, C. and Liu, L.-M. (1993). Joint estimation of model parameters and outlier effects in
        time series. *Journal of the American Statistical Association*, 88(421), 284-297.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> found = fa.ARIMA(flow).fit().with_outliers().outliers
        >>> found["position"].tolist(), found["kind"].tolist(), found["effect"].round().tolist()
        ([28], ['level_shift'], [-248.0])
        """
        rule = OutlierRule.read(
            kinds=kinds, critical_value=critical_value, decay=decay, max_outliers=max_outliers
        )
        with status_line("Searching for outliers"):
            fitted, notes = with_outliers(self.fitted, rule)
        issue(notes)
        return wrap(fitted, self.builder)

    def with_volatility(self) -> ARIMAResults:
        """Return the same fit, with intervals that follow the size and the shape of its errors.

        An innovation's variance is a GARCH(1,1) level times a factor for its place in the season.
        Its distribution is that of the fit's own standardised errors, shrunk towards Student's t.
        Each part is kept only if the data support it. Quantiles keep to zero and above if the
        series does, and are whole numbers for small counts.

        The parameters and the point forecasts do not change, except for means under
        ``bias_adjust``. The model of the errors serves ``get_forecast``, ``get_prediction``,
        ``simulate`` and backtests. It goes on through `append`, `extend` and saves, and a refit
        estimates it again.

        Returns
        -------
        ARIMAResults
            New results, with `conditional_volatility` and `volatility_params`.

        Raises
        ------
        ValueError
            If the results come from `extend`, or their data have been removed.

        Examples
        --------
        >>> import numpy as np
        >>> import fastarma_sm as fa
        >>> y = np.random.default_rng(0).normal(size=500) * np.repeat([1, 4], [400, 100])
        >>> plain = fa.ARIMA(y).fit()
        >>> for results in plain, plain.with_volatility():
        ...     print(results.get_forecast().se_mean.round())
        [2.]
        [4.]
        """
        self.fitted.whole_sample("with_volatility")
        return wrap(self.fitted.with_volatility(), self.builder)

    @property
    def conditional_volatility(self) -> Floats | pd.Series | None:
        """The standard deviation of each innovation, given the rows before it.

        It is on the model's scale. The value is None without `with_volatility`, or without data.
        """
        fitted = self.fitted
        if not (fitted.config.volatility and fitted.has_data):
            return None
        deviations = conditional_deviations(fitted) * fitted.keeps_volatility
        return self.labels.attach(deviations, "rows")

    @property
    def volatility_params(self) -> pd.Series | None:
        """The ``omega``, ``alpha`` and ``beta`` of the errors' GARCH(1,1) variance.

        The last two are 0 if the variance does not follow the recent errors. The value is None
        without `with_volatility`.
        """
        if not self.fitted.config.volatility:
            return None
        return (
            pd.Series(garch_parameters(self.fitted.volatility.model)) * self.fitted.keeps_volatility
        )

    def detect_anomalies(
        self, endog: Data | None = None, exog: Data | None = None, alpha: float = 0.001
    ) -> pd.DataFrame:
        """Flag the values that are far from what the values before them led one to expect.

        Each value is compared with its one-step prediction, under the model of the errors that
        `ARIMAResults.with_volatility` describes. A flagged value is then taken as a gap, so that it
        does not disturb the later predictions. After several flags on one side the series is taken
        to have shifted, and its new level is no longer flagged.

        Parameters
        ----------
        endog : array_like, optional
            New observations, whose labels must continue the sample's. By default the sample itself
            is judged.
        exog : array_like, optional
            The regressors for the new observations, if the model has regressors.
        alpha : float
            The share of ordinary values that are to be flagged by mistake.

        Returns
        -------
        pandas.DataFrame
            A row for each time, with the ``observed`` and the ``expected`` value, the ``lower`` and
            ``upper`` limits of ordinary values, ``zscore`` (the error over its standard deviation),
            the two-sided ``pvalue`` and ``is_anomaly``. Gaps, and the rows that only start the
            differencing, have no p-value and are not flagged. The results are unchanged.

        Raises
        ------
        ValueError
            If ``alpha`` is not between 0 and 1, the labels do not continue the sample's, or the
            regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> found = fa.ARIMA(flow, order=(1, 0, 1)).fit().detect_anomalies([790.0, 1900.0, 810.0])
        >>> found["is_anomaly"].to_dict()
        {100: False, 101: True, 102: False}
        """
        return anomaly_table(self.fitted, endog, exog, alpha)

    def interpolate(self) -> pd.DataFrame:
        """Return the series with each gap estimated from all the observations.

        Returns
        -------
        pandas.DataFrame
            A table with a row for each time, in the data's units. The column ``mean`` holds the
            observed or estimated value, and ``se`` its standard error, which is 0 where the value
            was observed.

        Raises
        ------
        ValueError
            If the data have been removed.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> gappy = flow.mask(flow.index == 50)
        >>> filled = fa.ARIMA(gappy, order=(1, 0, 1)).fit().interpolate()
        >>> filled.loc[49:51, "mean"].round().tolist()
        [821.0, 843.0, 845.0]
        >>> (filled.loc[49:51, "se"] > 0).tolist()
        [False, True, False]
        """
        return pd.DataFrame(
            np.transpose(filled(self.fitted)), self.fitted.axis.index, ["mean", "se"]
        )

    def profile_conf_int(self, alpha: float = 0.05) -> Floats | pd.DataFrame:
        """Return confidence intervals for the parameters from the profile likelihood.

        Each interval spans all the values that a likelihood ratio test admits, around every optimum
        that the search found. Unlike those of ``conf_int``, the intervals need not be symmetric.

        Parameters
        ----------
        alpha : float
            The significance level. The default gives 95% intervals.

        Returns
        -------
        numpy.ndarray or pandas.DataFrame
            The lower and upper limits, with a row for each parameter, as from ``conf_int``. The
            limits of a fixed parameter are NaN.

        Raises
        ------
        ValueError
            If ``alpha`` is not between 0 and 1, the data have been removed, or the parameters were
            not estimated on these data by ``method="fastar"``.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
        >>> results.profile_conf_int().loc["ar.L1"].round(2).tolist()
        [0.57, 0.99]
        """
        return self.labels.attach(
            profile_intervals(self.fitted, probability(alpha, "alpha")), "columns"
        )

    def plot_forecast(
        self,
        steps: When = 1,
        exog: Data | None = None,
        *,
        actual: Data | None = None,
        levels: float | Sequence[float] = (80, 95),
        history: int | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot the series with its outliers and filled gaps, the forecast, and its intervals.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them.
        actual : array_like, optional
            The observations that followed the sample, to draw beside the forecast. They go by their
            dates if they have any, and may be the whole series.
        levels : float or sequence of float
            The coverage of each interval, in percent.
        history : int, optional
            How many of the latest observations to show. The default is 500, or ten times the steps
            if that is more.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Raises
        ------
        ValueError
            If a level is below 1 or not below 100, or if the future regressors are missing. Also if
            the data have been removed.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
        >>> from matplotlib.figure import Figure
        >>> figure = results.plot_forecast(10, levels=90, ax=Figure().subplots())
        >>> figure.axes[0].get_legend_handles_labels()[1]
        ['observed', 'forecast', '90% interval']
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
            str(fitted.config),
            actual,
            whole,
            marked,
        )

    def components(self, steps: When = 0, exog: Data | None = None) -> pd.DataFrame:
        """Split the history and the forecast into level, seasons, regression effects and remainder.

        The components add up to the series on the model's scale, which is the transformed one after
        ``box_cox``. The regression's parts are exact. The rest is split as in `seasonal_adjustment`
        if the model has one short season and admits that, and otherwise by STL, with any gaps
        filled in. Without a season, the remainder is the error of the one-step prediction.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast. The default, 0, gives the
            history alone.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them.

        Returns
        -------
        pandas.DataFrame
            A table with a row for each time. The columns are ``level``, one such as ``season_7``
            for each period, those of ``holidays``, ``calendar``, ``regressors`` and ``outliers``
            that the model has, and ``remainder``.

        Raises
        ------
        ValueError
            If ``steps`` is a date before the end of the sample, the future regressors are missing,
            or the data have been removed.

        References
        ----------
        Bandara, K., Hyndman, R. J. and Bergmeir, C. (2021). MSTL: a seasonal-trend decomposition
        algorithm for time series with multiple seasonal patterns. arXiv:2107.13462.

        Examples
        --------
        >>> import numpy as np
        >>> import fastarma_sm as fa
        >>> y = np.tile([3.0, 1, -1, -3], 20) + np.random.default_rng(0).normal(size=80)
        >>> parts = fa.ARIMA(y, seasonal_order=(1, 0, 0, 4)).fit().components(8)
        >>> parts.columns.tolist(), len(parts)
        (['level', 'season_4', 'remainder'], 88)
        >>> np.allclose(parts.sum(axis=1).iloc[:80], y)
        True
        """
        split = partial(components.of_model, self.fitted)
        return outputs.components_output(self.fitted.axis, steps, exog, split)

    def seasonal_adjustment(self, steps: When = 0, exog: Data | None = None) -> SeasonalAdjustment:
        """Split the series into the trend, the season and the irregular that the model implies.

        This is the canonical decomposition of SEATS, with the exact estimates for the sample at
        hand. Holidays, the calendar's effects and Fourier terms leave with the season, level shifts
        go to the trend, and other outliers to the irregular. Your own regressors stay in the
        adjusted series. A model that has no admissible decomposition gets that of the nearest model
        which has one, with a warning.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast. The default, 0, gives the
            history alone.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them for a forecast.

        Returns
        -------
        SeasonalAdjustment
            The adjusted series and the components in the data's units, with standard errors.

        Raises
        ------
        ValueError
            If the model has several seasons, a period above 53 or ``simple_differencing``. Also if
            the results come from `extend`, their data have been removed, or the future regressors
            are missing.

        References
        ----------
        Hillmer, S. C. and Tiao, G. C. (1982). An ARIMA-model-based approach to seasonal adjustment.
        *Journal of the American Statistical Association*, 77(377), 63-70.

        McElroy, T. (2008). Matrix formulas for nonstationary ARIMA signal extraction. *Econometric
        Theory*, 24(4), 988-1009.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import co2
        >>> monthly = co2.load().data["co2"].resample("MS").mean()
        >>> results = fa.ARIMA(monthly, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
        >>> results.seasonal_adjustment(3).trend.tail(4).round(1).tolist()
        [371.7, 371.8, 372.0, 372.1]
        """
        column, notes = Column.of(wrap(self.fitted, self.builder), steps, exog)
        issue(notes)
        return SeasonalAdjustment({column.name: column})

    def plot_components(
        self,
        steps: When = 0,
        exog: Data | None = None,
        *,
        history: int | None = None,
        fig: Figure | None = None,
    ) -> Figure:
        """Plot the series and its forecast, with a panel for each of the `components`.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast. The default, 0, gives the
            history alone.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them.
        history : int, optional
            How many of the latest observations to show. The default is 500, or ten times the steps
            if that is more.
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw on. By default a new one is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, whose first panel shows the sum of the components.

        Raises
        ------
        ValueError
            In the same cases as `components`.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
        >>> from matplotlib.figure import Figure
        >>> [ax.get_ylabel() for ax in results.plot_components(10, fig=Figure()).axes]
        ['series', 'level', 'remainder']
        """
        return plot_components(
            self.components(steps, exog),
            self.nobs,
            history,
            fig,
            scale_title(predicting.predicted_table(self.fitted).name, self.fitted.config.transform),
        )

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
        """Simulate series from the fitted model, and estimate the model again on each.

        Each replicate is estimated by the same method and with the same options as these results.

        Parameters
        ----------
        reps : int
            The number of replicates.
        rng : int or numpy.random.Generator, optional
            The seed or the generator. The same seed gives the same replicates for any ``n_jobs``.
        start : {"conditional", "stationary"}
            Whether to keep the first p observations, or draw them from the stationary distribution.
            The observations that start the differencing are always kept, as are the regressors and
            the gaps.
        errors : {"normal", "resampled"}
            Whether to draw normal innovations, or draw the centred residuals with replacement.
        n_jobs : int
            The number of threads, or -1 for one on every processor.
        progress : bool, optional
            Whether to show a progress bar. By default one appears after two seconds on a terminal
            or in a notebook, if tqdm is installed.

        Returns
        -------
        Bootstrap
            The replicates, with ``params``, ``conf_int``, ``forecast_conf_int`` and
            ``plot_histogram``.

        Raises
        ------
        ValueError
            If an argument has an invalid value, the results come from `extend`, or their data have
            been removed.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> replicates = fa.ARIMA(flow, order=(1, 0, 0)).fit().bootstrap(50, rng=0)
        >>> replicates.params.shape
        (50, 3)
        >>> lower, upper = replicates.conf_int().loc["ar.L1"]
        >>> 0 < lower < 0.5 < upper < 1
        True
        """
        return bootstrap(
            self.fitted, self.labels.params, reps, rng, start, errors, n_jobs, progress
        )

    def remove_data(self) -> None:
        """Drop the observations and every array of their length, in place.

        Forecasts, `extend`, `apply` and ``summary`` still work. Residuals and fitted values become
        None, and methods that need the observations raise ValueError.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
        >>> results.remove_data()
        >>> results.resid is None
        True
        >>> results.forecast(2).round().tolist()
        [800.0, 817.0]
        """
        fitted = self.fitted
        if not fitted.has_data:
            return
        last, tests = fitted.last_rows.copy(), self._summary_tests()
        retained = RetainedState(fitted.final_state, last, tests, fitted.burn, fitted.axis)
        self.fitted = replace(
            fitted, data=retained, covariance=covariance(fitted), source=None,
            earlier_sample=fitted.estimation_sample,
            kept_volatility=fitted.volatility_at(fitted.nobs) if fitted.keeps_volatility else None,
        )  # fmt: skip
        fitted.local_optima()  # Once computed, the optima no longer refer to the data.
        if "model" in vars(self):
            self.model = internals.without_data(self.model)
        self._forget()


class FastARIMAResults(FastSARIMAXResults, statsmodels_arima.ARIMAResults):
    """statsmodels' ``ARIMAResults``, computed on demand and without its smoother."""


# A wrapper forwards the members of the class that it wraps. Editors and type checkers cannot see
# that, so for them alone it also inherits from that class.
if TYPE_CHECKING:
    _Members = FastSARIMAXResults
else:
    _Members = type("_Members", (), {})


class SARIMAXResults(Wrapper, _Members, sarimax.SARIMAXResultsWrapper, wraps=FastSARIMAXResults):
    """The results of statsmodels' ``SARIMAX.fit(method="fastar")``, after `register`.

    They have the members of `ARIMAResults`, and those of statsmodels' ``SARIMAXResults``.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> from statsmodels.tsa.statespace.sarimax import SARIMAX
    >>> fa.register(workers=False)
    >>> results = SARIMAX(flow, order=(1, 0, 1), trend="c").fit(method="fastar")
    >>> fa.unregister()
    >>> isinstance(results, fa.SARIMAXResults), results.param_names
    (True, ['intercept', 'ar.L1', 'ma.L1', 'sigma2'])
    """


class ARIMAResults(SARIMAXResults, statsmodels_arima.ARIMAResultsWrapper, wraps=FastARIMAResults):
    """A fitted ARIMA model, as `ARIMA.fit` and `auto_arima` return it.

    The results have all the members of statsmodels' ``ARIMAResults``, such as ``params``, ``bse``,
    ``aic``, ``resid`` and ``summary``, and compute them on first use. ``fit_details`` is a
    `FitDetails`, which says how the estimates were found.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
    >>> print(f"{results.aic:.1f}", results.fit_details.converged)
    1282.1 True
    """


def wrap(fitted: Fitted, builder: Builder, model: sarimax.SARIMAX | None = None) -> Any:
    """Return the public results for a fit: `SARIMAXResults` or `ARIMAResults`, as its model is.

    ``model`` is the statsmodels model that was fitted. Without it, ``builder`` makes one on demand.
    """
    if fitted.config.spec.intercept:
        return SARIMAXResults(FastSARIMAXResults(fitted, builder, model))
    return ARIMAResults(FastARIMAResults(fitted, builder, model))


def fitted_of(results: object, caller: str) -> Fitted:
    """Return the `Fitted` behind results of this package that still have their whole sample.

    Other kinds of results raise TypeError, and results without their whole sample raise ValueError.
    ``caller`` names the public function in those messages.
    """
    inner = internals.unwrapped(results)
    if not isinstance(inner, FastSARIMAXResults):
        raise TypeError(
            f"{caller} takes the results of an ARIMA or SARIMAX fit by method='fastar' or another "
            f"of this package's methods; got {type(results).__name__}."
        )
    inner.fitted.whole_sample(caller)
    return inner.fitted
