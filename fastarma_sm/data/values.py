"""The conversion of users' values to float64 arrays, with errors that say what is wrong."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionDtype

from ..accepted import Data
from ..arrays import Floats
from .frames.conversion import to_pandas


def as_floats(values: Any, name: str) -> Floats:
    """Return the values as a float64 array of the same shape, with NaN for every missing value.

    The array is in native byte order, and shares the caller's memory where that is possible. A
    value that is not a real number raises ValueError, whose message calls the argument ``name``.
    """
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, as_floats(values.data, name))
    values = to_pandas(values)
    if isinstance(getattr(values, "dtype", None), ExtensionDtype) and values.dtype.kind in "fiub":
        return values.to_numpy(np.float64, na_value=np.nan)
    array = np.asarray(values)
    if array.dtype.kind in "US" and isinstance(values, list | tuple):
        # One string in a list makes NumPy turn every number into text, which hides the culprit.
        array = np.array(values, dtype=object)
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


def as_series(values: Data, name: str = "endog") -> Floats:
    """Return a single series as a contiguous float64 array of shape (n,).

    A scalar, a single row and a single column are accepted too. Infinite values are not looked for,
    since that takes a pass over the data; `refuse_infinite` does it.
    """
    array = as_floats(values, name)
    if array.ndim == 0 or (array.ndim == 2 and 1 in array.shape):
        array = array.reshape(-1)
    if array.ndim != 1:
        raise ValueError(
            f"`{name}` must be a single series, but it has shape {array.shape}. "
            "Pass one column, or use forecast_many for several series."
        )
    return array if array.flags.c_contiguous and array.flags.aligned else array.copy()


def refuse_infinite(y: Floats, name: str = "endog") -> None:
    """Raise ValueError if ``y``, which the message calls ``name``, holds an infinite value."""
    infinite = np.isinf(y)
    if infinite.any():
        raise ValueError(
            f"`{name}` holds an infinite value (inf), first at position {infinite.argmax()}. "
            "Correct it, or replace it with NaN to treat it as missing."
        )
