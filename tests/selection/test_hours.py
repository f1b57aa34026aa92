"""Automatic models of hours and shorter steps, and of the clock that they keep to."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import fastarma_sm as fa

from oracles import commuters, no_warnings, shop, simulate, warnings_of

HOURS = pd.date_range("2024-01-01", periods=2168, freq="h")
ENTRIES = [lambda y, **more: fa.auto_arima(y, seasonal_periods="auto", **more), fa.auto_ensemble]


@pytest.mark.parametrize("gaps", [0, 0.02, 0.3])
@pytest.mark.parametrize("entry", ENTRIES)
def test_better_than_last_week(entry, gaps):
    y = commuters(HOURS)
    past = y[:2000].mask(np.random.default_rng(0).random(2000) < gaps)
    with no_warnings():
        forecast = entry(past).get_forecast(168)
    error, (lower, upper) = (forecast.predicted_mean - y[2000:]).abs(), forecast.conf_int().T.values
    assert error.mean() < 0.9 * y.diff(168)[2000:].abs().mean()
    assert 0.9 < ((lower < y[2000:]) & (y[2000:] < upper)).mean() <= 1


@pytest.mark.parametrize(("n", "gaps", "loss"), [(1000, 0, 0.01), (2000, 0.02, 1), (30_000, 0, 1)])
def test_the_choice_is_at_its_optimum(n, gaps, loss):
    """Where evaluations are dear, the folded likelihood's estimates stand."""
    y = commuters(pd.date_range("2024-01-01", periods=n, freq="h")).to_numpy(copy=True)
    y[np.random.default_rng(0).random(n) < gaps] = np.nan
    results = fa.auto_arima(y, seasonal_periods=(24, 168))
    assert any(name.endswith("L168") for name in results.param_names)
    assert results.llf == pytest.approx(results.llf_obs.sum(), abs=1e-5)
    assert results.model.fit(start_params=results.params).llf < results.llf + loss


@pytest.mark.parametrize("seed", [1, 7, 8])
def test_a_fixed_week_is_not_followed_to_the_end_of_its_ridge(seed):
    """Its AR and MA roots approach the circle together, for ever smaller gains."""
    rng = np.random.default_rng(seed)
    y = np.resize(10 * rng.standard_normal(24), 900) + np.resize(rng.normal(0, 0.4, 168), 900)
    y += lfilter([1], [1, -0.8], rng.standard_normal(900))
    details = fa.auto_arima(y, seasonal_periods=(24, 168)).fit_details
    assert details.converged and details.iterations < 200


@pytest.mark.parametrize("step", ["30min", "15min", "5min"])
def test_shorter_steps(step):
    index = pd.date_range("2024-01-01", "2024-01-29", freq=step, inclusive="left")
    shape = 10 * np.sin(np.pi * (index.hour + index.minute / 60) / 12) - 6 * (index.day_of_week > 4)
    y = pd.Series(shape + simulate(n=len(index)), index)
    forecast = ENTRIES[0](y[:"2024-01-26"]).forecast(len(y["2024-01-27":]))
    assert (forecast - y["2024-01-27":]).abs().mean() < 1.7


@pytest.mark.parametrize("harmonics", [0, 1, 6])
def test_the_year_has_the_harmonics_that_it_shows(harmonics):
    y = shop(1500, closed=0)[0] - 8 * np.sin(2 * np.pi * np.arange(1500) / 365.25)
    y += sum(3 * np.cos(2 * np.pi * (k + 1) * np.arange(1500) / 365.25) for k in range(harmonics))
    count = lambda y: sum(name.startswith("sin") for name in ENTRIES[0](y).param_names)  # noqa: E731
    assert harmonics <= count(y) <= harmonics + 2
    assert count(y[:700]) == 0


def test_the_naive_forecast_repeats_the_longest_season_covered():
    y = commuters(HOURS[:700])
    frame = pd.DataFrame({"unique_id": 0, "ds": y.index, "y": y.to_numpy()})
    tested = fa.backtest_many(frame, 2, order=(1, 0, 0), start=y.index[100], step=400)
    assert_allclose(tested["naive"], y.iloc[[76, 77, 332, 333]])
    tested = fa.backtest(ENTRIES[0](y), 2, start=600, step=500)
    assert fa.accuracy(tested)["naive_mase"].iloc[0] == pytest.approx(
        y.diff(168).iloc[600:602].abs().mean() / y[:600].diff(168).abs().mean()
    )


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("last", ["2024-03-29", "2024-04-01", "2024-10-25"])
@pytest.mark.parametrize("clock", ["Europe/Berlin", "UTC"])
def test_the_season_keeps_to_the_clock_that_the_data_do(entry, last, clock):
    index = pd.date_range(end=last, periods=5500, freq="h", tz="Europe/Berlin")
    y = commuters(index.tz_convert(clock)).set_axis(index)
    forecast = entry(y).forecast(168).tz_convert(clock)
    peaks = forecast.groupby(forecast.index.date).idxmax()[1:-1]
    assert {peak.hour for peak in peaks if peak.day_of_week < 5} == {8}


def test_a_model_of_given_orders_warns_of_the_change():
    y = commuters(pd.date_range(end="2024-03-29", periods=500, freq="h", tz="Europe/Berlin"))
    results = fa.ARIMA(y, None, (1, 0, 0), (0, 1, 1, 24)).fit()
    with no_warnings():
        results.forecast(24)
    with warnings_of("clocks change at 2024-03-31 03:00"):
        results.forecast(72)


@pytest.mark.parametrize("entry", ENTRIES)
def test_a_wall_clock_that_the_data_could_not_confirm_is_stated(entry):
    index = pd.date_range(end="2024-03-29", periods=4000, freq="h", tz="Europe/Berlin")
    with warnings_of("clocks change at 2024-03-31 03:00.*assumed"):
        entry(commuters(index[-450:])).forecast(72)
    with no_warnings():
        entry(commuters(index)).forecast(72)


@pytest.mark.parametrize("step", ["h", "15min"])
def test_local_times_that_repeat_an_hour(step):
    index = pd.date_range("2023-10-20", "2023-11-05", freq=step, tz="Europe/Berlin")
    y = commuters(index).tz_localize(None)
    x = pd.DataFrame({"x": simulate(n=len(y), seed=3)}, y.index)
    means = y.groupby(level=0).mean(), x.groupby(level=0).mean()
    expected = fa.ARIMA(*means, (1, 0, 1)).fit()
    frame = x.assign(y=y, unique_id=0).rename_axis("ds").reset_index()
    with warnings_of("clock change"):
        assert fa.ARIMA(y, x, (1, 0, 1)).fit().llf == pytest.approx(expected.llf)
    with warnings_of("clock change"):
        assert fa.auto_arima(y, x, seasonal_periods=1).nobs == expected.nobs
    with warnings_of("clock change"):
        later = expected.apply(y[:100], x[:100]).append(y[100:], x[100:])
    assert later.llf == pytest.approx(expected.llf)
    output = fa.forecast_many(frame, 1, order=(1, 0, 1))
    assert "clock change" in output["message"][0]
    with pytest.raises(ValueError, match="clocks go back"):
        fa.ARFIMA(y).fit()
    with pytest.raises(ValueError, match="repeated dates"):
        fa.auto_arima(pd.concat([means[0][:60], means[0][59:]]))


def test_a_season_that_was_not_asked_for():
    y = shop(300)[0]
    with warnings_of("period 7.*seasonal_periods"):
        warned = fa.auto_arima(y)
    with no_warnings():
        assert fa.auto_arima(y, seasonal_periods=1).params.equals(warned.params)
        fa.auto_arima(pd.Series(simulate(), y.index))


def test_the_hours_that_an_event_lasts_are_found_on_the_series_own_clock():
    hours = pd.date_range("2024-06-01", "2024-10-20 23:00", freq="h", tz="America/New_York")
    noise = np.random.default_rng(0).normal(size=len(hours))
    y = pd.Series(100 + 20 * np.sin(2 * np.pi * hours.hour / 24) + noise, hours)
    starts = "06-20 14:00", "07-09 18:00", "08-14 15:00", "09-19 13:00", "10-22 16:00"
    times = pd.to_datetime([f"2024-{each}" for each in starts]).tz_localize(hours.tz)
    for hour in range(4):
        y[times[:-1] + pd.Timedelta(hours=hour)] += 50
    events = dict.fromkeys(times.tz_convert("Asia/Tokyo"), "match")
    results = fa.ARIMA(y, order=(1, 0, 0), seasonal_order=(1, 1, 0, 24), holidays=events).fit()
    effects = results.components(72)["holidays"]["2024-10-22 15:00":]
    assert_allclose(effects[:6], [0, 50, 50, 50, 50, 0], atol=3)
