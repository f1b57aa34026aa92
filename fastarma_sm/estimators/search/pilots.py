"""Where an exact evaluation is dear, a search on a cheaper likelihood finds the neighbourhood."""

import copy

import numpy as np

from ...likelihood.samples.gaps import GappySample
from ...likelihood.samples.orthogonal import MANY_REGRESSORS
from .descent import Optimum
from .multistart import explore, search_widely
from .starts import moment_start

# The filled-in series leads the search if at most this share of it is made up, and if that saves
# more than this many operations an evaluation.
MOST_FILLED, DEAR = 0.03, 30_000
# If the exact optimum is further from the pilot's, the pilot says nothing of rival optima either.
CLOSE = 0.03
ROUNDS, SETTLED = 8, 1e-6  # of alternation, and the gain in log-likelihood that ends it


def best_optimum(optimum: Optimum) -> Optimum:
    """Search and polish. The result may be another object, on the same likelihood."""
    sample, spec = optimum.sample, optimum.problem.spec
    state = max(spec.degrees[0] + spec.lost, spec.degrees[1] + 1)
    if optimum.is_exact and MANY_REGRESSORS < sample.column_count < sample.nobs / 200:
        return _by_alternation(optimum)
    if (
        isinstance(sample, GappySample)
        and len(sample.gaps) <= MOST_FILLED * sample.nobs
        and sample.nobs * state**2 > DEAR
    ):
        pilot = Optimum(optimum.problem, sample.filled, optimum.maxiter)
        search_widely(pilot)
        pilot.polish()
        optimum.refine(pilot)
        if (
            np.isfinite(optimum.value)
            and np.abs(optimum.coefs - pilot.coefs).max(initial=0) < CLOSE
        ):
            return optimum
        optimum.descend(moment_start(spec, sample))
        explore(optimum)
    else:
        search_widely(optimum)
    optimum.polish()
    return optimum


def _by_alternation(joint: Optimum) -> Optimum:
    """Regression and ARMA estimates are nearly independent, so each in turn soon settles.

    A round takes one pass, where lagged products would take one for every pair of regressors.
    """
    problem, maxiter = joint.problem, joint.maxiter
    unreduced = copy.copy(joint.sample)
    unreduced.lag_reach = 0
    optimum = Optimum(problem, unreduced, maxiter)
    residual = unreduced.given(np.zeros(unreduced.column_count - 1))
    first = best_optimum(Optimum(problem, residual, maxiter))
    optimum.adopt(first)
    settled = SETTLED * max(1, unreduced.nobs / 1e4)
    for _ in range(ROUNDS):
        found = optimum.evaluation
        turn = Optimum(problem, unreduced.given(np.array(found.regression)), maxiter)
        turn.coefs, turn.status = optimum.coefs, optimum.status
        before = turn.evaluation.llf
        turn.polish()
        if turn.evaluation.llf - before < settled:
            if np.abs(optimum.coefs - first.coefs).max(initial=0) < CLOSE:
                return optimum
            break
        optimum.adopt(turn)
    joint.adopt(optimum)
    joint.descend(optimum.coefs)
    explore(joint)
    joint.polish()
    return joint
