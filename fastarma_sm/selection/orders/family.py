"""The models that a search may choose among for one series and one differencing."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...accepted import Options
from ...arrays import Floats
from ...estimators.problem import Problem, read_fixed
from ...likelihood.criteria import PENALTIES
from ...likelihood.outliers.effects import Outlier
from ...likelihood.samples.complete import Sample
from ...likelihood.samples.gaps import observed_span
from ...likelihood.samples.lagged_products import ArraySource, Source
from ...likelihood.samples.noise import Noise
from ...likelihood.specification import Specification, refuse_long_lags, specify
from .space import Space
from .tuning import TUNING

Orders = tuple[int, ...]  # p and q, P and Q for each season, and last 1 for a constant or else 0
Differences = tuple[int, ...]  # d, and D for each season


@lru_cache(maxsize=4096)  # Many series meet the same models, and this holds the GIL.
def _with_orders(
    base: Specification, periods: tuple[int, ...], orders: Orders, keeps_all: bool
) -> Specification:
    """Return the model of these orders. Unless it ``keeps_all``, a season without terms goes."""
    lags = [tuple(range(1, k + 1)) for k in orders[:-1]]
    counts = {period: count for count, period in base.seasons}
    seasons = [
        (counts.get(period, 0), period, ar, ma)
        for period, ar, ma in zip(periods, lags[2::2], lags[3::2], strict=True)
        if keeps_all or counts.get(period) or ar or ma
    ] or [(0, 0, (), ())]
    spec = replace(
        base,
        lags=(*lags[:2], *(own for season in seasons for own in season[2:])),
        seasonal_diff=seasons[0][0],
        period=seasons[0][1],
        further=tuple(season[:2] for season in seasons[1:]),
    )
    refuse_long_lags(spec)
    return spec


@lru_cache(maxsize=1024)
def nearest(allowed: tuple[Orders, ...], wanted: Orders) -> Orders:
    """Return the orders that are each as near to those wanted as is allowed."""
    pairs = zip(allowed, wanted, strict=True)
    return tuple(min(values, key=lambda k: abs(k - want)) for values, want in pairs)


@lru_cache(maxsize=256)
def _bases(
    space: Space, differences: Differences, exog_names: tuple[str, ...]
) -> dict[bool, Specification]:
    """Return the models without ARMA terms, by whether they have the constant."""
    d, *counts = differences
    seasons = [
        (0, count, 0, period if period > 1 else 0)
        for count, period in zip(counts, space.periods, strict=True)
    ]
    return {
        constant: specify((0, d, 0), seasons, trend, exog_names=exog_names, labelled=True)
        for constant, trend in space.trends(sum(differences)).items()
    }


@lru_cache(maxsize=1024)
def _supported(
    space: Space, differences: Differences, nobs: int, diff_degree: int
) -> tuple[Orders, ...]:
    """Return the orders that the length can support, unless the user has fixed higher ones.

    A longer season reaches back one cycle, since the state of a filter is as long as that reach.
    """
    period = space.period
    plain, seasonal = nobs // TUNING.rows_per_lag, nobs // (TUNING.rows_per_lag * period)
    has_cycles = nobs > period and nobs + diff_degree >= TUNING.cycles_for_a_factor * period
    if TUNING.tries_early_season and (nobs >= 2 * period or has_cycles):
        seasonal = max(seasonal, 1)
    longer = (orders for count in differences[2:] for orders in ((0,) if count else (0, 1), (0, 1)))
    return *space.capped((plain, plain, seasonal, seasonal)).orders, *longer


@lru_cache(maxsize=1024)
def _penalties(criterion: str, others: int, most: int, nobs: int) -> Floats:
    """Return the penalties for 0 to ``most`` ARMA coefficients beside the ``others``."""
    return np.array([PENALTIES[criterion](others + size, nobs) for size in range(most + 1)], float)


class Family:
    """The candidate models of one series under one differencing, and the samples they share.

    The data are ``y`` and ``exog``, or else only the ``source`` of the differences' lagged
    products. The criterion also counts the terms that were ``taken_off`` the series beforehand, and
    ``fixed`` holds regression coefficients by name. The attributes ``bases`` and ``samples`` are
    keyed by whether the model has the constant, and ``allowed`` has the values that each order may
    take.
    """

    def __init__(
        self,
        space: Space,
        differences: Differences,
        y: Floats | None,
        exog: Floats | None = None,
        exog_names: tuple[str, ...] = (),
        source: Source | None = None,
        threads: int = 1,
        outliers: Sequence[Outlier] = (),
        taken_off: int = 0,
        fixed: Options | None = None,
    ) -> None:
        self.space, self.differences, self.y, self.exog = space, differences, y, exog
        self._taken_off, self._fixed = taken_off, fixed or {}
        self.bases = {
            constant: base.with_outliers(outliers)
            for constant, base in _bases(space, differences, exog_names).items()
        }
        spec = next(iter(self.bases.values()))
        if y is not None and len(y) > spec.diff_degree and not fixed:
            source = ArraySource(spec.difference(y), threads)
        self._source = source
        self.samples: dict[bool, Sample] = {}
        for constant, base in sorted(self.bases.items()):
            if self.samples and base.regression_names[0] in exog_names:
                break  # The user has supplied the term, under its own name.
            try:
                self.samples[constant] = self._problem(base).sample(True, threads)
            except ValueError:
                if not self.samples:  # Otherwise the series is only too short for a constant.
                    raise
        # Where the regressors add up to the constant, the two models are one. The one that has
        # it stays right when the regressors change later.
        if len({self.other_parameters(each) for each in self.samples}) < len(self.samples):
            del self.samples[False]
        self.nobs = next(iter(self.samples.values())).nobs
        # The results' criteria count the gaps too, as statsmodels' do.
        self._counted = self.nobs
        if y is not None and self.nobs < len(y) - spec.diff_degree:
            self._counted = len(y) - (spec.diff_degree and spec.diff_degree + observed_span(y)[0])
        constants = tuple(self.samples)
        if self.nobs < TUNING.few_observations and not spec.diff_degree:
            constants = constants[-1:]
        self.allowed = *_supported(space, differences, self.nobs, spec.diff_degree), constants
        self.highest = tuple(map(max, self.allowed))
        self.noise: Noise | None = None  # as the last model that a search has fitted left it

    def _problem(self, spec: Specification) -> Problem:
        """Return the estimation problem of a specification on this family's data."""
        fixed = read_fixed(spec, self._fixed) if self._fixed else {}
        return Problem(spec, self.y, self.exog, fixed, source=self._source)

    def spec(self, orders: Orders, with_every_season: bool = False) -> Specification:
        """Return the model of these orders, less any empty season unless ``with_every_season``."""
        base = self.bases[bool(orders[-1])]
        return _with_orders(base, self.space.periods, orders, with_every_season)

    def problem(self, orders: Orders) -> Problem:
        """Return the estimation problem of the model with these orders."""
        return self._problem(self.spec(orders))

    def sample(self, orders: Orders) -> Sample:
        """Return the sample that the model with these orders is fitted to."""
        return self.samples[bool(orders[-1])]

    def other_parameters(self, constant: bool) -> int:
        """Return the number of estimated parameters besides the ARMA coefficients."""
        aliased = self.samples[constant].regression.dependent
        estimated = self.bases[constant].k_regression - len(aliased) - len(self._fixed)
        return estimated + self._taken_off + 1

    def penalties(self, constant: bool) -> Floats:
        """Return what the criterion adds to -2 llf, by the number of ARMA coefficients."""
        most = sum(self.highest[:-1])
        return _penalties(
            self.space.criterion, self.other_parameters(constant), most, self._counted
        )

    def refusal(self, orders: Orders) -> str:
        """Return why the data or the limits do not allow a model, or an empty string if they do."""
        try:
            self.problem(orders).refuse_short(self.sample(orders))
        except ValueError as error:
            return str(error)
        return ""

    @property
    def is_deterministic(self) -> bool:
        """Whether the differences and the regression leave no noise to model."""
        return any(sample.is_deterministic for sample in self.samples.values())

    def has_spare_constant(self, orders: Orders) -> bool:
        """Return whether these orders have the constant that `noise` knows apart from the rest."""
        return bool(orders[-1]) and len(self.samples) > 1

    def updated_noise(self, orders: Orders, coefs: Floats) -> Noise:
        """Return `noise`, with its regression and its gaps estimated under this model."""
        if self.noise is None:
            self.noise = Noise(self.samples[min(self.samples)], len(self.samples) > 1)
        self.noise.update(self.spec(orders), coefs, self.has_spare_constant(orders))
        return self.noise

    def own_noise(self, orders: Orders) -> Noise:
        """Return a noise on the sample of these orders, whose gaps start as those of `noise`."""
        return self.noise.on(self.sample(orders)) if self.noise else Noise(self.sample(orders))
