"""Nakano's least squares on the log of the smoothed periodogram."""

import math

import numpy as np
from scipy import fft
from scipy.special import digamma, polygamma

from ..._kernel import core
from ...arrays import Floats
from ...data.arguments import whole_number
from ...likelihood.information.asymptotic import arma_information, invert
from ...likelihood.process import Process
from ..problem import FitDetails, Problem, Solution
from ..search.boundary import convergence_notes, root_notes
from .classical import direct_sample, require, with_exact_likelihood
from .moments import extended_yule_walker


def read_span(span: int | str, nobs: int) -> int:
    """By default M grows as n^0.4, within the theory's n^(2/3), and leaves at least ten bands."""
    if span == "auto":
        return max(int(min(nobs**0.4, nobs / 22)) - 1, 0) // 2 * 2 + 1
    span = whole_number(span, "span", 1)
    if span % 2 == 0:
        raise ValueError(f"`span` must be odd, so that each band has a centre; got {span}.")
    return span


class _LogSpectrum:
    """The criterion 2.9, with sigma2 concentrated out by equation 4.2.

    The sum includes the band around frequency zero, as section 4 allows. That is the form which
    reproduces the paper's table; without it, AR estimates have up to ten times the variance.
    """

    def __init__(self, z: Floats, span: int, p: int, q: int, centred: bool) -> None:
        n, self.p, self.q = len(z), p, q
        bands, half = n // (2 * span), span // 2
        require(bands > p + q + 1, "log_periodogram", "needs more points, or a smaller `span`")
        periodogram = np.abs(fft.rfft(z)) ** 2 / n  # 2 pi I, so that its level is sigma2
        smoothed = periodogram[span - half : span * bands - half].reshape(-1, span).mean(axis=1)
        # Removing a mean leaves no power at frequency zero itself.
        lowest = np.append(periodogram[int(centred) : half + 1], periodogram[1 : half + 1])
        self.smoothed = np.append(lowest.mean(), smoothed) if len(lowest) else smoothed
        require(self.smoothed.min() > 0, "log_periodogram", "needs power at every frequency")
        self.frequencies = 2 * np.pi * span * np.arange(bands - len(self.smoothed), bands) / n
        self.target = np.log(self.smoothed) - digamma(span) + math.log(span)
        self.waves = np.exp(1j * np.outer(np.arange(1, max(p, q) + 1), self.frequencies))

    def inverse_autocovariances(self) -> Floats:
        lags = np.arange(self.p + self.q + 1)
        weights = np.where(self.frequencies, 1, 0.5)
        return np.cos(np.outer(lags, self.frequencies)) @ (weights / self.smoothed)

    def _transfer(self, coefs: Floats) -> tuple[np.ndarray, np.ndarray]:
        ar, ma = coefs[: self.p], coefs[self.p :]
        return 1 - ar @ self.waves[: self.p], 1 + ma @ self.waves[: self.q]

    def log_variances(self, coefs: Floats) -> Floats:
        ar, ma = self._transfer(coefs)
        return self.target - 2 * np.log(np.maximum(np.abs(ma), 1e-150) / np.abs(ar))

    def newton_step(self, coefs: Floats) -> Floats:
        """Equation 4.1: second derivatives without the terms whose expectation is zero."""
        ar, ma = self._transfer(coefs)
        slopes = 2 * np.vstack([self.waves[: self.p] / ar, self.waves[: self.q] / ma]).real
        slopes -= slopes.mean(axis=1, keepdims=True)
        return np.linalg.lstsq(slopes.T, self.log_variances(coefs), rcond=1e-8)[0]

    def reflected(self, coefs: Floats) -> Floats:
        """The stationary and invertible model with a spectrum of the same shape."""
        parts = []
        for sign, part in ((-1, coefs[: self.p]), (1, coefs[self.p :])):
            roots = np.roots(np.append(1, sign * part))
            radii = np.abs(roots)
            if radii.max(initial=0) > 1 - 1e-6:
                radii = np.maximum(radii, 1e-300)
                roots *= np.minimum(np.minimum(radii, 1 / radii), 1 - 1e-6) / radii
                part = sign * np.poly(roots).real[1:]
            parts.append(part)
        return np.concatenate(parts)


def log_periodogram(problem: Problem, *, span: int | str = "auto", maxiter: int = 200) -> Solution:
    maxiter = whole_number(maxiter, "maxiter")
    sample = direct_sample(problem, "log_periodogram", takes_start=True)
    if sample.is_deterministic:
        return problem.deterministic_solution(sample, "log_periodogram")
    p, q, n = len(problem.spec.lags[0]), len(problem.spec.lags[1]), sample.nobs
    centred = problem.spec.k_regression > 0
    spectrum = _LogSpectrum(sample.residual(), read_span(span, n), p, q, centred)
    coefs = problem.start
    if coefs is None:  # equations 4.8 and 4.9: the inverse process swaps AR and MA
        ar = extended_yule_walker(sample.products(p + q), p, q)
        coefs = np.append(ar, -extended_yule_walker(spectrum.inverse_autocovariances(), q, p))
    coefs = spectrum.reflected(coefs)
    loss, iterations = spectrum.log_variances(coefs).var(), 0
    converged = not len(coefs)
    while not converged and iterations < maxiter:
        iterations += 1
        step, converged = spectrum.newton_step(coefs), True
        for length in 0.5 ** np.arange(20):
            trial = spectrum.reflected(coefs + length * step)
            lower = spectrum.log_variances(trial).var()
            if lower < loss:
                converged = bool(loss - lower < 1e-7 * loss / len(spectrum.target))
                coefs, loss = trial, lower
                break
    notes = convergence_notes(core.CONVERGED if converged else core.ITERATION_LIMIT, maxiter)
    notes += root_notes(problem.spec, coefs, n)
    details = FitDetails("log_periodogram", "", None, converged, iterations, starts=1)
    sigma2 = math.exp(spectrum.log_variances(coefs).mean())
    return with_exact_likelihood(problem, sample, coefs, sigma2, details, notes=notes)


def log_periodogram_covariance(process: Process, nobs: int, span: int | str) -> Floats:
    """The efficient covariance times M psi'(M), the price of logs of averages of only M terms."""
    span = read_span(span, nobs)
    out = np.zeros((len(process.coefs) + 1,) * 2)
    out[:-1, :-1] = invert(arma_information(process.spec, process.coefs))[0]
    out[-1, -1] = 2 * process.sigma2**2
    return out * span * polygamma(1, span) / nobs
