"""The search for the stretches of days or hours around a holiday over which its effect lasts.

A *window* is a range of offsets from a holiday, such as the day before it to twelve days after. It
is kept if the series departs there from its usual values in the same way each time. The search is
greedy: it takes the clearest window, removes its effect, and looks again. The regression that
follows estimates the sizes anew, together with all the other terms.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from ...arrays import Floats, Integers
from ...data.regressors.baseline import daily_values, median_of_seen, weekday_medians
from ...data.regressors.countries import HALF, OWN, SUBSTITUTE
from ...data.regressors.holiday_cells import FROM_DAY, FROM_INSTANT, FROM_RUN, Window
from ...data.regressors.holidays import DAY, Holidays
from ...data.times.clocks import slots_of_week
from ...fitted.outliers.scale import NORMAL_MAD
from .noise import RoughNoise
from .tuning import TUNING

HOUR = 3600  # seconds
MEDIAN_VARIANCE = np.pi / 2  # The variance of normal values' median, over that of their mean.


@cache
def _edges(count: int) -> tuple[Integers, Integers]:
    """Return the start and the stop of every range within so many offsets."""
    starts, stops = np.triu_indices(count + 1, 1)
    return starts, stops


def _sum_variances(departures: Floats, longest: int) -> Floats:
    """Return the variance of a sum of 0, 1, ..., ``longest`` neighbouring departures.

    It comes from their autocovariances, once the large ones have been clipped.
    """
    sizes = np.abs(departures[~np.isnan(departures)])
    limit = TUNING.huber_threshold * NORMAL_MAD * np.median(sizes) or 1e-3 * sizes.max()
    x = np.nan_to_num(np.clip(departures, -limit, limit))
    covariances = np.correlate(np.append(x, np.zeros(longest - 1)), x, "valid") / len(sizes)
    variances = np.append(0, np.cumsum(2 * covariances.cumsum() - covariances[0]))
    # Departures from a running median sum to less than the errors of a forecast would.
    return np.maximum(variances, covariances[0] * np.arange(longest + 1))


def _t_value(values: Floats, variances: Floats) -> tuple[float, float]:
    """Return the mean of a window's departures by occurrence and offset, and its t-value.

    Each occurrence is one observation. Their variance is pooled with that which the series' noise
    implies, so that two can suffice, and one odd year cannot.
    """
    counts = np.count_nonzero(values == values, axis=1)
    is_seen = 2 * counts > counts.max()
    means = np.nansum(values[is_seen], axis=1) / counts[is_seen]
    if len(means) < 2:
        return 0, 0
    mean, length, degrees = means.mean(), counts.max(), TUNING.window_prior_degrees
    squares = degrees * variances[length] / length**2 + np.sum((means - mean) ** 2)
    return mean, abs(mean) / np.sqrt(squares / (degrees + len(means) - 1) / len(means))


def consistent_ranges(
    departures: Floats, anchors: Mapping[int, Integers], lowest: int, stop: int
) -> Iterator[tuple[int, int, int]]:
    """Yield the name, the start and the stop of each range of offsets that has an effect.

    ``departures`` are on a regular grid, with NaN where they say nothing. ``anchors`` has each
    name's positions on that grid, and the offsets from those run from ``lowest`` up to ``stop``.
    """
    count, length = stop - lowest, len(departures)
    within = {j: at[(at + stop > 0) & (at + lowest < length)] for j, at in anchors.items()}
    within = {j: at[-TUNING.most_occurrences :] for j, at in within.items() if len(at) > 1}
    if not within or not np.nan_to_num(departures).any():
        return
    # Every position outside the series points to a last value that is NaN.
    places = np.full((len(within), max(map(len, within.values())), count), length)
    for own, at in zip(places, within.values(), strict=True):
        own[: len(at)] = at[:, None] + np.arange(lowest, stop)
    places[(places < 0) | (places > length)] = length
    left, variances = np.append(departures, np.nan), _sum_variances(departures, count)
    (starts, stops), names = _edges(count), np.array(list(within))
    seen = np.count_nonzero(~np.isnan(left[places]), axis=1)
    lengths = np.pad(np.cumsum(seen > 1, axis=1), ((0, 0), (1, 0)))
    lengths = np.maximum(lengths[:, stops] - lengths[:, starts], 1)
    scales, roots = np.sqrt(MEDIAN_VARIANCE * variances)[lengths], np.sqrt(seen * (seen > 1))
    live = np.arange(len(names))
    for _ in range(TUNING.window_rounds):
        sums = np.zeros((len(live), count + 1))
        medians = np.nan_to_num(median_of_seen(left[places[live]], 1))
        np.cumsum(medians * roots[live], axis=1, out=sums[:, 1:])
        scores = np.abs(sums[:, stops] - sums[:, starts]) / scales[live]
        best, highest, is_taken = (
            scores.argmax(axis=1),
            scores.max(axis=1),
            np.zeros(length + 1, bool),
        )
        is_clear = highest > TUNING.window_t_value
        for k in np.argsort(-highest)[: np.count_nonzero(is_clear)]:
            start, end = starts[best[k]], stops[best[k]]
            rows = places[live[k], :, start:end]
            if is_taken[rows[rows < length]].mean() > TUNING.most_window_overlap:
                continue  # A nearby holiday has explained this, and the rest waits for a round.
            mean, t_value = _t_value(left[rows], variances)
            if t_value > TUNING.window_t_value:
                left[rows], is_taken[rows] = left[rows] - mean, True
                yield int(names[live[k]]), int(lowest + start), int(lowest + end)
            else:
                is_clear[k] = False
        if not len(live := live[is_clear]):
            return


def _listed_hours(holidays: Holidays, names: list[int], step: int) -> Iterator[Window]:
    """Yield a window for the times of day that the user has given for each event.

    A time marks the row that holds it. Times that are up to an hour apart each last as long as
    that.
    """
    for name in names:
        if len(instants := holidays.instants_of(name)):
            spacing = int(np.diff(instants).min(initial=DAY))
            yield Window(
                name, FROM_INSTANT, 1 - step, 1 + max(spacing - step, 0) * (spacing <= HOUR)
            )


def windows_in_days(
    holidays: Holidays,
    names: list[int],
    y: Floats,
    seconds: Integers,
    profile: Floats,
    is_ratio: bool,
) -> tuple[Window, ...]:
    """Return the windows of the holidays with these ``names``, in a series of days or shorter rows.

    ``profile`` has the usual value of each slot of the week. If the series ``is_ratio``, so that
    it is never negative, its departures are taken relative to the usual values.
    """
    first, daily = daily_values(y, seconds, profile)
    own = holidays.between(first, first + len(daily) - 1)
    days, kinds = holidays.days[own] - first, holidays.entry_kinds[own]
    ordinary = daily.copy()
    ordinary[days] = np.nan
    usual = weekday_medians(ordinary)
    if np.isnan(usual).all():
        return ()
    scale = np.ones(len(usual))
    if is_ratio and (typical := np.nanmean(usual)) > 0:
        scale = np.where(usual > TUNING.least_open_share * typical, usual, np.nan)
    departures = (daily - usual) / scale
    departures[days[kinds != SUBSTITUTE]] = np.nan  # Those have terms of their own.
    names = [name for name in names if holidays.name_kinds[name] in (OWN, HALF)]
    anchors = {name: holidays.first_days[name] - first for name in names}
    ranges = consistent_ranges(departures, anchors, -TUNING.window_days, TUNING.window_days + 1)
    found = [Window(name, FROM_RUN, DAY * start, DAY * stop) for name, start, stop in ranges]
    if (per_day := len(profile) // 7) == 1:
        return tuple(found)
    seen = ~np.isnan(y)
    at, step = seconds[seen] - DAY * first, max(DAY // per_day, HOUR)
    within = profile - np.nanmean(profile.reshape(7, -1), axis=1).repeat(per_day)
    rows = y[seen] - within[slots_of_week(seconds[seen], per_day)] - usual[at // DAY]
    counts = np.bincount(at // step)
    hourly = np.bincount(at // step, rows / scale[at // DAY]) / np.where(counts, counts, np.nan)
    anchors = {name: (holidays.first_seconds(name) - DAY * first) // step for name in names}
    before, after = (hours * HOUR // step for hours in TUNING.window_hours)
    ranges = consistent_ranges(hourly, anchors, -before, after)
    found += [Window(name, FROM_DAY, step * start, step * stop) for name, start, stop in ranges]
    return *found, *_listed_hours(holidays, names, DAY // per_day)


def windows_in_sums(
    holidays: Holidays, names: list[int], edges: Integers, noise: RoughNoise, others: Floats
) -> tuple[Window, ...]:
    """Return the windows of the holidays with these ``names``, in a series of weeks or months.

    Row t sums the days from ``edges[0, t]`` up to ``edges[1, t]``. The windows are chosen by
    forward selection in generalised least squares, beside the regressors ``others``. That is done
    under the guessed coefficients of ``noise``, and again under those that the first choice gives.
    """
    offsets = np.arange(-TUNING.window_days, TUNING.window_days + 1)
    names = [
        j for j in names if np.diff(holidays.first_days[j].searchsorted(edges[[0, 1], [0, -1]])) > 1
    ]
    if not names:
        return ()
    starts, stops = edges[:, None] - offsets[:, None]
    counts = [
        (at := holidays.first_days[j]).searchsorted(stops) - at.searchsorted(starts) for j in names
    ]
    # A window's regressor is the difference of two of these running totals over the offsets.
    totals = np.pad(np.cumsum(counts, axis=1, dtype=float), ((0, 0), (1, 0), (0, 0)))
    differences = noise.differenced(totals.reshape(-1, totals.shape[2]), others, noise.y[None])
    for is_first in True, False:
        rows = noise.whitened(differences) * noise.is_seen
        known = rows[-len(others) - 1 :]
        candidates = rows[: -len(known)].reshape(*totals.shape[:2], -1)
        found = list(_forward_selection(candidates, known, offsets))
        if is_first:
            chosen = [(x[j, b] - x[j, a]) for x in (candidates, totals) for j, a, b in found]
            whitened = np.vstack([known[:-1], *chosen[: len(found)]])
            sizes = np.linalg.lstsq(whitened.T, known[-1], rcond=None)[0]
            noise.fit(sizes @ np.vstack([others, *chosen[len(found) :]]))
    first = DAY * int(offsets[0])
    return tuple(Window(names[j], FROM_RUN, first + DAY * a, first + DAY * b) for j, a, b in found)


def _forward_selection(
    totals: Floats, known: Floats, offsets: Integers
) -> Iterator[tuple[int, int, int]]:
    """Yield the holiday, the start and the stop of each window that enters a regression in turn.

    ``totals`` are whitened running totals, by holiday, offset and time. The last of the ``known``
    rows is the series, and the others are regressors that are always included.
    """
    basis, values, _ = np.linalg.svd(known[:-1].T, full_matrices=False)
    basis = basis[:, values > 1e-9 * values.max(initial=0)]
    y, totals = (x - (x @ basis) @ basis.T for x in (known[-1], totals))
    (starts, stops), degrees = _edges(len(offsets)), np.count_nonzero(known[-1]) - basis.shape[1]
    # The data say little of the edges, so of windows that fit alike the nearest is taken.
    distances = np.abs(offsets[starts]) + np.abs(offsets[stops - 1])
    for degrees in range(degrees - 1, TUNING.fewest_observations, -1)[: TUNING.most_sum_windows]:  # noqa: B020
        gram, cross = totals @ totals.transpose(0, 2, 1), totals @ y
        own = gram.diagonal(0, 1, 2)
        squares = own[:, starts] + own[:, stops] - 2 * gram[:, starts, stops]
        explained = (cross[:, stops] - cross[:, starts]) ** 2 / np.maximum(squares, 1e-300)
        explained[squares < TUNING.least_window_information] = 0
        t_squares = degrees * explained / np.maximum(y @ y - explained, 1e-12 * (y @ y) + 1e-300)
        scores = (
            degrees * np.log1p(t_squares / degrees) - TUNING.window_distance_penalty * distances
        )
        j, k = np.unravel_index(scores.argmax(), scores.shape)
        if not scores[j, k] > TUNING.sum_window_deviance:
            return
        yield int(j), int(starts[k]), int(stops[k])
        unit = (totals[j, stops[k]] - totals[j, starts[k]]) / np.sqrt(squares[j, k])
        y, totals = y - (y @ unit) * unit, totals - (totals @ unit)[..., None] * unit
