"""The public holidays and the events that a user has named, read once into plain arrays.

They may come from a country's code, an object of the `holidays` package, a calendar of pandas, a
mapping from dates to names, bare dates, a frame in Prophet's layout, or a list of those. The first
three give *public* holidays, or days off, and the others the user's own *events*. Days and seconds
are counted from 1 January 1970, on the wall clock.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.holiday import AbstractHolidayCalendar

from ...arrays import Flags, Integers
from ...caching import cached_property
from ...notes import Notes, WarningKind, notes_of, silenced, warn
from ..arguments import whole_number
from ..frames.conversion import to_pandas
from ..times.clocks import clock_ticks
from .countries import (
    HALF,
    OWN,
    SUBSTITUTE,
    WORKED,
    YEARS,
    Source,
    Weekend,
    is_of_package,
    source_of_code,
    sources_of_package,
)

DAY = 86_400  # seconds
WEEKEND = (5, 6)  # The default weekend is Saturday and Sunday.
UNNAMED = "event"  # the name of dates that are given without one
# In a window around an event, so many days on either side have effects of their own, and a side may
# be about ten years long at most. Both were set by judgement.
OWN_DAYS, LONGEST_WINDOW = 14, 3660
# Dates of one name that are at most so many days apart are one run, as those either side of a
# weekend are.
RUN_GAP = 3
# A calendar ends with a year if no later one has this share of its holidays. The package's lunar
# and announced dates run out before its fixed ones. The share was set on its calendars for India,
# Nepal, Sri Lanka and Ukraine.
ENDING_SHARE = 0.7
_FORMS = (
    "a code such as 'US' or 'AU-VIC', an object of the `holidays` package, a mapping from dates to "
    "names, some dates, or a list of those"
)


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
        The days of the latest weekend, with Monday as 0.
    kinds
        The kind of each entry, as `countries` numbers them. It is None in a calendar that an
        earlier release has saved, whose entries are all of one kind.
    earlier_weekends
        A pair for each earlier weekend: the first day on which it no longer held, and its weekdays.
    instants
        A row for each time of day that was given, with its second and the position of its name.
    zoned
        A row for each of those that had a time zone, with its second as written, the position of
        its name and its second in UTC. `on_clock` moves them to a series' own zone.
    """

    days: Integers
    which: Integers
    names: tuple[str, ...]
    is_public: Flags
    weekend: Weekend
    kinds: Integers | None = None
    earlier_weekends: tuple[tuple[int, Weekend], ...] = ()
    instants: Integers | None = None
    zoned: Integers | None = None

    @classmethod
    def read(cls, holidays: object) -> Holidays | None:
        """Return the calendar that the ``holidays`` argument names, or None if it is empty."""
        if holidays is None or isinstance(holidays, cls):
            return holidays
        if isinstance(holidays, str) and not is_date(holidays):
            return _of_code(holidays)
        return cls.of(_sources(holidays))

    @classmethod
    def of(cls, sources: Iterable[Source]) -> Holidays | None:
        """Return the union of the sources, or None if they have no entries.

        The weekend is that of the first source that has one, or else Saturday and Sunday.
        """
        kinds: dict[tuple[int, str], int] = {}
        public: set[str] = set()
        timed: set[tuple[int, str]] = set()
        zoned: set[tuple[int, int, str]] = set()
        weekends: tuple[tuple[int, Weekend], ...] = ()
        for source in sources:
            kinds = {(day, name): kind for day, name, kind in source.entries[::-1]} | kinds
            public.update(name for _, name, _ in source.entries if source.weekends)
            timed.update(source.instants)
            zoned.update(source.zoned)
            weekends = weekends or source.weekends
        if not kinds:
            return None
        entries = sorted(kinds)
        days, labels = zip(*entries, strict=True)
        which, names = pd.factorize(np.array(labels, object))
        positions = {name: j for j, name in enumerate(names)}
        return cls(
            np.array(days),
            which,
            tuple(names),
            np.array([name in public for name in names]),
            weekends[-1][1] if weekends else WEEKEND,
            np.array([kinds[entry] for entry in entries], np.int8),
            tuple((new[0], old[1]) for old, new in pairwise(weekends)),
            np.array(sorted((at, positions[name]) for at, name in timed)) if timed else None,
            np.array(sorted((at, positions[name], utc) for at, utc, name in zoned))
            if zoned
            else None,
        )

    def on_clock(self, zone: datetime.tzinfo | None) -> Holidays:
        """Return the calendar with the times that had a zone on the wall clock of ``zone``.

        Beside a series without a zone, they stay as they were written.
        """
        if zone is None or self.zoned is None or self.instants is None:
            return self
        count, (written, which, utc) = len(self.names), self.zoned.T
        moved = clock_ticks(pd.to_datetime(utc, unit="s", utc=True).tz_convert(zone), "s", True)
        others = np.setdiff1d(self.instants @ [count, 1], written * count + which)
        seconds, names = np.divmod(np.union1d(others, moved * count + which), count)
        own = self.days * count + self.which
        is_kept = ~np.isin(own, written // DAY * count + which)
        pairs, firsts = np.unique(
            np.append(own[is_kept], seconds // DAY * count + names), return_index=True
        )
        return replace(
            self,
            days=pairs // count,
            which=pairs % count,
            kinds=np.append(self.entry_kinds[is_kept], [OWN] * len(names))[firsts],
            instants=np.column_stack([seconds, names]),
            zoned=None,
        )

    def joined(self, other: Holidays, today: int | None = None) -> Holidays:
        """Return the union of this calendar and ``other``, with this one's names first.

        If ``other`` lists all of an event's dates up to the day ``today``, it is taken as that
        event's whole calendar, so that later dates which it lacks are dropped. A day off that both
        calendars have keeps the name that it has in this one. If nothing changes, the result is
        this very object.
        """
        is_added = ~(other.is_public[other.which] & np.isin(other.days, self.days_off))
        if self.kinds is None:  # Its effects would take a working weekend for a day off.
            is_added &= other.entry_kinds != WORKED
        days, which = other.days[is_added], other.which[is_added]
        public = dict(zip(self.names, self.is_public.tolist(), strict=True))
        for j in np.unique(which):
            public.setdefault(other.names[j], bool(other.is_public[j]))
        places, count = {name: j for j, name in enumerate(public)}, len(public)
        own = self.days * count + self.which  # Each pair of a day and a name becomes one number.
        renumbered = np.array([places.get(name, 0) for name in other.names])
        added = days * count + renumbered[which]
        is_dropped = np.zeros(len(own), bool)
        if today is not None:
            is_past, is_listed = self.days <= today, np.isin(own, added)
            restated = np.setdiff1d(self.which[is_past], self.which[is_past & ~is_listed])
            is_dropped = ~is_listed & np.isin(self.which, restated)
        instants = _joined_times(self.instants, other.instants, renumbered)
        zoned = _joined_times(self.zoned, other.zoned, renumbered)
        if not is_dropped.any() and np.isin(added, own).all() and instants is self.instants:
            return self
        pairs, firsts = np.unique(np.append(own[~is_dropped], added), return_index=True)
        kinds = np.append(self.entry_kinds[~is_dropped], other.entry_kinds[is_added])[firsts]
        instants, zoned = (
            None if rows is None else rows[np.isin(rows[:, 0] // DAY * count + rows[:, 1], pairs)]
            for rows in (instants, zoned)
        )
        return replace(
            self,
            days=pairs // count,
            which=pairs % count,
            names=tuple(public),
            is_public=np.array([*public.values()]),
            kinds=None if self.kinds is None else kinds,
            instants=instants,
            zoned=zoned,
        )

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
        return self.days[self.is_public[self.which] & (self.entry_kinds != WORKED)]

    @cached_property
    def entry_kinds(self) -> Integers:
        """The kind of each entry, even in a calendar that was saved without them."""
        return np.full(len(self.days), OWN, np.int8) if self.kinds is None else self.kinds

    @cached_property
    def name_kinds(self) -> Integers:
        """The kind of each name, which is that of its entries other than substitute days."""
        kinds = np.full(len(self.names), OWN)
        is_special = self.entry_kinds >= HALF
        kinds[self.which[is_special]] = self.entry_kinds[is_special]
        return kinds

    def weekend_on(self, day: int) -> Weekend:
        """Return the days of the weekend that holds on this day."""
        return next((old for stop, old in self.earlier_weekends if day < stop), self.weekend)

    @cached_property
    def _own_days(self) -> list[Integers]:
        """The dates of each name, without its substitute days."""
        is_own = self.entry_kinds != SUBSTITUTE
        days, which = self.days[is_own], self.which[is_own]
        stops = np.bincount(which, minlength=len(self.names)).cumsum()
        return np.split(days[np.argsort(which, kind="stable")], stops[:-1])

    @cached_property
    def first_days(self) -> list[Integers]:
        """For each name, the first day of each run of its dates, from which its windows count."""
        return [days[np.diff(days, prepend=-(10**9)) > RUN_GAP] for days in self._own_days]

    def instants_of(self, name: int) -> Integers:
        """Return the seconds that were given for the name at this position, which may be none."""
        if self.instants is None:
            return np.zeros(0, np.int64)
        return self.instants[self.instants[:, 1] == name, 0]

    def first_seconds(self, name: int) -> Integers:
        """Return the second at which a holiday begins on each of its dates.

        That is its first given time of the day. A date without one gets the median of the others,
        or else midnight.
        """
        days, given = self._own_days[name], self.instants_of(name)
        dates, firsts = np.unique(given // DAY, return_index=True)
        seconds = DAY * days + (int(np.median(given[firsts] % DAY)) if len(given) else 0)
        seconds[np.isin(days, dates)] = given[firsts][np.isin(dates, days)]
        return seconds

    @cached_property
    def _ends(self) -> tuple[int, ...]:
        """The years after which many public holidays have no more dates, and then the last year."""
        is_counted = self.is_public[self.which] & (self.entry_kinds == OWN)
        if not is_counted.any():
            return ()
        years = 1970 + self.days[is_counted].view("M8[D]").astype("M8[Y]").view(np.int64)
        pairs = np.unique(years * len(self.names) + self.which[is_counted])
        counts = np.bincount(pairs // len(self.names) - years[0])
        later = np.append(np.maximum.accumulate(counts[::-1])[-2::-1], 0)
        lately = np.minimum(counts, np.append(counts[0], counts[:-1]))
        return tuple(years[0] + np.flatnonzero(later < ENDING_SHARE * lately + (later == 0)))

    @cached_property
    def years(self) -> range:
        """The years from the first to the last that has a public holiday, or all if none has."""
        if not len(days := self.days_off):
            return range(1, 10_000)
        first, last = 1970 + days[[0, -1]].view("M8[D]").astype("M8[Y]").view(np.int64)
        return range(first, last + 1)

    def ending_notes(self, last_seen: int, last_wanted: int) -> Notes:
        """Return a warning if a forecast passes the calendar's end.

        ``last_seen`` and ``last_wanted`` are the years in which the forecast begins and ends.
        Holidays that ended some years before the data did are taken to have been abolished, unless
        they all have.
        """
        ends = [year for year in self._ends if last_seen - 1 <= year or year == self._ends[-1]]
        if not ends or last_wanted <= ends[0]:
            return ()
        share = "no holidays" if ends[0] == self._ends[-1] else "only some of its holidays"
        message = (
            f"The calendar has {share} after {ends[0]}, so the forecast takes the others for "
            "ordinary days. A later version of the `holidays` package may have their dates; or "
            "list them in `holidays`, under the names that the summary shows."
        )
        return notes_of(WarningKind.CALENDAR_ENDS, message)

    def between(self, first: int, last: int) -> slice:
        """Return the slice of the entries from the day ``first`` to ``last``, inclusive."""
        return slice(*np.searchsorted(self.days, [first, last + 1]))

    def falls_on(self, days: Integers) -> Flags:
        """Return whether each of these days since 1970 has an entry."""
        return self.days.searchsorted(days, "right") > self.days.searchsorted(days)


def _joined_times(
    own: Integers | None, other: Integers | None, renumbered: Integers
) -> Integers | None:
    """Return the rows for the times of day of two calendars, or the ``own`` array if none is new.

    ``renumbered`` has the position, in the joined calendar, of each of the other's names.
    """
    if other is None:
        return own
    added = other.copy()
    added[:, 1] = renumbered[other[:, 1]]
    if own is None:
        return added
    both = np.unique(np.vstack([own, added]), axis=0)
    return own if len(both) == len(own) else both


def is_date(key: object) -> bool:
    """Return whether the key is a date object, a period, or text such as 2024-12-25."""
    if isinstance(key, str):
        return bool(re.fullmatch(r"\d{4}[-/]\d\d?[-/]\d\d?([ T].*)?", key))
    return isinstance(key, datetime.date | np.datetime64 | pd.Period)


def are_dates(value: object) -> bool:
    """Return whether the value is an index, a column, an array or a set of dates without names."""
    kinds = pd.Index, pd.Series, np.ndarray, set, frozenset
    return isinstance(value, kinds) and np.ndim(value) < 2 and all(map(is_date, value))  # type: ignore[arg-type]


def _sources(holidays: object) -> Iterator[Source]:
    """Yield a source for each item of ``holidays``, or raise ValueError for an unknown form."""
    holidays = to_pandas(holidays)
    if is_date(holidays):
        yield from _sources([holidays])
    elif isinstance(holidays, str):
        yield source_of_code(holidays)
    elif is_of_package(holidays):
        yield from sources_of_package(holidays)
    elif isinstance(holidays, AbstractHolidayCalendar):
        yield _of_pandas_calendar(holidays)
    elif are_dates(holidays):
        yield _events((date, UNNAMED) for date in holidays)  # type: ignore[attr-defined]
    elif isinstance(holidays, Mapping | pd.Series):
        yield _events(holidays.items())
    elif isinstance(holidays, pd.DataFrame) and {"ds", "holiday"} <= set(holidays):
        yield _windows(holidays)
    elif isinstance(holidays, list | tuple):
        yield _events((each, UNNAMED) for each in holidays if is_date(each))
        for each in holidays:
            yield from () if is_date(each) else _sources(each)
    else:
        raise ValueError(f"`holidays` must be {_FORMS}; got {holidays!r:.80}.")


def _of_pandas_calendar(calendar: AbstractHolidayCalendar) -> Source:
    """Return the days off that the rules of one of pandas' holiday calendars give."""
    span, entries = (f"{YEARS[0]}-01-01", f"{YEARS[-1]}-12-31"), []
    with silenced():  # pandas warns that some of its own rules are slow.
        for rule in calendar.rules:
            days = clock_ticks(rule.dates(*span), "D", True).tolist()
            entries += [(day, rule.name, OWN) for day in days]
    return Source(entries, ((0, WEEKEND),))


def _events(pairs: Iterable[tuple[Any, Any]]) -> Source:
    """Return the events in pairs of a date and one name or a list of names.

    An event keeps its times of day, unless all of them are midnight.
    """
    instants, zoned = [], []
    for date, names in pairs:
        if not is_date(date) or pd.isna(date):
            raise ValueError(
                f"`holidays` maps dates to names, but {date!r} is not a date. Write it as "
                "'2024-12-25', or give a date object."
            )
        stamp = date.start_time if isinstance(date, pd.Period) else pd.Timestamp(date)
        second = int(stamp.tz_localize(None).to_datetime64().astype("M8[s]").view(np.int64))
        for name in names if isinstance(names, list | tuple) else [names]:
            if not isinstance(name, str) or not name:
                raise ValueError(f"The event on {date} needs a name, as text; got {name!r}.")
            instants.append((second, name))
            if stamp.tz is not None:
                zoned.append((second, int(stamp.timestamp()), name))
    timed = {name for second, name in instants if second % DAY}
    entries = [(second // DAY, name, OWN) for second, name in instants]
    return Source(
        entries,
        instants=tuple(each for each in instants if each[-1] in timed),
        zoned=tuple(each for each in zoned if each[-1] in timed),
    )


def _windows(frame: pd.DataFrame) -> Source:
    """Return each day of the events in a frame in Prophet's layout.

    An event's window may reach some days before and after its date. Each such day gets a name of
    its own, as in "sale +1", but those beyond `OWN_DAYS` share "sale before" or "sale after".
    """
    if "prior_scale" in frame:
        message = "The data decide how far holidays are shrunk, so `prior_scale` had no effect."
        warn(WarningKind.UNUSED_ARGUMENT, f"{message} Drop that column.")
    rows = frame.reindex(columns=["ds", "holiday", "lower_window", "upper_window"])
    entries = []
    for date, names, lower, upper in rows.itertuples(index=False):
        first = 0 if pd.isna(lower) else whole_number(lower, "lower_window", -LONGEST_WINDOW, 0)
        last = 0 if pd.isna(upper) else whole_number(upper, "upper_window", 0, LONGEST_WINDOW)
        for day, name, kind in _events([(date, names)]).entries:
            for offset in range(first, last + 1):
                side = "before" if offset < 0 else "after"
                mark = f"{offset:+}" if abs(offset) <= OWN_DAYS else side
                entries.append((day + offset, f"{name} {mark}" if offset else name, kind))
    return _events(zip(rows["ds"], rows["holiday"], strict=True))._replace(entries=entries)


@lru_cache(maxsize=256)
def _of_code(code: str) -> Holidays | None:
    """Return the calendar for a code such as 'US' or 'AU-VIC', or None if it has no holidays."""
    return Holidays.of([source_of_code(code)])
