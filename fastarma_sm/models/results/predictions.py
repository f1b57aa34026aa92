"""The objects that ``get_prediction`` and ``get_forecast`` return, for every family of models."""

from collections.abc import Callable, Hashable
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri
from statsmodels.base.data import ModelData, PandasData
from statsmodels.tsa.statespace.mlemodel import (
    PredictionResults,
    PredictionResultsWrapper,
)

from ...accepted import Cleaned
from ...arrays import Floats
from ...data.arguments import probability
from ...data.table import Table
from ...data.values import as_floats
from ...fitted.predictions import unsound_predictions
from ...notes import issue
from .outputs import series_name


class _Moments:
    """The means and variances of predictions, under the names that statsmodels' filter output has.

    ``mean``, ``variance`` and the observations ``endog`` have a row for each time. ``rest`` is a
    function that returns statsmodels' own output, from which any other attribute is read, or None
    if there is no such output.
    """

    def __init__(
        self, mean: Floats, variance: Floats, endog: Floats, rest: Callable[[], Any] | None
    ) -> None:
        self.endog, self.forecasts = np.atleast_2d(endog.T), np.atleast_2d(mean.T)
        self.forecasts_error_cov = variance[None, None] if variance.ndim == 1 else variance.T
        self.results = SimpleNamespace(memory_no_forecast_mean=False, memory_no_forecast_cov=False)
        self._rest, self._theirs = rest, None

    def __getattr__(self, name: str) -> object:
        """Return any other attribute from statsmodels' own output, which is computed once."""
        if name.startswith("_") or self._rest is None:
            raise AttributeError(name)
        self._theirs = self._theirs or self._rest()
        return getattr(self._theirs, name)

    def __getstate__(self) -> dict[str, object]:
        """Return the attributes to pickle, without statsmodels' output or the function for it."""
        return vars(self) | {"_rest": None, "_theirs": None}


class Quantiles(Protocol):
    """The distribution of some predictions in the data's units, if it is not a normal one."""

    def quantiles(self, shares: Floats) -> Floats:
        """Return the quantiles at the probabilities ``shares``, by share and step."""

    def interval(self, alpha: float) -> Floats:
        """Return the limits of coverage 1 - ``alpha``, with a row for each step."""


class Predictions(PredictionResults):
    """statsmodels' prediction results, with the quantiles of their normal distribution."""

    _names: list[Hashable]  # These are the names of the series.

    def _quantiles(self, shares: Floats) -> Floats:
        """Return the quantiles by share and step, and then by series if there are several."""
        mean, deviation = np.asarray(self.predicted_mean), np.asarray(self.se_mean)
        return mean + np.multiply.outer(ndtri(shares), deviation)

    def quantile(self, q: ArrayLike = 0.5) -> Floats | pd.DataFrame:
        """Return the quantiles of the predictions' distribution.

        Parameters
        ----------
        q : float or sequence of float
            The probabilities, each between 0 and 1. The default gives the median.

        Returns
        -------
        numpy.ndarray or pandas.DataFrame
            A row for each step and a column for each probability, in the data's units. With several
            series, each has such columns in turn.

        Raises
        ------
        ValueError
            If a probability is not between 0 and 1.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> ahead = fa.ARIMA(flow, order=(1, 0, 1)).fit().get_forecast(2)
        >>> ahead.quantile([0.1, 0.5, 0.9]).round()
               0.1    0.5     0.9
        100  620.0  800.0   981.0
        101  626.0  817.0  1008.0
        """
        shares = np.array([probability(each, "q") for each in as_floats(q, "q").ravel().tolist()])
        quantiles = np.moveaxis(self._quantiles(shares), 0, -1)
        table = quantiles.reshape(len(quantiles), -1)
        if not isinstance(self.predicted_mean, pd.Series | pd.DataFrame):
            return table
        columns = pd.Index(shares)
        if quantiles.ndim > 2:
            columns = pd.MultiIndex.from_product([self._names, shares])
        return pd.DataFrame(table, self.predicted_mean.index, columns)


class _WithOwnIntervals(Predictions):
    """Prediction results for a distribution that is not normal.

    ``interval`` and ``quantiles`` are those of `Quantiles`. Older pickles have only the first.
    """

    interval: Callable[[float], Floats]
    quantiles: Callable[[Floats], Floats] | None = None

    def _quantiles(self, shares: Floats) -> Floats:
        """Return the quantiles by share and step."""
        if self.quantiles is not None:
            return self.quantiles(shares)
        return np.array([self.interval(2 * min(q, 1 - q))[:, int(q > 0.5)] for q in shares])

    def conf_int(self, method: str = "endpoint", alpha: float = 0.05, **kwds: object) -> Cleaned:
        """Return the intervals of coverage 1 - ``alpha``, with statsmodels' shape and labels."""
        with np.errstate(invalid="ignore"):  # Only the shape and the labels are kept.
            bounds = super().conf_int(method, probability(alpha, "alpha"), **kwds)
        bounds[:] = self.interval(alpha)
        return bounds


def prediction_output(
    table: Table,
    moments: tuple[Floats, Floats],
    labels: pd.Index | None,
    endog: Floats | None = None,
    rest: Callable[[], Any] | None = None,
    distribution: Quantiles | None = None,
    **described: object,
) -> PredictionResultsWrapper:
    """Return statsmodels' prediction results for given means and variances.

    ``moments`` holds the means and the variances, which for several series are covariance matrices,
    with a row for each time. ``endog`` holds the observations at those times. ``rest`` returns
    statsmodels' own filter output on demand. ``distribution`` gives the quantiles, if they are not
    normal ones. ``described`` holds ``information_set`` and ``signal_only``, which say what
    kind of prediction this is.
    """
    issue(unsound_predictions(moments[1] if moments[1].ndim == 1 else moments[1].diagonal(0, 1, 2)))
    endog = np.full(len(moments[0]), np.nan) if endog is None else endog
    names = list(table.name) if table.y.ndim > 1 else [series_name(table)]
    owner = SimpleNamespace(
        model=SimpleNamespace(k_endog=len(names), endog_names=names if names[1:] else names[0]),
        # statsmodels reads only the class of this object.
        data=object.__new__(PandasData if table.is_pandas else ModelData),
    )
    kind = Predictions if distribution is None else _WithOwnIntervals
    results: Any = kind(owner, _Moments(*moments, endog, rest), row_labels=labels)
    vars(results).update(described, _names=names)
    if distribution is not None:
        results.interval, results.quantiles = distribution.interval, distribution.quantiles
    if described.get("information_set", "predicted") != "predicted" or described.get("signal_only"):
        # The filter's `forecasts` are the one-step predictions, which these moments are not.
        del results.prediction_results.forecasts, results.prediction_results.forecasts_error_cov
    return PredictionResultsWrapper(results)
