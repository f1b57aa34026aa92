"""Blank rows at the ends of a series, and the regressors at its gaps, change no estimate."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastarma_sm as fa

from oracles import fixed_holidays, monthly, shop, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WEEKLY = {"order": (1, 0, 0), "seasonal_order": (0, 1, 1, 7)}
FITS = {
    "ARIMA": lambda y, x=None, **options: fa.ARIMA(y, x, **WEEKLY, **options).fit(),
    "search": lambda y, x=None, **options: fa.auto_arima(y, x, seasonal_periods="auto", **options),
    "ensemble": fa.auto_ensemble,
}


@pytest.mark.parametrize("kind", FITS)
def test_a_late_starter_with_holidays(kind):
    y = shop(days=1000)[0]
    late, alone = (
        FITS[kind](own, holidays=fixed_holidays()).get_forecast(200).summary_frame()
        for own in (y.where(np.arange(1000) >= 840), y[840:])
    )
    assert late["mean"].between(50, 160).all()
    assert_allclose(late, alone, 1e-5)


@pytest.mark.parametrize("kind", FITS)
@pytest.mark.parametrize("early", [1, 10, 60])
def test_holidays_within_a_long_gap_get_no_effect_from_it(kind, early):
    y = shop(days=1200, seed=early)[0]
    seen = y[:1000].mask((np.arange(1000) >= early) & (np.arange(1000) < 910))
    forecast = FITS[kind](seen, holidays="US").forecast(200)
    assert forecast.between(50, 160).all()


@pytest.mark.parametrize("kind", FITS)
@pytest.mark.parametrize("value", [-9999, np.nan])
def test_regressors_at_gaps(kind, value):
    x = pd.Series(simulate(n=514, seed=3), shop(days=514)[0].index, name="x")
    y = (shop(days=514)[0] + 3 * x)[:500].mask(np.arange(500) % 23 == 5)
    expected, found = (
        FITS[kind](y, past, holidays=fixed_holidays()).get_forecast(14, exog=x[500:])
        for past in (x[:500], x[:500].mask(y.isna(), value))
    )
    assert expected.se_mean.iloc[0] < 2
    assert_allclose(found.summary_frame(), expected.summary_frame(), 1e-6)


def test_a_regressor_may_be_missing_only_at_a_gap():
    y, x = simulate(n=60), simulate(n=60, seed=1)
    y[7] = x[7] = np.nan
    results = fa.ARIMA(y, x, (1, 0, 0)).fit()
    assert results.append([np.nan, 1], [np.nan, 2]).nobs == 62
    with pytest.raises(ValueError, match="missing value"):
        results.append([np.nan, 1], [2, np.nan])


def test_the_trend_and_the_fourier_terms_count_from_the_first_observation():
    y = simulate(n=150) + 0.3 * np.arange(150) + 4 * np.sin(np.arange(150) / 2)
    y[70] += 12
    options = {"d": 0, "trend": "t", "fourier": {4 * np.pi: 1}, "outliers": True}
    alone = fa.auto_arima(y, **options)
    padded = fa.auto_arima(np.pad(y, (31, 4), constant_values=np.nan), **options)
    assert_allclose(padded.params, alone.params, 1e-9)
    assert_allclose(padded.resid[31:-4], alone.resid, atol=1e-8)
    assert_allclose(padded.get_forecast(3).conf_int(), alone.get_forecast(7).conf_int()[4:])
    assert padded.outliers[["position", "label"]].values.tolist() == [[101, 101]]


def test_outliers_may_have_come_in_the_last_gaps_too():
    y = simulate(n=200).cumsum() + 25 * np.repeat([0, 1, 2, 4], 50)
    alone = fa.ARIMA(y, order=(1, 1, 0)).fit().with_outliers()
    expected = alone.get_forecast(9).se_mean[6:]
    assert alone.fitted.volatility.model.shocks
    padded = fa.ARIMA(np.append(y, [np.nan] * 6), order=(1, 1, 0)).fit().with_outliers()
    for results in padded, alone.append([np.nan] * 6), alone.extend([np.nan]).extend([np.nan] * 5):
        assert_allclose(results.get_forecast(3).se_mean, expected, 1e-5)


def test_a_backtest_starts_in_the_middle_of_the_observations():
    y = monthly(np.pad(simulate(n=60), (200, 0), constant_values=np.nan))
    found, expected = (fa.backtest(fa.ARIMA(own, order=(1, 0, 0)).fit()) for own in (y, y[200:]))
    assert found["origin"].equals(expected["origin"])
    assert_allclose(found["forecast"], expected["forecast"], 1e-6)
