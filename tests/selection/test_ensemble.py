import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import toeplitz
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.arima.model import ARIMA

import fastarma_sm as fa
from fastarma_sm.fitted.ensemble.combination import interquartile_mean
from fastarma_sm.fitted.inference.delta_method import uncertain_forecast

from oracles import (
    assert_allclose,
    assert_array_equal,
    assert_frame_equal,
    monthly,
    no_warnings,
    simulate,
    warnings_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TIME = np.arange(96)
SALES = monthly(np.exp(4 + 0.01 * TIME + 0.2 * np.sin(TIME * np.pi / 6) + simulate(n=96) / 30))
ONE_MODEL = {"p": 0, "d": 0, "q": 0, "trend": "c", "box_cox": 1}


@pytest.fixture(scope="module")
def ensemble():
    with no_warnings():
        return fa.auto_ensemble(SALES)


def limits_of(results, steps, **exog):
    """From the widest lower limit, through the forecast, to the widest upper one."""
    ahead = results.get_forecast(steps, **exog)
    limits = [np.asarray(ahead.conf_int(alpha=alpha)) for alpha in (0.001, 0.05, 0.2, 0.99)]
    lower, upper = np.transpose(limits, (2, 0, 1))
    rows = np.vstack([lower, ahead.predicted_mean, upper[::-1]])
    assert np.isfinite(rows).all() and (np.diff(rows, axis=0) >= 0).all()
    return rows


def test_members_differ_in_every_way(ensemble):
    members = ensemble.members
    assert all(members[name].nunique(dropna=False) > 1 for name in [*"dDq", "trend", "box_cox"])
    assert members["model"].is_unique and members["weight"].is_monotonic_decreasing
    assert_allclose(members["weight"].sum(), 1)
    again = fa.auto_ensemble(SALES, n_jobs=2)
    assert_frame_equal(again.members, members, check_exact=True, equal_nan=True)
    assert_array_equal(limits_of(again, 6), limits_of(ensemble, 6))


@pytest.mark.slow
@pytest.mark.oldest
def test_the_forecast_is_the_middle_of_statsmodels_own(ensemble):
    forecasts = []
    for j, row in ensemble.members.iterrows():
        y = SALES if np.isnan(row["box_cox"]) else np.log(SALES)
        orders = tuple(row[[*"pdq"]]), (*row[[*"PDQ"]], 12)
        model = ARIMA(y, None, *orders, trend=row["trend"])
        model.initialize_default(approximate_diffuse_variance=1e9)
        mean = model.filter(ensemble.member(j).params).forecast(5)
        forecasts.append(mean if np.isnan(row["box_cox"]) else np.exp(mean))
    copies = np.round(1e5 * ensemble.members["weight"]).astype(int)
    expected = stats.trim_mean(np.repeat(forecasts, copies, axis=0), 0.25)
    assert_allclose(ensemble.forecast(5), expected, 1e-4)
    assert list(ensemble.forecast("1998-05").index) == list(forecasts[0].index)


@pytest.mark.parametrize("count", [1, 4, 8])
def test_interquartile_mean(count):
    values = np.random.default_rng(count).standard_cauchy((count, 3))
    assert_allclose(
        interquartile_mean(values, np.full(count, 1 / count)), stats.trim_mean(values, 0.25)
    )


def test_one_regression_has_the_textbooks_interval():
    x, future = np.c_[np.arange(9.0), np.arange(9) % 3], np.array([[12.0, 1], [40, -3]])
    y = 5 + x @ [1, 2] + simulate((), (), 9)
    ours = fa.auto_ensemble(y, x, **ONE_MODEL).get_forecast(2, exog=future)
    theirs = OLS(y, np.c_[np.ones(9), x]).fit().get_prediction(np.c_[np.ones(2), future])
    assert_allclose(ours.conf_int(alpha=0.1), theirs.conf_int(obs=True, alpha=0.1))


def test_the_variance_owed_to_a_mean_and_an_autoregression():
    y, steps = 3 + simulate((0.7,), (), 400), np.arange(1, 9)
    results = fa.ARIMA(y, order=(1, 0, 0)).fit()
    mean, phi, sigma2 = results.params
    ones = np.ones(400)
    of_mean = sigma2 / (
        ones @ np.linalg.solve(toeplitz(phi ** np.arange(400)) / (1 - phi**2), ones)
    )
    of_phi = sigma2 / (np.sum((y[:-1] - mean) ** 2) + 3 * sigma2)
    expected = (1 - phi**steps) ** 2 * of_mean
    expected += (steps * phi ** (steps - 1) * (y[-1] - mean)) ** 2 * of_phi
    assert_allclose(uncertain_forecast(results.fitted, None, 8, 400)[2], expected, 1e-3)


def test_the_variance_owed_to_seasonal_and_ma_terms_is_the_delta_methods():
    seasonal = np.convolve([1, 0.4], [1, 0, 0, 0, -0.5])[1:]
    y = simulate((0.5,), seasonal, 3000).cumsum()
    orders = {"order": (1, 1, 1), "seasonal_order": (0, 0, 1, 4)}
    results, model = fa.ARIMA(y, **orders).fit(cov_type="oim"), ARIMA(y, **orders)
    shifts = 1e-5 * np.eye(3, 4)
    forecasts = [model.filter(results.params + s).forecast(10) for s in (*shifts, *-shifts)]
    gradients = np.subtract(forecasts[:3], forecasts[3:]) / 2e-5
    expected = np.einsum("ih,ij,jh->h", gradients, results.cov_params()[:3, :3], gradients)
    assert_allclose(uncertain_forecast(results.fitted, None, 10, 2999)[2], expected, 0.02)


@pytest.mark.slow
def test_intervals_hold_on_short_walks_where_one_models_do_not():
    rng = np.random.default_rng(3)
    walks = pd.DataFrame(rng.normal(0.3, 1, (22, 120)).cumsum(axis=0) - 10)
    single, combined = (
        fa.accuracy(fa.backtest_many(walks, 6, n_origins=1, ensemble=flag)).iloc[0]
        for flag in (False, True)
    )
    assert single["coverage_95"] < 0.88 and 0.92 < combined["coverage_95"] < 0.985
    assert combined["msis_95"] < 0.9 * single["msis_95"] and combined["mase"] < single["mase"]


@pytest.mark.parametrize("seed", range(6))
def test_intervals_are_nested_and_do_not_explode(seed):
    rng = np.random.default_rng(seed)
    y = np.exp(rng.normal(0.05, 0.1 * (seed + 1), 12 + 8 * seed).cumsum())
    options = [{}, {"box_cox": -1}, {"box_cox": 0, "bias_adjust": True}][seed % 3]
    rows = limits_of(fa.auto_ensemble(y, **options), 60)
    if options.get("box_cox") != -1:  # where a log model's limits would pass 1e10 times that
        assert rows[-2].max() < 500 * y.max()
    assert not options or rows.min() >= 0


def test_growth_that_is_cut_short_is_told_of():
    results = fa.auto_ensemble(np.exp(0.2 * np.arange(40) + simulate(n=40) / 100))
    with no_warnings():
        assert_allclose(results.forecast(3), np.exp(0.2 * np.arange(40, 43)), 0.05)
    for steps in 7, 30:  # by the seventh, the line is a sixth too low
        with warnings_of("seems to grow exponentially"):
            results.forecast(steps)


def test_nonnegative():
    rng = np.random.default_rng(0)
    y = rng.poisson(4, 60) * (rng.random(60) < 0.25)
    free, kept = (limits_of(fa.auto_ensemble(y, nonnegative=flag), 9) for flag in (False, True))
    assert_array_equal(kept, free)  # The series has shown its floor.
    assert kept.min() == 0
    assert_allclose(kept[4], y.mean(), 0.5)
    falling = 100 - np.arange(40) + simulate(n=40)
    free, kept = (
        limits_of(fa.auto_ensemble(falling, nonnegative=flag), 90) for flag in (False, True)
    )
    assert free.min() < 0
    assert_array_equal(kept, np.maximum(free, 0))


@pytest.mark.parametrize("n", range(1, 9))
def test_short_series(n):
    y = np.array([10.0, 12, 11, 13, 12, 11, 14, 12])[:n]
    rows = limits_of(fa.auto_ensemble(y), 2)
    assert (rows[4] > 9).all() and (rows[4] < 15).all()
    assert n == 1 or (rows[-2] - rows[1] > 3).all()


@pytest.mark.parametrize(
    ("y", "expected"),
    [([0] * 9, [0, 0]), ([7] * 30, [7, 7]), (range(1, 20), [20, 21]), ([1, 5, 2] * 9, [1, 5])],
)
def test_series_without_noise_are_continued(y, expected):
    with warnings_of("constant"):
        results = fa.auto_ensemble(list(y), seasonal_periods=3 if y[1] == 5 else "auto")
    assert_allclose(limits_of(results, 2), np.tile(expected, (9, 1)), atol=1e-9)


def test_gaps_absent_dates_and_units(ensemble):
    gappy = SALES.mask(np.isin(TIME, [2, 30, 31, 32, 70]))
    rows = limits_of(fa.auto_ensemble(gappy), 12)
    assert_allclose(rows[4], ensemble.forecast(12), 0.03)
    assert_array_equal(limits_of(fa.auto_ensemble(gappy.dropna()), 12), rows)
    # An ARMA(2,2) would follow the sinusoid along a flat ridge, on which rounding decides the end.
    rows, scaled = (limits_of(fa.auto_ensemble(k * gappy, p=range(2)), 12) for k in (1, 1e12))
    assert_allclose(scaled, 1e12 * rows, 2e-4)


@pytest.mark.parametrize(
    "limit",
    [
        {"d": 2},
        {"D": 0, "p": 3},
        {"q": 0, "Q": 0},
        {"trend": "n"},
        {"trend": "t"},
        {"box_cox": 0.5},
    ],
)
def test_the_users_limits_bind_every_member(limit):
    members = fa.auto_ensemble(SALES, **limit).members
    for name, value in limit.items():
        assert set(members[name]) <= ({"t", "ct"} if value == "t" else {value})


def test_regressors_fourier_terms_and_outliers(tmp_path):
    x = pd.DataFrame({"price": simulate(n=102, seed=5)}, monthly(np.zeros(102)).index)
    y = SALES * np.exp(0.05 * x["price"][:96]) + 90 * (TIME == 40)
    results = fa.auto_ensemble(y, x[:96], seasonal_periods=1, fourier={12: 2}, outliers=True)
    for j in range(len(results.members)):
        assert 40 in set(results.member(j).outliers["position"])
        assert "sin(2,12)" in results.member(j).params
    rows = limits_of(results, 6, exog=x[96:])
    assert_allclose(results.forecast(6, x[96:] + 1) / rows[4], np.exp(0.05), 0.01)
    far = limits_of(results, 6, exog=x[96:] - 25)
    assert (np.log(far[-2] / far[1]) > 1.25 * np.log(rows[-2] / rows[1])).all()
    with pytest.raises(ValueError, match="exog"):
        results.forecast(6)
    results.save(tmp_path / "saved")
    loaded = fa.EnsembleResults.load(tmp_path / "saved")
    assert_frame_equal(loaded.members, results.members, equal_nan=True)
    later = [each.append([150.0], x[96:97]) for each in (results, loaded)]
    assert_allclose(*(limits_of(each, 5, exog=x[97:]) for each in later), 1e-12)


def test_append(ensemble):
    earlier = fa.auto_ensemble(SALES[:-4])
    before, later = earlier.forecast(3), earlier.append(SALES[-4:].drop("1997-10-01"))
    assert later.nobs == 96 and later.forecast().index[0] == pd.Timestamp("1998")
    assert_array_equal(earlier.forecast(3), before)
    new = SALES[-4:].mask(TIME[-4:] == 93)
    refitted = earlier.append(new, refit=True)
    for j in (0, 1, -1):
        assert_allclose(later.member(j).forecast(3), earlier.member(j).append(new).forecast(3))
        assert refitted.member(j).llf > later.member(j).llf
    with warnings_of("members in logs have left"):
        assert ensemble.append([0.0]).members["box_cox"].isna().all()


def test_saved_state_is_plain_and_versioned(ensemble):
    function, (state,) = ensemble.__reduce__()
    assert function is fa.restore and b"numpy" not in pickle.dumps(state)
    with pytest.raises(ValueError, match="version"):
        fa.restore(state | {"version": 99})


def test_frames_and_plots(ensemble):
    frame = ensemble.get_forecast(4).summary_frame(alpha=0.2)
    assert_allclose(frame.iloc[:, 2:].T, limits_of(ensemble, 4)[[2, -3]])
    width = np.ptp(stats.t.interval(0.8, 9)) / stats.t.std(9)  # for so few errors
    assert_allclose(frame["mean_ci_upper"] - frame["mean_ci_lower"], width * frame["mean_se"], 0.05)
    axes = ensemble.plot_forecast(4, history=20).axes[0]
    assert_allclose(axes.lines[-1].get_ydata(), frame["mean"])
    plt.close("all")


def test_arrays_need_no_dates_and_are_not_changed():
    y = SALES.to_numpy().copy()
    with no_warnings():
        results = fa.auto_ensemble(y)
    forecast, y[:] = results.forecast(2), 1
    assert isinstance(forecast, np.ndarray)
    assert_array_equal(results.forecast(2), forecast)


def test_bad_input():
    cases = [
        (fa.LagSummary(9).update(SALES), {}, "in memory"),
        ([np.nan] * 9, {}, "too short"),
        ([1, np.inf, 2], {}, "infinite"),
        ([1, 0, 2, 4], {"box_cox": 0}, "positive"),
        (SALES, {"information_criterion": "best"}, "aicc"),
    ]
    for y, options, message in cases:
        with pytest.raises(ValueError, match=message):
            fa.auto_ensemble(y, **options)


def test_every_spelling_of_the_end_anchors_a_simulation():
    y = monthly(20 + simulate(n=48), "2020-01-01")
    results = fa.auto_ensemble(y)
    expected = results.simulate(3, rng=0)
    for anchor in "end", 48, np.int64(48), "2024-01", pd.Timestamp("2024-01-01"):
        assert results.simulate(3, anchor=anchor, rng=0).equals(expected)
    for anchor in "start", None, 0, -1, 49, "2023-12", "2024-02", "finish", [48]:
        with pytest.raises(ValueError, match="`anchor` is 'end', 48 or the first date"):
            results.simulate(3, anchor=anchor)
