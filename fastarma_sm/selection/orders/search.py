"""The search over ARMA orders and the constant, for given differencing."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from ..._kernel import core
from ...accepted import Options
from ...arrays import Floats
from ...estimators.methods.fastar import MAXITER, ROUTES, conclude
from ...estimators.problem import FitDetails, Problem, Solution, read_fixed
from ...estimators.search.descent import Optimum
from ...estimators.search.multistart import LONG_SERIES, leave_plateau
from ...estimators.search.pilots import unreduced
from ...estimators.search.stand_ins import finished, stand_in
from ...estimators.search.starts import innovations
from ...likelihood.criteria import PENALTIES
from ...likelihood.outliers.effects import Outlier
from ...likelihood.samples.complete import Sample
from ...likelihood.samples.gaps import observed_span
from ...likelihood.samples.lagged_products import ArraySource, Source
from ...likelihood.specification import Specification, refuse_long_lags, specify
from .autocorrelation import promising_orders, squared_autocorrelations
from .space import Space

FEW_OBSERVATIONS = 8  # below this, AICc penalises even a mean so hard that forecasts drop to zero
# On a long series, spare AR and MA terms drift in pairs towards the unit circle, where each
# evaluation takes ever more lags. They are stopped at the first of these numbers of lags; the
# second applies only if one so stopped leads the criterion by more than chance would give.
BARRIERS, CLEAR_LEAD = (700, 8000), 10
USUAL_HIGHEST = 5  # of the orders that a search allows by default
Orders = tuple[int, ...]  # p, q, P, Q, and 1 for a constant

FIRST_VISITS = ((0, 0, 0, 0, 0), (0, 0, 0, 0, 1), (1, 0, 1, 0, 1), (0, 1, 0, 1, 1), (2, 2, 1, 1, 1))
STATES = {
    core.USABLE: "ok",
    core.AT_BOUNDARY: "root at the boundary",
    core.UNCONVERGED: "did not converge",
    core.UNEVALUABLE: "failed: Its likelihood cannot be evaluated on these data.",
}


@lru_cache(maxsize=4096)  # many series meet the same models, and this holds the GIL
def _with_orders(base: Specification, orders: Orders) -> Specification:
    p, q, seasonal_p, seasonal_q = (tuple(range(1, k + 1)) for k in orders[:4])
    period = base.period if seasonal_p or seasonal_q or base.seasonal_diff else 0
    spec = replace(base, lags=(p, q, seasonal_p, seasonal_q), period=period)
    refuse_long_lags(spec)
    return spec


@lru_cache(maxsize=256)
def _each_nearest(allowed: tuple[Orders, ...], wanted: tuple[Orders, ...]) -> tuple[Orders, ...]:
    return tuple(_nearest(allowed, orders) for orders in wanted)


def _nearest(allowed: tuple[Orders, ...], wanted: Orders) -> Orders:
    pairs = zip(allowed, wanted, strict=True)
    return tuple(min(values, key=lambda k: abs(k - want)) for values, want in pairs)


@lru_cache(maxsize=256)
def _bases(
    space: Space, differences: tuple[int, int], exog_names: tuple[str, ...]
) -> dict[bool, Specification]:
    """Without ARMA terms, and by whether they have the constant."""
    d, seasonal_d = differences
    orders = (0, d, 0), (0, seasonal_d, 0, space.period if space.period > 1 else 0)
    return {
        constant: specify(*orders, trend, exog_names=exog_names, labelled=True)
        for constant, trend in space.trends(d + seasonal_d).items()
    }


@lru_cache(maxsize=1024)
def _supported(space: Space, nobs: int, lost: int) -> tuple[Orders, ...]:
    """No more than the length can support, unless the user has fixed it so."""
    period = space.period
    plain, seasonal = nobs // 3, nobs // (3 * period)
    if nobs >= 2 * period or (nobs > period and nobs + lost >= 3 * period):
        seasonal = max(seasonal, 1)
    return space.capped((plain, plain, seasonal, seasonal)).orders


@lru_cache(maxsize=1024)
def _penalties(criterion: str, others: int, most: int, nobs: int) -> Floats:
    """By the number of ARMA coefficients."""
    return np.array([PENALTIES[criterion](others + size, nobs) for size in range(most + 1)], float)


class OrderSearch:
    """The data are ``y`` and ``exog``, or else only the ``source`` of the differences.

    The criterion also counts the terms that were ``taken_off`` the series beforehand. Where gaps or
    regressors are dear, the candidates are ranked on a stand-in, and only the best is finished.
    """

    def __init__(
        self,
        space: Space,
        differences: tuple[int, int],
        y: Floats | None,
        exog: Floats | None = None,
        exog_names: tuple[str, ...] = (),
        source: Source | None = None,
        threads: int = 1,
        outliers: Sequence[Outlier] = (),
        taken_off: int = 0,
        fixed: Options | None = None,
    ) -> None:
        self.space, self.y, self.exog, self.taken_off = space, y, exog, taken_off
        self.fixed = fixed or {}
        self.bases = {
            constant: base.with_outliers(outliers)
            for constant, base in _bases(space, differences, exog_names).items()
        }
        spec = next(iter(self.bases.values()))
        if y is not None and len(y) > spec.lost and not fixed:
            source = ArraySource(spec.difference(y), threads)
        self.source = source
        self.samples: dict[bool, Sample] = {}
        for constant, base in sorted(self.bases.items()):
            if self.samples and base.regression_names[0] in exog_names:
                break  # the user has supplied the term, under its own name
            try:
                self.samples[constant] = self._problem(base).sample(True, threads)
            except ValueError:
                if not self.samples:  # else the series is only too short for one more term
                    raise
        # Where the regressors add up to the constant, the two models are one. The one that has
        # it stays right when the regressors change later.
        if len({self._estimated(constant) for constant in self.samples}) < len(self.samples):
            del self.samples[False]
        self.nobs = next(iter(self.samples.values())).nobs
        # The results' criteria count the gaps too, as statsmodels' do.
        self.counted = self.nobs
        if y is not None and self.nobs < len(y) - spec.lost:
            self.counted = len(y) - (spec.lost and spec.lost + observed_span(y)[0])
        self.allowed = self._allowed_orders()
        self.ranked_on = {constant: self._stand_in(constant) for constant in self.samples}
        self.offset = 0.0  # of the chosen model's likelihood from that on its stand-in
        fitters = [self._fitter(constant) for constant in (False, True)]
        # Asking about each model takes the GIL, and what the largest passes all the others do.
        accepts = self._accepts if self._refusal(tuple(map(max, self.allowed))) else None
        self.candidates = core.Candidates(
            fitters[0], fitters[1], self.allowed, space.period, accepts
        )
        if self.nobs > LONG_SERIES and y is not None:
            self.candidates.barrier = BARRIERS[0]

    def _problem(self, spec: Specification) -> Problem:
        fixed = read_fixed(spec, self.fixed) if self.fixed else {}
        return Problem(spec, self.y, self.exog, fixed, source=self.source)

    def problem(self, orders: Orders) -> Problem:
        return self._problem(_with_orders(self.bases[bool(orders[4])], orders))

    def _stand_in(self, constant: bool) -> Sample:
        sample, is_differenced = self.samples[constant], self.bases[constant].seasonal_diff > 0
        if (sample.column_count < 3 and not sample.has_gaps) or self.is_deterministic:
            return sample
        orders = *_nearest(self.allowed, (1, 1, 1 - is_differenced, 1, 0))[:4], constant
        return sample if self._refusal(orders) else stand_in(self.problem(orders), sample)

    def _estimated(self, constant: bool) -> int:
        """The regression's coefficients, without those that are fixed or held at zero."""
        held = self.samples[constant].regression.dependent
        return self.bases[constant].k_regression - len(held) - len(self.fixed)

    def _allowed_orders(self) -> tuple[Orders, ...]:
        orders = _supported(self.space, self.nobs, next(iter(self.bases.values())).lost)
        constants = tuple(self.samples)
        if self.nobs < FEW_OBSERVATIONS and not self.bases[constants[0]].lost:
            constants = constants[-1:]
        return *orders, constants

    def _fitter(self, constant: bool) -> core.Fitter | None:
        if constant not in self.samples:
            return None
        sample, most = self.ranked_on[constant], list(map(max, self.allowed[:4]))
        others = self._estimated(constant) + self.taken_off + 1
        penalties = _penalties(self.space.criterion, others, sum(most), self.counted)
        lags = max(*most[:2], self.space.period * core.seasons_for_start(*most[2:]))
        return core.Fitter(sample, sample.products(lags), penalties)

    def _refusal(self, orders: Orders) -> str:
        try:
            self.problem(orders).refuse_short(self.samples[bool(orders[4])])
        except ValueError as error:
            return str(error)
        return ""

    def _accepts(self, orders: Orders) -> bool:
        return not self._refusal(orders)

    def _status(self, candidate: core.Candidate) -> str:
        if candidate.state != core.REFUSED:
            return STATES[candidate.state]
        overlap = "A lag would be in both the plain and the seasonal part."
        return f"failed: {self._refusal(candidate.orders) or overlap}"

    @property
    def is_deterministic(self) -> bool:
        return any(sample.is_deterministic for sample in self.samples.values())

    def is_sound(self, candidate: core.Candidate) -> bool:
        """Usable, or set aside only for a seasonal MA root on the circle: a fixed pattern."""
        if candidate.state != core.AT_BOUNDARY or candidate.blocked:
            return candidate.state == core.USABLE
        arma = _with_orders(self.bases[bool(candidate.orders[4])], candidate.orders).arma()
        return all(arma.roots_within(candidate.coefs, core.candidate_radius(self.nobs))[:3])

    def fit_nearest(self, wanted: Sequence[Orders]) -> list[core.Candidate]:
        """For each of these, the candidate at the nearest orders that are allowed."""
        nearest = _each_nearest(self.allowed, tuple(wanted))
        self.candidates.visit(nearest, False)
        return [self.candidates.at(orders) for orders in nearest]

    def blocked_leader(self) -> core.Candidate | None:
        """A candidate that was stopped for lack of lags and is clearly ahead even so."""
        best = self.candidates.best()
        bar = math.inf if best.blocked or best.state > core.AT_BOUNDARY else best.score - CLEAR_LEAD
        leaders = [candidate for candidate in self.candidates.blocked() if candidate.score < bar]
        return min(leaders, key=lambda candidate: candidate.score, default=None)

    def search(self) -> None:
        candidates, stepwise = self.candidates, self.space.stepwise
        first: Sequence[Orders] = _each_nearest(self.allowed, FIRST_VISITS)
        if not stepwise:
            first = sorted(itertools.product(*self.allowed), key=sum)
        candidates.visit(first, stepwise)
        if candidates.barrier and self.blocked_leader():
            candidates.barrier = BARRIERS[1]
            for orders in sorted((candidate.orders for candidate in candidates.blocked()), key=sum):
                candidates.resume(orders)
            candidates.visit((), stepwise)

    def _far_orders(self, best: core.Candidate) -> list[Orders]:
        """Return models that raise one order of the best by two or more.

        Those are the orders that the residuals point to, and the end of any widened range.
        """
        sample, spec = self.ranked_on[bool(best.orders[4])], self.problem(best.orders).spec
        steps = 1, 1, self.space.period, self.space.period
        factors = [f for f in range(4) if self.allowed[f][-1] > best.orders[f] + 1]
        higher = [(f, self.allowed[f][-1]) for f in factors if self.allowed[f][-1] > USUAL_HIGHEST]
        is_testable = factors and sample.in_memory
        if is_testable and (errors := innovations(spec, sample, best.coefs, self.nobs)) is not None:
            lags = max(self.allowed[f][-1] * steps[f] for f in factors)
            squares = squared_autocorrelations(errors, lags)
            for f in factors:
                own = squares[:: steps[f]]
                found = promising_orders(own, best.orders[f], self.allowed[f], self.nobs)
                higher += [(f, k) for k in found]
        return [(*best.orders[:f], k, *best.orders[f + 1 :]) for f, k in higher]

    def look_past_dips(self) -> None:
        """Go on from higher orders, since the walk stops wherever one more lag gains nothing."""
        seen: set[Orders] = set()
        while (best := self.candidates.best()).orders not in seen and math.isfinite(best.llf):
            seen.add(best.orders)
            if far := self._far_orders(best):
                self.candidates.visit(far, True)

    def run(self) -> tuple[Problem, Solution]:
        for constant in sorted(self.samples, reverse=True):
            if self.samples[constant].is_deterministic:
                orders = _nearest(self.allowed, (0, 0, 0, 0, constant))
                problem = self.problem(orders)
                solution = problem.deterministic_solution(self.samples[constant], "fastar")
                self.candidates.record(
                    orders, np.zeros(sum(orders[:4])), solution.llf, core.CONVERGED
                )
                return problem, solution
        self.search()
        if self.space.stepwise:
            self.look_past_dips()
        polished: dict[Orders, tuple[Problem, Solution]] = {}
        # Polishing may change which is best.
        while (best := self.candidates.best()).orders not in polished:
            polished[best.orders] = self.polish(best)
        return polished[best.orders]

    def polish(self, candidate: core.Candidate) -> tuple[Problem, Solution]:
        if math.isnan(candidate.llf):
            raise ValueError(
                f"No candidate model could be fitted. The simplest {self._status(candidate)}"
            )
        problem = self.problem(candidate.orders)
        sample, ranked_on = (
            each[bool(candidate.orders[4])] for each in (self.samples, self.ranked_on)
        )
        optimum = Optimum(problem, ranked_on, MAXITER)
        optimum.descend(candidate.coefs)
        if ranked_on is not sample:
            optimum = finished(sample, optimum)
            self.candidates.record(candidate.orders, candidate.coefs, candidate.llf, optimum.status)
            solution = conclude(optimum, "fastar")
            self.offset = solution.llf - candidate.llf
            return problem, solution
        optimum.polish()
        leave_plateau(optimum)
        solution = conclude(optimum, "fastar")
        llf = max(solution.llf, candidate.llf)
        self.candidates.record(candidate.orders, optimum.coefs, llf, optimum.status)
        return problem, solution

    def solution(self, candidate: core.Candidate) -> tuple[Problem, Solution]:
        """Where the search left it, within about 0.001 of its highest llf, and without notes."""
        problem, constant = self.problem(candidate.orders), bool(candidate.orders[4])
        sample = self.samples[constant]
        if self.ranked_on[constant] is sample:
            found = self.candidates.evaluation(candidate)
        else:
            found = core.Objective(problem.spec.arma(), unreduced(sample)).evaluate(candidate.coefs)
        is_converged = candidate.state != core.UNCONVERGED
        details = FitDetails("fastar", ROUTES[found.route], found.lags or None, is_converged)
        params = problem.params(sample, found.regression, candidate.coefs, found.mean_square)
        return problem, problem.solution(sample, params, found.llf, details, ())

    def table(self, log_jacobian: float = 0) -> pd.DataFrame:
        """Every candidate, the chosen one first."""
        rows, log_jacobian = [], log_jacobian + self.offset
        for candidate in self.candidates.ranked():
            p, q, seasonal_p, seasonal_q, constant = candidate.orders
            base = self.bases[bool(constant)]
            score = math.nan if math.isnan(candidate.llf) else candidate.score - 2 * log_jacobian
            orders = p, base.diff, q, seasonal_p, base.seasonal_diff, seasonal_q
            rows.append(
                (*orders, base.trend, candidate.llf + log_jacobian, score, self._status(candidate))
            )
        columns = [*"pdqPDQ", "trend", "llf", self.space.criterion, "status"]
        return pd.DataFrame(rows, columns=columns)
