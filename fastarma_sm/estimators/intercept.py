"""SARIMAX's trend, which is a term of the difference equation and not a regression."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .._kernel import core
from ..arrays import Floats
from ..likelihood.process import NotStationaryError, Process
from .boundary import convergence_notes, root_notes
from .problem import Problem, Solution

Estimator = Callable[[Problem], Solution]


def solve_with_intercept(problem: Problem, estimator: Estimator) -> Solution:
    spec = problem.spec
    differences, as_regression = spec.diff + spec.seasonal_diff, spec.as_regression()
    fixed = {j: value for j, value in problem.fixed.items() if j >= len(spec.powers)}
    if spec.powers == (0,) and 0 not in problem.fixed:
        # A constant intercept is the mean of the differences times a(1).
        solution = estimator(replace(problem, spec=as_regression))
        ar = Process(as_regression, solution.params).ar
        solution.params[0] *= ar.sum() * (as_regression.differenced_trend(differences) or 1)
        return solution
    first = estimator(replace(problem, spec=as_regression, fixed=fixed))
    if first.held is None:
        return _polish(problem, estimator, first)
    without = replace(problem, fixed=problem.fixed | dict.fromkeys(first.held.positions, 0.0))
    solution = _polish(without, estimator, first)
    return solution._replace(notes=[first.held.note(spec), *solution.notes], held=first.held)


def _at(problem: Problem, estimator: Estimator, coefs: Floats) -> Solution:
    """Given the ARMA coefficients, the paths that the trend terms drive are plain regressors."""
    spec, y = problem.spec, problem.y
    assert y is not None
    columns = [
        Process(spec, np.concatenate([unit, coefs, [1]])).intercept_response(0, len(y), True)[0]
        for unit in np.eye(len(spec.powers), spec.k_regression)
    ]
    exog = np.column_stack(columns if problem.exog is None else [*columns, problem.exog])
    fixed = problem.fixed | dict(enumerate(coefs, spec.k_regression))
    return estimator(Problem(replace(spec, powers=(), intercept=False), y, exog, fixed))


def _polish(problem: Problem, estimator: Estimator, first: Solution) -> Solution:
    """The regressors now move with the AR terms, so the kernel's search does not apply."""
    spec, model = problem.spec, problem.spec.arma()
    start = first.params[spec.k_regression : -1]
    free = np.flatnonzero(problem.free_coefs)
    scale = 1 / math.sqrt(first.nobs)

    def coefs_at(x: Floats) -> Floats:
        coefs = start.copy()
        coefs[free] += scale * x
        return coefs

    def loss(x: Floats) -> float:
        coefs = coefs_at(x)
        within = model.roots_within(coefs, 1)
        if not all(within if problem.invertible else within[::2]):
            return math.inf
        try:
            return -_at(problem, estimator, coefs).llf
        except NotStationaryError:
            return math.inf

    if not len(free) or first.details.route == "deterministic":
        return _at(problem, estimator, start)
    # A simplex needs no slope at the boundary, where MA estimates often lie.
    simplex = np.vstack([np.zeros(len(free)), -0.3 * np.diag(np.copysign(1, start[free]))])
    limit = 500 * len(free)
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-7, "maxiter": limit}
    result = minimize(loss, simplex[0], method="Nelder-Mead", options=options | {"adaptive": True})
    coefs = coefs_at(result.x)
    solution = _at(problem, estimator, coefs)
    details = replace(
        solution.details,
        converged=bool(result.success),
        iterations=first.details.iterations + result.nit,
        evaluations=first.details.evaluations + result.nfev,
        starts=first.details.starts,
    )
    notes = convergence_notes(core.CONVERGED if result.success else core.STALLED, limit)
    return solution._replace(details=details, notes=notes + root_notes(spec, coefs, first.nobs))
