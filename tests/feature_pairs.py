"""Seeded draws of data and options that cover every pair of features, and the ways to fit them."""

import itertools
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import fastarma_sm as fa

from oracles import simulate

FEATURES = {
    "data": ("short", "long", "weekly", "daily", "hourly", "two seasons"),
    "gaps": ("none", "one", "many", "blank ends", "closed"),
    "regressors": ("none", "numbers", "categories"),
    "holidays": ("none", "country", "events"),
    "transform": ("none", "logs", "auto", "power"),
    "outliers": (False, True),
    "entry": (
        "ARIMA",
        "auto_arima",
        "auto_ensemble",
        "panel order",
        "panel search",
        "panel ensemble",
    ),
}
ALONE = dict(zip(FEATURES["entry"][3:], FEATURES["entry"][:3], strict=True))
COUNTERPARTS = ALONE | {single: panel for panel, single in ALONE.items()}
NEW, STEPS = 6, 5  # the rows to append, and the steps to forecast
LEVEL = 200


class Draw(NamedTuple):
    data: str
    gaps: str
    regressors: str
    holidays: str
    transform: str
    outliers: bool
    entry: str
    seed: int

    def __str__(self):
        return "-".join(map(str, self)).replace(" ", "_")


def pairs_in(values):
    """Return the pairs among one value of each feature."""
    return set(itertools.combinations(zip(FEATURES, values, strict=False), 2))


@cache
def covering(seed):
    """Return draws that hold every pair, each the best of some random ones at adding new pairs."""
    rng = np.random.default_rng(seed)
    missing = set().union(*map(pairs_in, itertools.product(*FEATURES.values())))
    draws = []
    while missing:
        wanted = dict(sorted(missing, key=str)[rng.integers(len(missing))])
        options = [
            [wanted.get(name, own[rng.integers(len(own))]) for name, own in FEATURES.items()]
            for _ in range(40)
        ]
        best = max(options, key=lambda values: len(pairs_in(values) & missing))
        missing -= pairs_in(best)
        draws.append(Draw(*best, 1000 * seed + len(draws)))
    return draws


def draws(count=0):
    """Return one covering, and then more of them until there are so many draws."""
    found = list(covering(0))
    for seed in itertools.count(1):
        if len(found) >= count:
            return found
        found += covering(seed)


def _calendar(data, rng):
    """Return the times, the seasons' periods, and which times are closed if any are."""
    step, length, periods = {
        "short": ("MS", rng.integers(52, 80), (12,)),
        "long": ("D", rng.integers(1500, 3000), ()),
        "weekly": ("W-SUN", rng.integers(170, 230), (52,)),
        "daily": ("D", rng.choice([120, 420, 800]), (7,)),
        "hourly": ("h", rng.integers(250, 480), (24,)),
        # The state of the hourly model is long enough to filter its gaps as pulses.
        "two seasons": ("h", 760, (24, 168)) if rng.random() < 0.2 else ("3h", 330, (8, 56)),
    }[data]
    start = pd.Timestamp("2012-01-01") + pd.DateOffset(days=int(rng.integers(1500)))
    times = pd.date_range(start, periods=length + 60, freq=step)
    if data in ("short", "weekly"):
        return times, periods, times.month == 8
    return times, periods, times.day_of_week > 4 if step == "D" else times.hour < 6


@dataclass(frozen=True)
class Case:
    """A series in three parts: ``past`` to fit, ``new`` to append, and ``later`` to forecast.

    Each is a frame of ``y`` and any regressors. ``open_periods`` do not count closed times.
    """

    draw: Draw
    past: pd.DataFrame
    new: pd.DataFrame
    later: pd.DataFrame
    closed: pd.DatetimeIndex
    periods: tuple
    open_periods: tuple
    options: dict

    @classmethod
    def of(cls, draw):
        rng = np.random.default_rng(draw.seed)
        times, periods, is_closed = _calendar(draw.data, rng)
        n, t = len(times), np.arange(len(times))
        y = LEVEL + 2 * simulate([rng.uniform(0.2, 0.7)], [0.2], n, draw.seed)
        for period in periods:
            y += 12 * np.sin(2 * np.pi * (t / period + rng.random()))
        frame, options = pd.DataFrame(index=times), {}
        if draw.regressors != "none":
            frame["price"] = 10 + simulate([0.5], [], n, draw.seed + 1)
            y += 3 * (frame["price"].to_numpy() - 10)
        if draw.regressors == "categories":
            frame["sky"] = rng.permutation(np.resize(["clear", "rain", "snow"], n))
            y -= 5 * (frame["sky"] == "rain").to_numpy()
        if draw.holidays != "none" and draw.data == "short":
            options["calendar_effects"] = draw.holidays == "country" or ["weekday"]
        elif draw.holidays == "country":
            options["holidays"] = "US"
            y -= 15 * times.strftime("%m-%d").isin(["01-01", "07-04", "12-25"])
        elif draw.holidays == "events":
            dates = times[rng.choice(n, 2 if times.freqstr.endswith("h") else 6)].normalize()
            options["holidays"] = dict.fromkeys(dates, "sale")
            y += 15 * times.normalize().isin(dates)
        if draw.outliers:
            y[rng.integers(n // 5, n // 3)] += 40
            y[rng.integers(n // 3, (n - 60) * 3 // 4) :] += 20 * rng.integers(2)
        options |= {
            "none": {},
            "logs": {"box_cox": 0, "bias_adjust": bool(rng.integers(2))},
            "auto": {"box_cox": "auto"},
            "power": {"box_cox": [0.5, "guerrero"][rng.integers(2)]},
        }[draw.transform]
        frame["y"] = y

        # A week has no place in a cycle, so closed weeks are gaps like any other.
        is_closed = is_closed & (draw.gaps == "closed")
        is_dropped = is_closed & (draw.data != "weekly")
        count = n - 60 + int(is_closed[n - 61 :].argmin())  # so that the past ends on an open time
        past, rest = frame[:count].copy(), frame[count:][~is_dropped[count:]]
        blank = {
            "one": t == rng.integers(2, count - 2),
            "many": (rng.random(n) < 0.06) | (abs(t - rng.integers(9, count - 9)) < count // 50),
            "blank ends": (t < rng.integers(1, count // 8)) | (t >= count - rng.integers(1, 4)),
        }.get(draw.gaps, is_closed)
        past.loc[blank[:count], "y"] = np.nan
        share = 1 - is_dropped[: 12 if draw.data == "short" else 168].mean()
        open_periods = tuple(round(period * share) for period in periods)
        parts = past, rest[:NEW], rest[NEW : NEW + STEPS]
        return cls(draw, *parts, times[is_dropped], periods, open_periods, options)

    def changed(self, change):
        """Return the case with a function applied to each of its parts."""
        return replace(self, past=change(self.past), new=change(self.new), later=change(self.later))

    def exog(self, part):
        return None if self.draw.regressors == "none" else part.drop(columns="y")

    def arguments(self, part):
        return part["y"], self.exog(part)

    def orders(self, periods):
        """Return a given model, which in some draws differences a season of hours or days."""
        is_differenced = self.draw.seed % 2 and self.draw.data != "weekly"
        last = (0, 1, 1) if is_differenced and self.draw.data != "short" else (1, 0, 1)
        seasons = [(1, 0, 0, period) for period in periods[:-1]] + [
            (*last, s) for s in periods[-1:]
        ]
        order = (1, 1, 1) if is_differenced and last[1] == 0 else (1, 0, 1)
        return {"order": order, "seasonal_order": seasons or (0, 0, 0, 0)}

    def method(self, entry):
        """Return the options of an entry point."""
        options = {**self.options, "outliers": self.draw.outliers}
        if entry in ("ARIMA", "panel order"):
            return options | self.orders(self.open_periods if entry == "ARIMA" else self.periods)
        named = "auto" if self.draw.seed % 3 else self.periods
        options["seasonal_periods"] = named if self.periods else 1
        return options | ({"ensemble": True} if entry == "panel ensemble" else {})

    def rows(self, entry):
        """Return the past. Closed times keep their blank rows in some draws that can close them."""
        has_rows = entry != "ARIMA" and self.periods and self.draw.seed % 4 < 2
        return self.past if has_rows else self.past.drop(self.closed, errors="ignore")

    def panel(self, entry, rows, future, **options):
        """Return the forecasts and the model of the rows, from a panel of two series."""
        other = rows[len(rows) // 10 :].assign(y=lambda own: 2 * own["y"])
        frame, future = (
            pd.concat(parts, names=["unique_id", "ds"]).reset_index()
            for parts in ({"a": rows, "b": other}, {"a": future, "b": future})
        )
        known = None if self.exog(rows) is None else future.drop(columns="y")
        output, models = fa.forecast_many(
            frame, STEPS, future_exog=known, return_models=True, **self.method(entry), **options
        )
        output = output[output["unique_id"] == "a"]
        assert output["status"].iloc[0] != "failed", output["message"].iloc[0]
        return output.set_index("ds"), models["a"]

    def fit(self, entry=None):
        """Return the results of the past, by the draw's own entry point or another."""
        entry = entry or self.draw.entry
        rows, options = self.rows(entry), self.method(entry)
        if entry in ALONE:
            return self.panel(entry, rows, self.new[:STEPS])[1]
        if entry != "ARIMA":
            return getattr(fa, entry)(*self.arguments(rows), **options)
        has_outliers = options.pop("outliers")
        results = fa.ARIMA(*self.arguments(rows), **options).fit()
        return results.with_outliers() if has_outliers else results

    def forecast(self, results, part):
        """Return the mean, its standard error and its limits at the first times of a part."""
        rows = part[:STEPS]
        frame = results.get_forecast(len(rows), exog=self.exog(rows)).summary_frame()
        assert list(frame.index) == list(rows.index) and np.isfinite(frame).all(axis=None)
        return frame
