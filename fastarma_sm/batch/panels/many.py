"""Forecasts and backtests of every series of a frame, as users call them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar, overload

import numpy as np
import pandas as pd

from ...accepted import Calendars, Data, Frequency, Options, Order, SeasonalOrder, Trend, When
from ...backtests.rolling import origins_per_fit
from ...data.arguments import one_of, percentages, probability, refuse_unknown, whole_number
from ...data.frames.conversion import at_rest, frame_like, is_dask, is_frame, to_pandas
from ...data.frames.panel import Columns
from ...data.regressors.holidays import is_date, is_of_package
from ...data.values import as_floats
from ...fitted.calendar.rule import CalendarRule
from ...fitted.config import ModelConfig
from ...fitted.outliers.rule import OutlierRule
from ...fitted.transform import BoxCox
from ...likelihood.specification import specify
from ...parallel import thread_count
from ...selection.ensemble import EnsembleSelection
from ...selection.methods import FixedOrder, Method
from ...selection.options import DEFAULTS, options_among, storable
from ...selection.orders.auto import Selection
from .backtests import Backtests
from .forecasts import Forecasts
from .job import Job, Models
from .on_dask import run_on_dask
from .revisions import read_models

Frame = TypeVar("Frame")

MAX_HORIZON = 10**6
USUAL_ORIGINS = 3
_NAMED_OPTIONS = "trend", "calendar_effects", "box_cox", "bias_adjust", "outliers", "ensemble"
_OTHER_KEYWORDS = (*DEFAULTS, "nonnegative")


@overload
def forecast_many(
    frame: Frame, steps: int, *, return_models: Literal[False] = False, **arguments: Any
) -> Frame: ...


@overload
def forecast_many(
    frame: Frame, steps: int, *, return_models: Literal[True], **arguments: Any
) -> tuple[Frame, Models]: ...


def forecast_many(
    frame: Frame,
    steps: int,
    *,
    order: Order | None = None,
    seasonal_order: SeasonalOrder | None = None,
    trend: Trend = None,
    exog: str | Sequence[str] | None = None,
    future_exog: Data | None = None,
    levels: float | Sequence[float] = (80, 95),
    quantiles: float | Sequence[float] = (),
    freq: Frequency = None,
    absent: str = "gap",
    duplicates: str = "error",
    id_col: str | Sequence[str] = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    n_jobs: int = 1,
    progress: bool | None = None,
    holidays: Calendars | Mapping[Hashable, Calendars] = None,
    calendar_effects: bool | Sequence[str] = False,
    box_cox: float | str | None = None,
    bias_adjust: bool = False,
    outliers: bool | Options = False,
    ensemble: bool = False,
    models: Mapping[Hashable, Any] | None = None,
    return_models: bool = False,
    **search: object,
) -> Frame | tuple[Frame, Models]:
    """Fit and forecast every series of a frame.

    Parameters
    ----------
    frame : DataFrame
        pandas, polars, Arrow, Dask, or anything with Arrow's stream interface, such as a DuckDB
        relation. Long, with id, time and target columns and rows in any order; or wide, with a
        column for each series. Times absent within a series are gaps.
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
    quantiles : sequence of float
        Shares between 0 and 1. Each gives a column, such as ``q_0.9``, that so much of the
        forecast's distribution lies below.
    absent : {"gap", "zero"}
        What a time without a row means. With "zero" all the series have one step, and each runs
        from its first row to the frame's last time.
    duplicates : {"error", "sum", "mean"}
        For several rows of one id and time. Their regressors are averaged.
    freq : str, offset or int, optional
        The step between times. By default each series' own, or for a short one the panel's.
    id_col : str or list of str
        The column or columns that tell the series apart.
    time_col, target_col : str
        The names of those columns.
    n_jobs : int
        Processors to use; -1 for all that this process may. The results do not depend on it. With
        the ``parallel`` extra a large panel runs on worker processes, and otherwise on threads.
    progress : bool, optional
        Show a progress bar. By default one appears after two seconds on a terminal or in a
        notebook, if tqdm is installed.
    holidays : optional
        As for `ARIMA`; or a mapping from the series' ids to such, where they differ.
    calendar_effects, box_cox, bias_adjust, outliers
        As for `auto_arima`, and chosen for each series.
    ensemble : bool
        Forecast by `auto_ensemble`, which is more accurate and whose intervals hold. On the M3
        competition's yearly series, the 95% intervals of single models cover 78%.
    models : dict, optional
        As ``return_models`` gave it. These series keep their models and parameters, so ``frame``
        needs only their new and revised rows. New dates in ``holidays`` reach them, and any other
        option that differs from theirs gets a warning. A model that its history has outgrown is
        chosen again, by its own options. The other series get models as usual.
    return_models : bool
        Also return each series' fitted model.
    **search
        Arguments of `auto_arima` or `auto_ensemble`, such as ``seasonal_periods``.

    Returns
    -------
    forecasts : DataFrame
        ``steps`` rows for each series, sorted by id: the id, the time, ``step``, ``forecast``,
        ``lower_80`` and the like, ``model``, ``status`` ("ok", "warning" or "failed") and
        ``message``. It is of the kind given, and lazy if that was; a stream gives an Arrow table.
    models : dict
        Only with ``return_models``: the results of each series that did not fail, by its id, to
        be saved or appended to. For a Dask frame it is delayed.
    """
    refuse_unknown(search, forecast_many, _OTHER_KEYWORDS)
    columns = _read_columns(id_col, time_col, target_col, exog, None)
    if not is_dask(future_exog):
        future_exog = to_pandas(future_exog, None if exog is None else columns.wanted, columns.exog)
    if exog is None:
        columns = _read_columns(id_col, time_col, target_col, None, future_exog)
    if bool(columns.exog) != (future_exog is not None):
        raise ValueError("Regressors need both `exog` columns and their values in `future_exog`.")
    search = {name: storable(value) for name, value in search.items()}
    job = Forecasts(
        **_common_job_fields(locals(), columns),
        stated=_stated_options(locals()),
        steps=whole_number(steps, "steps", 1, MAX_HORIZON),
        keeps_models=bool(return_models),
        earlier=read_models(models.compute() if hasattr(models, "dask") else models),  # type: ignore[union-attr]
    )
    output, models = _run(job, frame, future_exog, progress)
    return (output, models) if return_models else output


def backtest_many(
    frame: Frame,
    horizon: int = 1,
    *,
    n_origins: int | None = None,
    start: When = None,
    step: int | None = None,
    window: int | None = None,
    refit: bool | int = True,
    order: Order | None = None,
    seasonal_order: SeasonalOrder | None = None,
    trend: Trend = None,
    exog: str | Sequence[str] | None = None,
    levels: float | Sequence[float] = (80, 95),
    quantiles: float | Sequence[float] = (),
    freq: Frequency = None,
    absent: str = "gap",
    duplicates: str = "error",
    id_col: str | Sequence[str] = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    n_jobs: int = 1,
    progress: bool | None = None,
    holidays: Calendars | Mapping[Hashable, Calendars] = None,
    calendar_effects: bool | Sequence[str] = False,
    box_cox: float | str | None = None,
    bias_adjust: bool = False,
    outliers: bool | Options = False,
    ensemble: bool = False,
    **search: object,
) -> Frame:
    """Forecast every series of a frame from rolling origins, for `accuracy` to score.

    Each forecast is what `forecast_many` would have given with the rows up to its origin: the
    order, the transform and the outliers are chosen from those alone. The arguments not listed
    here are `forecast_many`'s.

    Parameters
    ----------
    frame : DataFrame
        pandas, polars, Arrow or Dask; long or wide.
    horizon : int
        The steps to forecast from each origin.
    n_origins : int, optional
        The most origins in a series. By default three, or all from ``start`` on.
    start : date or int, optional
        The first time to forecast, as the time column has it. By default the origins are counted
        back from each series' end, and the last leaves a whole horizon.
    step : int, optional
        The distance between origins; by default the horizon.
    window : int, optional
        Choose and estimate from only this many of the latest observations; by default, all.
    refit : bool or int
        Choose and estimate again at every origin, or at every so many. If False, the model of
        the first origin is only shown the later observations.
    exog : list of str, optional
        The regressors' columns. Forecasts use their actual values.

    Returns
    -------
    DataFrame
        Of the kind given, with a row for each series, origin and step: the id, ``origin`` (the
        last time seen), the time, ``horizon``, ``actual``, ``forecast``, ``lower_80`` and the
        like, ``model``, ``status`` and ``message``. For `accuracy` there are also the seasonal
        ``naive`` forecast, its ``naive_se``, and the ``scale`` of MASE.
    """
    if "future_exog" in search:
        raise ValueError("A backtest finds its regressors in `frame`. Name them with `exog`.")
    refuse_unknown(search, backtest_many, _OTHER_KEYWORDS)
    horizon = whole_number(horizon, "horizon", 1, MAX_HORIZON)
    columns = _read_columns(id_col, time_col, target_col, exog, None)
    shared = _common_job_fields(locals(), columns)
    n_origins = USUAL_ORIGINS if n_origins is None and start is None else n_origins
    job = Backtests(
        **shared,
        steps=horizon,
        start=start,
        count=None if n_origins is None else whole_number(n_origins, "n_origins", 1),
        stride=horizon if step is None else whole_number(step, "step", 1),
        window=None if window is None else whole_number(window, "window", 1),
        every=origins_per_fit(refit),
        seasons=shared["method"].named_periods,
    )
    return _run(job, frame, None, progress)[0]


def _read_columns(
    id_col: str | Sequence[str],
    time_col: str,
    target_col: str,
    exog: str | Iterable[str] | None,
    future: pd.DataFrame | None,
) -> Columns:
    ids = tuple(id_col) if isinstance(id_col, list | tuple) else (id_col,)
    if not ids or len({*ids, time_col, target_col}) < len(ids) + 2:
        raise ValueError("`id_col`, `time_col` and `target_col` must name different columns.")
    if exog is None:
        given = () if future is None else future.columns
        exog = [name for name in given if name not in (*ids, time_col, target_col)]
    names = (exog,) if isinstance(exog, str) else tuple(exog)
    if target_col in names:
        raise ValueError(f"The target {target_col!r} cannot be its own regressor. Leave it out.")
    return Columns(ids, time_col, target_col, names)


def _stated_options(arguments: Options) -> dict[str, Any]:
    """Return the options of the model that a call gives, apart from its holidays and its orders."""
    named = {name: storable(arguments[name]) for name in _NAMED_OPTIONS}
    given = {
        name: value for name, value in named.items() if value is not None and value is not False
    }
    return given | arguments["search"]


def _common_job_fields(arguments: Options, columns: Columns) -> dict[str, Any]:
    method, by_id = _read_methods(arguments, columns)
    quantiles = np.atleast_1d(as_floats(arguments["quantiles"], "quantiles")).tolist()
    return {
        "method": method,
        "by_id": by_id,
        "columns": columns,
        "levels": tuple(dict.fromkeys(percentages(arguments["levels"]))),
        "quantiles": tuple(probability(each, "quantiles") for each in dict.fromkeys(quantiles)),
        "freq": arguments["freq"],
        "absent": one_of(arguments["absent"], "absent", ("gap", "zero")),
        "duplicates": one_of(arguments["duplicates"], "duplicates", ("error", "sum", "mean")),
        "threads": thread_count(arguments["n_jobs"]),
    }


def _read_methods(
    arguments: Options, columns: Columns
) -> tuple[Method, dict[Hashable, Method] | None]:
    """With one for each series, if their holidays differ."""
    given = arguments["holidays"]
    if not isinstance(given, Mapping | pd.Series) or is_of_package(given) or not len(given):
        return _read_method(arguments, columns), None
    if any(is_date(key) for key, _ in given.items()):
        return _read_method(arguments, columns), None
    known: dict[Hashable, Method] = {}
    by_id = {}
    for key, holidays in given.items():
        identity = holidays if isinstance(holidays, str) else id(holidays)
        if identity not in known:
            known[identity] = _read_method({**arguments, "holidays": holidays}, columns)
        by_id[key] = known[identity]
    return _read_method({**arguments, "holidays": None}, columns), by_id


def _read_method(arguments: Options, columns: Columns) -> Method:
    """From all those of the call. Its threads are for the series, and so not for their searches."""
    search, keeps_models = arguments["search"], arguments.get("return_models", False)
    given = {**arguments, **search, "n_jobs": 1}
    order, seasonal_order, ensemble = given["order"], given["seasonal_order"], given["ensemble"]
    if "nonnegative" in search and not ensemble:
        raise ValueError("`nonnegative` belongs to the ensemble. Add ensemble=True, or drop it.")
    if order is None and seasonal_order is None:
        if ensemble:
            return EnsembleSelection.read(given)
        return replace(Selection.read(options_among(given)), lists_candidates=keeps_models)
    if ensemble:
        raise ValueError("An ensemble chooses its own orders. Limit them with p, d, q, P, D and Q.")
    if search:
        raise ValueError(f"{sorted(search)} belong to the order search. Drop them or the order.")
    order = (0, 0, 0) if order is None else order
    spec = specify(
        order, seasonal_order, given["trend"], exog_names=columns.exog_names, labelled=True
    )
    transform = BoxCox.read(given["box_cox"], given["bias_adjust"])
    rule = OutlierRule.of_argument(given["outliers"])
    calendar = CalendarRule.read(given["holidays"], given["calendar_effects"], True)
    return FixedOrder(ModelConfig(spec, transform=transform, outlier_rule=rule, calendar=calendar))


def _run(job: Job, frame: Any, future: Any, progress: bool | None) -> tuple[Any, Models]:
    names = job.columns
    frame = at_rest(frame, names.wanted, names.wanted)
    if not is_frame(frame):
        raise TypeError(
            f"`frame` must be a pandas, polars, Arrow or Dask frame; got {type(frame).__name__}."
        )
    if is_dask(frame):
        if progress:
            raise ValueError("A Dask frame is computed later; use Dask's own progress bar then.")
        return run_on_dask(job, frame, future)
    future = future.compute() if is_dask(future) else future
    panel = job.read(to_pandas(frame, names.wanted, names.wanted))
    timing = job.timing(panel)
    panel.add_empty(list(job.earlier))
    output, models = job.run(panel, timing, future, progress)
    keys = {name: name for name in names.ids}
    keys |= {job.column(name): panel.source for name in job.times}
    return frame_like(output, frame, keys), models
