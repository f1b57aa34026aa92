"""The three stages of the search for outliers: the screen's runs, adding and pruning.

Each stage returns a `Trial`, from which the next starts. Within a stage, a stepwise regression
changes the outliers at fixed ARMA coefficients, and the model is then estimated again.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...estimators.outliers import INFLUENCE_ROWS
from ...fitted.outliers.scale import discounted_for_echoes
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import Outlier
from ...progress import report
from .pool import Pool
from .runs import outliers_for_runs
from .scan import Scan
from .thresholds import Thresholds
from .trials import Trial, TrialFitter


class Stages:
    """The stages of one search, which finds at most ``cap`` outliers.

    ``nobs`` is the number of observations after differencing.
    """

    def __init__(self, fitter: TrialFitter, thresholds: Thresholds, nobs: int, cap: int) -> None:
        self._fitter, self._thresholds, self._cap = fitter, thresholds, cap
        self._is_short = len(fitter.y) <= INFLUENCE_ROWS
        # At fixed coefficients, a term with the critical t-value gains this log-likelihood.
        self._critical_gain = nobs / 2 * np.log1p(thresholds.critical**2 / nobs)

    def start_from_runs(
        self, runs: Sequence[range], cleaned: Floats, start: Floats
    ) -> Trial | None:
        """Return a fit with outliers for the screen's ``runs``, or None if they need none.

        A run can distort the coefficients so much that none of its values is significant. The
        outliers are therefore chosen at the estimates for the ``cleaned`` series, which has running
        medians in place of the runs. That estimation begins at the ARMA coefficients ``start``.
        """
        trial = self._fitter.fit((), start, cleaned)
        if trial.is_deterministic:
            return None
        thresholds = self._thresholds.for_keeping(replace(trial.scan, y=cleaned))
        outliers = outliers_for_runs(trial.scan, runs, thresholds, self._cap)
        return self._fitter.refit(trial, outliers) if outliers else None

    def add(self, trial: Trial) -> tuple[Trial, list[Outlier]]:
        """Return the fit after adding batches of outliers, and alternatives for `prune` to try.

        The stage ends when a batch adds none, or among many outliers adds only a small share. The
        alternatives are other kinds and dates beside the outliers, from the last scan.
        """
        is_first = True
        while not trial.is_deterministic:
            scan, count = trial.scan, len(trial.outliers)
            report(f"{count:,} outliers so far")
            statistics, thresholds = scan.statistics(), self._thresholds.for_adding(scan)
            if is_first and len(scan.y) <= TUNING.long_rows:
                thresholds = discounted_for_echoes(thresholds, statistics.max(axis=0))
            ratios, is_first = np.divide(statistics, thresholds, out=statistics), False
            if count < self._cap:
                trial = self._with_batch(trial, ratios, thresholds) or trial
            negligible = TUNING.last_batch_share * count if count > TUNING.few_outliers else 0
            if len(trial.outliers) <= count + negligible:
                return trial, scan.alternatives(ratios)
        return trial, []

    def _with_batch(self, trial: Trial, ratios: Floats, thresholds: Floats) -> Trial | None:
        """Return a fit with the significant outliers of one scan added, or None if it has none."""
        candidates, count = trial.scan.peaks(ratios), len(trial.outliers)
        if not candidates:
            return self._with_near_miss(trial, ratios)
        pool = Pool(trial.scan, candidates, thresholds)
        steps = pool.starting_with(trial.outliers)
        steps.add(self._cap - count, TUNING.batch_share)
        chosen = pool.chosen(steps)
        return self._fitter.refit(trial, chosen) if len(chosen) > count else None

    def _with_near_miss(self, trial: Trial, ratios: Floats) -> Trial | None:
        """Return a fit with one more outlier that passes a likelihood ratio test, or None.

        A level shift or temporary change that is left out makes the model look more persistent, and
        so masks itself. The best of each kind is fitted if it is nearly significant.
        """
        if not self._has_influential_outliers(trial) or self._thresholds.has_ties:
            return None
        best, least_llf = None, float(trial.llf + self._critical_gain)
        lasting = [each for each in trial.scan.decays if isinstance(each, float) and each > 0]
        for kind, row in enumerate(ratios.argmax(axis=1)):
            if ratios[kind, row] > TUNING.near_miss_ratio and trial.scan.decays[kind] in lasting:
                larger = self._fitter.refit(trial, [*trial.outliers, trial.scan.outlier(kind, row)])
                if larger is not None and larger.llf > least_llf:
                    best, least_llf = larger, larger.llf
        return best

    def prune(self, trial: Trial, alternatives: Sequence[Outlier]) -> Trial:
        """Return the fit after merging, exchanging and dropping outliers until none changes.

        Every outlier that stays is then significant in the joint regression. Among many, the stage
        ends as soon as a round drops only a small share, so a few may fall a little short.
        """
        rounds = 0
        while trial.outliers:
            rounds += 1
            rivals = _rival_kinds(trial.scan) if rounds <= TUNING.kind_rounds else []
            kept, count = self._survivors(trial, alternatives, rivals), len(trial.outliers)
            if set(kept) == set(trial.outliers):
                break
            trial, alternatives = self._fitter.fit(kept, trial.process.coefs), ()
            if count > TUNING.many_outliers and len(kept) > count * (1 - TUNING.last_batch_share):
                break
        return trial

    def _survivors(
        self, trial: Trial, alternatives: Sequence[Outlier], rivals: Sequence[Outlier]
    ) -> Collection[Outlier]:
        """Return the outliers after one round of `prune` at the trial's ARMA coefficients.

        If each can move the coefficients and there is nothing to exchange, only the weakest is
        dropped, since the others may become significant in the next fit.
        """
        scan = trial.scan
        others = [*scan.combinations(), *alternatives]
        pool = Pool(scan, [*others, *rivals], self._thresholds.for_keeping(scan))
        steps = pool.starting_with(trial.outliers)
        if TUNING.merges_pairs:
            steps.merge()
        if TUNING.exchanges_terms:
            steps.exchange()
        weakest = pool.weakest(steps)
        steps.drop()
        kept = pool.chosen(steps)
        drops_singly = TUNING.drops_singly and self._has_influential_outliers(trial)
        if drops_singly and not others and {*kept, weakest} <= set(trial.outliers) != set(kept):
            return [outlier for outlier in trial.outliers if outlier != weakest]
        return kept

    def _has_influential_outliers(self, trial: Trial) -> bool:
        """Return whether one outlier can move the ARMA coefficients enough to merit its own fit."""
        has_few = len(trial.outliers) <= TUNING.few_outliers
        return has_few and self._is_short and len(trial.process.coefs) > 0


def _rival_kinds(scan: Scan) -> list[Outlier]:
    """Return the candidates that would change an outlier to or from a decay of the model's own.

    A scan cannot point to them, since such a change may gain little or only save a penalty. The
    rivals of level shifts come first, and then the latest, since those matter to the forecasts.
    """
    shifts = scan.other_kinds(each for each in scan.outliers if each.decay == 1)
    shocks = {each.time for each in scan.outliers if scan.follows_model(each)}
    rivals = [
        each
        for each in (*shifts, *scan.other_kinds(scan.outliers))
        if scan.follows_model(each) or each.time in shocks
    ]
    return list(dict.fromkeys(rivals))[: TUNING.batch_candidates]
