"""ARFIMA: long memory, with the fractional difference d estimated."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.base.data import PandasData
from statsmodels.tsa.base.tsa_model import TimeSeriesModel

from ...accepted import Data, Dates, Frequency, Options, Trend
from ...arrays import Floats
from ...data.arguments import one_of, whole_number
from ...data.table import Table, regressor_names
from ...data.times.axis import TimeAxis
from ...data.values import as_floats
from ...estimators.long_memory import fit_arfima
from ...estimators.methods.fastar import MAXITER, read_ar_order
from ...estimators.problem import Problem
from ...fitted.long_memory import FittedLongMemory, loglike, param_names
from ...likelihood.specification import specify
from ...notes import issue, silenced
from ..arguments import cleaned_data, index_warnings_deferred
from ..internals import accepted_dates
from .results import ARFIMAResults, FastARFIMAResults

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
        endog: Data,
        exog: Data | None = None,
        order: tuple[int, int] = (0, 0),
        trend: Trend = "c",
        dates: Dates | None = None,
        freq: Frequency = None,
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
        with index_warnings_deferred(endog, dates, freq):
            super().__init__(endog, exog, dates=dates, freq=freq)
        self.order, self.trend, self.nobs = (p, q), trend, len(y)
        x = None if exog is None else np.array(exog)
        is_declared = dates is not None or freq is not None
        labels = accepted_dates(self, dates) if is_declared else self.data.row_labels
        axis = TimeAxis.unchecked(labels, len(y))
        self._table = Table(y, x, axis, self.endog_names, isinstance(self.data, PandasData))
        columns = getattr(exog, "columns", None)
        names = regressor_names(self._table, columns)
        self.spec = specify((p, 0, q), None, trend, exog_names=names, labelled=columns is not None)
        self.data.param_names = self.param_names

    @classmethod
    def from_table(
        cls, table: Table, order: tuple[int, int], trend: Trend, names: tuple[str, ...]
    ) -> ARFIMA:
        endog, exog, dates = table.y, table.exog, table.axis.index
        if table.is_pandas:
            endog, dates = pd.Series(endog, dates, name=table.name), None
        with silenced():
            model = cls(endog, exog, order, trend, dates)
        model._table = table
        model.spec = replace(model.spec, regression_names=names)
        model.data.param_names = model.param_names
        return model

    @property
    def param_names(self) -> list[str]:
        """The regression's, ``d``, the AR and MA coefficients, and ``sigma2``."""
        return param_names(self.spec)

    def _read_params(self, params: ArrayLike, name: str) -> Floats:
        values = as_floats(params, name)
        if values.shape != (len(self.param_names),):
            raise ValueError(f"`{name}` needs a value for each of {self.param_names}.")
        return values

    def loglike(self, params: ArrayLike) -> float:
        """The exact log-likelihood; ``-inf`` unless stationary and invertible."""
        return loglike(self.spec, self._table, self._read_params(params, "params"))

    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str = "fastar",
        method_kwargs: Options | None = None,
        **options: object,
    ) -> ARFIMAResults:
        """Estimate the parameters by maximum likelihood.

        Options go in ``method_kwargs`` or are given as keywords.

        Parameters
        ----------
        ar_order : "auto" or int
            An integer r gives McLeod and Zhang's AR(r) likelihood, which is poor for large d.
        exact_up_to : int, optional
            To save time on a longer series, d and the ARMA coefficients maximise Whittle's
            approximation; the regression, ``sigma2`` and ``llf`` are exact given them.
        maxiter : int

        Returns
        -------
        ARFIMAResults
        """
        one_of(method, "method", ("fastar",))
        chosen: dict[str, Any] = {"ar_order": "auto", "exact_up_to": None, "maxiter": MAXITER}
        for name, value in {**(method_kwargs or {}), **options}.items():
            chosen[one_of(name, "option", chosen)] = value
        spec, table = self.spec, self._table
        if table.axis.times is None:  # the constructor lets bad dates pass, as ARIMA's does
            TimeAxis.read(table.axis.given, self.nobs)
        start, limit = None, chosen["exact_up_to"]
        if start_params is not None:
            start = self._read_params(start_params, "start_params")[spec.k_regression : -1]
        params, llf, _, details, notes, aliased, _ = fit_arfima(
            Problem(spec, table.y, table.exog),
            start,
            read_ar_order(chosen["ar_order"]),
            np.inf if limit is None else whole_number(limit, "exact_up_to"),
            whole_number(chosen["maxiter"], "maxiter", 1),
        )
        issue([*table.axis.notes, *notes])
        fitted = FittedLongMemory(spec, table, params, llf, details, aliased)
        return ARFIMAResults(FastARFIMAResults(self, fitted))
