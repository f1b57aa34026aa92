"""The distribution of a standardised error, as a table of its quantiles.

The table holds the quantiles at the probabilities of evenly spaced normal *scores*, between which
it is linear. So the normal distribution is exact in it, and its tails reach any probability.
"""

from __future__ import annotations

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from ...arrays import Floats, Integers
from .tuning import TUNING

SPACING, WIDEST_SCORE = 0.1, 6
SCORES = np.linspace(-WIDEST_SCORE, WIDEST_SCORE, round(2 * WIDEST_SCORE / SPACING) + 1)
SHARES, MEDIAN = ndtr(SCORES), len(SCORES) // 2
# These entries lie near the deciles, on which two distributions are compared.
DECILES = MEDIAN + np.array([-13, -8, -5, -3, 0, 3, 5, 8, 13])
# Beyond so many degrees of freedom, Student's t is taken to be normal.
NORMAL_DEGREES = 2000


class Shape(NamedTuple):
    """The distributions of the standardised errors at some steps.

    Each row of ``table`` is a distribution, and ``rows`` says which of them each step has. If
    all have Student's t, ``exact`` has its degrees of freedom and its multiple, which spare a few
    quantiles the error of interpolation.
    """

    table: Floats
    rows: Integers
    exact: tuple[int, float] | None = None

    @classmethod
    def of_student(cls, degrees: int, deviation: float, steps: int) -> Shape:
        """Return the shape that has Student's t with this standard ``deviation`` at every step."""
        exact = (degrees, deviation / t_deviation(degrees)) if degrees < NORMAL_DEGREES else None
        return cls.alike(deviation * student(degrees), steps)._replace(exact=exact)

    @classmethod
    def alike(cls, quantiles: Floats, steps: int) -> Shape:
        """Return the shape that has the same ``quantiles`` at each of so many steps."""
        return cls(quantiles[None], np.zeros(steps, np.int64))

    def of_steps(self, shown: Integers | slice) -> Shape:
        """Return the shape at some of the steps."""
        return self._replace(rows=self.rows[shown])

    def then(self, later: Shape) -> Shape:
        """Return the shape whose steps are these and then those of ``later``."""
        rows = np.append(self.rows, later.rows + len(self.table))
        return Shape(np.vstack([self.table, later.table]), rows)

    def at(self, scores: Floats) -> Floats:
        """Return the quantiles at normal ``scores``, whose last axis has one entry or each step."""
        if self.exact and scores.shape[-1] == 1:
            sizes = -self.exact[1] * stdtrit(self.exact[0], ndtr(-np.abs(scores)))
            return np.repeat(np.sign(scores) * sizes, len(self.rows), axis=-1)
        position = (scores + WIDEST_SCORE) / SPACING
        lower = np.clip(position.astype(np.int64), 0, len(SCORES) - 2)
        below, above = self.table[self.rows, lower], self.table[self.rows, lower + 1]
        return below + (position - lower) * (above - below)


def normal_scores(quantiles: Floats, errors: Floats) -> Floats:
    """Return the normal scores of ``errors`` in the distribution with these ``quantiles``.

    A value that has a probability of its own gets the score nearest to zero within that.
    """
    lower, upper = slice(MEDIAN, None, -1), slice(MEDIAN, None)
    scores = np.zeros(len(errors))
    for side, half in (-1, lower), (1, upper):
        distances, first = np.unique(side * (quantiles[half] - quantiles[MEDIAN]), True)
        excess = np.maximum(side * (errors - quantiles[MEDIAN]), 0)
        beyond = np.maximum(excess - distances[-1], 0) / max(distances[-1], 1e-12)
        # Past the table, the score grows with the log of the error, as under a heavy tail.
        scores += side * (np.interp(excess, distances, SPACING * first) + np.log1p(beyond))
    return scores


def t_deviation(degrees: float) -> float:
    """Return the standard deviation of Student's t, or that of three degrees if it has fewer."""
    return math.sqrt(1 / (1 - 2 / max(degrees, 3)))


@lru_cache(maxsize=256)
def student(degrees: int) -> Floats:
    """Return the read-only quantiles of Student's t, divided by its `t_deviation`."""
    lower = SCORES if degrees >= NORMAL_DEGREES else stdtrit(degrees, SHARES) / t_deviation(degrees)
    quantiles = np.r_[lower[:MEDIAN], 0, -lower[MEDIAN - 1 :: -1]]
    quantiles.flags.writeable = False
    return quantiles


def prior_degrees(count: int, degrees: float) -> int:
    """Return the t's degrees of freedom for ``count`` errors, where the fit has ``degrees``."""
    usual = TUNING.least_degrees + (count / TUNING.rows_per_degree) ** 2
    return max(int(min(usual, degrees, NORMAL_DEGREES)), 1)


def is_abnormal(errors: Floats) -> bool:
    """Return whether Jarque and Bera's test finds these errors clearly not normal."""
    if len(errors) < TUNING.fewest_runs:
        return False
    centred = errors - errors.mean()
    squares = centred * centred
    if not (variance := float(squares.mean())) > 0:
        return False
    skewness = float(squares @ centred) / len(errors) / variance**1.5
    excess = float(squares @ squares) / len(errors) / variance**2 - 3
    return len(errors) / 6 * (skewness**2 + excess**2 / 4) > TUNING.abnormal_statistic


def _geary_ratio(sizes: Floats) -> float:
    """Return the ratio of the mean of absolute errors to their root mean square.

    The largest few are first cut down to the next.
    """
    kept = max(len(sizes) - 1 - max(round(TUNING.clipped_share * len(sizes)), 2), 0)
    clipped = np.minimum(sizes, np.partition(sizes, kept)[kept])
    return float(clipped.mean() / max(math.sqrt(clipped @ clipped / len(clipped)), 1e-300))


@cache
def _geary_ratios() -> tuple[list[float], Floats]:
    """Return the rising `_geary_ratio` of some t distributions, and their degrees of freedom."""
    degrees, shares = np.geomspace(3, 200, 16), 0.5 + (np.arange(1000) + 0.5) / 2000
    return [_geary_ratio(stdtrit(each, shares)) for each in degrees], degrees


def tail_degrees(errors: Floats) -> int:
    """Return the degrees of freedom of the t with these errors' ratio of mean size to deviation."""
    ratio = _geary_ratio(np.abs(errors - errors.mean()))
    return round(float(np.interp(ratio, *_geary_ratios(), right=NORMAL_DEGREES)))


def own_quantiles(errors: Floats, tails: Floats) -> tuple[Floats, Integers]:
    """Return a row of quantiles for each row of ``errors`` about its mean, and the rows' counts.

    NaN is left out. Where too few errors lie beyond a quantile, it goes on from the last reliable
    one in the proportions of the quantiles ``tails``.
    """
    counts = np.count_nonzero(~np.isnan(errors), axis=1)
    sizes, rows = np.maximum(counts, 1)[:, None], np.arange(len(errors))[:, None]
    ranked = np.nan_to_num(np.sort(errors, axis=1))
    ranked -= ranked.sum(axis=1, keepdims=True) / sizes
    # These positions are Hyndman and Fan's eighth, which is unbiased in the median.
    position = np.clip((sizes + 1 / 3) * SHARES - 2 / 3, 0, sizes - 1)
    lower = position.astype(np.int64)
    below, above = ranked[rows, lower], ranked[rows, np.minimum(lower + 1, sizes - 1)]
    quantiles = below + (position - lower) * (above - below)
    edge = np.maximum(
        np.minimum(TUNING.errors_in_tail / sizes, TUNING.widest_tail), 1 / (sizes + 1)
    )
    first = np.minimum(SHARES.searchsorted(edge), MEDIAN - 1)
    inner = np.clip(np.arange(len(SCORES)), first, len(SCORES) - 1 - first)
    stretch = np.divide(tails, tails[inner], out=np.ones(inner.shape), where=inner != MEDIAN)
    middle = quantiles[:, MEDIAN, None]
    return middle + stretch * (quantiles[rows, inner] - middle), counts


def blended(own: Floats, reference: Floats, counts: Floats) -> Floats:
    """Return rows of ``own`` quantiles, shrunk towards the ``reference`` as James and Stein do.

    ``counts`` are the numbers of independent errors behind the rows. By chance alone, the mean
    square distance between the deciles is about one over such a count.
    """
    distances = np.mean((own - reference)[:, DECILES] ** 2, axis=1)
    weights = np.maximum(1 - TUNING.shrinkage / np.maximum(counts * distances, 1e-12), 0)
    return reference + weights[:, None] * (own - reference)
