"""What all the observations say about each position: a gap's value, or an outlier's size."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..arrays import Floats
from .process import NotStationaryError, Process, State


class Smoothed(NamedTuple):
    """Of a series and of unknown terms, whose coefficients are integrated out."""

    # K z where observed, with K the inverse covariance, and the estimate at gaps. Further rows have
    # the same for the unknown terms, made orthonormal.
    values: Floats
    columns: Floats  # those terms themselves, at the gaps
    shares: Floats  # their coefficients
    variance: Floats
    sizes: Floats  # x'K x for each pattern


def _smoothed(
    process: Process,
    z: Floats,
    level: float,
    unknown: Sequence[Floats],
    decays: Sequence[float],
    state: State | None,
) -> Smoothed:
    """The levels from which differencing starts join the ``unknown`` terms."""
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
    """At each gap of a series less its regression: the mean, and the variance over sigma2."""
    gaps = np.isnan(z)
    level = z[gaps.argmin()] if process.spec.diff_degree and state is None else 0
    found = _smoothed(process, z, level, (), (), state)
    missed = found.columns - found.values[1:, gaps]
    variance = found.variance[gaps] + np.einsum("kn,kn->n", missed, missed)
    return level + found.values[0, gaps] + found.shares @ missed, np.maximum(variance, 0)


def outlier_statistics(
    process: Process, z: Floats, regressors: Sequence[Floats], decays: Sequence[float]
) -> Floats:
    """For each decay and position, the t-value times sigma of one more term in the regression.

    It is 0 at gaps, and where the term would repeat others.
    """
    gaps = np.isnan(z)
    level = z[gaps.argmin()] if process.spec.diff_degree else 0
    found = _smoothed(process, z, level, regressors, decays, None)
    rows = found.values
    rows[0] -= found.shares @ rows[1:]
    rows[:, np.flatnonzero(gaps)] = 0
    for decay, size in zip(decays, found.sizes, strict=True):
        sums = rows[:, ::-1].cumsum(axis=1)[:, ::-1] if decay == 1 else rows
        if 0 < decay < 1:  # on a floor, which keeps it from the slow subnormal numbers
            sums = lfilter([1.0], [1, -decay], rows[:, ::-1] + 1e-140)[:, ::-1]
        explained = np.einsum("kn,kn->n", sums[1:], sums[1:])
        size -= explained
        size[(size <= 1e-7 * explained) | gaps] = np.inf
        np.divide(sums[0], np.sqrt(size, out=size), out=size)
    return found.sizes
