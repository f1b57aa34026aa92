"""Chen and Liu's search for outliers, on exact statistics and in batches.

Runs that a screen has found go in first. Scans on a robust scale that follows the series add the
others, with the model estimated again after each batch. Then any whose joint t-value falls short is
dropped, and any that a rival explains better is exchanged.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import EPSILON, Floats
from ...estimators import solve
from ...estimators.outliers import BENDABLE_ROWS, barely_bend
from ...estimators.problem import Precision, Problem, Solution, read_fixed
from ...fitted.fit import Fitted
from ...fitted.inference.covariance import covariance
from ...fitted.informative import on_informative_rows
from ...fitted.outliers.rule import OutlierRule
from ...fitted.outliers.scale import (
    local_deviations,
    trimmed_deviation,
    unmasked_critical_values,
)
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import Outlier, clusters
from ...likelihood.process import Process
from ...likelihood.samples.preparation import refuse_scale
from ...notes import Note, Notes, WarningKind
from ...progress import report
from .batches import Batches, Pool
from .ends import end_notes, with_last_kind
from .screen import Screened, screened
from .stepwise import TIE


class _Trial(NamedTuple):
    batches: Batches
    solution: Solution

    @property
    def process(self) -> Process:
        return self.batches.process

    @property
    def outliers(self) -> tuple[Outlier, ...]:
        return self.batches.outliers

    @property
    def is_deterministic(self) -> bool:
        return self.solution.details.route == "deterministic"


class _Search:
    def __init__(self, fitted: Fitted, rule: OutlierRule, screen: Screened | None) -> None:
        self.rule, self.labels = rule, fitted.axis.labels
        (self.y, self.exog), spec = fitted.observations, fitted.config.spec
        self.spec, self.n = spec.as_regression(), len(self.y)
        refuse_scale(max(np.nanmax(self.y), -np.nanmin(self.y)), "endog", small=False)
        self.invertible = fitted.config.settings.enforce_invertibility
        trend = spec.regression_names[: len(spec.powers)] if spec.intercept else ()
        self.fixed = {name: value for name, value in fitted.fixed.items() if name not in trend}
        self.nobs = int(np.count_nonzero(~np.isnan(self.y))) - spec.diff_degree
        self.screen = screen or screened(fitted.table.y, self.exog, max(fitted.config.season, 1))
        if self.n > BENDABLE_ROWS:  # where only a run can hide itself
            self.screen = self.screen._replace(
                runs=[run for run in self.screen.runs if len(run) >= TUNING.long_series_run]
            )
        in_runs = sum(len(run) - 1 for run in self.screen.runs)
        self.critical, self.cap = rule.critical(self.nobs), rule.cap(self.nobs, in_runs)
        # The gain in log-likelihood that goes with that t-value, at fixed coefficients.
        self.worth = self.nobs / 2 * np.log1p(self.critical**2 / self.nobs)
        self.untied = self._untied()
        self._local: Floats | None = None

    def _untied(self) -> np.ndarray | None:
        """If the series mostly stays at one value, or mostly stands still, the rows where not."""
        for values in (self.y, self.spec.difference(self.y)):
            seen = values[~np.isnan(values)]
            distinct, counts = np.unique(
                seen[:: len(seen) // TUNING.tied_sample_size + 1], return_counts=True
            )
            if len(counts) and counts.max() > max(TUNING.tied_share * counts.sum(), 2):
                others = np.flatnonzero(np.abs(values - distinct[counts.argmax()]) > 0)
                return others + self.n - len(values)
        return None

    def fit(self, outliers: Iterable[Outlier], start: Floats, y: Floats | None = None) -> _Trial:
        """Many are taken off at their sizes, if they come with those. ``y`` replaces the series."""
        whole, y = self.spec.with_outliers(outliers), self.y if y is None else y
        spec, sizes = whole, np.empty(0)
        if isinstance(outliers, dict) and barely_bend(whole, self.n):
            spec, sizes = whole.with_outliers(()), np.array([outliers[o] for o in whole.outliers])
            y = y - whole.outlier_effects(sizes, 0, self.n)
        problem = Problem(
            spec, y, self.exog, read_fixed(spec, self.fixed), start, None, self.invertible
        )
        solution = solve(replace(problem, precision=Precision.ROUGH), "fastar", {})
        known = {
            *read_fixed(whole, self.fixed),
            *(solution.aliased.positions if solution.aliased else ()),
        }
        free = [j for j in range(whole.k_regression) if j not in known]
        process = Process(whole, np.insert(solution.params, spec.k_regression, sizes))
        return _Trial(
            Batches(self.y, self.exog, self.labels, self.rule.decays, process, free), solution
        )

    def _tried(self, trial: _Trial, outliers: Iterable[Outlier]) -> _Trial | None:
        try:
            return self.fit(outliers, trial.process.coefs)
        except ValueError:  # too few observations for one more term
            return None

    def _is_worth_fits(self, trial: _Trial) -> bool:
        """Whether single outliers bend the coefficients enough to be judged by the likelihood."""
        return (
            len(trial.outliers) <= TUNING.few_outliers
            and self.n <= BENDABLE_ROWS
            and len(trial.process.coefs) > 0
        )

    def _critical_values(self, batches: Batches, robust: bool) -> Floats:
        """For each row, the critical value times the scale."""
        sigma = float(np.sqrt(batches.process.sigma2))
        if (
            not robust
            and self.untied is None
            and self._local is not None
            and self.n > TUNING.long_rows
        ):
            return self.critical * np.where(np.isnan(self._local), sigma, self._local)
        errors = batches.errors()
        # Zeros are skipped, and rounding must not decide whether an outlier's own error is one.
        own = batches.rows_of(batches.outliers)
        errors[own] = np.where(errors[own] == 0, EPSILON * sigma, errors[own])
        if self.untied is not None:
            others = np.setdiff1d(self.untied, batches.rows_of(batches.outliers))
            errors[np.setdiff1d(np.arange(self.n), others)] = 0
        if self._local is None or self.n <= TUNING.long_rows:
            self._local = local_deviations(errors)
        if self.rule.critical_value:  # the user's is a t-value as other programs have it
            self._local[:] = np.nan
        usual = trimmed_deviation(errors, self.critical) or np.inf
        if self.untied is None:  # outliers only inflate sigma, so a larger estimate is chance
            usual = min(usual, sigma if TUNING.caps_scale_at_sigma else np.inf) if robust else sigma
        elif not robust:
            usual = max(usual, sigma)
        return self.critical * np.where(np.isnan(self._local), usual, self._local)

    def from_runs(self, cleaned: Floats, start: Floats) -> _Trial | None:
        """Their terms are chosen at the coefficients of the ``cleaned`` series."""
        trial = self.fit((), start, cleaned)
        if trial.is_deterministic:
            return None
        critical_values = self._critical_values(replace(trial.batches, y=cleaned), False)
        best = trial.batches.for_runs(self.screen.runs, critical_values, self.cap)
        return self._tried(trial, best) if best else None

    def grow(self, trial: _Trial) -> tuple[_Trial, list[Outlier]]:
        """With the rivals of those that it has, from the last scan."""
        is_first = self.n <= TUNING.long_rows
        while not trial.is_deterministic:
            batches, count = trial.batches, len(trial.outliers)
            report(f"{count:,} outliers so far")
            critical_values = self._critical_values(batches, True)
            sizes, room = batches.statistics(), self.cap - count
            critical_values, is_first = (
                unmasked_critical_values(critical_values, sizes.max(axis=0))
                if is_first
                else critical_values,
                False,
            )
            margins = np.divide(sizes, critical_values, out=sizes)
            # The first few bend the coefficients most, so batches begin small, and then double.
            most = min(
                room,
                TUNING.batch_candidates
                if batches.are_terms_cheap or not TUNING.starts_with_small_batches
                else max(count - 1, 1)
                * (1 if self.n <= BENDABLE_ROWS else TUNING.long_batch_growth),
            )
            grown = None
            if peaks := batches.peaks(
                margins, TUNING.candidates_per_place * most if most > 1 else most
            ):
                pool = batches.pool(peaks, critical_values)
                steps = pool.starting_with(trial.outliers)
                steps.add(
                    most, TUNING.batch_share if self.n <= BENDABLE_ROWS else TUNING.long_batch_share
                )
                if len(chosen := pool.chosen(steps)) > count:
                    grown = self._tried(trial, chosen)
            elif room > 0:
                grown = self._unmasked(trial, margins)
            trial = grown or trial
            if len(trial.outliers) <= count * (
                1 + TUNING.last_batch_share * (count > TUNING.few_outliers)
            ):
                wants_rivals = count > TUNING.few_outliers or self.n > BENDABLE_ROWS
                return trial, batches.rivals(margins) if wants_rivals else []
        return trial, []

    def _unmasked(self, trial: _Trial, margins: Floats) -> _Trial | None:
        if not self._is_worth_fits(trial) or self.untied is not None:
            return None
        best, bar = None, trial.solution.llf + self.worth
        for kind, row in enumerate(margins.argmax(axis=1)):
            if margins[kind, row] > TUNING.near_miss_ratio and self.rule.decays[kind]:
                other = self._tried(trial, [*trial.outliers, trial.batches.outlier(kind, row)])
                if other is not None and other.solution.llf > bar:
                    best, bar = other, other.solution.llf
        return best

    def prune(self, trial: _Trial, rivals: Sequence[Outlier] = ()) -> _Trial:
        while trial.outliers:
            candidates = [*trial.batches.combinations(), *rivals]
            pool = trial.batches.pool(candidates, self._critical_values(trial.batches, False))
            steps, rivals = pool.starting_with(trial.outliers), ()
            if TUNING.merges_pairs:
                steps.merge()
            if TUNING.exchanges_terms:
                steps.exchange()
            margins = steps.margins()[pool.offset :][: len(trial.outliers)]
            steps.drop()
            kept: Collection[Outlier] = pool.chosen(steps)
            has_few = self._is_worth_fits(trial)
            if (
                len(kept) < len(trial.outliers)
                and has_few
                and TUNING.drops_singly
                and len(pool.terms) == len(margins)
            ):
                kept = [each for j, each in enumerate(trial.outliers) if j != margins.argmin()]
            if set(kept) != set(trial.outliers):
                count, trial = len(trial.outliers), self.fit(kept, trial.process.coefs)
                if count > TUNING.many_outliers and len(kept) > count * (
                    1 - TUNING.last_batch_share
                ):
                    break
            elif (
                has_few
                and TUNING.confirms_weakest
                and (smaller := self._without(trial, int(margins.argmin())))
            ):
                trial = smaller
            else:
                break
        return trial

    def _without(self, trial: _Trial, weakest: int) -> _Trial | None:
        """A t-value is too large if the coefficients have moved to suit the outlier."""
        smaller = self._tried(trial, trial.outliers[:weakest] + trial.outliers[weakest + 1 :])
        row = trial.batches.rows_of(trial.outliers)[weakest]
        is_calm = self._local is not None and self._local[row] ** 2 < trial.process.sigma2
        if smaller is None or (
            is_calm and TUNING.spares_calm_stretches
        ):  # where the likelihood, at one scale for all, is no judge
            return None
        return smaller if smaller.solution.llf > trial.solution.llf - self.worth else None

    def exchange(self, trial: _Trial) -> _Trial:
        """The scans chose each under coefficients that it had bent, and blind to its neighbours."""

        def merit(each: _Trial) -> float:
            return each.solution.llf - self.worth * len(each.outliers)

        for cluster in list(clusters(trial.outliers, TUNING.cluster_gap)):
            if (
                trial.is_deterministic
                or len(trial.outliers) > TUNING.few_outliers
                or self.n > BENDABLE_ROWS
            ):
                break
            if len(cluster) <= TUNING.largest_cluster:
                others = [outlier for outlier in trial.outliers if outlier not in cluster]
                for rivals in self._rivals(trial.batches, cluster, others):
                    other = self._tried(trial, [*others, *rivals])
                    if other is not None and merit(other) > merit(trial) + 1e-3:
                        trial = other
        return trial

    def _rivals(
        self, batches: Batches, cluster: list[Outlier], others: list[Outlier]
    ) -> list[list[Outlier]]:
        """The best sets of terms around a cluster, by generalised least squares."""
        own = batches.rows_of(cluster)
        rows = [
            row
            for row in range(max(own[0] - 1, 0), min(own[-1] + 2, self.n))
            if not np.isnan(self.y[row])
        ]
        terms = [
            batches.outlier(kind, row) for kind in range(len(self.rule.decays)) for row in rows
        ]
        terms = [term for term in terms if term not in others]
        pool = Pool(batches, [*others, *terms], np.ones(self.n))
        gram, cross = pool.starting_with(others).remainder(len(terms))
        scores: list[tuple[float, list[int]]] = []
        # A term for each value of a run leaves nothing of it, so only fewer terms can be better.
        is_run = len(cluster) == own[-1] - own[0] + 1 > 1 and not any(o.decay for o in cluster)
        for size in range(1, len(cluster) + 1 - (is_run and TUNING.only_shortens_runs)):
            sets = np.array(list(itertools.combinations(range(len(terms)), size)), int).reshape(
                -1, size
            )
            inverses = np.linalg.pinv(gram[sets[:, :, None], sets[:, None]], 1e-10, hermitian=True)
            falls = np.einsum("si,sij,sj->s", cross[sets], inverses, cross[sets])
            gains = (
                falls / batches.process.sigma2 - size * self.critical**2 - TIE * sets.sum(axis=1)
            )
            scores += zip(gains.tolist(), sets.tolist(), strict=True)
        best = sorted(scores, reverse=True)[: TUNING.cluster_alternatives + 1]
        found = [
            [terms[j] for j in chosen]
            for gain, chosen in best
            if gain > best[0][0] - TUNING.cluster_margin
        ]
        return [rivals for rivals in found if set(rivals) != set(cluster)]


def with_outliers(
    fitted: Fitted,
    rule: OutlierRule,
    precision: Precision = Precision.NEAR,
    screen: Screened | None = None,
) -> tuple[Fitted, Notes]:
    """Return the fit with the outliers that the rule finds, estimated to the given precision.

    ``screen`` is that of the fit's informative rows, if it is known. A rough fit does not keep the
    rule, since `Fitted.under` takes a pass of the exact filter.
    """
    fitted.whole_sample("The search for outliers")
    if fitted.config.differenced_away:
        raise ValueError(
            "Outliers are found in levels. Fit the model with simple_differencing=False."
        )
    observed = on_informative_rows(fitted)[0]
    search, start = _Search(observed, rule, screen), fitted.process.coefs
    own = fitted.process.outlier_sizes
    known = {o: own[o] for o in list(own)[: search.cap] if o.decay in rule.decays}
    first = None
    if search.screen.runs and not known and TUNING.starts_from_runs:
        cleaned = fitted.config.transform.forward(search.screen.cleaned(observed.table.y))
        first = search.from_runs(cleaned, start)
    trial, rivals = search.grow(first or search.fit(known, start))
    is_capped = len(trial.outliers) >= search.cap > 0
    pruned = search.prune(trial, rivals)
    trial = search.exchange(pruned)
    trial = trial if trial is pruned else search.prune(trial)
    spec = fitted.config.spec.with_outliers(with_last_kind(trial.process, search.y))
    kept = None if precision == Precision.ROUGH else rule
    config = replace(fitted.config, spec=spec, outlier_rule=kept)
    notes = *_cap_notes(is_capped, trial, search.cap), *end_notes(spec, fitted.table.y)
    if spec == fitted.config.spec and not fitted.is_carried:
        return (fitted.under(kept) if kept else fitted), notes
    # Among many outliers or rows, none has led the search astray, and other starts are dear.
    coefs = trial.process.coefs
    only, besides = (coefs, None) if barely_bend(spec, search.n) else (None, coefs)
    found, of_fit = Fitted.estimate(
        config, fitted.fit_options, fitted.table, only, besides, precision
    )
    return found, (*of_fit, *notes)


def _cap_notes(is_capped: bool, trial: _Trial, cap: int) -> Notes:
    message = (
        f"The search stopped at its cap of {cap} outliers, so there may be more. So many suggest "
        "that the model does not suit the series: try a transform, or raise `max_outliers`."
    )
    return [Note(WarningKind.OUTLIER_CAP, message)] * (is_capped and len(trial.outliers) == cap)


def outlier_table(fitted: Fitted) -> pd.DataFrame:
    spec = fitted.config.spec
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
