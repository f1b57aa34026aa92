import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA as TheirARIMA

import fastarma_sm as fa

from oracles import assert_allclose, simulate

CODES = np.random.default_rng(0).integers(0, 3, 206)
Y = pd.Series(simulate(n=206) + np.array([0, 5, -2])[CODES])
TEXT = np.array(["clear", "rain", "snow"])[CODES]
DUMMIES = np.eye(3)[CODES, 1:]
FORMS = {
    "text": lambda rows: pd.DataFrame({"w": TEXT})[rows],
    "series": lambda rows: pd.Series(TEXT, name="w")[rows],
    "array": lambda rows: TEXT[rows],
    "dictionary": lambda rows: {"w": TEXT[rows]},
    "categories": lambda rows: pd.DataFrame({"w": pd.Categorical(CODES * 3 + 1)})[rows],
}
PAST, AHEAD = slice(200), slice(200, None)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_levels_become_dummies(form):
    ours = fa.ARIMA(Y[PAST], form(PAST), (1, 0, 1)).fit()
    theirs = TheirARIMA(Y[PAST], DUMMIES[PAST], (1, 0, 1)).filter(ours.params.to_numpy())
    assert_allclose(ours.params.iloc[1:3], [5, -2], atol=0.3)
    expected = theirs.forecast(6, exog=DUMMIES[AHEAD])
    restored = pickle.loads(pickle.dumps(ours))
    assert_allclose(restored.forecast(6, exog=form(AHEAD)), expected)
    assert_allclose(ours.forecast(6, exog=DUMMIES[AHEAD]), expected)
    assert_allclose(ours.forecast(1, exog=form(slice(200, 201))), expected[:1])
    assert_allclose(ours.append(Y[AHEAD], form(AHEAD)).resid.iloc[200], Y[200] - expected[200])


@pytest.mark.parametrize("future", [[1, 1], [[1], [1]], [2, 1]])
def test_numbers_that_are_levels_are_no_dummies(future):
    x = pd.Series(1 + CODES[PAST] % 2, dtype="category", name="shift")
    for results in fa.ARIMA(Y[PAST], x, (1, 0, 0)).fit(), fa.auto_ensemble(Y[PAST], x):
        named = pd.DataFrame({"shift": np.ravel(future)})
        assert_allclose(results.forecast(2, exog=future), results.forecast(2, exog=named))


def test_refusals():
    results = fa.auto_arima(Y, FORMS["text"](slice(None)))
    with pytest.raises(ValueError, match="level 'hail'"):
        results.forecast(1, exog=pd.DataFrame({"w": ["hail"]}))
    with pytest.raises(ValueError, match="too many"):
        fa.auto_arima(Y, pd.DataFrame({"id": [f"row {j}" for j in range(206)]}))
    with pytest.raises(ValueError, match="numeric"):
        fa.auto_arima(Y, pd.DataFrame({"price": CODES.astype(str)}))


@pytest.mark.parametrize("form", ["text", "categories"])
def test_in_a_panel(form):
    frame = FORMS[form](slice(None)).assign(y=Y, ds=range(206), unique_id="a")
    options = {"order": (1, 0, 1), "exog": ["w"]}
    expected = fa.ARIMA(Y[PAST], DUMMIES[PAST], (1, 0, 1)).fit().forecast(6, exog=DUMMIES[AHEAD])
    output = fa.forecast_many(frame[PAST], 6, future_exog=frame[AHEAD], **options)
    assert_allclose(output["forecast"], expected, 1e-6)
    assert_allclose(fa.backtest_many(frame, 6, n_origins=1, **options)["forecast"], expected, 1e-6)
