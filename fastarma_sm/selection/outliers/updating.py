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
from ...likelihood.samples.collinearity import AliasedColumns
from ...likelihood.samples.gaps import observed_span
from ...notes import Notes
from .ends import end_notes, with_last_kind
from .pool import Pool
from .revision import revised_outliers, scan_of
from .runs import outliers_for_runs
from .screen import screened


def with_outlier_sizes(
    fitted: Fitted, sizes: Mapping[Outlier, float], variances: Mapping[Outlier, float]
) -> Fitted:
    """Return the fit with the outliers in ``sizes`` in place of its own, and nothing estimated.

    ``variances`` has the sampling variance of each new outlier's size, which is taken to be
    uncorrelated with the other parameters. The result's ``llf`` is out of date.
    """
    old, spec = fitted.config.spec, fitted.config.spec.with_outliers(sizes)
    first, known, aliased = spec.k_regression - len(sizes), covariance(fitted), fitted.aliased
    were = [-1 if each in variances else first + old.outliers.index(each) for each in spec.outliers]
    places = np.array([*range(first), *were, *range(old.k_regression, len(known.matrix))], int)
    matrix, new = known.matrix[np.ix_(places, places)], np.flatnonzero(places < 0)
    matrix[new], matrix[:, new] = 0, 0
    matrix[new, new] = [variances[each] for each in spec.outliers if each in variances]
    known = replace(known, matrix=matrix, rank=known.rank + len(sizes) - len(old.outliers))
    # A term whose collinearity involves an outlier stays at zero, but no longer counts as aliased.
    if aliased is not None:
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
    """Return the fit with any outliers among its last ``added`` rows, and the notes on those.

    Earlier outliers are revised if the new rows tell against them. All other parameters stay as
    they are.
    """
    if fitted.details.route == "deterministic":
        return fitted, ()
    later, y = _with_found(fitted, rule, added), fitted.observations[0]
    if rule.revises:
        old_end = observed_span(y[: fitted.nobs - added])[1]
        if revision := revised_outliers(later, rule, old_end, _widening(fitted, old_end)):
            later = with_outlier_sizes(later, *revision)
    if later is fitted:
        return fitted, ()
    outliers = with_last_kind(later.process, y)  # This changes no fitted value.
    spec = later.config.spec.with_outliers(outliers)
    later = replace(later, config=replace(later.config, spec=spec))
    later.llf = later.filtered.loglike(fitted.process.sigma2) + later.log_jacobian
    return later, end_notes(spec, y)


def _with_found(fitted: Fitted, rule: OutlierRule, added: int) -> Fitted:
    """Return the fit with the outliers of its last ``added`` rows, or itself if there are none.

    Outliers at the very end of the earlier rows are found again, since the new rows may show their
    kind.
    """
    process, y = fitted.process, fitted.observations[0]
    spec, sizes = process.spec, process.outlier_sizes
    start = old_end = observed_span(y[: fitted.nobs - added])[1]
    rows, settled = {each.time - spec.trend_offset for each in sizes}, sizes
    while TUNING.update_revisits_last and start - 1 in rows:
        start -= 1
        settled = {each: sizes[each] for each in sizes if each.time - spec.trend_offset < start}
    largest = np.abs(standardised_errors(fitted)[-added:]).max()
    is_calm = largest < TUNING.update_trigger * _widening(fitted, start)
    if is_calm and start == old_end:
        return fitted
    found, variances = _search_from(fitted, rule, settled, start)
    if not found and len(settled) == len(sizes):
        return fitted
    return with_outlier_sizes(fitted, {**settled, **found}, variances)


def _widening(fitted: Fitted, position: int) -> float:
    """Return by how much the errors before a position have been wider than usual, or else 1."""
    state = fitted.volatility_at(position)
    return max(state.model.unit * (state.level / fitted.process.sigma2) ** 0.5, 1)


def _search_from(
    fitted: Fitted, rule: OutlierRule, settled: Mapping[Outlier, float], start: int
) -> tuple[dict[Outlier, float], dict[Outlier, float]]:
    """Return the sizes of the outliers from row ``start`` on, and the variances of those sizes.

    ``settled`` has the sizes of the earlier outliers, which stay fixed. The scale is the model's
    sigma, widened as its intervals are for recent volatility.
    """
    process, (y, exog) = fitted.process, fitted.observations
    noise = y - with_outlier_sizes(fitted, settled, {}).process.path(exog, 0, len(y), True)
    critical, widening = rule.critical(fitted.filtered.nobs), _widening(fitted, start)
    thresholds = np.full(len(y), critical * widening * process.sigma2**0.5)
    thresholds[:start] = np.inf
    screen = screened(fitted.table.y, exog, max(fitted.config.season, 1))
    runs = [run for run in screen.runs if run.start >= start and TUNING.update_screens]
    first, stop = observed_span(y)
    room = max(rule.cap(stop - first, sum(len(run) - 1 for run in runs)) - len(settled), 0)

    sizes: dict[Outlier, float] = {}
    variances: dict[Outlier, float] = {}
    if runs:
        sizes = outliers_for_runs(scan_of(fitted, rule, noise, {}), runs, thresholds, room)
    for _ in range(TUNING.update_batches):
        scan = scan_of(fitted, rule, noise, sizes)
        ratios = scan.statistics() / thresholds
        candidates = scan.peaks(ratios)
        if not candidates and not sizes:
            break
        pool = Pool(scan, [*candidates, *scan.alternatives(ratios)], thresholds)
        steps = pool.starting_with(sizes)
        steps.add(room - len(sizes))
        steps.exchange()
        steps.drop()
        sizes = pool.chosen(steps)
        variances = dict(zip(sizes, process.sigma2 * steps.variances[steps.is_chosen], strict=True))
        if set(sizes) == set(scan.outliers):
            break
    return sizes, variances
