"""The scores of a backtest, beside those of the seasonal naive forecast."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..accepted import Data, Options
from ..arrays import Floats, Integers
from ..data.arguments import probability, whole_number
from ..data.frames.conversion import at_rest, is_dask, is_frame, to_pandas
from ..data.table import Table, read_table
from .naive import Naive, naive_periods, seasonal_naive
from .rolling import ATTRIBUTE

Limits = dict[float, tuple[Floats, Floats]]  # by level


def accuracy(
    frame: Data,
    by: str | Sequence[str] | None = None,
    *,
    endog: Data | None = None,
    seasonal_periods: int | None = None,
    alpha: float | None = None,
) -> pd.DataFrame:
    """Score the forecasts of `backtest` or `backtest_many`.

    Parameters
    ----------
    frame : DataFrame
        What either returned, or some of its rows. A Dask frame is computed.
    by : str or list of str, optional
        ``"series"``, ``"horizon"``, or any columns of the frame. By default all rows together.
    endog, alpha : optional
        The series and the ``alpha`` of a `backtest`. Its frame carries both, until it is written
        to a file or joined to another.
    seasonal_periods : int, optional
        For a `backtest`, the season of the naive forecast and of the scale. By default the
        model's, or else the usual one for the dates. `backtest_many` has fixed it already.

    Returns
    -------
    DataFrame
        pandas, with a row for each group. ``mase`` is the mean absolute error over the mean
        absolute seasonal change before the origin; ``smape`` is in percent; ``rmse`` in the
        data's units. For each level there are the share ``coverage_95``, Winkler's
        ``interval_score_95``, and that score on MASE's scale, ``msis_95``. The same follow for
        the seasonal naive forecast, as ``naive_mase`` and so on. ``count`` is the number of
        forecasts scored, and ``failed`` the number that are missing.
    """
    frame = at_rest(frame)
    if not is_frame(frame):
        raise TypeError(f"`frame` must be the frame of a backtest; got {type(frame).__name__}.")
    rows = _BacktestFrame(frame.compute() if is_dask(frame) else to_pandas(frame))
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
    actual = np.where(np.isnan(forecast), np.nan, actual)  # both are scored on the same rows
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
    """Each row's part in each score; NaN where it has none."""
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


class _BacktestFrame:
    def __init__(self, frame: pd.DataFrame, carried: Options | None = None) -> None:
        self.carried: Options = carried or frame.attrs.get(ATTRIBUTE, {})
        self.frame = frame.reset_index(drop=True)

    def name(self, wanted: Hashable) -> Hashable:
        """Our column has an underscore after it, if the user's ids or time had its name."""
        name = f"{wanted}_" if f"{wanted}_" in self.frame else wanted
        if name not in self.frame:
            raise ValueError(
                f"`frame` has no column {wanted!r}; it has {list(self.frame.columns)[:20]}. Pass "
                "what backtest or backtest_many returned, with all its columns."
            )
        return name

    def numbers(self, wanted: str) -> Floats:
        return self.frame[self.name(wanted)].to_numpy(float, na_value=np.nan)

    def limits(self) -> Limits:
        found = (re.fullmatch(r"lower_(\d[\d.]*)", str(name)) for name in self.frame.columns)
        return {
            float(match[1]): (self.numbers(match[0]), self.numbers(f"upper_{match[1]}"))
            for match in found
            if match
        }

    def naive_and_limits(
        self, endog: Data, period: int | None, alpha: float | None
    ) -> tuple[Naive, Limits]:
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
            naive[:, rows.index] = _BacktestFrame(rows, self.carried)._naive(one, period)
        return Naive(*naive), limits

    def _naive(self, table: Table, period: int | None) -> Naive:
        horizons = self.numbers("horizon").astype(int)
        origins = self._origins_in(table, horizons)
        if origins is None:  # the fit may have made gaps of absent dates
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
        """As numbers of rows seen, if the frame is a backtest of this series."""
        labels = pd.RangeIndex(len(table.y)) if table.axis.labels is None else table.axis.labels
        if not labels.is_unique:
            return None
        origin_labels = self.frame[self.name("origin")]
        origins = labels.get_indexer(origin_labels) + 1
        if not origins.all():  # read back as text
            origins = labels.astype(str).get_indexer(origin_labels.astype(str)) + 1
        targets = origins + horizons - 1
        if not origins.all() or (targets >= len(labels)).any():
            return None
        is_same = np.allclose(table.y[targets], self.numbers("actual"), 1e-9, 0, equal_nan=True)
        return origins if is_same else None

    def keys(self, by: str | Sequence[str] | None) -> list[pd.Series]:
        everything = [pd.Series("all", self.frame.index)]
        keys: list[pd.Series] = []
        for name in [by] if isinstance(by, str) else by or ():
            if name == "series":
                ids = self.frame.columns[: self.frame.columns.get_loc(self.name("origin"))]
                keys += [self.frame[each] for each in ids] or everything
            else:
                keys.append(self.frame[name if name in self.frame else self.name(name)])
        return keys or everything
