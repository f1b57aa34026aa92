"""`simulate_many`: paths whose totals over series and over time have the right spread."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import fastarma_sm as fa

from oracles import assert_allclose, assert_frame_equal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CORRELATIONS = np.array([[1, 0.8, -0.5], [0.8, 1, -0.4], [-0.5, -0.4, 1]])


def shops(n=1500, seed=0):
    errors = np.random.default_rng(seed).multivariate_normal(np.zeros(3), CORRELATIONS, n)
    values = 100 + lfilter([1], [1, -0.5], errors * [1, 2, 3], axis=0)
    return pd.DataFrame(values, pd.date_range("2020", periods=n), list("abc"))


def models_of(frame, **options):
    return fa.forecast_many(frame, 1, return_models=True, **options)[1]


@pytest.mark.parametrize("options", [{"order": (1, 0, 0)}, {"ensemble": True}, {"box_cox": 0}])
def test_the_totals_have_the_true_spread(options):
    paths = fa.simulate_many(models_of(shops(), **options), 10, repetitions=4000, rng=0)
    assert paths.index.names == ["unique_id", "ds"] and paths.shape == (30, 4000)
    assert_allclose(
        np.corrcoef(paths.xs(pd.Timestamp("2024-02-18"), level="ds")), CORRELATIONS, atol=0.08
    )
    of_a_step = np.array([1, 2, 3]) @ CORRELATIONS @ [1, 2, 3]
    expected = np.sqrt(of_a_step * np.cumsum(0.25 ** np.arange(10)))
    assert_allclose(paths.groupby("ds").sum().std(axis=1), expected, 0.12)
    of_the_total = np.sqrt(of_a_step * np.sum(np.cumsum(0.5 ** np.arange(10)) ** 2))
    assert paths.sum().std() == pytest.approx(of_the_total, rel=0.2)


def test_each_series_has_its_own_forecasts_quantiles():
    models = models_of(shops(300), ensemble=True)
    paths = fa.simulate_many(models, 4, repetitions=3000, rng=1)
    for name, model in models.items():
        expected = model.get_forecast(4).quantile([0.05, 0.5, 0.95])
        assert_allclose(paths.loc[name].quantile([0.05, 0.5, 0.95], axis=1).T, expected, atol=0.02)
    assert_frame_equal(fa.simulate_many(models, 4, repetitions=3000, rng=1), paths)
    assert fa.simulate_many(models, 4, repetitions=1).shape == (12, 1)


def test_series_meet_by_their_dates():
    frame = shops()
    frame.iloc[:1100, 1], frame.iloc[500:520, 0] = np.nan, np.nan
    models = {
        name: fa.ARIMA(frame[name][:stop], order=(1, 0, 0)).fit()
        for name, stop in zip("abc", (1500, 1500, 1497), strict=True)
    }
    paths = fa.simulate_many(models, 12, repetitions=3000, rng=0)
    assert paths.loc["c"].index[0] == frame.index[1497]
    assert_allclose(
        np.corrcoef(paths.xs(pd.Timestamp("2024-02-15"), level="ds")), CORRELATIONS, atol=0.12
    )


def test_regressors_and_ids_of_two_parts():
    frame = shops(200).rename_axis("day").reset_index().melt("day", var_name="shop", value_name="y")
    frame = frame.assign(town="x", price=np.random.default_rng(0).random(600))
    frame["y"] += 50 * frame["price"]
    past, future = (
        frame.query("day < '2020-07-10'"),
        frame.query("day >= '2020-07-10'").drop(columns="y"),
    )
    layout = {"id_col": ["town", "shop"], "time_col": "day", "future_exog": future[::-1]}
    rows, models = fa.forecast_many(past, 5, order=(1, 0, 0), return_models=True, **layout)
    paths = fa.simulate_many(models, 5, repetitions=1000, rng=0, **layout)
    assert paths.index.names == ["town", "shop", "day"]
    assert_allclose(paths.mean(axis=1), rows["forecast"], atol=0.2)
    for given, message in [(None, "has regressors"), (future.query("shop < 'c'"), "no rows for")]:
        with pytest.raises(ValueError, match=message):
            fa.simulate_many(models, 5, repetitions=9, **layout | {"future_exog": given})
    with pytest.raises(ValueError, match=r"The series \('x', 'a'\) cannot"):
        fa.simulate_many(models, 50, repetitions=9, **layout)


def test_bad_input():
    models = models_of(shops(50))
    with pytest.raises(ValueError, match="empty"):
        fa.simulate_many({}, 3, repetitions=9)
    with pytest.raises(ValueError, match="repetitions"):
        fa.simulate_many(models, 3, repetitions=0)
    with pytest.raises(TypeError, match="dictionary"):
        fa.simulate_many(list(models.values()), 3, repetitions=9)


@pytest.mark.slow
def test_an_ensembles_totals_hold_where_the_level_drifts_slowly():
    inside, index = [], pd.date_range("2021", periods=823)
    week = np.array([0, 4, 5, 4, -1, -20, -30.0])[index.dayofweek]
    for rng in map(np.random.default_rng, range(1000, 1150)):
        noise = (
            lfilter([1], [1, -0.6], rng.normal(0, 2.5, 823)) + 0.2 * rng.normal(size=823).cumsum()
        )
        y = pd.Series(150 + week + noise, index)
        totals = (
            fa.auto_ensemble(y[:760], seasonal_periods=7).simulate(63, repetitions=500, rng=0).sum()
        )
        inside.append(totals.quantile(0.025) < y[760:].sum() < totals.quantile(0.975))
    assert 0.9 <= np.mean(inside) < 0.99


@pytest.mark.slow
def test_the_sum_of_ten_stations(reference_folder):
    path = reference_folder / "chicago_stations_daily.csv"
    stations, inside = pd.read_csv(path, index_col=0, parse_dates=True).iloc[:, :10], []
    for stop in range(3000, 5000, 134):
        models = models_of(stations[stop - 1095 : stop], seasonal_periods=7)
        totals = fa.simulate_many(models, 14, repetitions=500, rng=0).groupby("ds").sum()
        actual = stations[stop : stop + 14].sum(axis=1)
        inside += list(actual.between(*totals.quantile([0.025, 0.975], axis=1).to_numpy()))
    assert 0.9 <= np.mean(inside) < 0.995
