"""The informative part of a table, and the moving of fits between that part and the whole.

The *informative part* runs from the first observation to the last, and has no regressor values of
its own at gaps. The likelihood depends on nothing else. But the steps around it (tests, screens,
rough models and rules that count rows) could be swayed by the rest. So they all run on the
informative part, and their result is then put on the whole table.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..data.regressors.design import Design
from ..data.table import Table, carry_forward_indices
from ..data.times.axis import TimeAxis
from ..likelihood.samples.gaps import observed_span
from .fit import Fitted


class Informative(NamedTuple):
    """The rows ``start`` to ``stop`` of a table, from its first observation to its last.

    At each gap among them, the regressors repeat those of the observation before it.
    """

    table: Table
    start: int
    stop: int


def informative(table: Table, given: Floats | None = None) -> Informative:
    """Return the informative part of ``table``, which is that same table if nothing is left out.

    The gaps are those of the series ``given``, by default the table's own. An ensemble's members
    have further gaps at the values that it has set aside, and those rows must not be trimmed.
    """
    given = table.y if given is None else given
    gaps = np.isnan(given)
    if not gaps.any() or gaps.all():
        return Informative(table, 0, len(table.y))
    start, stop = observed_span(given)
    if stop - start == len(table.y) and table.exog is None:
        return Informative(table, start, stop)
    if (key := (Informative, given is table.y)) not in table.derived:
        part = table if stop - start == len(table.y) else table[start:stop]
        if start and table.axis.given is None:
            # Numbering the rows lets outliers and messages keep their original positions.
            part = replace(part, axis=TimeAxis(stop - start, pd.RangeIndex(start, stop)))
        if part.exog is not None and gaps[start:stop].any():
            seen = np.flatnonzero(~gaps[start:stop])
            part = replace(part, exog=part.exog[seen[carry_forward_indices(seen, stop - start)]])
        table.derived[key] = part
    return Informative(table.derived[key], start, stop)


def on_informative_rows(fitted: Fitted, given: Floats | None = None) -> tuple[Fitted, int]:
    """Return the same model and parameters on the informative part, and the rows cut from the end.

    The second value counts the gaps after the last observation. ``given`` is as for `informative`.
    A new fit serves only to filter and to forecast, and its ``llf`` is NaN.

    The fit itself is returned, with 0, if nothing is left out, or if it was made by ``extend``,
    uses ``simple_differencing`` or has SARIMAX's time trend.
    """
    config = fitted.config
    # SARIMAX starts a time trend's path at the first row, even if that row is a gap.
    has_own_start = config.spec.intercept and any(config.spec.powers)
    if fitted.origin is not None or config.differenced_away or has_own_start:
        return fitted, 0
    table, start, stop = informative(fitted.table, given)
    if table is fitted.table:
        return fitted, 0
    moved = Fitted(
        config.later(start), fitted.fit_options, table, fitted.params, math.nan, fitted.details,
        fitted.aliased, fitted.left_out,
    )  # fmt: skip
    return moved, fitted.nobs - stop


def on_whole_table(fits: Sequence[Fitted], table: Table, start: int) -> list[Fitted]:
    """Return fits to the informative part of ``table`` as fits to all its rows.

    ``table`` has the user's regressors alone, and the part begins at its row ``start``. The trend
    and the Fourier terms go on counting from there, so that no parameter changes.
    """
    with_terms: dict[Design, Table] = {}
    moved = []
    for fitted in fits:
        config, aliased = replace(fitted.config.later(-start), advanced=0), fitted.aliased
        if config.design not in with_terms:
            with_terms[config.design] = config.with_terms(table)
        whole = with_terms[config.design]
        if aliased is not None:
            aliased = aliased.on(config.spec, *config.modelled_data(whole))[0]
        moved.append(replace(fitted, config=config, data=whole, aliased=aliased))
    return moved
