"""Estimation with SARIMAX's trend, which is a term of the difference equation, not a regression.

The model is a(B) delta(B) y_t = trend_t + b(B) e_t, so the path that the trend drives depends on
the AR coefficients.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._kernel import core
from ..arrays import Floats
from ..likelihood.process import NotStationaryError, Process
from .problem import Problem, Solution
from .search.boundary import convergence_notes, root_notes
from .search.descent import LocalOptimizer

Estimator = Callable[[Problem], Solution]
# NOISE is the rounding error assumed in the log-likelihood per observation, and TOLERANCE the gain
# in log-likelihood at which the search stops. Both were set by judgement.
NOISE, TOLERANCE = 1e-13, 1e-7


def solve_with_intercept(problem: Problem, estimator: Estimator, maxiter: int) -> Solution:
    """Return the estimates of a model whose trend is an intercept.

    ``estimator`` first fits the nearest regression with ARIMA errors. For a free constant that is
    the same model, and only the constant needs converting. Any other trend takes a further search
    from there, of at most ``maxiter`` iterations.
    """
    spec = problem.spec
    differences, as_regression = len(spec.differences), spec.as_regression()
    fixed = {j: value for j, value in problem.fixed.items() if j >= len(spec.powers)}
    if spec.powers == (0,) and 0 not in problem.fixed:
        # A constant intercept is the mean of the differences times a(1).
        solution = estimator(replace(problem, spec=as_regression))
        ar = Process(as_regression, solution.params).ar
        solution.params[0] *= ar.sum() * (as_regression.differenced_trend(differences) or 1)
        return solution
    first = estimator(replace(problem, spec=as_regression, fixed=fixed))
    if first.aliased is None:
        return _polish(problem, estimator, first, maxiter)
    without = replace(problem, fixed=problem.fixed | dict.fromkeys(first.aliased.positions, 0.0))
    solution = _polish(without, estimator, first, maxiter)
    return solution._replace(
        notes=[first.aliased.note(spec), *solution.notes], aliased=first.aliased
    )


def _solve_given_coefs(problem: Problem, estimator: Estimator, coefs: Floats) -> Solution:
    """Return the estimates of the other parameters, with the ARMA coefficients fixed at ``coefs``.

    Given those, the paths that the trend terms drive are plain regressors.
    """
    spec, y = problem.spec, problem.y
    assert y is not None
    columns = [
        Process(spec, np.concatenate([unit, coefs, [1]])).intercept_response(0, len(y), True)[0]
        for unit in np.eye(len(spec.powers), spec.k_regression)
    ]
    exog = np.column_stack(columns if problem.exog is None else [*columns, problem.exog])
    fixed = problem.fixed | dict(enumerate(coefs, spec.k_regression))
    return estimator(Problem(replace(spec, powers=(), intercept=False), y, exog, fixed))


def _polish(problem: Problem, estimator: Estimator, first: Solution, maxiter: int) -> Solution:
    """Return the optimum of the model with an intercept, sought from the regression's, ``first``.

    The regressors now move with the AR terms, so each point of the search needs a sample of its
    own.
    """
    spec = problem.spec
    start = first.params[spec.k_regression : -1]
    if not any(problem.free_coefs) or first.details.route == "deterministic":
        return _solve_given_coefs(problem, estimator, start)

    def loss(coefs: Floats) -> float:
        """Return the log-likelihood per observation that ``coefs`` lose against ``first``."""
        try:
            return (first.llf - _solve_given_coefs(problem, estimator, coefs).llf) / first.nobs
        except NotStationaryError:
            return math.inf

    likelihood = core.CalledLikelihood(spec.arma(), first.nobs, loss, NOISE)
    search = LocalOptimizer(problem, likelihood, maxiter)
    search.coefs, search.status = start, core.CONVERGED
    search.polish(TOLERANCE)
    solution = _solve_given_coefs(problem, estimator, search.coefs)
    details = replace(
        solution.details,
        converged=search.status == core.CONVERGED,
        iterations=first.details.iterations + search.iterations,
        evaluations=first.details.evaluations + search.evaluations,
        starts=first.details.starts,
    )
    notes = convergence_notes(search.status, maxiter) + root_notes(spec, search.coefs, first.nobs)
    return solution._replace(details=details, notes=notes, ends=first.ends)
