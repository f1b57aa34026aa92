"""In the real libraries, where the `test-ecosystem` extra has installed them."""

import itertools
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid
from scipy.stats import multivariate_normal

import fastarma_sm as fa
from fastarma_sm.adapters.statsforecast import AutoARIMA, AutoEnsemble

from oracles import arma_covariance, fixed_holidays, garch_errors, monthly, shop, simulate

pytestmark = pytest.mark.filterwarnings("ignore")
X = pd.DataFrame({"x": monthly(simulate(n=96, seed=5))})
Y = monthly(30 + simulate(n=96) + 3 * np.sin(np.arange(96) * np.pi / 6)) + 2 * X["x"]
FRAME = pd.concat(
    {"a": X.assign(y=Y), "b": X.assign(y=2 * Y)}, names=["unique_id", "ds"]
).reset_index()
PAST, FUTURE = FRAME[FRAME["ds"] < Y.index[90]], FRAME[FRAME["ds"] >= Y.index[90]].drop(columns="y")
DAYS = pd.date_range("2022-01-03", periods=210)
NOISE = 0.3 * np.random.default_rng(0).standard_normal(600)
KINDS = [(AutoARIMA, {}), (AutoEnsemble, {"ensemble": True})]


@pytest.fixture
def statsforecast():
    return pytest.importorskip("statsforecast")


@pytest.mark.parametrize(("kind", "options"), KINDS)
def test_statsforecast(statsforecast, kind, options):
    engine, options = statsforecast.StatsForecast([kind(12, "m")], "MS"), options | {"exog": "x"}
    found = engine.forecast(df=PAST, h=6, X_df=FUTURE, level=[80], fitted=True)
    expected = fa.forecast_many(PAST, 6, future_exog=FUTURE, seasonal_periods=12, **options)
    assert_allclose(
        found[["m", "m-lo-80", "m-hi-80"]], expected[["forecast", "lower_80", "upper_80"]]
    )
    inside = engine.forecast_fitted_values().dropna()
    assert 0.65 < inside["y"].between(inside["m-lo-80"], inside["m-hi-80"]).mean() < 0.95
    assert_allclose(engine.fit(PAST).predict(6, FUTURE)["m"], found["m"])
    for refit in True, False:
        rows = engine.cross_validation(df=FRAME, h=3, n_windows=2, step_size=3, refit=refit)
        ours = fa.backtest_many(FRAME, 3, n_origins=2, seasonal_periods=12, refit=refit, **options)
        assert_allclose(rows["m"], ours["forecast"])


@pytest.mark.parametrize("kind", [AutoARIMA, AutoEnsemble])
def test_as_mstls_trend(statsforecast, kind):
    from statsforecast.models import MSTL

    y = 30 + 0.1 * simulate(n=96) + 3 * np.sin(np.arange(96) * np.pi / 6)
    model = MSTL(12, kind())
    found = model.forecast(y[:84], 12, level=[95], fitted=True)
    assert_allclose(found["mean"], y[84:], atol=0.6)
    assert_allclose(model.fit(y[:84]).predict(12, level=[95])["hi-95"], found["hi-95"])
    assert_allclose(model.forward(y[:84], 12)["mean"], found["mean"])


@pytest.mark.parametrize("name", ["AutoARIMA", "AutoEnsemble"])
def test_sktime(name):
    checks = pytest.importorskip("sktime.utils.estimator_checks")
    from fastarma_sm.adapters import sktime

    kind, y, x = getattr(sktime, name), Y.to_period(), X.to_period()
    checks.check_estimator(kind, raise_exceptions=True, verbose=False)
    forecaster = kind(sp=12).fit(y[:88], x[:88]).update(y[88:90], x[88:90], update_params=False)
    entry = fa.auto_arima if name == "AutoARIMA" else fa.auto_ensemble
    own = entry(y[:88], x[:88], seasonal_periods=12).append(y[88:90], x[88:90])
    expected = own.get_forecast(6, exog=x[90:])
    assert_allclose(forecaster.predict(range(1, 7), x[90:]), expected.predicted_mean)
    assert_allclose(forecaster.predict_interval(range(1, 7), x[90:], 0.95), expected.conf_int())


@pytest.mark.parametrize("kind", [AutoARIMA, AutoEnsemble])
def test_simulated_paths_agree_with_the_intervals(statsforecast, kind):
    past = PAST.assign(y=PAST["y"].mask(PAST["ds"].isin(Y.index[[0, 40, 89]])))
    past = past.assign(x=past["x"].mask(past["ds"] == Y.index[40]))
    engine = statsforecast.StatsForecast([kind(12, "m")], "MS")
    paths = engine.simulate(h=6, df=past, X_df=FUTURE, n_paths=4000, seed=1)
    found = engine.forecast(df=past, h=6, X_df=FUTURE, level=[80], fitted=True)
    both = paths.merge(found, on=["unique_id", "ds"], suffixes=("", "-mean"))
    for limit, share in ("m-lo-80", 0.1), ("m-hi-80", 0.9):
        below = (both["m"] < both[limit]).groupby([both["unique_id"], both["ds"]]).mean()
        assert_allclose(below, np.full(12, share), atol=0.02)  # four standard errors
    again = engine.simulate(h=6, df=past, X_df=FUTURE, n_paths=4000, seed=1)
    assert again.equals(paths)
    assert not engine.simulate(h=6, df=past, X_df=FUTURE, n_paths=4000, seed=2).equals(paths)


@pytest.mark.parametrize("kind", [AutoARIMA, AutoEnsemble])
def test_simulation_goes_on_from_the_end_and_keeps_nothing(kind):
    y, model = np.cumsum(1 + 0.1 * simulate(n=80)), kind()
    paths = model.simulate(3, 5, y, seed=0)
    assert_allclose(paths, np.tile(y[-1] + np.arange(1, 4), (5, 1)), atol=2)
    with pytest.raises(AttributeError, match="Call `fit` first"):
        model.simulate(3, 5)
    assert_allclose(model.fit(y).simulate(3, 5, seed=0), paths)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"error_distribution": "t"}, "error_distribution='t'"),
        ({"error_params": {"df": 4}}, "Leave both out"),
        ({"X": np.ones((96, 1))}, "X_future"),
        ({"n_paths": 0}, "n_paths"),
    ],
)
def test_simulation_refuses_what_it_cannot_honour(arguments, message):
    with pytest.raises(ValueError, match=message):
        AutoARIMA().fit(Y.to_numpy()).simulate(**{"h": 2, "n_paths": 3} | arguments)


@pytest.mark.parametrize("kind", [AutoARIMA, AutoEnsemble])
def test_a_sliding_window_keeps_its_phase(statsforecast, kind):
    y = 50 + 10 * np.sin(2 * np.pi * np.arange(200) / 12.5) + 0.1 * simulate(n=200)
    frame = pd.DataFrame({"unique_id": 0, "ds": np.arange(200), "y": y})
    engine = statsforecast.StatsForecast([kind(12.5, "m")], 1)
    rows = engine.cross_validation(
        df=frame, h=4, n_windows=4, step_size=3, input_size=100, refit=False, fitted=True
    )
    assert_allclose(rows["m"], rows["y"], atol=1)
    inside = engine.cross_validation_fitted_values().query("ds > 100")  # past the start-up
    assert_allclose(inside["m"], inside["y"], atol=1)


@pytest.mark.parametrize("kind", [AutoARIMA, AutoEnsemble])
def test_statsforecast_with_a_day_that_is_always_blank(statsforecast, kind, tmp_path):
    y = weekly_pattern(DAYS).where(DAYS.dayofweek < 6)
    frame = pd.DataFrame({"unique_id": 0, "ds": DAYS, "y": y.to_numpy()})
    engine = statsforecast.StatsForecast([kind(7, "m")], "D")
    for refit in True, False:
        rows = engine.cross_validation(df=frame, h=9, n_windows=2, refit=refit).dropna(subset="y")
        assert_allclose(rows["m"], rows["y"], atol=2)
    engine.fit(frame).save(tmp_path / "engine")
    assert (
        statsforecast.StatsForecast.load(tmp_path / "engine").predict(9).equals(engine.predict(9))
    )


@pytest.fixture(params=["AutoARIMA", "AutoEnsemble"])
def forecaster(request):
    pytest.importorskip("sktime")
    from fastarma_sm.adapters import sktime

    return getattr(sktime, request.param)


def absolute(index):
    from sktime.forecasting.base import ForecastingHorizon

    return ForecastingHorizon(index, is_relative=False)


def parameters(fitted):
    results = fitted.results_
    return list((results.member(0) if hasattr(results, "member") else results).params)


def weekly_pattern(days):
    """Return a series in which a slip of one day is an error of at least 10."""
    return pd.Series(100.0 + 10 * days.dayofweek + NOISE[: len(days)], days)


def with_closures(name):
    """Return a series that is NaN at its closed times, its season, and the length to fit."""
    if name == "nights":
        hours = pd.date_range("2022-01-03", periods=24 * 24, freq="h")
        y = pd.Series(10.0 * hours.hour + NOISE[: len(hours)], hours)
        return y.where((hours.hour > 7) & (hours.hour < 18)), 24, 24 * 20 + 3
    if name == "winters":
        months = pd.date_range("2001-01", periods=192, freq="MS")
        y = pd.Series(10.0 * months.month + NOISE[:192], months)
        return y.where((months.month > 2) & (months.month < 12)), 12, 156
    days = DAYS
    if name == "zoned":  # the clocks go back just after the sample
        days = pd.date_range("2022-05-09", periods=210, tz="Europe/Berlin")
    return weekly_pattern(days).where(days.dayofweek < (5 if name == "weekends" else 6)), 7, 168


@pytest.mark.parametrize(
    ("name", "form"),
    [
        *itertools.product(["sundays", "weekends", "nights", "winters"], ["blank", "absent"]),
        ("zoned", "blank"),
    ],
)
def test_predictions_are_matched_by_date(forecaster, name, form):
    truth, season, n = with_closures(name)
    if form == "absent":
        truth = truth.to_period("M" if name == "winters" else None)

    def given(rows):
        return rows.dropna() if form == "absent" else rows

    def check(steps):
        expected = truth.iloc[truth.index.get_loc(fitted.cutoff[0]) + np.array(steps)]
        for fh in steps, absolute(expected.index):
            found = fitted.predict(fh)
            assert list(found.index) == list(expected.index)
            assert_allclose(found, expected, atol=3)
            assert_allclose(fitted.predict_quantiles(fh, alpha=[0.4]).iloc[:, 0], expected, atol=3)
            assert_allclose(
                fitted.predict_interval(fh, coverage=0.2).mean(axis=1), expected, atol=3
            )
            assert (fitted.predict_var(fh).iloc[:, 0].isna() == expected.isna()).all()

    fitted = forecaster(sp=season).fit(given(truth[:n]))
    check(list(range(-15, 20)))
    check([-9, 3, 8, 19])
    for stop, update_params in (n + 6, False), (n + 7, False), (n + 9, False), (n + 11, True):
        fitted.update(given(truth[n:stop]), update_params=update_params)
        check(list(range(-15, 20)))


def test_absent_dates_and_blank_ends_keep_their_places(forecaster):
    truth = weekly_pattern(DAYS)
    y = truth[:170].mask(np.isin(np.arange(170), [0, 1, 168, 169])).drop(DAYS[[50, 160, 163]])
    for series, labels in (y, DAYS), (y.to_period("D"), DAYS.to_period()):
        fitted = forecaster(sp=7).fit(series)
        found = fitted.predict(range(-14, 10))
        assert list(found.index) == list(labels[155:179])
        assert_allclose(found, truth[155:179], atol=2)
        residuals = fitted.predict_residuals(series)
        assert residuals.index.equals(series.index)
        assert_allclose(residuals[30:-2], 0, atol=2)
        assert fitted.predict([-200]).isna().all()


def test_predictions_are_those_of_the_results(forecaster):
    y = with_closures("sundays")[0][:168]
    fitted = forecaster(sp=7, options={"box_cox": 0}).fit(y)
    fitted = pickle.loads(pickle.dumps(fitted))
    expected, fh = fitted.results_.get_forecast(12), range(1, 15)
    assert fitted.predict(fh).dropna().index.equals(expected.predicted_mean.index)
    assert_allclose(fitted.predict(fh).dropna(), expected.predicted_mean)
    assert_allclose(fitted.predict_interval(fh, coverage=0.95).dropna(), expected.conf_int())
    assert_allclose(fitted.predict_var(fh).dropna().iloc[:, 0], expected.var_pred_mean)
    assert_allclose(fitted.predict_proba(fh).mean().iloc[:, 0], fitted.predict(fh))


@pytest.mark.parametrize("update_params", [False, True])
def test_update_predict_passes_through_closed_days(forecaster, update_params):
    y = with_closures("sundays")[0]
    found = forecaster(sp=7).fit(y[:168]).update_predict(y[168:178], update_params=update_params)
    assert_allclose(found, y[169:178], atol=2)


@pytest.mark.parametrize("index", [DAYS, pd.RangeIndex(210)], ids=["dates", "counts"])
def test_update_predict_may_go_back_to_the_first_row(forecaster, index):
    y = (with_closures("sundays")[0] if index is DAYS else weekly_pattern(DAYS)).set_axis(index)
    fitted = forecaster(sp=7, options={"D": 1}).fit(y[:100])
    found = fitted.update_predict(y[:40], update_params=False)
    assert list(found.index) == list(index[1:40])
    assert found[:5].isna().all()
    assert_allclose(found[15:], y[16:40], atol=2)


@pytest.mark.parametrize("change", ["revised", "rewound", "earlier", "before", "reopened"])
def test_updates_that_do_more_than_continue(forecaster, change):
    truth = weekly_pattern(DAYS)
    y = truth.where(DAYS.dayofweek < 6)
    new = {
        "revised": y[160:172] + 0.1,
        "rewound": y[100:150],
        "earlier": y[:172],
        "before": y[:40],
        "reopened": truth[168:177],
    }[change]
    fitted = forecaster(sp=7).fit(y[45:168])
    before = parameters(fitted)
    for rows in new[:-1], new[-1:]:
        fitted.update(rows, update_params=False)
    assert change == "reopened" or parameters(fitted) == before
    found = fitted.predict(range(1, 15))
    expected = y[found.index].dropna()
    assert found.index[0] == new.index[-1] + pd.Timedelta(days=1)
    assert_allclose(found[expected.index], expected, atol=2)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(96),
        pd.Index(np.arange(1900, 1996)),
        pd.RangeIndex(0, 480, 5),
        pd.Index(Y.index.year * 100 + Y.index.month),
    ],
    ids=["counts", "years", "strides", "codes"],
)
def test_whole_numbers_as_times(forecaster, index):
    y, x = Y.set_axis(index), X.set_axis(index)
    fitted = forecaster(sp=12).fit(y.iloc[:80].drop(index[70]), x)
    fitted.update(y.iloc[80:82], x, update_params=False)
    expected = fitted.results_.forecast(6, exog=x.iloc[82:88])
    for fh in range(1, 7), absolute(index[82:88]):
        found = fitted.predict(fh, x)
        assert list(found.index) == list(index[82:88])
        assert_allclose(found, expected)
    assert_allclose(fitted.predict(range(-20, 1)), fitted.predict(absolute(index[61:82])))


def test_dates_without_a_step_need_an_absolute_horizon(forecaster):
    seconds = np.cumsum(np.random.default_rng(0).integers(1, 10**6, 96))
    y = Y.set_axis(pd.to_datetime(seconds, unit="s"))
    fitted = forecaster(sp=1).fit(y[:90])
    assert_allclose(fitted.predict(absolute(y.index[90:])), fitted.results_.forecast(6))
    with pytest.raises(ValueError, match="is_relative=False"):
        fitted.predict([1])


def test_a_month_may_be_dated_by_another_day(forecaster):
    fitted = forecaster(sp=12).fit(Y[:90], X)
    later = X[90:].set_axis(X.index[90:] + pd.Timedelta(days=2))
    expected = fitted.predict(range(1, 7), X)
    assert_allclose(fitted.predict(range(1, 7), later), expected)
    assert_allclose(fitted.predict(absolute(later.index), X), expected)


def test_future_regressors_are_matched_by_date(forecaster):
    x = pd.DataFrame(
        {"x": simulate(n=210, seed=5), "sky": np.where(NOISE[:210] > 0, "a", "b")}, DAYS
    )
    y = with_closures("sundays")[0] + 20 * x["x"]
    x = x.mask(y.isna(), axis=0)
    fitted = forecaster(sp=7).fit(y[:160], x[:160])
    fitted.update(y[160:168], x[160:168], update_params=False)
    fh, future = range(1, 15), x[168:182]
    expected = fitted.predict(fh, future)
    assert_allclose(expected, y[168:182], atol=2)
    for same in x, future.dropna(), future[::-1], future.to_period(), future[["sky", "x"]]:
        assert_allclose(fitted.predict(fh, same), expected)
    assert_allclose(fitted.predict([3, 9], future.iloc[[2, 8]]), expected.iloc[[2, 8]])
    for wrong, message in [
        (x[169:190], "at 2022-06-20.*matched by their index"),
        (x.drop(DAYS[171]), "at 2022-06-23"),
        (x[:175], "at 2022-06-27 00:00:00 and 5 more"),
        (future.reset_index(drop=True), "at 2022-06-20"),
        (pd.concat([future, future[:1]]), "more than one row for 2022-06-20"),
        (None, "`X` is missing"),
    ]:
        with pytest.raises(ValueError, match=message):
            fitted.predict(fh, wrong)
    with pytest.raises(ValueError, match=r"at 2022-06-20.*`y` is observed"):
        fitted.update(y[168:170], update_params=False)


def test_a_misspelt_option_is_refused_at_once():
    with pytest.raises(TypeError, match="box_cox"):
        AutoARIMA(boxcox=0)


@pytest.mark.slow
def test_neither_library_is_imported_unasked():
    code = "import sys, fastarma_sm.adapters.statsforecast; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"sktime", "statsforecast"} & set(modules)


@pytest.mark.parametrize("has_blank_rows", [True, False])
def test_a_relative_horizon_keeps_its_meaning_through_updates(forecaster, has_blank_rows):
    y = weekly_pattern(DAYS).where(DAYS.dayofweek < 5)
    y = y[: y.index[y.index.dayofweek == 4][-1]]
    y = y if has_blank_rows else y.dropna()
    expected = forecaster(sp=7).fit(y).predict([1, 2, 3]).index
    for count in 1, 5:
        new = y[-count:].set_axis(pd.DatetimeIndex(list(y.index[-count:])))
        updated = forecaster(sp=7).fit(y[:-count]).update(new, update_params=False)
        assert updated.predict([1, 2, 3]).index.equals(expected)


def test_predictions_in_the_sample_follow_the_volatility():
    y = 50 + simulate(n=600) * np.tile(np.repeat([1, 5], 100), 3)
    model = AutoARIMA(volatility=True, d=0).fit(y)
    found, expected = model.predict_in_sample([95]), model.model_.get_prediction().conf_int()
    assert_allclose(np.c_[found["fitted-lo-95"], found["fitted-hi-95"]], expected)
    widths = found["fitted-hi-95"] - found["fitted"]
    assert widths[520:].mean() > 2.5 * widths[420:500].mean()


@pytest.fixture
def single():
    pytest.importorskip("sktime")
    from fastarma_sm.adapters import sktime

    return sktime.AutoARIMA


def test_variances_in_the_sample_follow_the_volatility(single):
    y = pd.Series(simulate(n=600) * np.tile(np.repeat([1, 5], 100), 3))
    fitted = single(options={"volatility": True, "d": 0}).fit(y)
    expected = fitted.results_.get_prediction().var_pred_mean
    assert_allclose(fitted.predict_var(range(-599, 1)).iloc[:, 0], expected)


def test_a_new_fit_forgets_an_update_into_the_startup(forecaster):
    y = weekly_pattern(DAYS)
    fitted = forecaster(sp=7, options={"D": 1}).fit(y[:100])
    expected = fitted.predict([1, 2])
    assert fitted.update(y[:3], update_params=False).predict([1, 2]).isna().all()
    assert_allclose(fitted.fit(y[:100]).predict([1, 2]), expected)


def dense_covariance(results, gaps, steps):
    """Return the covariance of the next steps given the observed rows, by a Schur complement."""
    process, n = results.fitted.process, len(gaps)
    lost = len(process.differencing) - 1
    # The first rows are given, and the others are sums of the stationary differences.
    differencing = sum(
        c * np.eye(n + steps - lost, k=-j) for j, c in enumerate(process.differencing)
    )
    sums = np.linalg.inv(differencing)
    cov = process.sigma2 * sums @ arma_covariance(process.ar, process.ma, len(sums)) @ sums.T
    seen = np.flatnonzero(~gaps[lost:])
    across = cov[-steps:, seen]
    return cov[-steps:, -steps:] - across @ np.linalg.solve(cov[np.ix_(seen, seen)], across.T)


@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize(
    "orders", [{"d": 0, "D": 0}, {"d": 1, "D": 0}, {"d": 0, "D": 1}], ids=["none", "d", "D"]
)
def test_the_covariance_of_forecasts(single, orders, has_gaps):
    gaps = np.isin(np.arange(70), [40, 66, 68, 69]) & has_gaps
    y, fh = Y[:70].mask(gaps).to_period().rename("sales"), np.array([1, 2, 3, 7, 14])
    fitted = single(12, {"p": 1, "q": 1, "P": 0, "Q": 0} | orders).fit(y, X[:70].to_period())
    future = X[70:].to_period()
    found, variances = fitted.predict_var(fh, future, cov=True), fitted.predict_var(fh, future)
    assert found.index.equals(variances.index)
    assert list(found.columns) == [("sales", time) for time in variances.index]
    assert_allclose(found, dense_covariance(fitted.results_, gaps, 14)[np.ix_(fh - 1, fh - 1)])
    assert_allclose(np.diag(found), variances["sales"])


@pytest.mark.parametrize("power", [0, 0.3, 0.5])
def test_the_covariance_is_in_the_datas_units(single, power):
    z = 8 + 0.3 * simulate(n=80)
    y = pd.Series((1 + power * z) ** (1 / power) if power else np.exp(z))
    fitted = single(options={"p": 1, "d": 0, "q": 1, "box_cox": power}).fit(y)
    found = fitted.predict_var([1, 2], cov=True).to_numpy()
    assert_allclose(np.diag(found), fitted.predict_var([1, 2]).iloc[:, 0])
    # The expected value comes from the joint normal density on a grid.
    grid, medians = np.linspace(-4, 4, 401), fitted.predict([1, 2]).to_numpy()[:, None]
    values = (medians**power + power * grid) ** (1 / power) if power else medians * np.exp(grid)
    normal = multivariate_normal(cov=dense_covariance(fitted.results_, np.zeros(80, bool), 2))
    density = normal.pdf(np.dstack(np.meshgrid(grid, grid, indexing="ij")))

    def expectation(values):
        return trapezoid(trapezoid(values * density, grid), grid)

    first, second = values[0][:, None], values[1]
    expected = expectation((first - expectation(first)) * (second - expectation(second)))
    assert_allclose([found[0, 1], found[1, 0]], expected)


def test_the_covariance_is_blank_at_closed_times(single):
    fitted = single(sp=7).fit(with_closures("sundays")[0][:168])
    found = fitted.predict_var(range(1, 10), cov=True)
    is_closed = found.index.dayofweek == 6
    assert (found.isna() == (is_closed | is_closed[:, None])).all(axis=None)
    expected = dense_covariance(fitted.results_, np.zeros(144, bool), 8)
    assert_allclose(found.to_numpy()[np.ix_(~is_closed, ~is_closed)], expected, atol=1e-9)


def assert_only_variances(fitted, fh, message):
    with pytest.warns(UserWarning, match=f"are NaN, since .*{message}"):
        found = fitted.predict_var(fh, cov=True).to_numpy()
    assert_allclose(np.diag(found), fitted.predict_var(fh).iloc[:, 0])
    assert (np.isnan(found) == ~np.eye(len(fh), dtype=bool)).all()


@pytest.mark.parametrize(
    ("options", "fh", "message"),
    [
        ({}, [0, 1], "lies within the sample"),
        ({"volatility": True}, [1, 2], "volatility"),
        ({"box_cox": -0.5}, [1, 2], "negative Box-Cox"),
    ],
)
def test_a_covariance_that_the_model_lacks_is_blank(single, options, fh, message):
    fitted = single(options=options).fit(pd.Series(50 + garch_errors(300)[0]))
    assert_only_variances(fitted, fh, message)


def test_an_ensemble_and_a_holiday_have_no_covariance(single):
    from fastarma_sm.adapters import sktime

    assert_only_variances(sktime.AutoEnsemble().fit(Y.to_period()), [1, 2], "ensemble")
    fitted = single(7, {"holidays": fixed_holidays()}).fit(shop()[0][:"2021-12-10"])
    found = fitted.predict_var([1, 2], cov=True)
    assert_allclose(np.diag(found), fitted.predict_var([1, 2]).iloc[:, 0])
    assert_only_variances(fitted, range(1, 30), "holiday")
