"""The `ARFIMA` model, in which the degree of differencing d is a fraction to be estimated."""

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

# Neither p nor q may exceed this limit, which was set by judgement.
MAX_ORDER = 20


class ARFIMA(TimeSeriesModel):
    """A regression with long-memory errors, fitted by exact maximum likelihood.

    The model is::

        a(B) (1 - B)^d (y - X beta) = b(B) e

    where B is the backshift operator, a and b are the AR and MA polynomials, and e is Gaussian
    white noise. The fractional difference d is estimated, between -0.5 and 0.5.

    Parameters
    ----------
    endog : array_like
        The series, without gaps.
    exog : array_like, optional
        The regressors, a column each.
    order : (int, int)
        The AR and MA orders (p, q), each at most 20.
    trend : {"c", "n", "t", "ct"} or list
        The polynomial trend in the regression, as for `ARIMA`. The default is a mean.
    dates : array_like, optional
        The times of the observations, if ``endog`` has no index of them.
    freq : str, optional
        The frequency of those times, as pandas writes it.
    missing : {"none", "drop", "raise"}
        "drop" removes the rows with NaN, and so closes the gaps. Otherwise NaN is an error.

    Raises
    ------
    ValueError
        If ``order`` is not two whole numbers within the limit, or the series is empty or has gaps.

    References
    ----------
    Hosking, J. R. M. (1981). Fractional differencing. *Biometrika* 68(1), 165-176.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load_pandas().data["volume"]
    >>> results = fa.ARFIMA(flow).fit()
    >>> round(results.d, 2)
    0.36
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
        """Return the model for a saved ``table``, without repeating the constructor's warnings.

        ``names`` are those of all the regression's terms, the trend's included.
        """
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
        """The parameters' names: the regression's, ``d``, the AR and MA terms', and ``sigma2``."""
        return param_names(self.spec)

    def _read_params(self, params: ArrayLike, name: str) -> Floats:
        """Return ``params`` as floats, or raise ValueError about the argument called ``name``."""
        values = as_floats(params, name)
        if values.shape != (len(self.param_names),):
            raise ValueError(f"`{name}` needs a value for each of {self.param_names}.")
        return values

    def loglike(self, params: ArrayLike) -> float:
        """Return the exact Gaussian log-likelihood at the given parameters.

        Parameters
        ----------
        params : array_like
            The parameters, in the order of ``param_names``.

        Returns
        -------
        float
            The log-likelihood, which is ``-inf`` unless the process is stationary and invertible
            and ``sigma2`` is positive.

        Raises
        ------
        ValueError
            If ``params`` has the wrong length.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> model = fa.ARFIMA(flow)
        >>> model.param_names
        ['const', 'd', 'sigma2']
        >>> round(model.loglike([900, 0.3, 20_000]), 2)
        -637.51
        """
        return loglike(self.spec, self._table, self._read_params(params, "params"))

    def fit(
        self,
        start_params: ArrayLike | None = None,
        method: str = "fastar",
        method_kwargs: Options | None = None,
        **options: object,
    ) -> ARFIMAResults:
        """Estimate the parameters by maximum likelihood.

        A warning is issued if the search does not converge, or if d or an AR root ends at its
        limit, which suggests that the series needs other differencing.

        Parameters
        ----------
        start_params : array_like, optional
            Starting values for all the parameters. Only d and the ARMA coefficients are used.
        method : {"fastar"}
            The estimator, of which there is only one.
        method_kwargs : dict, optional
            The three options below, which may also be given as keywords.
        ar_order : "auto" or int
            The default, "auto", gives the exact likelihood. An integer r gives McLeod and Zhang's
            AR(r) likelihood, which is poor for large d.
        exact_up_to : int, optional
            To save time on a longer series than this, d and the ARMA coefficients maximise
            Whittle's approximation. The regression, ``sigma2`` and ``llf`` are exact given them.
        maxiter : int
            The most steps of the search, by default 500.

        Returns
        -------
        ARFIMAResults
            The estimates, with forecasts and a summary.

        Raises
        ------
        ValueError
            If the series is too short or is constant apart from its regression, if
            the ARMA part of ``start_params`` is not stationary and invertible, or if an option is
            unknown.

        References
        ----------
        McLeod, A. I. and Zhang, Y. (2008). Faster ARMA maximum likelihood estimation.
        *Computational Statistics & Data Analysis* 52(4), 2166-2176.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data["volume"]
        >>> results = fa.ARFIMA(flow).fit()
        >>> round(float(results.llf), 2)
        -636.96
        """
        one_of(method, "method", ("fastar",))
        chosen: dict[str, Any] = {"ar_order": "auto", "exact_up_to": None, "maxiter": MAXITER}
        for name, value in {**(method_kwargs or {}), **options}.items():
            chosen[one_of(name, "option", chosen)] = value
        spec, table = self.spec, self._table
        if table.axis.times is None:  # The constructor lets bad dates pass, as ARIMA's does.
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
