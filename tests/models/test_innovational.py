"""Outliers that fade as the model does, and the revision of outliers by appended rows."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import fastarma_sm as fa
from fastarma_sm.fitted.outliers.rule import OutlierRule
from fastarma_sm.likelihood.outliers.effects import Outlier
from fastarma_sm.likelihood.outliers.folded import FoldedErrors, FoldedRegression
from fastarma_sm.likelihood.outliers.gls import WhitenedRegression
from fastarma_sm.likelihood.process import Process
from fastarma_sm.likelihood.specification import specify
from fastarma_sm.models.arima.saved import restore, saved_state

from oracles import (
    arma_covariance,
    assert_allclose,
    assert_frame_equal,
    dense_predictions,
    monthly,
    simulate,
)

OLD_KINDS = "additive", "level_shift", "temporary_change"
ROWS = [60, 150, 230]


def shocked(ar=(1, -0.95), ma=(1,), n=260, rows=ROWS, size=15, seed=0):
    shocks = np.random.default_rng(seed).standard_normal(n)
    shocks[rows] += size
    return 50 + lfilter(ma, ar, shocks)


def kinds(results):
    return list(zip(results.outliers["position"], results.outliers["kind"], strict=True))


def spread(polynomial, period):
    return np.kron(polynomial, np.eye(period)[0])[: (len(polynomial) - 1) * period + 1]


def column(response, row, n):
    """The term of an innovational outlier, from its polynomials multiplied out."""
    ar, ma = np.ones(1), np.ones(1)
    for period, own_ma, own_ar in response.factors:
        ar, ma = np.convolve(ar, spread(own_ar, period)), np.convolve(ma, spread(own_ma, period))
    for lag in response.differences:
        ar = np.convolve(ar, spread([1, -1], lag))
    return lfilter(ma, ar, np.arange(n) == row)


def columns(results, n):
    outliers = results.fitted.config.spec.outliers
    return np.array([column(each.decay, each.time - 1, n) for each in outliers]).T


def appended(results, y, piece):
    for start in range(results.nobs, len(y), piece):
        results = results.append(y[start : start + piece])
    return results


@pytest.fixture(scope="module")
def results():
    return fa.ARIMA(monthly(shocked()), order=(1, 0, 0)).fit().with_outliers()


def test_shocks_that_fade_as_the_model_does_are_innovational(results):
    assert kinds(results) == [(row, "innovational") for row in ROWS]
    assert_allclose(results.outliers["effect"], [15] * 3, atol=2.5)
    assert "innovational.1995-01-01" in str(results.summary())
    own = results.impulse_responses(29).to_numpy()
    assert_allclose(columns(results, 90)[60:, 0], own, atol=0.05)


def test_named_kinds_are_the_only_ones(results):
    plain = fa.ARIMA(shocked(), order=(1, 0, 0)).fit()
    for each in plain.with_outliers(OLD_KINDS), results.with_outliers(OLD_KINDS):
        decays = {outlier.decay for outlier in each.fitted.config.spec.outliers}
        assert decays and decays <= {0, 0.7, 1}
    y = shocked()
    y[100] += 20
    alone = fa.ARIMA(y, order=(1, 0, 0)).fit().with_outliers("innovational")
    assert set(alone.outliers["kind"]) == {"innovational"} and (100, "innovational") in kinds(alone)


def test_where_shocks_last_the_kind_must_be_named():
    plain = fa.ARIMA(shocked(ar=[1, -1.7, 0.7]), order=(1, 1, 0)).fit()
    assert "innovational" not in set(plain.with_outliers().outliers["kind"])
    named = plain.with_outliers([*OLD_KINDS, "innovational"])
    assert kinds(named) == [(row, "innovational") for row in ROWS]


@pytest.mark.parametrize("gaps", [[], [61, 62, 200]])
@pytest.mark.parametrize(
    ("order", "seasonal_order", "ar", "ma"),
    [
        ((1, 0, 1), (0, 0, 0, 0), [1, -0.9], [1, 0.4]),
        ((1, 1, 0), (0, 0, 0, 0), [1, -1.6, 0.6], [1]),
        ((1, 0, 0), (0, 1, 1, 4), [1, -0.8, 0, 0, -1, 0.8], [1, 0, 0, 0, -0.5]),
    ],
)
def test_the_likelihood_is_exact(order, seasonal_order, ar, ma, gaps):
    y = shocked(ar, ma)
    y[gaps] = np.nan
    fit = fa.ARIMA(y[:200], None, order, seasonal_order).fit().with_outliers("innovational")
    later = fit.append(y[200:])
    assert {*ROWS} <= {*later.outliers["position"]}
    for each in fit, later:
        n, spec = each.nobs, each.fitted.config.spec
        noise = (
            y[:n] - columns(each, n) @ each.outliers["effect"] - each.params[0] * len(spec.powers)
        )
        polynomials = each.polynomial_reduced_ar, each.polynomial_reduced_ma
        mean, variance = dense_predictions(noise, *polynomials, spec.differencing_polynomial())
        variance *= each.params[-1]
        terms = np.log(2 * np.pi * variance) + (noise - mean) ** 2 / variance
        assert_allclose(each.llf, -np.nansum(terms) / 2, 1e-9)


def test_the_estimates_and_errors_are_those_of_generalised_least_squares(results):
    x = np.c_[np.ones(260), columns(results, 260)]
    cov = results.params["sigma2"] * arma_covariance([1, -results.params["ar.L1"]], [1], 260)
    weighted = np.linalg.solve(cov, x).T
    inverse = np.linalg.inv(weighted @ x)
    assert_allclose(results.params.iloc[:4], inverse @ weighted @ shocked(), 1e-6)
    assert_allclose(results.bse.iloc[:4], inverse.diagonal() ** 0.5, 1e-6)


@pytest.mark.parametrize("d", [0, 1])
def test_windows_hold_all_of_a_response_from_other_coefficients(d):
    spec, n, rows = specify((1, d, 0), trend="n"), 2000, [3, 700, 720, 1990]
    own, other = (Process(spec, np.array([phi, 1.0])).shock_response for phi in (0.5, 0.7))
    spec = spec.with_outliers(Outlier(t + 1, [own, other][j % 2], t) for j, t in enumerate(rows))
    process = Process(spec, np.r_[np.zeros(4), 0.5, 1])
    x = np.diff(np.array([column(each.decay, each.time - 1, n) for each in spec.outliers]), d).T
    whitened = np.r_[x[:1] * 0.75**0.5, x[1:] - 0.5 * x[:-1]]
    gram = WhitenedRegression(process, np.zeros(n), None, range(4)).gram
    assert_allclose(gram, whitened.T @ whitened, atol=1e-10)


def test_the_folded_products_are_nearly_exact():
    spec, n, rows = specify((1, 0, 0), (0, 1, 1, 24)), 1500, [400, 410, 900, 1495]
    response = Process(spec, np.array([0.9, -0.6, 1])).shock_response
    decays = response, 0.7, response, response
    spec = spec.with_outliers(map(Outlier, np.add(rows, 1).tolist(), decays, rows))
    process, z = Process(spec, np.r_[np.zeros(4), 0.85, -0.7, 1]), simulate([0.8], [], n)
    errors = FoldedErrors(process, z)
    folded = FoldedRegression(errors, spec, None, range(4))
    exact = WhitenedRegression(process, z, None, range(4))
    assert_allclose(folded.gram, exact.gram, atol=0.07)
    assert_allclose(folded.cross(errors), exact.cross(z), atol=1e-3)


def test_the_effects_go_on_into_forecasts_and_components(results):
    effect = columns(results, 272) @ results.outliers["effect"]
    mean, phi = results.params["const"], results.params["ar.L1"]
    noise = (shocked()[-1] - effect[259] - mean) * phi ** np.arange(1, 13)
    assert effect[-1] > 0.5
    assert_allclose(results.forecast(12), mean + effect[260:] + noise)
    assert_allclose(results.components()["outliers"], effect[:260], atol=1e-12)
    paths = results.simulate(12, anchor="end", repetitions=4000, rng=0)
    assert_allclose(paths.mean(axis=1), results.forecast(12), atol=0.4)
    assert_allclose(paths.std(axis=1).iloc[-1], results.get_forecast(12).se_mean.iloc[-1], 0.1)


def test_intervals_allow_for_more_such_shocks(results):
    variance = results.get_forecast(24).var_pred_mean.to_numpy()
    assert variance[0] > 3 * results.params["sigma2"]
    growth = np.cumsum(results.impulse_responses(23).to_numpy() ** 2)
    assert_allclose(variance / variance[0], growth, 0.05)


def test_saved_and_carried_results_keep_the_response(results):
    new = results.forecast(3)
    small = pickle.loads(pickle.dumps(results))
    small.remove_data()
    expected = results.get_forecast(9).summary_frame()
    for each in restore(saved_state(results)), pickle.loads(pickle.dumps(small)):
        assert_frame_equal(each.get_forecast(9).summary_frame(), expected)
    for each in results.append(new), results.extend(new), small.extend(new):
        assert_allclose(each.forecast(6), expected["mean"].iloc[3:])
    assert_allclose(results.apply(monthly(shocked()).iloc[100:]).forecast(9), expected["mean"])
    assert_allclose(results.append(new, refit=True).forecast(6), expected["mean"].iloc[3:], 0.01)
    assert results.bootstrap(10, rng=0).failed == 0


def test_ensembles_panels_and_backtests_take_the_kind(results):
    y = shocked()
    ensemble = fa.auto_ensemble(y, d=0, outliers=True)
    again = pickle.loads(pickle.dumps(ensemble))
    assert "innovational" in str(again.member(0).summary())
    assert_allclose(again.forecast(6), ensemble.forecast(6))
    assert_allclose(ensemble.forecast(6), results.forecast(6), 0.03)
    rows = fa.forecast_many(pd.DataFrame({"a": y}), 6, order=(1, 0, 0), outliers=True)
    assert_allclose(rows["forecast"], results.forecast(6), 1e-4)
    rows = fa.backtest(results, start=240)
    assert_allclose(rows["forecast"], results.fittedvalues.iloc[240:], 0.01)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_vast_shift_is_not_taken_for_a_shock_that_never_fades(seed):
    y = lfilter([1], [1, -0.98], np.random.default_rng(seed).standard_normal(1099))[99:]
    y[500:] += 200
    assert kinds(fa.ARIMA(y, order=(1, 0, 0)).fit().with_outliers()) == [(500, "level_shift")]


@pytest.mark.parametrize("seed", [0, 1])
def test_appended_shocks_leave_no_level_shifts(seed):
    y = shocked([1, -0.98], n=2500, rows=range(130, 2500, 170), size=10, seed=seed)
    first = fa.ARIMA(y[:1000], order=(1, 0, 0)).fit().with_outliers()
    later = appended(first, y, 50)
    assert {*range(130, 2500, 170)} <= {*later.outliers["position"]}
    assert_allclose(later.forecast(2000)[-1], first.params[0])


def test_a_step_that_is_slowly_undone_is_no_level_shift():
    """Unlike the step, a shock to this model grows for a while before it fades."""
    y = simulate([1.69, -0.693], [], 1500)
    for row in 700, 1000, 1300:
        y[row:] += 15 * 0.99 ** np.arange(1500 - row)
    first = fa.ARIMA(y[:600], order=(2, 0, 0)).fit().with_outliers()
    later = appended(first, y, 100)
    assert {(row, "temporary_change") for row in (700, 1000, 1300)} <= set(kinds(later))
    assert_allclose(later.forecast(9000)[-1], first.params[0])


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")
@pytest.mark.parametrize(("phi", "size", "piece"), [(0.95, 12, 10), (0.5, 8, 3), (0.1, 2, 4)])
def test_later_rows_show_a_level_shift_and_its_size(phi, size, piece):
    y = simulate([phi], [], 800, seed=1)
    y[598:] += size
    later = appended(fa.ARIMA(y[:570], order=(1, 0, 0)).fit().with_outliers(), y, piece)
    fresh = fa.ARIMA(y, order=(1, 0, 0)).fit().with_outliers()
    assert later.outliers["kind"].tolist() == ["level_shift"]
    error = fresh.outliers["effect"][0] / fresh.outliers["tvalue"][0]
    assert_allclose(later.forecast(200)[-1], fresh.forecast(200)[-1], atol=1.2 * error)


def test_a_rule_that_release_0_3_saved_neither_revises_nor_has_the_kind():
    y = shocked([1, -0.98], n=1500, rows=range(130, 1500, 170), size=10)
    saved = saved_state(fa.ARIMA(y[:500], order=(1, 0, 0)).fit().with_outliers(OLD_KINDS))
    del saved["outlier_rule"]["innovational"], saved["outlier_rule"]["revises"]
    first = restore(saved)
    later = appended(first, y, 50)
    assert set(later.outliers["kind"]) <= set(OLD_KINDS) and len(later.outliers) > 7
    assert first.fitted.process.outlier_sizes.items() <= later.fitted.process.outlier_sizes.items()
    old = first.fitted.config.outlier_rule
    assert old.agrees_with(OutlierRule.read()) and old.agrees_with(
        OutlierRule.read(kinds=OLD_KINDS)
    )
    assert not old.agrees_with(OutlierRule.read(decay=0.5))
    assert not replace(old, revises=True).agrees_with(OutlierRule.read())


def test_two_temporary_changes_at_one_time_have_their_own_names():
    spec = specify((1, 0, 0)).with_outliers([Outlier(5, 0.99, 4), Outlier(5, 0.7, 4)])
    assert spec.regression_names[1:] == ("temporary_change.4", "temporary_change.4.decay=0.99")
