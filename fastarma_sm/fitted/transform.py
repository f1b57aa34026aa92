"""The Box-Cox transform, its inverse for forecasts, and Guerrero's method for its power.

The transform is z = (y^lambda - 1) / lambda, or log y if the power lambda is 0. The method is that
of Guerrero (1993), "Time-series analysis supported by power transformations", Journal of
Forecasting 12, 37-48.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import boxcox, inv_boxcox, ndtri, roots_hermitenorm

from ..arrays import Floats
from ..data.table import Table
from ..likelihood.samples.gaps import observed_span
from ..likelihood.samples.preparation import refuse_scale

RULES = ("guerrero", "auto")
# Guerrero's method searches the powers from the reciprocal to the square, a range set by judgement.
GUERRERO_BOUNDS = (-1, 2)
# The quadrature has so many nodes, a number set by judgement.
NODES = 48
# The transform may shrink the series' range, relative to its size, by at most this factor, which
# costs nine of the sixteen digits.
LEAST_SPREAD = 1e-9


@dataclass(frozen=True)
class BoxCox:
    """A Box-Cox transform, or no transform if ``power`` is None.

    Point forecasts in the data's units are means if ``bias_adjust`` is true, and otherwise medians.
    ``rule`` is "guerrero" or "auto" if the power is chosen from the data, and otherwise None.

    The methods that take a ``mean`` and a ``variance`` describe the distribution, in the data's
    units, of a forecast that is normal on the model's scale.
    """

    power: float | None = None
    bias_adjust: bool = False
    rule: str | None = None

    @classmethod
    def read(cls, box_cox: object, bias_adjust: bool) -> BoxCox:
        """Return the transform that the user's arguments ask for, or raise ValueError.

        If ``box_cox`` names a rule, the power is None until the caller has chosen it.
        """
        if box_cox is None:
            if bias_adjust:
                raise ValueError("`bias_adjust` needs a transform to adjust for. Give `box_cox`.")
            return cls()
        if isinstance(box_cox, str) and box_cox in RULES:
            return cls(None, bool(bias_adjust), box_cox)
        if (
            isinstance(box_cox, bool)
            or not isinstance(box_cox, Real)
            or not abs(float(box_cox)) <= 5
        ):
            raise ValueError(
                "`box_cox` must be a number from -5 to 5 (0 is the log), 'guerrero' or 'auto'; "
                f"got {box_cox!r}."
            )
        return cls(float(box_cox), bool(bias_adjust))

    @property
    def needs_positive(self) -> bool:
        """Whether the transform takes only positive values."""
        return self.power is not None

    def at(self, power: float | None) -> BoxCox:
        """Return a copy with another power."""
        return replace(self, power=power)

    def forward(self, y: Floats) -> Floats:
        """Return ``y`` on the model's scale. With a power, ``y`` must be positive."""
        if self.power is None:
            return y
        refuse_nonpositive(y, self.rule == "auto")
        return boxcox(y, self.power)

    def of(self, table: Table) -> Floats:
        """Return the table's series on the model's scale, cached for all models of that table."""
        if self.power is not None and self.power not in table.derived:
            table.derived[self.power] = self.forward(table.y)
        return table.y if self.power is None else table.derived[self.power]

    def refuse_lost_digits(self, y: Floats) -> None:
        """Raise ValueError if the transform would lose most of the digits in which ``y`` varies.

        A negative power does that to large numbers, and a positive power to small ones.
        """
        if not self.power or np.isnan(y).all():
            return
        ends = np.array([np.nanmin(y), np.nanmax(y)])
        low, high = boxcox(ends, self.power)
        if not high - low >= LEAST_SPREAD * abs(high) * (1 - ends[0] / ends[1]):
            raise ValueError(
                f"box_cox={self.power:g} leaves too few digits of values near {ends[1]:.0e}. "
                "Express the series in units that bring it nearer to 1, or use box_cox=0."
            )

    def log_slopes(self, y: Floats) -> Floats:
        """Return log(dz / dy) at each observation, which is its term of the log Jacobian."""
        return np.zeros(len(y)) if self.power is None else (self.power - 1) * np.log(y)

    def inverse(self, z: Floats) -> Floats:
        """Return ``z`` in the data's units.

        A value that no positive number maps to becomes 0, or infinity if the power is negative.
        """
        if self.power is None:
            return z
        if self.power == 0:
            with np.errstate(over="ignore"):
                return np.exp(z)
        beyond = self.power * z <= -1
        return np.where(beyond, 0 if self.power > 0 else np.inf, inv_boxcox(z, self.power))

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return the point forecast and the variance in the data's units.

        The point forecast is the mean with ``bias_adjust``, and otherwise the median. For a
        negative power the exact moments are infinite, so they come from a second-order expansion.
        """
        power, median = self.power, self.inverse(mean)
        if power is None:
            return mean, variance
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            if power == 0:
                centre = np.exp(mean + variance / 2)
                spread = centre**2 * np.expm1(variance)
            elif power < 0:  # The exact moments are infinite, so these are of second order.
                relative = variance * median ** (-2 * power)
                centre, spread = median * (1 + relative * (1 - power) / 2), relative * median**2
            else:
                centre, spread = self._by_quadrature(mean, np.sqrt(variance), median)
        is_exact = variance == 0
        centre = np.where(is_exact, median, centre) if self.bias_adjust else median
        return centre, np.where(is_exact, 0, np.where(np.isnan(spread), np.inf, spread))

    def _by_quadrature(
        self, mean: Floats, deviation: Floats, median: Floats
    ) -> tuple[Floats, Floats]:
        """Return the mean and variance in the data's units, by Gauss-Hermite quadrature.

        ``deviation`` is the standard deviation on the model's scale. The sums are taken about the
        ``median``, so that a small variance keeps its digits.
        """
        first, second = np.zeros((2, *np.shape(mean)))
        for node, weight in zip(*normal_nodes(), strict=True):
            change = self.inverse(mean + node * deviation) - median
            first += weight * change
            second += weight * change**2
        return np.maximum(median + first, 0), np.maximum(second - first**2, 0)

    def interval(self, mean: Floats, variance: Floats, alpha: float) -> Floats:
        """Return the 1 - ``alpha`` interval, with the lower and upper limits along a last axis."""
        margin = -ndtri(alpha / 2) * np.sqrt(variance)
        return self.inverse(np.stack([mean - margin, mean + margin], axis=-1))

    def quantiles(self, mean: Floats, variance: Floats, shares: Floats) -> Floats:
        """Return the quantiles, with a row for each of the probabilities in ``shares``."""
        return self.inverse(mean + ndtri(shares)[:, None] * np.sqrt(variance))

    def centre(self, mean: Floats, variance: Floats) -> Floats:
        """Return the point forecast: the mean with ``bias_adjust``, and otherwise the median."""
        return self.moments(mean, variance)[0] if self.bias_adjust else self.inverse(mean)

    def __str__(self) -> str:
        return (
            "levels"
            if self.power is None
            else f"lambda = {self.power:.5g}"
            if self.power
            else "logs"
        )


@dataclass(frozen=True)
class Asinh(BoxCox):
    """The transform asinh((y - middle) / width), which some members of an ensemble have.

    It is linear near the middle and like a log far from it on either side, so it tames the spikes
    of a series such as a price, even if that can be negative. Its ``power`` is that of the middle.
    """

    power: float | None = 1.0
    middle: float = 0.0
    width: float = 1.0

    @property
    def needs_positive(self) -> bool:
        """Whether the transform takes only positive values, which it does not."""
        return False

    def forward(self, y: Floats) -> Floats:
        """Return ``y`` on the model's scale."""
        return np.arcsinh((y - self.middle) / self.width)

    def of(self, table: Table) -> Floats:
        """Return the table's series on the model's scale."""
        return self.forward(table.y)

    def log_slopes(self, y: Floats) -> Floats:
        """Return log(dz / dy) at each observation, which is its term of the log Jacobian."""
        return -np.log(np.hypot(y - self.middle, self.width))

    def inverse(self, z: Floats) -> Floats:
        """Return ``z`` in the data's units."""
        with np.errstate(over="ignore"):
            return self.middle + self.width * np.sinh(z)

    def __str__(self) -> str:
        return "asinh"


@cache
def normal_nodes() -> tuple[Floats, Floats]:
    """Return the Gauss-Hermite nodes and weights for a mean over the standard normal."""
    nodes, weights = roots_hermitenorm(NODES)
    return nodes, weights / math.sqrt(2 * math.pi)


def is_positive(y: Floats) -> bool:
    """Return whether all the observed values are positive."""
    return not (y <= 0).any()


def refuse_nonpositive(y: Floats, was_chosen: bool = False) -> None:
    """Raise ValueError if ``y`` has a value that is zero or negative.

    ``was_chosen`` says that an automatic search chose the transform, which changes the advice.
    """
    if not is_positive(y):
        position = int((y <= 0).argmax())
        remedy = (
            "Logs were chosen from the earlier values. Set that one to NaN, or fit the whole "
            "series anew, as `apply(whole, refit=True)` does, which then keeps it in levels."
            if was_chosen
            else "Add a constant to the series, set that value to NaN, or fit with "
            "box_cox='auto', which keeps such a series in levels."
        )
        raise ValueError(
            f"A Box-Cox transform needs positive data, but the value at position {position} is "
            f"{y[position]:g}. {remedy}"
        )


def guerrero(y: Floats, period: int) -> float:
    """Return the power that makes the spread within a cycle most nearly independent of the level.

    The series is cut into cycles of ``period`` values (at least 2), counted from its end. The power
    minimises the coefficient of variation of sd / mean^(1 - power) across the cycles. It is 1 if
    there are fewer than two cycles, or if they have no spread or all have the same mean.
    """
    refuse_nonpositive(y)
    refuse_scale(float(np.fmax.reduce(y, initial=0)), "endog", small=False)
    y, period = y[slice(*observed_span(y))], max(period, 2)
    cycles = y[len(y) % period :].reshape(-1, period)
    cycles = cycles[(~np.isnan(cycles)).sum(axis=1) >= 2]
    if len(cycles) < 2:
        return 1.0
    levels, spreads = np.nanmean(cycles, axis=1), np.nanstd(cycles, axis=1, ddof=1)
    if not spreads.any() or not np.ptp(levels):
        return 1.0

    def variation(power: float) -> float:
        """Return the coefficient of variation of the cycles' spreads under this power."""
        ratios = spreads * (levels / levels.mean()) ** (power - 1)
        return ratios.std() / ratios.mean()

    return float(minimize_scalar(variation, bounds=GUERRERO_BOUNDS, options={"xatol": 1e-7}).x)
