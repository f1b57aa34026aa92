"""Plots of a series with its forecast, and of its components."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.graphics.utils import create_mpl_ax, create_mpl_fig

from ...accepted import Cleaned, Data
from ...arrays import Floats
from ...data.arguments import percentages, whole_number
from ...data.frames.conversion import is_default
from ...data.table import Table, read_table
from ...fitted.transform import BoxCox
from ...likelihood.outliers.effects import ADDITIVE, INNOVATIONAL, LEVEL_SHIFT, TEMPORARY_CHANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A plot shows at least this many observations by default. The number was set by judgement.
USUAL_HISTORY = 500
_MARKERS = {ADDITIVE: "o", LEVEL_SHIFT: "s", TEMPORARY_CHANGE: "^", INNOVATIONAL: "D"}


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


def drawable(labels: pd.Index) -> np.ndarray | pd.Index:
    """Return the labels of rows as dates or numbers, or their positions if they are neither."""
    x = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    return x if x.dtype.kind in "iufM" else np.arange(len(x))


def first_shown(nobs: int, steps: int, history: int | None) -> int:
    """Return the position of the first observation to plot, so that ``history`` are shown."""
    shown = max(10 * steps, USUAL_HISTORY) if history is None else whole_number(history, "history")
    return max(nobs - shown, 0)


def draw_forecast(
    axes: Axes, x: np.ndarray | pd.Index, forecast: Floats, limits: Mapping[float, Floats]
) -> None:
    """Draw a forecast and its intervals.

    ``limits`` maps each coverage in percent, or NaN if that is not known, to the lower and upper
    limits in two columns.
    """
    axes.plot(x, forecast, color="C1", marker="o" if len(x) == 1 else None, label="forecast")
    for rank, level in enumerate(sorted(limits, reverse=True)):
        label = "interval" if np.isnan(level) else f"{level:g}% interval"
        style: dict[str, Any] = {"color": "C1", "alpha": 0.15 + 0.1 * min(rank, 3), "label": label}
        if len(x) == 1:
            axes.vlines(x, *limits[level].T, linewidth=6, **style)
        else:
            axes.fill_between(x, *limits[level].T, linewidth=0, **style)


def label_axes(axes: Axes, name: Hashable, with_legend: bool = True) -> None:
    """Put the series' name on the axes, with short labels for dates and each legend entry once."""
    axes.set_ylabel("" if name is None else str(name))
    _shorten_dates(axes)
    if with_legend:
        handles, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, handles, strict=True))
        axes.legend(entries.values(), entries, fontsize="small")


def _shorten_dates(axes: Axes) -> None:
    """Label a horizontal axis of dates without repeating their years and months."""
    dates = importlib.import_module("matplotlib.dates")
    if isinstance(locator := axes.xaxis.get_major_locator(), dates.AutoDateLocator):
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, locator.tz))


def _later_values(table: Table, actual: Data, x: np.ndarray | pd.Index) -> Floats:
    """Return the ``actual`` values at the forecast's abscissae ``x``, with NaN where there is none.

    Values with dates go by those, and others follow the sample in their order.
    """
    given = read_table(actual)[0]
    times = table.axis.comparable(given.axis.times) if table.axis.is_dated else None
    if times is None and given.axis.times is not None and not is_default(given.axis.given):
        times = given.axis.times if not (given.axis.is_dated or table.axis.is_dated) else None
    if times is None:
        return np.append(given.y, np.full(len(x), np.nan))[: len(x)]
    values = pd.Series(given.y, times).reindex(x).to_numpy()
    if np.isnan(values).all():
        raise ValueError(
            f"`actual` has no value at the forecast's times, {x[0]} to {x[-1]}. Give the "
            "observations that followed the sample."
        )
    return values


def plot_forecast(
    table: Table,
    forecast: Floats,
    interval: Callable[[float], Cleaned],
    levels: float | Sequence[float],
    history: int | None,
    ax: Axes | None,
    title: str,
    actual: Data | None,
    filled: Floats | None = None,
    outliers: Mapping[str, Sequence[int]] | None = None,
) -> Figure:
    """Plot a series, its forecast and the forecast's intervals, and return the figure.

    ``interval`` takes alpha, and returns the lower and upper limits in two columns. ``levels`` are
    the coverages in percent. The ``title`` names the model, and ``actual`` holds what followed the
    sample. ``filled`` is the series with its gaps estimated, and ``outliers`` gives the positions
    of each kind of outlier.
    """
    n, steps = len(table.y), len(forecast)
    limits = {level: np.asarray(interval(1 - level / 100)) for level in percentages(levels)}
    first, x, y = first_shown(n, steps, history), _abscissae(table, steps), table.y
    later = None if actual is None else _later_values(table, actual, x[n:])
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
    if later is not None:
        marker = "o" if np.count_nonzero(~np.isnan(later)) == 1 else None
        axes.plot(x[n:], later, color="black", linewidth=1, marker=marker, label="actual", zorder=3)
    draw_forecast(axes, x[n:], forecast, limits)
    if not axes.get_title():
        axes.set_title(title, fontsize="medium")
    label_axes(axes, table.name)
    return fig


def scale_title(name: Hashable, transform: BoxCox) -> str:
    """Return the title for a series on the scale of a transform, such as "sales in logs"."""
    series = "The series" if name is None else str(name)
    if transform.power is None:
        return f"{series} in its own units"
    is_named = transform.power == 0 or not transform.needs_positive
    return f"{series} in {transform}" if is_named else f"{series} after Box-Cox, {transform}"


def plot_components(
    parts: pd.DataFrame, nobs: int, history: int | None, fig: Figure | None, title: str
) -> Figure:
    """Plot the sum of the components and then each in a panel of its own, and return the figure.

    The rows of ``parts`` after the first ``nobs`` are the forecast's.
    """
    first, x = first_shown(nobs, len(parts) - nobs, history), drawable(parts.index)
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
    fig.axes[0].set_title(title, fontsize="medium")
    _shorten_dates(axes)
    fig.align_ylabels()
    return fig
