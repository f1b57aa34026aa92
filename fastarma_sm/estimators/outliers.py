"""Many outliers, or a long series', estimated in turn with the rest, so none takes a column."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..likelihood.outliers.gls import WhitenedRegression
from ..likelihood.process import NotStationaryError, Process
from ..likelihood.specification import Specification
from .intercept import Estimator
from .problem import Problem, Solution

MANY, DENSE_VALUES = 12, 3000
BENDABLE_ROWS = 500  # beyond which one outlier barely moves the coefficients
ROUNDS, SETTLED = 30, 1e-7  # and the gain in log-likelihood that ends them


def are_many(spec: Specification, n: int) -> bool:
    count = len(spec.outliers)
    return count >= MANY or (count * n > DENSE_VALUES and n > BENDABLE_ROWS)


def barely_bend(spec: Specification, n: int) -> bool:
    """Whether any one outlier has too little to do with the coefficients to be worth a column."""
    return n > BENDABLE_ROWS or are_many(spec, n)


def solve_with_outliers(problem: Problem, estimator: Estimator) -> Solution | None:
    """None if some term repeats others, which only the whole regression can sort out."""
    spec, y = problem.spec, problem.y
    assert y is not None
    n, count, last = len(y), len(spec.outliers), spec.k_regression
    first, plain = last - count, spec.with_outliers(())
    fixed = {j - count * (j >= last): v for j, v in problem.fixed.items() if not first <= j < last}
    sizes = np.array([problem.fixed.get(j, 0.0) for j in range(first, last)])
    inner, iterations, gain = replace(problem, spec=plain, fixed=fixed), 0, 0.0
    known = problem.hint if problem.start is None else problem.start
    if known is not None:  # so that the first estimate is not bent by them
        process = Process(spec, np.r_[np.zeros(last), known, 1])
        with suppress(NotStationaryError):
            regression = WhitenedRegression(process, y, problem.exog, range(last))
            found = regression.inverse @ regression.cross(y)
            sizes = np.array([problem.fixed.get(j, found[j]) for j in range(first, last)])
    for _ in range(ROUNDS):
        inner.y = y - spec.outlier_effects(sizes, 0, n)
        solution = estimator(inner)
        iterations += solution.details.iterations
        params = np.insert(solution.params, first, sizes)
        process, held = Process(spec, params), solution.held.positions if solution.held else ()
        free = [j for j in range(last) if j not in problem.fixed and j not in held]
        if not free or solution.details.route == "deterministic":
            break
        regression = WhitenedRegression(process, y, problem.exog, free)
        if regression.rank < len(free):
            return None
        cross = regression.cross(y - process.regression(problem.exog, 0, n))
        change = regression.inverse @ cross
        before, gain = gain, float(change @ cross) / (2 * process.sigma2)
        params[free] += change
        sizes, inner.hint = params[first:last], process.coefs
        inner.start = process.coefs if gain < 1 or inner.start is not None else None
        # The gains fall geometrically, so this is what another round would bring.
        if gain * min(gain / before if before else 1, 1) < SETTLED * max(1, n / 1e4) and gain < 1:
            llf = solution.llf + gain
            if last + spec.k_arma not in problem.fixed:
                params[-1] *= 1 - 2 * gain / solution.nobs
                llf = solution.llf - solution.nobs / 2 * math.log1p(-2 * gain / solution.nobs)
            solution = solution._replace(llf=llf)
            break
    else:
        return None
    details, kept = replace(solution.details, iterations=iterations), solution.held
    if kept is not None:
        kept = replace(kept, weights=np.pad(kept.weights, ((0, count), (0, 0))))
    return solution._replace(params=params, details=details, held=kept)
