"""Durbin's estimator of an MA(q), from a long autoregression."""

import math

import numpy as np
from statsmodels.tsa.arima.estimators.yule_walker import yule_walker

from ...data.arguments import whole_number
from ..problem import FitDetails, Problem, Solution
from .classical import direct_sample, require, with_exact_likelihood


def durbin(problem: Problem, *, ar_order: int | str = "auto") -> Solution:
    """Return Durbin's estimates of a pure moving average.

    A long autoregression, of order ``ar_order``, is fitted first. The coefficients pi_k of its
    polynomial follow b(B) pi_k = 0, so the Yule-Walker equations, with those coefficients as the
    series, give b.
    """
    require(not problem.spec.lags[0], "durbin", "estimates pure moving averages, with p = 0")
    sample = direct_sample(problem, "durbin")
    if sample.is_deterministic:
        return problem.deterministic_solution(sample, "durbin")
    q, n = len(problem.spec.lags[1]), sample.nobs
    if ar_order == "auto":
        # The bias falls geometrically in the order and the noise grows as order / n.
        order = max(q, min(max(round(1.5 * math.sqrt(n)), 3 * q), n // 3, 200))
    else:
        order = whole_number(ar_order, "ar_order", max(q, 1), min(n - 1, 2000))
    coefs = np.empty(0)
    if q:
        long_ar = yule_walker(sample.residual(), ar_order=order, demean=False)[0].ar_params
        coefs = -yule_walker(np.append(1, -long_ar), ar_order=q, demean=False)[0].ar_params
    return with_exact_likelihood(problem, sample, coefs, None, FitDetails("durbin", ""))
