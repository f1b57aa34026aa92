"""The entry points that accept every kind of data, and so sit above all the layers."""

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
from .data.arguments import one_of, suggesting
from .data.frames.conversion import is_dask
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
from .selection.orders.exact_ranking import MAX_LAGS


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
    """Estimate an ARIMA model without a statsmodels model around it, or a copy of the data.

    Parameters
    ----------
    endog : array_like
        The series; NaN marks a gap. Or a `LagSummary`, a Dask array or series, or a NumPy
        memmap, none of which is loaded whole.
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
        The method's options, which `ARIMA.fit` takes as ``method_kwargs``.

    Returns
    -------
    Estimate
        A frozen record: ``params``, ``param_names``, ``llf``, ``nobs``, ``converged`` and
        ``fit_details``. For a series that is not in memory it also has ``bse``, ``forecast``
        and ``get_forecast``.
    """

    def problem_for(table: Table | None, columns: pd.Index | None = None) -> Problem:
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
    if isinstance(endog, np.ndarray):
        return isinstance(endog, np.memmap) and endog.ndim == 1 and exog is None
    streamed = isinstance(endog, LagSummary) or is_dask(endog)
    if streamed and exog is not None:
        raise ValueError("Regressors need the series in memory. Drop `exog`, or load both.")
    return streamed


def _memory_as_fallback(endog: Data) -> AbstractContextManager[None]:
    """A memmap is an array too, so what a summary cannot do with it is done the ordinary way."""
    return suppress(NeedsSeriesError) if isinstance(endog, np.memmap) else nullcontext()


def _chunks(endog: Data, n_jobs: int) -> Chunks:
    if isinstance(endog, np.memmap):
        return MemmapChunks(endog, thread_count(n_jobs))
    return DaskChunks(endog)


def _estimate_streamed(
    endog: Data, template: Problem, method: str, missing: str, options: Options
) -> Estimate:
    if one_of(missing, "missing", ("none", "drop", "raise")) == "drop":
        raise NeedsSeriesError(
            "Gaps cannot be dropped from a series that is not in memory. Drop them first."
        )
    refuse_unsummarisable(template, method)

    def fit(summary: LagSummary) -> SummaryEstimate:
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


@suggesting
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
    n_jobs: int = 1,
) -> ARIMAResults | SummaryEstimate:
    """Choose an ARIMA model by its exact likelihood, and fit it.

    Its intervals take the chosen model for the truth, and so are too narrow: on the M3
    competition's yearly series the 95% intervals cover 78%. Those of `auto_ensemble` hold.

    Parameters
    ----------
    endog : array_like
        The series, in which absent dates become gaps; or a `LagSummary`, a Dask array or series,
        or a NumPy memmap.
    exog : array_like, optional
        Regressors.
    seasonal_periods : int, sequence or "auto"
        The period of the seasonal ARIMA terms. A second that is a multiple of it, as in (24, 168),
        gets such terms too. Any others, and one that is not a whole number, get as many Fourier
        harmonics as they are worth. "auto" takes the usual periods from the dates. By default there
        is no season, and a warning if the series plainly has one.
    p, d, q, P, D, Q : int or iterable of int
        A single value fixes an order; a range or list gives the values to choose among. D is
        chosen by seasonal strength and d by the KPSS test, the rest by the criterion.
    trend : {"n", "c", "t"}, optional
        By default a mean, or after one difference a drift, is included if the criterion says so.
    information_criterion : {"aicc", "aic", "bic", "hqic"}
    stepwise : bool
        Walk from the best model to its neighbours; if False, fit every combination.
    fourier : mapping, optional
        The number of harmonics for each period. Forecasts continue these terms by themselves.
    holidays, calendar_effects
        As for `ARIMA`.
    box_cox, bias_adjust
        As for `ARIMA`. "auto" runs the search in both levels and logs.
    outliers : bool or dict
        Find outliers, and choose the orders again with them in the model. A dictionary holds
        options of ``with_outliers``.
    n_jobs : int
        Threads for the lagged products of a long series.

    Returns
    -------
    ARIMAResults
        With ``candidates``, the table of the models tried. For a series that is not in memory,
        the record that `estimate` returns for one, with the same table.
    """
    if isinstance(endog, LagSummary) and seasonal_periods in (None, 1, "auto"):
        seasonal_periods = endog.seasonal_periods or 1
    selection = Selection.read(options_among(locals()))
    if _is_streamed(endog, exog):
        with _memory_as_fallback(endog):
            return _select_streamed(endog, selection, n_jobs)
    return _select_in_memory(endog, exog, selection)


def _select_in_memory(endog: Data, exog: Data | None, method: Method) -> Any:
    given, columns = read_table(endog, exog)
    table, time_notes = given.copy().gridded(method.is_seasonal)
    with status_line("Choosing a model"):
        fit, fit_notes = method.fit(continuable(table), regressor_names(table, columns))
    issue([*given.axis.notes, *time_notes, *fit_notes])
    return results_of(fit)


def _select_streamed(endog: Data, selection: Selection, n_jobs: int) -> SummaryEstimate:
    periods = selection.periods
    if selection.transform != BoxCox() or selection.outlier_rule:
        raise NeedsSeriesError("`box_cox` and `outliers` need the series in memory. Load it.")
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
    chunks = _chunks(endog, n_jobs)
    period, harmonics, notes, *_ = periods.in_rows(chunks.axis() if periods.any else TimeAxis(0))
    space = selection.space.at_period(period)
    fit = partial(select_summary, space=space)
    d, seasonal_d = chunks.differences(space)
    spec = specify((0, d, 0), (0, seasonal_d, 0, period if period > 1 else 0))
    results = fit_in_passes(chunks, spec, fit, MAX_LAGS[0])
    left_out = [
        f"The period {rows:g} is left out, since Fourier terms need the series in memory."
        for rows in harmonics
    ]
    issue([*notes, *notes_of(WarningKind.SEASON_LEFT_OUT, *left_out)])
    return results


@suggesting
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

    The forecasts are more accurate than `auto_arima`'s, and the intervals allow for the
    uncertainty of the model and of its parameters. The arguments not listed here are
    `auto_arima`'s; orders and a trend limit every member.

    Parameters
    ----------
    endog : array_like
        The series, in memory. NaN and absent dates are gaps.
    exog : array_like, optional
        Regressors.
    seasonal_periods : int, sequence or "auto"
        By default the usual periods for the dates, and none for a series without dates.
    nonnegative : bool
        Keep the forecasts and their intervals at or above zero.
    box_cox : float or {"auto", "guerrero"}, optional
        By default a positive series has members in both levels and logs. A number or
        "guerrero" puts all on that one scale; 1 is levels.

    Returns
    -------
    EnsembleResults
        With ``forecast``, ``get_forecast``, ``members``, ``plot_forecast``, ``append`` and
        ``save``.
    """
    if isinstance(endog, LagSummary) or is_dask(endog):
        raise NeedsSeriesError(
            "An ensemble needs the series in memory. Load it, or use auto_arima."
        )
    return _select_in_memory(endog, exog, EnsembleSelection.read(locals()))
