"""How good an AR(r) is, and how good the sample mean: McLeod and Zhang's equations 13 and 15."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from ..arrays import Floats
from ..data.arguments import one_of, whole_number
from ..data.values import as_floats
from ..estimators.long_memory import fractional_discrepancies
from ..likelihood.champernowne import MAX_AR_ORDER
from ..likelihood.discrepancy import (
    arma_log_variances,
    autoregression_discrepancy,
    best_predictor_discrepancies,
)
from ..likelihood.long_memory.process import (
    autocovariances,
    fractional_weights,
    gram,
)
from ..likelihood.process import Process
from ..likelihood.specification import specify

MAX_NOBS = 100_000_000


def _read_model(ar: ArrayLike, ma: ArrayLike) -> Process:
    ar, ma = as_floats(ar, "ar").reshape(-1), as_floats(ma, "ma").reshape(-1)
    process = Process(specify((len(ar), 0, len(ma)), None, "n"), np.concatenate([ar, ma, [1]]))
    model = process.spec.arma()
    if not model.roots_within(process.coefs, 1)[0]:
        raise ValueError("`ar` must be finite and stationary. Give it without the leading 1.")
    if not model.roots_within(process.coefs, 1 + 1e-5)[1]:
        raise ValueError("`ma` must be finite and invertible. Give it without the leading 1.")
    return process


def _autocovariances(process: Process, count: int) -> Floats:
    gamma = process.spec.arma().autocovariances(process.coefs, count)
    if gamma is None:
        raise ValueError("`ar` has roots too near the unit circle for its variance to be computed.")
    return gamma


def kl_discrepancy(
    ar: ArrayLike = (),
    ma: ArrayLike = (),
    *,
    ar_order: int,
    nobs: int,
    d: float = 0,
    approximant: str = "mmse",
) -> float:
    """The Kullback-Leibler discrepancy between a model and its AR(r) approximation.

    It is the log-likelihood that the approximation loses, on average, over ``nobs`` observations.

    Parameters
    ----------
    ar, ma : array_like
        Coefficients in statsmodels' signs, without the leading 1.
    ar_order : int
        r.
    nobs : int
    d : float
        A fractional difference, between -0.5 and 0.5.
    approximant : {"mmse", "truncated"}
        The best linear predictor with its own error variance, or the model's inverted form cut
        off at lag r with the model's variance. The discrepancy is infinite if that is not
        stationary.

    Examples
    --------
    >>> round(kl_discrepancy(ma=[-0.95], ar_order=30, nobs=200), 3)
    0.338
    """
    process = _read_model(ar, ma)
    order = whole_number(ar_order, "ar_order", 1, MAX_AR_ORDER if approximant != "mmse" else np.inf)
    nobs = whole_number(nobs, "nobs", 1, MAX_NOBS)
    if not isinstance(d, Real) or not abs(d) < 0.5:
        raise ValueError(f"`d` must lie between -0.5 and 0.5; got {d!r}.")
    a, b = process.ar, process.ma
    if one_of(approximant, "approximant", ("mmse", "truncated")) == "mmse":
        if d:
            by_order = fractional_discrepancies(d, a, b, nobs)
        else:
            logs = arma_log_variances(process.spec, process.coefs, nobs)
            by_order = best_predictor_discrepancies(logs, nobs)
        return float(by_order[order]) if order < len(by_order) else 0.0
    if d:
        gamma = autocovariances(d, a, b, order + 1)
        logdet = gram(d, a, b, np.empty((0, nobs)))[1]
    else:
        gamma = _autocovariances(process, order + 1)
        logdet = float(arma_log_variances(process.spec, process.coefs, nobs).sum())
    inverted = lfilter(a, b, fractional_weights(d, order + 1))
    return max(autoregression_discrepancy(gamma, logdet, inverted, nobs), 0.0)


def mean_efficiency(ar: ArrayLike = (), ma: ArrayLike = (), *, nobs: int) -> float:
    """The variance of the best linear unbiased estimate of the mean over the sample mean's.

    Parameters
    ----------
    ar, ma : array_like
        Coefficients in statsmodels' signs, without the leading 1.
    nobs : int

    Examples
    --------
    >>> round(mean_efficiency(ar=[-0.9], ma=[-0.5], nobs=50), 2)
    0.39
    """
    process, n = _read_model(ar, ma), whole_number(nobs, "nobs", 1, MAX_NOBS)
    gamma = _autocovariances(process, n)
    variance_of_sum = 2 * np.sum(gamma * np.arange(n, 0, -1)) - n * gamma[0]
    return float(n**2 / (variance_of_sum * process.filter(np.ones(n), None).sum_of_squares))
