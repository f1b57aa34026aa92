"""The covariance matrix of a forecast's steps, which sktime's ``predict_var(cov=True)`` asks for.

Only one ARIMA model with constant normal errors has such a matrix. An ensemble, the model of the
errors and the uncertainty of a holiday's effect each give the distribution of one step at a time.
"""

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import factorial

from ..accepted import Data
from ..arrays import Floats, Integers
from ..data.regressors.design import Regressors
from ..fitted.ensemble.members import Ensemble
from ..fitted.errors.forecasts import with_holiday_variance
from ..fitted.fit import Fitted
from ..fitted.predictions import forecast, future_regressors
from ..fitted.transform import BoxCox, normal_nodes
from ..notes import issue
from ..selection.methods import Fit


class NoCovarianceError(Exception):
    """A forecast has no covariance matrix, for the reason that the message gives."""


def covariance_ahead(fit: Fit, shown: Integers, exog: Data | None) -> Floats:
    """Return the covariance matrix of some future values in the data's units, and issue warnings.

    ``shown`` has their increasing steps, which count from 0, and ``exog`` the regressors of every
    step up to the last of those. Raise `NoCovarianceError` if the model has no such matrix.
    """
    if isinstance(fit, Ensemble):
        raise NoCovarianceError("an ensemble combines its members one step at a time")
    if fit.uses_volatility:
        raise NoCovarianceError(
            "`volatility` or `outliers` gives each step a distribution of its own"
        )
    if (fit.config.transform.power or 0) < 0:
        raise NoCovarianceError("a negative Box-Cox power makes the moments infinite")
    steps = int(shown[-1]) + 1
    future, notes = future_regressors(fit, Regressors.read(exog), steps)
    mean, variance = forecast(fit, future, fit.nobs, fit.nobs + steps)
    if (with_holiday_variance(fit, fit.nobs, variance) > variance)[shown].any():
        raise NoCovarianceError(
            "the uncertainty of a holiday's effect is known for each step alone"
        )
    issue(notes)
    return _in_data_units(fit.config.transform, mean[shown], _on_model_scale(fit, shown))


def _on_model_scale(fitted: Fitted, shown: Integers) -> Floats:
    """Return the covariance matrix of the forecast's errors at the steps ``shown``.

    It is sigma2 (A P A' + B B'), where P is the covariance of the final state. A holds the steps'
    responses to that state, and B their responses to the innovations that come after it.
    """
    process, steps = fitted.process, int(shown[-1]) + 1
    of_state = process.accumulated(np.eye(steps, process.state_size))[shown]
    # The state holds the first step's innovation already.
    lags = shown[:, None] - np.arange(1, steps)
    of_shocks = np.where(lags >= 0, process.response(steps)[np.maximum(lags, 0)], 0)
    cov = of_state @ fitted.final_state.cov @ of_state.T + of_shocks @ of_shocks.T
    return process.sigma2 * (cov + cov.T) / 2


def _in_data_units(transform: BoxCox, mean: Floats, cov: Floats) -> Floats:
    """Return the covariance matrix of normal values with these moments, once transformed back.

    After logs they are lognormal. For a positive power, Mehler's formula gives the covariance of
    steps i and j as the sum over k >= 1 of a[i, k] a[j, k] rho[i, j] ** k. There rho is their
    correlation, and a[i] expands step i in the orthonormal Hermite polynomials of its error.
    """
    if transform.power is None:
        return cov
    if transform.power == 0:
        with np.errstate(over="ignore"):
            centre = np.exp(mean + cov.diagonal() / 2)
            return np.outer(centre, centre) * np.expm1(cov)
    (nodes, weights), deviation = normal_nodes(), np.sqrt(cov.diagonal())
    polynomials = hermevander(nodes, len(nodes) - 1) / np.sqrt(factorial(np.arange(len(nodes))))
    changes = transform.inverse(mean + np.outer(nodes, deviation)) - transform.inverse(mean)
    scale = np.outer(deviation, deviation)
    correlation, total = cov / np.where(scale > 0, scale, 1), np.zeros_like(cov)
    for coefficients in ((polynomials.T * weights) @ changes)[:0:-1]:
        total = (total + np.outer(coefficients, coefficients)) * correlation
    return total
