import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa

from oracles import assert_allclose, assert_frame_equal, long_frame, monthly, simulate, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AR = {"order": (1, 0, 0)}
OUTPUTS = ["ds", "forecast", "lower_80", "upper_80", "lower_95", "upper_95", "model"]
CHOICES = {"box_cox": "auto", "outliers": True}


def positive_frame():
    y = monthly(np.exp(3 + simulate(n=60) / 5) * (1 + 2 * (np.arange(60) == 20)))
    return pd.DataFrame({"unique_id": "a", "ds": y.index, "y": y.to_numpy()}).drop(index=[5, 33])


@pytest.mark.slow
@pytest.mark.parametrize("options", [CHOICES, CHOICES | AR, CHOICES | {"ensemble": True}])
def test_each_origin_sees_its_past_alone(options):
    frame = positive_frame()
    output = fa.backtest_many(frame, 4, n_origins=2, step=10, **options)
    assert "outlier" in output["model"].iloc[0]
    for origin, rows in output.groupby("origin"):
        expected = fa.forecast_many(frame[frame["ds"] <= origin], 4, **options)
        assert_frame_equal(rows[OUTPUTS].reset_index(drop=True), expected[OUTPUTS])
    # A future that would rule out logs, call for differencing and have outliers of its own.
    future = frame["ds"] > output["origin"].iloc[0]
    frame.loc[future, "y"] = -(np.arange(future.sum()) ** 3.0)
    changed = fa.backtest_many(frame, 4, n_origins=2, step=10, **options)
    same = [*OUTPUTS, "naive", "naive_se", "scale"]
    assert_frame_equal(changed[same][:4], output[same][:4], check_exact=True)
    assert changed["model"].iloc[-1] != output["model"].iloc[-1]


def test_layout_threads_and_progress(capsys):
    frame = long_frame()
    before, output = frame.copy(), fa.backtest_many(frame, 2, progress=True, **AR)
    assert "6/6" in capsys.readouterr().err
    assert_frame_equal(frame, before)
    assert list(output) == [
        *["unique_id", "origin", "ds", "horizon", "actual", *OUTPUTS[1:-1]],
        *["naive", "naive_se", "scale", "model", "status", "message"],
    ]
    for name, rows in frame.sort_values("ds").groupby("unique_id"):
        own = output[output["unique_id"] == name]
        assert (
            own[["ds", "actual"]].to_numpy().tolist() == rows[["ds", "y"]][-6:].to_numpy().tolist()
        )
        assert list(own["origin"]) == list(rows["ds"][-7:-1:2].repeat(2))
    threaded = fa.backtest_many(frame[::-1], 2, n_jobs=3, **AR)
    assert_frame_equal(threaded, output, check_exact=True)


@pytest.mark.parametrize(
    "options", [{"refit": True}, {"refit": False}, {"refit": 3}, {"refit": True, "window": 25}]
)
def test_a_fixed_order_agrees_with_backtest(options):
    x = monthly(simulate(n=60, seed=2), name="x")
    y = monthly(simulate(n=60)) + 2 * x
    options = {"start": "1993-07-01", "step": 2, **options}
    expected = fa.backtest(fa.ARIMA(y, x, **AR).fit(), 3, **options)
    frame = pd.DataFrame({"unique_id": 1, "ds": y.index, "y": y, "x": x})
    output = fa.backtest_many(frame, 3, exog="x", **AR, **options)
    assert list(output["ds"]) == list(expected["target"])
    assert_allclose(output[["actual", "forecast", "upper_95"]], expected.iloc[:, [3, 4, 6]], 1e-6)


def test_an_ensemble_is_carried_between_refits():
    y = monthly(30 + simulate(n=50))
    output = fa.backtest_many(y.to_frame(), 5, n_origins=2, refit=False, ensemble=True)
    assert_allclose(output["forecast"][5:], fa.auto_ensemble(y[:40]).append(y[40:45]).forecast(5))


def test_origins_line_up_across_series_of_different_spans():
    spans = {"early": range(10, 32), "late": range(33, 50), "whole": range(50)}
    frame = pd.concat(
        pd.DataFrame({"unique_id": name, "ds": span, "y": simulate(n=len(span))})
        for name, span in spans.items()
    )
    output = fa.backtest_many(frame, 5, start=30, order=(0, 1, 0))
    origins = output.groupby("unique_id")["origin"].unique().map(list).to_dict()
    assert origins == {"early": [29], "late": [34, 39, 44], "whole": [29, 34, 39, 44]}
    assert (output["unique_id"] == "early").sum() == 2


def test_trouble_stays_with_its_series_and_origin():
    frame = pd.concat(
        pd.DataFrame({"unique_id": name, "ds": times, "y": simulate(n=len(times))})
        for name, times in {
            "fine": range(40),
            "repeats": [1, 2, 2, 3, 4, 5],
            "short": [1, 2],
            "young": range(10),
        }.items()
    )
    with warnings_of("Of 8 origins, 3 failed"):
        output = fa.backtest_many(frame, 3, order=(1, 0, 0))
    firsts = output[output["horizon"] == 1]
    assert list(firsts["status"] == "failed") == [0, 0, 0, 1, 1, 1, 0, 0]
    assert [
        next(text for text in ("repeated", "no origin", "too short") if text in message)
        for message in firsts["message"][3:6]
    ] == ["repeated", "no origin", "too short"]


def test_ids_may_have_the_names_of_output_columns():
    frame = long_frame(2).rename(columns={"unique_id": "origin"}).assign(model="coupé")
    ids = {"id_col": ["origin", "model"], **AR}
    output = fa.backtest_many(frame, 2, **ids)
    assert set(output["model"]) == {"coupé"} and output["origin_"].dtype.kind == "M"
    assert fa.accuracy(output, "series").index.names == ["origin", "model"]
    assert set(fa.forecast_many(frame, 2, **ids)["model_"]) == {"ARIMA(1,0,0) with mean"}


@pytest.mark.slow
def test_polars():
    polars = pytest.importorskip("polars")
    frame = long_frame(2)
    given = polars.from_pandas(frame).with_columns(polars.col("ds").cast(polars.Date))
    output = fa.backtest_many(given, 2, **AR)
    assert output.schema["origin"] == output.schema["ds"] == polars.Date
    assert_allclose(fa.accuracy(output), fa.accuracy(fa.backtest_many(frame, 2, **AR)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_origins": 0}, "at least 1"),
        ({"future_exog": pd.DataFrame()}, "regressors in `frame`"),
        ({"exog": "y"}, "its own regressor"),
        ({"nonnegative": True}, "ensemble=True"),
        ({"ensemble": True, **AR}, "its own orders"),
        ({"ensemble": True, "horizons": 2}, "not options"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        fa.backtest_many(long_frame(1), 2, **options)
