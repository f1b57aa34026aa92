"""Pilot searches, which find the optimum's neighbourhood where exact evaluations are expensive.

With gaps, the pilot fits the series with the gaps filled in. With many regressors, it fits the
residuals of least squares.
"""

import copy
from typing import TypeGuard

import numpy as np

from ...likelihood.samples.complete import Sample
from ...likelihood.samples.gaps import GappySample
from ...likelihood.samples.orthogonal import MANY_REGRESSORS
from .descent import Optimum
from .multistart import explore, search_widely
from .starts import moment_start
from .tuning import TUNING


def _has_expensive_gaps(sample: Sample, state: int) -> TypeGuard[GappySample]:
    """Return whether the gaps are few, and filtering a ``state`` of this length is expensive."""
    is_gappy = (
        isinstance(sample, GappySample) and len(sample.gaps) <= TUNING.most_filled * sample.nobs
    )
    return is_gappy and sample.nobs * state**2 > TUNING.expensive_filter


def _has_many_regressors(sample: Sample) -> bool:
    """Return whether the regressors are many, with rows enough to estimate them separately."""
    is_moderate = sample.column_count <= 2 * MANY_REGRESSORS
    rows_each = TUNING.rows_per_regressor[0 if is_moderate else 1]
    return MANY_REGRESSORS < sample.column_count < sample.nobs / rows_each


def unreduced(sample: Sample) -> Sample:
    """Return a copy of the sample that is filtered directly, without lagged products.

    That suits a few evaluations, since the products take a pass for every pair of columns.
    """
    sample = copy.copy(sample)
    sample.lag_reach = 0
    return sample


def best_optimum(optimum: Optimum) -> Optimum:
    """Search for the highest optimum, polish it and return the search that holds it.

    The result may be another object than the argument, on the same likelihood.
    """
    sample, spec = optimum.sample, optimum.problem.spec
    if optimum.is_exact and _has_many_regressors(sample):
        return _from_least_squares(optimum)
    if _has_expensive_gaps(sample, spec.state_size):
        pilot = Optimum(optimum.problem, sample.filled, optimum.maxiter)
        search_widely(pilot)
        pilot.polish()
        optimum.refine(pilot)
        if np.isfinite(optimum.value) and _are_close(optimum, pilot):
            return optimum
        optimum.descend(moment_start(spec, sample))
        explore(optimum)
    else:
        search_widely(optimum)
    optimum.polish()
    return optimum


def _are_close(one: Optimum, other: Optimum) -> bool:
    """Return whether two searches ended at nearly the same coefficients."""
    return bool(np.abs(one.coefs - other.coefs).max(initial=0) < TUNING.close_to_pilot)


def _from_least_squares(joint: Optimum) -> Optimum:
    """Return the optimum of a ``joint`` search, reached from a fit to the least-squares residuals.

    The joint likelihood is searched only if the alternation fails to settle near that fit.
    """
    residual = unreduced(joint.sample).given(np.zeros(joint.sample.column_count - 1))
    first = best_optimum(Optimum(joint.problem, residual, joint.maxiter))
    optimum, settled = _by_alternation(joint.sample, first)
    if settled and _are_close(optimum, first):
        return optimum
    joint.adopt(optimum)
    joint.descend(optimum.coefs)
    explore(joint)
    joint.polish()
    return joint


def _by_alternation(sample: Sample, first: Optimum) -> tuple[Optimum, bool]:
    """Estimate the regression and the ARMA part in turn, beginning from the ``first`` fit.

    Return the optimum, and whether the turns settled. They soon do, since the two parts are nearly
    independent.
    """
    problem, sample, last = first.problem, unreduced(sample), first
    optimum = Optimum(problem, sample, first.maxiter)
    optimum.adopt(first)
    for _ in range(TUNING.alternations):
        found = optimum.evaluation
        turn = Optimum(problem, sample.given(np.array(found.regression)), first.maxiter)
        turn.refine(last, counted=False)
        if turn.evaluation.llf - found.llf < 10 * TUNING.refinement_gain * max(
            1, sample.nobs / 1e4
        ):
            optimum.status = turn.status
            return optimum, True
        optimum.adopt(last := turn)
    return optimum, False
