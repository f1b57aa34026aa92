"""Behaviours of statsmodels after 0.15.0, each imposed on the installed release by a fixture."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_index_equal
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.base.tsa_model import TimeSeriesModel
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.representation import Representation

import fastarma_sm as fa
from fastarma_sm.models.results import outputs

from oracles import monthly, simulate

Y = simulate(n=80)
PAIR = np.column_stack([Y, simulate(n=80, seed=1)])
PERIODS = pd.period_range("2000-01", periods=82, freq="M").delete([10, 30])
NEXT_PERIODS = pd.period_range("2006-11", periods=2, freq="M")


@pytest.fixture
def periods_with_gaps_ignored(monkeypatch):
    """The constructor warns of periods that are not consecutive, and numbers the rows instead."""
    original = TimeSeriesModel._init_dates

    def init_dates(self, dates=None, freq=None):
        original(self, dates, freq)
        if isinstance(self._index, pd.PeriodIndex) and not self._index.is_full:
            warnings.warn("The periods are ignored.", ValueWarning, stacklevel=2)
            self._index, self._index_generated = pd.RangeIndex(len(self._index)), True
            self._index_dates = False
            self._index_freq = self.data.dates = self.data.freq = None

    monkeypatch.setattr(TimeSeriesModel, "_init_dates", init_dates)


@pytest.mark.filterwarnings("error::statsmodels.tools.sm_exceptions.ValueWarning")
@pytest.mark.parametrize(
    "build",
    [
        lambda: fa.ARIMA(pd.Series(Y, PERIODS), order=(1, 0, 0)),
        lambda: fa.ARFIMA(pd.Series(Y, PERIODS), order=(1, 0)),
        lambda: fa.ARFIMA(pd.Series(Y, PERIODS), order=(1, 0), freq=PERIODS.freq),
        lambda: fa.ARFIMA(Y, order=(1, 0), dates=PERIODS),
        lambda: fa.VARMAX(pd.DataFrame(PAIR, PERIODS)),
        lambda: fa.VARMAX(pd.DataFrame(PAIR), dates=PERIODS),
        lambda: fa.VARMAX(PAIR, dates=PERIODS),
    ],
)
def test_periods_with_gaps_label_the_forecasts(periods_with_gaps_ignored, build):
    results = build().fit()
    assert len(results.model.endog) == len(PERIODS)  # which runs a deferred constructor
    for each in results, pickle.loads(pickle.dumps(results)):
        assert_index_equal(each.forecast(2).index, NEXT_PERIODS)
        assert_index_equal(each.predict("2000-10", "2001-01").index, PERIODS[9:12])


@pytest.fixture
def filter_refuses(monkeypatch):
    """The filter takes every model for one whose stationary covariance has lost its precision."""

    def refuse(*args, **kwargs):
        raise np.linalg.LinAlgError("No stationary covariance.")

    monkeypatch.setattr(Representation, "_initialize_state", refuse)


FITS = [lambda: fa.ARIMA(Y, order=(1, 0, 0)).fit(), lambda: fa.VARMAX(PAIR).fit()]


@pytest.mark.parametrize("fit", FITS)
def test_only_states_need_a_filter_that_starts(filter_refuses, fit):
    results = fit()
    assert np.isfinite(results.get_forecast(3).conf_int()).all() and results.summary()
    for kind in "predicted", "smoothed":
        with pytest.raises(np.linalg.LinAlgError, match="No stationary covariance.*difference"):
            getattr(results.states, kind)


@pytest.mark.parametrize("loglike_raises", [True, False])
@pytest.mark.parametrize("fit", FITS)
def test_cross_check_skips_a_filter_that_cannot_start(
    filter_refuses, monkeypatch, fit, loglike_raises
):
    if not loglike_raises:
        monkeypatch.setattr(MLEModel, "loglike", lambda *args, **kwargs: -np.inf)
    report = fa.cross_check(fit())
    assert "unit circle" in report.skipped["statespace"]
    assert report.ok and str(report).endswith("Not checked against the Kalman filter.")


@pytest.mark.parametrize("end", ["2031", "2031-03", "2031-03-15"])
def test_a_future_end_is_where_the_installed_statsmodels_puts_it(end):
    ours, theirs = fa.ARIMA(monthly(Y)).fit(), ARIMA(monthly(Y)).filter([0, 1])
    assert_index_equal(ours.forecast(end).index, theirs.forecast(end).index)


@pytest.mark.parametrize(
    ("index", "end", "first", "last"),
    [
        (pd.date_range("2000-01", periods=80, freq="MS"), "2007", "2007-01-01", "2007-12-01"),
        (pd.date_range("2000-01", periods=80, freq="MS"), "2003", "2003-12-01", "2003-12-01"),
        (pd.period_range("2000-01", periods=80, freq="M"), "2007", "2007-01", "2007-12"),
        (pd.period_range("2000-01", periods=80, freq="M"), "2007-03-15", "2007-03", "2007-03"),
        (pd.bdate_range("2000-01", periods=80), "2000-09", "2000-09-01", "2000-09-29"),
        (
            pd.date_range("2000-01", periods=80, freq="h", tz="Europe/Paris"),
            "2000-01-06",
            "2000-01-06 00:00",
            "2000-01-06 23:00",
        ),
    ],
)
def test_a_future_end_may_cover_its_whole_period(monkeypatch, index, end, first, last):
    results = fa.ARIMA(pd.Series(Y, index)).fit()
    for is_whole, expected in (False, first), (True, last):
        monkeypatch.setattr(outputs, "predicts_whole_periods", lambda answer=is_whole: answer)
        assert str(results.predict(end=end).index[-1]).startswith(expected)
