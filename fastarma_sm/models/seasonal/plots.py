"""Plots of a seasonal adjustment."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri
from statsmodels.graphics.utils import create_mpl_fig

from ..results.plots import drawable, first_shown, label_axes
from .column import Column

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# One figure has panels for at most so many series, a number set by judgement.
MOST_PANELS = 24
# These colours stay distinct in grey and for readers who are colour-blind.
OBSERVED, ADJUSTED, TREND = "0.65", "#0072B2", "#D55E00"


def _shown(column: Column, history: int | None) -> tuple[pd.DataFrame, np.ndarray | pd.Index, int]:
    """Return the rows to draw, their abscissae, and the number that precede the forecast."""
    first, stop = column.record.span
    if history is not None:
        first = max(first, first_shown(stop, 0, history))
    return column.table.iloc[first:], drawable(column.table.index)[first:], stop - first


def _finish(axes: Axes, x: np.ndarray | pd.Index, past: int, label: Hashable, legend: bool) -> None:
    """Shade any forecast, and give the axes their label, grid and legend."""
    if 0 < past < len(x):
        axes.axvspan(x[past - 1], x[-1], color="0.94", zorder=0, linewidth=0, label="forecast")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.9", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.margins(x=0.01)
    label_axes(axes, label, legend)


def _draw_series(axes: Axes, column: Column, history: int | None, legend: bool = True) -> None:
    """Draw the observed and the adjusted series, the latter's 95% interval, and the trend."""
    table, x, past = _shown(column, history)
    values, margin = table["seasadj"].to_numpy(), ndtri(0.975) * table["seasadj_se"].to_numpy()
    axes.plot(x, table["observed"].to_numpy(), color=OBSERVED, linewidth=0.8, label="observed")
    axes.plot(x, values, color=ADJUSTED, linewidth=1.1, label="seasonally adjusted")
    style = {"color": ADJUSTED, "alpha": 0.18, "linewidth": 0, "label": "its 95% interval"}
    axes.fill_between(x, values - margin, values + margin, **style)  # type: ignore[arg-type]
    axes.plot(x, table["trend"].to_numpy(), color=TREND, linewidth=1.1, label="trend")
    _finish(axes, x, past, column.name, legend)


def _figure(fig: Figure | None, size: tuple[float, float]) -> Figure:
    """Return the user's figure, or a new one of this size in inches."""
    if fig is None:
        fig = create_mpl_fig(figsize=size)
        fig.set_layout_engine("constrained")
    return fig


def plot_one(column: Column, history: int | None, fig: Figure | None) -> Figure:
    """Plot one adjustment above its season and its irregular, and return the figure.

    In logs those two are shown as percentages, since they then scale with the level.
    """
    (table, x, past), fig = _shown(column, history), _figure(fig, (9, 6.5))
    top, *lower = fig.subplots(3, sharex=True, height_ratios=[3, 1, 1])
    _draw_series(top, column, history)
    top.set_title(f"Seasonal adjustment by {column.fitted.config}", fontsize="medium", loc="left")
    is_relative = column.fitted.config.transform.power == 0
    for axes, name, base in zip(
        lower, ("seasonal", "irregular"), ("seasadj", "trend"), strict=True
    ):
        values = (100 * table[name] / table[base] if is_relative else table[name]).to_numpy()
        if name == "seasonal":
            axes.plot(x, values, color=ADJUSTED, linewidth=0.9)
        else:
            axes.vlines(x[:past], 0, values[:past], color=ADJUSTED, linewidth=0.9)
        axes.axhline(0, color="0.3", linewidth=0.6)
        _finish(axes, x, past, f"{name}, %" if is_relative else name, False)
    fig.align_ylabels()
    return fig


def plot_many(
    columns: Mapping[Hashable, Column], history: int | None, fig: Figure | None
) -> Figure:
    """Plot each adjusted series in a panel of its own, and return the figure."""
    if len(columns) > MOST_PANELS:
        raise ValueError(
            f"One figure takes up to {MOST_PANELS} series, and there are {len(columns)}. Plot them "
            "one at a time, with `adjustment[name].plot()`."
        )
    across = 1 + (len(columns) > 3)
    down = -(-len(columns) // across)
    fig = _figure(fig, (6 + 3 * across, 2.3 * down))
    for j, column in enumerate(columns.values()):
        _draw_series(fig.add_subplot(down, across, j + 1), column, history, j == 0)
    return fig
