"""statsmodels' ARIMA with the fast likelihood as its default."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tsa.statespace.mlemodel import MLEResults

from ...accepted import (
    Calendars,
    Cleaned,
    Data,
    Dates,
    Frequency,
    Options,
    Order,
    SeasonalOrder,
    Trend,
)
from ...data.regressors.design import Design
from ...data.table import in_order, read_table, regressor_names
from ...data.times.axis import TimeAxis
from ...estimators import ESTIMATORS
from ...fitted.calendar.rule import CalendarRule
from ...fitted.config import ModelConfig
from ...fitted.fit import FitOptions
from ...fitted.transform import BoxCox
from ...likelihood.exact import ExactLikelihood
from ...likelihood.specification import each_season, specify
from ...notes import issue
from ...selection.updating.reselection import without_choices
from ..arguments import (
    cleaned_data,
    defensive_copy,
    index_warnings_deferred,
    refuse_empty,
    repeats_the_constant,
)
from ..internals import validation_arguments
from ..plugin.by_hand import checked_once
from ..plugin.refits import hand_down, is_statsmodels_refit, note_statsmodels_fit
from .arguments import check_gls_options
from .building import set_estimates
from .deferring import Deferred
from .fitting import fit_deferred, fit_model, kalman_options, must_fall_back
from .multiplied import ProductARIMA
from .reading import (
    calendar_fields,
    outside_arima,
    read_config,
    remember_config,
    table_of,
    transform_of,
    untransformed,
)
from .results import ARIMAResults


class ARIMA(ProductARIMA):
    """Seasonal ARIMA with regressors, fitted by exact maximum likelihood in compiled code.

    A subclass of `statsmodels.tsa.arima.model.ARIMA` with the same arguments. `fit` defaults to
    ``method="fastar"`` and `loglike` is the fast likelihood; everything else is statsmodels'.

    Parameters
    ----------
    seasonal_order : tuple, or list of tuples
        (P, D, Q, s), or one for each of up to four seasons, whose factors multiply.
    box_cox : float or {"guerrero", "auto"}, optional
        Model (y^λ - 1) / λ, and forecast in the data's units. A number is λ, with 0 for the log;
        "guerrero" chooses it to steady the spread; "auto" chooses logs or levels by AICc.
    bias_adjust : bool
        Give means in place of medians.
    holidays : str, mapping or list, optional
        For hourly, daily and weekly data: a code such as "US" or "AU-VIC", an object of the
        ``holidays`` package, a mapping from dates to names, or a list of those. Their effects are
        learnt from the series, and continue by themselves.
    calendar_effects : bool or list of {"weekday", "trading_days", "easter"}
        For monthly and quarterly data: X-13's trading days, leap years and Easter. True chooses
        among them by AICc, and a list fixes them.

    Examples
    --------
    >>> res = ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
    >>> res.get_forecast(12).conf_int()
    """

    _likelihood: ExactLikelihood | None = None
    _deferred: Deferred | None = None
    _in_statsmodels_fit = False

    def __init__(
        self,
        endog: Data,
        exog: Data | None = None,
        order: Order = (0, 0, 0),
        seasonal_order: SeasonalOrder = (0, 0, 0, 0),
        trend: Trend = None,
        enforce_stationarity: bool = True,
        enforce_invertibility: bool = True,
        concentrate_scale: bool = False,
        trend_offset: int = 1,
        dates: Dates | None = None,
        freq: Frequency = None,
        missing: str | None = "none",
        validate_specification: bool = True,
        validate_exog: bool = True,
        *,
        box_cox: float | str | None = None,
        bias_adjust: bool = False,
        holidays: Calendars = None,
        calendar_effects: bool | Sequence[str] = False,
    ) -> None:
        spec = specify(order, seasonal_order, trend)  # the limits, before statsmodels allocates
        endog, exog, dates = cleaned_data(endog, exog, missing, dates, infer=freq is None)
        refuse_empty(endog, spec)
        has_calendar = holidays is not None or calendar_effects is not False
        if box_cox is not None or bias_adjust or has_calendar:
            transform = BoxCox.read(box_cox, bias_adjust)
            rule = CalendarRule.read(holidays, calendar_effects)
            if rule.needs_dates and dates is not None and isinstance(endog, np.ndarray):
                endog = pd.Series(endog, pd.Index(dates))
            endog, exog = self._transformed_data(
                ModelConfig(spec, transform=transform, calendar=rule), endog, exog
            )
        validate_exog = validate_exog and not repeats_the_constant(exog, spec.trend)
        seasons = each_season(seasonal_order)
        arguments = {
            "order": defensive_copy(order),
            "seasonal_order": defensive_copy(seasons[0])
            if len(seasons) == 1
            else spec.seasonal_order,
            "trend": copy.copy(trend),
            "enforce_stationarity": enforce_stationarity,
            "enforce_invertibility": enforce_invertibility,
            "concentrate_scale": concentrate_scale,
            "trend_offset": trend_offset,
            "dates": dates,
            "freq": freq,
            **validation_arguments(validate_specification, validate_exog),
        }
        deferred = Deferred.of(spec, endog, exog, arguments) if type(self) is ARIMA else None
        if deferred is None:
            self._construct(endog, exog, arguments)
        else:
            self._deferred = deferred

    def _transformed_data(
        self, config: ModelConfig, endog: Cleaned, exog: Cleaned | None
    ) -> tuple[Cleaned, Cleaned | None]:
        """On the model's scale, and with the calendar's terms."""
        is_dated = config.calendar is not None and config.calendar.needs_dates
        given, columns = read_table(endog, exog, read_axis=TimeAxis.unchecked)
        table = in_order(given) if is_dated else given
        config = config.with_design(Design(regressor_names(table, columns)))
        config, table, notes = without_choices(config, FitOptions(), table.copy())
        issue(notes)
        if len(table.y) < len(given.y):  # an hour that comes twice
            issue(table.axis.notes)
            endog = pd.Series(table.y, table.axis.given, name=table.name)
            if exog is not None:
                exog = pd.DataFrame(config.without_terms(table).exog, endog.index, columns)
        remember_config(self, config, table.y)
        transformed = endog.copy()
        transformed[:] = config.transform.forward(table.y).reshape(endog.shape)
        if config.dated and table.exog is not None:
            exog = pd.DataFrame(
                table.exog, getattr(endog, "index", None), list(config.design.all_names)
            )
        return transformed, exog

    @property
    def box_cox(self) -> float | None:
        """λ, or None for levels. ``endog`` holds the transformed series."""
        return transform_of(self).power

    def _refuse_transform(self, what: str) -> None:
        if self.box_cox is not None:
            raise ValueError(
                f"statsmodels' {what} knows nothing of `box_cox`. Transform the series yourself "
                "to use it, or give the parameters to `fit_constrained`."
            )

    def filter(self, *args: object, **kwargs: object) -> MLEResults:
        """statsmodels' Kalman filter."""
        self._refuse_transform("filter")
        return super().filter(*args, **kwargs)

    def smooth(self, *args: object, **kwargs: object) -> MLEResults:
        """statsmodels' Kalman smoother."""
        self._refuse_transform("smoother")
        return super().smooth(*args, **kwargs)

    def simulate(self, *args: object, **kwargs: object) -> Cleaned:
        """statsmodels' simulation from given parameters."""
        self._refuse_transform("simulation")
        return super().simulate(*args, **kwargs)

    def _construct(self, endog: Data, exog: Data | None, arguments: Options) -> None:
        with index_warnings_deferred(endog, arguments["dates"], arguments["freq"]):
            super().__init__(endog, exog, **arguments)

    def _complete(self) -> None:
        """Aside, so that other threads never see a model that is half built."""
        if (deferred := self._deferred) is not None:
            whole = object.__new__(ARIMA)
            whole._construct(deferred.endog, deferred.exog, deferred.arguments)
            if deferred.estimates is not None:
                set_estimates(whole, deferred.estimates)
            self.__dict__.update(vars(whole), _deferred=None)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith(("__", "_fastar")):
            self._complete()
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: object) -> None:
        self._complete()
        super().__setattr__(name, value)

    def __dir__(self) -> Iterable[str]:
        self._complete()
        return super().__dir__()

    def fit(
        self,
        start_params: ArrayLike | None = None,
        transformed: bool = True,
        includes_fixed: bool = False,
        method: str | None = None,
        method_kwargs: Options | None = None,
        gls: bool | None = None,
        gls_kwargs: Options | None = None,
        cov_type: str | None = None,
        cov_kwds: Options | None = None,
        return_params: bool = False,
        low_memory: bool = False,
    ) -> ARIMAResults:
        """Estimate the parameters. The arguments are those of statsmodels' ``ARIMA.fit``.

        Parameters
        ----------
        method : str, optional
            ``"fastar"`` (the default), a classical estimator (``"css"``, ``"uls"``,
            ``"moments"``, ``"durbin"``, ``"log_periodogram"``), or any of statsmodels' own
            methods, which give statsmodels' own results.
        method_kwargs : dict, optional
            The method's options. Those of ``"fastar"``:

            ``ar_order``
                ``"auto"`` for the exact likelihood, or an integer r for McLeod and Zhang's AR(r)
                likelihood, which ``llf`` then reports.
            ``mean``
                ``"mle"`` estimates the regression jointly, and ``"sample"`` by least squares.
            ``start``
                ``"auto"`` for several starts, or one of ``"zeros"``, ``"burg"`` and
                ``"hannan_rissanen"``. ``start_params`` overrides it.
            ``optimum``
                ``"best"``, or ``"interior"`` for the best one off the MA unit circle.
            ``maxiter``
                Iterations for each descent; 500.
            ``n_jobs``
                Threads for the lagged products of a long series. The results do not depend on it.
            ``disp``, ``warn_convergence``, ``full_output``
                As in statsmodels, except that ``mle_retvals`` is always filled.
        cov_type : str, optional
            One of statsmodels' (``"opg"`` by default), or ``"asymptotic"`` for the closed-form
            information matrix.

        Returns
        -------
        ARIMAResults
            For one of statsmodels' methods, its base class; with ``return_params``, an array.
        """
        arguments = {
            "start_params": start_params,
            "transformed": transformed,
            "includes_fixed": includes_fixed,
            "cov_type": cov_type,
            "return_params": return_params,
            "low_memory": low_memory,
            # statsmodels writes into the dictionaries that it is given.
            "cov_kwds": None if cov_kwds is None else dict(cov_kwds),
        }
        method = method or ("statespace" if is_statsmodels_refit(self, start_params) else "fastar")
        if method in ESTIMATORS:
            check_gls_options(gls_kwargs)
            if self._deferred is not None:
                return fit_deferred(self, self._deferred, method, method_kwargs, **arguments)
            if not must_fall_back(self, method):
                return fit_model(self, ARIMA, method, method_kwargs, **arguments)
            method, method_kwargs = "statespace", kalman_options(method_kwargs)
        self._refuse_transform(f"method={method!r}")
        if (rule := calendar_fields(self).get("calendar")) and rule.needs_dates:
            raise ValueError(
                f"statsmodels' method={method!r} cannot continue the terms of `holidays` and "
                "`calendar_effects`. Use method='fastar', or give it regressors of your own."
            )
        if method != "statespace" and specify(self.order, self.seasonal_order).further:
            raise ValueError(
                f"statsmodels' method={method!r} knows of one season. Use 'fastar' or 'statespace'."
            )
        note_statsmodels_fit(self)
        self._in_statsmodels_fit = True
        try:
            return super().fit(
                method=method,
                method_kwargs=dict(method_kwargs or {}),
                gls=gls,
                gls_kwargs=gls_kwargs,
                **arguments,
            )
        finally:
            self._in_statsmodels_fit = False

    def clone(self, endog: Data, exog: Data | None = None, **kwargs: Any) -> ARIMA:
        """The same model for other data."""
        if (transform := transform_of(self)).power is not None:
            kwargs = {"box_cox": transform.power, "bias_adjust": transform.bias_adjust} | kwargs
        rule = calendar_fields(self).get("calendar")
        given = 0 if exog is None else np.asarray(exog).size // np.asarray(endog).size
        if rule and given < self.k_exog:  # or else the caller has supplied its terms
            kwargs = {"holidays": rule.holidays, "calendar_effects": rule.effects} | kwargs
        return hand_down(self, super().clone(endog, exog, **kwargs))

    def loglike(self, params: ArrayLike, *args: object, **kwargs: object) -> float:
        """The exact log-likelihood; ``-inf`` where the parameters are not stationary.

        After the first call, its cost does not depend on the length of the series unless gaps
        are dense or an MA root is very near the unit circle. Complex parameters and Kalman filter
        options go to statsmodels.
        """
        self._complete()
        if (
            self._in_statsmodels_fit
            or args
            or set(kwargs) - {"transformed", "includes_fixed"}
            or np.iscomplexobj(params)
            or checked_once(self, outside_arima)
        ):
            return super().loglike(params, *args, **kwargs)
        values = self.handle_params(params, **kwargs).astype(float)
        if values.shape != (self.k_params,):
            raise ValueError(f"`params` needs a value for each of {self.param_names}.")
        if self._likelihood is None:
            config = read_config(self)
            table = table_of(self, config)
            config, original = untransformed(self, config, table)
            self._jacobian = config.log_jacobian(original.y)
            self._likelihood = ExactLikelihood(config.spec, table.y, table.exog)
        return self._likelihood(values) + self._jacobian

    def __getstate__(self) -> dict[str, object]:
        self._complete()
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}
