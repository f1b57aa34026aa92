"""Future regressors that skip times, such as a holiday among trading days."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA as TheirARIMA

import fastarma_sm as fa

from oracles import assert_allclose, simulate

pytestmark = pytest.mark.filterwarnings("error::statsmodels.tools.sm_exceptions.ValueWarning")

DAYS = pd.bdate_range(end="2024-01-05", periods=310)
X = pd.DataFrame({"x": np.random.default_rng(0).normal(size=310)}, DAYS)
Y = (simulate(n=310, seed=1) + 5 * X["x"])[:"2023-12-20"]
PAST, EVERY = X[: len(Y)], X[len(Y) :]
OPEN = EVERY.drop(pd.to_datetime(["2023-12-25", "2024-01-01"]))
PAIR = pd.DataFrame({"a": Y, "b": simulate(n=len(Y), seed=2)})
FITS = {
    "ARIMA": lambda: fa.ARIMA(Y, PAST, (1, 0, 1)).fit(),
    "logs": lambda: fa.ARIMA(Y + 100, PAST, (1, 1, 1), box_cox=0).fit(),
    "search": lambda: fa.auto_arima(Y, PAST),
    "ensemble": lambda: fa.auto_ensemble(Y, PAST),
    "ARFIMA": lambda: fa.ARFIMA(Y, PAST).fit(),
    "VARMAX": lambda: fa.VARMAX(PAIR, PAST).fit(),
}


@pytest.mark.parametrize("kind", FITS)
def test_a_closed_day_passes_and_is_not_shown(kind):
    results = FITS[kind]()
    whole = results.get_forecast(len(EVERY), exog=OPEN.reindex(EVERY.index).ffill())
    for steps, exog in (len(OPEN), OPEN), (DAYS[-1], OPEN), (5, OPEN[::-1]), (5, dict(OPEN)):
        found = results.get_forecast(steps, exog=exog)
        wanted = OPEN.index[: 5 if steps == 5 else None]
        assert found.predicted_mean.index.equals(wanted)
        assert_allclose(found.predicted_mean, whole.predicted_mean.loc[wanted], 1e-12)
        assert_allclose(found.conf_int(), whole.conf_int().loc[wanted], 1e-12)
        assert results.forecast(steps, exog=exog).equals(found.predicted_mean)


def test_against_statsmodels_from_within_the_sample():
    ours = FITS["ARIMA"]()
    theirs = TheirARIMA(Y, PAST, (1, 0, 1)).smooth(ours.params)
    for start in DAYS[290], DAYS[303]:
        found = ours.predict(start, DAYS[-1], exog=OPEN)
        expected = theirs.predict(start, DAYS[-1], exog=EVERY)
        expected = expected[expected.index.isin(Y.index.union(OPEN.index))]
        assert found.index.equals(expected.index)
        assert_allclose(found, expected)


def test_the_first_day_may_be_closed():
    results = FITS["ARIMA"]()
    found = results.forecast(3, exog=EVERY[1:4])
    assert_allclose(found, results.forecast(4, exog=EVERY[:4])[1:])
    assert found.index.equals(EVERY.index[1:4])


def test_paths_and_the_bootstrap():
    results = FITS["ARIMA"]()
    expected = results.get_forecast(len(OPEN), exog=OPEN)
    paths = results.simulate(len(OPEN), anchor="end", exog=OPEN, repetitions=2000, rng=0)
    limits = results.bootstrap(20, rng=0).forecast_conf_int(len(OPEN), OPEN)
    assert paths.index.equals(OPEN.index) and limits.index.equals(OPEN.index)
    assert_allclose(paths.mean(axis=1), expected.predicted_mean, atol=0.2)
    assert_allclose(limits, expected.conf_int(), atol=0.6)


def test_a_model_that_counts_rows_takes_their_dates():
    kept = np.arange(len(Y)) % 37 != 5
    results = fa.ARIMA(Y[kept], PAST[kept], (1, 0, 1)).fit()
    found = results.forecast(len(OPEN), exog=OPEN)
    assert found.index.equals(OPEN.index)
    plain = fa.ARIMA(Y[kept].to_numpy(), PAST[kept].to_numpy(), (1, 0, 1)).fit()
    assert_allclose(found, plain.forecast(len(OPEN), exog=OPEN.to_numpy()))


@pytest.mark.parametrize("options", [{"order": (1, 0, 1)}, {}, {"ensemble": True}])
def test_each_series_of_a_panel_has_its_own_closed_days(options):
    def long(**parts):
        return pd.concat(parts, names=["unique_id", "ds"]).reset_index()

    frame, future = long(a=PAST.assign(y=Y), b=PAST.assign(y=Y)), long(a=OPEN, b=EVERY)
    output = fa.forecast_many(frame, 8, exog=["x"], future_exog=future, **options)
    closed, whole = (own.set_index("ds")["forecast"] for _, own in output.groupby("unique_id"))
    assert closed.index.equals(OPEN.index[:8]) and whole.index.equals(EVERY.index[:8])
    assert_allclose(closed[:6], whole[closed.index[:6]])
