"""Forecasts from a group of origins that share one estimate, for each family of models.

`ArimaBacktest`, `VectorBacktest` and `EnsembleBacktest` have the same members. Each takes the
user's fit as its ``original``, and estimates it again on the rows before a group's first origin.
Later origins of the group see more data but keep that estimate.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._kernel import core
from ..arrays import Floats, Positions
from ..data.regressors.design import Regressors
from ..data.table import Table
from ..estimators import solve
from ..estimators.problem import Precision, Solution
from ..fitted.calendar.level import HolidayRows, with_level_of
from ..fitted.config import ModelConfig
from ..fitted.ensemble.members import Ensemble
from ..fitted.errors.ahead import Projection
from ..fitted.errors.distribution import Distribution
from ..fitted.errors.estimation import scaled_errors
from ..fitted.estimation_sample import EstimationSample
from ..fitted.fit import Fitted
from ..fitted.plausibility import implausibility_notes
from ..fitted.vector.fit import VectorFitted
from ..likelihood.process import Process
from ..likelihood.samples.collinearity import AliasedColumns
from ..likelihood.samples.noise import is_long_seasonal
from ..likelihood.specification import Specification
from ..notes import Note, Notes, WarningKind
from ..selection.ensemble import EnsembleSelection
from ..selection.updating.ensemble import lengthened
from ..selection.updating.reselection import with_choices_made_anew, with_own_outliers

# An estimate is stale if the root mean square of its standardised one-step errors reaches these
# limits. A model with a root on the unit circle never forgets its first rows, and so gets the lower
# one. Both were set by judgement.
STALE_RATIO, STALE_RATIO_AT_BOUNDARY = 4, 2
# Of a vector model's warnings in a window, only these are passed on, since the user may be able to
# mend them with another `initialization`.
INITIALIZATION_WARNINGS = WarningKind.BIASED_STARTUP, WarningKind.AR_UNIT_ROOT


class OriginGroup(NamedTuple):
    """Consecutive origins of a backtest that share one estimate.

    Attributes
    ----------
    origins : ndarray of int
        The number of rows of the whole series that each origin has seen, in increasing order.
    begin : int
        The first row that the estimate uses. It uses those from there up to the first origin.
    stop : int
        The row after the last one to forecast.
    horizon : int
        The number of steps to forecast from each origin.
    window : int or None
        The number of the latest rows that each forecast may use, or None for all.
    alpha : float
        The intervals cover 1 - alpha.
    """

    origins: Positions
    begin: int
    stop: int
    horizon: int
    window: int | None
    alpha: float

    @property
    def known(self) -> slice:
        """The rows on which the parameters are estimated."""
        return slice(self.begin, int(self.origins[0]))


class Forecasts(NamedTuple):
    """The forecasts from a group of origins.

    ``centre`` has the point forecasts, with shape (origins, horizon), or (origins, horizon, series)
    for a vector model. ``interval`` has the lower and upper limits along a further, last axis.
    Entries past the end of the sample are meaningless. ``converged`` says whether the estimation
    did, and ``notes`` are the warnings.
    """

    centre: Floats
    interval: Floats
    converged: bool
    notes: Notes


@dataclass(frozen=True)
class ArimaBacktest:
    """The backtest of a single ARIMA model, whose fit to the whole sample is ``original``."""

    original: Fitted

    @property
    def table(self) -> Table:
        """The series that is forecast, before any Box-Cox transform, with its time axis."""
        original = self.original
        in_levels = original.config.transform.power is None
        y = original.observations[0] if in_levels else original.table.y
        return Table(y, None, original.axis, original.table.name)

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods for the naive forecast that the model is compared with."""
        return self.original.config.naive_periods

    def forecasts(self, run: OriginGroup) -> Forecasts:
        """Estimate the model before the group's first origin, and forecast from every origin."""
        original, (y, exog) = self.original, self.original.observations
        origins, begin, stop, horizon, window, alpha = run
        config, solution, fitted = _estimated_on(original, run.known)
        config = with_level_of(config, original.table)
        if config.dated != original.config.dated:
            without_terms = original.config.without_terms(original.table)
            exog = config.later(-begin).with_terms(without_terms).exog
        process, transform = Process(config.modelled, solution.params), config.transform
        z = np.full(stop - begin, np.nan)
        z[: origins[-1] - begin] = transform.forward(self.table.y[begin : origins[-1]])
        regressors = None if exog is None else exog[begin:stop]
        mean, variance = _forecasts(process, z, regressors, origins - begin, horizon, window)
        rows = np.minimum(origins[:, None] - begin + np.arange(horizon), len(z) - 1)
        times = original.axis.times
        holidays = HolidayRows.at(
            config, solution.params, None if times is None else times[begin:stop]
        )
        added = np.zeros(mean.shape)
        if holidays and regressors is not None:
            mean = holidays.from_origins(regressors, mean, rows)
            added = holidays.added_variance(variance, rows)
        if fitted and fitted.uses_volatility:
            seen = None if regressors is None else regressors[: origins[-1] - begin]
            errors = scaled_errors(process.filter(z[: origins[-1] - begin], seen, with_cov=False))
            variance, interval = _under_volatility(
                fitted, errors, origins - begin, (mean, variance, added), alpha
            )
        else:
            variance = variance + added
            interval = transform.interval(mean, variance, alpha)
        moments = mean, variance
        # `y` is on the whole sample's scale, and a rule may have chosen another for these rows.
        actual = self.table.y[origins] if transform.power is None else z[origins - begin]
        margin = 1 - core.circle_margin(solution.nobs)
        inside = all(process.spec.arma().roots_within(process.coefs, margin))
        notes = [
            *original.config.uncovered_terms(y[run.known])[1],
            *_aliased_notes(run, process.spec, solution.aliased, original.aliased, y, exog),
            *_stale_notes(inside, actual, *(m[:, 0] for m in moments)),
        ]
        centre = transform.centre(*moments)
        past, ahead = (None, None) if exog is None else (exog[run.known], exog[origins[0] : stop])
        sample, first = EstimationSample.of(y[run.known], past), centre[0, : stop - origins[0]]
        if ahead is not None:  # No forecast is scored at a gap, so its regressors do not count.
            ahead = ahead[~np.isnan(y[origins[0] : stop])]
        notes += sample.far_regressors(config.design.names, ahead, sample.count)
        notes += implausibility_notes(self.table.y[run.known], first, 1, sample.stretch(ahead))
        return Forecasts(centre, interval, solution.details.converged, notes)


@dataclass(frozen=True)
class VectorBacktest:
    """The backtest of a VARMAX model, whose fit to the whole sample is ``original``.

    Such a model has no seasonal ``periods`` to give to the naive forecast.
    """

    original: VectorFitted
    periods = ()

    @property
    def table(self) -> Table:
        """The series that are forecast, a column each, with their regressors and time axis."""
        return self.original.table

    def forecasts(self, run: OriginGroup) -> Forecasts:
        """Estimate the model before the group's first origin, and forecast from every origin.

        The filter's state is carried from one origin to the next, unless a window makes each start
        afresh.
        """
        original, table, k = self.original, self.original.table, self.original.spec.k
        spec, part = original.shifted_spec(run.begin), table[run.begin : run.stop]
        fitted, of_fit = VectorFitted.estimate(
            spec, original.settings, original.fit_options, table[run.known]
        )
        rows, state, seen = spec.rows(part.y, part.exog, 0, False), None, 0
        mean, variance = np.full((2, len(run.origins), run.horizon, k), np.nan)
        for j, origin in enumerate(run.origins - run.begin):
            if run.window is not None:
                state, seen = None, max(origin - run.window, 0)
            past, ahead = rows[seen:origin].copy(), rows[origin : origin + run.horizon].copy()
            if state is None:
                spec.start_afresh(past)
            state, seen = fitted.process.filter(past, state).state, origin
            ahead[:, :k] = np.nan
            centre, cov = fitted.process.filter(ahead, state, True)[:2]
            mean[j, : len(ahead)], variance[j, : len(ahead)] = centre, cov.diagonal(0, 1, 2)
        notes = [
            *_aliased_notes(
                run, spec.regression, fitted.aliased, original.aliased, table.y, table.exog
            ),
            *_stale_notes(True, table.y[run.origins], mean[:, 0], variance[:, 0]),
            *(note for note in of_fit if note.kind in INITIALIZATION_WARNINGS),
        ]
        margins = ndtri(run.alpha / 2) * np.sqrt(variance)[..., None] * [1, -1]
        return Forecasts(mean, mean[..., None] + margins, fitted.details.converged, notes)


@dataclass(frozen=True)
class EnsembleBacktest:
    """The backtest of an ensemble, whose fit to the whole sample is ``original``.

    The members and their weights are chosen anew for each group of origins, since the original
    choice has seen the whole sample too.
    """

    original: Ensemble

    @property
    def table(self) -> Table:
        """The series that is forecast, with its regressors and time axis."""
        return self.original.table

    @property
    def periods(self) -> tuple[int, ...]:
        """The seasonal periods of all the members, for the naive forecast."""
        members = self.original.members
        return tuple({s for member in members for s in member.fitted.config.naive_periods})

    def forecasts(self, run: OriginGroup) -> Forecasts:
        """Choose an ensemble before the group's first origin, and forecast from every origin.

        Only the first warning of each kind is kept.
        """
        table, selection = self.table, EnsembleSelection.read(self.original.arguments)
        ensemble, notes = selection.fit(table[run.known], self.original.design.names)
        out = np.full((len(run.origins), run.horizon, 3), np.nan)
        for at_origin, origin in zip(out, run.origins.tolist(), strict=True):
            later = ensemble
            of_rows: Notes = ()
            if origin > run.known.stop:
                later, of_rows = lengthened(ensemble, table[run.begin : origin])
            steps = min(run.horizon, run.stop - origin)
            rows = None if table.exog is None else table.exog[origin:][:steps]
            known = None if rows is None else Regressors(rows, None, is_encoded=True)
            combined, of_forecast = later.forecast(known, steps)
            at_origin[:steps, 0] = combined.centre
            at_origin[:steps, 1:] = combined.interval(run.alpha)
            notes = *notes, *of_rows, *of_forecast
        converged = all(note.kind is not WarningKind.NOT_CONVERGED for note in notes)
        firsts = {note.kind: note for note in reversed(notes)}
        firsts.pop(WarningKind.NOT_CONVERGED, None)
        return Forecasts(out[..., 0], out[..., 1:], converged, list(firsts.values()))


def _aliased_notes(
    run: OriginGroup,
    spec: Specification,
    aliased: AliasedColumns | None,
    whole: AliasedColumns | None,
    y: Floats,
    exog: Floats | None,
) -> Notes:
    """Return warnings about regressors that are redundant in the rows of the group's estimate.

    ``aliased`` has the redundant columns in those rows, and ``whole`` those in the whole sample. If
    they are the same columns, the user has been told already. A further warning says if the rows to
    forecast depend on an effect that could not be estimated.
    """
    if aliased is None:
        return ()
    unknown: Notes = ()
    if exog is not None:
        later = slice(run.known.stop, run.stop)
        used = np.asarray(~np.isnan(y[later]).reshape(len(y[later]), -1).all(axis=1))
        unknown = aliased.after(spec, exog[later], later.start - run.begin, used)[1]
    is_new = not whole or whole.positions != aliased.positions
    return [*[aliased.note(spec)] * is_new, *unknown]


def _estimated_on(original: Fitted, rows: slice) -> tuple[ModelConfig, Solution, Fitted | None]:
    """Return the model estimated again on some ``rows``, with its data-driven choices made anew.

    Those choices are the transform, the calendar's terms and the outliers, as far as rules made
    them. The result has the configuration, the solution, and the fit if one had to be built, as
    it has for a model of the errors.
    """
    config, (y, exog) = original.config.later(rows.start), original.observations
    fit_options = original.fit_options
    has_calendar = config.dated or (config.calendar and config.calendar.needs_dates)
    # A search from many starts would take a long seasonal series far longer than its forecasts.
    is_long = is_long_seasonal(config.modelled, rows.stop - rows.start)
    start = original.process.coefs if is_long and fit_options.method == "fastar" else None
    if not (config.transform.rule or config.outlier_rule or config.volatility or has_calendar):
        problem = fit_options.problem(config, y[rows], None if exog is None else exog[rows])
        problem.start, problem.precision = start, Precision.NEAR
        return config, solve(problem, fit_options.method, fit_options.options), None
    # With simple_differencing, `rows` count the differences, which need further rows of the table.
    table = original.table[rows.start : rows.stop + config.differenced_away]
    config, table, _ = with_choices_made_anew(config, fit_options, table, start)
    fitted = Fitted.estimate(config, fit_options, table, start, precision=Precision.NEAR)[0]
    fitted = with_own_outliers(fitted)[0]
    found = fitted.params, fitted.llf, fitted.filtered.nobs, fitted.details
    return fitted.config, Solution(*found, aliased=fitted.aliased), fitted


def _under_volatility(
    fitted: Fitted,
    errors: Floats,
    origins: Positions,
    moments: tuple[Floats, Floats, Floats],
    alpha: float,
) -> tuple[Floats, Floats]:
    """Return the forecasts' variances and intervals under the fit's model of the errors.

    ``errors`` run from the fit's first row to the last origin. ``moments`` are the ARIMA model's
    means and variances, and the variances that the holidays add, each by origin and step.
    """
    mean, variance, added = moments
    projection = Projection(fitted.volatility.model, fitted.process)
    states = fitted.volatility.after_each(errors, origins.tolist())
    variances, intervals = np.empty(mean.shape), np.empty((*mean.shape, 2))
    for j, state in enumerate(states):
        ahead = projection.ahead(state, mean.shape[1])
        variances[j] = ahead.variance(variance[j]) + added[j]
        parts = mean[j], variances[j], ahead.shape, fitted.support
        intervals[j] = Distribution(fitted.config.transform, *parts).interval(alpha)
    return variances, intervals


def _stale_notes(inside: bool, actual: Floats, mean: Floats, variance: Floats) -> Notes:
    """Return a warning if an estimate was kept for origins at which it no longer fits the series.

    The arrays have the actual value, and the one-step forecast's mean and variance, at each origin
    of a group. ``inside`` says that no root is at the unit circle. The first origin does not count,
    since its estimate is fresh, and at least three errors must remain.
    """
    errors = ((actual - mean) / np.sqrt(variance))[1:]
    errors = errors[np.isfinite(errors)]
    if len(errors) < 3:
        return ()
    ratio = float(np.sqrt(np.mean(errors**2)))
    if ratio < (STALE_RATIO if inside else STALE_RATIO_AT_BOUNDARY):
        return ()
    message = (
        "The parameters were estimated once for many origins, and do not suit the later ones: "
        f"{'' if inside else 'they have a root on the unit circle, and '}the one-step errors are "
        f"{ratio:.3g} times as large as they imply. Pass refit=True, or a later `start`."
    )
    return (Note(WarningKind.STALE_ESTIMATES, message),)


def _forecasts(
    process: Process,
    y: Floats,
    exog: Floats | None,
    origins: np.ndarray,
    horizon: int,
    window: int | None,
) -> tuple[Floats, Floats]:
    """Return the forecasts' means and variances, each with shape (origins, horizon).

    ``y`` is on the model's scale. It begins with the first origin's window, from which ``origins``
    count, and runs to the last row to forecast. With a ``window``, each forecast uses only so many
    of the latest rows. One pass of the filter serves all the origins if there is no window, or if
    the model forgets everything before it.
    """
    path = process.path(exog, 0, len(y), fresh=True)
    z = (y - path)[: origins[-1]]
    complete = not np.isnan(z).any()
    if window is None or (complete and process.memory(window)):
        mean, variance = process.forecast_from_origins(z, origins, horizon)
    elif complete and origins[0] == window < len(origins):
        # Every window has the same linear predictor, whose weights are the forecasts of unit
        # impulses.
        end = np.array([window])
        units = [
            process.forecast_from_origins(np.eye(1, window, j)[0], end, horizon)
            for j in range(window)
        ]
        weights = np.vstack([mean for mean, _ in units])
        mean = np.column_stack([np.correlate(z, w)[origins - window] for w in weights.T])
        variance = np.tile(units[0][1], (len(origins), 1))
    else:
        pieces = (z[max(origin - window, 0) : origin] for origin in origins)
        each = [
            process.forecast_from_origins(piece, np.array([len(piece)]), horizon)
            for piece in pieces
        ]
        mean, variance = map(np.vstack, zip(*each, strict=True))
    mean += path[np.minimum(origins[:, None] + np.arange(horizon), len(y) - 1)]
    return mean, process.sigma2 * variance
