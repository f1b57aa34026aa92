"""The hour that occurs twice in local times without a zone, when the clocks go back."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats, Integers
from ...notes import Notes, WarningKind, notes_of
from .clocks import clock_ticks

# Clocks go back at night, once a year. So a repeated hour must end between midnight and 4 o'clock,
# and be 150 days from the next; both limits were set by judgement. The durations are in seconds.
HOUR, LATEST_HOUR, LEAST_APART = 3600, 4, 150 * 86_400


class Repeats(NamedTuple):
    """The way to merge the rows that share a time.

    ``firsts`` holds the first row of each distinct time, and ``places`` the position of each row's
    time among those. ``notes`` holds the warning about the merger.
    """

    firsts: Integers
    places: Integers
    notes: Notes

    def merged(self, values: Floats) -> Floats:
        """Return the mean of the rows of ``values`` at each distinct time, ignoring NaN."""
        return (
            pd.DataFrame(values)
            .groupby(self.places)
            .mean()
            .to_numpy()
            .reshape(-1, *values.shape[1:])
            .copy()
        )


def repeated_hours(times: pd.Index | None) -> Repeats | None:
    """Return how to merge repeated times if clock changes explain them all, and otherwise None.

    The times must be dates without a zone, at steps of an hour or less, and otherwise in order.
    Each repeat must be at night, in a month in which clocks go back, and far from the next.
    """
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None or times.hasnans:
        return None
    seconds = clock_ticks(times, "s", True)
    distinct, firsts, places, counts = np.unique(seconds, True, True, True)
    twice = distinct[counts > 1]
    if not len(twice) or len(distinct) < 2 or counts.max() > 2 or (np.diff(firsts) < 0).any():
        return None
    step = np.median(np.diff(distinct))
    hours, rows = np.unique(twice // HOUR, return_counts=True)
    is_whole = step <= HOUR and (2 * rows * step >= HOUR).all() and np.diff(seconds).min() > -HOUR
    # Clocks go back from September to November in the north, and February to April in the south.
    months = times[firsts[counts > 1]].month
    if not (
        is_whole
        and ((hours + 1) % 24 <= LATEST_HOUR).all()
        and months.isin([2, 3, 4, 9, 10, 11]).all()
    ):
        return None
    if (np.diff(hours) * HOUR < LEAST_APART).any():
        return None
    message = (
        f"The hour from {times[firsts[counts > 1][0]]} comes twice, as at a clock change in times "
        f"without a zone. The two values of each such time ({len(twice)} in all) are averaged. "
        "To keep both, give the index its zone with `tz_localize(zone, ambiguous='infer')`."
    )
    return Repeats(firsts, places, notes_of(WarningKind.REPEATED_HOUR, message))
