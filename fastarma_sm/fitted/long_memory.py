"""An ARFIMA model at given parameters, which run: regression, d, AR, MA, variance."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..caching import cached_property
from ..data.regressors.design import Regressors
from ..data.table import Table
from ..estimators.problem import FitDetails
from ..likelihood.information.asymptotic import (
    block_information,
    covariance_of_free,
    fractional_information,
    truncated_fractional_information,
)
from ..likelihood.long_memory.precision import ADMISSIBLE_RADIUS
from ..likelihood.long_memory.process import FractionalProcess, gram
from ..likelihood.process import NotStationaryError, Process
from ..likelihood.samples.collinearity import AliasedColumns
from ..likelihood.specification import Specification
from ..notes import Notes
from .config import ModelConfig
from .estimation_sample import EstimationSample
from .predictions import regressors_ahead

NEAR_CIRCLE = 0.98  # an inverse AR root beyond this may spoil the large-sample information


def param_names(spec: Specification) -> list[str]:
    names = list(spec.param_names)
    names.insert(spec.k_regression, "d")
    return names


def _split(spec: Specification, params: Floats) -> tuple[float, Process]:
    """d, and the rest as a short-memory model."""
    return float(params[spec.k_regression]), Process(spec, np.delete(params, spec.k_regression))


def loglike(spec: Specification, table: Table, params: Floats) -> float:
    (d, process), n = _split(spec, params), len(table.y)
    admissible = all(spec.arma().roots_within(process.coefs, ADMISSIBLE_RADIUS))
    if not (admissible and np.isfinite(params).all() and abs(d) < 0.5 and process.sigma2 > 0):
        return -math.inf
    z = table.y - process.regression(table.exog, 0, n)
    try:
        squares, logdet = gram(d, process.ar, process.ma, z[None])
    except NotStationaryError:
        return -math.inf
    normalising = n * math.log(2 * math.pi * process.sigma2)
    return -0.5 * float(normalising + logdet + squares[0, 0] / process.sigma2)


@dataclass(eq=False)
class FittedLongMemory:
    spec: Specification
    table: Table
    params: Floats
    llf: float
    details: FitDetails
    aliased: AliasedColumns | None

    def __post_init__(self) -> None:
        self.d, self.short = _split(self.spec, self.params)
        self.nobs, aliased = len(self.table.y), self.aliased.positions if self.aliased else ()
        self.free = [j for j in range(len(self.params)) if j not in aliased]

    def _process(self, length: int) -> FractionalProcess:
        return FractionalProcess(self.d, self.short.ar, self.short.ma, length)

    def regression(self, exog: Regressors | None, stop: int) -> tuple[Floats, Notes]:
        """From the first observation to ``stop``; ``exog`` covers what is past the sample."""
        columns, config, axis = self.table.exog, ModelConfig(self.spec), self.table.axis
        future, notes = regressors_ahead(config, axis, self.aliased, exog, stop - self.nobs)
        if columns is not None and future is not None:
            sample = EstimationSample.of(self.table.y, columns)
            notes = *notes, *sample.far_regressors(config.design.names, future, self.nobs)
            columns = np.vstack([columns, future])
        mean = self.short.regression(None if columns is None else columns[:stop], 0, stop)
        return mean + np.zeros(stop), notes

    @cached_property
    def _noise(self) -> Floats:
        return self.table.y - self.short.regression(self.table.exog, 0, self.nobs)

    @cached_property
    def innovations(self) -> tuple[Floats, Floats]:
        """The exact one-step errors and their variances."""
        errors, variance = self._process(self.nobs).innovations(self._noise)
        return errors, self.short.sigma2 * variance

    def covariance(self) -> Floats:
        """Return the inverse of the large-sample information matrix.

        Where an AR root at the boundary leaves that without one, the sample's length bounds it.
        """
        spec, n, exog = self.spec, self.nobs, self.table.exog
        columns = [spec.regression_column(j, exog, 0, n) for j in range(spec.k_regression)]
        products = gram(self.d, self.short.ar, self.short.ma, np.array(columns).reshape(-1, n))[0]
        coefs, sigma2 = self.short.coefs, self.short.sigma2

        def inverse(shape: Floats) -> Floats:
            return covariance_of_free(block_information(products, shape, n, sigma2), self.free)

        matrix = inverse(fractional_information(spec, coefs))
        if (matrix.diagonal()[self.free] > 0).all() or spec.arma().roots_within(coefs, NEAR_CIRCLE)[
            0
        ]:
            return matrix
        return inverse(truncated_fractional_information(spec, coefs, n))

    def forecast(self, regression: Floats) -> tuple[Floats, Floats]:
        """Means and variances past the sample, as far as ``regression`` goes."""
        mean, variance = self._process(len(regression)).forecast(self._noise)
        return mean + regression[self.nobs :], self.short.sigma2 * variance

    def simulate(self, regression: Floats, start: int, draws: Floats) -> Floats:
        """Paths from ``start``, one for each row of standard normal ``draws``."""
        shocks = math.sqrt(self.short.sigma2) * draws
        paths = self._process(len(regression)).simulate(self._noise[:start], shocks)
        return paths + regression[start:]
