"""`plot_backtest`, which draws a backtest's forecasts beside what happened."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.graphics.utils import create_mpl_fig

from ..accepted import Data
from ..data.arguments import whole_number
from ..models.results.plots import draw_forecast, label_axes
from .accuracy import BacktestFrame

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A figure shows at most so many series unless the user names them. It was set by judgement.
MOST_SERIES = 6


def _abscissae(times: pd.Series) -> pd.Index:
    """Return times as values that matplotlib can place and that sort in order."""
    index = pd.Index(times)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.dtype.kind in "iufM" else pd.Index(pd.factorize(index)[0])


def _without_overlap(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Return the rows of the first origin, and of each next one whose forecasts follow the last."""
    pieces: list[pd.DataFrame] = []
    for _, piece in rows.sort_values(["time", "horizon"]).groupby("origin", sort=False):
        if not pieces or piece["time"].iloc[0] > pieces[-1]["time"].iloc[-1]:
            pieces.append(piece)
    return pieces


def _draw(axes: Axes, rows: pd.DataFrame, levels: Sequence[float]) -> None:
    """Draw one series' actual values, forecasts and intervals at these ``levels``."""
    actual = rows.drop_duplicates("time").sort_values("time")
    axes.plot(
        actual["time"], actual["actual"], color="black", linewidth=1, label="actual", zorder=3
    )
    is_one_line = rows["horizon"].nunique() == 1
    for piece in [rows.sort_values("time")] if is_one_line else _without_overlap(rows):
        limits = {level: piece[[f"lower {level}", f"upper {level}"]].to_numpy() for level in levels}
        draw_forecast(axes, pd.Index(piece["time"]), piece["forecast"].to_numpy(), limits)


def plot_backtest(
    rows: Data,
    *,
    series: Hashable | list[Hashable] | None = None,
    horizon: int | None = None,
    fig: Figure | None = None,
) -> Figure:
    """Plot the forecasts of `backtest` or `backtest_many`, with their intervals and what happened.

    Each origin's forecasts are one line. Where the origins are nearer together than the horizon,
    only those whose forecasts do not overlap are drawn.

    Parameters
    ----------
    rows : DataFrame
        The frame of a backtest, or some of its rows.
    series : label or list of labels, optional
        The series to show, each in a panel of its own. By default they are the first six.
    horizon : int, optional
        Draw only the forecasts from so many steps before, at every origin, as one line.
    fig : matplotlib.figure.Figure, optional
        An empty figure to draw on. By default a new one is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with a panel for each series.

    Raises
    ------
    TypeError
        If ``rows`` is not a data frame.
    ValueError
        If it lacks a backtest's columns, or has no forecasts of such a series or horizon.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from matplotlib.figure import Figure
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> rows = fa.backtest(fa.ARIMA(flow, order=(1, 0, 1)).fit(), 5, step=5)
    >>> axes = fa.plot_backtest(rows, fig=Figure()).axes[0]
    >>> axes.get_ylabel(), [text.get_text() for text in axes.get_legend().texts]
    ('volume', ['actual', 'forecast', '95% interval'])
    """
    given = BacktestFrame.read(rows, "rows")
    frame, origin = given.frame, given.name("origin")
    level = round(100 * (1 - given.carried["alpha"]), 10) if "alpha" in given.carried else np.nan
    is_single = "lower" in frame
    limits = (
        {level: (given.numbers("lower"), given.numbers("upper"))} if is_single else given.limits()
    )
    columns: dict[str, Any] = {
        name: given.numbers(name) for name in ("actual", "forecast", "horizon")
    }
    times = (
        frame[given.name("target")]
        if is_single
        else frame.iloc[:, frame.columns.get_loc(origin) + 1]
    )
    columns |= {"origin": frame[origin], "time": _abscissae(times)}
    for each, (lower, upper) in limits.items():
        columns |= {f"lower {each}": lower, f"upper {each}": upper}
    table, ids = pd.DataFrame(columns), list(frame.columns[: frame.columns.get_loc(origin)])
    is_shown = table["forecast"].notna()
    if horizon is not None:
        is_shown &= table["horizon"] == whole_number(horizon, "horizon", 1)
    if not is_shown.any():
        raise ValueError("`rows` has no forecasts to draw. Check their `status`, and `horizon`.")
    own_name = getattr(getattr(given.carried, "table", None), "name", None)
    keys = [frame[name] for name in ids] or [pd.Series(own_name or "y", frame.index)]
    groups = dict(
        iter(table[is_shown].groupby(keys if keys[1:] else keys[0], sort=False, observed=True))
    )
    names = (
        list(groups)[:MOST_SERIES]
        if series is None
        else series
        if isinstance(series, list)
        else [series]
    )
    if not names or any(name not in groups for name in names):
        raise ValueError(f"`series` must name some of {list(groups)[:20]}; got {series!r}.")
    if fig is None:
        fig = create_mpl_fig(figsize=(9, 1.5 + 2 * len(names)))
        fig.set_layout_engine("constrained")
    for axes, name in zip(fig.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
        _draw(axes, groups[name], list(limits))
        label_axes(axes, name, name == names[0])
    return fig
