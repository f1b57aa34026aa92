"""Conditional and unconditional least squares."""

from ..._kernel import core
from ...data.arguments import one_of, whole_number
from ...likelihood.samples.complete import Sample
from ..problem import Problem, Solution
from ..search.descent import Optimum
from ..search.multistart import leave_plateau, search_widely
from ..search.starts import moment_start
from .classical import require, with_exact_likelihood
from .fastar import MAXITER, solution_of_search


def css(problem: Problem, *, mean: str = "mle", maxiter: int = MAXITER) -> Solution:
    """Return the conditional least squares estimates.

    They minimise the sum of squared errors after the first p observations, with earlier errors at
    zero. The options are as in `fastar`.
    """
    sample = _sample(problem, "css", mean)
    require(not sample.has_gaps, "css", "cannot handle missing values")
    spec = problem.spec
    needed = spec.degrees[0] + spec.k_regression + spec.k_arma + 1 - len(problem.fixed)
    require(
        sample.nobs >= needed,
        "css",
        f"needs at least {needed + spec.diff_degree} observations here",
    )
    if sample.is_deterministic:
        return problem.deterministic_solution(sample, "css")
    optimum = _optimum(problem, sample, core.CONDITIONAL, maxiter)
    if problem.start is None:
        optimum.descend(moment_start(spec, sample))
        optimum.descend(0 * optimum.coefs)
        optimum.leave_boundary()
    else:
        optimum.descend(problem.start)
    return _finish(optimum, "css")


def uls(problem: Problem, *, mean: str = "mle", maxiter: int = MAXITER) -> Solution:
    """Return the unconditional least squares estimates.

    They minimise the exact sum of squares, that is, the likelihood without its determinant. The
    options are as in `fastar`.
    """
    sample = _sample(problem, "uls", mean)
    if sample.is_deterministic:
        return problem.deterministic_solution(sample, "uls")
    start = problem.start
    if start is None:
        # With no determinant to hold it back, the sum has minima on the unit circle that nobody
        # wants. The textbook's estimate is the one next to the maximum of the likelihood.
        likelihood = _optimum(problem, sample, core.EXACT, MAXITER)
        search_widely(likelihood)
        start = likelihood.coefs
    optimum = _optimum(problem, sample, core.UNCONDITIONAL, maxiter)
    optimum.descend(start)
    return _finish(optimum, "uls")


def _sample(problem: Problem, method: str, mean: str) -> Sample:
    """Return the sample for the option ``mean``, refusing a series that is not in memory."""
    sample = problem.sample(one_of(mean, "mean", ("mle", "sample")) == "mle")
    require(sample.in_memory, method, "needs the series itself")
    return sample


def _optimum(problem: Problem, sample: Sample, criterion: int, maxiter: int) -> Optimum:
    """Return a new search on one of the kernel's criteria, after checking ``maxiter``."""
    return Optimum(problem, sample, whole_number(maxiter, "maxiter", 0, 10**9), criterion)


def _finish(optimum: Optimum, method: str) -> Solution:
    """Polish the search, and return its solution with the exact log-likelihood as ``llf``."""
    optimum.polish()
    leave_plateau(optimum)
    on_criterion = solution_of_search(optimum, method)
    regression = optimum.evaluation.regression
    exact = with_exact_likelihood(
        optimum.problem,
        optimum.sample,
        optimum.coefs,
        on_criterion.params[-1],
        on_criterion.details,
        regression,
    )
    return exact._replace(notes=on_criterion.notes)
