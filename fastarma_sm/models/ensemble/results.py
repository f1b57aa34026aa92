"""`EnsembleResults`, which gives an ensemble's forecasts the shapes of a single model's."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import IO, TYPE_CHECKING

import numpy as np
import pandas as pd
from statsmodels.iolib.smpickle import load_pickle
from statsmodels.iolib.summary import Summary
from statsmodels.tsa.statespace.mlemodel import PredictionResultsWrapper

from ...accepted import Calendars, Data, Rng, When
from ...arrays import Floats
from ...data.arguments import probability, whole_number
from ...data.regressors.opening import OpenTimes
from ...fitted.calendar.further_dates import with_added_dates
from ...fitted.ensemble.combination import Combination
from ...fitted.ensemble.members import Ensemble
from ...fitted.ensemble.paths import simulated
from ...fitted.errors.forecasts import own_past
from ...fitted.transform import BoxCox
from ...notes import issue
from ...selection.updating.ensemble import appended
from ..arima.building import Builder
from ..arima.model import ARIMA
from ..arima.results import ARIMAResults, wrap
from ..results import components, outputs
from ..results.anomalies import anomaly_table
from ..results.plots import plot_components, plot_forecast, scale_title
from ..results.predictions import prediction_output
from ..results.wrapping import save
from .summary import ensemble_summary, regressor_effects

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class EnsembleResults:
    """Several fitted ARIMA models that forecast together, as `auto_ensemble` returns them.

    An ensemble has no parameters of its own. `summary` describes it, `members` lists its models,
    and `member` gives the results of one.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> ensemble = fa.auto_ensemble(flow)
    >>> ensemble.nobs
    100
    >>> print(f"{ensemble.members['weight'].sum():.2f}")
    1.00
    """

    def __init__(self, fitted: Ensemble) -> None:
        self.fitted = fitted

    def __repr__(self) -> str:
        return f"<{self.fitted}>"

    @property
    def nobs(self) -> int:
        """The length of the series, including its gaps."""
        return self.fitted.table.axis.length

    @property
    def members(self) -> pd.DataFrame:
        """The table of the ensemble's models, in order of decreasing weight.

        The columns are ``model``, ``weight``, the six orders, ``trend``, ``box_cox`` (NaN for
        levels), ``llf`` and ``interval_weight``, the weight in the intervals. A member that is
        estimated on the latest rows alone says so in ``model``, and its ``llf`` is that of those.
        """
        return self.fitted.frame()

    def member(self, row: int) -> ARIMAResults:
        """Return the results of one member, such as for its summary or its residuals.

        Parameters
        ----------
        row : int
            The member's row in `members`. A negative number counts from the end.

        Returns
        -------
        ARIMAResults
            The results of that model alone.

        Raises
        ------
        ValueError
            If `members` has no such row.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ensemble = fa.auto_ensemble(flow)
        >>> ensemble.member(0).param_names
        ['ar.L1', 'ma.L1', 'sigma2']
        """
        members = self.fitted.members
        fitted = members[whole_number(row, "row", -len(members), len(members) - 1)].fitted
        return wrap(replace(fitted), Builder(ARIMA))

    def _combination(
        self, steps: When, exog: Data | None, with_spread: bool = True
    ) -> tuple[Combination, pd.Index | None]:
        """Return the combined forecast and its labels, which are None for unlabelled data.

        ``with_spread=False`` saves the work that only the intervals need.
        """
        end = outputs.forecast_end(self.nobs, steps)
        (start, stop, labels), given, shown = outputs.span(
            self.fitted.table.axis, self.nobs, end, exog
        )
        combination, notes = self.fitted.forecast(given, stop - start, shown, with_spread)
        issue(notes)
        return combination, labels

    def forecast(self, steps: When = 1, exog: Data | None = None) -> Floats | pd.Series:
        """Return the combined point forecasts.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them.

        Returns
        -------
        numpy.ndarray or pandas.Series
            The forecasts in the data's units, with labels if the series had them.

        Raises
        ------
        ValueError
            If ``steps`` is below 1, or the future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ensemble = fa.auto_ensemble(flow)
        >>> ensemble.forecast(2).round(-2).tolist()
        [800.0, 800.0]
        """
        combination, labels = self._combination(steps, exog, with_spread=False)
        return outputs.mean_output(combination.centre, labels)

    def get_forecast(self, steps: When = 1, exog: Data | None = None) -> PredictionResultsWrapper:
        """Return the combined forecasts with their intervals.

        The forecast distribution is not normal, so take its limits from ``conf_int`` or
        ``quantile``, and do not compute them from ``se_mean``.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them.

        Returns
        -------
        PredictionResults
            statsmodels' object, with ``predicted_mean``, ``se_mean``, ``conf_int`` and
            ``summary_frame``, and also ``quantile``.

        Raises
        ------
        ValueError
            If ``steps`` is below 1, or the future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ensemble = fa.auto_ensemble(flow)
        >>> ensemble.get_forecast(3).summary_frame(alpha=0.2).columns.tolist()
        ['mean', 'mean_se', 'mean_ci_lower', 'mean_ci_upper']
        """
        combination, labels = self._combination(steps, exog)
        moments = combination.centre, combination.variance
        return prediction_output(self.fitted.table, moments, labels, distribution=combination)

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: When = "end",
        repetitions: int | None = None,
        exog: Data | None = None,
        rng: Rng = None,
    ) -> Floats | pd.Series | pd.DataFrame:
        """Simulate future paths, such as for the distribution of a total or a stock level.

        Each step has the distribution that `get_forecast`'s intervals describe, and the steps hang
        together as the members' errors have in the past.

        Parameters
        ----------
        nsimulations : int
            The number of steps in each path.
        anchor : str, int or datetime
            Where the paths start, which can only be the end of the sample: ``"end"``, `nobs` or the
            next date.
        repetitions : int, optional
            The number of paths. By default there is one.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them.
        rng : int, numpy.random.Generator or numpy.random.RandomState, optional
            The seed or the generator.

        Returns
        -------
        numpy.ndarray, pandas.Series or pandas.DataFrame
            The paths, shaped as for a single model. With ``repetitions``, a pandas series gives a
            frame with a column for each path, and an array gives the shape (nsimulations, 1,
            repetitions).

        Raises
        ------
        ValueError
            If ``anchor`` is not the end of the sample, or the future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ensemble = fa.auto_ensemble(flow)
        >>> paths = ensemble.simulate(5, repetitions=200, rng=0)
        >>> paths.shape
        (5, 200)
        >>> print(paths.sum().median().round(-3))
        4000.0
        """
        table = self.fitted.table
        outputs.require_end(table.axis, anchor)
        where, given, shown = outputs.simulation_span(table.axis, anchor, nsimulations, exog)
        seed = rng.randint(2**31, size=4) if isinstance(rng, np.random.RandomState) else rng
        ahead = OpenTimes(given, where.stop - where.start, shown)
        count = outputs.path_count(repetitions)
        source, generator = self.fitted.error_source, np.random.default_rng(seed)
        steps = source.volatility_at(source.nobs).unseen + ahead.steps
        past = own_past(source, steps, count, generator)
        paths, notes = simulated(self.fitted, ahead, past, count, generator)
        issue(notes)
        return outputs.simulation_output(table, paths, where, repetitions is not None)

    def detect_anomalies(
        self, endog: Data | None = None, exog: Data | None = None, alpha: float = 0.001
    ) -> pd.DataFrame:
        """Flag the values that are far from what the values before them led one to expect.

        Each value is compared with its one-step prediction, under the model of the errors that
        `ARIMAResults.with_volatility` describes. A flagged value is then taken as a gap, so that it
        does not disturb the later predictions. After several flags on one side the series is taken
        to have shifted, and its new level is no longer flagged.

        The predictions are those of the member that has the largest weight in the intervals.

        Parameters
        ----------
        endog : array_like, optional
            New observations, whose labels must continue the sample's. By default the sample itself
            is judged.
        exog : array_like, optional
            The regressors for the new observations, if the model has regressors.
        alpha : float
            The share of ordinary values that are to be flagged by mistake.

        Returns
        -------
        pandas.DataFrame
            A row for each time, with the ``observed`` and the ``expected`` value, the ``lower`` and
            ``upper`` limits of ordinary values, ``zscore`` (the error over its standard deviation),
            the two-sided ``pvalue`` and ``is_anomaly``. Gaps, and the rows that only start the
            differencing, have no p-value and are not flagged. The results are unchanged.

        Raises
        ------
        ValueError
            If ``alpha`` is not between 0 and 1, the labels do not continue the sample's, or the
            regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> found = fa.auto_ensemble(flow).detect_anomalies([790.0, 1900.0, 810.0])
        >>> found["is_anomaly"].to_dict()
        {100: False, 101: True, 102: False}
        """
        return anomaly_table(self.fitted.monitor(), endog, exog, alpha, self.fitted.table)

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return a summary of the leading members, the regressors' effects and the errors.

        Parameters
        ----------
        alpha : float
            The significance level of the effects' intervals. The default gives 95% intervals.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The tables, to print or to show in a notebook. `regressor_effects` has the effects as
            numbers.

        Raises
        ------
        ValueError
            If ``alpha`` is not between 0 and 1.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> summary = fa.auto_ensemble(nile.load().data["volume"]).summary()
        >>> [table.title for table in summary.tables[:2]]
        ['Ensemble Results', 'Leading members']
        """
        return ensemble_summary(self.fitted, probability(alpha, "alpha"))

    def regressor_effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each regressor's effect, with an interval that allows for the choice of model.

        An effect is the change in the series, in its own units, for one unit of the regressor. It
        is the weighted mean over the leading members, and for one in logs that is its mean slope.

        Parameters
        ----------
        alpha : float
            The significance level. The default gives 95% intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each regressor, with its ``effect``, the standard error ``se``, and the
            ``lower`` and ``upper`` limits. They are NaN if the data cannot tell the effect.

        Raises
        ------
        ValueError
            If ``alpha`` is not between 0 and 1.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> data = nile.load().data
        >>> dam = (data["year"] > 1898).rename("dam")
        >>> effects = fa.auto_ensemble(data["volume"], dam).regressor_effects()
        >>> print(effects.loc["dam", "upper"] < -100)
        True
        """
        return regressor_effects(self.fitted, probability(alpha, "alpha"))

    def plot_forecast(
        self,
        steps: When = 1,
        exog: Data | None = None,
        *,
        actual: Data | None = None,
        levels: float | Sequence[float] = (80, 95),
        history: int | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot the series, the combined forecast and its intervals.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them.
        actual : array_like, optional
            The observations that followed the sample, to draw beside the forecast. They go by their
            dates if they have any, and may be the whole series.
        levels : float or sequence of float
            The coverage of each interval, in percent.
        history : int, optional
            How many of the latest observations to show. The default is 500, or ten times the steps
            if that is more.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the axes.

        Raises
        ------
        ValueError
            If a level is below 1 or not below 100, or if the future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ensemble = fa.auto_ensemble(flow)
        >>> from matplotlib.figure import Figure
        >>> figure = ensemble.plot_forecast(10, levels=90, ax=Figure().subplots())
        >>> figure.axes[0].get_legend_handles_labels()[1]
        ['observed', 'forecast', '90% interval']
        """
        combination, table = self._combination(steps, exog)[0], self.fitted.table
        return plot_forecast(
            table,
            combination.centre,
            combination.interval,
            levels,
            history,
            ax,
            str(self.fitted),
            actual,
        )

    def components(self, steps: When = 0, exog: Data | None = None) -> pd.DataFrame:
        """Split the history and the forecast into components that add up in the data's units.

        The regression's parts are the weighted means of the members' parts.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast. The default, 0, gives the
            history alone.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them.

        Returns
        -------
        pandas.DataFrame
            A table with a row for each time, and the columns of `ARIMAResults.components`.

        Raises
        ------
        ValueError
            If ``steps`` is a date before the end of the sample, or the future regressors are
            missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ensemble = fa.auto_ensemble(flow)
        >>> parts = ensemble.components(5)
        >>> parts.columns.tolist(), len(parts)
        (['level', 'remainder'], 105)
        """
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
        """Plot the series and its forecast, with a panel for each of the `components`.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast. The default, 0, gives the
            history alone.
        exog : array_like, optional
            The future values of the regressors, with a row for each step. A model with regressors
            needs them.
        history : int, optional
            How many of the latest observations to show. The default is 500, or ten times the steps
            if that is more.
        fig : matplotlib.figure.Figure, optional
            An empty figure to draw on. By default a new one is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, whose first panel shows the sum of the components.

        Raises
        ------
        ValueError
            In the same cases as `components`.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ensemble = fa.auto_ensemble(flow)
        >>> from matplotlib.figure import Figure
        >>> [ax.get_ylabel() for ax in ensemble.plot_components(10, fig=Figure()).axes]
        ['series', 'level', 'remainder']
        """
        return plot_components(
            self.components(steps, exog),
            self.nobs,
            history,
            fig,
            scale_title(self.fitted.table.name, BoxCox()),
        )

    def append(
        self,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        *,
        holidays: Calendars = None,
    ) -> EnsembleResults:
        """Return the ensemble for its series followed by new observations.

        The members and their weights are kept, except that members in logs leave if a new value is
        not positive. To choose the members again, call `auto_ensemble` on the longer series. A
        value at a time that was taken for closed opens that time, as in `ARIMAResults.append`.

        Parameters
        ----------
        endog : array_like
            The new observations. If they have labels, those must continue the sample's.
        exog : array_like, optional
            The regressors for the new observations, if the model has regressors.
        refit : bool
            Whether to estimate the members' parameters again. By default they are kept.
        holidays : str, mapping or list, optional
            Dates to add to the calendar, as in `ARIMAResults.append`.

        Returns
        -------
        EnsembleResults
            A new ensemble for the whole series. The present one is unchanged.

        Raises
        ------
        ValueError
            If the labels do not continue the sample's, the regressors are missing, or ``holidays``
            is given for an ensemble without them.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> longer = fa.auto_ensemble(flow.iloc[:90]).append(flow.iloc[90:])
        >>> longer.nobs, longer.forecast(2).index.tolist()
        (100, [100, 101])
        """
        fitted = self.fitted
        if holidays is not None:
            fitted, notes = fitted.with_holidays(with_added_dates(fitted.leader, holidays))
            issue(notes)
        fitted, notes = appended(fitted, endog, exog)
        issue(notes)
        return EnsembleResults(fitted.refitted() if refit else fitted)

    def save(self, fname: str | os.PathLike[str] | IO[bytes]) -> None:
        """Save the ensemble as a small pickle of plain values, which `load` reads.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write. An existing file at a path is replaced in one step, so that a failure
            leaves it whole.

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ensemble = fa.auto_ensemble(flow)
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ensemble.save(f"{folder}/nile.pickle")
        ...     loaded = fa.EnsembleResults.load(f"{folder}/nile.pickle")
        >>> loaded.members.equals(ensemble.members)
        True
        """
        save(self, fname)

    @staticmethod
    def load(fname: str | os.PathLike[str] | IO[bytes]) -> EnsembleResults:
        """Read an ensemble that `save` wrote.

        Like the ``load`` of statsmodels' results and of `ARIMAResults`, this returns whatever the
        pickle holds, so it opens the results of any family. Loading a pickle can run any code, so
        load only files that you trust.

        Parameters
        ----------
        fname : str, path or binary file
            The file to read.

        Returns
        -------
        EnsembleResults
            The saved ensemble, or whatever else was saved in the file.

        Raises
        ------
        ValueError
            If the file is in the format of a later release.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ensemble = fa.auto_ensemble(flow)
        >>> import io
        >>> file = io.BytesIO()
        >>> ensemble.save(file)
        >>> fa.EnsembleResults.load(io.BytesIO(file.getvalue())).nobs
        100
        """
        return load_pickle(fname)
