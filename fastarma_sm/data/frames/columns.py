"""The reading of several series side by side, with columns matched to a model's by name."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from ...accepted import Data
from ...arrays import Floats
from ..values import as_floats, refuse_infinite
from .conversion import is_default, with_labels


def _matched(frame: pd.DataFrame, wanted: Sequence[Hashable]) -> pd.DataFrame:
    """Return the columns of ``frame`` that have the ``wanted`` names, in that order.

    If the names do not match but either side has only default ones, the frame is returned as it is,
    to be matched by position. Any other mismatch raises ValueError.
    """
    given, names = list(map(str, frame.columns)), list(map(str, wanted))
    if all(given.count(name) == 1 for name in names):
        return frame.iloc[:, list(map(given.index, names))]
    if is_default(frame.columns) or names == list(numbered(len(names))):
        return frame
    raise ValueError(f"The model's series are {names}, but `endog` has the columns {given}.")


def numbered(count: int) -> tuple[str, ...]:
    """Return the names that statsmodels gives to unnamed series: y for one, else y1, y2, ..."""
    return tuple(f"y{j + 1}" for j in range(count)) if count > 1 else ("y",)


def read_columns(
    endog: Data, wanted: Sequence[Hashable] = ()
) -> tuple[Floats, pd.Index | None, tuple[Hashable, ...]]:
    """Return several series as a new (n, m) array, the rows' labels or None, and the names.

    ``wanted`` holds the names of a fitted model's series, to which the columns are matched. With
    several such names, a one-dimensional input may be a single row. Infinite values, repeated names
    and a wrong shape raise ValueError.
    """
    if isinstance(endog, pd.Series):
        is_row = len(wanted) > 1 and len(endog) >= len(wanted)
        is_dated = isinstance(endog.name, pd.Timestamp | pd.Period)
        frame = endog.to_frame().T if is_row else endog.to_frame(endog.name or "y")
        values, labels, names = read_columns(frame, wanted)
        return values, labels if is_dated or not is_row else None, names
    endog, labels = with_labels(endog)
    if isinstance(endog, pd.DataFrame):
        endog = _matched(endog, wanted) if wanted else endog
        names = tuple(endog.columns)
        if len(set(map(str, names))) < len(names):
            repeated = endog.columns[endog.columns.astype(str).duplicated()][0]
            raise ValueError(
                f"`endog` has more than one column named {repeated!r}. Rename or drop one."
            )
        values = np.empty(endog.shape)
        for j, name in enumerate(names):
            values[:, j] = as_floats(endog.iloc[:, j], f"endog[{name!r}]")
    else:
        values = np.array(as_floats(endog, "endog"), order="C", ndmin=1)
        if values.ndim == 1:
            values = values[None] if len(wanted) == len(values) > 1 else values[:, None]
        names = numbered(values.shape[1])
    if values.ndim != 2 or not names or (wanted and len(wanted) != len(names)):
        raise ValueError(
            f"`endog` needs a row for each time and {len(wanted) or 'a'} column"
            f"{'s' * (len(wanted) > 1)}, one for each series, but it has shape {values.shape}."
        )
    if np.isinf(values).any():
        for name, column in zip(wanted or names, values.T, strict=True):
            refuse_infinite(column, f"endog[{name!r}]")
    return values, labels, tuple(wanted) or names
