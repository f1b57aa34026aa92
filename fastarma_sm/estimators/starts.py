"""Starting values for the ARMA coefficients."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import minimize
from statsmodels.tsa.arima.estimators.burg import burg
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

from .._kernel import core
from ..arrays import Floats
from ..likelihood.sample import Sample
from ..likelihood.specification import Lags, Specification
from .problem import NeedsSeriesError, Problem

NAMED_STARTS = ("auto", "zeros", "burg", "hannan_rissanen")


def _regress(gamma: Floats, ar: Lags, ma: Lags, nobs: int) -> Floats:
    longest = max(ar[-1:] + ma[-1:], default=0)
    order = max(longest, min(nobs // 4, max(int(4 * math.log(nobs + 1)), 2 * longest), 47))
    return core.regression_start(gamma[: (order if ma else longest) + 1], ar, ma)


def moment_start(spec: Specification, sample: Sample) -> Floats:
    """Hannan and Rissanen's regression, on lagged products in place of the series."""
    ar, ma, seasonal_ar, seasonal_ma = spec.lags
    known, seasonal = sample.starts, (seasonal_ar, seasonal_ma, spec.period)
    if (ar, ma) not in known:
        gamma = sample.products(max(ar[-1:] + ma[-1:], default=0))
        known[ar, ma] = _regress(gamma, ar, ma, sample.nobs)
    if not spec.is_seasonal:
        return known[ar, ma]
    if seasonal not in known:
        seasons = max(seasonal_ar[-1:] + seasonal_ma[-1:]) + (5 if seasonal_ma else 0)
        gamma = sample.products(seasons * spec.period)[:: spec.period][: seasons + 1].copy()
        known[seasonal] = _regress(gamma, seasonal_ar, seasonal_ma, sample.nobs // spec.period)
    return np.concatenate([known[ar, ma], known[seasonal]])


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
    spec, free = problem.spec, np.array(problem.free_coefs)
    coefs = problem.with_fixed(np.zeros(spec.k_arma))

    def radii(values: Floats) -> float:
        coefs[free] = values
        polys = (spec.factor_polynomial(coefs, factor) for factor in range(4))
        return sum(np.abs(np.roots(poly)).max(initial=0.9) for poly in polys)

    simplex = np.vstack([np.zeros(free.sum()), -0.5 * np.eye(free.sum())])
    radii(minimize(radii, simplex[0], method="Nelder-Mead", options={"initial_simplex": simplex}).x)
    return coefs


def with_ma_radius(spec: Specification, coefs: Floats, factor: int, scale: float) -> Floats:
    """``coefs`` with the inverse roots of one factor multiplied by ``scale``."""
    out = coefs.copy()
    spec.factors(out)[factor] *= scale ** np.array(spec.lags[factor])
    return out


def _times(coefs: list[float], sign: int, poly: Sequence[float]) -> list[float]:
    """The coefficients of (1 + sign coefs(B)) poly(B). Lists are faster than arrays this short."""
    product = [0.0] * (len(coefs) + len(poly))
    for i, left in enumerate([sign, *coefs]):
        for j, right in enumerate(poly):
            product[i + j] += left * right
    return product[1:]


def cancelling_starts(
    spec: Specification, sample: Sample, best: Floats, frequencies: int
) -> Iterator[Floats]:
    """A smaller model times an AR and an MA factor that nearly cancel.

    Rival optima differ mostly in the frequency at which such a pair shapes the spectrum.
    """
    p, q, seasonal_p, seasonal_q = map(len, spec.lags)
    if seasonal_p and seasonal_q:
        for ar, ma in ((0.95, -0.7), (-0.5, 0.5)):
            start = best.copy()
            start[p + q :] = 0
            start[p + q], start[p + q + seasonal_p] = ar, ma
            yield start
    gamma = sample.products(max(p, q))
    for degree in range(1, min(p, q, 2) + 1):
        ar_lags, ma_lags = spec.lags[0][: p - degree], spec.lags[1][: q - degree]
        base = _regress(gamma, ar_lags, ma_lags, sample.nobs).tolist()
        if degree == 1:
            pairs = [
                ([1, -s * r], [1, -s * t]) for s in (1, -1) for r, t in ((0.9, 0.8), (0.8, 0.97))
            ]
        else:
            cosines = np.cos(np.pi * (np.arange(frequencies) + 0.5) / frequencies)
            pairs = [([1, -1.8 * c, 0.81], [1, -1.8 * c, 0.81]) for c in cosines]
        for ar_poly, ma_poly in pairs:
            ar_part = _times(base[: p - degree], -1, ar_poly)
            yield np.array([*ar_part, *_times(base[p - degree :], 1, ma_poly), *best[p + q :]])
