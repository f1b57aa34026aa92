"""The exact finite-sample estimates of a series' components, and their error variances.

They are those of McElroy (2008), "Matrix formulas for nonstationary ARIMA signal extraction",
Econometric Theory 24, 988-1009. Here they come from a Kalman filter and smoother that take a
*block* of rows in each step, so the time is linear in the length and is spent in matrix products.
The values from which differencing starts are unknown, and are estimated by generalised least
squares, as in de Jong's (1991) augmented filter. All variances are in units of the series'
innovation variance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.signal import lfilter

from ...arrays import Flags, Floats
from .canonical import SEASONAL, TREND, Component, Decomposition

# A block has at most so many rows. Longer ones cost more for each row and lose digits, since the
# trend's variance grows as a power of the length. Shorter ones spend their time in Python.
BLOCK_ROWS = 40
# Values below this are set to zero, which keeps the recursions from the slow subnormal numbers.
TINY = 1e-140
# The start values are not identified if their scaled design has a singular value below this.
UNIDENTIFIED = 1e-11
# If the state's variance passes this in a gap, the error variances near the gap's end are off by
# about 1% or more. That was measured by comparing airline models' series with their reversals.
IMPRECISE = 1e6
# A direction of the first state with a variance above this is estimated as a start value. That
# changes only the rounding error.
VAGUE = 100


class Estimates(NamedTuple):
    """An array with an entry for each row, for the trend, the season and all but the season."""

    trend: Floats
    seasonal: Floats
    adjusted: Floats


class _Step(NamedTuple):
    """The filter's record of one block.

    ``mean`` and ``cov`` describe the state before it. The first column of ``mean`` comes from the
    data, and each further one from a unit of one start value. ``whitener`` turns prediction errors
    into independent ``innovations``, which are zero at gaps, and the ``gain`` takes those to the
    next state.
    """

    mean: Floats
    cov: Floats
    whitener: Floats
    innovations: Floats
    gain: Floats


def _responses(ma: Floats, ar: Floats, size: int, rows: int) -> tuple[Floats, Floats]:
    """Return the output and the final state of the filter ma / ar over so many ``rows``.

    Each has a column for a unit in each of the ``size`` entries of the first state, and then one
    for a unit shock in each row.
    """
    padded = np.zeros((2, size + 1))
    padded[0, : len(ma)], padded[1, : len(ar)] = ma, ar
    return lfilter(*padded, np.eye(rows, size + rows, size), axis=0, zi=np.eye(size, size + rows))


def _stationary_cov(component: Component) -> Floats:
    """Return the covariance of the state of the differenced component, by the doubling method."""
    size = max(len(component.ar), len(component.ma), 2) - 1
    final = _responses(component.variance**0.5 * component.ma, component.ar, size, size)[1]
    transition, cov = final[:, :size], final[:, size:] @ final[:, size:].T
    for _ in range(64):
        if np.abs(transition).max() < 1e-9:
            break
        cov, transition = cov + transition @ cov @ transition.T, transition @ transition
    return cov


class _BlockModel:
    """The state-space form of a decomposition, over blocks of so many ``rows``.

    With x the state before a block, the block's values are ``design`` x + u, and the next state is
    ``transition`` x + w. The covariances of the new terms are ``noise`` for u, ``cross`` for w with
    u, and ``state_noise`` for w. The three arrays that concern u have an entry for each of the
    signals of `Estimates`, and last one for the series. The first state is ``unknown`` times the
    start values, plus a term with the covariance ``first_cov``. Each row of ``prior`` picks out a
    start value that has a standard normal distribution, and nothing is known of the others.
    """

    def __init__(self, decomposition: Decomposition, rows: int) -> None:
        parts = decomposition.components
        sizes = [max(len(c.ar) + len(c.differencing) - 1, len(c.ma)) - 1 for c in parts.values()]
        total, starts = sum(sizes), sum(len(c.differencing) - 1 for c in parts.values())
        self.design, self.cross = np.zeros((4, rows, total)), np.zeros((4, total, rows))
        self.noise, self.unknown = np.zeros((4, rows, rows)), np.zeros((total, starts))
        self.transition, self.state_noise, self.first_cov = np.zeros((3, total, total))
        self.noise[2:] = decomposition.irregular * np.eye(rows)
        first, column = 0, 0
        for (name, part), size in zip(parts.items(), sizes, strict=True):
            own = slice(first, first + size)
            ar = np.convolve(part.ar, part.differencing)
            output, final = _responses(part.variance**0.5 * part.ma, ar, size, rows)
            weights, pushes = output[:, size:], final[:, size:]
            signals = {TREND: [0, 2, 3], SEASONAL: [1, 3]}.get(name, [2, 3])
            self.design[signals, :, own], self.cross[signals, own] = (
                output[:, :size],
                pushes @ weights.T,
            )
            self.noise[signals] += weights @ weights.T
            self.transition[own, own], self.state_noise[own, own] = (
                final[:, :size],
                pushes @ pushes.T,
            )
            cov = _stationary_cov(part)
            self.first_cov[first : first + len(cov), first : first + len(cov)] = cov
            # A state x goes on as x(B) / (ar(B) differencing(B)), so these are the paths that the
            # differencing removes.
            for lag in range(first, first + len(part.differencing) - 1):
                self.unknown[lag : lag + len(part.ar), column], column = part.ar, column + 1
            first += size
        # An AR root near the unit circle gives some directions a vast variance, which would cost
        # the filter its digits. They become start values too, with standard normal priors.
        self.prior = np.zeros((0, starts))
        if self.first_cov.max(initial=0) > VAGUE:
            variances, directions = np.linalg.eigh(self.first_cov)
            roots, is_vague = directions * np.sqrt(np.maximum(variances, 0)), variances > VAGUE
            self.first_cov = roots[:, ~is_vague] @ roots[:, ~is_vague].T
            self.unknown = np.column_stack([self.unknown, roots[:, is_vague]])
            self.prior = np.eye(self.unknown.shape[1])[starts:]

    def filtered(self, blocks: Floats) -> list[_Step]:
        """Return the filter's record of each row of ``blocks``, in which NaN marks a gap."""
        design, noise, cross = self.design[-1], self.noise[-1], self.cross[-1]
        mean = np.column_stack([np.zeros(len(self.unknown)), self.unknown])
        cov, transition, steps = self.first_cov, self.transition, []
        for values, is_gap in zip(np.nan_to_num(blocks), np.isnan(blocks), strict=True):
            with_state = design @ cov
            whitener = _whitener(with_state @ design.T + noise, is_gap)
            errors = -design @ mean
            errors[:, 0] += values
            gain = (transition @ with_state.T + cross) @ whitener.T
            steps.append(_Step(mean, cov, whitener, whitener @ errors, gain))
            mean = transition @ mean + gain @ steps[-1].innovations
            cov = transition @ cov @ transition.T + self.state_noise - gain @ gain.T
            cov = (cov + cov.T) / 2
            mean[:, 1:][np.abs(mean[:, 1:]) < TINY] = 0
        return steps


def _whitener(cov: Floats, is_gap: Flags) -> Floats:
    """Return the inverse Cholesky factor of the observed rows' covariance, with zeros at gaps."""
    if has_gaps := is_gap.any():
        cov[is_gap], cov[:, is_gap] = 0, 0
        cov[is_gap, is_gap] = 1
    factor, fault = lapack.dpotrf(cov, lower=True)
    if fault:
        raise ValueError(
            "A gap is so long, for so persistent a model, that the components after it have lost "
            "their precision. Adjust the stretches on either side apart."
        )
    whitener = lapack.dtrtri(factor, lower=True)[0]
    if has_gaps:
        whitener[is_gap] = 0
    return whitener


class Extraction:
    """The filter's pass over a series ``y`` without regression effects, in which NaN is a gap.

    It raises ValueError if the observations do not determine the start values.
    """

    def __init__(self, decomposition: Decomposition, y: Floats) -> None:
        count = -(-len(y) // BLOCK_ROWS)
        self._length, self._rows = len(y), -(-len(y) // count)
        trend = decomposition.components.get(TREND)
        has_free_level = trend is not None and len(trend.differencing) > 1
        self._level = float(y[np.isnan(y).argmin()]) if has_free_level else 0.0
        blocks = np.full(count * self._rows, np.nan)
        blocks[: len(y)] = y - self._level
        self._form = _BlockModel(decomposition, self._rows)
        self._steps = self._form.filtered(blocks.reshape(count, -1))
        prior = np.pad(self._form.prior, ((0, 0), (1, 0)))
        innovations = np.vstack([prior, *(step.innovations for step in self._steps)])
        starts = innovations.shape[1] - 1
        factor = np.linalg.qr(np.roll(innovations, -1, axis=1), "r")[:starts]
        scales = np.linalg.norm(factor[:, :-1], axis=0) + TINY
        left, singular, right = np.linalg.svd(factor[:, :-1] / scales)
        if len(singular) < starts or singular.min(initial=1) < UNIDENTIFIED:
            raise ValueError(
                "The observations do not tell the trend from the season, as when one place in the "
                "season is never observed. Leave those rows out, and give the shorter period."
            )
        # This matrix times its transpose is the covariance of the estimated start values.
        self._root = right.T / singular / scales[:, None]
        self._weights = np.append(1, -self._root @ (factor[:, -1] @ left))

    @property
    def is_precise(self) -> bool:
        """Whether every gap is short enough for the `variances` to keep their precision."""
        # Only a block with observations can lose digits, so a long forecast does no harm.
        return all(x.cov.max(initial=0) < IMPRECISE or not x.whitener.any() for x in self._steps)

    def means(self) -> Estimates:
        """Return the signals' expected values, given all the observations."""
        model, found = self._form, []
        later = np.zeros(len(model.transition))  # The score of the next state.
        for step in reversed(self._steps):
            scores = (step.innovations @ self._weights - later @ step.gain) @ step.whitener
            earlier = scores @ model.design[-1] + later @ model.transition
            state = step.mean @ self._weights + step.cov @ earlier
            found.append(
                model.design[:3] @ state + model.noise[:3] @ scores + later @ model.cross[:3]
            )
            later = earlier
        trend, seasonal, adjusted = np.hstack(found[::-1])[:, : self._length]
        return Estimates(trend + self._level, seasonal, adjusted + self._level)

    def variances(self) -> Estimates:
        """Return the variances of the errors of the `means`."""
        model, found = self._form, []
        design, transition, of_series = model.design[:3], model.transition, model.design[-1]
        own_noise = model.noise[:3].diagonal(0, 1, 2)
        # These are the score of the next state for each start value, and the score's covariance.
        later, information = np.zeros_like(model.unknown), np.zeros_like(transition)
        for step in reversed(self._steps):
            with_state, innovations = design @ step.cov, step.innovations[:, 1:]
            # These are each signal's covariances with the innovations and with the next state.
            now = (with_state @ of_series.T + model.noise[:3]) @ step.whitener.T
            after = with_state @ transition.T + model.cross[:3].swapaxes(1, 2) - now @ step.gain.T
            by_start = (design @ step.mean[:, 1:] + now @ innovations + after @ later) @ self._root
            prior = _row_products(with_state, design) + own_noise
            explained = _row_products(now, now) + _row_products(after @ information, after)
            found.append(prior - explained + _row_products(by_start, by_start))
            whitened = step.whitener @ of_series
            closed_loop = transition - step.gain @ whitened
            later = whitened.T @ innovations + closed_loop.T @ later
            information = whitened.T @ whitened + closed_loop.T @ information @ closed_loop
        return Estimates(*np.maximum(np.hstack(found[::-1])[:, : self._length], 0))


def _row_products(first: Floats, second: Floats) -> Floats:
    """Return the inner product of each row of ``first`` with the same row of ``second``."""
    return np.einsum("...k,...k->...", first, second)
