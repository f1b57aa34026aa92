import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMAResultsWrapper
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.stattools import kpss

import fastarma_sm as fa
from fastarma_sm._kernel import core
from fastarma_sm.likelihood.samples import lagged_products
from fastarma_sm.selection.orders.differencing import KPSS_AT_5_PERCENT

from oracles import (
    assert_allclose,
    assert_array_equal,
    assert_frame_equal,
    monthly,
    no_warnings,
    simulate,
    warnings_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEASON = 4 * np.sin(np.arange(240) * np.pi / 6)


@pytest.mark.parametrize("stepwise", [True, False])
def test_recovers_the_order_of_a_long_series(stepwise):
    y = 5 + simulate([0.5, -0.3], [0.6], 20_000)
    results = fa.auto_arima(y, information_criterion="bic", stepwise=stepwise)
    assert (results.model.order, results.model.trend) == ((2, 0, 1), "c")
    assert len(results.candidates) == 72 if not stepwise else len(results.candidates) < 40
    assert_allclose(results.params, fa.estimate(y, order=(2, 0, 1)).params, atol=1e-5)


@pytest.mark.parametrize(
    ("y", "differences"),
    [
        (simulate(n=240), (0, 0)),
        (simulate(n=240).cumsum(), (1, 0)),
        (simulate(n=240).cumsum().cumsum(), (2, 0)),
        (simulate(n=240) + SEASON, (0, 1)),
    ],
)
def test_chooses_the_differences(y, differences):
    for scale in (1, 1e-9):
        best = fa.auto_arima(scale * y, seasonal_periods=12).candidates.iloc[0]
        assert (best["d"], best["D"]) == differences


def test_finds_a_drift():
    results = fa.auto_arima(simulate([], [], 200).cumsum() + np.arange(200))
    assert_allclose(results.params[0], 1, atol=0.2)
    assert results.param_names[0] == "drift"


@pytest.mark.parametrize("criterion", ["aicc", "aic", "bic", "hqic"])
def test_returns_ordinary_results_with_the_candidates(criterion):
    y = monthly(simulate(n=240).cumsum() + SEASON)
    y.iloc[[0, 50]] = np.nan
    results = fa.auto_arima(y, seasonal_periods=12, information_criterion=criterion, P=0, Q=[0, 1])
    table, model = results.candidates, results.model
    assert isinstance(results, ARIMAResultsWrapper)
    assert_allclose(table[criterion].iloc[0], getattr(results, criterion))
    assert table[criterion].iloc[0] == table.query("status == 'ok'")[criterion].min()
    again = fa.ARIMA(y, None, model.order, model.seasonal_order, model.trend)
    assert_allclose(again.loglike(results.params), results.llf)
    assert results.forecast(1).index[0] == pd.Timestamp("2010-01-01")
    assert_frame_equal(pickle.loads(pickle.dumps(results)).candidates, table)


@pytest.mark.parametrize("stepwise", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_no_model_scores_below_one_that_it_contains(seed, stepwise):
    y = simulate(n=[200, 6000][seed == 4], seed=seed)
    table = fa.auto_arima(y, d=0, p=range(4), q=range(4), stepwise=stepwise).candidates
    orders = table[["p", "q"]].assign(mean=table["trend"] == "c").to_numpy(int)
    contains = (orders[:, None] >= orders[None]).all(axis=2)
    gain = np.subtract.outer(table["llf"].to_numpy(), table["llf"].to_numpy())
    assert gain[contains].min() >= 0


def test_a_value_fixes_an_order_and_a_range_searches_it():
    table = fa.auto_arima(simulate(), p=2, d=1, q=[0, 3], trend="n", stepwise=False).candidates
    assert sorted(map(tuple, table[["p", "d", "q"]].to_numpy())) == [(2, 1, 0), (2, 1, 3)]
    assert fa.auto_arima(simulate().cumsum(), trend="c").model.order[1] == 0


def test_boundary_roots_are_set_aside():
    table = fa.auto_arima(simulate([], [], 40), d=1, p=range(2), q=range(2)).candidates
    assert table["q"].iloc[0] == 0
    assert set(table.query("q == 1")["status"]) == {"root at the boundary"}
    assert table["aicc"].min() < table["aicc"].iloc[0]


def test_a_boundary_root_that_is_far_ahead_is_chosen():
    y = 5 + simulate([], [], 200)
    with no_warnings():
        results = fa.auto_arima(y, d=(1, 2), p=range(2), q=range(2), trend="n")
    assert results.candidates["status"].iloc[0] == "root at the boundary"
    assert_allclose(results.forecast(120), y.mean(), atol=1e-3)


@pytest.mark.parametrize("choose", [fa.auto_arima, fa.auto_ensemble])
@pytest.mark.parametrize("outliers", [False, True])
@pytest.mark.parametrize("name", "dD")
def test_over_differencing_is_reported_to_whoever_asked_for_it(choose, outliers, name):
    y = 5 + simulate([], [], 200)
    y[101] += 9 * outliers
    options = {"outliers": outliers, "p": 0, "P": 0, "seasonal_periods": 4, "d": 0, "D": 0}
    with pytest.warns(UserWarning, match=f"over-differencing.*lowering {name}"):
        choose(y, **options | {name: 1})
    with no_warnings():
        choose(y, **options | {name: (1, 2)})


@pytest.mark.parametrize("seed", range(8))
def test_a_season_that_never_changes_is_not_set_aside(seed):
    """Its exact model has an MA root on the circle, and any other leaves far larger errors."""
    rng = np.random.default_rng(seed)
    pattern = np.resize(10 * rng.standard_normal(7), 770)
    with no_warnings():
        results = fa.auto_arima((pattern + rng.standard_normal(770))[:700], seasonal_periods=7)
    ahead = results.get_forecast(70)
    assert np.abs(ahead.predicted_mean - pattern[700:]).max() < 0.5
    assert ahead.se_mean.max() < 1.1


def test_an_ma_root_near_the_circle_is_found_in_a_long_series():
    results = fa.auto_arima(simulate([], [-0.985], 100_000), d=0, information_criterion="bic")
    assert results.model.order == (0, 0, 1)
    assert_allclose(results.maparams, -0.985, atol=0.002)


def test_a_failing_candidate_does_not_stop_the_search():
    table = fa.auto_arima(simulate(), seasonal_periods=2, d=0, D=0, stepwise=False, q=0).candidates
    overlapping = (table["p"] >= 2) & (table["P"] > 0)
    assert table["status"].iloc[0] == "ok"
    assert table["status"].str.startswith("failed: A lag would be in both").equals(overlapping)
    assert overlapping.is_monotonic_increasing

    table = fa.auto_arima(simulate()[:8], d=0, p=5, q=range(3), stepwise=False).candidates
    assert table["status"].iloc[-1].startswith("failed: The series is too short")


def test_all_candidates_share_one_set_of_products(monkeypatch):
    fresh, measure = [], lagged_products.measure

    def counting(y, lags, centre, threads=1, known=None):
        fresh.append(known is None)
        return measure(y, lags, centre, threads, known)

    monkeypatch.setattr(lagged_products, "measure", counting)
    fa.auto_arima(simulate(n=100_000), stepwise=False)
    assert sum(fresh) == 1


@pytest.mark.parametrize(
    ("y", "expected"),
    [
        ([3.0], 3),
        ([3, 5], 4),
        ([3, np.nan, 5], 4),
        ([7] * 40, 7),
        ([0] * 40, 0),
        (np.arange(30), 30),
    ],
)
def test_degenerate_series(y, expected):
    assert_allclose(fa.auto_arima(y, seasonal_periods=12).forecast(1), expected)


@pytest.mark.parametrize("n", range(3, 30, 2))
def test_short_series(n):
    y = 50 + simulate(n=n)
    assert np.abs(fa.auto_arima(y, seasonal_periods=12).forecast(3) - 50).max() < 8


def test_fourier_terms_continue_by_themselves():
    t = np.arange(1500)
    signal = 3 * np.sin(2 * np.pi * t / 8) + 5 * np.cos(2 * np.pi * t / 56)
    exog = pd.Series(
        simulate(n=1500, seed=1), pd.date_range("2020", periods=1500, freq="3h"), name="x"
    )
    y = exog + signal + 0.1 * simulate(n=1500)
    y, future, x = y.iloc[:1403], exog.iloc[1403:], exog.iloc[:1403]
    results = fa.auto_arima(y, x, seasonal_periods=8, fourier={56: 8}, D=1, p=range(3), q=range(2))
    assert "cos(1,56)" in results.params and "cos(7,56)" not in results.params
    expected = (future + signal[1403:]).to_numpy()
    assert_allclose(results.forecast(97, exog=future), expected, atol=0.5)
    for later in (
        results.append(expected[:10], future[:10], refit=True),
        pickle.loads(pickle.dumps(results.extend(expected[:10], future[:10]))),
    ):
        assert_allclose(later.forecast(87, exog=future[10:]), expected[10:], atol=0.5)
    recent = results.apply(y.iloc[1001:], x.iloc[1001:])
    assert_allclose(recent.forecast(97, exog=future), expected, atol=0.5)


def test_further_periods_get_fourier_terms():
    t = np.arange(700)
    y = 5 * np.sin(2 * np.pi * t / 30.5) + 0.2 * simulate(n=700)
    results = fa.auto_arima(y[:600], seasonal_periods=(1, 30.5))
    assert_allclose(results.forecast(100), y[600:], atol=1)
    count = sum(name.startswith("sin") for name in results.param_names)
    fixed = fa.auto_arima(y[:600], fourier={30.5: count})
    assert_array_equal(results.forecast(5), fixed.forecast(5))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"P": 1}, "seasonal_periods"),
        ({"p": []}, "no value"),
        ({"q": -1}, "`q`"),
        ({"information_criterion": "r2"}, "aicc"),
        ({"trend": "c", "d": 1}, "removes"),
        ({"fourier": {10: 5}}, "limit"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fa.auto_arima(simulate(), **arguments)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("n", "lags"), [(6, 0), (100, 2), (60_000, 56)])
def test_the_kpss_statistic_is_statsmodels(n, lags):
    x = np.random.default_rng(n).standard_normal(n).cumsum() + 50
    found = kpss(x, nlags=lags)
    statistic, *_ = found
    # statsmodels is to return an object that unpacks to the statistic and p-value alone.
    critical = found.critical_values if hasattr(found, "critical_values") else found[3]
    assert core.kpss_statistic(x, lags) == pytest.approx(statistic, rel=1e-10)
    assert critical["5%"] == KPSS_AT_5_PERCENT


@pytest.mark.parametrize("period", [2, 4, 7, 12, 52, 168])
@pytest.mark.parametrize("cycles", [2, 2.6, 9.3, 14, 200])
def test_the_decomposition_is_statsmodels_stl(period, cycles):
    x = simulate([0.9], n=int(cycles * period), seed=period)
    trend = int(1.8 * period) + 1 | 1
    jumps = {"seasonal_jump": 2, "trend_jump": -(-trend // 10), "low_pass_jump": -(-period // 10)}
    parts = STL(x, period, 11, trend, seasonal_deg=0, **jumps).fit(inner_iter=2)
    expected = np.var([parts.resid, parts.seasonal + parts.resid, x], axis=1)
    assert_allclose(core.stl_variances(x, period, 11, trend), expected, 1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("period", [1, 12])
def test_values_whose_sum_overflows_are_refused_for_their_scale(period):
    y = 1e308 * np.random.default_rng(0).uniform(0.5, 1, 60)
    with pytest.raises(ValueError, match="Express it in other units"):
        fa.auto_arima(y, seasonal_periods=period)


@pytest.mark.parametrize(
    ("lag", "side", "options"),
    [(5, "p", {}), (13, "p", {"p": range(25), "q": 0}), (9, "q", {"p": 0, "q": range(15)})],
)
def test_the_search_looks_past_a_dip(lag, side, options):
    coefs = 0.45 * np.eye(lag)[-1]
    y = simulate(*((coefs, []) if side == "p" else ([], coefs)), n=1500)
    results = fa.auto_arima(y, d=0, **options)
    own = fa.ARIMA(y, order=(lag, 0, 0) if side == "p" else (0, 0, lag), trend="n").fit()
    assert results.aicc < own.aicc + 0.1


def test_a_summary_is_searched_to_the_end_of_a_wide_range():
    summary = fa.LagSummary(100).update(simulate(0.45 * np.eye(13)[-1], [], 3000))
    assert fa.auto_arima(summary, p=range(20), q=0).order[0] >= 13


def test_a_choice_at_its_caps_that_leaves_autocorrelation():
    y = simulate([0.5, 0.2, *[0] * 12, -0.35, 0.5], [], 2000)
    with warnings_of("highest p=2.*autocorrelated"):
        fa.auto_arima(y, p=range(3), d=0, q=0)
    with no_warnings():
        fa.auto_arima(y, p=2, d=0, q=0)
        fa.auto_arima(y, p=range(17), d=0, q=0)
