"""Plots of a series with its forecast, and of its components."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.graphics.utils import create_mpl_ax, create_mpl_fig

from ...accepted import Cleaned
from ...arrays import Floats
from ...data.arguments import percentages, whole_number
from ...data.table import Table
from ...likelihood.outliers.effects import ADDITIVE, LEVEL_SHIFT, TEMPORARY_CHANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A plot shows at least this many observations by default. The number was set by judgement.
USUAL_HISTORY = 500
_MARKERS = {ADDITIVE: "o", LEVEL_SHIFT: "s", TEMPORARY_CHANGE: "^"}


def _abscissae(table: Table, steps: int) -> np.ndarray | pd.Index:
    """Return the horizontal coordinates of the series and of ``steps`` forecasts.

    They are times or numeric labels if the forecast's are known too, and otherwise positions.
    """
    axis, future = table.axis, table.axis.next_times(steps)
    if future is None or axis.times is None:
        return np.arange(axis.length + steps)
    if axis.is_dated or axis.given is None or axis.given.dtype.kind in "iuf":
        return axis.times.append(future)
    return np.arange(axis.length + steps)


def _first_shown(nobs: int, steps: int, history: int | None) -> int:
    """Return the position of the first observation to plot, so that ``history`` are shown."""
    shown = max(10 * steps, USUAL_HISTORY) if history is None else whole_number(history, "history")
    return max(nobs - shown, 0)


def plot_forecast(
    table: Table,
    forecast: Floats,
    interval: Callable[[float], Cleaned],
    levels: float | Sequence[float],
    history: int | None,
    ax: Axes | None,
    filled: Floats | None = None,
    outliers: Mapping[str, Sequence[int]] | None = None,
) -> Figure:
    """Plot a series, its forecast and the forecast's intervals, and return the figure.

    ``interval`` takes alpha, and returns the lower and upper limits in two columns. ``levels`` are
    the coverages in percent. ``filled`` is the series with its gaps estimated, and ``outliers``
    gives the positions of each kind of outlier.
    """
    n, steps, percents = len(table.y), len(forecast), sorted(percentages(levels), reverse=True)
    first, x, y = _first_shown(n, steps, history), _abscissae(table, steps), table.y
    fig, axes = create_mpl_ax(ax)
    if ax is None:
        fig.set(size_inches=(9, 4), layout_engine="constrained")
    axes.plot(x[first:n], y[first:], color="C0", label="observed")
    gaps = first + np.flatnonzero(np.isnan(y[first:]))
    if filled is not None and len(gaps):
        axes.plot(x[first:n], filled[first:], color="C0", linestyle=":", linewidth=1)
        axes.plot(x[gaps], filled[gaps], "o", color="C2", markersize=3.5, label="filled gap")
    for kind, positions in (outliers or {}).items():
        if rows := [row for row in positions if first <= row < n]:
            style = {"color": "C3", "fillstyle": "none", "markersize": 9}
            axes.plot(x[rows], y[rows], _MARKERS[kind], label=kind.replace("_", " "), **style)
    axes.plot(x[n:], forecast, color="C1", marker="o" if steps == 1 else None, label="forecast")
    for rank, level in enumerate(percents):
        bounds, label = np.asarray(interval(1 - level / 100)).T, f"{level:g}% interval"
        style = {"color": "C1", "alpha": 0.15 + 0.1 * min(rank, 3), "label": label}
        if steps == 1:
            axes.vlines(x[n:], *bounds, linewidth=6, **style)
        else:
            axes.fill_between(x[n:], *bounds, linewidth=0, **style)
    axes.set_ylabel("" if table.name is None else str(table.name))
    axes.legend(fontsize="small")
    return fig


def plot_components(
    parts: pd.DataFrame, nobs: int, history: int | None, fig: Figure | None
) -> Figure:
    """Plot the sum of the components and then each in a panel of its own, and return the figure.

    The rows of ``parts`` after the first ``nobs`` are the forecast's.
    """
    first, x = _first_shown(nobs, len(parts) - nobs, history), parts.index
    x = x.to_timestamp() if isinstance(x, pd.PeriodIndex) else x
    x = x if x.dtype.kind in "iufM" else np.arange(len(parts))
    panels = {"series": parts.sum(axis=1), **dict(parts.items())}
    if fig is None:
        fig = create_mpl_fig(figsize=(9, 1.3 * len(panels)))
        fig.set_layout_engine("constrained")
    for axes, name in zip(fig.subplots(len(panels), sharex=True), panels, strict=True):
        values = panels[name].to_numpy()
        axes.plot(x[first:nobs], values[first:nobs], color="C0", linewidth=0.9)
        if len(parts) > nobs and name != "remainder":
            axes.plot(x[nobs - 1 :], values[nobs - 1 :], color="C1", linewidth=0.9)
        axes.set_ylabel(name.replace("_", " "))
    fig.align_ylabels()
    return fig
