"""The derivatives of each innovation and of its variance with respect to the parameters.

Once the filter has settled, the innovations are e = a(B) w / b(B), with w the differenced series
less its regression, and their derivatives are linear filters too. Only at the start and after gaps
are they found by finite differences of the exact filter. They come a stretch of the series at a
time, which bounds the memory.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..process import Filtered, Process, State

# The observations in one stretch, few enough to stay in the processor's cache.
BLOCK = 1 << 14
# The shortest stretch for which the steady-state filters are worth setting up, set by judgement.
SHORTEST_STEADY = 2048
# The step of central differences in an ARMA coefficient, which balances truncation and rounding.
STEP = 1e-6


class Series(NamedTuple):
    """A series with its regressors and the filter's output for it.

    ``origin`` is the state before the first row, or None if the series continues no other.
    """

    y: Floats
    exog: Floats | None
    origin: State | None
    filtered: Filtered


class Slopes(NamedTuple):
    """The derivatives of the prediction errors v over one stretch of the series.

    Each matrix has a row for each parameter, and a column for each observation.

    Attributes
    ----------
    u
        The standardised innovations, v / sd(v), of the observations in the likelihood.
    errors
        The derivatives of their v, divided by sd(v).
    log_variances
        The derivatives of their log var(v). There is one column if all would be the same.
    at_gaps
        The derivatives of log var(v) at the gaps.
    """

    u: Floats
    errors: Floats
    log_variances: Floats
    at_gaps: Floats

    def scores(self) -> Floats:
        """Return the derivatives of each observation's log-likelihood, a row for each parameter."""
        scores, squares = self.errors * -self.u, 0.5 * (self.u * self.u - 1)
        for j in np.flatnonzero(self.log_variances.any(axis=1)):
            scores[j] += self.log_variances[j] * squares
        return scores

    def information(self) -> Floats:
        """Return this stretch's part of the observed information matrix, in Harvey's form.

        That is the sum of dv dv' / var(v) + (d log var(v)) (d log var(v))' / 2. As in statsmodels,
        the second term also counts the gaps.
        """
        repeats = len(self.u) / max(self.log_variances.shape[1], 1)
        variance = repeats * self.log_variances @ self.log_variances.T
        return self.errors @ self.errors.T + 0.5 * (variance + self.at_gaps @ self.at_gaps.T)

    def mean_square_slopes(self) -> Floats:
        """Return the derivatives of the sum of the squares of ``u``."""
        return 2 * self.errors @ self.u - (self.log_variances * self.u**2).sum(axis=1)


def slopes_of(process: Process, series: Series, positions: Sequence[int]) -> Iterator[Slopes]:
    """Yield the derivatives in the parameters at ``positions``, a stretch at a time."""
    n = len(series.y)
    memory = process.memory(n // 4) if n > 2 * SHORTEST_STEADY else None
    if memory is None:
        yield _by_differences(process, series, positions, 0, 0, n)
        return
    # The derivatives in the MA coefficients are filtered twice, and so remember longer.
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
    """Return the derivatives for [start, stop), from steady-state filters begun at ``lead``."""
    spec, count, sigma = process.spec, stop - start, math.sqrt(process.sigma2)
    exog = None if series.exog is None else series.exog[lead:stop]
    errors, factors = series.filtered.errors[lead:stop], spec.factors(process.coefs)

    def through(x: Floats, *kept: int) -> Floats:
        """Return ``x`` times the AR factors in ``kept``, and divided by the MA factors in it."""
        lags = tuple(lags if f in kept else () for f, lags in enumerate(spec.lags))
        coefs = np.concatenate([factors[f] for f in sorted(kept)])
        return replace(spec, lags=lags).arma().apply(coefs, np.ascontiguousarray(x))

    every = set(range(len(spec.lags)))
    # Each factor has one series, whose lags are minus the derivatives in that factor's
    # coefficients.
    inner: dict[int, Floats] = {}
    for f in (f for f, lags in enumerate(spec.lags) if lags):
        # The first errors are skipped, since they may belong to the start-up of the differencing.
        if f % 2:
            inner[f] = through(errors[spec.diff_degree :], f)
        else:
            z = series.y[lead:stop] - process.regression(exog, lead, stop)
            inner[f] = through(spec.difference(z), *(every - {f}))
    terms = [(f, lag * spec.steps[f]) for f in inner for lag in spec.lags[f]]

    def slope(j: int) -> Floats | float:
        """Return minus the derivative of the innovations in parameter ``j``."""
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
    """Return the derivatives for [start, stop), by finite differences of the exact filter.

    Each run of the filter begins at the earlier position ``lead``.
    """
    spec = replace(process.spec, trend_offset=process.spec.trend_offset + lead)
    y, exog = series.y[lead:stop], None if series.exog is None else series.exog[lead:stop]
    origin, stretch = None if lead else series.origin, slice(start - lead, None)
    base, variance = series.filtered.errors[start:stop], series.filtered.variance[start:stop]
    used, deviation = ~np.isnan(base), np.sqrt(process.sigma2 * variance)
    errors, log_variances = np.zeros((2, len(positions), stop - start))
    # The innovations are linear in a regression coefficient, so the derivative is the filtered
    # regressor. Without gaps or an earlier state, the regressors share one pass of the filter,
    # which halves the time when there are 20 or 30 of them.
    can_share = origin is None and not spec.intercept and not np.isnan(y).any()
    shared = [row for row, j in enumerate(positions) if can_share and j < spec.k_regression]
    if shared:
        columns = [spec.regression_column(positions[row], exog, 0, len(y)) for row in shared]
        whitened = process.whiten_rows(np.array(columns))[0][:, stretch]
        errors[shared] = -whitened * np.sqrt(np.where(used, variance, 0))
    for row, j in enumerate(positions):
        if row in shared:
            continue
        unit = np.eye(1, len(process.params), j)[0]
        if j < spec.k_regression:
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
            # The variances are infinite during start-up.
            with np.errstate(invalid="ignore"):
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
    """Return a step for differences along ``direction`` that stays far from a unit AR root.

    Near such a root, the variances change on the scale of the distance to it.
    """
    step, model, first = STEP, process.spec.arma(), process.spec.k_regression
    while step > 1e-13 and not all(
        all(model.roots_within((process.params + side * direction)[first:-1], 1)[::2])
        for side in (300 * step, -300 * step)
    ):
        step /= 10
    return step
