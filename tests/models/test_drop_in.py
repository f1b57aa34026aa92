"""What code written for statsmodels expects of a model and its results."""

import copy
import io
import os
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tsa.statespace.sarimax import SARIMAX

import fastarma_sm as fa

from oracles import (
    assert_allclose,
    assert_array_equal,
    assert_series_equal,
    monthly,
    no_warnings,
    simulate,
    warnings_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Y, X, ARMA = simulate(n=200), simulate(n=210, seed=1), {"order": (1, 0, 1)}
SEED = "random_state" if sm.__version__.startswith("0.14.") else "rng"


@pytest.fixture
def as_default():
    fa.register(default=True, sarimax_default=True)
    yield
    fa.unregister()


@pytest.mark.parametrize(
    ("kind", "method"), [(fa.ARIMA, "statespace"), (sm.tsa.ARIMA, "statespace"), (SARIMAX, "nm")]
)
def test_a_refit_of_statsmodels_results_keeps_its_method(as_default, kind, method):
    y = 1.04 ** np.arange(120) + 0.1 * simulate([], [], 120)
    model = kind(y[:100], order=(1, 0, 0), trend="n", enforce_stationarity=False)
    first = model.fit(method=method)
    for later in (
        first.append(y[100:], refit=True),
        first.append(y[100:110]).append(y[110:], refit=True).apply(y, refit=True),
    ):
        assert later.params[0] > 1.03 and later.mle_settings["optimizer"] == "lbfgs"
    assert model.clone(y).fit().mle_settings["optimizer"] == "fastar"


def penalised(base):
    class Penalised(base):
        def loglike(self, params, *args, **kwargs):
            return super().loglike(params, *args, **kwargs) - 1e4 * np.sum(params[0] ** 2)

    return Penalised


def halved(base):
    class Halved(base):
        def transform_params(self, unconstrained):
            return super().transform_params(unconstrained) * [0.5, 1]

        def untransform_params(self, constrained):
            return super().untransform_params(constrained * [0.5, 1])

    return Halved


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("base", [fa.ARIMA, sm.tsa.ARIMA, SARIMAX])
@pytest.mark.parametrize(("make", "own"), [(penalised, "loglike"), (halved, "transform_params")])
def test_a_subclass_that_changes_the_fit_gets_the_kalman_filter(registered, base, make, own):
    model = make(base)(Y, order=(1, 0, 0), trend="n")
    with pytest.warns(UserWarning, match=f"defines its own {own}") as caught:
        results = model.fit(method="fastar")
    assert sum("Falling back" in str(warning.message) for warning in caught) == 1
    assert results.params[0] < 0.51
    assert type(results.append([1.0], refit=True).model) is type(model)


@pytest.mark.parametrize("base", [fa.ARIMA, sm.tsa.ARIMA, SARIMAX])
def test_a_subclass_keeps_its_class_and_its_names(registered, base):
    class Named(base):
        param_names = property(lambda self: ["phi", "theta", "noise"])

        def __init__(self, endog, tag):
            super().__init__(endog, trend="n", enforce_invertibility=False, **ARMA)
            self.tag = tag

    with no_warnings():
        results = Named(monthly(Y), "mine").fit_constrained({"theta": 0.3}, method="fastar")
    for later in (
        results,
        results.append([1.0]),
        results.extend([1.0]),
        results.append(1, refit=True),
    ):
        assert (type(later.model), later.model.tag) == (Named, "mine")
        assert (
            list(later.params.index) == ["phi", "theta", "noise"] and later.params["theta"] == 0.3
        )
        assert "theta (fixed)" in str(later.summary())
    assert_series_equal(pickle.loads(pickle.dumps(results)).params, results.params)


@pytest.mark.parametrize("kind", [fa.ARIMA, SARIMAX])
def test_apply_after_extend_starts_the_trend_afresh(registered, kind):
    y = 0.5 * np.arange(200) + Y
    results = kind(y[:150], order=(1, 0, 0), trend="ct", trend_offset=3).fit(method="fastar")
    later = pickle.loads(pickle.dumps(results.extend(y[150:170]).extend(y[170:])))
    assert_allclose(later.apply(y).forecast(3), results.apply(y).forecast(3))
    seasonal = fa.auto_arima(y[:150] + 9 * np.sin(np.arange(150)), fourier={2 * np.pi: 1})
    assert_allclose(seasonal.extend(y[150:]).apply(y).resid, seasonal.apply(y).resid)


@pytest.mark.parametrize("kind", [fa.ARIMA, sm.tsa.ARIMA, SARIMAX])
def test_the_model_stands_at_the_estimates(registered, kind):
    first = kind(Y, X[:200], **ARMA).fit(method="fastar")
    for results in (first, first.append(1, 1), pickle.loads(pickle.dumps(first))):
        assert_allclose(results.model.ssm["transition"][0, 0], results.arparams)
        assert_allclose(results.model.ssm.loglike(), results.llf, atol=1e-4)
        smoother = results.model.simulation_smoother()
        smoother.simulate()
        assert smoother.simulated_state.std() > 0.5


@pytest.mark.parametrize("kind", [fa.ARIMA, fa.ARFIMA])
def test_a_save_that_fails_leaves_the_old_file(kind, tmp_path, monkeypatch):
    results, path = kind(Y).fit(), tmp_path / "fit"
    results.save(path)
    path.chmod(0o640)
    (tmp_path / "link").symlink_to(path)
    results.save(tmp_path / "link")
    assert (tmp_path / "link").is_symlink() and path.stat().st_mode & 0o777 == 0o640
    before, buffer = path.read_bytes(), io.BytesIO()
    results.save(buffer)
    assert buffer.getvalue() == before
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: open("/", "w"))  # noqa: SIM115
        with pytest.raises((OSError, ValueError)):
            results.save(path, remove_data=True)
    results.note = lambda: "cannot be pickled"
    with pytest.raises((pickle.PicklingError, AttributeError)):
        results.save(path)
    assert path.read_bytes() == before and len(list(tmp_path.iterdir())) == 2
    assert len(results.resid) == 200


@pytest.mark.parametrize("kind", [fa.ARIMA, fa.ARFIMA])
@pytest.mark.parametrize("wrap", [np.asarray, monthly])
def test_the_parameters_cannot_be_edited(kind, wrap):
    results = kind(wrap(Y)).fit()
    params = results.params
    with pytest.raises(ValueError, match="read-only"):
        getattr(params, "iloc", params)[0] = 9
    with pytest.raises(AttributeError, match="cannot be changed"):
        results.params = params * 2
    own = results.params.copy()
    own *= 2
    assert_array_equal(results.params, own / 2)


def test_cross_check_judges_what_was_fitted():
    results = fa.ARIMA(Y[:100], **ARMA).fit()
    assert fa.cross_check(results.append(3 + Y[100:])).ok
    late = np.r_[[np.nan] * 250, Y.cumsum().cumsum()]
    for y in (late, np.where(np.arange(450) == 300, np.nan, late)):
        assert fa.cross_check(fa.ARIMA(y, order=(1, 2, 1)).fit()).ok
    for maxiter in (0, 1):
        options = {"mean": "sample", "start": "zeros", "maxiter": maxiter}
        assert not fa.cross_check(fa.ARIMA(Y, **ARMA).fit(method_kwargs=options)).ok
    assert fa.cross_check(fa.ARIMA(Y, **ARMA).fit(method_kwargs={"mean": "sample"})).ok


@pytest.mark.parametrize("scale", [1e-5, 1e-12, 1e9])
@pytest.mark.parametrize("d", [0, 1])
def test_states_at_any_scale(scale, d):
    y = np.where(np.arange(200) == 50, np.nan, Y.cumsum() if d else Y)
    plain, scaled = (fa.ARIMA(k * y, order=(1, d, 1)).fit() for k in (1, scale))
    for name in ("predicted", "filtered", "smoothed"):
        for end, power in (("", 1), ("_cov", 2)):
            ours, expected = (getattr(r.states, name + end)[3:] for r in (scaled, plain))
            assert_allclose(ours / scale**power, expected, atol=1e-4)
    assert_allclose(scaled.states.predicted / scale, scaled.predicted_state.T / scale, atol=1e-6)
    assert_allclose(scaled.filter_results.llf, scaled.llf, atol=1e-4)


MODELS = [
    {"order": (2, 0, 1), "trend": "c"},
    {"order": (1, 1, 2), "trend": "ct"},
    {"order": (1, 2, 0), "seasonal_order": (0, 2, 1, 4)},
    {"order": (2, 0, 1), "trend": "c", "hamilton_representation": True},
    {"order": (1, 0, 1), "concentrate_scale": True},
]


@pytest.mark.parametrize("settings", MODELS)
def test_states_in_statsmodels_form(registered, settings):
    model = SARIMAX(Y, X[:200], **settings)
    ours = model.fit(method="fastar")
    theirs = model.smooth(ours.params)
    for results in (ours, ours.extend(Y[:9], X[:9])):
        assert_allclose(results.states.predicted, results.predicted_state.T, atol=1e-5)
    state = theirs.predicted_state[:, 150]
    for more in ({}, {"measurement_shocks": Y[:60]}, {"pretransformed_initial_state": False}):
        given = {"initial_state": state, "anchor": 150, "repetitions": 3, "exog": X[200:], **more}
        if not (model.k_diff and "pretransformed_initial_state" in more):
            paths = [
                r.simulate(60, **given, **{SEED: np.random.RandomState(1)}) for r in (ours, theirs)
            ]
            assert_allclose(*paths, 1e-6, 1e-6)
    for start, dynamic in ((200, False), (150, 20)):
        pair = [r.get_prediction(start, 209, dynamic, exog=X[200:]) for r in (ours, theirs)]
        for name in ("predicted_state", "predicted_state_cov", "forecasts", "predicted_signal"):
            assert_allclose(*(getattr(p.prediction_results, name) for p in pair), 1e-4, 1e-4)
    pair = [r.get_prediction(50, 60, information_set="smoothed") for r in (ours, theirs)]
    assert (pair[0].information_set, pair[0].signal_only) == ("smoothed", False)
    for name in ("forecasts", "smoothed_forecasts"):
        assert_allclose(*(getattr(p.prediction_results, name) for p in pair), 1e-4, 1e-4)


def test_no_statsmodels_model_is_built_until_one_is_read(monkeypatch):
    y, x = monthly(Y), monthly(X, name="x")
    with monkeypatch.context() as patch:
        patch.setattr(SARIMAX, "__init__", lambda *args, **kwargs: pytest.fail("it was built"))
        model = fa.ARIMA(y[:190], x[:190], **ARMA)
        first = model.fit()
        results = first.append(y[190:195], x[190:195], refit=True).extend(y[195:], x[195:200])
        results.get_forecast(3, exog=x[200:203]).conf_int()
        assert results.conf_int().shape == (5, 2) and results.resid.index.equals(y.index[195:])
        copy.deepcopy(results).simulate(3, initial_state=[0, 0])
    assert first.model is model and results.model.nobs == 5


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("exog", [None, X[:200], monthly(X[:200], name="x")])
@pytest.mark.parametrize("trend", ["n", "c", "t", "ct", [0, 0, 1]])
def test_a_model_is_the_same_before_and_after_it_is_built(exog, trend):
    lazy, eager = (fa.ARIMA(monthly(Y), exog, (1, 0, 0), trend=trend) for _ in range(2))
    assert eager.nobs == 200
    pair = lazy.fit(), eager.fit()
    assert_series_equal(pair[0].params, pair[1].params)
    tables = [
        [row for t in r.summary().tables for row in t.data if "Time:" not in row] for r in pair
    ]
    assert tables[0] == tables[1]
    lazy = fa.ARIMA(Y)
    lazy.loglikelihood_burn = 5
    with warnings_of("burn"):
        lazy.fit()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["opg", "oim", "asymptotic"])
@pytest.mark.parametrize(
    "settings", [*MODELS[:2], MODELS[4], {"order": (1, 0, 1), "seasonal_order": (1, 1, 1, 4)}]
)
def test_standard_errors_of_a_long_series_equal_those_by_differences(
    registered, monkeypatch, settings, kind
):
    y, x = simulate(n=30_000), simulate(n=30_000, seed=1)
    y = y.cumsum() if settings["order"][1] else y
    y = y.reshape(-1, 4).cumsum(axis=0).ravel() if "seasonal_order" in settings else y
    y[[9000, 9003, 29_990]] = np.nan
    model = SARIMAX(y + x, x, **settings)
    steady = model.fit(method="fastar", cov_type=kind).bse
    monkeypatch.setattr("fastarma_sm.likelihood.information.derivatives.SHORTEST_STEADY", 10**9)
    assert_allclose(steady, model.fit(method="fastar", cov_type=kind).bse, 1e-5)
