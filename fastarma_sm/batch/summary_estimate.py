"""The record of a fit from a lag summary, which can also forecast."""

from dataclasses import asdict, dataclass, field, fields

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import PredictionResultsWrapper

from ..arrays import Floats
from ..data.arguments import whole_number
from ..data.storage.serialization import Saved, check_format, from_plain, to_plain
from ..data.table import Table
from ..data.times.axis import TimeAxis
from ..estimators.problem import FitDetails
from ..estimators.record import Estimate
from ..fitted.predictions import MAX_STEPS
from ..likelihood.process import Process
from ..likelihood.specification import Specification
from ..models.results.predictions import prediction_output

FORMAT, VERSION = "fastarma_sm.summary_estimate", 2


@dataclass(frozen=True, eq=False)
class SummaryEstimate(Estimate):
    """An `Estimate` of a series that is not in memory, with standard errors and forecasts.

    `estimate` and `auto_arima` return one for a `LagSummary`, a Dask collection or a NumPy memmap.
    It has the attributes of `Estimate`, such as ``params`` and ``llf``, and those below.

    Attributes
    ----------
    bse : ndarray
        The standard errors of ``params``, from the large-sample information matrix.
    order, seasonal_order, trend
        The model, in the form that `estimate` takes.
    candidates : DataFrame or None
        The models that `auto_arima` tried, or None after `estimate`.

    Examples
    --------
    >>> import numpy as np
    >>> import fastarma_sm as fa
    >>> shocks = np.random.default_rng(0).standard_normal(10_001)
    >>> summary = fa.LagSummary(200).update(10 + shocks[1:] + 0.5 * shocks[:-1])
    >>> fit = fa.estimate(summary, order=(0, 0, 1))
    >>> fit.param_names
    ('const', 'ma.L1', 'sigma2')
    >>> fit.params.round(1).tolist()
    [10.0, 0.5, 1.0]
    >>> fit.bse.round(3).tolist()
    [0.015, 0.009, 0.014]
    """

    candidates: pd.DataFrame | None = field(repr=False)
    _covariance: Floats = field(repr=False)
    _spec: Specification = field(repr=False)
    # These are the last observations of the series, as many as the forecasts depend on.
    _recent: Floats = field(repr=False)

    order = property(lambda self: self._spec.order)
    seasonal_order = property(lambda self: self._spec.seasonal_order)
    trend = property(lambda self: self._spec.trend)

    @property
    def bse(self) -> Floats:
        """The standard errors of ``params``, from the large-sample information matrix."""
        return np.sqrt(np.diag(self._covariance))

    def cov_params(self) -> Floats:
        """Return the covariance matrix of the estimated parameters.

        Returns
        -------
        ndarray
            The inverse of the large-sample information matrix, with a row and a column for each
            of ``params``.

        Examples
        --------
        >>> import numpy as np
        >>> import fastarma_sm as fa
        >>> shocks = np.random.default_rng(0).standard_normal(10_001)
        >>> summary = fa.LagSummary(200).update(10 + shocks[1:] + 0.5 * shocks[:-1])
        >>> fit = fa.estimate(summary, order=(0, 0, 1))
        >>> fit.cov_params().shape
        (3, 3)
        >>> np.allclose(np.diag(fit.cov_params()), fit.bse**2)
        True
        """
        return self._covariance.copy()

    def get_forecast(self, steps: int = 1) -> PredictionResultsWrapper:
        """Forecast from the end of the series, with variances and intervals.

        Parameters
        ----------
        steps : int, default 1
            The number of steps to forecast.

        Returns
        -------
        PredictionResults
            statsmodels' prediction object, with ``predicted_mean``, ``conf_int`` and
            ``summary_frame``. The forecasts have no dates.

        Raises
        ------
        ValueError
            If ``steps`` is below 1 or too large.

        Examples
        --------
        >>> import numpy as np
        >>> import fastarma_sm as fa
        >>> shocks = np.random.default_rng(0).standard_normal(10_001)
        >>> summary = fa.LagSummary(200).update(10 + shocks[1:] + 0.5 * shocks[:-1])
        >>> fit = fa.estimate(summary, order=(0, 0, 1))
        >>> fit.get_forecast(3).conf_int()[-1].round(1).tolist()
        [7.8, 12.2]
        """
        steps = whole_number(steps, "steps", 1, MAX_STEPS)
        process = Process(self._spec, self.params)
        state = process.filter(self._recent, None, start=self.nobs - len(self._recent)).state
        table = Table(self._recent, None, TimeAxis(len(self._recent)))
        return prediction_output(table, process.forecast(state, steps, None, self.nobs), None)

    def forecast(self, steps: int = 1) -> Floats:
        """Return point forecasts from the end of the series.

        Parameters
        ----------
        steps : int, default 1
            The number of steps to forecast.

        Returns
        -------
        ndarray
            The mean at each step, as in `get_forecast`.

        Raises
        ------
        ValueError
            If ``steps`` is below 1 or too large.

        Examples
        --------
        >>> import numpy as np
        >>> import fastarma_sm as fa
        >>> shocks = np.random.default_rng(0).standard_normal(10_001)
        >>> summary = fa.LagSummary(200).update(10 + shocks[1:] + 0.5 * shocks[:-1])
        >>> fit = fa.estimate(summary, order=(0, 0, 1))
        >>> fit.forecast(3).round(1).tolist()
        [10.3, 10.0, 10.0]
        """
        return self.get_forecast(steps).predicted_mean

    def __reduce__(self) -> tuple[object, ...]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        values |= {"fit_details": asdict(self.fit_details), "_spec": asdict(self._spec)}
        del values["_spec"]["outliers"]  # A summary has none, and the format has no such field.
        return restore, ({"format": FORMAT, "version": VERSION, "fields": to_plain(values)},)


def restore(state: Saved) -> SummaryEstimate:
    """Return the estimate that a saved state describes.

    Pickles name this function by its module, so it may not move.
    """
    check_format(state, FORMAT, VERSION)
    values = from_plain(state["fields"])
    values["fit_details"] = FitDetails(**values["fit_details"])
    return SummaryEstimate(**values | {"_spec": Specification(**values["_spec"])})
