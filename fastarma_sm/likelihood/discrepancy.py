"""The Kullback-Leibler discrepancy between a model and an AR(r) that approximates it.

With G and H the covariance matrices of n observations under the model and the AR(r), it is

    (tr(G H^-1) - n + log det H - log det G) / 2,

which is equation 13 of McLeod and Zhang (2008). No matrix of n rows is formed.
"""

import math

import numpy as np
from scipy.linalg import toeplitz

from .._kernel import core
from ..arrays import Floats
from .process import NotStationaryError
from .specification import Specification

# A discrepancy above this moves a log-likelihood by more than a model comparison can ignore.
LARGE_DISCREPANCY = 0.5


def arma_log_variances(spec: Specification, coefs: Floats, nobs: int) -> Floats:
    """Return the logs of the prediction variances over sigma2, given 0, 1, ... observations.

    The result has fewer than ``nobs`` entries if the rest are negligible.
    """
    count = 256
    while True:
        whitened = core.whiten(spec.arma(), coefs, np.zeros(min(count, nobs)), False)
        if whitened is None:
            raise NotStationaryError
        logs = np.log(whitened[1])
        # The logs fall monotonically to zero, so the last one bounds all that are left out.
        if count >= nobs or logs[-1] * nobs < 1e-9 or logs[-1] < 1e-14:
            return logs
        count *= 8


def best_predictor_discrepancies(log_variances: Floats, nobs: int) -> Floats:
    """Return the discrepancy of the best AR(r) predictor, for r = 0, 1, ...

    ``log_variances`` are the model's log v_t, from `arma_log_variances`. The predictor matches the
    model's autocovariances to lag r, so the trace term is n, which leaves half the sum over t > r
    of log v_r - log v_t.
    """
    later = np.cumsum(log_variances[::-1])[::-1]
    return np.maximum(0.5 * ((nobs - np.arange(len(later))) * log_variances - later), 0)


def autoregression_discrepancy(gamma: Floats, logdet: float, poly: Floats, nobs: int) -> float:
    """Return the discrepancy of any AR polynomial ``poly``, or infinity if it is not stationary.

    ``gamma`` holds the model's autocovariances to lag r at least, and ``logdet`` is log det G. The
    autoregression has innovations of unit variance.
    """
    order = len(poly) - 1
    start = min(order, nobs)
    model = core.Arma((tuple(range(1, order + 1)), (), (), ()), 0)
    ar_gamma = model.autocovariances(-poly[1:], start)
    if ar_gamma is None:
        return math.inf
    ar_cov = toeplitz(ar_gamma)
    trace = np.trace(np.linalg.solve(ar_cov, toeplitz(gamma[:start])))
    trace += (nobs - start) * (poly @ toeplitz(gamma[: order + 1]) @ poly)
    return float(0.5 * (trace - nobs + np.linalg.slogdet(ar_cov)[1] - logdet))
