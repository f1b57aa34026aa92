"""The public holidays of a country or a market, as the `holidays` package defines them.

That package marks a day off in lieu, and a date that is an estimate, by wrapping the holiday's name
in a label of the calendar's own language. Those labels are undone here, so that a holiday has one
name. Days are counted from 1 January 1970.
"""

from __future__ import annotations

import copy
import datetime
import importlib
import re
import sys
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ...notes import silenced
from ..times.clocks import weekdays

# All these years are read from the package at once, so a saved model never needs it.
YEARS = range(1900, 2101)
# The kinds of entry in a calendar: a holiday's own date, a day off that is given for it, a half
# day, and a day of the weekend that is worked.
OWN, SUBSTITUTE, HALF, WORKED = range(4)
WORKED_NAME = "working weekend"
# A "holiday" that falls on one weekday so many times in a year is just that day of the week, as
# Sweden's Sundays are. The count was set by judgement, somewhat below 52.
WEEKLY = 45
# A day off belongs to a holiday that is at most so many days away. It was set by judgement.
FARTHEST_SUBSTITUTE = 10
_EPOCH = datetime.date(1970, 1, 1).toordinal()

Weekend = tuple[int, ...]


class Source(NamedTuple):
    """The holidays from one item of the user's argument.

    Each of the ``entries`` is a day, a name and a kind. ``weekends`` has a pair for each weekend
    that a country has had: the first day on which it held, and its weekdays. It is empty for the
    user's own events. ``instants`` has the second and the name of each entry that was given with a
    time of day. ``zoned`` has that second, the second in UTC and the name for those that had a time
    zone.
    """

    entries: list[tuple[int, str, int]]
    weekends: tuple[tuple[int, Weekend], ...] = ()
    instants: tuple[tuple[int, str], ...] = ()
    zoned: tuple[tuple[int, int, str], ...] = ()


def is_of_package(value: object) -> bool:
    """Return whether the value is a calendar of the `holidays` package, without importing that."""
    return isinstance(value, getattr(sys.modules.get("holidays"), "HolidayBase", ()))


@lru_cache(maxsize=16)
def source_of_code(code: str) -> Source:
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
    country, _, region = code.strip().partition("-")
    country = country.upper() if len(country) < 5 else country
    try:
        plain = package.country_holidays(country)
        known = *plain.subdivisions, *plain.subdivisions_aliases
        region = {name.upper(): name for name in known}.get(region.upper(), region)
        # The language is fixed, since the names would otherwise depend on the locale.
        language = "en_US" if "en_US" in plain.supported_languages else plain.default_language
        calendar = package.country_holidays(country, region or None, language=language)
    except (NotImplementedError, TypeError, AttributeError) as error:
        raise ValueError(
            f"The `holidays` package, version {package.__version__}, knows no country or region "
            f"{code!r}. Give an ISO 3166 code, such as 'US' or 'AU-VIC'; "
            "holidays.list_supported_countries() has them all. A later version may know more."
        ) from error
    return _source(calendar)


def sources_of_package(calendar: Any) -> Iterator[Source]:
    """Yield a source for a calendar of the package, or one for each of those in a sum."""
    calendar = copy.deepcopy(calendar)  # Reading it would alter the user's object.
    # A sum forgets its parts' weekends, working days and labels.
    parts = vars(calendar).get("holidays") or [calendar]
    sources = [_source(part) for part in parts]
    yield from sources
    added = [
        (_day(date), name, OWN)
        for date, name in calendar.items()
        if not any(dict.__contains__(part, date) for part in parts)
    ]
    yield sources[0]._replace(entries=added)


def _day(date: datetime.date) -> int:
    """Return the number of a date."""
    return date.toordinal() - _EPOCH


def _filled(calendar: Any) -> Any:
    """Fill a calendar in place for all of `YEARS`, as far as it allows, and return it."""
    with silenced():  # The package warns of years for which it has no dates.
        for year in YEARS:
            calendar.get(datetime.date(year, 1, 1))
    return calendar


def _labels(calendar: Any, *attributes: str) -> list[re.Pattern[str]]:
    """Return a pattern for each of these labels that the calendar has, which captures the name."""
    labels = (getattr(calendar, attribute, None) for attribute in attributes)
    texts = (calendar.tr(label) for label in labels if label)
    return [re.compile(re.escape(text).replace("%s", "(.+)")) for text in texts if text != "%s"]


def _unwrapped(name: str, labels: Iterable[re.Pattern[str]]) -> str | None:
    """Return what the first of the ``labels`` that fits this name is wrapped around, or None."""
    return next((found[1] for label in labels if (found := label.fullmatch(name))), None)


def _half_days(calendar: Any) -> set[tuple[datetime.date, str]]:
    """Return the dates and names that a calendar has by its category of half days."""
    if "half_day" not in calendar.categories:
        return set()
    halves = copy.deepcopy(calendar)
    halves.categories = {"half_day"}  # The package then fills it again.
    return {(date, name) for date, names in halves.items() for name in names.split("; ")}


def _nearest(days: list[int], day: int) -> int | None:
    """Return the one of the sorted ``days`` that a day off on ``day`` may be given for, or None."""
    after = bisect_left(days, day)
    found = min(days[max(after - 1, 0) : after + 1], key=lambda own: abs(own - day), default=None)
    return found if found is not None and abs(found - day) <= FARTHEST_SUBSTITUTE else None


def _entries(calendar: Any) -> list[tuple[int, str, int]]:
    """Return the day, the plain name and the kind of each of a filled calendar's holidays.

    A day off in lieu is its holiday's own date if the calendar has moved the holiday there. One
    that is exchanged for a working weekend belongs to the nearest holiday.
    """
    observed = _labels(
        calendar, "observed_estimated_label", "observed_label", "observed_label_before"
    )
    estimated, exchanged = (
        _labels(calendar, f"{kind}_label") for kind in ("estimated", "substituted")
    )
    halves, entries = _half_days(calendar), []
    days_off: list[tuple[int, str | None, str]] = []
    for date, names in sorted(calendar.items()):
        for name in names.split("; "):
            if inner := _unwrapped(name, observed):
                inner = _unwrapped(inner, estimated) or inner
                days_off.append((_day(date), inner, inner))
            elif inner := _unwrapped(name, exchanged):
                days_off.append((_day(date), None, "day off"))
            else:
                kind = HALF if (date, name) in halves else OWN
                entries.append((_day(date), _unwrapped(name, estimated) or name, kind))
    counts = Counter((name, day // 365, weekdays(day)) for day, name, _ in entries)
    weekly = {name for (name, *_), count in counts.items() if count >= WEEKLY}
    entries = [entry for entry in entries if entry[1] not in weekly]
    name_on = {day: name for day, name, kind in entries if kind == OWN}
    own_days: dict[str | None, list[int]] = {None: list(name_on)}
    for day, name, _ in entries:
        own_days.setdefault(name, []).append(day)
    for day, of, name in days_off:
        if (own := _nearest(own_days.get(of, []), day)) is None:
            entries.append((day, name, OWN))
        else:
            entries.append((day, of or name_on[own], SUBSTITUTE))
    # Some calendars give a half day the name of the holiday that follows it.
    whole = {name for _, name, kind in entries if kind != HALF}
    return [
        (day, f"{name} (half day)" if kind == HALF and name in whole else name, kind)
        for day, name, kind in entries
    ]


def _weekends(calendar: Any) -> tuple[tuple[int, Weekend], ...]:
    """Return a pair for each of a calendar's weekends: the day it begins to hold, and its days."""
    if not hasattr(calendar, "is_weekend"):
        return ((0, tuple(sorted(calendar.weekend))),)

    def weekend_from(day: int) -> Weekend:
        """Return the weekend of the seven days from this one."""
        dates = (datetime.date.fromordinal(_EPOCH + day + k) for k in range(7))
        return tuple(sorted(date.weekday() for date in dates if calendar.is_weekend(date)))

    starts = [_day(datetime.date(year, 1, 1)) for year in YEARS]
    found = [(starts[0], weekend_from(starts[0]))]
    for start in starts[1:]:
        if (weekend := weekend_from(start)) != found[-1][1]:
            days = range(start - 364, start + 1, 7)
            found.append((next(day for day in days if weekend_from(day) == weekend), weekend))
    return tuple(found)


def _source(calendar: Any) -> Source:
    """Return all that a calendar of the package says, which is filled in place."""
    entries = _entries(_filled(calendar))
    worked = [
        (_day(date), WORKED_NAME, WORKED) for date in getattr(calendar, "weekend_workdays", ())
    ]
    return Source(entries + worked, _weekends(calendar))
