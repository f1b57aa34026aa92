import _thread
import signal
import threading

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastarma_sm as fa
from fastarma_sm._kernel import core
from fastarma_sm.likelihood.process import Process
from fastarma_sm.likelihood.samples.preparation import build_sample
from fastarma_sm.likelihood.specification import specify

from oracles import arma_covariance, gaussian_loglike, multiply_out, promised, simulate


def with_gaps(y, seed, count, longest=1):
    rng, y = np.random.default_rng(seed), y.copy()
    for start in rng.integers(1, len(y) - longest - 1, count):
        y[start : start + rng.integers(1, longest + 1)] = np.nan
    return y


def flat_prior_loglike(y, spec, a, b):
    """Dense, with the missing levels integrated out; none may be among the first."""
    gaps = np.isnan(y)
    columns = spec.difference(np.column_stack([np.nan_to_num(y), np.eye(len(y))[:, gaps]]))
    factor = np.linalg.cholesky(arma_covariance(a, b, len(columns)))
    white = np.linalg.solve(factor, columns)
    diagonal = np.abs(np.linalg.qr(np.roll(white, -1, axis=1), mode="r").diagonal())
    logdet = 2 * np.log(factor.diagonal()).sum() + 2 * np.log(diagonal[:-1]).sum()
    return -0.5 * ((len(columns) - gaps.sum()) * np.log(2 * np.pi) + logdet + diagonal[-1] ** 2)


@pytest.mark.slow
@pytest.mark.parametrize(("d", "sd", "period"), [(0, 0, 4), (1, 0, 4), (1, 1, 4), (0, 1, 30)])
def test_spliced_series_match_the_dense_likelihood(d, sd, period):
    spec = specify((1, d, 1), (1, sd, 0, period), "n")
    coefs, a, b = np.array([0.6, 0.2, 0.3]), multiply_out([0.6], [0.3], period, -1), [1, 0.2]
    y = simulate(-a[1:], b[1:], 2500)
    y = np.cumsum(y) if d else y
    y[[90, 91, 700, 740, 2497]] = np.nan
    found = core.Objective(spec.arma(), build_sample(spec, y, None)).evaluate(coefs, None, 1)
    assert found.lags > 0
    assert found.route == (core.BY_PULSES if period == 30 else core.BY_KALMAN)
    assert abs(found.llf - flat_prior_loglike(y, spec, a, b)) < promised(len(y))


@pytest.mark.parametrize("seed", range(24))
def test_every_route_with_gaps_gives_the_whole_filter(seed):
    rng = np.random.default_rng(seed)
    d, sd, period = seed % 3, seed % 2, int(rng.choice([4, 24, 48]))
    n = int(rng.choice([400, 20_000]))
    exog = rng.standard_normal((n, 2))
    y = with_gaps(simulate(n=n, seed=seed).cumsum() + exog @ [1, 2], seed, 3, 3)
    y[rng.integers(1, 4)] = np.nan  # one of the levels that differencing starts from
    model = fa.ARIMA(y, exog, (1, d, 1), (0, sd, 1, period), "n")
    params = [0.9, 2.1, 0.5, -0.3, -0.2, 2]
    spec = specify((1, d, 1), (0, sd, 1, period), "n", exog_names=("u", "v"))
    whole = Process(spec, np.array(params)).filter(y, exog).loglike(2)
    assert abs(model.loglike(params) - whole) < promised(n)


@pytest.mark.slow
@pytest.mark.parametrize(("d", "length"), [(2, 5000), (3, 1000)])
def test_a_long_gap_under_repeated_differencing(d, length):
    y = simulate([0.5], [], 80 + length)
    for _ in range(d):
        y = y.cumsum()
    y[40:-40] = np.nan
    with mpmath.workdps(80):  # a plain Kalman filter on the last d + 1 levels
        row = [-x for x in np.convolve([1, -0.5], np.poly([1] * d))[1:]]
        step = mpmath.matrix([row, *np.eye(d + 1)[:-1].tolist()])
        first = np.diff(y[: d + 1], d)[0]
        total = -(mpmath.log(2 * mpmath.pi / 0.75) + 0.75 * mpmath.mpf(first) ** 2) / 2
        state, cov = mpmath.matrix(y[d::-1].tolist()), mpmath.zeros(d + 1)
        for value in y[d + 1 :]:
            state, cov = step * state, step * cov * step.T
            cov[0, 0] += 1
            if not np.isnan(value):
                error, variance, gain = float(value) - state[0], cov[0, 0], cov[:, 0]
                total -= (mpmath.log(2 * mpmath.pi * variance) + error**2 / variance) / 2
                state, cov = state + gain * error / variance, cov - gain * gain.T / variance
    model = fa.ARIMA(y, order=(1, d, 0))
    assert abs(model.loglike([0.5, 1]) - float(total)) < promised(len(y))
    assert model.fit().fit_details.converged


def test_a_fit_led_by_the_filled_series_ends_at_the_optimum():
    y = with_gaps(simulate([0.9], [-0.5], 30_000) + 10, 0, 200, 3)
    led, plain = fa.estimate(y, order=(1, 0, 1)), fa.estimate(y, order=(1, 0, 1), start="zeros")
    assert led.converged
    assert abs(led.llf - plain.llf) < 1e-5


def test_filled_values_leave_no_trace_in_a_short_series():
    y = with_gaps(simulate([0.5], [0.4], 60), 1, 20, 2)
    seen = ~np.isnan(y)
    expected = gaussian_loglike(
        y[seen], arma_covariance([1, -0.5], [1, 0.4], 60)[np.ix_(seen, seen)]
    )
    assert_allclose(fa.ARIMA(y, order=(1, 0, 1), trend="n").loglike([0.5, 0.4, 1]), expected, 1e-12)


def test_ctrl_c_stops_the_kernel_in_mid_evaluation(request):
    # A background job ignores the signal, and other libraries install handlers of their own.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    spec = specify((1, 0, 0), (0, 1, 1, 1440))
    y = with_gaps(simulate(n=50_000), 0, 2000)  # uninterrupted, this takes many seconds
    objective = core.Objective(spec.arma(), build_sample(spec, y, None))
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        objective.evaluate(np.array([0.5, -0.9]))
    assert objective.evaluations == 0
