"""The estimated model of the errors, and its state at a row of the series.

Rows are counted from the end of the errors that gave the estimates, so those are at negative rows.
Errors and variances within the model are in units that give those errors a mean square of 1.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ...caching import cached_property
from ...likelihood.outliers.effects import Decay, Outlier, clusters
from ...likelihood.samples.gaps import observed_span
from . import shape
from .cycle import CycleScale, fit_cycle
from .garch import Garch, fit_garch
from .seasons import SeasonalScale, fit_seasons, scale_factors
from .support import Support
from .tuning import TUNING


class Shocks(NamedTuple):
    """The outliers of one kind that are expected to recur.

    Each follows the pattern of ``decay``. The past ones came at ``rows`` with these
    ``sizes``, and ``rate`` is the variance that they add at each step.
    """

    decay: Decay
    rate: float
    rows: Integers
    sizes: Floats


def _recurring(sizes: Mapping[Outlier, float], count: int) -> tuple[Shocks, ...]:
    """Return the kinds that recur among these outliers, whose times are rows, in ``count`` errors.

    An *event* is a cluster of outliers of one kind. The largest is cut down to the size of the
    next, so a kind that has come only once is not expected again. If the two largest cancel, as the
    shifts of a shutdown do, they are one event.
    """
    found = []
    for kind in sorted({each.sort_key[1] for each in sizes}):
        of_kind = [each for each in sizes if each.sort_key[1] == kind]
        decay = of_kind[-1].decay  # Of innovational outliers, the latest has the newest response.
        events = [
            np.array([sizes[each] for each in event])
            for event in clusters(of_kind, TUNING.event_gap)
        ]
        norms = np.array([max(math.sqrt(event @ event), 1e-300) for event in events])
        order = np.argsort(-norms)
        left = abs(sum(events[j].sum() for j in order[:2]))
        lone = 1 + bool(decay == 1 and left < TUNING.cancelled_share * norms.max())
        if len(events) > lone:
            # Few events say little of their own rate and size, and so count for more.
            factors = np.minimum(norms[order[lone]] / norms, 1)
            factors *= math.sqrt(1 + TUNING.few_events_inflation / len(events))
            cut = np.concatenate(
                [factor * event for factor, event in zip(factors, events, strict=True)]
            )
            rows = np.array([each.time for each in of_kind])
            found.append(Shocks(decay, float(cut @ cut) / count, rows, cut))
    return tuple(found)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The distribution of a fit's innovations, given the earlier ones.

    Attributes
    ----------
    unit
        The standard deviation, on the model's scale, of an error whose size here is 1.
    garch
        The recursion for the *level*, which is the variance apart from the seasons.
    first_level
        The level at the first of the ``history``.
    seasons
        The seasonal factors of the scale, the clearest season first.
    history
        The errors that gave the estimates, with NaN at gaps, in single precision to keep saves
        small.
    shocks
        The outliers that recur, which are not among the ``history``.
    degrees
        The degrees of freedom in the fit's estimate of the variance.
    cycle
        The scale of the errors one cycle ahead, if that has an excess to follow.
    """

    unit: float
    garch: Garch
    first_level: float
    seasons: tuple[SeasonalScale, ...]
    history: Floats
    shocks: tuple[Shocks, ...]
    degrees: float
    cycle: CycleScale | None = None

    @classmethod
    def estimate(
        cls,
        errors: Floats,
        sigma2: float,
        degrees: float,
        periods: Sequence[float],
        outliers: Mapping[Outlier, float],
        response: Floats,
    ) -> ErrorModel:
        """Return the model of ``errors`` that end with an observed one, and have NaN at gaps.

        ``sigma2`` is the fit's own variance, and ``periods`` are those of the seasons that the
        scale may have. The times of the ``outliers`` are rows. ``response`` is the fit's to a
        shock, over its shortest cycle.
        """
        errors = errors[-TUNING.longest_history :]
        errors = errors[observed_span(errors)[0] :]
        seen = errors[~np.isnan(errors)]
        is_enough = len(seen) >= TUNING.fewest_errors and seen.any()
        unit = math.sqrt(seen @ seen / len(seen) if is_enough else sigma2)
        history, rows = (errors / unit).astype(np.float32), np.arange(-len(errors), 0)
        level_errors = history.astype(float)
        if seasons := fit_seasons(level_errors, periods):
            level_errors /= scale_factors(seasons, rows)
            size = math.sqrt(np.nanmean(level_errors**2))
            level_errors /= size
            seasons = seasons[0]._replace(factors=size * seasons[0].factors), *seasons[1:]
        garch, first_level = fit_garch(level_errors) if is_enough else (Garch(1.0), 1.0)
        sizes = {
            each: size / unit for each, size in outliers.items() if -len(rows) <= each.time < 0
        }
        shocks = _recurring(sizes, max(len(seen), 1))
        model = cls(unit, garch, first_level, seasons, history, shocks, degrees)  # type: ignore[arg-type]
        if not len(response):
            return model
        cycle = fit_cycle(response, *model.past[:2], garch, model.past[2])
        return replace(model, cycle=cycle) if cycle else model

    @classmethod
    def normal(cls, variance: float, rates: Sequence[tuple[float, float]] = ()) -> ErrorModel:
        """Return the model of normal errors with a constant ``variance``, and no history.

        ``rates`` has the decay, and the variance added at each step, of any recurring outliers.
        """
        none = np.zeros(0, np.int64), np.zeros(0)
        shocks = tuple(Shocks(decay, rate / variance, *none) for decay, rate in rates)
        return cls(math.sqrt(variance), Garch(1.0), 1.0, (), np.zeros(0), shocks, math.inf)

    @property
    def has_changing_scale(self) -> bool:
        """Whether the scale follows the recent errors or the season."""
        return bool(self.garch.persistence or self.seasons or self.cycle)

    @cached_property
    def past(self) -> tuple[Floats, Floats, Floats]:
        """The history's errors, seasonal factors and levels. There is a level for row 0 too."""
        errors = self.history.astype(float)
        factors = scale_factors(self.seasons, np.arange(-len(errors), 0))
        return errors, factors, self.garch.variances(errors / factors, self.first_level)

    @cached_property
    def past_excesses(self) -> Floats:
        """The excess before each row of the history."""
        start = Volatility(self, -len(self.history), self.first_level)
        return start.excesses(self.unit * self.past[0])[0]

    @cached_property
    def standardised(self) -> Floats:
        """The history's observed errors, each divided by its scale."""
        errors, factors, levels = self.past
        standardised = errors / (factors * np.sqrt(levels[:-1]))
        return standardised[~np.isnan(standardised)]

    @cached_property
    def is_ordinary(self) -> bool:
        """Whether the data show nothing but normal errors of one size."""
        return not (self.has_changing_scale or self.shocks or shape.is_abnormal(self.standardised))

    def reference_shape(self, steps: int) -> shape.Shape:
        """Return the t distribution that the errors' own are shrunk towards, at so many steps.

        It has the variance that an unknown standard deviation gives a prediction's error. Its tails
        are the heavier the fewer the errors are, and the heavier their own tails are.
        """
        degrees = shape.prior_degrees(
            len(self.standardised) or shape.NORMAL_DEGREES**2, self.degrees
        )
        if not self.is_ordinary and len(self.standardised) and TUNING.reference_follows_tails:
            degrees = min(degrees, max(shape.tail_degrees(self.standardised), TUNING.least_degrees))
        return shape.Shape.of_student(degrees, shape.t_deviation(self.degrees), steps)

    @cached_property
    def reference(self) -> Floats:
        """The quantiles of the `reference_shape`."""
        return self.reference_shape(1).table[0]

    @cached_property
    def tails(self) -> Floats:
        """The quantiles of the t distribution by which the errors' own tails are continued."""
        prior = shape.prior_degrees(len(self.standardised), self.degrees)
        return shape.student(min(shape.tail_degrees(self.standardised), prior))

    @cached_property
    def one_step(self) -> Floats:
        """The quantiles of a standardised innovation, from all the phases in the season."""
        if self.is_ordinary or len(self.standardised) < TUNING.fewest_runs:
            return self.reference
        own, counts = shape.own_quantiles(self.standardised[None], self.tails)
        # The deciles say little of the tails, so clearly abnormal errors keep their own throughout.
        if shape.is_abnormal(self.standardised):
            return own[0]
        return shape.blended(own, self.reference, counts.astype(float))[0]


@dataclass(frozen=True, eq=False)
class Volatility:
    """A model of the errors, and its state before one row of the series.

    The state is that after the last observation: ``row`` is the next row, and ``level`` is its
    level. Then come ``unseen`` gaps. ``support`` holds the values that the series can take. If
    the model has a `cycle`, ``excess`` is its value and ``latest`` has the errors that it needs.
    """

    model: ErrorModel
    row: int
    level: float
    unseen: int = 0
    support: Support = field(default_factory=Support)
    excess: float = 1.0
    latest: Floats = field(default_factory=lambda: np.zeros(0))

    def excesses(self, errors: Floats) -> tuple[Floats, Floats]:
        """Return the excesses from `row` to the row after these ``errors``, and all their errors.

        Those are in the model's units, and begin one row short of a cycle before `row`.
        """
        model, gaps = self.model, np.full(self.unseen, np.nan)
        assert model.cycle is not None
        lead = len(model.cycle.response) - 1
        errors = np.r_[
            np.full(lead - len(self.latest), np.nan), self.latest, gaps, errors / model.unit
        ]
        factors = scale_factors(model.seasons, self.row - lead + np.arange(len(errors)))
        return model.cycle.excesses(errors, factors, self.excess), errors

    def _levels(self, errors: Floats) -> tuple[Floats, Floats]:
        """Return the levels and the seasonal factors from `row` to the row after these ``errors``.

        The errors follow the unseen rows, and are on the model's scale.
        """
        model = self.model
        errors = np.append(np.full(self.unseen, np.nan), errors / model.unit)
        factors = scale_factors(model.seasons, self.row + np.arange(len(errors) + 1))
        # Before its first error a series has the first level, however many blank rows lead it.
        blank = observed_span(errors)[0] if self.row < -len(model.history) else 0
        levels = model.garch.variances(errors[blank:] / factors[blank:-1], self.level)
        return np.append(np.full(blank, self.level), levels), factors

    def deviations(self, errors: Floats) -> Floats:
        """Return the standard deviation of each of the next ``errors``, given those before it."""
        levels, factors = self._levels(errors)
        return self.model.unit * (np.sqrt(levels) * factors)[self.unseen : -1]

    def after_each(self, errors: Floats, counts: Sequence[int]) -> list[Volatility]:
        """Return the state after each of these ``counts`` of the next ``errors``."""
        levels = self._levels(errors)[0]
        ends = np.r_[0, self.unseen + 1 + np.flatnonzero(~np.isnan(errors))]
        totals = self.unseen + np.asarray(counts)
        lasts = ends[ends.searchsorted(totals, "right") - 1]
        states = [
            replace(self, row=self.row + last, level=levels.item(last), unseen=total - last)
            for last, total in zip(lasts.tolist(), totals.tolist(), strict=True)
        ]
        if self.model.cycle is None:
            return states
        excesses, known = self.excesses(errors)
        lead = len(known) - len(excesses) + 1
        return [
            replace(state, excess=excesses.item(last), latest=known[last : last + lead].copy())
            for state, last in zip(states, lasts.tolist(), strict=True)
        ]

    def after(self, errors: Floats) -> Volatility:
        """Return the state after the next ``errors``."""
        return self.after_each(errors, [len(errors)])[0]
