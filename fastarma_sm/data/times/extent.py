"""The range of dates that a chunk of a series spans.

That is all that a lag summary keeps of the dates, and is enough to check that chunks arrive in
order and without absent times between them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...notes import Notes, WarningKind, notes_of
from .axis import TimeAxis

_DAY = 86_400 * 10**9  # The unit is the nanosecond.


def _nanoseconds(stamp: pd.Timestamp) -> int:
    """Return the nanoseconds since 1970 in UTC as a Python int, which has room for any year."""
    moment = stamp.to_datetime64()
    return int(moment.astype(np.int64)) * int(pd.Timedelta(1, stamp.unit).as_unit("ns").value)


class Extent(NamedTuple):
    """The first and the last date of some consecutive rows, in nanoseconds since 1970.

    ``due`` is the latest that the next row can be without a time being absent, or None if that is
    unknown. ``first_label`` and ``last_label`` are the dates as the user wrote them, for messages.
    """

    first: int
    last: int
    due: int | None
    first_label: str
    last_label: str

    @classmethod
    def of(cls, axis: TimeAxis) -> Extent | None:
        """Return the extent of an axis, or None if it is empty or has no dates."""
        if not axis.is_dated or axis.times is None or axis.given is None or not axis.length:
            return None
        first, last, due = _nanoseconds(axis.times[0]), _nanoseconds(axis.times[-1]), None
        # A short stretch has yet to show a weekend, or a night.
        if last - first > 14 * _DAY and (following := axis.next_times(2)) is not None:
            due = sum(map(_nanoseconds, following)) // 2
        return cls(first, last, due, str(axis.given[0]), str(axis.given[-1]))


def joined_extents(earlier: Extent | None, later: Extent | None) -> Extent | None:
    """Return the extent of two successive chunks, or raise ValueError if they are out of order.

    A chunk without dates has None for its extent, and the result is None if both have.
    """
    if earlier is None or later is None:
        return later or (earlier and earlier._replace(due=None))
    if later.first <= earlier.last:
        raise ValueError(
            f"The chunks are out of order or repeated: {later.first_label} does not come after "
            f"{earlier.last_label}. Send each once, oldest first; sort a Dask series by its "
            "dates, for example with set_index."
        )
    return later._replace(first=earlier.first, first_label=earlier.first_label)


def gap_between(earlier: Extent | None, later: Extent | None) -> Notes:
    """Return a warning if times are known to be absent between two successive chunks."""
    if earlier is None or later is None or earlier.due is None or later.first <= earlier.due:
        return ()
    return notes_of(
        WarningKind.SLIPPING_SEASON,
        f"The season slips: a summary counts rows, but times are absent between "
        f"{earlier.last_label} and {later.first_label}. Send values for them.",
    )
