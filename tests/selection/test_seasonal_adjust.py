"""The automatic choices of `seasonal_adjust`, for one series and for frames."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.signal import lfilter

import fastarma_sm as fa

from oracles import assert_allclose, assert_array_equal, monthly, no_warnings

PATTERN = np.array([-6, -4, 0, 2, 5, 9, 7, 3, -1, -3, -5, -7.0])


def level(n=144, seed=0):
    rng = np.random.default_rng(seed)
    return monthly(100 + 0.3 * rng.normal(size=n).cumsum() + 0.5 * rng.normal(size=n))


def orders(adjustment):
    return *adjustment.results.model.order, *adjustment.results.model.seasonal_order


def test_the_airline_passengers_get_x13s_choices(reference):
    y = monthly(reference("AirPassengers"), "1949-01-01")
    with no_warnings():
        found = fa.seasonal_adjust(y)
    assert repr(found).startswith("<SeasonalAdjustment by ARIMA(0,1,1)(0,1,1)[12], logs")
    assert {"weekday", "easter[1]"} <= set(found.results.params.index)
    assert_allclose(found.results.seasonal_adjustment().seasadj, found.seasadj)


@pytest.mark.parametrize("seed", range(4))
def test_the_truth_is_found_in_levels_and_in_logs(seed):
    truth = level(seed=seed) * np.linspace(1, 4, 144)
    season = np.resize(PATTERN, 144)
    in_logs = fa.seasonal_adjust(truth * (1 + season / 50))
    assert "logs" in repr(in_logs)
    assert_allclose(in_logs.seasadj, truth, 0.012)
    truth = level(seed=seed) + np.linspace(0, 300, 144)
    in_levels = fa.seasonal_adjust(truth + 3 * season)
    assert "logs" not in repr(in_levels)
    assert_allclose(in_levels.seasadj, truth, atol=1)


def test_the_airline_model_stays_unless_another_is_clearly_better():
    def draw(ar, seed):
        ma = np.convolve([1, -0.4] if ar == [1] else [1], [1, *[0] * 11, -0.6])
        ar = np.convolve(ar, np.convolve([1, -1], [1, *[0] * 11, -1]))
        noise = lfilter(ma, ar, np.random.default_rng(seed).normal(size=240))
        return fa.seasonal_adjust(noise + np.resize(PATTERN, 240), seasonal_periods=12)

    with warnings.catch_warnings(action="ignore"):
        assert sum(orders(draw([1], seed)) == (0, 1, 1, 0, 1, 1, 12) for seed in range(20)) >= 19
        assert sum(orders(draw([1, 0.7, 0.6], seed))[0] >= 2 for seed in range(10)) >= 9


def cyclical(n):
    """Return a seasonal series with a short cycle, which the airline model does not describe."""
    cycle = lfilter([1], [1, -1.2, 0.7], np.random.default_rng(1).normal(size=n))
    return level(n).to_numpy() + cycle + np.resize(PATTERN, n)


def test_other_orders_are_searched_on_a_long_series_with_regressors():
    x = np.random.default_rng(2).normal(size=700)
    found = fa.seasonal_adjust(cyclical(700) + 3 * x, x, seasonal_periods=12, box_cox=None)
    assert orders(found)[0] >= 2 and found.results.outliers.empty
    assert found.results.params[0] == pytest.approx(3, abs=0.1)


def test_other_orders_keep_the_warning_of_too_many_outliers():
    y = cyclical(300)
    y[[50, 120, 200]] += 30, -28, 25
    with pytest.warns(UserWarning, match="cap of 2 outliers"):
        found = fa.seasonal_adjust(
            y, seasonal_periods=12, box_cox=None, outliers={"max_outliers": 2}
        )
    assert orders(found) != (0, 1, 1, 0, 1, 1, 12)


def test_other_orders_with_outliers_reach_the_maximum_on_a_long_series():
    y, rows = cyclical(2400), [50, 120, 200]
    y[rows] += 30, -28, 25
    found = fa.seasonal_adjust(y, seasonal_periods=12, box_cox=None).results
    assert found.model.order[0] >= 2 and found.outliers["position"].tolist() == rows
    model = {"order": found.model.order, "seasonal_order": found.model.seasonal_order}
    with warnings.catch_warnings(action="ignore"):  # The season never changes.
        best = fa.estimate(y, np.equal.outer(np.arange(len(y)), rows) * 1.0, **model)
    assert found.llf == pytest.approx(best.llf, abs=1e-5)


def test_series_without_a_season_come_back_unchanged():
    unchanged = 0
    for seed in range(40):
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = fa.seasonal_adjust(y := level(seed=seed))
        says_so = any("no season" in str(each.message) for each in caught)
        assert (
            says_so
            == found.seasadj.equals(y.rename("seasadj"))
            == ("no season" in str(found.summary()))
        )
        unchanged += says_so
    assert unchanged >= 37


@pytest.mark.parametrize(
    "y", [monthly(np.full(60, 7.0)), monthly(np.arange(60.0)), level().resample("YS").sum()]
)
def test_plain_series_are_unchanged(y):
    with pytest.warns() as caught:
        assert_array_equal(fa.seasonal_adjust(y).seasadj, y)
    assert any("no season" in str(each.message) for each in caught)


def test_a_season_without_noise_is_removed():
    with pytest.warns(UserWarning, match="noise"):
        found = fa.seasonal_adjust(monthly(50 + np.resize(PATTERN, 60)), box_cox=None)
    assert_allclose(found.seasadj, 50)


@pytest.mark.parametrize(
    ("step", "period"),
    [("QS", 4), ("W", 52), ("D", 7), ("B", 5), ("h", 24), ("2MS", 6), ("4W", 13)],
)
def test_the_period_comes_from_the_dates(step, period):
    n = max(6 * period, 100)
    truth = level(n).set_axis(pd.date_range("2001-01-01", periods=n, freq=step))
    season = 10 * np.sin(2 * np.pi * np.arange(n) / period)
    found = fa.seasonal_adjust(truth + season, box_cox=None, steps=2)
    assert orders(found)[-1] == period and len(found.trend) == n + 2
    assert_allclose(found.seasonal[:n], season, atol=1.2)


def test_the_options_are_used():
    y = level() + np.resize(PATTERN, 144) + 30 * (np.arange(144) == 70)
    x = pd.Series(np.random.default_rng(5).normal(size=144), y.index, name="price")
    found = fa.seasonal_adjust(y + 3 * x, x, box_cox=0, calendar_effects=["easter"])
    assert "logs" in repr(found) and found.results.outliers["position"].tolist() == [70]
    assert found.results.params.index.str.contains("easter|price").sum() == 2
    assert fa.seasonal_adjust(y, outliers=False).results.outliers.empty
    assert fa.seasonal_adjust(y, outliers={"critical_value": 200}).results.outliers.empty
    days = pd.date_range("2020", periods=800)
    sale = days[days.day == 10]
    daily = level(800).set_axis(days) + 5 * ((days.day_of_week > 4) - 2 / 7) + 20 * days.isin(sale)
    assert_allclose(fa.seasonal_adjust(daily, holidays=sale).seasadj, level(800), atol=1.5)


def test_each_column_of_a_frame_is_adjusted():
    seasonal = level() + np.resize(PATTERN, 144)
    frame = pd.DataFrame(
        {"a": seasonal, "late": 2 * seasonal[30:], "flat": level(), "new": seasonal[-9:]}
    )
    before = frame.copy()
    with pytest.warns() as caught:
        found = fa.seasonal_adjust(frame)
    messages = " ".join(str(each.message) for each in caught)
    assert "In 'flat': The model has no season" in messages and "In 'new': It was not" in messages
    pd.testing.assert_frame_equal(frame, before)
    found = pickle.loads(pickle.dumps(found))
    assert found.seasadj.columns.equals(frame.columns) and found.seasadj["new"].isna().all()
    assert_allclose(found.seasadj["a"], fa.seasonal_adjust(seasonal).seasadj)
    assert_allclose(found.trend["late"].dropna(), fa.seasonal_adjust(2 * seasonal[30:]).trend)
    assert_array_equal(found["a"].trend_se, found.trend_se["a"])
    assert list(found.results) == ["a", "late", "flat"] and ("a", "seasonal") in found.models.index
    assert "new was not adjusted" in str(found.summary())
    assert [axes.get_ylabel() for axes in found.plot(fig=Figure()).axes] == ["a", "late", "flat"]
    with pytest.raises(KeyError, match="36 observations"):
        found["new"]


@pytest.mark.parametrize(
    ("data", "options", "reason"),
    [
        (level(30), {}, "3 cycles"),
        (level().to_numpy(), {}, "seasonal_periods"),
        (level(), {"seasonal_periods": 96}, "up to 53"),
        (level(), {"seasonal_periods": 1.5}, "seasonal_periods"),
        (level(), {"calendar_effects": "weekly"}, "calendar_effects"),
        (level() - 100, {"box_cox": 0}, "positive"),
        (level(30).to_frame().assign(b=1.0), {}, "No column"),
        (pd.concat([level().to_frame().assign(id=k) for k in "ab"]), {}, "pivot"),
    ],
)
def test_bad_input(data, options, reason):
    with pytest.raises(ValueError, match=reason):
        fa.seasonal_adjust(data, **options)


def test_a_month_that_is_always_zero_warns_and_can_be_dropped():
    truth = level() * np.linspace(1, 4, 144)
    y = (truth * (1 + np.resize(PATTERN, 144) / 50)).mask(truth.index.month == 1, 0)
    with pytest.warns(UserWarning, match="always zero at 1 of the 12"):
        fa.seasonal_adjust(y)
    found = fa.seasonal_adjust(y[y > 0])
    assert_allclose(found.seasadj, truth[y > 0] * (1 + PATTERN[1:].mean() / 50), 0.015)
