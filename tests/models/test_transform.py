"""Box-Cox transforms: the data's units outside, the model's inside."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import boxcox, inv_boxcox

import fastarma_sm as fa

from oracles import assert_allclose, assert_array_equal, assert_frame_equal, monthly, simulate

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}
MODEL = {"order": (1, 1, 0)}


def growing(n=120, seed=0):
    return monthly(50 * np.exp(0.02 * np.arange(n) + 0.05 * simulate([], [0.3], n, seed).cumsum()))


def test_the_airline_passengers(reference):
    y = reference("AirPassengers")
    logs = fa.ARIMA(y, **AIRLINE, box_cox="auto").fit()
    assert logs.box_cox == 0
    assert logs.aicc == pytest.approx(987.385, abs=1e-3)
    assert fa.ARIMA(y, **AIRLINE).fit().aicc == pytest.approx(1021.192, abs=1e-3)
    assert_allclose(logs.forecast(24)[[0, -1]], [450.4224, 525.4600], 1e-5)
    means = fa.ARIMA(y, **AIRLINE, box_cox=0, bias_adjust=True).fit().forecast(24)
    # R's variance is 131/129 of ours, and its adjustment is 1 + v/2 for our exp(v/2).
    variance = 2 * np.log(means / logs.forecast(24))[[0, -1]] * 131 / 129
    assert_allclose(logs.forecast(24)[[0, -1]] * (1 + variance / 2), [450.7312, 530.5817], 2e-5)
    assert fa.ARIMA(y, **AIRLINE, box_cox="guerrero").box_cox == pytest.approx(-0.29472, abs=1e-4)
    assert fa.auto_arima(y, seasonal_periods=12, box_cox="auto").box_cox == 0


@pytest.mark.parametrize("power", [0, 0.5, -0.4])
@pytest.mark.parametrize("gaps", [[], [0, 1, 40]])
def test_it_is_the_fit_of_the_transformed_series(power, gaps):
    y = growing()
    y.iloc[gaps] = np.nan
    before, model = y.copy(), fa.ARIMA(y, **MODEL, box_cox=power)
    ours, plain = model.fit(), fa.ARIMA(boxcox(y, power), **MODEL).fit()
    assert y.equals(before)
    assert_allclose(ours.params, plain.params, 1e-9)
    assert_allclose(ours.resid, plain.resid, equal_nan=bool(gaps))
    assert ours.llf == pytest.approx(plain.llf + (power - 1) * np.log(y.dropna()[1:]).sum())
    assert ours.llf == pytest.approx(ours.llf_obs.sum()) == model.loglike(ours.params)
    assert ours.model.loglike(ours.params) == pytest.approx(ours.llf)
    for read in (
        lambda results: results.fittedvalues[5:],
        lambda results: results.forecast(6),
        lambda results: results.get_forecast(6).conf_int(alpha=0.2),
        lambda results: results.get_prediction(50, 125, 10).summary_frame().iloc[:, [0, 2, 3]],
        lambda results: results.simulate(6, anchor="end", repetitions=2, rng=0),
        lambda results: results.interpolate()["mean"],
        lambda results: results.bootstrap(10, rng=0).forecast_conf_int(3),
        lambda results: fa.backtest(results, 3, start=100).iloc[:, 3:],
    ):
        assert type(read(ours)) is type(read(plain))
        assert_allclose(read(ours), inv_boxcox(read(plain), power), 1e-7)
    assert f"lambda = {power:g}" in str(ours.summary())
    assert fa.cross_check(ours, []).ok


@pytest.mark.parametrize("power", [0, 0.5, -0.2])
def test_means_and_their_errors(power):
    results = fa.ARIMA(growing(), **MODEL, box_cox=power, bias_adjust=True).fit()
    ahead = fa.ARIMA(boxcox(growing(), power), **MODEL).fit().get_forecast(5)
    quantiles = stats.norm.ppf(np.linspace(0, 1, 200_001)[1:-1])
    draws = inv_boxcox(ahead.predicted_mean.iloc[-1] + ahead.se_mean.iloc[-1] * quantiles, power)
    found = results.get_forecast(5)
    assert found.predicted_mean.iloc[-1] == pytest.approx(draws.mean(), 1e-3 if power < 0 else 1e-5)
    assert found.se_mean.iloc[-1] == pytest.approx(draws.std(), 0.05 if power < 0 else 1e-3)
    assert np.isfinite(results.fittedvalues).all()
    assert_allclose(results.predict(), results.fittedvalues)


@pytest.mark.parametrize("power", [1, 0.5, -1])
@pytest.mark.parametrize("bias_adjust", [False, True])
def test_the_way_back_is_never_negative_or_nan(power, bias_adjust):
    y = np.linspace(30, 1, 40)[:: 1 if power > 0 else -1] + 0.3 * np.sin(np.arange(40))
    results = fa.ARIMA(y, order=(0, 1, 0), trend="t", box_cox=power, bias_adjust=bias_adjust).fit()
    assert (results.get_forecast(200).summary_frame() >= 0).all(axis=None)
    assert (results.simulate(200, anchor="end", repetitions=5, rng=0) >= 0).all()


def test_new_data_and_saving():
    y = growing()
    results = fa.ARIMA(y[:100], **MODEL, box_cox="guerrero", bias_adjust=True).fit()
    appended, extended = results.append(y[100:]), results.extend(y[100:])
    assert appended.llf == pytest.approx(results.llf + extended.llf)
    assert results.append(y[100:], refit=True).box_cox == results.box_cox
    assert results.apply(y, refit=True).box_cox == fa.ARIMA(y, box_cox="guerrero").box_cox
    small = pickle.loads(pickle.dumps(appended))
    small.remove_data()
    for other in (extended, results.apply(y), pickle.loads(pickle.dumps(small))):
        assert_frame_equal(
            other.get_forecast(3).summary_frame(), appended.get_forecast(3).summary_frame()
        )
        assert other.model.box_cox == other.box_cox == results.box_cox
    with pytest.raises(ValueError, match="position 1 is 0"):
        results.extend([5, 0])


def test_a_backtest_chooses_from_the_past():
    y, later = growing(), growing()
    later.iloc[100:] **= 2
    one, other = (
        fa.backtest(fa.ARIMA(data, **MODEL, box_cox="guerrero").fit(), start=90, refit=True)
        for data in (y, later)
    )
    assert_array_equal(one["forecast"][:11], other["forecast"][:11])


def test_data_that_a_transform_cannot_take():
    y = growing()
    y.iloc[[7, 9]] = 0, -1
    for choice in (0, 0.5, "guerrero"):
        with pytest.raises(ValueError, match="position 7 is 0. Add a constant"):
            fa.ARIMA(y, box_cox=choice)
    assert fa.ARIMA(y, box_cox="auto").fit().llf == fa.ARIMA(y).fit().llf
    assert fa.auto_arima(y, box_cox="auto", bias_adjust=True).box_cox is None
    for arguments, message in [
        ({"box_cox": "log"}, "0 is the log"),
        ({"box_cox": True}, "0 is the log"),
        ({"bias_adjust": True}, "needs a transform"),
        ({"box_cox": -2}, "too few digits"),
    ]:
        with pytest.raises(ValueError, match=message):
            fa.ARIMA(1e6 * growing(), **arguments)
    with pytest.raises(ValueError, match="knows nothing of `box_cox`"):
        fa.ARIMA(growing(), box_cox=0).fit(method="statespace")
    with pytest.raises(ValueError, match="in memory"):
        fa.auto_arima(fa.LagSummary(9).update(growing()), box_cox=0)


def test_the_automatic_choice_and_many_series():
    frame = pd.DataFrame({"grows": growing(), "steady": monthly(5 + simulate(n=120))})
    single = {name: fa.auto_arima(y, box_cox="auto") for name, y in frame.items()}
    assert [results.box_cox for results in single.values()] == [0, None]
    assert single["grows"].candidates["aicc"][0] == pytest.approx(single["grows"].aicc)
    many = fa.forecast_many(frame, 4, box_cox="auto").groupby("unique_id")
    for name, rows in many:
        assert_allclose(rows[["lower_95", "upper_95"]], single[name].get_forecast(4).conf_int())
        assert rows["model"].str.endswith(", logs").all() == (name == "grows")
    fixed = fa.forecast_many(frame[["grows"]], 4, **MODEL, box_cox=0, bias_adjust=True)
    expected = fa.ARIMA(growing(), **MODEL, box_cox=0, bias_adjust=True).fit().forecast(4)
    assert_allclose(fixed["forecast"], expected)


def test_the_advice_after_a_zero_can_be_followed():
    y = np.exp(simulate(n=80))
    for results in (fa.ARIMA(y, box_cox="auto").fit(), fa.auto_arima(y, box_cox="auto")):
        with pytest.raises(ValueError, match=r"apply\(whole, refit=True\)") as caught:
            results.append([0.0])
        assert "box_cox=" not in str(caught.value)
        assert results.apply(np.append(y, 0), refit=True).box_cox is None
