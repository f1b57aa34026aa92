"""Prewhitened Whittle likelihood, the noise, and folded outlier statistics, by dense algebra."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.signal import lfilter
from statsmodels.tools.numdiff import approx_hess3
from statsmodels.tsa.statespace.sarimax import SARIMAX

from fastarma_sm._kernel import core
from fastarma_sm.estimators.problem import Problem
from fastarma_sm.likelihood.outliers.effects import Outlier
from fastarma_sm.likelihood.outliers.folded import FoldedErrors, FoldedRegression
from fastarma_sm.likelihood.prewhitened import frequency_cells
from fastarma_sm.likelihood.process import Process
from fastarma_sm.likelihood.samples.noise import Noise
from fastarma_sm.likelihood.specification import specify

from oracles import arma_covariance, assert_allclose, promised, simulate
from precise import precise_moments

pytestmark = pytest.mark.usefixtures("each_build_of_the_numerics")

NESTED = specify((2, 0, 1), [(1, 0, 1, 6), (1, 0, 1, 30)], "n")
COEFS = np.array([0.9, -0.3, 0.4, 0.7, -0.3, 0.9, -0.6])
# The plain factors and the seasonal ones each alone, for which the folded model is the exact one.
EXACT = [
    (specify((2, 1, 1), None, "n"), [0.5, 0.2, -0.4]),
    (specify((0, 0, 0), (1, 1, 1, 7), "n"), [0.3, -0.8]),
]


def polynomials(coefs):
    """Return a and b of `NESTED`."""
    spaced = lambda value, step: np.r_[1, np.zeros(step - 1), value]  # noqa: E731
    a = np.convolve(np.r_[1, -coefs[:2]], np.convolve(spaced(-coefs[3], 6), spaced(-coefs[5], 30)))
    return a, np.convolve([1, coefs[2]], np.convolve(spaced(coefs[4], 6), spaced(coefs[6], 30)))


def spectrum(coefs, n):
    a, b = (np.abs(np.fft.fft(poly, n)) ** 2 for poly in polynomials(coefs))
    return b / a


def whittle(coefs, innovations):
    """Return the criterion from every Fourier frequency, after prewhitening at `COEFS`."""
    ratio = spectrum(COEFS, len(innovations)) / spectrum(coefs, len(innovations))
    periodogram = np.abs(np.fft.fft(innovations)) ** 2
    return (np.log(periodogram @ ratio / periodogram.sum()) - np.log(ratio).mean()) / 2


def cells_of(innovations):
    cells = frequency_cells(len(innovations), (6, 30), (2, 1, 1))
    return cells.periodogram(NESTED, COEFS, innovations[None])


@pytest.mark.parametrize("n", [3000, 30_011, 300_000])
def test_the_cells_give_whittles_likelihood_and_its_optimum(n):
    innovations = simulate([0.15], [], n)
    cells, arma = cells_of(innovations), NESTED.arma()
    other = COEFS + np.array([0.05, 0, 0.05, -0.05, 0.05, 0.02, 0.03])
    change = cells.value(arma, other) - cells.value(arma, COEFS)
    assert change == pytest.approx(whittle(other, innovations), rel=0.02, abs=1 / n)
    found = cells.minimum(arma, COEFS, 1e-12)
    best = minimize(lambda coefs: cells.value(arma, coefs), COEFS, method="Powell", tol=1e-10)
    assert cells.value(arma, found) < best.fun + 1e-10
    assert whittle(found, innovations) == pytest.approx(np.log(1 - 0.15**2) / 2, abs=0.005)


def test_the_hessian_is_that_of_the_value():
    cells, point = cells_of(simulate([0.3], [], 2000)), COEFS - 0.05
    expected = approx_hess3(point, lambda coefs: cells.value(NESTED.arma(), coefs), 1e-4)
    assert_allclose(cells.hessian(NESTED.arma(), point), expected, 1e-4, 1e-5)


def test_a_narrow_peak_gets_cells_of_its_own():
    n, spec = 20_000, specify((2, 0, 0), None, "n")
    coefs, white = np.array([2 * 0.999 * np.cos(1), -(0.999**2)]), simulate([], [], n)[None]
    wider = coefs * [0.99, 0.99**2]
    ratio = np.abs(np.fft.fft(np.r_[1, -wider], n) / np.fft.fft(np.r_[1, -coefs], n)) ** 2
    periodogram = np.abs(np.fft.fft(white[0])) ** 2
    expected = (np.log(periodogram @ ratio / periodogram.sum()) - np.log(ratio).mean()) / 2
    cells = frequency_cells(n, (), (2,)).refined_for(spec, coefs)
    found = cells.periodogram(spec, coefs, white)
    change = found.value(spec.arma(), wider) - found.value(spec.arma(), coefs)
    assert change == pytest.approx(expected, rel=0.05)
    assert cells.refined_for(spec, coefs) is cells


@pytest.mark.parametrize("seed", range(5))
def test_reflected_roots_leave_the_spectrum_as_it_is(seed):
    ma = np.random.default_rng(seed).normal(0, 1.5, 5)
    inside = specify((0, 0, 5)).arma().with_roots_inside(ma)
    assert np.abs(np.roots(np.r_[1, inside])).max() <= 1 < np.abs(np.roots(np.r_[1, ma])).max()
    ratio = np.abs(np.fft.fft(np.r_[1, ma], 64) / np.fft.fft(np.r_[1, inside], 64))
    assert_allclose(ratio, ratio[0], 1e-8)


def precision_of_levels(spec, coefs, n):
    """Return the inverse covariance of n levels, which is singular if they are differenced."""
    differences = lfilter(spec.differencing_polynomial(), [1], np.eye(n), axis=0)[
        spec.diff_degree :
    ]
    a, b = (np.r_[1, np.zeros(len(coefs) * 7)] for _ in range(2))
    step, count = (7, 1) if spec.period else (1, 2)
    a[step : step * count + 1 : step], b[step] = -np.array(coefs[:count]), coefs[count]
    return differences.T @ np.linalg.solve(arma_covariance(a, b, n - spec.diff_degree), differences)


@pytest.mark.parametrize(("spec", "coefs"), EXACT)
@pytest.mark.parametrize("longest", [3, 30])
def test_the_noise_has_the_least_sum_of_squares_over_its_gaps_and_regression(spec, coefs, longest):
    n, rng = 400, np.random.default_rng(0)
    exog = rng.normal(size=(n, 3))
    whole = exog @ [1, 2, 3] + simulate(n=n).cumsum()
    gaps = np.union1d(rng.choice(np.arange(9, n - 9), 20), 100 + np.arange(longest))
    y, precision = whole.copy(), precision_of_levels(spec, coefs, n)
    y[gaps] = np.nan
    design = np.hstack([exog, np.eye(n)[:, gaps]])
    sizes = np.linalg.solve(design.T @ precision @ design, design.T @ precision @ whole)
    least = (whole - design @ sizes) @ precision @ (whole - design @ sizes)

    named = specify(spec.order, spec.seasonal_order, "n", exog_names=("a", "b", "c"))
    noise = Noise(Problem(named, y, exog).sample())
    for _ in range(6):
        noise.update(named, np.array(coefs))
    count = n - spec.diff_degree - len(gaps)
    assert noise.variance() * count == pytest.approx(least, abs=0.02 * least / count)
    assert_allclose(noise.sample.regression.coefficients(noise.regression()), sizes[:3], atol=0.005)
    squares = np.sum(noise.innovations() ** 2, axis=1)
    assert squares[1:].sum() == pytest.approx(len(gaps) * least / count, rel=1e-3)
    found = core.whiten_folded(spec.arma(), np.array(coefs), noise.rows())[0]
    assert_allclose(found, noise.innovations(), atol=1e-9)


@pytest.mark.parametrize(("spec", "coefs"), EXACT)
def test_the_statistics_of_outliers_are_near_the_exact_ones(spec, coefs):
    n, decays = 700, (0.0, 1.0, 0.7)
    z, precision = simulate(n=n), precision_of_levels(spec, coefs, n)
    errors = FoldedErrors(Process(spec, np.r_[coefs, 1]), z)
    lags = np.subtract.outer(np.arange(n), np.arange(n))
    found = errors.statistics(None, [], decays)
    for own, decay in zip(found, decays, strict=True):
        terms = np.where(lags >= 0, decay ** np.abs(lags), 0)[:, 1:]
        expected = terms.T @ precision @ z / np.sqrt(np.sum(terms * (precision @ terms), axis=0))
        assert_allclose(own[1:], expected, 0.3)
        assert_allclose(own[101:-100], expected[100:-100], 0.01)

    times = 2, 5, 300, 301, 301, 307, 330, n - 8, n - 1
    own = spec.with_outliers(Outlier(t + 1, decays[j % 3], t) for j, t in enumerate(times))
    terms = np.array([each.term(1, n + 1) for each in own.outliers]).T
    regression = FoldedRegression(errors, own, None, range(len(times)))
    expected = terms.T @ precision @ terms
    assert_allclose(regression.cross(errors), terms.T @ precision @ z, atol=1e-8)
    assert_allclose(regression.gram, expected, 0.07, 0.01)
    assert np.linalg.eigvalsh(regression.gram - expected).min() > -1e-6


@pytest.mark.parametrize("gaps", [0, 3])
def test_unit_roots_in_two_factors_leave_the_filter_exact(gaps):
    """The roots are short binary fractions, so that statsmodels multiplies them out exactly."""
    ar, ma = np.poly(1 - 0.5 ** np.array([13, 10, 7])), np.poly(1 - 0.5 ** np.array([14, 9]))
    params = np.r_[-ar[1:], ma[1:], 1 - 0.5**15, 0.5**11 - 1, 1]
    y = simulate([0.9], [], 300)
    y[150 : 150 + gaps] = np.nan
    model = SARIMAX(y, order=(3, 0, 2), seasonal_order=(1, 0, 1, 12))
    spec = specify((3, 0, 2), (1, 0, 1, 12), "n")
    found = Process(spec, params).filter(y, None).loglike(1.0)
    assert found == pytest.approx(np.sum(precise_moments(model, params)[2]), abs=promised(300))


def test_shapes_are_checked():
    cells = frequency_cells(500, (), (1,)).periodogram(
        specify((0, 0, 0)), np.empty(0), np.eye(1, 500)
    )
    for too_large in specify((2, 0, 0)), specify((0, 0, 0), (1, 0, 0, 4)):
        with pytest.raises(ValueError, match="twice the degree"):
            cells.value(too_large.arma(), np.zeros(too_large.k_arma))
    with pytest.raises(ValueError, match="too short"):
        core.FoldedLikelihood(NESTED.arma(), np.empty((1, 0)))
    likelihood = core.FoldedLikelihood(NESTED.arma(), np.ones((1, 99)))
    with pytest.raises(ValueError, match="a column for each coefficient"):
        core.LinearCriterion(likelihood, COEFS, np.eye(3), (), False)
