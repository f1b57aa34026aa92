"""The days off and the events that a user has named, read once into plain arrays."""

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

YEARS = range(1900, 2101)  # that are asked of the package, so that a saved model never needs it
WEEKEND = (5, 6)
WEEKLY = 45  # a "holiday" on so many days of a year is a day of the week, as Sweden's Sundays are
# Of a window around an event: the days either side that have effects of their own, and its limit.
OWN_DAYS, LONGEST_WINDOW = 14, 3660
_FORMS = (
    "a code such as 'US' or 'AU-VIC', an object of the `holidays` package, a mapping from dates to "
    "names, or a list of those"
)


class _Source(NamedTuple):
    entries: list[tuple[int, str]]  # days since 1970, and names
    weekend: tuple[int, ...] | None = None  # None for the user's own events


@dataclass(frozen=True, eq=False)
class Holidays:
    """``days`` count from 1970 and rise. Each has its place among the ``names`` in ``which``."""

    days: Integers
    which: Integers
    names: tuple[str, ...]
    is_public: Flags  # by name; the others are the user's own events
    weekend: tuple[int, ...]

    @classmethod
    def read(cls, holidays: object) -> Holidays | None:
        if holidays is None or isinstance(holidays, cls):
            return holidays
        if isinstance(holidays, str):
            return _of_code(holidays)
        return cls.of(_sources(holidays))

    @classmethod
    def of(cls, sources: Iterable[_Source]) -> Holidays | None:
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
        """Return these holidays with the other's too, under names that begin with these ones'.

        If the other lists all of an event's dates up to the day ``today``, it is that event's whole
        calendar, so that later dates which it lacks are dropped. A day off that both have keeps
        its name here. If nothing changes, the result is this very object.
        """
        is_added = ~(other.is_public[other.which] & np.isin(other.days, self.days_off))
        days, which = other.days[is_added], other.which[is_added]
        public = dict(zip(self.names, self.is_public.tolist(), strict=True))
        for j in np.unique(which):
            public.setdefault(other.names[j], bool(other.is_public[j]))
        places, count = {name: j for j, name in enumerate(public)}, len(public)
        own = self.days * count + self.which  # one number for each pair of a day and a name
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
        """Return whether the other has the same public holidays on those days, if it has any."""
        own, others = (
            np.unique(d[(first <= d) & (d <= last)]) for d in (self.days_off, other.days_off)
        )
        return not other.is_public.any() or np.array_equal(own, others)

    @property
    def days_off(self) -> Integers:
        """The days of the public holidays."""
        return self.days[self.is_public[self.which]]

    def between(self, first: int, last: int) -> slice:
        """The entries of those days and all between."""
        return slice(*np.searchsorted(self.days, [first, last + 1]))


def is_date(key: object) -> bool:
    if isinstance(key, str):
        return bool(re.fullmatch(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?", key))
    return isinstance(key, datetime.date | np.datetime64 | pd.Period)


def is_of_package(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("holidays"), "HolidayBase", ()))


def _sources(holidays: object) -> Iterator[_Source]:
    holidays = to_pandas(holidays)
    if isinstance(holidays, str):
        yield _source_of_code(holidays)
    elif is_of_package(holidays):
        yield _of_package(copy.deepcopy(holidays))  # which fills itself as it is asked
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
    """Of Prophet's frame, in which an event may reach some days before and after its date."""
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
    return Holidays.of([_source_of_code(code)])


@lru_cache(maxsize=16)
def _source_of_code(code: str) -> _Source:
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
        # In one language, since the names would otherwise depend on the locale.
        plain = package.country_holidays(country, region or None)
        language = "en_US" if "en_US" in plain.supported_languages else plain.default_language
        return _of_package(package.country_holidays(country, region or None, language=language))
    except (NotImplementedError, TypeError, AttributeError) as error:
        raise ValueError(
            f"The `holidays` package knows no country or region {code!r}. Give an ISO 3166 code, "
            "such as 'US' or 'AU-VIC'; holidays.list_supported_countries() has them all."
        ) from error


def _of_package(calendar: Any) -> _Source:
    with silenced():  # of the years that it has no dates for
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
