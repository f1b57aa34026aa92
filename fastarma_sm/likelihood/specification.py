"""The specification of an ARIMA model, read from statsmodels' arguments and checked for size.

The model is a regression with ARIMA errors,

    a(B) delta(B) (y_t - x_t' beta) = b(B) e_t,

where a and b are each the product of a non-seasonal factor and one factor for each season.
"""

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
from .outliers.effects import Outlier, effects, parameter_names

# The most ARMA coefficients that a model may have, set by judgement.
MAX_COEFFICIENTS = 200
# The longest lag of either side of the model, multiplied out. The state's covariance matrix then
# takes 160 MB.
MAX_LAG = 4500
# The largest d or D, and the most seasonal periods in one model, both set by judgement.
MAX_DIFFERENCES, MAX_SEASONS = 6, 4

Lags = tuple[int, ...]

# The powers of time that each of statsmodels' names for a trend stands for.
_TREND_POWERS = {"n": (), "c": (0,), "t": (1,), "ct": (0, 1), "ctt": (0, 1, 2)}


class LimitError(ValueError):
    """The error for an order beyond the limits.

    ``size`` is the length of the state that the model would need.
    """

    size = 0


def _over_limit(message: str, size: int) -> LimitError:
    """Return a `LimitError` with this message, for a state of length ``size``."""
    error = LimitError(message)
    error.size = size
    return error


@dataclass(frozen=True)
class Specification:
    """All that the likelihood needs to know of a model: its lags, differences and regression.

    The parameters are ordered: trend, regressors, outliers, AR, MA, each season's AR and MA, and
    the variance. Each AR or MA polynomial in that list is a *factor*, so the factors with odd
    numbers are moving averages. There are at least four factors, some of which may be empty.
    Wherever a method takes ``coefs``, they are the ARMA coefficients alone.

    Attributes
    ----------
    lags
        For each factor, the lags that have a coefficient, counted in the factor's own period.
    diff
        The number of ordinary differences, d.
    seasonal_diff, period
        The number of seasonal differences, D, and the period of the first season.
    powers
        The powers of time in the trend.
    trend_offset
        The trend's time at the first observation.
    regression_names
        The names of the trend's terms, the regressors and the outliers, in that order.
    intercept
        Whether the trend is a term of the difference equation, as in SARIMAX, instead of a
        regression.
    outliers
        The last terms of the regression, which need no column in ``exog``.
    further
        D and the period of each season after the first.
    """

    lags: tuple[Lags, ...]
    diff: int = 0
    seasonal_diff: int = 0
    period: int = 0
    powers: Lags = ()
    trend_offset: int = 1
    regression_names: tuple[str, ...] = ()
    intercept: bool = False
    outliers: tuple[Outlier, ...] = ()
    further: tuple[tuple[int, int], ...] = ()

    @cached_property
    def k_regression(self) -> int:
        """The number of regression terms: the trend's, the regressors and the outliers."""
        return len(self.regression_names)

    @property
    def k_exog(self) -> int:
        """The number of regression terms that are columns of ``exog``."""
        return self.k_regression - len(self.powers) - len(self.outliers)

    @cached_property
    def k_arma(self) -> int:
        """The number of ARMA coefficients."""
        return sum(map(len, self.lags))

    @cached_property
    def seasons(self) -> tuple[tuple[int, int], ...]:
        """The pair (D, period) of each season."""
        return (self.seasonal_diff, self.period), *self.further

    @cached_property
    def periods(self) -> Lags:
        """The periods of the seasons that have an AR term, an MA term or a difference."""
        seasons = zip(self.seasons, self.lags[2::2], self.lags[3::2], strict=True)
        return tuple(period for (count, period), ar, ma in seasons if count or ar or ma)

    @cached_property
    def steps(self) -> Lags:
        """For each factor, the power of B in which it is a polynomial: 1 or its period."""
        return 1, 1, *(period or 1 for _, period in self.seasons for _ in range(2))

    @cached_property
    def differences(self) -> Lags:
        """The lag of each difference that is taken, such as (1, 12) for the airline model."""
        seasonal = (period for count, period in self.seasons for _ in range(count))
        return *(1,) * self.diff, *seasonal

    @cached_property
    def diff_degree(self) -> int:
        """The degree of the differencing polynomial, which is how many observations it uses up."""
        return sum(self.differences)

    @cached_property
    def degrees(self) -> tuple[int, int]:
        """The degrees of the AR and the MA polynomial, multiplied out but without differencing."""
        each = [
            lags[-1] * step if lags else 0 for lags, step in zip(self.lags, self.steps, strict=True)
        ]
        return sum(each[::2]), sum(each[1::2])

    @cached_property
    def state_size(self) -> int:
        """The length of our own filter's state, whose AR polynomial includes the differencing."""
        return max(self.degrees[0] + self.diff_degree, self.degrees[1] + 1)

    @property
    def statsmodels_states(self) -> int:
        """The length of statsmodels' state: the integrated levels, and then the ARMA part."""
        return self.diff_degree + max(self.degrees[0], self.degrees[1] + 1)

    @cached_property
    def is_seasonal(self) -> bool:
        """Whether the model has a seasonal AR or MA term. A seasonal difference does not count."""
        return any(self.lags[2:])

    @property
    def ar_factors(self) -> range:
        """The numbers of the autoregressive factors."""
        return range(0, len(self.lags), 2)

    @property
    def ma_factors(self) -> range:
        """The numbers of the moving-average factors."""
        return range(1, len(self.lags), 2)

    @cached_property
    def has_plain_lags(self) -> bool:
        """Whether every factor has all the lags from 1 to its order."""
        return all(not lags or lags[-1] == len(lags) for lags in self.lags)

    @property
    def order(self) -> tuple[int | list[int], int, int | list[int]]:
        """The order (p, d, q), with a list of lags for a factor that skips some."""
        return _as_order(self.lags[0]), self.diff, _as_order(self.lags[1])

    @property
    def seasonal_orders(self) -> list[tuple[int | list[int], int, int | list[int], int]]:
        """The order (P, D, Q, s) of each season, with lists of lags as in `order`."""
        seasons = zip(self.seasons, self.lags[2::2], self.lags[3::2], strict=True)
        return [(_as_order(ar), count, _as_order(ma), s) for (count, s), ar, ma in seasons]

    @property
    def seasonal_order(self) -> SeasonalOrder:
        """The ``seasonal_order`` as a user gives it: a tuple, or a list for several seasons."""
        return self.seasonal_orders if self.further else self.seasonal_orders[0]

    @property
    def trend(self) -> str | list[int]:
        """The ``trend`` as a user gives it: its name, or else a 0 or 1 for each power of time."""
        for name, powers in _TREND_POWERS.items():
            if powers == self.powers:
                return name
        return [int(power in self.powers) for power in range(self.powers[-1] + 1)]

    @cached_property
    def param_names(self) -> tuple[str, ...]:
        """The names of all the parameters, as statsmodels writes them."""
        arma = (
            f"{'ma' if f % 2 else 'ar'}{'.S' * (f > 1)}.L{lag * self.steps[f]}"
            for f, lags in enumerate(self.lags)
            for lag in lags
        )
        return *self.regression_names, *arma, "sigma2"

    def without_regression(self) -> Specification:
        """Return the model without its trend, regressors and outliers."""
        return replace(self, powers=(), regression_names=(), intercept=False, outliers=())

    def undifferenced(self) -> Specification:
        """Return the model without any ordinary or seasonal difference."""
        further = tuple((0, period) for _, period in self.further)
        return replace(self, diff=0, seasonal_diff=0, further=further)

    def at_periods(self, periods: Sequence[int]) -> Specification:
        """Return the model with these seasonal periods, one for each of its seasons."""
        further = tuple((count, s) for (count, _), s in zip(self.further, periods[1:], strict=True))
        return replace(self, period=periods[0], further=further)

    def as_regression(self) -> Specification:
        """Return the model with any intercept replaced by the trend that it drives in the long run.

        Each difference in the model raises the powers of that trend by one.
        """
        if not self.intercept:
            return self
        powers = tuple(power + len(self.differences) for power in self.powers)
        return replace(self, powers=powers, intercept=False)

    def with_outliers(self, outliers: Iterable[Outlier]) -> Specification:
        """Return the model with these outliers, sorted by time, in place of its present ones."""
        outliers = tuple(sorted(outliers, key=lambda outlier: outlier.sort_key))
        # Returning the same object keeps its cached properties.
        if not (outliers or self.outliers):
            return self
        names = self.regression_names[: self.k_regression - len(self.outliers)]
        names += parameter_names(outliers)
        return replace(self, regression_names=names, outliers=outliers)

    def outliers_moved(self, steps: int) -> Specification:
        """Return the model with ``steps`` added to the time of each outlier."""
        return self.with_outliers(each._replace(time=each.time + steps) for each in self.outliers)

    def outlier_effects(self, sizes: Floats, start: int, stop: int) -> Floats:
        """Return the total effect of outliers of these ``sizes`` on observations [start, stop)."""
        return effects(self.outliers, sizes, start + self.trend_offset, stop + self.trend_offset)

    def arma(self) -> core.Arma:
        """Return a new kernel object for the ARMA factors, which threads must not share."""
        return core.Arma(self.lags, *self.steps[2::2])

    def factors(self, coefs: Floats) -> list[Floats]:
        """Return the ARMA coefficients split by factor, as views of ``coefs``."""
        parts, start = [], 0
        for lags in self.lags:
            parts.append(coefs[start : start + len(lags)])
            start += len(lags)
        return parts

    def factor_polynomial(self, coefs: Floats, factor: int) -> Floats:
        """Return one factor's polynomial, in rising powers of B or, if seasonal, of B^period."""
        lags = self.lags[factor]
        poly = np.zeros(max(lags, default=0) + 1)
        poly[0] = 1
        poly[list(lags)] = self.factors(coefs)[factor] * (1 if factor % 2 else -1)
        return poly

    def expanded_polynomial(self, coefs: Floats, factor: int) -> Floats:
        """Return one factor's polynomial in rising powers of B, even if it is seasonal."""
        poly = self.factor_polynomial(coefs, factor)
        step = self.steps[factor]
        out = np.zeros((len(poly) - 1) * step + 1)
        out[::step] = poly
        return out

    def inverse_roots(self, coefs: Floats, factor: int) -> list[complex]:
        """Return the reciprocals of the roots of `factor_polynomial`.

        Most factors have a degree of 2 or less, for which the formula is far quicker than
        `np.roots`.
        """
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
        """Return ``x`` differenced along its first axis, or ``x`` itself without differencing."""
        if self.diff_degree:
            with np.errstate(invalid="ignore", over="ignore"):
                for lag in self.differences:
                    x = x[lag:] - x[:-lag]
        return x

    def differencing_polynomial(self) -> Floats:
        """Return the coefficients of delta(B), the product of all the differences."""
        return _differencing_polynomial(self.differences).copy()

    def differenced_trend(self, power: int) -> float | None:
        """Return what differencing leaves of t^power if that is a non-zero constant, or None."""
        if power != len(self.differences):
            return None
        return float(math.factorial(power) * math.prod(self.differences))

    def trend_column(self, power: int, start: int, stop: int) -> Floats:
        """Return t^power at the observations [start, stop)."""
        return np.arange(start + self.trend_offset, stop + self.trend_offset, dtype=float) ** power

    def regression_column(self, j: int, exog: Floats | None, start: int, stop: int) -> Floats:
        """Return column ``j`` of the regression at the observations [start, stop).

        ``exog`` holds the rows of those observations only. It may be None for a trend term or an
        outlier.
        """
        if j < len(self.powers):
            return self.trend_column(self.powers[j], start, stop)
        if j >= self.k_regression - len(self.outliers):
            outlier = self.outliers[j - self.k_regression]
            return outlier.term(start + self.trend_offset, stop + self.trend_offset)
        assert exog is not None
        return exog[:, j - len(self.powers)]


def _as_order(lags: Lags) -> int | list[int]:
    """Return a factor's order as a user would give it: a number, or a list if it skips lags."""
    return len(lags) if not lags or lags[-1] == len(lags) else list(lags)


def _read_lags(order: Any, name: str) -> Lags:
    """Return the lags of a factor from its order in any of statsmodels' forms.

    ``name`` is what error messages call the factor.
    """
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
    """Return the powers of time that ``trend`` asks for, in a model with so many differences.

    The default is a constant if there is neither differencing nor an ``intercept``, and otherwise
    nothing. A regression term that differencing would remove is refused.
    """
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
    """Return the position of ``name`` among ``names``, if it may be fixed at ``value``.

    Raise ValueError for an unknown name, a value that is not finite or is vast, or a variance that
    is not positive.
    """
    if name not in names:
        raise ValueError(f"Cannot fix {name!r}: the parameters are {', '.join(names)}.")
    if not abs(value) < 1e150 or (is_variance and value <= 0):
        raise ValueError(
            f"Cannot fix {name} at {value}: give a finite value, positive for a variance."
        )
    return names.index(name)


def refuse_long_lags(spec: Specification) -> None:
    """Raise `LimitError` if the model, multiplied out, reaches back more than `MAX_LAG` lags."""
    ar, ma = spec.degrees
    longest = max(ar + spec.diff_degree, ma)
    if longest > MAX_LAG:
        raise _over_limit(
            f"Multiplied out, the model reaches back {longest:,} lags, above the limit of "
            f"{MAX_LAG:,}. Describe so long a season by Fourier terms in `exog`.",
            longest,
        )


def each_season(seasonal_order: Any) -> Sequence[Any]:
    """Return ``seasonal_order`` as a sequence with one order (P, D, Q, s) for each season.

    A single order is told from a list of orders by its last element, the period, which is a number.
    """
    if seasonal_order is None or not len(seasonal_order):
        return ((0, 0, 0, 0),)
    return seasonal_order if np.iterable(seasonal_order[-1]) else (seasonal_order,)


def _read_season(sp: Any, sd: Any, sq: Any, period: Any) -> tuple[Lags, int, Lags, int]:
    """Return the AR lags, D, the MA lags and the period of a season's order (P, D, Q, s)."""
    sd, period = whole_number(sd, "D", 0, MAX_DIFFERENCES), whole_number(period, "seasonal period")
    ar, ma = _read_lags(sp, "seasonal AR"), _read_lags(sq, "seasonal MA")
    if period < 2 and (sd or ar or ma):
        raise ValueError(f"Seasonal terms need a seasonal period greater than 1; got {period}.")
    return ar, sd, ma, period


def _refuse_overlap(spec: Specification) -> None:
    """Raise ValueError if there are too many seasons, or if two share a period or a term."""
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
    """Return the product of 1 - B^lag over ``lags``, as a cached array not to be changed."""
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
    """Return the specification that statsmodels' arguments describe, or raise ValueError.

    ``labelled`` says that the regressors came with names, which decides how the terms are named.
    ``intercept`` makes the trend a term of the difference equation, as in SARIMAX.
    """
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
    """Return what `specify` does, with the orders flattened into ``numbers``.

    Those are p, d and q, and then P, D, Q and s for each season.
    """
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
    else:
        # statsmodels numbers the trend's columns together with the regressors.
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


# Reading the arguments would take a tenth of the time of a short fit, so hashable ones are cached.
_specify_plain = lru_cache(maxsize=256)(_specify)
