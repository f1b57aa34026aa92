"""An ensemble's forecasts, in the shapes that statsmodels gives one model's."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import IO, TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.iolib.smpickle import load_pickle
from statsmodels.tsa.statespace.mlemodel import PredictionResultsWrapper

from ...accepted import Calendars, Data, Rng, When
from ...arrays import Floats
from ...data.arguments import whole_number
from ...data.regressors.opening import OpenTimes
from ...fitted.calendar.further_dates import with_added_dates
from ...fitted.ensemble.combination import Combination
from ...fitted.ensemble.members import Ensemble
from ...fitted.ensemble.paths import simulated
from ...notes import issue
from ...selection.updating.ensemble import appended
from ..arima.building import Builder
from ..arima.model import ARIMA
from ..arima.results import ARIMAResults, wrap
from ..results import components, outputs
from ..results.plots import plot_components, plot_forecast
from ..results.wrapping import save

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class EnsembleResults:
    """What `auto_ensemble` returns: several ARIMA models that forecast together."""

    def __init__(self, fitted: Ensemble) -> None:
        self.fitted = fitted

    def __repr__(self) -> str:
        return f"<{self.fitted}>"

    @property
    def nobs(self) -> int:
        """The length of the series, with its gaps."""
        return self.fitted.table.axis.length

    @property
    def members(self) -> pd.DataFrame:
        """A row for each model, the heaviest first.

        The columns are ``model``, ``weight``, the six orders, ``trend``, ``box_cox`` (NaN for
        levels) and ``llf``.
        """
        return self.fitted.frame()

    def member(self, row: int) -> ARIMAResults:
        """The results of the model in this row of `members`, for its summary or its residuals."""
        members = self.fitted.members
        fitted = members[whole_number(row, "row", -len(members), len(members) - 1)].fitted
        return wrap(replace(fitted), Builder(ARIMA))

    def _combination(
        self, steps: When, exog: Data | None, with_spread: bool = True
    ) -> tuple[Combination, pd.Index | None]:
        end = outputs.forecast_end(self.nobs, steps)
        (start, stop, labels), given, shown = outputs.span(
            self.fitted.table.axis, self.nobs, end, exog
        )
        combination, notes = self.fitted.forecast(given, stop - start, shown, with_spread)
        issue(notes)
        return combination, labels

    def forecast(self, steps: When = 1, exog: Data | None = None) -> Floats | pd.Series:
        """The combined forecast. ``steps`` is a number or the last date."""
        combination, labels = self._combination(steps, exog, with_spread=False)
        return outputs.mean_output(combination.centre, labels)

    def get_forecast(self, steps: When = 1, exog: Data | None = None) -> PredictionResultsWrapper:
        """The forecast with ``predicted_mean``, ``se_mean``, ``conf_int`` and ``summary_frame``.

        The intervals are not normal ones, so take them from ``conf_int``, not from ``se_mean``.
        """
        combination, labels = self._combination(steps, exog)
        moments = combination.centre, combination.variance
        return outputs.prediction_output(
            self.fitted.table, moments, labels, interval=combination.interval
        )

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: When = "end",
        repetitions: int | None = None,
        exog: Data | None = None,
        rng: Rng = None,
    ) -> Floats | pd.Series | pd.DataFrame:
        """Future paths of ``nsimulations`` steps, for totals and stock levels.

        Each step has the distribution of `get_forecast`'s intervals. The shapes are those of a
        single model's ``simulate``, and the only ``anchor`` is the end of the sample: ``"end"``,
        `nobs` or the next date.
        """
        table = self.fitted.table
        outputs.require_end(table.axis, anchor)
        where, given, shown = outputs.simulation_span(table.axis, anchor, nsimulations, exog)
        seed = rng.randint(2**31, size=4) if isinstance(rng, np.random.RandomState) else rng
        ahead, count = (
            OpenTimes(given, where.stop - where.start, shown),
            outputs.path_count(repetitions),
        )
        paths, notes = simulated(self.fitted, ahead, count, np.random.default_rng(seed))
        issue(notes)
        return outputs.simulation_output(table, paths, where, repetitions is not None)

    def plot_forecast(
        self,
        steps: When = 1,
        exog: Data | None = None,
        *,
        levels: float | Sequence[float] = (80, 95),
        history: int | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """The series, the forecast and its intervals, as for a single model."""
        combination, table = self._combination(steps, exog)[0], self.fitted.table
        return plot_forecast(table, combination.centre, combination.interval, levels, history, ax)

    def components(self, steps: When = 0, exog: Data | None = None) -> pd.DataFrame:
        """The history and the forecast in parts, as for a single model, but in the data's units."""
        split = partial(components.of_ensemble, self.fitted)
        return outputs.components_output(self.fitted.table.axis, steps, exog, split)

    def plot_components(
        self,
        steps: When = 0,
        exog: Data | None = None,
        *,
        history: int | None = None,
        fig: Figure | None = None,
    ) -> Figure:
        """A panel for each of the `components`."""
        return plot_components(self.components(steps, exog), self.nobs, history, fig)

    def append(
        self,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        *,
        holidays: Calendars = None,
    ) -> EnsembleResults:
        """The ensemble on its series followed by new observations.

        The members and their weights stay, and so do their parameters unless ``refit`` is true.
        To choose the members again, call `auto_ensemble` on the longer series. ``holidays`` adds
        dates to the calendar, and a value at a closed time opens it, both as for a single model.
        """
        fitted = self.fitted
        if holidays is not None:
            fitted, notes = fitted.with_holidays(
                with_added_dates(fitted.members[0].fitted, holidays)
            )
            issue(notes)
        fitted, notes = appended(fitted, endog, exog)
        issue(notes)
        return EnsembleResults(fitted.refitted() if refit else fitted)

    def save(self, fname: str | os.PathLike[str] | IO[bytes]) -> None:
        """Write a small pickle of plain values. It replaces a file in one step, or not at all."""
        save(self, fname)

    @staticmethod
    def load(fname: str | os.PathLike[str] | IO[bytes]) -> EnsembleResults:
        """Read what `save` wrote. As with any pickle, load only files that you trust."""
        return load_pickle(fname)
