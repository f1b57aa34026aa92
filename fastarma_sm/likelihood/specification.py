"""Which model: its lags, differencing and regression terms, and the limits on them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from statsmodels.tsa.arima.tools import standardize_lag_order
from statsmodels.tsa.statespace.tools import prepare_trend_spec

from .._kernel import core
from ..accepted import Order, SeasonalOrder, Trend
from ..arrays import Floats
from ..caching import cached_property
from ..data.arguments import whole_number
from .outliers.effects import Outlier, effects

MAX_COEFFICIENTS = 200
MAX_LAG = 4500  # of either side, multiplied out; a state covariance then takes 160 MB
MAX_DIFFERENCES, MAX_SEASONS = 6, 4

Lags = tuple[int, ...]

_TREND_POWERS = {"n": (), "c": (0,), "t": (1,), "ct": (0, 1), "ctt": (0, 1, 2)}


class LimitError(ValueError):
    """An order beyond the limits, with the length of the state that it would take."""

    size = 0


def _over_limit(message: str, size: int) -> LimitError:
    error = LimitError(message)
    error.size = size
    return error


@dataclass(frozen=True)
class Specification:
    """Parameters run: trend, regressors, AR, MA, each season's AR and MA, variance.

    Those pairs are the factors, so the odd ones are moving averages. There are at least four.
    """

    lags: tuple[Lags, ...]
    diff: int = 0
    seasonal_diff: int = 0
    period: int = 0
    powers: Lags = ()  # of time, in the trend
    trend_offset: int = 1
    regression_names: tuple[str, ...] = ()  # trend terms, then regressors
    intercept: bool = False  # the trend is a term of the difference equation, as in SARIMAX
    outliers: tuple[Outlier, ...] = ()  # the last terms of the regression, which need no `exog`
    further: tuple[tuple[int, int], ...] = ()  # D and the period of each season after the first

    @cached_property
    def k_regression(self) -> int:
        return len(self.regression_names)

    @property
    def k_exog(self) -> int:
        return self.k_regression - len(self.powers) - len(self.outliers)

    @cached_property
    def k_arma(self) -> int:
        return sum(map(len, self.lags))

    @cached_property
    def seasons(self) -> tuple[tuple[int, int], ...]:
        """D and the period of each."""
        return (self.seasonal_diff, self.period), *self.further

    @cached_property
    def periods(self) -> Lags:
        """Those that matter, to a factor or to the differencing."""
        seasons = zip(self.seasons, self.lags[2::2], self.lags[3::2], strict=True)
        return tuple(period for (count, period), ar, ma in seasons if count or ar or ma)

    @cached_property
    def steps(self) -> Lags:
        """Each factor is a polynomial in this power of B."""
        return 1, 1, *(period or 1 for _, period in self.seasons for _ in range(2))

    @cached_property
    def differences(self) -> Lags:
        """The lag of each."""
        seasonal = (period for count, period in self.seasons for _ in range(count))
        return *(1,) * self.diff, *seasonal

    @cached_property
    def diff_degree(self) -> int:
        """Observations used up by differencing."""
        return sum(self.differences)

    @cached_property
    def degrees(self) -> tuple[int, int]:
        """Of the AR and the MA polynomial, multiplied out."""
        each = [
            lags[-1] * step if lags else 0 for lags, step in zip(self.lags, self.steps, strict=True)
        ]
        return sum(each[::2]), sum(each[1::2])

    @cached_property
    def state_size(self) -> int:
        """Of our own filter, whose state has the differencing in it."""
        return max(self.degrees[0] + self.diff_degree, self.degrees[1] + 1)

    @property
    def statsmodels_states(self) -> int:
        """Theirs has the integrated levels before the ARMA part."""
        return self.diff_degree + max(self.degrees[0], self.degrees[1] + 1)

    @cached_property
    def is_seasonal(self) -> bool:
        return any(self.lags[2:])

    @property
    def ar_factors(self) -> range:
        return range(0, len(self.lags), 2)

    @property
    def ma_factors(self) -> range:
        return range(1, len(self.lags), 2)

    @cached_property
    def has_plain_lags(self) -> bool:
        """Whether no factor skips a lag."""
        return all(not lags or lags[-1] == len(lags) for lags in self.lags)

    @property
    def order(self) -> tuple[int | list[int], int, int | list[int]]:
        return _as_order(self.lags[0]), self.diff, _as_order(self.lags[1])

    @property
    def seasonal_orders(self) -> list[tuple[int | list[int], int, int | list[int], int]]:
        seasons = zip(self.seasons, self.lags[2::2], self.lags[3::2], strict=True)
        return [(_as_order(ar), count, _as_order(ma), s) for (count, s), ar, ma in seasons]

    @property
    def seasonal_order(self) -> SeasonalOrder:
        """As a user would give it."""
        return self.seasonal_orders if self.further else self.seasonal_orders[0]

    @property
    def trend(self) -> str | list[int]:
        for name, powers in _TREND_POWERS.items():
            if powers == self.powers:
                return name
        return [int(power in self.powers) for power in range(self.powers[-1] + 1)]

    @cached_property
    def param_names(self) -> tuple[str, ...]:
        arma = (
            f"{'ma' if f % 2 else 'ar'}{'.S' * (f > 1)}.L{lag * self.steps[f]}"
            for f, lags in enumerate(self.lags)
            for lag in lags
        )
        return *self.regression_names, *arma, "sigma2"

    def without_regression(self) -> Specification:
        return replace(self, powers=(), regression_names=(), intercept=False, outliers=())

    def undifferenced(self) -> Specification:
        further = tuple((0, period) for _, period in self.further)
        return replace(self, diff=0, seasonal_diff=0, further=further)

    def at_periods(self, periods: Sequence[int]) -> Specification:
        further = tuple((count, s) for (count, _), s in zip(self.further, periods[1:], strict=True))
        return replace(self, period=periods[0], further=further)

    def as_regression(self) -> Specification:
        """With an intercept replaced by the trend that it drives in the long run."""
        if not self.intercept:
            return self
        powers = tuple(power + len(self.differences) for power in self.powers)
        return replace(self, powers=powers, intercept=False)

    def with_outliers(self, outliers: Iterable[Outlier]) -> Specification:
        """In place of those that it has."""
        outliers = tuple(sorted(outliers, key=lambda outlier: outlier[:2]))
        if not (outliers or self.outliers):  # so that it keeps all that it has cached
            return self
        names = self.regression_names[: self.k_regression - len(self.outliers)]
        names += tuple(outlier.name for outlier in outliers)
        return replace(self, regression_names=names, outliers=outliers)

    def outliers_moved(self, steps: int) -> Specification:
        return self.with_outliers(each._replace(time=each.time + steps) for each in self.outliers)

    def outlier_effects(self, sizes: Floats, start: int, stop: int) -> Floats:
        return effects(self.outliers, sizes, start + self.trend_offset, stop + self.trend_offset)

    def arma(self) -> core.Arma:
        return core.Arma(self.lags, *self.steps[2::2])

    def factors(self, coefs: Floats) -> list[Floats]:
        """The ARMA coefficients split into their factors, as views."""
        parts, start = [], 0
        for lags in self.lags:
            parts.append(coefs[start : start + len(lags)])
            start += len(lags)
        return parts

    def factor_polynomial(self, coefs: Floats, factor: int) -> Floats:
        """One factor, in powers of B or, if seasonal, of B^period."""
        lags = self.lags[factor]
        poly = np.zeros(max(lags, default=0) + 1)
        poly[0] = 1
        poly[list(lags)] = self.factors(coefs)[factor] * (1 if factor % 2 else -1)
        return poly

    def expanded_polynomial(self, coefs: Floats, factor: int) -> Floats:
        """One factor, in powers of B."""
        poly = self.factor_polynomial(coefs, factor)
        step = self.steps[factor]
        out = np.zeros((len(poly) - 1) * step + 1)
        out[::step] = poly
        return out

    def inverse_roots(self, coefs: Floats, factor: int) -> list[complex]:
        """Of one factor. Most are short enough for the formula, which is far quicker."""
        lags = self.lags[factor]
        if lags not in ((), (1,), (1, 2)):
            return np.roots(self.factor_polynomial(coefs, factor)).tolist()
        first, sign = sum(map(len, self.lags[:factor])), 1 if factor % 2 else -1
        poly = [1, *(sign * term for term in coefs[first : first + len(lags)].tolist())]
        if len(poly) < 3:
            return [-term for term in poly[1:]]
        spread = cmath.sqrt(poly[1] ** 2 / 4 - poly[2])
        return [-poly[1] / 2 + spread, -poly[1] / 2 - spread]

    def difference(self, x: Floats) -> Floats:
        """Difference along the first axis; without differencing this is ``x`` itself."""
        if self.diff_degree:
            with np.errstate(invalid="ignore", over="ignore"):
                for lag in self.differences:
                    x = x[lag:] - x[:-lag]
        return x

    def differencing_polynomial(self) -> Floats:
        return _differencing_polynomial(self.differences).copy()

    def differenced_trend(self, power: int) -> float | None:
        """What differencing leaves of t^power, if that is a constant other than zero."""
        if power != len(self.differences):
            return None
        return float(math.factorial(power) * math.prod(self.differences))

    def trend_column(self, power: int, start: int, stop: int) -> Floats:
        return np.arange(start + self.trend_offset, stop + self.trend_offset, dtype=float) ** power

    def regression_column(self, j: int, exog: Floats | None, start: int, stop: int) -> Floats:
        """Column j for observations [start, stop), to which the rows of ``exog`` belong."""
        if j < len(self.powers):
            return self.trend_column(self.powers[j], start, stop)
        if j >= self.k_regression - len(self.outliers):
            outlier = self.outliers[j - self.k_regression]
            return outlier.term(start + self.trend_offset, stop + self.trend_offset)
        assert exog is not None
        return exog[:, j - len(self.powers)]


def _as_order(lags: Lags) -> int | list[int]:
    return len(lags) if not lags or lags[-1] == len(lags) else list(lags)


def _read_lags(order: Any, name: str) -> Lags:
    if type(order) is not int:
        if np.ndim(order) == 0:
            order = whole_number(np.asarray(order).item(), f"{name} order")
        else:
            order = standardize_lag_order(order, name)
            if isinstance(order, list):
                return tuple(order)
    order = whole_number(order, name + " order")
    if order > MAX_COEFFICIENTS:
        raise _over_limit(
            f"The {name} order is {order:,}, above the limit of {MAX_COEFFICIENTS} coefficients. "
            "Lower it, or list only the lags that matter.",
            order,
        )
    return tuple(range(1, order + 1))


def _read_trend(trend: Trend, differences: int, intercept: bool) -> Lags:
    if trend is None:
        return () if differences or intercept else (0,)
    if isinstance(trend, str) and trend in _TREND_POWERS:
        powers: Lags = _TREND_POWERS[trend]
    else:
        powers = tuple(np.flatnonzero(prepare_trend_spec(trend)[0]).tolist())
    if powers and powers[0] < differences and not intercept:
        raise ValueError(
            "In models with integration, differencing removes trend terms of lower order than "
            f"d + D = {differences}. Leave them out: with d + D = 1, trend='t' gives a drift."
        )
    if powers and powers[-1] > 10:
        raise ValueError(f"The trend has degree {powers[-1]}, above the limit of 10. Lower it.")
    return powers


def fixed_position(names: Sequence[str], name: str, value: float, is_variance: bool) -> int:
    """Among the parameters, of one that may be fixed at that value."""
    if name not in names:
        raise ValueError(f"Cannot fix {name!r}: the parameters are {', '.join(names)}.")
    if not abs(value) < 1e150 or (is_variance and value <= 0):
        raise ValueError(
            f"Cannot fix {name} at {value}: give a finite value, positive for a variance."
        )
    return names.index(name)


def refuse_long_lags(spec: Specification) -> None:
    ar, ma = spec.degrees
    longest = max(ar + spec.diff_degree, ma)
    if longest > MAX_LAG:
        raise _over_limit(
            f"Multiplied out, the model reaches back {longest:,} lags, above the limit of "
            f"{MAX_LAG:,}. Describe so long a season by Fourier terms in `exog`.",
            longest,
        )


def each_season(seasonal_order: Any) -> Sequence[Any]:
    """In one season's order, the period is a number."""
    if seasonal_order is None or not len(seasonal_order):
        return ((0, 0, 0, 0),)
    return seasonal_order if np.iterable(seasonal_order[-1]) else (seasonal_order,)


def _read_season(sp: Any, sd: Any, sq: Any, period: Any) -> tuple[Lags, int, Lags, int]:
    sd, period = whole_number(sd, "D", 0, MAX_DIFFERENCES), whole_number(period, "seasonal period")
    ar, ma = _read_lags(sp, "seasonal AR"), _read_lags(sq, "seasonal MA")
    if period < 2 and (sd or ar or ma):
        raise ValueError(f"Seasonal terms need a seasonal period greater than 1; got {period}.")
    return ar, sd, ma, period


def _refuse_overlap(spec: Specification) -> None:
    periods, names = spec.periods, spec.param_names[spec.k_regression :]
    if len(set(periods)) < len(periods) or len(periods) > MAX_SEASONS:
        raise ValueError(
            f"`seasonal_order` takes up to {MAX_SEASONS} seasons, each with a period of its own; "
            f"got the periods {list(periods)}. Give each once."
        )
    if len(set(names)) < len(names):
        raise ValueError(
            f"Two seasons both have the term {max(names, key=names.count)}. Lower the order of the "
            "shorter one, or list its lags without that one."
        )


@lru_cache(maxsize=256)
def _differencing_polynomial(lags: Lags) -> Floats:
    poly = np.ones(1)
    for lag in lags:
        poly = np.append(poly, np.zeros(lag)) - np.append(np.zeros(lag), poly)
    return poly


def specify(
    order: Order,
    seasonal_order: SeasonalOrder | None = (0, 0, 0, 0),
    trend: Trend = None,
    *,
    trend_offset: int = 1,
    exog_names: tuple[str, ...] = (),
    labelled: bool = False,
    intercept: bool = False,
) -> Specification:
    """Read statsmodels' arguments. ``labelled`` says that the regressors came with names."""
    try:
        p, d, q = order
        numbers: tuple[Any, ...] = p, d, q
        for sp, sd, sq, period in each_season(seasonal_order):
            numbers += sp, sd, sq, period
    except (TypeError, ValueError):
        raise ValueError(
            "`order` must have three elements, (p, d, q), and `seasonal_order` four, (P, D, Q, s), "
            f"or be a list of such; got {order!r} and {seasonal_order!r}."
        ) from None
    plain = set(map(type, (*numbers, trend_offset))) == {int} and (
        trend is None or type(trend) is str
    )
    read = _specify_plain if plain else _specify
    return read(numbers, trend, trend_offset, exog_names, labelled, intercept)


def _specify(
    numbers: Order,
    trend: Trend,
    trend_offset: int,
    exog_names: tuple[str, ...],
    labelled: bool,
    intercept: bool,
) -> Specification:
    p, d, q = numbers[:3]
    d = whole_number(d, "d", 0, MAX_DIFFERENCES)
    given = [_read_season(*numbers[j : j + 4]) for j in range(3, len(numbers), 4)]
    seasons = [season for season in given if any(season[:3])] or given[:1]
    lags = _read_lags(p, "AR"), _read_lags(q, "MA"), *(f for each in seasons for f in each[::2])
    (sd, period), *further = (season[1::2] for season in seasons)
    count = sum(map(len, lags))
    if count > MAX_COEFFICIENTS:
        raise ValueError(
            f"The model has {count} ARMA coefficients, above the limit of {MAX_COEFFICIENTS}. "
            "Lower the orders, or list only the lags that matter."
        )
    powers = _read_trend(trend, d + sum(season[1] for season in seasons), intercept)
    if labelled or intercept:
        special = {0: "intercept" if intercept else "const", 1: "drift"}
        names = tuple(special.get(power, f"trend.{power}") for power in powers) + exog_names
    else:  # statsmodels numbers the trend's columns together with the regressors
        has_constant = 0 in powers
        numbered = len(powers) + len(exog_names) - has_constant
        names = ("const",) * has_constant + tuple(f"x{j + 1}" for j in range(numbered))
    spec = Specification(
        lags, d, sd, period, powers, trend_offset, names, intercept, (), tuple(further)
    )
    if further:
        _refuse_overlap(spec)
    refuse_long_lags(spec)
    return spec


_specify_plain = lru_cache(maxsize=256)(_specify)  # a tenth of the time of a short fit
