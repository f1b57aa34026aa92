"""A forecast from the end of every series."""

from dataclasses import replace

import pandas as pd

from ...data.regressors.opening import open_times
from ...data.table import continuable
from .job import Block, Job, Series
from .methods import results_of


class Forecasts(Job):
    times, counter, unit = ("time",), "step", "series"

    def blocks(self, series: Series) -> list[Block]:
        times: dict[str, pd.Index] = {}
        try:
            axis = series.axis()
            times = _labelled(axis.next_labels(self.steps))
            table, names, of_times = series.table(axis, self.method.is_seasonal)
            times = times if table.axis is axis else _labelled(table.axis.next_labels(self.steps))
            if self.keeps_models:
                table = replace(continuable(table), name=self.columns.target, is_pandas=True)
            fit, of_fit = self.fit(series, table, names)
            if self.columns.exog and series.known is None:
                raise ValueError("`future_exog` has no rows for this series. Add them.")
            ahead = open_times(series.known, table.axis, self.steps)
            times = _labelled(ahead.labels) or times
            block = self.forecast(fit, ahead, times, (*of_times, *of_fit))
        except Exception as error:
            return [Block.failed(self.steps, times, error)]
        return [block._replace(results=results_of(fit)) if self.keeps_models else block]


def _labelled(future: pd.Index | None) -> dict[str, pd.Index]:
    return {} if future is None else {"time": future}
