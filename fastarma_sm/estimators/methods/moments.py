"""The method of moments, which matches the first p + q autocorrelations and the variance."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve
from statsmodels.tsa.arima.estimators.yule_walker import yule_walker

from ...arrays import Floats
from ...likelihood.process import Process
from ..problem import FitDetails, Problem, Solution
from .classical import direct_sample, with_exact_likelihood


def moments(problem: Problem) -> Solution:
    """Return the method of moments estimates, which for a pure AR are the Yule-Walker ones.

    Raise ValueError if no stationary and invertible model has the sample's autocorrelations.
    """
    sample = direct_sample(problem, "moments")
    if sample.is_deterministic:
        return problem.deterministic_solution(sample, "moments")
    spec, n = problem.spec, sample.nobs
    p, q = len(spec.lags[0]), len(spec.lags[1])
    gamma = sample.products(p + q)[: p + q + 1] / (n - bool(spec.k_regression and n > 1))
    if q:
        ar = extended_yule_walker(gamma, p, q)
        coefs = np.concatenate([ar, _moving_average(gamma, np.append(1, -ar), q)])
    elif p:
        coefs = yule_walker(sample.residual(), ar_order=p, demean=False)[0].ar_params
    else:
        coefs = np.empty(0)
    variance = spec.arma().autocovariances(coefs, 1)
    if variance is None:
        raise _no_solution("stationary")
    return with_exact_likelihood(
        problem, sample, coefs, gamma[0] / variance[0], FitDetails("moments", "")
    )


def _no_solution(kind: str) -> ValueError:
    """Return the error for moments that no model of this ``kind``, such as "stationary", has."""
    return ValueError(
        f"No {kind} model of this order has the sample's autocorrelations, so the method of "
        "moments has no solution (for an MA(1), the first must lie within 0.5 of zero). "
        "Use method='fastar', or another order."
    )


def extended_yule_walker(gamma: Floats, p: int, q: int) -> Floats:
    """Return the AR coefficients of an ARMA(p, q) that has the autocovariances ``gamma``.

    They solve the extended Yule-Walker equations: past lag q, the autocovariances obey the AR
    recursion.
    """
    lags = np.abs(q + np.arange(p)[:, None] - np.arange(p))
    return np.linalg.lstsq(gamma[lags], gamma[q + 1 : q + p + 1], rcond=None)[0] if p else gamma[:0]


def _moving_average(gamma: Floats, ar_poly: Floats, q: int) -> Floats:
    """Return the invertible MA coefficients that go with ``gamma`` and the AR polynomial.

    They come from factoring the autocovariances that the AR filter leaves. ``gamma`` runs from lag
    0 to p + q.
    """
    two_sided = np.concatenate([gamma[:0:-1], gamma])
    filtered = np.convolve(two_sided, np.convolve(ar_poly, ar_poly[::-1]), "valid")
    roots = np.roots(filtered)
    if filtered[q] <= 0 or np.any(np.abs(np.abs(roots) - 1) < 1e-7):
        raise _no_solution("invertible")
    coefs = np.atleast_1d(np.poly(roots[np.abs(roots) < 1])).real[1:]
    return np.pad(coefs, (0, q - len(coefs)))


def long_autocovariances(process: Process, nobs: int) -> Floats:
    """Return the model's autocovariances until they have died out, or to at least ``nobs`` lags."""
    count = 512
    while True:
        gamma = process.spec.arma().autocovariances(process.coefs, count)
        assert gamma is not None
        if count >= nobs or np.abs(gamma[count // 2 :]).max() < 1e-12 * gamma[0]:
            return process.sigma2 * gamma
        count *= 4


def least_squares_covariance(
    process: Process, exog: Floats | None, length: int, free: Sequence[int]
) -> Floats:
    """Return the covariance of the ordinary least squares regression under the ARMA errors.

    It is (X'X)^-1 X' Gamma X (X'X)^-1, where X holds the differenced regression terms among the
    positions ``free``, for a series of this ``length``.
    """
    spec = process.spec
    columns = [spec.regression_column(j, exog, 0, length) for j in free if j < spec.k_regression]
    if not columns:
        return np.empty((0, 0))
    design = spec.difference(np.column_stack(columns))
    sizes = np.abs(design).max(axis=0)
    weights = np.linalg.pinv(design / sizes) / sizes[:, None]
    gamma = long_autocovariances(process, len(design))[: len(design)]
    two_sided = np.concatenate([gamma[:0:-1], gamma])
    return weights @ fftconvolve(weights, two_sided[None], "same", axes=1).T


def moments_covariance(process: Process, nobs: int) -> Floats:
    """Return the large-sample covariance of the moment estimates of the coefficients and sigma2.

    Bartlett's formula gives that of the sample autocovariances, and the delta method carries it
    over. The result is NaN at the boundary of stationarity.
    """
    model, coefs, count = process.spec.arma(), process.coefs, len(process.coefs) + 1
    gamma = long_autocovariances(process, max(nobs, 2 * count)) / process.sigma2
    two_sided = np.concatenate([gamma[:0:-1], gamma])
    overlap = np.array([two_sided[k:] @ two_sided[: len(two_sided) - k] for k in range(2 * count)])
    bartlett = toeplitz(overlap[:count]) + overlap[np.add.outer(np.arange(count), np.arange(count))]
    slopes = []
    for step in 1e-6 * np.eye(count - 1):
        up, down = (model.autocovariances(coefs + side, count) for side in (step, -step))
        if up is None or down is None:
            return np.full((count, count), np.nan)
        slopes.append((up - down) / 2e-6)
    back = np.linalg.pinv(np.column_stack([*slopes, gamma[:count]]))
    back[-1] *= process.sigma2
    return back @ bartlett @ back.T / nobs
