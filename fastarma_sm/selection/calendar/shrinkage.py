"""Bayesian regression whose priors the data choose, with one scale for each family of terms.

Each coefficient b has a normal prior, with a variance v of its own. If its posterior variance is w,
the data have decided the share g = 1 - w / v of it. The variances of a family scatter about its
scale s so that b has Student's t with nu degrees of freedom. MacKay's fixed-point iteration for the
maximum of the marginal likelihood is then

    v = (nu s + b^2) / (nu + g),    s = sum(b^2 s / v) / sum(g) over the family,
    sigma^2 = (residual sum of squares) / (n - sum(g)).

So small effects are shrunk together, and one that the data show clearly keeps its size.

A holiday's effect also varies from year to year. So the times of each *class*, which are one
holiday's days, have a variance of their own. Without it, a holiday's few days would be fitted
exactly, by terms that cancel. Large residuals get less weight by Huber's rule, so that a few
outliers do not decide the result.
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


class Prior(NamedTuple):
    """The priors of some coefficients, with an entry for each.

    ``spreads`` are their first standard deviations, which stay in the family -1. If a coefficient
    has a parent, and not -1, its scale is raised by a share of that parent's size.
    """

    families: Integers
    spreads: Floats
    means: Floats
    parents: Integers


class RidgeFit(NamedTuple):
    """The result of `ridge_regression`.

    ``coefficients`` are the posterior means of all the prior's terms, and ``spreads`` their final
    prior standard deviations. For the terms that have regressors, ``freedom`` is the share that the
    data have decided, and ``root`` times its transpose is the posterior covariance. ``variance`` is
    that of the noise. ``weights`` are those of the times, and 0 at gaps. ``excesses`` has the
    further variance of each class, and last that of a class which has not been seen.
    """

    coefficients: Floats
    spreads: Floats
    freedom: Floats
    root: Floats
    variance: float
    weights: Floats
    excesses: Floats


def _posterior(precision: Floats, priors: Floats, cross: Floats) -> tuple[Floats, Floats]:
    """Return the posterior means of the coefficients, and a root of their covariance.

    ``precision`` is X'X and ``cross`` is X'y, both over the noise's variance, and ``priors`` are
    the prior variances. ``precision`` is overwritten. With the inverses of the priors added to its
    diagonal it is U'U, and the covariance is then V V', where V is the inverse of U.
    """
    np.fill_diagonal(precision, (precision.diagonal() + 1 / priors) * (1 + JITTER))
    root = lapack.dtrtri(lapack.dpotrf(precision.T, overwrite_a=True)[0], overwrite_c=True)[0]
    return root @ (cross @ root), root


def _weighted_gram(rows: Floats, unweighted: Floats, weights: Floats) -> Floats:
    """Return the Gram matrix of the ``rows`` under ``weights``, given the ``unweighted`` one.

    Only the few times at which the weights are below 1 need to be visited.
    """
    times = np.flatnonzero(weights < 1)
    lost = rows[:, times] * np.sqrt(1 - weights[times])
    return unweighted - lost @ lost.T


def _class_excesses(
    squares: Floats, degrees: Floats, classes: Integers, count: int, variance: float
) -> Floats:
    """Return the variance beyond the noise's of each of ``count`` classes, and then of a new one.

    Each time in a class has its squared residual, and the ``degrees`` of freedom that the fit has
    left in that. A class's variance is shrunk towards the geometric mean of all the classes'.
    """
    squares, degrees = (np.bincount(classes, x, count + 1) for x in (squares, degrees))
    prior, pooled = TUNING.class_prior_degrees, variance
    for _ in range(3):
        variances = (prior * pooled + squares) / (prior + degrees)
        pooled = variance * np.exp(degrees @ np.log(variances / variance) / (degrees.sum() + 1))
    return np.maximum(variances - variance, 0)


def ridge_regression(
    rows: Floats,
    seen: Floats,
    prior: Prior,
    present: Integers,
    classes: Integers,
    excesses: Floats,
    rounds: int,
) -> RidgeFit:
    """Return the regression of the last of the ``rows``, less the prior means' part, on the others.

    ``present`` has the position in the ``prior`` of each regressor's coefficient. ``seen`` is 1 at
    the times that count, and 0 at gaps. ``classes`` has each time's class or -1, and ``excesses``
    their first further variances. The times are weighed anew after each of the ``rounds``.

    A coefficient without a regressor gets the mean square of those in its family as its variance.
    """
    families, count = prior.families[present], prior.families.max(initial=0) + 1
    is_learnt, labels, nu = families >= 0, families[families >= 0], TUNING.prior_degrees
    unweighted = rows @ rows.T
    mean_square = float(unweighted[-1, -1]) / len(seen)
    floor = max(1e-12 * mean_square, 1e-200)
    variance, priors = max(mean_square / 4, floor), prior.spreads[present] ** 2
    in_class = np.flatnonzero((classes >= 0) & (seen > 0))
    classes, of_classes, weights = classes[in_class], rows[:-1, in_class], seen.copy()
    weights[in_class] /= 1 + excesses[classes] / variance
    coefficients, relative = prior.means.astype(float), np.ones(len(labels))
    for _ in range(rounds):
        products = _weighted_gram(rows, unweighted, weights)
        gram, cross = products[:-1, :-1], products[-1, :-1]
        for _ in range(TUNING.prior_updates):
            found, root = _posterior(gram / variance, priors, cross / variance)
            freedom = np.maximum(1 - np.einsum("ij,ij->i", root, root) / priors, 0)
            contrast = np.append(-found, 1)  # This times the rows gives the residuals.
            degrees = max(float(seen.sum() - freedom.sum()), 1)
            left = float(contrast @ products @ contrast)
            if left < CLOSE_FIT * (contrast**2 @ unweighted.diagonal()):
                left = float(weights @ (contrast @ rows) ** 2)
            variance = max(left / degrees, floor)
            coefficients[present] = prior.means[present] + found
            of_parents = (TUNING.substitute_share * coefficients[prior.parents]) ** 2
            of_parents *= prior.parents >= 0
            squares, shares = found[is_learnt] ** 2, freedom[is_learnt]
            scales = np.bincount(labels, squares * relative, count) / np.maximum(
                np.bincount(labels, shares, count), 1e-9
            )
            scales = np.maximum(scales, TUNING.least_prior_variance * variance)[labels]
            own = nu * (scales + of_parents[present][is_learnt]) + squares
            priors[is_learnt] = own / (nu + shares)
            relative = scales / priors[is_learnt]
        residuals = contrast @ rows
        leverages = np.sum((root.T @ of_classes) ** 2, axis=0) * weights[in_class] / variance
        left_over = residuals[in_class] ** 2, np.maximum(1 - leverages, 0)
        excesses = _class_excesses(*left_over, classes, len(excesses) - 1, variance)
        shares_of_noise = seen.copy()
        shares_of_noise[in_class] /= 1 + excesses[classes] / variance
        sizes = np.abs(residuals) * np.sqrt(shares_of_noise / variance)
        weights = shares_of_noise / np.maximum(sizes / TUNING.huber_threshold, 1)
    moments = squares + (1 - shares) * priors[is_learnt]
    means = np.bincount(labels, moments, count) / np.maximum(np.bincount(labels, None, count), 1)
    of_family = np.where(prior.parents < 0, np.append(means, 0)[prior.families], of_parents)
    variances = np.where(prior.families < 0, prior.spreads**2, of_family)
    variances[present] = priors
    return RidgeFit(coefficients, np.sqrt(variances), freedom, root, variance, weights, excesses)
