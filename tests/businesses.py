"""Seeded daily series of businesses whose holidays have known effects.

The calendar is read from the `holidays` package directly, and shares no code with ours. A draw
picks the country, and so the weekend, and then the weekly pattern, the growth, the noise, and what
each holiday does: nothing, an amount, a share of the level, a day of rest or a closure. Substitute
days may follow their holiday or not, and one holiday may have a slump or a rush of weeks.
"""

import re
import warnings
from typing import NamedTuple

import holidays
import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fastarma_sm as fa

COUNTRIES = "US GB DE FR NL ES BR MX JP CN KR TW VN SA EG TR ID MY IL RU HU TH".split()  # noqa: SIM905
KINDS = "none", "amount", "scale", "rest", "closed"
TEST_DAYS, HORIZON = 364, 28


class Business(NamedTuple):
    y: pd.Series
    calendar: holidays.HolidayBase
    is_special: pd.Series  # holidays, working weekends and the days of a window
    label: str


def calendar_of(country, years, has_half_days):
    plain = holidays.country_holidays(country)
    language = "en_US" if "en_US" in plain.supported_languages else None
    categories = {"public"} | (
        {"half_day"} & set(plain.supported_categories) if has_half_days else set()
    )
    return holidays.country_holidays(country, years=years, language=language, categories=categories)


def draw(seed):
    rng = np.random.default_rng(seed)
    country, end = COUNTRIES[seed % len(COUNTRIES)], pd.Timestamp(2023, 1, 1)
    days = pd.date_range(
        end=end + pd.Timedelta(days=int(rng.integers(700))), periods=rng.integers(4, 9) * 365
    )
    years = range(days[0].year, days[-1].year + 1)
    calendar, whole = (calendar_of(country, years, half) for half in (rng.random() < 0.5, False))
    weekend = sorted(day.weekday() for day in days[-7:] if calendar.is_weekend(day))
    week = rng.uniform(0.9, 1.1, 7)
    week[weekend] = rng.choice([0, 0.3, 0.6, 0.8, 1.3]) * rng.uniform(0.9, 1.1, len(weekend))
    t = np.arange(len(days)) / len(days)
    level = 500 * rng.choice([0.5, 1, 1, 1.3, 2.5]) ** (t - 1)
    level *= 1 + rng.choice([0, 0.1, 0.2]) * np.sin(
        2 * np.pi * (days.day_of_year / 365.25 + rng.random())
    )
    usual, rest = level * week[days.day_of_week], level * week[6 if 6 in weekend else weekend[-1]]

    # Most of a business's holidays are of its usual kind.
    common, size = rng.choice(KINDS), rng.choice([-1, 1]) * rng.uniform(0.15, 0.5)
    follows, effects, signal = rng.random() < 0.6, {}, np.array(usual)
    is_special, firsts = np.zeros(len(days), bool), {}
    for row in np.flatnonzero(days.isin(pd.to_datetime(list(calendar)))):
        listed = calendar.get_list(days[row])[0]
        name = re.sub(r" \((observed|estimated|observed, estimated|substituted .*)\)", "", listed)
        if name not in effects:
            is_usual = rng.random() < 0.75 or name == "Day off"
            own = size * rng.uniform(0.8, 1.2) if is_usual else rng.uniform(-0.7, 0.8)
            effects[name] = common if is_usual else rng.choice(KINDS), own
        kind, own = effects[name]
        is_substitute = "observed" in listed or "substituted" in listed
        change = {
            "none": 0,
            "amount": 400 * own * (usual[row] > 0),
            "scale": usual[row] * own,
            "rest": rest[row] - usual[row],
            "closed": -usual[row],
        }[kind]
        share = (follows or kind == "rest") if is_substitute else 1 if days[row] in whole else 0.5
        signal[row] += share * change
        is_special[row] = True
        if not is_substitute and row - firsts.setdefault(name, [-99])[-1] > 40:
            firsts[name].append(row)
    worked = days.isin(pd.to_datetime(list(calendar.weekend_workdays)))
    if common in ("rest", "closed"):
        signal[worked] = level[worked]
    if rng.random() < 0.5:
        name = rng.choice(sorted(name for name, rows in firsts.items() if len(rows) > 4))
        first, length, factor = (
            rng.integers(-14, 2),
            rng.integers(5, 22),
            rng.choice([0.4, 0.7, 1.5]),
        )
        rows = (np.array(firsts[name][1:])[:, None] + first + np.arange(length)).ravel()
        rows = rows[(rows >= 0) & (rows < len(days))]
        signal[rows], is_special[rows] = factor * signal[rows], True

    phi, sigma = rng.choice([0, 0.4, 0.8]), rng.choice([0.02, 0.05, 0.1])
    noise = sigma * np.sqrt(1 - phi**2) * lfilter([1], [1, -phi], rng.standard_normal(len(days)))
    y = np.maximum(signal + noise * (signal if rng.random() < 0.5 else 300 * (signal > 0)), 0)
    label = f"{country} {common} weekend {week[weekend[0]]:.1f} noise {sigma} {phi}"
    return Business(pd.Series(y, days), calendar, pd.Series(is_special | worked, days), label)


def dummies(business):
    """Return a column for each name that the calendar has had, and one for working weekends."""
    days, calendar, columns = business.y.index, business.calendar, {}
    for date in calendar:
        for name in calendar.get_list(date):
            columns.setdefault(re.sub(r",? ?\(?estimated\)?| from .*", "", name), []).append(date)
    columns["worked"] = list(calendar.weekend_workdays)
    frame = pd.DataFrame(
        {name: days.isin(pd.to_datetime(dates)) for name, dates in columns.items()}, days
    )
    return frame.loc[:, frame[:-TEST_DAYS].any()].astype(float)


def forecasts(y, fit, exog=None):
    """Return the forecasts and 95% limits of the last year, made every four weeks."""

    def given(rows):
        return {} if exog is None else {"exog": exog[rows]}

    first, out = len(y) - TEST_DAYS, []
    with warnings.catch_warnings(action="ignore"):
        results = fit(y[:first], **given(slice(first)))
        for origin in range(first, len(y), HORIZON):
            rows = slice(origin, origin + HORIZON)
            ahead = results.get_forecast(HORIZON, **given(rows))
            out.append(np.column_stack([ahead.predicted_mean, ahead.conf_int()]))
            results = results.append(y[rows], **given(rows))
    return np.vstack(out)


def scores(seed, method=fa.auto_arima):
    """Return the errors on special days with `holidays` and with dummies, and our coverage."""
    business = draw(seed)
    y, is_special = business.y, business.is_special.to_numpy()[-TEST_DAYS:]
    actual, options = y.to_numpy()[-TEST_DAYS:], {"seasonal_periods": "auto"}
    ours = forecasts(y, lambda past: method(past, holidays=business.calendar, **options))
    plain = forecasts(y, lambda past, exog: method(past, exog, **options), dummies(business))
    errors = np.abs(np.array([ours[:, 0], plain[:, 0]]) - actual)
    is_inside = (ours[:, 1] <= actual) & (actual <= ours[:, 2])
    return {
        "ours": errors[0, is_special].mean(),
        "dummies": errors[1, is_special].mean(),
        "coverage": is_inside[is_special].mean(),
        "other days": errors[0, ~is_special].mean() / errors[1, ~is_special].mean(),
        "business": business.label,
    }
