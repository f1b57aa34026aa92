"""The search for the highest of a likelihood's local optima, by descents from several starts.

The first descent starts from a moment estimate. Further starts follow unless the fit is well
identified and, on a long series, also adequate. The kernel's `MultiStart` makes most of them. This
module decides when they run, and adds those that need the periodogram.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from numpy.linalg import eigvalsh

from ..._kernel import core
from ..._kernel.policy import POLICY
from ...arrays import Floats
from ...likelihood.information.asymptotic import arma_information
from ...likelihood.samples.complete import CompleteSample
from ...likelihood.samples.lagged_products import FIRST_LAGS, ArraySource
from .descent import ROUGH, Optimum
from .starts import innovations, moment_start, named_start, narrow_starts, with_radius
from .tuning import TUNING


def search_widely(optimum: Optimum) -> None:
    """Descend from the first start and the problem's hint, and then from any further starts."""
    problem = optimum.problem
    hints = () if problem.hint is None else (problem.hint,)
    optimum.descend(_first_start(optimum), *hints)
    explore(optimum)


def _first_start(optimum: Optimum) -> Floats:
    """Return the moment estimate, or the end of a pilot search from it if there is a pilot.

    In the second case, ``optimum`` also takes over the curvature that the pilot has learnt.
    """
    start = moment_start(optimum.problem.spec, optimum.sample)
    if (pilot := _pilot(optimum, start)) is None:
        return start
    pilot.descend(start)
    del pilot.ends  # They are not optima of the exact likelihood.
    optimum.count(pilot)
    if pilot.status == core.CONVERGED:
        pilot.polish(ROUGH)
        optimum.borrow_curvature(pilot)
    return pilot.coefs


def _pilot(optimum: Optimum, start: Floats) -> Optimum | None:
    """Return a search on a cheaper likelihood if exact evaluations are expensive, or else None.

    With several seasons that is the folded likelihood. On a very long series it is the exact
    likelihood of the first rows.
    """
    problem, sample = optimum.problem, optimum.sample
    if not (optimum.is_exact and isinstance(sample, CompleteSample) and sample.in_memory):
        return None
    if problem.spec.further and TUNING.has_folded_pilot:
        return Optimum(problem, sample, optimum.maxiter, core.FOLDED)
    if sample.nobs < POLICY.very_long or not TUNING.has_partial_pilot:
        return None
    gamma = sample.products(1)[:FIRST_LAGS]
    ratio = gamma[0] / max(core.best_predictor(gamma)[1], 1e-20 * gamma[0])
    lags = core.required_lags(problem.spec.arma(), start, sample.nobs, ratio, 4 * FIRST_LAGS)
    if lags > 0 and ratio < TUNING.most_variance_ratio:
        return None  # A few lagged products give the likelihood, so evaluations are cheap.
    cycles = TUNING.pilot_cycles * max(problem.spec.steps)
    length = max(TUNING.pilot_rows, sample.nobs // TUNING.pilot_divisor, cycles)
    return Optimum(problem, sample.at(np.arange(min(length, sample.nobs))), optimum.maxiter)


def explore(optimum: Optimum) -> None:
    """After a first descent, descend from as many further starts as the fit calls for."""
    spec, nobs, multistart = optimum.problem.spec, optimum.sample.nobs, optimum.multistart
    if not multistart.are_possible:
        return
    is_long, is_very_long = nobs > TUNING.long_series, nobs > POLICY.very_long
    is_adequate = is_long and _is_adequate(optimum)
    if (is_adequate or not is_long) and _is_well_identified(optimum):
        if nobs < POLICY.very_long:
            multistart.run(True)  # This only moves MA roots onto the unit circle and off it.
        return
    budget = multistart.budget
    _try_narrow_features(optimum, multistart, budget)
    max_lags = _lag_cap(optimum) if is_adequate or (is_long and is_very_long) else 0
    multistart.run(False, max_lags, budget)
    may_have_ridge = TUNING.follows_ridges and is_adequate and all(spec.lags[:2])
    if may_have_ridge and not _is_well_identified(optimum):
        optimum.follow_ridge(TUNING.ridge_lags if is_very_long and max_lags else 0)


def _try_narrow_features(optimum: Optimum, multistart: core.MultiStart, budget: float) -> None:
    """Descend from starts at the periodogram's narrow features, within a ``budget`` of work."""
    spec, sample = optimum.problem.spec, optimum.sample
    if not (sample.nobs > POLICY.narrow_from and sample.in_memory and spec.has_plain_lags):
        return

    def loss(coefs: Floats) -> float:
        return optimum.evaluation.llf - optimum.objective.evaluate(coefs).llf

    gain = TUNING.very_long_feature_gain if sample.nobs > POLICY.very_long else TUNING.feature_gain
    optimum.descend(*narrow_starts(spec, sample, multistart.paired, gain, loss), budget=budget)


def _lag_cap(optimum: Optimum) -> int:
    """Return the most lags that an evaluation of a further descent may take, or 0 for no limit.

    Spare terms would drift towards the unit circle, where evaluations take ever more lags.
    """
    spec, lags = optimum.problem.spec, optimum.evaluation.lags
    if not lags:
        return 0
    degree = sum(spec.steps[f] * len(spec.lags[f]) for f in spec.ma_factors[1:])
    return max(TUNING.least_lag_cap, TUNING.lag_cap_multiple * lags, TUNING.lag_cap_cycles * degree)


def _is_well_identified(optimum: Optimum) -> bool:
    """Return whether giving up any term would cost more than another optimum could gain.

    A narrow feature of the spectrum can be worth about sqrt(n) and yet escape `_is_adequate`, so
    the least eigenvalue of the information must exceed that too.
    """
    spec, nobs, coefs = optimum.problem.spec, optimum.sample.nobs, optimum.coefs
    if (kernel_answer := optimum.multistart.is_clear) is not None:
        return kernel_answer  # The kernel judges an MA(1) or an ARMA(1,1) from its roots.
    if optimum.status != core.CONVERGED or nobs <= TUNING.long_series:
        return False
    for factor in range(len(spec.lags)):  # The information is infinite on the unit circle.
        coefs = with_radius(spec, coefs, factor, 0.999)
    information = arma_information(spec, coefs)
    return bool(
        np.isfinite(information).all()
        and nobs * eigvalsh(information)[0] > max(TUNING.least_information, math.sqrt(nobs))
    )


def _is_adequate(optimum: Optimum) -> bool:
    """Return whether a long autoregression beats the model by no more than chance would give.

    No other optimum then has much to gain.
    """
    sample, found = optimum.sample, optimum.evaluation
    # Sample autocovariances suffer from the ends of a series that far exceeds its innovations.
    is_trusted = sample.mean_square < TUNING.most_variance_ratio * found.mean_square
    if 0 < found.lags <= TUNING.most_tested_lags and is_trusted:
        products = sample.products(found.lags)[: max(found.lags + 1, FIRST_LAGS)]
        if not sample.has_gaps:
            return _gains_by_chance(optimum, products, sample.nobs * found.mean_square)
    if not sample.in_memory:
        return False
    errors = innovations(optimum.problem.spec, sample, optimum.coefs, sample.nobs)
    if errors is None:
        return False
    products = ArraySource(errors).known.products
    return _gains_by_chance(optimum, products, products[0])


def _gains_by_chance(optimum: Optimum, products: Floats, squares: float) -> bool:
    """Return whether an autoregression's likelihood ratio statistic is near its expected value.

    The autoregression is fitted to the lagged ``products``, and ``squares`` is the model's own sum
    of squares.
    """
    best, freedom = core.best_predictor(products)[1], len(products) - 1 - len(optimum.coefs)
    if not (freedom > 0 and min(best, squares) > 0):
        return False
    statistic = optimum.sample.nobs * math.log(squares / best)
    return abs(statistic - freedom) < TUNING.chance_deviations * math.sqrt(freedom)


def leave_plateau(optimum: Optimum) -> None:
    """Search again if a polished optimum has an AR root that is stuck on the unit circle.

    With several AR roots near the circle, a descent may push one onto it. A partial autocorrelation
    is then so close to 1 that a small step no longer changes the coefficients.
    """
    is_wanted = TUNING.leaves_plateaus and optimum.maxiter
    if not (is_wanted and core.MultiStart(optimum, None).is_on_plateau):
        return
    for start in _plateau_starts(optimum):
        other = optimum.afresh()
        other.descend(start)
        if other.status != core.NO_START:
            other.polish()
        optimum.take_if_better(other)


def _plateau_starts(optimum: Optimum) -> list[Floats]:
    """Return the estimate with each AR factor near the circle drawn in, and Burg's estimate.

    Unlike a moment estimate, Burg's does not suffer from the ends of the series.
    """
    spec, sample, coefs = optimum.problem.spec, optimum.sample, optimum.coefs
    radius, count = 1 - TUNING.plateau_pull, len(spec.lags[0])
    within = spec.arma().roots_within(coefs, radius)
    starts = [with_radius(spec, coefs, f, radius) for f in spec.ar_factors if not within[f]]
    if sample.in_memory and count and TUNING.tries_burg:
        # Burg's recursion divides zero by zero where fewer lags already leave no error.
        with suppress(ValueError), np.errstate(divide="ignore", invalid="ignore"):
            starts.append(np.append(named_start("burg", spec, sample)[:count], coefs[count:]))
    return starts
