"""Series to test on, and references that share no code with the package."""

import re
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
from scipy.linalg import cholesky, solve_triangular, toeplitz
from scipy.signal import lfilter
from scipy.special import gamma as gamma_function
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate


def simulate(ar=(0.6,), ma=(0.3,), n=300, seed=0):
    shocks = np.random.default_rng(seed).standard_normal(n + 500)
    return lfilter(np.r_[1, ma], np.r_[1, -np.asarray(ar)], shocks)[500:]


def monthly(values, start="1990-01-01", name="sales"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="MS"), name=name)


def random_coefficients(rng, count, spread=1.0):
    """Stationary AR coefficients; their negatives are invertible MA ones."""
    return (
        constrain_stationary_univariate(spread * rng.standard_normal(count))
        if count
        else np.empty(0)
    )


def multiply_out(plain, seasonal, period, sign):
    spaced = np.zeros(len(seasonal) * period + 1)
    spaced[::period] = np.r_[1, sign * np.asarray(seasonal)]
    return np.convolve(np.r_[1, sign * np.asarray(plain)], spaced)


def seasonal_draw(seed, seasons, n, spread=0.7):
    """A series, its model's arguments, their parameters, and the polynomials a, b and delta."""
    rng = np.random.default_rng(seed)
    periods = np.sort(rng.choice([3, 4, 7, 10, 13], seasons, replace=False)).tolist()
    orders, params, polynomials = [], [], [np.ones(1)] * 3
    for period in 1, *periods:
        p, d, q = int(rng.integers(3)), int(rng.random() < 0.4), int(rng.integers(2))
        q = q if p else 1
        ar, ma = random_coefficients(rng, p, spread), -random_coefficients(rng, q, spread)
        parts = (ar, -1), (ma, 1), ([1] * d, -1)
        polynomials = [
            np.convolve(poly, multiply_out([], own, period, sign))
            for poly, (own, sign) in zip(polynomials, parts, strict=True)
        ]
        orders.append((p, d, q, period))
        params += [*ar, *ma]
    a, b, delta = polynomials
    noise = lfilter(b, a, 1.5 * rng.standard_normal(n + 2000))[2000:]
    model = {"order": orders[0][:3], "seasonal_order": orders[1:]}
    return lfilter([1], delta, noise), model, np.r_[params, 2.25], polynomials


def arma_covariance(a, b, n):
    return toeplitz(arma_acovf(np.asarray(a), np.asarray(b), max(n, len(a) + len(b)))[:n])


def gaussian_loglike(z, cov):
    factor = cholesky(cov, lower=True)
    u = solve_triangular(factor, z, lower=True)
    return -0.5 * (len(z) * np.log(2 * np.pi) + u @ u) - np.log(np.diag(factor)).sum()


def conditional_moments(z, cov):
    """The mean and covariance of the entries after ``z``, given ``z``."""
    n = len(z)
    weights = np.linalg.solve(cov[:n, :n], cov[:n, n:])
    return weights.T @ z, cov[n:, n:] - cov[n:, :n] @ weights


def dense_predictions(y, a, b, delta):
    """Each value's mean and variance given the observed ones before it, by dense algebra.

    The levels that differencing starts from are unknown constants. Predictions that depend on one
    that no observation has revealed have the mean NaN and an infinite variance.
    """
    n, diff_degree = len(y), len(delta) - 1
    sums = lfilter([1.0], delta, np.eye(n), axis=0)
    # A row holds one value's error, as weights on those levels and on independent shocks.
    levels = sums[:, :diff_degree].copy()
    shocks = sums[:, diff_degree:] @ cholesky(arma_covariance(a, b, n - diff_degree), lower=True)
    expected, mean, variance = np.zeros(n), np.full(n, np.nan), np.full(n, np.inf)
    for t in range(n):
        is_known = levels[t] @ levels[t] < 1e-12
        rows = shocks[t:, : t + 1] if is_known else levels[t:]
        if is_known:
            mean[t], variance[t] = expected[t], rows[0] @ rows[0]
        if not np.isnan(y[t]):
            gain = rows @ rows[0] / (rows[0] @ rows[0])
            expected[t:] += gain * (y[t] - expected[t])
            shocks[t:, : t + 1] -= np.outer(gain, shocks[t, : t + 1])
            levels[t:] -= np.outer(gain, levels[t])
    return mean, variance


def best_autoregression(a, b, order):
    gamma = arma_covariance(a, b, order + 1)
    phi = np.linalg.solve(gamma[1:, 1:], gamma[0, 1:])
    return np.r_[1, -phi], gamma[0, 0] - phi @ gamma[0, 1:]


def promised(n):
    return 1e-6 + 1e-10 * n


def _refuse_blanks(values, equal_nan):
    """Fail on values that would equal another failure's: none at all, or NaN.

    NumPy and pandas take NaN as equal to NaN, and a series that fails in a panel is all NaN. With
    ``equal_nan``, some of the values may be NaN.
    """
    assert np.size(values), "There is nothing to compare."
    if isinstance(values, pd.DataFrame):
        values = values.select_dtypes("floating")
    is_nan = np.asarray(pd.isna(values))
    if is_nan.any():
        assert equal_nan, "The values hold NaN. If they should, give equal_nan=True."
        assert not is_nan.all(), "The values are all NaN."


def _strict(compare):
    def check(actual, desired, *args, equal_nan=False, **options):
        compare(actual, desired, *args, **options)
        _refuse_blanks(actual, equal_nan)

    return check


# These are for comparing one result of the package with another, where both could be blank.
assert_allclose = _strict(np.testing.assert_allclose)
assert_array_equal = _strict(np.testing.assert_array_equal)
assert_frame_equal = _strict(pd.testing.assert_frame_equal)
assert_series_equal = _strict(pd.testing.assert_series_equal)


@contextmanager
def no_warnings():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    ours = [w for w in caught if not issubclass(w.category, DeprecationWarning)]
    assert not ours, [str(w.message) for w in ours]


@contextmanager
def warnings_of(*patterns):
    """Exactly one warning for each pattern, in order."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    found = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
    assert len(found) == len(patterns), found
    assert all(map(re.search, patterns, found)), found


def arfima_covariance(d, a, b, n, burn=400):
    """Hosking's autocovariances of fractional noise, through a long dense ARMA filter."""
    length = n + burn
    k = np.arange(length)
    noise = gamma_function(1 - 2 * d) / gamma_function(1 - d) ** 2 * np.ones(length)
    noise[1:] *= np.cumprod((k[1:] - 1 + d) / (k[1:] - d))
    weights = lfilter(b, a, np.eye(length), axis=0)[-n:]
    return weights @ toeplitz(noise) @ weights.T


def long_frame(count=6):
    """Monthly series of different lengths, with their rows shuffled."""
    series = {f"s{j}": monthly(10 + simulate(n=60 + j, seed=j), "2000-01-01") for j in range(count)}
    frame = pd.concat(series, names=["unique_id", "ds"]).rename("y").reset_index()
    return frame.sample(frac=1, random_state=0)


def random_matrices(rng, lags, k, largest=0.9):
    """Of a stationary vector AR part; their negatives are an invertible MA part."""
    matrices = rng.standard_normal((lags, k, k))
    if lags:
        companion = np.eye(lags * k, k=-k)
        companion[:k] = np.hstack(list(matrices))
        shrinkage = rng.uniform(0.3, largest) / np.abs(np.linalg.eigvals(companion)).max()
        matrices *= shrinkage ** np.arange(1, lags + 1)[:, None, None]
    return matrices


def vector_filter(ar, ma, inputs):
    """Phi(B) y = Theta(B) inputs, from zeros. Time is the first axis."""
    out = np.array(inputs, float)
    for t in range(len(out)):
        for lag, matrix in enumerate(ma[:t], 1):
            out[t] += matrix @ inputs[t - lag]
        for lag, matrix in enumerate(ar[:t], 1):
            out[t] += matrix @ out[t - lag]
    return out


def simulate_vector(k=2, order=(1, 1), n=200, seed=0):
    rng = np.random.default_rng(seed)
    ar, ma = random_matrices(rng, order[0], k), -random_matrices(rng, order[1], k, 0.7)
    errors = rng.standard_normal((n + 200, k)) @ (np.eye(k) + 0.3 * np.tri(k, k=-1)).T
    return vector_filter(ar, ma, errors)[200:] + np.arange(1, k + 1)


def vector_covariance(ar, ma, root, n, terms=600):
    """Of n rows laid end to end, from the weights of the MA(infinity) form."""
    impulse = np.zeros((n + terms, *root.shape))
    impulse[0] = root
    psi = vector_filter(ar, ma, impulse)
    gamma = [np.einsum("tij,tkj->ik", psi[lag : lag + terms], psi[:terms]) for lag in range(n)]
    both = np.array([lag.T for lag in gamma[:0:-1]] + gamma)
    blocks = both[n - 1 + np.arange(n)[:, None] - np.arange(n)]
    return blocks.swapaxes(1, 2).reshape(n * len(root), -1)


def shop(days=1100, seed=0, start="2019-01-07", closed=-30.0):
    """Daily sales, and what the fixed dates of three holidays have added to them."""
    index = pd.date_range(start, periods=days)
    is_work = index.day_of_week < 5
    effect = closed * (index.strftime("%m-%d").isin(["01-01", "05-01", "12-25"]) & is_work)
    year = 8 * np.sin(2 * np.pi * np.arange(days) / 365.25)
    y = 100 + 30 * is_work + year + effect + simulate(n=days, seed=seed)
    return pd.Series(y, index, name="sales"), pd.Series(effect, index)


def fixed_holidays(years=range(2018, 2060)):
    names = {"01-01": "New Year", "05-01": "May Day", "12-25": "Christmas"}
    return {f"{year}-{date}": name for year in years for date, name in names.items()}


def commuters(index, seed=0):
    """A peak at 08:00 on the index's own clock, on working days."""
    peak = 20 * (index.hour == 8) * (1 - 0.8 * (index.day_of_week > 4))
    daily = 5 * np.sin(2 * np.pi * index.hour / 24)
    return pd.Series(50 + peak + daily + simulate(n=len(index), seed=seed), index)


def garch_errors(n, seed=0, omega=0.05, alpha=0.1, beta=0.85):
    """Normal GARCH(1,1) errors, and their true standard deviations."""
    draws, deviations = np.random.default_rng(seed).standard_normal(n), np.empty(n)
    variance = omega / (1 - alpha - beta)
    for t in range(n):
        deviations[t] = variance**0.5
        variance = omega + (alpha * draws[t] ** 2 + beta) * variance
    return deviations * draws, deviations
