"""The reading of dates that are written as text.

A *spelling* says how they are written. It is a strptime format, `ISO`, `WALL_CLOCK`, "quarters" or
one of `styles.SPELLINGS`. A spelling with years of two digits may end in `CENTURY` and a year.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ...notes import silenced
from . import styles

ISO = "ISO8601"
WALL_CLOCK = "ISO8601 on the wall clock"  # The offsets from UTC are dropped.
CENTURY = " from "  # The first year that two digits may stand for follows this.
_OFFSET = r"(?<=:\d\d)(\.\d+)? ?(?:Z|[+-]\d\d(?::?\d\d)?)$"
_ISO_START = r"\d{4}(?:$|[-/. ]\d|\d{4}(?:$|T))"
_QUARTER = r"^(?:(?P<y>\d{4})[- ]?[Qq](?P<q>[1-4])|[Qq](?P<q2>[1-4])[- /]?(?P<y2>\d{4}))$"
_DAYS = (
    *[
        order.replace(" ", separator)
        for order in ("%m %d %Y", "%d %m %Y", "%m %d %y", "%d %m %y", "%y %m %d")
        for separator in "/.-"
    ],
    *[
        pattern.replace("%b", month).replace("%Y", year)
        for pattern in ("%d %b %Y", "%d-%b-%Y", "%d%b%Y", "%b %d, %Y", "%b %d %Y")
        for month in ("%b", "%B")
        for year in ("%Y", "%y")
    ],
)
_CLOCKS = (" %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
# These are the spellings of months, weeks and quarters, which name no day.
_SPANS = (
    *("%m/%Y", "%m-%Y", "%m.%Y", "%YM%m", "%G-W%V", "%GW%V", "quarters"),
    *[
        pattern.replace("%b", month)
        for pattern in ("%b %Y", "%b-%Y", "%Y %b", "%Y-%b", "%b-%y", "%b %y")
        for month in ("%b", "%B")
    ],
)


def read_text(labels: pd.Index, spelling: str) -> pd.DatetimeIndex:
    """Return the dates that the labels give in this spelling, with NaT for those that do not fit.

    Date objects among the labels are taken as they stand. Dates whose offsets from UTC differ are
    converted to UTC.
    """
    if CENTURY in spelling:
        spelling, first = spelling.split(CENTURY)
        return _from_year(read_text(labels, spelling), int(first))
    if spelling == WALL_CLOCK:
        return read_text(pd.Index(list(map(_without_offset, labels)), object), ISO)
    is_date = np.array([isinstance(label, datetime.date | np.datetime64) for label in labels], bool)
    text = pd.Index([label.strip() if isinstance(label, str) else "" for label in labels], object)
    if spelling == "quarters":
        parts = text.str.extract(_QUARTER).astype(float)
        year, quarter = parts["y"].fillna(parts["y2"]), parts["q"].fillna(parts["q2"])
        text, spelling = pd.Index([f"{code:.0f}" for code in 100 * year + 3 * quarter - 2]), "%Y%m"
    elif spelling.endswith("%V"):
        text, spelling = text + "-1", spelling + "-%u"
    elif spelling in styles.SPELLINGS:
        text, spelling = pd.Index(styles.as_iso(text, spelling), object), ISO
    elif spelling == ISO:
        text = text.where(text.str.match(_ISO_START), "")
    values = np.where(is_date, np.asarray(labels, object), np.asarray(text, object))
    # Where the offsets differ, as over a clock change, pandas 2 warns and pandas 3 raises.
    with silenced(FutureWarning), suppress(ValueError):
        dates = pd.to_datetime(values, format=spelling, errors="coerce")
        if isinstance(dates, pd.DatetimeIndex):
            return dates
    return pd.to_datetime(values, format=spelling, errors="coerce", utc=True)


def _without_offset(label: object) -> object:
    """Return a label, as text or as a datetime, without its offset from UTC."""
    if isinstance(label, str):
        return re.sub(_OFFSET, r"\1", label.strip())
    return label.replace(tzinfo=None) if isinstance(label, datetime.datetime) else label


def follows_the_wall_clock(labels: pd.Index, dates: pd.DatetimeIndex) -> bool:
    """Return whether labels with offsets have fewer times of day on the wall clock than in UTC.

    ``dates`` holds the labels as they have been read. The result is False unless those are in UTC,
    as they are if the offsets differ, and stay distinct on the wall clock.
    """
    if str(dates.tz) != "UTC":
        return False
    wall = read_text(labels, WALL_CLOCK)
    on_wall, in_utc = ((each - each.normalize()).nunique() for each in (wall, dates))
    return on_wall < in_utc and not wall.hasnans and wall.nunique() == dates.nunique()


def _from_year(dates: pd.DatetimeIndex, first: int) -> pd.DatetimeIndex:
    """Return the dates moved by whole centuries into the hundred years from the year ``first``."""
    centuries = (dates.year - first) // 100
    for count in set(centuries.dropna()) - {0}:
        dates = dates.where(centuries != count, dates - pd.DateOffset(years=100 * int(count)))
    return dates


def likelier_century(spelling: str, dates: pd.DatetimeIndex) -> str | None:
    """Return a spelling with another century, if years of two digits were read as in the future.

    The new spelling keeps the years together, with the last at most ten years from today. The
    result is None if no date is later than next year, or if the spelling leaves no doubt about the
    century.
    """
    today = datetime.date.today().year
    if "%y" not in spelling or CENTURY in spelling or dates.year.max() <= today + 1:
        return None
    years = np.unique(dates.year % 100)
    gaps = np.diff(years, append=years[0] + 100)
    last = today + 10 - (today + 10 - years[gaps.argmax()]) % 100
    return f"{spelling}{CENTURY}{last - 100 + gaps.max() - (gaps.max() - 1) // 4}"


def _spells(label: str, spelling: str) -> bool:
    """Return whether one label is a date in this spelling."""
    if spelling in (ISO, "quarters") or spelling.endswith("%V"):
        return not read_text(pd.Index([label], object), spelling).hasnans
    try:
        datetime.datetime.strptime(label.strip(), spelling)
    except ValueError:
        return False
    return True


def _sample_labels(labels: pd.Index) -> list[str]:
    """Return those of the first, middle and last labels that are text with a digit in it."""
    probes = [labels[j] for j in {0, len(labels) // 2, len(labels) - 1}]
    return [label for label in probes if isinstance(label, str) and any(map(str.isdigit, label))]


def loose_spellings(labels: pd.Index) -> list[str]:
    """Return the spellings in any style whose order of fields fits any of a few labels."""
    return [way for way in styles.SPELLINGS if any(styles.as_iso(_sample_labels(labels), way))]


def loosened(spelling: str) -> list[str]:
    """Return the spellings that have this one's order of fields, in any style."""
    plain, mark, century = spelling.partition(CENTURY)
    order = styles.fields_of(plain).lower()
    ways = [way for way in styles.SPELLINGS if styles.fields_of(way).lower() == order]
    return [way + mark + century if "%y" in way else way for way in ways]


def spellings(labels: pd.Index) -> Iterator[str]:
    """Yield the spellings that fit any of a few labels.

    One label is enough, since the others may be headers or footers.
    """
    probes = _sample_labels(labels)
    clocks = _CLOCKS if any(":" in label for label in probes) else ("",)
    for spelling in (ISO, *[day + clock for day in _DAYS for clock in clocks], *_SPANS):
        if any(_spells(label, spelling) for label in probes):
            yield spelling
