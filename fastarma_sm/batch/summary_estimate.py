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
from ..models.results.outputs import prediction_output

FORMAT, VERSION = "fastarma_sm.summary_estimate", 2


@dataclass(frozen=True, eq=False)
class SummaryEstimate(Estimate):
    """An `Estimate` of a series that is not in memory, with standard errors and forecasts.

    Attributes
    ----------
    bse : ndarray
        From the large-sample information matrix.
    order, seasonal_order, trend
        The model, as `estimate` takes it.
    candidates : DataFrame or None
        The models that `auto_arima` tried.
    """

    candidates: pd.DataFrame | None = field(repr=False)
    _covariance: Floats = field(repr=False)
    _spec: Specification = field(repr=False)
    _recent: Floats = field(repr=False)  # the last observations, as many as forecasts depend on

    order = property(lambda self: self._spec.order)
    seasonal_order = property(lambda self: self._spec.seasonal_order)
    trend = property(lambda self: self._spec.trend)

    @property
    def bse(self) -> Floats:
        return np.sqrt(np.diag(self._covariance))

    def cov_params(self) -> Floats:
        """The covariance matrix of `params`."""
        return self._covariance.copy()

    def get_forecast(self, steps: int = 1) -> PredictionResultsWrapper:
        """statsmodels' prediction object, with ``conf_int`` and ``summary_frame``."""
        steps = whole_number(steps, "steps", 1, MAX_STEPS)
        process = Process(self._spec, self.params)
        state = process.filter(self._recent, None, start=self.nobs - len(self._recent)).state
        table = Table(self._recent, None, TimeAxis(len(self._recent)))
        return prediction_output(table, process.forecast(state, steps, None, self.nobs), None)

    def forecast(self, steps: int = 1) -> Floats:
        """The means of `get_forecast`."""
        return self.get_forecast(steps).predicted_mean

    def __reduce__(self) -> tuple[object, ...]:
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        values |= {"fit_details": asdict(self.fit_details), "_spec": asdict(self._spec)}
        del values["_spec"]["outliers"]  # a summary has none, and the format no place for them
        return restore, ({"format": FORMAT, "version": VERSION, "fields": to_plain(values)},)


def restore(state: Saved) -> SummaryEstimate:
    """Pickles name this function by its module, so it may not move."""
    check_format(state, FORMAT, VERSION)
    values = from_plain(state["fields"])
    values["fit_details"] = FitDetails(**values["fit_details"])
    return SummaryEstimate(**values | {"_spec": Specification(**values["_spec"])})
