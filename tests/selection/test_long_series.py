"""The search, the outliers and the backtests of long series, which work on surrogates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import fastarma_sm as fa
from fastarma_sm._kernel import core

from oracles import assert_allclose, assert_frame_equal, commuters, multiply_out, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# A stepwise search may stop among spare terms. A true term left out costs hundreds here.
NEAR_THE_BEST = 10


def days(n, seed=0):
    """Return a draw of (2,0,1)(1,1,1,7), whose season changes slowly."""
    a, b = multiply_out([1.2, -0.5], [0.3], 7, -1), multiply_out([0.5], [-0.95], 7, 1)
    return lfilter(b, np.convolve(a, multiply_out([], [1], 7, -1)), simulate([], [], n, seed))


def hours(n, seed=0):
    """Return a draw of (1,0,1)(1,0,0,24)(0,1,1,168) about a week's pattern."""
    a, b = multiply_out([0.8], [0.4], 24, -1), multiply_out([0.4], [-0.8], 168, 1)
    noise = lfilter(b, np.convolve(a, multiply_out([], [1], 168, -1)), simulate([], [], n, seed))
    return noise + np.resize(np.random.default_rng(seed).normal(0, 10, 168), n)


def with_gaps(y, share, seed=0):
    """Return the series with that share missing at random, and a run as long as a fiftieth."""
    gaps = np.random.default_rng(seed).random(len(y)) < share
    gaps[len(y) // 2 :][: len(y) // 50] = share > 0
    return np.where(gaps, np.nan, y)


@pytest.mark.parametrize("n", [2000, 20_000])
@pytest.mark.parametrize(("gaps", "regressors"), [(0, 0), (0.1, 0), (0, 8), (0.03, 8)])
def test_the_choice_is_near_the_true_orders_and_at_its_optimum(n, gaps, regressors):
    x = np.random.default_rng(1).normal(size=(n, regressors))
    y, x = with_gaps(days(n) + x.sum(axis=1), gaps), x if regressors else None
    results = fa.auto_arima(y, x, seasonal_periods=7, d=0, D=1)
    true = fa.ARIMA(y, x, (2, 0, 1), (1, 1, 1, 7)).fit()
    assert results.aicc < true.aicc + NEAR_THE_BEST
    # The filter of a series with gaps soon spends the budget of the exact descent.
    assert results.model.fit(start_params=results.params).llf < results.llf + (2 if gaps else 0.01)
    assert results.llf == pytest.approx(results.model.loglike(results.params), abs=1e-5)
    table = results.candidates
    assert table["aicc"][0] == pytest.approx(results.aicc)
    assert table.query("status == 'ok'")["aicc"].is_monotonic_increasing


def test_the_table_is_near_the_exact_criteria():
    y = days(3000)
    table = fa.auto_arima(y, seasonal_periods=7, d=0, trend="n").candidates
    for row in table[table["aicc"] < table["aicc"][0] + 300].iloc[::4].itertuples():
        exact = fa.ARIMA(y, None, (row.p, 0, row.q), (row.P, 1, row.Q, 7)).fit().aicc
        assert exact - 5 < row.aicc < exact + 12


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_two_seasons_have_the_same_search_and_limits(gaps):
    y = with_gaps(hours(5000), gaps)
    results = fa.auto_arima(y, seasonal_periods=(24, 168))
    names = {"ar.L1", "ma.L1", "ar.S.L24", "ma.S.L168"}
    assert names <= set(results.param_names)
    true = fa.ARIMA(y, None, (1, 0, 1), [(1, 0, 0, 24), (0, 1, 1, 168)])
    assert results.aicc < true.fit(start_params=[0.8, 0.4, 0.4, -0.8, 1]).aicc + NEAR_THE_BEST
    assert results.params[-1] == pytest.approx(1, abs=0.06)
    limits = {"p": [1, 4], "q": range(2), "P": range(1, 3), "Q": 0, "trend": "n"}
    table = fa.auto_arima(y, seasonal_periods=(24, 168), stepwise=False, **limits).candidates
    assert list(table.columns) == [*"pdqPDQ", "P2", "D2", "Q2", "trend", "llf", "aicc", "status"]
    assert len(table) == 16 and set(table["p"]) == {1, 4} and set(table["Q"]) == {0}
    assert table[[*"pdqDQ", "P2", "D2", "Q2"]].iloc[0].tolist() == [1, 0, 1, 0, 0, 0, 1, 1]


def test_a_narrow_peak_beside_the_season_is_found():
    n, ar = 10_000, [2 * 0.998 * np.cos(0.6), -(0.998**2)]
    y = lfilter([1], multiply_out(ar, [0.5], 7, -1), simulate([], [], n))
    results = fa.auto_arima(y, seasonal_periods=7, d=0, D=0)
    assert results.aicc < fa.ARIMA(y, None, (2, 0, 0), (1, 0, 0, 7)).fit().aicc + 1


def test_more_candidates_take_no_more_passes_over_the_series(monkeypatch):
    y, x = with_gaps(days(4000), 0.05), simulate(n=4000, seed=1)
    passes = []
    for name in "whiten_folded", "FoldedLikelihood", "Objective", "ExactFitter":
        own = getattr(core, name)
        counted = lambda *given, own=own: passes.append(own) or own(*given)  # noqa: E731
        monkeypatch.setattr(core, name, counted)
    table = fa.auto_arima(y, x, seasonal_periods=7, d=0, stepwise=False).candidates
    assert len(table) == 648 and 0 < len(passes) < 300
    assert "ExactFitter" not in str(passes)


@pytest.mark.parametrize("n", [3000, pytest.param(30_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("gaps", [0, 0.03])
def test_outliers_in_hours_are_found_with_their_kinds_and_sizes(n, gaps):
    t, y = np.arange(n), with_gaps(hours(n), gaps)
    clean = np.flatnonzero(np.convolve(np.isnan(y), np.ones(7), "same") == 0)
    rows = clean[clean.searchsorted([40, n // 5, n // 3, 2 * n // 3, n - 30])]
    kinds = ["additive", "temporary_change", "level_shift", "additive", "additive"]
    for row, decay in zip(rows, [0, 0.7, 1, 0, 0], strict=True):
        y = y + 12 * np.where(t >= row, decay ** np.abs(t - row), 0)
    results = fa.auto_arima(y, seasonal_periods=(24, 168), outliers=True)
    found = results.outliers
    assert found["position"].tolist() == rows.tolist() and found["kind"].tolist() == kinds
    assert_allclose(found["effect"], 12, atol=3)
    assert results.llf == pytest.approx(results.llf_obs.sum(), abs=1e-5)
    if n == 3000 and not gaps:
        assert results.model.fit(start_params=results.params).llf < results.llf + 0.5
    later = results.append(y[-168:-163] + 30 * np.eye(5)[2])
    assert n + 2 in later.outliers["position"].tolist()


def test_hours_without_outliers_get_none():
    y = commuters(pd.date_range("2024-01-01", periods=3000, freq="h"))
    plain = fa.auto_arima(y, seasonal_periods="auto")
    searched = fa.auto_arima(y, seasonal_periods="auto", outliers=True)
    assert searched.outliers.empty and searched.params.equals(plain.params)


@pytest.mark.parametrize("box_cox", [None, "auto"])
def test_a_backtest_starts_from_the_models_estimates_and_ends_at_the_pasts(box_cox):
    y = 500 + days(3000)
    y[2000:] += 3 * simulate([-0.8], [], 1000, 1)  # which moves the whole sample's estimates
    model = {"order": (2, 0, 1), "seasonal_order": (1, 1, 1, 7), "box_cox": box_cox}
    tested = fa.backtest(fa.ARIMA(y, **model).fit(), 7, start=2000, step=5000)
    assert_allclose(tested["forecast"], fa.ARIMA(y[:2000], **model).fit().forecast(7), atol=0.01)


def test_saving_leaves_the_other_optima_for_later(monkeypatch):
    results = fa.ARIMA(simulate([0.5], [-0.3], 100), None, (2, 0, 2)).fit()
    with monkeypatch.context() as patched:
        patched.setattr("fastarma_sm.estimators.search.local_optima.solve", None)
        loaded = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(results))))
    assert len(results.optima) > 1
    assert_frame_equal(loaded.optima, results.optima)


@pytest.mark.parametrize("noise", [0.001, 0.01, 0.1])
@pytest.mark.parametrize("periods", [24, (24, 168)])
def test_a_sinusoid_beside_the_season_gets_its_pair_of_roots(noise, periods):
    y = 10 + np.sin(2 * np.pi * np.arange(3000) / 37.3) + noise * simulate([], [], 3000)
    results = fa.auto_arima(y, seasonal_periods=periods)
    assert results.aicc < fa.ARIMA(y, None, (2, 0, 2)).fit().aicc + NEAR_THE_BEST
    assert results.model.fit(start_params=results.params).llf > results.llf - 0.001


@pytest.mark.parametrize("n", [2000, 20_000])
def test_a_long_ensemble_shares_the_searched_orders_and_its_seasonal_difference(n):
    y = np.exp(days(n) / 300 + 3)
    members = fa.auto_ensemble(y, seasonal_periods=7, box_cox="auto").members
    chosen = fa.auto_arima(y, seasonal_periods=7).model
    assert set(members["D"]) == {chosen.seasonal_order[1]}
    orders = members[members["box_cox"] == 0][[*"pdqPDQ"]].to_numpy().tolist()
    assert [*chosen.order, *chosen.seasonal_order[:3]] in orders


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_an_ensembles_point_forecast_is_the_mean_of_its_whole_forecast(gaps):
    y = with_gaps(hours(3000) + 200, gaps)
    ensemble = fa.auto_ensemble(y, seasonal_periods=[24, 168])
    assert_allclose(ensemble.forecast(400), ensemble.get_forecast(400).predicted_mean, 1e-9)


@pytest.mark.parametrize("gaps", [0, 0.02])
def test_a_saved_model_is_about_the_size_of_its_data_whatever_its_terms(gaps):
    y = pd.Series(with_gaps(days(8000), gaps), pd.date_range("2000", periods=8000))
    results = fa.auto_arima(y, seasonal_periods=7, fourier={365.25: 10}, holidays="US")
    saved = pickle.dumps(results)
    assert len(saved) < 4 * y.nbytes
    opened = pickle.loads(saved)
    assert_allclose(opened.model.exog, results.model.exog, 0, 0)
    assert_allclose(opened.forecast(30), results.forecast(30), 1e-12)
