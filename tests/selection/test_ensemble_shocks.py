"""No one observation decides an ensemble, and skewed or plain series do not mislead it."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import fastarma_sm as fa
from fastarma_sm.selection.methods import lengthened

from oracles import assert_allclose, assert_array_equal, monthly, no_warnings, simulate, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TIME = np.arange(110)
PATH = 5000 * np.exp(0.005 * TIME + 0.2 * np.sin(TIME * np.pi / 6))
SALES = PATH * (1 + simulate([], [], 110) / 30)


@pytest.fixture(scope="module")
def ensemble():
    return fa.auto_ensemble(SALES[:84], seasonal_periods=12)


@pytest.mark.parametrize("factors", [[1e-6, 1], [1, 1e-6], [0, 1], [9, 1], [0.3, 0.01, 0.3, 1]])
def test_a_gross_value_is_set_aside(ensemble, factors):
    stop = 84 + len(factors)
    y = np.r_[SALES[:84], SALES[84:stop] * factors]
    with warnings_of("set aside"):
        fresh = fa.auto_ensemble(y, seasonal_periods=12)
    with warnings_of("set aside"):
        appended = ensemble.append(y[84:])
    one_by_one = ensemble
    for value in y[84:]:
        one_by_one = pickle.loads(pickle.dumps(one_by_one.append([value])))
    for each in fresh, appended, one_by_one, ensemble.append(y[84:], refit=True):
        assert_allclose(each.forecast(14), PATH[stop : stop + 14], 0.1)
        assert_array_equal(each.fitted.table.y, y)


def test_a_break_is_kept_from_its_second_value(ensemble):
    later = ensemble.append(SALES[84:85] / 2)
    assert_allclose(later.forecast(3), PATH[85:88], 0.1)
    with warnings_of("keeps them"):
        later = later.append(SALES[85:86] / 2)
    assert_array_equal(later.member(0).model.endog[-2:, 0], np.log(SALES[84:86] / 2))


@pytest.mark.parametrize("seed", range(4))
def test_a_part_month_does_not_come_back(seed):
    y = monthly(100 + 3 * simulate([], [], 72, seed))
    y.iloc[-1] = 20
    with warnings_of("slip cannot be told from a break"):
        ahead = fa.auto_ensemble(y).get_forecast(13)
    assert_allclose(ahead.predicted_mean, 100, 0.03)
    assert_allclose(ahead.conf_int().iloc[0], [13, 107], atol=4)  # it may have been a break


def test_a_zero_among_members_that_are_all_in_logs():
    results = fa.auto_ensemble(SALES[:84], seasonal_periods=12, box_cox=0)
    with warnings_of("taken as gaps"):
        later = results.append([0, -1])
    assert_allclose(later.forecast(3), results.forecast(5)[2:])


def test_a_zero_that_is_revised_or_cut_off_is_no_longer_a_gap():
    results = fa.auto_ensemble(SALES[:84], seasonal_periods=12, box_cox=0, outliers=True)
    with warnings_of("taken as gaps"):
        later = results.append([0]).fitted
    revised = replace(later.table, y=np.asarray(SALES[:85]))
    assert lengthened(later, later.table)[0].set_aside == (84,)
    assert lengthened(later, revised, 84)[0].set_aside == ()
    assert lengthened(later, revised[:60], 0)[0].set_aside == ()


def test_peaks_that_recur_belong_to_the_series():
    y = 100 + simulate([], [], 60) + 300 * (np.arange(60) % 12 == 11)
    with no_warnings():
        assert_allclose(fa.auto_ensemble(monthly(y)).forecast(12).iloc[-1], 400, 0.02)
        assert_allclose(fa.auto_ensemble(y, p=0, q=0).forecast(1), y.mean(), 0.1)


def test_absurd_members_are_left_out():
    results = fa.auto_ensemble(np.exp(simulate([0.9, -0.5], [], 80) / 9), d=[0, 2])
    with pytest.warns(UserWarning, match="does not make plausible"):
        fa.auto_ensemble(np.r_[simulate([], [], 40), 3, 9], d=2, p=0, q=0).forecast(50)
    assert results.append([1e-9, 1e-9, 1e-9, 1e-9] * 9).forecast(24).max() < 9


@pytest.mark.parametrize("period", [1, 12])
@pytest.mark.parametrize(
    ("distribution", "scale"),
    [(stats.poisson(0.3, 0.001), 10), (stats.gamma(0.3), 5), (stats.lognorm(1), 1)],
)
def test_skewed_data_get_their_mean_and_quantiles(distribution, scale, period):
    rows = []
    for seed in range(5):
        y = scale * (distribution.ppf(np.random.default_rng(seed).random(120)))
        ahead = fa.auto_ensemble(y, seasonal_periods=period).get_forecast(6)
        rows.append([ahead.predicted_mean.mean() / y.mean(), *ahead.conf_int().mean(axis=0)])
    share, lower, upper = np.median(rows, axis=0)
    assert share == pytest.approx(1, abs=0.05) and 0 <= lower < 0.3
    assert upper == pytest.approx(scale * distribution.ppf(0.975), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "n"),
    [
        (lambda seed: 50 + simulate([0.8], [], 224, seed), 200),
        (lambda seed: 10 + np.arange(36) + 2 * simulate([], [], 36, seed), 24),
        (lambda seed: 100 + 10 * simulate([], [], 18, seed), 6),
    ],
)
def test_plain_series_cost_little(draw, n):
    errors = [
        [np.abs(fit(y[:n]).forecast(len(y) - n) - y[n:]).mean() for y in map(draw, range(40))]
        for fit in (fa.auto_ensemble, fa.auto_arima)
    ]
    assert np.divide(*np.mean(errors, axis=1)) < 1.05
