import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import EstimationWarning

import fastarma_sm as fa
from fastarma_sm.batch.panels.forecasts import Forecasts

from oracles import assert_allclose, assert_frame_equal, long_frame, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AR = {"order": (1, 0, 0)}


def test_each_series_gets_its_own_automatic_model(capsys):
    frame = long_frame()
    before = frame.copy()
    output = fa.forecast_many(frame, 3, seasonal_periods=12, progress=True)
    assert "6/6" in capsys.readouterr().err
    assert_frame_equal(frame, before)
    assert list(output) == [
        *["unique_id", "ds", "step", "forecast", "lower_80", "upper_80", "lower_95", "upper_95"],
        *["model", "status", "message"],
    ]
    for name, rows in frame.groupby("unique_id"):
        results = fa.auto_arima(rows.set_index("ds")["y"].sort_index(), seasonal_periods=12)
        own, expected = output[output["unique_id"] == name], results.get_forecast(3)
        assert list(own["ds"]) == list(expected.predicted_mean.index)
        assert_allclose(own["forecast"], expected.predicted_mean)
        assert_allclose(own[["lower_80", "upper_80"]], expected.conf_int(alpha=0.2))
        assert own["model"].iloc[0].startswith("ARIMA({},{},{})".format(*results.model.order))
    threaded = fa.forecast_many(frame.iloc[::-1], 3, seasonal_periods=12, n_jobs=3)
    assert_frame_equal(threaded, output, check_exact=True)


def test_wide_frames_and_other_column_names():
    frame = long_frame()
    frame = frame[frame["ds"] < "2004"]
    expected = fa.forecast_many(frame, 2, **AR)
    wide = frame.pivot(index="ds", columns="unique_id", values="y")
    for version in (wide, wide.iloc[::-1], wide.reset_index()):
        assert_allclose(fa.forecast_many(version, 2, **AR)["forecast"], expected["forecast"])
    renamed = frame.set_axis(["shop", "day", "sold"], axis=1).astype(
        {"day": str, "shop": "category"}
    )
    output = fa.forecast_many(renamed, 2, id_col="shop", time_col="day", target_col="sold", **AR)
    assert list(output["day"]) == list(expected["ds"])


@pytest.mark.parametrize(
    "times",
    [
        pd.RangeIndex(10, 196, 3),
        pd.period_range("2000Q1", periods=62, freq="Q"),
        *[
            pd.date_range("2020-01-01", periods=62, freq=f)
            for f in ("MS", "QS", "YS", "W", "D", "B", "15min")
        ],
        pd.date_range("2020-01-31", periods=62, freq=pd.offsets.MonthEnd()),
        pd.date_range("2020-01-15", periods=62, freq=pd.DateOffset(months=1)),
        pd.date_range("2021-03-01", periods=62, freq="D", tz="Europe/Paris"),
        pd.date_range("2021-10-30", periods=62, freq="h", tz="Europe/Paris"),
    ],
    ids=range(13),
)
def test_absent_times_become_gaps(times):
    y = simulate(n=60)
    y[[1, 30, 31, 58]] = np.nan
    frame = pd.DataFrame({"unique_id": 1, "ds": times[:60], "y": y}).dropna()
    output = fa.forecast_many(frame, 2, **AR)
    assert list(output["ds"]) == list(times[60:])
    assert_allclose(output["forecast"], fa.ARIMA(y, **AR).fit().forecast(2))


def test_a_given_frequency():
    frame = pd.DataFrame({"unique_id": 1, "ds": [2, 4, 6, 8], "y": [1.0, 3, 2, 4]})
    output = fa.forecast_many(frame, 2, order=(0, 0, 0), freq=1)
    assert list(output["ds"]) == [9, 10]
    assert_allclose(output["forecast"], 2.5)
    assert "not on the grid" in fa.forecast_many(frame, 1, order=(0, 0, 0), freq=4)["message"][0]


def test_failures_keep_their_rows_and_share_one_warning():
    good = long_frame().astype({"y": object})
    one = good[good["unique_id"] == "s0"].sort_values("ds")
    faulty = {
        "repeated": pd.concat([one, one.iloc[:1]]),
        "too short": one.iloc[:2],
        "infinite": one.assign(y=[np.inf, *one["y"].iloc[1:]]),
        "text": one.assign(y=["n/a", *one["y"].iloc[1:]]),
        "no time": one.assign(ds=one["ds"].shift()),
    }
    frame = pd.concat([good, *(rows.assign(unique_id=name) for name, rows in faulty.items())])
    with pytest.warns(EstimationWarning, match="Of 11 series, 5 failed") as caught:
        output = fa.forecast_many(frame, 2, **AR).set_index("unique_id")
    assert len(caught) == 1
    for name in faulty:
        assert list(output.loc[name, "status"]) == ["failed"] * 2
        assert name in output.loc[name, "message"].iloc[0]
        assert output.loc[name, "forecast"].isna().all()
    assert_allclose(output["forecast"].dropna(), fa.forecast_many(good, 2, **AR)["forecast"])


@pytest.mark.parametrize("model", [AR, {"d": 0, "p": 1, "q": 0, "trend": "c"}])
def test_regressors(model):
    x = simulate(n=83, seed=1)
    y = simulate(n=83) + 2 * x
    y[40] = np.nan
    frame = pd.DataFrame({"unique_id": "a", "ds": range(83), "y": y, "price": x})
    past, future = frame.iloc[:80].dropna(), frame.iloc[:79:-1].drop(columns="y")
    output = fa.forecast_many(
        pd.concat([past, past.assign(unique_id="b")]), 3, future_exog=future, **model
    )
    expected = fa.ARIMA(y[:80], x[:80], **AR).fit().forecast(3, exog=x[80:])
    assert_allclose(output["forecast"][:3], expected, 1e-5)
    assert "future_exog" in output["message"].iloc[-1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"target_col": "sales"}, "no column 'sales'"),
        ({"exog": ["price"]}, "future_exog"),
        ({"levels": [0.95]}, "percentages"),
        ({"seasonal_period": 12}, "not options"),
        ({"seasonal_periods": 12, **AR}, "order search"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fa.forecast_many(long_frame(), 2, **arguments)


def test_several_id_columns():
    frame = long_frame(4)
    keyed = frame.assign(
        shop=frame["unique_id"] < "s2", item=frame["unique_id"].str[1].astype(int) % 2
    )
    keyed = keyed.drop(columns="unique_id").assign(price=np.cos(frame["y"]))
    future = (
        keyed[["shop", "item"]]
        .drop_duplicates()
        .merge(
            pd.DataFrame({"ds": pd.date_range("2005", periods=9, freq="MS"), "price": 1.0}), "cross"
        )
    )
    for data in (keyed, keyed.set_index(["shop", "item", "ds"])):
        output = fa.forecast_many(data, 1, id_col=["shop", "item"], future_exog=future, **AR)
        assert list(output)[:3] == ["shop", "item", "ds"] and set(output["status"]) == {"ok"}
        assert output[["shop", "item"]].to_numpy().tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
        assert list(output["ds"].dt.month) == [3, 4, 1, 2]


@pytest.mark.parametrize("options", [{}, AR, {"ensemble": True, "nonnegative": True}])
def test_models_can_be_saved_and_updated(options):
    frame = long_frame(2)
    frame = pd.concat([frame, frame[:1].assign(unique_id="bad", y=np.nan)])
    output, models = fa.forecast_many(frame, 3, return_models=True, **options)
    assert_frame_equal(output, fa.forecast_many(frame, 3, **options), equal_nan=True)
    assert set(models) == set(frame["unique_id"]) - {"bad"}
    for name, results in pickle.loads(pickle.dumps(models)).items():
        own = output[output["unique_id"] == name].set_index("ds")
        assert_allclose(results.get_forecast(3).conf_int(), own[["lower_95", "upper_95"]])
        later = results.append(own["forecast"][1:2])  # after a month that is absent
        assert list(later.forecast().index) == list(own.index[2:])
        assert options or len(results.candidates) > 1
        if "ensemble" in options:
            y = frame[frame["unique_id"] == name].set_index("ds")["y"].sort_index()
            assert_allclose(own["forecast"], fa.auto_ensemble(y, nonnegative=True).forecast(3))


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ({"season_length": 12}, "seasonal_periods"),
        ({"m": 12, "ensemble": True}, "seasonal_periods"),
        ({"level": [95], "order": (1, 0, 0)}, "levels"),
        ({"max_p": 2}, "p"),
        ({"outlier": True}, "outliers"),
        ({"information_criterion": "aikc"}, "aic"),
    ],
)
@pytest.mark.parametrize("function", [fa.forecast_many, fa.backtest_many])
def test_the_nearest_name_is_suggested(function, given, meant):
    with pytest.raises(ValueError, match=f"Did you mean '{meant}'"):
        function(long_frame(1), 2, **given)


@pytest.mark.parametrize("function", [fa.auto_arima, fa.auto_ensemble])
def test_and_for_one_series(function):
    with pytest.raises(TypeError, match="Did you mean 'seasonal_periods'"):
        function([1.0, 2, 4], season_length=12)


def untidy_frame():
    """With every kind of series that a batch has to leave to its own turn, or to warn of."""
    frame = long_frame(40).sort_values(["unique_id", "ds"]).reset_index(drop=True)
    rows = frame.groupby("unique_id").indices
    frame.loc[rows["s1"][:7], "y"] = np.nan
    frame.loc[rows["s2"][20], "y"] = np.nan
    frame.loc[rows["s3"][-1], "y"] = np.nan
    frame.loc[rows["s4"], "y"] = 3.0
    frame.loc[rows["s5"][9], "y"] = np.inf
    frame.loc[rows["s6"][9], "y"] = -2.0
    frame.loc[rows["s7"][9], "ds"] = frame.loc[rows["s7"][8], "ds"]
    frame.loc[rows["s8"][9], "ds"] = pd.NaT
    frame.loc[rows["s9"][-1], "y"] = 1e4
    frame.loc[rows["s10"], "y"] *= 1e65
    return frame.drop([*rows["s11"][3:], *rows["s12"][30:33], *rows["s13"][:9]])


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"order": (1, 0, 1), "quantiles": [0.3]},
        {"order": (2, 1, 2), "trend": "t", "levels": ()},
        {"order": (0, 2, 1), "absent": "zero"},
        {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12), "duplicates": "sum"},
        {"order": (1, 1, 0), "box_cox": 0, "bias_adjust": True},
    ],
)
@pytest.mark.parametrize("is_wide", [False, True])
def test_a_batch_at_once_gives_what_each_series_gives_alone(options, is_wide, monkeypatch):
    frame = untidy_frame().sample(frac=1, random_state=1)
    if is_wide:
        frame = frame.pivot_table("y", "ds", "unique_id").iloc[:62]
    alone = []
    blocks = Forecasts.blocks
    monkeypatch.setattr(Forecasts, "blocks", lambda *given: alone.append(1) or blocks(*given))
    together = fa.forecast_many(frame, 30, **options)
    assert len(alone) < 15 and (together["status"] == "failed").mean() < 0.15
    monkeypatch.setattr(Forecasts, "at_once", lambda *_: None)
    assert_frame_equal(together, fa.forecast_many(frame, 30, **options), rtol=1e-9, equal_nan=True)
