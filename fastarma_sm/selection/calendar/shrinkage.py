"""Ridge regression whose penalties the data choose, one for each family of terms.

Each coefficient b has a normal prior about 0, with the variance v of its family. If its posterior
variance is w, the data have decided the share g = 1 - w / v of it. MacKay's fixed-point iteration
for the maximum of the marginal likelihood is

    v = sum(b^2) / sum(g) over the family,    sigma^2 = (residual sum of squares) / (n - sum(g)).

Large residuals get less weight by Huber's rule, so that a few outliers do not decide the result.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...arrays import Floats, Integers
from .tuning import TUNING

# This share is added to the diagonal, so that a Cholesky factor exists even if terms repeat.
JITTER = 1e-12
# A sum of squares below this share of its terms has lost six digits in the Gram matrix, and is
# taken from the residuals themselves.
CLOSE_FIT = 1e-6


class RidgeFit(NamedTuple):
    """The result of `ridge_regression`.

    ``coefficients`` are the posterior means, and ``freedom`` is the share of each that the data
    have decided. ``variance`` is that of the noise. ``weights`` are Huber's for each time, and 0 at
    gaps. ``spreads`` are the coefficients' final prior standard deviations.
    """

    coefficients: Floats
    freedom: Floats  # the share of each that the data have decided
    variance: float  # of the noise
    weights: Floats  # of the rows
    spreads: Floats


def _posterior(precision: Floats, priors: Floats, cross: Floats) -> tuple[Floats, Floats]:
    """Return the posterior means and variances of the coefficients.

    ``precision`` is X'X and ``cross`` is X'y, both over the noise's variance, and ``priors`` are
    the prior variances. ``precision`` is overwritten. With the inverses of the priors added to its
    diagonal it is U'U, and the covariance is then V V', where V is the inverse of U.
    """
    np.fill_diagonal(precision, (precision.diagonal() + 1 / priors) * (1 + JITTER))
    root = lapack.dtrtri(lapack.dpotrf(precision.T, overwrite_a=True)[0], overwrite_c=True)[0]
    return root @ (cross @ root), np.einsum("ij,ij->i", root, root)


def _weighted_gram(rows: Floats, unweighted: Floats, weights: Floats) -> Floats:
    """Return the Gram matrix of the ``rows`` under ``weights``, given the ``unweighted`` one.

    Only the few times at which the weights are below 1 need to be visited.
    """
    times = np.flatnonzero(weights < 1)
    lost = rows[:, times] * np.sqrt(1 - weights[times])
    return unweighted - lost @ lost.T


def ridge_regression(
    rows: Floats, seen: Floats, families: Integers, spreads: Floats, rounds: int
) -> RidgeFit:
    """Return the ridge regression of the last of the ``rows`` on the others.

    ``seen`` is 1 at the times that count, and 0 at gaps. ``families`` gives each regressor's
    family, and ``spreads`` its first prior standard deviation. A regressor of the family -1 keeps
    that prior. The times are weighed anew after each of the ``rounds``.
    """
    is_learnt, labels = families >= 0, families[families >= 0]
    unweighted = rows @ rows.T
    mean_square = float(unweighted[-1, -1]) / len(seen)
    floor = max(1e-12 * mean_square, 1e-200)
    variance, priors, weights = max(mean_square / 4, floor), spreads**2, seen
    for _ in range(rounds):
        products = _weighted_gram(rows, unweighted, weights)
        gram, cross = products[:-1, :-1], products[-1, :-1]
        for _ in range(TUNING.prior_updates):
            coefficients, variances = _posterior(gram / variance, priors, cross / variance)
            freedom = 1 - variances / priors
            contrast = np.append(-coefficients, 1)  # This times the rows gives the residuals.
            degrees = max(float(seen.sum() - freedom.sum()), 1)
            left = float(contrast @ products @ contrast)
            if left < CLOSE_FIT * (contrast**2 @ unweighted.diagonal()):
                left = float(weights @ (contrast @ rows) ** 2)
            variance = max(left / degrees, floor)
            squares, shares = (
                np.bincount(labels, x[is_learnt]) for x in (coefficients**2, freedom)
            )
            least = TUNING.least_prior_variance * variance
            learnt = np.maximum(squares / np.maximum(shares, 1e-9), least)
            priors[is_learnt] = learnt[labels]
        threshold = TUNING.huber_threshold * variance**0.5
        weights = seen / np.maximum(np.abs(contrast @ rows) / threshold, 1)
    return RidgeFit(coefficients, freedom, variance, weights, np.sqrt(priors))
