"""Inputs that break ARIMA tools, through each of the three ways in."""

import copy
import pickle
import subprocess
import sys
import tracemalloc
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

import fastarma_sm as fa

from oracles import (
    assert_allclose,
    assert_array_equal,
    assert_frame_equal,
    monthly,
    no_warnings,
    simulate,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BASE = simulate()
LEVELS = 100 + BASE.cumsum()


def through_class(y, exog=None, options=None, **model):
    return fa.ARIMA(y, exog, **model).fit(method_kwargs=options)


def through_register(y, exog=None, options=None, **model):
    return sm.tsa.ARIMA(y, exog, **model).fit(method="fastar", method_kwargs=options)


def through_estimate(y, exog=None, options=None, **model):
    return fa.estimate(y, exog, **model, **options or {})


@pytest.fixture(params=[through_class, through_register, through_estimate])
def fit(request, registered):
    return request.param


@pytest.fixture(params=[through_class, through_register])
def results(request, registered):
    return request.param


@pytest.mark.parametrize(("scale", "offset"), [(1e3, 0), (1e-12, 0), (1e12, 0), (1, 1e9)])
@pytest.mark.parametrize(("y", "d"), [(LEVELS, 1), (BASE + 5, 0)])
def test_units_and_level_do_not_matter(fit, y, d, scale, offset):
    plain, moved = (fit(z, order=(1, d, 1)) for z in (y, scale * y + offset))
    assert_allclose(moved.params[-3:] / [1, 1, scale**2], plain.params[-3:], 1e-5)
    if fit is not through_estimate:
        assert_allclose(moved.bse[-3:] / [1, 1, scale**2], plain.bse[-3:], 1e-4)
        assert_allclose((moved.forecast(3) - offset) / scale, plain.forecast(3), 1e-5)


@pytest.mark.parametrize("kind", ["opg", "oim", "approx", "robust", "asymptotic"])
def test_a_regressors_units_change_only_its_own_coefficient(kind):
    exog = np.c_[simulate(seed=1), simulate(seed=2)]
    plain, scaled = (
        fa.ARIMA(BASE, x, (1, 0, 1)).fit(cov_type=kind) for x in (exog, exog * [1e9, 1])
    )
    assert_allclose(scaled.params * [1, 1e9, 1, 1, 1, 1], plain.params, 1e-5)
    assert_allclose(scaled.bse * [1, 1e9, 1, 1, 1, 1], plain.bse, 1e-4)


def test_twice_summed_noise(results):
    for seed in range(20):
        y = simulate([], [], 80, seed).cumsum().cumsum()
        fitted = results(y, order=(3, 0, 2))
        assert -160 < fitted.llf < -80
        assert abs(fitted.forecast(1)[0] - (2 * y[-1] - y[-2])) < 4


def test_explosive_growth(fit):
    warned = 0
    for seed in range(25):
        y = np.round(1.16 ** np.arange(60) * np.exp(0.02 * simulate([], [], 60, seed)))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert np.isfinite(fit(y, order=(4, 0, 1)).llf)
        warned += any("differencing" in str(w.message) for w in caught)
    assert warned >= 20


def test_larger_models_rarely_score_below_nested_ones():
    below = 0
    for seed in range(6):
        y = simulate(n=200, seed=seed)
        llf = np.array(
            [[fa.estimate(y, order=(p, 0, q)).llf for q in (1, 2, 3)] for p in (1, 2, 3)]
        )
        below += (np.diff(llf, axis=0) < -0.01).sum() + (np.diff(llf, axis=1) < -0.01).sum()
    assert below <= 1


def test_over_differencing_is_named(fit):
    with pytest.warns(EstimationWarning, match="over-differencing"):
        fitted = fit(simulate([], [], 200), order=(0, 1, 1))
    assert fitted.params[0] < -0.995
    assert np.isfinite(fitted.llf)


@pytest.mark.parametrize("order", [(1, 0, 1), (1, 1, 1), (0, 0, 0)])
@pytest.mark.parametrize("value", [7.0, 0.0, 0.1])
def test_constant_series(fit, value, order):
    with pytest.warns(EstimationWarning, match="constant"):
        fitted = fit(np.full(60, value), order=order)
    if fit is not through_estimate:
        assert_array_equal(fitted.forecast(5), value)
        assert_allclose(fitted.get_forecast(2).conf_int(), value, atol=1e-12)
        assert "no noise" in str(fitted.summary())


def test_an_exact_line_is_continued(results):
    with pytest.warns(EstimationWarning, match="constant after"):
        fitted = results(3 + 0.1 * np.arange(40), order=(1, 1, 0), trend="t")
    assert_allclose(fitted.forecast(2), [7, 7.1])


@pytest.mark.parametrize("y", [BASE[:13], BASE[:14], np.full(40, np.nan), []])
def test_too_few_points(fit, y):
    with pytest.raises(ValueError, match="needs at least 17"):
        fit(y, order=(1, 1, 1), seasonal_order=(0, 1, 1, 12))


def spoiled(value, dtype=float):
    y = BASE.astype(dtype)
    y[17] = value
    return y


@pytest.mark.parametrize(
    ("y", "exog", "cause"),
    [
        (spoiled(np.inf), None, "infinite"),
        (spoiled(-np.inf), BASE, "infinite"),
        (BASE, spoiled(np.nan), "NaN"),
        (BASE, spoiled(np.inf), "infinite"),
        (spoiled("n/a", object), None, "text"),
        (pd.Series(spoiled("n/a", object)), None, "text"),
        (list(spoiled("n/a", object)), None, "text"),
    ],
)
def test_bad_values_are_located(fit, y, exog, cause):
    with pytest.raises(ValueError, match=cause) as error:
        fit(y, exog, order=(1, 0, 0))
    assert "position 17" in str(error.value)


def test_leading_gaps_change_nothing(fit):
    plain, padded = (
        fit(y, order=(1, 1, 1)) for y in (1e5 + LEVELS, np.r_[[np.nan] * 5, 1e5 + LEVELS])
    )
    assert_array_equal(padded.params, plain.params)
    assert padded.llf == plain.llf
    if fit is not through_estimate:
        assert padded.bic == plain.bic
        assert_allclose(padded.bse, plain.bse)
        assert_allclose(padded.forecast(3), plain.forecast(3))
        assert_allclose(padded.resid[5:], plain.resid)


@pytest.mark.parametrize(("before", "after"), [(5, 0), (0, 5), (3000, 3000)])
@pytest.mark.parametrize(
    "model",
    [
        {"order": (1, 1, 1)},
        {"order": (1, 1, 2), "trend": "t"},
        {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)},
    ],
)
def test_gaps_at_the_ends_change_no_digit_of_an_estimate(model, before, after):
    for n in range(60, len(LEVELS), 12):
        plain = fa.estimate(LEVELS[:n], **model)
        padded = fa.estimate(np.pad(LEVELS[:n], (before, after), constant_values=np.nan), **model)
        assert_array_equal(padded.params, plain.params)
        assert padded.llf == plain.llf


@pytest.mark.parametrize("order", [(1, 0, 1), (1, 1, 1)])
@pytest.mark.parametrize("wrap", [np.asarray, monthly])
def test_dropping_missing_values(fit, wrap, order):
    y = BASE.copy()
    y[[3, 50, 51]] = np.nan
    dropped = fit(wrap(y), order=order, missing="drop")
    assert_allclose(dropped.params, fit(y[~np.isnan(y)], order=order).params)


def test_extend_continues_a_drift(results):
    y = 0.5 * np.arange(200) + BASE[:200]
    fitted = results(y[:190], order=(1, 1, 0), trend="t")
    assert_allclose(fitted.extend(y[190:]).forecast(3), fitted.append(y[190:]).forecast(3))
    assert abs(fitted.extend(y[190:]).forecast(1)[0] - y[-1]) < 3


def test_apply_within_one_step_of_a_regressor(results):
    step = (np.arange(300) > 150) * 1.0
    fitted = results(BASE + 4 * step, step, order=(1, 0, 0))
    const, jump, phi, _ = fitted.params
    later = fitted.apply(BASE[:20] + 4, np.ones(20))
    assert_allclose(later.forecast(1, exog=[1]), const + jump + phi * (BASE[19] + 4 - const - jump))


def test_irregular_dates_forecast_by_position(results):
    dates = pd.bdate_range("2020-01-01", periods=305).delete([10, 50, 90, 91, 200])
    fitted = results(pd.Series(BASE, dates), order=(1, 0, 1))
    with pytest.warns(ValueWarning, match="by position") as caught:
        forecast = fitted.forecast(3)
    assert len(caught) == 1
    assert list(forecast.index) == [300, 301, 302]
    assert_allclose(forecast, results(BASE, order=(1, 0, 1)).forecast(3))
    assert fitted.predict(dates[20], dates[25]).index.equals(dates[20:26])
    more = pd.Series([1.0, 2.0], pd.to_datetime(["2022-01-03", "2022-01-07"]))
    assert fitted.append(more).resid.index[-1] == more.index[-1]


def test_whole_years_continue(results):
    fitted = results(pd.Series(BASE, np.arange(1700, 2000)), order=(1, 0, 1))
    with no_warnings():
        assert list(fitted.forecast(2).index) == [2000, 2001]
    assert list(fitted.append(pd.Series([1.0], [2000])).forecast(1).index) == [2001]


def test_zoned_dates(results):
    days = pd.date_range("2021-01-01", periods=300, tz="Europe/Paris")
    fitted = results(pd.Series(BASE, days), order=(1, 0, 0))
    predicted = fitted.predict("2021-10-20", "2021-11-03")
    assert predicted.index.equals(pd.date_range("2021-10-20", "2021-11-03", tz="Europe/Paris"))
    hours = pd.date_range(end="2021-03-28 00:00", periods=300, freq="h", tz="Europe/Paris")
    forecast = results(pd.Series(BASE, hours), order=(1, 0, 0)).forecast("2021-03-28 04:00")
    assert [stamp.hour for stamp in forecast.index] == [1, 3, 4]
    assert str(forecast.index.tz) == "Europe/Paris"


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (np.arange(300)[::-1], "reversed"),
        (np.random.default_rng(0).permutation(300), "out of order"),
        (np.r_[0:100, 99:299], "repeated"),
    ],
)
def test_disordered_dates(fit, rows, cause, as_text):
    y = monthly(BASE).iloc[rows]
    with pytest.raises(ValueError, match=cause):
        fit(y.set_axis(y.index.astype(str)) if as_text else y, order=(1, 0, 0))


@pytest.mark.slow
def test_pickles_are_small_and_load_elsewhere(results, tmp_path):
    fitted = results(monthly(simulate(n=500)), order=(1, 0, 0), seasonal_order=(0, 1, 1, 24))
    fitted.summary()
    fitted.save(tmp_path / "fit")
    assert (tmp_path / "fit").stat().st_size < 10_000
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).forecast(3).tolist())"
    output = subprocess.check_output([sys.executable, "-c", code, tmp_path / "fit"], text=True)
    assert output.strip() == str(fitted.forecast(3).tolist())


def test_intervals_survive_dropping_data(results):
    y = monthly(LEVELS)
    fitted = results(y, order=(1, 1, 1))
    expected, model = fitted.get_forecast(4).conf_int(), fitted.model
    lean = model.fit(method="fastar", low_memory=True)
    assert_frame_equal(lean.get_forecast(4).conf_int(), expected)
    assert lean.smoothed_state is None and fitted.smoothed_state is not None
    fitted.remove_data()
    assert fitted.model.endog is None and fitted.resid is None
    assert model.endog is not None
    for version in (fitted, pickle.loads(pickle.dumps(fitted))):
        assert version.get_forecast(4).conf_int().equals(expected)


def test_options_are_not_changed_and_misspellings_are_refused(fit):
    options = {"maxiter": 80}
    assert fit(BASE, options=options).llf == fit(BASE, options=options).llf
    assert options == {"maxiter": 80}
    with pytest.raises(ValueError, match="'ar_ordr'.*ar_order, mean, start, maxiter"):
        fit(BASE, options={"ar_ordr": 30})


def test_an_overfitted_persistent_series_is_silent(fit):
    for seed in range(15):
        with no_warnings():
            fit(simulate([0.95], [], 200, seed), order=(2, 0, 2))


def test_a_weekly_season_in_hourly_data(results, no_smoother):
    y = np.tile(5 * simulate(n=168, seed=1), 6) + simulate([0.6], [], 1008)
    fitted = results(y, order=(1, 0, 0), seasonal_order=(0, 1, 1, 168))
    assert abs(fitted.params[0] - 0.6) < 0.1
    assert np.corrcoef(fitted.forecast(168), y[:168])[0, 1] > 0.9


WHOLE = np.round(100 * BASE)


@pytest.mark.parametrize(
    "y",
    [
        list(WHOLE),
        WHOLE.astype(int),
        WHOLE.astype(np.float32),
        pd.Series(WHOLE, dtype="Float64"),
        pd.Series(WHOLE, dtype="Int64"),
        WHOLE.astype(object),
        pd.Series(WHOLE, dtype=object),
        [Decimal(x) for x in WHOLE],
        WHOLE[:, None],
        pd.DataFrame({"a": WHOLE}),
        np.repeat(WHOLE, 2)[::2],
        np.frombuffer(WHOLE.tobytes()),
        WHOLE.astype(">f8"),
    ],
    ids=range(13),
)
def test_containers_and_types(fit, y):
    before = copy.deepcopy(y)
    fitted, expected = fit(y, order=(1, 0, 1)), fit(WHOLE, order=(1, 0, 1))
    assert_array_equal(fitted.params, expected.params)
    assert_array_equal(y, before)
    if fit is not through_estimate:
        assert_array_equal(fitted.forecast(2), expected.forecast(2))


@pytest.mark.parametrize("fit", [through_class, through_estimate])
def test_every_kind_of_missing_value_is_a_gap(fit):
    expected = fit(spoiled(np.nan), order=(1, 0, 0)).llf
    masked = np.ma.masked_array(BASE, np.arange(300) == 17)
    for y in (masked, pd.Series(spoiled(np.nan), dtype="Float64"), list(spoiled(None, object))):
        assert fit(y, order=(1, 0, 0)).llf == expected


def test_later_changes_to_the_callers_arrays_do_not_reach_lazy_results(results):
    y, exog = BASE.copy(), simulate(seed=1)
    fitted, expected = results(y, exog, order=(1, 0, 0)), results(y, exog, order=(1, 0, 0)).resid
    y[:], exog[:] = 0, 0
    assert_array_equal(fitted.resid, expected)


@pytest.mark.parametrize(
    "model",
    [
        {"order": (10000, 0, 10000)},
        {"order": (1, 0, 1), "options": {"ar_order": 10**9}},
        {"seasonal_order": (1, 0, 0, 365)},
        {"seasonal_order": (1, 0, 0, 10**9)},
    ],
)
def test_limits_are_stated_before_anything_large_is_allocated(fit, model):
    tracemalloc.start()
    with pytest.raises(ValueError, match="limit"):
        fit(BASE, **model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_slips_in_arguments_are_named(tmp_path):
    model = fa.ARIMA(simulate(n=40), np.arange(40.0), order=(1, 0, 0))
    with pytest.raises(ValueError, match="'fastar'.*'statespace'.*got 'CSS'"):
        model.fit(method="CSS")
    with pytest.raises(ValueError, match="by name, as `exog=`"):
        model.fit().forecast(2, [40.0, 41.0])
    with pytest.raises(FileNotFoundError, match="folder does not exist.*absent.saved"):
        model.fit().save(tmp_path / "absent" / "saved")
