"""The public `ARIMA` class: statsmodels' model, with the fast likelihood as its default."""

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
from ...data.arguments import one_of
from ...data.regressors.design import Design
from ...data.table import read_table, regressor_names, with_checked_times
from ...data.times.axis import TimeAxis
from ...estimators import ESTIMATORS
from ...fitted.calendar.rule import CalendarRule
from ...fitted.config import ModelConfig
from ...fitted.fit import FitOptions
from ...fitted.transform import BoxCox
from ...likelihood.exact import ExactLikelihood
from ...likelihood.specification import each_season, specify
from ...notes import issue
from ...selection.updating.reselection import with_choices_made_anew
from ..arguments import (
    cleaned_data,
    defensive_copy,
    index_warnings_deferred,
    refuse_empty,
    repeats_the_constant,
)
from ..internals import validation_arguments
from ..plugin.by_hand import checked_once
from ..plugin.refits import is_statsmodels_refit, mark_clone, note_statsmodels_fit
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

_STATSMODELS_METHODS = (
    "statespace",
    "innovations_mle",
    "hannan_rissanen",
    "burg",
    "innovations",
    "yule_walker",
)


class ARIMA(ProductARIMA):
    """Seasonal ARIMA with regressors, fitted by exact maximum likelihood in compiled code.

    This is a subclass of `statsmodels.tsa.arima.model.ARIMA`, and takes the same arguments and four
    more. `fit` defaults to ``method="fastar"``, and `loglike` is the fast likelihood. The other
    methods are statsmodels' own.

    The model is a regression with ARIMA errors. With B the lag operator, it is::

        y_t = x_t' β + u_t
        φ(B) Φ(B^s) (1 - B)^d (1 - B^s)^D u_t = θ(B) Θ(B^s) ε_t

    where x holds the trend terms and the regressors, and ε is Gaussian white noise.

    Parameters
    ----------
    endog : array_like
        The series, in which NaN marks a gap.
    exog : array_like, optional
        The regressors, with a row for each observation.
    order : tuple
        (p, d, q): the AR order, the degree of differencing and the MA order. p or q may be a list
        of the lags to include.
    seasonal_order : tuple, or list of tuples
        (P, D, Q, s), where s is the period. A list gives up to four seasons, whose factors
        multiply.
    trend : {"n", "c", "t", "ct"} or sequence of int, optional
        No trend, a constant, a linear trend, or both; or a flag for each power of time. The default
        is a constant without differencing, and no trend with it.
    enforce_stationarity, enforce_invertibility : bool
        statsmodels' switches that keep the AR part stationary and the MA part invertible. The exact
        likelihood needs a stationary AR part, whatever the first says.
    concentrate_scale : bool
        Whether to leave the innovations' variance out of the parameters.
    trend_offset : int
        The value of time at the first observation, for the trend.
    dates, freq : optional
        The dates of a series that has no index, and their frequency.
    missing : {"none", "drop", "raise"}
        Whether to treat missing values as gaps, drop their rows, or raise an error.
    validate_specification, validate_exog : bool
        Whether statsmodels checks the orders and the regressors.
    box_cox : float or {"guerrero", "auto"}, optional
        Model (y^λ - 1) / λ, and forecast in the data's units. A number is λ, with 0 for the log.
        "guerrero" chooses λ to stabilise the variance, and "auto" chooses logs or levels by AICc.
    bias_adjust : bool
        Whether the forecasts of a transformed series are means. By default they are medians.
    holidays : str, mapping or list, optional
        For data from hours to quarters: a code such as "US" or "AU-VIC", an object of the
        ``holidays`` package, a mapping from dates to names, some dates, or a list of those. The
        holidays' effects are learnt from the series, and forecasts continue them by themselves.
    calendar_effects : bool or list of {"weekday", "trading_days", "easter"}
        For monthly and quarterly data: X-13's terms for trading days, leap years and Easter. True
        chooses among them by AICc, and a list fixes them.

    Raises
    ------
    ValueError
        If the series is empty or holds an infinite value, a regressor is missing where the series
        is not, an order is invalid, or differencing would remove the trend. Also if ``box_cox`` is
        given for a series that is not positive, or ``holidays`` for one without dates.

    References
    ----------
    McLeod, A. I. and Zhang, Y. (2008). Faster ARMA maximum likelihood estimation. *Computational
    Statistics & Data Analysis*, 52(4), 2166-2176.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
    >>> results.params[["ar.L1", "ma.L1"]].round(2).tolist()
    [0.86, -0.52]
    >>> results.forecast(2).round().tolist()
    [800.0, 817.0]

    The next model has a season of 12 months. It is fitted in logs, and forecasts in the data's
    units:

    >>> from statsmodels.datasets import elec_equip
    >>> orders = elec_equip.load().data.iloc[:, 0]
    >>> model = fa.ARIMA(orders, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), box_cox=0)
    >>> model.fit().get_forecast(12).conf_int().shape
    (12, 2)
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
        """Check the arguments, and put off statsmodels' constructor where that is safe."""
        # This checks the limits on the orders before statsmodels allocates its matrices.
        spec = specify(order, seasonal_order, trend)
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
        """Return the transformed series, and the regressors with the calendar's terms added.

        This also makes the choices that ``config`` leaves open, such as the transform's λ, and
        records them on the model.
        """
        is_dated = config.calendar is not None and config.calendar.needs_dates
        given, columns = read_table(endog, exog, read_axis=TimeAxis.unchecked)
        table = with_checked_times(given) if is_dated else given
        config = config.with_design(Design(regressor_names(table, columns)))
        config, table, notes = with_choices_made_anew(config, FitOptions(), table.copy())
        issue(notes)
        if len(table.y) < len(given.y):  # Rows with the same time have been merged.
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
        """The λ of the Box-Cox transform, or None for a model in levels.

        With a transform, the model's ``endog`` holds the transformed series.
        """
        return transform_of(self).power

    def _refuse_transform(self, what: str) -> None:
        """Raise ValueError if the model has a transform, which statsmodels' ``what`` ignores."""
        if self.box_cox is not None:
            raise ValueError(
                f"statsmodels' {what} knows nothing of `box_cox`. Transform the series yourself "
                "to use it, or give the parameters to `fit_constrained`."
            )

    def filter(self, *args: object, **kwargs: object) -> MLEResults:
        """Run statsmodels' Kalman filter. A model with ``box_cox`` raises ValueError."""
        self._refuse_transform("filter")
        return super().filter(*args, **kwargs)

    def smooth(self, *args: object, **kwargs: object) -> MLEResults:
        """Run statsmodels' Kalman smoother. A model with ``box_cox`` raises ValueError."""
        self._refuse_transform("smoother")
        return super().smooth(*args, **kwargs)

    def simulate(self, *args: object, **kwargs: object) -> Cleaned:
        """Simulate from given parameters, as in statsmodels. ``box_cox`` raises ValueError."""
        self._refuse_transform("simulation")
        return super().simulate(*args, **kwargs)

    def _construct(self, endog: Data, exog: Data | None, arguments: Options) -> None:
        """Run statsmodels' constructor, without its warnings about an irregular index."""
        with index_warnings_deferred(endog, arguments["dates"], arguments["freq"]):
            super().__init__(endog, exog, **arguments)

    def _complete(self) -> None:
        """Run statsmodels' constructor now, if it was put off.

        The constructor runs on a separate object, whose attributes are then copied in one step, so
        that other threads never see a model that is half built.
        """
        if (deferred := self._deferred) is not None:
            whole = object.__new__(ARIMA)
            whole._construct(deferred.endog, deferred.exog, deferred.arguments)
            if deferred.estimates is not None:
                set_estimates(whole, deferred.estimates)
            self.__dict__.update(vars(whole), _deferred=None)

    def __getattr__(self, name: str) -> Any:
        """Return an attribute that may not exist until statsmodels' constructor has run."""
        if not name.startswith(("__", "_fastar")):
            self._complete()
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: object) -> None:
        """Set an attribute after statsmodels' constructor, which would otherwise overwrite it."""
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
        """Estimate the parameters, by default by exact maximum likelihood.

        The arguments are those of statsmodels' ``ARIMA.fit``. A model whose state space form has
        been changed, by hand or by a subclass, is fitted by statsmodels' Kalman filter, with a
        warning.

        Parameters
        ----------
        start_params : array_like, optional
            The parameters from which the search starts, in place of the usual starting points.
        transformed : bool
            If False, ``start_params`` is in statsmodels' unconstrained parameterisation.
        includes_fixed : bool
            Whether ``start_params`` has values for the parameters that ``fix_params`` holds.
        method : str, optional
            ``"fastar"`` (the default), or a classical estimator: ``"css"``, ``"uls"``,
            ``"moments"``, ``"durbin"`` or ``"log_periodogram"``. Any of statsmodels' own methods
            gives statsmodels' own results.
        method_kwargs : dict, optional
            The method's options. Those of ``"fastar"`` are:

            ``ar_order``
                ``"auto"`` for the exact likelihood, or an integer r for McLeod and Zhang's AR(r)
                likelihood, which ``llf`` then reports.
            ``mean``
                ``"mle"`` estimates the regression jointly with the ARMA coefficients, and
                ``"sample"`` estimates it by least squares.
            ``start``
                ``"auto"`` for several starting points, or one of ``"zeros"``, ``"burg"`` and
                ``"hannan_rissanen"``. ``start_params`` overrides this option.
            ``optimum``
                ``"best"`` for the highest optimum, or ``"interior"`` for the highest that has no MA
                root on the unit circle.
            ``maxiter``
                The most iterations from each starting point. The default is 500.
            ``n_jobs``
                The number of threads for the lagged products of a long series. The results do not
                depend on it.
            ``disp``, ``warn_convergence``, ``full_output``
                These act as in statsmodels, except that ``mle_retvals`` is always filled.
        gls : bool, optional
            Whether statsmodels' own methods use generalised least squares for the regression. It
            has no effect on this package's methods.
        gls_kwargs : dict, optional
            The options of that generalised least squares. This package's methods accept only
            ``max_iter`` and ``tolerance``, and need neither.
        cov_type : str, optional
            How to estimate the covariance of the estimates: one of statsmodels' types (``"opg"`` by
            default), or ``"asymptotic"`` for the closed-form information matrix.
        cov_kwds : dict, optional
            The options of the covariance type, as in statsmodels.
        return_params : bool
            Whether to return only the array of estimates.
        low_memory : bool
            If True, the results have no states, no smoother output and no ``llf_obs``.

        Returns
        -------
        ARIMAResults
            The fitted model. One of statsmodels' own methods returns statsmodels' results class,
            and ``return_params`` gives an array.

        Raises
        ------
        ValueError
            If the series is too short for the model, the method or an option is unknown, or
            ``start_params`` has the wrong length. Also if one of statsmodels' own methods is asked
            to fit a model with ``box_cox``, ``holidays`` or ``calendar_effects``.

        References
        ----------
        McLeod, A. I. and Zhang, Y. (2008). Faster ARMA maximum likelihood estimation.
        *Computational Statistics & Data Analysis*, 52(4), 2166-2176.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> model = fa.ARIMA(flow, order=(1, 0, 1))
        >>> print(f"{model.fit().llf:.2f}")
        -637.04

        The method of the paper takes the sample mean and an AR(30) approximation:

        >>> results = model.fit(method_kwargs={"ar_order": 30, "mean": "sample"})
        >>> print(f"{results.params['const']:.2f}")
        919.35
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
        if isinstance(method, str):  # statsmodels would list only its own, and ignores their case.
            known = method.lower() if method.lower() in _STATSMODELS_METHODS else method
            one_of(known, "method", (*ESTIMATORS, *_STATSMODELS_METHODS))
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
        """Return the same model for other data, with its transform and its calendar."""
        if (transform := transform_of(self)).power is not None:
            kwargs = {"box_cox": transform.power, "bias_adjust": transform.bias_adjust} | kwargs
        rule = calendar_fields(self).get("calendar")
        given = 0 if exog is None else np.asarray(exog).size // np.asarray(endog).size
        if rule and given < self.k_exog:  # Otherwise ``exog`` has the calendar's terms.
            kwargs = {"holidays": rule.holidays, "calendar_effects": rule.effects} | kwargs
        return mark_clone(self, super().clone(endog, exog, **kwargs))

    def loglike(self, params: ArrayLike, *args: object, **kwargs: object) -> float:
        """Return the exact log-likelihood at the given parameters.

        After the first call, the cost does not depend on the length of the series, unless gaps are
        dense or an MA root is very near the unit circle.

        Parameters
        ----------
        params : array_like
            The parameters, in the order of ``param_names``. Complex values are handed to
            statsmodels' Kalman filter.
        *args, **kwargs
            ``transformed`` and ``includes_fixed`` may be given by keyword, as for `fit`. Any other
            argument hands the call to statsmodels' Kalman filter.

        Returns
        -------
        float
            The log-likelihood, or ``-inf`` if the AR part is not stationary. With differencing it
            is that of the differences, and with ``box_cox`` it includes the transform's Jacobian.

        Raises
        ------
        ValueError
            If ``params`` has the wrong length.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> model = fa.ARIMA(flow, order=(1, 0, 1))
        >>> print(f"{model.loglike([920.7, 0.861, -0.518, 19892]):.2f}")
        -637.04
        >>> float(model.loglike([920.7, 1.2, -0.518, 19892]))
        -inf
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
        """Return the attributes of the complete model, without the cached likelihood."""
        self._complete()
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}
