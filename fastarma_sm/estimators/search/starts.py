"""Starting values for the ARMA coefficients."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.optimize import minimize
from statsmodels.tsa.arima.estimators.burg import burg
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.samples.complete import Sample
from ...likelihood.specification import Specification
from ..problem import NeedsSeriesError, Problem
from .periodogram import Periodogram
from .tuning import TUNING

NAMED_STARTS = ("auto", "zeros", "burg", "hannan_rissanen")


def moment_start(spec: Specification, sample: Sample) -> Floats:
    """Return Hannan and Rissanen's estimate, computed from the sample's lagged products."""
    return core.moment_start(spec.arma(), sample.products, sample.nobs)


def named_start(name: str, spec: Specification, sample: Sample) -> Floats:
    """Return the start that is named "zeros", "burg" or "hannan_rissanen".

    The last two come from statsmodels, and leave the seasonal coefficients at zero.
    """
    start = np.zeros(spec.k_arma)
    ar, ma = spec.lags[:2]
    if name == "zeros" or not (ar if name == "burg" else ar or ma):
        return start
    if not sample.in_memory:
        raise NeedsSeriesError(f"start={name!r} needs the series itself. Use 'auto' or 'zeros'.")
    z = sample.residual() / math.sqrt(sample.mean_square)
    try:
        if name == "burg":
            fitted = burg(z, ar_order=ar[-1], demean=False)[0]
            start[: len(ar)] = fitted.ar_params[np.array(ar) - 1]
        else:
            p, _, q = spec.order
            fitted = hannan_rissanen(z, ar_order=p, ma_order=q, demean=False, unbiased=False)[0]
            start[: len(ar) + len(ma)] = fitted.params[:-1]
    except ValueError as error:
        raise ValueError(f"start={name!r} fails on this series ({error}). Use 'auto'.") from error
    return np.nan_to_num(start, posinf=0, neginf=0)


def most_stable_start(problem: Problem) -> Floats:
    """Return a start whose free coefficients draw each factor's inverse roots inside the circle.

    It serves where fixed coefficients leave only a narrow stationary or invertible region.
    """
    spec = problem.spec
    start = np.zeros(spec.k_arma) if problem.start is None else problem.start.copy()
    coefs = problem.with_fixed(start)
    frees = [part.astype(bool) for part in spec.factors(np.array(problem.free_coefs, float))]

    def radius(values: Floats, factor: int) -> float:
        """Set a factor's free coefficients, and return its largest inverse root or else 0.9."""
        spec.factors(coefs)[factor][frees[factor]] = values
        return max(0.9, *map(abs, spec.inverse_roots(coefs, factor)))

    for factor, (factor_coefs, free) in enumerate(zip(spec.factors(coefs), frees, strict=True)):
        if free.any() and radius(factor_coefs[free], factor) >= 1:
            simplex = np.vstack([np.zeros(free.sum()), -0.5 * np.eye(free.sum())])
            options = {"initial_simplex": simplex}
            radius(
                minimize(radius, simplex[0], (factor,), "Nelder-Mead", options=options).x, factor
            )
    return coefs


def with_radius(spec: Specification, coefs: Floats, factor: int, scale: float) -> Floats:
    """Return ``coefs`` with the inverse roots of one factor multiplied by ``scale``."""
    out = coefs.copy()
    first = sum(map(len, spec.lags[:factor]))
    for j, lag in enumerate(spec.lags[factor], first):
        if out[j]:  # A zero at a long lag puts no bound on the scale, whose power may overflow.
            out[j] *= scale**lag
    return out


def with_ma_radius(spec: Specification, coefs: Floats, scale: float) -> Floats:
    """Return ``coefs`` with the inverse roots of every MA factor multiplied by ``scale``."""
    for factor in spec.ma_factors:
        coefs = with_radius(spec, coefs, factor, scale)
    return coefs


def narrow_starts(
    spec: Specification,
    sample: Sample,
    paired: Callable[[int, Sequence[tuple[float, float, float]]], Floats],
    least_gain: float,
    loss: Callable[[Floats], float],
) -> Iterator[Floats]:
    """Yield starts that add nearly cancelling roots to a smaller model, at its spectrum's features.

    ``paired`` is the kernel's `MultiStart.paired`, which makes such starts. ``loss`` returns what a
    smaller model gives up in log-likelihood. A feature must promise to win back a share of that,
    and at least ``least_gain`` for each pair of roots.
    """
    lost = math.nan
    for degree in range(1, min(len(spec.lags[0]), len(spec.lags[1]), 2) + 1):
        smaller = paired(degree, [(0, 0, 0)])[0]
        before, lost = lost, loss(smaller)
        needed = max(degree * least_gain, TUNING.loss_share * lost if lost < math.inf else 0)
        if not abs(lost - before) < TUNING.same_fit * sample.nobs:
            # A feature that must gain so much shows in a part of the series.
            length = min(
                sample.nobs,
                max(TUNING.shortest_part, int(sample.nobs * TUNING.visible_gain / needed)),
            )
            errors = innovations(spec, sample, smaller, length)
            periodogram = Periodogram(sample.residual() if errors is None else errors)
        features = (
            periodogram.at_the_ends() if degree == 1 else periodogram.at_peaks(TUNING.feature_peaks)
        )
        threshold = needed * min(periodogram.n / sample.nobs, 1)
        pairs = [(math.cos(f.frequency), f.ar, f.ma) for f in features if f.gain > threshold]
        yield from paired(degree, pairs)


def innovations(spec: Specification, sample: Sample, coefs: Floats, length: int) -> Floats | None:
    """Return the standardised innovations of the first ``length`` least-squares residuals.

    The result is None if the model is not stationary.
    """
    residual = sample.residual()
    part = residual[:length] if length < sample.nobs else residual
    whitened = core.whiten(spec.arma(), coefs, part, False)
    if whitened is None:
        return None
    errors, variance = whitened[:2]
    unsettled = np.flatnonzero(variance != 1)
    errors[unsettled] /= np.sqrt(variance[unsettled])
    return errors
