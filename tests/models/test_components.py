import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa

from oracles import assert_allclose, commuters, fixed_holidays, shop, simulate

Y, EFFECT = shop(1200)
X = pd.DataFrame({"price": np.random.default_rng(1).normal(size=1200)}, Y.index)
Y = Y - 4 * X["price"] + 40 * (Y.index == "2020-07-15")
PAST, FUTURE = slice(1100), slice(1100, None)
OPTIONS = {"seasonal_periods": "auto", "holidays": fixed_holidays(), "outliers": True}
NAMES = "level season_7 season_365.25 holidays regressors outliers remainder"


@pytest.mark.parametrize("entry", [fa.auto_arima, fa.auto_ensemble])
def test_each_part_is_what_went_in(entry):
    results = entry(Y[PAST], X[PAST], **OPTIONS)
    parts = results.components(100, X[FUTURE])
    assert list(parts) == NAMES.split() and parts.index.equals(Y.index)
    assert_allclose(parts.sum(axis=1), [*Y[PAST], *results.forecast(100, exog=X[FUTURE])], 1e-10)
    assert not parts["remainder"][FUTURE].any()
    truth = {
        "season_7": 30 * ((Y.index.day_of_week < 5) - 5 / 7),
        "season_365.25": 8 * np.sin(2 * np.pi * np.arange(1200) / 365.25),
        "holidays": EFFECT,
        "regressors": -4 * X["price"],
        "outliers": 40 * (Y.index == "2020-07-15"),
    }
    for name, values in truth.items():
        assert np.abs(parts[name] - values).max() < 0.15 * np.abs(values).max(), name


def test_the_regression_is_exact_on_the_models_scale():
    y = Y[PAST].mask(np.arange(1100) % 50 == 9)
    results = fa.ARIMA(y, X[PAST], (1, 0, 1), (0, 1, 1, 7), box_cox=0).fit()
    parts = results.components("2022-02-01", X[FUTURE])
    whole = np.log(pd.concat([y, results.forecast("2022-02-01", exog=X[FUTURE])]))
    assert_allclose(parts.sum(axis=1, skipna=False)[whole.notna()], whole.dropna())
    assert_allclose(parts["regressors"], results.params["price"] * X["price"][: len(parts)])
    assert np.isfinite(parts).all(axis=None)


def test_without_a_season_the_level_is_the_prediction():
    results = fa.ARIMA(simulate(), order=(1, 0, 1)).fit()
    parts = results.components(5)
    assert list(parts) == ["level", "remainder"]
    assert_allclose(parts["level"], results.predict(0, 304))
    with pytest.raises(ValueError, match="steps"):
        results.components(-1)


def test_a_lone_value_is_an_ensembles_outlier():
    y = 20 + simulate(n=200) + 500 * (np.arange(200) == 120)
    with pytest.warns(UserWarning, match="set aside"):
        parts = fa.auto_ensemble(y).components()
    assert_allclose(parts.sum(axis=1), y)
    assert parts["outliers"][120] == pytest.approx(500, abs=5)


def test_two_seasons_and_their_picture():
    y = commuters(pd.date_range("2024-01-01", periods=1200, freq="h"))
    results = fa.auto_arima(y, seasonal_periods="auto")
    parts = results.components(48)
    assert parts.groupby(parts.index.hour)["season_24"].mean().idxmax() == 8
    assert parts["season_168"]["2024-02-03 08:00"] < -8
    figure = results.plot_components(48, history=100)
    assert [axes.get_ylabel() for axes in figure.axes[1:4]] == ["level", "season 24", "season 168"]
    assert_allclose(figure.axes[1].lines[0].get_ydata(), parts["level"][1100:1200])
    plt.close(figure)
