"""The errors and warnings about times that are out of order or far from regular."""

import numpy as np
import pandas as pd

from .repeats import repeated_hours
from .steps import WELL_FILLED, Placed, find_grid

# A grid is given up if it would have more points than this for each row, and a thousand more.
# The limit was set by judgement.
MAX_POINTS_PER_ROW = 50
_CAUSES = (
    "Likely causes: days and months swapped in parsing, a mistyped or extra time, times that need "
    "rounding, or rows left out where the value was zero. Correct or resample the times, or add "
    "the absent rows, with NaN where the value is unknown."
)


def refuse_disordered(times: pd.Index, labels: pd.Index) -> None:
    """Raise ValueError, quoting ``labels``, if a time is missing, repeated or out of order."""
    if times.is_monotonic_increasing and (getattr(times, "freq", None) or times.is_unique):
        return
    times = times.copy(deep=True)  # In pandas 2.1 a slice inherits the flaws of the whole.
    if times.is_monotonic_increasing and times.is_unique:
        return
    if times.hasnans:
        raise ValueError(f"The date at position {times.isna().argmax()} is missing. Supply it.")
    if not times.is_unique:
        position, cause = times.duplicated().argmax(), ""
        if repeated_hours(times):
            cause = " It is the hour at which the clocks go back."
        raise ValueError(
            f"The index has repeated dates, first {labels[position]} at position {position}."
            f"{cause} Combine the duplicates, for example with `y.groupby(level=0).mean()`."
        )
    remedy = "Sort them with `y.sort_index()`"
    if labels.dtype.kind == "O" and isinstance(labels[0], str):
        remedy += ", after converting the text with pandas.to_datetime"
    if times.is_monotonic_decreasing:
        raise ValueError(f"The dates are in reversed order, newest first. {remedy}.")
    position = (times[1:] < times[:-1]).argmax() + 1
    raise ValueError(
        f"The dates are out of order, first at position {position} ({labels[position]}). {remedy}."
    )


def _looks_swapped(times: pd.Index) -> bool:
    """Return whether exchanging day and month would make the dates regular, and months apart."""
    if not isinstance(times, pd.DatetimeIndex) or times.day.max() > 12:
        return False
    parts = pd.DataFrame({"year": times.year, "month": times.day, "day": times.month})
    swapped = pd.DatetimeIndex(pd.to_datetime(parts)).sort_values()
    found = find_grid(swapped) if swapped.is_unique else None
    is_regular = found is not None and found.grid.days > 27 and found.fill > 0.9
    return is_regular and len(times) > 4 and bool((times.day != times.month).any())


def unusable_grid(found: Placed | None, times: pd.Index) -> str:
    """Return a message that says why the times have no usable grid, or else empty text.

    ``found`` is the grid that fits them best, or None if none does.
    """
    if found is not None and found.fill > WELL_FILLED:
        return ""
    if _looks_swapped(times):
        return (
            "The grid of these dates would be mostly gaps, and they look like monthly ones with "
            "the day and the month swapped. Parse them again, giving pandas.to_datetime the "
            "format or dayfirst=True."
        )
    if found is None or len(times) / found.fill > MAX_POINTS_PER_ROW * len(times) + 1000:
        return (
            "The times are not on a regular grid: the finest one that fits them would be mostly "
            f"gaps. {_CAUSES}"
        )
    return ""


def sparse_grid(found: Placed, labels: pd.Index) -> str:
    """Return a warning's text if the grid is mostly gaps, or else empty text.

    The warning is also given if some open time of the week or year hardly ever has a row.
    """
    count, grid = len(labels), found.grid
    if found.fill <= WELL_FILLED:
        return (
            f"The grid of the times is mostly gaps: only {count:,} of its "
            f"{round(count / found.fill):,} points have a row. {_CAUSES}"
        )
    length = int(grid.is_open.sum())
    if found.fill < 1 and length and count >= 10 * length:
        phases = found.slots % length
        rows = np.bincount(phases)[phases]
        if 10 * rows.min() <= np.median(rows):
            return (
                f"The time {labels[rows.argmin()]} falls where there is hardly ever a row, so that "
                "slot is mostly gaps and its forecasts rest on little. Drop such rows if they are "
                "exceptions."
            )
    return ""
