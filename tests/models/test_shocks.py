"""Runs of outliers, volatile stretches, and outliers that recur or come last."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import median_filter
from statsmodels.tools.sm_exceptions import EstimationWarning

import fastarma_sm as fa
from fastarma_sm._kernel import core
from fastarma_sm.selection.outliers.stepwise import Stepwise

from oracles import assert_allclose, no_warnings, simulate

TIME = np.arange(90)
SEASON = (1000 + 5 * TIME) * (1 + 0.15 * np.sin(np.pi * TIME / 6))


def sales(seed):
    return SEASON * (1 + 0.025 * np.random.default_rng(seed).standard_normal(90))


def widths(results, steps=12):
    return np.ptp(np.asarray(results.get_forecast(steps).conf_int()), axis=1)


@pytest.mark.parametrize("seed", [0, 3, 8])
@pytest.mark.parametrize(
    ("start", "factors"),
    [
        (63, [0.5, 0, 0, 0.5]),
        (73, [0.5, 0, 0, 0.5]),
        (55, [0.3] * 9),
        (60, [2, 3, 2]),
        (1, [0.2] * 3),
    ],
)
def test_a_run_does_not_spoil_the_choice_of_model(start, factors, seed):
    y = sales(seed)
    spoilt = y[:78].copy()
    spoilt[start : start + len(factors)] *= factors
    results = fa.auto_arima(spoilt, seasonal_periods=12, outliers=True)
    assert np.mean(np.abs(results.forecast(12) / y[78:] - 1)) < 0.04
    assert widths(results).max() < 400  # it is one event


def test_a_shutdown_of_three_weeks_in_a_given_model():
    days = np.arange(400)
    y = (100 + 20 * (days % 7 > 4)) * (1 + simulate([0.5], [], 400) / 30)
    shut = (days >= 350) & (days < 371)
    results, blanked = (
        fa.ARIMA(np.where(shut, value, y), order=(1, 0, 0), seasonal_order=(0, 1, 1, 7)).fit()
        for value in (0, np.nan)
    )
    assert_allclose(results.with_outliers().forecast(14), blanked.forecast(14), 0.01)


@pytest.mark.parametrize("n", [500, 30_000])
def test_the_scale_follows_the_series(n):
    y = simulate([], [], n) * np.where(np.arange(n) < 0.6 * n, 1, 6)
    y[[100, n - 100]] = 8, 60
    found = set(fa.ARIMA(y).fit().with_outliers().outliers["position"])
    assert {100, n - 100} <= found and len(found) <= 4


def steps_now_and_then(rng, n):
    jumps = rng.standard_normal(n) * (rng.random(n) < 0.06)
    return jumps.cumsum() + 0.02 * rng.standard_normal(n)


def wider_at_the_end(rng, n):
    return rng.standard_normal(n) * np.where(np.arange(n) < 0.8 * (n - 12), 1, 4)


def spikes(rng, n):
    return rng.standard_normal(n) + (rng.random(n) < 0.08) * rng.exponential(15, n)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")
@pytest.mark.parametrize("draw", [steps_now_and_then, wider_at_the_end, spikes])
def test_intervals_hold_where_outliers_recur(draw):
    inside = []
    for seed in range(40):
        y = draw(np.random.default_rng(seed), 312)
        lower, upper = fa.auto_arima(y[:300], outliers=True).get_forecast(12).conf_int().T
        inside += list((lower < y[300:]) & (y[300:] < upper))
    assert 0.88 < np.mean(inside) < 0.99


def test_the_allowance_is_that_of_a_compound_process_and_is_kept():
    y = simulate([], [], 200).cumsum()
    for row, size in (40, 30), (90, 30), (150, 30):
        y[row:] += size
    results = fa.ARIMA(y, order=(0, 1, 0)).fit().with_outliers()
    sizes = np.minimum(results.outliers["effect"], results.outliers["effect"].median())
    a_step = results.params[-1] + np.sum(sizes**2) / 199 * (1 + 2 / 3)
    small = pickle.loads(pickle.dumps(results))
    small.remove_data()
    for each in results, small, small.extend(y[-1:]), results.append(y[-1:]):
        assert_allclose(each.get_forecast(5).var_pred_mean, a_step * np.arange(1, 6))
    paths = results.simulate(5, anchor="end", repetitions=20_000, rng=0)
    limits = np.quantile(paths[:, 0], [0.025, 0.975], axis=1).T
    assert_allclose(limits, results.get_forecast(5).conf_int(), atol=0.1)
    drawn = results.bootstrap(20, rng=0).forecast_conf_int(5)
    assert_allclose(drawn["upper"] - drawn["lower"], widths(results, 5), 0.05)
    rows = fa.forecast_many(pd.DataFrame({"a": y}), 5, order=(0, 1, 0), outliers=True)
    assert_allclose(rows["upper_95"] - rows["lower_95"], widths(results, 5), 1e-6)
    rows = fa.backtest(results.append(y[-1:]), start=200)
    assert_allclose(rows["upper"] - rows["lower"], widths(results, 1), 1e-6)


@pytest.mark.parametrize("shape", [[40], [40, 40, 40], [-40] * 15])
def test_a_lone_event_leaves_the_intervals_narrow(shape):
    clean = simulate([0.5], [], 150)
    y = clean.copy()
    y[70 : 70 + len(shape)] += shape
    with no_warnings():
        results = fa.ARIMA(y, order=(1, 0, 0)).fit().with_outliers()
    assert_allclose(widths(results), widths(fa.ARIMA(clean, order=(1, 0, 0)).fit()), 0.1)


@pytest.mark.parametrize("last", [[0.5], [0.5, np.nan], [0.5, 0.5]])
def test_an_outlier_at_the_end_is_warned_of(last):
    y = sales(0)
    y[-len(last) :] *= last
    for fit in fa.auto_arima, fa.auto_ensemble:
        with pytest.warns(EstimationWarning, match="slip cannot be told from a break"):
            fit(y, seasonal_periods=12, outliers=True)
    rows = fa.forecast_many(pd.DataFrame({"a": y}), 1, order=(0, 1, 1), outliers=True)
    assert rows["status"][0] == "warning"


@pytest.mark.parametrize("seed", range(5))
def test_stepwise_regression_is_least_squares(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((60, 12)) * 10.0 ** rng.integers(-3, 3, 12)
    y = x[:, 3:6] @ (5 / x[:, 3:6].std(axis=0)) + rng.standard_normal(60)
    steps = Stepwise(x.T @ x, x.T @ y, np.r_[0, np.full(11, 4.0)], [0, 7, 8])
    steps.add(10), steps.exchange(), steps.drop()
    assert list(np.flatnonzero(steps.is_chosen)) == [0, 3, 4, 5]
    beta = np.linalg.lstsq(x[:, steps.is_chosen], y, rcond=None)[0]
    assert_allclose(steps.coefficients[steps.is_chosen], beta)
    assert_allclose(steps.explained, y @ x[:, steps.is_chosen] @ beta)


@pytest.mark.parametrize(("n", "period", "window"), [(12, 1, 11), (70, 12, 25), (400, 7, 61)])
def test_the_running_medians_are_scipys(n, period, window):
    x, season = simulate(n=n).round(1), np.zeros(n)
    for _ in range(2 * (period > 1)):
        left = x - median_filter(x - season, window, mode="mirror")
        for phase in range(period):
            own = left[phase::period]
            is_few = len(own) <= 11
            season[phase::period] = (
                np.median(own) if is_few else median_filter(own, 11, mode="mirror")
            )
    level = median_filter(x - season, window, mode="mirror")
    assert_allclose(core.level_and_season(x, period, window, 11), [level, season], atol=1e-14)
