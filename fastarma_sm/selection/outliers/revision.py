"""The revision of earlier outliers in the light of appended rows.

An outlier's kind and size are first judged from the few rows that follow it. A model whose shocks
fade never makes up for a wrong level shift, so such errors would add up in the forecasts. The
outliers on which the forecasts still depend are therefore *open*: after each append they are
exchanged, dropped and estimated together, with all other parameters fixed.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...fitted.fit import Fitted
from ...fitted.outliers.rule import OutlierRule, shocks_fade
from ...fitted.outliers.tuning import TUNING
from ...likelihood.outliers.effects import Outlier, effects
from ...likelihood.process import Process
from ...likelihood.samples.gaps import observed_span
from .pool import Pool
from .scan import Scan

Sizes = dict[Outlier, float]


def revised_outliers(
    fitted: Fitted, rule: OutlierRule, old_end: int, widening: float
) -> tuple[Sizes, Sizes] | None:
    """Return the sizes of all the outliers and the variances of the revised ones, or None.

    None means that the rows from ``old_end`` on give no reason for a change. The scale for a new
    level shift is the model's sigma times ``widening``.
    """
    process, (y, exog) = fitted.process, fitted.observations
    recent, offset = max(old_end - TUNING.revised_rows, 0), process.spec.trend_offset
    present, (first, stop) = _open_outliers(fitted, rule, recent), observed_span(y)
    has_room = len(process.spec.outliers) < rule.cap(stop - first)
    seeks_shift = has_room and 1 in rule.decays and shocks_fade(process)
    if not (present or seeks_shift):
        return None
    settled = {each: size for each, size in process.outlier_sizes.items() if each not in present}
    noise = y - process.path(exog, 0, len(y), True)
    noise += effects(list(present), list(present.values()), offset, offset + len(y))
    # A level shift must not stand in for an error in the mean, so it is judged with the mean free.
    has_mean = not process.spec.diff_degree and 0 in process.spec.powers
    scan = scan_of(fitted, rule, noise, present, has_mean)
    threshold = rule.critical(fitted.filtered.nobs) * process.sigma2**0.5
    shifts = _late_shift(scan, recent, widening * threshold) if seeks_shift else []
    if not (present or shifts):
        return None
    taken = {each.sort_key for each in settled}
    others = [each for each in (*shifts, *scan.other_kinds(present)) if each.sort_key not in taken]
    pool = Pool(scan, others, np.full(len(y), threshold))
    steps = pool.starting_with([*present, *shifts])
    steps.exchange()
    steps.drop(TUNING.revision_keep_share)
    steps.leave_out(range(has_mean))
    sizes = pool.chosen(steps)
    variances = dict(zip(sizes, process.sigma2 * steps.variances[steps.is_chosen], strict=True))
    if set(sizes) == set(present) and all(
        abs(sizes[each] - present[each]) < TUNING.revision_move * variances[each] ** 0.5
        for each in sizes
    ):
        return None
    return settled | sizes, variances


def _late_shift(scan: Scan, recent: int, threshold: float) -> list[Outlier]:
    """Return the most significant level shift from row ``recent`` on, if there is one.

    A small shift shows only in many rows together, which may have come in several appends.
    """
    of_shifts = replace(scan, rule=replace(scan.rule, decays=(1.0,), innovational=False))
    statistics = of_shifts.statistics()[0, recent:]
    row = recent + int(statistics.argmax())
    return [of_shifts.outlier(0, row)] if statistics.max() > threshold else []


def _open_outliers(fitted: Fitted, rule: OutlierRule, recent: int) -> Sizes:
    """Return the sizes of the outliers that can be revised, such as those from row ``recent`` on.

    Where shocks fade, every later row says more of a level shift, and of whether an outlier that
    fades as the model does was one.
    """
    process, sizes = fitted.process, fitted.process.outlier_sizes
    latest = [each for each in reversed(sizes) if each.name not in fitted.fixed]
    chosen = {each for each in latest if each.time - process.spec.trend_offset >= recent}
    if shocks_fade(process):
        chosen.update([each for each in latest if each.decay == 1][: TUNING.revised_shifts])
        chosen.update(
            [each for each in latest if each.decay not in rule.decays][: TUNING.revised_shifts]
        )
    return {each: size for each, size in sizes.items() if each in chosen}


def scan_of(
    fitted: Fitted,
    rule: OutlierRule,
    noise: Floats,
    sizes: Mapping[Outlier, float],
    has_mean: bool = False,
) -> Scan:
    """Return a scan of ``noise`` under the fit's ARIMA model, with these outliers as its terms.

    If it ``has_mean``, a constant comes before them.
    """
    process, spec = fitted.process, fitted.process.spec.without_regression()
    if has_mean:
        spec = replace(spec, powers=(0,), regression_names=("const",))
    spec = spec.with_outliers(sizes)
    params = np.r_[
        np.zeros(int(has_mean)),
        [sizes[each] for each in spec.outliers],
        process.coefs,
        process.sigma2,
    ]
    return Scan(
        noise, None, fitted.axis.labels, rule, Process(spec, params), list(range(spec.k_regression))
    )
