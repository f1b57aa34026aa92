"""Runs of gaps, shared passes and long horizons, against dense algebra and 90 digits."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import fastarma_sm as fa
from fastarma_sm._kernel import core
from fastarma_sm.fitted.plausibility import forecasts_plausibly
from fastarma_sm.likelihood.outliers.gls import WhitenedRegression
from fastarma_sm.likelihood.process import Process, State
from fastarma_sm.likelihood.specification import specify

from oracles import dense_predictions, multiply_out, promised, random_coefficients
from precise import precise_moments

pytestmark = [
    pytest.mark.usefixtures("each_build_of_the_numerics"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
DIFFERENCES = [(0, 0), (1, 0), (0, 1), (1, 1)]


def draw(seed, period, n):
    """A process, a series of it, and the polynomials a, b and delta."""
    rng, (d, D) = np.random.default_rng(seed), DIFFERENCES[seed % 4]
    orders = *rng.integers(3, size=2).tolist(), int(rng.integers(2)), 1
    ar, ma, seasonal_ar, seasonal_ma = (random_coefficients(rng, count) for count in orders)
    spec = specify((orders[0], d, orders[1]), (orders[2], D, 1, period), "n")
    a, b = multiply_out(ar, seasonal_ar, period, -1), multiply_out(ma, seasonal_ma, period, -1)
    delta = multiply_out([1] * d, [1] * D, period, -1)
    y = 100 * (d or D) + lfilter(b, np.convolve(a, delta), rng.standard_normal(n))
    return Process(spec, np.r_[ar, -ma, seasonal_ar, -seasonal_ma, 1]), y, (a, b, delta)


def with_closures(y, seed, period):
    """Runs of up to three seasons, one of them in the first. Some draws have scattered gaps too."""
    rng, y = np.random.default_rng(seed), y.copy()
    y[period // 3 : period // 2] = np.nan
    for start in rng.integers(2 * period, len(y), 3):
        y[start : start + rng.choice([1, period // 5, period, 3 * period])] = np.nan
    if seed % 3 == 2:  # so many that the filter goes on with the whole covariance
        y[len(y) // 2 :][rng.random(len(y) - len(y) // 2) < 0.1] = np.nan
    y[: seed % 5] = np.nan
    return y


def loglike(y, mean, variance):
    return -0.5 * np.nansum(np.log(2 * np.pi * variance) + (y - mean) ** 2 / variance)


@pytest.mark.parametrize("seed", range(12))
def test_runs_of_gaps(seed):
    process, y, polynomials = draw(seed, 60, 500)
    y, steps = with_closures(y, seed, 60), 150
    mean, variance = dense_predictions(np.r_[y, np.full(steps, np.nan)], *polynomials)
    ours, known = process.filter(y, None), np.isfinite(variance[:500])
    assert_array_equal(np.isfinite(ours.variance), known)
    assert_allclose(ours.variance[known], variance[:500][known], 1e-8)
    assert_allclose(ours.at_gaps[known], mean[:500][known], atol=1e-7)
    expected = loglike(y, mean[:500], variance[:500])
    assert ours.loglike(1) == pytest.approx(expected, abs=promised(500))
    assert process.filter(y, None, with_cov=False).loglike(1) == ours.loglike(1)
    for horizon in (1, 7, steps):  # shorter and longer than the state
        ahead = process.forecast(ours.state, horizon, None, 500)
        assert_allclose(ahead[0], mean[500:][:horizon], atol=1e-7)
        assert_allclose(ahead[1], variance[500:][:horizon], 1e-8)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed != 3)) for seed in range(4)]
)
def test_runs_of_gaps_in_a_long_series(seed):
    """The displacement never forgets a rounding error, so length is what could expose one."""
    process, y, _ = draw(seed, 12, 30_000)
    for start in (500, 9000, 21_000):
        y[start : start + 240] = np.nan
    spec, steps = process.spec, 2000
    padded = np.r_[y, np.full(steps, np.nan)]
    model = SARIMAX(padded, None, spec.order, spec.seasonal_order, use_exact_diffuse=True)
    model.ssm.tolerance = 0
    theirs = model.filter(process.params, cov_type="none")
    ours = process.filter(y, None)
    assert ours.loglike(1) == pytest.approx(
        theirs.llf_obs[spec.diff_degree :].sum(), abs=promised(len(y))
    )
    mean, variance = process.forecast(ours.state, steps, None, len(y))
    assert_allclose(variance, theirs.forecasts_error_cov[0, 0, -steps:], 1e-7)
    assert (np.abs(mean - theirs.forecasts[0, -steps:]) < 1e-7 * variance**0.5).all()


@pytest.mark.parametrize(
    ("order", "seasonal_order", "coefs"),
    [
        ((1, 0, 1), (1, 0, 1, 12), [0.9999, -0.9, 0.9999, -0.999]),
        ((0, 1, 1), (0, 1, 1, 12), [-0.9999, -1]),
        ((1, 2, 0), (0, 0, 1, 12), [0.99, -0.99]),
    ],
)
def test_roots_near_the_unit_circle(order, seasonal_order, coefs):
    """These go beyond doubles, in the start-up, the displacement or the drift over a gap."""
    params, n, steps = np.r_[coefs, 1], 300, 300
    process = Process(specify(order, seasonal_order, "n"), params)
    y = lfilter(process.ma, process.integrated_ar, np.random.default_rng(0).standard_normal(n))
    y[100:200] = np.nan
    model = SARIMAX(np.r_[y, np.full(steps, np.nan)], None, order, seasonal_order)
    predicted, _, terms = precise_moments(model, params, process.spec.diff_degree)
    ours = process.filter(y, None)
    assert ours.loglike(1) == pytest.approx(
        terms[process.spec.diff_degree :].sum(), abs=promised(n)
    )
    mean, variance = process.forecast(ours.state, steps, None, n)
    assert_allclose(variance**0.5, predicted.se_mean[n:], 1e-7)
    assert (np.abs(mean - predicted.predicted_mean[n:]) < 1e-7 * variance**0.5).all()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("period", [4, 30])
def test_columns_share_a_pass(seed, period):
    process, y, polynomials = draw(seed, period, 200)
    gaps = np.isnan(with_closures(y, seed, period)) & (seed > 1)
    count, steps = [1, 3, 8, 13][seed // 2], 10
    columns = 50 + np.random.default_rng(seed).standard_normal((200, count)).cumsum(axis=0)
    columns[gaps] = np.inf  # what stands at a gap does not count
    innovations, means = process.whiten_columns(columns, gaps)
    expected = np.empty_like(columns)
    for j, ahead in enumerate(process.continued(means, steps)):
        z = np.r_[np.where(gaps, np.nan, columns[:, j]), np.full(steps, np.nan)]
        mean, variance = dense_predictions(z, *polynomials)
        expected[:, j] = np.nan_to_num((z - mean) / variance**0.5)[:200]
        assert_allclose(ahead, mean[200:], atol=1e-7)
    assert_allclose(innovations, expected, atol=1e-7)

    spec = process.spec
    spec = specify(spec.order, spec.seasonal_order, "n", exog_names=("x",) * count)
    terms = [j for j in range(count) if j != 2]
    regression = WhitenedRegression(
        Process(spec, np.r_[np.zeros(count), process.params]),
        np.where(gaps, np.nan, y), columns, terms,
    )  # fmt: skip
    assert_allclose(regression.gram, (expected.T @ expected)[np.ix_(terms, terms)], 1e-8, 1e-6)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("period", "horizon"), [(4, 40), (40, 9), (40, 100)])
def test_forecasts_from_origins(seed, period, horizon):
    process, y, polynomials = draw(seed, period, 300)
    y = with_closures(y, seed, period) if seed > 1 else y
    origins = np.array([200, 201, 201, 260, 299, 300])
    means, variances = process.forecast_from_origins(y, origins, horizon)
    for j, origin in enumerate(origins):
        mean, variance = dense_predictions(np.r_[y[:origin], [np.nan] * horizon], *polynomials)
        assert_allclose(means[j], mean[origin:], atol=1e-7)
        assert_allclose(variances[j], variance[origin:], 1e-8)


def test_ten_years_of_hours_ahead():
    """A seasonal random walk of a random walk has whole-number weights, so the answer is exact."""
    steps, y = 87_600, np.random.default_rng(0).integers(100, size=400).astype(float)
    spec = specify((0, 1, 0), [(0, 1, 0, 24), (0, 1, 0, 168)], "n")
    process = Process(spec, np.ones(1))
    mean, variance = process.forecast(process.filter(y, None).state, steps, None, len(y))
    delta = np.convolve(multiply_out([1], [1], 24, -1), multiply_out([], [1], 168, -1))
    assert_allclose(variance, np.cumsum(lfilter([1], delta, np.eye(1, steps)[0]) ** 2), 1e-12)
    assert_array_equal(np.convolve(np.r_[y, mean], delta)[len(y) : len(y) + steps], 0)


def test_a_singular_covariance_with_rounding_errors():
    """Where nothing but noise is left of the diagonal, the square root must not amplify it."""
    process, rng = draw(0, 60, 1)[0], np.random.default_rng(0)
    size = process.state_size
    root, noise = rng.standard_normal((size, 3)), 1e-12 * rng.standard_normal((size, size))
    cov = root @ root.T + noise + noise.T
    variance = process.forecast(State(np.zeros(size), cov, np.empty(0)), 600, None, 0)[1]
    errors = lfilter([1], process.ar, np.pad(root, ((0, 600 - size), (0, 0))), axis=0)
    psi = lfilter(process.ma, process.ar, np.eye(1, 600, 1)[0])
    assert_allclose(variance, (errors**2).sum(axis=1) + np.cumsum(psi**2), 1e-9)


@pytest.mark.parametrize("box_cox", [None, 0])
def test_point_forecasts_need_no_covariance(box_cox, monkeypatch):
    y = 100 + np.random.default_rng(0).standard_normal(900)
    model = fa.ARIMA(y, order=(1, 0, 0), seasonal_order=(0, 1, 1, 120), box_cox=box_cox)
    results, asked = model.fit(), []
    whiten, forecast = core.whiten, core.forecast
    monkeypatch.setattr(core, "whiten", lambda *args: asked.append(args[3]) or whiten(*args))
    monkeypatch.setattr(
        core, "forecast", lambda *args: asked.append(args[4] is not None) or forecast(*args)
    )
    assert forecasts_plausibly(results.fitted)
    means = results.forecast(300)
    assert asked and not any(asked)
    assert_array_equal(means, results.get_forecast(300).predicted_mean)
    assert any(asked)


def test_the_kernel_checks_shapes():
    process = draw(2, 12, 1)[0]
    kalman, coefs, size = process.kalman(), process.coefs, process.state_size
    model, y, origins = process.spec.arma(), np.zeros(40), np.array([20, 30], np.intp)
    for message, call, *arguments in [
        ("entries", kalman.filter, coefs, y, (np.zeros(size), np.eye(size - 1))),
        ("entries", core.forecast, model, coefs, (12,), np.zeros((1, size)), np.eye(2), 5),
        ("positive", core.forecast, model, coefs, (0,), np.zeros((1, size)), None, 5),
        ("flag", kalman.whiten_columns, coefs, np.zeros((40, 2)), np.zeros(39, np.uint8)),
        ("needs 12", kalman.whiten_columns, coefs, np.zeros((5, 2)), np.zeros(5, np.uint8)),
        ("Origins", kalman.forecast_from_origins, coefs, (12,), y, origins - 10, 5),
        ("Origins", kalman.forecast_from_origins, coefs, (12,), y, origins + 11, 5),
    ]:
        with pytest.raises(ValueError, match=message):
            call(*arguments)


def test_a_backtest_cannot_start_before_every_season_is_seen():
    process, y, _ = draw(2, 12, 100)
    y[3:60:12] = np.nan
    with pytest.raises(ValueError, match="never observed"):
        process.forecast_from_origins(y, np.array([50, 90]), 3)


@pytest.mark.parametrize("task", ["filter", "forecast", "origins"])
def test_long_loops_can_be_stopped(task):
    process, y, _ = draw(0, 400, 2000)
    state, y, stop = process.filter(y, None).state, np.resize(y, 2_000_000), threading.Event()
    y[1000:1100] = np.nan
    state = state._replace(cov=state.cov + np.eye(process.state_size))
    stop.set()
    core.stop_on(stop)
    try:
        with pytest.raises(KeyboardInterrupt):
            if task == "filter":
                process.filter(y, None)
            elif task == "forecast":
                process.forecast(state, 100_000, None, 0)
            else:
                process.forecast_from_origins(y, np.arange(1200, 2200), 1000)
    finally:
        core.stop_on(None)
