"""The scores of a backtest, beside those of the seasonal naive forecast.

With y the actual value, f the forecast, and [l, u] an interval that should cover 1 - alpha, each
score is the mean over the forecasts of one of these terms:

    MASE              |y - f| / scale
    sMAPE             200 |y - f| / (|y| + |f|)
    RMSE              (y - f)^2, whose mean is then square-rooted
    interval score    u - l + (2 / alpha) max(l - y, y - u, 0)
    MSIS              interval score / scale

The scale is the mean absolute change over one season, in the data before the forecast's origin.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..accepted import Data, Options
from ..arrays import Floats, Integers
from ..data.arguments import probability, whole_number
from ..data.frames.conversion import is_dask, is_frame, materialised, to_pandas
from ..data.table import Table, read_table
from .naive import Naive, naive_periods, seasonal_naive
from .rolling import ATTRIBUTE

Limits = dict[float, tuple[Floats, Floats]]  # The lower and upper limits, by level in percent.


def accuracy(
    frame: Data,
    by: str | Sequence[str] | None = None,
    *,
    endog: Data | None = None,
    seasonal_periods: int | None = None,
    alpha: float | None = None,
) -> pd.DataFrame:
    """Score the forecasts of `backtest` or `backtest_many`, beside a seasonal naive forecast.

    Failed forecasts and gaps in the series are left out of both sets of scores.

    Parameters
    ----------
    frame : DataFrame
        The result of `backtest` or `backtest_many`, or some of its rows. A Dask frame is computed.
    by : str or list of str, optional
        What to group the rows by: ``"series"``, ``"horizon"``, or any columns of the frame. By
        default all the rows are scored together.
    endog : array_like, optional
        The series that `backtest` forecast. Its frame carries the series, so this is needed only
        after the frame has been written to a file or joined to another.
    seasonal_periods : int, optional
        For a frame from `backtest`, the period of the naive forecast and of MASE's scale. By
        default it is the model's period, or else the usual one for the dates. `backtest_many` has
        fixed the period already.
    alpha : float, optional
        The ``alpha`` that `backtest` was given. Like ``endog``, it is needed only if the frame no
        longer carries it.

    Returns
    -------
    DataFrame
        A pandas frame with a row for each group, and these columns. Those that end in a level,
        here 95, are repeated for each level of the backtest.

        - ``mase``: the mean absolute scaled error. The scale is the mean absolute change over one
          season before the origin, so a series whose past never changes has no MASE.
        - ``smape``: the symmetric mean absolute percentage error, from 0 to 200.
        - ``rmse``: the root mean squared error, in the data's units.
        - ``coverage_95``: the share of the actual values that lie within their intervals.
        - ``interval_score_95``: Winkler's score, which is the interval's width plus a penalty for
          a miss. Lower is better.
        - ``msis_95``: the mean of that score on MASE's scale.
        - ``naive_mase`` and so on: the same scores for the seasonal naive forecast.
        - ``count`` and ``failed``: the numbers of forecasts that were scored and that are missing.

    Raises
    ------
    TypeError
        If ``frame`` is not a data frame.
    ValueError
        If the frame lacks a column of the backtest or of ``by``; if it has lost ``endog`` or
        ``alpha`` and they are not given; if ``endog`` is not the series that was forecast; or if
        ``endog``, ``seasonal_periods`` or ``alpha`` is given with a frame from `backtest_many`.

    References
    ----------
    Hyndman, R. J. and Koehler, A. B. (2006). Another look at measures of forecast accuracy.
    *International Journal of Forecasting*, 22(4), 679-688.

    Gneiting, T. and Raftery, A. E. (2007). Strictly proper scoring rules, prediction, and
    estimation. *Journal of the American Statistical Association*, 102(477), 359-378.

    Examples
    --------
    >>> from statsmodels.datasets import sunspots
    >>> import fastarma_sm as fa
    >>> y = sunspots.load_pandas().data["SUNACTIVITY"]
    >>> frame = fa.backtest(fa.ARIMA(y, order=(2, 0, 0)).fit(), horizon=3)
    >>> scores = fa.accuracy(frame, by="horizon")
    >>> scores["mase"].round(1).tolist()
    [0.8, 1.2, 1.6]
    >>> scores["naive_mase"].round(1).tolist()
    [1.2, 2.2, 3.1]
    """
    rows = BacktestFrame.read(frame, "frame")
    if "lower" in rows.frame:
        naive, limits = rows.naive_and_limits(endog, seasonal_periods, alpha)
    elif any(value is not None for value in (endog, seasonal_periods, alpha)):
        raise ValueError(
            "The frame of backtest_many holds its own naive forecasts and levels. Leave out "
            "`endog`, `seasonal_periods` and `alpha`, or give the season to backtest_many."
        )
    else:
        naive, limits = Naive(*map(rows.numbers, Naive._fields)), rows.limits()
    actual, forecast = rows.numbers("actual"), rows.numbers("forecast")
    # The model and the naive forecast are to be scored on the same rows.
    actual = np.where(np.isnan(forecast), np.nan, actual)
    margins = {level: ndtri(0.5 + level / 200) * naive.naive_se for level in limits}
    naive_limits = {level: (naive.naive - m, naive.naive + m) for level, m in margins.items()}
    terms = _score_terms(actual, forecast, limits, naive.scale)
    for name, values in _score_terms(actual, naive.naive, naive_limits, naive.scale).items():
        terms[f"naive_{name}"] = values
    counts = {"count": ~np.isnan(actual), "failed": np.isnan(forecast)}
    keys = rows.keys(by)
    means, sums = (
        pd.DataFrame(columns).groupby(keys, observed=True, dropna=False)
        for columns in (terms, counts)
    )
    scores = pd.concat([means.mean(), sums.sum()], axis=1)
    scores[["rmse", "naive_rmse"]] **= 0.5
    return scores


def _score_terms(
    actual: Floats, forecast: Floats, limits: Limits, scale: Floats
) -> dict[str, Floats]:
    """Return each forecast's term in each score, by the score's name.

    A term is NaN where it is undefined. That of "rmse" is the squared error.
    """
    error, size = np.abs(actual - forecast), np.abs(actual) + np.abs(forecast)
    scale = np.where(scale > 0, scale, np.nan)
    with np.errstate(invalid="ignore", over="ignore"):
        terms = {"mase": error / scale, "smape": 200 * error / np.where(size == 0, 1, size)}
        terms["rmse"] = error**2
        for level, (lower, upper) in limits.items():
            miss = np.maximum(np.maximum(lower - actual, actual - upper), 0)
            score = upper - lower + miss * 200 / (100 - level)
            terms[f"coverage_{level:g}"] = np.where(np.isnan(miss), np.nan, miss == 0)
            terms[f"interval_score_{level:g}"], terms[f"msis_{level:g}"] = score, score / scale
    return terms


class BacktestFrame:
    """A backtest's frame, with the means to read its columns and to match it to its series.

    ``carried`` is what `backtest` left in the frame's ``attrs``, and is empty if that has been
    lost.
    """

    def __init__(self, frame: pd.DataFrame, carried: Options | None = None) -> None:
        self.carried: Options = carried or frame.attrs.get(ATTRIBUTE, {})
        self.frame = frame.reset_index(drop=True)

    @classmethod
    def read(cls, frame: Data, name: str) -> "BacktestFrame":
        """Return the user's argument ``name``, a frame of any library, or raise TypeError."""
        frame = materialised(frame)
        if not is_frame(frame):
            raise TypeError(
                f"`{name}` must be the frame of a backtest; got {type(frame).__name__}."
            )
        return cls(frame.compute() if is_dask(frame) else to_pandas(frame))

    def name(self, wanted: Hashable) -> Hashable:
        """Return the frame's name for one of the backtest's columns, or raise if it is absent.

        The name ends in an underscore if the user's id or time column had taken the plain one.
        """
        name = f"{wanted}_" if f"{wanted}_" in self.frame else wanted
        if name not in self.frame:
            raise ValueError(
                f"The frame has no column {wanted!r}; it has {list(self.frame.columns)[:20]}. Pass "
                "what backtest or backtest_many returned, with all its columns."
            )
        return name

    def numbers(self, wanted: str) -> Floats:
        """Return one of the backtest's columns as floats, with NaN for missing values."""
        return self.frame[self.name(wanted)].to_numpy(float, na_value=np.nan)

    def limits(self) -> Limits:
        """Return the limits of the intervals in a frame from `backtest_many`, by their level."""
        found = (re.fullmatch(r"lower_(\d[\d.]*)", str(name)) for name in self.frame.columns)
        return {
            float(match[1]): (self.numbers(match[0]), self.numbers(f"upper_{match[1]}"))
            for match in found
            if match
        }

    def naive_and_limits(
        self, endog: Data, period: int | None, alpha: float | None
    ) -> tuple[Naive, Limits]:
        """Return the naive forecasts and the intervals' limits for a frame from `backtest`.

        Such a frame has no naive forecasts, so they are made from the series. ``endog``, ``period``
        and ``alpha`` override what the frame carries, unless they are None.
        """
        alpha = self.carried.get("alpha") if alpha is None else alpha
        several = "series" in self.frame
        table = getattr(self.carried, "table", None)
        if endog is not None:
            table = read_table(endog, series=() if several else None)[0]
        if table is None or alpha is None:
            raise ValueError(
                "This frame has lost the series or the level of its backtest, as happens in a "
                "file. Give them as `endog` and `alpha`."
            )
        level = round(100 * (1 - probability(alpha, "alpha")), 10)
        limits = {level: (self.numbers("lower"), self.numbers("upper"))}
        if table.y.ndim == 1:
            return self._naive(table, period), limits
        naive, names = np.empty((3, len(self.frame))), list(map(str, table.name))
        for name, rows in self.frame.groupby(self.frame[self.name("series")].map(str)):
            if name not in names:
                raise ValueError(f"`endog` has no series {name!r}, only {names}. Add its column.")
            one = replace(table, y=table.y[:, names.index(name)], exog=None)
            naive[:, rows.index] = BacktestFrame(rows, self.carried)._naive(one, period)
        return Naive(*naive), limits

    def _naive(self, table: Table, period: int | None) -> Naive:
        """Return the seasonal naive forecast for each row, given the table of a single series."""
        horizons = self.numbers("horizon").astype(int)
        origins = self._origins_in(table, horizons)
        if origins is None:  # The fit may have turned absent dates into gaps.
            table = table.gridded(True)[0]
            origins = self._origins_in(table, horizons)
        if origins is None:
            raise ValueError(
                "The frame's origins and actual values are not those of the series. Give the one "
                "that was backtested as `endog`, with no label repeated, and score each apart."
            )
        periods = self.carried.get("periods") or naive_periods(table.axis, None)
        if period is not None:
            periods = [whole_number(period, "seasonal_periods", 1)]
        return seasonal_naive(table.y, origins, horizons, periods)

    def _origins_in(self, table: Table, horizons: Integers) -> Integers | None:
        """Return each row's origin as the number of the table's rows that had been seen.

        Return None if the frame is not a backtest of this series, or if the series repeats a label.
        """
        labels = pd.RangeIndex(len(table.y)) if table.axis.labels is None else table.axis.labels
        if not labels.is_unique:
            return None
        origin_labels = self.frame[self.name("origin")]
        origins = labels.get_indexer(origin_labels) + 1
        if not origins.all():  # The origins may have been read back from a file as text.
            origins = labels.astype(str).get_indexer(origin_labels.astype(str)) + 1
        targets = origins + horizons - 1
        if not origins.all() or (targets >= len(labels)).any():
            return None
        is_same = np.allclose(table.y[targets], self.numbers("actual"), 1e-9, 0, equal_nan=True)
        return origins if is_same else None

    def keys(self, by: str | Sequence[str] | None) -> list[pd.Series]:
        """Return the columns to group by, or a constant column if there are none.

        The name "series" stands for all the id columns, which are those before ``origin``.
        """
        everything = [pd.Series("all", self.frame.index)]
        keys: list[pd.Series] = []
        for name in [by] if isinstance(by, str) else by or ():
            if name == "series":
                ids = self.frame.columns[: self.frame.columns.get_loc(self.name("origin"))]
                keys += [self.frame[each] for each in ids] or everything
            else:
                keys.append(self.frame[name if name in self.frame else self.name(name)])
        return keys or everything
