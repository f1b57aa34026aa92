"""Filled gaps and outlier statistics against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from statsmodels.tsa.statespace.sarimax import SARIMAX

import fastarma_sm as fa
from fastarma_sm.likelihood.process import Process
from fastarma_sm.likelihood.smoothing import outlier_statistics
from fastarma_sm.likelihood.specification import specify

from oracles import arma_covariance, monthly, multiply_out, simulate

MODELS = [
    ((1, 0, 1), (0, 0, 0, 0), [0.7, 0.4]),
    ((0, 1, 1), (0, 0, 0, 0), [-0.99]),
    ((2, 2, 0), (0, 0, 0, 0), [0.5, -0.3]),
    ((0, 1, 1), (0, 1, 1, 4), [-0.4, -0.6]),
    ((1, 0, 0), (1, 1, 0, 4), [0.3, 0.5]),
]
GAPS = [0, 2, 3, 30, 31, 32, 33, 34, 90, 158, 159]


def dense_precision(order, seasonal, coefs, n=160):
    parts = np.split(coefs, np.cumsum([order[0], order[2], seasonal[0]]))
    a, b = (multiply_out(parts[j], parts[j + 2], seasonal[3] or 1, 2 * j - 1) for j in (0, 1))
    differences = np.diff(np.eye(n), order[1], axis=0)
    if seasonal[1]:
        differences = differences[seasonal[3] :] - differences[: -seasonal[3]]
    return differences.T @ np.linalg.solve(arma_covariance(a, b, len(differences)), differences)


@pytest.mark.parametrize(("order", "seasonal", "coefs"), MODELS)
def test_interpolation(order, seasonal, coefs, no_smoother):
    y, x = monthly(simulate(n=160).cumsum() + 1000), np.cos(np.arange(160.0))
    y.iloc[GAPS] = np.nan
    model = fa.ARIMA(y, x, order, seasonal, "n")
    found = model.fit_constrained(
        dict(zip(model.param_names, [2, *coefs, 3], strict=True))
    ).interpolate()
    gaps, precision = y.isna().to_numpy(), dense_precision(order, seasonal, coefs)
    cov = np.linalg.inv(precision[gaps][:, gaps])
    assert_allclose(
        found["mean"][gaps],
        2 * x[gaps] - cov @ precision[gaps][:, ~gaps] @ (y - 2 * x)[~gaps],
        1e-8,
    )
    assert_allclose(found["se"][gaps], np.sqrt(3 * cov.diagonal()), 1e-7)
    assert_array_equal(found[~gaps], np.c_[y, 0 * x][~gaps])
    assert found.index.equals(y.index)


def test_interpolation_after_new_data_and_with_an_intercept(registered):
    y = simulate(n=160).cumsum()
    y[[120, 121, 150]] = np.nan
    results = fa.ARIMA(y[:100], order=(1, 1, 1), trend="t").fit()
    assert_allclose(
        results.extend(y[100:]).interpolate(), results.append(y[100:]).interpolate()[100:]
    )
    model = SARIMAX(y, order=(1, 0, 1), trend="ct")
    ours = model.fit(method="fastar")
    assert_allclose(ours.interpolate()["mean"], model.smooth(ours.params).smoothed_state[0])


def test_a_long_gap_under_three_differences():
    y = np.arange(3000.0) ** 2 + simulate([], [], 3000)
    y[1000:2000] = np.nan
    model = fa.ARIMA(y, order=(0, 3, 0))
    found = model.fit_constrained({"sigma2": 1}).interpolate()
    assert_allclose(found["se"][1000:2000], found["se"][1000:2000][::-1], 1e-6)
    assert np.abs(np.diff(found["mean"], 6)[997:1997]).max() < 1e-4  # a quintic


@pytest.mark.parametrize(("order", "seasonal", "coefs"), MODELS)
@pytest.mark.parametrize("gaps", [[], GAPS])
def test_outlier_statistics(order, seasonal, coefs, gaps):
    z, x = simulate(n=160).cumsum(), np.cos(np.arange(160.0))
    z[gaps] = np.nan
    precision = dense_precision(order, seasonal, coefs)
    for column in (*np.eye(160)[gaps], x):  # each integrated out
        along = precision @ column
        precision = precision - np.outer(along, along) / (column @ along)
    process = Process(specify(order, seasonal, "n"), np.r_[coefs, 1])
    for decay, found in zip(
        (0, 1, 0.7), outlier_statistics(process, z, [x], (0, 1, 0.7)), strict=True
    ):
        patterns = np.triu(toeplitz(float(decay) ** np.arange(160)))
        sizes = np.einsum("ij,jk,ik->i", patterns, precision, patterns)
        usable = (sizes > 1e-6) & ~np.isnan(z)
        expected = (patterns @ precision @ np.nan_to_num(z))[usable] / np.sqrt(sizes[usable])
        assert_allclose(found[usable], expected, atol=1e-6)
        assert not found[np.isnan(z)].any()
