"""The parts of a holiday's effect that depend on more than its date.

An effect that scales the usual value needs the series' level. In a forecast that is the model's own
prediction without the holidays, so a closure comes out at zero. For new observations it is the
`Baseline`, which is carried on through them. An effect's uncertainty also widens the intervals.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats, Integers
from ...data.regressors.baseline import Baseline
from ...data.regressors.holiday_terms import HolidayTerms
from ...data.table import Table
from ...data.times.axis import TimeAxis
from ...data.times.clocks import clock_ticks
from ..config import ModelConfig


def _holiday_terms(config: ModelConfig) -> HolidayTerms | None:
    """Return the terms of a model's holidays in hours, days or weeks, or None if it has none."""
    terms = config.dated[0] if config.dated else None  # They come before any others.
    return terms if isinstance(terms, HolidayTerms) and terms.names else None


def with_level_of(config: ModelConfig, table: Table, is_other: bool = False) -> ModelConfig:
    """Return the model with its baseline carried on through the later observations of a table.

    If the table ``is_other`` than the model's own series, the baseline is made anew from it.
    """
    terms, times = _holiday_terms(config), table.axis.times
    if terms is None or (old := terms.cells.baseline) is None or times is None:
        return config
    if (key := (terms, is_other)) not in table.derived:  # An ensemble's members share the result.
        seconds = clock_ticks(times, "s", True)
        is_new = ~np.isnan(table.y) & (is_other | (seconds > old.last_second))
        table.derived[key] = terms
        if is_new.any():
            y, seconds = np.maximum(table.y[is_new], 0), seconds[is_new]
            is_special = terms.cells.special_rows(times[is_new])
            if is_other:
                baseline = Baseline.of(y, seconds, old.profile, is_special)
            else:
                baseline = old.continued(y, seconds, is_special)
            table.derived[key] = replace(terms, cells=replace(terms.cells, baseline=baseline))
    later = table.derived[key]
    return config if later is terms else replace(config, dated=(later, *config.dated[1:]))


class _Rows(NamedTuple):
    """What the holidays' terms give at some times, whatever their coefficients.

    ``slopes`` has the changes in their columns for a unit of the ``usual`` value and of the
    ``level``, which are those that the columns assume. ``variance`` is that of the effect.
    """

    slopes: Floats
    usual: Floats
    level: Floats
    variance: Floats


@dataclass(frozen=True)
class _TimesAsKey:
    """A hashable form of some ``times``, which compares by their zone and wall-clock seconds."""

    times: pd.DatetimeIndex = field(compare=False)
    zone: str
    seconds: bytes


@lru_cache(maxsize=4)  # An ensemble's members ask for the same rows.
def _rows(terms: HolidayTerms, key: _TimesAsKey) -> _Rows:
    """Return the terms' `_Rows` at the times of the ``key``."""
    times, at, baseline = key.times, np.frombuffer(key.seconds, np.int64), terms.cells.baseline
    if baseline is None:
        return _Rows(
            np.zeros((2, len(at), len(terms.names))), 0.0 * at, 0.0 * at + 1, terms.variance(times)
        )
    variance = terms.variance(times) / baseline.reference[1] ** 2
    return _Rows(terms.slopes(times), baseline.usual(at), baseline.level(at), variance)


class HolidayRows(NamedTuple):
    """The holidays of one model at some times.

    ``columns`` are their positions among its regressors, and ``sizes`` their coefficients.
    """

    columns: slice
    sizes: Floats
    rows: _Rows

    @classmethod
    def at(cls, config: ModelConfig, params: Floats, times: pd.Index | None) -> HolidayRows | None:
        """Return the holidays at these ``times``.

        The result is None if there are no times, or if the model has no holiday terms that record
        their variances.
        """
        terms = _holiday_terms(config)
        if terms is None or terms.variances is None or times is None or not len(times):
            return None
        start, powers = len(config.design.names), len(config.spec.powers)
        columns = slice(start, start + len(terms.names))
        key = _TimesAsKey(times, str(times.tz), clock_ticks(times, "s", True).tobytes())
        return cls(columns, params[powers:][columns], _rows(terms, key))

    @classmethod
    def after(
        cls, config: ModelConfig, params: Floats, axis: TimeAxis, steps: int
    ) -> HolidayRows | None:
        """Return the holidays at the ``steps`` after an axis, or None as `at` does."""
        has_any = steps > 0 and _holiday_terms(config) is not None
        return cls.at(config, params, axis.next_times(steps)) if has_any else None

    @property
    def follows_level(self) -> bool:
        """Whether any effect at these times depends on the usual value."""
        return bool(self.rows.slopes[0].any())

    def without_holidays(self, regressors: Floats) -> Floats:
        """Return a copy of a model's regressors at these times, with zeros for the holidays."""
        regressors = regressors.copy()
        regressors[:, self.columns] = 0
        return regressors

    def at_usual(self, regressors: Floats, usual: Floats) -> Floats:
        """Return a copy of the regressors whose holidays assume these ``usual`` values.

        No effect takes away more than the whole of such a value.
        """
        regressors = regressors.copy()
        columns = regressors[:, self.columns]
        columns += self.rows.slopes[0] * (usual - self.rows.usual)[:, None]
        effects = columns @ self.sizes
        is_cut = effects < -np.maximum(usual, 0)
        columns[is_cut] *= (-np.maximum(usual, 0)[is_cut] / effects[is_cut])[:, None]
        return regressors

    def from_origins(self, regressors: Floats, mean: Floats, rows: Integers) -> Floats:
        """Return forecasts by origin and step, with the effects that each origin would have given.

        ``mean`` holds the forecasts of these ``rows`` under the ``regressors``, whose baseline has
        seen observations after the origins.
        """
        usual = mean - (regressors[:, self.columns] @ self.sizes)[rows]
        by_usual, by_level = (self.rows.slopes @ self.sizes)[:, rows]
        changes = usual - self.rows.usual[rows], self._known_level(rows) - self.rows.level[rows]
        moved = mean + by_usual * changes[0] + by_level * changes[1]
        return np.maximum(moved, np.minimum(usual, 0)) if self.follows_level else moved

    def _known_level(self, rows: Integers) -> Floats:
        """Return the level before the first of each row of positions."""
        return self.rows.level[np.maximum(rows[..., :1] - 1, 0)]

    def added_variance(self, variance: Floats, rows: Integers | None = None) -> Floats:
        """Return what the holidays add to a forecast's ``variance``, at all times or at ``rows``.

        That is the variance of their effect. One that multiplies the usual value by more than 1
        multiplies its error too.
        """
        rows = np.arange(len(variance)) if rows is None else rows
        factors = 1 + np.maximum(self.rows.slopes[0] @ self.sizes, 0)[rows]
        return self.rows.variance[rows] * self._known_level(rows) ** 2 + (factors**2 - 1) * variance
