"""The finished results classes, their wrappers, and removing the data."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.base.wrapper import populate_wrapper
from statsmodels.tsa.arima.model import ARIMAResults, ARIMAResultsWrapper
from statsmodels.tsa.statespace.sarimax import SARIMAXResultsWrapper

from ..data.table import Table
from .base import Fit, Remains
from .blueprint import Blueprint
from .bootstrap import Bootstrap, bootstrap
from .updating import UpdatingResults

_PER_OBSERVATION = (
    "_observations _filtered _one_step _smoothed forecasts forecasts_error forecasts_error_cov "
    "standardized_forecasts_error llf_obs"
)


class FastSARIMAXResults(UpdatingResults):
    """statsmodels' results, computed on demand and without its smoother."""

    def _derive(self, fit: Fit, table: Table) -> Any:
        return results_for(fit, table)

    def _refit(self, blueprint: Blueprint, table: Table, fit_kwargs: Mapping[str, Any]) -> Any:
        from .fitting import refit  # which builds these results in turn

        return refit(self._fit, blueprint, table, fit_kwargs)

    def bootstrap(
        self,
        reps: int = 1000,
        *,
        rng: Any = None,
        start: str = "conditional",
        errors: str = "normal",
        n_jobs: int = 1,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Simulate series from the fitted model and estimate each as this one was.

        Parameters
        ----------
        reps : int
            The number of replicates.
        rng : int or Generator, optional
            The same seed gives the same replicates for any ``n_jobs``.
        start : {"conditional", "stationary"}
            Keep the first p observations, or draw them from the stationary distribution. Those
            that differencing starts from are always kept, as are regressors and gaps.
        errors : {"normal", "resampled"}
            Draw normal innovations, or the centred residuals with replacement.
        n_jobs : int
            Threads; -1 for every processor.
        progress : bool, optional
            Show a progress bar. By default one appears after two seconds, if tqdm is installed.

        Returns
        -------
        Bootstrap
            With ``params``, ``conf_int``, ``forecast_conf_int`` and ``plot_histogram``.
        """
        return bootstrap(self, reps, rng, start, errors, n_jobs, progress)

    def remove_data(self) -> None:
        """Drop everything the length of the series. Forecasts, `extend` and `summary` remain."""
        if self._table is None:
            return
        last = self._last_rows()
        remains = Remains(
            self._state_at(self.nobs),
            last.copy(),
            self._summary_tests(),
            self.loglikelihood_burn,
            self._axis,
        )
        self._fit = replace(self._fit, covariance=self._covariance, remains=remains, inherit=None)
        self._table = None
        self.model = without_data(self.model)
        self.data = self.model.data
        for name in _PER_OBSERVATION.split():
            self.__dict__.pop(name, None)
        self._cache.update(fittedvalues=None, resid=None)

    def __reduce__(self) -> tuple[Any, ...]:
        from .storage import reduce_results  # as above

        return reduce_results(self, wrapped=False)


class FastARIMAResults(FastSARIMAXResults, ARIMAResults):
    """statsmodels' ``ARIMAResults``, computed on demand and without its smoother."""


class FastSARIMAXResultsWrapper(SARIMAXResultsWrapper):
    def _by_row(self, values: Any) -> Any:
        """statsmodels' wrapper fails on the None that remove_data leaves."""
        return None if values is None else self._results.data.wrap_output(values, "rows")

    resid = property(lambda self: self._by_row(self._results.resid))
    fittedvalues = property(lambda self: self._by_row(self._results.fittedvalues))

    def __reduce__(self) -> tuple[Any, ...]:
        from .storage import reduce_results

        return reduce_results(self, wrapped=True)


class FastARIMAResultsWrapper(FastSARIMAXResultsWrapper, ARIMAResultsWrapper):
    pass


populate_wrapper(FastSARIMAXResultsWrapper, FastSARIMAXResults)
populate_wrapper(FastARIMAResultsWrapper, FastARIMAResults)


def own_results(results: Any, caller: str) -> FastSARIMAXResults:
    """The unwrapped results, which must be ours and still have their data."""
    inner = getattr(results, "_results", results)
    if not isinstance(inner, FastSARIMAXResults):
        raise TypeError(
            f"{caller} takes the results of a fit by method='fastar' or another of this package's "
            f"methods; got {type(results).__name__}."
        )
    inner._require_whole_sample(caller)
    return inner


def without_data(model: Any) -> Any:
    """A copy of the model with its labels but no observations; the original is the caller's."""
    model, data = copy.copy(model), copy.copy(model.data)
    data._cache = {name: getattr(data, name) for name in ("row_labels", "ynames", "xnames")}
    data.endog = data.exog = data.orig_endog = data.orig_exog = None
    model.data = data
    for name in ("endog", "exog", "orig_endog", "orig_exog", "ssm", "_input_exog", "_trend_data"):
        setattr(model, name, None)
    for name in {"_spec", "_spec_arima"} & set(vars(model)):
        spec = copy.copy(getattr(model, name))
        spec._model = spec.endog = spec.exog = None
        setattr(model, name, spec)
    model._params = None
    return model


def wrap(model: Any, fit: Fit, table: Table | None) -> Any:
    if fit.blueprint.spec.intercept:
        return FastSARIMAXResultsWrapper(FastSARIMAXResults(model, fit, table))
    return FastARIMAResultsWrapper(FastARIMAResults(model, fit, table))


def results_for(fit: Fit, table: Table) -> Any:
    """Results on a newly built model. With ``fit.remains``, the table only carries the labels."""
    from .arima import ARIMA  # whose fit builds these results in turn

    if fit.remains is None:
        return wrap(fit.blueprint.build(table, ARIMA), fit, table)
    spec = fit.blueprint.spec
    k_exog = spec.k_regression - len(spec.powers)
    table = replace(table, exog=np.zeros((len(table.y), k_exog)) if k_exog else None)
    if fit.blueprint.differenced_away:  # the labels are already those of the differences
        model = replace(fit.blueprint, spec=fit.blueprint.modelled).build(table, ARIMA)
        model.order, model.seasonal_order = spec.order, spec.seasonal_order
        model.k_diff = model.orig_k_diff = spec.diff
        model.k_seasonal_diff = model.orig_k_seasonal_diff = spec.seasonal_diff
    else:
        model = fit.blueprint.build(table, ARIMA)
    results = wrap(without_data(model), fit, None)
    results._results._cache.update(fittedvalues=None, resid=None)
    return results
