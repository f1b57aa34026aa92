"""A fit's outliers on other data: without those past its end, and with those among new rows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...fitted.fit import Fitted
from ...fitted.inference.covariance import covariance
from ...fitted.outliers.rule import OutlierRule
from ...fitted.outliers.tuning import TUNING
from ...fitted.residuals import standardised_errors
from ...likelihood.outliers.effects import Outlier
from ...likelihood.process import Process
from ...likelihood.samples.collinearity import AliasedColumns
from ...likelihood.samples.gaps import observed_span
from ...notes import Notes
from .batches import Batches
from .ends import end_notes, with_last_kind
from .screen import screened


def with_outlier_sizes(
    fitted: Fitted, sizes: Mapping[Outlier, float], variances: Mapping[Outlier, float]
) -> Fitted:
    """With these outliers in place of its own. The new ones have ``variances``; `llf` is stale."""
    old, spec = fitted.config.spec, fitted.config.spec.with_outliers(sizes)
    first, known, aliased = spec.k_regression - len(sizes), covariance(fitted), fitted.aliased
    own = [-1 if each in variances else first + old.outliers.index(each) for each in spec.outliers]
    places = np.array([*range(first), *own, *range(old.k_regression, len(known.matrix))], int)
    matrix, new = known.matrix[np.ix_(places, places)], np.flatnonzero(places < 0)
    matrix[new], matrix[:, new] = 0, 0
    matrix[new, new] = [variances[each] for each in spec.outliers if each in variances]
    known = replace(known, matrix=matrix, rank=known.rank + len(sizes) - len(old.outliers))
    if (
        aliased is not None
    ):  # an outlier that repeats other terms stays at zero, and no longer counts
        kept = np.flatnonzero(~aliased.weights[first:].any(axis=0))
        weights = np.pad(aliased.weights[:first, kept], ((0, len(sizes)), (0, 0)))
        aliased = AliasedColumns(
            tuple(aliased.positions[j] for j in kept), weights, aliased.ahead[:, kept]
        )
    params = np.r_[
        fitted.params[:first],
        [sizes[each] for each in spec.outliers],
        fitted.params[old.k_regression :],
    ]
    return replace(
        fitted, config=replace(fitted.config, spec=spec), params=params, covariance=known,
        aliased=aliased if aliased and aliased.positions else None, optima=None,
    )  # fmt: skip


def with_new_outliers(fitted: Fitted, rule: OutlierRule, added: int) -> tuple[Fitted, Notes]:
    """Among the last rows, with all else as it is. The one before them may now change its kind."""
    process, (y, exog) = fitted.process, fitted.observations
    start = unsearched = observed_span(y[: fitted.nobs - added])[1]
    spec, settled, scale = process.spec, process.outlier_sizes, fitted.recurrence.scale**0.5
    while TUNING.update_revisits_last and any(
        each.time - spec.trend_offset == start - 1 for each in settled
    ):
        start -= 1
        settled = {
            each: size for each, size in settled.items() if each.time - spec.trend_offset < start
        }
    is_calm = np.abs(standardised_errors(fitted)[-added:]).max() < TUNING.update_trigger * scale
    if (is_calm and start == unsearched) or fitted.details.route == "deterministic":
        return fitted, ()
    z = y - with_outlier_sizes(fitted, settled, {}).process.path(exog, 0, len(y), True)
    bare = spec.without_regression()

    def at(sizes: Mapping[Outlier, float]) -> Batches:
        own = bare.with_outliers(sizes)
        params = np.r_[[sizes[each] for each in own.outliers], process.coefs, process.sigma2]
        return Batches(
            z, None, fitted.axis.labels, rule.decays, Process(own, params), list(range(len(sizes)))
        )

    critical_values = np.full(
        len(y), rule.critical(fitted.filtered.nobs) * scale * process.sigma2**0.5
    )
    critical_values[:start] = np.inf
    screen = screened(fitted.table.y, exog, max(fitted.config.season, 1))
    runs = [run for run in screen.runs if run.start >= start and TUNING.update_screens]
    first, stop = observed_span(y)
    room = max(rule.cap(stop - first, sum(map(len, runs))) - len(settled), 0)
    chosen, variances = at({}).for_runs(runs, critical_values, room) if runs else {}, {}
    for _ in range(TUNING.update_batches):
        batches = at(chosen)
        margins = batches.statistics() / critical_values
        if not (candidates := batches.peaks(margins, TUNING.batch_candidates)) and not chosen:
            break
        pool = batches.pool([*candidates, *batches.rivals(margins)], critical_values)
        steps = pool.starting_with(chosen)
        steps.add(room - len(chosen))
        steps.exchange()
        steps.drop()
        chosen = pool.chosen(steps)
        variances = dict(
            zip(chosen, process.sigma2 * steps.variances[steps.is_chosen], strict=True)
        )
        if set(chosen) == set(batches.outliers):
            break
    if not chosen and len(settled) == len(spec.outliers):
        return fitted, ()
    later = with_outlier_sizes(fitted, settled | chosen, variances)
    kinds = with_last_kind(later.process, y)  # which changes no fitted value
    later = replace(later, config=replace(later.config, spec=spec.with_outliers(kinds)))
    later.llf = later.filtered.loglike(process.sigma2) + later.log_jacobian
    return later, end_notes(later.config.spec, y)
