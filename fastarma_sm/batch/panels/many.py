"""`forecast_many` and `backtest_many`, and the reading of their arguments into a job."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar, overload

import numpy as np
import pandas as pd

from ...accepted import Calendars, Data, Frequency, Options, Order, SeasonalOrder, Trend, When
from ...backtests.rolling import origins_per_fit
from ...data.arguments import flag, one_of, percentages, probability, refuse_unknown, whole_number
from ...data.frames.conversion import frame_like, is_dask, is_frame, materialised, to_pandas
from ...data.frames.panel import Columns
from ...data.regressors.countries import is_of_package
from ...data.regressors.holidays import are_dates, is_date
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

MAX_HORIZON = 10**6  # A longer horizon is taken for a mistake. The limit was set by judgement.
USUAL_ORIGINS = 3  # This is the default of `n_origins`, which was set by judgement.
# These options of the model are spelt out in the signatures, and the others come in `**search`.
_NAMED_OPTIONS = (
    "trend",
    "calendar_effects",
    "box_cox",
    "bias_adjust",
    "outliers",
    "volatility",
    "ensemble",
)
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
    volatility: bool = False,
    ensemble: bool = False,
    models: Mapping[Hashable, Any] | None = None,
    return_models: bool = False,
    **search: object,
) -> Frame | tuple[Frame, Models]:
    """Fit and forecast every series of a frame.

    A series that fails does not stop the others. It gets NaN forecasts and a ``message``, and one
    warning covers all the series that failed or did not converge.

    Parameters
    ----------
    frame : DataFrame
        A pandas, polars, Arrow or Dask frame, or anything with Arrow's stream interface, such as
        a DuckDB relation. It may be long, with id, time and target columns and rows in any order,
        or wide, with a column for each series. Times that are absent within a series are gaps.
    steps : int
        The number of steps to forecast.
    order, seasonal_order, trend : optional
        One model for all the series, as for `ARIMA`. If neither order is given, each series gets
        its own from `auto_arima`.
    exog : str or list of str, optional
        The regressors' columns. By default they are those of ``future_exog``.
    future_exog : DataFrame, optional
        A long frame of the regressors over the horizon, with the id and time columns.
    levels : float or sequence of float, default (80, 95)
        The coverage of the intervals, in percent.
    quantiles : float or sequence of float, optional
        Probabilities between 0 and 1. Each gives a column, such as ``q_0.9``, with that quantile
        of the forecast's distribution.
    freq : str, offset or int, optional
        The step between times. By default each series has its own, and a short one the panel's.
    absent : {"gap", "zero"}, default "gap"
        What a time without a row means. With "zero" all the series share one step between times,
        and each runs from its first row to the frame's last time.
    duplicates : {"error", "sum", "mean"}, default "error"
        What to do with several rows of one id and time. With "error" that series fails. Otherwise
        its values are summed or averaged, and its regressors are averaged.
    id_col : str or list of str, default "unique_id"
        The column or columns that tell the series apart.
    time_col : str, default "ds"
        The column of times.
    target_col : str, default "y"
        The column of values to forecast.
    n_jobs : int, default 1
        The number of processors to use, or -1 for all that this process may. The results do not
        depend on it. With the ``parallel`` extra a large panel runs on worker processes, and
        otherwise on threads.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds on a terminal or
        in a notebook, if tqdm is installed.
    holidays : optional
        Holidays as `ARIMA` takes them, or a mapping from each series' id to its own holidays.
    calendar_effects, box_cox, bias_adjust, outliers, volatility : optional
        As for `auto_arima`. Any choices that they call for are made for each series.
    ensemble : bool, default False
        Forecast by `auto_ensemble`, which is more accurate and whose intervals hold. On the M3
        competition's yearly series, the 95% intervals of single models cover 78%.
    models : dict, optional
        Stored models, as ``return_models`` gave them. Their series keep their orders and
        parameters, so ``frame`` needs only the new and revised rows. The models take up any new
        dates in ``holidays``. Any other option that differs from a model's own is not applied,
        and gets a warning. A model is chosen again, by its own options, once its history has
        doubled or covers a season more fully. Series without a stored model get one as usual.
    return_models : bool, default False
        Whether to return each series' fitted model too.
    **search
        Other arguments of `auto_arima` or `auto_ensemble`, such as ``seasonal_periods``.

    Returns
    -------
    forecasts : DataFrame
        A frame with ``steps`` rows for each series. Its columns are the id, the time, ``step``,
        ``forecast``, ``lower_80`` and the like, ``model``, ``status`` ("ok", "warning" or
        "failed") and ``message``. It is of the same kind as ``frame``, and lazy if that is. A
        stream gives an Arrow table. In memory, the series of a long frame are sorted by id and
        those of a wide one keep their order, and any stored models without new rows come last.
    models : dict
        Returned only with ``return_models``. It has the results of each series by its id, to be
        saved, appended to or passed back as ``models``. A series that failed has its stored
        model, or no entry. For a Dask frame the dictionary is delayed.

    Raises
    ------
    TypeError
        If ``frame`` is not a data frame, or ``models`` is not a dictionary of results.
    ValueError
        If a named column is absent, the times cannot be read, ``exog`` comes without
        ``future_exog``, or an argument is unknown, invalid or in conflict with another.

    References
    ----------
    Hyndman, R. J. and Khandakar, Y. (2008). Automatic time series forecasting: the forecast package
    for R. *Journal of Statistical Software*, 27(3), 1-22.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import fastarma_sm as fa
    >>> walks = np.random.default_rng(0).normal(1, 1, (60, 2)).cumsum(axis=0)
    >>> months = pd.date_range("2020-01-01", periods=60, freq="MS", name="ds")
    >>> wide = pd.DataFrame(walks, months, ["north", "south"])
    >>> frame = wide.reset_index().melt("ds", var_name="unique_id", value_name="y")
    >>> forecasts, models = fa.forecast_many(frame, 2, return_models=True)
    >>> shown = forecasts[["unique_id", "ds", "forecast", "status"]]
    >>> print(shown.round({"forecast": 1}).to_string(index=False))
    unique_id         ds  forecast status
        north 2025-01-01      60.9     ok
        north 2025-02-01      61.9     ok
        south 2025-01-01      71.0     ok
        south 2025-02-01      72.2     ok

    A month later, the stored models need only the new rows.

    >>> new = pd.DataFrame({"unique_id": ["north", "south"], "y": [60.0, 72.0]})
    >>> new["ds"] = pd.Timestamp("2025-01-01")
    >>> fa.forecast_many(new, 1, models=models)["forecast"].round(1).tolist()
    [61.0, 73.2]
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
    volatility: bool = False,
    ensemble: bool = False,
    **search: object,
) -> Frame:
    """Forecast every series of a frame from rolling origins, for `accuracy` to score.

    Each forecast is what `forecast_many` would have given with the rows up to its origin: the
    order, the transform and the outliers are chosen from those alone. A series or an origin that
    fails does not stop the others, and gets NaN forecasts and a ``message``.

    Parameters
    ----------
    frame : DataFrame
        The series, in a long or wide frame of any kind that `forecast_many` takes.
    horizon : int, default 1
        The number of steps to forecast from each origin.
    n_origins : int, optional
        The largest number of origins in a series. By default there are three, or all from
        ``start`` on.
    start : date or int, optional
        The first time to forecast, in the form of the time column. By default the origins are
        counted back from each series' end, and the last leaves a whole horizon.
    step : int, optional
        The number of rows from one origin to the next. By default it is the horizon.
    window : int, optional
        Choose and estimate from only this many of the latest observations; by default, all.
    refit : bool or int, default True
        Whether to choose and estimate the model again at every origin. A number k does so at
        every k-th. Between refits the model keeps its parameters, and sees the later observations.
    order, seasonal_order, trend
        One model for all the series, as for `forecast_many`.
    exog : str or list of str, optional
        The regressors' columns. Forecasts use their actual values.
    levels, quantiles
        The intervals and quantiles to give, as for `forecast_many`.
    freq, absent, duplicates, id_col, time_col, target_col
        How to read the frame, as for `forecast_many`.
    n_jobs, progress
        The number of processors and the progress bar, as for `forecast_many`.
    holidays, calendar_effects, box_cox, bias_adjust, outliers, volatility, ensemble
        The options of the models, as for `forecast_many`.
    **search
        Other arguments of `auto_arima` or `auto_ensemble`, such as ``seasonal_periods``.

    Returns
    -------
    DataFrame
        A frame of the kind given, with a row for each series, origin and step. Its columns are
        the id, ``origin`` (the last time seen), the time, ``horizon``, ``actual``, ``forecast``,
        ``lower_80`` and the like, ``model``, ``status`` and ``message``. For `accuracy` there are
        also the seasonal ``naive`` forecast, its standard error ``naive_se``, and the ``scale`` of
        MASE.

    Raises
    ------
    TypeError
        If ``frame`` is not a data frame.
    ValueError
        If a named column is absent, the times cannot be read, or an argument is unknown, invalid
        or in conflict with another.

    References
    ----------
    Tashman, L. J. (2000). Out-of-sample tests of forecasting accuracy: an analysis and review.
    *International Journal of Forecasting*, 16(4), 437-450.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import fastarma_sm as fa
    >>> walks = np.random.default_rng(0).normal(1, 1, (60, 2)).cumsum(axis=0)
    >>> months = pd.date_range("2020-01-01", periods=60, freq="MS")
    >>> wide = pd.DataFrame(walks, months, ["north", "south"])
    >>> frame = fa.backtest_many(wide, horizon=6, order=(0, 1, 0), trend="t")
    >>> frame["origin"].dt.strftime("%Y-%m").unique().tolist()
    ['2023-06', '2023-12', '2024-06']
    >>> fa.accuracy(frame, by="series")["mase"].round(2).to_dict()
    {'north': 0.11, 'south': 0.15}
    """
    if "future_exog" in search:
        raise ValueError("A backtest finds its regressors in `frame`. Name them with `exog`.")
    refuse_unknown(search, backtest_many, _OTHER_KEYWORDS)
    horizon = whole_number(horizon, "horizon", 1, MAX_HORIZON)
    columns = _read_columns(id_col, time_col, target_col, exog, None)
    n_origins = USUAL_ORIGINS if n_origins is None and start is None else n_origins
    job = Backtests(
        **_common_job_fields(locals(), columns),
        steps=horizon,
        start=start,
        count=None if n_origins is None else whole_number(n_origins, "n_origins", 1),
        stride=horizon if step is None else whole_number(step, "step", 1),
        window=None if window is None else whole_number(window, "window", 1),
        every=origins_per_fit(refit),
    )
    return _run(job, frame, None, progress)[0]


def _read_columns(
    id_col: str | Sequence[str],
    time_col: str,
    target_col: str,
    exog: str | Iterable[str] | None,
    future: pd.DataFrame | None,
) -> Columns:
    """Return the names of the id, time, target and regressor columns, checked for clashes.

    If ``exog`` is None, the regressors are all the other columns of ``future``, if that is given.
    """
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
    """Return the fields that every `Job` has, checked, from the call's ``arguments`` by name."""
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
    """Return the call's method, and the methods by id if ``holidays`` maps ids to calendars.

    The second is otherwise None. With such a mapping, the first has no holidays, and serves the
    series that the mapping leaves out.
    """
    given = arguments["holidays"]
    if not isinstance(given, Mapping | pd.Series) or is_of_package(given) or not len(given):
        return _read_method(arguments, columns), None
    if are_dates(given) or any(is_date(key) for key, _ in given.items()):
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
    """Return the method that the call's ``arguments`` ask for: given orders, search or ensemble.

    Each search gets a single thread, since the call's threads are shared out among the series.
    """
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
    return FixedOrder(
        ModelConfig(
            spec,
            transform=transform,
            outlier_rule=rule,
            calendar=calendar,
            volatility=flag(given["volatility"], "volatility"),
        )
    )


def _run(job: Job, frame: Any, future: Any, progress: bool | None) -> tuple[Any, Models]:
    """Run a job on any kind of frame, and return the output in the same kind, and the models.

    ``future`` holds the future regressors, or is None. For a Dask frame nothing is computed yet.
    """
    names = job.columns
    frame = materialised(frame, names.wanted, names.wanted)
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
