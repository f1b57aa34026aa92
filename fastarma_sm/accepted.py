"""Names for what users pass."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .arrays import Floats


class ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...


class Lazy(Protocol):
    """A Dask collection, or a LazyFrame of polars."""

    def head(self) -> object: ...


Data: TypeAlias = ArrayLike | pd.Series | pd.DataFrame | ArrowStream | Lazy
Cleaned: TypeAlias = Floats | pd.Series | pd.DataFrame  # as statsmodels takes and gives them
Order: TypeAlias = Sequence[int | Sequence[int]]  # each a number, or the lags themselves
SeasonalOrder: TypeAlias = Order | Sequence[Order]  # of one season, or of each
Trend: TypeAlias = str | Sequence[int] | None
When: TypeAlias = Hashable  # a position, a label, or a date in any spelling
Dates: TypeAlias = Sequence[When] | np.ndarray | pd.Index
Frequency: TypeAlias = str | pd.offsets.BaseOffset | None
Rng: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Calendar: TypeAlias = str | Mapping[Any, Any] | pd.Series | pd.DataFrame  # a code, or dated names
Calendars: TypeAlias = Calendar | Sequence[Calendar] | None
Options: TypeAlias = Mapping[str, Any]  # keywords, by name
