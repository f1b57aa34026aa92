"""statsmodels' ARIMA with the fast likelihood as its default."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.arima import model as statsmodels_arima
from statsmodels.tsa.statespace.tools import prepare_trend_spec

from ..data.axis import TimeAxis
from ..data.frames import PANDAS, to_pandas
from ..data.table import read_table
from ..data.values import as_floats, refuse_infinite
from ..estimators import ESTIMATORS, option_names
from ..estimators.problem import Problem
from ..likelihood.exact import ExactLikelihood
from ..likelihood.specification import Specification, specify
from ..notes import silenced
from .blueprint import outside_arima, read_blueprint, table_of
from .fitting import check_gls_options, fit_model, must_fall_back
from .versions import validation_arguments


def cleaned_data(
    endog: Any, exog: Any, missing: str | None, dates: Any = None, infer: bool = True
) -> tuple[Any, Any, Any]:
    """``endog``, ``exog`` and ``dates`` as statsmodels can take them, with the same labels.

    Their order is left to `fit`, since statsmodels' own methods take any.
    """
    table, columns = read_table(endog, exog, missing, dates, TimeAxis.unchecked)
    y, x, axis = table.y, table.exog, table.axis
    refuse_infinite(y)
    endog, labels = to_pandas(endog), axis.index if infer or not axis.is_dated else axis.given
    if dates is not None and len(dates) != len(y):  # rows have been dropped
        dates = None
    elif not table.is_pandas:
        if columns is None and not isinstance(endog, PANDAS):
            return y, x, dates
        labels = None
    if isinstance(endog, pd.DataFrame):
        endog = pd.DataFrame(y[:, None], labels, [table.name], copy=False)
    else:
        endog = pd.Series(y, labels, name=table.name, copy=False)
    return endog, x if columns is None else pd.DataFrame(x, labels, columns, copy=False), dates


def repeats_the_constant(exog: Any, trend: Any) -> bool:
    """statsmodels' constructor refuses that; here the column's coefficient is held at zero."""
    if exog is None or not len(exog) or not prepare_trend_spec(trend)[0][:1].any():
        return False
    x = as_floats(exog, "exog").reshape(len(exog), -1)
    return bool(((np.ptp(x, axis=0) == 0) & (x[0] != 0)).any())


def refuse_empty(endog: Any, spec: Specification) -> None:
    if not len(endog):
        Problem(spec, np.empty(0)).sample()


def index_warnings_deferred(endog: Any, freq: Any) -> AbstractContextManager[None]:
    """statsmodels warns three times of an irregular index; we do once, and only on forecasting."""
    if isinstance(endog, PANDAS) and freq is None:
        index = endog.index
        if not isinstance(index, pd.RangeIndex) and getattr(index, "freq", None) is None:
            return silenced()
    return nullcontext()


class ARIMA(statsmodels_arima.ARIMA):
    """Seasonal ARIMA with regressors, fitted by exact maximum likelihood in compiled code.

    A subclass of `statsmodels.tsa.arima.model.ARIMA` with the same arguments. `fit` defaults to
    ``method="fastar"`` and `loglike` is the fast likelihood; everything else is statsmodels'.

    Examples
    --------
    >>> res = ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
    >>> res.get_forecast(12).conf_int()
    """

    _likelihood: ExactLikelihood | None = None
    _in_statsmodels_fit = False

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: Any = (0, 0, 0),
        seasonal_order: Any = (0, 0, 0, 0),
        trend: Any = None,
        enforce_stationarity: bool = True,
        enforce_invertibility: bool = True,
        concentrate_scale: bool = False,
        trend_offset: int = 1,
        dates: Any = None,
        freq: Any = None,
        missing: str | None = "none",
        validate_specification: bool = True,
        validate_exog: bool = True,
    ) -> None:
        spec = specify(order, seasonal_order, trend)  # the limits, before statsmodels allocates
        endog, exog, dates = cleaned_data(endog, exog, missing, dates, infer=freq is None)
        refuse_empty(endog, spec)
        validate_exog = validate_exog and not repeats_the_constant(exog, spec.trend)
        with index_warnings_deferred(endog, freq):
            super().__init__(
                endog,
                exog,
                order=order,
                seasonal_order=(0, 0, 0, 0) if seasonal_order is None else seasonal_order,
                trend=trend,
                enforce_stationarity=enforce_stationarity,
                enforce_invertibility=enforce_invertibility,
                concentrate_scale=concentrate_scale,
                trend_offset=trend_offset,
                dates=dates,
                freq=freq,
                **validation_arguments(validate_specification, validate_exog),
            )

    def fit(
        self,
        start_params: Any = None,
        transformed: bool = True,
        includes_fixed: bool = False,
        method: str | None = None,
        method_kwargs: Mapping[str, Any] | None = None,
        gls: bool | None = None,
        gls_kwargs: Mapping[str, Any] | None = None,
        cov_type: str | None = None,
        cov_kwds: Mapping[str, Any] | None = None,
        return_params: bool = False,
        low_memory: bool = False,
    ) -> Any:
        """Estimate the parameters. The arguments are those of statsmodels' ``ARIMA.fit``.

        Parameters
        ----------
        method : str, optional
            ``"fastar"`` (the default), a classical estimator (``"css"``, ``"uls"``,
            ``"moments"``, ``"durbin"``, ``"log_periodogram"``), or any of statsmodels' own
            methods, which give statsmodels' own results.
        method_kwargs : dict, optional
            The method's options. For ``"fastar"``: ``ar_order``, ``mean``, ``start``,
            ``maxiter`` and ``n_jobs``.

        Returns
        -------
        ARIMAResults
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
        method = method or "fastar"
        if method in ESTIMATORS:
            if not must_fall_back(self, method):
                check_gls_options(gls_kwargs)
                return fit_model(self, method, method_kwargs, **arguments)
            method, method_kwargs = "statespace", kalman_options(method_kwargs)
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

    def loglike(self, params: Any, *args: Any, **kwargs: Any) -> float:
        """The exact log-likelihood; ``-inf`` where the parameters are not stationary.

        After the first call, its cost does not depend on the length of the series unless that
        has gaps or an MA root is very near the unit circle. Complex parameters and Kalman filter
        options go to statsmodels.
        """
        if (
            self._in_statsmodels_fit
            or args
            or set(kwargs) - {"transformed", "includes_fixed"}
            or np.iscomplexobj(params)
            or outside_arima(self)
        ):
            return super().loglike(params, *args, **kwargs)
        values = self.handle_params(params, **kwargs).astype(float)
        if values.shape != (self.k_params,):
            raise ValueError(f"`params` needs a value for each of {self.param_names}.")
        if self._likelihood is None:
            blueprint = read_blueprint(self)
            table = table_of(self, blueprint)
            self._likelihood = ExactLikelihood(blueprint.spec, table.y, table.exog)
        return self._likelihood(values)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_likelihood"}


def kalman_options(options: Mapping[str, Any] | None) -> dict[str, Any]:
    """Of a fast method's options, those that statsmodels' optimiser shares."""
    ours = {name for method in ESTIMATORS for name in option_names(method)} - {"maxiter"}
    return {name: value for name, value in (options or {}).items() if name not in ours}
