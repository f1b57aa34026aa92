"""What an ensemble looks at: the latest rows, its recent forecasts, and the scale that suits."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import fastarma_sm as fa

from oracles import assert_allclose, assert_frame_equal, monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N = 10_000


@pytest.fixture(scope="module")
def market():
    """Hours whose response to the load has doubled lately, and a rare event that lifts them."""
    rng, index = np.random.default_rng(0), pd.date_range("2022-01-03", periods=N + 100, freq="h")
    time = np.arange(len(index))
    x = pd.DataFrame(
        {"load": rng.normal(size=len(index)), "event": 1.0 * (time % 3340 < 5) * (time < 7000)},
        index,
    )
    x.iloc[N + 10, 1] = 1
    season = 10 * np.sin(np.pi * time / 12) - 15 * (index.dayofweek > 4)
    mean = 100 + season + np.where(time < N - 3000, 3, 6) * x["load"] + 20 * x["event"]
    y = mean + lfilter([1], [1, -0.7], rng.normal(size=len(index)))
    return y, x, mean, fa.auto_ensemble(y[:N], x[:N])


def test_the_latest_rows_count_most(market):
    _, x, mean, ensemble = market
    members = ensemble.members
    assert members["weight"][members["model"].str.contains("latest 2,688 rows")].sum() > 0.95
    assert np.abs(ensemble.forecast(48, x[N : N + 48]) - mean[N : N + 48]).max() < 2.5
    effects = ensemble.regressor_effects()
    assert effects.loc["load", "lower"] < 6 < effects.loc["load", "upper"] < 6.2
    assert effects.loc["event", "effect"] == pytest.approx(20, abs=3)  # from the whole series


def test_members_in_logs_keep_the_week(market):
    members = market[-1].members
    in_logs = members["model"][members["box_cox"] == 0]
    assert len(in_logs) and in_logs.str.contains("[168]", regex=False).all()


def test_members_on_a_window_go_on(market):
    y, x, mean, ensemble = market
    later = ensemble.append(y[N : N + 50], x[N : N + 50])
    loaded = pickle.loads(pickle.dumps(ensemble.append(y[N : N + 20], x[N : N + 20])))
    expected = later.get_forecast(24, x[N + 50 :][:24]).summary_frame()
    found = loaded.append(y[N + 20 : N + 50], x[N + 20 : N + 50]).get_forecast(24, x[N + 50 :][:24])
    assert_frame_equal(found.summary_frame(), expected)
    assert (
        later.member(0).nobs == 2688 + 50
        and np.abs(expected["mean"] - mean[N + 50 :][:24]).max() < 2.5
    )
    assert not ensemble.detect_anomalies(y[N:], x[N:], 1e-4)["is_anomaly"].any()
    padded = y[:N].reindex(pd.date_range(end=y.index[N - 1], periods=N + 30, freq="h"))
    again = fa.auto_ensemble(padded, x.reindex(padded.index).fillna(0))
    assert_allclose(
        *(each.get_forecast(5, x[N:][:5]).conf_int() for each in (again, ensemble)), 1e-5
    )


@pytest.mark.slow
def test_the_components_of_members_on_a_window_add_up(market):
    y, x, _, ensemble = market
    parts = ensemble.components(5, x[N:][:5])
    assert_allclose(parts.sum(axis=1), [*y[:N], *ensemble.forecast(5, x[N:][:5])])
    assert np.polyfit(x["load"][N - 500 : N], parts["regressors"][-505:-5], 1)[0] == pytest.approx(
        6, 0.05
    )


def test_spikes_on_both_sides_get_members_on_the_asinh_scale():
    rng, index = np.random.default_rng(0), pd.date_range("2024", periods=3024, freq="h")
    calm = 0.6 * np.sin(np.pi * index.hour / 12) + lfilter(
        [0.3], [1, -0.9], rng.standard_t(4, 3024)
    )
    y = pd.Series(30 + 8 * np.sinh(calm.to_numpy()), index)
    ensemble = fa.auto_ensemble(y[:3000])
    members = ensemble.members
    is_asinh = members["model"].str.contains("asinh")
    assert y.min() < 0 and members["interval_weight"][is_asinh].sum() > 0.4
    assert members["box_cox"].isna().all() and np.isnan(
        ensemble.member(int(is_asinh.argmax())).box_cox
    )
    later = pickle.loads(pickle.dumps(ensemble)).append(-y[3000:])
    assert later.members["model"].equals(members["model"])
    far = later.get_forecast(2000).quantile([0.001, 0.5, 0.999])
    assert (np.diff(far) > 0).all() and far.abs().max(axis=None) < 20 * y.abs().max()
    assert not fa.auto_ensemble(y, box_cox=1).members["model"].str.contains("asinh").any()


def test_a_skewed_series_has_its_quantiles_from_logs_and_its_forecast_from_levels():
    z = 0.6 * simulate([0.7], [], 600)
    ensemble = fa.auto_ensemble(np.exp(z))
    in_logs, ahead = ensemble.members.query("box_cox == 0"), ensemble.get_forecast(30)
    assert in_logs["weight"].sum() == 0 and in_logs["interval_weight"].sum() > 0.9
    truth = stats.lognorm(0.6 / 0.51**0.5)
    assert_allclose(ahead.quantile([0.1, 0.5, 0.9])[-1], truth.ppf([0.1, 0.5, 0.9]), 0.25)
    assert ahead.predicted_mean[-1] == pytest.approx(truth.mean(), rel=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_intermittent_demand(seed):
    rng = np.random.default_rng(seed)
    y = monthly((rng.random(45) < 0.25) * rng.integers(1, 4, 45))
    ahead = fa.auto_ensemble(y).get_forecast(120)
    quantiles = ahead.quantile([0.1, 0.4, 0.5, 0.975])
    assert (quantiles[[0.1, 0.4, 0.5]] == 0).all(axis=None) and quantiles[0.975].isin(
        range(1, 7)
    ).all()
    assert ahead.predicted_mean.between(0.05, 1).all()


@pytest.mark.parametrize("seed", range(4))
def test_constant_normal_errors_have_about_the_exact_intervals(seed):
    y = 50 + simulate([0.5], [], 1000, seed)
    widths = [
        np.ptp(each.get_forecast(12).conf_int(alpha=alpha), axis=1)
        for each in (fa.auto_ensemble(y), fa.ARIMA(y, order=(1, 0, 0)).fit())
        for alpha in (0.2, 0.05)
    ]
    assert_allclose(widths[:2], widths[2:], 0.05)


def test_the_effects_intervals_hold():
    inside = []
    for seed in range(40):
        x = pd.DataFrame({"price": simulate([], [], 80, 100 + seed)})
        ensemble = fa.auto_ensemble(100 + 3 * x["price"] + simulate([0.6], [], 80, seed), x)
        _, se, lower, upper = ensemble.regressor_effects(0.1).loc["price"]
        inside.append(lower < 3 < upper and se < 0.2)
    assert 0.78 < np.mean(inside) < 0.99
    assert f"{lower:.4g}" in str(ensemble.summary(0.1)) and "price" in ensemble.summary().as_html()


@pytest.mark.slow
def test_solar_power_is_known_at_night(reference_folder):
    y = pd.read_csv(reference_folder / "solar_hourly.csv", index_col=0, parse_dates=True)["value"]
    limits = fa.auto_ensemble(y[:5000]).get_forecast(48).conf_int().to_numpy()
    is_night = y[5000:5048].to_numpy() == 0
    assert (
        limits.min() == 0
        and np.ptp(limits[is_night], axis=1).mean() < 0.2 * np.ptp(limits[~is_night], axis=1).mean()
    )
