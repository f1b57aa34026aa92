"""The conversion of Arrow's tables, arrays and streams to pandas, and of frames back again.

Where a function takes ``wanted`` and ``needed``, it reads only the ``wanted`` columns, provided
that the source has all the ``needed`` ones. Otherwise it reads every column, since the frame may be
wide.
"""

from __future__ import annotations

import importlib.util
import sys
from collections.abc import Collection, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    import pyarrow

Choice = Collection[Hashable] | None  # These are names of columns, and None means all.


def from_stream(source: Any, wanted: Choice = None, needed: Choice = None) -> Any:
    """Read an object with Arrow's stream interface into an Arrow table or chunked array.

    Without pyarrow the result is a polars frame, and without either library ImportError is raised.
    The source may be readable only once. Only the ``wanted`` columns need be kept, provided that
    the source has all the ``needed`` ones.
    """
    if (
        type(source).__name__ == "DuckDBPyRelation"
        and wanted
        and {*(needed or ())} <= {*source.columns}
    ):
        names = (name.replace('"', '""') for name in source.columns if name in wanted)
        source = source.project(", ".join(f'"{name}"' for name in names))
    library = next(filter(importlib.util.find_spec, ("pyarrow", "polars")), None)
    if library is None:
        raise ImportError(
            f"Reading a {type(source).__name__} needs pyarrow or polars. Install one."
        )
    arrow = importlib.import_module(library)
    if library == "polars":
        return arrow.DataFrame(source)
    if not isinstance(source, arrow.RecordBatchReader):
        if not hasattr(arrow.RecordBatchReader, "from_stream"):  # It came with pyarrow 15.
            return arrow.table(source)
        try:
            source = arrow.RecordBatchReader.from_stream(source)
        except arrow.ArrowInvalid:  # The stream is of a single column.
            return arrow.chunked_array(source)
    empty = source.schema.empty_table()
    kept = chosen_columns(empty, wanted, needed)
    return arrow.Table.from_batches(
        (batch.select(kept) for batch in source), empty.select(kept).schema
    )


def chosen_columns(table: pyarrow.Table, wanted: Choice, needed: Choice) -> list[int]:
    """Return the positions of the ``wanted`` columns, or of all if a ``needed`` one is absent.

    Columns in which pandas has saved its index are always included.
    """
    names = table.schema.names
    if wanted is None or not set(needed or ()) <= set(names):
        return list(range(len(names)))
    index = (table.schema.pandas_metadata or {}).get("index_columns", ())
    return [j for j, name in enumerate(names) if name in wanted or name in index]


def _categories(chunk: pyarrow.DictionaryArray) -> pd.Categorical:
    """Return one chunk of a dictionary-encoded column as a pandas categorical."""
    words = _column(sys.modules["pyarrow"].chunked_array([chunk.dictionary]))
    codes = chunk.indices.cast("int64").fill_null(-1).to_numpy()
    return pd.Categorical(words, words.dropna().unique()).take(codes, allow_fill=True)


def _column(values: pyarrow.ChunkedArray) -> pd.Series:
    """Return an Arrow column as a pandas series, keeping whole numbers exact beside nulls."""
    arrow, kind = sys.modules["pyarrow"], values.type
    if arrow.types.is_dictionary(kind):  # pandas takes no unsigned codes, nor null categories.
        chunks = values.chunks or [arrow.array([], kind)]
        parts = list(map(_categories, chunks))
        return pd.Series(pd.api.types.union_categoricals(parts, not kind.ordered))
    if arrow.types.is_integer(kind) and values.null_count:  # As floats, large ones would merge.
        nullable = pd.api.types.pandas_dtype(str(kind).replace("ui", "UI").replace("in", "In"))
        return values.to_pandas(types_mapper=lambda _: nullable)
    try:
        return values.to_pandas(date_as_object=False)
    except arrow.ArrowException:  # pandas lacks the type, but the column may not be needed.
        return pd.Series(pd.arrays.ArrowExtensionArray(values))


def to_pandas(value: Any, wanted: Choice, needed: Choice) -> pd.Series | pd.DataFrame:
    """Return an Arrow array as a series, or a table's or batch's `chosen_columns` as a frame."""
    arrow = sys.modules["pyarrow"]
    if not hasattr(value, "schema"):
        return _column(arrow.chunked_array([value]) if isinstance(value, arrow.Array) else value)
    table = arrow.Table.from_batches([value]) if isinstance(value, arrow.RecordBatch) else value
    table = table.select(chosen_columns(table, wanted, needed))
    frame = pd.DataFrame({j: _column(values) for j, values in enumerate(table.columns)})
    frame.columns = table.schema.names
    return _with_saved_labels(frame, table)


def _with_saved_labels(frame: pd.DataFrame, table: pyarrow.Table) -> pd.DataFrame:
    """Return ``frame`` with the index and column labels that pandas saved in ``table``, if any."""
    saved = table.schema.pandas_metadata or {}
    index, names = (
        saved.get("index_columns", ()),
        {c["field_name"]: c["name"] for c in saved.get("columns", ())},
    )
    if levels := [name for name in index if isinstance(name, str) and name in frame]:
        frame = frame.set_index(levels).rename_axis([names.get(name) for name in levels])
    elif index and isinstance(index[0], dict):
        steps = pd.RangeIndex(*(index[0][key] for key in ("start", "stop", "step")))
        frame = (
            frame.set_axis(steps.rename(index[0]["name"])) if len(steps) == len(frame) else frame
        )
    kinds = [each["pandas_type"] for each in saved.get("column_indexes", ())]
    # Arrow holds other labels as text too, and its own conversion restores their type.
    if kinds not in ([], ["unicode"], ["object"], ["categorical"]):
        no_rows = sys.modules["pyarrow"].table(
            dict.fromkeys(frame, ()), metadata=table.schema.metadata
        )
        frame.columns = no_rows.to_pandas().columns
    return frame


def from_pandas(frame: pd.DataFrame, original: Any, keys: Mapping[Hashable, Hashable]) -> Any:
    """Return ``frame`` as an Arrow table if ``original`` is one, and otherwise as a record batch.

    ``keys`` maps columns of ``frame`` to the columns of ``original`` whose types they take, where
    the values allow it.
    """
    arrow = sys.modules["pyarrow"]
    table = arrow.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    for name in (name for name in keys if keys[name] in original.schema.names):
        kind, column = original.schema.field(keys[name]).type, table[name]
        if arrow.types.is_dictionary(kind):
            continue
        if arrow.types.is_temporal(kind) == arrow.types.is_temporal(column.type):
            try:
                column = column.cast(kind)
            except arrow.ArrowException:  # A narrow integer may not hold the later times.
                continue
            table = table.set_column(table.schema.get_field_index(name), name, column)
    if isinstance(original, arrow.Table):
        return table
    return arrow.record_batch(
        [each.combine_chunks() for each in table.columns], schema=table.schema
    )
