"""The invertible form of a vector moving average, which has the same autocovariances."""

from dataclasses import replace

import numpy as np

from ...likelihood.vector.specification import Point, companion


def invertible(point: Point) -> Point:
    """Return the point with the same autocovariances and an invertible MA part.

    Each root inside the unit circle is reflected out of it, by a Blaschke factor on its own
    direction. The diagonal of L may come with either sign, and ends positive.
    """
    k, q = len(point.root), len(point.ma)
    roots = np.linalg.eigvals(companion(-point.ma)) if q else np.empty(0)
    outside = roots[np.abs(roots) > 1]
    if not len(outside):
        return replace(point, root=point.root * np.sign(point.root.diagonal()))
    terms = (np.concatenate([np.eye(k)[None], point.ma]) @ point.root).astype(complex)
    for zero in 1 / outside:
        at_zero = np.tensordot(zero ** np.arange(q + 1), terms, 1)
        direction = np.linalg.svd(at_zero)[2][-1].conj()
        column = terms @ direction
        # This is the column divided by z - zero, with a zero term at each end.
        quotient = np.zeros((q + 2, k), complex)
        for j in range(q, 0, -1):
            quotient[j] = column[j] + zero * quotient[j + 1]
        reflected = quotient[1:] - np.conj(zero) * quotient[:-1]
        terms += (reflected - column)[:, :, None] * direction.conj()
    lower = np.linalg.qr(terms[0].conj().T)[1].conj().T
    root = (lower * np.exp(-1j * np.angle(lower.diagonal()))).real
    return replace(point, ma=(terms[1:] @ np.linalg.inv(terms[0])).real, root=root)
