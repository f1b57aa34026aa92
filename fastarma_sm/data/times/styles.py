"""Dates as text whose fields keep one order, while their style varies from row to row.

The *style* is the separators, the padding, the way of writing the month and any clock time. A
spreadsheet writes such a column when it has taken only some of the cells for dates.
"""

import calendar
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

# Saved axes name these. Years of two digits come first, so that their century is looked into.
SPELLINGS = tuple(
    f"{order} in any style"
    for order in ("%m/%d/%y", "%d/%m/%y", "%y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%Y/%m/%d", "%m/%Y")
)
# This is the middle of 1969 to 2068, the hundred years in which strptime puts those of two digits.
USUAL_YEAR = 2019
_FIELD, _SEPARATOR = r"([0-9]{1,4}|[^\W\d_]{3,})", r"[-/., ]+"
_DATE = re.compile(
    rf"{_FIELD}{_SEPARATOR}{_FIELD}(?:{_SEPARATOR}{_FIELD})?\.?"
    r"(?:[T, ]+([0-9]{1,2})(:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?) *(?:([AP])\.?M\.?)?)?",
    re.IGNORECASE,
)


def fields_of(spelling: str) -> str:
    """Return the letters of a spelling's day, month number and year, in their order."""
    return "".join(re.findall("%([dmyY])", spelling))


def _month_numbers() -> dict[str, str]:
    """Return each month's number as text, by its full and its short name in lower case."""
    names = calendar.month_abbr, calendar.month_name
    return {each[month].lower(): str(month) for each in names for month in range(1, 13)}


def _parts(label: str, order: str, months: dict[str, str]) -> tuple[str, str] | None:
    """Return a label's year as it is written, and the rest of its date as in ISO 8601.

    ``order`` holds the letters of the fields, as from `fields_of`, and ``months`` is from
    `_month_numbers`. The result is None unless the label has its fields in that order.
    """
    if (match := _DATE.fullmatch(label.strip())) is None:
        return None
    *fields, hour, minutes, half = match.groups()
    if len(fields := list(filter(None, fields))) != len(order):
        return None
    named = dict(zip(order.lower(), fields, strict=True))
    year, month, day = named["y"], months.get(named["m"].lower(), named["m"]), named.get("d", "1")
    # A short year among long ones is recognised only after a day and a month.
    widths = (2,) if "y" in order else (2, 4) if order[2:] == "Y" else (4,)
    if not (year + month + day).isdigit() or len(year) not in widths or len(month + day) > 4:
        return None
    if half:
        if int(hour) > 12:
            return None
        hour = str(int(hour) % 12 + 12 * (half.upper() == "P"))
    return year, f"-{month:0>2}-{day:0>2}" + (f" {hour:0>2}{minutes}" if hour else "")


def as_iso(labels: Iterable[str], spelling: str) -> list[str]:
    """Return each label in ISO 8601, or empty text if its fields do not fit the spelling.

    A year of two digits is put within fifty years of those that are written in full.
    """
    order, months = fields_of(spelling), _month_numbers()
    parts = [_parts(label, order, months) for label in labels]
    full = [int(part[0]) for part in parts if part and len(part[0]) == 4]
    first = (int(np.median(full)) if full else USUAL_YEAR) - 50

    def written(year: str, rest: str) -> str:
        """Return the date with its year in full."""
        return f"{year if len(year) == 4 else first + (int(year) - first) % 100}{rest}"

    return [written(*part) if part else "" for part in parts]


def with_one_style_swapped(labels: pd.Index, dates: pd.DatetimeIndex) -> Iterator[pd.DatetimeIndex]:
    """Yield the dates with day and month exchanged in the labels of one separator at a time.

    A separator is passed over if all the labels have it, or if any of its days is above 12.
    """
    marks = [re.search(_SEPARATOR, label) if isinstance(label, str) else None for label in labels]
    separators = np.array([mark.group() if mark else "" for mark in marks])
    for separator in sorted(set(separators) - {""}):
        is_swapped = separators == separator
        if not is_swapped.all() and (dates.day[is_swapped] <= 12).all():
            yield pd.DatetimeIndex(
                [
                    date.replace(month=date.day, day=date.month) if swaps else date
                    for date, swaps in zip(dates, is_swapped, strict=True)
                ]
            )
