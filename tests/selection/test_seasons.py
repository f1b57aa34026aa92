"""Seasons that the data barely cover, or do not."""

import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa

from oracles import assert_allclose, commuters, no_warnings, simulate, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_period_that_is_not_covered_is_left_out():
    y = pd.Series(105 + simulate(n=90), pd.date_range("2020", periods=90), name="y")
    with warnings_of("365.25 is left out"):
        ahead = fa.auto_arima(y, seasonal_periods=(7, 365.25)).forecast(30)
    assert_allclose(ahead, 105, atol=4)
    output = fa.forecast_many(y.to_frame("shop"), 30, seasonal_periods=(7, 365.25))
    assert_allclose(output["forecast"], ahead)
    assert "left out" in output["message"][0]


def test_summers_alone_do_not_cover_a_year():
    y = np.where(np.arange(1200) % 365 < 100, 105 + simulate(n=1200), np.nan)
    with warnings_of("365.25 is left out"):
        assert_allclose(fa.auto_arima(y, fourier={365.25: 3}).forecast(100), 105, atol=4)


def test_a_shorter_stretch_leaves_the_period_out_too():
    y = 105 + simulate(n=400)
    results = fa.auto_arima(y, fourier={365.25: 5})
    with warnings_of("backtest.*365.25 is left out"):
        assert_allclose(fa.backtest(results, 30, start=90)["forecast"], 105, atol=6)
    with warnings_of("365.25 is left out"):
        short = results.apply(y[:90], refit=True)
    assert_allclose(short.forecast(30), 105, atol=4)
    assert_allclose(short.append(y[90:], refit=True).params, results.params, atol=1e-4)


@pytest.mark.parametrize("n", [10, 18, 24])
def test_two_cycles_give_the_season_or_a_warning(n):
    y = np.resize(10 * np.sin(np.arange(12) * np.pi / 6), n) + 0.3 * simulate([], [], n)
    with pytest.warns(UserWarning, match="too short to test for a season"):
        fa.auto_arima(y, seasonal_periods=12, P=0, Q=0)
    if n > 12:
        with no_warnings():
            fa.auto_arima(y, seasonal_periods=12, D=1, p=0, q=0)


@pytest.mark.parametrize("d", [0, 1])
def test_three_cycles_try_seasonal_terms(d):
    y = np.resize(10 * np.arange(12), 36) + simulate([], [], 36)
    table = fa.auto_arima(y, seasonal_periods=12, d=d).candidates
    assert table[["P", "D", "Q"]].max().tolist() == [1, 1, 1]


def test_a_period_that_is_not_whole_gets_fourier_terms():
    y = 10 * np.sin(2 * np.pi * np.arange(260) / 52.18) + 0.2 * simulate(n=260)
    assert_allclose(fa.auto_arima(y[:208], seasonal_periods=52.18).forecast(52), y[208:], atol=1.5)


@pytest.mark.parametrize("entry", [fa.auto_arima, fa.auto_ensemble])
@pytest.mark.parametrize("period", [168, 169, 288, 365])
@pytest.mark.parametrize("extra", [-5, 1, 2, 3, 8, 100])
def test_under_two_cycles_of_any_period_give_no_season(entry, period, extra):
    y = 50 + simulate(n=period + extra)
    with warnings_of(f"too short to test for a season of period {period}"):
        found = entry(y, seasonal_periods=period)
    assert_allclose(found.forecast(300)[-1], 50, atol=3)
    model = found.member(0) if entry is fa.auto_ensemble else found
    assert np.isfinite(model.aicc) and not any(model.model.seasonal_order[:3])


@pytest.mark.parametrize("rows", [170, 330])
def test_a_longer_season_takes_over_two_cycles(rows):
    y = commuters(pd.date_range("2024", periods=rows, freq="h"))
    with warnings_of("period 168 is left out.*two cycles"):
        found = fa.auto_arima(y, seasonal_periods=(24, 168))
    assert_allclose(found.params, fa.auto_arima(y, seasonal_periods=24).params)
