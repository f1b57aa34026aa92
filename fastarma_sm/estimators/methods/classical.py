"""What the classical estimators share: their preconditions, and the exact likelihood at the end."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.process import NotStationaryError
from ...likelihood.samples.complete import Sample
from ...notes import Note
from ..problem import FitDetails, Problem, Solution
from .fastar import ROUTES


def require(condition: bool, method: str, what: str) -> None:
    if not condition:
        raise ValueError(f"method={method!r} {what}. Use method='fastar', which has no such limit.")


def direct_sample(problem: Problem, method: str, takes_start: bool = False) -> Sample:
    """For estimators that work on the least-squares residuals of a plain ARMA(p, q)."""
    spec = problem.spec
    require(not spec.is_seasonal, method, "cannot estimate seasonal AR or MA terms")
    require(spec.has_plain_lags, method, "cannot skip lags")
    require(not problem.fixed, method, "cannot hold parameters fixed")
    require(takes_start or problem.start is None, method, "has no use for `start_params`")
    sample = problem.sample(profiled=False)
    require(sample.in_memory, method, "needs the series itself")
    require(not sample.has_gaps, method, "cannot handle missing values")
    return sample


def with_exact_likelihood(
    problem: Problem,
    sample: Sample,
    coefs: Floats,
    sigma2: float | None,
    details: FitDetails,
    regression: Sequence[float] = (),
    notes: Sequence[Note] = (),
) -> Solution:
    """Without ``sigma2``, it is the mean square of the exact innovations."""
    objective = core.Objective(problem.spec.arma(), sample)
    found = objective.evaluate(coefs, np.array(regression, dtype=float), sigma2)
    if not math.isfinite(found.llf):
        raise NotStationaryError
    details = replace(details, route=ROUTES[found.route], ar_order=found.lags or None)
    params = problem.params(sample, regression, coefs, sigma2 or found.mean_square)
    return problem.solution(sample, params, found.llf, details, notes)
