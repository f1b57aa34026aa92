"""The distribution of a forecast's errors at each step, under a model of the innovations.

The error h steps ahead is the sum of psi[j] e[h - j], where psi is the ARIMA model's response to a
shock. Its variance follows from the innovations' expected variances. Its shape comes from *runs* of
past innovations. Sent through the model, the run from each past origin gives the errors that a
forecast from there has had, and each is divided by the standard deviation that was predicted for
it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve

from ...arrays import Floats, Integers
from ...likelihood.outliers.effects import pattern
from ...likelihood.process import Process
from .model import ErrorModel, Volatility
from .seasons import scale_factors
from .shape import Shape, blended, own_quantiles
from .tuning import TUNING

# So many first terms of a convolution are summed directly, since the rounding of a Fourier
# transform is relative to the largest term, which may be far larger than they are.
DIRECT_TERMS = 1000


class ErrorsAhead(NamedTuple):
    """The errors of a forecast, with a value for each step.

    Their variance is ``ratio`` times that of the ARIMA model alone, plus ``of_outliers``. Divided
    by its root, they have the distribution ``shape``.
    """

    ratio: Floats
    of_outliers: Floats
    shape: Shape

    def variance(self, plain: Floats) -> Floats:
        """Return the variances, given the ``plain`` ones of the ARIMA model alone."""
        return self.ratio * plain + self.of_outliers


def _convolved(a: Floats, b: Floats) -> Floats:
    """Return the first terms of the convolution of two sequences, as many as each has."""
    first = np.convolve(a[:DIRECT_TERMS], b[:DIRECT_TERMS])[: min(len(a), DIRECT_TERMS)]
    if len(a) <= DIRECT_TERMS:
        return first
    return np.append(first, np.maximum(fftconvolve(a, b)[DIRECT_TERMS : len(a)], 0))


def _responses(weights: Floats) -> Floats:
    """Return the matrix that turns a row of shocks into their sums under these ``weights``."""
    return np.triu(toeplitz(weights))


def outlier_variance(model: ErrorModel, steps: int) -> Floats:
    """Return the variance that future outliers add at each step, in the error model's units."""
    total = np.zeros(steps)
    for each in model.shocks:
        total += each.rate * np.cumsum(pattern(each.decay, 0, steps) ** 2)
    return total


class Projection:
    """The errors of a process' forecasts under one model, for any number of origins."""

    def __init__(self, model: ErrorModel, process: Process) -> None:
        self._error_model, self._process = model, process
        self._psi = np.zeros(0)
        self._tables: dict[tuple[int, int], Floats] = {}
        self._season = model.seasons[0] if model.seasons and TUNING.keeps_phase else None
        # The shape repeats with this period beyond the longest run, which is a multiple of it.
        period = self._season.period if self._season else 1
        self._cycle = int(period) if period % 1 == 0 and period <= 2 * TUNING.longest_run else 1
        self._longest = self._cycle * math.ceil(TUNING.longest_run / self._cycle)

    def _response(self, steps: int) -> Floats:
        """Return psi at the lags below ``steps``."""
        if len(self._psi) < steps:
            self._psi = self._process.response(steps)
        return self._psi[:steps]

    def ahead(self, state: Volatility, steps: int) -> ErrorsAhead:
        """Return the errors of the next ``steps`` after a ``state`` of the model."""
        model, total, shown = self._error_model, state.unseen + steps, slice(state.unseen, None)
        ratio = np.full(total, model.unit**2 / self._process.sigma2)
        if model.has_changing_scale:
            constant, decay = model.garch.expected(total)
            factors = scale_factors(model.seasons, state.row + np.arange(total))
            squares = self._response(total) ** 2
            variances = _convolved((constant + decay * state.level) * factors**2, squares)
            if model.cycle:
                variances = model.cycle.blend(
                    variances, _convolved(factors**2, squares), state.excess
                )
            ratio *= variances / np.cumsum(squares)
        of_outliers = model.unit**2 * outlier_variance(model, total)
        return ErrorsAhead(
            ratio[shown], of_outliers[shown], self._shape(state, total).of_steps(shown)
        )

    def _shape(self, state: Volatility, steps: int) -> Shape:
        """Return the shape of the errors at so many steps after the last observation."""
        if (
            self._error_model.is_ordinary
            or len(self._error_model.standardised) < TUNING.fewest_runs
        ):
            return self._error_model.reference_shape(steps)
        phase = int(self._season.phases(np.array(state.row))) if self._season else 0
        if (key := (phase, min(steps, self._longest))) not in self._tables:
            self._tables[key] = self._quantiles(*key)
        rows, repeated = np.arange(steps), self._longest - self._cycle
        return Shape(self._tables[key], np.minimum(rows, repeated + rows % self._cycle))

    def _origins(self, phase: int) -> Integers:
        """Return the positions in the history at which the runs for this ``phase`` begin."""
        length = len(self._error_model.history)
        origins = np.arange(length)
        if self._season:
            origins = origins[self._season.phases(origins - length) == phase]
        return origins[-TUNING.most_runs :]

    def _standardised_runs(self, origins: Integers, steps: int) -> Floats:
        """Return the past forecasts' standardised errors by origin and step, or NaN if unknown."""
        model, (errors, factors, levels) = self._error_model, self._error_model.past
        rows = np.minimum(origins[:, None] + np.arange(steps), len(errors))
        runs = np.append(errors, np.nan)[rows]
        is_seen, responses = ~np.isnan(runs), _responses(self._response(steps))
        constant, decay = model.garch.expected(steps)
        by_season = is_seen * np.append(factors, 0)[rows] ** 2
        variances = ((constant + decay * levels[origins, None]) * by_season) @ responses**2
        if model.cycle:
            excesses = model.past_excesses[origins, None]
            variances = model.cycle.blend(variances, by_season @ responses**2, excesses)
        totals = np.where(is_seen, runs, 0) @ responses
        for each in model.shocks:
            sizes = np.bincount(each.rows + len(errors), each.sizes, len(errors) + 1)
            totals += sizes[rows] @ _responses(pattern(each.decay, 0, steps))
        variances += outlier_variance(model, steps)
        return np.where(is_seen, totals / np.sqrt(np.maximum(variances, 1e-300)), np.nan)

    def _quantiles(self, phase: int, steps: int) -> Floats:
        """Return a row of quantiles for each step, for a forecast from this ``phase``."""
        model, origins, psi = self._error_model, self._origins(phase), self._response(steps)
        if len(origins) < TUNING.fewest_runs:
            return np.tile(model.reference, (steps, 1))
        own, counts = own_quantiles(self._standardised_runs(origins, steps).T, model.tails)
        # Errors from origins that are nearer than this have most of their innovations in common.
        overlap = np.cumsum(np.abs(psi)) ** 2 / np.cumsum(psi**2)
        independent = counts / np.maximum(overlap / np.diff(origins).min(), 1)
        table = blended(own, model.reference, independent * (counts >= TUNING.fewest_runs))
        if not (self._season or model.shocks):
            table[0] = model.one_step
        return table
