"""The entry points that accept every kind of data, and so sit above all the layers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .estimators import solve
from .estimators.problem import Problem, read_fixed, read_start
from .estimators.record import Estimate
from .inputs import PANDAS, read_data, refuse_disordered, regressor_names, row_labels
from .likelihood.specification import specify
from .notes import issue


def estimate(
    endog: Any,
    exog: Any = None,
    *,
    order: Any = (0, 0, 0),
    seasonal_order: Any = (0, 0, 0, 0),
    trend: Any = None,
    method: str = "fastar",
    trend_offset: int = 1,
    missing: str = "none",
    start_params: Any = None,
    fixed_params: Mapping[str, float] | None = None,
    **options: Any,
) -> Estimate:
    """Estimate an ARIMA model without building a statsmodels model around it.

    Parameters
    ----------
    endog : array_like
        The series. NaN marks a gap.
    exog : array_like, optional
        Regressors, a row for each observation.
    order, seasonal_order, trend, trend_offset, missing
        As for statsmodels' ``ARIMA``.
    method : str
        ``"fastar"`` for maximum likelihood, or one of the classical estimators.
    start_params : array_like, optional
        A full parameter vector from which alone to search.
    fixed_params : mapping, optional
        Parameters to hold at given values, by name.
    **options
        The method's options: for ``"fastar"``, ``ar_order``, ``mean``, ``start``, ``maxiter``
        and ``n_jobs``.

    Returns
    -------
    Estimate
        A frozen record: ``params``, ``param_names``, ``llf``, ``nobs``, ``converged`` and
        ``fit_details``.
    """
    y, x, _ = read_data(endog, exog, missing)
    refuse_disordered(row_labels(endog, exog))
    spec = specify(
        order,
        seasonal_order,
        trend,
        trend_offset=trend_offset,
        exog_names=() if x is None else regressor_names(exog, x.shape[1]),
        labelled=isinstance(exog, PANDAS),
    )
    problem = Problem(spec, y, x, read_fixed(spec, fixed_params), read_start(spec, start_params))
    params, llf, used, details, notes = solve(problem, method, options)
    issue(notes)
    params.flags.writeable = False
    return Estimate(params, spec.param_names, llf, len(y), used, details.converged, details)
