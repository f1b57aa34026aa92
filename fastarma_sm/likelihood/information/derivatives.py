"""How each innovation and its variance move with the parameters, a stretch at a time.

Once the filter has settled the innovations are e = a(B) w / b(B), whose slopes are filters too.
Only at the start and after gaps are they found by differences of the exact filter.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..process import Filtered, Process, State

BLOCK = 1 << 14  # stays in the cache
SHORTEST_STEADY = 2048  # a shorter stretch is not worth setting its filters up for
STEP = 1e-6


class Series(NamedTuple):
    y: Floats
    exog: Floats | None
    origin: State | None
    filtered: Filtered


class Slopes(NamedTuple):
    """A row for each parameter, and a column for each observation in the likelihood."""

    u: Floats  # the standardised innovations v / sd(v)
    errors: Floats  # dv / sd(v)
    log_variances: Floats  # d log var(v); one column will do where all are the same
    at_gaps: Floats  # the same where there is no observation

    def scores(self) -> Floats:
        scores, squares = self.errors * -self.u, 0.5 * (self.u * self.u - 1)
        for j in np.flatnonzero(self.log_variances.any(axis=1)):
            scores[j] += self.log_variances[j] * squares
        return scores

    def information(self) -> Floats:
        """Harvey's form. As in statsmodels, the variance term also counts the gaps."""
        repeats = len(self.u) / max(self.log_variances.shape[1], 1)
        variance = repeats * self.log_variances @ self.log_variances.T
        return self.errors @ self.errors.T + 0.5 * (variance + self.at_gaps @ self.at_gaps.T)

    def mean_square_slopes(self) -> Floats:
        """Of the sum of u squared."""
        return 2 * self.errors @ self.u - (self.log_variances * self.u**2).sum(axis=1)


def slopes_of(process: Process, series: Series, positions: Sequence[int]) -> Iterator[Slopes]:
    """For the parameters at ``positions``, in stretches that together make up the series."""
    n = len(series.y)
    memory = process.memory(n // 4) if n > 2 * SHORTEST_STEADY else None
    if memory is None:
        yield _by_differences(process, series, positions, 0, 0, n)
        return
    # Slopes of the MA part are filtered twice, and so remember longer.
    memory, done = 2 * memory, 0
    gaps = np.r_[-1, np.flatnonzero(np.isnan(series.y)), n]
    for j in np.flatnonzero(np.diff(gaps) > 2 * memory + SHORTEST_STEADY):
        first, last = gaps[j] + 1 + memory, gaps[j + 1]
        yield _by_differences(process, series, positions, max(done - memory, 0), done, first)
        size = max(BLOCK, 8 * memory)
        for start in range(first, last, size):
            yield _by_steady_filters(
                process, series, positions, start - memory, start, min(start + size, last)
            )
        done = last
    if done < n:
        yield _by_differences(process, series, positions, max(done - memory, 0), done, n)


def _by_steady_filters(
    process: Process, series: Series, positions: Sequence[int], lead: int, start: int, stop: int
) -> Slopes:
    """For [start, stop), from filters that have run since ``lead``."""
    spec, count, sigma = process.spec, stop - start, math.sqrt(process.sigma2)
    exog = None if series.exog is None else series.exog[lead:stop]
    errors, factors = series.filtered.errors[lead:stop], spec.factors(process.coefs)

    def through(x: Floats, *kept: int) -> Floats:
        """Multiplied by those of the factors that are AR, and divided by those that are MA."""
        lags = tuple(lags if f in kept else () for f, lags in enumerate(spec.lags))
        coefs = np.concatenate([factors[f] for f in sorted(kept)])
        return replace(spec, lags=lags).arma().apply(coefs, np.ascontiguousarray(x))

    every = set(range(len(spec.lags)))
    inner: dict[int, Floats] = {}  # by factor; a coefficient's slope is this, lagged
    for f in (f for f, lags in enumerate(spec.lags) if lags):
        if f % 2:  # the first errors may only have started the differencing off
            inner[f] = through(errors[spec.diff_degree :], f)
        else:
            z = series.y[lead:stop] - process.regression(exog, lead, stop)
            inner[f] = through(spec.difference(z), *(every - {f}))
    terms = [(f, lag * spec.steps[f]) for f in inner for lag in spec.lags[f]]

    def slope(j: int) -> Floats | float:
        if j >= spec.k_regression + spec.k_arma:
            return 0
        if j >= spec.k_regression:
            f, lag = terms[j - spec.k_regression]
            return inner[f][-count - lag : -lag]
        if j < len(spec.powers) and spec.intercept:
            return through(spec.trend_column(spec.powers[j], lead - 1, stop - 1), *spec.ma_factors)[
                -count:
            ]
        if j < len(spec.powers) and (level := spec.differenced_trend(spec.powers[j])):
            return level * process.ar.sum() / process.ma.sum()
        column = spec.difference(spec.regression_column(j, exog, lead, stop))
        return through(column, *every)[-count:]

    slopes = np.empty((len(positions), count))
    for row, j in zip(slopes, positions, strict=True):
        np.multiply(slope(j), -1 / sigma, out=row)
    log_variances = np.equal(positions, len(process.params) - 1)[:, None] / process.sigma2
    return Slopes(errors[-count:] * (1 / sigma), slopes, log_variances, slopes[:, :0])


def _by_differences(
    process: Process, series: Series, positions: Sequence[int], lead: int, start: int, stop: int
) -> Slopes:
    """For [start, stop), from exact filters that have run since ``lead``."""
    spec = replace(process.spec, trend_offset=process.spec.trend_offset + lead)
    y, exog = series.y[lead:stop], None if series.exog is None else series.exog[lead:stop]
    origin, stretch = None if lead else series.origin, slice(start - lead, None)
    base, variance = series.filtered.errors[start:stop], series.filtered.variance[start:stop]
    used, deviation = ~np.isnan(base), np.sqrt(process.sigma2 * variance)
    errors, log_variances = np.zeros((2, len(positions), stop - start))
    for row, j in enumerate(positions):
        unit = np.eye(1, len(process.params), j)[0]
        if j < spec.k_regression:  # innovations are linear in it: the slope is the regressor's own
            params = np.r_[unit[: spec.k_regression], process.coefs, 1]
            zero_state = origin and origin._replace(mean=0 * origin.mean)
            errors[row] = (
                Process(spec, params).filter(0 * y, exog, zero_state, 0, False).errors[stretch]
            )
        elif j < spec.k_regression + spec.k_arma:
            step = _safe_step(process, unit)
            up, down = (
                Process(spec, process.params + side * unit).filter(y, exog, origin, 0, False)
                for side in (step, -step)
            )
            with np.errstate(invalid="ignore"):  # variances are infinite during start-up
                errors[row] = (up.errors[stretch] - down.errors[stretch]) / (2 * step)
                log_variances[row] = np.log(up.variance[stretch] / down.variance[stretch]) / (
                    2 * step
                )
        else:
            log_variances[row] = 1 / process.sigma2
    at_gaps = log_variances[:, ~used & np.isfinite(variance)]
    deviation = deviation[used]
    return Slopes(
        base[used] / deviation, errors[:, used] / deviation, log_variances[:, used], at_gaps
    )


def _safe_step(process: Process, direction: Floats) -> float:
    """Near a unit AR root the variances change on the scale of the distance to it."""
    step, model, first = STEP, process.spec.arma(), process.spec.k_regression
    while step > 1e-13 and not all(
        all(model.roots_within((process.params + side * direction)[first:-1], 1)[::2])
        for side in (300 * step, -300 * step)
    ):
        step /= 10
    return step
