import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import fastarma_sm as fa

from oracles import assert_allclose, monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Y = monthly(20 + simulate(n=70)).mask(np.isin(np.arange(70), [7, 45, 60]))


def by_hand(frame, y, period, level, lower, upper):
    rows = []
    for row in frame.dropna(subset="actual").to_dict("records"):
        past, actual = y[: row["origin"]], row["actual"]
        changes, back = past.diff(period), 1
        target = len(past) + row["horizon"] - 1
        while target - back * period >= len(past) or np.isnan(y.iloc[target - back * period]):
            back += 1
        naive = y.iloc[target - back * period]
        margin = norm.ppf(0.5 + level / 200) * np.sqrt(back * (changes**2).mean())
        scores, scale = {}, changes.abs().mean()
        for prefix, (f, low, high) in {
            "": (row["forecast"], row[lower], row[upper]),
            "naive_": (naive, naive - margin, naive + margin),
        }.items():
            winkler = high - low + max(low - actual, actual - high, 0) * 2 / (1 - level / 100)
            scores |= {
                f"{prefix}mase": abs(actual - f) / scale,
                f"{prefix}smape": 200 * abs(actual - f) / (abs(actual) + abs(f)),
                f"{prefix}rmse": (actual - f) ** 2,
                f"{prefix}coverage_{level}": low <= actual <= high,
                f"{prefix}interval_score_{level}": winkler,
                f"{prefix}msis_{level}": winkler / scale,
            }
        rows.append(scores)
    means = pd.DataFrame(rows).astype(float).mean()
    means[["rmse", "naive_rmse"]] **= 0.5
    return means


def assert_scores(scores, expected):
    assert_allclose(scores[expected.index].astype(float), expected)


@pytest.fixture(scope="module")
def single():
    return fa.backtest(fa.ARIMA(Y, order=(1, 0, 0)).fit(), 14, step=5, alpha=0.2)


def test_one_series(single):
    assert list(single) == ["origin", "target", "horizon", "actual", "forecast", "lower", "upper"]
    assert_scores(fa.accuracy(single).iloc[0], by_hand(single, Y, 12, 80, "lower", "upper"))
    some = single[single["horizon"] == 13].iloc[::-1].reset_index(drop=True)
    expected = by_hand(some, Y, 1, 80, "lower", "upper")
    assert_scores(fa.accuracy(some, seasonal_periods=1).iloc[0], expected)
    assert_scores(fa.accuracy(single, "horizon", seasonal_periods=1).loc[13], expected)
    assert fa.accuracy(single, "series")["count"].item() == single["actual"].count()


def test_a_frame_from_a_file_asks_for_its_series(single):
    assert b"fastarma" not in pickle.dumps(single)
    read = pd.read_csv(io.StringIO(single.to_csv()))
    with pytest.raises(ValueError, match="`endog` and `alpha`"):
        fa.accuracy(read)
    with pytest.raises(ValueError, match="not those of the series"):
        fa.accuracy(read, endog=Y + 1, alpha=0.2)
    for y in (Y, Y.dropna()):
        assert_allclose(fa.accuracy(read, endog=y, alpha=0.2), fa.accuracy(single))


def test_many_series():
    wide = pd.DataFrame({"a": Y, "b": 100 * Y[::-1].to_numpy()})
    frame = fa.backtest_many(wide, 6, order=(0, 1, 1), levels=(50, 97.5))
    scores = fa.accuracy(frame, by="series")
    for name, rows in frame.groupby("unique_id"):
        expected = by_hand(rows, wide[name], 12, 97.5, "lower_97.5", "upper_97.5")
        assert_scores(scores.loc[name], expected)
    assert fa.accuracy(frame, ["series", "horizon"]).index.names == ["unique_id", "horizon"]
    overall = np.average(scores["mase"], weights=scores["count"])
    assert_allclose(fa.accuracy(frame)["mase"], overall)
    plain = fa.backtest_many(wide[["a"]], 6, seasonal_periods=1)
    assert_scores(fa.accuracy(plain).iloc[0], by_hand(plain, Y, 1, 80, "lower_80", "upper_80"))


def test_failures_are_counted_and_a_constant_past_has_no_scale():
    wide = pd.DataFrame({"flat": [0.0] * 20, "empty": np.nan, "fine": simulate(n=20)})
    frame = fa.backtest_many(wide, 2, n_origins=1)
    scores = fa.accuracy(frame, "series")
    assert scores[["count", "failed"]].to_numpy().tolist() == [[0, 2], [2, 0], [2, 0]]
    assert np.isnan(scores.loc["flat", "mase"]) and scores.loc["flat", "smape"] == 0
    assert fa.accuracy(frame)["mase"].item() == scores.loc["fine", "mase"]


def test_bad_input(single):
    many = fa.backtest_many(Y.to_frame(), order=(0, 1, 0))
    with pytest.raises(TypeError, match="frame of a backtest"):
        fa.accuracy(Y)
    with pytest.raises(ValueError, match="no column 'shop'"):
        fa.accuracy(single, by="shop")
    with pytest.raises(ValueError, match="backtest_many returned"):
        fa.accuracy(fa.forecast_many(Y.to_frame(), 2))
    with pytest.raises(ValueError, match="its own naive"):
        fa.accuracy(many, seasonal_periods=4)
