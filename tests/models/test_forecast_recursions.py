"""Our forecasts against the Durbin-Levinson, innovations and truncated recursions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima_process import arma2ma, arma_acovf
from statsmodels.tsa.stattools import innovations_algo, levinson_durbin

import fastarma_sm as fa

from oracles import simulate

PHI, THETA, STEPS = 0.5, -0.9, 4
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fitted(y):
    fixed = {"ar.L1": PHI, "ma.L1": THETA, "sigma2": 1}
    return fa.ARIMA(y, order=(1, 0, 1), trend="n").fit_constrained(fixed)


def test_durbin_levinson():
    y = simulate([PHI], [THETA], 20)
    _, _, _, variances, coefs = levinson_durbin(arma_acovf([1, -PHI], [1, THETA], 30), 25, True)
    path = list(y)
    for t in range(20, 20 + STEPS):
        path.append(coefs[1 : t + 1, t] @ path[::-1])
    prediction = fitted(y).get_prediction(1, 20)
    one_step = [coefs[1 : t + 1, t] @ y[:t][::-1] for t in range(1, 21)]
    assert_allclose(prediction.predicted_mean, one_step)
    assert_allclose(prediction.var_pred_mean, variances[1:21])
    assert_allclose(fitted(y).forecast(STEPS), path[20:])


def test_innovations():
    n, y = 20, simulate([PHI], [THETA], 20)
    gamma = arma_acovf([1, -PHI], [1, THETA], n + STEPS)
    theta, variances = innovations_algo(gamma)
    errors = np.zeros(n + STEPS)
    for t in range(n):
        errors[t] = y[t] - theta[t, :t] @ errors[:t][::-1]
    future = range(n, n + STEPS)
    forecast = fitted(y).get_forecast(STEPS)
    assert_allclose(forecast.predicted_mean, [theta[t, :t] @ errors[:t][::-1] for t in future])
    explained = [theta[t, t - n : t] ** 2 @ variances[:n][::-1] for t in future]
    assert_allclose(forecast.var_pred_mean, gamma[0] - np.array(explained))


def truncated_forecast(y):
    error = previous = 0
    for value in y:
        error, previous = value - PHI * previous - THETA * error, value
    return (PHI * previous + THETA * error) * PHI ** np.arange(STEPS)


def test_the_truncated_forecast_is_the_limit():
    series, gaps = simulate([PHI], [THETA], 200), []
    for n in (10, 50, 200):
        forecasts = fa.cross_check(fitted(series[-n:]), [], steps=STEPS, truncated=True).forecasts
        assert_allclose(forecasts["truncated"], truncated_forecast(series[-n:]))
        gaps.append(np.abs(forecasts["fastar"] - forecasts["truncated"]).max())
    assert gaps[0] > 10 * gaps[1] > 1e5 * gaps[2]
    limit = np.cumsum(arma2ma([1, -PHI], [1, THETA], STEPS) ** 2)
    assert_allclose(fitted(series).get_forecast(STEPS).var_pred_mean, limit)
