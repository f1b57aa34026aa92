"""Estimation, from a `Problem` to a `Solution`. `solve` finds a method by name and runs it."""

from collections.abc import Callable

from ..accepted import Options
from ..data.arguments import one_of, whole_number
from .intercept import solve_with_intercept
from .methods.durbin import durbin
from .methods.fastar import MAXITER, fastar
from .methods.least_squares import css, uls
from .methods.log_periodogram import log_periodogram
from .methods.moments import moments
from .outliers import has_many_outliers, solve_with_outliers
from .problem import Problem, Solution

# An estimator takes the problem, then its options by keyword, each with a default.
ESTIMATORS: dict[str, Callable[..., Solution]] = {
    "fastar": fastar,
    "css": css,
    "uls": uls,
    "moments": moments,
    "durbin": durbin,
    "log_periodogram": log_periodogram,
}

# With these options, the method "fastar" maximises the exact likelihood in all the parameters.
_EXACT = {"ar_order": "auto", "mean": "mle"}


def option_names(method: str) -> list[str]:
    """Return the names of a method's options, which are its estimator's keyword-only arguments."""
    return list(ESTIMATORS[method].__kwdefaults__ or ())


def solve(problem: Problem, method: str, options: Options) -> Solution:
    """Return the estimates of ``problem`` by the named method, refusing any unknown option.

    A trend that is an intercept, and a regression with many outliers, each have an outer routine
    that calls the method's estimator on simpler problems.
    """
    estimator = ESTIMATORS[one_of(method, "method", ESTIMATORS)]
    for name in options:
        if name not in option_names(method):
            raise ValueError(
                f"{name!r} is not an option of method={method!r}. Its options are: "
                f"{', '.join(option_names(method)) or 'none'}."
            )
    if problem.spec.intercept and problem.spec.powers:
        maxiter = whole_number(options.get("maxiter", MAXITER), "maxiter", 0, 10**9)
        return solve_with_intercept(problem, lambda inner: estimator(inner, **options), maxiter)
    is_exact = method == "fastar" and all(options.get(k, v) == v for k, v in _EXACT.items())
    if is_exact and problem.y is not None and has_many_outliers(problem.spec, len(problem.y)):
        found = solve_with_outliers(problem, lambda inner: estimator(inner, **options))
        if found is not None:
            return found
    return estimator(problem, **options)
