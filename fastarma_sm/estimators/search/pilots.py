"""Where an exact evaluation is dear, a search on a cheaper likelihood finds the neighbourhood."""

import copy
import math
from typing import TypeGuard

import numpy as np

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.samples.complete import CompleteSample, Sample
from ...likelihood.samples.gaps import GappySample
from ...likelihood.samples.orthogonal import MANY_REGRESSORS
from ...likelihood.specification import Specification
from ..problem import Problem
from .descent import BORROWED, ROUGH, Optimum
from .multistart import explore, search_widely
from .starts import moment_start

# The filled-in series leads the search if at most this share of it is made up, and if that saves
# more than this many operations an evaluation.
MOST_FILLED, DEAR = 0.03, 30_000
# If the exact optimum is further from the pilot's, the pilot says nothing of rival optima either.
CLOSE = 0.03
# The share that may be made up where models are only ranked, with a short state and a long one.
MOST_RANKED_FILLED, LONG_STATE = (0.1, 0.5), 100
SHORT = 300  # rows, below which the series itself is cheap enough
LATEST_ROWS, LATEST_CYCLES, PILOT_STEPS = 3000, 6, 30
# The work of one evaluation beyond which a search keeps the estimates that it has: for the exact
# likelihood, and for the folded one with a pulse for each gap. Each is a few milliseconds.
DEAREST_EXACT, DEAREST_FOLDED, FEW_GAPS = 5e6, 3e7, 0.05
BUDGET = 2e9  # of the kernel's work, which counts nanoseconds roughly
ROUNDS = 8  # of alternation


def _has_dear_gaps(sample: Sample, state: int, most: float) -> TypeGuard[GappySample]:
    is_gappy = isinstance(sample, GappySample) and len(sample.gaps) <= most * sample.nobs
    return is_gappy and sample.nobs * state**2 > DEAR


def _has_many_regressors(sample: Sample) -> bool:
    rows_each = 200 if sample.column_count <= 2 * MANY_REGRESSORS else 20
    return MANY_REGRESSORS < sample.column_count < sample.nobs / rows_each


def _state(spec: Specification) -> int:
    return max(spec.degrees[0] + spec.lost, spec.degrees[1] + 1)


def unreduced(sample: Sample) -> Sample:
    """For a few evaluations, where lagged products would take a pass for every pair of columns."""
    sample = copy.copy(sample)
    sample.lag_reach = 0
    return sample


def best_optimum(optimum: Optimum) -> Optimum:
    """Search and polish. The result may be another object, on the same likelihood."""
    sample, spec = optimum.sample, optimum.problem.spec
    if optimum.is_exact and _has_many_regressors(sample):
        return _from_least_squares(optimum)
    if _has_dear_gaps(sample, _state(spec), MOST_FILLED):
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
    return bool(np.abs(one.coefs - other.coefs).max(initial=0) < CLOSE)


def _from_least_squares(joint: Optimum) -> Optimum:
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


def _by_alternation(
    sample: Sample, first: Optimum, tolerance: float = BORROWED, criterion: int = core.EXACT
) -> tuple[Optimum, Optimum | None]:
    """Regression and ARMA estimates are nearly independent, so each in turn soon settles.

    If they do, the last turn comes too, which knows the curvature.
    """
    problem, sample, last = first.problem, unreduced(sample), first
    optimum = Optimum(problem, sample, first.maxiter, criterion)
    optimum.adopt(first)
    for _ in range(ROUNDS):
        found = optimum.evaluation
        turn = Optimum(problem, sample.given(np.array(found.regression)), first.maxiter, criterion)
        turn.refine(last, tolerance, counted=False)
        if turn.evaluation.llf - found.llf < 10 * tolerance * max(1, sample.nobs / 1e4):
            optimum.status = turn.status
            return optimum, turn
        optimum.adopt(last := turn)
    return optimum, None


def latest(sample: Sample, spec: Specification) -> Sample:
    """As many of the rows as a search needs to tell long seasonal models apart."""
    rows = max(LATEST_ROWS, LATEST_CYCLES * max(spec.steps))
    if sample.nobs <= rows or not isinstance(sample, CompleteSample):
        return sample
    return sample.at(np.arange(sample.nobs - rows, sample.nobs))


def stand_in(problem: Problem, sample: Sample, start: Floats | None = None) -> Sample:
    """To rank models on: with dear gaps filled in, and many regressors taken off.

    Their coefficients are those under the ``problem``'s model, which is typical of the others.
    """
    spec, count = problem.spec, sample.column_count
    state = _state(spec)
    if sample.nobs > SHORT and _has_dear_gaps(
        sample, state, MOST_RANKED_FILLED[state > LONG_STATE]
    ):
        sample = sample.filled
    work = sample.nobs * (count - 1) * max(count, state / 8)
    if count < 3 or work < DEAR or sample.nobs < max(5 * count, SHORT):
        return sample
    residual = latest(sample.given(np.zeros(count - 1)), spec)
    criterion = core.EXACT if sample.has_gaps else core.FOLDED
    pilot = Optimum(problem, residual, PILOT_STEPS, criterion)
    pilot.descend(moment_start(spec, residual) if start is None else start, tolerance=1)
    found = core.Objective(spec.arma(), unreduced(sample), criterion).evaluate(pilot.coefs)
    return sample.given(np.array(found.regression)) if np.isfinite(found.llf) else sample


def without_gaps(sample: Sample) -> Sample:
    return sample.filled if isinstance(sample, GappySample) else sample


def _has_few_gaps(sample: Sample) -> bool:
    return not isinstance(sample, GappySample) or len(sample.gaps) <= FEW_GAPS * sample.nobs


def as_it_stands(sample: Sample, pilot: Optimum) -> Optimum:
    """The pilot's estimates, on the ``sample`` itself."""
    optimum = Optimum(pilot.problem, unreduced(sample), pilot.maxiter)
    optimum.adopt(pilot)
    optimum.ends = []
    return optimum


def by_folding(problem: Problem, sample: Sample, maxiter: int) -> Optimum:
    """For several seasons, from the problem's own start."""
    assert problem.start is not None
    filled = stand_in(problem, without_gaps(sample), problem.start)
    pilot = Optimum(problem, filled, maxiter, core.FOLDED)
    pilot.descend(problem.start)
    pilot.leave_boundary()
    if problem.is_rough:
        return as_it_stands(sample, pilot)
    return finished(sample, pilot, dearest=math.inf)


def _refined(
    sample: Sample, pilot: Optimum, tolerance: float, criterion: int
) -> tuple[Optimum, Optimum | None]:
    if sample.column_count > 2 and pilot.sample.column_count < sample.column_count:
        return _by_alternation(sample, pilot, tolerance, criterion)
    optimum = Optimum(pilot.problem, sample, pilot.maxiter, criterion)
    optimum.refine(pilot, tolerance)
    return optimum, optimum


def _some_steps(sample: Sample, pilot: Optimum) -> Optimum:
    """On the exact likelihood, as many as `BUDGET` allows. So many filled gaps mislead a pilot."""
    found = np.array(as_it_stands(sample, pilot).evaluation.regression)
    optimum = Optimum(pilot.problem, unreduced(sample.given(found)), 0)
    optimum.objective.evaluate(pilot.coefs)
    optimum.maxiter = int(BUDGET / optimum.objective.work / (len(pilot.coefs) + 2))
    if optimum.maxiter < 2:
        return pilot
    optimum.borrow_curvature(pilot)
    optimum.descend(pilot.coefs, tolerance=0.5)
    optimum.status = pilot.status
    return optimum if np.isfinite(optimum.value) else pilot


def finished(
    sample: Sample, pilot: Optimum, tolerance: float = BORROWED, dearest: float = DEAREST_EXACT
) -> Optimum:
    """The optimum on the ``sample`` itself, from the pilot's, unless that is too dear."""
    state, gaps = _state(pilot.problem.spec), len(getattr(sample, "gaps", ()))
    has_seen_gaps = not pilot.is_exact and sample.nobs * gaps**2 < DEAREST_FOLDED
    if not pilot.is_exact:
        pilot = _refined(without_gaps(sample), pilot, ROUGH, core.FOLDED)[1] or pilot
    if has_seen_gaps and gaps:
        pilot = _refined(sample, pilot, 10 * ROUGH, core.FOLDED)[1] or pilot
    is_dear = sample.nobs * state * (1 + min(gaps, state)) > dearest and state > LONG_STATE
    if is_dear:
        is_near = has_seen_gaps or _has_few_gaps(sample)
        return as_it_stands(sample, pilot if is_near else _some_steps(sample, pilot))
    pilot.polish(max(10 * tolerance, ROUGH))
    optimum = _refined(sample, pilot, tolerance, core.EXACT)[0]
    optimum.ends = []  # which are another criterion's, and would take long to follow up
    return optimum
