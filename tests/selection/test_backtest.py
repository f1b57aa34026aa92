import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import fastarma_sm as fa

from oracles import assert_allclose, assert_frame_equal, monthly, no_warnings, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 150
EXOG = simulate(n=N, seed=1)
Y = simulate(n=N).cumsum() + EXOG + np.arange(N)
MODEL = {"order": (1, 1, 1), "trend": "t"}
SCHEMES = [(window, refit) for window in (None, 20, 70) for refit in (False, True, 7)]


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [[], [10, 95, 96]])
@pytest.mark.parametrize(("window", "refit"), SCHEMES)
def test_equals_fitting_and_forecasting_at_each_origin(window, refit, gaps):
    y = Y.copy()
    y[gaps] = np.nan
    frame = fa.backtest(
        fa.ARIMA(y, EXOG, **MODEL).fit(), 3, start=90, step=2, window=window, refit=refit
    )
    assert len(frame) == 30 * 3 - 1
    for number, origin in enumerate(range(90, N - 2, 2)):
        past = slice(origin - (window or origin), origin)
        if number == 0 or (refit and number % refit == 0):
            params = fa.estimate(y[past], EXOG[past], **MODEL).params
        if number % 4 == 0:
            names = ["x1", "x2", "ar.L1", "ma.L1", "sigma2"]
            fixed = fa.ARIMA(y[past], EXOG[past], **MODEL).fit_constrained(
                dict(zip(names, params, strict=True))
            )
            expected = fixed.get_forecast(3, exog=EXOG[origin : origin + 3])
            rows = frame[frame["origin"] == origin - 1]
            assert_allclose(rows["forecast"], expected.predicted_mean, 1e-6)
            assert_allclose(rows[["lower", "upper"]], expected.conf_int(), 1e-6)
            assert_allclose(rows["actual"], y[origin : origin + 3], equal_nan=True)


@pytest.mark.slow
@pytest.mark.parametrize(("window", "refit"), SCHEMES)
def test_no_origin_sees_its_future(window, refit):
    def run(y):
        frame = fa.backtest(
            fa.ARIMA(y, EXOG, **MODEL).fit(), 5, start=80, window=window, refit=refit
        )
        return frame.drop(columns="actual")

    original = run(Y)
    for cut in (80, 111):
        changed = run(np.r_[Y[:cut], 1e3 * simulate(n=N - cut, seed=9)])
        before = original["origin"] < cut
        assert_frame_equal(changed[before], original[before], check_exact=True)
        assert (changed["forecast"] != original["forecast"])[~before].all()


def test_dates_and_a_sarimax_intercept(registered):
    y = monthly(Y)
    model = {"order": (1, 1, 0), "seasonal_order": (1, 0, 0, 4), "trend": "c"}
    results = sm.tsa.SARIMAX(y, **model).fit(method="fastar")
    frame = fa.backtest(results, 2, start="2000-01", alpha=0.2)
    assert list(frame.iloc[1, :3]) == [pd.Timestamp("1999-12-01"), pd.Timestamp("2000-02-01"), 2]
    params = sm.tsa.SARIMAX(y.iloc[:120], **model).fit(method="fastar").params
    expected = sm.tsa.SARIMAX(y, **model).filter(params).get_prediction(120).conf_int(alpha=0.2)
    assert_allclose(frame.query("horizon == 1")[["lower", "upper"]], expected, 1e-6)


def test_threads_do_not_change_the_result():
    results = fa.ARIMA(Y, **MODEL).fit()
    frames = (fa.backtest(results, 2, refit=True, n_jobs=jobs) for jobs in (1, 3))
    assert_frame_equal(*frames, check_exact=True)


def test_a_start_that_leaves_too_little():
    with pytest.raises(ValueError, match="position 3.*needs at least"):
        fa.backtest(fa.ARIMA(Y, **MODEL).fit(), start=3)


def test_a_frozen_fit_that_goes_astray_names_refit():
    astray = 0
    for seed in range(60):
        y = 180 + 0.35 * np.arange(36) ** 2 + 55 * np.random.default_rng(seed).standard_normal(36)
        results = fa.auto_arima(y)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            frame = fa.backtest(results, 1)
        if (frame["forecast"] - frame["actual"]).abs().max() > 350:
            astray += 1
            assert "refit=True" in str(caught[-1].message)
    assert astray
    with no_warnings():
        fa.backtest(fa.ARIMA(Y, EXOG, **MODEL).fit(), 3)


def test_a_window_in_levels_is_not_stale_because_the_whole_sample_is_in_logs():
    y = 100 * np.exp(np.cumsum(0.05 * np.random.default_rng(0).normal(size=400)[200:]))
    results, first = (fa.ARIMA(x, order=(0, 1, 0), box_cox="auto").fit() for x in (y, y[:40]))
    assert results.fitted.config.transform.power == 0
    assert first.fitted.config.transform.power is None
    with no_warnings():
        frame = fa.backtest(results, start=40, refit=20)
    assert_allclose(frame["forecast"], y[39:-1])


@pytest.mark.parametrize("window", [None, 40])
def test_volatility_leaves_the_forecasts_of_simple_differences_as_they_are(registered, window):
    model = sm.tsa.SARIMAX(Y, order=(1, 1, 0), simple_differencing=True)
    results = model.fit(method="fastar")
    plain, volatile = (
        fa.backtest(each, 2, start=60, window=window, refit=30)
        for each in (results, results.with_volatility())
    )
    assert_allclose(volatile["forecast"], plain["forecast"], 1e-6)
