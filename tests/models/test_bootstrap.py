import matplotlib.pyplot as plt
import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning, ValueWarning

import fastarma_sm as fa
from fastarma_sm.fitted.inference import bootstrap

from oracles import (
    arma_covariance,
    assert_allclose,
    assert_array_equal,
    assert_frame_equal,
    monthly,
    simulate,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SCHEMES = [
    (start, errors) for start in ("conditional", "stationary") for errors in ("normal", "resampled")
]


@pytest.mark.slow
@pytest.mark.parametrize(("start", "errors"), SCHEMES)
def test_spread_matches_large_sample_theory(start, errors):
    exog = simulate(n=400, seed=1)
    y = simulate([0.5, 0, 0, 0], [0, 0, 0, -0.5], 400).cumsum() + 2 * exog
    y[100] = np.nan
    results = fa.ARIMA(y, exog, (1, 1, 0), (0, 0, 1, 4), "t").fit(cov_type="asymptotic")
    boot = results.bootstrap(200, rng=0, start=start, errors=errors)
    assert (boot.failed, boot.params.shape) == (0, (200, 5))
    assert_allclose(boot.params.std(), results.bse, 0.2)
    assert (np.abs(boot.params.mean() - results.params) < 0.5 * results.bse).all()


@pytest.fixture
def drawn(monkeypatch):
    """The simulated series, in place of their estimates."""
    series = []

    def record(results, y, exog):
        series.append(y)
        return results.params

    monkeypatch.setattr(bootstrap, "_replicate", record)
    return series


@pytest.mark.parametrize("errors", ["normal", "resampled"])
def test_a_stationary_start_has_the_models_covariance(drawn, errors):
    results = fa.ARIMA(simulate([0.8], [0.5], 200), order=(1, 0, 1)).fit()
    results.bootstrap(4000, rng=1, start="stationary", errors=errors)
    _, phi, theta, sigma2 = results.params
    expected = sigma2 * arma_covariance([1, -phi], [1, theta], 4)
    assert_allclose(np.cov(np.array(drawn)[:, :4].T), expected, 0.1)


def test_a_conditional_start_keeps_the_first_values_and_draws_residuals(drawn):
    y = simulate([0.5, 0.2], [], 50).cumsum()
    results = fa.ARIMA(y, order=(2, 1, 0)).fit()
    results.bootstrap(5, rng=1, errors="resampled")
    pool = results.standardized_forecasts_error[0, 1:] * np.sqrt(results.params[-1])
    assert len(drawn) == 5
    for series in drawn:
        assert_array_equal(series[:3], y[:3])
        shocks = np.convolve(np.diff(series), results.polynomial_ar, "valid")
        assert np.abs(shocks[:, None] - (pool - pool.mean())).min(axis=1).max() < 1e-6


def test_seeded_and_identical_for_any_number_of_threads(capsys):
    results = fa.ARIMA(simulate(n=60), order=(1, 0, 1)).fit()
    one, three = (results.bootstrap(45, rng=3, n_jobs=jobs, progress=jobs == 3) for jobs in (1, 3))
    assert_frame_equal(one.params, three.params, check_exact=True)
    assert_frame_equal(one.forecast_conf_int(2), three.forecast_conf_int(2))
    assert "45/45" in capsys.readouterr().err
    assert not one.params.equals(results.bootstrap(45, rng=np.random.default_rng(4)).params)


def test_intervals_and_histogram():
    boot = fa.ARIMA(simulate(n=80), order=(1, 0, 0)).fit().bootstrap(200, rng=0)
    assert_allclose(boot.conf_int(0.1), np.quantile(boot.params, [0.05, 0.95], axis=0).T)
    half_life = boot.conf_int(statistic=lambda row: np.log(0.5) / np.log(row["ar.L1"]))
    assert_allclose(half_life, np.log(0.5) / np.log(boot.conf_int().loc["ar.L1"]), 1e-3)
    with pytest.warns(ValueWarning, match="undefined"):
        boot.conf_int(statistic=lambda row: row["const"] if row["const"] > 0 else np.nan)
    assert boot.plot_histogram("ar.L1").axes[0].get_xlabel() == "ar.L1"
    plt.close("all")


def test_forecast_intervals_include_parameter_uncertainty():
    results = fa.ARIMA(monthly(simulate([], [], 30).cumsum()), order=(0, 1, 0), trend="t").fit()
    plain = results.get_forecast(30).conf_int()
    wide = results.bootstrap(600, rng=0).forecast_conf_int(30)
    assert wide.index.equals(plain.index)
    # Over h steps the drift adds h^2 / n to a variance of h.
    assert_allclose(np.ptp(wide.iloc[-1]) / np.ptp(plain.iloc[-1]), np.sqrt(1 + 30 / 29), 0.07)


def test_failures_are_counted_and_reported():
    results = fa.ARIMA(simulate([], [0.6], 60, 2), order=(0, 0, 1)).fit(method="moments")
    with pytest.warns(ConvergenceWarning, match="of 100 replicates failed"):
        boot = results.bootstrap(100, rng=0)
    assert 0 < boot.failed == 100 - len(boot.params)
    assert "No invertible" in next(iter(boot.failures))
