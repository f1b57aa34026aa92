"""The outliers that describe the screen's runs of gross values.

A run can be described value by value, with an additive outlier for each. It can also be described
by its ends, as a shutdown is by a level shift down and another up. Both are tried.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import Outlier, clusters
from .pool import Pool
from .scan import Scan


def outliers_for_runs(
    scan: Scan, runs: Sequence[range], thresholds: Floats, most: int
) -> dict[Outlier, float]:
    """Return at most ``most`` outliers that describe the ``runs`` of rows, with their sizes.

    Each description is scored by the sum of squares that it explains, in squared thresholds, less
    its number of terms. Describing a run value by value is as safe as leaving those values out, so
    that description is penalised less, and loses only to very few terms.
    """
    by_value, at_ends = _candidates(scan, runs)
    pool, outcomes = Pool(scan, [*by_value, *at_ends], thresholds), []
    for start in by_value[:most], []:
        steps = pool.starting_with(start)
        steps.drop()
        steps.add(most - len(pool.chosen(steps)))
        if not start and TUNING.exchanges_run_terms:
            steps.exchange()
        steps.drop()
        chosen = pool.chosen(steps)
        penalty: float = len(chosen)
        if start:
            groups = clusters(sorted(chosen, key=lambda each: each.time), TUNING.cluster_gap)
            penalty = sum(min(len(each), TUNING.run_cost) for each in groups) - TUNING.run_discount
        outcomes.append((steps.explained / thresholds[runs[-1][-1]] ** 2 - penalty, chosen))
    return max(outcomes, key=lambda outcome: outcome[0])[1]


def _candidates(scan: Scan, runs: Sequence[range]) -> tuple[list[Outlier], list[Outlier]]:
    """Return an additive outlier for each value of the runs, and every kind at their ends.

    A run that lasts to the last observation may be a break, so it is left out of the first list.
    That list is empty if additive outliers are not among the kinds to look for.
    """
    is_seen = np.append(~np.isnan(scan.y), False)
    finished = [run for run in runs if is_seen[run.stop :].any() or not TUNING.open_run_is_break]
    inside = [row for run in finished for row in run if is_seen[row]]
    by_value = [scan.outlier(0, row) for row in inside] if scan.decays[0] == 0 else []
    ends = sorted({row for run in runs for row in (run[0], run[0] + 1, run[-1], run[-1] + 1)})
    kinds = range(len(scan.decays))
    at_ends = [scan.outlier(kind, row) for kind in kinds for row in ends if is_seen[row]]
    return by_value, at_ends[: TUNING.batch_candidates]
