"""A shortcut that fits and forecasts a batch of short series in one call of the kernel.

It serves series that share given orders and have no regressors. Any series that needs more is left
out, and takes the general route through `Forecasts.blocks`.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._kernel import core
from ...arrays import Floats, Integers
from ...data.frames.panel import StackedSeries
from ...data.frames.times import Timeline
from ...data.times.seasons import slipping_season
from ...estimators.methods.fastar import MAXITER, short_fits
from ...estimators.search.boundary import convergence_notes, root_notes
from ...fitted.config import ModelConfig
from ...fitted.one_pass import is_little_work, trend_columns
from ...fitted.plausibility import are_well_within, implausibility_notes
from ...notes import Notes
from ...selection.methods import FixedOrder, Method


def shared_config(method: Method, timeline: Timeline, steps: int) -> ModelConfig | None:
    """Return the configuration of every series on the timeline, or None if the shortcut is unfit.

    The orders must be given, and nothing in the model may depend on a series' own values or dates.
    The model must also be one that the kernel's `ShortFits` takes, with little work in forecasting
    ``steps`` ahead.
    """
    if not isinstance(method, FixedOrder):
        return None
    axis = timeline.axis(range(timeline.length))
    config = method.on(axis)
    spec, transform, rule = config.spec, config.transform, config.calendar
    if transform.rule or transform.power or config.outlier_rule or (rule and rule.needs_dates):
        return None
    if config.volatility:
        return None
    has_clocks = getattr(axis.times, "tz", None) is not None and config.season
    if has_clocks or slipping_season(axis, config.season) or not short_fits(spec, True, 0):
        return None
    return config if is_little_work(spec, 0, steps) else None


def padded_rows(
    stretch: StackedSeries, timeline: Timeline, has_zeros: bool, longest: int
) -> tuple[Floats, Integers, Integers]:
    """Return a batch of series as the rows of one array, with their lengths and their ends.

    The rows are padded with NaN on the right. An end is the position on the timeline after the
    series' last time. If ``has_zeros``, absent times become zeros, up to the panel's last time. A
    series gets the length 0, which leaves it out, unless it then covers a run of the timeline and
    is shorter than ``longest``.
    """
    firsts = stretch.counts.cumsum() - stretch.counts
    places = timeline.ticks.searchsorted(stretch.ticks)
    skips = np.diff(places, prepend=0)
    skips[firsts] = 1
    is_good = stretch.is_usable & (timeline.ticks.take(places, mode="clip") == stretch.ticks)
    is_good &= (places < timeline.length) & (skips > 0 if has_zeros else skips == 1)
    stops = places[firsts + stretch.counts - 1] + 1
    stops[:] = timeline.length if has_zeros else stops
    lengths = stops - places[firsts]
    lengths *= np.logical_and.reduceat(is_good, firsts) & (lengths < longest)
    rows = np.where(np.arange(lengths.max()) < lengths[:, None], 0.0, np.nan)
    owners = np.arange(len(firsts)).repeat(stretch.counts)
    kept = lengths[owners] > 0
    rows[owners[kept], (places - places[firsts][owners])[kept]] = stretch.values[kept]
    return rows, lengths, stops


def forecasts(
    config: ModelConfig, rows: Floats, lengths: Integers, steps: int, shares: Floats
) -> Iterator[tuple[int, Floats, Notes]]:
    """Fit and forecast each of the padded ``rows``, and yield those that succeed.

    Each item has the row's index, its forecast and quantiles at ``shares`` as `predict` gives them,
    and its warnings.
    """
    spec, transform = config.spec, config.transform
    fits = short_fits(spec, True, MAXITER)
    assert fits is not None
    with np.errstate(all="ignore"):  # A series with a result that is not finite is left out.
        is_logged = transform.power is not None
        modelled = transform.forward(np.where(rows <= 0, np.inf, rows)) if is_logged else rows
        trend = trend_columns(spec.powers, spec.trend_offset, rows.shape[1] + steps)
        params, (mean, variance), statuses, are_inside = fits.many(modelled, lengths, trend, steps)
        centres = transform.centre(mean, variance)
        limits = transform.quantiles(mean.ravel(), variance.ravel(), shares)
        numbers = np.concatenate([centres[None], limits.reshape(len(shares), *mean.shape)])
        is_done = (statuses != core.NO_START) & np.isfinite(numbers.sum(axis=(0, 2)))
        if not is_done.any():
            return
        counts = np.count_nonzero(~np.isnan(rows), axis=1)
        are_plausible = are_well_within(np.sort(rows), counts, centres)
    for j in np.flatnonzero(is_done).tolist():
        notes = convergence_notes(statuses[j], MAXITER)
        if not are_inside[j]:
            notes += root_notes(
                spec, params[j, spec.k_regression : -1], int(counts[j]) - spec.diff_degree
            )
        if not are_plausible[j]:
            notes += implausibility_notes(rows[j, : lengths[j]], centres[j])
        yield j, numbers[:, j], notes
