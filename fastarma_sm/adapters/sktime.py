"""Forecasters for sktime, which importing this module imports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..accepted import Options
from ..api import auto_arima, auto_ensemble
from ..arrays import Floats
from ..selection.options import SeasonalPeriods
from .shared import ahead, carried_to, within

try:
    from sktime.forecasting.base import BaseForecaster, ForecastingHorizon
except ImportError as error:
    raise ImportError("These forecasters need sktime: run pip install sktime.") from error

__all__ = ["AutoARIMA", "AutoEnsemble"]


class _Forecaster(BaseForecaster):
    _tags: ClassVar[dict[str, Any]] = {
        "authors": "fastarma_sm",
        "maintainers": "fastarma_sm",
        "capability:exogenous": True,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:update": True,
        "capability:non_contiguous_X": False,
        "requires-fh-in-fit": False,
    }
    _entry: ClassVar[Callable[..., Any]]

    def __init__(self, sp: SeasonalPeriods | None = None, options: Options | None = None) -> None:
        self.sp, self.options = sp, options
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: ForecastingHorizon | None) -> Self:
        season = {} if self.sp is None else {"seasonal_periods": self.sp}
        self._series, self._regressors = y, None if X is None else X.loc[y.index]
        self.results_ = self._entry(y, self._regressors, **season, **(self.options or {}))
        return self

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> Self:
        y, past = y.combine_first(self._series).loc[: y.index[-1]].rename(y.name), self._regressors
        X = (
            None
            if past is None
            else (past if X is None else X.combine_first(past)).reindex(y.index)
        )
        if update_params:
            return self._fit(y, X, None)
        self._series, self._regressors = y, X
        self.results_ = carried_to(self.results_, y, X)
        return self

    def _numbers(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, shares: Sequence[float]
    ) -> Floats:
        """A row for each time, with the forecast and then the quantiles."""
        steps, n = fh.to_relative(self.cutoff).to_numpy(), self.results_.nobs
        parts = [within(self.results_, shares)] if steps.min() < 1 else []
        if (count := int(steps.max())) > 0:
            later = None
            if X is not None and self._regressors is not None:
                later = X[X.index > self.cutoff[0]][:count].reset_index(drop=True)
            parts.append(ahead(self.results_, count, later, shares))
        places = steps - 1 + n * (steps.min() < 1)
        return np.where(places >= 0, np.hstack(parts)[:, np.maximum(places, 0)], np.nan).T

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.Series:
        index = fh.to_absolute_index(self.cutoff)
        return pd.Series(self._numbers(fh, X, ())[:, 0], index, name=self._series.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: Sequence[float]
    ) -> pd.DataFrame:
        columns = pd.MultiIndex.from_product([self._get_varnames(), alpha])
        index = fh.to_absolute_index(self.cutoff)
        return pd.DataFrame(self._numbers(fh, X, alpha)[:, 1:], index, columns)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """For sktime's ``check_estimator``."""
        return [{"sp": 1, "options": {"p": 1, "q": 0, "d": 0}}, {"sp": 2, "options": {"P": 0}}]


class AutoARIMA(_Forecaster):
    """`fastarma_sm.auto_arima` as a forecaster. After ``fit``, ``results_`` is its results.

    Parameters
    ----------
    sp : int, sequence or "auto", optional
        Its ``seasonal_periods``.
    options : dict, optional
        Its other arguments.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from fastarma_sm.adapters.sktime import AutoARIMA
    >>> forecast = AutoARIMA(sp=12).fit(load_airline()).predict(fh=[1, 2, 3])
    """

    _entry = staticmethod(auto_arima)


class AutoEnsemble(_Forecaster):
    """`fastarma_sm.auto_ensemble` as a forecaster, with the arguments of `AutoARIMA`.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from fastarma_sm.adapters.sktime import AutoEnsemble
    >>> forecast = AutoEnsemble().fit(load_airline()).predict(fh=[1, 2, 3])
    """

    _entry = staticmethod(auto_ensemble)
