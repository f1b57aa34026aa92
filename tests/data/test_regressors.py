"""Columns by name, rows by time, and columns that add nothing."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import fastarma_sm as fa
from fastarma_sm.data.regressors.holiday_cells import EVENTS, FROM_INSTANT, HolidayCells, Window
from fastarma_sm.data.regressors.holidays import Holidays

from oracles import assert_allclose, assert_array_equal, monthly, no_warnings, simulate, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
N, AR = 120, {"order": (1, 0, 0)}
DATES = pd.date_range("2020-01-01", periods=N + 12, freq="D")
X = pd.DataFrame({"price": simulate(n=N + 12, seed=1), "promo": simulate(n=N + 12, seed=2)}, DATES)
Y = 50 + X @ [2, -6] + simulate(n=N + 12)
PAST, FUTURE = slice(N), slice(N, N + 6)

MODELS = {
    "ARIMA": lambda y, x: fa.ARIMA(y, x, **AR).fit(),
    "registered": lambda y, x: sm.tsa.ARIMA(y, x, **AR).fit(method="fastar"),
    "SARIMAX": lambda y, x: sm.tsa.SARIMAX(y, x, trend="c", **AR).fit(method="fastar"),
    "SARIMAX trend": lambda y, x: sm.tsa.SARIMAX(y, x, trend="ct", **AR).fit(method="fastar"),
    "css": lambda y, x: fa.ARIMA(y, x, **AR).fit(method="css"),
    "moments": lambda y, x: fa.ARIMA(y, x, order=(0, 0, 1)).fit(method="log_periodogram"),
    "search": lambda y, x: fa.auto_arima(y, x, p=1, d=0, q=0),
    "ARFIMA": lambda y, x: fa.ARFIMA(y, x).fit(),
}


@pytest.fixture(params=MODELS)
def fit(request, registered):
    return MODELS[request.param]


@pytest.mark.parametrize(
    ("extra", "cause"),
    [(0.0, "all zero"), (3.0, "constant"), (2 * X["price"], "collinear with 'price'")],
    ids=range(3),
)
def test_a_redundant_column_is_held_at_zero(fit, extra, cause):
    x = X.assign(spare=extra)
    plain = fit(Y[PAST], X[PAST])
    with warnings_of(f"held at 0: 'spare' is {cause}"):
        results = fit(Y[PAST], x[PAST])
    assert results.params["spare"] == 0 and np.isnan(results.bse["spare"])
    assert_allclose(results.params.drop("spare"), plain.params, 1e-4)
    assert_allclose(results.bse.drop("spare"), plain.bse, 1e-3)
    assert_allclose([results.llf, results.aic], [plain.llf, plain.aic])
    assert "spare" in str(results.summary())
    for version in (results, pickle.loads(pickle.dumps(results))):
        with no_warnings():
            ahead = version.forecast(6, exog=x[FUTURE])
        assert_allclose(ahead, plain.forecast(6, exog=X[FUTURE]), 1e-6)
        with warnings_of("effect of 'spare' is unknown"):
            version.forecast(6, exog=x[FUTURE].assign(spare=1.0))


def test_columns_of_an_array_are_named_by_position():
    dummies = np.eye(3)[np.arange(N) % 3]
    with warnings_of(r"column 2 of `exog`.* is collinear"):
        fit = fa.estimate(Y.values[PAST], dummies, trend="ct", **AR)
    assert fit.params[4] == 0


def test_statsmodels_own_methods_still_refuse_a_second_constant(registered):
    for kind in (sm.tsa.ARIMA, sm.tsa.SARIMAX):
        with pytest.raises(ValueError, match="already contains a column of constants"):
            kind(Y, X.assign(one=1.0), trend="c").fit()


@pytest.mark.parametrize("gaps", [[], [3, N - 2]])
def test_columns_that_differencing_removes(gaps):
    x = X.assign(weekend=DATES.day_of_week > 4, day=np.arange(N + 12), level=4)
    y = Y.copy()
    y.iloc[gaps] = np.nan
    model = {"order": (1, 1, 0), "seasonal_order": (0, 1, 0, 7)}
    with warnings_of("after differencing.*'weekend'.*'day'.*'level'"):
        results = fa.ARIMA(y[PAST], x[PAST], **model).fit()
    plain = fa.ARIMA(y[PAST], X[PAST], **model).fit()
    assert fa.cross_check(results).ok
    with no_warnings():
        assert_allclose(results.forecast(6, exog=x[FUTURE]), plain.forecast(6, exog=X[FUTURE]))
        later = [grow(y[FUTURE], x[FUTURE]) for grow in (results.append, results.extend)]
        later.append(results.apply(y[3 : N + 6], x[3 : N + 6]))
        later[0].remove_data()
        for version in later:
            version.forecast(6, exog=x[N + 6 :])
    holiday = x.assign(weekend=True)
    for version in later:
        with warnings_of("effect of 'weekend' is unknown"):
            version.forecast(6, exog=holiday[N + 6 :])
    with warnings_of("effect of 'weekend' is unknown"):
        results.extend(y[FUTURE], holiday[FUTURE])


def test_a_refit_estimates_a_column_that_has_come_to_vary():
    x = X.assign(opened=1.0 * (np.arange(N + 12) >= N))
    y = Y + 20 * x["opened"]
    results = fa.ARIMA(y[PAST], x[PAST], **AR).fit()
    with no_warnings():
        whole = results.append(y[N:], x[N:], refit=True)
    assert abs(whole.params["opened"] - 20) < 3
    with warnings_of("backtest.*'opened' is unknown"):
        frame = fa.backtest(whole, 1, start=N - 5, refit=True)
    assert (frame["forecast"] - frame["actual"]).abs().iloc[-6:].max() < 5


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("column", ["weekend", "day", "dummies"])
def test_a_search_never_refuses_its_own_differencing(column, seed):
    t = np.arange(N + 12)
    y = pd.Series(100 + 10 * np.resize([0, 1, 3, 2, 6, 9, 4], N + 12) + 0.5 * t, DATES)
    y += 0.3 * simulate([], [], N + 12, seed).cumsum()
    x = {
        "weekend": pd.DataFrame({"weekend": DATES.day_of_week > 4}, DATES),
        "day": pd.DataFrame({"day": t}, DATES),
        "dummies": pd.get_dummies(DATES.day_name()).set_axis(DATES),
    }[column]
    results = fa.auto_arima(y[PAST], x[PAST], seasonal_periods=7)
    with no_warnings():
        ahead = results.forecast(6, exog=x[FUTURE])
    assert_allclose(ahead, y[FUTURE], atol=4)
    assert_allclose(results.candidates["aicc"][0], results.aicc)
    frame = x.assign(y=y, unique_id=0).rename_axis("ds").reset_index()
    future = frame[N:].drop(columns="y")
    output = fa.forecast_many(frame[PAST], 6, future_exog=future, seasonal_periods=7)
    assert_allclose(output["forecast"], ahead)


def test_a_search_differences_less_where_the_regressors_need_the_rows():
    x = np.random.default_rng(0).standard_normal((30, 19))
    y = np.resize(100 * np.arange(12.0), 30)
    assert fa.auto_arima(y + simulate(n=30), x, seasonal_periods=12, P=0, Q=0).llf < 0


def test_a_zero_dummy_in_one_series_of_a_panel():
    frame = X.assign(y=Y, unique_id="a").rename_axis("ds").reset_index()
    frame = pd.concat([frame, frame.assign(unique_id="b", promo=1.0 * (frame.index >= N))])
    past, future = frame[frame["ds"] < DATES[N]], frame[frame["ds"] >= DATES[N]].drop(columns="y")
    output = fa.forecast_many(past, 1, future_exog=future, **AR)
    assert list(output["status"]) == ["ok", "warning"] and output["forecast"].notna().all()
    assert "held at 0: 'promo'" in output["message"][1] and "is unknown" in output["message"][1]


def test_future_rows_are_matched_by_time(fit):
    results = fit(Y[PAST], X[PAST])
    expected = results.forecast(6, exog=X[FUTURE].to_numpy())
    shuffled = X[FUTURE].iloc[[3, 0, 5, 1, 4, 2]]
    as_text = shuffled.set_axis(shuffled.index.strftime("%d %b %Y"))
    with no_warnings():
        for future in (shuffled, X, as_text, X[FUTURE].reset_index(drop=True)):
            assert_array_equal(results.forecast(6, exog=future), expected)
    with warnings_of("by position"):
        assert_array_equal(results.forecast(6, exog=X[FUTURE].shift(1, "D")), expected)


def test_a_months_regressors_are_that_months_on_whatever_day():
    x = monthly(simulate(n=63, seed=1)).to_frame()
    results = fa.ARIMA(monthly(simulate(n=60)), x[:60], **AR).fit()
    with no_warnings():
        ahead = results.forecast(3, exog=x.shift(27, "D")[::-1])
    assert_array_equal(ahead, results.forecast(3, exog=x[60:]))


@pytest.mark.parametrize("names", [["price", "promo"], [0, 1], [1, 0]])
def test_columns_are_matched_by_name(fit, names):
    x = X.set_axis(names, axis=1)
    results, swapped = fit(Y[PAST], x[PAST]), x.iloc[:, ::-1].assign(note="text")
    with no_warnings():
        assert_array_equal(*(results.forecast(6, exog=z[FUTURE]) for z in (x, swapped)))
        for grow in ("append", "extend", "apply") if hasattr(results, "append") else ():
            fits = (getattr(results, grow)(Y[FUTURE], z) for z in (x[FUTURE], swapped[::-1]))
            assert_array_equal(*(later.resid for later in fits))


def test_other_names(fit):
    results = fit(Y[PAST], X[PAST])
    expected = results.forecast(1, exog=X[N : N + 1])
    assert_array_equal(results.forecast(1, exog=X.iloc[N][::-1]), expected)
    assert_array_equal(results.forecast(1, exog=X.iloc[N][::-1].to_dict()), expected)
    with warnings_of("by position"):
        results.forecast(6, exog=X[FUTURE].set_axis(["price", "Promo"], axis=1))
    with pytest.raises(ValueError, match="regressors are"):
        results.forecast(6, exog=X[FUTURE].set_axis(["promo", "cost"], axis=1))


def test_past_rows_are_matched_by_time(fit):
    assert_array_equal(*(fit(Y[PAST], x).params for x in (X[PAST], X[PAST][::-1])))
    with pytest.raises(ValueError, match="not aligned"):
        fit(Y[PAST], X[1 : N + 1])


@pytest.mark.parametrize("grow", ["append", "extend", "apply"])
def test_a_series_of_regressors_on_other_dates_is_refused(grow):
    grow = getattr(fa.ARIMA(Y[PAST], X["price"][PAST], **AR).fit(), grow)
    with pytest.raises(ValueError, match="not aligned"):
        grow(Y[FUTURE], X["price"][:6])
    unlabelled = X["price"][FUTURE].reset_index(drop=True)
    assert_array_equal(grow(Y[FUTURE], unlabelled).resid, grow(Y[FUTURE], X["price"]).resid)


def test_a_panels_future_on_other_dates():
    frame = X.assign(y=Y, unique_id="a").rename_axis("ds").reset_index()
    future = frame[FUTURE].drop(columns="y")
    expected = fa.forecast_many(frame[PAST], 6, future_exog=future, **AR)
    late = future.assign(ds=future["ds"] + pd.Timedelta(days=30))
    output = fa.forecast_many(frame[PAST], 6, future_exog=late, **AR)
    assert_array_equal(output["forecast"], expected["forecast"])
    assert "by position" in output["message"][0]
    output = fa.forecast_many(frame[PAST], 6, future_exog=future.drop(N + 2), **AR)
    assert output["status"][0] == "failed" and "2020-05-02" in output["message"][0]


@pytest.mark.parametrize("kind", [fa.ARIMA, fa.VARMAX, fa.ARFIMA])
def test_a_dictionary_of_dated_series_goes_by_time(kind):
    a, b, c = (monthly(simulate(n=86, seed=seed)) for seed in (1, 2, 3))
    frame = pd.DataFrame({"a": a, "b": b, "c": c})
    y = (monthly(simulate(n=86)) + 3 * a + 2 * b - c)[:80]
    expected = kind(y, frame[:80]).fit()
    results = kind(y, {"a": a[::-1], "b": b[:80], "c": c.to_numpy()[:80]}).fit()
    assert_allclose(results.params, expected.params)
    future = {
        "c": list(c[80:]),
        "unused": a,
        "b": b[80:][::-1],
        "a": a.sample(frac=1, random_state=0),
    }
    assert_allclose(results.forecast(6, exog=future), expected.forecast(6, exog=frame[80:]))
    bare = kind(y.to_numpy(), {"a": a[:80], "b": b[:80][::-1], "c": c[:80]}).fit()
    assert_allclose(bare.params, expected.params)
    with pytest.raises(ValueError, match="not aligned"):
        kind(y, {"a": a[3:83]})
    with pytest.raises(ValueError, match="differ in length"):
        kind(y, {"a": a, "b": [1, 2]})


def test_an_event_is_placed_afresh_for_the_same_hours_in_another_zone():
    events = Holidays.read({pd.Timestamp("2024-08-14 19:00", tz="UTC"): "match"})
    window = Window(0, FROM_INSTANT, 0, 3600)
    cells = HolidayCells(events, np.array([EVENTS]), 2, 1, np.ones((1, 168)), (0, 1), (window,))
    for zone, hour in (None, 19), ("America/New_York", 15), ("America/Chicago", 14):
        found = cells.placement(pd.date_range("2024-08-14", periods=24, freq="h", tz=zone))
        assert_array_equal(found.times[found.cells // 7 == cells.first_window], [hour])


def test_a_loaded_model_forecasts_an_event_from_another_zone_as_before():
    hours = pd.date_range("2024-08-01", "2024-10-20 23:00", freq="h", tz="America/New_York")
    y = pd.Series(100 + np.random.default_rng(0).normal(size=len(hours)), hours)
    y += 20 * np.sin(2 * np.pi * hours.hour / 24)
    times = pd.to_datetime(["2024-08-14", "2024-09-19", "2024-10-05", "2024-10-22"], utc=True)
    times += pd.Timedelta(hours=20)
    y[hours.isin(times[:3])] += 50
    orders = {"p": 1, "d": 0, "q": 0, "P": 0, "D": 1, "Q": 1, "seasonal_periods": 24}
    results = fa.auto_arima(y, holidays=dict.fromkeys(times, "match"), **orders)
    loaded = pickle.loads(pickle.dumps(results))
    assert_allclose(loaded.forecast(72), results.forecast(72), rtol=1e-12)
