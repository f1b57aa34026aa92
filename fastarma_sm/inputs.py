"""Turn what users pass into float64 arrays, or say what is wrong with it."""

from __future__ import annotations

import datetime
from collections.abc import Collection
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype
from statsmodels.tools.sm_exceptions import MissingDataError

from .arrays import Floats

PANDAS = (pd.Series, pd.DataFrame)


def whole_number(value: Any, name: str, lowest: int = 0, highest: float = np.inf) -> int:
    """``value`` as an int within the given limits."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
            raise ValueError(f"`{name}` must be a whole number; got {value!r}.")
        value = int(value)  # type: ignore[call-overload]
    if value < lowest:
        raise ValueError(f"`{name}` must be at least {lowest}; got {value}.")
    if value > highest:
        raise ValueError(f"`{name}` is {value:,}, above the limit of {highest:,}. Lower it.")
    return value


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def probability(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"`{name}` must lie between 0 and 1, as 0.05 does; got {value!r}.")
    return float(value)


def as_floats(values: Any, name: str) -> Floats:
    """Native float64 with NaN for every kind of missing value; a view where that is possible."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, as_floats(values.data, name))
    if hasattr(values, "to_pandas") and not isinstance(values, PANDAS):
        values = values.to_pandas()
    if isinstance(getattr(values, "dtype", None), ExtensionDtype) and values.dtype.kind in "fiub":
        return values.to_numpy(np.float64, na_value=np.nan)
    array = np.asarray(values)
    if array.dtype.kind in "US" and isinstance(values, list | tuple):
        array = np.array(values, dtype=object)  # one word would have made text of every number
    if array.dtype.kind in "fiub":
        return array.astype(np.float64, copy=False)
    out = np.empty(array.shape)
    for position, value in np.ndenumerate(array):
        if array.dtype.kind == "O" and isinstance(value, Real | Decimal | np.bool_):
            out[position] = value
        elif value is None or value is pd.NA:
            out[position] = np.nan
        else:
            kind = "text" if isinstance(value, str | bytes) else "not a real number"
            raise ValueError(
                f"`{name}` must be numeric, but its value at position "
                f"{position[0] if position else 0} is {kind}: {value!r:.60}. "
                "Convert it first, for example with pandas.to_numeric."
            )
    return out


def as_series(values: Any, name: str = "endog") -> Floats:
    """One contiguous series. Infinities are left to `refuse_infinite`, which takes a pass."""
    array = as_floats(values, name)
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim != 1:
        raise ValueError(
            f"`{name}` must be a single series, but it has shape {array.shape}. "
            "Pass one column, or use forecast_many for several series."
        )
    return array if array.flags.c_contiguous and array.flags.aligned else array.copy()


def refuse_infinite(y: Floats, name: str = "endog") -> None:
    infinite = np.isinf(y)
    if infinite.any():
        raise ValueError(
            f"`{name}` holds an infinite value (inf), first at position {infinite.argmax()}. "
            "Correct it, or replace it with NaN to treat it as missing."
        )


def as_regressors(exog: Any, nobs: int, allow_missing: bool = False) -> Floats:
    """A finite (nobs, k) array."""
    array = as_floats(exog, "exog")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or len(array) != nobs:
        raise ValueError(
            f"`exog` needs one row for each of the {nobs} observations, but it has shape "
            f"{array.shape}."
        )
    faulty = np.isinf(array) if allow_missing else ~np.isfinite(array)
    if faulty.any():
        row, column = np.argwhere(faulty)[0]
        kind = (
            "a missing value (NaN)" if np.isnan(array[row, column]) else "an infinite value (inf)"
        )
        raise ValueError(
            f"`exog` holds {kind} in column {regressor_names(exog, array.shape[1])[column]!r}, "
            f"first at position {row}. Fill it in; to leave that observation out, also set "
            "`endog` to NaN there."
        )
    return array


def regressor_names(exog: Any, count: int) -> tuple[str, ...]:
    if isinstance(exog, PANDAS):
        return tuple(map(str, pd.DataFrame(exog).columns))
    return tuple(f"x{j + 1}" for j in range(count))


def as_dates(index: pd.Index) -> pd.Index | None:
    """The index as dates, if that is what its labels are."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if len(index) and isinstance(index[0], str | datetime.date):
        try:
            # Only a format without ambiguity: 01/02/2020 could be read in a false order.
            return pd.to_datetime(index, format="ISO8601")
        except (ValueError, TypeError):
            return None
    return None


def refuse_disordered(index: pd.Index | None) -> None:
    """Dates must run forwards, each once."""
    dates = None if index is None else as_dates(index)
    if dates is None or (dates.is_monotonic_increasing and (dates.freq or dates.is_unique)):
        return
    if dates.hasnans:
        raise ValueError(f"The date at position {dates.isna().argmax()} is missing. Supply it.")
    if not dates.is_unique:
        position = dates.duplicated().argmax()
        raise ValueError(
            f"The index has repeated dates, first {dates[position]} at position {position}. "
            "Combine the duplicates, for example with `y.groupby(level=0).mean()`."
        )
    if dates.is_monotonic_decreasing:
        raise ValueError(
            "The dates are in reversed order, newest first. Sort them with `y.sort_index()`."
        )
    position = (dates[1:] < dates[:-1]).argmax() + 1
    raise ValueError(
        f"The dates are out of order, first at position {position} ({dates[position]}). "
        "Sort them with `y.sort_index()`."
    )


def read_data(endog: Any, exog: Any, missing: str | None) -> tuple[Floats, Floats | None, Any]:
    """The series, its regressors and, if rows were dropped, a mask of those kept."""
    missing = one_of(missing or "none", "missing", ("none", "drop", "raise"))
    y = as_series(endog)
    x = None if exog is None else as_regressors(exog, len(y), allow_missing=missing == "drop")
    if (
        isinstance(exog, PANDAS)
        and isinstance(endog, PANDAS)
        and not endog.index.equals(exog.index)
    ):
        raise ValueError(
            "The indices for endog and exog are not aligned. Use `exog.reindex(endog.index)`."
        )
    if x is not None and not x.shape[1]:
        x = None
    if missing == "none":
        return y, x, None
    gaps = np.isnan(y) if x is None else np.isnan(y) | np.isnan(x).any(axis=1)
    if not gaps.any():
        return y, x, None
    if missing == "raise":
        raise MissingDataError(
            f"`endog` holds NaN, first at position {gaps.argmax()}, and `missing` is 'raise'."
        )
    return y[~gaps], None if x is None else x[~gaps], ~gaps


def row_labels(endog: Any, exog: Any) -> pd.Index | None:
    for data in (endog, exog):
        if isinstance(data, PANDAS):
            return data.index
    return None
