"""The search for anomalies: values that are far from their one-step predictions.

The exact filter goes through the rows in order. A value whose p-value is low is taken as a gap, so
that it disturbs neither the later predictions nor their scale. If several are flagged on one side
within a short time, the series has shifted. The model then gets a step from that row on, whose size
is estimated by recursive least squares, and so the shift stops being flagged.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...arrays import Flags, Floats
from ...likelihood.process import Process, State
from ...progress import report
from .model import Volatility
from .shape import Shape, normal_scores
from .tuning import TUNING

# The filter takes between so many rows at a time, and more the longer none has been flagged. After
# a flag, the rest of those rows must be filtered again. These affect only speed.
FEWEST_ROWS, MOST_ROWS = 2, 512


class Screening(NamedTuple):
    """The predictions of some rows, on the model's scale, and how far their values are from them.

    ``lower`` and ``upper`` are the limits beyond which a value is flagged, and ``zscore`` is the
    error over its standard deviation. ``pvalue`` is two-sided, and like it is NaN at gaps.
    """

    expected: Floats
    lower: Floats
    upper: Floats
    zscore: Floats
    pvalue: Floats


class _Step(NamedTuple):
    """The recursive estimate of a step's size.

    ``state`` is the filter's state for the step's own column. ``information`` is the sum of the
    squares of that column's innovations, and ``product`` their sum of products with the series'.
    """

    state: State
    information: float
    product: float

    @property
    def size(self) -> float:
        """The estimate of the step's size."""
        return self.product / self.information


class _Monitor(NamedTuple):
    """All that the rows so far say of the next: the filter's state, the scale's, and any step."""

    process: Process
    state: State
    volatility: Volatility
    step: _Step | None = None

    def filtered(self, z: Floats, skipped: float = np.nan) -> tuple[Floats, Floats, _Monitor]:
        """Return the predictions of the next ``z``, their deviations, and the new monitor.

        If the last value is a gap in place of one that is ``skipped``, the scale learns from that.
        """
        filtered, step = self.process.filter_noise(z, self.state, True), self.step
        assert filtered.at_gaps is not None
        predicted, variance = filtered.at_gaps, filtered.variance
        if step is not None:
            of_step = self.process.filter_noise(1 + 0 * z, step.state, True)
            assert of_step.at_gaps is not None
            terms = np.nan_to_num(of_step.errors * [of_step.errors, filtered.errors] / variance)
            information, product = np.cumsum(np.c_[step[1:], terms], axis=1)
            unexplained = 1 - of_step.at_gaps
            predicted = predicted + unexplained * (product / information)[:-1]
            variance = variance + unexplained**2 / information[:-1]
            step = _Step(of_step.state, information[-1], product[-1])
        errors = (z - predicted) / np.sqrt(variance)
        if not np.isnan(skipped):
            errors[-1] = (skipped - predicted[-1]) / np.sqrt(variance[-1])
        deviations = self.volatility.deviations(errors) * np.sqrt(variance)
        later = _Monitor(self.process, filtered.state, self.volatility.after(errors), step)
        return predicted, deviations, later

    def with_step_at(self, value: float) -> tuple[_Monitor, float]:
        """Return the monitor after a ``value`` at which a step begins, and the last step's size.

        That earlier step is settled, so its size is to be taken off all the later values.
        """
        state, settled = self.state, self.step.size if self.step else 0.0
        if self.step:
            state = state._replace(mean=state.mean - settled * self.step.state.mean)
        filtered = self.process.filter_noise(np.array([value - settled]), state, True)
        of_step = self.process.filter_noise(np.ones(1), state._replace(mean=0 * state.mean), True)
        step = _Step(
            of_step.state, 1 / filtered.variance[0], (filtered.errors / filtered.variance)[0]
        )
        volatility = self.volatility.after(np.array([np.nan]))
        return _Monitor(self.process, filtered.state, volatility, step), settled


def _has_recurred(was_far: Flags, row: int, periods: Sequence[int]) -> bool:
    """Return whether the values at a row's phase in one of the seasons have lately all been far."""
    lags = np.arange(1, TUNING.changed_cycles + 1)
    return any(
        row >= lags[-1] * period and was_far[row - lags * period].all() for period in periods
    )


def screen(
    process: Process, state: State, volatility: Volatility, z: Floats, alpha: float, season: int
) -> Screening:
    """Return the screening of ``z``, a series without its deterministic part, at level ``alpha``.

    ``state`` and ``volatility`` are those before its first row, and ``season`` is its shortest
    period or 1. A value that the model's scale cannot take is minus infinity.
    """
    quantiles, n = volatility.model.one_step, len(z)
    shape, sides = Shape.alike(quantiles, 1), np.array([[1], [-1]])
    low, high = shape.at(ndtri(min(alpha, TUNING.skipped_below) / 2) * sides).ravel()
    wide_low, wide_high = shape.at(ndtri(TUNING.scaled_above / 2) * sides).ravel()
    was_far = np.zeros(n, bool)
    patience = max(TUNING.least_patience, season // 2)
    flags: dict[bool, deque[int]] = {side: deque(maxlen=patience) for side in (False, True)}
    monitor, (expected, deviations) = _Monitor(process, state, volatility), np.empty((2, n))
    row, length, offset = 0, FEWEST_ROWS, 0.0
    while row < n:
        report(f"row {row:,} of {n:,}")
        rows = slice(row, row + length)
        values = z[rows] - offset
        predicted, deviations[rows], later = monitor.filtered(
            np.where(np.isinf(values), np.nan, values)
        )
        expected[rows], scores = predicted + offset, (values - predicted) / deviations[rows]
        if not (is_far := (scores < low) | (scores > high)).any():
            monitor, row, length = later, row + length, min(2 * length, MOST_ROWS)
            continue
        first = int(is_far.argmax())
        recent = flags[bool(scores[first] > high)]
        recent.append(row + first)
        is_lasting = (
            len(recent) == patience and recent[-1] - recent[0] < TUNING.patience_window * patience
        )
        if is_lasting and np.isfinite(values[first]):
            monitor = monitor.filtered(values[:first])[2] if first else monitor
            monitor, settled = monitor.with_step_at(values[first])
            offset += settled
            recent.clear()
        elif _has_recurred(was_far, row + first, process.spec.periods) and np.isfinite(
            values[first]
        ):
            monitor = monitor.filtered(values[: first + 1])[2]
        else:
            skipped = values[first] if wide_low < scores[first] < wide_high else np.nan
            monitor = monitor.filtered(np.append(values[:first], np.nan), skipped)[2]
        was_far[row + first] = True
        row, length = row + first + 1, max(first // 2, FEWEST_ROWS)
    zscore = (z - expected) / deviations
    pvalue = 2 * ndtr(-np.abs(normal_scores(quantiles, zscore)))
    lower, upper = expected + deviations * shape.at(ndtri(alpha / 2) * sides)
    return Screening(expected, lower, upper, zscore, pvalue)
