"""polars, Arrow and xarray objects as pandas ones, and frames back again.

None of those libraries is imported here unless the user has passed one of its objects.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

PANDAS = (pd.Series, pd.DataFrame)


def _library(value: object) -> str:
    return type(value).__module__.partition(".")[0]


def is_dask(value: object) -> bool:
    """xarray's objects have Dask's hooks too, whatever they hold."""
    return hasattr(type(value), "__dask_graph__") and _library(value) != "xarray"


def is_foreign(value: object) -> bool:
    return _library(value) in ("polars", "pyarrow", "xarray")


def is_frame(value: object) -> bool:
    if _library(value) in ("polars", "pyarrow"):
        return type(value).__name__ in ("DataFrame", "LazyFrame", "Table", "RecordBatch")
    return isinstance(value, pd.DataFrame) or (is_dask(value) and hasattr(value, "columns"))


def _polars_column(column: Any) -> pd.Series:
    """Through NumPy, since polars' own conversion needs pyarrow."""
    series = pd.Series(column.to_numpy(), name=column.name or None)
    zone = getattr(column.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def to_pandas(value: Any) -> Any:
    """A series or frame of another library as pandas'; anything else as it is."""
    if isinstance(value, (np.ndarray, *PANDAS)):
        return value
    if _library(value) == "polars":
        value = value.collect() if hasattr(value, "collect") else value
        if hasattr(value, "columns"):
            return pd.DataFrame({name: _polars_column(value[name]) for name in value.columns})
        return _polars_column(value)
    if _library(value) == "pyarrow" and hasattr(value, "to_pandas"):
        return value.to_pandas(date_as_object=False)
    return value.to_pandas() if hasattr(value, "to_pandas") else value


def with_labels(value: Any) -> tuple[Any, pd.Index | None]:
    """As `to_pandas`, with the rows' labels. A frame without an index may have a date column."""
    converted = to_pandas(value)
    if not isinstance(converted, PANDAS):
        return converted, None
    if converted is value or not is_default(converted.index):
        return converted, converted.index
    if isinstance(converted, pd.DataFrame):
        dates = [name for name, dtype in converted.dtypes.items() if dtype.kind == "M"]
        if len(dates) == 1:
            converted = converted.set_index(dates[0])
            return converted, converted.index
    return converted, None


def is_default(index: pd.Index) -> bool:
    """Whether these are the labels that pandas gives where it is given none."""
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Without the conversions between text and dates that ``equals`` would try."""
    are_dates = first.dtype.kind == "M", second.dtype.kind == "M"
    return are_dates[0] == are_dates[1] and first.equals(second)


def frame_like(frame: pd.DataFrame, original: Any, keys: Mapping[Any, Any]) -> Any:
    """``frame`` in the library of ``original``. Each key takes the type of its column there."""
    if _library(original) == "polars":
        return _polars_frame(frame, original, keys)
    if _library(original) != "pyarrow":
        return frame
    arrow = sys.modules["pyarrow"]
    table = arrow.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    for name in (name for name in keys if keys[name] in original.schema.names):
        kind, column = original.schema.field(keys[name]).type, table[name]
        if arrow.types.is_dictionary(kind):
            continue
        if arrow.types.is_temporal(kind) == arrow.types.is_temporal(column.type):
            try:
                column = column.cast(kind)
            except arrow.ArrowInvalid:  # later times than a narrow integer can hold
                continue
            table = table.set_column(table.schema.get_field_index(name), name, column)
    return table if isinstance(original, arrow.Table) else table.combine_chunks().to_batches()[0]


def _polars_frame(frame: pd.DataFrame, original: Any, keys: Mapping[Any, Any]) -> Any:
    polars = sys.modules["polars"]
    lazy = hasattr(original, "collect")
    schema, columns = original.collect_schema(), []
    for name, values in frame.items():
        zone = getattr(values.dtype, "tz", None)
        if values.dtype.kind == "M":
            moments = (values.dt.tz_convert(None) if zone else values).to_numpy()
            coarse = moments.dtype == "M8[s]"  # a unit that polars lacks
            column = polars.Series(name, moments.astype("M8[ms]") if coarse else moments)
            if zone:
                column = column.dt.replace_time_zone("UTC").dt.convert_time_zone(str(zone))
        elif values.dtype == float:
            column = polars.Series(name, values.to_numpy())
        else:
            column = polars.Series(name, values.astype(object).where(values.notna(), None).tolist())
        kind = schema.get(keys[name]) if name in keys else None
        if kind is not None and kind.is_temporal() == column.dtype.is_temporal():
            cast = column.cast(kind, strict=False)
            column = cast if cast.null_count() == column.null_count() else column
        columns.append(column)
    return polars.DataFrame(columns).lazy() if lazy else polars.DataFrame(columns)
