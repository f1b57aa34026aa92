"""Starting values for the ARMA coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize
from statsmodels.tsa.arima.estimators.burg import burg
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.samples.complete import Sample
from ...likelihood.specification import Specification
from ..problem import NeedsSeriesError, Problem
from .periodogram import Periodogram

NAMED_STARTS = ("auto", "zeros", "burg", "hannan_rissanen")
NARROW_FROM = 1000  # observations, beyond which the periodogram places narrow features
SAME_FIT = 5e-5  # models this close in log-likelihood per observation leave one periodogram
# The smaller model is only a moment estimate, so its own optimum may lose far less than it does.
LOSS_SHARE = 0.1
SHORTEST_PART, CLEAR_GAIN = 1 << 16, 30


def moment_start(spec: Specification, sample: Sample) -> Floats:
    """Hannan and Rissanen's regression, on lagged products in place of the series."""
    ar, ma = spec.lags[:2]
    gamma = sample.products(max(ar[-1:] + ma[-1:], default=0))
    parts = [core.regression_start(gamma, ar, ma, sample.nobs)]
    if not spec.is_seasonal:
        return parts[0]
    for ar, ma, period in zip(spec.lags[2::2], spec.lags[3::2], spec.steps[2::2], strict=True):
        gamma = seasonal_products(sample, period, max(ar, default=0), max(ma, default=0))
        parts.append(core.regression_start(gamma, ar, ma, sample.nobs // period))
    return np.concatenate(parts)


def seasonal_products(sample: Sample, period: int, p: int, q: int) -> Floats:
    """At whole seasons, as many as a start for these seasonal orders uses."""
    seasons = core.seasons_for_start(p, q)
    return sample.products(seasons * period)[::period][: seasons + 1].copy()


def named_start(name: str, spec: Specification, sample: Sample) -> Floats:
    """One of the paper's starts. Those from statsmodels cover the non-seasonal lags."""
    start = np.zeros(spec.k_arma)
    ar, ma = spec.lags[:2]
    if name == "zeros" or not (ar if name == "burg" else ar or ma):
        return start
    if not sample.in_memory:
        raise NeedsSeriesError(f"start={name!r} needs the series itself. Use 'auto' or 'zeros'.")
    z = sample.residual() / math.sqrt(sample.mean_square)
    try:
        if name == "burg":
            fitted = burg(z, ar_order=ar[-1], demean=False)[0]
            start[: len(ar)] = fitted.ar_params[np.array(ar) - 1]
        else:
            p, _, q = spec.order
            fitted = hannan_rissanen(z, ar_order=p, ma_order=q, demean=False, unbiased=False)[0]
            start[: len(ar) + len(ma)] = fitted.params[:-1]
    except ValueError as error:
        raise ValueError(f"start={name!r} fails on this series ({error}). Use 'auto'.") from error
    return np.nan_to_num(start, posinf=0, neginf=0)


def most_stable_start(problem: Problem) -> Floats:
    """For when fixed coefficients leave only a narrow region: the roots as small as they go."""
    spec = problem.spec
    start = np.zeros(spec.k_arma) if problem.start is None else problem.start.copy()
    coefs = problem.with_fixed(start)
    frees = [part.astype(bool) for part in spec.factors(np.array(problem.free_coefs, float))]

    def radius(values: Floats, factor: int) -> float:
        spec.factors(coefs)[factor][frees[factor]] = values
        return max(0.9, *map(abs, spec.inverse_roots(coefs, factor)))

    for factor, (own, free) in enumerate(zip(spec.factors(coefs), frees, strict=True)):
        if free.any() and radius(own[free], factor) >= 1:
            simplex = np.vstack([np.zeros(free.sum()), -0.5 * np.eye(free.sum())])
            options = {"initial_simplex": simplex}
            radius(
                minimize(radius, simplex[0], (factor,), "Nelder-Mead", options=options).x, factor
            )
    return coefs


def with_radius(spec: Specification, coefs: Floats, factor: int, scale: float) -> Floats:
    """``coefs`` with the inverse roots of one factor multiplied by ``scale``."""
    out = coefs.copy()
    first = sum(map(len, spec.lags[:factor]))
    for j, lag in enumerate(spec.lags[factor], first):
        if out[j]:  # a zero at a long lag puts no bound on the scale, whose power may overflow
            out[j] *= scale**lag
    return out


def with_ma_radius(spec: Specification, coefs: Floats, scale: float) -> Floats:
    """The same for every MA factor."""
    for factor in spec.ma_factors:
        coefs = with_radius(spec, coefs, factor, scale)
    return coefs


def pair_factors(degree: int, pairs: Sequence[tuple[float, float, float]]) -> Floats:
    """AR and MA polynomials, from the cosine of a frequency and the two radii."""
    cosines, *radii = np.array(pairs).reshape(-1, 3).T
    terms = [np.ones_like(radii), -degree * cosines * radii, np.square(radii)]
    return np.stack(terms[: degree + 1], axis=-1)


@lru_cache(maxsize=256)
def _usual_factors(degree: int, nobs: int) -> Floats:
    if degree == 2:
        return pair_factors(2, [(math.cos(math.pi * (j + 0.5) / 8), 0.9, 0.9) for j in range(8)])
    radii = [(0.9, 0.8), (0.8, 0.97)]
    if 10 < nobs <= NARROW_FROM:  # the narrowest feature that the series can show
        radii.append((1 - 4 / nobs, 1 - 0.5 / nobs))
    return pair_factors(1, [(sign, *each) for sign in (1, -1) for each in radii])


def _times_smaller(spec: Specification, sample: Sample, best: Floats, factors: Floats) -> Floats:
    """A row of coefficients for each pair of factors, times a model smaller by their degree."""
    count, degree = factors.shape[1], factors.shape[2] - 1
    p, q = len(spec.lags[0]), len(spec.lags[1])
    gamma = sample.products(max(p, q))
    smaller = spec.lags[0][: p - degree], spec.lags[1][: q - degree]
    base = core.regression_start(gamma, *smaller, sample.nobs)
    ar, ma = [-1.0, *base[: p - degree].tolist()], [1.0, *base[p - degree :].tolist()]
    shifted = [
        np.array([[0.0] * j + poly + [0.0] * (degree - j) for j in range(degree + 1)])[:, 1:]
        for poly in (ar, ma)
    ]
    starts = np.empty((count, len(best)))
    starts[:, :p], starts[:, p : p + q] = factors[0] @ shifted[0], factors[1] @ shifted[1]
    starts[:, p + q :] = best[p + q :]
    return starts


def cancelling_starts(spec: Specification, sample: Sample, best: Floats) -> Iterator[Floats]:
    """A smaller model times an AR and an MA factor that nearly cancel.

    Rival optima differ mostly in the frequency at which such a pair shapes the spectrum.
    """
    p, q = map(len, spec.lags[:2])
    for factor in spec.ar_factors[1:]:
        for pair in ((0.95, -0.7), (-0.5, 0.5)) if all(spec.lags[factor : factor + 2]) else ():
            start = best.copy()
            for own, first in zip(spec.factors(start)[factor:], pair, strict=False):
                own[0], own[1:] = first, 0
            yield start
    for degree in range(1, min(p, q, 2) + 1):
        yield from _times_smaller(spec, sample, best, _usual_factors(degree, sample.nobs))


def narrow_starts(
    spec: Specification,
    sample: Sample,
    best: Floats,
    least_gain: float,
    loss: Callable[[Floats], float],
) -> Iterator[Floats]:
    """The same, with each pair where the smaller model's periodogram calls for one.

    ``loss`` is what a smaller model gives up in log-likelihood, which the pair must win back.
    """
    lost = math.nan
    for degree in range(1, min(len(spec.lags[0]), len(spec.lags[1]), 2) + 1):
        smaller = _times_smaller(spec, sample, best, pair_factors(degree, [(0, 0, 0)]))[0]
        before, lost = lost, loss(smaller)
        needed = max(degree * least_gain, LOSS_SHARE * lost if lost < math.inf else 0)
        if not abs(lost - before) < SAME_FIT * sample.nobs:
            # A feature that must gain so much shows in a part of the series.
            length = min(sample.nobs, max(SHORTEST_PART, int(sample.nobs * CLEAR_GAIN / needed)))
            errors = innovations(spec, sample, smaller, length)
            periodogram = Periodogram(sample.residual() if errors is None else errors)
        features = periodogram.at_the_ends() if degree == 1 else periodogram.at_peaks(2)
        bar = needed * min(periodogram.n / sample.nobs, 1)
        pairs = [(math.cos(f.frequency), f.ar, f.ma) for f in features if f.gain > bar]
        yield from _times_smaller(spec, sample, best, pair_factors(degree, pairs))


def innovations(spec: Specification, sample: Sample, coefs: Floats, length: int) -> Floats | None:
    """Of the least-squares residual, standardised; None unless the model is stationary."""
    residual = sample.residual()
    part = residual[:length] if length < sample.nobs else residual
    whitened = core.whiten(spec.arma(), coefs, part, False)
    if whitened is None:
        return None
    errors, variance = whitened[:2]
    unsettled = np.flatnonzero(variance != 1)
    errors[unsettled] /= np.sqrt(variance[unsettled])
    return errors
