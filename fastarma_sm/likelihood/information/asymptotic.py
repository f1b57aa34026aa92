"""Large-sample information matrices, and their inversion in a way that does not depend on units."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag, lapack
from scipy.signal import lfilter

from ..._kernel import core
from ...arrays import Floats
from ..specification import Specification

# The number of lags over which the covariances with the derivative in d are summed.
FRACTIONAL_TERMS = 200_000


def expanded_factors(spec: Specification, coefs: Floats) -> list[tuple[Floats, np.ndarray]]:
    """Return the polynomial in B and the lags in B of each factor that has coefficients."""
    return [
        (spec.expanded_polynomial(coefs, f), np.array(lags) * spec.steps[f])
        for f, lags in enumerate(spec.lags)
        if lags
    ]


def _cross_covariances(first: Floats, second: Floats, gaps: np.ndarray) -> Floats:
    """Return Cov(u_{t+k}, v_t) for each lag k in ``gaps``, where first(B) u = second(B) v = e.

    The noise e has unit variance. With first(B) second(B) w = e, the two series are u = second(B) w
    and v = first(B) w. The result is NaN if w is not stationary.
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
    """Return the large-sample information matrix of the ARMA coefficients, per observation.

    It is the covariance, over sigma2, of the innovation's derivatives, and the derivative in a
    coefficient is -B^lag e / factor(B).
    """
    factors = expanded_factors(spec, coefs)
    if not factors:
        return np.empty((0, 0))
    return np.block(
        [
            [_cross_covariances(u, v, v_lags[None, :] - u_lags[:, None]) for v, v_lags in factors]
            for u, u_lags in factors
        ]
    )


def fractional_information(spec: Specification, coefs: Floats) -> Floats:
    """Return what `arma_information` does for an ARFIMA model, with d as the first parameter.

    The innovation's derivative in d is -sum_k B^k e / k. Its covariances with the other derivatives
    are summed over `FRACTIONAL_TERMS` lags.
    """
    impulse, cross = np.eye(1, FRACTIONAL_TERMS)[0], []
    for poly, lags in expanded_factors(spec, coefs):
        response = lfilter([1.0], poly, impulse)
        cross += [np.sum(response / np.arange(lag, lag + FRACTIONAL_TERMS)) for lag in lags]
    out = np.empty((len(cross) + 1,) * 2)
    out[0, 0], out[0, 1:], out[1:, 0] = np.pi**2 / 6, cross, cross
    out[1:, 1:] = arma_information(spec, coefs)
    return out


def truncated_fractional_information(spec: Specification, coefs: Floats, nobs: int) -> Floats:
    """Return the mean ARFIMA information of ``nobs`` observations that start from a zero state.

    Unlike its limit, `fractional_information`, it is finite however near the unit circle the roots
    are.
    """
    lags = np.arange(nobs)
    derivatives = [np.append(0, 1 / lags[1:])]
    for poly, factor_lags in expanded_factors(spec, coefs):
        derivatives += [lfilter([1.0], poly, np.eye(1, nobs, lag)[0]) for lag in factor_lags]
    rows = np.array(derivatives)
    return rows * (1 - lags / nobs) @ rows.T


def block_information(gram: Floats, shape: Floats, nobs: int, sigma2: float) -> Floats:
    """Return the large-sample information of all the parameters, from ``nobs`` observations.

    It is block diagonal in the regression, the ARMA coefficients and the variance. ``gram`` is the
    Gram matrix of the whitened regressors, and ``shape`` the ARMA coefficients' information per
    observation.
    """
    blocks = gram / sigma2, nobs * shape, np.array([[nobs / (2 * sigma2**2)]])
    return block_diag(*[block for block in blocks if block.size])


def covariance_of_free(information: Floats, free: Sequence[int]) -> Floats:
    """Return the inverse information of the parameters at ``free``, with NaN for the others."""
    covariance, among = np.full_like(information, np.nan), np.ix_(free, free)
    covariance[among] = invert(information[among])[0]
    return covariance


def invert(matrix: Floats) -> tuple[Floats, int]:
    """Return the pseudo-inverse of a symmetric matrix, and its rank.

    The rank is judged after scaling to a unit diagonal, so that units do not matter. A matrix that
    is not finite gives NaN and the rank 0.
    """
    if not matrix.size or not np.isfinite(matrix).all():
        return np.full(matrix.shape, np.nan), 0
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = 1
    inverse, rank = _pseudo_inverse(matrix / scale / scale[:, None])
    # An infinite variance is given a warning of its own elsewhere.
    with np.errstate(over="ignore"):
        return inverse / scale / scale[:, None], rank


def _pseudo_inverse(matrix: Floats) -> tuple[Floats, int]:
    """Return the pseudo-inverse and the rank of a symmetric matrix with a unit diagonal."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if not failed:
        root = lapack.dtrtri(factor, lower=True)[0]
        # The trace of the inverse bounds the smallest eigenvalue from below.
        if np.vdot(root, root) < 1e8:
            return root.T @ root, len(matrix)
    values, vectors = np.linalg.eigh(matrix)
    kept = np.abs(values) > 1e-14 * np.abs(values).max()
    return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T, int(kept.sum())
