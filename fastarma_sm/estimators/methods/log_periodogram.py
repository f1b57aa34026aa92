"""Nakano's estimator: least squares on the log of the smoothed periodogram.

The periodogram is averaged in bands of M frequencies, and the model's log spectrum is fitted to the
logs of the averages. Equations and sections are numbered as in J. Nakano (1982), "Parameter
estimation of an autoregressive moving average model".
"""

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
    """Return M, the odd number of frequencies in a band, from the option ``span``.

    By default M grows as n^0.4, within the theory's n^(2/3), and leaves at least ten bands.
    """
    if span == "auto":
        return max(int(min(nobs**0.4, nobs / 22)) - 1, 0) // 2 * 2 + 1
    span = whole_number(span, "span", 1)
    if span % 2 == 0:
        raise ValueError(f"`span` must be odd, so that each band has a centre; got {span}.")
    return span


class _LogSpectrum:
    """Nakano's criterion 2.9 for the series ``z``, with sigma2 concentrated out by equation 4.2.

    The sum includes the band around frequency zero, as section 4 allows. That is the form which
    reproduces the paper's table; without it, AR estimates have up to ten times the variance.

    ``centred`` says that a regression has been removed from ``z``. ``smoothed`` holds the bands'
    averages, and ``target`` their logs, corrected for bias.
    """

    def __init__(self, z: Floats, span: int, p: int, q: int, centred: bool) -> None:
        n, self.p, self.q = len(z), p, q
        bands, half = n // (2 * span), span // 2
        require(bands > p + q + 1, "log_periodogram", "needs more points, or a smaller `span`")
        # This is 2 pi times the usual periodogram, so that its level is sigma2.
        periodogram = np.abs(fft.rfft(z)) ** 2 / n
        smoothed = periodogram[span - half : span * bands - half].reshape(-1, span).mean(axis=1)
        # Removing a mean leaves no power at frequency zero itself.
        lowest = np.append(periodogram[int(centred) : half + 1], periodogram[1 : half + 1])
        self.smoothed = np.append(lowest.mean(), smoothed) if len(lowest) else smoothed
        require(self.smoothed.min() > 0, "log_periodogram", "needs power at every frequency")
        self.frequencies = 2 * np.pi * span * np.arange(bands - len(self.smoothed), bands) / n
        self.target = np.log(self.smoothed) - digamma(span) + math.log(span)
        self.waves = np.exp(1j * np.outer(np.arange(1, max(p, q) + 1), self.frequencies))

    def inverse_autocovariances(self) -> Floats:
        """Return a multiple of the reciprocal spectrum's autocovariances, to lag p + q."""
        lags = np.arange(self.p + self.q + 1)
        weights = np.where(self.frequencies, 1, 0.5)
        return np.cos(np.outer(lags, self.frequencies)) @ (weights / self.smoothed)

    def _transfer(self, coefs: Floats) -> tuple[np.ndarray, np.ndarray]:
        """Return the values of the AR and of the MA polynomial at each band's frequency."""
        ar, ma = coefs[: self.p], coefs[self.p :]
        return 1 - ar @ self.waves[: self.p], 1 + ma @ self.waves[: self.q]

    def log_variances(self, coefs: Floats) -> Floats:
        """Return each band's estimate of log sigma2 at these coefficients.

        Their variance is the criterion, and their mean is the estimate of log sigma2.
        """
        ar, ma = self._transfer(coefs)
        return self.target - 2 * np.log(np.maximum(np.abs(ma), 1e-150) / np.abs(ar))

    def newton_step(self, coefs: Floats) -> Floats:
        """Return the Newton step of equation 4.1 from ``coefs``.

        Its second derivatives leave out the terms whose expectation is zero.
        """
        ar, ma = self._transfer(coefs)
        slopes = 2 * np.vstack([self.waves[: self.p] / ar, self.waves[: self.q] / ma]).real
        slopes -= slopes.mean(axis=1, keepdims=True)
        return np.linalg.lstsq(slopes.T, self.log_variances(coefs), rcond=1e-8)[0]

    def reflected(self, coefs: Floats) -> Floats:
        """Return the stationary and invertible coefficients whose spectrum has the same shape."""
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
    """Return Nakano's estimates, by Newton steps that are halved until the criterion falls.

    ``span`` is the number of frequencies in a band.
    """
    maxiter = whole_number(maxiter, "maxiter")
    sample = direct_sample(problem, "log_periodogram", takes_start=True)
    if sample.is_deterministic:
        return problem.deterministic_solution(sample, "log_periodogram")
    p, q, n = len(problem.spec.lags[0]), len(problem.spec.lags[1]), sample.nobs
    centred = problem.spec.k_regression > 0
    spectrum = _LogSpectrum(sample.residual(), read_span(span, n), p, q, centred)
    coefs = problem.start
    # The start follows equations 4.8 and 4.9: the inverse process swaps the AR and MA parts.
    if coefs is None:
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
    """Return the large-sample covariance of Nakano's estimates of the ARMA coefficients and sigma2.

    It is the efficient covariance times M psi'(M), with psi' the trigamma function. That factor is
    the cost of taking logs of averages of only M terms.
    """
    span = read_span(span, nobs)
    out = np.zeros((len(process.coefs) + 1,) * 2)
    out[:-1, :-1] = invert(arma_information(process.spec, process.coefs))[0]
    out[-1, -1] = 2 * process.sigma2**2
    return out * span * polygamma(1, span) / nobs
