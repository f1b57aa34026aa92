"""The public holidays and the events that a user has named, read once into plain arrays.

They may come from a country's code, an object of the `holidays` package, a mapping from dates to
names, a frame in Prophet's layout, or a list of those. Those from the package are *public*
holidays, or days off, and the others are the user's own *events*. Days are counted from 1 January
1970.
"""

from __future__ import annotations

import copy
import datetime
import importlib
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Flags, Integers
from ...notes import WarningKind, silenced, warn
from ..arguments import whole_number
from ..frames.conversion import to_pandas
from ..times.clocks import clock_ticks, weekdays

# All these years are read from the `holidays` package at once, so a saved model never needs it.
YEARS = range(1900, 2101)
WEEKEND = (5, 6)  # The default weekend is Saturday and Sunday.
# A "holiday" that falls on one weekday so many times in a year is just that day of the week, as
# Sweden's Sundays are. The count was set by judgement, somewhat below 52.
WEEKLY = 45
# In a window around an event, so many days on either side have effects of their own, and a side may
# be about ten years long at most. Both were set by judgement.
OWN_DAYS, LONGEST_WINDOW = 14, 3660
_FORMS = (
    "a code such as 'US' or 'AU-VIC', an object of the `holidays` package, a mapping from dates to "
    "names, or a list of those"
)


class _Source(NamedTuple):
    """The holidays from one item of the user's argument.

    ``entries`` holds pairs of a day and a name. ``weekend`` holds the country's weekend days, and
    is None for the user's own events.
    """

    entries: list[tuple[int, str]]
    weekend: tuple[int, ...] | None = None


@dataclass(frozen=True, eq=False)
class Holidays:
    """A calendar of holidays and events, with an entry for each pair of a day and a name.

    Attributes
    ----------
    days
        The day of each entry, in ascending order.
    which
        The position of each entry's name in ``names``.
    names
        The distinct names.
    is_public
        Whether each name is of a public holiday, and not of one of the user's own events.
    weekend
        The days of the weekend, with Monday as 0.
    """

    days: Integers
    which: Integers
    names: tuple[str, ...]
    is_public: Flags
    weekend: tuple[int, ...]

    @classmethod
    def read(cls, holidays: object) -> Holidays | None:
        """Return the calendar that the ``holidays`` argument names, or None if it is empty."""
        if holidays is None or isinstance(holidays, cls):
            return holidays
        if isinstance(holidays, str):
            return _of_code(holidays)
        return cls.of(_sources(holidays))

    @classmethod
    def of(cls, sources: Iterable[_Source]) -> Holidays | None:
        """Return the union of the sources, or None if they have no entries.

        The weekend is that of the first source that has one, or else Saturday and Sunday.
        """
        entries: set[tuple[int, str]] = set()
        public: set[str] = set()
        weekend = None
        for source in sources:
            entries.update(source.entries)
            public.update(name for _, name in source.entries if source.weekend is not None)
            weekend = weekend or source.weekend
        if not entries:
            return None
        days, labels = zip(*sorted(entries), strict=True)
        which, names = pd.factorize(np.array(labels, object))
        is_public = np.array([name in public for name in names])
        return cls(np.array(days), which, tuple(names), is_public, weekend or WEEKEND)

    def joined(self, other: Holidays, today: int | None = None) -> Holidays:
        """Return the union of this calendar and ``other``, with this one's names first.

        If ``other`` lists all of an event's dates up to the day ``today``, it is taken as that
        event's whole calendar, so that later dates which it lacks are dropped. A day off that both
        calendars have keeps the name that it has in this one. If nothing changes, the result is
        this very object.
        """
        is_added = ~(other.is_public[other.which] & np.isin(other.days, self.days_off))
        days, which = other.days[is_added], other.which[is_added]
        public = dict(zip(self.names, self.is_public.tolist(), strict=True))
        for j in np.unique(which):
            public.setdefault(other.names[j], bool(other.is_public[j]))
        places, count = {name: j for j, name in enumerate(public)}, len(public)
        own = self.days * count + self.which  # Each pair of a day and a name becomes one number.
        added = days * count + np.array([places.get(name, 0) for name in other.names])[which]
        is_dropped = np.zeros(len(own), bool)
        if today is not None:
            is_past, is_listed = self.days <= today, np.isin(own, added)
            restated = np.setdiff1d(self.which[is_past], self.which[is_past & ~is_listed])
            is_dropped = ~is_listed & np.isin(self.which, restated)
        if not is_dropped.any() and np.isin(added, own).all():
            return self
        days, which = np.divmod(np.union1d(own[~is_dropped], added), count)
        return Holidays(days, which, tuple(public), np.array([*public.values()]), self.weekend)

    def has_the_days_off_of(self, other: Holidays, first: int, last: int) -> bool:
        """Return whether ``other`` has the same days off from the day ``first`` to ``last``.

        The result is also True if ``other`` has no public holidays at all.
        """
        own, others = (
            np.unique(d[(first <= d) & (d <= last)]) for d in (self.days_off, other.days_off)
        )
        return not other.is_public.any() or np.array_equal(own, others)

    @property
    def days_off(self) -> Integers:
        """The days of the public holidays."""
        return self.days[self.is_public[self.which]]

    def between(self, first: int, last: int) -> slice:
        """Return the slice of the entries from the day ``first`` to ``last``, inclusive."""
        return slice(*np.searchsorted(self.days, [first, last + 1]))


def is_date(key: object) -> bool:
    """Return whether the key is a date object, a period, or text such as 2024-12-25."""
    if isinstance(key, str):
        return bool(re.fullmatch(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?", key))
    return isinstance(key, datetime.date | np.datetime64 | pd.Period)


def is_of_package(value: object) -> bool:
    """Return whether the value is a calendar of the `holidays` package, without importing that."""
    return isinstance(value, getattr(sys.modules.get("holidays"), "HolidayBase", ()))


def _sources(holidays: object) -> Iterator[_Source]:
    """Yield a source for each item of ``holidays``, or raise ValueError for an unknown form."""
    holidays = to_pandas(holidays)
    if isinstance(holidays, str):
        yield _source_of_code(holidays)
    elif is_of_package(holidays):
        yield _of_package(copy.deepcopy(holidays))  # Reading it would alter the user's object.
    elif isinstance(holidays, Mapping | pd.Series):
        yield _Source(list(_events(holidays.items())))
    elif isinstance(holidays, pd.DataFrame) and {"ds", "holiday"} <= set(holidays):
        yield _Source(list(_windows(holidays)))
    elif isinstance(holidays, list | tuple) and not any(map(is_date, holidays)):
        for each in holidays:
            yield from _sources(each)
    else:
        raise ValueError(f"`holidays` must be {_FORMS}; got {holidays!r:.80}.")


def _events(pairs: Iterable[tuple[Any, Any]]) -> Iterator[tuple[int, str]]:
    """Yield (day, name) for each event, from pairs of a date and one name or a list of names."""
    for date, names in pairs:
        if not is_date(date) or pd.isna(date):
            raise ValueError(
                f"`holidays` maps dates to names, but {date!r} is not a date. Write it as "
                "'2024-12-25', or give a date object."
            )
        stamp = date.start_time if isinstance(date, pd.Period) else pd.Timestamp(date)
        day = int(clock_ticks(pd.DatetimeIndex([stamp]), "D", True)[0])
        for name in names if isinstance(names, list | tuple) else [names]:
            if not isinstance(name, str) or not name:
                raise ValueError(f"The event on {date} needs a name, as text; got {name!r}.")
            yield day, name


def _windows(frame: pd.DataFrame) -> Iterator[tuple[int, str]]:
    """Yield (day, name) for each day of the events in a frame in Prophet's layout.

    An event's window may reach some days before and after its date. Each such day gets a name of
    its own, as in "sale +1", but those beyond `OWN_DAYS` share "sale before" or "sale after".
    """
    if "prior_scale" in frame:
        message = "The data decide how far holidays are shrunk, so `prior_scale` had no effect."
        warn(WarningKind.UNUSED_ARGUMENT, f"{message} Drop that column.")
    rows = frame.reindex(columns=["ds", "holiday", "lower_window", "upper_window"])
    for date, names, lower, upper in rows.itertuples(index=False):
        first = 0 if pd.isna(lower) else whole_number(lower, "lower_window", -LONGEST_WINDOW, 0)
        last = 0 if pd.isna(upper) else whole_number(upper, "upper_window", 0, LONGEST_WINDOW)
        for day, name in _events([(date, names)]):
            for offset in range(first, last + 1):
                side = "before" if offset < 0 else "after"
                mark = f"{offset:+}" if abs(offset) <= OWN_DAYS else side
                yield day + offset, f"{name} {mark}" if offset else name


@lru_cache(maxsize=256)
def _of_code(code: str) -> Holidays | None:
    """Return the calendar for a code such as 'US' or 'AU-VIC', or None if it has no holidays."""
    return Holidays.of([_source_of_code(code)])


@lru_cache(maxsize=16)
def _source_of_code(code: str) -> _Source:
    """Return the public holidays for a code such as 'US' or 'AU-VIC'.

    ImportError is raised without the `holidays` package, and ValueError for an unknown code.
    """
    try:
        package = importlib.import_module("holidays")
    except ImportError as error:
        raise ImportError(
            f"holidays={code!r} needs the `holidays` package: run pip install holidays, or in a "
            'checkout of fastarma_sm pip install ".[holidays]". A mapping from dates to names '
            "does without it."
        ) from error
    country, _, region = code.partition("-")
    country = country.upper() if len(country) < 5 else country
    try:
        # The language is fixed, since the names would otherwise depend on the locale.
        plain = package.country_holidays(country, region or None)
        language = "en_US" if "en_US" in plain.supported_languages else plain.default_language
        return _of_package(package.country_holidays(country, region or None, language=language))
    except (NotImplementedError, TypeError, AttributeError) as error:
        raise ValueError(
            f"The `holidays` package knows no country or region {code!r}. Give an ISO 3166 code, "
            "such as 'US' or 'AU-VIC'; holidays.list_supported_countries() has them all."
        ) from error


def _of_package(calendar: Any) -> _Source:
    """Return the public holidays of a calendar of the `holidays` package, filled for `YEARS`.

    The calendar is filled in place. "Holidays" that recur every week are left out.
    """
    with silenced():  # The package warns of years for which it has no dates.
        for year in YEARS:
            calendar.get(datetime.date(year, 1, 1))
    days = np.array(list(calendar), "M8[D]").view(np.int64).tolist()
    # A day off in lieu, or one whose date is an estimate, is the same holiday.
    entries = [
        (day, re.sub(r"\s*\([^()]*\)$", "", name) or name)
        for day, names in zip(days, calendar.values(), strict=True)
        for name in names.split("; ")
    ]
    counts = Counter((name, day // 365, weekdays(day)) for day, name in entries)
    weekly = {name for (name, *_), count in counts.items() if count >= WEEKLY}
    weekend = tuple(sorted(getattr(calendar, "weekend", WEEKEND)))
    return _Source([entry for entry in entries if entry[1] not in weekly], weekend)
