"""Inside the real tools, where the `test-ecosystem` extra has installed them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import fastarma_sm as fa

from oracles import garch_errors, monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore")
Y = monthly(10 + simulate(n=150) + 3 * np.sin(np.arange(150) * np.pi / 6))


def test_pmdarima(registered):
    pm = pytest.importorskip("pmdarima")
    search = {"max_p": 1, "max_q": 1, "start_p": 0, "start_q": 0, "d": 0, "error_action": "raise"}
    theirs, ours = (pm.auto_arima(Y, method=method, **search) for method in ("lbfgs", "fastar"))
    assert ours.arima_res_.fit_details.method == "fastar"
    assert ours.order == theirs.order
    for model in (ours, theirs):
        model.update(Y.to_numpy()[:3], maxiter=50)
    assert_allclose(*(m.predict(5, return_conf_int=True)[1] for m in (ours, theirs)), 1e-2)
    assert_allclose(ours.predict_in_sample(), theirs.predict_in_sample(), 1e-2)
    assert pm.auto_arima(Y, m=12, method="fastar").aic() < ours.aic()


def test_sktime(registered):
    module = pytest.importorskip("sktime.forecasting.arima")
    y = Y.to_period("M")
    theirs, ours = (
        module.StatsModelsARIMA(order=(1, 0, 1), method=method).fit(y)
        for method in (None, "fastar")
    )
    assert ours._fitted_forecaster.fit_details.method == "fastar"
    assert_allclose(ours.predict([1, 2, 3]), theirs.predict([1, 2, 3]), 1e-3)
    assert_allclose(ours.predict_interval([1, 2]), theirs.predict_interval([1, 2]), 1e-3)


@pytest.mark.parametrize("method", ["fastar", "lbfgs"])
def test_pmdarima_with_two_workers_and_a_full_set_of_dummies(registered, method):
    pm = pytest.importorskip("pmdarima")
    fa.register(sarimax_default=method == "lbfgs")
    dummies = np.c_[np.eye(3)[np.arange(153) % 3], np.ones(153)]
    search = {"max_p": 2, "max_q": 2, "d": 0, "stepwise": False, "error_action": "raise"}
    search |= {"method": method, "seasonal": False, "X": dummies[:150]}
    one, two = (pm.auto_arima(Y, n_jobs=jobs, **search) for jobs in (1, 2))
    assert two.arima_res_.fit_details.method == "fastar"
    assert_allclose(*(model.predict(3, dummies[150:]) for model in (one, two)))


def test_sktimes_grid_search_on_its_default_workers(registered):
    module = pytest.importorskip("sktime.forecasting.arima")
    from sktime.forecasting.model_selection import ForecastingGridSearchCV
    from sktime.split import ExpandingWindowSplitter

    def search(**backend):
        folds = ExpandingWindowSplitter([1, 2], initial_window=130, step_length=10)
        grid = {"order": [(1, 0, 0), (2, 0, 1)]}
        model = module.StatsModelsARIMA(method="fastar")
        tuner = ForecastingGridSearchCV(model, folds, grid, error_score="raise", **backend)
        return tuner.fit(Y.to_period("M")).best_score_

    assert_allclose(search(backend_params={"n_jobs": 2}), search(backend=None))


@pytest.mark.parametrize("method", ["fastar", "lbfgs"])
def test_skforecast(registered, method):
    stats = pytest.importorskip("skforecast.stats")
    from skforecast.model_selection import TimeSeriesFold, backtesting_stats
    from skforecast.recursive import ForecasterStats

    def backtest(method, n_jobs):
        forecaster = ForecasterStats(stats.Sarimax((2, 0, 1), trend="c", method=method))
        folds = TimeSeriesFold(5, initial_train_size=130, refit=True)
        options = {"n_jobs": n_jobs, "show_progress": False}
        return backtesting_stats(forecaster, Y, folds, "mean_absolute_error", **options)[1]["pred"]

    expected = backtest("fastar", 1)
    assert_allclose(backtest("lbfgs", 1), expected, 0.05)
    fa.register(sarimax_default=method == "lbfgs")
    assert_allclose(backtest(method, 2), expected, 1e-7)


def test_darts(registered, tmp_path):
    darts = pytest.importorskip("darts")
    from darts.models import ARIMA
    from darts.utils import serialization
    from darts.utils.timeseries_generation import datetime_attribute_timeseries

    series = darts.TimeSeries.from_series(1e-5 * Y)
    months = datetime_attribute_timeseries(series, "month", one_hot=True, add_length=6)
    theirs = ARIMA(1, 0, 0).fit(series * 1e5, future_covariates=months).predict(6)
    fa.register(default=True)
    model = ARIMA(1, 0, 0).fit(series, future_covariates=months)
    assert model.model.fit_details.method == "fastar"
    forecast = model.predict(6)
    assert_allclose(1e5 * forecast.values(), theirs.values(), 1e-2)
    samples = model.predict(6, series, months, num_samples=2000, random_state=0).all_values()
    assert_allclose(samples.mean(axis=2), forecast.values(), 2e-2)
    model.save(str(tmp_path / "model"))
    with serialization.safe_globals([fa.restore]):
        assert ARIMA.load(str(tmp_path / "model")).predict(6) == forecast


def test_darts_grid_search_with_two_workers(registered):
    darts = pytest.importorskip("darts")
    from darts.models import ARIMA

    fa.register(default=True)
    series, grid = darts.TimeSeries.from_series(Y), {"p": [2, 3], "d": [0], "q": [2]}
    one, two = (
        ARIMA.gridsearch(grid, series[:140], val_series=series[140:], n_jobs=jobs)[2]
        for jobs in (1, 2)
    )
    assert_allclose(two, one, 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_variance_is_archs_on_our_residuals(seed):
    arch = pytest.importorskip("arch")
    y = 3 + lfilter([1, 0.4], [1, -0.6], 2 * garch_errors(3000, seed)[0])
    results = fa.ARIMA(y, order=(1, 0, 1)).fit().with_volatility()
    theirs = arch.arch_model(results.resid, mean="Zero", rescale=False).fit(disp="off")
    assert_allclose(results.volatility_params, theirs.params, 0.02)
    assert_allclose(
        results.conditional_volatility[100:], theirs.conditional_volatility[100:], 0.005
    )
    innovations = theirs.forecast(horizon=200).variance.iloc[-1].to_numpy()
    expected = np.convolve(innovations, results.impulse_responses(199) ** 2)[:200]
    assert_allclose(results.get_forecast(200).var_pred_mean, expected, 0.01)
