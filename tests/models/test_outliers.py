"""Finding outliers, and carrying them through everything else."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.statespace.sarimax import SARIMAX

import fastarma_sm as fa

from oracles import assert_allclose, assert_array_equal, assert_frame_equal, monthly, simulate

DECAYS = {"additive": 0, "level_shift": 1, "temporary_change": 0.7}
PLANTED = [(30, "additive", 9), (70, "level_shift", -20), (110, "temporary_change", 18)]


def terms(planted, n):
    lags = np.arange(n)[:, None] - [position for position, *_ in planted]
    return (lags >= 0) * np.array([DECAYS[row[1]] for row in planted], float) ** np.maximum(lags, 0)


def series(planted=PLANTED, n=150, d=0, seed=1):
    noise = simulate([0.5], [], n, seed)
    return (noise.cumsum() if d else noise) + terms(planted, n) @ [row[2] for row in planted]


def found(results):
    return list(results.outliers[["position", "kind"]].itertuples(False, None))


def where(planted):
    return [row[:2] for row in planted]


@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.parametrize("gaps", [[], [5, 29, 71, 72, 149]])
def test_it_is_the_joint_fit_with_their_terms(d, gaps):
    y = monthly(series(d=d))
    y.iloc[gaps] = np.nan
    plain = fa.ARIMA(y, order=(1, d, 0)).fit()
    results = plain.with_outliers()
    assert found(results) == where(PLANTED) and plain.outliers.empty
    x = terms(PLANTED, 155)
    joint = fa.ARIMA(y, x[:150], order=(1, d, 0)).fit()
    assert results.aicc == pytest.approx(joint.aicc, abs=1e-6)
    assert_allclose(results.outliers["effect"], joint.params[["x1", "x2", "x3"]], 1e-5)
    errors = np.sqrt(
        np.diag(fa.ARIMA(y, x[:150], order=(1, d, 0)).fit(cov_type="asymptotic").cov_params())
    )
    assert_allclose(
        results.outliers["tvalue"], results.outliers["effect"] / errors[1 - d : 4 - d], 1e-4
    )
    assert_allclose(
        results.get_forecast(5).conf_int(), joint.get_forecast(5, exog=x[150:]).conf_int(), 1e-5
    )
    assert list(results.outliers["label"]) == list(y.index[[30, 70, 110]])
    assert "level_shift.1995-11-01" in str(results.summary())
    assert results.model.loglike(results.params) == pytest.approx(results.llf)
    assert fa.cross_check(results, []).ok


def test_published_cases(reference_folder):
    nile = pd.read_csv(reference_folder / "Nile.csv", index_col=0)["value"]
    table = fa.ARIMA(nile).fit().with_outliers(critical_value=3.125).outliers
    assert list(table["label"]) == [1899, 1913]
    assert_allclose(table[["effect", "tvalue"]], [[-242.23, -9.05], [-399.52, -3.31]], atol=0.01)
    chosen = fa.auto_arima(nile, outliers=True)
    assert found(chosen) == [(28, "level_shift")] and chosen.model.order[1] == 0

    chicken = pd.read_csv(reference_folder / "chicken.csv", index_col=0)["value"]
    table = fa.ARIMA(chicken, order=(0, 1, 0)).fit().with_outliers(critical_value=3.05).outliers
    assert list(table["label"]) == [1935, 1943]
    assert list(table["kind"]) == ["level_shift", "temporary_change"]
    assert_allclose(table[["effect", "tvalue"]], [[37.14, 3.15], [36.38, 3.35]], atol=0.01)

    drivers = monthly(pd.read_csv(reference_folder / "seatbelts.csv")["drivers"].to_numpy(), "1969")
    airline = fa.ARIMA(drivers, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), box_cox=0).fit()
    law = airline.with_outliers()
    assert found(law) == [(169, "level_shift")]
    assert law.params["level_shift.1983-02-01"] == pytest.approx(-0.25, abs=0.01)
    assert "level_shift.1973-11-01" in airline.with_outliers(critical_value=3.355).params


@pytest.mark.parametrize(
    "planted",
    [
        [(149, "additive", 9)],
        [(0, "additive", 12)],
        [(60, "additive", 12), (61, "additive", -12)],
        [(60, "additive", 30), (61, "additive", 15)],
        [(60, "level_shift", 12), (63, "additive", -12)],
        [(60, "additive", 1e9)],
    ],
)
@pytest.mark.parametrize("d", [0, 1])
def test_ends_and_neighbours(planted, d):
    results = fa.ARIMA(series(planted, d=d), order=(1, d, 0)).fit().with_outliers()
    assert found(results) == where(planted)
    assert ("last observation" in str(results.summary())) == (planted[0][0] == 149)


def test_clean_series_rarely_get_any():
    fits = (fa.ARIMA(simulate(n=150, seed=seed), order=(1, 0, 1)).fit() for seed in range(40))
    assert sum(not results.with_outliers().outliers.empty for results in fits) <= 4


def test_mostly_zeros():
    rng = np.random.default_rng(0)
    y = (rng.random(200) < 0.15) * rng.integers(1, 6, 200)
    for order in ((0, 0, 0), (1, 0, 0), (0, 1, 1)):
        assert fa.ARIMA(y, order=order).fit().with_outliers().outliers.empty
    y[77] = 90
    assert found(fa.auto_arima(y, outliers=True)) == [(77, "additive")]
    assert fa.auto_arima(np.eye(1, 50, 9)[0], outliers=True).params[-1] > 0.01


def test_options_and_the_cap():
    results = fa.ARIMA(series(), order=(1, 0, 0)).fit()
    assert set(results.with_outliers("additive").outliers["kind"]) == {"additive"}
    assert results.with_outliers(critical_value=50).outliers.empty
    with pytest.warns(EstimationWarning, match="cap of 2"):
        assert len(results.with_outliers(max_outliers=2).outliers) == 2
    assert found(results.with_outliers().with_outliers()) == where(PLANTED)
    for arguments in ({"kinds": "AO"}, {"kinds": []}, {"decay": 1}, {"critical_value": 0}):
        with pytest.raises(ValueError, match=next(iter(arguments))):
            results.with_outliers(**arguments)
    with pytest.raises(ValueError, match="critical_value"):
        fa.auto_arima(series(), outliers={"cval": 3})


def test_a_temporary_change_fades_at_the_given_rate():
    fading = (np.arange(160) >= 140) * 0.9 ** (np.arange(160) - 140.0)
    y = simulate([], [], 150) + 40 * fading[:150]
    results = fa.ARIMA(y).fit().with_outliers(decay=0.9)
    assert found(results) == [(140, "temporary_change")]
    assert_allclose(
        results.forecast(10), fa.ARIMA(y, fading[:150]).fit().forecast(10, exog=fading[150:])
    )


@pytest.mark.parametrize("d", [0, 1])
def test_many_in_a_long_series(d):
    planted = [
        (100 + 700 * j, list(DECAYS)[j % 3 if d or j == 7 else 0], 25 * (-1) ** j)
        for j in range(12)
    ]
    y = series(planted, 9000, d)
    y[[95, 803, 4000]] = np.nan
    results = fa.ARIMA(y, order=(1, d, 0)).fit().with_outliers()
    assert found(results) == where(planted)
    joint = fa.ARIMA(y, terms(planted, 9000), order=(1, d, 0)).fit(cov_type="asymptotic")
    assert results.llf == pytest.approx(joint.llf, abs=1e-5)
    assert_allclose(results.bse[:-2], joint.bse[:-2], 1e-4)
    assert found(fa.auto_arima(y, outliers=True, q=0)) == where(planted)


def test_they_survive_new_data_and_saving():
    y = monthly(series(n=170) + 50)
    x = pd.DataFrame(np.cos(np.arange(173)[:, None] * [1, 2]), monthly(np.zeros(173)).index)
    results = fa.ARIMA(y[:113], x[:113], order=(1, 0, 0), box_cox=0.8).fit().with_outliers()
    expected = results.append(y[113:], x[113:170])
    small = pickle.loads(pickle.dumps(expected))
    small.remove_data()
    for other in (
        results.extend(y[113:], x[113:170]),
        results.apply(y[100:], x[100:170]),
        results.extend(y[113:120], x[113:120]).apply(y[50:], x[50:170]),
        pickle.loads(pickle.dumps(small)),
    ):
        assert_allclose(other.forecast(3, exog=x[170:]), expected.forecast(3, exog=x[170:]))
        assert_frame_equal(other.outliers.iloc[:, 1:], results.outliers.iloc[:, 1:])
        assert "additive.1992-07-01" in str(other.summary())
    assert found(results.append(y[113:], x[113:170], refit=True)) == found(results)
    assert found(results.apply(y[50:], x[50:170], refit=True)) == [
        (20, "level_shift"),
        (60, "temporary_change"),
    ]
    replicates = results.bootstrap(30, rng=0).params
    assert np.abs((replicates.mean() - results.params) / results.bse).max() < 1.5


@pytest.mark.slow
@pytest.mark.oldest
def test_a_backtest_finds_them_in_the_past_alone():
    with_all, with_two = (
        fa.backtest(
            fa.ARIMA(series(planted), order=(1, 0, 0)).fit().with_outliers(), start=100, refit=True
        )
        for planted in (PLANTED, PLANTED[:2])
    )
    assert_array_equal(with_all["forecast"][:11], with_two["forecast"][:11])
    assert np.abs(with_two["forecast"] - with_two["actual"]).max() < 4


def test_the_orders_are_chosen_again():
    y = series([(70, "level_shift", 8)])
    assert fa.auto_arima(y).model.order[1] == 1
    results = fa.auto_arima(y, outliers=True)
    assert results.model.order[1] == 0 and found(results) == [(70, "level_shift")]
    assert results.candidates["aicc"][0] == pytest.approx(results.aicc)
    for arguments in ({}, {"order": results.model.order}):
        many = fa.forecast_many(pd.DataFrame({"a": y}), 3, outliers=True, **arguments)
        assert_allclose(many["forecast"], results.forecast(3), 1e-4)
        assert many["model"][0].endswith("1 outlier")


def test_other_models_and_methods(registered):
    y = series()
    assert found(
        SARIMAX(y, order=(1, 0, 0), trend="c").fit(method="fastar").with_outliers()
    ) == where(PLANTED)
    assert found(fa.ARIMA(y, order=(1, 0, 0)).fit(method="css").with_outliers()) == where(PLANTED)
    fixed = fa.ARIMA(y, order=(1, 0, 0)).fit_constrained({"ar.L1": 0.5}).with_outliers()
    assert found(fixed) == where(PLANTED) and fixed.params[-2] == 0.5


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("steps", [1, 12])
def test_the_plot(steps):
    y = monthly(series())
    y.iloc[50:53] = np.nan
    for data in (y, y.to_period(), y.to_numpy()):
        results = fa.ARIMA(data, order=(1, 0, 0)).fit().with_outliers()
        axes = results.plot_forecast(steps, history=110).axes[0]
        lines = {line.get_label(): line.get_ydata() for line in axes.lines}
        assert_allclose(lines["forecast"], results.forecast(steps))
        assert_allclose(lines["filled gap"], results.interpolate()["mean"][50:53])
        assert len(lines["observed"]) == 110 and "additive" not in lines
        assert list(lines["level shift"]) == [y.iloc[70]]
        assert len(axes.collections) == 2
        assert results.plot_forecast(steps, ax=axes) is axes.figure


@pytest.mark.parametrize("pair", [[(399, 0.0), (399, 1.0)], [(400, 0.0), (401, 1.0)]])
def test_two_terms_that_add_up_to_one_shift_become_that_shift(pair):
    """The search starts from the outliers that a fit has, as it does from those of a batch."""
    from fastarma_sm.fitted.fit import Fitted
    from fastarma_sm.fitted.outliers.rule import OutlierRule
    from fastarma_sm.likelihood.outliers.effects import Outlier
    from fastarma_sm.selection.outliers.search import with_outliers

    y = simulate(n=800) + 15 * (np.arange(800) >= 400)
    plain = fa.ARIMA(y, order=(1, 0, 1)).fit().fitted
    spec = plain.config.spec.with_outliers(Outlier(t + 1, decay, t) for t, decay in pair)
    start = Fitted.estimate(replace(plain.config, spec=spec), plain.fit_options, plain.table)[0]
    found = with_outliers(start, OutlierRule.read())[0].config.spec.outliers
    assert [each.name for each in found] == ["level_shift.400"]


@pytest.mark.parametrize("unit", [1, 1000, 0.37])
@pytest.mark.parametrize(("slip", "row"), [(-8, 61), (48, 60)])
def test_of_three_equal_pairs_of_terms_the_smallest_is_kept(slip, row, unit):
    """A slip and a shift a row later are also another slip and an earlier shift, or two shifts."""
    y = simulate([0.3], [], 120)
    y[60] += slip
    y[61:] += 40
    found = fa.ARIMA(unit * y, None, (1, 0, 0)).fit().with_outliers(critical_value=5).outliers
    sizes = np.sort(found["effect"].abs()) / unit
    assert len(found) == 2 and sizes[0] < 11 and sizes[1] < 43
    assert found.query("kind == 'level_shift'")["position"].tolist() == [row]


@pytest.mark.parametrize("kind", DECAYS)
def test_most_shocks_of_five_deviations_are_found_with_their_kind(kind):
    hits = 0
    for seed in range(60):
        planted = [(20 + 2 * seed, kind, 5.0 * (-1) ** seed)]
        y = terms(planted, 160)[:, 0] * planted[0][2] + simulate([], [-0.5], 160, seed).cumsum()
        hits += where(planted)[0] in found(fa.ARIMA(y, order=(0, 1, 1)).fit().with_outliers())
    assert hits >= 48


def test_the_model_of_a_fit_with_outliers_keeps_the_leap_year_fixed():
    y = monthly(np.exp(5 + series(d=1) / 100))
    results = fa.ARIMA(y, order=(1, 1, 0), box_cox=0, calendar_effects=["weekday"]).fit()
    results = results.with_outliers()
    again = results.model.fit()
    assert len(results.outliers) and again.params["leap_year"] == 1
    assert again.llf == pytest.approx(results.llf, abs=1e-4)
