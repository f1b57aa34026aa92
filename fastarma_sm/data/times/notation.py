"""The reading of labels of any kind as times, and the writing of times as labels again.

Times are a ``DatetimeIndex``, or an index of int64 where the labels only count. A period is read as
its start, and a duration as the date so long after the start of 1970.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...accepted import Dates
from ..frames.conversion import in_native_order, to_pandas
from . import codes, styles, text
from .clocks import on_wall_clock
from .steps import find_grid


class Kind(Enum):
    """The kinds of label that can be read as times.

    ``COUNTS`` are plain whole numbers, and ``CODES`` are whole numbers that spell dates. ``TEXT``
    also covers Python's date objects.
    """

    DATES = "dates"
    PERIODS = "periods"
    DURATIONS = "durations"
    COUNTS = "counts"
    CODES = "codes"
    TEXT = "text"


@dataclass(frozen=True)
class Notation:
    """The way in which times are written as labels.

    ``detail`` is the frequency of periods, the format of date codes or the spelling of text, and is
    None for the other kinds.
    """

    kind: Kind
    detail: Any = None

    @property
    def is_coded(self) -> bool:
        """Whether `write` gives something other than the times themselves."""
        return self.kind in (Kind.PERIODS, Kind.DURATIONS, Kind.CODES)

    def write(self, times: pd.Index) -> pd.Index:
        """Return the times as labels in this notation, except that text is written as dates."""
        if self.kind is Kind.PERIODS:
            return times.to_period(self.detail)
        if self.kind is Kind.DURATIONS:
            return pd.TimedeltaIndex(times.values - np.datetime64(0, "s"))
        return codes.write_codes(times, self.detail) if self.kind is Kind.CODES else times


COUNTS, DATES = Notation(Kind.COUNTS), Notation(Kind.DATES)


class Reading(NamedTuple):
    """The outcome of reading labels as times. Each of its messages is empty if it does not apply.

    Attributes
    ----------
    times
        The times, or None if the labels are not times.
    notation
        How the times were written.
    doubt
        A message that says how else the labels could be read.
    fault
        A message that says why labels that look like times cannot be read.
    remark
        A message about a guess that affects neither the order nor the step of the times.
    """

    times: pd.Index | None = None
    notation: Notation = COUNTS
    doubt: str = ""
    fault: str = ""
    remark: str = ""


def native_index(labels: Dates) -> pd.Index:
    """Return the labels as a pandas index in native byte order.

    Arrow's dates, durations, dictionaries and string views are converted to pandas' own types.
    """
    labels = in_native_order(labels)
    index = labels if isinstance(labels, pd.Index) else pd.Index(labels)
    if not isinstance(index.dtype, pd.ArrowDtype):
        return index
    if index.dtype.kind in "Mm" or index.dtype.name.startswith(("dictionary", "string_view")):
        return pd.Index(to_pandas(index.array.__arrow_array__()), name=index.name)
    return index


def in_zone(times: pd.Index, like: pd.Index) -> pd.Index:
    """Return the times in the time zone of ``like``. Whole numbers are returned unchanged.

    If only one side has a zone, the dates without one are taken to be on its wall clock.
    """
    if not isinstance(times, pd.DatetimeIndex) or times.dtype == like.dtype:
        return times
    if times.tz is None:
        return on_wall_clock(times, like.tz)
    return times.tz_localize(None) if like.tz is None else times.tz_convert(like.tz)


def _period_starts(periods: pd.PeriodIndex) -> pd.DatetimeIndex:
    """Return the date at which each period starts."""
    if periods.freqstr.lstrip("0123456789").lower() in ("ms", "us", "ns", "l", "u", "n"):
        return periods.to_timestamp()
    # Seconds are used, since pandas 2's nanoseconds would end at the years 1677 and 2262.
    return pd.DatetimeIndex(periods.asfreq("s", "start").asi8.view("M8[s]"))


def _read_numbers(index: pd.Index, hint: Notation | None, weekly: bool) -> Reading:
    """Read numeric labels as date codes if they all are, or else as counts if they are whole.

    ``hint`` and ``weekly`` are as in `read_times`.
    """
    if isinstance(index, pd.RangeIndex):
        if not len(index) or (hint is None and min(index[0], index[-1]) < 10**4):
            return Reading(index)
    elif index.dtype.kind == "f" or index.hasnans:
        values = index.to_numpy(float, na_value=np.nan)
        with np.errstate(invalid="ignore"):
            if (values % 1 != 0).any():
                return Reading()
    numbers = index.to_numpy(np.int64)
    counts = Reading(index if isinstance(index, pd.RangeIndex) else pd.Index(numbers))
    if not len(numbers) or (hint == COUNTS):
        return counts
    if hint is not None and hint.kind is Kind.CODES:
        dates = codes.read_codes(numbers, hint.detail)
        return counts if dates is None else Reading(dates, hint)
    found = codes.find_code(numbers, weekly)
    if found is None:
        return counts
    code, dates, might_count = found
    if dates is None:
        return Reading(
            fault="The times look like years and week numbers, but not ISO 8601's, so their dates "
            "are unknown. Convert them with pandas.to_datetime, giving the format."
        )
    unit = {"QS": "quarters", "MS": "months", "W-MON": "ISO weeks"}.get(codes.STEPS[code], "days")
    doubt = (
        f"The times {numbers.min()} to {numbers.max()} are read as the {unit} of one year, but "
        "that is ambiguous: they may be other codes, or plain counts. Convert them to dates, or "
        "count from 0."
    )
    return Reading(dates, Notation(Kind.CODES, code), doubt if might_count else "")


def _bad_label(index: pd.Index, bad: np.ndarray, kind: str) -> ValueError:
    """Return the error for the first label marked ``bad``, among others that are of ``kind``."""
    position = int(bad.argmax())
    return ValueError(
        f"Most of the times are {kind}, but the one at position {position} is "
        f"{index[position]!r}. Correct it, or drop that row if it is a header or a footer."
    )


def _regularity(dates: pd.DatetimeIndex) -> float:
    """Return the fill of the grid that best fits the distinct dates, or 0 if none fits."""
    distinct = dates.dropna().unique().sort_values()
    found = find_grid(distinct) if len(distinct) > 1 else None
    return found.fill if found else 0


def _dates_by_spelling(labels: pd.Index, first: str) -> dict[str, pd.DatetimeIndex]:
    """Return the labels' dates by spelling, going on to looser spellings until one reads them all.

    ``first`` is the spelling of earlier labels. It is tried first, and then its order of day, month
    and year in any style, so that this order prevails.
    """

    def stages() -> Iterator[Iterable[str]]:
        """Yield the groups of spellings to try, in order of preference."""
        yield from ([way] for way in (first, *text.loosened(first)))
        yield text.spellings(labels)
        yield text.loose_spellings(labels)

    readings: dict[str, pd.DatetimeIndex] = {}
    for ways in stages():
        readings |= {way: text.read_text(labels, way) for way in ways}
        if not all(dates.hasnans for dates in readings.values()):
            break
    return readings


def _styles_disagree(labels: pd.Index, dates: pd.DatetimeIndex) -> bool:
    """Return whether the dates read better if one style has its day and month the other way."""

    def is_sorted(times: pd.DatetimeIndex) -> bool:
        """Return whether the distinct times run forwards or backwards throughout."""
        distinct = times.unique()
        return distinct.is_monotonic_increasing or distinct.is_monotonic_decreasing

    return not is_sorted(dates) and any(
        is_sorted(other) or _regularity(other) > _regularity(dates)
        for other in styles.with_one_style_swapped(labels, dates)
    )


def _read_text(index: pd.Index, hint: Notation | None) -> Reading:
    """Read labels that are text or date objects, in the spelling that gives the most regular dates.

    The reading has a doubt if another spelling gives other dates. ValueError is raised if most of
    the labels are dates but some are not. ``hint`` is the notation of earlier labels.
    """
    places, distinct = pd.factorize(index)
    distinct = pd.Index(distinct, object)
    first = hint.detail if hint is not None and hint.kind is Kind.TEXT else text.ISO
    readings = _dates_by_spelling(distinct, first)
    whole = {spelling: dates for spelling, dates in readings.items() if not dates.hasnans}
    if not whole:
        unread = min((dates.isna() for dates in readings.values()), key=np.sum)
        if unread.mean() < 0.5:
            raise _bad_label(index, unread[places] & (places >= 0), "dates")
        return Reading()
    best, doubt = next(iter(whole)), ""
    if any(not dates.equals(whole[best]) for dates in whole.values()):
        best = max(whole, key=lambda spelling: _regularity(whole[spelling]))
        # Few write a year of two digits first, so that counts only if it reads best.
        alternatives = [
            way for way in whole if way[:2] != "%y" and not whole[way].equals(whole[best])
        ]
        if alternatives:
            example = distinct[(whole[best] != whole[alternatives[0]]).argmax()]
            doubt = (
                f"The dates are ambiguous: text such as {example!r} reads both as {best} and as "
                f"{alternatives[0]}. Convert it with pandas.to_datetime, giving the format."
            )
    if not doubt and best in styles.SPELLINGS and _styles_disagree(distinct, whole[best]):
        doubt = (
            "The dates are ambiguous: they are written in several styles, of which one seems to "
            "have the day first and another the month. Convert each with pandas.to_datetime."
        )
    dates, remark, is_first = whole[best], "", hint is None or hint.kind is not Kind.TEXT
    if is_first and text.follows_the_wall_clock(distinct, dates):
        best, dates = text.WALL_CLOCK, text.read_text(distinct, text.WALL_CLOCK)
    elif is_first and (dated := text.likelier_century(best, dates)):
        best, dates = dated, text.read_text(distinct, dated)
        remark = (
            f"The years have two digits, so their century is a guess: they are read as "
            f"{dates.year.min()} to {dates.year.max()}. If that is wrong, write them in full."
        )
    dates = dates.take(places).where(places >= 0)
    return Reading(dates, Notation(Kind.TEXT, best), doubt, remark=remark)


def _read_objects(index: pd.Index, hint: Notation | None, weekly: bool) -> Reading:
    """Read labels of object or string type, as periods, numbers or text by their middle one.

    ``hint`` and ``weekly`` are as in `read_times`.
    """
    present = index.dropna()
    if not len(present):
        return Reading()
    probe = present[len(present) // 2]
    if isinstance(probe, pd.Period):
        is_period = np.array([isinstance(label, pd.Period) or pd.isna(label) for label in index])
        if not is_period.all():
            raise _bad_label(index, ~is_period, "periods")
        return read_times(pd.PeriodIndex(list(index)))
    if isinstance(probe, Real) or (isinstance(probe, str) and probe.strip().isdigit()):
        numbers = pd.Index(pd.to_numeric(np.asarray(index, object), errors="coerce"))
        bad = numbers.isna() & index.notna()
        reading = _read_numbers(numbers[~bad], hint, weekly)
        is_years = reading.times is not None and is_yearly(reading.times)
        if bad.any():
            if bad.mean() < 0.5 and (is_years or reading.notation.kind is Kind.CODES):
                raise _bad_label(index, bad, "numbers")
            return Reading()
        if not isinstance(probe, str):
            return reading
        if reading.notation.kind is Kind.CODES:
            return reading._replace(notation=Notation(Kind.TEXT, text.ISO))
    return _read_text(index, hint)


def is_yearly(times: pd.Index) -> bool:
    """Return whether the times are whole numbers that could all be years, from 1700 to 2100."""
    if isinstance(times, pd.DatetimeIndex) or not len(times):
        return False
    return bool(times.min() >= 1700 and times.max() <= codes.LAST_YEAR)


def read_times(index: pd.Index, hint: Notation | None = None, weekly: bool = False) -> Reading:
    """Read labels of any kind, and in any order, as times.

    ``hint`` is the notation of earlier labels, which is preferred where these fit it. ``weekly``
    says that codes of six digits are weeks, and not months. ValueError is raised if most of the
    labels are times but some are not.
    """
    if isinstance(index, pd.DatetimeIndex):
        return Reading(index, DATES)
    if isinstance(index, pd.PeriodIndex):
        return Reading(_period_starts(index), Notation(Kind.PERIODS, index.freq))
    if isinstance(index, pd.TimedeltaIndex):
        return Reading(
            pd.DatetimeIndex(np.datetime64(0, "s") + index.values), Notation(Kind.DURATIONS)
        )
    if isinstance(index, pd.CategoricalIndex):
        return read_times(pd.Index(np.asarray(index)), hint, weekly)
    if isinstance(index, pd.MultiIndex):
        return read_times(index.get_level_values(0)) if index.nlevels == 1 else Reading()
    if index.dtype.kind in "iuf":
        return _read_numbers(index, hint, weekly)
    return _read_objects(index, hint, weekly) if index.dtype.kind in "OU" else Reading()
