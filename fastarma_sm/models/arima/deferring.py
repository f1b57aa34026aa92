"""The record that lets `ARIMA` put off statsmodels' constructor.

That constructor takes longer than a fit, so it runs only when something reads one of the attributes
that it sets.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...accepted import Cleaned, Options
from ...arrays import Floats
from ...data.frames.conversion import PANDAS
from ...data.table import Table
from ...data.times.axis import TimeAxis
from ...data.times.notation import native_index
from ...fitted.config import ModelConfig, Settings
from ...likelihood.specification import Specification, specify


def _can_defer(spec: Specification, endog: Cleaned, exog: Cleaned | None) -> bool:
    """Return whether statsmodels is sure to accept the model, and to name things as we do.

    It may not if a lag is in both a plain and a seasonal factor, the period is 1, the series is
    tiny or is a frame, a name is not a proper string, or an unnamed regressor is constant.
    """
    for plain, seasonal in () if spec.further else (spec.lags[::2], spec.lags[1::2]):
        if any(lag * spec.period in plain for lag in seasonal):
            return False
    if spec.period == 1 or len(endog) < 3 or isinstance(endog, pd.DataFrame):
        return False
    names = [*getattr(exog, "columns", ()), getattr(endog, "name", None)]
    if not all(name is None or (isinstance(name, str) and name) for name in names):
        return False
    return not isinstance(exog, np.ndarray) or bool(np.ptp(exog, axis=0).all())


@dataclass
class Deferred:
    """The arguments of a call of statsmodels' constructor that has been put off.

    ``endog`` and ``exog`` are copies, so later changes by the caller do not affect them.
    ``arguments`` holds the constructor's other arguments, and ``config`` describes the same model
    for `fit`. ``estimates`` holds the latest fit's parameters, which are set on the model once it
    is built.
    """

    endog: Floats | pd.Series
    exog: Floats | pd.DataFrame | None
    arguments: Options
    config: ModelConfig
    estimates: Floats | None = None

    @classmethod
    def of(
        cls, spec: Specification, endog: Cleaned, exog: Cleaned | None, arguments: Options
    ) -> Deferred | None:
        """Return the record for these arguments, or None if the constructor has to run now."""
        if arguments["dates"] is not None or arguments["freq"] is not None:
            return None
        if not _can_defer(spec, endog, exog):
            return None
        labelled, names = isinstance(exog, pd.DataFrame), ()
        if exog is not None:
            names = tuple(exog.columns) if isinstance(exog, pd.DataFrame) else ("",) * exog.shape[1]
            model = spec.order, spec.seasonal_order, spec.trend
            spec = specify(*model, exog_names=names, labelled=labelled)
        switches = ("enforce_stationarity", "enforce_invertibility", "concentrate_scale")
        settings = Settings(*[bool(arguments[name]) for name in switches])
        # Replacing the specification loses its cached properties, so it is done only if needed.
        if arguments["trend_offset"] is not spec.trend_offset:
            spec = replace(spec, trend_offset=arguments["trend_offset"])
        config = ModelConfig(spec, settings)
        return cls(endog.copy(), None if exog is None else exog.copy(), arguments, config)

    def table(self) -> Table:
        """Return the data as a `Table`, whose times have not been checked yet."""
        endog, is_pandas = self.endog, isinstance(self.endog, PANDAS)
        axis = TimeAxis(
            len(endog), native_index(endog.index) if isinstance(endog, PANDAS) else None
        )
        exog = None if self.exog is None else np.asarray(self.exog)
        return Table(np.asarray(endog), exog, axis, getattr(endog, "name", None) or "y", is_pandas)
