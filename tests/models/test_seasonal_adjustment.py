"""`seasonal_adjustment`, against the dense formula, simulated components and X-13's figures."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from dense_signals import Canonical, in_powers_of
from matplotlib.figure import Figure
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import fastarma_sm as fa

from oracles import assert_allclose, assert_array_equal, monthly, no_warnings

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}
PATTERN = np.array([-6, -4, 0, 2, 5, 9, 7, 3, -1, -3, -5, -7.0])


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return function(*arguments, **options)


def given(y, ar, d, ma, seasonal_ar, seasonal_d, seasonal_ma, period, sigma2=1.0, **options):
    """Return results at known parameters."""
    order, season = (len(ar), d, len(ma)), (len(seasonal_ar), seasonal_d, len(seasonal_ma), period)
    model = fa.ARIMA(y, order=order, seasonal_order=season, trend="n", **options)
    values = [*ar, *ma, *seasonal_ar, *seasonal_ma, sigma2]
    return quietly(model.fit_constrained, dict(zip(model.param_names, values, strict=True)))


def sales(n=144, seed=0):
    rng = np.random.default_rng(seed)
    level = 100 + 0.2 * np.arange(n) + 0.3 * rng.normal(size=n).cumsum()
    return monthly(level + np.resize(PATTERN, n) + 0.5 * rng.normal(size=n), "2005-01-01")


def admissible_draw(seed, period):
    """Return a random model that the oracle can decompose, and that decomposition."""
    rng = np.random.default_rng([seed, period])
    while True:
        p, q, d = *rng.integers(0, 3, 2), int(rng.integers(2))
        has_ar = period <= 12 and rng.random() < 0.4
        ar = -np.atleast_1d(np.poly(rng.uniform(-0.8, 0.85, p)))[1:]
        ma = np.atleast_1d(np.poly(rng.uniform(-0.3, 0.85, q)))[1:]
        seasonal = rng.uniform(-0.5, 0.8, int(has_ar)), int(not has_ar or rng.random() < 0.5)
        model = ar, d, ma, *seasonal, -rng.uniform(0.2, 0.9, 1), period
        # The dense formula needs each component, and loses its digits if one has little variance.
        if (seasonal[1] or seasonal[0][0] > 0.2) and (oracle := Canonical(*model)).irregular > 0.02:
            return model, oracle, rng


CASES = [(seed, period) for period in (4, 7, 12) for seed in range(5)]
CASES += [pytest.param(seed, period, marks=pytest.mark.slow) for seed, period in [(0, 24), (1, 52)]]


@pytest.mark.parametrize(("seed", "period"), CASES)
def test_estimates_and_standard_errors_are_the_dense_formulas(seed, period):
    model, oracle, rng = admissible_draw(seed, period)
    n, steps = 3 * period + 45, 5
    y = rng.normal(size=n) + 0.3 * rng.normal(size=n).cumsum()
    y[rng.integers(1, n - 1, 2 * (seed % 3))] = np.nan
    with no_warnings():
        found = given(y, *model, sigma2=0.25).seasonal_adjustment(steps)
    whole = np.append(y, [np.nan] * steps)
    assert_allclose(found.models.loc["irregular", "variance"], oracle.irregular, atol=1e-9)
    for name, parts in {
        "trend": ["trend"],
        "seasadj": ["trend", "transitory", "irregular"],
    }.items():
        mean, variance = oracle.estimate(whole, parts)
        assert_allclose(getattr(found, name), mean, 0, 1e-8)
        assert_allclose(getattr(found, f"{name}_se"), 0.5 * np.sqrt(variance), 0, 1e-8)


@pytest.mark.parametrize("gap", [slice(0), slice(200, 440)])
def test_a_long_series_with_a_long_gap(gap):
    model, y = ((), 1, (-0.7,), (), 1, (-0.6,), 4), sales(600).to_numpy(copy=True)
    y[gap] = np.nan
    mean, variance = Canonical(*model).estimate(y - 100, ["trend", "transitory", "irregular"])
    found = given(y, *model).seasonal_adjustment()
    assert_allclose(found.seasadj, 100 + mean, 0, 1e-8)
    # A gap of 60 years costs the standard errors at its end two of their eight digits.
    assert_allclose(found.seasadj_se, np.sqrt(variance), 1e-6 * np.isnan(y).any(), 1e-8)


def test_a_vast_gap_warns_and_a_vast_forecast_does_not():
    model, y = ((), 1, (-0.4,), (), 1, (-0.6,), 12), np.resize(sales().to_numpy(), 3400)
    with no_warnings():
        far = given(y[:200], *model).seasonal_adjustment(3200)
    assert_allclose(far.seasadj + far.seasonal, [*y[:200], *far.results.forecast(3200)])
    y[200:3200] = np.nan
    with pytest.warns(UserWarning, match="lost their precision"):
        given(y, *model).seasonal_adjustment()


def test_the_airline_passengers_have_x13s_figures(reference):
    y = monthly(reference("AirPassengers"), "1949-01-01")
    found = given(y, (), 1, (-0.401807948786,), (), 1, (-0.556945643371,), 12, box_cox=0)
    found = found.seasonal_adjustment()
    assert_allclose(found.models["variance"], [0.0540105, 0.0542444, 0.297765], 2e-6)
    assert [row[1:] for row in found.summary().tables[2].data[1:]] == [
        ["167.649", "0.000"],
        ["0.000", "1.000"],
    ]
    assert found.seasonal_factors.mean() == pytest.approx(1, 1e-12)
    assert (found.seasadj / found.trend).mean() == pytest.approx(1, 1e-12)
    assert found.seasadj.sum() == pytest.approx(y.sum(), 1e-3)


def test_intervals_cover_simulated_components():
    model, n, count = ((), 1, (-0.4,), (), 1, (-0.6,), 4), 40, 600
    oracle, rng, parts = Canonical(*model), np.random.default_rng(0), {}
    for name in "trend", "seasonal":
        series, covariances = oracle.numerators[name], np.zeros(n)
        covariances[: len(series)] = series / 2
        covariances[0] *= 2
        changes = rng.multivariate_normal(np.zeros(n), toeplitz(covariances), count)
        parts[name] = lfilter([1], np.array(oracle.differencing[name], float), changes)
    truth = parts["trend"] + oracle.irregular**0.5 * rng.standard_normal((count, n))
    first = given(truth[0] + parts["seasonal"][0], *model)
    found = [first.apply(y).seasonal_adjustment() for y in truth + parts["seasonal"]]
    is_inside = abs([x.seasadj for x in found] - truth) < 1.96 * found[0].seasadj_se.to_numpy()
    assert 0.94 < is_inside.mean() < 0.96
    assert 0.93 < is_inside[:, 0].mean() < 0.97 and 0.93 < is_inside[:, -1].mean() < 0.97
    # The revisions of the 20th row, once the others have come, have the size that was expected.
    earlier = [first.apply(y[:20]).seasonal_adjustment() for y in (truth + parts["seasonal"])[:300]]
    changes = [new.seasadj[19] - old.seasadj[19] for old, new in zip(earlier, found, strict=False)]
    assert np.std(changes) == pytest.approx(earlier[0].revisions.loc[20, "seasadj"], 0.1)


@pytest.mark.parametrize("distance", [0, 1e-7, 1e-5])
@pytest.mark.parametrize("period", [4, 12, 52])
def test_a_fixed_season_and_trend_are_those_of_least_squares(distance, period):
    n = 4 * period + 3
    y = np.random.default_rng(0).normal(size=n) + np.resize(np.arange(period) % 5, n)
    near = min(distance - 1, -1 + 1e-12)
    with no_warnings():
        found = given(y, (), 1, (near,), (), 1, (near,), period).seasonal_adjustment()
    dummies = np.eye(period)[np.arange(n) % period]
    design = np.column_stack([np.ones(n), np.arange(n), dummies[:, 1:] - dummies[:, :1]])
    sizes = np.linalg.lstsq(design, y, rcond=None)[0]
    assert_allclose(found.seasonal, design[:, 2:] @ sizes[2:], 0, 1e-5)
    assert_allclose(found.trend, design[:, :2] @ sizes[:2], 0, 1e-5)
    season = design * (np.arange(period + 1) > 1)
    variances = (season @ np.linalg.inv(design.T @ design) @ season.T).diagonal()
    assert_allclose(found.seasadj_se, np.sqrt(variances), 1e-4)


@pytest.mark.parametrize("distance", [1e-6, 1e-9])
def test_an_ar_root_beside_the_unit_circle_acts_as_a_difference(distance):
    y = sales() - 100
    with no_warnings():
        near = given(y, (), 1, (-0.4,), (1 - distance,), 0, (-0.6,), 12).seasonal_adjustment(3)
    limit = given(y, (), 1, (-0.4,), (), 1, (-0.6,), 12).seasonal_adjustment(3)
    assert_allclose(near.seasadj, limit.seasadj, 0, 1e3 * distance)
    assert_allclose(near.trend_se, limit.trend_se, 1e3 * distance)


def spectrum(ma, ar, z):
    return abs(np.polyval(ma[::-1], z) / np.polyval(ar[::-1], z)) ** 2


@pytest.mark.parametrize(
    "model",
    [
        ((), 1, (-0.4,), (), 1, (0.4,), 12),
        ((0.6,), 1, (), (), 1, (0.6,), 4),
        ((), 2, (), (), 1, (-0.3,), 12),
        ((0.7,), 1, (0.2,), (0.4,), 0, (0.3,), 7),
    ],
)
def test_a_model_without_a_decomposition_gets_the_nearest(model):
    ar, d, ma, seasonal_ar, seasonal_d, seasonal_ma, period = model
    assert Canonical(*model).irregular < 0
    y = sales()
    results = given(y, *model)
    with pytest.warns(UserWarning, match=r"no admissible.* at lag \d+, from .*% more"):
        found = results.seasonal_adjustment()
    assert_allclose(found.trend + found.seasonal + found.irregular, y)
    z = np.exp(1j * np.pi * (np.arange(4200) + 0.5) / 4200)
    own = spectrum(np.r_[1, ma], np.r_[1, np.negative(ar)], z) / abs(1 - z) ** (2 * d)
    own *= spectrum(
        *(np.array(in_powers_of(period, x)) for x in (seasonal_ma, np.negative(seasonal_ar))), z
    )
    own /= abs(1 - z**period) ** (2 * seasonal_d)

    def loss(other):
        return np.mean(own / other) / np.exp(np.log(own / other).mean()) - 1

    nearest = loss(sum(v * spectrum(ma, ar, z) for ar, ma, v in found.models.to_numpy()))
    # Adding white noise also gives an admissible model, but a worse one.
    assert nearest < loss(own - Canonical(*model).irregular)
    stated = float(str(found.summary()).split("errors have ")[1].split("%")[0])
    assert stated == pytest.approx(100 * nearest, rel=0.05, abs=0.01)


@pytest.mark.parametrize("power", [None, 0, 0.5])
def test_each_effect_goes_to_its_component(power):
    y, rng = sales(), np.random.default_rng(1)
    price = pd.Series(20 + rng.normal(size=147), pd.date_range("2005", periods=147, freq="MS"))
    days = pd.date_range("2005", "2016-12-31")
    weekdays = pd.Series(np.where(days.day_of_week < 5, 1, -2.5), days).resample("MS").sum()
    shift, spike = 15.0 * (np.arange(144) >= 80), 20.0 * (np.arange(144) == 40)
    level = y - np.resize(PATTERN, 144) + shift
    y = y + shift + spike + 0.6 * weekdays - 2 * (price[:144] - 20)
    model = fa.ARIMA(y, price[:144], **AIRLINE, box_cox=power, calendar_effects=["weekday"])
    results = quietly(quietly(model.fit).with_outliers)
    found = results.seasonal_adjustment(3, price[144:])
    assert_allclose(found.trend[:144], level, atol=2.5)
    # In logs a leap day is taken to add its share, as in X-13, and these data lack that.
    rows = np.flatnonzero((y.index.days_in_month != 29) | (power != 0))
    season, irregular = np.resize(PATTERN, 144) + 0.6 * weekdays, spike - 2 * (price[:144] - 20)
    assert_allclose(found.seasonal.iloc[rows], season.iloc[rows], atol=2.2)
    assert_allclose(found.irregular.iloc[rows], irregular.iloc[rows], atol=2.5)
    whole = pd.concat([y, results.forecast(3, exog=price[144:])])
    assert_allclose(found.trend + found.seasonal + found.irregular, whole, 1e-10)
    assert_array_equal(found.observed[:144], y)
    assert found.observed[144:].isna().all() and found.seasadj.index.equals(price.index)


def test_standard_errors_follow_the_level_in_logs():
    model, y = ((), 1, (-0.4,), (), 1, (-0.6,), 12), sales()
    of_logs = given(np.log(y), *model, sigma2=1e-4).seasonal_adjustment()
    found = given(y, *model, sigma2=1e-4, box_cox=0).seasonal_adjustment()
    assert_allclose(found.seasadj_se / found.seasadj, of_logs.seasadj_se)
    assert_allclose(found.trend_se / found.trend, of_logs.trend_se)
    assert_allclose(
        found.revisions["seasadj"] / found.seasadj.iloc[-1], of_logs.revisions["seasadj"]
    )


def test_gaps_are_filled_but_not_the_rows_around_the_sample():
    y = sales()
    y.iloc[[0, 1, 50, 51, 143]] = np.nan
    results = quietly(fa.ARIMA(y, **AIRLINE).fit)
    found = results.seasonal_adjustment()
    assert np.flatnonzero(found.seasadj.isna()).tolist() == [0, 1, 143]
    assert_allclose((found.seasadj + found.seasonal)[50:52], results.interpolate().iloc[50:52, 0])
    assert_allclose(results.seasonal_adjustment(2).seasadj[2:143], found.seasadj[2:143])
    assert results.seasonal_adjustment(2).seasadj[2:].notna().all()


def test_a_regressors_value_at_a_gap_does_not_move_the_other_rows():
    y, x = sales().mask(np.arange(144) == 50), np.random.default_rng(0).normal(size=144)
    plain, odd = (
        quietly(fa.ARIMA(y + x, each, **AIRLINE).fit).seasonal_adjustment()
        for each in (x, np.where(y.isna(), -9999, x))
    )
    assert_allclose(odd.trend, plain.trend, 1e-6)


def test_an_intercept_is_a_trend(registered):
    y = sales()
    with warnings.catch_warnings(action="ignore"):
        model = SARIMAX(y, order=(1, 0, 0), seasonal_order=(0, 1, 1, 12), trend="c")
        found = model.fit(method="fastar").seasonal_adjustment(12)
        drift = fa.ARIMA(y, order=(1, 0, 0), seasonal_order=(0, 1, 1, 12), trend="t").fit()
    assert_allclose(found.trend, drift.seasonal_adjustment(12).trend, atol=0.01)


def test_holidays_and_fourier_terms_leave_with_the_week_of_a_shop_closed_on_sundays():
    days = pd.date_range("2021-01-04", periods=1100)
    days = days[days.day_of_week < 6]
    level = pd.Series(np.linspace(100, 130, len(days)), days)
    shut = {f"{year}-{day}": "shut" for year in range(2021, 2025) for day in ("05-01", "12-25")}
    y = level + np.array([-5, -9, -4, 0, 6, 12])[days.day_of_week]
    y += 8 * np.sin(2 * np.pi * days.day_of_year / 365.25)
    y += np.random.default_rng(0).normal(size=len(days))
    y[days.isin(pd.to_datetime(list(shut)))] = 0
    results = quietly(fa.auto_arima, y, seasonal_periods="auto", holidays=shut)
    found = quietly(results.seasonal_adjustment, 12)
    assert (found.seasadj.index.day_of_week < 6).all() and len(found.seasadj) == len(y) + 12
    assert_allclose(found.seasadj[: len(y)], level, atol=4.5)
    assert "holidays, Fourier terms of 313" in str(found.summary())


def test_components_are_the_same_decomposition():
    results = quietly(fa.ARIMA(sales(), order=(0, 1, 1), seasonal_order=(1, 1, 0, 12)).fit)
    parts, found = results.components(6), results.seasonal_adjustment(6)
    assert_allclose(parts["season_12"], found.seasonal, atol=1e-9)
    assert_allclose(parts["level"][:144], found.trend[:144])


def test_what_cannot_be_adjusted_says_why():
    y = sales(400).to_numpy()
    airline = quietly(fa.ARIMA(y, **AIRLINE).fit)
    emptied = pickle.loads(pickle.dumps(airline))
    emptied.remove_data()
    seasons = [(1, 0, 0, 4), (1, 0, 0, 12)]
    for results, reason in [
        (quietly(fa.ARIMA(y, seasonal_order=seasons).fit), "has 4 and 12"),
        (quietly(fa.ARIMA(y, seasonal_order=(1, 0, 0, 60)).fit), "up to 53"),
        (airline.extend(y[:30]), "append"),
        (emptied, "remove_data"),
    ]:
        with pytest.raises(ValueError, match=reason):
            results.seasonal_adjustment()
    with pytest.raises(ValueError, match="steps"):
        airline.seasonal_adjustment(-1)


def test_a_model_without_a_season_changes_nothing():
    y = sales()
    with pytest.warns(UserWarning, match="no season"):
        found = fa.ARIMA(y, order=(0, 1, 1), box_cox=0).fit().seasonal_adjustment()
    assert_array_equal(found.seasadj, y)
    assert not found.seasadj_se.any() and found.trend.diff().std() < y.diff().std()
    with pytest.warns(UserWarning, match="no season that lasts"):
        given(y, (), 1, (-0.4,), (), 0, (0.5,), 12).seasonal_adjustment()


def test_an_adjustment_is_saved_whole_and_cannot_be_changed():
    with pytest.warns(UserWarning, match="admissible"):
        found = given(sales(), (), 1, (-0.4,), (), 1, (0.4,), 12).seasonal_adjustment(2)
    loaded = pickle.loads(pickle.dumps(found))
    found.seasadj.iloc[0] = found.models.loc["trend", "ma"][0] = 0
    pd.testing.assert_series_equal(loaded.seasadj, found.seasadj)
    assert str(loaded.summary()) == str(found.summary())
    assert_allclose(loaded.results.forecast(2), found.results.forecast(2))


def test_the_plot_shows_the_series():
    found = quietly(fa.ARIMA(sales().to_period(), **AIRLINE, box_cox=0).fit).seasonal_adjustment(6)
    top, middle, bottom = found.plot(history=24, fig=Figure()).axes
    for line, values in zip(top.lines, (found.observed, found.seasadj, found.trend), strict=True):
        assert_allclose(line.get_ydata(), values[-30:], equal_nan=True)
    assert_allclose(middle.lines[0].get_ydata(), 100 * (found.seasonal_factors[-30:] - 1))
    assert bottom.get_ylabel() == "irregular, %"


def test_an_adjustment_is_not_iterable():
    adjustment = fa.ARIMA(sales(48), **AIRLINE).fit().seasonal_adjustment()
    with pytest.raises(TypeError, match="not iterable"):
        list(adjustment)
    with pytest.raises(TypeError):
        _ = "sales" in adjustment
