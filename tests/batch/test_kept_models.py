"""Stored models take new holidays, say what they ignore, and are chosen again once outgrown."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastarma_sm as fa

from oracles import monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAYS = pd.date_range("2022-01-01", "2023-09-10")
SALES = dict.fromkeys(["2022-03-10", "2022-06-09", "2022-11-03", "2023-06-08"], "sale")
Y = pd.Series(100 - 30 * (DAYS.day_of_week > 4) + simulate([], [], len(DAYS)), DAYS)
Y[list(SALES)] += 100
NEW = {"2023-09-21": "sale"}
METHODS = [
    {"order": (0, 0, 0), "seasonal_order": (0, 1, 1, 7)},
    {"seasonal_periods": "auto"},
    {"ensemble": True},
]


def stored(y, **options):
    models = fa.forecast_many(y.to_frame("a"), 1, return_models=True, **options)[1]
    return pickle.loads(pickle.dumps(models))


def updated(y, models, steps=14, **options):
    rows, models = fa.forecast_many(
        y.to_frame("a"), steps, models=models, return_models=True, **options
    )
    return rows.set_index("ds"), pickle.loads(pickle.dumps(models))


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("given", [NEW, SALES | NEW, {"a": NEW}])
def test_new_dates_reach_a_stored_model(options, given):
    rows, models = updated(Y[-10:], stored(Y[:-10], holidays=SALES, **options), holidays=given)
    assert set(rows["status"]) == {"ok"}
    for forecast in rows["forecast"], models["a"].forecast(14):
        assert_allclose(forecast[["2023-09-14", "2023-09-21"]], [100, 200], atol=5)


@pytest.mark.parametrize("options", METHODS)
def test_append_adds_dates(options):
    results = stored(Y[:-10], holidays=["US", SALES], **options)["a"]
    later = results.append(Y[-10:], holidays=NEW)
    expected = stored(Y[:-10], holidays=["US", SALES | NEW], **options)["a"].append(Y[-10:])
    assert_allclose(later.forecast(14), expected.forecast(14))
    assert later.forecast(14)["2023-09-21"] > 190 > results.forecast(24)["2023-09-21"]
    with pytest.warns(UserWarning, match="not seen 'fair'"):
        assert results.append(Y[-10:], holidays={"2023-09-21": "fair"}).forecast(14).max() > 150
    with pytest.raises(ValueError, match="without `holidays`"):
        stored(Y[:-10], **options)["a"].append(Y[-10:], holidays=NEW)


def test_an_event_that_is_moved():
    models = stored(Y[:-10], holidays=SALES | NEW, seasonal_periods=7)
    moved = {"2023-09-14": "sale"}
    for given, expected in (SALES | moved, [200, 100]), (moved, [200, 200]):
        forecast = updated(Y[-10:], models, holidays=given)[0]["forecast"]
        assert_allclose(forecast[["2023-09-14", "2023-09-21"]], expected, atol=5)


@pytest.mark.parametrize(
    ("then", "now", "names"),
    [
        ({"seasonal_periods": 7}, {"seasonal_periods": [7], "p": [0, 1, 2, 3, 4, 5]}, None),
        ({"ensemble": True, "outliers": True}, {}, None),
        ({"holidays": "US", "outliers": True}, {"holidays": "US", "outliers": True}, None),
        ({"order": (1, 0, 0)}, {"order": ([1], 0, 0), "trend": "c"}, None),
        (
            {"seasonal_periods": 7},
            {"seasonal_periods": 1, "box_cox": 0},
            "box_cox, seasonal_periods",
        ),
        ({"seasonal_periods": 7}, {"ensemble": True}, "ensemble"),
        ({"ensemble": True}, {"ensemble": True, "nonnegative": True}, "nonnegative"),
        ({"order": (1, 0, 0)}, {"order": (2, 0, 0), "outliers": True}, "outliers, order"),
        ({"order": (1, 0, 0)}, {"seasonal_periods": 7}, "seasonal_periods"),
        ({"order": (1, 0, 0)}, {"order": (1, 0, 0), "holidays": "US"}, "holidays"),
        ({"holidays": "US"}, {"holidays": "DE"}, "holidays"),
    ],
)
def test_a_changed_option_is_named_and_not_applied(then, now, names):
    models = stored(Y[-200:-10], **then)
    rows, plain = (updated(Y[-10:], models, **options)[0] for options in (now, {}))
    message = rows["message"].iloc[0]
    assert f"other values of {names}," in message if names else not message
    assert np.isfinite(rows["forecast"]).all()
    assert_allclose(rows["forecast"], plain["forecast"])


@pytest.mark.parametrize("options", METHODS[1:])
def test_a_young_model_is_chosen_again_by_its_own_options(options):
    y, messages = Y[-90:], []
    models = stored(y[:5], **options)
    for start in range(5, 90, 7):
        rows, models = updated(y[start : start + 7], models, 7)
        messages.append(rows["message"].iloc[0])
    assert_allclose(rows["forecast"], [100] * 5 + [70] * 2, atol=2)
    assert "chosen anew. Its history has grown from 5 to 12" in messages[0]
    assert [j for j, text in enumerate(messages) if "anew" in text] == [0, 1, 2, 6]


def test_a_season_is_tried_as_soon_as_it_can_be():
    y = monthly(100 + 20 * np.sin(np.arange(40) * np.pi / 6) + 0.3 * simulate(n=40))
    models = stored(y[:22], seasonal_periods=12)
    assert "anew" not in updated(y[22:24], models)[0]["message"].iloc[0]
    rows = updated(y[22:30], models, 10)[0]
    assert "cover a season" in rows["message"].iloc[0]
    assert_allclose(rows["forecast"], fa.auto_arima(y[:30], seasonal_periods=12).forecast(10))


def test_given_orders_are_estimated_again_with_their_fixed_parameters():
    y = monthly(simulate(n=100))
    models = {"a": fa.ARIMA(y[:20], order=(1, 0, 1)).fit_constrained({"ma.L1": 0.3})}
    expected = fa.ARIMA(y, order=(1, 0, 1)).fit_constrained({"ma.L1": 0.3})
    assert_allclose(updated(y[20:], models)[1]["a"].params, expected.params, 1e-6)


def test_a_search_that_an_earlier_release_saved_keeps_its_season():
    results = fa.auto_arima(Y[-80:-45], seasonal_periods=7, box_cox=0)
    restore, (state,), _ = results.__reduce__()
    del state["arguments"], state["earlier_sample"]
    rows = updated(Y[-45:], {"a": restore(state | {"version": 3})}, 7, p=range(2))[0]
    assert "anew" in rows["message"].iloc[0] and "other values" not in rows["message"].iloc[0]
    assert rows["model"].iloc[0].endswith("[7], logs")


def test_ids_of_another_type_are_refused():
    frame = Y[-40:].rename("y").rename_axis("ds").reset_index().assign(unique_id=25)
    models = fa.forecast_many(frame[:30], 1, return_models=True)[1]
    with pytest.raises(ValueError, match="'25'.* 25, which differ only in type"):
        fa.forecast_many(frame[30:].assign(unique_id="25"), 1, models=models)


@pytest.mark.parametrize("is_wide", [True, False])
def test_new_dates_are_read_in_the_order_of_the_stored_ones(is_wide):
    frame = pd.DataFrame({"ds": DAYS.strftime("%d/%m/%Y"), "a": Y.to_numpy()})
    frame = frame if is_wide else frame.melt("ds", var_name="unique_id", value_name="y")
    models = fa.forecast_many(frame[:-7], 1, order=(1, 0, 0), return_models=True)[1]
    rows = fa.forecast_many(frame[-7:], 1, models=models)
    assert (rows["ds"][0], rows["status"][0]) == (pd.Timestamp("2023-09-11"), "ok")


@pytest.mark.parametrize("outliers", [False, True])
@pytest.mark.parametrize("options", [{}, {"order": (1, 0, 0)}])
def test_a_model_that_wrong_values_had_misled_is_chosen_again(outliers, options):
    y = 100 + np.random.default_rng(3).normal(size=300)
    right = pd.DataFrame({"unique_id": 1, "ds": pd.date_range("2020", periods=300), "y": y})
    wrong = right.assign(y=np.where(np.isin(right.index, [250, 251, 280, 297, 298]), 10 * y, y))
    options = {**options, "outliers": outliers, "return_models": True}
    models = fa.forecast_many(wrong, 3, **options)[1]
    corrected = fa.forecast_many(right[240:], 3, models=models, **options)[0]
    clean, models = fa.forecast_many(right, 3, **options)
    assert "have been corrected" in corrected["message"][0]
    assert_allclose(corrected["upper_95"], clean["upper_95"], 1e-6)
    frame, later = fa.forecast_many(right.assign(y=y + 0.01)[240:], 3, models=models, **options)
    assert frame["message"][0] == "" and later[1].params.equals(models[1].params)


@pytest.mark.parametrize("options", [{"order": (1, 0, 0)}, {}, {"ensemble": True}])
def test_an_infinite_value_is_refused_when_a_model_is_only_carried_on(options):
    days = pd.date_range("2024", periods=60)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), days, ["a", "b"])
    frame.iloc[55, 0] = np.inf
    models = fa.forecast_many(frame[:50], 1, return_models=True, **options)[1]
    with pytest.warns(UserWarning, match="infinite"):
        rows, later = fa.forecast_many(frame[50:], 1, models=models, return_models=True, **options)
    assert rows["forecast"].isna().tolist() == [True, False]
    assert later["a"].forecast(1).equals(models["a"].forecast(1))
    with pytest.warns(UserWarning, match="infinite"):
        tested = fa.backtest_many(frame, 1, n_origins=10, refit=False, **options)
    assert not np.isinf(tested["forecast"]).any()
