"""The public functions `estimate`, `auto_arima` and `auto_ensemble`.

They sit above all the other layers, because they choose between the code for a series in memory and
the code for a *streamed* series. A streamed series is a `LagSummary`, a Dask collection or a NumPy
memmap, and is never loaded whole.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any, Unpack, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .accepted import Calendars, Data, Options, Order, SeasonalOrder, Trend
from .batch.chunked import Chunks, MemmapChunks, fit_in_passes
from .batch.dask_chunks import DaskChunks
from .batch.streams import estimate_summary, refuse_unsummarisable, select_summary
from .batch.summary import LagSummary
from .batch.summary_estimate import SummaryEstimate
from .data.arguments import one_of, with_keyword_suggestions
from .data.frames.conversion import is_dask
from .data.regressors.opening import with_absent_holidays
from .data.table import Table, continuable, read_table, regressor_names
from .data.times.axis import TimeAxis
from .data.times.seasons import slipping_season
from .estimators import solve
from .estimators.methods.fastar import read_ar_order
from .estimators.problem import NeedsSeriesError, Problem, read_fixed, read_start
from .estimators.record import Estimate
from .fitted.transform import BoxCox
from .likelihood.specification import specify
from .models.arima.results import ARIMAResults
from .models.either import results_of
from .models.ensemble.results import EnsembleResults
from .notes import WarningKind, issue, notes_of
from .parallel import thread_count
from .progress import status_line
from .selection.ensemble import EnsembleSelection
from .selection.methods import Method
from .selection.options import Orders, SearchOptions, SeasonalPeriods, options_among
from .selection.orders.auto import Selection
from .selection.orders.tuning import TUNING


@overload
def estimate(endog: LagSummary, **arguments: Any) -> SummaryEstimate: ...


@overload
def estimate(endog: Data, exog: Data | None = None, **arguments: Any) -> Estimate: ...


def estimate(
    endog: Data | LagSummary,
    exog: Data | None = None,
    *,
    order: Order = (0, 0, 0),
    seasonal_order: SeasonalOrder = (0, 0, 0, 0),
    trend: Trend = None,
    method: str = "fastar",
    trend_offset: int = 1,
    missing: str = "none",
    start_params: ArrayLike | None = None,
    fixed_params: Mapping[str, float] | None = None,
    **options: Any,
) -> Estimate:
    """Estimate the parameters of an ARIMA model, and return them as a plain record.

    This builds no statsmodels model and makes no copy of the data, so it suits many small fits and
    very long series. For residuals, diagnostics and a summary, use `ARIMA`.

    Parameters
    ----------
    endog : array_like or LagSummary
        The series, in which NaN marks a gap. A `LagSummary`, a Dask array or series, or a NumPy
        memmap is read without being loaded whole.
    exog : array_like, optional
        The regressors, with a row for each observation.
    order, seasonal_order, trend, trend_offset, missing
        These have the same meaning as for `ARIMA`.
    method : str
        ``"fastar"`` for maximum likelihood, or a classical estimator: ``"css"``, ``"uls"``,
        ``"moments"``, ``"durbin"`` or ``"log_periodogram"``.
    start_params : array_like, optional
        A value for every parameter. The search then starts from this point alone.
    fixed_params : mapping, optional
        The parameters to hold at given values, by name.
    **options
        The method's options, which `ARIMA.fit` takes as ``method_kwargs``.

    Returns
    -------
    Estimate
        A frozen record with ``params``, ``param_names``, ``llf``, ``nobs``, ``converged`` and
        ``fit_details``. For a series that is not in memory it is a `SummaryEstimate`, which also
        has ``bse``, ``forecast`` and ``get_forecast``.

    Raises
    ------
    ValueError
        If the series is too short for the model or holds an infinite value, or if a method, an
        option or a fixed parameter is unknown. Also if a Dask series or a `LagSummary` comes with
        something that needs the series in memory, such as regressors.

    References
    ----------
    McLeod, A. I. and Zhang, Y. (2008). Faster ARMA maximum likelihood estimation. *Computational
    Statistics & Data Analysis*, 52(4), 2166-2176.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> fit = fa.estimate(flow, order=(1, 0, 1))
    >>> fit.param_names
    ('const', 'ar.L1', 'ma.L1', 'sigma2')
    >>> fit.params[1:3].round(2).tolist()
    [0.86, -0.52]
    >>> print(f"{fit.llf:.2f}")
    -637.04
    """

    def problem_for(table: Table | None, columns: pd.Index | None = None) -> Problem:
        """Return the estimation problem, which has no data if ``table`` is None."""
        spec = specify(
            order,
            seasonal_order,
            trend,
            trend_offset=trend_offset,
            exog_names=() if table is None else regressor_names(table, columns),
            labelled=columns is not None,
        )
        y, x = (None, None) if table is None else (table.y, table.exog)
        return Problem(spec, y, x, read_fixed(spec, fixed_params), read_start(spec, start_params))

    if _is_streamed(endog, exog):
        with _memory_as_fallback(endog):
            return _estimate_streamed(endog, problem_for(None), method, missing, options)
    table, columns = read_table(endog, exog, missing)
    problem = problem_for(table, columns)
    spec, solution = problem.spec, solve(problem, method, options)
    if table.axis.given is not None:
        issue([*table.axis.notes, *slipping_season(table.axis, max(spec.periods, default=0))])
    issue(solution.notes)
    params, llf, used, details = solution[:4]
    return Estimate(params, spec.param_names, llf, len(table.y), used, details.converged, details)


def _is_streamed(endog: Data, exog: Data | None) -> bool:
    """Return whether the series is to be read without loading it whole.

    A memmap with regressors is treated as an ordinary array. Any other streamed series with
    regressors raises ValueError.
    """
    if isinstance(endog, np.ndarray):
        return isinstance(endog, np.memmap) and endog.ndim == 1 and exog is None
    streamed = isinstance(endog, LagSummary) or is_dask(endog)
    if streamed and exog is not None:
        raise ValueError("Regressors need the series in memory. Drop `exog`, or load both.")
    return streamed


def _memory_as_fallback(endog: Data) -> AbstractContextManager[None]:
    """Return a context that suppresses `NeedsSeriesError` if ``endog`` is a memmap.

    A memmap is an array too, so the caller can go on to do in memory what streaming cannot do.
    """
    return suppress(NeedsSeriesError) if isinstance(endog, np.memmap) else nullcontext()


def _chunks(endog: Data, n_jobs: int) -> Chunks:
    """Return the reader that passes over a memmap or a Dask series in chunks."""
    if isinstance(endog, np.memmap):
        return MemmapChunks(endog, thread_count(n_jobs))
    return DaskChunks(endog)


def _estimate_streamed(
    endog: Data, template: Problem, method: str, missing: str, options: Options
) -> Estimate:
    """Return the estimate for a streamed series. ``template`` is the problem without its data."""
    if one_of(missing, "missing", ("none", "drop", "raise")) == "drop":
        raise NeedsSeriesError(
            "Gaps cannot be dropped from a series that is not in memory. Drop them first."
        )
    refuse_unsummarisable(template, method)

    def fit(summary: LagSummary) -> SummaryEstimate:
        """Return the estimate from one summary of the series."""
        return estimate_summary(summary, template, options)

    if isinstance(endog, LagSummary):
        return fit(endog)
    spec = template.spec if template.spec.periods else replace(template.spec, period=0)
    order = read_ar_order(options.get("ar_order", "auto"))
    return fit_in_passes(_chunks(endog, options.get("n_jobs", 1)), spec, fit, order)


@overload
def auto_arima(endog: LagSummary, **search: Unpack[SearchOptions]) -> SummaryEstimate: ...  # type: ignore[overload-overlap]


@overload
def auto_arima(
    endog: Data | LagSummary, exog: Data | None = None, **search: Unpack[SearchOptions]
) -> ARIMAResults: ...


@with_keyword_suggestions
def auto_arima(
    endog: Data | LagSummary,
    exog: Data | None = None,
    *,
    seasonal_periods: SeasonalPeriods | None = None,
    p: Orders = range(6),
    d: Orders = range(3),
    q: Orders = range(6),
    P: Orders = range(3),
    D: Orders = range(2),
    Q: Orders = range(3),
    trend: str | None = None,
    information_criterion: str = "aicc",
    stepwise: bool = True,
    fourier: Mapping[float, int] | None = None,
    holidays: Calendars = None,
    calendar_effects: bool | Sequence[str] = False,
    box_cox: float | str | None = None,
    bias_adjust: bool = False,
    outliers: bool | Options = False,
    volatility: bool = False,
    n_jobs: int = 1,
) -> ARIMAResults | SummaryEstimate:
    """Choose an ARIMA model by its exact likelihood, and fit it.

    The procedure follows Hyndman and Khandakar (2008). The seasonal strength decides the seasonal
    difference D, and the KPSS test decides d. An information criterion then chooses the ARMA orders
    and the trend, in a stepwise search.

    The forecast intervals treat the chosen model as the true one, and so are too narrow: on the M3
    competition's yearly series the 95% intervals cover 78%. Those of `auto_ensemble` allow for the
    choice of model.

    Parameters
    ----------
    endog : array_like or LagSummary
        The series, in which NaN and absent dates are gaps. A `LagSummary`, a Dask array or series,
        or a NumPy memmap is read without being loaded whole.
    exog : array_like, optional
        The regressors, with a row for each observation.
    seasonal_periods : int, sequence or "auto", optional
        The period of the seasonal ARIMA terms. A second period that is a multiple of the first, as
        in (24, 168), gets such terms too. Any other period, and any that is not a whole number,
        gets Fourier terms, whose number is chosen from the data. "auto" takes the usual periods for
        the dates. By default there is no season, and a warning says so if the series plainly has
        one.
    p, d, q, P, D, Q : int or iterable of int
        The AR order, degree of differencing and MA order, and their seasonal counterparts. A single
        value fixes an order, and a range or list gives the values to choose among.
    trend : {"n", "c", "t"}, optional
        No trend, a mean, or a linear trend. By default a mean, or after one difference a drift, is
        included if it improves the criterion.
    information_criterion : {"aicc", "aic", "bic", "hqic"}
        The criterion that ranks the candidates.
    stepwise : bool
        If True, move from the best model so far to its neighbours. If False, fit every combination
        of the orders.
    fourier : mapping, optional
        The number of harmonics for each period. Forecasts continue these terms by themselves.
    holidays, calendar_effects
        These have the same meaning as for `ARIMA`.
    box_cox, bias_adjust
        These have the same meaning as for `ARIMA`. With ``box_cox="auto"`` the search runs in both
        levels and logs.
    outliers : bool or dict
        Whether to find outliers, and then choose the orders again with them in the model. A
        dictionary holds arguments of `ARIMAResults.with_outliers`.
    volatility : bool
        Whether the intervals follow the recent errors, the season and the errors' own shape. See
        `ARIMAResults.with_volatility`.
    n_jobs : int
        The number of threads for the lagged products of a long series.

    Returns
    -------
    ARIMAResults or SummaryEstimate
        The results of the chosen model, whose ``candidates`` is the table of the models tried. A
        series that is not in memory gives a `SummaryEstimate` with the same table.

    Raises
    ------
    ValueError
        If the series has no observations or holds an infinite value, or if an argument has an
        invalid value. Also if a Dask series or a `LagSummary` comes with regressors, a transform,
        outliers, calendar terms or several periods, which need the series in memory.
    TypeError
        If an argument is unknown. The message suggests the one that was probably meant.

    References
    ----------
    Hyndman, R. J. and Khandakar, Y. (2008). Automatic time series forecasting: the forecast package
    for R. *Journal of Statistical Software*, 27(3), 1-22.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> results = fa.auto_arima(flow)
    >>> results.candidates.iloc[0][["p", "d", "q"]].astype(int).tolist()
    [1, 1, 1]
    >>> results.forecast(3).round(-1).tolist()
    [820.0, 840.0, 840.0]

    To fix some orders and limit others, give values and ranges:

    >>> results = fa.auto_arima(flow, p=0, d=1, q=range(2))
    >>> results.param_names
    ['ma.L1', 'sigma2']
    """
    if isinstance(endog, LagSummary) and seasonal_periods in (None, 1, "auto"):
        seasonal_periods = endog.seasonal_periods or 1
    selection = Selection.read(options_among(locals()))
    if _is_streamed(endog, exog):
        with _memory_as_fallback(endog):
            return _select_streamed(endog, selection)
    return _select_in_memory(endog, exog, selection)


def _select_in_memory(endog: Data, exog: Data | None, method: Method) -> Any:
    """Read the data, choose a model or an ensemble by ``method``, and return its results."""
    given, columns = read_table(endog, exog)
    table, time_notes = given.copy().gridded(method.is_seasonal)
    table = with_absent_holidays(continuable(table), given.axis.times, method.holidays)
    with status_line("Choosing a model"):
        fit, fit_notes = method.fit(table, regressor_names(table, columns))
    issue([*given.axis.notes, *time_notes, *fit_notes])
    return results_of(fit)


def _select_streamed(endog: Data, selection: Selection) -> SummaryEstimate:
    """Choose the orders for a streamed series from its lagged products, and return the estimate.

    Options that need the observations themselves raise `NeedsSeriesError`. Periods that are found
    from the dates and would need Fourier terms are left out, with a warning.
    """
    periods = selection.periods
    if selection.transform != BoxCox() or selection.outlier_rule:
        raise NeedsSeriesError("`box_cox` and `outliers` need the series in memory. Load it.")
    if selection.volatility:
        raise NeedsSeriesError("`volatility` needs the series in memory. Load it.")
    if selection.calendar.needs_dates:
        raise NeedsSeriesError(
            "The calendar's terms are regressors, which need the series in memory."
        )
    if periods.further:
        raise NeedsSeriesError(
            "A search over several periods, or with Fourier terms, needs the series in memory."
        )
    if isinstance(endog, LagSummary):
        return select_summary(endog, selection.space.at_period(periods.first or 1))
    chunks = _chunks(endog, selection.threads)
    period, harmonics, notes, *_ = periods.in_rows(chunks.axis() if periods.any else TimeAxis(0))
    space = selection.space.at_period(period)
    fit = partial(select_summary, space=space)
    d, seasonal_d = chunks.differences(space)
    spec = specify((0, d, 0), (0, seasonal_d, 0, period if period > 1 else 0))
    results = fit_in_passes(chunks, spec, fit, TUNING.max_lags[0])
    left_out = [
        f"The period {rows:g} is left out, since Fourier terms need the series in memory."
        for rows in harmonics
    ]
    issue([*notes, *notes_of(WarningKind.SEASON_LEFT_OUT, *left_out)])
    return results


@with_keyword_suggestions
def auto_ensemble(
    endog: Data,
    exog: Data | None = None,
    *,
    seasonal_periods: SeasonalPeriods = "auto",
    nonnegative: bool = False,
    p: Orders = range(6),
    d: Orders = range(3),
    q: Orders = range(6),
    P: Orders = range(3),
    D: Orders = range(2),
    Q: Orders = range(3),
    trend: str | None = None,
    information_criterion: str = "aicc",
    stepwise: bool = True,
    fourier: Mapping[float, int] | None = None,
    holidays: Calendars = None,
    calendar_effects: bool | Sequence[str] = False,
    box_cox: float | str | None = None,
    bias_adjust: bool = False,
    outliers: bool | Options = False,
    n_jobs: int = 1,
) -> EnsembleResults:
    """Combine ARIMA models that differ in differencing, drift, transform and orders.

    On a long seasonal series each member is weighted by how it has lately forecast, and otherwise
    by its AICc, far more evenly than by Akaike's weights. The forecast is the weighted mean of the
    middle half of the members' forecasts. On real series it is usually more accurate than
    `auto_arima`'s. Its intervals allow for the uncertainty of the model and of its parameters, and
    follow the errors as those of `ARIMAResults.with_volatility` do.

    Parameters
    ----------
    endog : array_like
        The series, which must be in memory. NaN and absent dates are gaps.
    exog : array_like, optional
        The regressors, with a row for each observation.
    seasonal_periods : int, sequence or "auto"
        The seasonal periods, as for `auto_arima`. The default takes the usual periods for the
        dates, and none for a series without dates.
    nonnegative : bool
        Whether to keep the forecasts and their intervals at or above zero. By default that is done
        if the series has come near zero and has never been negative.
    p, d, q, P, D, Q, trend
        These have the same meaning as for `auto_arima`, and limit every member.
    box_cox : float or {"auto", "guerrero"}, optional
        By default a positive series has members in both levels and logs. A number or "guerrero"
        puts all the members on that one scale, and 1 means levels.
    information_criterion, stepwise, fourier, holidays, calendar_effects
        These have the same meaning as for `auto_arima`.
    bias_adjust, outliers, n_jobs
        These also have the same meaning as for `auto_arima`.

    Returns
    -------
    EnsembleResults
        The ensemble, with ``forecast``, ``get_forecast``, ``summary``, ``plot_forecast``,
        ``append`` and ``save``.

    Raises
    ------
    ValueError
        If the series is a `LagSummary` or a Dask collection, has no observations or holds an
        infinite value, or if an argument has an invalid value.
    TypeError
        If an argument is unknown. The message suggests the one that was probably meant.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> ensemble = fa.auto_ensemble(flow)
    >>> print(ensemble.members["model"].iloc[0])
    ARIMA(1,1,1)
    >>> ensemble.forecast(2).round(-2).tolist()
    [800.0, 800.0]
    >>> ensemble.get_forecast(2).conf_int(alpha=0.2).shape
    (2, 2)
    """
    if isinstance(endog, LagSummary) or is_dask(endog):
        raise NeedsSeriesError(
            "An ensemble needs the series in memory. Load it, or use auto_arima."
        )
    return _select_in_memory(endog, exog, EnsembleSelection.read(locals()))
