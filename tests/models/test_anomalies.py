"""`detect_anomalies`: its false alarms, what it flags, and what a flag leaves undisturbed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

import fastarma_sm as fa

from oracles import assert_allclose, assert_frame_equal, garch_errors, simulate

COLUMNS = ["observed", "expected", "lower", "upper", "zscore", "pvalue", "is_anomaly"]
WEEK = np.array([0, 4, 5, 4, -1, -20, -30.0])


def days(n=500, seed=0):
    index = pd.date_range("2022-01-03", periods=n)
    return pd.Series(200 + WEEK[index.dayofweek] + 2 * simulate([0.6], [], n, seed), index)


FITS = {
    "stationary": lambda y: fa.ARIMA(y, order=(1, 0, 0), seasonal_order=(0, 1, 1, 7)).fit(),
    "logs": lambda y: fa.auto_arima(y, seasonal_periods=7, d=1, box_cox=0, volatility=True),
    "outliers": lambda y: fa.auto_arima(y, seasonal_periods=7, outliers=True),
    "ensemble": fa.auto_ensemble,
}
each_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_the_predictions_are_the_kalman_filters_with_flagged_values_missing():
    x = simulate([], [], 360, 9)
    y = 5 + 2 * x + simulate([0.7], [0.4], 360)
    y[[310, 311, 340]] += 15, -12, 20
    y[320:323] = np.nan
    results = fa.ARIMA(y[:300], x[:300], order=(1, 0, 1)).fit()
    found = results.detect_anomalies(y[300:], x[300:], 1e-5)
    assert list(found) == COLUMNS and list(found.index[found["is_anomaly"]]) == [310, 311, 340]
    blanked = np.where(np.isin(np.arange(360), [310, 311, 340]), np.nan, y)
    theirs = ARIMA(blanked, x, order=(1, 0, 1)).filter(results.params).get_prediction(300)
    assert_allclose(found["expected"], theirs.predicted_mean, 1e-7)
    zscores = (y[300:] - theirs.predicted_mean) / theirs.se_mean
    assert_allclose(found["zscore"], zscores, 1e-5, equal_nan=True)
    is_outside = (found["observed"] < found["lower"]) | (found["observed"] > found["upper"])
    assert is_outside.equals(found["is_anomaly"]) and found["pvalue"][20:23].isna().all()


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.standard_normal(n),
        lambda rng, n: rng.standard_t(4, n),
        lambda rng, n: rng.gamma(2, size=n) - 2,
        lambda rng, n: garch_errors(n, rng)[0],
    ],
)
def test_false_alarms_come_at_about_the_rate_asked(draw):
    y = lfilter([1], [1, -0.5], draw(np.random.default_rng(0), 40_000))
    is_skewed = stats.skew(y) > 0.5
    results = fa.ARIMA(y[:10_000], order=(1, 0, 0)).fit()
    for alpha, factor in (0.001, 2.2), (0.01, 1.4), (0.1, 1.2):
        rate = results.detect_anomalies(y[10_000:], alpha=alpha)["is_anomaly"].mean()
        # Skewed errors end abruptly on their short side, and so use only half of a small `alpha`.
        assert alpha / factor / (1 + is_skewed) < rate < alpha * factor


@each_fit
def test_a_flagged_value_does_not_echo(fit):
    y = days()
    results, spoilt = fit(y[:400]), y[400:].copy()
    spoilt.iloc[[10, 11]] = 20, 900
    found = results.detect_anomalies(spoilt, alpha=1e-4)
    assert list(np.flatnonzero(found["is_anomaly"])) == [10, 11]
    spoilt.iloc[[10, 11]] = 0, np.nan  # which a model in logs cannot even take
    other = results.detect_anomalies(spoilt, alpha=1e-4)
    assert_allclose(other[["expected", "upper"]], found[["expected", "upper"]])
    assert other["is_anomaly"].iloc[10] and not other["is_anomaly"].iloc[11]


@each_fit
@pytest.mark.parametrize("shift", [-60, 12, 60])
def test_a_lasting_shift_and_its_end_stop_being_flagged(fit, shift):
    y = days(1000)
    y.iloc[450:700] += shift * (y[450:700] / 200 if fit is FITS["logs"] else 1)
    found = fit(y[:400]).detect_anomalies(y[400:])
    flags = found["is_anomaly"].to_numpy()
    assert flags[50] and flags[300] and flags[:50].sum() <= 1
    assert flags[90:300].sum() <= 2 and flags[340:].sum() <= 2
    assert abs((found["observed"] - found["expected"])[150:300].mean()) < 1


def test_a_new_weekly_pattern_is_learnt():
    rng, index = np.random.default_rng(0), pd.date_range("2022-01-03", periods=700)
    y = pd.Series(
        200 + 0.7 * rng.normal(size=(100, 7)).cumsum(axis=0).ravel() + rng.normal(size=700), index
    )
    y.iloc[405::7] -= 100
    found = FITS["stationary"](y[:400]).detect_anomalies(y[400:])["is_anomaly"]
    assert found.iloc[[5, 12]].all() and found[120:].sum() <= 1


def test_row_by_row_is_as_at_once():
    y = days(430)
    y.iloc[405] += 50
    y.iloc[415:] += 40
    results = FITS["stationary"](y[:400]).with_volatility()
    expected, rows = results.detect_anomalies(y[400:]), []
    for j in range(400, 430):
        rows.append(results.detect_anomalies(y[j : j + 1]))
        results = results.append(y[j : j + 1])
    assert_frame_equal(pd.concat(rows), expected, check_freq=False)


@each_fit
def test_the_sample_itself(fit):
    y = days()
    y.iloc[[100, 300]] += 25, -90
    kept, found = y.copy(), fit(y).detect_anomalies(alpha=1e-4)
    assert found.index.equals(y.index) and found["observed"].equals(y) and y.equals(kept)
    assert list(np.flatnonzero(found["is_anomaly"])) == [100, 300]


def test_without_data_and_after_extend():
    y = days()
    y.iloc[480] += 40
    results = FITS["stationary"](y[:400]).with_volatility()
    expected = results.detect_anomalies(y[400:], alpha=1e-5)
    extended = results.extend(y[400:450])
    assert_frame_equal(extended.detect_anomalies(y[450:], alpha=1e-5), expected[50:])
    assert_frame_equal(extended.detect_anomalies(alpha=1e-5), expected[:50])
    results.remove_data()
    assert_frame_equal(results.detect_anomalies(y[400:], alpha=1e-5), expected)
    with pytest.raises(ValueError, match="remove_data"):
        results.detect_anomalies()


def test_bad_input():
    y = days(100)
    results = FITS["stationary"](y[:90])
    for arguments, message in [
        ({"alpha": 5}, "alpha"),
        ({"endog": y[80:]}, "overlap"),
        ({"endog": [np.inf]}, "infinite"),
        ({"exog": [1.0]}, "new rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            results.detect_anomalies(**arguments)


@pytest.mark.slow
def test_the_taxis_anomalies_do_not_come_back_a_week_later(reference_folder):
    y = pd.read_csv(reference_folder / "nab_nyc_taxi.csv", index_col=0, parse_dates=True)["value"]
    results = fa.auto_arima(y[:"2014-10-20"], seasonal_periods="auto")
    counts = results.detect_anomalies(y["2014-10-21":])["is_anomaly"].resample("D").sum()
    assert (counts[["2014-11-02", "2014-12-25", "2015-01-01", "2015-01-26"]] >= 4).all()
    assert counts[["2014-11-09", "2014-11-16", "2015-01-08", "2015-01-15"]].sum() == 0


def test_intermittent_demand_is_judged_as_counts():
    assert (
        fa.auto_ensemble(np.r_[np.zeros(43), 1, 1]).detect_anomalies([0.0])["pvalue"].item() > 0.1
    )
    y = np.random.default_rng(0).negative_binomial(0.3, 0.5, 3000).astype(float)
    y[2500] = 40
    found = fa.auto_ensemble(y[:500]).detect_anomalies(y[500:], alpha=0.01)
    assert (found["lower"] == 0).all() and found["is_anomaly"].mean() < 0.015
    assert (
        found["is_anomaly"].equals(found["observed"] > found["upper"]) and found["is_anomaly"][2500]
    )


def test_an_appended_outage_leaves_an_ensembles_limits_as_they_are():
    y = days(440)
    y.iloc[[405, 406, 420]] = 20
    ensemble = fa.auto_ensemble(y[:400])
    found = ensemble.append(y[400:425]).detect_anomalies(y[425:])
    assert_frame_equal(found, ensemble.detect_anomalies(y[400:])[25:], check_freq=False)
