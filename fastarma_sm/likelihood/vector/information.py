"""The large-sample information of a vector model, per row of data, computed from spectra.

Let w hold the terms of an equation: the regressors, the lagged series and the lagged errors. The
error's derivative in the coefficient of w_u in equation a is -Theta(B)^-1 e_a w_u, with e_a a unit
vector. So with M = (Theta Sigma Theta*)^-1, an entry is the mean over frequencies of M_ab times the
cross spectrum of w_u and w_v.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular, svdvals

from ...arrays import Floats
from .specification import Point

# The mean is taken over one frequency for every 8 rows, within these bounds, set by judgement.
FEWEST_FREQUENCIES, MOST_FREQUENCIES = 16, 256
Spectra = NDArray[np.complex128]


def _spectra(point: Point, rows: int) -> tuple[Spectra, Spectra]:
    """Return M and the cross spectra of the terms w, at frequencies evenly spread over (0, pi).

    The length of the series, ``rows``, sets how many frequencies there are. The regressors' spectra
    are left at zero.
    """
    (k, count), p, q = point.regression.shape, len(point.ar), len(point.ma)
    size, width = min(max(rows // 8, FEWEST_FREQUENCIES), MOST_FREQUENCIES), count + k * (p + q)
    frequencies = np.pi / size * (np.arange(size) + 0.5)
    powers = np.exp(-1j * np.outer(frequencies, np.arange(1, max(p, q) + 1)))
    ar = np.eye(k) - (powers[:, :p] @ point.ar.reshape(p, k * k)).reshape(size, k, k)
    ma = (np.eye(k) + (powers[:, :q] @ point.ma.reshape(q, k * k)).reshape(size, k, k)) @ point.root
    white = np.linalg.inv(ma)
    responses = np.zeros((size, width, k), complex)
    series = powers[:, :p, None, None] * np.linalg.solve(ar, ma)[:, None]
    responses[:, count : count + k * p] = series.reshape(size, k * p, k)
    responses[:, count + k * p :] = (powers[:, :q, None, None] * point.root).reshape(size, k * q, k)
    return white.conj().swapaxes(1, 2) @ white, responses.conj() @ responses.swapaxes(1, 2)


def lag_covariance(point: Point, rows: int) -> Floats:
    """Return the covariance of (y_{t-1}, ..., y_{t-p}), on the frequencies of `information`."""
    (k, count), p = point.regression.shape, len(point.ar)
    return _spectra(point, rows)[1].mean(axis=0).real[count : count + k * p, count : count + k * p]


def information(point: Point, rows: int, signals: Floats, smoothness: Floats) -> Floats:
    """Return the information matrix of the entries of a flat point, per row of data.

    The deterministic part of the data is described by some orthonormal series. Each row of
    ``signals`` says how one of them enters the regressors and the lagged series. It counts at the
    frequency that its first autocorrelation, in ``smoothness``, suggests.
    """
    weights, spectra = _spectra(point, rows)
    k, (size, width, _) = len(point.root), spectra.shape
    weights = weights.reshape(size, k * k)
    mean = (weights.T @ spectra.reshape(size, width * width)).real / size

    nearest = (np.arccos(np.clip(smoothness, -1, 1)) / np.pi * (size - 0.5)).astype(int)
    outer = np.zeros((len(signals), width, width))
    outer[:, : signals.shape[1], : signals.shape[1]] = signals[:, :, None] * signals[:, None]
    mean += weights[nearest].real.T @ outer.reshape(len(signals), width * width)

    out, first = np.zeros((k * (width + k),) * 2), k * width
    out[:first, :first] = mean.reshape(k, k, width, width).swapaxes(1, 2).reshape(first, first)
    inverse = np.linalg.inv(point.root)
    in_root = (inverse.T @ inverse)[:, None, :, None] * np.eye(k)[:, None]
    on_diagonal = np.diag(inverse.diagonal() ** 2).ravel()
    out[first:, first:] = in_root.reshape(k * k, k * k) + np.diag(on_diagonal)
    return out


def separation(point: Point, rows: int, ar: Floats, ma: Floats) -> float:
    """Return how well the data tell the AR part from the MA part, as a squared t-statistic would.

    That is the number of rows times 1 - rho^2, where rho is the largest canonical correlation of
    the two parts' scores. ``ar`` and ``ma`` map each part's free parameters to a flat point. The
    result is infinite if either part has none, and 0 if the information is singular.
    """
    if not ar.shape[1] or not ma.shape[1]:
        return np.inf
    try:
        whole = information(point, rows, np.empty((0, 0)), np.empty(0))
        cross = ar.T @ whole @ ma
        for part in (ar, ma):
            cross = solve_triangular(np.linalg.cholesky(part.T @ whole @ part), cross, lower=True).T
    except np.linalg.LinAlgError:
        return 0.0
    return rows * max(1 - float(svdvals(cross)[0]) ** 2, 0)
