"""The public results of a seasonal adjustment, of one series or of each column of a frame."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
from statsmodels.iolib.summary import Summary

from .column import Column
from .plots import plot_many, plot_one
from .summary import component_models, revisions, summary_of_many, summary_of_one

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SeasonalAdjustment:
    """A series split into its trend, season and irregular by the model fitted to it.

    `seasonal_adjust` and `ARIMAResults.seasonal_adjustment` return it. All its series are in the
    data's units, also after logs, and they add up::

        observed = seasadj + seasonal,    seasadj = trend + irregular.

    Each has a row for every time of the sample and of any forecast. At gaps and in the forecast,
    ``observed`` is NaN and the others are estimates. Before the first observation all are NaN, and
    so they are after the last unless a forecast was asked for.

    If a frame was adjusted, each series is a frame with the same columns, and ``adjustment[name]``
    is the adjustment of one of them. An adjustment can be pickled.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import co2
    >>> monthly = co2.load().data["co2"].resample("MS").mean()
    >>> adjustment = fa.seasonal_adjust(monthly)
    >>> adjustment.seasonal["2000-05":"2000-10"].round().tolist()
    [3.0, 2.0, 1.0, -2.0, -3.0, -3.0]
    """

    def __init__(
        self,
        columns: Mapping[Hashable, Column],
        names: pd.Index | None = None,
        failures: Mapping[Hashable, str] | None = None,
    ) -> None:
        """Keep the adjusted ``columns`` by name.

        ``names`` are the columns of the frame that was given, or None for a single series.
        ``failures`` has the reason for each name that could not be adjusted.
        """
        self._columns, self._names, self._failures = dict(columns), names, dict(failures or {})

    @property
    def _only(self) -> Column:
        """The one adjusted series, if no frame was given."""
        return next(iter(self._columns.values()))

    def _series(self, values: Callable[[pd.DataFrame], pd.Series], name: str) -> Any:
        """Return ``values`` of the one table as a series, or those of each table as a frame."""
        if self._names is None:
            return values(self._only.table).rename(name).copy()
        found = {
            j: values(self._columns[key].table)
            for j, key in enumerate(self._names)
            if key in self._columns
        }
        frame = pd.DataFrame(found).reindex(columns=range(len(self._names)))
        return frame.set_axis(self._names, axis=1)

    def _named(self, name: str) -> Any:
        """Return the series of this name."""
        return self._series(lambda table: table[name], name)

    def _stacked(self, table: Callable[[Column], pd.DataFrame]) -> pd.DataFrame:
        """Return a ``table`` of the one series, or those of all with their names in the index."""
        if self._names is None:
            return table(self._only)
        return pd.concat({key: table(each) for key, each in self._columns.items()})

    @property
    def observed(self) -> pd.Series | pd.DataFrame:
        """The series as it was given."""
        return self._named("observed")

    @property
    def seasadj(self) -> pd.Series | pd.DataFrame:
        """The series without its season, its holidays and the calendar's effects."""
        return self._named("seasadj")

    @property
    def trend(self) -> pd.Series | pd.DataFrame:
        """The smooth level of the series, with its level shifts."""
        return self._named("trend")

    @property
    def seasonal(self) -> pd.Series | pd.DataFrame:
        """The amount that the adjustment removes: the season, holidays and calendar effects."""
        return self._named("seasonal")

    @property
    def seasonal_factors(self) -> pd.Series | pd.DataFrame:
        """The observed series over the adjusted one, which is how X-13 states a season in logs."""
        return self._series(lambda x: 1 + x["seasonal"] / x["seasadj"], "seasonal_factors")

    @property
    def irregular(self) -> pd.Series | pd.DataFrame:
        """The adjusted series less the trend, which holds the outliers other than level shifts."""
        return self._named("irregular")

    @property
    def seasadj_se(self) -> pd.Series | pd.DataFrame:
        """The standard errors of `seasadj`, which take the model's parameters as known."""
        return self._named("seasadj_se")

    @property
    def trend_se(self) -> pd.Series | pd.DataFrame:
        """The standard errors of `trend`, which take the model's parameters as known."""
        return self._named("trend_se")

    @property
    def models(self) -> pd.DataFrame:
        """The table of the components' ARIMA models, ar(B) c = ma(B) e.

        The rows are those of ``trend``, ``seasonal`` and ``transitory`` that the model has, and
        ``irregular``. The columns ``ar``, which includes the differences, and ``ma`` hold arrays of
        coefficients from lag 0. ``variance`` is that of e, as a multiple of the model's ``sigma2``.
        """
        return self._stacked(component_models)

    @property
    def revisions(self) -> pd.DataFrame:
        """The standard deviations of the revisions to the last observation's estimates.

        The columns are ``seasadj`` and ``trend``. The rows give the total revision after one more
        observation, one more cycle and five more cycles, with the parameters kept as they are.
        """
        return self._stacked(revisions)

    @property
    def results(self) -> Any:
        """The results of the fitted model, or for a frame a dictionary of them by name."""
        if self._names is None:
            return self._only.results
        return {key: each.results for key, each in self._columns.items()}

    # Python would otherwise iterate, and test for membership, by asking for the columns 0, 1, ...
    __iter__ = None

    def __getitem__(self, name: Hashable) -> SeasonalAdjustment:
        """Return the adjustment of one column of a frame."""
        if name in self._failures:
            raise KeyError(f"{name!r} was not adjusted: {self._failures[name]}")
        if self._names is None or name not in self._columns:
            raise KeyError(
                f"{name!r} is not a column of an adjusted frame. The adjustment's own series are "
                "attributes, such as `.seasadj`."
            )
        return SeasonalAdjustment({name: self._columns[name]})

    def summary(self) -> Summary:
        """Summarise the components' models, the test for seasonality and the revisions to expect.

        The test is X-13's QS. A small p-value says that a series is seasonal, so the adjusted
        one should have a large one.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The tables. For a frame there is one, with a row for each column.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import co2
        >>> monthly = co2.load().data["co2"].resample("MS").mean()
        >>> fa.seasonal_adjust(monthly).summary().tables[2].title
        'Test for seasonality'
        """
        if self._names is None:
            return summary_of_one(self._only)
        return summary_of_many(self._columns, self._failures)

    def plot(self, *, history: int | None = None, fig: Figure | None = None) -> Figure:
        """Plot the observed series, the adjusted one and the trend, above the other components.

        Parameters
        ----------
        history : int, optional
            The number of observations to show. By default all are.
        fig : matplotlib.figure.Figure, optional
            The figure to draw in. By default a new one is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. For a frame it has the first panel of each column.

        Raises
        ------
        ValueError
            If a frame has more than 24 columns.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from matplotlib.figure import Figure
        >>> from statsmodels.datasets import co2
        >>> monthly = co2.load().data["co2"].resample("MS").mean()
        >>> len(fa.seasonal_adjust(monthly).plot(history=60, fig=Figure()).axes)
        3
        """
        if self._names is None:
            return plot_one(self._only, history, fig)
        return plot_many(self._columns, history, fig)

    def __repr__(self) -> str:
        if self._names is None:
            return f"<SeasonalAdjustment by {self._only.fitted.config}>"
        return f"<SeasonalAdjustment of {len(self._names)} series>"
