"""The job of `backtest_many`: forecasts of every series from rolling origins."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...accepted import When
from ...arrays import Integers
from ...backtests.naive import Naive, naive_periods, seasonal_naive
from ...data.regressors.design import Regressors
from ...data.regressors.opening import OpenTimes
from ...data.table import Table
from ...data.times.lookup import rows_before
from ...notes import Notes
from ...selection.methods import Fit, lengthened
from .job import Job
from .output import Block, Times
from .series import Series


@dataclass(frozen=True, kw_only=True)
class Backtests(Job):
    """A job that forecasts each series from several origins, using only the rows before each.

    Attributes
    ----------
    start : date, int or None
        The first time to forecast. If None, origins are counted back from the end of each series.
    count : int or None
        The largest number of origins in a series, or None for no limit.
    stride : int
        The number of rows from one origin to the next.
    window : int or None
        The number of the latest rows on which a model is chosen and estimated, or None for all.
    every : int
        The number of origins that share one fit, or 0 for all of them.
    """

    start: When
    count: int | None
    stride: int
    window: int | None
    every: int

    times, counter, unit = ("origin", "time"), "horizon", "origins"

    def number_columns(self) -> list[str]:
        """Return the names of the numeric columns, with the actual value and naive forecast."""
        return ["actual", *super().number_columns(), *Naive._fields]

    def blocks(self, series: Series) -> list[Block]:
        """Return a block for each origin, or one failed block if the series cannot be used."""
        try:
            table, names, notes = series.table(series.place()[0], self.method.is_seasonal)
            origins = self._origins(table)
            blocks = list(
                self._forecasts(partial(self.fit, series, names=names), table, origins, notes)
            )
            return self._with_actual_and_naive(table, origins, blocks)
        except Exception as error:
            return [Block.failed(self.steps, {}, error)]

    def _origins(self, table: Table) -> Integers:
        """Return the origins as numbers of rows seen, or raise ValueError if there are none.

        An origin that would have seen no observation is left out.
        """
        seen = np.flatnonzero(~np.isnan(table.y))
        first, stop = (seen[0], seen[-1] + 1) if len(seen) else (0, 0)
        if self.start is None:
            origins = np.arange(stop - self.steps, first, -self.stride)[: self.count][::-1]
            remedy = f"it needs more than the horizon of {self.steps}. Lower that, or add data"
        else:
            origins = np.arange(rows_before(table.axis, self.start), stop, self.stride)
            origins = origins[: self.count][origins[: self.count] > first]
            remedy = "it needs one before an origin and one after it. Move `start`"
        if not len(origins):
            raise ValueError(f"The series has {len(seen)} observations and no origin: {remedy}.")
        return origins

    def _forecasts(
        self,
        fitting: Callable[[Table], tuple[Fit, Notes]],
        table: Table,
        origins: Integers,
        of_times: Notes,
    ) -> Iterator[Block]:
        """Yield the block of each origin, with the forecasts but not yet the actual values.

        ``fitting`` chooses and fits a model on a part of the table. Between refits the last model
        is carried forward, and after a failure the next origin fits anew. ``of_times`` are the
        warnings from reading the series, which every block repeats.
        """
        labels, fit = table.axis.given, None
        assert labels is not None
        for turn, origin in enumerate(origins.tolist()):
            ahead = np.arange(origin, min(origin + self.steps, len(labels)))
            times: dict[str, Times] = {
                "origin": labels[0 * ahead + origin - 1],
                "time": labels[ahead],
            }
            rows = None if table.exog is None else table.exog[ahead]
            known = None if rows is None else Regressors(rows, None, is_encoded=True)
            if self.every and turn % self.every == 0:
                fit = None
            try:
                if fit is None:
                    begin = max(origin - (self.window or origin), 0)
                    fit, of_fit = fitting(table[begin:origin])
                    of_update: Notes = ()
                else:
                    fit, of_update = lengthened(fit, table[begin:origin])
                notes = *of_times, *of_fit, *of_update
                yield self.forecast(fit, OpenTimes(known, len(ahead)), times, notes)
            except Exception as error:  # A later origin may have the data that this one lacks.
                fit = None
                yield Block.failed(len(ahead), times, error)

    def _with_actual_and_naive(
        self, table: Table, origins: Integers, blocks: list[Block]
    ) -> list[Block]:
        """Return the blocks with the actual values before their numbers, and `Naive`'s after."""
        lengths = np.array([block.length for block in blocks])
        seen, horizons = origins.repeat(lengths), np.concatenate(list(map(np.arange, lengths))) + 1
        periods = naive_periods(table.axis, self.method.named_periods)
        naive = seasonal_naive(table.y, seen, horizons, periods)
        truth = np.split(
            np.array([table.y[seen + horizons - 1], *naive]), lengths.cumsum()[:-1], axis=1
        )
        width = len(super().number_columns())
        for j, (block, of_block) in enumerate(zip(blocks, truth, strict=True)):
            blocks[j] = block._replace(
                numbers=np.vstack([of_block[:1], block.rows(width), of_block[1:]])
            )
        return blocks
