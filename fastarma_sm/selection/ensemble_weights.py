"""The weights of an ensemble's members.

A long seasonal series shows how each member has really forecast, a day or some weeks ahead. There a
weight is a negative power of the member's recent mean absolute error.

A shorter series has too few independent errors at such horizons, and its weights are Akaike's made
flatter. A member's weight is then proportional to

    votes * exp(-D / (2 T)),

where D is the distance of its information criterion from the best, and its *votes* count the ways
in which it was found. The *temperature* T is 1 for Akaike's weights. Ours are higher, since none of
the models is the truth.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Sequence

import numpy as np

from ..arrays import Floats
from ..fitted.ensemble.members import Member
from ..fitted.ensemble.tuning import TUNING
from ..fitted.errors.estimation import scaled_errors
from ..fitted.fit import Fitted
from ..fitted.residuals import likelihood_terms
from ..fitted.transform import Asinh
from ..likelihood.criteria import PENALTIES
from ..progress import report
from .ensemble_copies import copies
from .orders.auto import Choice, Chooser
from .orders.differencing import returns_to_a_line

# The recent forecasts are scored at about so many of their steps, which only saves time.
SCORED_STEPS = 8


def _model_of(fitted: Fitted) -> Hashable:
    """Return what tells one member's model from another's, whatever rows it is estimated on."""
    spec, is_smoother = fitted.config.spec, "ma.L1" in fitted.fit_options.fixed
    return (
        spec.lags,
        spec.differences,
        spec.periods,
        spec.powers,
        fitted.config.transform,
        is_smoother,
    )


def _with_votes(found: list[Fitted]) -> list[tuple[Fitted, int]]:
    """Return each distinct model once, with the number of times that it was found."""
    voters: dict[Hashable, list[Fitted]] = {}
    for fitted in found:
        voters.setdefault(_model_of(fitted), []).append(fitted)
    return [(fits[0], len(fits) if TUNING.counts_votes else 1) for fits in voters.values()]


def temperature_for(chooser: Chooser, choice: Choice) -> float:
    """Return the temperature for the weights in the forecast, given `auto_arima`'s ``choice``.

    It is low for a series that keeps returning to a mean or a line, where the best models can be
    trusted more.
    """
    (d, seasonal_d), y = choice.differences, chooser.table.y
    if seasonal_d:
        return TUNING.temperature
    if not d:
        return TUNING.stationary_temperature
    if returns_to_a_line(y, chooser.every_term(choice.fitted.config.transform)):
        return TUNING.trend_stationary_temperature
    return TUNING.temperature


def _heaviest_first(
    members: Sequence[Member], shares: Floats, is_skewed: bool
) -> tuple[Member, ...]:
    """Return the members with these weights, from the heaviest down and without negligible ones.

    ``shares`` has a row of weights for the forecast and one for the intervals. If the series
    ``is_skewed``, a forecast in logs is far below its mean, and so counts in the intervals alone.
    Beside any copies, the best original in levels stays, and so does the best on their own scale.
    """
    powers = [member.fitted.config.transform.power for member in members]
    shares = np.maximum(shares, 1e-150)
    if is_skewed:
        shares[0, [member.fitted.config.transform.needs_positive for member in members]] = 0
    shares /= shares.sum(axis=1, keepdims=True)
    order = np.lexsort(-shares[::-1]).tolist()
    is_kept = shares.max(axis=0) >= TUNING.negligible_weight
    copied = {powers[j] for j in order if is_kept[j] and members[j].is_copy}
    for power in copied and {None, *copied}:
        is_kept[[j for j in order if powers[j] == power and not members[j].is_copy][:1]] = True
    return tuple(
        members[j]._replace(weight=shares.item(0, j), interval_weight=shares.item(1, j))
        for j in order
        if is_kept[j]
    )


def _recent_error(fitted: Fitted, rows: int, steps: int) -> tuple[float, float]:
    """Return the mean absolute error, in the data's units, of forecasts within the latest ``rows``.

    The second value is the mean error of their last step, as a share of the series' mean size.
    There is a forecast of so many ``steps`` from each row. Its errors are sums of the innovations.
    """
    y, z = fitted.table.y[-rows:], fitted.observations[0][-rows:]
    innovations = np.nan_to_num(scaled_errors(fitted.filtered)[-rows:])
    forecasts, total, is_scored = z.copy(), 0.0, ~np.isnan(y)
    is_scored[: steps - 1] = False
    for lag, weight in enumerate(fitted.process.response(steps)):
        forecasts[lag:] -= weight * innovations[: rows - lag]
        if (steps - 1 - lag) % (steps // SCORED_STEPS) == 0:
            errors = (y - fitted.config.transform.inverse(forecasts))[is_scored]
            total += np.abs(errors).mean()
    if not math.isfinite(total):
        return math.inf, 0
    return total, float(errors.mean() / max(np.abs(y[is_scored]).mean(), 1e-300))


def members_by_forecasts(
    found: list[Fitted], periods: Sequence[int], is_skewed: bool, hedged: Sequence[Member]
) -> tuple[Member, ...]:
    """Return the models ``found`` as members that are weighted by their recent forecasts.

    Their `copies` join them. The result is empty if there are no seasonal ``periods``, or if the
    series is too short for such weights.

    Forecasts of a few weeks cannot rule out a level that drifts slowly. So if any members are
    ``hedged``, each model has their weight in the intervals, and shares it with its copy.
    """
    if not periods:
        return ()
    steps, y = max(TUNING.judged_steps, periods[0]), found[0].table.y
    rows = min(len(y) - max(fitted.burn for fitted in found), TUNING.most_horizons * steps)
    horizons = np.count_nonzero(~np.isnan(y[-rows:])) / steps
    if horizons < TUNING.fewest_horizons:
        return ()
    members: list[Member] = []
    scores = []
    for fitted, _ in _with_votes(found):
        report(f"weighing member {len(members) + 1}")
        to_filter = _to_filter(fitted)
        scores.append(_recent_error(to_filter, rows, steps))
        members.append(Member(fitted, 0, to_filter.filtered.nobs, 0))
    best_first = [members[j] for j in np.argsort([error for error, _ in scores], kind="stable")]
    for member in copies(best_first, periods[-1], not hedged):
        if rows <= member.fitted.nobs:
            scores.append(_recent_error(member.fitted, rows, steps))
            members.append(member)
    errors, biases = np.transpose(scores)
    if not 0 < min(errors) < math.inf:
        return ()
    evidence = TUNING.evidence_per_horizon * max(horizons - TUNING.discounted_horizons, 0)
    weights = (errors / errors.min()) ** -evidence
    interval_weights = weights.copy()
    if hedged:
        models = [_model_of(member.fitted) for member in members]
        totals = {_model_of(member.fitted): member.interval_weight for member in hedged}
        for model in set(models):
            alike = [each == model for each in models]
            interval_weights[alike] *= totals.get(model, 0) / max(weights[alike].sum(), 1e-300)
    # A forecast on the asinh scale is a median, so it counts only if that is near the mean.
    is_asinh = [isinstance(member.fitted.config.transform, Asinh) for member in members]
    weights[is_asinh & (np.abs(biases) > TUNING.most_asinh_bias)] = 0
    return _heaviest_first(members, np.array([weights, interval_weights]), is_skewed)


def _to_filter(fitted: Fitted) -> Fitted:
    """Return the fit, or for a very long series a copy, whose filter's output is then freed."""
    return copy.copy(fitted) if fitted.nobs > TUNING.longest_kept_filter else fitted


def members_by_criterion(
    found: list[Fitted], criterion: str, temperature: float, is_skewed: bool
) -> tuple[Member, ...]:
    """Return the models ``found`` as members, from the heaviest down, without negligible ones.

    The first model must be `auto_arima`'s choice. It gets a further share of the weight on a very
    short series, and is the only member if no model can be scored.

    The ``criterion`` is taken per observation, in the data's units and on the rows that all the
    models predict, so that it compares across transforms and differences. The ``temperature``
    is that of the weights in the forecast, and those in the intervals may have another.
    """
    voted = _with_votes(found)
    start = max(fitted.burn for fitted, _ in voted)
    observed = int(np.count_nonzero(~np.isnan(voted[0][0].table.y)))
    evidence = min(observed, TUNING.most_evidence)
    members, scores = [], np.full(len(voted), math.inf)
    for j, (fitted, votes) in enumerate(voted):
        to_filter = _to_filter(fitted)
        terms = likelihood_terms(to_filter)[start:]
        nobs = fitted.nobs - fitted.burn if observed == fitted.nobs else to_filter.filtered.nobs
        members.append(Member(fitted, votes, nobs, votes))
        report(f"weighing member {j + 1} of {len(voted)}")
        if members[-1].degrees >= TUNING.least_degrees and (count := np.count_nonzero(terms)):
            penalty = PENALTIES[criterion](len(fitted.free), nobs) / nobs
            scores[j] = evidence * (penalty - 2 * np.add.reduce(terms) / count)
    if not np.isfinite(scores).any():
        return (members[0]._replace(weight=1.0, interval_weight=1.0),)
    distances = np.tile(scores / 2, (2, 1))
    if is_skewed:
        distances[0, [fitted.config.transform.power is not None for fitted, _ in voted]] = 1e300
    distances -= distances.min(axis=1, keepdims=True)
    # Flatter weights hedge with needless differences, whose variance a skewed series exponentiates.
    hedging = (
        TUNING.skewed_temperature
        if is_skewed
        else max(temperature, TUNING.least_interval_temperature)
    )
    temperatures = [[temperature], [hedging]]
    shares = np.exp(-distances / temperatures) * [votes for _, votes in voted]
    if evidence < TUNING.few_observations and np.isfinite(scores[0]):
        shares[0, 0] += shares[0].sum() * TUNING.auto_arima_share / (1 - TUNING.auto_arima_share)
    return _heaviest_first(members, shares, is_skewed)


def with_lagged_members(members: tuple[Member, ...], lagged: list[Fitted]) -> tuple[Member, ...]:
    """Return the members with the ``lagged`` models among them, from the heaviest down.

    Those models get a fixed share of the weight, since one-step errors do not show their worth.
    """
    odds = TUNING.lagged_share / (1 - TUNING.lagged_share) / len(lagged)
    weight = odds * sum(member.weight for member in members)
    interval_weight = odds * sum(member.interval_weight for member in members)
    added = [
        Member(fitted, votes * weight, fitted.filtered.nobs, votes * interval_weight)
        for fitted, votes in _with_votes(lagged)
    ]
    return tuple(sorted([*members, *added], key=lambda member: -member.weight))
