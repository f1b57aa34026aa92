"""Type aliases for the arguments that users pass."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.tseries.holiday import AbstractHolidayCalendar

from .arrays import Floats


class ArrowStream(Protocol):
    """Any object with Arrow's stream interface, such as a polars frame or a DuckDB relation."""

    def __arrow_c_stream__(self) -> object:
        """Return a capsule that holds the stream."""


class Lazy(Protocol):
    """A frame that has yet to be computed: a Dask collection, or a LazyFrame of polars."""

    def head(self) -> object:
        """Return the first rows. The method serves here only to recognise such a frame."""


Data: TypeAlias = ArrayLike | pd.Series | pd.DataFrame | ArrowStream | Lazy
# These are the forms in which statsmodels takes and returns data.
Cleaned: TypeAlias = Floats | pd.Series | pd.DataFrame
Order: TypeAlias = Sequence[int | Sequence[int]]  # Each entry is an order, or a list of lags.
SeasonalOrder: TypeAlias = Order | Sequence[Order]  # Several seasons have an order each.
Trend: TypeAlias = str | Sequence[int] | None
When: TypeAlias = Hashable  # A time is given as a position, a label, or a date in any spelling.
Dates: TypeAlias = Sequence[When] | np.ndarray | pd.Index
Frequency: TypeAlias = str | pd.offsets.BaseOffset | None
Rng: TypeAlias = int | np.random.Generator | np.random.RandomState | None
# A calendar of holidays is given as a country's code, as dates with or without names, or as rules.
Calendar: TypeAlias = (
    str | Mapping[Any, Any] | pd.DataFrame | pd.Series | Dates | AbstractHolidayCalendar
)
Calendars: TypeAlias = Calendar | Sequence[Calendar] | None
Options: TypeAlias = Mapping[str, Any]  # These are keyword arguments, by name.
