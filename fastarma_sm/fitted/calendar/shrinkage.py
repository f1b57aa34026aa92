"""Ridge regression whose penalties the data choose, one for each family of terms."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...arrays import Floats, Integers

STEPS = 3  # of the penalties, for each weighing of the rows
HUBER = 2.5  # deviations, beyond which an error counts as linear
LEAST = 1e-4  # a family's variance, as a share of the noise's


class Shrunken(NamedTuple):
    coefficients: Floats
    freedom: Floats  # the share of each that the data have decided
    variance: float  # of the noise
    weights: Floats  # of the rows
    spreads: Floats


def _inverse(matrix: Floats) -> Floats:
    scale = matrix.diagonal() ** -0.5
    unit = matrix * scale * scale[:, None] + 1e-12 * np.eye(len(matrix))
    upper = np.triu(lapack.dpotri(lapack.dpotrf(unit)[0])[0])
    return (upper + np.triu(upper, 1).T) * scale * scale[:, None]


def shrunken(
    rows: Floats, errors: Floats, seen: Floats, families: Integers, spreads: Floats, rounds: int
) -> Shrunken:
    """``rows`` are the terms. Each coefficient is normal about 0, with its family's variance.

    Those start at the ``spreads`` squared, and follow MacKay's fixed point of the marginal
    likelihood. A term of the family -1 keeps its own.
    """
    is_learnt, labels = families >= 0, families[families >= 0]
    mean_square = float(np.mean(errors**2))
    floor = max(1e-12 * mean_square, 1e-200)
    variance, priors, weights = max(mean_square / 4, floor), spreads**2, seen
    for _ in range(rounds):
        scaled = rows * np.sqrt(weights)
        gram, cross = scaled @ scaled.T, rows @ (weights * errors)
        for _ in range(STEPS):
            cov = _inverse(gram / variance + np.diag(1 / priors))
            coefficients, freedom = cov @ cross / variance, 1 - cov.diagonal() / priors
            left = errors - coefficients @ rows
            degrees = max(float(seen.sum() - freedom.sum()), 1)
            variance = max(float(weights @ left**2) / degrees, floor)
            squares, shares = (
                np.bincount(labels, x[is_learnt]) for x in (coefficients**2, freedom)
            )
            learnt = np.maximum(squares / np.maximum(shares, 1e-9), LEAST * variance)
            priors[is_learnt] = learnt[labels]
        weights = seen / np.maximum(np.abs(left) / (HUBER * variance**0.5), 1)
    return Shrunken(coefficients, freedom, variance, weights, np.sqrt(priors))
