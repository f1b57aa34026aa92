"""Cheaper samples and criteria to rank models on, and the way from there to the series itself."""

import math

import numpy as np

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.process import LONG_STATE
from ...likelihood.samples.complete import CompleteSample, Sample
from ...likelihood.samples.gaps import GappySample
from ...likelihood.specification import Specification
from ..problem import Problem
from .descent import BORROWED, ROUGH, Optimum
from .pilots import DEAR, by_alternation, has_dear_gaps, unreduced
from .starts import moment_start

# The share that may be made up where models are only ranked, with a short state and a long one.
MOST_RANKED_FILLED = (0.1, 0.5)
CHEAP_ROWS = 300  # below which the series itself is cheap enough
LATEST_ROWS, LATEST_CYCLES, PILOT_STEPS = 3000, 6, 30
# The work of one evaluation beyond which a search keeps the estimates that it has: for the exact
# likelihood, and for the folded one with a pulse for each gap. Each is a few milliseconds.
DEAREST_EXACT, DEAREST_FOLDED, FEW_GAPS = 5e6, 3e7, 0.05
BUDGET = 2e9  # of the kernel's work, which counts nanoseconds roughly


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
    spec, count, state = problem.spec, sample.column_count, problem.spec.state_size
    if sample.nobs > CHEAP_ROWS and has_dear_gaps(
        sample, state, MOST_RANKED_FILLED[state > LONG_STATE]
    ):
        sample = sample.filled
    work = sample.nobs * (count - 1) * max(count, state / 8)
    if count < 3 or work < DEAR or sample.nobs < max(5 * count, CHEAP_ROWS):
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
    del optimum.ends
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
        return by_alternation(sample, pilot, tolerance, criterion)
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
    state, gaps = pilot.problem.spec.state_size, len(getattr(sample, "gaps", ()))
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
    del optimum.ends  # which are another criterion's, and would take long to follow up
    return optimum
