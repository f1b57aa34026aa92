"""Measures of what is lost by an AR(r) approximation, and by using the sample mean.

They are equations 13 and 15 of McLeod and Zhang, "Faster ARMA maximum likelihood estimation" (in
the preprint of 2007). With G the covariance matrix of n observations, and A that of the
approximation::

    discrepancy = (trace(G A^-1) - log(det G / det A) - n) / 2
    efficiency = n^2 / ((1' G 1) (1' G^-1 1))
"""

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

# The longest series that may be asked about. It is a guard on memory, set by judgement.
MAX_NOBS = 100_000_000


def _read_model(ar: ArrayLike, ma: ArrayLike) -> Process:
    """Return the ARMA process with these coefficients and unit innovation variance.

    ValueError is raised unless it is stationary and invertible. An MA root may lie on the unit
    circle.
    """
    ar, ma = as_floats(ar, "ar").reshape(-1), as_floats(ma, "ma").reshape(-1)
    process = Process(specify((len(ar), 0, len(ma)), None, "n"), np.concatenate([ar, ma, [1]]))
    model = process.spec.arma()
    if not model.roots_within(process.coefs, 1)[0]:
        raise ValueError("`ar` must be finite and stationary. Give it without the leading 1.")
    if not model.roots_within(process.coefs, 1 + 1e-5)[1]:
        raise ValueError("`ma` must be finite and invertible. Give it without the leading 1.")
    return process


def _autocovariances(process: Process, count: int) -> Floats:
    """Return the first ``count`` autocovariances, or raise ValueError too near a unit root."""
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
    """Return the Kullback-Leibler discrepancy between a model and its AR(r) approximation.

    It is the log-likelihood that the approximation loses, on average, over ``nobs`` observations.
    Use it to judge whether an integer ``ar_order`` is large enough for a model.

    Parameters
    ----------
    ar, ma : array_like
        The AR and MA coefficients in statsmodels' signs, without the leading 1.
    ar_order : int
        The order r of the approximating autoregression.
    nobs : int
        The length of the series.
    d : float
        A fractional difference, between -0.5 and 0.5.
    approximant : {"mmse", "truncated"}
        "mmse" is the best linear predictor from r lags, with its own error variance. "truncated" is
        the model's infinite autoregression cut off at lag r, with the model's innovation variance.

    Returns
    -------
    float
        The discrepancy, which is never negative. It is infinite if the truncated autoregression is
        not stationary.

    Raises
    ------
    ValueError
        If the model is not stationary and invertible, or an argument is out of its range.

    References
    ----------
    McLeod, A. I. and Zhang, Y. (2008). Faster ARMA maximum likelihood estimation.
    *Computational Statistics & Data Analysis* 52(4), 2166-2176.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> round(fa.kl_discrepancy(ma=[-0.95], ar_order=30, nobs=200), 3)
    0.338
    >>> round(fa.kl_discrepancy(ma=[-0.95], ar_order=100, nobs=200), 3)
    0.0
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
    """Return the efficiency of the sample mean as an estimate of the mean of an ARMA process.

    The efficiency is the variance of the best linear unbiased estimate, divided by that of the
    sample mean. Use it to judge what ``mean="sample"`` would lose.

    Parameters
    ----------
    ar, ma : array_like
        The AR and MA coefficients in statsmodels' signs, without the leading 1.
    nobs : int
        The length of the series.

    Returns
    -------
    float
        The exact efficiency at that length, between 0 and 1.

    Raises
    ------
    ValueError
        If the model is not stationary and invertible, or ``nobs`` is not a positive whole number.

    References
    ----------
    McLeod, A. I. and Zhang, Y. (2008). Faster ARMA maximum likelihood estimation.
    *Computational Statistics & Data Analysis* 52(4), 2166-2176.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> round(fa.mean_efficiency(ar=[-0.9], ma=[-0.5], nobs=50), 2)
    0.39
    """
    process, n = _read_model(ar, ma), whole_number(nobs, "nobs", 1, MAX_NOBS)
    gamma = _autocovariances(process, n)
    variance_of_sum = 2 * np.sum(gamma * np.arange(n, 0, -1)) - n * gamma[0]
    return float(n**2 / (variance_of_sum * process.filter(np.ones(n), None).sum_of_squares))
