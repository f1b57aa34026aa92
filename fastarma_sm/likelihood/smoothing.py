"""Fixed-interval smoothing: what all the observations together say about each position.

One pass of the smoother gives the expected value at every gap, or the t-statistic of an outlier at
every time. K stands for the inverse covariance matrix of the observed values, in units of sigma2.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..arrays import Floats
from .process import NotStationaryError, Process, State


class Smoothed(NamedTuple):
    """The smoother's output for a series z and for regressors whose coefficients are unknown.

    Those regressors are made orthonormal under K, so that their coefficients can be integrated out.

    Attributes
    ----------
    values
        The first row is K z where z is observed, and the estimate of z at gaps. Each further row
        has the same for one of the orthonormal regressors.
    columns
        The orthonormal regressors' own values at the gaps, a row for each.
    shares
        Their generalised least squares coefficients.
    variance
        At gaps, the variance of the estimate over sigma2, if the coefficients were known.
    sizes
        For each decay and time, x'K x for the term x of an outlier that starts then.
    """

    values: Floats
    columns: Floats
    shares: Floats
    variance: Floats
    sizes: Floats


def _smoothed(
    process: Process,
    z: Floats,
    level: float,
    unknown: Sequence[Floats],
    decays: Sequence[float],
    state: State | None,
) -> Smoothed:
    """Run the smoother on ``z - level`` and on the regressors in ``unknown``.

    Without a ``state`` to start from, the levels from which differencing starts are unknown too,
    and the paths that they drive join the regressors. ``decays`` are those of the outliers for
    which `Smoothed.sizes` is wanted.
    """
    diff_degree = process.spec.diff_degree if state is None else 0
    rows = np.empty((1 + diff_degree + len(unknown), len(z)))
    np.subtract(z, level, out=rows[0])
    if diff_degree:
        rows[1 : 1 + diff_degree] = lfilter(
            [1.0], process.differencing, np.eye(diff_degree, len(z))
        )
    for row, column in zip(rows[1 + diff_degree :], unknown, strict=True):
        row[:] = column
    found = process.kalman().smooth(
        process.coefs, rows, np.array(decays, float), state and state[:2]
    )
    if found is None:
        raise NotStationaryError
    values, gram, variance, sizes = found
    scale = np.sqrt(gram.diagonal()[1:])
    scale[scale == 0] = 1
    lengths, directions = np.linalg.eigh(gram[1:, 1:] / scale / scale[:, None])
    kept = lengths > 1e-13
    mixing = (directions[:, kept] / np.sqrt(lengths[kept])).T / scale
    columns = mixing @ rows[1:, np.isnan(z)]
    values[1 : 1 + len(mixing)] = mixing @ values[1:]
    return Smoothed(values[: 1 + len(mixing)], columns, mixing @ gram[1:, 0], variance, sizes)


def interpolated(process: Process, z: Floats, state: State | None) -> tuple[Floats, Floats]:
    """Return the conditional mean at each gap of ``z``, and its variance over sigma2.

    ``z`` is a series less its regression, and ``state`` is the state before its first row, if it
    continues another.
    """
    gaps = np.isnan(z)
    level = z[gaps.argmin()] if process.spec.diff_degree and state is None else 0
    found = _smoothed(process, z, level, (), (), state)
    missed = found.columns - found.values[1:, gaps]
    variance = found.variance[gaps] + np.einsum("kn,kn->n", missed, missed)
    return level + found.values[0, gaps] + found.shares @ missed, np.maximum(variance, 0)


def outlier_statistics(
    process: Process, z: Floats, regressors: Sequence[Floats], decays: Sequence[float]
) -> Floats:
    """Return sigma times the t-statistic of an outlier, with a row for each decay.

    Column t is for an outlier that starts at position t, as one more term in a regression that
    already has the ``regressors``. The statistic is 0 at gaps, and where the term would be
    collinear with the others.
    """
    gaps = np.isnan(z)
    level = z[gaps.argmin()] if process.spec.diff_degree else 0
    found = _smoothed(process, z, level, regressors, decays, None)
    rows = found.values
    rows[0] -= found.shares @ rows[1:]
    rows[:, np.flatnonzero(gaps)] = 0
    for decay, size in zip(decays, found.sizes, strict=True):
        sums = rows[:, ::-1].cumsum(axis=1)[:, ::-1] if decay == 1 else rows
        # The tiny term added here keeps the decaying sums from the slow subnormal numbers.
        if 0 < decay < 1:
            sums = lfilter([1.0], [1, -decay], rows[:, ::-1] + 1e-140)[:, ::-1]
        explained = np.einsum("kn,kn->n", sums[1:], sums[1:])
        size -= explained
        size[(size <= 1e-7 * explained) | gaps] = np.inf
        np.divide(sums[0], np.sqrt(size, out=size), out=size)
    return found.sizes
