"""In the real libraries, where the `test-ecosystem` extra has installed them."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastarma_sm as fa
from fastarma_sm.adapters.statsforecast import AutoARIMA, AutoEnsemble

from oracles import monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore")
X = pd.DataFrame({"x": monthly(simulate(n=96, seed=5))})
Y = monthly(30 + simulate(n=96) + 3 * np.sin(np.arange(96) * np.pi / 6)) + 2 * X["x"]
FRAME = pd.concat(
    {"a": X.assign(y=Y), "b": X.assign(y=2 * Y)}, names=["unique_id", "ds"]
).reset_index()
PAST, FUTURE = FRAME[FRAME["ds"] < Y.index[90]], FRAME[FRAME["ds"] >= Y.index[90]].drop(columns="y")
KINDS = [(AutoARIMA, {}), (AutoEnsemble, {"ensemble": True})]


@pytest.fixture
def statsforecast():
    return pytest.importorskip("statsforecast")


@pytest.mark.parametrize(("kind", "options"), KINDS)
def test_statsforecast(statsforecast, kind, options):
    engine, options = statsforecast.StatsForecast([kind(12, "m")], "MS"), options | {"exog": "x"}
    found = engine.forecast(df=PAST, h=6, X_df=FUTURE, level=[80], fitted=True)
    expected = fa.forecast_many(PAST, 6, future_exog=FUTURE, seasonal_periods=12, **options)
    assert_allclose(
        found[["m", "m-lo-80", "m-hi-80"]], expected[["forecast", "lower_80", "upper_80"]]
    )
    inside = engine.forecast_fitted_values().dropna()
    assert 0.65 < inside["y"].between(inside["m-lo-80"], inside["m-hi-80"]).mean() < 0.95
    assert_allclose(engine.fit(PAST).predict(6, FUTURE)["m"], found["m"])
    for refit in True, False:
        rows = engine.cross_validation(df=FRAME, h=3, n_windows=2, step_size=3, refit=refit)
        ours = fa.backtest_many(FRAME, 3, n_origins=2, seasonal_periods=12, refit=refit, **options)
        assert_allclose(rows["m"], ours["forecast"])


@pytest.mark.parametrize("kind", [AutoARIMA, AutoEnsemble])
def test_as_mstls_trend(statsforecast, kind):
    from statsforecast.models import MSTL

    y = 30 + 0.1 * simulate(n=96) + 3 * np.sin(np.arange(96) * np.pi / 6)
    model = MSTL(12, kind())
    found = model.forecast(y[:84], 12, level=[95], fitted=True)
    assert_allclose(found["mean"], y[84:], atol=0.6)
    assert_allclose(model.fit(y[:84]).predict(12, level=[95])["hi-95"], found["hi-95"])
    assert_allclose(model.forward(y[:84], 12)["mean"], found["mean"])


@pytest.mark.parametrize("name", ["AutoARIMA", "AutoEnsemble"])
def test_sktime(name):
    checks = pytest.importorskip("sktime.utils.estimator_checks")
    from fastarma_sm.adapters import sktime

    kind, y, x = getattr(sktime, name), Y.to_period(), X.to_period()
    checks.check_estimator(kind, raise_exceptions=True, verbose=False)
    forecaster = kind(sp=12).fit(y[:88], x[:88]).update(y[88:90], x[88:90], update_params=False)
    entry = fa.auto_arima if name == "AutoARIMA" else fa.auto_ensemble
    own = entry(y[:88], x[:88], seasonal_periods=12).append(y[88:90], x[88:90])
    expected = own.get_forecast(6, exog=x[90:])
    assert_allclose(forecaster.predict(range(1, 7), x[90:]), expected.predicted_mean)
    assert_allclose(forecaster.predict_interval(range(1, 7), x[90:], 0.95), expected.conf_int())


def test_a_misspelt_option_is_refused_at_once():
    with pytest.raises(TypeError, match="box_cox"):
        AutoARIMA(boxcox=0)


@pytest.mark.slow
def test_neither_library_is_imported_unasked():
    code = "import sys, fastarma_sm.adapters.statsforecast; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"sktime", "statsforecast"} & set(modules)
