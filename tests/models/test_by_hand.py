"""Whatever changes a model's state space form is honoured, and its other arguments too."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tools.sm_exceptions import SpecificationWarning, ValueWarning

import fastarma_sm as fa

from oracles import assert_array_equal, assert_frame_equal, no_warnings, simulate, simulate_vector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Y, PAIR, X = simulate(n=60), simulate_vector(n=60), np.sin(np.arange(60.0))
DATES = pd.date_range("2000-01-01", periods=60, freq="MS")
MODELS = {
    "arima": lambda: fa.ARIMA(Y, order=(2, 0, 0), trend="n"),
    "stock-arima": lambda: sm.tsa.ARIMA(Y, order=(2, 0, 0), trend="n"),
    "sarimax": lambda: sm.tsa.SARIMAX(Y, order=(2, 0, 0)),
    "varmax": lambda: fa.VARMAX(PAIR, order=(2, 0), trend="n"),
    "stock-varmax": lambda: sm.tsa.VARMAX(PAIR, order=(2, 0), trend="n"),
}
CHANGES = {
    "obs_intercept": lambda model: model.ssm.__setitem__(("obs_intercept", 0), 5),
    "obs_cov": lambda model: model.__setitem__("obs_cov", 0.2 * np.eye(model.k_endog)),
    "design": lambda model: model.ssm.design.__setitem__((0, -1, 0), 0.5),
    "selection": lambda model: model.__setitem__(("selection", -1, 0), 0.5),
    "transition": lambda model: model.__setitem__(("transition", -1, -1), 0.3),
    "state_intercept": lambda model: setattr(
        model.ssm, "state_intercept", np.outer(np.ones(model.k_states), X)
    ),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("matrix", CHANGES)
def test_a_matrix_set_by_hand(registered, name, matrix):
    model = MODELS[name]()
    params = model.fit(method="fastar").params
    before = model.loglike(params)
    CHANGES[matrix](model)
    assert model.loglike(params) == pytest.approx(model.loglikeobs(params).sum())
    assert model.loglike(params) != pytest.approx(before)
    few = {"method_kwargs": {"maxiter": 1}} if name.endswith("arima") else {"maxiter": 1}
    with pytest.warns(SpecificationWarning, match=f"its {matrix} has been set by hand"):
        results = model.fit(method="fastar", **few)
    assert results.llf == pytest.approx(model.loglike(results.params))


def test_a_matrix_among_the_arguments(registered):
    y = np.random.default_rng(0).standard_normal((100, 2)) + 50
    for model in (
        fa.VARMAX(y, trend="n", obs_intercept=[50, 50]),
        sm.tsa.SARIMAX(y[:, 0], obs_intercept=[50]),
    ):
        with pytest.warns(SpecificationWarning, match="obs_intercept"):
            assert abs(model.fit(method="fastar").params[0]) < 0.3
    with pytest.warns(SpecificationWarning, match="another likelihood"):
        sm.tsa.SARIMAX(Y, order=(1, 1, 0), timing_init_filtered=True).fit(method="fastar")


@pytest.mark.parametrize(
    "model",
    [
        lambda: fa.ARIMA(Y, X, ([2], 1, 1), (1, 1, 1, 4), [0, 0, 1], concentrate_scale=True),
        lambda: sm.tsa.SARIMAX(Y, X, (1, 1, 2), (1, 0, 0, 4), "ct"),
        lambda: sm.tsa.SARIMAX(Y, X, (2, 0, 1), trend="c", hamilton_representation=True),
        lambda: sm.tsa.SARIMAX(Y, None, (0, 1, 1), (0, 1, 0, 4), simple_differencing=True),
        lambda: fa.VARMAX(PAIR, X, (1, 1), "ct", "diagonal"),
        lambda: fa.VARMAX(PAIR, X, (0, 2), "n"),
    ],
)
def test_statsmodels_own_changes_are_not_by_hand(registered, model):
    model = model()
    first = model.fit(method="fastar")
    model.score_obs(first.params)  # which leaves the matrices complex
    assert model.fit(method="fastar").fit_details == first.fit_details


@pytest.mark.parametrize("dates", [{"dates": DATES}, {"dates": list(DATES), "freq": "MS"}])
def test_dates_beside_an_array(dates):
    results = fa.VARMAX(PAIR, **dates).fit()
    expected = sm.tsa.VARMAX(PAIR, **dates).smooth(results.params)
    for arguments in (("2004-06-01", "2005-03-01"), (58, 62)):
        own, other = results.get_prediction(*arguments), expected.get_prediction(*arguments)
        assert_frame_equal(own.predicted_mean, other.predicted_mean)
        assert_frame_equal(own.conf_int(), other.conf_int())
    assert "12-01-2004" in str(results.summary())
    assert results.append(PAIR[:1]).model.data.dates[-1] == pd.Timestamp("2005-01-01")


class Labelled(fa.VARMAX):
    def __init__(self, endog, label):
        super().__init__(endog, trend="n")
        self.label = label

    param_names = property(lambda self: [f"{self.label}{j}" for j in range(7)])


def test_a_subclass_goes_along():
    frame = pd.DataFrame(PAIR, DATES)
    results = Labelled(frame[:50], "b").fit_constrained({"b1": 0})
    for later in (
        results.append(frame[50:]),
        results.append(frame[50:], refit=True),
        results.extend(frame[50:]),
        results.apply(frame),
    ):
        assert type(later.model) is Labelled and later.model.label == "b"
        assert later.params["b1"] == 0 and later.fixed_params == ["b1"]


def test_every_parameter_fixed(capfd):
    model = fa.VARMAX(PAIR)
    params = model.fit().params * 0.9
    results = model.fit_constrained(dict(zip(model.param_names, params, strict=True)))
    assert_array_equal(results.params, params)
    assert results.df_resid == 60 and "(fixed)" in str(results.summary())
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", [fa.VARMAX, fa.ARIMA, fa.ARFIMA])
def test_regressors_that_a_simulation_cannot_use(kind):
    results = kind(PAIR if kind is fa.VARMAX else Y, X).fit()
    with pytest.warns(ValueWarning, match="`exog` argument ignored.*anchor='end'"):
        results.simulate(5, exog=X[:5])
    with no_warnings():
        results.simulate(5), results.simulate(5, anchor="end", exog=X[:5])
    if kind is not fa.ARFIMA:
        paths = results.simulate(5, anchor="end", exog=X[:5], extend_model=True, rng=0)
        assert_array_equal(paths, results.simulate(5, anchor="end", exog=X[:5], rng=0))
        assert len(results.impulse_responses(3, extend_model=False)) == 4
        with pytest.raises(ValueError, match="extend_kwargs"):
            results.simulate(5, extend_kwargs={"trend_offset": 3})
