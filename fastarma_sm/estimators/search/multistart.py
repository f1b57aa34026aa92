"""The search for the best optimum: further starts, as many as the risk calls for."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from numpy.linalg import eigvalsh

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.information.asymptotic import arma_information
from ...likelihood.samples.complete import CompleteSample
from ...likelihood.samples.lagged_products import FIRST_LAGS, ArraySource
from .descent import ROUGH, Optimum
from .starts import (
    innovations,
    moment_start,
    named_start,
    narrow_starts,
    with_radius,
)
from .tuning import TUNING

VERY_LONG, NARROW_FROM = core.VERY_LONG, core.NARROW_FROM


def search_widely(optimum: Optimum) -> None:
    problem = optimum.problem
    hints = () if problem.hint is None else (problem.hint,)
    optimum.descend(_first_start(optimum), *hints)
    explore(optimum)


def _first_start(optimum: Optimum) -> Floats:
    """Where evaluations are dear, the optimum of the folded likelihood or of a part."""
    problem, sample = optimum.problem, optimum.sample
    start = moment_start(problem.spec, sample)
    if not optimum.is_exact or not isinstance(sample, CompleteSample) or not sample.in_memory:
        return start
    if problem.spec.further and TUNING.has_folded_pilot:
        return _from_pilot(optimum, Optimum(problem, sample, optimum.maxiter, core.FOLDED), start)
    if sample.nobs < VERY_LONG or not TUNING.has_partial_pilot:
        return start
    gamma = sample.products(1)[:FIRST_LAGS]
    cancellation = gamma[0] / max(core.best_predictor(gamma)[1], 1e-20 * gamma[0])
    lags = core.required_lags(problem.spec.arma(), start, sample.nobs, cancellation, 4 * FIRST_LAGS)
    if lags > 0 and cancellation < TUNING.most_variance_ratio:
        return start
    length = max(
        TUNING.pilot_rows,
        sample.nobs // TUNING.pilot_divisor,
        TUNING.pilot_cycles * max(problem.spec.steps),
    )
    part = Optimum(problem, sample.at(np.arange(min(length, sample.nobs))), optimum.maxiter)
    return _from_pilot(optimum, part, start)


def _from_pilot(optimum: Optimum, pilot: Optimum, start: Floats) -> Floats:
    pilot.descend(start)
    del pilot.ends
    optimum.count(pilot)
    if pilot.status == core.CONVERGED:
        pilot.polish(ROUGH)
        optimum.borrow_curvature(pilot)
    return pilot.coefs


def explore(optimum: Optimum) -> None:
    spec, sample, multistart = optimum.problem.spec, optimum.sample, optimum.multistart
    if not multistart.are_possible:
        return
    long = sample.nobs > TUNING.long_series
    explained = long and _leaves_nothing(optimum)
    if (explained or not long) and _is_clear(optimum):
        if sample.nobs < VERY_LONG:
            multistart.run(True)
        return
    budget = multistart.budget
    if sample.nobs > NARROW_FROM and sample.in_memory and spec.has_plain_lags:
        # On a very long series such a descent is dear, and chance alone gains a few units.
        least_gain = (
            TUNING.very_long_feature_gain if sample.nobs > VERY_LONG else TUNING.feature_gain
        )
        starts = narrow_starts(
            spec, sample, multistart.paired, least_gain,
            lambda coefs: optimum.evaluation.llf - optimum.objective.evaluate(coefs).llf,
        )  # fmt: skip
        optimum.descend(*starts, budget=budget)
    max_lags, lags = 0, optimum.evaluation.lags if long else 0
    if lags and (explained or sample.nobs > VERY_LONG):
        # Spare terms would drift towards the unit circle, where evaluations take ever more lags.
        seasonal = sum(spec.steps[f] * len(spec.lags[f]) for f in spec.ma_factors[1:])
        max_lags = max(
            TUNING.least_lag_cap, TUNING.lag_cap_multiple * lags, TUNING.lag_cap_cycles * seasonal
        )
    multistart.run(False, max_lags, budget)
    if TUNING.follows_ridges and explained and all(spec.lags[:2]) and not _is_clear(optimum):
        optimum.follow_ridge(TUNING.ridge_lags if sample.nobs > VERY_LONG and lags else 0)


def _is_clear(optimum: Optimum) -> bool:
    """Whether giving up any of its terms would cost more than a rival could gain.

    A narrow feature of the spectrum can be worth about the root of n and escape `_leaves_nothing`.
    """
    spec, nobs, coefs = optimum.problem.spec, optimum.sample.nobs, optimum.coefs
    if (of_two_roots := optimum.multistart.is_clear) is not None:
        return of_two_roots
    if optimum.status != core.CONVERGED or nobs <= TUNING.long_series:
        return False
    for factor in range(len(spec.lags)):  # the information is infinite on the unit circle
        coefs = with_radius(spec, coefs, factor, 0.999)
    information = arma_information(spec, coefs)
    return bool(
        np.isfinite(information).all()
        and nobs * eigvalsh(information)[0] > max(TUNING.least_information, math.sqrt(nobs))
    )


def _leaves_nothing(optimum: Optimum) -> bool:
    """Whether a long autoregression fits no better than chance, so no rival has room."""
    sample, found, size = optimum.sample, optimum.evaluation, len(optimum.coefs)

    def by_chance(products: Floats, squares: float) -> bool:
        best, freedom = core.best_predictor(products)[1], len(products) - 1 - size
        gain = sample.nobs * math.log(squares / best) if min(best, squares) > 0 else math.inf
        return freedom > 0 and abs(gain - freedom) < TUNING.chance_deviations * math.sqrt(freedom)

    # Sample autocovariances suffer from the ends of a series that far exceeds its innovations.
    if (
        0 < found.lags <= TUNING.most_tested_lags
        and sample.mean_square < TUNING.most_variance_ratio * found.mean_square
    ):
        products = sample.products(found.lags)[: max(found.lags + 1, FIRST_LAGS)]
        if not sample.has_gaps:
            return by_chance(products, sample.nobs * found.mean_square)
    if not sample.in_memory:
        return False
    errors = innovations(optimum.problem.spec, sample, optimum.coefs, sample.nobs)
    if errors is None:
        return False
    products = ArraySource(errors).known.products
    return by_chance(products, products[0])


def leave_plateau(optimum: Optimum) -> None:
    """After the polish. With several AR roots near the circle, a descent may push one onto it.

    Its reflection is then so close to 1 that a small step no longer changes the coefficients.
    """
    spec, sample = optimum.problem.spec, optimum.sample
    for turn in range(TUNING.plateau_rounds):
        if not optimum.maxiter or not core.MultiStart(optimum, None).is_on_plateau:
            return
        before, starts = optimum.evaluation.llf, []
        for factor in spec.ar_factors:
            if not spec.arma().roots_within(optimum.coefs, 1 - TUNING.plateau_pulls[0])[factor]:
                starts += [
                    with_radius(spec, optimum.coefs, factor, 1 - pull)
                    for pull in TUNING.plateau_pulls
                ]
        if (
            sample.in_memory and spec.lags[0] and not turn and TUNING.tries_burg
        ):  # it does not suffer from the ends
            own = len(spec.lags[0])
            # Burg's recursion divides zero by zero where fewer lags already leave no error.
            with suppress(ValueError), np.errstate(divide="ignore", invalid="ignore"):
                burg = named_start("burg", spec, sample)
                starts.append(np.append(burg[:own], optimum.coefs[own:]))
        starts.sort(key=lambda start: -optimum.objective.evaluate(start).llf)
        for start in starts[: TUNING.plateau_starts]:
            other = optimum.afresh()
            other.descend(start)
            if other.status != core.NO_START:
                other.polish()
            optimum.take_if_better(other)
        if optimum.evaluation.llf < before + ROUGH:
            return
