"""Chen and Liu's search for outliers, on exact statistics.

Scans on a robust scale add them, with the model estimated again after each. Then any that a rival
explains better is exchanged, and any whose joint t-value falls short is dropped.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from ...arrays import Floats
from ...estimators import solve
from ...estimators.outliers import are_many
from ...estimators.problem import Problem, Solution, read_fixed
from ...likelihood.information.asymptotic import invert
from ...likelihood.outliers.effects import Outlier, effects
from ...likelihood.outliers.gls import WhitenedRegression, is_local, reach, standardised
from ...likelihood.process import Process
from ...likelihood.smoothing import outlier_statistics
from ...notes import Note, Notes
from ..fit import Fitted, Recipe
from ..inference.covariance import covariance
from .rule import OutlierRule

NORMAL_MAD, ENOUGH_ERRORS = 1.4826, 200_000
TIED_SHARE = 0.3  # of the values, above which the median error says nothing of the others' scale
# An outlier left out of a model bends its coefficients and so hides. One that comes this close to
# the critical value is tried in the model, and judged by the likelihood ratio.
NEAR_MISS = 0.7
# Outliers within so many rows are a cluster. Other sets of terms for one are tried in the model if
# they come within the margin, in squared t-values, under the present coefficients.
NEIGHBOURS, LARGEST_CLUSTER, RIVAL_MARGIN, MOST_RIVALS = 2, 4, 8, 3
FEW = 20  # outliers; beyond this, lone ones bend the coefficients too little to be tried again
# Two outliers barely affect each other at a quarter of the memory, which reaches down to rounding,
# and once a temporary change has faded.
FAINT, FADED_CHANGE = 4, 15
TIE = 1e-6  # kinds that fit within this are the same term, as all are at the last observation


class _Trial(NamedTuple):
    process: Process
    solution: Solution
    free: list[int]  # of the regression

    @property
    def outliers(self) -> tuple[Outlier, ...]:
        return self.process.spec.outliers


class _Search:
    def __init__(self, fitted: Fitted, rule: OutlierRule) -> None:
        self.rule, self.labels = rule, fitted.axis.labels
        (self.y, self.exog), spec = fitted.observations, fitted.blueprint.spec
        self.spec, self.n = spec.as_regression(), len(self.y)
        self.invertible = fitted.blueprint.settings.enforce_invertibility
        fixed = {**fitted.recipe.fixed, **dict.fromkeys(fitted.left_out, 0.0)}
        trend = spec.regression_names[: len(spec.powers)] if spec.intercept else ()
        self.fixed = {name: value for name, value in fixed.items() if name not in trend}
        self.nobs = fitted.filtered.nobs
        self.critical, self.cap = rule.critical(self.nobs), rule.cap(self.nobs)
        # The gain in log-likelihood that goes with that t-value, at fixed coefficients.
        self.worth = self.nobs / 2 * np.log1p(self.critical**2 / self.nobs)
        self.untied = self._untied()

    def _untied(self) -> np.ndarray | None:
        """If the series mostly stays at one value, or mostly stands still, the rows where not."""
        for values in (self.y, self.spec.difference(self.y)):
            seen = values[~np.isnan(values)]
            distinct, counts = np.unique(seen[:: len(seen) // 5000 + 1], return_counts=True)
            if len(counts) and counts.max() > max(TIED_SHARE * counts.sum(), 2):
                others = np.flatnonzero(np.abs(values - distinct[counts.argmax()]) > 0)
                return others + self.n - len(values)
        return None

    def fit(
        self, outliers: Iterable[Outlier], start: Floats | None, hint: Floats | None = None
    ) -> _Trial:
        spec = self.spec.with_outliers(outliers)
        fixed = read_fixed(spec, self.fixed)
        problem = Problem(spec, self.y, self.exog, fixed, start, hint, self.invertible)
        solution = solve(problem, "fastar", {})
        held = solution.held.positions if solution.held else ()
        free = [j for j in range(spec.k_regression) if j not in fixed and j not in held]
        return _Trial(Process(spec, solution.params), solution, free)

    def _noise(self, trial: _Trial) -> Floats:
        return self.y - trial.process.regression(self.exog, 0, self.n)

    def _scale(self, trial: _Trial, robust: bool) -> float:
        sigma = float(np.sqrt(trial.process.sigma2))
        if not robust and self.untied is None:
            return sigma
        errors = np.abs(standardised(trial.process, self._noise(trial)))
        if self.untied is not None:
            own = [outlier.time - self.spec.trend_offset for outlier in trial.outliers]
            errors = errors[np.setdiff1d(self.untied, own)]
        errors = errors[:: len(errors) // ENOUGH_ERRORS + 1]
        errors = errors[errors > 0]
        typical = NORMAL_MAD * float(np.median(errors)) if len(errors) else np.inf
        if self.untied is None:  # outliers only inflate sigma, so a larger median is chance
            return min(typical, sigma)
        return typical if robust else max(typical, sigma)

    def _statistics(self, trial: _Trial) -> Floats:
        """Sizes of t-values times sigma, for each kind and row."""
        spec, z = trial.process.spec, self._noise(trial)
        first, free = spec.k_regression - len(spec.outliers), trial.free
        if are_many(spec, self.n):  # leaving them out only understates their neighbours
            free = [
                j
                for j in free
                if j < first or not is_local(trial.process, spec.outliers[j - first].decay)
            ]
        columns = [spec.regression_column(j, self.exog, 0, self.n) for j in free]
        sizes = outlier_statistics(trial.process, z, columns, self.rule.decays)
        np.abs(sizes, out=sizes)
        sizes *= 1 - TIE * np.arange(len(sizes))[:, None]
        for outlier in spec.outliers:
            row = outlier.time - spec.trend_offset
            if outlier.decay in self.rule.decays and 0 <= row < self.n:
                sizes[self.rule.decays.index(outlier.decay), row] = 0
        return sizes

    def _outlier(self, kind: int, row: int) -> Outlier:
        label = int(row) if self.labels is None else self.labels[row]
        return Outlier(int(row) + self.spec.trend_offset, self.rule.decays[kind], label)

    def _strongest(self, trial: _Trial, sizes: Floats, bar: float) -> list[Outlier]:
        """The largest above the bar, and with it any too far apart to affect each other."""
        kinds, rows = np.nonzero(sizes > bar)
        order, memory = np.argsort(-sizes[kinds, rows], kind="stable"), reach(trial.process, self.n)
        found: list[Outlier] = []
        taken = np.zeros(self.n, bool)
        for kind, row in zip(kinds[order].tolist(), rows[order].tolist(), strict=True):
            if taken[row]:
                continue
            if memory is None or not is_local(trial.process, self.rule.decays[kind]):
                return found or [self._outlier(kind, row)]
            found.append(self._outlier(kind, row))
            apart = memory // FAINT + FADED_CHANGE
            taken[max(row - apart, 0) : row + apart + 1] = True
            if len(found) >= self.cap:
                break
        return found

    def _tried(self, trial: _Trial, outliers: Iterable[Outlier]) -> _Trial | None:
        try:
            return self.fit(outliers, trial.process.coefs)
        except ValueError:  # too few observations for one more term
            return None

    def grow(self, trial: _Trial) -> _Trial:
        while (room := self.cap - len(trial.outliers)) > 0:
            if trial.solution.details.route == "deterministic":
                break
            sizes, scale = self._statistics(trial), self._scale(trial, True)
            new = self._strongest(trial, sizes, self.critical * scale)[:room]
            if new:
                grown = self._tried(trial, [*trial.outliers, *new])
            else:
                grown = self._unmasked(trial, sizes / scale)
            if grown is None:
                break
            trial = grown
        return trial

    def _unmasked(self, trial: _Trial, sizes: Floats) -> _Trial | None:
        if reach(trial.process, self.n) or not len(trial.process.coefs) or self.untied is not None:
            return None
        best, bar = None, trial.solution.llf + self.worth
        for kind, row in enumerate(sizes.argmax(axis=1)):
            if sizes[kind, row] > NEAR_MISS * self.critical and self.rule.decays[kind]:
                other = self._tried(trial, [*trial.outliers, self._outlier(kind, row)])
                if other is not None and other.solution.llf > bar:
                    best, bar = other, other.solution.llf
        return best

    def exchange(self, trial: _Trial) -> _Trial:
        """The scans chose each under coefficients that it had bent, and blind to its neighbours."""
        has_few = len(trial.outliers) <= FEW and not are_many(trial.process.spec, self.n)

        def merit(each: _Trial) -> float:
            return each.solution.llf - self.worth * len(each.outliers)

        for cluster in list(_clusters(trial.outliers)):
            if trial.solution.details.route == "deterministic":
                break
            if (has_few or len(cluster) > 1) and len(cluster) <= LARGEST_CLUSTER:
                others = [outlier for outlier in trial.outliers if outlier not in cluster]
                for rivals in self._rivals(trial, cluster, others):
                    other = self._tried(trial, [*others, *rivals])
                    if other is not None and merit(other) > merit(trial) + 1e-3:
                        trial = other
        return trial

    def _rivals(
        self, trial: _Trial, cluster: list[Outlier], others: list[Outlier]
    ) -> list[list[Outlier]]:
        """The best sets of terms around a cluster, by generalised least squares."""
        offset, first = self.spec.trend_offset, self.spec.k_regression - len(self.spec.outliers)
        rows = range(
            max(cluster[0].time - offset - 1, 0), min(cluster[-1].time - offset + 2, self.n)
        )
        kinds = range(len(self.rule.decays))
        terms = [
            self._outlier(kind, row) for kind in kinds for row in rows if not np.isnan(self.y[row])
        ]
        spec = self.spec.with_outliers([*others, *terms])
        process = Process(spec, np.r_[np.zeros(spec.k_regression), trial.process.coefs, 1])
        rest = [j for j in trial.free if j < first] + [
            first + spec.outliers.index(o) for o in others
        ]
        places = [*[first + spec.outliers.index(term) for term in terms], *rest]
        regression, count = WhitenedRegression(process, self.y, self.exog, places), len(terms)
        own = [trial.process.beta[first + trial.outliers.index(outlier)] for outlier in cluster]
        cross = regression.cross(
            self._noise(trial) + effects(cluster, own, offset, offset + self.n)
        )
        shares = regression.gram[:count, count:] @ invert(regression.gram[count:, count:])[0]
        gram = regression.gram[:count, :count] - shares @ regression.gram[count:, :count]
        cross = cross[:count] - shares @ cross[count:]
        scores: list[tuple[float, list[int]]] = []
        for size in range(1, len(cluster) + 1):
            sets = np.array(list(itertools.combinations(range(count), size)), int).reshape(-1, size)
            inverses = np.linalg.pinv(gram[sets[:, :, None], sets[:, None]], 1e-10, hermitian=True)
            falls = np.einsum("si,sij,sj->s", cross[sets], inverses, cross[sets])
            gains = falls / trial.process.sigma2 - size * self.critical**2 - TIE * sets.sum(axis=1)
            scores += zip(gains.tolist(), sets.tolist(), strict=True)
        best = sorted(scores, reverse=True)[: MOST_RIVALS + 1]
        found = [
            [terms[j] for j in chosen] for gain, chosen in best if gain > best[0][0] - RIVAL_MARGIN
        ]
        return [rivals for rivals in found if set(rivals) != set(cluster)]

    def _without_weakest(self, trial: _Trial, margins: Floats) -> _Trial | None:
        """A t-value is too large if the coefficients have moved to suit the outlier."""
        weakest = int(margins.argmin())
        if reach(trial.process, self.n) or not len(trial.process.coefs):
            return None
        kept = [outlier for j, outlier in enumerate(trial.outliers) if j != weakest]
        smaller = self._tried(trial, kept)
        is_as_good = smaller is not None and smaller.solution.llf > trial.solution.llf - self.worth
        return smaller if is_as_good else None

    def prune(self, trial: _Trial) -> _Trial:
        while trial.outliers:
            spec, process = trial.process.spec, trial.process
            first = spec.k_regression - len(spec.outliers)
            inverse = WhitenedRegression(process, self.y, self.exog, trial.free).inverse
            errors = np.full(spec.k_regression, np.inf)
            errors[trial.free] = self._scale(trial, False) * np.sqrt(inverse.diagonal())
            margins = np.nan_to_num(np.abs(process.beta / errors)[first:] / self.critical)
            if margins.min() >= 1:
                if (smaller := self._without_weakest(trial, margins)) is None:
                    break
                trial = smaller
                continue
            dropped, memory = {int(margins.argmin())}, reach(process, self.n)
            if memory and all(is_local(process, outlier.decay) for outlier in spec.outliers):
                for j in np.argsort(margins)[: np.count_nonzero(margins < 1)].tolist():
                    if all(
                        abs(spec.outliers[j].time - spec.outliers[i].time) > 2 * memory
                        for i in dropped
                    ):
                        dropped.add(j)
            kept = [outlier for j, outlier in enumerate(spec.outliers) if j not in dropped]
            trial = self.fit(kept, process.coefs)
        return trial


def _clusters(outliers: Sequence[Outlier]) -> Iterator[list[Outlier]]:
    cluster: list[Outlier] = []
    for outlier in outliers:
        if cluster and outlier.time - cluster[-1].time > NEIGHBOURS:
            yield cluster
            cluster = []
        cluster.append(outlier)
    if cluster:
        yield cluster


def with_outliers(fitted: Fitted, rule: OutlierRule) -> tuple[Fitted, Notes]:
    fitted.whole_sample("The search for outliers")
    if fitted.blueprint.differenced_away:
        raise ValueError(
            "Outliers are found in levels. Fit the model with simple_differencing=False."
        )
    search = _Search(fitted, rule)
    known = sorted(fitted.blueprint.spec.outliers)[: search.cap]
    first = search.fit([o for o in known if o.decay in rule.decays], fitted.process.coefs)
    trial = search.grow(first)
    is_capped = len(trial.outliers) >= search.cap > 0
    pruned = search.prune(trial)
    trial = search.exchange(pruned)
    trial = trial if trial is pruned else search.prune(trial)
    spec, of_cap = (
        fitted.blueprint.spec.with_outliers(trial.outliers),
        _cap_notes(is_capped, trial, search.cap),
    )
    blueprint, recipe = replace(fitted.blueprint, spec=spec, outlier_rule=rule), fitted.recipe
    if spec == fitted.blueprint.spec and not fitted.is_carried:
        return replace(fitted, blueprint=blueprint), of_cap
    if are_many(spec, search.n) and spec == trial.process.spec and recipe == Recipe():
        problem = recipe.problem(blueprint, *fitted.observations)
        found = Fitted.of(blueprint, recipe, fitted.table, problem, trial.solution)
        found.left_out = fitted.left_out
        return found, (*trial.solution.notes, *of_cap)
    found, notes = Fitted.estimate(blueprint, recipe, fitted.table, hint=trial.process.coefs)
    return found, (*notes, *of_cap)


def _cap_notes(is_capped: bool, trial: _Trial, cap: int) -> Notes:
    message = (
        f"The search stopped at its cap of {cap} outliers, so there may be more. So many suggest "
        "that the model does not suit the series: try a transform, or raise `max_outliers`."
    )
    return [Note(EstimationWarning, message)] * (is_capped and len(trial.outliers) == cap)


def outlier_table(fitted: Fitted) -> pd.DataFrame:
    spec = fitted.blueprint.spec
    own = slice(spec.k_regression - len(spec.outliers), spec.k_regression)
    errors = np.sqrt(covariance(fitted).matrix.diagonal()[own]) if spec.outliers else np.empty(0)
    columns = {
        "position": np.array([outlier.time - spec.trend_offset for outlier in spec.outliers], int),
        "label": [outlier.label for outlier in spec.outliers],
        "kind": [outlier.kind for outlier in spec.outliers],
        "effect": fitted.params[own],
        "tvalue": fitted.params[own] / errors,
    }
    return pd.DataFrame(columns)
