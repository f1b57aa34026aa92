"""The search over ARMA orders and the constant, for given differencing."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from operator import le
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._kernel import core
from ..arrays import Floats
from ..estimators.exploration import LONG_SERIES
from ..estimators.fastar import MAXITER, conclude
from ..estimators.optimum import Optimum
from ..estimators.problem import Problem, Solution
from ..estimators.starts import moment_start
from ..likelihood.moments import ArraySource, Source
from ..likelihood.sample import Sample
from ..likelihood.specification import Specification, refuse_long_lags, specify
from .space import PENALTIES, Space

FEW_OBSERVATIONS = 8  # below this, AICc penalises even a mean so hard that forecasts drop to zero
CANDIDATE_ITERATIONS, CANDIDATE_TOLERANCE = 200, 3e-4
# On a long series, spare AR and MA terms drift in pairs towards the unit circle, where each
# evaluation takes ever more lags. They are stopped at the first of these numbers of lags; the
# second applies only if one so stopped leads the criterion by more than chance would give.
BARRIERS, CLEAR_LEAD = (700, 8000), 10

_STEPS = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
_MOVES = (
    *[(0, 0, *step, 0) for step in _STEPS],
    *[(*step, 0, 0, 0) for step in _STEPS],
    (0, 0, 0, 0, 1),
    (0, 0, 0, 0, -1),
)

USABLE, BOUNDARY, UNCONVERGED = "ok", "root at the boundary", "did not converge"


class Orders(NamedTuple):
    """A model contains another if none of its fields is smaller."""

    p: int
    q: int
    P: int
    Q: int
    constant: bool


@lru_cache(maxsize=4096)  # many series meet the same models, and this holds the GIL
def _with_orders(base: Specification, orders: Orders) -> Specification:
    if (orders.P and orders.p >= base.period) or (orders.Q and orders.q >= base.period):
        raise ValueError("A lag would be in both the plain and the seasonal part.")
    p, q, seasonal_p, seasonal_q = (tuple(range(1, k + 1)) for k in orders[:4])
    period = base.period if orders.P or orders.Q or base.seasonal_diff else 0
    spec = replace(base, lags=(p, q, seasonal_p, seasonal_q), period=period)
    refuse_long_lags(spec)
    return spec


@lru_cache(maxsize=4096)
def _places(inner: Orders, outer: Orders) -> np.ndarray:
    """Where the coefficients of ``inner`` lie among those of ``outer``, which contains it."""
    firsts = itertools.accumulate(outer[:3], initial=0)
    return np.concatenate([first + np.arange(k) for first, k in zip(firsts, inner, strict=False)])


@dataclass
class Candidate:
    problem: Problem | None
    status: str
    coefs: Floats
    llf: float = math.nan
    score: float = math.inf
    blocked: bool = False


class OrderSearch:
    """The data are ``y`` and ``exog``, or else only the ``source`` of the differences."""

    def __init__(
        self,
        space: Space,
        differences: tuple[int, int],
        y: Floats | None,
        exog: Floats | None = None,
        exog_names: tuple[str, ...] = (),
        source: Source | None = None,
        threads: int = 1,
    ) -> None:
        self.space, self.y, self.exog = space, y, exog
        self.fitted: dict[Orders, Candidate] = {}
        d, seasonal_d = differences
        self.bases = {
            constant: specify(
                (0, d, 0),
                (0, seasonal_d, 0, space.period if space.period > 1 else 0),
                trend,
                exog_names=exog_names,
                labelled=True,
            )
            for constant, trend in space.trends(d + seasonal_d).items()
        }
        spec = next(iter(self.bases.values()))
        if y is not None and len(y) > spec.lost:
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
        if y is not None:
            self.counted = len(y) - (spec.lost and spec.lost + int(np.isnan(y).argmin()))
        self.barrier_level = 0
        self.allowed = self._allowed_orders()

    def _problem(self, spec: Specification) -> Problem:
        return Problem(spec, self.y, self.exog, source=self.source)

    def _estimated(self, constant: bool) -> int:
        """The regression's coefficients, without those held at zero."""
        held = self.samples[constant].regression.dependent
        return self.bases[constant].k_regression - len(held)

    def _allowed_orders(self) -> list[tuple[int, ...]]:
        """No more than the length can support, unless the user has fixed it so."""
        period, lost = self.space.period, next(iter(self.bases.values())).lost
        plain, seasonal = self.nobs // 3, self.nobs // (3 * period)
        if self.nobs >= 2 * period or (self.nobs > period and self.nobs + lost >= 3 * period):
            seasonal = max(seasonal, 1)
        limits = zip(self.space.orders, (plain, plain, seasonal, seasonal), strict=True)
        orders = [tuple(k for k in values if k <= most) or values[:1] for values, most in limits]
        constants = tuple(self.samples)
        if self.nobs < FEW_OBSERVATIONS and not self.bases[constants[0]].lost:
            constants = constants[-1:]
        return [*orders, constants]

    def _specification(self, orders: Orders) -> Specification:
        return _with_orders(self.bases[orders.constant], orders)

    def _optimum(self, problem: Problem, constant: bool, maxiter: int) -> Optimum:
        return Optimum(problem, self.samples[constant], maxiter)

    def _embedded(self, inner: Orders, outer: Orders) -> Floats:
        out = np.zeros(sum(outer[:4]))
        out[_places(inner, outer)] = self.fitted[inner].coefs
        return out

    def _best_nested(self, orders: Orders) -> Orders | None:
        best, highest = None, -math.inf
        for other, candidate in self.fitted.items():
            if candidate.llf > highest and all(map(le, other, orders)):
                best, highest = other, candidate.llf
        return best

    def visit(self, orders: Orders) -> None:
        if orders in self.fitted:
            return
        nested = self._best_nested(orders)
        try:
            problem = self._problem(self._specification(orders))
            problem.refuse_short(self.samples[orders.constant])
            self.fitted[orders] = Candidate(problem, USABLE, np.zeros(problem.spec.k_arma))
            starts = [moment_start(problem.spec, self.samples[orders.constant])]
            self._improve(orders, nested, starts)
        except ValueError as error:
            self.fitted[orders] = Candidate(None, f"failed: {error}", np.empty(0))
        else:
            self._lift_supersets(orders)

    def _improve(self, orders: Orders, nested: Orders | None, starts: list[Floats]) -> None:
        """Descend from the nested model's optimum and from ``starts``; keep the best."""
        candidate = self.fitted[orders]
        assert candidate.problem is not None
        optimum = self._optimum(candidate.problem, orders.constant, CANDIDATE_ITERATIONS)
        barrier = 0
        if self.nobs > LONG_SERIES and optimum.sample.in_memory:
            barrier = BARRIERS[self.barrier_level] * max(1, orders.Q and self.space.period // 2)
        if nested is not None:
            starts = [self._embedded(nested, orders), *starts]
        optimum.descend(*starts, barrier=barrier, tolerance=CANDIDATE_TOLERANCE)
        llf = optimum.evaluation.llf
        coefs, status = optimum.coefs, optimum.status
        if nested is not None and not llf >= self.fitted[nested].llf:
            inner = self.fitted[nested]  # whose optimum is a point of this model too
            status = core.BLOCKED if llf < inner.llf - 0.01 or inner.blocked else status
            coefs, llf = starts[0], inner.llf
        if not math.isfinite(llf):
            raise ValueError("Its likelihood cannot be evaluated on these data.")
        if not llf < candidate.llf:
            self._record(orders, coefs, llf, status)

    def _record(self, orders: Orders, coefs: Floats, llf: float, status: int) -> None:
        candidate = self.fitted[orders]
        assert candidate.problem is not None
        spec = candidate.problem.spec
        candidate.coefs, candidate.llf, candidate.blocked = coefs, llf, status == core.BLOCKED
        size = self._estimated(orders.constant) + len(coefs) + 1
        penalty = PENALTIES[self.space.criterion](size, self.counted)
        candidate.score = penalty - 2 * llf
        if candidate.blocked or not all(
            spec.arma().roots_within(coefs, 1 - min(0.01, 5 / self.nobs))
        ):
            candidate.status = BOUNDARY
        else:
            candidate.status = USABLE if status == core.CONVERGED else UNCONVERGED

    def _lift_supersets(self, orders: Orders) -> None:
        """No model may score below one that it contains."""
        llf = self.fitted[orders].llf
        for other, candidate in self.fitted.items():
            if candidate.llf < llf and all(map(le, orders, other)):
                self._improve(other, orders, [])
                self._lift_supersets(other)

    def _nearest(self, wanted: tuple[int, ...]) -> Orders:
        pairs = zip(self.allowed, wanted, strict=True)
        return Orders._make(min(values, key=lambda k: abs(k - want)) for values, want in pairs)

    def _neighbours(self, centre: Orders) -> Iterator[Orders]:
        """One step in P or Q or both, then in p or q or both, then the constant."""
        adjacent = []  # for each order, its value by step, where there is one
        for values, k in zip(self.allowed, centre, strict=True):
            j = values.index(k)
            adjacent.append({i - j: values[i] for i in (j - 1, j, j + 1) if 0 <= i < len(values)})
        for move in _MOVES:
            moved = list(map(dict.get, adjacent, move))
            if None not in moved:
                yield Orders._make(moved)

    def _rank(self, orders: Orders) -> tuple[bool, bool, float, int]:
        candidate = self.fitted[orders]
        size = sum(orders[:4]) - orders.constant  # with nothing to go by, the mean is the choice
        return candidate.problem is None, candidate.status != USABLE, candidate.score, size

    def best(self) -> Orders:
        return min(self.fitted, key=self._rank)

    def _walk(self) -> None:
        while True:
            centre = self.best()
            bar = self._rank(centre)
            for orders in self._neighbours(centre):
                if orders not in self.fitted:
                    self.visit(orders)
                    if self._rank(orders) < bar:
                        break
            else:
                if self.best() == centre:  # a visit can also lift another candidate
                    return

    def blocked_leader(self) -> Candidate | None:
        """A candidate that was stopped for lack of lags and is clearly ahead even so."""
        best = self.fitted[self.best()]
        bar = best.score - CLEAR_LEAD if best.status == USABLE else math.inf
        leaders = [c for c in self.fitted.values() if c.blocked and c.score < bar]
        return min(leaders, key=lambda candidate: candidate.score, default=None)

    def _search(self) -> None:
        if self.space.stepwise:
            for wanted in (
                (0, 0, 0, 0, 0),
                (0, 0, 0, 0, 1),
                (1, 0, 1, 0, 1),
                (0, 1, 0, 1, 1),
                (2, 2, 1, 1, 1),
            ):
                self.visit(self._nearest(wanted))
            self._walk()
        else:
            for values in sorted(itertools.product(*self.allowed), key=sum):
                self.visit(Orders._make(values))
        if self.y is not None and self.blocked_leader():
            self.barrier_level = 1
            for orders in sorted((o for o, c in self.fitted.items() if c.blocked), key=sum):
                self._improve(orders, None, [self.fitted[orders].coefs])
                self._lift_supersets(orders)
            if self.space.stepwise:
                self._walk()

    def run(self) -> tuple[Problem, Solution]:
        for constant in sorted(self.samples, reverse=True):
            if self.samples[constant].is_deterministic:
                orders = self._nearest((0, 0, 0, 0, constant))
                problem = self._problem(self._specification(orders))
                solution = problem.deterministic_solution(self.samples[constant], "fastar")
                self.fitted[orders] = Candidate(problem, USABLE, np.empty(0))
                self._record(orders, np.zeros(sum(orders[:4])), solution.llf, core.CONVERGED)
                return problem, solution
        self._search()
        polished: dict[Orders, Solution] = {}
        while (orders := self.best()) not in polished:  # polishing may change which is best
            polished[orders] = self._polish(orders)
        chosen = self.fitted[orders].problem
        assert chosen is not None
        return chosen, polished[orders]

    def _polish(self, orders: Orders) -> Solution:
        candidate = self.fitted[orders]
        if candidate.problem is None:
            raise ValueError(f"No candidate model could be fitted. The simplest {candidate.status}")
        optimum = self._optimum(candidate.problem, orders.constant, MAXITER)
        optimum.descend(candidate.coefs)
        optimum.polish()
        solution = conclude(optimum, "fastar")
        self._record(orders, optimum.coefs, max(solution.llf, candidate.llf), optimum.status)
        self._lift_supersets(orders)
        return solution

    def table(self) -> pd.DataFrame:
        """Every candidate, the chosen one first."""
        rows = []
        for orders in sorted(self.fitted, key=self._rank):
            candidate, base = self.fitted[orders], self.bases[orders.constant]
            score = candidate.score if candidate.problem else math.nan
            seasonal = (orders.P, base.seasonal_diff, orders.Q)
            rows.append(
                (
                    orders.p,
                    base.diff,
                    orders.q,
                    *seasonal,
                    base.trend,
                    candidate.llf,
                    score,
                    candidate.status,
                )
            )
        columns = [*"pdqPDQ", "trend", "llf", self.space.criterion, "status"]
        return pd.DataFrame(rows, columns=columns)
