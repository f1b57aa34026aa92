"""Maximum likelihood for a model with many outliers, or with outliers in a long series.

Two steps alternate, so that no outlier needs a column in the likelihood. One estimates the model on
the series less the outliers' effects. The other estimates the regression, outliers included, by
generalised least squares at the new ARMA coefficients.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..likelihood.outliers.folded import FoldedErrors, FoldedRegression, is_folded
from ..likelihood.outliers.gls import WhitenedRegression
from ..likelihood.process import NotStationaryError, Process
from ..likelihood.specification import Specification
from .intercept import Estimator
from .problem import Precision, Problem, Solution

# Alternation is used from so many outliers on, or in a series beyond `INFLUENCE_ROWS` if their
# columns would hold over so many values. Both affect only speed, and were set by judgement.
MANY_OUTLIERS, DENSE_VALUES = 12, 3000
# Beyond so many rows, one outlier barely moves the ARMA coefficients. It was set by judgement.
INFLUENCE_ROWS = 500
# The limit on the rounds, and the expected gain in log-likelihood that ends them sooner. That gain
# grows with the length beyond 10,000 rows. Both were set by judgement.
MOST_ROUNDS, GAIN_TOLERANCE = 30, 1e-7
# On the folded likelihood, these falls in the sum of squares, in variances of an innovation, end
# the steps of least squares and the rounds. They were set by judgement: the next is far smaller.
STEP_TOLERANCE, ROUND_TOLERANCE = 0.1, 1


def has_many_outliers(spec: Specification, n: int) -> bool:
    """Return whether the outliers of a series of ``n`` rows are best estimated by alternation."""
    count = len(spec.outliers)
    return count >= MANY_OUTLIERS or (count * n > DENSE_VALUES and n > INFLUENCE_ROWS)


def have_little_influence(spec: Specification, n: int) -> bool:
    """Return whether any one outlier has little influence on the ARMA coefficients.

    If so, a rough fit can subtract the outliers at known sizes, and need not estimate them.
    """
    return n > INFLUENCE_ROWS or has_many_outliers(spec, n)


def solve_with_outliers(problem: Problem, estimator: Estimator) -> Solution | None:
    """Return the solution by alternation, with ``estimator`` fitting the series less its outliers.

    Return None if some term is collinear with others, which only the whole regression can sort out,
    or if the rounds do not converge.
    """
    spec, y = problem.spec, problem.y
    assert y is not None
    n, count, last = len(y), len(spec.outliers), spec.k_regression
    first, plain = last - count, spec.with_outliers(())
    fixed = {j - count * (j >= last): v for j, v in problem.fixed.items() if not first <= j < last}
    sizes = np.array([problem.fixed.get(j, 0.0) for j in range(first, last)])
    inner, iterations, gain = replace(problem, spec=plain, fixed=fixed), 0, 0.0
    if problem.start is not None and problem.precision != Precision.FULL:
        process = Process(spec, np.r_[np.zeros(first), sizes, problem.start, 1])
        if is_folded(process, n):
            return _solve_folded(problem, inner, process, estimator)
    first_coefs = problem.hint if problem.start is None else problem.start
    if first_coefs is not None:  # First sizes keep the outliers from distorting the first fit.
        process = Process(spec, np.r_[np.zeros(last), first_coefs, 1])
        with suppress(NotStationaryError):
            regression = WhitenedRegression(process, y, problem.exog, range(last))
            found = regression.inverse @ regression.cross(y)
            sizes = np.array([problem.fixed.get(j, found[j]) for j in range(first, last)])
    for _ in range(MOST_ROUNDS):
        inner.y = y - spec.outlier_effects(sizes, 0, n)
        solution = estimator(inner)
        iterations += solution.details.iterations
        params = np.insert(solution.params, first, sizes)
        process, aliased = (
            Process(spec, params),
            solution.aliased.positions if solution.aliased else (),
        )
        free = [j for j in range(last) if j not in problem.fixed and j not in aliased]
        if not free or solution.details.route == "deterministic":
            break
        regression = WhitenedRegression(process, y, problem.exog, free)
        if regression.rank < len(free):
            return None
        cross = regression.cross(y - process.regression(problem.exog, 0, n))
        change = regression.inverse @ cross
        last_gain, gain = gain, float(change @ cross) / (2 * process.sigma2)
        params[free] += change
        sizes, inner.hint = params[first:last], process.coefs
        inner.start = process.coefs if gain < 1 or inner.start is not None else None
        # The gains fall geometrically, so this is what another round would bring.
        if (
            gain * min(gain / last_gain if last_gain else 1, 1) < GAIN_TOLERANCE * max(1, n / 1e4)
            and gain < 1
        ):
            llf = solution.llf + gain
            if last + spec.k_arma not in problem.fixed:
                params[-1] *= 1 - 2 * gain / solution.nobs
                llf = solution.llf - solution.nobs / 2 * math.log1p(-2 * gain / solution.nobs)
            solution = solution._replace(llf=llf)
            break
    else:
        return None
    details = replace(solution.details, iterations=iterations)
    return with_outlier_terms(solution, params, count)._replace(details=details)


def with_outlier_terms(solution: Solution, params: Floats, count: int) -> Solution:
    """Return the ``solution`` for a series less its outliers as one for the series itself.

    ``params`` are all the parameters, with the sizes of the ``count`` outliers among them.
    """
    aliased = solution.aliased
    if aliased is not None:
        aliased = replace(aliased, weights=np.pad(aliased.weights, ((0, count), (0, 0))))
    return solution._replace(params=params, aliased=aliased)


def _folded_sizes(problem: Problem, process: Process, free: list[int]) -> tuple[Floats, float]:
    """Return the regression's coefficients by least squares, and the fall in the sum of squares.

    The coefficients at the positions ``free`` move from their values in ``process``, in repeated
    steps under the folded model.
    """
    assert problem.y is not None
    params, regression, fall = process.params.copy(), None, 0.0
    for _ in range(MOST_ROUNDS):
        process = Process(process.spec, params)
        noise = problem.y - process.regression(problem.exog, 0, len(problem.y))
        errors = FoldedErrors(process, noise)
        regression = regression or FoldedRegression(errors, process.spec, problem.exog, free)
        cross = regression.cross(errors)
        change = regression.inverse @ cross
        params[free] += change
        fall += change @ cross
        if change @ cross < STEP_TOLERANCE * np.mean(errors.innovations**2):
            break
    return params[: process.spec.k_regression], float(fall)


def _solve_folded(
    problem: Problem, inner: Problem, process: Process, estimator: Estimator
) -> Solution:
    """Return the solution by alternation on the folded likelihood, from the start in ``process``.

    The ``inner`` problem is that of the series less its outliers. It is solved last, and only then
    to the precision that ``problem`` asks for.
    """
    spec, y, last = problem.spec, problem.y, problem.spec.k_regression
    assert y is not None
    first, params = last - len(spec.outliers), process.params.copy()
    params[list(problem.fixed)] = list(problem.fixed.values())
    free = [j for j in range(last) if j not in problem.fixed]
    inner = replace(inner, precision=Precision.ROUGH)
    for turn in range(MOST_ROUNDS):
        params[:last], fall = _folded_sizes(problem, Process(spec, params), free)
        if is_last := turn == MOST_ROUNDS - 1 or (turn > 0 and fall < ROUND_TOLERANCE * params[-1]):
            inner.precision = problem.precision
        inner.y = y - spec.outlier_effects(params[first:last], 0, len(y))
        inner.start = params[last:-1]
        solution = estimator(inner)
        params = np.insert(solution.params, first, params[first:last])
        if is_last or solution.details.route == "deterministic":
            break
        free = [j for j in free if not solution.aliased or j not in solution.aliased.positions]
    return with_outlier_terms(solution, params, len(spec.outliers))
