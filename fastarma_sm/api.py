"""The entry points that accept every kind of data, and so sit above all the layers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from typing import Any, TypedDict, TypeVar, Unpack, overload

import numpy as np
import pandas as pd

from .batch.chunked import Chunks, MemmapChunks, fit_in_passes
from .batch.many import Job, warn_of_trouble
from .batch.on_dask import DaskChunks, forecast_dask_frame
from .batch.streams import estimate_summary, refuse_unsummarisable, select_summary
from .batch.summary import LagSummary
from .batch.summary_estimate import SummaryEstimate
from .data.arguments import one_of, percentages, whole_number
from .data.axis import TimeAxis
from .data.frames import frame_like, is_dask, is_frame, to_pandas
from .data.panel import Columns
from .data.seasons import slipping_season
from .data.table import Table, read_table, regressor_names
from .estimators import solve
from .estimators.fastar import read_ar_order
from .estimators.problem import NeedsSeriesError, Problem, read_fixed, read_start
from .estimators.record import Estimate
from .fitted.blueprint import Blueprint
from .fitted.outlier_rule import OutlierRule
from .fitted.transform import BoxCox
from .likelihood.specification import specify
from .models.arima import ARIMA
from .models.arima.building import Builder
from .models.arima.results import ARIMAResults, wrap
from .notes import issue, value_notes
from .parallel import thread_count
from .selection.auto import Selection, select_in_memory
from .selection.search import BARRIERS

Frame = TypeVar("Frame")
Orders = int | Iterable[int]


class SearchOptions(TypedDict, total=False):
    seasonal_periods: float | str | Sequence[float]
    p: Orders
    d: Orders
    q: Orders
    P: Orders
    D: Orders
    Q: Orders
    trend: str | None
    information_criterion: str
    stepwise: bool
    fourier: Mapping[float, int] | None
    box_cox: float | str | None
    bias_adjust: bool
    outliers: bool | Mapping[str, Any]
    n_jobs: int


@overload
def estimate(endog: LagSummary, **arguments: Any) -> SummaryEstimate: ...


@overload
def estimate(endog: Any, exog: Any = None, **arguments: Any) -> Estimate: ...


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
        The method's options: for ``"fastar"``, ``ar_order``, ``mean``, ``start``, ``maxiter``,
        ``n_jobs`` and ``optimum``.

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
        issue([*table.axis.notes, *slipping_season(table.axis, spec.has_season * spec.period)])
    issue(solution.notes)
    params, llf, used, details = solution[:4]
    return Estimate(params, spec.param_names, llf, len(table.y), used, details.converged, details)


def _is_streamed(endog: Any, exog: Any) -> bool:
    if isinstance(endog, np.ndarray):
        return isinstance(endog, np.memmap) and endog.ndim == 1 and exog is None
    streamed = isinstance(endog, LagSummary) or is_dask(endog)
    if streamed and exog is not None:
        raise ValueError("Regressors need the series in memory. Drop `exog`, or load both.")
    return streamed


def _memory_as_fallback(endog: Any) -> AbstractContextManager[None]:
    """A memmap is an array too, so what a summary cannot do with it is done the ordinary way."""
    return suppress(NeedsSeriesError) if isinstance(endog, np.memmap) else nullcontext()


def _chunks(endog: Any, n_jobs: int) -> Chunks:
    return DaskChunks(endog) if is_dask(endog) else MemmapChunks(endog, thread_count(n_jobs))


def _estimate_streamed(
    endog: Any, template: Problem, method: str, missing: str, options: dict[str, Any]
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
    spec = template.spec
    period = spec.has_season * spec.period
    chunks, order = (
        _chunks(endog, options.get("n_jobs", 1)),
        read_ar_order(options.get("ar_order", "auto")),
    )
    return fit_in_passes(chunks, (spec.diff, spec.seasonal_diff), period, fit, order)


@overload
def auto_arima(endog: LagSummary, **search: Unpack[SearchOptions]) -> SummaryEstimate: ...  # type: ignore[overload-overlap]


@overload
def auto_arima(endog: Any, exog: Any = None, **search: Unpack[SearchOptions]) -> ARIMAResults: ...


def auto_arima(
    endog: Any,
    exog: Any = None,
    *,
    seasonal_periods: float | str | Sequence[float] = 1,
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
    box_cox: float | str | None = None,
    bias_adjust: bool = False,
    outliers: bool | Mapping[str, Any] = False,
    n_jobs: int = 1,
) -> ARIMAResults | SummaryEstimate:
    """Choose an ARIMA model by its exact likelihood, and fit it.

    Parameters
    ----------
    endog : array_like
        The series, in which absent dates become gaps; or a `LagSummary`, a Dask array or series,
        or a NumPy memmap.
    exog : array_like, optional
        Regressors.
    seasonal_periods : int, sequence or "auto"
        The period of the seasonal ARIMA terms. Any further periods, and one that is not a whole
        number, get five Fourier harmonics. "auto" takes the usual periods from the dates.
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
    if isinstance(endog, LagSummary) and seasonal_periods in (1, "auto"):
        seasonal_periods = endog.seasonal_periods or 1
    selection = Selection.read(
        seasonal_periods, fourier, box_cox, bias_adjust, outliers,
        p=p, d=d, q=q, P=P, D=D, Q=Q, trend=trend,
        information_criterion=information_criterion, stepwise=stepwise,
    )  # fmt: skip
    if _is_streamed(endog, exog):
        with _memory_as_fallback(endog):
            return _select_streamed(endog, selection, n_jobs)
    fitted, notes = select_in_memory(endog, exog, selection, thread_count(n_jobs))
    issue(notes)
    return wrap(fitted, Builder(ARIMA))


def _select_streamed(endog: Any, selection: Selection, n_jobs: int) -> SummaryEstimate:
    periods = selection.periods
    if selection.transform != BoxCox() or selection.outlier_rule:
        raise NeedsSeriesError("`box_cox` and `outliers` need the series in memory. Load it.")
    if periods.further:
        raise NeedsSeriesError("Fourier terms are regressors, which need the series in memory.")
    if isinstance(endog, LagSummary):
        return select_summary(endog, selection.space.at_period(periods.first or 1))
    chunks = _chunks(endog, n_jobs)
    period, harmonics, notes = periods.in_rows(chunks.axis() if periods.any else TimeAxis(0))
    space = selection.space.at_period(period)
    fit = partial(select_summary, space=space)
    differences = chunks.differences(space)
    results = fit_in_passes(chunks, differences, period if period > 1 else 0, fit, BARRIERS[0])
    left_out = [
        f"The period {rows:g} is left out, since Fourier terms need the series in memory."
        for rows in harmonics
    ]
    issue([*notes, *value_notes(*left_out)])
    return results


def forecast_many(
    frame: Frame,
    steps: int,
    *,
    order: Any = None,
    seasonal_order: Any = None,
    trend: Any = None,
    exog: str | Sequence[str] | None = None,
    future_exog: Any = None,
    levels: float | Sequence[float] = (80, 95),
    freq: Any = None,
    id_col: str | Sequence[str] = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    n_jobs: int = 1,
    progress: bool | None = None,
    box_cox: float | str | None = None,
    bias_adjust: bool = False,
    outliers: bool | Mapping[str, Any] = False,
    **search: Any,
) -> Frame:
    """Fit and forecast every series of a frame.

    Parameters
    ----------
    frame : DataFrame
        pandas, polars, Arrow or Dask. Long, with id, time and target columns and rows in any
        order; or wide, with a column for each series. Times absent within a series are gaps.
    steps : int
        The horizon.
    order, seasonal_order, trend
        One model for all the series. Without either order, each gets its own by `auto_arima`.
    exog : list of str, optional
        The regressors' columns; by default those of ``future_exog``.
    future_exog : DataFrame, optional
        A long frame of the regressors over the horizon.
    levels : sequence of float
        The coverage of the intervals, in percent.
    freq : str, offset or int, optional
        The step between times. By default each series' own, or for a short one the panel's.
    id_col : str or list of str
        The column or columns that tell the series apart.
    time_col, target_col : str
        The names of those columns.
    n_jobs : int
        Threads; -1 for every processor. The results do not depend on it.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds, if tqdm is installed.
    box_cox, bias_adjust, outliers
        As for `auto_arima`, and chosen for each series.
    **search
        Arguments of `auto_arima`, such as ``seasonal_periods``.

    Returns
    -------
    DataFrame
        ``steps`` rows for each series, sorted by id: the id, the time, ``step``, ``forecast``,
        ``lower_80`` and the like, ``model``, ``status`` ("ok", "warning" or "failed") and
        ``message``. It is of the kind given, and lazy if that was.
    """
    if not is_frame(frame):
        raise TypeError(
            f"`frame` must be a pandas, polars, Arrow or Dask frame; got {type(frame).__name__}."
        )
    ids = tuple(id_col) if isinstance(id_col, list | tuple) else (id_col,)
    if not ids or len({*ids, time_col, target_col}) < len(ids) + 2:
        raise ValueError("`id_col`, `time_col` and `target_col` must name different columns.")
    future_exog = future_exog if is_dask(future_exog) else to_pandas(future_exog)
    if exog is None:
        given = () if future_exog is None else future_exog.columns
        exog = [name for name in given if name not in (*ids, time_col, target_col)]
    names = (exog,) if isinstance(exog, str) else tuple(exog)
    if bool(names) != (future_exog is not None):
        raise ValueError("Regressors need both `exog` columns and their values in `future_exog`.")
    model: Blueprint | Selection
    if order is None and seasonal_order is None:
        model = Selection.read(
            trend=trend, box_cox=box_cox, bias_adjust=bias_adjust, outliers=outliers, **search
        )
    elif search:
        raise ValueError(f"{sorted(search)} belong to the order search. Drop them or the order.")
    else:
        order = (0, 0, 0) if order is None else order
        spec = specify(order, seasonal_order, trend, exog_names=(*map(str, names),), labelled=True)
        transform, rule = BoxCox.read(box_cox, bias_adjust), OutlierRule.of_argument(outliers)
        model = Blueprint(spec, transform=transform, outlier_rule=rule)
    percents = percentages(levels)
    steps = whole_number(steps, "steps", 1, 10**6)
    job = Job(steps, model, Columns(ids, time_col, target_col, names), percents, freq)
    if is_dask(frame):
        if progress:
            raise ValueError("A Dask frame is computed later; use Dask's own progress bar then.")
        return forecast_dask_frame(job, frame, future_exog, thread_count(n_jobs))
    future = future_exog.compute() if is_dask(future_exog) else future_exog
    output = job.run(to_pandas(frame), future, thread_count(n_jobs), progress)
    warn_of_trouble(output, job)
    return frame_like(output, frame, (*ids, time_col))
