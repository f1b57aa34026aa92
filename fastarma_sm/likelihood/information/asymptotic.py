"""The large-sample information matrix of ARMA coefficients, and scale-free inversion."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag, lapack
from scipy.signal import lfilter

from ..._kernel import core
from ...arrays import Floats
from ..specification import Specification


def expanded_factors(spec: Specification, coefs: Floats) -> list[tuple[Floats, np.ndarray]]:
    """Each factor that has coefficients as a polynomial in B, with their lags in B."""
    return [
        (spec.expanded_polynomial(coefs, f), np.array(lags) * spec.steps[f])
        for f, lags in enumerate(spec.lags)
        if lags
    ]


def _cross_covariances(first: Floats, second: Floats, gaps: np.ndarray) -> Floats:
    """Cov(u_{t+gap}, v_t) where first(B) u = second(B) v = e.

    With first(B) second(B) w = e, they are u = second(B) w and v = first(B) w.
    """
    product = np.convolve(first, second)
    model = core.Arma((tuple(range(1, len(product))), (), (), ()), 0)
    gamma = model.autocovariances(-product[1:], int(np.abs(gaps).max()) + len(product))
    if gamma is None:
        return np.full(gaps.shape, np.nan)
    weights = np.convolve(first, second[::-1])
    shifts = np.arange(len(weights)) - (len(second) - 1)
    present = weights != 0
    return gamma[np.abs(gaps[..., None] + shifts[present])] @ weights[present]


def arma_information(spec: Specification, coefs: Floats) -> Floats:
    """Per observation. The innovation's derivative in a coefficient is -B^lag e / factor(B)."""
    factors = expanded_factors(spec, coefs)
    if not factors:
        return np.empty((0, 0))
    return np.block(
        [
            [_cross_covariances(u, v, v_lags[None, :] - u_lags[:, None]) for v, v_lags in factors]
            for u, u_lags in factors
        ]
    )


def fractional_information(spec: Specification, coefs: Floats, terms: int = 200_000) -> Floats:
    """The same with d first; the innovation's derivative in d is -sum_k B^k e / k."""
    impulse, cross = np.eye(1, terms)[0], []
    for poly, lags in expanded_factors(spec, coefs):
        response = lfilter([1.0], poly, impulse)
        cross += [np.sum(response / np.arange(lag, lag + terms)) for lag in lags]
    out = np.empty((len(cross) + 1,) * 2)
    out[0, 0], out[0, 1:], out[1:, 0] = np.pi**2 / 6, cross, cross
    out[1:, 1:] = arma_information(spec, coefs)
    return out


def truncated_fractional_information(spec: Specification, coefs: Floats, nobs: int) -> Floats:
    """Return the mean of that information over ``nobs`` observations that start from rest.

    Unlike its limit, it is finite however near the unit circle the roots are.
    """
    lags = np.arange(nobs)
    derivatives = [np.append(0, 1 / lags[1:])]
    for poly, factor_lags in expanded_factors(spec, coefs):
        derivatives += [lfilter([1.0], poly, np.eye(1, nobs, lag)[0]) for lag in factor_lags]
    rows = np.array(derivatives)
    return rows * (1 - lags / nobs) @ rows.T


def block_information(gram: Floats, shape: Floats, nobs: int, sigma2: float) -> Floats:
    """In large samples the regression, the ARMA coefficients and the variance separate.

    ``gram`` is that of the whitened regressors, and ``shape`` the information per observation.
    """
    blocks = gram / sigma2, nobs * shape, np.array([[nobs / (2 * sigma2**2)]])
    return block_diag(*[block for block in blocks if block.size])


def covariance_of_free(information: Floats, free: Sequence[int]) -> Floats:
    """NaN for the other parameters."""
    covariance, among = np.full_like(information, np.nan), np.ix_(free, free)
    covariance[among] = invert(information[among])[0]
    return covariance


def invert(matrix: Floats) -> tuple[Floats, int]:
    """The pseudo-inverse and the rank, judged at unit diagonal so that units do not matter."""
    if not matrix.size or not np.isfinite(matrix).all():
        return np.full(matrix.shape, np.nan), 0
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = 1
    inverse, rank = _pseudo_inverse(matrix / scale / scale[:, None])
    with np.errstate(over="ignore"):  # an infinite variance has a warning of its own
        return inverse / scale / scale[:, None], rank


def _pseudo_inverse(matrix: Floats) -> tuple[Floats, int]:
    """Return that of a symmetric matrix with a unit diagonal, and its rank."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if not failed:
        root = lapack.dtrtri(factor, lower=True)[0]
        # The trace of the inverse bounds the smallest eigenvalue from below.
        if np.vdot(root, root) < 1e8:
            return root.T @ root, len(matrix)
    values, vectors = np.linalg.eigh(matrix)
    kept = np.abs(values) > 1e-14 * np.abs(values).max()
    return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T, int(kept.sum())
