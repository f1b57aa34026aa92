import copy
import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import fastarma_sm as fa
from fastarma_sm.models.storage import restore, saved_state

from oracles import assert_array_equal, assert_frame_equal, monthly, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Y, X = simulate(n=80).cumsum(), simulate(n=90, seed=1)
HOLIDAYS = pd.offsets.CustomBusinessDay(holidays=["2020-04-22", "2020-02-03"])


def round_trip(results):
    data = pickle.dumps(results)
    strings = {argument for _, argument, _ in pickletools.genops(data) if isinstance(argument, str)}
    assert not [text for text in strings if text.startswith(("numpy", "pandas", "statsmodels"))]
    return pickle.loads(data)


def assert_same_results(loaded, results, exog=None):
    assert type(loaded) is type(results)
    assert loaded.fit_details == results.fit_details
    assert (loaded.llf, loaded.bic, loaded.nobs) == (results.llf, results.bic, results.nobs)
    frames = (r.get_forecast(4, exog=exog).summary_frame() for r in (loaded, results))
    assert_frame_equal(*frames)
    for ours, theirs in zip(loaded.summary().tables, results.summary().tables, strict=True):
        rows = [[row for row in t.data if row[0] not in ("Time:", "Date:")] for t in (ours, theirs)]
        assert rows[0] == rows[1]


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("remove_data", [False, True])
@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.RangeIndex(5, 165, 2, name="t"),
        pd.period_range("2000Q1", periods=80, freq="Q-NOV"),
        pd.date_range("2000-01-31", periods=80, freq=pd.offsets.MonthEnd()),
        pd.date_range("2021-10-29", periods=80, freq="h", tz="Europe/Paris"),
        pd.date_range("2021-01-01", periods=80, freq="W-WED", tz="UTC"),
        pd.date_range("2021-01-01T00:00+05:30", periods=80, freq="15min"),
        pd.date_range("2020-01-01", periods=80, freq=HOLIDAYS),
        pd.date_range("2020-01-15", periods=80, freq=pd.DateOffset(months=1)),
        pd.date_range("2020-01-01", periods=81).delete(7),
        pd.Index([f"row {j}" for j in range(80)]),
    ],
    ids=range(11),
)
def test_every_kind_of_index(index, remove_data):
    results = fa.ARIMA(Y if index is None else pd.Series(Y, index), X[:80], (1, 1, 1)).fit()
    saved = copy.deepcopy(results)
    if remove_data:
        saved.remove_data()
    assert_same_results(round_trip(saved), results, X[:4])


@pytest.mark.parametrize("remove_data", [False, True])
def test_every_kind_of_fit(registered, remove_data, tmp_path):
    y = monthly(Y)
    exog = pd.DataFrame({"price": X[:80]}, y.index)
    model = fa.ARIMA(y, exog, (1, 1, 1), trend="t", concentrate_scale=True)
    simple = sm.tsa.SARIMAX(y, exog, (1, 1, 0), trend="c", simple_differencing=True)
    for results in (
        model.fit_constrained({"ma.L1": 0.2}, cov_type="robust"),
        model.fit(method_kwargs={"ar_order": 10}).extend(Y[:9], X[:9]),
        simple.fit(method="fastar"),
    ):
        copy.deepcopy(results).save(tmp_path / "fit", remove_data=remove_data)
        loaded = sm.load(tmp_path / "fit")
        assert_same_results(loaded, results, X[:4])
        assert_array_equal(*(r.extend([1.0], [0.5]).resid for r in (loaded, results)))


def test_models_pickle_after_use():
    model = fa.ARIMA(Y, order=(1, 1, 0))
    value = model.loglike([0.5, 1])
    assert pickle.loads(pickle.dumps(model)).loglike([0.5, 1]) == value


def test_a_newer_format_is_refused():
    state = saved_state(fa.ARIMA(Y).fit()._results)
    with pytest.raises(ValueError, match="Upgrade"):
        restore(state | {"version": 99})


def test_removing_data_leaves_nothing_the_length_of_the_series():
    results = fa.ARIMA(pd.Series(simulate(n=50_000)), np.arange(50_000.0), (1, 0, 1)).fit()
    results.remove_data()
    assert len(pickle.dumps(results)) < 3000
    with pytest.raises(ValueError, match="remove_data"):
        results.predict(0, 5)


@pytest.mark.parametrize("state", [{}, [1], None, {"format": "another"}])
def test_restore_refuses_what_is_not_saved_results(state):
    with pytest.raises(ValueError, match="not a saved"):
        restore(state)


def test_every_load_opens_any_family_as_statsmodels_does(tmp_path):
    results = fa.ARIMA(Y, order=(1, 1, 0)).fit()
    results.save(tmp_path / "fit")
    for kind in fa.EnsembleResults, fa.VARMAXResults, fa.ARFIMAResults, sm:
        assert_array_equal(kind.load(tmp_path / "fit").forecast(3), results.forecast(3))
