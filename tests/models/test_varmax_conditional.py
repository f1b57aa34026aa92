"""The likelihood given the first rows, against least squares and a dense Cholesky."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.api import VAR

import fastarma_sm as fa

from oracles import (
    assert_allclose,
    assert_array_equal,
    conditional_moments,
    gaussian_loglike,
    no_warnings,
    promised,
    random_matrices,
    simulate_vector,
    vector_covariance,
    vector_filter,
)


def conditional(*arguments, **options):
    return fa.VARMAX(*arguments, initialization="conditional", **options)


def driven(seed, n=300, effects=(3, 1.5)):
    """Persistent series with a white regressor, in their own steady state."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(n + 100)
    y = vector_filter(
        [0.9 * np.eye(2)], [], x[:, None] * effects + rng.standard_normal((n + 100, 2))
    )
    return y[100:], x[100:]


def levels(seed, n, growth=1.0):
    """Two series that share a random walk with drift, and one with a walk of its own."""
    steps = np.random.default_rng(seed).standard_normal((n, 3))
    walks = vector_filter([growth * np.eye(3)], [], steps + 0.5)
    return 900 + np.column_stack([walks[:, 0], 2 * walks[:, 0] + steps[:, 1], walks[:, 2]])


@pytest.mark.parametrize(
    "y", [simulate_vector(3), levels(0, 200), levels(1, 5000), levels(2, 300, 1.02)], ids=len
)
@pytest.mark.parametrize(("p", "trend"), [(1, "n"), (2, "c"), (4, "ct")])
def test_a_var_is_least_squares(y, p, trend):
    x = np.random.default_rng(0).standard_normal((len(y) + 8, 1))
    with no_warnings():
        ours = conditional(y, x[:-8], (p, 0), trend).fit(cov_type="oim")
    theirs = VAR(y, x[:-8]).fit(p, trend=trend)
    assert ours.llf == pytest.approx(theirs.llf, abs=promised(y.size))
    assert (ours.nobs_effective, ours.loglikelihood_burn) == (theirs.nobs, p)
    assert_allclose(ours.coefficient_matrices_var, theirs.coefs, atol=1e-5)
    assert_allclose(ours.resid[p:], theirs.resid, atol=1e-4)
    assert_allclose(ours.forecast(8, exog=x[-8:]), theirs.forecast(y, 8, x[-8:]), atol=1e-3)
    first = theirs.k_trend * 3
    expected = theirs.stderr[-3 * p :].T.ravel() * np.sqrt(theirs.df_resid / theirs.nobs)
    assert_allclose(ours.bse[first : first + 9 * p], expected, 1e-3)


def dense_case(seed, n):
    """With the mean and the covariance of the rows after the first p, laid end to end."""
    rng = np.random.default_rng(seed)
    k, p, q = rng.integers(1, 4), seed % 3, 1 + seed % 2
    ar, ma = random_matrices(rng, p, k, 1.02), -random_matrices(rng, q, k, 0.8)
    ar[-1:] *= seed % 4 > 0  # a last matrix without full rank defeats a diffuse start
    root, beta = np.linalg.cholesky(0.5 + 0.5 * np.eye(k)), rng.standard_normal((k, 1))
    x = rng.standard_normal((n, 1))
    y = vector_filter(ar, ma, rng.standard_normal((n, k)) @ root.T + x @ beta.T)
    mean = y.copy()
    for t in range(p, n):
        mean[t] = beta @ x[t] + sum(ar[j] @ mean[t - 1 - j] for j in range(p))
    size = (n - p) * k
    weights = vector_filter(ar, [], np.eye(size).reshape(n - p, k, size)).reshape(size, size)
    cov = weights @ vector_covariance([], ma, root, n - p, 3) @ weights.T
    y[rng.integers(p, n - 9, 5), rng.integers(k, size=5)] = y[p + 2] = np.nan
    parts = ar.swapaxes(0, 1), ma.swapaxes(0, 1), beta, root[np.tril_indices(k)]
    return y, x, (p, q), np.concatenate([part.ravel() for part in parts]), mean[p:].ravel(), cov


@pytest.mark.parametrize("seed", range(12))
def test_against_a_dense_cholesky(seed):
    y, x, (p, q), params, mean, cov = dense_case(seed, 70)
    model, k = conditional(y[:-4], x[:-4], (p, q), "n"), y.shape[1]
    z = y[p:].ravel() - mean
    seen, last = np.flatnonzero(~np.isnan(z[: -4 * k])), np.arange(len(z))[-4 * k :]
    expected = gaussian_loglike(z[seen], cov[seen][:, seen])
    results = model.smooth(params)
    for llf in (model.loglike(params), results.llf, model.loglikeobs(params).sum()):
        assert llf == pytest.approx(expected, abs=1e-8)

    def given_all(wanted):
        both = np.r_[seen, wanted]
        centre, spread = conditional_moments(z[seen], cov[both][:, both])
        return mean[wanted] + centre, np.sqrt(spread.diagonal())

    ahead = results.get_forecast(4, exog=x[-4:])
    assert_allclose([ahead.predicted_mean.ravel(), ahead.se_mean.ravel()], given_all(last), 1e-7)
    filled, gaps = results.get_prediction(information_set="smoothed"), np.isnan(y[:-4]).squeeze()
    assert_allclose(filled.se_mean[~gaps][len(y) // 2 :], 0, atol=1e-5)
    found = filled.predicted_mean[gaps], filled.se_mean[gaps]
    assert_allclose(found, given_all(np.flatnonzero(np.isnan(z))), 1e-6)
    steps = 1e-6 * np.eye(len(params))
    scores = np.array([model.loglikeobs(params + h) - model.loglikeobs(params - h) for h in steps])
    assert_allclose(model.score(params), scores.sum(axis=1) / 2e-6, 1e-5, 1e-5)
    assert_allclose(np.linalg.inv(results.cov_params()), scores @ scores.T / 4e-12, 1e-4, 1e-4)


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_the_spliced_likelihood_is_the_filters(seed):
    y, x, order, params, *_ = dense_case(seed, 40)
    rows = np.random.default_rng(0).integers(30, 40, 6000)
    model = conditional(np.r_[y, y[rows]], np.r_[x, x[rows]], order, "n")
    assert model.loglike(params) == pytest.approx(model.loglikeobs(params).sum(), abs=2e-6)


def test_a_varma_in_levels_reaches_an_optimum():
    y = vector_filter([], [[[0.5, 0.2], [0, -0.4]]], levels(3, 400)[:, ::2])[1:]
    y[[50, 51, 200], [0, 0, 1]] = np.nan
    model = conditional(y - 900, order=(1, 1))
    with no_warnings():
        results = model.fit()
    root = np.linalg.cholesky(results.cov_params())
    polished = minimize(lambda u: -model.loglike(results.params + root @ u), 0 * results.params)
    assert -polished.fun < results.llf + 1e-5
    assert_allclose(results.coefficient_matrices_vma[0], [[0.5, 0.2], [0, -0.4]], atol=0.15)


@pytest.mark.slow
def test_intervals_cover_and_the_default_warns():
    covered, quiet = [], []
    for seed in range(200):
        y, x = driven(seed)
        low, high = conditional(y, x).fit().conf_int()[2:6].T
        covered.append((low < [0.9, 0, 0, 0.9]) & (high > [0.9, 0, 0, 0.9]))
        try:
            with no_warnings():
                low, high = fa.VARMAX(y, x).fit().conf_int()[2:6].T
            quiet.append((low < [0.9, 0, 0, 0.9]) & (high > [0.9, 0, 0, 0.9]))
        except AssertionError as warned:
            assert "start-up has moved" in str(warned)
    assert np.mean(covered, axis=0).min() > 0.92
    assert np.mean(quiet) > 0.9


def test_the_warning_is_for_a_start_that_matters():
    with pytest.warns(EstimationWarning, match="initialization='conditional'"):
        fa.VARMAX(*driven(1)).fit()
    with warnings.catch_warnings(record=True, action="always") as caught:
        for seed in range(100):
            fa.VARMAX(*driven(seed, effects=(0, 0))).fit()
    assert sum(issubclass(each.category, EstimationWarning) for each in caught) <= 3


def test_new_data_and_saving():
    index = pd.date_range("2000-01-01", periods=120, freq="MS")
    y = pd.DataFrame(levels(0, 120), index, ["a", "b", "c"])
    results = conditional(y[:100], order=(2, 1), ma_form="scalar").fit()
    expected = results.append(y[100:]).get_forecast(3).conf_int()
    bare = pickle.loads(pickle.dumps(results))
    bare.remove_data()
    bare = pickle.loads(pickle.dumps(bare))
    assert bare.aic == results.aic and bare.bic == results.bic
    short = results.apply(y[:2]).extend(y[2:3]).extend(y[3:])
    for other in (results.apply(y), bare.extend(y[100:]), short):
        assert_allclose(other.get_forecast(3).conf_int(), expected, 1e-9)
    assert_allclose(short.states.smoothed, results.apply(y).states.smoothed[1:], atol=1e-6)
    assert results.model.loglike(results.params) == pytest.approx(results.llf)
    assert bare.apply(y, refit=True).model.conditional
    assert_array_equal(results.simulate(5, rng=0)[:2], y[:2])
    assert_allclose(results.predict(dynamic=True), results.apply(y[:2]).predict(end=99))
    assert "Log Likelihood" in str(results.summary()) and fa.cross_check(results).ok


def test_a_late_start_and_a_table():
    y = levels(0, 200)
    y[:30, 1] = np.nan
    with pytest.warns(EstimationWarning, match="leaves out 60 earlier values"):
        results = conditional(y, order=(2, 0)).fit()
    assert results.llf == pytest.approx(VAR(y[30:]).fit(2).llf)
    table = conditional(y[30:]).select_order(3, 0)
    assert_allclose(table["llf"], [VAR(y[33 - p :]).fit(p).llf for p in (1, 2, 3)])
    y[::2, 0] = np.nan
    with pytest.raises(ValueError, match="2 consecutive rows without a gap"):
        conditional(y, order=(2, 0)).fit()


def test_what_needs_statsmodels_filter_is_refused():
    y = simulate_vector()
    with pytest.raises(ValueError, match="because method is 'bfgs'"):
        conditional(y).fit(method="bfgs")
    with pytest.raises(ValueError, match="because it has measurement error"):
        conditional(y, measurement_error=True).fit()
    with pytest.raises(ValueError, match="Did you mean 'conditional'"):
        fa.VARMAX(y, initialization="conditonal")


def test_members_that_take_parameters_or_data():
    y = pd.DataFrame(simulate_vector()[:60], pd.date_range("2000", periods=60, freq="MS"))
    with no_warnings():
        model = conditional(y.iloc[:55], order=(1, 1), ma_form="scalar")
        results = model.smooth(0.3 * np.ones(model.k_params))
        assert_allclose(model.impulse_responses(results.params, 4), results.impulse_responses(4))
        news = results.news(y, impact_date="2005-02-01")
    expected = results.apply(y).forecast(2).iloc[1:]
    assert_allclose(news.post_impacted_forecasts, expected, 1e-10)


def test_an_explosive_forecast_has_one_warning():
    results = conditional(levels(0, 100, 1.08)).fit()
    with warnings.catch_warnings(record=True, action="always") as caught:
        results.get_forecast(20_000)
    assert ["not finite" in str(each.message) for each in caught] == [True]
