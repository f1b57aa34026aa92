"""Backtests of vector models and of ensembles, against fits of the past alone."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa

from oracles import assert_allclose, assert_frame_equal, monthly, simulate, simulate_vector

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DATES = pd.date_range("2000-01-01", periods=90, freq="QS")
X = pd.Series(np.sin(np.arange(90.0)), DATES, name="price")
NUMBERS = ["forecast", "lower", "upper"]


def pair():
    y = pd.DataFrame(simulate_vector(n=90), DATES, ["gdp", "cons"])
    y.iloc[[30, 75], 0] = y.iloc[82] = np.nan
    return y


@pytest.mark.parametrize("initialization", ["stationary", "conditional"])
@pytest.mark.parametrize(("window", "refit"), [(None, False), (None, 2), (50, False), (50, True)])
def test_a_vector_model(initialization, window, refit):
    y = pair()

    def model(begin, stop):
        arguments = y[begin:stop], X[begin:stop], (2, 0), "ct"
        return fa.VARMAX(*arguments, trend_offset=1 + begin, initialization=initialization)

    frame = fa.backtest(model(0, 90).fit(), 4, start=70, step=6, window=window, refit=refit)
    assert list(frame)[:4] == ["series", "origin", "target", "horizon"]
    for turn, origin in enumerate(range(70, 90, 6)):
        begin = origin - (window or origin)
        if turn % (refit or 9) == 0:
            params = model(begin, origin).fit().params
        future = X[origin : origin + 4]
        ahead = model(begin, origin).smooth(params).get_forecast(len(future), exog=future)
        for name, rows in frame[frame["origin"] == DATES[origin - 1]].groupby("series"):
            limits = ahead.conf_int()[[f"lower {name}", f"upper {name}"]]
            assert_allclose(rows[NUMBERS], np.c_[ahead.predicted_mean[name], limits], 1e-7)
            assert_allclose(rows["actual"], y[name][rows["target"]], equal_nan=True)


def test_each_series_is_scored_on_its_own_scale():
    y = pair() * [1, 1000]
    frame = fa.backtest(fa.VARMAX(y).fit(), 3)
    scores = fa.accuracy(frame, "series")
    for name, rows in frame.groupby("series"):
        alone = fa.accuracy(rows.drop(columns="series"), endog=y[name], alpha=0.05)
        assert_allclose(scores.loc[name], alone.iloc[0])
    assert fa.accuracy(frame)["count"].item() == scores["count"].sum()
    read = pd.read_csv(io.StringIO(frame.to_csv(index=False)))
    assert_frame_equal(fa.accuracy(read, "series", endog=y[["cons", "gdp"]], alpha=0.05), scores)
    with pytest.raises(ValueError, match="no series 'gdp'"):
        fa.accuracy(read, endog=y[["cons"]], alpha=0.05)


@pytest.mark.parametrize("refit", [False, True])
def test_an_ensemble_is_chosen_from_the_past_alone(refit):
    y = pd.Series(30 + simulate(n=90) + 3 * np.cos(np.arange(90) * np.pi / 2), DATES) + X
    options = {"q": [0, 1], "seasonal_periods": 4, "nonnegative": True}
    results = pickle.loads(pickle.dumps(fa.auto_ensemble(y, X, p=iter(range(2)), **options)))
    frame = fa.backtest(results, 4, start=76, step=6, refit=refit, alpha=0.2)
    for origin in (76, 82, 88):
        if refit or origin == 76:
            expected = fa.auto_ensemble(y[:origin], X[:origin], p=range(2), **options)
        else:
            expected = expected.append(y[origin - 6 : origin], X[origin - 6 : origin])
        ahead = expected.get_forecast(len(X[origin:][:4]), X[origin:][:4])
        rows = frame[frame["origin"] == DATES[origin - 1]]
        assert_allclose(rows[NUMBERS], np.c_[ahead.predicted_mean, ahead.conf_int(alpha=0.2)])
    assert fa.accuracy(frame)["count"].item() == 10


def test_an_ensemble_saved_without_its_arguments():
    saved = pickle.loads((Path(__file__).parents[1] / "samples/ensemble-v1.pickle").read_bytes())
    assert fa.accuracy(fa.backtest(saved, 2, start=saved.nobs - 4))["failed"].item() == 0


def test_the_naive_forecast_has_the_ensembles_season():
    y = monthly(30 + simulate(n=80) + 9 * np.cos(np.arange(80) * np.pi / 3))
    frame = fa.backtest(fa.auto_ensemble(y, seasonal_periods=6), start=70)
    assert_allclose(fa.accuracy(frame)["naive_rmse"], np.sqrt(np.mean(y.diff(6)[70:] ** 2)))
