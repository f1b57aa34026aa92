"""The regressors for holidays in hourly, daily and weekly data."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Floats, Integers
from .dated import DatedTerms
from .holiday_cells import HolidayCells

MOST_LISTED = 20  # The summary names at most so many pooled holidays, to stay short.


@dataclass(frozen=True, eq=False)
class HolidayTerms(DatedTerms):
    """Holiday regressors, each of which is a fixed, learnt pattern of effects over some cells.

    Attributes
    ----------
    cells
        The kinds of day that can have an effect.
    weights
        The weight of each shape in each cell's effect, as a (shapes, cells) array.
    owners
        The column to which each cell contributes, or -1 for none.
    pooled
        The holidays that have no column to themselves, and share the last one.
    variances
        The variance of each cell's effect about its estimate, as a mean over the day. It is None in
        the terms that an earlier release has saved.
    """

    cells: HolidayCells
    weights: Floats
    owners: Integers
    pooled: tuple[str, ...]
    variances: Floats | None = None

    @property
    def remark(self) -> str:
        """A remark for the summary on what the coefficients mean, and which holidays are pooled."""
        if not self.names:
            return "The holidays show no effect on this series, so the model has no terms for them."
        pooled = f" {self.names[-1]} pools {', '.join(self.pooled[:MOST_LISTED])}"
        pooled += " and more." if self.pooled[MOST_LISTED:] else "."
        return textwrap.fill(
            "A holiday's coefficient is its largest effect, which varies with the weekday and "
            f"reaches the days around it.{pooled if self.pooled else ''}",
            100,
        )

    def columns(self, times: pd.DatetimeIndex) -> Floats:
        """Return the holiday regressors at these dates, with a column for each name."""
        return self.cells.occurrences(times).effects(self.weights, self.owners, len(self.names)).T

    def slopes(self, times: pd.DatetimeIndex) -> Floats:
        """Return the change in the `columns` for a unit of the usual value, and of the level."""
        assert self.cells.slopes is not None
        placement = self.cells.placement(times)
        pattern = self.weights, self.owners, len(self.names)
        return np.array(
            [placement.of_shapes(each).effects(*pattern).T for each in self.cells.slopes]
        )

    def variance(self, times: pd.DatetimeIndex) -> Floats:
        """Return the variance of the holidays' effect at these dates, at the reference level."""
        if self.variances is None:
            return np.zeros(len(times))
        # Within a day, the variance is shared out as the squares of the shapes are.
        squares = (self.cells.shapes**2).sum(axis=0).reshape(7, -1)
        shares = (squares / squares.mean(axis=1, keepdims=True)).ravel()
        found = self.cells.placement(times).of_shapes(shares[None])
        return found.effects(self.variances[None], 0 * self.owners, 1)[0]
