"""The cases on which the constants for holidays, harmonics, months and the clock are varied.

The real series are those of calendar.json, in periods that end before its first scored origin. The
simulated ones are weekly, monthly, short or without any effect, and are scored against their
signal. The loss is the mean absolute error of the forecast by `auto_arima`, divided by the mean
absolute seasonal difference of the history. Most forecasts span a holiday or a change of the clock.
"""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import holidays
import numpy as np
import pandas as pd

import fastarma_sm as fa
from fastarma_sm.selection.calendar.tuning import TUNING

__all__ = ["TUNING", "cases"]

Case = Callable[[], dict[str, float]]
# The origins, as days before the first scored one. The daily series are first scored in early
# January, so their forecasts span Christmas, the holidays of May and those of November.
DAILY_ORIGINS, HOURLY_ORIGINS = (385, 250, 60), (101, 154)
# Fixed orders spend the time on the calendar's terms, not on the search.
ORDERS = {"p": 1, "q": 1, "P": 0, "Q": 1}


def loss(y: pd.Series, actual: pd.Series, lag: int, **options: Any) -> dict[str, float]:
    """Return the scaled error of the forecast from ``y``, where ``lag`` gives the scale."""
    with warnings.catch_warnings(action="ignore"):
        forecast = fa.auto_arima(y, **options).forecast(len(actual))
    errors = np.abs(forecast.to_numpy() - actual.to_numpy())
    return {"MASE": np.nanmean(errors) / y.diff(lag).abs().mean()}


def read_series(data: Path, entry: dict[str, Any]) -> pd.Series:
    """Return the series of an entry in calendar.json, at its step and in its time zone."""
    y = pd.read_csv(data / entry["file"], index_col=0, parse_dates=True)[entry["column"]]
    y = y.tz_convert(entry["zone"]) if "zone" in entry else y
    return y.resample(entry["step"]).mean()


def _real(data: Path, entry: dict[str, Any], shift: int) -> Iterator[Case]:
    """Yield the cases of one real series, with their origins ``shift`` days earlier than usual."""
    y, is_daily = read_series(data, entry), entry["step"] == "1D"
    first = y.index.searchsorted(pd.Timestamp(entry["first_origin"], tz=entry.get("zone")))
    per_day, horizon = (1, entry["horizon"]) if is_daily else (24, 168)
    options = {"holidays": entry["country"], "seasonal_periods": "auto", **ORDERS}
    for days in DAILY_ORIGINS if is_daily else HOURLY_ORIGINS:
        origin = first - per_day * (days + shift)
        if origin >= entry["history"]:
            history, actual = y[origin - entry["history"] : origin], y[origin : origin + horizon]
            yield partial(loss, history, actual, 7 * per_day, **options)
    if "zone" in entry:  # two years of hours have a yearly wave, and the clock changes in October
        origin = first - 24 * (195 + shift)
        history, actual = y[:origin], y[origin : origin + horizon]
        yield partial(loss, history, actual, 168, seasonal_periods=(24, 8766), **ORDERS)


def _simulated(seed: int) -> Iterator[Case]:
    """Yield one case of each kind that the real series do not cover."""
    rng = np.random.default_rng(seed)

    def case(signal: pd.Series, sigma: float, steps: int, lag: int, **options: Any) -> Case:
        """Return the case that forecasts the last ``steps`` of a signal in AR(1) noise."""
        noise = np.convolve(rng.normal(0, sigma, len(signal)), 0.5 ** np.arange(20))
        return partial(
            loss, (signal + noise[: len(signal)])[:-steps], signal[-steps:], lag, **options
        )

    days = pd.date_range("2015-01-05", "2020-01-26")
    is_off = days.isin(pd.to_datetime(list(holidays.US(years=range(2015, 2021)))))
    week = pd.Series(100 - 40.0 * (days.weekday > 4), days)
    shop = week.mask(is_off, 60)
    daily = {"holidays": "US", "seasonal_periods": 7, "d": 0, "D": 1, **ORDERS}
    yield case(shop[-130:], 4, 70, 7, **daily)  # two months of history
    yield case(shop[-85:-56], 4, 14, 1, **daily)  # fifteen days of it
    yield case(week[-500:], 4, 70, 7, **daily)  # holidays without any effect
    # Weeks are dated by their last day, by their first, or against custom by a first Sunday.
    weeks = shop.resample("W-SAT" if seed % 3 == 2 else "W-SUN").sum()[1:-1]
    weeks.index -= pd.Timedelta(days=6 if seed % 3 else 0)
    yield case(weeks, 8, 26, 1, holidays="US", p=1, q=0)

    # A yearly wave with ever smaller harmonics, in weeks and in days.
    for dates, period, steps in (weeks.index, 52.18, 52), (days[-900:], 365.25, 120):
        angles, ranks = 2 * np.pi * np.arange(len(dates))[:, None] / period, np.arange(1, 9)
        wave = np.sin(angles * ranks + rng.uniform(0, 7, 8)) @ (10 / ranks ** (1 + seed % 2))
        yield case(pd.Series(100 + wave, dates), 2, steps, 1, seasonal_periods=period, p=1, q=0)

    # Monthly totals of working days, with more trade in the days before Easter.
    every = pd.date_range("2008-01-01", "2019-12-31")
    easters = pd.date_range("2008", "2021", freq=pd.offsets.Easter())
    is_before = (easters[easters.searchsorted(every, "right")] - every).days <= (1, 8, 15)[seed % 3]
    trade = pd.Series(10.0 * (every.weekday < 5) + 40 * is_before / is_before.sum() * 12, every)
    months = trade.resample("MS").sum()[-(84 if seed % 2 else 144) :]
    yield case(months, 3, 24, 12, calendar_effects=True, seasonal_periods=12, **ORDERS)

    # Hours that follow the wall clock or the sun, forecast just after a change of the clock.
    hours = pd.date_range("2021-10-10", "2021-11-07", freq="h", tz="Europe/Paris")
    clock = hours.hour if seed % 2 else hours.tz_convert("UTC").hour
    day = pd.Series(100 + 20 * np.sin(clock.to_numpy() * np.pi / 12), hours)
    yield case(day, 2, 24, 24, seasonal_periods=24, **ORDERS)


def cases(data: Path, multiple: int = 1) -> list[Case]:
    """Return the cases, or about ``multiple`` times as many to confirm a result on."""
    entries = json.loads((data / "calendar.json").read_text())
    real = (_real(data, entry, 45 * j) for entry in entries for j in range(multiple))
    return [case for part in (*real, *map(_simulated, range(6 * multiple))) for case in part]
