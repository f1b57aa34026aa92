"""Every pair of features works together, and what must not matter does not.

``FASTARMA_PAIRS=2000`` takes this past its one covering of the pairs, to so many draws.
"""

import io
import itertools
import os
import pickle
import re
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa

from feature_pairs import ALONE, COUNTERPARTS, FEATURES, LEVEL, NEW, STEPS, Case, draws, pairs_in
from oracles import assert_allclose, assert_frame_equal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DRAWS = draws(int(os.environ.get("FASTARMA_PAIRS", 0)))
QUICK = [draw for draw in DRAWS if draw.data in ("short", "daily")][:4]
# In standard errors of the forecast: for the same numbers by another route, and for another search.
# That stops within about 0.001 of the highest llf, which is 0.05 standard errors of an estimate.
ROUNDING, ANOTHER_SEARCH = 1e-5, 0.05
# A profile takes tens of fits for each parameter, and the states a matrix for each row.
MOST_PROFILED, MOST_STATE_VALUES = 5, 500_000


def assert_same(found, expected, tolerance=ROUNDING):
    assert list(found.index) == list(expected.index)
    errors = (found - expected).div(expected["mean_se"], axis=0).abs()
    assert errors.notna().all(axis=None) and errors.max(axis=None) < tolerance, errors.max()


def members_of_any(case, results):
    """Yield the name of each documented member that all results have, after checking it."""
    future = case.new[:STEPS]
    exog, expected = case.exog(future), case.forecast(results, future)
    assert_allclose(results.forecast(STEPS, exog=exog), expected["mean"])
    assert (expected["mean_ci_lower"] < expected["mean_ci_upper"]).all()
    # The series is noise of about 3 around seasons of 12, and a few effects of 15 or 20.
    assert (expected["mean"] - future["y"]).abs().max() < 0.25 * LEVEL
    assert expected["mean_se"].between(0.5, 0.15 * LEVEL).all()
    yield from ("forecast", "get_forecast")
    paths = results.simulate(STEPS, anchor="end", exog=exog, repetitions=200, rng=0)
    assert (abs(paths.mean(axis=1) - expected["mean"]) < 0.5 * expected["mean_se"]).all()
    yield "simulate"
    quantiles = results.get_forecast(STEPS, exog=exog).quantile([0.025, 0.975])
    assert_allclose(quantiles, expected[["mean_ci_lower", "mean_ci_upper"]])
    spoilt = case.new.assign(y=case.new["y"] + 2 * LEVEL * (np.arange(NEW) == 2))
    found = results.detect_anomalies(*case.arguments(spoilt)).dropna(subset="observed")
    assert found["is_anomaly"][found["observed"] > 2 * LEVEL].all()
    assert (found["expected"] - LEVEL).abs().max() < 0.5 * LEVEL
    assert results.detect_anomalies()["is_anomaly"].mean() < 0.15
    yield "detect_anomalies"
    parts = results.components(STEPS, exog)
    assert len(parts) == results.nobs + STEPS and np.isfinite(parts).all(axis=None)
    if getattr(results, "box_cox", None) is None:
        assert_allclose(parts.sum(axis=1)[-STEPS:], expected["mean"])
    yield from ("components", "nobs")
    assert len(results.plot_forecast(STEPS, exog, actual=future["y"]).axes) == 1
    assert len(results.plot_components(STEPS, exog).axes) == len(parts.columns) + 1
    plt.close("all")
    yield from ("plot_forecast", "plot_components")
    tested = fa.backtest(results, 2, start=results.nobs - 8, step=3)
    assert np.isfinite(tested["forecast"]).all() and len(tested) == 6
    assert len(fa.plot_backtest(tested).axes) == 1
    plt.close("all")
    assert tested["actual"].isna().all() or fa.accuracy(tested)["rmse"].iloc[0] < 0.25 * LEVEL


def members_of_an_ensemble(case, results):
    assert results.members["weight"].sum() == pytest.approx(1)
    assert np.isfinite(results.members["llf"]).all()
    assert "Log Likelihood" in str(results.member(-1).summary())
    assert "Leading members" in str(results.summary())
    assert len(results.regressor_effects()) == len(results.fitted.design.names)
    yield from ("members", "member", "summary", "regressor_effects")
    case.forecast(results.append(*case.arguments(case.new), refit=True), case.later)


def members_of_a_model(case, results):
    future, rows = case.new[:STEPS], case.rows(case.draw.entry)
    expected, used = case.forecast(results, future), rows["y"].dropna().index
    assert "Log Likelihood" in str(results.summary())
    assert np.isfinite([results.llf, results.aicc, *results.params]).all()
    assert results.llf_obs.sum() == pytest.approx(results.llf, abs=1e-4)
    assert len(results.bse) == len(results.params) and results.fit_details.method == "fastar"
    assert np.isfinite([results.resid[used], results.fittedvalues[used]]).all()
    assert np.isfinite(results.test_serial_correlation("ljungbox", lags=3)).all()
    assert np.isfinite(results.impulse_responses(5)).all()
    assert (results.candidates is None) == (case.draw.entry in ("ARIMA", "panel order"))
    assert results.box_cox is None or case.draw.transform != "none"
    assert case.draw.outliers or results.outliers.empty
    assert results.optima["llf"].iloc[0] > results.llf - 1e-6
    yield from ("candidates", "box_cox", "outliers", "optima")
    filled = results.interpolate()
    assert_allclose(filled["mean"][used], rows["y"][used])
    assert np.isfinite(filled).all(axis=None)
    yield "interpolate"
    if len(periods := results.fitted.config.spec.periods) > 1 or max(periods, default=0) > 53:
        with pytest.raises(ValueError, match="one season"):
            results.seasonal_adjustment()
    else:
        adjustment = results.seasonal_adjustment(STEPS, case.exog(future))
        total = adjustment.trend + adjustment.seasonal + adjustment.irregular
        assert_allclose(total[used], rows["y"][used], atol=1e-9 * LEVEL)
        is_median = not results.fitted.config.transform.bias_adjust
        if is_median and "admissible" not in str(adjustment.summary()):
            assert_allclose(total[-STEPS:], expected["mean"], 1e-6, 1e-6 * LEVEL)
        assert (adjustment.seasadj_se[used] < 0.25 * LEVEL).all()
        assert adjustment.seasadj[used].diff().std() <= 1.02 * rows["y"][used].diff().std()
    yield "seasonal_adjustment"
    case.forecast(results.with_outliers(max_outliers=2), future)
    assert_same(case.forecast(results.apply(*case.arguments(rows)), future), expected)
    yield from ("with_outliers", "apply")
    extended = results.extend(*case.arguments(case.new))
    appended = results.append(*case.arguments(case.new))
    if appended.outliers[["label", "effect"]].equals(results.outliers[["label", "effect"]]):
        assert_same(case.forecast(extended, case.later), case.forecast(appended, case.later))
    case.forecast(results.append(*case.arguments(case.new), refit=True), case.later)
    yield "extend"
    following = saved_and_loaded(results.with_volatility())
    assert_allclose(case.forecast(following, future)["mean"], expected["mean"])
    assert (following.conditional_volatility > 0).all() and following.volatility_params["omega"] > 0
    if appended.outliers[["label", "effect"]].equals(results.outliers[["label", "effect"]]):
        updates = following.append, following.extend
        assert_same(
            *(case.forecast(each(*case.arguments(case.new)), case.later) for each in updates)
        )
    yield from ("with_volatility", "conditional_volatility", "volatility_params")
    spec = results.fitted.config.spec
    if results.nobs * spec.statsmodels_states**2 < MOST_STATE_VALUES:
        if sum(count > 0 for count, _ in spec.seasons) < 2:
            assert np.isfinite(results.states.smoothed).all(axis=None)
        limits = results.bootstrap(3, rng=0).forecast_conf_int(STEPS, case.exog(future))
        assert (limits["lower"] < limits["upper"]).all()
        if len(results.params) <= MOST_PROFILED:
            bounds = results.profile_conf_int()
            assert not (bounds[0] > results.params).any() and bounds.notna().any(axis=None)
    yield from ("bootstrap", "profile_conf_int")
    light = pickle.loads(pickle.dumps(results))
    light.remove_data()
    light = pickle.loads(pickle.dumps(light))
    assert_same(case.forecast(light, future), expected)
    assert "Log Likelihood" in str(light.summary())
    yield "remove_data"


def documented(kind):
    """Return the members of a class that the manual's reference lists."""
    text = (Path(__file__).parent.parent / "docs/reference/api.rst").read_text()
    listed = re.search(rf"autoclass:: {kind.__name__}\(\)\n +:members:(.*?)\n\n", text, re.S)[1]
    return set(re.findall(r"\w+", listed)) or {name for name in vars(kind) if name[0] != "_"}


def saved_and_loaded(results):
    results.save(file := io.BytesIO())
    file.seek(0)
    return type(results).load(file)


def check_updates(case, results):
    """A saved model takes new rows in pieces or at once, by ``append`` or in a panel."""
    loaded = saved_and_loaded(results)
    assert_same(case.forecast(loaded, case.new), case.forecast(results, case.new))
    expected = case.forecast(results.append(*case.arguments(case.new)), case.later)
    pieces = loaded
    for part in case.new[:1], case.new[1:4], case.new[4:]:
        pieces = saved_and_loaded(pieces.append(*case.arguments(part)))
    assert pieces.nobs == results.nobs + NEW
    # A rule for outliers judges each piece without the later rows, and so may judge otherwise.
    if not case.draw.outliers or len(getattr(pieces, "outliers", [0])) == 0:
        assert_same(case.forecast(pieces, case.later), expected)
    entry = case.draw.entry if case.draw.entry in ALONE else COUNTERPARTS[case.draw.entry]
    output, _ = case.panel(entry, case.new, case.later, models={"a": loaded, "b": loaded})
    assert "other values" not in output["message"].iloc[0]
    if "anew" not in output["message"].iloc[0]:
        columns = {"forecast": "mean", "lower_95": "mean_ci_lower", "upper_95": "mean_ci_upper"}
        found = output[list(columns)].rename(columns=columns).assign(mean_se=expected["mean_se"])
        assert_same(found, expected)


def with_blank_ends(case):
    """Return the case with more blank rows before it, and with its first new rows as blank ones."""
    step = case.past.index.freq
    before = pd.date_range(end=case.past.index[0], periods=41, freq=step)[:-1]
    closed = case.closed
    # Closed times go on as they repeat, a whole number of years or weeks earlier.
    for count in range(1, 9 if len(closed) else 0):
        back = pd.DateOffset(**{"years" if case.draw.data == "short" else "weeks": count})
        closed = closed.union(before.intersection(case.closed - back))
    after = pd.date_range(case.past.index[-1], case.new.index[1], freq=step)[1:]
    past = case.past.reindex(before.append([case.past.index, after]))
    return replace(case, past=past, new=pd.concat([case.new[2:], case.later[:2]]), closed=closed)


def check_invariance(case, results):
    expected = case.forecast(results, case.new)
    assert_same(case.forecast(case.fit(COUNTERPARTS[case.draw.entry]), case.new), expected)

    padded = with_blank_ends(case)
    found = padded.forecast(padded.fit(), padded.new[: STEPS - 2])
    assert_same(found, expected[2:], ANOTHER_SEARCH)

    if case.draw.regressors != "none" and case.draw.gaps != "none":
        price = case.past["price"].mask(case.past["y"].isna(), -9999)
        other = replace(case, past=case.past.assign(price=price))
        assert_same(case.forecast(other.fit(), case.new), expected)

    factors = pd.Series({"y": 1000, "price": 0.01})
    scaled = case.changed(
        lambda part: part.assign(**part.filter(factors.index).mul(factors).filter(part.columns))
    )
    assert_same(scaled.forecast(scaled.fit(), scaled.new) / 1000, expected, ANOTHER_SEARCH)


@pytest.mark.parametrize(
    "draw",
    [pytest.param(each, marks=[pytest.mark.slow] * (each not in QUICK)) for each in DRAWS],
    ids=str,
)
def test_features_together(draw):
    case = Case.of(draw)
    before = case.past.copy()
    results = case.fit()
    is_ensemble = isinstance(results, fa.EnsembleResults)
    own = members_of_an_ensemble if is_ensemble else members_of_a_model
    called = {*members_of_any(case, results), *own(case, results)}
    check_updates(case, results)
    assert called | {"save", "load", "append"} >= documented(type(results))
    check_invariance(case, results)
    assert_frame_equal(case.past, before, equal_nan=True)


def test_the_draws_cover_every_pair():
    found = set().union(*map(pairs_in, draws()))
    sizes = [len(a) * len(b) for a, b in itertools.combinations(FEATURES.values(), 2)]
    assert len(found) == sum(sizes)
