"""The linear algebra behind the choice of calendar terms, against dense matrices and loops."""

import datetime

import numpy as np
import pandas as pd
import pytest

from fastarma_sm.data.regressors.fourier import fourier_rows
from fastarma_sm.data.regressors.holiday_cells import HolidayCells
from fastarma_sm.data.regressors.holidays import Holidays
from fastarma_sm.likelihood.samples.gaps import interpolate
from fastarma_sm.selection.calendar.harmonics import NestedFits
from fastarma_sm.selection.calendar.noise import RoughNoise, filling_weights
from fastarma_sm.selection.calendar.shrinkage import Prior, ridge_regression
from fastarma_sm.selection.calendar.tuning import TUNING

from oracles import assert_allclose, assert_array_equal

EVENTS = {
    "2020-12-25": "a", "2020-12-26": "b", "2021-01-01": ["a", "c"], "2021-03-28": "b",
    "2021-10-31": "c", "2021-12-31": "a",
}  # fmt: skip


@pytest.mark.parametrize("period", [7, 12.5, 365.25, 52.1775, 9000])
@pytest.mark.parametrize(("start", "steps"), [(0, 0), (0, 5), (-40, 100), (1234, 20_000)])
def test_waves_are_sines_and_cosines(period, start, steps):
    angles = 2 * np.pi * np.arange(start, start + steps) / period
    expected = [wave(k * angles) for k in (1, 3) for wave in (np.sin, np.cos)]
    for _ in range(2):
        rows = fourier_rows(((period, (1, 3)),), start, steps)
        assert rows.shape == (4, steps) and np.allclose(rows, expected, 0, 1e-10)
        rows[:] = 9  # which must not reach the next caller


def cells_of(day, cells):
    """Yield the cells of a date with their weights, from the definitions."""
    names, width = cells.holidays.names, 2 * cells.reach + 1
    for offset in [0] if str(day) in EVENTS else range(-cells.reach, cells.reach + 1):
        own = np.atleast_1d(EVENTS.get(str(day - datetime.timedelta(offset)), []))
        for name in own:
            kind = cells.groups[names.index(name)] * width + offset + cells.reach
            yield 7 * kind + day.weekday(), 1 / len(own)
    turn = (day - datetime.date(day.year - (day.month < 12), 12, 20)).days
    if 0 <= turn < 18 and str(day) not in EVENTS:
        yield 7 * (cells.group_count * width + turn) + day.weekday(), 1


@pytest.mark.parametrize(
    ("times", "per_day", "span"),
    [
        (pd.date_range("2021-01-03", "2021-12-22"), 1, (0, 1)),
        (pd.date_range("2021-06-01", periods=9), 1, (0, 1)),
        (pd.bdate_range("2020-12-01", "2022-01-20"), 1, (0, 1)),
        (pd.date_range("2020-11-01", periods=70, freq="W"), 1, (-6, 1)),
        (pd.date_range("2021-10-25", "2022-01-09", freq="h", tz="Europe/Paris"), 24, (0, 1)),
    ],
)
def test_holidays_fall_on_their_cells(times, per_day, span):
    rng = np.random.default_rng(0)
    shapes = rng.normal(size=(2, 7 * per_day)) * (rng.random((2, 7 * per_day)) < 0.7)
    cells = HolidayCells(Holidays.read(EVENTS), np.array([0, 1, 1]), 2, 3, shapes, span)
    dense = np.zeros((2, cells.count, len(times)))
    for t, time in enumerate(times):
        for day in (time.date() + datetime.timedelta(j) for j in range(*span)):
            for cell, weight in cells_of(day, cells):
                dense[:, cell, t] += weight * shapes[:, day.weekday() * per_day + time.hour]
    found = cells.occurrences(times)

    weights, owners = rng.normal(size=(2, cells.count)), rng.integers(-1, 3, cells.count)
    expected = [np.einsum("sc,sct->t", weights * (owners == j), dense) for j in range(3)]
    assert_allclose(found.effects(weights, owners, 3), expected, atol=1e-12)

    kinds, members = rng.integers(0, 2, 30), rng.random((30, cells.count)) < 0.02
    expected = np.einsum("kc,kct->kt", members, dense[kinds])
    used, rows = found.regressors(kinds, members)
    assert used.tolist() == np.flatnonzero(expected.any(axis=1)).tolist()
    assert rows.dtype == float and np.allclose(rows, expected[used], 0, 1e-12)


@pytest.mark.parametrize("period", [1, 7, 24])
@pytest.mark.parametrize("share", [0.02, 0.3, 0.85])
def test_gaps_are_filled_by_the_rule_of_the_likelihood(period, share):
    rng = np.random.default_rng(period)
    columns, is_gap = rng.normal(size=(300, 3)), np.r_[False, rng.random(298) < share, False]
    expected = interpolate(columns.copy(), np.flatnonzero(is_gap), period)[is_gap]
    columns[is_gap] = np.nan
    assert_allclose(filling_weights(is_gap, period) @ columns, expected, atol=1e-12)


@pytest.mark.parametrize("gaps", [[], [0, 1, 2999], [0, 50, 51, 700], range(100, 160)])
def test_rows_are_differenced_alike_alone_and_together(gaps):
    rng = np.random.default_rng(0)
    y, rows = rng.normal(size=3000), rng.normal(size=(50, 3000))
    y[list(gaps)] = np.nan
    noise, given = RoughNoise(y, (7,)), rows.copy()
    together = noise.differenced(rows[:45], rows[:0], rows[45:])
    assert_array_equal(rows, given)
    rows[:, list(gaps)] = 1e9  # no value at a gap has any effect
    assert_allclose(together, [noise.differenced(row[None])[0] for row in rows], atol=1e-12)
    last = np.flatnonzero(~np.isnan(y))[-1]
    assert_allclose(together[:, -1], rows[:, last] - rows[:, last - 7])


@pytest.mark.parametrize("terms", [[0, 1, 2, 3, 4, 5, 6], [5, 4, 1, 0], [2], [6, 3]])
def test_nested_fits_are_least_squares(terms):
    rows = np.random.default_rng(0).normal(size=(8, 60))
    rows[2], rows[4], rows[5] = 0, rows[0] - 2 * rows[1], 1e6 * rows[1]
    x, y = rows[terms].T, rows[-1]
    fits = NestedFits(rows @ rows.T, np.array(terms))
    unit = x / np.maximum(np.linalg.norm(x, axis=0), 1)
    ranks = [0] + [np.linalg.matrix_rank(unit[:, : j + 1]) for j in range(len(terms))]
    assert fits.kept.tolist() == np.flatnonzero(np.diff(ranks)).tolist()
    for j, rank in enumerate(ranks[1:], 1):
        fitted = unit[:, :j] @ np.linalg.lstsq(unit[:, :j], y, rcond=None)[0]
        assert fits.explained[rank] == pytest.approx(fitted @ fitted)
    assert_allclose(x @ fits.coefficients, fitted, atol=1e-10)


def test_the_noise_beside_a_huge_effect_keeps_its_digits():
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=200), rng.normal(size=200)
    rows = np.vstack([x, 3e5 * x + noise])
    prior = Prior(np.array([-1]), np.array([1e9]), np.zeros(1), np.array([-1]))
    found = ridge_regression(
        rows, np.ones(200), prior, np.arange(1), np.full(200, -1), np.zeros(1), 1
    )
    left = noise - x * (x @ noise) / (x @ x)
    assert found.variance == pytest.approx(left @ left / 199, 1e-8)


@pytest.mark.parametrize("rounds", [1, 2])
def test_the_shrinkage_is_that_of_the_marginal_covariance(rounds):
    rng, n = np.random.default_rng(1), 120
    x, seen = rng.normal(size=(n, 9)), rng.random(n) > 0.1
    x[:, 8] = x[:, 0]
    y = x @ rng.normal(size=9) + rng.standard_t(2, n)
    families, spreads = np.array([0, 0, 0, 1, 1, 1, 1, -1, -1]), np.linspace(0.5, 3, 9)
    prior, classes = Prior(families, spreads, np.zeros(9), np.full(9, -1)), np.full(n, -1)
    found = ridge_regression(
        np.vstack([x.T, y]), seen * 1.0, prior, np.arange(9), classes, np.zeros(1), rounds
    )

    variance, priors, x, y = np.mean(y**2) / 4, spreads**2, x[seen], y[seen]
    weights, relative, nu = np.ones(len(y)), np.ones(9), TUNING.prior_degrees
    for _ in range(rounds):
        for _ in range(TUNING.prior_updates):
            gain = np.linalg.solve(x * priors @ x.T + np.diag(variance / weights), x * priors).T
            means, freedom = gain @ y, np.diag(gain @ x)
            variance = weights @ (y - x @ means) ** 2 / (len(y) - freedom.sum())
            for own in families == 0, families == 1:
                scale = means[own] ** 2 @ relative[own] / freedom[own].sum()
                scale = max(scale, TUNING.least_prior_variance * variance)
                priors[own] = (nu * scale + means[own] ** 2) / (nu + freedom[own])
                relative[own] = scale / priors[own]
        weights = np.minimum(TUNING.huber_threshold * variance**0.5 / np.abs(y - x @ means), 1)
    assert weights.min() < 1 and not found.weights[~seen].any()
    assert_allclose(found.weights[seen], weights, 1e-7)
    assert_allclose(np.r_[found.coefficients, found.freedom], np.r_[means, freedom], 1e-7)
    assert_allclose(np.r_[found.variance, found.spreads**2], np.r_[variance, priors], 1e-7)
