"""The adjustment of one series, with the labels of its rows."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...accepted import Data, When
from ...fitted.fit import Fitted
from ...fitted.seasonal.adjustment import Adjustment, adjusted
from ...notes import Notes
from ..results.outputs import series_name, whole_span


@dataclass(frozen=True)
class Column:
    """One adjusted series.

    ``table`` has a column for each of the adjustment's series, ``record`` holds its components'
    models and its tests, and ``results`` are the public results of its model.
    """

    table: pd.DataFrame
    record: Adjustment
    results: Any

    @classmethod
    def of(
        cls, results: Any, steps: When, exog: Data | None, period: int = 1
    ) -> tuple[Column, Notes]:
        """Return the adjustment by these results, and its notes.

        ``period`` is the season to test for if the model has none.
        """
        fitted = results.fitted
        where, future, shown = whole_span(fitted.axis, steps, exog)
        series, record, notes = adjusted(fitted, future, where.stop - fitted.nobs, period)
        table = pd.DataFrame(np.column_stack([*series.values()])[shown], where.labels, list(series))
        return cls(table, record, results), notes

    @property
    def fitted(self) -> Fitted:
        """The fit of the model."""
        return self.results.fitted

    @property
    def name(self) -> Hashable:
        """The name of the series."""
        return series_name(self.fitted.any_rows)
