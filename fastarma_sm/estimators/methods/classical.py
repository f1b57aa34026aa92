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
    """Raise ValueError unless ``condition`` holds. ``what`` states the method's limitation."""
    if not condition:
        raise ValueError(f"method={method!r} {what}. Use method='fastar', which has no such limit.")


def direct_sample(problem: Problem, method: str, takes_start: bool = False) -> Sample:
    """Return the sample for a method that works on the least squares residuals of an ARMA(p, q).

    Raise ValueError for seasonal terms, skipped lags, fixed parameters, gaps or a series that is
    not in memory, and for starting values unless the method ``takes_start``.
    """
    spec = problem.spec
    require(not spec.is_seasonal, method, "cannot estimate seasonal AR or MA terms")
    require(spec.has_plain_lags, method, "cannot skip lags")
    # The search for SARIMAX's trend in time fixes the ARMA coefficients at each of its steps.
    require(
        not problem.fixed, method, "cannot hold parameters fixed, or fit SARIMAX's trend in time"
    )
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
    """Return the solution at a classical method's estimates, with their exact log-likelihood.

    If ``sigma2`` is None, it is taken as the mean square of the exact innovations. ``regression``
    holds the sample's regression coordinates, if those were estimated. The route in ``details`` is
    replaced by that of this evaluation.
    """
    objective = core.Objective(problem.spec.arma(), sample)
    found = objective.evaluate(coefs, np.array(regression, dtype=float), sigma2)
    if not math.isfinite(found.llf):
        raise NotStationaryError
    details = replace(details, route=ROUTES[found.route], ar_order=found.lags or None)
    params = problem.params(sample, regression, coefs, sigma2 or found.mean_square)
    return problem.solution(sample, params, found.llf, details, notes)
