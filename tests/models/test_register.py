import os
from unittest import mock

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import SpecificationWarning
from statsmodels.tsa.forecasting.stl import STLForecast
from statsmodels.tsa.statespace.mlemodel import MLEModel

import fastarma_sm as fa
from fastarma_sm.models.plugin.workers import FOLDER

from oracles import monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Y = monthly(10 + simulate(n=150) + 3 * np.sin(np.arange(150) * np.pi / 6))


def test_unregister_restores_the_classes():
    before = [dict(vars(kind)) for kind in (sm.tsa.ARIMA, sm.tsa.SARIMAX)]
    with pytest.raises(ValueError, match="estimator"):
        sm.tsa.ARIMA(Y).fit(method="fastar")
    fa.register()
    fa.register(default=True)
    results = sm.tsa.SARIMAX(Y).fit(method="fastar")
    fa.unregister()
    fa.unregister()
    assert [dict(vars(kind)) for kind in (sm.tsa.ARIMA, sm.tsa.SARIMAX)] == before
    assert results.append([1.0], refit=True).fit_details.method == "fastar"


def test_other_methods_are_untouched():
    def fits():
        return [
            sm.tsa.ARIMA(Y, order=(1, 0, 1)).fit().params,
            sm.tsa.ARIMA(Y, order=(2, 0, 0)).fit(None, True, False, "burg").params,
            sm.tsa.SARIMAX(Y).fit(disp=0, method="nm").params,
        ]

    before = fits()
    fa.register()
    try:
        for ours, theirs in zip(fits(), before, strict=True):
            assert_array_equal(ours, theirs)
    finally:
        fa.unregister()


def test_as_the_default(registered):
    fa.register(default=True)
    model = sm.tsa.ARIMA(Y, order=(1, 0, 1))
    assert model.fit().mle_settings["optimizer"] == "fastar"
    assert model.fit(method_kwargs={"maxiter": 99, "disp": 0}).mle_settings["optimizer"] == "fastar"
    assert model.fit(method_kwargs={"method": "nm"}).mle_settings["optimizer"] == "nm"
    assert sm.tsa.SARIMAX(Y).fit(disp=0).mle_settings["optimizer"] == "lbfgs"


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"measurement_error": True}, "measurement error"),
        ({"exog": np.arange(150.0), "mle_regression": False}, "states"),
        (
            {"exog": np.arange(150.0), "mle_regression": False, "time_varying_regression": True},
            "vary",
        ),
        ({"initialization": "approximate_diffuse"}, "initial state"),
        ({"loglikelihood_burn": 9}, "burn"),
    ],
)
def test_models_outside_arima_fall_back_with_one_warning(registered, settings, reason):
    model = sm.tsa.SARIMAX(Y, **settings)
    with pytest.warns(SpecificationWarning, match=reason) as caught:
        results = model.fit(method="fastar", maxiter=50, disp=0)
    assert sum(w.category is SpecificationWarning for w in caught) == 1
    assert_array_equal(results.params, model.fit(disp=0).params)


def test_stl_forecast(registered):
    def forecast(kind, **fit_kwargs):
        model = STLForecast(Y, kind, model_kwargs={"order": (1, 0, 1)})
        results = model.fit(fit_kwargs=fit_kwargs)
        assert "STL" in str(results.summary())
        return results.forecast(6), results.get_prediction(140, 155).se_mean

    expected = forecast(sm.tsa.ARIMA)
    assert_allclose(forecast(sm.tsa.ARIMA, method="fastar")[0], expected[0], 1e-3)
    assert_allclose(forecast(fa.ARIMA)[1], expected[1], 1e-3)


def test_arma_order_select_ic(registered):
    y = simulate(n=400)
    theirs = sm.tsa.arma_order_select_ic(y, 1, 1)
    ours = sm.tsa.arma_order_select_ic(y, 1, 1, fit_kw={"method": "fastar"})
    assert_allclose(ours.bic, theirs.bic, atol=1e-3)


def test_as_sarimaxs_default(registered):
    fa.register(sarimax_default=True)
    model = sm.tsa.SARIMAX(Y)
    for arguments in ({}, {"method": "lbfgs", "maxiter": 50, "disp": 0, "callback": None}):
        assert model.fit(**arguments).mle_settings["optimizer"] == "fastar"
    assert model.fit(pgtol=1e-5, disp=0).mle_settings["optimizer"] == "lbfgs"
    assert sm.tsa.ARIMA(Y).fit().mle_settings["optimizer"] == "lbfgs"
    report = fa.cross_check(model.fit(), "statespace")
    assert report.table.loc["ar.L1", "statespace"] != report.table.loc["ar.L1", "fastar"]


def test_the_patches_of_others_survive(registered):
    def fit():
        return sm.tsa.ARIMA(Y).fit().mle_settings["optimizer"]

    fa.register(default=True)
    with mock.patch.object(sm.tsa.ARIMA, "fit", autospec=True, side_effect=sm.tsa.ARIMA.fit) as spy:
        assert fit() == "fastar"
        fa.unregister()
        assert fit() == "lbfgs" and spy.call_count == 2
    assert fit() == "lbfgs"
    fa.register()
    with mock.patch.object(MLEModel, "fit", return_value="beneath"):
        assert sm.tsa.SARIMAX(Y).fit() == "beneath"


def test_as_varmaxs_default(registered):
    def optimiser(results):
        return results.mle_settings["optimizer"]

    y = np.column_stack([simulate(n=60), simulate(n=60, seed=1)])
    fa.register(varmax_default=True)
    for arguments in ({}, {"method": "lbfgs", "maxiter": 50, "disp": 0, "callback": None}):
        ours = sm.tsa.VARMAX(y).fit(**arguments)
        assert optimiser(ours) == optimiser(ours.append(y[:2], refit=True)) == "fastar"
    theirs = sm.tsa.VARMAX(y).fit(pgtol=1e-5, disp=0)
    assert (
        optimiser(theirs)
        == optimiser(theirs.append(y[:2], refit=True, fit_kwargs={"disp": 0}))
        == "lbfgs"
    )
    assert optimiser(sm.tsa.SARIMAX(Y).fit(disp=0)) == "lbfgs"
    assert optimiser(fa.VARMAX(y).fit(method="lbfgs", disp=0)) == "lbfgs"
    with pytest.warns(SpecificationWarning, match="measurement error"):
        assert optimiser(sm.tsa.VARMAX(y, measurement_error=True).fit(maxiter=2)) == "lbfgs"
    table = fa.cross_check(ours, "statespace").table
    assert table.loc["L1.y1.y1", "statespace"] != table.loc["L1.y1.y1", "fastar"]


@pytest.mark.parametrize("path", [None, "", "one", f"one{os.pathsep}{os.pathsep}two"])
def test_the_path_gains_one_folder_and_is_restored(monkeypatch, path):
    monkeypatch.setenv("PYTHONPATH", path or "")
    if path is None:
        monkeypatch.delenv("PYTHONPATH")
    try:
        fa.register()
        fa.register(default=True)
        assert os.environ["PYTHONPATH"] == (f"{FOLDER}{os.pathsep}{path}" if path else FOLDER)
    finally:
        fa.unregister()
    fa.unregister()
    assert os.environ.get("PYTHONPATH") == path
