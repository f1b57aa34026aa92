"""Date codes: whole numbers that spell dates, such as 201912 or 20191231.

A ``code`` argument is the format of such numbers, in the manner of strftime, with %q for a quarter.
"""

import numpy as np
import pandas as pd

from ...arrays import Integers

# Numbers pass for date codes only within these years, which were set by judgement.
FIRST_YEAR, LAST_YEAR = 1800, 2100
WEEKS, QUARTERS = "%G%V", "%Y%q"
# The formats are listed by their number of digits, each with the pandas frequency that it counts.
CODES = {
    5: {QUARTERS: "QS"},
    6: {"%Y%m": "MS", WEEKS: "W-MON"},
    7: {"%Y%j": "D"},
    8: {"%Y%m%d": "D"},
    10: {"%Y%m%d%H": "h"},
    12: {"%Y%m%d%H%M": "min"},
    14: {"%Y%m%d%H%M%S": "s"},
}
STEPS = {code: step for codes in CODES.values() for code, step in codes.items()}


def write_codes(dates: pd.DatetimeIndex, code: str) -> pd.Index:
    """Return the dates as whole numbers in the format ``code``."""
    if code == QUARTERS:
        return pd.Index(10 * dates.year + dates.quarter, dtype=np.int64)
    if code == WEEKS:
        parts = dates.isocalendar().astype(np.int64)
        return pd.Index(np.asarray(100 * parts["year"] + parts["week"]))
    return pd.Index(np.asarray(dates.strftime(code), dtype=np.int64))


def read_codes(numbers: Integers, code: str) -> pd.DatetimeIndex | None:
    """Return the dates that the numbers spell in the format ``code``, or None unless all do."""
    places, distinct = pd.factorize(numbers)
    spelt, spelling = distinct, code
    if code == QUARTERS:
        spelt, spelling = distinct // 10 * 100 + 3 * (distinct % 10) - 2, "%Y%m"
    elif code == WEEKS:
        spelt, spelling = 10 * distinct + 1, "%G%V%u"
    try:
        dates = pd.to_datetime(spelt.astype(str), format=spelling)
    except ValueError:
        return None
    return dates[places] if (write_codes(dates, code) == distinct).all() else None


def find_code(numbers: Integers, weekly: bool) -> tuple[str, pd.DatetimeIndex | None, bool] | None:
    """Return the numbers' format, their dates, and whether they might just as well be counts.

    The result is None if they are not date codes. The dates alone are None for weeks that are
    numbered otherwise than by ISO 8601. Six digits are tried as months and then as weeks, or only
    as weeks if ``weekly`` is true.
    """
    low, high = int(numbers.min()), int(numbers.max())
    digits = len(str(high))
    scale = 10 ** (digits - 4)
    if digits not in CODES or low // scale < FIRST_YEAR or high // scale > LAST_YEAR:
        return None
    one_year = low // scale == high // scale
    for code in (WEEKS,) if weekly and digits == 6 else CODES[digits]:
        dates = read_codes(numbers, code)
        if dates is not None:
            return code, dates, one_year and digits < 8
    if digits == 6 and not one_year and 40 < (numbers % 100).max() <= 53:
        return WEEKS, None, False
    return None
