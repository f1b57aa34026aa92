"""Times that never have a value are closed only on good evidence, and a value opens them again."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastarma_sm as fa

from oracles import commuters, monthly, no_warnings, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ENTRIES = [lambda y: fa.auto_arima(y, seasonal_periods="auto"), fa.auto_ensemble]
HOURS = pd.date_range("2024-01-01", periods=24 * 24, freq="h")
# Each has its times, which of them are closed at first, and the number of rows at the end.
CASES = {
    "Augusts": (pd.date_range("2015", periods=96, freq="MS"), lambda t: t.month == 8, 12),
    "Sundays": (pd.date_range("2024", periods=140), lambda t: t.day_of_week == 6, 7),
    "weekends": (pd.date_range("2024", periods=140), lambda t: t.day_of_week > 4, 7),
    "nights": (HOURS, lambda t: t.hour < 6, 24),
}


def case(name):
    """Return a series with blank closed times, one more cycle without any, and the cycle after."""
    times, is_closed, cycle = CASES[name]
    y = 100 + 10 * np.sin(2 * np.pi * np.arange(len(times)) / cycle)
    y = pd.Series(y + 0.3 * simulate([], [], len(times)), times)
    return y.mask(is_closed(times))[: -2 * cycle], y[-2 * cycle : -cycle], y[-cycle:]


@pytest.mark.parametrize("entry", ENTRIES)
def test_two_blank_augusts_do_not_close_august(entry):
    y = monthly(100 + simulate(n=33), "2022")
    results = entry(y[:30].mask(y.index[:30].month == 8))
    assert results.forecast(3).index.equals(y.index[30:])
    assert results.append(y[30:]).nobs == 33


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("has_rows", [True, False])
def test_a_value_opens_a_closed_time(entry, name, has_rows):
    past, new, truth = case(name)
    with pytest.warns(UserWarning, match="taken as closed") if has_rows else no_warnings():
        results = entry(past if has_rows else past.dropna())
    is_closed = CASES[name][1]
    assert not is_closed(results.forecast(len(new)).index).any()
    assert results.append(new.mask(is_closed(new.index))).nobs == results.nobs + sum(
        ~is_closed(new.index)
    )
    with pytest.warns(UserWarning, match="took for closed"):
        later = pickle.loads(pickle.dumps(results)).append(new)
    forecast = pickle.loads(pickle.dumps(later)).forecast(len(truth))
    assert forecast.index.equals(truth.index)
    assert_allclose(forecast, truth, atol=2)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("method", ["order", "search", "ensemble"])
def test_in_a_panel(name, method):
    past, new, truth = case(name)
    options = {
        "order": {"order": (0, 0, 0), "seasonal_order": (0, 1, 1, len(new))},
        "search": {"seasonal_periods": "auto"},
        "ensemble": {"ensemble": True},
    }[method]
    rows, models = fa.forecast_many(past.to_frame("a"), 1, return_models=True, **options)
    assert "taken as closed" in rows["message"][0]
    still = new.mask(CASES[name][1](new.index)).to_frame("a")
    assert fa.forecast_many(still, 1, models=models, **options)["status"][0] == "ok"
    rows = fa.forecast_many(new.to_frame("a"), len(truth), models=models, **options)
    assert "took for closed" in rows["message"][0] and rows["ds"].tolist() == list(truth.index)
    assert_allclose(rows["forecast"], truth, atol=2)


def test_an_ensemble_does_not_set_aside_the_first_value_of_an_opened_time():
    past, new, truth = case("Sundays")
    later = fa.auto_ensemble(past).append(new + 80 * (new.index.day_of_week == 6))
    assert later.append(truth[:2]).forecast(5).iloc[-1] > truth.iloc[-1] + 40


@pytest.mark.parametrize("ensemble", [False, True])
def test_a_period_of_open_rows_grows_with_them(ensemble):
    """That holds for the model, which keeps its scale, and for the search once it is outgrown."""
    y = pd.concat(case("Sundays")).fillna(100)
    options = {"seasonal_periods": 6, "ensemble": ensemble, "return_models": True}
    past = y[:42][y.index[:42].day_of_week < 6].to_frame("a")
    models = fa.forecast_many(past, 1, **options)[1]
    for rows in y[42:49], y[49:]:
        earlier = models["a"]
        output, models = fa.forecast_many(rows.to_frame("a"), 1, models=models, return_models=True)
        assert "[7]" in output["model"][0]
        if ensemble and len(rows) == 7:
            assert models["a"].members["box_cox"].equals(earlier.members["box_cox"])
    assert "chosen anew" in output["message"][0]


def test_one_hour_of_one_night():
    past, new, _ = case("nights")
    later = ENTRIES[0](past).append(new.where((new.index.hour >= 6) | (new.index.hour == 3)))
    forecast = later.forecast(7 * 19)
    assert forecast.index.hour[forecast.index.hour < 6].tolist() == [3] * 7
    assert_allclose(forecast, 100 + 10 * np.sin(2 * np.pi * forecast.index.hour / 24), atol=2)


def test_a_weekly_difference_gives_way_where_opened_times_have_no_value_yet():
    y = commuters(HOURS)
    past = y[:-24][y.index[:-24].hour >= 6].to_frame("a")
    model = {"order": (1, 0, 0), "seasonal_order": [(1, 0, 0, 24), (0, 1, 1, 168)]}
    results = fa.forecast_many(past, 1, return_models=True, **model)[1]["a"].append(y[-24:])
    assert results.model.seasonal_order == [(1, 0, 0, 24), (1, 0, 1, 168)]
    assert results.forecast(24).idxmax().hour == 8


def test_extend_and_apply_say_what_they_cannot_do():
    past, new, _ = case("Sundays")
    results = ENTRIES[0](past)
    with pytest.raises(ValueError, match="takes for closed.*append"):
        results.extend(new)
    with pytest.warns(UserWarning, match="season slips"):
        results.apply(pd.concat([past, new]))
