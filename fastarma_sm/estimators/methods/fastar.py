"""Maximum likelihood: exact by default, or in McLeod and Zhang's AR(r) form."""

import numpy as np

from ..._kernel import core
from ..._kernel.policy import POLICY
from ...arrays import Floats
from ...data.arguments import one_of, whole_number
from ...likelihood.champernowne import MAX_AR_ORDER, champernowne_matrices
from ...likelihood.discrepancy import (
    LARGE_DISCREPANCY,
    arma_log_variances,
    best_predictor_discrepancies,
)
from ...likelihood.samples.gaps import observed_span
from ...likelihood.samples.noise import is_long_seasonal
from ...likelihood.specification import Specification
from ...notes import Note, WarningKind
from ...parallel import thread_count
from ..problem import FitDetails, OutOfReachError, Precision, Problem, Solution
from ..search.boundary import convergence_notes, is_on_circle, root_notes
from ..search.descent import Optimum
from ..search.folded import EXACT_BUDGETS, folded_optimum, folded_solution
from ..search.multistart import leave_plateau
from ..search.pilots import best_optimum
from ..search.starts import NAMED_STARTS, moment_start, named_start, with_ma_radius

# The default limit on a search's iterations, set by judgement.
MAXITER = 500
# The name in `FitDetails.route` of each of the kernel's ways to evaluate the likelihood.
ROUTES = {
    core.BY_PRODUCTS: "lagged_products",
    core.BY_RECURSION: "recursion",
    core.BY_KALMAN: "kalman",
    core.BY_PULSES: "pulses",
    core.BY_CHAMPERNOWNE: "champernowne",
}


def fastar(
    problem: Problem,
    *,
    ar_order: int | str = "auto",
    mean: str = "mle",
    start: str = "auto",
    maxiter: int = MAXITER,
    n_jobs: int = 1,
    optimum: str = "best",
) -> Solution:
    """Return the maximum likelihood estimates.

    Parameters
    ----------
    problem
        The model and its data.
    ar_order
        "auto" for the exact likelihood, or the order r of McLeod and Zhang's approximation.
    mean
        "mle" to estimate the regression with the ARMA coefficients, or "sample" to keep it at its
        ordinary least squares estimate.
    start
        "auto" for a search from several points, or the name of a single starting point.
        `Problem.start` overrides it.
    maxiter
        The limit on the search's iterations.
    n_jobs
        The number of threads that compute the lagged products.
    optimum
        "best" for the highest optimum found, or "interior" to prefer one that has no MA root on
        the unit circle.

    Raises
    ------
    OutOfReachError
        If the series is not in memory, and the search needs more lags than are stored.
    """
    one_of(mean, "mean", ("mle", "sample"))
    one_of(start, "start", NAMED_STARTS)
    one_of(optimum, "optimum", ("best", "interior"))
    maxiter = whole_number(maxiter, "maxiter", 0, 10**9)
    order = read_ar_order(ar_order)
    threads, is_usual = thread_count(n_jobs), (mean, start, optimum) == ("mle", "auto", "best")
    if is_usual and not order and (short := _fit_short_series(problem, maxiter)):
        return short
    sample = problem.sample(mean == "mle", threads)
    matrices = champernowne_matrices(sample, order) if order else None
    if sample.is_deterministic:
        return problem.deterministic_solution(sample, "fastar")
    if order:
        refuse_low_ar_order(problem.spec, order)
    criterion = core.AUTOREGRESSIVE if order else core.EXACT
    found = Optimum(problem, sample, maxiter, criterion, matrices)
    moves_freely = found.is_exact and maxiter > 0 and not problem.stays and sample.in_memory
    is_long = is_long_seasonal(problem.spec, sample.nobs)
    is_folded = bool(problem.spec.further) or (is_long and problem.precision != Precision.FULL)
    is_folded = is_folded and moves_freely and problem.start is not None
    if problem.start is None and start == "auto":
        found = best_optimum(found)
    elif is_folded:
        noise, search = folded_optimum(problem, sample)
        budget = EXACT_BUDGETS[problem.precision] if is_long else np.inf
        if (finished := search.exact_optimum(noise, maxiter, budget)) is None:
            return folded_solution(problem, noise, search.coefs, search)
        found = finished
    else:
        first = problem.start
        found.descend(named_start(start, problem.spec, sample) if first is None else first)
        if maxiter and not problem.stays:
            found.leave_boundary()
        found.polish()
    if not (problem.stays or is_folded):
        leave_plateau(found)
    if problem.start is not None and moves_freely:
        found.keep_if_better(problem.with_fixed(problem.start))
    if not sample.in_memory and found.blocked:
        exact = found.status == core.CONVERGED and found.evaluation.llf > -np.inf
        raise OutOfReachError(solution_of_search(found, "fastar") if exact else None)
    if optimum == "interior" and is_on_circle(problem.spec, found.coefs, sample.nobs):
        return _best_interior_solution(found)
    return solution_of_search(found, "fastar")


def short_fits(spec: Specification, invertible: bool, maxiter: int) -> core.ShortFits | None:
    """Return the kernel's routine that fits a short series in one call, if it suits the model.

    Return None if the model has several seasons, or if its differenced regression is more than a
    constant.
    """
    constant = spec.differenced_trend(spec.powers[0]) if spec.powers else 0.0
    if constant is None or spec.further or spec.k_regression != bool(constant):
        return None
    return core.ShortFits(spec.arma(), spec.differences, constant, invertible, maxiter)


def _fit_short_series(problem: Problem, maxiter: int) -> Solution | None:
    """Return the fit of a short series by one call of the kernel, which skips the `Sample`.

    Return None if the problem needs the general route.
    """
    spec, y = problem.spec, problem.y
    is_guided = problem.start is not None or problem.hint is not None
    if y is None or problem.fixed or problem.stays or is_guided:
        return None
    # Gaps at the ends can be dropped, since a mean or a drift is the same from any origin.
    start, stop = observed_span(y)
    if (nobs := stop - start - spec.diff_degree) >= POLICY.short_series:
        return None
    fits = short_fits(spec, problem.invertible, maxiter)
    if fits is None or (found := fits.one(np.ascontiguousarray(y[start:stop]))) is None:
        return None
    params, llf, status, is_inside, iterations, evaluations, starts, ends = found
    notes = convergence_notes(status, maxiter)
    if not is_inside:
        notes += root_notes(spec, params[spec.k_regression : -1], nobs)
    converged = status == core.CONVERGED
    details = FitDetails("fastar", "recursion", None, converged, iterations, evaluations, starts)
    return Solution(params, llf, nobs, details, notes, None, ends)


def _best_interior_solution(best: Optimum) -> Solution:
    """Return the solution at the best optimum found that has no MA root on the unit circle.

    ``best`` is the search that ended on the circle. Each new descent runs in a search of its own,
    since a search abandons descents that cannot beat its best. If none ends off the circle, return
    the solution of ``best`` with a note.
    """
    spec, sample, inside = best.problem.spec, best.sample, []
    starts = [*best.ends, moment_start(spec, sample), np.zeros(spec.k_arma)]
    for start in [*starts, with_ma_radius(spec, best.coefs, 0.5)]:
        if not is_on_circle(spec, start, sample.nobs):
            other = best.afresh()
            other.descend(start)
            if other.status == core.CONVERGED and not is_on_circle(spec, other.coefs, sample.nobs):
                inside.append(other)
    for other in sorted(inside, key=lambda other: other.value):
        other.polish()
        if other.status == core.CONVERGED and not is_on_circle(spec, other.coefs, sample.nobs):
            other.count(best)
            return solution_of_search(other, "fastar")._replace(ends=[best.coefs, *other.ends])
    message = (
        "Every optimum found has an MA root on the unit circle, so optimum='interior' has kept the "
        "best of those. Lower the orders or the differencing."
    )
    solution = solution_of_search(best, "fastar")
    return solution._replace(
        notes=[*solution.notes, Note(WarningKind.NO_INTERIOR_OPTIMUM, message)]
    )


def read_ar_order(ar_order: int | str) -> int:
    """Return the order r that the option ``ar_order`` asks for, or 0 for the exact likelihood."""
    if isinstance(ar_order, str):
        if ar_order != "auto":
            raise ValueError(f"`ar_order` must be 'auto' or a whole number; got {ar_order!r}.")
        return 0
    return whole_number(ar_order, "ar_order", 1, MAX_AR_ORDER)


def refuse_low_ar_order(spec: Specification, order: int) -> None:
    """Raise ValueError if an AR(``order``) is too short to identify the model's coefficients."""
    needed = max(*spec.degrees, spec.k_arma)
    if order < needed:
        raise ValueError(
            f"An AR({order}) cannot identify this model's coefficients. Raise `ar_order` to at "
            f"least {needed}, or use ar_order='auto'."
        )


def solution_of_search(optimum: Optimum, method: str) -> Solution:
    """Return the solution at the end of a search, with the warnings that it calls for.

    Its ``llf`` is the search's own criterion, expressed as a log-likelihood.
    """
    problem, sample = optimum.problem, optimum.sample
    llf, sigma2, c, route, lags = optimum.evaluation
    notes = convergence_notes(optimum.status, optimum.maxiter)
    notes += root_notes(problem.spec, optimum.coefs, sample.nobs)
    if sample.is_constant:
        message = "The series is constant, but the model has no term for that. Add a trend."
        notes.append(Note(WarningKind.NO_NOISE, message))
    discrepancy = None
    if route == core.BY_CHAMPERNOWNE:
        discrepancy = _discrepancy(problem.spec, optimum.coefs, sample.nobs, lags, notes)
    details = FitDetails(
        method,
        ROUTES[route],
        lags or None,
        optimum.status == core.CONVERGED,
        optimum.iterations,
        optimum.evaluations,
        optimum.starts,
        discrepancy,
    )
    params = problem.params(sample, c, optimum.coefs, sigma2)
    return problem.solution(sample, params, llf, details, notes)._replace(ends=optimum.ends)


def _discrepancy(
    spec: Specification, coefs: Floats, nobs: int, order: int, notes: list[Note]
) -> float:
    """Return the discrepancy of the AR(``order``), and append to ``notes`` if it is large."""
    by_order = np.append(
        best_predictor_discrepancies(arma_log_variances(spec, coefs, nobs), nobs), 0
    )
    discrepancy = float(by_order[min(order, len(by_order) - 1)])
    if discrepancy > LARGE_DISCREPANCY:
        # The estimate is itself pulled towards what an AR(r) can describe, hence the margin.
        enough = int(np.argmax(by_order < LARGE_DISCREPANCY / 10))
        notes.append(large_discrepancy_note(order, discrepancy, enough, nobs))
    return discrepancy


def large_discrepancy_note(order: int, discrepancy: float, enough: int, nobs: int) -> Note:
    """Return the warning that the AR order ``order`` is too low, and that ``enough`` would do."""
    remedy = (
        f"ar_order={enough} would do, and ar_order='auto' is exact"
        if enough <= min(nobs // 2, MAX_AR_ORDER)
        else f"It would take an order of about {enough}, more than is possible here; use "
        "ar_order='auto', which is exact"
    )
    return Note(
        WarningKind.POOR_APPROXIMATION,
        f"An AR({order}) approximates the fitted model poorly: the Kullback-Leibler discrepancy "
        f"is {discrepancy:.3g}. {remedy}.",
    )
