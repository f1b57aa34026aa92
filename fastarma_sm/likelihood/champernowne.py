"""Champernowne's matrix, which gives the exact sum of squares of an AR(r) as a quadratic form.

McLeod and Zhang (2008) approximate an ARMA model by its best AR(r) predictor, and maximise the
exact likelihood of that. Once the matrix is known, an evaluation costs O(r^2) whatever the length
of the series.
"""

import numpy as np
from scipy.linalg import toeplitz

from ..arrays import Floats
from .samples.complete import Sample

# The largest r, set by judgement. One matrix then takes 32 MB.
MAX_AR_ORDER = 2000
# The most entries in all the matrices together, which take 400 MB.
MAX_ENTRIES = 50_000_000


def champernowne_matrices(sample: Sample, order: int) -> Floats:
    """Return Champernowne's matrix D for each pair of the sample's columns, with r = ``order``.

    D_ij = sum_t z_{i+t} z_{j+t} over t < n - i - j, symmetrised between the two columns. With beta
    the coefficients of the AR polynomial, the sum of squares is beta' D beta. The result has the
    shape (pairs, r + 1, r + 1), and the pairs run along the rows of a lower triangle.

    Raise ValueError if the sample has gaps, or if r is too large for it.
    """
    if sample.has_gaps:
        raise ValueError("An integer `ar_order` needs a series without gaps. Use ar_order='auto'.")
    if sample.nobs < 2 * order:
        raise ValueError(
            f"ar_order={order} needs at least {2 * order} observations after differencing "
            f"(n >= 2r), but there are {sample.nobs}. Lower it, or use ar_order='auto'."
        )
    if not sample.in_memory and order > sample.lag_reach:
        raise ValueError(f"ar_order={order} needs a summary with max_lag={order} or more.")
    rows, columns = np.tril_indices(sample.column_count)
    if len(rows) * order**2 > MAX_ENTRIES:
        raise ValueError(
            f"With these regressors the limit on `ar_order` is "
            f"{int((MAX_ENTRIES / len(rows)) ** 0.5)}. Lower it, or use ar_order='auto'."
        )
    table = sample.kernel_data(order, False)
    products, (head, tail) = table.products[0], table.ends
    matrices = np.empty((len(rows), order + 1, order + 1))
    for matrix, u, v in zip(matrices, rows, columns, strict=True):
        # D = C - E, where E_{i+1,j+1} = E_ij + z_i z_j + z_{n-1-i} z_{n-1-j}.
        steps = np.outer(head[u, :order], head[v, :order])
        steps += np.outer(tail[u, ::-1][:order], tail[v, ::-1][:order])
        for i in range(1, order):
            steps[i, 1:] += steps[i - 1, :-1]
        matrix[:] = toeplitz(products[u, v, : order + 1])
        matrix[1:, 1:] -= (steps + steps.T) / 2
    return matrices
