import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from statsmodels.base.model import LikelihoodModel
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tools.sm_exceptions import EstimationWarning, PrecisionWarning

import fastarma_sm as fa
from fastarma_sm.estimators.long_memory import _Search
from fastarma_sm.likelihood.information.asymptotic import (
    fractional_information,
    truncated_fractional_information,
)
from fastarma_sm.likelihood.long_memory.process import FractionalProcess

from oracles import (
    arfima_covariance,
    arma_covariance,
    conditional_moments,
    gaussian_loglike,
    monthly,
    simulate,
)

MODELS = [(0.4, [], []), (-0.3, [0.7], []), (0.2, [], [0.5, -0.3]), (0.45, [0.5, -0.4], [-0.9])]


def long_memory(d, ar, ma, n, seed=0):
    draws = np.random.default_rng(seed).standard_normal((1, n))
    return FractionalProcess(d, np.r_[1, -np.array(ar)], np.r_[1, ma], n).simulate(
        np.empty(0), draws
    )[0]


@pytest.mark.slow
@pytest.mark.parametrize("n", [2500, 2501])
def test_the_likelihood_on_both_sides_of_the_change_to_the_fft(n):
    d, ar, ma = MODELS[-1]
    z, cov = simulate(n=n), arfima_covariance(d, np.r_[1, -np.array(ar)], np.r_[1, ma], n)
    found = fa.ARFIMA(z + 3, order=(2, 1)).loglike([3, d, *ar, *ma, 2])
    assert_allclose(found, gaussian_loglike(z, 2 * cov), 1e-10)


@pytest.mark.parametrize(("d", "ar", "ma"), MODELS)
def test_against_dense_matrices(d, ar, ma):
    a, b, n = np.r_[1, -np.array(ar)], np.r_[1, ma], 80
    cov, z = arfima_covariance(d, a, b, n + 6), simulate(n=n)
    model = fa.ARFIMA(z + 3, order=(len(ar), len(ma)))
    assert_allclose(model.loglike([3, d, *ar, *ma, 2]), gaussian_loglike(z, 2 * cov[:n, :n]), 1e-10)
    factor = np.linalg.cholesky(cov[:n, :n])
    errors, variance = FractionalProcess(d, a, b, n).innovations(z)
    assert_allclose(variance, np.diag(factor) ** 2)
    assert_allclose(errors / np.sqrt(variance), np.linalg.solve(factor, z), atol=1e-9)
    mean, spread = conditional_moments(z, cov)
    process = FractionalProcess(d, a, b, n + 6)
    assert_allclose(process.forecast(z), [mean, np.diag(spread)], atol=1e-9)
    deviations = process.simulate(z, np.eye(6)) - mean
    assert_allclose(deviations.T @ deviations, spread, atol=1e-9)
    fresh = process.simulate(np.empty(0), np.eye(n + 6))
    assert_allclose(fresh.T @ fresh, cov, atol=1e-9)


def test_fit_with_regressors_and_dates():
    y = monthly(10 + long_memory(0.3, [0.5], [0.4], 1500), "1850-01-01")
    exog = pd.DataFrame({"rain": simulate(n=1500, seed=1)}, y.index)
    model = fa.ARFIMA(y + 2 * exog["rain"].rename("sales"), exog, order=(1, 1))
    results = model.fit()
    assert isinstance(model, LikelihoodModel)
    assert list(results.params.index) == ["const", "rain", "d", "ar.L1", "ma.L1", "sigma2"]
    assert (np.abs(results.params - [10, 2, 0.3, 0.5, 0.4, 1]) < 3.5 * results.bse).all()
    assert_allclose(results.llf, model.loglike(results.params))
    params = results.params.to_numpy()
    assert np.abs(approx_fprime(params, model.loglike, centered=True) * results.bse).max() < 0.01
    assert_allclose(
        results.bse**2, np.diag(np.linalg.inv(-approx_hess(params, model.loglike))), 0.3
    )
    assert results.resid.index.equals(y.index)
    assert_allclose(results.predict("1900-01-01", "1900-06-01"), results.fittedvalues.iloc[600:606])
    forecast = results.get_forecast(3, exog=[0, 1, 2])
    assert forecast.conf_int().index[0] == pd.Timestamp("1975-01-01")
    paths = results.simulate(3, anchor="end", repetitions=2000, exog=[0, 1, 2], rng=0)
    assert_allclose(paths.mean(axis=1), forecast.predicted_mean, atol=0.15)
    assert_allclose(paths.std(axis=1), forecast.se_mean, 0.05)
    assert "ARFIMA(1, d, 1)" in str(results.summary())
    loaded = pickle.loads(pickle.dumps(results))
    pd.testing.assert_series_equal(loaded.bse, results.bse)
    pd.testing.assert_series_equal(loaded.forecast(2, [0, 1]), results.forecast(2, [0, 1]))


def test_units_do_not_matter():
    y = long_memory(0.2, [0.4], [], 300)
    plain, scaled = (fa.ARFIMA(z, order=(1, 0)).fit() for z in (y, 1e9 + 1e6 * y))
    assert_allclose(scaled.params[1:3], plain.params[1:3], atol=1e-4)
    assert_array_equal(fa.ARFIMA(y, order=(1, 0)).fit().params, plain.params)


def test_the_papers_form():
    y = long_memory(0.4, [], [], 600)
    with pytest.warns(PrecisionWarning, match="discrepancy"):
        results = fa.ARFIMA(y).fit(ar_order=10)
    mean, d, sigma2 = results.params
    gamma = arfima_covariance(d, [1], [1], 11)
    own = arma_covariance(np.r_[1, -np.linalg.solve(gamma[1:, 1:], gamma[0, 1:])], [1], 600)
    assert_allclose(results.llf, gaussian_loglike(y - mean, sigma2 * own))
    assert_allclose(results.fit_details.discrepancy, fa.kl_discrepancy(d=d, ar_order=10, nobs=600))


def test_beyond_the_exact_limit():
    model = fa.ARFIMA(long_memory(0.35, [0.4], [], 20_000), order=(1, 0))
    exact, whittle = model.fit(), model.fit(method_kwargs={"exact_up_to": 10_000})
    assert (exact.fit_details.route, whittle.fit_details.route) == ("exact", "whittle")
    assert_allclose(whittle.llf, model.loglike(whittle.params))
    assert 0 <= exact.llf - whittle.llf < 0.05
    assert_allclose(model.fit(exact.params * 0.8).params, exact.params, atol=1e-4)


def test_a_series_that_is_not_stationary():
    with pytest.warns(EstimationWarning, match="difference it"):
        fa.ARFIMA(simulate().cumsum()).fit()


@pytest.mark.parametrize(
    ("y", "model", "options", "cause"),
    [
        ([1, np.nan, 2, 3, 1], {}, {}, "position 1"),
        (np.ones(30), {}, {}, "constant"),
        ([1, 2, 4], {}, {}, "at least 4"),
        (simulate(), {"order": (1, 0, 1)}, {}, r"\(p, q\)"),
        (simulate(), {}, {"ar_ordr": 3}, "ar_order"),
    ],
)
def test_bad_input(y, model, options, cause):
    with pytest.raises(ValueError, match=cause):
        fa.ARFIMA(y, **model).fit(**options)


def trending(kind, seed):
    noise, t = np.random.default_rng(seed).normal(size=400), np.arange(400)
    return {
        "line": 5 * t + noise,
        "parabola": t**2 / 10 + noise,
        "drift": 100 * t + noise.cumsum(),
        "thrice integrated": noise.cumsum().cumsum().cumsum(),
    }[kind]


def assert_sound(results):
    """Assert that the likelihood is that of the one-step errors, and that the members work."""
    predicted = results.get_prediction(0, results.nobs + 99)
    assert (predicted.var_pred_mean > 0.999 * results.params[-1]).all()
    terms = norm.logpdf(results.resid, scale=predicted.se_mean[: results.nobs])
    assert_allclose(results.model.loglike(results.params), terms.sum(), atol=0.01)
    if results.fit_details.route != "champernowne":
        assert_allclose(results.llf, terms.sum(), atol=0.01)
    assert np.isfinite(predicted.summary_frame()).all(axis=None)
    assert np.isfinite(results.simulate(5, anchor="end", rng=0)).all()
    assert (results.bse > 0).all() and "nan" not in str(results.summary())


def test_the_truncated_information_tends_to_the_large_sample_one():
    spec, coefs = fa.ARFIMA(simulate(), order=(2, 1)).spec, np.array([0.5, -0.3, 0.4])
    found = truncated_fractional_information(spec, coefs, 100_000)
    assert_allclose(found, fractional_information(spec, coefs), atol=1e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("kind", "seed", "order", "options"),
    [
        ("parabola", 114, (3, 2), {}),
        ("line", 71, (1, 1), {}),
        pytest.param("parabola", 121, (3, 1), {}, marks=pytest.mark.slow),
        pytest.param("drift", 55, (3, 1), {}, marks=pytest.mark.slow),
        pytest.param("drift", 230, (2, 0), {"ar_order": 20}, marks=pytest.mark.slow),
        pytest.param("thrice integrated", 0, (3, 2), {"exact_up_to": 50}, marks=pytest.mark.slow),
    ],
)
def test_a_strong_trend_gives_a_sound_fit_and_the_advice_to_difference(kind, seed, order, options):
    with pytest.warns(EstimationWarning, match="difference the series"):
        results = fa.ARFIMA(trending(kind, seed), order=order).fit(**options)
    assert_sound(results)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_search_that_ends_where_there_is_no_likelihood(monkeypatch):
    """Where rounding leads a search depends on the processor, so here its end is imposed."""
    from_pilots = _Search.from_pilots

    def on_the_circle(search, whittle):
        best = from_pilots(search, whittle)
        best.coefs, best.value = np.array([2, -1, 0.9]), -np.inf
        return best

    monkeypatch.setattr(_Search, "from_pilots", on_the_circle)
    monkeypatch.setattr(_Search, "try_arma_start", lambda search, best: None)
    y = trending("line", 0)
    with pytest.warns(EstimationWarning, match="difference the series"):
        results = fa.ARFIMA(y, order=(2, 0)).fit()
    assert_sound(results)
    assert_allclose(results.forecast(1), 2000, atol=10)


def test_predictions_hold_the_observations_as_those_of_statsmodels_do():
    y = np.random.default_rng(0).standard_normal(60)
    prediction = fa.ARFIMA(y).fit().get_prediction(57, 61).prediction_results
    assert_array_equal(prediction.endog.ravel(), [*y[57:], np.nan, np.nan])
