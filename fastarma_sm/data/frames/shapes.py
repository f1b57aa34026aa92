"""The check that a frame without the expected column names is wide, and where its times are.

A wide frame has a column for each series, and a long one has a row for each series and time. A long
frame that was read as wide would give meaningless forecasts, so one that looks long is refused,
with a guess at the names of its columns.
"""

import itertools
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from ..times.notation import COUNTS, is_yearly, native_index, read_times
from .conversion import in_native_order, is_default

# Only so many rows, and so many columns as candidates for an id or a count of time, are examined.
# The limits bound the cost of the check, and were set by judgement.
SCREENED_ROWS, SCREENED_COLUMNS = 20_000, 20
TIME_NAMES = {"ds", "t", "date", "time", "timestamp", "period", "year", "month", "week", "day"}
# Two columns pass for an id and a time if they have so many rows (unless sorted by id), and this
# share of their possible pairs occurs. In fewer rows, or on a sparser grid, the pairs of two series
# of small counts may all be distinct by chance. Both values were set by judgement.
FEWEST_UNSORTED_ROWS, LEAST_FILL = 30, 0.6


def _holds_times(name: Hashable, values: pd.Series) -> bool:
    """Return whether a column with this name and these values seems to hold times.

    Whole numbers could just as well be a series. They count only if the column is named as times
    are, or if they rise as consecutive years or date codes do.
    """
    is_named, is_number = str(name).lower() in TIME_NAMES, values.dtype.kind in "iuf"
    if values.dtype.kind in ("bc" if is_named else "fbc") or values.isna().all():
        return False
    index = native_index(values.dropna())
    try:
        times, notation = read_times(index)[:2]
    except (ValueError, TypeError):  # One date among many is wrong, or values are unhashable.
        return is_named or isinstance(index[0], str)
    if times is None or not is_number:
        return times is not None and (is_named or notation != COUNTS)
    steps = np.diff(index)
    if is_named or not steps.any():
        return bool(steps.any())
    if is_yearly(times):
        return bool((steps == 1).all())
    return notation != COUNTS and bool((steps > 0).all()) and np.median(steps) == 1


def _as_numbers(values: pd.Series) -> pd.Series:
    """Return a column of objects as numbers if most of them are, with NaN for any stray text."""
    if values.dtype != object:
        return values
    is_number = [isinstance(each, Real | Decimal) and not isinstance(each, bool) for each in values]
    numbers = pd.Series(np.where(is_number, values, np.nan), values.index, object)
    if 2 * numbers.count() < values.count():
        return values
    numbers = numbers.infer_objects()
    return numbers if numbers.dtype.kind in "iuf" else numbers.astype(float)


def _could_be_key(values: pd.Series) -> bool:
    """Return whether a column could be an id or a time: it has repeats, and no fractions."""
    if values.dtype.kind in "fc" and (values.dropna() % 1 != 0).any():
        return False
    try:
        return bool(values.duplicated().any())
    except TypeError:
        return False


def _are_id_and_time(frame: pd.DataFrame, key: Hashable, time: Hashable, is_time: bool) -> bool:
    """Return whether the columns ``key`` and ``time`` look like a long frame's id and time.

    No pair of their values may repeat, and most of the possible pairs must occur. If ``is_time``
    says that ``time`` is known to hold the times, a sparser set of pairs will do, unless the key is
    of floats.
    """
    if frame.duplicated([key, time]).any():
        return False
    if len(frame) < LEAST_FILL * frame[key].nunique() * frame[time].nunique():
        return is_time and frame[key].dtype.kind not in "fc"
    return is_time or len(frame) >= FEWEST_UNSORTED_ROWS or frame[key].is_monotonic_increasing


def _refuse_long(key: object, time: Hashable, frame: pd.DataFrame) -> None:
    """Raise ValueError for a long frame, suggesting ``key`` and ``time`` as its id and time."""
    keys = key if isinstance(key, list) else [key]
    rest = [n for n, kind in frame.dtypes.items() if kind.kind in "fiu" and n not in (*keys, time)]
    guesses = f"id_col={key!r}, time_col={time!r} and target_col={rest[-1] if rest else ...!r}"
    raise ValueError(
        "`frame` looks long, with a row for each series and time, but does not have the expected "
        f"columns. Name yours, perhaps as {guesses.replace('Ellipsis', '...')}. If it is wide, "
        "keep only the series' columns, with the times in the index."
    )


def time_column(frame: pd.DataFrame, named: Hashable) -> Hashable | None:
    """Return the name of the column that holds a wide frame's times, or None to use its index.

    ``named`` is the user's ``time_col``, which is taken if the frame has it. ValueError is raised
    if the frame looks long, or if several columns could be the times.
    """
    head = in_native_order(frame.iloc[:SCREENED_ROWS])
    time = named if named in frame.columns else None
    if head.index.nlevels > 1:
        names = [name or f"level_{j}" for j, name in enumerate(head.index.names)]
        levels = head.index.to_frame(index=False, name=names)
        time = next((name for name in names if _holds_times(name, levels[name])), names[-1])
        keys = [name for name in names if name != time]
        _refuse_long(keys if keys[1:] else keys[0], time, head)
    if not head.columns.is_unique or head.columns.nlevels > 1 or not len(head):
        return time
    if (head.dtypes == np.dtype(object)).any():
        head = head.apply(_as_numbers)
    has_no_times = head.index.dtype.kind in "iu" and (
        is_default(frame.index) or not _holds_times(head.index.name, head.index.to_series())
    )
    is_found = False
    if time is None and has_no_times:
        counts = [name for name, kind in head.dtypes.items() if kind.kind in "iu"]
        others = [name for name, kind in head.dtypes.items() if kind.kind not in "iuf"]
        ends = dict.fromkeys([*counts[:SCREENED_COLUMNS], *counts[-SCREENED_COLUMNS:]])
        found = [name for name in (*others, *ends) if _holds_times(name, head[name])]
        if found[1:] and not any(head[name].duplicated().any() for name in found):
            raise ValueError(f"The columns {found} could each be the times. Give `time_col`.")
        time, is_found = next(iter(found), None), bool(found)
    elif time is None:
        # The copy joins the columns of a frame from a file, of which pandas would otherwise warn.
        head = head.copy().assign(**{str(head.index.name or "index"): head.index})
        head = head.reset_index(drop=True)
    _refuse_if_long(head, head.columns[-1] if time is None and not has_no_times else time, is_found)
    return time


def _refuse_if_long(head: pd.DataFrame, time: Hashable | None, is_found: bool) -> None:
    """Raise ValueError if ``head``, the first rows of a frame, looks long.

    ``time`` is the column of times, or None if there is none. ``is_found`` says that we guessed
    that column: the user neither named it nor put the times in the index.
    """
    if time is not None and not head[time].duplicated().any():
        others = head.drop(columns=time)  # These may be a single series and its id.
        for name, values in others.items() if is_found and others.shape[1] == 2 else ():
            if values.dtype.kind != "f" and _could_be_key(values) and values.nunique() == 1:
                _refuse_long(name, time, head)
        return
    keys = [n for n in head.columns[:SCREENED_COLUMNS] if n != time and _could_be_key(head[n])]
    pairs = itertools.permutations(keys, 2) if time is None else ((key, time) for key in keys)
    for key, other in pairs if head.shape[1] > 2 else ():
        if _are_id_and_time(head, key, other, time is not None):
            _refuse_long(key, other, head)
    names = [name for name in keys if head[name].dtype.kind not in "fc"]
    if time is None:
        names = [n for n in names if head[n].dtype.kind not in "iub" and head[n].nunique() > 1]
    if names and (time is None or is_found or not head.duplicated([*names, time]).any()):
        _refuse_long(names if names[1:] else names[0], ... if time is None else time, head)
