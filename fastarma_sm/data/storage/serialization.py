"""The conversion of arrays, labels and frames to built-in Python values, and back.

NumPy's and pandas' own pickles may not open in other releases of those libraries, but a pickle of
built-in values does. `to_plain` writes the plain form, and `from_plain` reads it.
"""

import datetime
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from dateutil.relativedelta import weekday

from ...accepted import Frequency
from ..times.clocks import CLOCK_ERRORS, date_range

_BUILT_IN = (type(None), bool, int, float, str, bytes)
Saved = dict[str, Any]  # A saved object is a tree of values, keyed by the names of its format.


def fields_of(record: Any) -> Saved | None:
    """Return a dataclass' fields by name, without the copies of ``asdict``; None gives None."""
    return record and {field.name: getattr(record, field.name) for field in fields(record)}


def to_plain(value: object) -> Any:
    """Return the value in a form that is made of built-in values only.

    Scalars, lists and dictionaries keep their type. Anything else becomes a tuple of a tag and the
    arguments of that tag's function in `_READERS`. An object of an unknown type is kept inside such
    a tuple as it is.
    """
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        return value.item()
    if isinstance(value, _BUILT_IN):
        return value
    if isinstance(value, dict):
        return {key: to_plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [to_plain(item) for item in value]
    if isinstance(value, tuple):
        return ("tuple", [to_plain(item) for item in value])
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "O":
            return ("objects", to_plain(value.tolist()))
        return ("array", value.dtype.str, list(value.shape), value.tobytes())
    if isinstance(value, pd.DataFrame):
        columns = {name: np.asarray(value[name]) for name in value}
        return ("frame", to_plain(columns), to_plain(value.index))
    if isinstance(value, pd.Index):
        return _plain_index(value)
    if isinstance(value, pd.Timestamp):
        return ("timestamp", to_plain(value.to_datetime64()[None]), _plain_zone(value.tz))
    if value is pd.NA or value is pd.NaT:
        return ("missing", str(value))
    if isinstance(value, datetime.datetime):
        return ("datetime", to_plain(pd.Timestamp(value)))
    if isinstance(value, pd.Period):
        return ("period", value.ordinal, to_plain(value.freq))
    if isinstance(value, pd.Interval):
        return ("interval", to_plain(value.left), to_plain(value.right), value.closed)
    if isinstance(value, weekday):
        return ("weekday", value.weekday, value.n)
    if type(value) is datetime.date:
        return ("date", value.isoformat())
    if type(value) is datetime.time:
        return ("time", value.isoformat())
    if isinstance(value, np.datetime64):
        return ("datetime64", str(value))
    if isinstance(value, pd.offsets.BaseOffset):
        settings = dict(value.kwds)
        if (calendar := settings.pop("calendar", None)) is not None:
            settings["calendar"] = [calendar.weekmask.tolist(), calendar.holidays]
        return ("offset", type(value).__name__, value.n, value.normalize, to_plain(settings))
    if isinstance(value, datetime.timedelta):
        return ("timedelta", pd.Timedelta(value).isoformat())
    return ("object", value)  # A label of the user's own type is left to its own pickle.


def _plain_zone(zone: Any) -> str | float | None:
    """Return a time zone's name, or its offset from UTC in seconds if it has none, or None."""
    if zone is None:
        return None
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if "zoneinfo/" in getattr(zone, "_filename", ""):
        name = "dateutil/" + zone._filename.split("zoneinfo/")[-1]
    return name or pd.Timestamp("2000-01-01", tz=zone).utcoffset().total_seconds()


def _zone(plain: str | float | None) -> datetime.tzinfo | str | None:
    """Return a zone that pandas accepts, from the result of `_plain_zone`."""
    if isinstance(plain, float):
        return datetime.timezone(datetime.timedelta(seconds=plain))
    return plain


def _plain_index(index: pd.Index) -> tuple[object, ...]:
    """Return the plain form of a pandas index, which keeps its type, name and frequency."""
    name = to_plain(index.name)
    if isinstance(index, pd.RangeIndex):
        return ("range", index.start, index.stop, index.step, name)
    if isinstance(index, pd.MultiIndex):
        return ("levels", to_plain(index.tolist()), to_plain(list(index.names)))
    if isinstance(index, pd.PeriodIndex):
        return ("periods", to_plain(index.asi8), to_plain(index.freq), name)
    if isinstance(index, pd.DatetimeIndex):
        instants = (index if index.tz is None else index.tz_convert(None)).to_numpy()
        rest = len(index), index.freq, _plain_zone(index.tz), index.name
        # A regular index is its first date and its step, unless a change of zone has moved it.
        regular = index.freq and (index.tz is None or _dates(instants[:1], *rest).equals(index))
        return ("dates", *map(to_plain, (instants[:1] if regular else instants, *rest)))
    if isinstance(index, pd.TimedeltaIndex):
        return ("durations", to_plain(index.to_numpy()), to_plain(index.freq), name)
    if isinstance(index, pd.CategoricalIndex):
        return ("categories", *map(to_plain, (index.codes, index.categories)), index.ordered, name)
    return ("typed", to_plain(np.asarray(index)), str(index.dtype), name)


def _dates(
    values: np.ndarray, count: int, freq: Frequency, zone: str | float | None, name: Hashable
) -> pd.DatetimeIndex:
    """Rebuild a saved index of ``count`` dates.

    ``values`` holds all the dates, or only the first if ``freq`` generates the rest. They are in
    UTC if there is a ``zone``.
    """
    index = pd.DatetimeIndex(values, name=name)
    if zone is not None:
        index = index.tz_localize("UTC").tz_convert(_zone(zone))
    if freq is None or not count:
        return index
    if len(index) == 1:
        return date_range(index[0], count, freq, index.unit).rename(name)
    # A frequency that the dates do not keep to is one that pandas inferred, or kept from UTC.
    stale = [pd.DatetimeIndex(index, freq="infer")]
    with suppress(*CLOCK_ERRORS):
        stale.append(pd.DatetimeIndex(index.tz_convert("UTC"), freq=freq).tz_convert(index.tz))
    return next((dates for dates in stale if dates.freq == freq), index)


def _offset(kind: str, n: int, normalize: bool, settings: Saved) -> pd.offsets.BaseOffset:
    """Rebuild a saved pandas offset from the name of its class and its arguments."""
    if "calendar" in settings:
        settings["calendar"] = np.busdaycalendar(*settings["calendar"])
    return getattr(pd.offsets, kind)(n, normalize, **settings)


def _typed(values: np.ndarray, dtype: str, name: Hashable) -> pd.Index:
    """Rebuild a saved index with the named ``dtype``, or an inferred one if that is unavailable."""
    # pandas 2 would take pandas 3's "str" as an order to make text of missing labels too.
    # The names of Arrow's types cannot always be read back.
    with suppress(TypeError, NotImplementedError, ImportError):
        return pd.Index(values, None if dtype == "str" else dtype, name=name, tupleize_cols=False)
    return pd.Index(values, name=name, tupleize_cols=False)


# Each tag of the plain form has a function here that rebuilds the value.
_READERS: Saved = {
    "tuple": tuple,
    "objects": lambda items: np.fromiter(items, dtype=object, count=len(items)),
    "array": lambda dtype, shape, data: np.frombuffer(data, dtype).reshape(shape).copy(),
    "frame": pd.DataFrame,
    "timestamp": lambda values, zone: _dates(values, 1, None, zone, None)[0],
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "datetime64": np.datetime64,
    "missing": lambda text: pd.NA if text == "<NA>" else pd.NaT,
    "datetime": lambda stamp: stamp.to_pydatetime(),
    "period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "interval": pd.Interval,
    "weekday": weekday,
    "offset": _offset,
    "timedelta": pd.Timedelta,
    "object": lambda value: value,
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "levels": lambda rows, names: pd.MultiIndex.from_tuples(rows, names=names),
    "periods": lambda ordinals, freq, name: pd.PeriodIndex(
        pd.arrays.PeriodArray(ordinals, dtype=pd.PeriodDtype(freq)), name=name
    ),
    "dates": _dates,
    "durations": lambda values, freq, name: pd.TimedeltaIndex(values, freq=freq, name=name),
    "categories": lambda codes, categories, ordered, name: pd.CategoricalIndex(
        pd.Categorical.from_codes(codes, categories, ordered), name=name
    ),
    "typed": _typed,
    # Only files from earlier releases have this tag.
    "index": lambda values, name: pd.Index(values, name=name, tupleize_cols=False),
}


def from_plain(value: object) -> Any:
    """Rebuild a value from the result of `to_plain`."""
    if isinstance(value, dict):
        return {key: from_plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [from_plain(item) for item in value]
    if isinstance(value, tuple):
        return _READERS[value[0]](*map(from_plain, value[1:]))
    return value


def check_format(state: object, name: str, newest: int) -> None:
    """Raise ValueError unless ``state`` is of format ``name`` and version at most ``newest``."""
    if not isinstance(state, dict) or state.get("format") != name:
        raise ValueError(f"This is not a saved {name} object, or it is damaged.")
    if not isinstance(state.get("version"), int) or not 1 <= state["version"] <= newest:
        raise ValueError(
            f"This was saved in format version {state.get('version')}, and this release reads up "
            f"to version {newest}. Upgrade fastarma_sm to open it."
        )
