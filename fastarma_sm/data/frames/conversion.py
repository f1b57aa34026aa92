"""The conversion of polars, Arrow and xarray objects to pandas, and of frames back again.

None of those libraries is imported unless the user has passed something that needs it.
"""

import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...notes import briefly_silenced
from . import arrow
from .arrow import Choice

PANDAS = (pd.Series, pd.DataFrame)


def _library(value: object) -> str:
    """Return the name of the top-level package that defines the value's type."""
    return type(value).__module__.partition(".")[0]


def is_dask(value: object) -> bool:
    """Return whether the value is a Dask collection.

    xarray's objects do not count, since they have Dask's hooks whatever they hold.
    """
    return hasattr(type(value), "__dask_graph__") and _library(value) != "xarray"


def _is_stream(value: object) -> bool:
    """Return whether Arrow's stream interface is the only way to read the value."""
    if _library(value) == "pyarrow":
        return hasattr(value, "read_next_batch")
    is_known = _library(value) in ("polars", "xarray") or isinstance(value, PANDAS)
    return hasattr(type(value), "__arrow_c_stream__") and not is_known


def is_foreign(value: object) -> bool:
    """Return whether the value is a polars, Arrow or xarray object, or an Arrow stream."""
    return _library(value) in ("polars", "pyarrow", "xarray") or _is_stream(value)


def is_frame(value: object) -> bool:
    """Return whether the value is a frame or table of pandas, polars, Arrow or Dask."""
    if _library(value) in ("polars", "pyarrow"):
        return type(value).__name__ in ("DataFrame", "LazyFrame", "Table", "RecordBatch")
    return isinstance(value, pd.DataFrame) or (is_dask(value) and hasattr(value, "columns"))


def materialised(value: Any, wanted: Choice = None, needed: Choice = None) -> Any:
    """Return a stream as a table, which can be read more than once, and anything else unchanged.

    ``wanted`` and ``needed`` choose the columns, as in `to_pandas`.
    """
    return arrow.from_stream(value, wanted, needed) if _is_stream(value) else value


def _polars_column(column: Any) -> pd.Series:
    """Return a polars series as a pandas one, through NumPy, since polars' way needs pyarrow."""
    kind, name = column.dtype, column.name or None
    if kind.is_nested() or "128" in str(kind):
        return pd.Series(column.to_list(), dtype=object, name=name)
    if kind.is_integer() and column.null_count():  # As floats, large ones would merge.
        values = column.fill_null(0).to_numpy(), column.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(*values, copy=True), name=name)
    series, zone = pd.Series(column.to_numpy(), name=name), getattr(kind, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def _is_swapped(dtype: object) -> bool:
    """Return whether this is a NumPy dtype whose byte order is not the machine's."""
    return isinstance(dtype, np.dtype) and not dtype.isnative


def in_native_order(value: Any) -> Any:
    """Return an array, index, series or frame in this machine's byte order, copied only if need be.

    FITS, netCDF and HDF5 files give big-endian numbers, which pandas can hold but not sort or hash.
    """
    for axis, labels in enumerate(value.axes if isinstance(value, PANDAS) else ()):
        if _is_swapped(labels.dtype):
            value = value.set_axis(in_native_order(labels), axis=axis)
    if isinstance(value, np.ndarray | pd.Index | pd.Series):
        return value.astype(value.dtype.newbyteorder("=")) if _is_swapped(value.dtype) else value
    if not is_frame(value) or is_foreign(value):
        return value
    with briefly_silenced():  # pandas 3.1 swaps the warning filters as it lists the types.
        dtypes = list(value.dtypes)
    if not any(map(_is_swapped, dtypes)):
        return value
    if is_dask(value):
        return value.map_partitions(in_native_order)
    rows = value.reset_index(drop=True)  # Labels that repeat could not be aligned.
    columns = {j: in_native_order(column) for j, (_, column) in enumerate(rows.items())}
    return pd.DataFrame(columns).set_axis(value.index).set_axis(value.columns, axis=1)


def to_pandas(value: Any, wanted: Choice = None, needed: Choice = None) -> Any:
    """Return another library's series or frame as a pandas one, and anything else unchanged.

    NumPy and pandas objects are only put in native byte order. Of a polars or Arrow frame that has
    all the ``needed`` columns, only the ``wanted`` ones are read.
    """
    if isinstance(value, (np.ndarray, *PANDAS)):
        return in_native_order(value)
    value = materialised(value, wanted, needed)
    if _library(value) == "polars":
        if not hasattr(value, "collect_schema"):
            return _polars_column(value)
        names = value.collect_schema().names()
        if wanted is not None and set(needed or ()) <= set(names):
            nth = sys.modules["polars"].nth  # polars might take a column's name for a pattern.
            value = value.select(nth(j) for j, name in enumerate(names) if name in wanted)
        value = value.collect() if hasattr(value, "collect") else value
        return pd.DataFrame({column.name: _polars_column(column) for column in value})
    if _library(value) == "pyarrow" and hasattr(value, "to_pandas"):
        return arrow.to_pandas(value, wanted, needed)
    return in_native_order(value.to_pandas()) if hasattr(value, "to_pandas") else value


def with_labels(value: Any) -> tuple[Any, pd.Index | None]:
    """Return the value as `to_pandas` converts it, and the labels of its rows or None.

    If another library's frame has no index but exactly one column of dates, that column becomes the
    index.
    """
    converted = to_pandas(value)
    if not isinstance(converted, PANDAS):
        return converted, None
    if isinstance(value, PANDAS) or not is_default(converted.index):
        return converted, converted.index
    if isinstance(converted, pd.DataFrame):
        dates = [name for name, dtype in converted.dtypes.items() if dtype.kind == "M"]
        if len(dates) == 1:
            converted = converted.set_index(dates[0])
            return converted, converted.index
    return converted, None


def is_default(index: pd.Index) -> bool:
    """Return whether the labels are 0, 1, 2, ..., which pandas gives where it is given none."""
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Return whether two indexes are equal, without converting text to dates as pandas would."""
    are_dates = first.dtype.kind == "M", second.dtype.kind == "M"
    return are_dates[0] == are_dates[1] and first.equals(second)


def frame_like(frame: pd.DataFrame, original: Any, keys: Mapping[Hashable, Hashable]) -> Any:
    """Return a pandas ``frame`` in the library of ``original``, if that is polars or Arrow.

    ``keys`` maps columns of ``frame`` to the columns of ``original`` whose types they take, where
    the values allow it.
    """
    if _library(original) == "polars":
        return _polars_frame(frame, original, keys)
    return arrow.from_pandas(frame, original, keys) if _library(original) == "pyarrow" else frame


def _polars_frame(frame: pd.DataFrame, original: Any, keys: Mapping[Hashable, Hashable]) -> Any:
    """Return ``frame`` as a polars frame, lazy if ``original`` is.

    ``keys`` is as in `frame_like`.
    """
    polars = sys.modules["polars"]
    lazy = hasattr(original, "collect")
    schema, columns = original.collect_schema(), []
    for name, values in frame.items():
        zone, kind = getattr(values.dtype, "tz", None), schema.get(keys.get(name))
        if values.dtype.kind == "M":
            moments = (values.dt.tz_convert(None) if zone else values).to_numpy()
            coarse = moments.dtype == "M8[s]"  # polars lacks this unit.
            column = polars.Series(name, moments.astype("M8[ms]") if coarse else moments)
            if zone:
                column = column.dt.replace_time_zone("UTC").dt.convert_time_zone(str(zone))
        elif values.dtype == float:
            column = polars.Series(name, values.to_numpy())
        else:
            items = values.astype(object).where(values.notna(), None).tolist()
            is_large = kind in (polars.UInt64, getattr(polars, "Int128", polars.UInt64))
            column = polars.Series(
                name, items, kind if is_large and values.dtype != "string" else None
            )
        if kind is not None and kind.is_temporal() == column.dtype.is_temporal():
            cast = column.cast(kind, strict=False)
            column = cast if cast.null_count() == column.null_count() else column
        columns.append(column)
    return polars.DataFrame(columns).lazy() if lazy else polars.DataFrame(columns)
