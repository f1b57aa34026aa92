"""A frame is never forecast under the wrong reading of its shape."""

import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa

from oracles import assert_allclose, assert_frame_equal

DATES = pd.date_range("2015-01-01", periods=24, freq="MS")
TIMES = {
    "dates": DATES,
    "objects": DATES.date,
    "text": DATES.strftime("%b %Y"),
    "periods": DATES.to_period(),
    "codes": DATES.strftime("%Y%m").astype(int),
    "years": np.arange(1990, 2014),
}
MEAN = {"order": (0, 0, 0)}


@pytest.mark.parametrize("times", TIMES)
@pytest.mark.parametrize(("name", "place"), [("date", 0), ("when", 2)])
def test_a_wide_frames_times_are_found(times, name, place):
    wide = pd.DataFrame(np.random.default_rng(0).poisson(2000, (24, 2)), columns=["a", "b"])
    expected = fa.forecast_many(wide.set_axis(TIMES[times]), 2, **MEAN)
    wide.insert(place, name, TIMES[times])
    assert_frame_equal(fa.forecast_many(wide, 2, **MEAN), expected)
    assert_allclose(expected["forecast"], wide[["a", "b"]].mean().repeat(2))
    assert_frame_equal(
        fa.forecast_many(wide[3:].iloc[:, ::-1], 2, **MEAN)[["ds"]], expected[["ds"]]
    )


@pytest.mark.parametrize("times", [*TIMES, "counts"])
@pytest.mark.parametrize("stores", [[1, 2, 3], ["x", "y"], [7.0, 9.0], [5]])
@pytest.mark.parametrize("index", [[], ["month"], ["store", "month"]])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_long_frame_under_other_names(times, stores, index, shuffled):
    rows = pd.MultiIndex.from_product([stores, TIMES.get(times, range(1, 25))])
    frame = rows.to_frame(index=False, name=["store", "month"])
    frame["sales"] = np.random.default_rng(0).poisson(9, len(frame))
    frame = frame.sample(frac=1, random_state=0) if shuffled else frame
    frame = frame.set_index(index) if index else frame
    if stores[1:] or index != ["month"]:  # else it is also a wide frame with a constant series
        with pytest.raises(ValueError, match="l='store', time_col='month' and target_col='sales'"):
            fa.forecast_many(frame, 2)
    named = fa.forecast_many(frame, 2, id_col="store", time_col="month", target_col="sales", **MEAN)
    assert list(named["store"].unique()) == stores
    assert_allclose(named["forecast"], frame.groupby("store")["sales"].mean().repeat(2))


def test_a_long_frame_with_two_ids_or_no_dates():
    rows = pd.MultiIndex.from_product([[1, 2], ["a", "b"], DATES], names=["store", "item", "day"])
    frame = rows.to_frame(index=False).assign(sales=np.arange(96.0) / 7)
    with pytest.raises(ValueError, match=r"id_col=\['store', 'item'\], time_col='day'"):
        fa.forecast_many(frame, 2)
    frame = pd.DataFrame(
        {"shop": np.repeat([1, 2], 48), "n": [*range(48)] * 2, "v": frame["sales"]}
    )
    with pytest.raises(ValueError, match="id_col='shop', time_col='n' and target_col='v'"):
        fa.backtest_many(frame, 2)
    with pytest.raises(ValueError, match="id_col='shop', time_col=... and target_col='v'"):
        fa.forecast_many(frame.drop(columns="n").astype({"shop": str}), 2)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(40))
def test_a_wide_frame_of_counts_is_wide(seed):
    rng = np.random.default_rng(seed)
    wide = pd.DataFrame(rng.poisson(rng.choice([0.5, 3, 30]), (rng.choice([8, 15, 60]), 5)))
    wide[5], wide[6] = wide[0].cumsum() + 1950, 0
    output = fa.forecast_many(wide, 1, **MEAN)
    assert list(output["unique_id"]) == list(range(7))
    assert_allclose(output["forecast"], wide.mean())
