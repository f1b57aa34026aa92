"""The variance that future outliers add to a forecast's error.

Outliers of each kind are taken to arrive at random, at the rate and with the sizes seen so far. If
a kind with decay d adds the variance v at each step, it adds v (1 + d^2 + ... + d^(2h - 2)) to the
error h steps ahead. An *event* is a cluster of outliers, such as a shutdown, which counts as one
arrival.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from ...arrays import Floats, NormalSource
from ...likelihood.outliers.effects import clusters
from ...likelihood.process import Filtered, Process
from .scale import recent_variance
from .tuning import TUNING


@dataclass(frozen=True)
class Recurrence:
    """The allowance that a fit's intervals make for future outliers and for recent volatility.

    ``scale`` multiplies the model's own forecast variance. ``variances`` has a pair (decay,
    variance added at each step) for each kind that recurs. Outliers may also have come in the
    ``unseen`` steps between the last observation and the first forecast.
    """

    scale: float = 1.0
    variances: tuple[tuple[float, float], ...] = ()
    unseen: int = 0

    @classmethod
    def of(cls, process: Process, filtered: Filtered) -> Recurrence:
        """Return the allowance for the outliers of ``process`` and the innovations of its filter.

        A kind recurs if it has come in at least two events. The largest event is capped, so that it
        does not decide the variance alone.
        """
        variances = []
        for decay, squares in _events(process, filtered.nobs).items():
            if (count := len(squares)) >= TUNING.recurring_events:
                total = np.minimum(squares, TUNING.largest_event_ratio * sorted(squares)[-2]).sum()
                # So few events say little of their own rate and size.
                variances.append(
                    (
                        decay,
                        float(total) * (1 + TUNING.few_events_inflation / count) / filtered.nobs,
                    )
                )
        return cls(recent_variance(filtered.innovations), tuple(variances))

    def after_gaps(self, count: int) -> Recurrence:
        """Return this recurrence for a series that ends in so many gaps."""
        return replace(self, unseen=count) if self.variances else self

    def widened(self, variance: Floats) -> Floats:
        """Return the model's forecast ``variance`` with the allowance added.

        The horizons run from one step ahead along the last axis.
        """
        if self is NO_RECURRENCE:
            return variance
        lags, shown = np.arange(self.unseen + variance.shape[-1]), slice(self.unseen, None)
        added = (
            per_step * np.cumsum(decay ** (2 * lags))[shown] for decay, per_step in self.variances
        )
        return sum(added, self.scale * variance)

    def spread(self, paths: Floats, mean: Floats, source: NormalSource) -> Floats:
        """Return simulated ``paths``, spread about their ``mean`` to the variance of `widened`.

        ``paths`` has the shape (steps, repetitions). The future outliers are drawn as normal noise
        from ``source``.
        """
        paths = mean[:, None] + self.scale**0.5 * (paths - mean[:, None])
        for decay, per_step in self.variances:
            draws = source.standard_normal((self.unseen + len(paths), paths.shape[1]))
            paths += lfilter([per_step**0.5], [1, -decay], draws, axis=0)[self.unseen :]
        return paths


# This allowance leaves the model's own intervals as they are.
NO_RECURRENCE = Recurrence()


def _events(process: Process, nobs: int) -> dict[float, list[float]]:
    """Return, for each decay, the sum of the squared sizes in each event of that kind.

    The level shifts of one cluster count as their sum, unless they cancel. A shift that the next
    one soon cancels counts as a run of additive outliers, one for each row between them.
    """
    outliers, sizes = process.spec.outliers, process.outlier_sizes
    events: dict[float, list[float]] = {0.0: [], 1.0: []}
    shifts: list[tuple[int, float]] = []
    for cluster in clusters(outliers, TUNING.event_gap):
        for decay in {each.decay for each in cluster} - {1}:
            of_kind = [sizes[each] for each in cluster if each.decay == decay]
            events.setdefault(decay, []).append(float(np.dot(of_kind, of_kind)))
        steps = [sizes[each] for each in cluster if each.decay == 1]
        if steps and abs(sum(steps)) > TUNING.cancelled_share * np.abs(steps).max():
            shifts.append((cluster[0].time, sum(steps)))
    are_few = len(shifts) <= TUNING.most_paired_shifts  # Among many, some cancel by chance.
    while shifts:
        time, size = shifts.pop(0)
        length = shifts[0][0] - time if shifts else nobs
        if (
            length < TUNING.paired_shift_span * nobs
            and abs(size + shifts[0][1]) < TUNING.cancelled_share * abs(size)
            and are_few
        ):
            events[0].append(length * shifts.pop(0)[1] ** 2)
        else:
            events[1].append(size**2)
    return events
