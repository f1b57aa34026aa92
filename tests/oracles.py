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


def best_autoregression(a, b, order):
    gamma = arma_covariance(a, b, order + 1)
    phi = np.linalg.solve(gamma[1:, 1:], gamma[0, 1:])
    return np.r_[1, -phi], gamma[0, 0] - phi @ gamma[0, 1:]


def promised(n):
    return 1e-6 + 1e-10 * n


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


def arfima_covariance(d, a, b, n):
    """Hosking's autocovariances of fractional noise, through a long dense ARMA filter."""
    length = n + 400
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
