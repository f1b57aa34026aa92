"""The canonical decomposition of an ARIMA model into trend, seasonal, transitory and irregular.

Each root of the AR and differencing polynomials belongs to one component, by its frequency. Partial
fractions then split the model's pseudo-spectrum into a term for each. Every term gives its minimum
to the white irregular, which makes the split unique and the other components as smooth as they can
be. The model is *admissible* if the irregular's variance is then not negative.

The method is that of Hillmer and Tiao (1982), "An ARIMA-model-based approach to seasonal
adjustment", Journal of the American Statistical Association 77, 63-70, as used in SEATS.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...arrays import EPSILON, Floats
from ..specification import Specification
from .nearest import Change, nearest_admissible
from .spectra import added, factorised, from_inverse_roots, least_ratio, spectrum_of

TREND, SEASONAL, TRANSITORY, IRREGULAR = "trend", "seasonal", "transitory", "irregular"
# An AR root belongs to the trend or the season if it has at least this modulus, and lies within
# this angle of one of their frequencies. Both are the defaults of X-13ARIMA-SEATS.
LEAST_MODULUS, WIDEST_ANGLE = 0.5, math.radians(2)
# A seasonal AR root below this size, as a root in B^period, is transitory. The partial fractions
# would otherwise be its reciprocal in size, and cancel.
NEGLIGIBLE_ROOT = 1e-4
# An MA root within this distance of 1 cancels a difference. The spectrum changes by its square.
# The second distance is for a model that has to be changed anyway.
CANCELLING, ROUGHLY_CANCELLING = 1e-6, 1e-3
# The components' spectra must add up to the model's to this relative accuracy, and to those of the
# nearest admissible model to the second.
ACCURACY, ROUGH_ACCURACY = 1e-6, 1e-3
# A negative variance of the irregular that is smaller than this is taken for rounding error.
ADMISSIBLE = 1e-9


class Component(NamedTuple):
    """The model ar(B) differencing(B) c = ma(B) e of one component, in rising powers of B.

    The ``variance`` of e is in units of the series' innovation variance. If it is 0, the component
    is a fixed pattern that the differencing removes.
    """

    ar: Floats
    differencing: Floats
    ma: Floats
    variance: float


@dataclass(frozen=True)
class Decomposition:
    """The ``components`` that a model has, by name, and the variance of its white ``irregular``.

    For a model that is not admissible they are those of the nearest one that is, and ``change``
    says how the two differ. It is otherwise None.
    """

    components: dict[str, Component]
    irregular: float
    change: Change | None = None


def _product(*polynomials: Floats) -> Floats:
    """Return the product of the polynomials, which is 1 if there are none."""
    return reduce(np.convolve, polynomials, np.ones(1))


def _allocated_roots(spec: Specification, coefs: Floats) -> dict[str, Floats]:
    """Return each component's share of the stationary AR polynomial."""
    period = max(spec.periods, default=1)
    roots: dict[str, list[complex]] = {TREND: [], SEASONAL: [], TRANSITORY: []}
    for factor in spec.ar_factors:
        step = spec.steps[factor]
        for root in filter(None, spec.inverse_roots(coefs, factor)):
            modulus = abs(root) ** (1 / step)
            is_strong = modulus >= LEAST_MODULUS and abs(root) > NEGLIGIBLE_ROOT
            for angle in (np.angle(root) + 2 * np.pi * np.arange(step)) / step:
                harmonic = round(angle * period / (2 * np.pi))
                is_near = abs(angle - 2 * np.pi * harmonic / period) <= WIDEST_ANGLE
                owner = SEASONAL if harmonic % period else TREND
                roots[owner if is_strong and is_near else TRANSITORY].append(
                    modulus * np.exp(1j * angle)
                )
    return {name: from_inverse_roots(own) for name, own in roots.items()}


def _without_unit_roots(polynomial: Floats, most: int, distance: float) -> tuple[Floats, int]:
    """Return the polynomial less up to ``most`` factors 1 - z, and the number of those."""
    count = 0
    while count < most and len(polynomial) > 1 and abs(polynomial.sum()) < distance:
        polynomial, count = polynomial.cumsum()[:-1], count + 1
    return polynomial, count


def _partial_fractions(numerator: Floats, denominators: list[Floats]) -> list[Floats]:
    """Return the numerators N_j of spectra for which N / prod(D_j) = sum(N_j / D_j).

    Each has a lower degree than its denominator, except the last, which takes any quotient.
    """
    degrees = [len(each) // 2 for each in denominators]
    size = max(len(numerator) // 2, sum(degrees)) + 1
    counts = [*degrees[:-1], size - sum(degrees[:-1])]
    lags, blocks = np.arange(size)[:, None], []
    for j, count in enumerate(counts):
        others = _product(*denominators[:j], *denominators[j + 1 :])
        half, powers = np.zeros(2 * size), np.arange(count)
        half[: len(others) // 2 + 1] = others[len(others) // 2 :]
        # Column k holds (z^k + z^-k) times the other denominators.
        blocks.append(half[np.abs(lags - powers)] + (powers > 0) * half[lags + powers])
    right = np.zeros(size)
    right[: len(numerator) // 2 + 1] = numerator[len(numerator) // 2 :]
    halves = np.split(np.linalg.solve(np.hstack(blocks), right), np.cumsum(counts[:-1]))
    return [np.append(half[:0:-1], half) if len(half) else np.zeros(1) for half in halves]


class Fractions:
    """The partial fractions of a model's pseudo-spectrum, each less its minimum.

    The model has at most one season.
    """

    def __init__(self, spec: Specification, coefs: Floats, cancelling: float = CANCELLING) -> None:
        period, seasonal_diff = max(spec.periods, default=1), spec.seasonal_diff
        # Differences that the MA side cancels leave a fixed trend or season, which has no spectrum.
        reduced, of_season = _without_unit_roots(
            spec.factor_polynomial(coefs, 3), seasonal_diff, cancelling
        )
        seasonal_ma = np.zeros((len(reduced) - 1) * period + 1)
        seasonal_ma[::period] = reduced
        unit_roots = spec.diff + seasonal_diff - of_season
        plain_ma, of_trend = _without_unit_roots(
            spec.factor_polynomial(coefs, 1), unit_roots, cancelling
        )
        change, total = np.array([1.0, -1]), np.ones(period)
        self._period, self._ar = period, _allocated_roots(spec, coefs)
        self._random = {
            TREND: _product(*[change] * (unit_roots - of_trend)),
            SEASONAL: _product(*[total] * (seasonal_diff - of_season)),
            TRANSITORY: np.ones(1),
        }
        self._fixed = {
            TREND: _product(*[change] * (of_season + of_trend)),
            SEASONAL: _product(*[total] * of_season),
            TRANSITORY: np.ones(1),
        }
        self._below = [np.convolve(self._ar[name], self._random[name]) for name in self._ar]
        self._ma = np.convolve(plain_ma, seasonal_ma)
        self._denominators = [spectrum_of(each) for each in self._below]
        fractions = _partial_fractions(spectrum_of(self._ma), self._denominators)
        self._numerators, self._irregular = self._less_minima(fractions)

    def _less_minima(self, fractions: list[Floats]) -> tuple[list[Floats], float]:
        """Return the numerators of the fractions less their minima, and the sum of those."""
        error = EPSILON * sum(float(np.abs(each).sum()) for each in fractions)
        numerators, total = [], 0.0
        for above, below, spectrum in zip(fractions, self._below, self._denominators, strict=True):
            is_white = len(above) == len(below) == 1
            least = float(above[0]) if is_white else least_ratio(above, below, error)
            numerators.append(added(above, -least * spectrum))
            total += least
        return numerators, total

    def _nearest_fractions(self) -> list[Floats]:
        """Return the numerators of the nearest admissible model's fractions."""
        # The last fraction is there in any case, since it holds the white noise.
        present = [j for j, below in enumerate(self._below) if len(below) > 1 or j == 2]
        below = [self._below[j] for j in present]
        degrees = [len(self._numerators[j]) // 2 for j in present]
        found = iter(nearest_admissible(self._ma, below, degrees, self._period))
        return [next(found) if j in present else np.zeros(1) for j in range(3)]

    def _combined(self, numerators: list[Floats]) -> Floats:
        """Return the numerator of the sum of the fractions, over their common denominator."""
        below = self._denominators
        terms = (_product(each, *below[:j], *below[j + 1 :]) for j, each in enumerate(numerators))
        return reduce(added, terms)

    def _factorised(
        self, numerators: list[Floats], irregular: float, wanted: Floats
    ) -> tuple[dict[str, Component], float]:
        """Return the components' models, and the relative error of their sum.

        With the ``irregular``, they should add up to the spectrum whose numerator is ``wanted``.
        """
        components, spectra = {}, []
        for name, numerator in zip(self._ar, numerators, strict=True):
            ma, variance = factorised(numerator) if numerator.any() else (np.ones(1), 0.0)
            spectra.append(variance * spectrum_of(ma))
            differencing = np.convolve(self._random[name], self._fixed[name])
            if variance or len(differencing) > 1:
                ma = np.convolve(ma, self._fixed[name]) if variance else ma
                components[name] = Component(self._ar[name], differencing, ma, variance)
        spectra[-1] = added(spectra[-1], irregular * self._denominators[-1])
        return components, np.abs(added(self._combined(spectra), -wanted)).max() / wanted.max()

    def exact(self) -> Decomposition | None:
        """Return the decomposition, or None if the model is not admissible.

        It is also None if roots lie so close together that the fractions have lost their accuracy.
        """
        if not self._irregular > -ADMISSIBLE:
            return None
        wanted = spectrum_of(self._ma)
        components, error = self._factorised(self._numerators, self._irregular, wanted)
        return Decomposition(components, max(self._irregular, 0.0)) if error <= ACCURACY else None

    def nearest(self) -> Decomposition:
        """Return the nearest admissible model's decomposition, or raise ValueError."""
        numerators, irregular = self._less_minima(self._nearest_fractions())
        # Between the frequencies of the search, a fraction may dip a little below zero.
        irregular = max(irregular, 0.0)
        nearest = added(self._combined(numerators), irregular * _product(*self._denominators))
        components, error = self._factorised(numerators, irregular, nearest)
        if not error <= ROUGH_ACCURACY:
            raise ValueError(
                "The model's roots lie so close together that its components cannot be told apart "
                "accurately. Fit a simpler model, such as the airline model (0, 1, 1)(0, 1, 1)."
            )
        change = Change.between(self._ma, factorised(nearest)[0], _product(*self._fixed.values()))
        return Decomposition(components, irregular, change)


def decomposed(spec: Specification, coefs: Floats) -> Decomposition:
    """Return the canonical decomposition of a model, or else of the nearest that has one."""
    if exact := Fractions(spec, coefs).exact():
        return exact
    rough = Fractions(spec, coefs, ROUGHLY_CANCELLING)
    return rough.exact() or rough.nearest()
