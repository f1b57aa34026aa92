"""Checks of whether an ARFIMA model's likelihood and predictions survive rounding."""

import math

import numpy as np
from scipy.signal import lfilter

from ...arrays import Floats
from ..process import NotStationaryError, Process
from .process import FractionalProcess, autocovariances, gram

# An amplification of rounding errors below this leaves some ten digits, and needs no check.
HARMLESS_AMPLIFICATION = 1e6
# Two computations of one log-likelihood must agree within this, which was set by judgement.
LLF_AGREEMENT = 1e-3
# Rounding may take a prediction's variance below the innovations' by this share, set by judgement.
VARIANCE_SLACK = 1e-6
# The steps by which the process is lengthened to imitate a forecast, set by judgement.
TRIAL_HORIZON = 24
# The bound on inverse roots is just over 1, since an MA root may lie on the unit circle.
ADMISSIBLE_RADIUS = 1 + 1e-9


def amplification(d: float, a: Floats, b: Floats, n: int) -> float:
    """Return roughly the factor by which cancellation amplifies rounding in the exact likelihood.

    That is the variance of the model without its MA part, times the gain of dividing n values by
    b(B). It is infinite if the model is not stationary.
    """
    try:
        variance = autocovariances(d, a, np.ones(1), 1)[0]
    except NotStationaryError:
        return math.inf
    response = lfilter([1.0], b, np.eye(1, n if len(b) > 1 else 1)[0])
    return float(variance * (response @ response)) if variance > 0 else math.inf


def is_computable(
    d: float, short: Process, y: Floats, exog: Floats | None, llf: float | None
) -> bool:
    """Return whether the likelihood and the predictions of ``y`` are accurate at these parameters.

    ``short`` has those other than d, and ``llf`` is the exact log-likelihood if that is known.
    The Woodbury identity and the one-step errors must agree on it. The errors are also taken from
    a longer process, as forecasts are, since its autocovariances are rounded differently.
    """
    a, b, n = short.ar, short.ma, len(y)
    if amplification(d, a, b, n) < HARMLESS_AMPLIFICATION:
        return True
    if not all(short.spec.arma().roots_within(short.coefs, ADMISSIBLE_RADIUS)):
        return False
    z = (y - short.regression(exog, 0, n)) / math.sqrt(short.sigma2)
    squares, logdet = gram(d, a, b, z[None])
    deviances = [logdet + squares[0, 0]]
    if llf is not None:
        deviances.append(-2 * llf - n * math.log(2 * math.pi * short.sigma2))
    for steps in 0, TRIAL_HORIZON:
        errors, variance = FractionalProcess(d, a, b, n + steps).innovations(np.pad(z, (0, steps)))
        if not (variance > 1 - VARIANCE_SLACK).all():
            return False
        deviances.append(np.sum((np.log(variance) + errors**2 / variance)[:n]))
    return bool(np.ptp(deviances) < 2 * LLF_AGREEMENT)
