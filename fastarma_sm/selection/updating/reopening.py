"""A model estimated again because a time that it took for closed has had a value.

A series of opening hours or business days has rows only for its *open* times, and its periods count
those rows. If a shop starts to open on Sundays, a week grows from six rows to seven. The periods
then change, and with them the meaning of the parameters.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...accepted import Options
from ...arrays import Floats
from ...data.table import Table
from ...data.times.grids import Grid
from ...fitted.fit import Fitted
from ...likelihood.samples.gaps import sees_every_season
from ...likelihood.specification import specify
from ...notes import Notes
from .reselection import fit_anew

# These orders (P, D, Q) replace a seasonal difference that lacks a value for a newly opened time.
# The starting coefficients are those of a season that changes slowly, and were set by judgement.
SLOW_SEASON: tuple[Any, Floats] = (1, 0, 1), np.array([0.95, -0.75])


def _rows_after(period: float, old: Grid, new: Grid) -> float:
    """Return the length on the ``new`` grid of a period of so many rows on the ``old`` one."""
    if old.days < 1 and period == old.slots_in(round(1 / old.days)):
        return new.slots_in(round(1 / old.days))
    count = int(new.is_open.sum())
    return round(period * count / int(old.is_open.sum()), 6)


def reopened_options(options: Options, old: Grid, new: Grid) -> Options:
    """Return a search's options for the new grid. Periods that counted only open times change."""

    def named(period: float) -> float:
        """Return the period as the user would give it for the new grid."""
        counts_open_times = period > 1 and old.slots_in(period) == period
        return _rows_after(period, old, new) if counts_open_times else period

    later, periods = dict(options), options.get("seasonal_periods")
    if periods is not None and not isinstance(periods, str):
        later["seasonal_periods"] = tuple(dict.fromkeys(map(named, np.ravel(periods).tolist())))
    if harmonics := options.get("fourier"):
        later["fourier"] = {named(period): count for period, count in harmonics.items()}
    return later


def reestimated(fitted: Fitted, table: Table) -> tuple[Fitted, Notes]:
    """Return a fit of the same orders to ``table``, with periods for its grid, and the notes.

    ``table`` has the user's regressors alone. The transform stays, and the calendar's terms and the
    outliers are chosen anew.
    """
    config, spec = fitted.config, fitted.config.spec
    old, new = fitted.axis.grid, table.axis.grid
    assert old is not None and new is not None
    factors, seasons = spec.factors(fitted.process.coefs), {}
    # Once the days have different hours only the week repeats, and its factor replaces the day's.
    for j, (*order, rows) in enumerate(spec.seasonal_orders, 1):
        if any(order):
            period, coefs = round(_rows_after(rows, old, new)), np.hstack(factors[2 * j :][:2])
            is_possible = not order[1] or sees_every_season(table.y, period)
            seasons[period] = (order, coefs) if is_possible else SLOW_SEASON
    orders = [(*order, period) for period, (order, _) in seasons.items()]
    near = np.concatenate([*factors[:2], *(coefs for _, coefs in seasons.values())])
    keeps_differences = len(specify(spec.order, orders).differences) == len(spec.differences)
    trend = spec.trend if keeps_differences else None
    spec = specify(spec.order, orders, trend, trend_offset=spec.trend_offset, labelled=True)
    fourier = tuple((_rows_after(period, old, new), count) for period, count in config.fourier)
    design = replace(config.design, fourier=fourier, dated=())
    transform = config.transform  # It stays, even if a rule has chosen it.
    config = replace(config, spec=spec, transform=replace(transform, rule=None))
    later, notes = fit_anew(config.with_design(design), fitted.fit_options, table, near)
    later.config = replace(later.config, transform=transform)
    later.arguments = fitted.arguments and reopened_options(fitted.arguments, old, new)
    return later, notes
