"""The weights of an ensemble's members, which are Akaike's weights made flatter.

A member's weight is proportional to

    votes * exp(-D / (2 T)),

where D is the distance of its information criterion from the best, and its *votes* count the ways
in which it was found. The *temperature* T is 1 for Akaike's weights. Ours are higher, since none of
the models is the truth.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable

import numpy as np

from ..fitted.ensemble.members import Member
from ..fitted.ensemble.tuning import TUNING
from ..fitted.fit import Fitted
from ..fitted.residuals import likelihood_terms
from ..likelihood.criteria import PENALTIES
from ..progress import report
from .orders.auto import Choice, Chooser
from .orders.differencing import returns_to_a_line


def _with_votes(found: list[Fitted]) -> list[tuple[Fitted, int]]:
    """Return each distinct model once, with the number of times that it was found."""
    voters: dict[Hashable, list[Fitted]] = {}
    for fitted in found:
        voters.setdefault((fitted.config.spec, fitted.config.transform), []).append(fitted)
    return [(fits[0], len(fits) if TUNING.counts_votes else 1) for fits in voters.values()]


def temperature_for(chooser: Chooser, choice: Choice) -> float:
    """Return the temperature for the weights in the forecast, given `auto_arima`'s ``choice``.

    It is low for a series that keeps returning to a mean or a line, where the best models can be
    trusted more. It is high for a series with a long season.
    """
    (d, seasonal_d), y = choice.differences, chooser.table.y
    if choice.forms:
        return TUNING.two_season_temperature
    if seasonal_d:
        return TUNING.temperature
    if not d:
        return TUNING.stationary_temperature
    if returns_to_a_line(y, chooser.every_term(choice.fitted.config.transform)):
        return TUNING.trend_stationary_temperature
    return TUNING.temperature


def weighted_members(found: list[Fitted], criterion: str, temperature: float) -> tuple[Member, ...]:
    """Return the models ``found`` as members, from the heaviest down, without negligible ones.

    The first model must be `auto_arima`'s choice. It gets a further share of the weight on a very
    short series, and is the only member if no model can be scored.

    The ``criterion`` is taken per observation, in the data's units and on the rows that all the
    models predict, so that it compares across transforms and differences. The weights in the
    intervals may have a higher ``temperature``.
    """
    voted = _with_votes(found)
    start = max(fitted.burn for fitted, _ in voted)
    observed = int(np.count_nonzero(~np.isnan(voted[0][0].table.y)))
    evidence = min(observed, TUNING.most_evidence)
    members, scores = [], np.full(len(voted), math.inf)
    for j, (fitted, votes) in enumerate(voted):
        # Filtering a copy frees the output afterwards, which for a long series would add up.
        to_filter = copy.copy(fitted) if fitted.nobs > TUNING.longest_kept_filter else fitted
        terms = likelihood_terms(to_filter)[start:]
        nobs = fitted.nobs - fitted.burn if observed == fitted.nobs else to_filter.filtered.nobs
        members.append(Member(fitted, votes, nobs, votes))
        report(f"weighing member {j + 1} of {len(voted)}")
        if members[-1].degrees >= TUNING.least_degrees and (count := np.count_nonzero(terms)):
            penalty = PENALTIES[criterion](len(fitted.free), nobs) / nobs
            scores[j] = evidence * (penalty - 2 * np.add.reduce(terms) / count)
    if not np.isfinite(scores).any():
        return (members[0]._replace(weight=1.0, interval_weight=1.0),)
    distances = (scores - scores.min()) / 2
    temperatures = [[temperature], [max(temperature, TUNING.least_interval_temperature)]]
    shares = np.exp(-distances / temperatures) * [votes for _, votes in voted]
    shares = np.maximum(shares / shares.sum(axis=1, keepdims=True), 1e-300)
    weights, interval_weights = shares
    if evidence < TUNING.few_observations and np.isfinite(scores[0]):
        weights[0] += TUNING.auto_arima_share / (1 - TUNING.auto_arima_share)
    order = np.argsort(-weights, kind="stable")
    kept = order[shares.max(axis=0)[order] >= TUNING.negligible_weight].tolist()
    return tuple(
        Member(members[j].fitted, weights.item(j), members[j].nobs, interval_weights.item(j))
        for j in kept
    )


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
