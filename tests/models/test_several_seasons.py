"""All that a model of one season has, with several."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import fastarma_sm as fa

from oracles import assert_allclose, multiply_out

ONCE = {"order": (1, 0, 0), "seasonal_order": [(1, 0, 0, 4), (0, 1, 1, 12)]}
TWICE = {"order": (1, 0, 0), "seasonal_order": [(0, 1, 1, 4), (0, 1, 1, 7)]}


def series(model, n=400, seed=0):
    if model is ONCE:
        a, b = multiply_out([0.5], [0.4], 4, -1), multiply_out([], [-0.6], 12, 1)
        delta = multiply_out([], [1], 12, -1)
    else:
        a, b = [1, -0.5], multiply_out([0, 0, 0, -0.5], [-0.6], 7, 1)
        delta = multiply_out([0, 0, 0, 1], [1], 7, -1)
    noise = lfilter(b, np.convolve(a, delta), np.random.default_rng(seed).standard_normal(n))
    return pd.Series(500 + noise, pd.date_range("2020", periods=n, freq="h"), name="load")


both = pytest.mark.parametrize("model", [ONCE, TWICE], ids=["once", "twice"])


def test_names_polynomials_and_summary():
    results = fa.ARIMA(series(ONCE), **ONCE).fit()
    assert results.param_names == ["ar.L1", "ar.S.L4", "ma.S.L12", "sigma2"]
    assert results.model.param_names == results.param_names
    assert results.model.seasonal_order == ONCE["seasonal_order"]
    phi, seasonal = results.params.iloc[:2]
    assert_allclose(results.polynomial_reduced_ar, multiply_out([phi], [seasonal], 4, -1))
    assert "x(1, 0, 0, 4)" in str(results.summary()) and "x(0, 1, 1, 12)" in str(results.summary())
    assert_allclose(fa.estimate(series(ONCE), **ONCE).params, results.params)


@pytest.mark.parametrize("seasons", [[(0, 1, 1, 12)], [(0, 0, 0, 4), (0, 1, 1, 12)]])
def test_a_list_of_one_season_is_that_season(seasons):
    listed, plain = (fa.ARIMA(series(ONCE), None, (1, 0, 0), s) for s in (seasons, (0, 1, 1, 12)))
    assert listed.seasonal_order == (0, 1, 1, 12) and listed.fit().llf == plain.fit().llf


def test_states_come_from_the_multiplied_out_model():
    y = series(ONCE, 120)
    results = fa.ARIMA(y, **ONCE).fit()
    phi, seasonal, theta, sigma2 = results.params
    theirs = SARIMAX(
        y, order=([1, 4, 5], 0, [12]), seasonal_order=(0, 1, 0, 12), use_exact_diffuse=True
    )
    theirs = theirs.smooth([phi, seasonal, -phi * seasonal, theta, sigma2])
    assert_allclose(results.smoothed_state[:, 30:], theirs.smoothed_state[:, 30:], atol=1e-4)
    assert_allclose(results.fittedvalues[12:], theirs.fittedvalues[12:])
    assert_allclose(results.impulse_responses(30), theirs.impulse_responses(30), atol=1e-9)
    by_kalman = fa.ARIMA(y - 500, **ONCE).fit(method="statespace")
    assert_allclose(by_kalman.params, results.params, atol=5e-3)
    assert_allclose(by_kalman.forecast(5) + 500, results.forecast(5), atol=1e-2)


def test_two_seasonal_differences_have_no_states_and_say_so():
    model = fa.ARIMA(series(TWICE), **TWICE)
    results = model.fit()
    for call in (
        lambda: results.smoothed_state,
        lambda: results.states.filtered,
        lambda: model.filter(results.params),
        lambda: model.fit(method="statespace"),
    ):
        with pytest.raises(ValueError, match="one seasonal period"):
            call()
    assert np.isfinite(results.fittedvalues).all() and results.loglikelihood_burn == 11
    assert "ma.S.L7" in str(results.summary())


@both
def test_cross_check(model):
    report = fa.cross_check(fa.ARIMA(series(model, 200), **model).fit())
    assert report.ok and "statespace" in report.table


@both
def test_regressors_logs_gaps_outliers_and_updates(model):
    x = np.random.default_rng(1).standard_normal(400)
    y = series(model) + 3 * x
    y.iloc[[50, 51, 200]], y.iloc[120] = np.nan, y.iloc[120] + 15
    results = fa.ARIMA(y[:380], x[:380], **model, box_cox=0).fit().with_outliers()
    assert results.outliers["position"].tolist() == [120]
    assert abs(results.interpolate()["mean"].iloc[200] - (series(model) + 3 * x).iloc[200]) < 4
    appended, extended = (update(y[380:], x[380:]) for update in (results.append, results.extend))
    expected = appended.forecast(9, exog=x[:9])
    assert_allclose(extended.forecast(9, exog=x[:9]), expected)
    assert_allclose(pickle.loads(pickle.dumps(appended)).forecast(9, exog=x[:9]), expected)
    assert results.append(y[380:], x[380:], refit=True).llf >= appended.llf
    assert fa.accuracy(fa.backtest(results, 2, start=350))["mase"].item() < 1


@both
def test_standard_errors_agree_among_their_kinds(model):
    own = fa.ARIMA(series(model, 20_000), **model)
    asymptotic = own.fit(cov_type="asymptotic").bse
    for kind in "opg", "oim", "approx":
        assert_allclose(own.fit(cov_type=kind).bse, asymptotic, 0.05)


def test_fixing_one_factor():
    results = fa.ARIMA(series(ONCE), **ONCE).fit_constrained({"ar.S.L4": 0.3})
    assert results.params["ar.S.L4"] == 0.3 and results.llf < results.model.fit().llf


@both
def test_streams(model, tmp_path):
    y = series(model, 30_000).to_numpy()
    seasons = {"seasonal_diff": (1, 1), "seasonal_periods": (4, 7)}
    seasons = seasons if model is TWICE else {"seasonal_diff": 1, "seasonal_periods": 12}
    first, second = (fa.LagSummary(1500, **seasons).update(part) for part in np.split(y, [9000]))
    (first + second).save(tmp_path / "summary.json")
    np.save(tmp_path / "y.npy", y)
    expected = fa.ARIMA(y, **model).fit()
    for data in fa.LagSummary.load(tmp_path / "summary.json"), np.load(tmp_path / "y.npy", "r"):
        found = pickle.loads(pickle.dumps(fa.estimate(data, **model)))
        assert abs(found.llf - expected.llf) < 1e-5
        assert found.seasonal_order == model["seasonal_order"]
        assert_allclose(found.forecast(9), expected.forecast(9), atol=1e-3)


@both
def test_panels(model):
    y = series(model)
    rows = fa.forecast_many(y.to_frame(), 5, **model)
    assert_allclose(rows["forecast"], fa.ARIMA(y, **model).fit().forecast(5))
    assert rows["model"][0].count("[") == 2


@pytest.mark.parametrize(
    ("seasons", "message"),
    [
        ([(1, 0, 0, 4), (0, 0, 1, 4)], "period of its own"),
        ([(1, 0, 0, s) for s in range(2, 7)], "up to 4 seasons"),
        ([(3, 0, 0, 4), (1, 0, 0, 12)], "both have the term ar.S.L12"),
        ([(1, 0, 0, 4), (1, 0, 0)], "list of such"),
        ([(1, 0, 0, 4), (1, 0, 0, 1)], "greater than 1"),
        ([(1, 0, 0, 4), (1, 0, 0, 500)], "500, is over the limit"),
    ],
)
def test_bad_seasons(seasons, message):
    with pytest.raises(ValueError, match=message):
        fa.estimate(series(ONCE), seasonal_order=seasons)
