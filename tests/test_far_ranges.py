"""Every family past the comfortable range, beside statsmodels' filter or a dense Cholesky.

The draws have horizons and gaps of thousands, persistent and repeated roots, nearly collinear
errors and series that start late. FASTARMA_DRAWS sets how many there are of each family.
"""

import os
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import cholesky, solve_triangular
from scipy.signal import lfilter
from scipy.special import ndtri
from statsmodels.tools.sm_exceptions import PrecisionWarning
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.varmax import VARMAX

import fastarma_sm as fa
from fastarma_sm.fitted.long_memory import FittedLongMemory

from oracles import (
    arfima_covariance,
    multiply_out,
    no_warnings,
    promised,
    random_matrices,
    simulate_vector,
    vector_filter,
)
from precise import Moments, precise_moments

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
QUICK = 3
each_draw = pytest.mark.parametrize(
    "seed",
    [
        pytest.param(seed, marks=[pytest.mark.slow] * (seed >= QUICK))
        for seed in range(int(os.environ.get("FASTARMA_DRAWS", 20)))
    ],
)


def polynomial(rng, degree, radii=(0.5, 0.9, 0.99, 0.999)):
    """The c of 1 - sum c_j z^j, whose inverse roots are real or come in pairs."""
    roots = []
    while len(roots) < degree:
        radius = rng.choice(radii if not roots else radii[:2])
        if degree - len(roots) > 1 and rng.random() < 0.4:
            roots += list(radius * np.exp(1j * rng.uniform(0.1, 3) * np.array([1, -1])))
        else:
            roots.append(radius * rng.choice([1, 1, -1]))
    return -np.atleast_1d(np.poly(roots)).real[1:]


def with_gaps(rng, y, first=0):
    """Long ones and scattered ones, from row ``first``; a hundred rows at the end stay whole."""
    y, room = y.copy(), len(y) - 100
    columns = y.reshape(len(y), -1)
    for _ in range(rng.integers(4)):
        start = rng.choice([first, rng.integers(first, room)])
        stop = min(start + rng.choice([30, 168, 1000, 2000]), room)
        columns[start:stop, rng.random(columns.shape[1]) < rng.choice([0.5, 1])] = np.nan
    columns[first:room][rng.random((room - first, columns.shape[1])) < rng.choice([0, 0.1])] = (
        np.nan
    )
    if rng.random() < 0.3:
        columns[-rng.integers(1, 30) :, rng.integers(columns.shape[1])] = np.nan
    return y


def assert_same_moments(ours, theirs, tolerance=1e-7):
    """In units of the standard errors, or else to the last digits of the means."""
    assert np.isfinite(theirs.se_mean).all()
    assert_allclose(ours.se_mean, theirs.se_mean, tolerance)
    allowed = tolerance * theirs.se_mean + 1e-13 * np.abs(theirs.predicted_mean).max(initial=0)
    assert (np.abs(ours.predicted_mean - theirs.predicted_mean) <= allowed).all()


def moments(prediction):
    return Moments(np.asarray(prediction.predicted_mean), np.asarray(prediction.se_mean))


def against_statsmodels(check, kind, arguments, params, horizon, future, **options):
    """Where its filter disagrees, the same filter in 90 digits decides which is right."""
    y, x, *rest = arguments
    y = np.concatenate([y, np.full((horizon, *y.shape[1:]), np.nan)])
    model = kind(y, None if x is None else np.r_[x, future], *rest, tolerance=0, **options)
    try:
        results = model.smooth(params, cov_type="none")
        both = (results.get_prediction(information_set=s) for s in ("predicted", "smoothed"))
        check(*map(moments, both), results.llf_obs)
    except (AssertionError, np.linalg.LinAlgError):
        check(*precise_moments(model, params, getattr(model, "_k_states_diff", 0)))


def at(model, params):
    return model.fit_constrained(dict(zip(model.param_names, params, strict=True)))


def vector_draw(seed):
    rng = np.random.default_rng(seed)
    k, p, q = rng.integers(2, 5), rng.integers(0, 4), rng.integers(0, 3)
    p, n = p + (p + q == 0), rng.choice([200, 1000, 3000])
    if rng.random() < 0.5:
        ar = random_matrices(rng, p, k, 0.999)
    else:  # a mixture of persistent series, whose first matrix alone is often explosive
        mixing = np.linalg.qr(rng.standard_normal((k, k)))[0] * rng.uniform(0.5, 2, (k, 1))
        own = np.array([polynomial(rng, p) for _ in range(k)]).T
        ar = mixing * own[:, None] @ np.linalg.inv(mixing)
    ma = -random_matrices(rng, q, k, 0.999)
    correlation = rng.choice([0, 0.75, 0.99, 0.999])
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(k))
    trend, regressors = rng.choice(["n", "c", "ct"]), rng.integers(2)
    horizon = int(rng.choice([336, 3000]))
    x = rng.standard_normal((n + horizon, regressors))
    weights = (
        0.1 * rng.standard_normal((k, len(trend.strip("n")))) / [1, n][: len(trend.strip("n"))]
    )
    beta = rng.standard_normal((k, regressors))
    pushes = np.arange(1, n + 1.0)[:, None] ** np.arange(weights.shape[1]) @ weights.T
    pushes += x[:n] @ beta.T
    pushes[0] = pushes[1]
    level = np.linalg.solve(np.eye(k) - ar.sum(axis=0), pushes[0])
    noise = vector_filter(ar, ma, rng.standard_normal((n, k)) @ root.T)
    y = with_gaps(rng, level + vector_filter(ar, [], pushes - pushes[0]) + noise)
    parts = weights, ar.swapaxes(0, 1), ma.swapaxes(0, 1), beta, root[np.tril_indices(k)]
    past, future = (x[:n], x[n:]) if regressors else (None, None)
    return (
        (y, past, (p, q), str(trend)),
        np.concatenate([v.ravel() for v in parts]),
        horizon,
        future,
    )


def halves(y, x):
    cut = len(y) // 2
    return [(y[rows], None if x is None else x[rows]) for rows in (np.s_[:cut], np.s_[cut:])]


@each_draw
def test_varmax(seed):
    arguments, params, horizon, future = vector_draw(seed)
    (y, x, *_), model = arguments, fa.VARMAX(*arguments)
    ours, n, (first, second) = at(model, params), len(y), halves(y, x)
    later = ours.apply(*first).extend(*second)

    def check(predicted, _, terms):
        for llf in (model.loglike(params), ours.llf, ours.llf_obs.sum()):
            assert llf == pytest.approx(terms.sum(), abs=promised(y.size))
        assert_same_moments(ours.get_prediction(), predicted[:n])
        for results in (ours, later):
            assert_same_moments(results.get_forecast(horizon, exog=future), predicted[n:])

    against_statsmodels(check, VARMAX, arguments, params, horizon, future)
    score, direction = model.score(params), np.random.default_rng(seed).standard_normal(len(params))
    slope = (
        model.loglike(params + 1e-8 * direction) - model.loglike(params - 1e-8 * direction)
    ) / 2e-8
    assert direction @ score == pytest.approx(slope, abs=1e-5 * np.abs(score).sum())


def seasonal_draw(seed):
    rng = np.random.default_rng(seed)
    p, d, q = rng.integers(4), rng.choice([0, 0, 1, 1, 2]), rng.integers(3)
    period = rng.choice([0, 4, 7, 12])
    P, D, Q = rng.integers(2, size=3) * bool(period)
    D, n, horizon = D * (d < 2), rng.choice([300, 1000, 4000]), int(rng.choice([336, 3000]))
    ar, seasonal_ar = polynomial(rng, p), polynomial(rng, P, (0.5, 0.9, 0.99))
    ma, seasonal_ma = -polynomial(rng, q), -polynomial(rng, Q)
    a = multiply_out(ar, seasonal_ar, period or 1, -1)
    a = np.convolve(a, multiply_out(-np.atleast_1d(np.poly([1] * d))[1:], [1] * D, period or 1, -1))
    regressors, sigma2 = rng.integers(2), rng.choice([0.25, 4])
    x, beta = rng.standard_normal((n + horizon, regressors)), rng.standard_normal(regressors)
    b = multiply_out(ma, seasonal_ma, period or 1, 1)
    y = x[:n] @ beta + lfilter(b, a, sigma2**0.5 * rng.standard_normal(n))
    y = with_gaps(rng, y, d + D * period)
    past, future = (x[:n], x[n:]) if regressors else (None, None)
    orders = (int(p), int(d), int(q)), tuple(map(int, (P, D, Q, period)))
    params = np.r_[beta, ar, ma, seasonal_ar, seasonal_ma, sigma2]
    return (y, past, *orders, "n"), params, horizon, future


def unless_warned(action):
    """The result, or None where the user is told that its precision is lost."""
    with warnings.catch_warnings(action="error", category=PrecisionWarning):
        try:
            return action()
        except PrecisionWarning:
            return None


@each_draw
def test_arima(seed):
    arguments, params, horizon, future = seasonal_draw(seed)
    (y, x, *_), model = arguments, fa.ARIMA(*arguments)
    ours, n, (first, second) = at(model, params), len(y), halves(y, x)
    diff_degree, gaps = ours.loglikelihood_burn, np.isnan(y)
    fits = [ours, unless_warned(lambda: ours.apply(*first).extend(*second))]
    if diff_degree:  # a late start changes nothing
        padded = None if x is None else np.r_[np.zeros((2000, 1)), x]
        fits.append(ours.apply(np.r_[np.full(2000, np.nan), y], padded))
    filled = unless_warned(lambda: moments(ours.get_prediction(information_set="smoothed")))
    # Precision goes only where the variance over a gap grows to about 1e10 times sigma2.
    if ours.get_prediction(diff_degree).var_pred_mean.max() < 1e8 * params[-1]:
        assert fits[1] is not None and filled is not None
    rounding = 1e-15 * np.nanmax(np.abs(y)) * n**0.5  # of the data themselves

    def check(predicted, smoothed, terms):
        for llf in (model.loglike(params), ours.llf, ours.llf_obs.sum()):
            assert llf == pytest.approx(terms[diff_degree:].sum(), abs=promised(n) + rounding)
        assert_same_moments(ours.get_prediction(diff_degree), predicted[diff_degree:n])
        for results in filter(None, fits):
            assert_same_moments(results.get_forecast(horizon, exog=future), predicted[n:], 1e-6)
        if filled is not None:
            assert_same_moments(filled[gaps], smoothed[:n][gaps], 1e-5)

    against_statsmodels(check, SARIMAX, arguments, params, horizon, future, use_exact_diffuse=True)
    responses = SARIMAX(*arguments).impulse_responses(params, horizon)
    assert_allclose(ours.impulse_responses(horizon), responses, atol=1e-5 * np.abs(responses).max())


@each_draw
def test_backtests_forecast_as_the_fit_would(seed):
    (y, x, *rest), params, horizon, _ = seasonal_draw(seed)
    n, horizon = len(y), min(horizon, len(y) // 2)
    results = at(fa.ARIMA(y, x, *rest), params)
    frame = fa.backtest(results, horizon, start=np.flatnonzero(~np.isnan(y))[50], step=n // 3)
    assert len(frame) >= horizon or frame["target"].max() == n - 1
    for origin, rows in frame.groupby("origin"):
        expected = results.get_prediction(origin + 1, origin + len(rows), dynamic=True)
        deviation = (rows["upper"] - rows["lower"]) / 2 / ndtri(0.975)
        assert_same_moments(Moments(rows["forecast"], deviation), expected, 1e-5)


@each_draw
def test_arfima(seed):
    rng = np.random.default_rng(seed)
    (p, q), d = rng.integers(3, size=2), rng.choice([-0.49, -0.3, 0.1, 0.4, 0.49])
    ar, ma = polynomial(rng, p, (0.5, 0.9, 0.95)), -polynomial(rng, q, (0.5, 0.9, 0.99))
    n, horizon = (100, 400) if seed < QUICK else rng.permutation([200, 1500]).tolist()
    root = cholesky(arfima_covariance(d, np.r_[1, -ar], np.r_[1, ma], n + horizon, 1000), True)
    y = root[:n, :n] @ rng.standard_normal(n)
    model, params = fa.ARFIMA(y, order=(p, q), trend="n"), np.r_[d, ar, ma, 1]
    white = solve_triangular(root[:n, :n], y, lower=True)
    llf = -0.5 * (n * np.log(2 * np.pi) + white @ white) - np.log(root.diagonal()[:n]).sum()
    assert model.loglike(params) == pytest.approx(llf, abs=promised(n))
    fitted = FittedLongMemory(model.spec, model._table, params, llf, None, None)
    mean, variance = fitted.forecast(np.zeros(n + horizon))
    expected = Moments(root[n:, :n] @ white, np.linalg.norm(root[n:, n:], axis=1))
    assert_same_moments(Moments(mean, variance**0.5), expected, 1e-6)
    assert_allclose(fitted.innovations[1], root.diagonal()[:n] ** 2, 1e-6)


def test_an_unsound_variance_is_never_silent():
    y = np.exp(3 * np.random.default_rng(0).standard_normal(60).cumsum() / 10)
    results = fa.ARIMA(y, order=(0, 2, 0), box_cox=0).fit()
    with no_warnings():
        results.get_forecast(5)
    with pytest.warns(PrecisionWarning, match="not finite for .* of the 3000 predictions"):
        results.get_forecast(3000)
    with pytest.warns(PrecisionWarning, match="backtest: The variance is negative or not finite"):
        fa.backtest(results.append(np.full(3000, np.nan)), 3000, start=60, step=3000)
    frame = fa.forecast_many(pd.DataFrame({"a": y}), 3000, order=(0, 2, 0), box_cox=0)
    assert set(frame["status"]) == {"warning"} and "not finite" in frame["message"][0]
    # Far from the optimum the likelihood is not concave in the variance.
    model = fa.VARMAX(simulate_vector())
    start = model.fit().params * np.r_[np.ones(6), 9, 9, 9]
    with pytest.warns(PrecisionWarning, match="estimated parameters"):
        assert np.isnan(model.fit(start, maxiter=0, cov_type="approx").bse).any()


def test_lost_precision_is_never_silent():
    y = np.random.default_rng(0).standard_normal(3100).cumsum().cumsum()
    y[50:-50] = np.nan
    results = at(fa.ARIMA(y, order=(1, 2, 0)), [0.99, 1])
    with pytest.warns(PrecisionWarning, match="within it have lost"):
        results.interpolate()
    with pytest.warns(PrecisionWarning, match="statsmodels' smoother"):
        assert results.smoothed_state is not None
    with pytest.warns(PrecisionWarning, match="Use append"):
        results.apply(y[:-50]).extend(y[-50:])
