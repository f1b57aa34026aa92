"""The four kinds of outlier, each as a column of a regression.

An outlier of size w at time T adds w * decay^(t - T) to the series at each time t >= T. The decay
is 0 for an additive outlier, 1 for a level shift, and between those for a temporary change. An
innovational outlier adds w * psi[t - T], where psi is a model's response to a shock, so its decay
is a `Response` instead of a number.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ...arrays import Floats
from .response import Response

KINDS = "additive", "level_shift", "temporary_change", "innovational"
ADDITIVE, LEVEL_SHIFT, TEMPORARY_CHANGE, INNOVATIONAL = KINDS

Decay = float | Response


def kind_of(decay: Decay) -> str:
    """Return the name of the kind of outlier that has this decay."""
    if isinstance(decay, Response):
        return INNOVATIONAL
    return ADDITIVE if decay == 0 else LEVEL_SHIFT if decay == 1 else TEMPORARY_CHANGE


def pattern(decay: Decay, start: int, stop: int) -> Floats:
    """Return what is left of an outlier of size 1 at the lags [start, stop)."""
    if isinstance(decay, Response):
        return decay.weights(stop)[start:]
    return np.ones(stop - start) if decay == 1 else decay ** np.arange(start, stop, dtype=float)


def accumulated(decay: Decay, sizes: Floats) -> Floats:
    """Return the total effect of an outlier at every time, which is the first axis of ``sizes``."""
    if isinstance(decay, Response):
        return decay.applied(sizes)
    return lfilter([1.0], [1, -decay], sizes, axis=0)


class Outlier(NamedTuple):
    """An outlier's time and kind, without its size.

    Its *term*, or column in the regression, is 0 before ``time``, 1 then, and follows the
    `pattern` of ``decay`` afterwards. ``time`` is counted as the trend's is, so it is the row plus
    the specification's ``trend_offset``. ``label`` is the row's date or other index label, or else
    its position.
    """

    time: int
    decay: Decay
    label: Hashable

    @property
    def kind(self) -> str:
        """The name of the outlier's kind, which is one of `KINDS`."""
        return kind_of(self.decay)

    @property
    def sort_key(self) -> tuple[int, float]:
        """The outlier's time and then its decay, with an innovational outlier last at its time."""
        return self.time, math.inf if isinstance(self.decay, Response) else self.decay

    @property
    def name(self) -> str:
        """The name of the outlier's parameter, such as "level_shift.1983-02-01"."""
        label = self.label
        is_day = isinstance(label, pd.Timestamp) and label == label.normalize()
        return f"{self.kind}.{label.date() if is_day else label}"  # type: ignore[attr-defined]

    @property
    def duration(self) -> float:
        """The number of steps after which the term is below rounding, or infinity if it lasts."""
        if isinstance(self.decay, Response):
            return math.inf if self.decay.differences else self.decay.memory
        if self.decay in (0, 1):
            return math.inf if self.decay else 1
        # exp(-37) is just under 1e-16.
        return math.ceil(-37 / math.log(self.decay))

    def term(self, start: int, stop: int) -> Floats:
        """Return the values of the term at the times [start, stop)."""
        out, first = np.zeros(stop - start), max(self.time, start)
        active = out[first - start : max(int(min(self.time + self.duration, stop)) - start, 0)]
        if count := len(active):
            lag = int(first - self.time)
            active[:] = 1 if self.decay == 1 else pattern(self.decay, lag, lag + count)
        return out


def parameter_names(outliers: Sequence[Outlier]) -> tuple[str, ...]:
    """Return the outliers' names, with the decay added to a second temporary change at one time."""
    seen, names = set(), []
    for each in outliers:
        is_second = each.kind == TEMPORARY_CHANGE and each.time in seen
        names.append(f"{each.name}.decay={each.decay:.6g}" if is_second else each.name)
        if each.kind == TEMPORARY_CHANGE:
            seen.add(each.time)
    return tuple(names)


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
        if each.decay != 1 and first < last:
            left = pattern(each.decay, int(first - each.time), int(last - each.time))
            total[first - start : int(last) - start] += size * left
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
