"""The likelihood, covariance, forecasts and simulations of an ARFIMA model at given parameters.

The model is a(B) (1 - B)^d (y - X beta) = b(B) e. Its parameters are ordered as beta, d, the AR
coefficients, the MA coefficients and sigma2. A `Specification` describes all of it but d.
"""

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

# An inverse AR root of larger modulus may spoil the large-sample information. The value was set by
# judgement.
NEAR_CIRCLE = 0.98


def param_names(spec: Specification) -> list[str]:
    """Return the names of the parameters: those of ``spec``, with ``d`` after the regression's."""
    names = list(spec.param_names)
    names.insert(spec.k_regression, "d")
    return names


def _split(spec: Specification, params: Floats) -> tuple[float, Process]:
    """Return d, and the regression with ARMA errors that the other parameters describe."""
    return float(params[spec.k_regression]), Process(spec, np.delete(params, spec.k_regression))


def loglike(spec: Specification, table: Table, params: Floats) -> float:
    """Return the exact Gaussian log-likelihood of ``table`` at ``params``.

    It is ``-inf`` unless the parameters are finite, sigma2 is positive, and the process is
    stationary and invertible.
    """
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
    """An ARFIMA model with its data and its estimates.

    The fields mean the same as those of `Fitted`. Besides them, ``d`` is the fractional difference,
    ``short`` is the short-memory `Process` of the other parameters, and ``free`` lists the
    positions of the estimated parameters.
    """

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
        """Return the fractional process at the estimates, for a series of this length."""
        return FractionalProcess(self.d, self.short.ar, self.short.ma, length)

    def regression(self, exog: Regressors | None, stop: int) -> tuple[Floats, Notes]:
        """Return X beta at positions [0, stop), and the notes on the future regressors.

        ``exog`` holds the regressors for the positions past the sample.
        """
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
        """The series less its regression."""
        return self.table.y - self.short.regression(self.table.exog, 0, self.nobs)

    @cached_property
    def innovations(self) -> tuple[Floats, Floats]:
        """The exact one-step prediction errors, and their variances."""
        errors, variance = self._process(self.nobs).innovations(self._noise)
        return errors, self.short.sigma2 * variance

    def covariance(self) -> Floats:
        """Return the covariance of the estimates, as the inverse of the large-sample information.

        With an AR root at the boundary, that inverse may have variances that are not positive. The
        information is then truncated at the length of the sample.
        """
        spec, n, exog = self.spec, self.nobs, self.table.exog
        columns = [spec.regression_column(j, exog, 0, n) for j in range(spec.k_regression)]
        products = gram(self.d, self.short.ar, self.short.ma, np.array(columns).reshape(-1, n))[0]
        coefs, sigma2 = self.short.coefs, self.short.sigma2

        def inverse(shape: Floats) -> Floats:
            """Return the covariance, given the information ``shape`` on d and the ARMA terms."""
            return covariance_of_free(block_information(products, shape, n, sigma2), self.free)

        matrix = inverse(fractional_information(spec, coefs))
        if (matrix.diagonal()[self.free] > 0).all() or spec.arma().roots_within(coefs, NEAR_CIRCLE)[
            0
        ]:
            return matrix
        return inverse(truncated_fractional_information(spec, coefs, n))

    def forecast(self, regression: Floats) -> tuple[Floats, Floats]:
        """Return the means and variances of the forecasts.

        ``regression`` is X beta from the first observation to the last step of the forecast.
        """
        mean, variance = self._process(len(regression)).forecast(self._noise)
        return mean + regression[self.nobs :], self.short.sigma2 * variance

    def simulate(self, regression: Floats, start: int, draws: Floats) -> Floats:
        """Return paths from position ``start``, given the observations before it.

        There is one path in each row, as in the standard normal ``draws``. ``regression`` is X beta
        from the first observation to the end of the paths.
        """
        shocks = math.sqrt(self.short.sigma2) * draws
        paths = self._process(len(regression)).simulate(self._noise[:start], shocks)
        return paths + regression[start:]
