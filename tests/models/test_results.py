"""Results agree with statsmodels' at the same parameters."""

import inspect
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.graphics.tsaplots import plot_predict
from statsmodels.tsa.arima.model import ARIMAResults, ARIMAResultsWrapper

import fastarma_sm as fa
from fastarma_sm.likelihood.process import Process

from oracles import (
    arma_covariance,
    assert_allclose,
    assert_array_equal,
    conditional_moments,
    monthly,
    no_warnings,
    simulate,
    warnings_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

N = 160
MODELS = {
    "arma": (sm.tsa.ARIMA, {"order": (2, 0, 1)}),
    "subset": (sm.tsa.ARIMA, {"order": ([1, 3], 0, [2])}),
    "regression": (sm.tsa.ARIMA, {"order": (1, 0, 1), "trend": "ct", "exog": True}),
    "gaps": (sm.tsa.ARIMA, {"order": (1, 1, 1), "exog": True, "gaps": True}),
    "seasonal": (sm.tsa.ARIMA, {"order": (1, 1, 0), "seasonal_order": (0, 1, 1, 4)}),
    "concentrated": (sm.tsa.ARIMA, {"order": (1, 0, 1), "concentrate_scale": True}),
    "intercept": (sm.tsa.SARIMAX, {"order": (2, 0, 1), "trend": "c", "exog": True}),
    "drift": (sm.tsa.SARIMAX, {"order": (1, 1, 0), "seasonal_order": (1, 1, 0, 4), "trend": "c"}),
    "time trend": (sm.tsa.SARIMAX, {"order": (2, 1, 0), "trend": "ct", "trend_offset": 4}),
    "slope only": (sm.tsa.SARIMAX, {"order": (1, 0, 1), "trend": "t", "gaps": True}),
    "hamilton": (
        sm.tsa.SARIMAX,
        {"order": (2, 0, 1), "trend": "c", "hamilton_representation": True},
    ),
    "simple": (sm.tsa.SARIMAX, {"order": (1, 1, 1), "simple_differencing": True, "exog": True}),
}


class Pair:
    def __init__(self, name):
        self.kind, settings = MODELS[name]
        self.settings = settings = dict(settings)
        y = simulate(n=N + 20)
        y = monthly(y.cumsum() / 3 if settings["order"][1] else y + 1)
        self.x = None
        if settings.pop("exog", False):
            values = np.random.default_rng(1).standard_normal((N + 20, 2))
            self.x = pd.DataFrame(values, y.index, ["u", "v"])
            y += values @ [1, -2]
        if settings.pop("gaps", False):
            y.iloc[[9, 10, 70, N - 1, N + 3]] = np.nan
        self.y = y
        self.ours = self.model(N).fit(method="fastar")
        self.theirs = self.model(N).smooth(self.ours.params)
        self.burn = self.theirs.loglikelihood_burn

    def exog(self, start, stop):
        return None if self.x is None else self.x.iloc[start:stop]

    def model(self, stop):
        return self.kind(self.y.iloc[:stop], self.exog(0, stop), **self.settings)


@pytest.fixture(params=MODELS)
def pair(request, registered):
    return Pair(request.param)


def assert_same(ours, theirs, tolerance=1e-4):
    assert type(ours) is type(theirs)
    if isinstance(ours, pd.Series | pd.DataFrame):
        assert all(a.equals(b) for a, b in zip(ours.axes, theirs.axes, strict=True))
    if np.size(ours) or np.size(theirs):  # a model may have no roots of some kind
        assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance, equal_nan=True)


def test_optimum_and_criteria(pair):
    # With skipped lags statsmodels leaves the stationary region and reports 0.0; so start it well.
    start = pair.ours.params * 0.9 if pair.settings["order"][0] == [1, 3] else None
    quiet = {} if pair.kind is sm.tsa.ARIMA else {"disp": 0}
    assert pair.ours.llf > pair.model(N).fit(start, **quiet).llf - 1e-3
    for name in (
        "llf",
        "aic",
        "aicc",
        "bic",
        "hqic",
        "df_model",
        "nobs",
        "nobs_effective",
        "scale",
    ):
        assert_allclose(getattr(pair.ours, name), getattr(pair.theirs, name), 1e-5, err_msg=name)
    for name in ("params", "arroots", "maroots", "polynomial_reduced_ar", "seasonalmaparams"):
        assert_same(getattr(pair.ours, name), getattr(pair.theirs, name))
    assert pair.ours.specification == pair.theirs.specification
    assert_allclose(pair.ours.llf_obs.sum(), pair.ours.llf)


def test_residuals_and_their_tests(pair):
    ours, theirs = pair.ours, pair.theirs
    assert_same(ours.resid.iloc[pair.burn :], theirs.resid.iloc[pair.burn :])
    if not pair.settings.get("trend") or not pair.burn:
        assert_same(ours.fittedvalues, theirs.fittedvalues)
    assert_same(ours.test_normality(None), theirs.test_normality(None), 1e-3)
    assert_same(ours.test_heteroskedasticity(None), theirs.test_heteroskedasticity(None), 1e-3)
    for arguments in ((None,), ("boxpierce", True, 12), ("ljungbox", False, [2, 5])):
        expected = theirs.test_serial_correlation(*arguments)
        assert_same(ours.test_serial_correlation(*arguments), expected, 1e-3)
    assert str(ours.summary().tables[2]) == str(theirs.summary().tables[2])


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("kind", ["opg", "oim", "approx", "robust", "robust_approx"])
def test_covariances(pair, kind):
    ours = pair.model(N).fit(method="fastar", cov_type=kind)
    assert_allclose(ours.bse, getattr(pair.theirs, f"cov_params_{kind}").pipe(np.diag) ** 0.5, 3e-3)


def test_predictions(pair):
    future = pair.exog(N, N + 12)
    for arguments in (
        {"start": "2000-01", "end": "2001-03"},
        {"start": 100, "dynamic": True},
        {"start": "2000-01-01", "dynamic": "2001-01-01"},
        {"start": -20, "dynamic": 5, "end": pair.y.index[N + 11], "exog": future},
        {"start": pair.y.index[N + 3], "end": pair.y.index[N + 11], "exog": future},
        {"start": 60, "end": 80, "signal_only": "hamilton_representation" not in pair.settings},
    ):
        ours, theirs = (r.get_prediction(**arguments) for r in (pair.ours, pair.theirs))
        assert_same(ours.summary_frame(), theirs.summary_frame())
    for information_set in ("filtered", "smoothed"):
        ours, theirs = (r.predict(60, 80, False, information_set) for r in (pair.ours, pair.theirs))
        assert_same(ours, theirs)
    assert_same(pair.ours.forecast(12, exog=future), pair.theirs.forecast(12, exog=future))
    for arguments in ({}, {"orthogonalized": True, "cumulative": True}):
        ours, theirs = (r.impulse_responses(9, **arguments) for r in (pair.ours, pair.theirs))
        assert_same(ours, theirs)


@pytest.mark.slow
@pytest.mark.oldest
def test_states(pair):
    for kind in ("predicted", "filtered", "smoothed"):
        ours, theirs = (getattr(r.states, kind).iloc[20:] for r in (pair.ours, pair.theirs))
        assert_same(ours, theirs)
    assert_allclose(pair.ours.filter_results.llf, pair.ours.llf, atol=1e-4)


@pytest.mark.slow
@pytest.mark.oldest
def test_append_and_extend(pair):
    new, exog, future = pair.y.iloc[N : N + 10], pair.exog(N, N + 10), pair.exog(N + 10, N + 15)
    whole = pair.model(N + 10).smooth(pair.ours.params)
    appended = pair.ours.append(new, exog)
    extended = pair.ours.extend(new.iloc[:1], pair.exog(N, N + 1))
    extended = extended.extend(new.iloc[1:].to_numpy(), pair.exog(N + 1, N + 10))
    assert_allclose(appended.llf, whole.llf, 1e-5)
    assert_same(appended.bse, pair.ours.bse)
    assert_same(
        appended.get_forecast(5, exog=future).conf_int(),
        whole.get_forecast(5, exog=future).conf_int(),
    )
    assert_same(extended.forecast(5, exog=future), whole.forecast(5, exog=future))
    assert_same(extended.fittedvalues, whole.fittedvalues.iloc[-9:])
    assert_same(extended.states.filtered, whole.states.filtered.iloc[-9:])
    if "concentrate_scale" not in pair.settings:
        assert_allclose(pair.ours.llf + pair.ours.extend(new, exog).llf, appended.llf)


@pytest.mark.slow
@pytest.mark.oldest
def test_apply_and_refit(pair):
    y, exog = pair.y.iloc[40:], pair.exog(40, None)
    model = pair.kind(y, exog, **pair.settings)
    assert_allclose(pair.ours.apply(y, exog).llf, model.loglike(pair.ours.params), 1e-5)
    assert_same(
        pair.ours.apply(y, exog, refit=True).params, model.fit(method="fastar").params, 2e-3
    )


@pytest.mark.slow
@pytest.mark.oldest
def test_simulation(pair):
    future, shocks = pair.exog(N, N + 6), np.linspace(-1, 1, 6)
    paths = pair.ours.simulate(6, anchor="end", repetitions=4000, exog=future, rng=1)
    forecast = pair.ours.get_forecast(6, exog=future)
    assert paths.index.equals(forecast.predicted_mean.index)
    assert (np.abs(paths.mean(axis=1) - forecast.predicted_mean) < 0.07 * forecast.se_mean).all()
    assert_allclose(paths.std(axis=1), forecast.se_mean, 0.05)
    given = {"state_shocks": shocks, "measurement_shocks": shocks, "anchor": "end", "exog": future}
    state = pair.theirs.predicted_state[:, -1]
    assert_same(*(r.simulate(6, initial_state=state, **given) for r in (pair.ours, pair.theirs)))
    ours, theirs = (
        np.subtract(
            *(r.simulate(6, **given | {"state_shocks": s}, **seed) for s in (shocks, 0 * shocks))
        )
        for r, seed in ((pair.ours, {"random_state": 2}), (pair.theirs, {"initial_state": state}))
    )
    assert_same(ours, theirs)
    assert np.isfinite(pair.ours.simulate(30, rng=0)).all()


def test_the_usual_path_never_runs_the_smoother(no_smoother, tmp_path):
    y = monthly(simulate().cumsum())
    y.iloc[50] = np.nan
    results = fa.ARIMA(y, order=(1, 1, 1), seasonal_order=(1, 0, 0, 12)).fit()
    assert isinstance(results, ARIMAResultsWrapper)
    assert isinstance(results._results, ARIMAResults)
    assert "ARIMA(1, 1, 1)x(1, 0," in str(results.summary())
    assert len(results.plot_diagnostics().axes) == 4
    assert len(plot_predict(results, 250, 320).axes[0].lines) == 1
    plt.close("all")
    assert results.extend([1.0]).get_forecast(3).conf_int().shape == (3, 2)
    assert results.wald_test("ar.L1 = 0", scalar=True).statistic == pytest.approx(
        results.t_test("ar.L1 = 0").tvalue.item() ** 2
    )
    results.save(tmp_path / "fit.pickle")


def test_forecasts_are_the_exact_finite_sample_ones():
    y = simulate([0.5], [-0.97], 15)
    model = fa.ARIMA(y, order=(1, 0, 1), trend="n")
    forecast = model.fit_constrained({"ar.L1": 0.5, "ma.L1": -0.97, "sigma2": 2}).get_forecast(5)
    mean, cov = conditional_moments(y, 2 * arma_covariance([1, -0.5], [1, -0.97], 20))
    assert_allclose(forecast.predicted_mean, mean)
    assert_allclose(forecast.var_pred_mean, np.diag(cov))


@pytest.mark.parametrize(
    "fixed", [{"ar.L1": 0.5}, {"const": 0.2, "sigma2": 2}, {"ma.L1": 0.1}, {"ar.L2": 0, "x1": 1}]
)
def test_fixed_parameters(fixed):
    y, exog = simulate(), simulate(seed=1)
    ours = fa.ARIMA(y, exog, (2, 0, 1), enforce_stationarity=False).fit_constrained(fixed)
    model = sm.tsa.ARIMA(y, exog, (2, 0, 1), enforce_stationarity=False)
    model.ssm.initialize_stationary()
    model.loglikelihood_burn = 0
    with model.fix_params(fixed):
        theirs = model.smooth(ours.params, includes_fixed=True)
        slopes = model.score(ours.params[model._free_params_index])
    assert [ours.params[model.param_names.index(name)] for name in fixed] == list(fixed.values())
    assert_allclose(slopes, 0, atol=1e-3)
    assert_allclose(ours.llf, theirs.llf)
    assert (ours.param_names, ours.df_model) == (theirs.param_names, theirs.df_model)
    assert_allclose(ours.bse, theirs.bse, 1e-4, equal_nan=True)
    assert np.isnan(ours.bse).sum() == len(fixed)
    refitted = ours.append(y[:5], exog[:5], refit=True)
    assert refitted.fixed_params == ours.fixed_params


def test_a_fixed_intercept(registered):
    model = sm.tsa.SARIMAX(simulate() + 3, order=(1, 0, 1), trend="c")
    ours = model.fit_constrained({"intercept": 1.0}, method="fastar")
    assert_allclose(ours.params, model.fit_constrained({"intercept": 1.0}, disp=0).params, 1e-3)


def test_trend_offset_carries_into_forecasts():
    y = simulate() + np.arange(300) / 10
    plain, late = (fa.ARIMA(y, order=(1, 0, 0), trend="ct", trend_offset=k).fit() for k in (1, 51))
    assert_allclose(late.params[0], plain.params[0] - 50 * plain.params[1])
    assert_allclose(late.forecast(4), plain.forecast(4))


def test_a_refit_keeps_the_method_and_its_options():
    y = simulate()
    options = {"ar_order": 12, "mean": "sample"}
    first = fa.ARIMA(y[:200], order=(1, 0, 1)).fit(method_kwargs=options, cov_type="oim")
    again = first.append(y[200:], refit=True)
    assert (again.fit_details.ar_order, again.cov_type) == (12, "oim")
    assert_allclose(again.params[0], y.mean())
    other = first.append(y[200:], refit=True, fit_kwargs={"method": "statespace"})
    assert other.mle_settings["optimizer"] == "lbfgs"


def test_fit_arguments():
    model = fa.ARIMA(simulate(), order=(1, 0, 1))
    expected = model.fit().params
    unconstrained = model.untransform_params(expected)
    for arguments in (
        {"gls": True},
        {"gls": False},
        {"start_params": unconstrained, "transformed": False},
    ):
        assert_allclose(model.fit(return_params=True, **arguments), expected, atol=1e-6)
    unmoved = model.fit(unconstrained / 2, transformed=False, method_kwargs={"maxiter": 0})
    assert_allclose(unmoved.params[1:3], model.transform_params(unconstrained / 2)[1:3])
    assert np.isnan(model.fit(cov_type="none").bse).all()
    for arguments in ({"cov_type": "hac"}, {"gls_kwargs": {"n_iter": 1}}, {"start_params": [1]}):
        with pytest.raises(ValueError, match=next(iter(arguments))):
            model.fit(**arguments)


@pytest.mark.parametrize("method", ["statespace", "innovations_mle", "hannan_rissanen"])
def test_statsmodels_methods_give_statsmodels_results(method):
    y = monthly(1e4 * simulate().cumsum())
    ours, theirs = (
        kind(y, order=(1, 1, 1)).fit(method=method) for kind in (fa.ARIMA, sm.tsa.ARIMA)
    )
    assert type(ours) is type(theirs)
    assert_array_equal(ours.params, theirs.params)
    assert_array_equal(ours.bse, theirs.bse)


def test_the_signatures_are_statsmodels():
    for name in ("__init__", "fit"):
        ours, theirs = (inspect.signature(getattr(c, name)) for c in (fa.ARIMA, sm.tsa.ARIMA))
        defaults = [[(p.name, p.default) for p in s.parameters.values()] for s in (ours, theirs)]
        assert defaults[0][: len(defaults[1])] == defaults[1]


def test_relaxed_constraints_give_the_same_fit():
    y = simulate()
    relaxed = fa.ARIMA(y, order=(1, 0, 1), enforce_stationarity=False, enforce_invertibility=False)
    results, strict = relaxed.fit(), fa.ARIMA(y, order=(1, 0, 1)).fit()
    assert (results.llf, results.aic) == (strict.llf, strict.aic)
    assert_allclose(results.filter_results.llf, results.llf)


def test_states_do_not_depend_on_units_or_level():
    y = simulate().cumsum()
    small, large = (fa.ARIMA(z, order=(1, 1, 1)).fit() for z in (y, 1e9 + 1e5 * y))
    assert_allclose(large.smoothed_state[1:] / 1e5, small.smoothed_state[1:], atol=1e-3)
    assert_allclose(large.filter_results.llf, large.llf, atol=1e-4)


def test_news():
    y = monthly(simulate())
    ours = fa.ARIMA(y.iloc[:-2], order=(1, 0, 1)).fit()
    theirs = sm.tsa.ARIMA(y.iloc[:-2], order=(1, 0, 1)).smooth(ours.params)
    assert_allclose(*(r.news(y, periods=2, start=300).total_impacts for r in (ours, theirs)))


def test_new_data_must_continue_the_index():
    y = monthly(simulate())
    results = fa.ARIMA(y.iloc[:200], order=(1, 0, 0)).fit()
    with pytest.raises(ValueError, match="extends the index"):
        results.append(y.iloc[201:])


def test_future_regressors_are_matched_by_name_and_checked():
    y = monthly(simulate())
    exog = pd.DataFrame({"u": simulate(seed=1), "v": simulate(seed=2)}, y.index)
    results = fa.ARIMA(y, exog, (1, 0, 0)).fit()
    future = exog.iloc[:3]
    assert_array_equal(
        results.forecast(3, exog=future[["v", "u"]]), results.forecast(3, exog=future)
    )
    for faulty, message in ((None, "exog"), (future[:2], "shape"), (future * np.nan, "NaN")):
        with pytest.raises(ValueError, match=message):
            results.forecast(3, exog=faulty)


def test_extend_and_forecast_read_only_the_end_of_a_long_history(monkeypatch):
    results = fa.ARIMA(simulate(n=100_000).cumsum(), order=(1, 1, 1), trend="t").fit()
    lengths, run = [], Process.filter

    def counting(self, y, *args, **kwargs):
        lengths.append(len(y))
        return run(self, y, *args, **kwargs)

    monkeypatch.setattr(Process, "filter", counting)
    extended = results.extend([1.0]).extend([2.0])
    forecast = extended.forecast(3)
    assert max(lengths) < 100
    assert_allclose(forecast, results.append([1.0, 2.0]).forecast(3), 1e-10)
    assert_array_equal(extended.bse, results.bse)


@pytest.mark.parametrize("first", ["remove_data", "pickle", "append"])
def test_the_llf_of_appended_rows_does_not_depend_on_what_comes_first(first):
    y = np.exp(simulate(n=80) / 9)
    results = fa.ARIMA(y[:70], order=(1, 1, 1), box_cox=0).fit()
    later, whole = results.append(y[70:]), fa.ARIMA(y, order=(1, 1, 1), box_cox=0)
    if first == "remove_data":
        later.remove_data()
    elif first == "pickle":
        later = pickle.loads(pickle.dumps(later))
    else:
        later = results.append(y[70:75]).append(y[75:])
    assert_allclose(later.llf, whole.loglike(results.params), 1e-10)


@pytest.mark.parametrize("labels", ["months", "periods", "text", "years", "ragged"])
@pytest.mark.parametrize("entry", [lambda y: fa.ARIMA(y).fit(), fa.auto_arima, fa.auto_ensemble])
def test_new_rows_that_overlap_get_advice_that_can_be_followed(labels, entry):
    y = monthly(simulate(n=60))
    y.index = {
        "months": y.index,
        "periods": y.index.to_period(),
        "text": y.index.strftime("%Y-%m-%d"),
        "years": range(1950, 2010),
        "ragged": pd.bdate_range("2020", periods=61).delete(9),
    }[labels]
    results = entry(y.iloc[:50])
    with pytest.raises(ValueError, match=r"overlaps.*first 2 of 12 rows.*iloc\[2:\]") as caught:
        results.append(y.iloc[48:])
    assert "array" not in str(caught.value)
    assert results.append(y.iloc[48:].iloc[2:]).nobs == results.nobs + 10


@pytest.mark.parametrize("family", ["ARIMA", "VARMAX", "ARFIMA"])
def test_regressors_within_the_sample_are_not_ignored_in_silence(family):
    x = monthly(simulate(n=106, seed=1)).to_frame("x")
    y = monthly(simulate(n=100)) + x["x"][:100]
    y = pd.DataFrame({"a": y, "b": simulate(n=100, seed=2)}) if family == "VARMAX" else y
    results = getattr(fa, family)(y, x[:100]).fit()
    options = {} if family == "ARFIMA" else {"dynamic": True}
    with warnings_of("within the sample.*no effect"):
        results.predict(97, 102, exog=x[97:] + 5, **options)
    with no_warnings():
        results.predict(97, 102, exog=x, **options)
        results.forecast(3, exog=x + 5 * (x.index < y.index[-1])[:, None])
