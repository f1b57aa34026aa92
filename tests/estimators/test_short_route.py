"""The kernel's fits of short series, alone and in a batch, against the general route."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import fastarma_sm as fa
from fastarma_sm.batch.panels.forecasts import Forecasts
from fastarma_sm.estimators.methods import fastar
from fastarma_sm.estimators.problem import Problem
from fastarma_sm.fitted.one_pass import trend_columns

from oracles import multiply_out, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STEPS = 15
# A search stops once a step would gain under 1e-9, so that two may end about 1e-4 standard errors
# apart: an estimate that is off by d of them loses d^2 / 2 of the log-likelihood.
APART = 1e-4
NO_SEASON = (0, 0, 0, 0)
MODELS = {
    "white noise": ((0, 0, 0), NO_SEASON, "c"),
    "no mean": ((2, 0, 0), NO_SEASON, "n"),
    "mean": ((1, 0, 1), NO_SEASON, "c"),
    "difference": ((0, 1, 2), NO_SEASON, "n"),
    "drift": ((1, 1, 1), NO_SEASON, "t"),
    "quadratic": ((0, 2, 1), NO_SEASON, [0, 0, 1]),
    "season and mean": ((1, 0, 0), (1, 0, 0, 4), "c"),
    "seasonal drift": ((1, 0, 1), (0, 1, 1, 7), "t"),
    "airline": ((0, 1, 1), (0, 1, 1, 12), "n"),
    "seasonal quadratic": ((1, 1, 0), (1, 1, 0, 4), [0, 0, 1]),
}
# Each has its length, its units, and the blank rows before and after it.
LAYOUTS = [(60, 1, 0, 0), (130, 1e-6, 9, 0), (400, 1e7, 0, 0), (90, 1, 0, 4), (200, 30, 5, 3)]


def draw(name, seed):
    """Return a series from the model, with a constant in its differences if it has a trend."""
    (p, d, q), (P, D, Q, period), trend = MODELS[name]
    n, units, before, after = LAYOUTS[seed]
    a = multiply_out([0.5, -0.3][:p], [0.4] * P, period or 1, -1)
    b = multiply_out([0.4, 0.3][:q], [-0.5] * Q, period or 1, 1)
    y = simulate(-a[1:], b[1:], n, seed) + 2 * (trend != "n")
    for lag in [1] * d + [period] * D:
        y = lfilter([1], multiply_out([], [1], lag, -1), y)
    return np.r_[np.full(before, np.nan), units * y, np.full(after, np.nan)]


def arguments(name):
    return dict(zip(["order", "seasonal_order", "trend"], MODELS[name], strict=True))


def by_general_route(name, y):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fastar, "short_fits", lambda *_: None)
        return fa.ARIMA(y, **arguments(name)).fit(cov_type="asymptotic")


def assert_same_parameters(params, general):
    """Standard errors are the scale, since the parameters have the data's units."""
    assert_allclose((params - general.params) / general.bse, 0, atol=APART, equal_nan=False)


@pytest.mark.parametrize("seed", range(len(LAYOUTS)))
@pytest.mark.parametrize("name", MODELS)
def test_a_fit_in_one_call_has_the_general_routes_parameters(name, seed, monkeypatch):
    y = draw(name, seed)
    general = by_general_route(name, y)
    monkeypatch.setattr(Problem, "sample", lambda *_: pytest.fail("The short route declined."))
    short = fa.estimate(y, **arguments(name))
    assert_same_parameters(short.params, general)
    assert short.llf == pytest.approx(general.llf, abs=1e-6)


def complete_to_the_end(name):
    """A batch leaves a series with blank rows at its end to take its own turn."""
    return [draw(name, seed) for seed, (*_, after) in enumerate(LAYOUTS) if not after]


@pytest.mark.parametrize("name", MODELS)
def test_a_batch_has_the_general_routes_parameters(name):
    series = complete_to_the_end(name)
    fits = [by_general_route(name, y) for y in series]
    spec, lengths = fits[0].fitted.config.spec, np.array([len(y) for y in series], np.intp)
    rows = np.array([np.r_[y, np.full(lengths.max() - len(y), np.nan)] for y in series])
    trend = trend_columns(spec.powers, spec.trend_offset, rows.shape[1] + STEPS)
    params, *_ = fastar.short_fits(spec, True, fastar.MAXITER).many(rows, lengths, trend, STEPS)
    for own, general in zip(params, fits, strict=True):
        assert_same_parameters(own, general)


@pytest.mark.parametrize("name", MODELS)
def test_a_batch_has_the_general_routes_forecasts(name, monkeypatch):
    series = complete_to_the_end(name)
    frame = pd.concat(
        pd.DataFrame({"unique_id": j, "ds": range(j, j + len(y)), "y": y})
        for j, y in enumerate(series)
    )
    monkeypatch.setattr(Forecasts, "blocks", lambda *_: pytest.fail("The batch declined."))
    output = fa.forecast_many(frame, STEPS, **arguments(name)).set_index("unique_id")
    for j, y in enumerate(series):
        expected = by_general_route(name, y).get_forecast(STEPS)
        errors = output.loc[j, ["lower_95", "forecast", "upper_95"]].to_numpy()
        errors = errors - np.insert(expected.conf_int(), 1, expected.predicted_mean, axis=1)
        assert_allclose(errors.T / expected.se_mean, 0, atol=APART, equal_nan=False)
