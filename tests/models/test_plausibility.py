"""Absurd forecasts are avoided or warned of, and outliers follow a fit to other data."""

import pickle

import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa

from oracles import assert_allclose, monthly, no_warnings, simulate, warnings_of

DYING = np.array([240, 260, 60, 12, *[np.nan] * 5, 1, 1, 8])


def noisy(path, size, seed):
    return path * (1 + size * np.random.default_rng(seed).standard_normal(len(path)))


@pytest.mark.parametrize("seed", range(40))
def test_guerreros_choice_stays_sane(seed):
    growing = noisy(100 * 1.08 ** np.arange(14), 0.06, seed)
    tripled = noisy(np.where(np.arange(36) < 28, 100.0, 300), 0.05, seed)
    ahead = fa.auto_arima(growing, box_cox="guerrero").forecast(12)
    assert 0.5 < ahead[-1] / (100 * 1.08**25) < 1.5
    assert_allclose(fa.auto_arima(tripled, box_cox="guerrero").forecast(12), 300, 0.5)


def test_a_model_that_the_user_fixed_gets_a_warning():
    assert_allclose(fa.auto_arima(DYING, box_cox="auto").forecast(12), 8)
    results = fa.ARIMA(DYING, order=(0, 2, 0), box_cox=0).fit()
    for ask in (
        results.forecast,
        results.get_forecast,
        lambda steps: results.predict(3, 11 + steps),
        fa.auto_arima(DYING, d=2, box_cox=0).forecast,
        fa.ARIMA(np.r_[np.zeros(30), 1], order=(0, 2, 0)).fit().forecast,
    ):
        with pytest.warns(UserWarning, match="does not make plausible"):
            ask(12)
    frame = pd.DataFrame({"a": [*DYING, *[8] * 6]})
    model = {"order": (0, 2, 0), "box_cox": 0}
    for rows in (
        fa.forecast_many(frame[:12], 6, **model),
        fa.backtest_many(frame, 6, n_origins=1, **model),
    ):
        assert set(rows["status"]) == {"warning"} and "plausible" in rows["message"][0]


@pytest.mark.parametrize(("rate", "n"), [(0.01, 300), (0.05, 60), (0.2, 40), (0.3, 12)])
@pytest.mark.parametrize("seed", range(3))
def test_lasting_growth_is_forecast(rate, n, seed):
    path = np.exp(rate * np.arange(n + 24))
    with no_warnings():
        ahead = fa.auto_arima(noisy(path[:n], 0.05, seed), box_cox="auto").forecast(24)
    assert_allclose(ahead, path[n:], 0.4)


def test_trends_and_regressors_may_leave_the_range():
    time, noise = np.arange(60.0), simulate([], [], 60)
    with no_warnings():
        fa.ARIMA(noise - 3 * time, order=(0, 1, 0), trend="t").fit().forecast(6000)
        fa.ARIMA(time**2 + noise / 10, order=(0, 2, 0)).fit().forecast(600)
        fa.ARIMA(9 * time + noise, time).fit().forecast(600, exog=np.arange(60, 660))
    with warnings_of("'x1' is 1000, far outside"):  # and no other, since the forecast follows it
        fa.ARIMA(9 * np.sin(time) + noise, np.sin(time)).fit().forecast(2, exog=[0, 1000])


@pytest.mark.parametrize("read", [np.asarray, monthly])
def test_outliers_past_the_end_of_other_data_are_dropped(read):
    y = simulate([], [], 100) + 20 * (np.arange(100) >= 62) + 15 * (np.arange(100) == 9)
    results = fa.ARIMA(read(y)).fit().with_outliers()
    other = pickle.loads(pickle.dumps(results.apply(read(y[:60]))))
    assert list(other.outliers["position"]) == [9] and "level_shift" not in str(other.summary())
    assert_allclose(other.forecast(9), np.asarray(results.params)[0])
    assert_allclose(other.bse, np.asarray(results.bse)[[0, 1, 3]])


@pytest.mark.parametrize(
    ("factors", "level"),
    [([1, 5, 1], 1), ([1, 1e-5, 1], 1), ([0.5, 0.1, 0.1, 0.5, 1, 1], 1), ([1, *[0.5] * 9], 0.5)],
)
@pytest.mark.filterwarnings("ignore:The last observation")
def test_appended_rows_are_searched(factors, level):
    path = (1000 + 5 * np.arange(99)) * (1 + 0.15 * np.sin(np.pi * np.arange(99) / 6))
    y, stop = noisy(path, 0.025, 0), 66 + len(factors)
    results = one_by_one = fa.auto_arima(y[:66], seasonal_periods=12, outliers=True, box_cox=0)
    new = y[66:stop] * factors
    for value in new:
        one_by_one = one_by_one.append([value])
    for each in results.append(new), results.append(new, refit=True), one_by_one:
        assert_allclose(each.forecast(12), level * path[stop : stop + 12], 0.1)
        assert each.model.loglike(each.params) == pytest.approx(each.llf)
        assert np.isfinite(pickle.loads(pickle.dumps(each)).bse).all()
    assert results.outliers.empty and results.append(y[66:75]).outliers.empty


def test_a_collapse_just_before_the_end_of_a_bending_trend():
    path = 9000 - 0.3 * np.arange(108.0) ** 2 + 5 * simulate([], [], 108).cumsum()
    new = path[84:96] * np.r_[np.ones(7), 0.4, 0.1, 0.3, 1, 1]
    results = fa.auto_arima(path[:84], outliers=True).append(new)
    assert list(results.outliers["position"]) == [91, 92, 93]
    assert_allclose(results.forecast(12), path[96:], 0.02)


def priced():
    """A price that has hardly ever moved, and sales that happened to be low when it did."""
    days, units = pd.date_range("2019-06-01", periods=130), 20 + simulate([], [], 130)
    price = pd.DataFrame({"price": 49.9}, days)
    price.iloc[[20, 50, 70]], units[[20, 50, 70]] = 49.8, 17
    return pd.Series(units, days), price


@pytest.mark.parametrize(
    "kind", ["ARIMA", "search", "ensemble", "ARFIMA", "VARMAX", "extended", "without data"]
)
def test_a_regressor_far_outside_its_past(kind):
    y, price = priced()
    past, future = (y[:120], price[:120]), price[120:]
    plain = lambda: fa.ARIMA(*past).fit()  # noqa: E731
    results = {
        "search": lambda: fa.auto_arima(*past),
        "ensemble": lambda: fa.auto_ensemble(*past),
        "ARFIMA": lambda: fa.ARFIMA(*past).fit(),
        "VARMAX": lambda: fa.VARMAX(y[:120].to_frame("a").assign(b=simulate(n=120)), past[1]).fit(),
        "extended": lambda: fa.ARIMA(y[:115], price[:115]).fit().extend(y[115:120], price[115:120]),
    }.get(kind, plain)()
    if kind == "without data":
        results.remove_data()
    results = pickle.loads(pickle.dumps(results))
    with no_warnings():
        results.forecast(10, exog=future + 0.1)
    with pytest.warns(UserWarning, match="'price' is 65.9, far outside.*49.8 to 49.9.* 160 times"):
        results.forecast(10, exog=future + 16)


def test_a_far_regressor_in_a_panel_and_in_a_backtest():
    y, price = priced()
    price[120:] += 16
    frame = price.assign(y=y, unique_id="a").rename_axis("ds").reset_index()
    row = fa.forecast_many(frame[:120], 10, future_exog=frame[120:].drop(columns="y")).iloc[0]
    assert row["status"] == "warning" and "far outside" in row["message"]
    with pytest.warns(UserWarning, match="window of the backtest.*far outside"):
        fa.backtest(fa.ARIMA(y, price).fit(), start=119)


def test_a_forecast_below_the_floor_of_its_own_quantiles_warns():
    rng = np.random.default_rng(0)
    x = rng.exponential(10, 300)
    y = pd.Series(x * rng.uniform(0.9, 1.1, 300) + 0.1, name="y")
    plain = fa.ARIMA(y, x).fit()
    results = plain.with_volatility()
    with no_warnings():
        assert plain.forecast(1, exog=[-5]).iloc[0] < 0 < results.forecast(1, exog=[5]).iloc[0]
    with warnings_of("never been negative"):
        frame = results.get_forecast(1, exog=[-5]).summary_frame()
    assert frame["mean"].iloc[0] < frame["mean_ci_lower"].iloc[0] == 0
    rows = pd.DataFrame(
        {"unique_id": 0, "ds": range(301), "y": y.reindex(range(301)), "x": [*x, -5]}
    )
    future = rows[300:].drop(columns="y")
    found = fa.forecast_many(rows[:300], 1, exog=["x"], future_exog=future, volatility=True)
    assert "never been negative" in found["message"].iloc[0]
