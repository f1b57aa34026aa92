"""The model of the errors on a single fit: its estimates, its quantiles and its updates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.signal import lfilter

import fastarma_sm as fa

from oracles import assert_allclose, assert_array_equal, garch_errors, monthly, simulate

SHARES = [0.025, 0.1, 0.5, 0.9, 0.975]


def hours(n, seed=0):
    """Hours whose errors are GARCH, and five times as large at noon as at midnight."""
    index = pd.date_range("2024-01-01", periods=n, freq="h")
    size = 1 + 4 * np.sin(np.pi * index.hour.to_numpy() / 24) ** 2
    errors, deviations = garch_errors(n, seed)
    y = 100 + 10 * size + lfilter([1], [1, -0.6], size * errors)
    return pd.Series(y, index, name="load"), size * deviations


def hourly_fit(y):
    return fa.ARIMA(y, order=(1, 0, 0), seasonal_order=(0, 1, 1, 24)).fit().with_volatility()


def covered(rows):
    return rows["actual"].between(rows["lower"], rows["upper"])


def test_the_estimates_maximise_the_gaussian_likelihood_across_gaps():
    y = garch_errors(1500)[0]
    y[np.random.default_rng(1).choice(np.arange(100, 1490), 150)] = np.nan
    results = fa.ARIMA(y, trend="n").fit().with_volatility()

    def variances(params):
        weights = 0.94 ** np.arange(75)
        square = variance = np.average(y[:75] ** 2, weights=weights)
        for value in y:
            variance = params @ [1, square, variance]
            square = variance if np.isnan(value) else value**2
            yield variance

    def deviance(params):
        return -np.nansum(stats.norm.logpdf(y, 0, np.sqrt(list(variances(params)))))

    best = optimize.minimize(deviance, [0.1, 0.1, 0.8], method="Nelder-Mead", tol=1e-6).x
    assert_allclose(results.volatility_params, best, 1e-3)
    assert_allclose(results.conditional_volatility, np.sqrt(list(variances(best))), 1e-3)
    omega, alpha, beta = best
    following = best @ [1, y[-1] ** 2, list(variances(best))[-1]]
    limit = omega / (1 - alpha - beta)
    expected = limit + (alpha + beta) ** np.arange(2000) * (following - limit)
    assert_allclose(results.get_forecast(2000).var_pred_mean, expected, 2e-3)


def test_the_fit_is_otherwise_the_plain_one():
    plain = fa.ARIMA(hours(1500)[0], order=(1, 0, 1)).fit()
    before, results = plain.get_forecast(5).conf_int(), plain.with_volatility()
    assert results.params.equals(plain.params) and results.llf == plain.llf
    assert results.forecast(5).equals(plain.forecast(5))
    assert plain.get_forecast(5).conf_int().equals(before)
    assert plain.conditional_volatility is None and plain.volatility_params is None
    assert "alpha" not in str(plain.summary())
    assert f"{results.volatility_params['alpha']:.4g}" in str(results.summary())
    assert "factors in season 24" in str(results.summary())  # from the dates alone


@pytest.mark.parametrize("order", [(0, 0, 0), (1, 0, 1), (0, 1, 1)])
@pytest.mark.parametrize("seed", range(6))
def test_constant_normal_errors_have_the_exact_intervals(order, seed):
    y = simulate([0.6] * order[0], [0.3] * order[2], 400, seed)
    plain = fa.ARIMA(monthly(y.cumsum() if order[1] else y), order=order).fit()
    for alpha in 0.2, 0.05:
        limits = (
            each.get_forecast(120).conf_int(alpha=alpha)
            for each in (plain.with_volatility(), plain)
        )
        assert_allclose(*(np.ptp(each.to_numpy(), axis=1) for each in limits), 0.05)


def test_the_scale_follows_the_hour_and_the_recent_errors():
    y, deviations = hours(6000)
    results = hourly_fit(y)
    ratios = (results.conditional_volatility / deviations)[200:]
    assert ratios.quantile(0.05) > 0.85 and ratios.quantile(0.95) < 1.2
    rows = fa.backtest(results, 24, step=24, alpha=0.2)
    by_hour = covered(rows).groupby(rows["target"].dt.hour).mean()
    assert by_hour.between(0.68, 0.92).all() and 0.76 < by_hour.mean() < 0.84
    within = results.get_prediction(200).conf_int(alpha=0.2)
    inside = y[200:].between(within.iloc[:, 0], within.iloc[:, 1])
    assert inside.groupby(inside.index.hour).mean().between(0.7, 0.9).all()


def test_the_spread_follows_spells_that_only_whole_days_show():
    """In every other month a day's errors run one way, though each is of the usual size."""
    rng, index = np.random.default_rng(0), pd.date_range("2023", periods=24 * 480, freq="h")
    is_spell = np.arange(len(index)) // (24 * 30) % 2 == 1
    noise = rng.standard_normal(len(index))
    slow = lfilter([0.19**0.5], [1, -0.9], rng.standard_normal(len(index)))
    shocks = np.where(is_spell, 0.8 * noise + 0.6 * slow, noise)
    y = pd.Series(10 * np.sin(np.pi * index.hour / 12) + lfilter([1], [1, -0.95], shocks), index)
    rows = fa.backtest(hourly_fit(y), 24, step=24).query("horizon > 12")
    is_settled = index.get_indexer(rows["target"]) // 24 % 30 >= 8
    spells = is_spell[index.get_indexer(rows["target"])]
    by_spell = covered(rows)[is_settled].groupby(spells[is_settled]).mean()
    assert by_spell.between(0.89, 0.99).all()


@pytest.mark.parametrize("errors", [stats.t(4), stats.gamma(2, -2), stats.uniform(-1, 2)])
def test_the_shape_is_the_errors_own(errors):
    y = 50 + lfilter([1], [1, -0.5], errors.rvs(5000, random_state=0))
    ahead = fa.ARIMA(y, order=(1, 0, 0)).fit().with_volatility().get_forecast(30)
    margins = ahead.quantile(SHARES) - ahead.predicted_mean[:, None]
    assert_allclose(margins[0], errors.ppf(SHARES), atol=0.12 * errors.std())
    sums = 0.5 ** np.arange(30) @ errors.rvs((30, 100_000), random_state=1)
    assert_allclose(margins[-1], np.quantile(sums, SHARES), atol=0.2 * errors.std())


def test_a_series_that_has_calmed_down_keeps_some_spread():
    y = simulate([], [], 400) * np.geomspace(8, 1, 400)
    results = fa.ARIMA(y).fit().with_volatility()
    assert_allclose(results.get_forecast(5000).se_mean, 1, atol=0.3)


@pytest.mark.parametrize("box_cox", [None, 0])
def test_it_goes_on_through_updates_and_saves(box_cox):
    y = hours(2400, 1)[0]
    y.iloc[[1700, 2299, 2300, 2398, 2399]] = np.nan
    model = {"order": (1, 0, 0), "seasonal_order": (0, 1, 1, 24), "box_cox": box_cox}
    first = fa.ARIMA(y[:2200], **model).fit().with_volatility()
    appended, light = first.append(y[2200:]), pickle.loads(pickle.dumps(first))
    light.remove_data()
    light = pickle.loads(pickle.dumps(light))
    expected = appended.get_forecast(30).quantile(SHARES)
    for other in (
        first.append(y[2200:2300]).append(y[2300:]),
        first.extend(y[2200:2300]).extend(y[2300:2301]).extend(y[2301:]),
        light.extend(y[2200:]),
        pickle.loads(pickle.dumps(appended)),
        first.apply(y),
    ):
        assert other.volatility_params.equals(first.volatility_params)
        assert_allclose(other.get_forecast(30).quantile(SHARES), expected, 1e-7)
    assert_allclose(appended.conditional_volatility[:2200], first.conditional_volatility)
    assert_allclose(first.apply(y[5:]).get_forecast(30).quantile(SHARES), expected, 2e-3)
    refitted = first.append(y[2200:], refit=True).volatility_params
    assert_allclose(refitted, fa.ARIMA(y, **model).fit().with_volatility().volatility_params, 0.01)
    rows = fa.backtest(appended, 30, start=2200, step=60).groupby("origin")
    for (_, own), stop in zip(rows, range(2200, 2400, 60), strict=True):
        limits = (first.append(y[2200:stop]) if stop > 2200 else first).get_forecast(len(own))
        assert_allclose(own[["lower", "upper"]], limits.conf_int(), 1e-3)


def test_blank_rows_and_units_do_not_matter():
    y = hours(1500)[0]
    expected = hourly_fit(y).get_forecast(30).quantile(SHARES)
    padded = y.reindex(pd.date_range(y.index[0] - pd.Timedelta("7h"), periods=1512, freq="h"))
    assert_allclose(hourly_fit(padded).get_forecast(25).quantile(SHARES), expected[5:], 1e-4)
    for unit in 1e-30, 1e30:
        assert_allclose(
            hourly_fit(unit * y).get_forecast(30).quantile(SHARES), unit * expected, 1e-4
        )


def test_a_step_has_the_same_distribution_in_a_forecast_of_any_length():
    results = hourly_fit(hours(3000)[0])
    far = results.get_forecast(8760).quantile(SHARES)
    assert_allclose(far[:3], results.get_forecast(3).quantile(SHARES))
    widths = (far[0.975] - far[0.025]).tail(240)
    assert (np.diff(far) > 0).all() and widths.at_time("12:00").min() > 2 * widths.at_time(
        "00:00"
    ).max()


def test_paths_have_the_forecasts_quantiles_and_clusters_of_volatility():
    results = fa.ARIMA(garch_errors(4000, 2, alpha=0.2, beta=0.75)[0]).fit().with_volatility()
    paths = results.simulate(40, anchor="end", repetitions=5000, rng=0)[:, 0]
    assert_allclose(
        np.quantile(paths, SHARES, axis=1).T, results.get_forecast(40).quantile(SHARES), atol=0.02
    )
    assert abs(np.corrcoef(paths[-1], paths[-2])[0, 1]) < 0.1
    assert np.corrcoef(abs(paths[-1]), abs(paths[-2]))[0, 1] > 0.15
    for rng in 0, np.random.RandomState(0):
        path = results.simulate(3000, rng=rng)
        assert np.corrcoef(abs(path[1:]), abs(path[:-1]))[0, 1] > 0.15
    assert_array_equal(*(results.simulate(5, anchor="end", rng=1) for _ in range(2)))
    assert results.simulate(50_000, anchor="end", rng=0).std() == pytest.approx(1, rel=0.3)


def test_counts_get_whole_quantiles_from_zero():
    y = np.random.default_rng(0).poisson(0.4, 300)
    results = fa.ARIMA(y).fit().with_volatility()
    assert_array_equal(
        results.get_forecast(2).quantile(SHARES), [stats.poisson(0.4).ppf(SHARES)] * 2
    )
    assert set(results.simulate(200, anchor="end", rng=0)) <= set(range(7))
    assert results.append([-1.5]).get_forecast().quantile(0.01) < 0


def test_the_automatic_entry_points_take_the_option():
    y = hours(1300)[0]
    expected = fa.auto_arima(y, seasonal_periods=24).with_volatility().get_forecast(5)
    found = fa.auto_arima(y, seasonal_periods=24, volatility=True).get_forecast(5)
    assert_allclose(found.conf_int(), expected.conf_int())
    rows = fa.forecast_many(y.to_frame(), 5, seasonal_periods=24, volatility=True, quantiles=0.3)
    assert_allclose(rows[["q_0.3"]], expected.quantile(0.3))
    options = {"order": (1, 0, 0), "volatility": True}
    fixed = fa.ARIMA(y[:400], order=(1, 0, 0)).fit().with_volatility().get_forecast(5).conf_int()
    rows, models = fa.forecast_many(y[:400].to_frame(), 5, return_models=True, **options)
    for each in rows, fa.forecast_many(y[:400].to_frame(), 5, **options):
        assert_allclose(each[["lower_95", "upper_95"]], fixed, 1e-5)
    rows = fa.backtest_many(y[:405].to_frame(), 5, n_origins=1, **options)
    assert_allclose(rows[["lower_95", "upper_95"]], fixed, 1e-5)
    rows = fa.forecast_many(y[400:410].to_frame(), 5, models=models, **options)
    assert (rows["status"] == "ok").all()
    assert_allclose(
        rows[["lower_95", "upper_95"]], models["load"].append(y[400:410]).get_forecast(5).conf_int()
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("y", [[5.0] * 40, np.arange(30.0), [1.0, 3, 2], [1.0, np.nan, 4, 2, 3]])
def test_degenerate_series(y):
    results = fa.auto_arima(y, volatility=True)
    quantiles = results.get_forecast(3).quantile(SHARES)
    assert_allclose(quantiles[:, 2], results.forecast(3), atol=0.5)
    assert (np.diff(quantiles) >= 0).all() and "Log Likelihood" in str(results.summary())
    assert np.isfinite(results.simulate(3, anchor="end", rng=0)).all()
    assert results.detect_anomalies([1e6])["is_anomaly"].all()


def test_every_forecast_has_quantiles():
    y = monthly(50 + simulate(n=120))
    both = pd.DataFrame({"a": y, "b": y.shift(3).bfill() + simulate(n=120, seed=4)})
    fits = fa.ARIMA(y).fit(), fa.ARIMA(y, box_cox=0).fit(), fa.ARFIMA(y).fit(), fa.auto_ensemble(y)
    for results in fits:
        ahead = pickle.loads(pickle.dumps(results.get_forecast(4)))
        quantiles = ahead.quantile([0.05, 0.95])
        assert_allclose(quantiles, ahead.conf_int(alpha=0.1))
        assert list(quantiles) == [0.05, 0.95] and quantiles.index.equals(
            ahead.predicted_mean.index
        )
        assert ahead.quantile(0.3).shape == (4, 1)
    ahead = fa.VARMAX(both).fit().get_forecast(4)
    assert_allclose(
        ahead.quantile([0.05, 0.95])["b"], ahead.conf_int(alpha=0.1)[["lower b", "upper b"]]
    )


def test_bad_input():
    results = fa.ARIMA(simulate(n=50)).fit()
    for q in 0, 1, 90, np.nan:
        with pytest.raises(ValueError, match="`q`"):
            results.get_forecast().quantile(q)
    with pytest.raises(ValueError, match="append"):
        results.extend([1.0]).with_volatility()
    with pytest.raises(ValueError, match="`volatility` must be True or False"):
        fa.auto_arima(simulate(n=50), volatility="garch")
    with pytest.raises(ValueError, match="in memory"):
        fa.auto_arima(fa.LagSummary(20).update(simulate(n=500)), volatility=True)


@pytest.mark.slow
def test_daily_returns_fail_their_limits_evenly(reference_folder):
    rates = pd.read_csv(reference_folder / "exchange_rate.csv")[["x1", "x2", "x3"]]
    for _, returns in np.log(rates).diff()[1:].items():
        results = fa.ARIMA(returns, order=(1, 0, 1)).fit().with_volatility()
        misses = ~covered(fa.backtest(results, alpha=0.01))
        assert 0.005 < misses.mean() < 0.015 and misses.rolling(250).sum().max() <= 10


@pytest.mark.slow
def test_victorias_intervals_follow_the_months_and_the_hours(reference_folder):
    y = pd.read_csv(reference_folder / "vic_elec.csv", index_col=0, parse_dates=True)["value"]
    y = y.tz_convert("Australia/Melbourne").resample("h").mean()
    results = fa.auto_arima(y, seasonal_periods="auto", holidays="AU-VIC", volatility=True)
    rows = fa.backtest(results, 24, start="2014-01-01", step=24)
    inside, times = covered(rows), rows["target"].dt
    by_month = inside.groupby(times.month).mean()
    assert by_month.min() > 0.85 and by_month[[5, 6, 7, 8, 9]].mean() < 0.985
    assert inside.groupby(times.hour).mean().between(0.91, 0.99).all()
