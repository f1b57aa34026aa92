"""ARFIMA: long memory, with the fractional difference d estimated."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from ..arrays import Floats
from ..data.arguments import one_of, whole_number
from ..data.axis import TimeAxis
from ..data.table import Table, regressor_names
from ..data.values import as_floats
from ..estimators.fastar import read_ar_order
from ..estimators.long_memory import EXACT_UP_TO, fit_arfima
from ..estimators.problem import Problem
from ..likelihood.fractional import FractionalProcess
from ..likelihood.process import NotStationaryError, Process
from ..likelihood.specification import specify
from ..notes import issue, silenced
from .arfima_results import ARFIMAResults, ARFIMAResultsWrapper
from .arima import cleaned_data, index_warnings_deferred
from .blueprint import Blueprint

MAX_ORDER = 20


class ARFIMA(TimeSeriesModel):
    """Regression with fractionally integrated errors: a(B) (1 - B)^d (y - X beta) = b(B) e.

    Parameters
    ----------
    endog : array_like
        The series, without gaps.
    exog : array_like, optional
        Regressors.
    order : (int, int)
        The AR and MA orders (p, q). d is estimated, between -0.5 and 0.5.
    trend : {"c", "n", "t", "ct"} or list
        As for ``ARIMA``; by default a mean.
    dates, freq, missing
        As for ``ARIMA``.
    """

    k_endog = 1

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        order: tuple[int, int] = (0, 0),
        trend: Any = "c",
        dates: Any = None,
        freq: Any = None,
        missing: str | None = "none",
    ) -> None:
        if np.shape(order) != (2,):
            raise ValueError(f"`order` must be (p, q), since d is estimated; got {order!r}.")
        p, q = (whole_number(value, "order", 0, MAX_ORDER) for value in order)
        endog, exog, dates = cleaned_data(endog, exog, missing, dates, infer=freq is None)
        y = np.array(endog).reshape(-1)
        if not len(y):
            raise ValueError(f"`endog` is empty, and this model needs at least {p + q + 4} points.")
        if np.isnan(y).any():
            raise ValueError(
                f"ARFIMA needs a series without gaps, but position {np.isnan(y).argmax()} is NaN. "
                "Fill the gaps, or pass missing='drop' to close them up."
            )
        with index_warnings_deferred(endog, freq):
            super().__init__(endog, exog, dates=dates, freq=freq)
        self.order, self.trend, self.nobs = (p, q), trend, len(y)
        x = None if exog is None else np.array(exog)
        labels = self.data.row_labels if dates is None and freq is None else self._index
        axis = TimeAxis.unchecked(labels, len(y))
        self._table = Table(y, x, axis, self.endog_names, isinstance(self.data, PandasData))
        columns = getattr(exog, "columns", None)
        names = regressor_names(self._table, columns)
        spec = specify((p, 0, q), None, trend, exog_names=names, labelled=columns is not None)
        self._blueprint = Blueprint(spec, {})
        self.data.param_names = self.param_names

    @classmethod
    def _from_table(cls, table: Table, order: Any, trend: Any, names: Any) -> ARFIMA:
        endog, exog, dates = table.y, table.exog, table.axis.index
        if table.is_pandas:
            endog, dates = pd.Series(endog, dates, name=table.name), None
        with silenced(ValueWarning):
            model = cls(endog, exog, order, trend, dates)
        model._table = table
        model._blueprint = Blueprint(replace(model._blueprint.spec, regression_names=names), {})
        model.data.param_names = model.param_names
        return model

    @property
    def param_names(self) -> list[str]:
        """The regression's, ``d``, the AR and MA coefficients, and ``sigma2``."""
        spec = self._blueprint.spec
        names = list(spec.param_names)
        names.insert(spec.k_regression, "d")
        return names

    def _split(self, params: Floats) -> tuple[float, Process]:
        """d, and the rest as a short-memory model."""
        spec = self._blueprint.spec
        return float(params[spec.k_regression]), Process(spec, np.delete(params, spec.k_regression))

    def _read_params(self, params: Any, name: str) -> Floats:
        values = as_floats(params, name)
        if values.shape != (len(self.param_names),):
            raise ValueError(f"`{name}` needs a value for each of {self.param_names}.")
        return values

    def loglike(self, params: Any) -> float:
        """The exact log-likelihood; ``-inf`` unless stationary and invertible."""
        values = self._read_params(params, "params")
        d, process = self._split(values)
        admissible = all(process.spec.arma().roots_within(process.coefs, 1 + 1e-9))
        if not (admissible and np.isfinite(values).all() and abs(d) < 0.5 and process.sigma2 > 0):
            return -math.inf
        z = self._table.y - process.regression(self._table.exog, 0, self.nobs)
        try:
            gram, logdet = FractionalProcess(d, process.ar, process.ma, self.nobs).gram(z[None])
        except NotStationaryError:
            return -math.inf
        normalising = self.nobs * math.log(2 * math.pi * process.sigma2)
        return -0.5 * float(normalising + logdet + gram[0, 0] / process.sigma2)

    def fit(
        self,
        start_params: Any = None,
        method: str = "fastar",
        method_kwargs: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Any:
        """Estimate the parameters by maximum likelihood.

        Options go in ``method_kwargs`` or are given as keywords.

        Parameters
        ----------
        ar_order : "auto" or int
            An integer r gives McLeod and Zhang's AR(r) likelihood, which is poor for large d.
        exact_up_to : int
            For longer series (50,000 points by default), d and the ARMA coefficients maximise
            Whittle's approximation; the regression, ``sigma2`` and ``llf`` are exact given them.
        maxiter : int

        Returns
        -------
        ARFIMAResults
        """
        one_of(method, "method", ("fastar",))
        chosen: dict[str, Any] = {"ar_order": "auto", "exact_up_to": EXACT_UP_TO, "maxiter": 500}
        for name, value in {**(method_kwargs or {}), **options}.items():
            chosen[one_of(name, "option", chosen)] = value
        spec, table = self._blueprint.spec, self._table
        if table.axis.times is None:  # the constructor lets bad dates pass, as ARIMA's does
            TimeAxis.read(table.axis.given, self.nobs)
        start = None
        if start_params is not None:
            start = self._read_params(start_params, "start_params")[spec.k_regression : -1]
        params, llf, _, details, notes, held = fit_arfima(
            Problem(spec, table.y, table.exog),
            start,
            read_ar_order(chosen["ar_order"]),
            whole_number(chosen["exact_up_to"], "exact_up_to"),
            whole_number(chosen["maxiter"], "maxiter", 1),
        )
        issue([*table.axis.notes, *notes])
        return ARFIMAResultsWrapper(ARFIMAResults(self, params, llf, details, held))
