"""The three kinds of outlier, each as a column of a regression.

An outlier of size w at time T adds w * decay^(t - T) to the series at each time t >= T. The decay
is 0 for an additive outlier, 1 for a level shift, and between those for a temporary change.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats

ADDITIVE, LEVEL_SHIFT, TEMPORARY_CHANGE = KINDS = ("additive", "level_shift", "temporary_change")


class Outlier(NamedTuple):
    """An outlier's time and kind, without its size.

    Its *term*, or column in the regression, is 0 before ``time``, 1 then, and multiplied by
    ``decay`` at each later step. ``time`` is counted as the trend's is, so it is the row plus the
    specification's ``trend_offset``. ``label`` is the row's date or other index label, or else its
    position.
    """

    time: int
    decay: float
    label: Hashable

    @property
    def kind(self) -> str:
        """The name of the outlier's kind, which is one of `KINDS`."""
        return {0: ADDITIVE, 1: LEVEL_SHIFT}.get(self.decay, TEMPORARY_CHANGE)  # type: ignore[call-overload]

    @property
    def name(self) -> str:
        """The name of the outlier's parameter, such as "level_shift.1983-02-01"."""
        label = self.label
        is_day = isinstance(label, pd.Timestamp) and label == label.normalize()
        return f"{self.kind}.{label.date() if is_day else label}"  # type: ignore[attr-defined]

    @property
    def duration(self) -> float:
        """The number of steps after which the term is below rounding, or infinity for a shift."""
        if self.decay in (0, 1):
            return math.inf if self.decay else 1
        # exp(-37) is just under 1e-16.
        return math.ceil(-37 / math.log(self.decay))

    def term(self, start: int, stop: int) -> Floats:
        """Return the values of the term at the times [start, stop)."""
        out, first = np.zeros(stop - start), max(self.time, start)
        active = out[first - start : max(int(min(self.time + self.duration, stop)) - start, 0)]
        active[:] = (
            1 if self.decay == 1 else self.decay ** (np.arange(len(active)) + first - self.time)
        )
        return out


def effects(
    outliers: Sequence[Outlier], sizes: Sequence[float] | Floats, start: int, stop: int
) -> Floats:
    """Return the sum of the outliers' terms, times their sizes, at the times [start, stop).

    No outlier gets a whole column, so the time taken does not grow with the product of their number
    and the length of the series.
    """
    total, pairs = np.zeros(stop - start), list(zip(outliers, sizes, strict=True))
    if shifts := [
        (each.time, size) for each, size in pairs if each.decay == 1 and each.time < stop
    ]:
        for time, size in shifts:
            total[max(time - start, 0) :][:1] += size
        total.cumsum(out=total)
    for each, size in pairs:
        first, last = max(each.time, start), min(each.time + each.duration, stop)
        if each.decay < 1 and first < last:
            lags = np.arange(first - each.time, int(last) - each.time)
            total[first - start : int(last) - start] += size * each.decay**lags
    return total


def clusters(outliers: Sequence[Outlier], within: int) -> Iterator[list[Outlier]]:
    """Yield the groups of sorted outliers that follow one another ``within`` so many steps."""
    cluster: list[Outlier] = []
    for outlier in outliers:
        if cluster and outlier.time - cluster[-1].time > within:
            yield cluster
            cluster = []
        cluster.append(outlier)
    if cluster:
        yield cluster
