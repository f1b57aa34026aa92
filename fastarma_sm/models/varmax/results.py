"""statsmodels' VARMAX results as one thin class over a `VectorFitted`."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.iolib.summary import Summary
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.statespace import varmax
from statsmodels.tsa.statespace.mlemodel import MLEResults, PredictionResultsWrapper

from ...accepted import Cleaned, Data, Dates, Options, When
from ...arrays import Floats, NormalSource
from ...caching import cached_property
from ...data.arguments import probability
from ...data.values import as_floats
from ...fitted.base import Covariance
from ...fitted.vector import predictions, updating
from ...fitted.vector.covariance import cautions, covariance, covariance_of
from ...fitted.vector.fit import RetainedVectorState, VectorFitted
from ...fitted.vector.responses import response_bands
from ...notes import issue, silenced
from .. import internals
from ..arima.arguments import refuse_without_refit
from ..results import outputs
from ..results.lazy import LazyResults, of_data, of_model
from ..results.outputs import Draws
from ..results.summaries import blank_unestimated
from ..results.wrapping import Labels, Wrapper, read_only
from . import predicting
from .arguments import COV_TYPES, METHOD, run_fit
from .building import Builder, smooth

_SPECIFICATION_FIELDS = (
    "error_cov_type measurement_error enforce_stationarity enforce_invertibility trend_offset "
    "order k_ar k_ma trend k_trend k_exog"
)


def _errors(fitted: VectorFitted) -> Floats:
    return fitted.table.y - fitted.filtered.predicted


def _standardised(fitted: VectorFitted) -> Floats:
    return (fitted.filtered.innovations / np.sqrt(fitted.filtered.variance)).T


def _squeezed(values: Floats) -> Floats:
    return values[:, 0] if values.shape[1] == 1 else values


class FastVARMAXResults(LazyResults, varmax.VARMAXResults):
    """statsmodels' results, computed on demand and without its smoother."""

    fitted: VectorFitted
    scale = 1.0

    def __init__(
        self, fitted: VectorFitted, builder: Builder, model: varmax.VARMAX | None = None
    ) -> None:
        """statsmodels' constructor wants smoother output, so this sets the same fields itself."""
        self.fitted, self.builder = fitted, builder
        if model is not None:
            self.model = model
        names, slots = builder.names(fitted), fitted.restrictions.slots
        self._estimates = read_only(fitted.params)
        fixed = {names[j]: fitted.params[j] for j in np.flatnonzero(slots < 0)}
        self.nobs, self.nobs_effective = fitted.nobs, fitted.nobs - fitted.burn
        self.fit_details, self.df_model = fitted.details, fitted.restrictions.size
        self.df_resid = self.nobs_effective - self.df_model
        self.cov_type, self.fixed_params = fitted.fit_options.cov_type, list(fixed)
        self.param_names = [f"{name} (fixed)" if name in fixed else name for name in names]
        internals.prepare_results(self, fixed, np.flatnonzero(slots >= 0).tolist())

    k_constant = of_model("k_constant")
    _specification_fields = _SPECIFICATION_FIELDS
    loglikelihood_burn = property(lambda self: self.fitted.burn)
    coefficient_matrices_var = property(lambda self: _matrices(self.fitted.process.point.ar))
    coefficient_matrices_vma = property(lambda self: _matrices(self.fitted.process.point.ma))

    fittedvalues = of_data(lambda fitted: _squeezed(fitted.filtered.predicted.copy()))
    resid = of_data(lambda fitted: _squeezed(_errors(fitted)))
    forecasts = of_data(lambda fitted: fitted.filtered.predicted.T.copy())
    forecasts_error = of_data(lambda fitted: _errors(fitted).T)
    forecasts_error_cov = of_data(lambda fitted: fitted.filter(True).error_cov.T)
    standardized_forecasts_error = of_data(_standardised)

    @cached_property
    def model(self) -> varmax.VARMAX:
        """The statsmodels model, at the estimates."""
        return self.builder.build(self.fitted)

    @property
    def labels(self) -> Labels:
        return Labels(self.fitted.no_rows, self.fitted.axis.index, self.builder.names(self.fitted))

    @cached_property
    def llf_obs(self) -> Floats | None:
        return self.fitted.filtered.likelihood_terms() if self._keeps_everything else None

    @cached_property
    def _smoothed(self) -> MLEResults:
        return smooth(self.fitted)

    @property
    def states(self) -> SimpleNamespace:
        """The predicted, filtered and smoothed states and their covariances."""
        return self._smoothed.states if self._keeps_everything else self._no_states()

    def _covariance(self, kind: str | None = None) -> Covariance:
        return covariance(self.fitted) if kind is None else covariance_of(self.fitted, kind)

    def _light_view(self) -> MLEResults:
        root = self.fitted.process.point.root
        return self._view(root @ root.T, False, self.fitted.spec.k)

    def get_prediction(
        self,
        start: When = None,
        end: When = None,
        dynamic: When = False,
        information_set: str = "predicted",
        index: Dates | None = None,
        exog: Data | None = None,
        **kwargs: Any,
    ) -> PredictionResultsWrapper:
        """In-sample prediction and out-of-sample forecasting, as in statsmodels."""
        smoothed = partial(getattr, self, "_smoothed")
        return predicting.prediction(
            self.fitted, smoothed, start, end, dynamic, information_set, index, exog, **kwargs
        )

    def predict(
        self,
        start: When = None,
        end: When = None,
        dynamic: When = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        **kwargs: Any,
    ) -> Floats | pd.DataFrame:
        """The means of `get_prediction`."""
        kwargs["signal_only"] = signal_only
        return self.get_prediction(start, end, dynamic, information_set, **kwargs).predicted_mean

    def _simulated(
        self, asked: outputs.Asked, repetitions: int | None, source: NormalSource, given: Draws
    ) -> Cleaned:
        where, exog, shown = asked
        (noise, noise_scaled), state_shocks, (state, state_scaled) = given
        fitted, steps = self.fitted, where.stop - where.start
        count = outputs.path_count(repetitions)
        future = predicting.read_future_regressors(fitted, exog, where.stop)
        errors = predicting.errors(fitted, steps, count, *state_shocks, source)
        if state is None:
            paths = predictions.simulate(fitted, future, where.start, errors, source)
        else:
            states = as_floats(state, "initial_state")
            if not state_scaled:
                start = self._smoothed.filter_results
                root = np.linalg.cholesky(start.initial_state_cov)
                states = (start.initial_state + states.T @ root.T).T
            paths = predictions.simulate_from(fitted, future, where.start, errors, states)
        if noise is not None and noise_scaled:
            paths += predicting.shocks(noise, steps, fitted.spec.k, "measurement_shocks")
        return predicting.simulation_output(fitted, paths[shown], where, repetitions is not None)

    def _responses(
        self, steps: int, impulse: ArrayLike, orthogonalized: bool, cumulative: bool
    ) -> Cleaned:
        asked = predicting.impulse(self.fitted, steps, impulse, orthogonalized, cumulative)
        paths = np.vstack(list(asked.responses(self.fitted.spec, self.fitted.params[None])))
        return predicting.labelled(self.fitted, paths, None)

    def impulse_response_conf_int(
        self,
        steps: int = 1,
        impulse: ArrayLike = 0,
        orthogonalized: bool = False,
        cumulative: bool = False,
        alpha: float = 0.05,
        *,
        anchor: When = None,
        exog: Data | None = None,
        extend_model: bool | None = None,
        extend_kwargs: Options | None = None,
    ) -> Floats | pd.DataFrame:
        """Bands for `impulse_responses`, which cover each response with chance 1 - ``alpha``.

        They follow from ``cov_params()``, and are the same on every call.

        Returns
        -------
        DataFrame or ndarray
            A row for each lag. As for a forecast's ``conf_int``, the columns are each series'
            lower limit and then each one's upper: ``lower gdp`` and so on.
        """
        outputs.refuse_extension(extend_model, extend_kwargs)
        fitted, table = self.fitted, self.fitted.no_rows
        asked = predicting.impulse(fitted, steps, impulse, orthogonalized, cumulative)
        bands = response_bands(fitted, asked, self.cov_params_default, probability(alpha, "alpha"))
        columns = [f"{side} {name}" for side in ("lower", "upper") for name in table.name]
        return pd.DataFrame(bands, columns=columns) if table.is_pandas else bands

    def summary(
        self, alpha: float = 0.05, start: int | None = None, separate_params: bool = True
    ) -> Summary:
        """statsmodels' summary, with a note where the coefficients are not identified."""
        fitted, view = self.fitted, self._light_view()
        view.model, known = self.builder.build(fitted), covariance(fitted)
        # statsmodels deals the trend's terms out to the equations as if they ran term by term.
        order, count = np.arange(len(fitted.params)), view.model.k_trend * fitted.spec.k
        if separate_params:
            order[:count] = order[:count].reshape(fitted.spec.k, -1).T.ravel()
        names = self.builder.names(fitted)
        view.model.data.param_names = [names[j] for j in order]
        vars(view).update(
            _estimates=fitted.params[order], cov_params_default=known.matrix[order][:, order]
        )
        fixed = {name: fitted.params[names.index(name)] for name in self.fixed_params}
        free = np.unique(fitted.restrictions.slots[order], return_index=True)
        internals.prepare_results(view, fixed, free[1][free[0] >= 0].tolist())
        internals.set_rank(view, known.rank + len(order) - len(fixed) - self.df_model)
        with np.errstate(invalid="ignore", divide="ignore"):
            summary = varmax.VARMAXResults.summary(view, alpha, start, separate_params)
        blank_unestimated(summary)
        if remarks := cautions(fitted):
            summary.add_extra_txt([summary.extra_txt or "Warnings:", *remarks])
        return summary

    def get_smoothed_decomposition(self, *args: object, **kwargs: object) -> Any:
        """statsmodels' decomposition of its smoother's output."""
        return self._smoothed.get_smoothed_decomposition(*args, **kwargs)

    def news(self, comparison: MLEResults | Data, *args: object, **kwargs: object) -> Any:
        """statsmodels' account of what new data changed, from its smoother."""
        if self.fitted.burn and not hasattr(comparison, "params"):  # the smoother starts later
            comparison = self.apply(comparison, kwargs.pop("exog", None), copy_initialization=True)
        other = getattr(internals.unwrapped(comparison), "_smoothed", comparison)
        with silenced(EstimationWarning):  # of every VARMA model that it builds
            return self._smoothed.news(other, *args, **kwargs)

    def append(
        self,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        fit_kwargs: Options | None = None,
        copy_initialization: bool = False,
    ) -> VARMAXResults:
        """Results for the sample followed by new rows, whose initialisation is the same."""
        return self._updated_results(updating.appended(self.fitted, endog, exog), refit, fit_kwargs)

    def extend(self, endog: Data, exog: Data | None = None) -> VARMAXResults:
        """Results for new rows alone, at a cost that does not depend on the history."""
        return self._updated_results(updating.extended(self.fitted, endog, exog), False, None)

    def apply(
        self,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        fit_kwargs: Options | None = None,
        copy_initialization: bool = False,
    ) -> VARMAXResults:
        """Results for unrelated series."""
        update = updating.applied(self.fitted, endog, exog, copy_initialization)
        return self._updated_results(update, refit, fit_kwargs)

    def _updated_results(
        self, update: updating.Update, refit: bool, fit_kwargs: Options | None
    ) -> Any:
        (fitted, notes), given = update, dict(fit_kwargs or {})
        issue(note for note in notes if not (refit and note.category is EstimationWarning))
        if not refit:
            refuse_without_refit(given)
            return wrap(fitted, self.builder)
        table, fit_options = fitted.whole_sample("A refit"), fitted.fit_options

        def on_model(action: str, *args: object, **kwargs: object) -> Any:
            model = self.builder.build(fitted)
            theirs = dict(zip(fitted.spec.param_names, model.param_names, strict=True))
            fixed = {theirs[name]: value for name, value in fit_options.fixed.items()}
            with model.fix_params(fixed) if fixed else nullcontext():
                return getattr(model, action)(*args, **kwargs)

        if (given.get("method") or METHOD) != METHOD or given.get("return_params"):
            return on_model("fit", **given)
        given.pop("method", None)
        same = {**fit_options.options, "low_memory": fit_options.low_memory}
        same |= {"cov_type": fit_options.cov_type} if fit_options.cov_type in COV_TYPES else {}
        model = (
            fitted.spec,
            fitted.settings,
            table,
            fit_options.fixed,
            partial(on_model, "handle_params"),
        )
        return wrap(run_fit(*model, fitted.params, **same | given), self.builder)

    def remove_data(self) -> None:
        """Drop everything the length of the series. Forecasts, `extend` and `summary` remain."""
        fitted = self.fitted
        if fitted.has_data:
            tests, no_rows = self._summary_tests(), fitted.no_rows.copy()
            retained = RetainedVectorState(fitted.end, no_rows, tests, fitted.axis, fitted.burn)
            self.fitted = replace(fitted, data=retained, covariance=covariance(fitted), source=None)
            self._forget("model")


def _matrices(lags: Floats) -> Floats | None:
    return lags.copy() if len(lags) else None


if TYPE_CHECKING:  # a wrapper hands on the members of what it wraps, which an editor cannot see
    _Members = FastVARMAXResults
else:
    _Members = type("_Members", (), {})


class VARMAXResults(Wrapper, _Members, varmax.VARMAXResultsWrapper, wraps=FastVARMAXResults):
    """What `VARMAX.fit` returns: statsmodels' results, computed on demand."""


def wrap(
    fitted: VectorFitted, builder: Builder, model: varmax.VARMAX | None = None
) -> VARMAXResults:
    return VARMAXResults(FastVARMAXResults(fitted, builder, model))
