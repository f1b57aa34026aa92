"""Estimation and order selection from a `LagSummary`.

A fit from a summary is either exact or refused. The exact likelihood needs more lagged products the
nearer an MA root lies to the unit circle, so the search may reach points that the stored lags
cannot evaluate. A *pilot fit* then maximises McLeod and Zhang's AR(r) likelihood, which needs only
r lags at any point. It shows whether the optimum lies among those points, and how many lags to ask
for if it does.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from .._kernel import core
from ..accepted import Options
from ..arrays import EPSILON, Floats
from ..estimators import solve
from ..estimators.problem import NeedsSeriesError, OutOfReachError, Problem, Solution
from ..likelihood.champernowne import MAX_AR_ORDER
from ..likelihood.information.asymptotic import (
    arma_information,
    block_information,
    covariance_of_free,
)
from ..likelihood.process import Process
from ..likelihood.samples.lagged_products import StoredSource
from ..likelihood.samples.preparation import refuse_scale
from ..likelihood.specification import Specification
from ..notes import issue
from ..selection.orders.exact_ranking import blocked_leader
from ..selection.orders.family import Family
from ..selection.orders.search import OrderSearch
from ..selection.orders.space import Space
from ..selection.orders.tuning import TUNING
from .summary import LagSummary, by_season
from .summary_estimate import SummaryEstimate

# The order r of a pilot fit, unless the summary has fewer lags or the model needs more. It was set
# by judgement.
PILOT_ORDER = 400
# A refusal asks for this many times the lags that the pilot fit needs, since its roots are only
# approximate. It was set by judgement.
LAG_MARGIN = 2


class TooFewLagsError(NeedsSeriesError):
    """A summary holds too few lags to give the exact likelihood of a model.

    The error's arguments are the number of lags stored and a number that should be enough.
    """

    def __str__(self) -> str:
        stored, needed = self.args
        return (
            f"The summary's {stored} lags cannot give the exact likelihood of this model. "
            f"Summarise the series again with max_lag={needed}. If that is a large share of its "
            "length, an MA root is at the unit circle, a sign of over-differencing."
        )


def _series_or_source(summary: LagSummary) -> tuple[Floats | None, StoredSource | None]:
    """Return (the series, None) if the summary still holds all of it, or else (None, its moments).

    The moments come with the size of the rounding error in the differenced values. Raise an error
    if the scale of the moments is too large or too small to work with.
    """
    whole = summary._whole_series()
    if whole is not None:
        return whole, None
    assert summary._sums is not None
    moments = summary._sums.moments
    size = float(max(np.abs(summary._head).max(), np.abs(summary._tail).max()))
    refuse_scale(math.sqrt(max(moments.products[0], 0) / moments.nobs) or size, "endog", size > 0)
    rounding = EPSILON * size * 2 ** len(summary._spec.differences)
    return None, StoredSource(moments, rounding)


def _refuse_mismatch(summary: LagSummary, spec: Specification) -> None:
    """Raise ValueError unless the model has the differencing that the summary was made with."""
    if sorted(spec.differences) != sorted(summary._spec.differences):
        counts, periods = by_season(spec, 0), by_season(spec, 1)
        raise ValueError(
            f"The model has d={spec.diff} and D={counts} at period {periods}, but "
            f"the data are in {summary!r}. Declare the differencing when you make the summary."
        )


def refuse_unsummarisable(problem: Problem, method: str) -> None:
    """Raise `NeedsSeriesError` unless lagged products are enough for this problem and method.

    They serve only the "fastar" method, with no trend but a free constant in the differenced
    series.
    """
    spec = problem.spec
    at_most_a_mean = spec.powers in ((), (len(spec.differences),))
    if method != "fastar" or not at_most_a_mean or (spec.powers and 0 in problem.fixed):
        raise NeedsSeriesError(
            "A lag summary serves method='fastar' with at most a freely estimated mean or drift. "
            "For other trends or methods, fit the series in memory."
        )


def _longest_lag(spec: Specification) -> int:
    """Return the longest lag of the AR and MA polynomials, and at least their number of terms."""
    return max(*spec.degrees, spec.k_arma)


def _pilot_fit(summary: LagSummary, problem: Problem) -> Solution | None:
    """Return the fit by the AR(r) likelihood, or None if r would be below the model's longest lag.

    That likelihood needs only r lags at any point, so no part of the search is closed to it.
    """
    reach = _longest_lag(problem.spec)
    order = min(summary.max_lag, max(PILOT_ORDER, 4 * reach), MAX_AR_ORDER)
    if order < reach:
        return None
    return solve(replace(problem, start=None), "fastar", {"ar_order": order})


def _is_beaten(problem: Problem, found: Solution, pilot: Solution) -> bool:
    """Return whether the ``pilot`` fit has a clearly better optimum than the exact fit ``found``.

    Both are judged by the pilot's AR(r) likelihood, so that its approximation error is left out of
    the comparison.
    """
    first = problem.spec.k_regression
    fixed = problem.fixed | dict(enumerate(found.params[first:-1], first))
    at_found = solve(replace(problem, fixed=fixed), "fastar", {"ar_order": pilot.details.ar_order})
    return pilot.llf > at_found.llf + TUNING.clear_lead


def _refusal(summary: LagSummary, problem: Problem, pilot: Solution | None) -> ValueError:
    """Return the error to raise when the summary cannot give an exact fit of the problem.

    That is usually a `TooFewLagsError`, with the lags that the ``pilot`` estimates need. If the
    lagged products would cancel to rounding error however many were kept, it is a
    `NeedsSeriesError` that asks for another difference.
    """
    spec, stored = problem.spec, summary.max_lag
    n = summary.nobs - spec.diff_degree
    half_length = -(-n // 2)  # With so many lags, the two ends hold the whole series.
    if pilot is None:  # There is no estimate of the MA roots to go by.
        return TooFewLagsError(stored, min(max(_default_lags(spec), 2 * stored), half_length))
    process = Process(spec, pilot.params)
    cancellation = problem.sample().mean_square / process.sigma2
    weights = lfilter(process.ar, process.ma, np.eye(1, PILOT_ORDER + _longest_lag(spec))[0])
    gain = np.abs(np.correlate(weights, weights, "full")).sum()
    # This compares the rounding error of the log-likelihood with the accuracy that is promised.
    if n * 4 * EPSILON * cancellation * gain > 1e-6 + 1e-10 * n:
        if cancellation < gain:  # The MA part is at fault, and differencing would make it worse.
            return TooFewLagsError(stored, half_length)
        return NeedsSeriesError(
            f"The series varies {cancellation:.0e} times more than its innovations, so its lagged "
            "products cancel to rounding error and no max_lag would help. Difference it once "
            "more: raise d, and `diff` in the summary."
        )
    needed = core.required_lags(spec.arma(), process.coefs, n, 2 * cancellation, min(n, 10**7))
    wanted = half_length if needed < 0 else LAG_MARGIN * max(needed, stored)
    return TooFewLagsError(stored, min(wanted, half_length))


def _default_lags(spec: Specification) -> int:
    """Return enough lags for MA roots of modulus up to 0.9, since 0.9 ** 350 is about 1e-16."""
    return _longest_lag(spec) + 350 * sum(spec.steps[f] for f in spec.ma_factors if spec.lags[f])


def estimate_summary(summary: LagSummary, template: Problem, options: Options) -> SummaryEstimate:
    """Return the fit of one model from a summary, or raise an error that says what it would take.

    ``template`` is the problem without its data, and ``options`` are those of the "fastar" method.
    If the search met points that it could not evaluate, its optimum is accepted unless a pilot fit
    finds a clearly better one.
    """
    spec = template.spec
    _refuse_mismatch(summary, spec)
    y, source = _series_or_source(summary)
    problem = replace(template, y=y, source=source)
    try:
        solution = solve(problem, "fastar", options)
    except OutOfReachError as error:
        pilot = _pilot_fit(summary, problem)
        if error.solution is None or (pilot and _is_beaten(problem, error.solution, pilot)):
            raise _refusal(summary, problem, pilot) from None
        solution = error.solution
    return _summary_estimate(summary, problem, solution, None)


def select_summary(summary: LagSummary, space: Space) -> SummaryEstimate:
    """Return the fit of the best model in ``space``, at the differencing of the summary.

    Raise an error if the space excludes that differencing, or if a candidate that ran out of lags
    is clearly ahead of the others even so.
    """
    if summary.diff not in space.diffs or summary.seasonal_diff not in space.seasonal_diffs:
        raise ValueError(f"The search's d, D or trend exclude the differencing of {summary!r}.")
    if summary.seasonal_diff and space.period != summary.seasonal_periods:
        raise ValueError(f"`seasonal_periods` is {space.period}, but the data are in {summary!r}.")
    differences = (summary.diff, summary.seasonal_diff)
    if space.trend == "t" and sum(differences) != 1:
        raise NeedsSeriesError(
            "From a summary, trend='t' is a drift and needs exactly one difference."
        )
    y, source = _series_or_source(summary)
    search = OrderSearch(Family(space, differences, y, source=source))
    problem, solution = search.run()
    leader = blocked_leader(search.candidates) if y is None else None
    if leader is not None:
        blocked = search.family.problem(leader.orders)
        raise _refusal(summary, blocked, _pilot_fit(summary, blocked))
    return _summary_estimate(summary, problem, solution, search.table(solution.llf))


def _summary_estimate(
    summary: LagSummary, problem: Problem, solution: Solution, candidates: pd.DataFrame | None
) -> SummaryEstimate:
    """Issue the solution's warnings, and return the record that the user gets."""
    params, llf, used, details, notes, _, _ = solution
    issue(notes)
    spec, whole = problem.spec, summary._whole_series()
    return SummaryEstimate(
        params, spec.param_names, llf, summary.nobs, used, details.converged, details, candidates,
        _covariance(problem, solution), spec, summary._tail if whole is None else whole,
    )  # fmt: skip


def _covariance(problem: Problem, solution: Solution) -> Floats:
    """Return the parameters' covariance matrix, from the large-sample information matrix.

    It is all NaN if the series has no noise.
    """
    spec, n = problem.spec, solution.nobs
    process, k = Process(spec, solution.params), spec.k_regression
    if solution.details.route == "deterministic":
        return np.full((len(solution.params),) * 2, np.nan)
    gram = np.empty((k, k))
    if k:  # A whitened constant settles at a(1) / b(1), so its last value stands for the rest.
        start = np.ones(min(n, 100_000))
        whitened = core.whiten(spec.arma(), process.coefs, start, False)
        assert whitened is not None
        squares = whitened[0] ** 2 / whitened[1]
        total = squares.sum() + (n - len(start)) * squares[-1]
        gram[0, 0] = total * (spec.differenced_trend(spec.powers[0]) or 1) ** 2
    information = block_information(gram, arma_information(spec, process.coefs), n, process.sigma2)
    free = [j for j in range(len(information)) if j not in problem.fixed]
    return covariance_of_free(information, free)
