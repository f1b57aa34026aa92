"""Least squares in place, which orthogonalises the regressors and finds the collinear ones."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ...arrays import EPSILON, Floats
from .complete import Regression

# The number of regressors from which Cholesky's method is tried. With fewer, starting the BLAS
# threads would cost more than the sums.
MANY_REGRESSORS = 6
# The observations that are handled at a time, so that a block stays in the processor's cache.
CACHED_ROWS = 512


def orthogonalise(
    rows: Floats, sizes: Sequence[float], positions: Sequence[int], companions: Floats | None = None
) -> tuple[list[int], Regression]:
    """Orthogonalise ``rows`` in place, and return the independent regressors and the regression.

    The first row is the series, and ends as its least squares residual. The others are regressors,
    and end orthogonal with a mean square of 1, or zero if they depend on earlier ones. The list
    that is returned counts the regressors from 0.

    ``sizes`` are the regressors' largest values before differencing, which set the level of
    rounding; a leading constant has the size 0. ``positions`` are their places among the
    parameters. ``companions``, if given, has as many rows, and undergoes the same row operations.
    """
    arrays = [rows] if companions is None else [rows, companions]
    regressors = [array[1:] for array in arrays]
    count = len(rows) - 1
    factor = _by_cholesky(regressors, sizes) if count >= MANY_REGRESSORS else None
    dependent: dict[int, dict[int, float]] = {}
    if factor is None:
        factor, dependent = _by_gram_schmidt(regressors, sizes, positions)
    kept = [j for j in range(count) if positions[j] not in dependent]
    shares = _project_off([array[0] for array in arrays], regressors)
    return kept, Regression(positions, factor[kept], shares[kept], dependent)


def _project_off(targets: list[Floats], bases: list[Floats]) -> Floats:
    """Subtract from the first target its projection on the first basis, and return the weights.

    That basis has orthogonal rows with a mean square of 1. Each other target loses the same
    combination of its own basis.
    """
    total = np.zeros(len(bases[0]))
    # The second round removes what rounding left in the first.
    for _ in range(2 if len(total) else 0):
        shares = np.einsum("kn,n->k", bases[0], targets[0]) / len(targets[0])
        total += shares
        for target, basis in zip(targets, bases, strict=True):
            target -= np.einsum("k,kn->n", shares, basis)
    return total


def _by_cholesky(arrays: list[Floats], sizes: Sequence[float]) -> Floats | None:
    """Orthogonalise the rows by a Cholesky factor of their Gram matrix, and return that factor, R.

    The first array decides the row operations, and all undergo them. Return None, with nothing
    changed, unless the regressors are clearly independent.
    """
    gram = arrays[0] @ arrays[0].T / arrays[0].shape[1]
    factor, failed = lapack.dpotrf(gram)
    norms = np.sqrt(gram.diagonal())
    if failed or (factor.diagonal() <= 1e4 * EPSILON * np.array(sizes)).any():
        return None
    # Orthogonality is lost as the square of the condition number.
    inverse = lapack.dtrtri(factor)[0].T
    # The Frobenius norms bound that number from above, and mostly spare the singular values.
    bound = math.sqrt(len(norms)) * np.linalg.norm(inverse * norms)
    if not (bound < 1e3 or np.linalg.cond(factor / norms) < 1e3):
        return None
    for array in arrays:
        for start in range(0, array.shape[1], CACHED_ROWS):
            block = array[:, start : start + CACHED_ROWS]
            block[:] = inverse @ block
    return factor


def _by_gram_schmidt(
    arrays: list[Floats], sizes: Sequence[float], positions: Sequence[int]
) -> tuple[Floats, dict[int, dict[int, float]]]:
    """Orthogonalise the rows by the Gram-Schmidt process, and return R and the dependent rows.

    The first array decides the row operations, and all undergo them. A dependent row is set to
    zero, and is reported as in `Regression.dependent`.
    """
    count, n = arrays[0].shape
    factor = np.zeros((count, count))
    kept: list[int] = []
    dependent = {}
    for j, row in enumerate(arrays[0]):
        factor[:j, j] = _project_off(
            [array[j] for array in arrays], [array[:j] for array in arrays]
        )
        norm = math.sqrt(np.einsum("n,n", row, row) / n)
        explained = np.linalg.norm(factor[1 if sizes[0] == 0 else 0 : j, j])
        if norm > max(64 * EPSILON * sizes[j], 1e-10 * explained):
            kept.append(j)
            factor[j, j] = norm
        else:
            weights = solve_triangular(factor[np.ix_(kept, kept)], factor[kept, j]) if kept else []
            parts = np.abs(weights) * np.linalg.norm(factor[:, kept], axis=0)
            dependent[positions[j]] = {positions[j]: 1.0} | {
                positions[i]: -float(weight)
                for i, weight, part in zip(kept, weights, parts, strict=True)
                if part > max(1e-7 * parts.max(), 64 * EPSILON * sizes[j])
            }
        for array in arrays:
            array[j] *= 1 / norm if kept[-1:] == [j] else 0
    return factor, dependent
