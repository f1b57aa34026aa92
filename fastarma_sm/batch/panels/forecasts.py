"""The job of `forecast_many`: a forecast from the end of every series."""

from __future__ import annotations

from collections.abc import Callable

from ..._kernel.policy import POLICY
from ...data.frames.panel import Panel
from ...data.frames.times import Timeline
from ...data.regressors.opening import open_times, with_absent_holidays
from ...data.table import Table
from ...data.times.axis import TimeAxis
from ...data.times.reindexing import continuable_axis
from ...models.either import results_of
from ...notes import Note, Notes, WarningKind, notes_of
from ...selection.methods import Fit, label_of
from .at_once import forecasts, padded_rows, shared_config
from .job import Job
from .kept_models import (
    changed_options,
    chosen_anew,
    misled,
    outgrown,
    with_latest_dates,
    with_opened_times,
)
from .output import Block, Times
from .revisions import carried, merged
from .series import PanelTiming, Series


class Forecasts(Job):
    """A job that forecasts each series from its end, with a new model or a stored one."""

    times, counter, unit = ("time",), "step", "series"

    def blocks(self, series: Series) -> list[Block]:
        """Return the one block of a series, with its results if the models are kept.

        A series that fails keeps its stored model, so that one bad row does not lose it.
        """
        times: dict[str, Times] = {}
        fit = earlier = self.earlier.get(series.panel.keys[series.number]) if self.earlier else None
        try:
            if fit is None:
                axis, run = series.place()
                times = self._next_times(axis, run)
                table, names, notes = series.table(axis, self.method.is_seasonal)
                if table.axis is not axis:
                    times, run = self._next_times(table.axis, None), None
                table = self._table_to_keep(table, series, run)
                if holidays := self.method_for(series).holidays:
                    table = with_absent_holidays(table, series.given_axis(None).times, holidays)
                fit, of_fit = self.fit(series, table, names)
            else:
                table, names, run, notes = merged(fit, series)
                times = self._next_times(table.axis, run)
                is_reopened = any(note.kind is WarningKind.REOPENED_TIMES for note in notes)
                table = self._table_to_keep(table, series, run).skipping(fit.table.axis.days_off)
                fit, of_fit = self._carried(fit, series, table, names, is_reopened)
            if self.columns.exog and series.known is None:
                raise ValueError("`future_exog` has no rows for this series. Add them.")
            ahead = open_times(series.known, table.axis, self.steps)
            times = times if ahead.labels is None else {"time": ahead.labels}
            block = self.forecast(fit, ahead, times, (*notes, *of_fit))
        except Exception as error:
            block, fit = Block.failed(self.steps, times, error), earlier
        return [block._replace(results=results_of(fit)) if self.keeps_models and fit else block]

    def at_once(
        self, panel: Panel, timing: PanelTiming, timeline: Timeline
    ) -> Callable[[range], dict[int, list[Block]]] | None:
        """Return a function that forecasts a batch in one call of the kernel, or None.

        That shortcut needs one model of given orders for all the series, no regressors, and no
        models to store or carry on.
        """
        if self.keeps_models or self.earlier or self.by_id is not None or self.columns.exog:
            return None
        if (config := shared_config(self.method, timeline, self.steps)) is None:
            return None
        label, common = str(config), (*panel.time.notes, *timing.notes)
        has_zeros, longest = timing.last is not None, POLICY.short_series + config.spec.diff_degree

        def blocks(numbers: range) -> dict[int, list[Block]]:
            """Return the blocks of those of the series that the shortcut can do, by number."""
            if (stretch := panel.stretch(numbers)) is None:
                return {}
            rows, lengths, stops = padded_rows(stretch, timeline, has_zeros, longest)
            times = [range(stop, stop + self.steps) for stop in stops.tolist()]
            return {
                numbers[j]: [Block.of(values, {"time": times[j]}, label, (*common, *notes))]
                for j, values, notes in forecasts(config, rows, lengths, self.steps, self.shares())
            }

        return blocks

    def _next_times(self, axis: TimeAxis, run: range | None) -> dict[str, Times]:
        """Return the times of the forecast as a block holds them, or nothing if they are unknown.

        They are positions on the timeline if the series covers a ``run`` of it, and otherwise
        labels.
        """
        times = range(run.stop, run.stop + self.steps) if run else axis.next_labels(self.steps)
        return {} if times is None else {"time": times}

    def _table_to_keep(self, table: Table, series: Series, run: range | None) -> Table:
        """Return the table to fit, in the form that stored results need if the models are kept.

        It then has the target's name, pandas output, and a time axis that new rows can continue.
        """
        if not self.keeps_models:
            return table
        line = series.timeline
        axis = line.continuable(run) if line and run else continuable_axis(table.axis)
        return Table(table.y, table.exog, axis, self.columns.target, is_pandas=True)

    def _carried(
        self, fit: Fit, series: Series, table: Table, names: tuple[str, ...], is_reopened: bool
    ) -> tuple[Fit, Notes]:
        """Return the stored model carried to its merged history, or else a new one, with warnings.

        A model that the history has outgrown, or that values since corrected have misled, is chosen
        again by its own options. One that cannot go on, as logs cannot with a zero, is replaced by
        the call's method. ``is_reopened`` says that a value has come at a closed time, so that the
        parameters must be estimated again.
        """
        method = self.method_for(series)
        changed, dated = (
            changed_options(fit, self.stated, method),
            with_latest_dates(fit, method.holidays),
        )
        fit, notes = dated or (fit, ())
        if changed := changed + ["holidays"] * (dated is None):
            message = (
                f"The stored model has other values of {', '.join(changed)}, and keeps its own: it "
                f"is {label_of(fit)}. To change them, leave the series out of `models` and give "
                "its whole history. To keep them, give the model's values or none."
            )
            notes = *notes, Note(WarningKind.CHANGED_OPTION, message)
        cause = "" if is_reopened else outgrown(fit, table, self.stated)
        try:
            stored = fit
            if is_reopened:
                fit, of_fit = with_opened_times(stored, table)
            elif not cause:
                fit, of_fit = carried(stored, table)
                cause = misled(stored, fit)
            if cause:
                fit, of_fit = chosen_anew(stored, table, names, self.stated)
        except ValueError as error:
            (fit, of_fit), notes, cause = self.fit(series, table, names), (), str(error)
        anew = notes_of(
            WarningKind.CHOSEN_ANEW, cause and f"The model has been chosen anew. {cause}"
        )
        return fit, (*anew, *notes, *of_fit)
