"""The results of a VARMAX fit: statsmodels' interface as a thin layer over a `VectorFitted`."""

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
from ..results.summaries import clear_unestimated
from ..results.wrapping import Labels, Wrapper, read_only
from . import predicting
from .arguments import COV_TYPES, METHOD, run_fit
from .building import Builder, smooth

_SPECIFICATION_FIELDS = (
    "error_cov_type measurement_error enforce_stationarity enforce_invertibility trend_offset "
    "order k_ar k_ma trend k_trend k_exog"
)


def _errors(fitted: VectorFitted) -> Floats:
    """Return the one-step prediction errors, with shape (rows, k)."""
    return fitted.table.y - fitted.filtered.predicted


def _standardised(fitted: VectorFitted) -> Floats:
    """Return the standardised innovations, with shape (k, rows).

    Each is conditional on the earlier series in its row too, so they are uncorrelated.
    """
    return (fitted.filtered.innovations / np.sqrt(fitted.filtered.variance)).T


def _squeezed(values: Floats) -> Floats:
    """Return ``values`` without its axis of columns if there is only one series."""
    return values[:, 0] if values.shape[1] == 1 else values


class FastVARMAXResults(LazyResults, varmax.VARMAXResults):
    """VARMAX results without pandas' labels, which `VARMAXResults` adds.

    Everything is computed on first use. statsmodels' smoother runs only for what needs it, such as
    the states.
    """

    fitted: VectorFitted
    scale = 1.0

    def __init__(
        self, fitted: VectorFitted, builder: Builder, model: varmax.VARMAX | None = None
    ) -> None:
        """Set the fields that statsmodels' constructor would, since that needs smoother output.

        If ``model`` is None, ``builder`` builds it on first use.
        """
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
        """The labels of the series, the rows and the parameters, which the wrapper attaches."""
        return Labels(self.fitted.no_rows, self.fitted.axis.index, self.builder.names(self.fitted))

    @cached_property
    def llf_obs(self) -> Floats | None:
        """Each row's term of the log-likelihood, or None with ``low_memory`` or without data."""
        return self.fitted.filtered.likelihood_terms() if self._has_smoother_output else None

    @cached_property
    def _smoothed(self) -> MLEResults:
        """statsmodels' smoother results at the estimates, for the rows after the burn."""
        return smooth(self.fitted)

    @property
    def states(self) -> SimpleNamespace:
        """The predicted, filtered and smoothed states and their covariances."""
        return self._smoothed.states if self._has_smoother_output else self._no_states()

    def _covariance(self, kind: str | None = None) -> Covariance:
        """Return the covariance of this ``kind``, by default the one that the fit asked for."""
        return covariance(self.fitted) if kind is None else covariance_of(self.fitted, kind)

    def _light_view(self) -> MLEResults:
        """Return a shallow copy on which statsmodels' own methods run without its smoother."""
        root = self.fitted.process.point.root
        return self._view(root @ root.T, False)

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
        """Return predictions within the sample and forecasts past it, with their covariances.

        The arguments are those of statsmodels' ``get_prediction``.
        """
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
        """Return the means of `get_prediction`, with a column for each series."""
        kwargs["signal_only"] = signal_only
        return self.get_prediction(start, end, dynamic, information_set, **kwargs).predicted_mean

    def _simulated(
        self,
        asked: outputs.RequestedRows,
        repetitions: int | None,
        source: NormalSource,
        given: Draws,
    ) -> Cleaned:
        """Return the output of ``simulate``, whose arguments have been read into these.

        ``asked`` holds the positions and the regressors, and ``given`` holds any shocks or initial
        state from the user. The rest is drawn from ``source``.
        """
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
        """Return the output of ``impulse_responses``, with a row for each lag."""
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
        """Return confidence bands for `impulse_responses`.

        Each response at each lag is covered on its own with probability 1 - ``alpha``. The limits
        are quantiles over fixed draws from the normal distribution that ``cov_params()`` describes,
        so they are the same on every call. Where the AR and MA parts nearly cancel, they come from
        the delta method.

        Parameters
        ----------
        steps : int
            The last lag. The first is 0.
        impulse : int, str or array_like
            The position or name of the series whose innovation is 1, or a vector of innovations.
        orthogonalized : bool
            Whether the impulse is multiplied by the Cholesky factor of the innovations' covariance,
            which depends on the order of the columns.
        cumulative : bool
            Whether the responses are summed over the lags so far.
        alpha : float
            The bands have level 1 - ``alpha``.
        anchor, exog, extend_model, extend_kwargs
            These are accepted as in `impulse_responses`, and do not change the result.
            ``extend_kwargs`` must be empty.

        Returns
        -------
        DataFrame or ndarray
            A row for each lag. As for a forecast's ``conf_int``, the columns are each series'
            lower limit and then each one's upper: ``lower gdp`` and so on.

        Raises
        ------
        ValueError
            If ``impulse`` is none of the above, or the fit has no standard errors.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> bands = fa.VARMAX(growth).fit().impulse_response_conf_int(4, "realcons")
        >>> print(bands.loc[1, ["lower realgdp", "upper realgdp"]].round(1).tolist())
        [0.3, 0.8]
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
        """Return statsmodels' summary of the fit, with cautions where they apply.

        A caution says, for instance, that the AR and MA parts nearly cancel, so that their
        coefficients are not identified.

        Parameters
        ----------
        alpha : float
            The confidence intervals have level 1 - ``alpha``.
        start : int, optional
            The position of the row that is shown as the start of the sample.
        separate_params : bool
            Whether each equation has a table of its own.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The tables, which ``print`` shows.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> "Results for equation realgdp" in str(fa.VARMAX(growth).fit().summary())
        True
        """
        fitted, view = self.fitted, self._light_view()
        view.model, known = self.builder.build(fitted), covariance(fitted)
        # statsmodels' summary assigns the trend's parameters to the equations as if they were
        # ordered term by term. They are ordered by equation, so the view reorders them.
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
        clear_unestimated(summary)
        if remarks := cautions(fitted):
            summary.add_extra_txt([summary.extra_txt or "Warnings:", *remarks])
        return summary

    def get_smoothed_decomposition(self, *args: object, **kwargs: object) -> Any:
        """Return statsmodels' decomposition of the smoothed output, with the same arguments."""
        return self._smoothed.get_smoothed_decomposition(*args, **kwargs)

    def news(self, comparison: MLEResults | Data, *args: object, **kwargs: object) -> Any:
        """Return statsmodels' analysis, by its smoother, of how new data changed predictions."""
        # The smoother starts after the burn, so plain data must first become results like these.
        if self.fitted.burn and not hasattr(comparison, "params"):
            comparison = self.apply(comparison, kwargs.pop("exog", None), copy_initialization=True)
        other = getattr(internals.unwrapped(comparison), "_smoothed", comparison)
        with silenced(EstimationWarning):  # statsmodels warns of every VARMA model that it builds.
            return self._smoothed.news(other, *args, **kwargs)

    def append(
        self,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        fit_kwargs: Options | None = None,
        copy_initialization: bool = False,
    ) -> VARMAXResults:
        """Return results for the sample followed by new rows.

        Parameters
        ----------
        endog : array_like
            The new rows. A frame's columns are matched by name, and its index must continue the
            sample's.
        exog : array_like, optional
            The regressors for the new rows, if the model has any.
        refit : bool
            Whether to estimate the parameters again, with the present estimates among the starts.
            By default they are kept, as are their standard errors.
        fit_kwargs : dict, optional
            Arguments of `VARMAX.fit` for a refit, which otherwise keeps this fit's options.
        copy_initialization : bool
            This has no effect, since the longer sample always starts as this one does.

        Returns
        -------
        VARMAXResults
            New results for all the rows. These results are unchanged.

        Raises
        ------
        ValueError
            If the new rows do not match the model or continue its index, if the data have been
            removed, or if ``fit_kwargs`` is given without ``refit``. Also for a refit of results
            from `extend`.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> results = fa.VARMAX(growth[:200]).fit()
        >>> results.append(growth[200:]).nobs
        202
        """
        return self._updated_results(updating.appended(self.fitted, endog, exog), refit, fit_kwargs)

    def extend(self, endog: Data, exog: Data | None = None) -> VARMAXResults:
        """Return results for new rows alone, at a cost that does not depend on the history.

        The parameters are kept, and the filter goes on from the end of this sample. So the
        forecasts are the same as after `append`.

        Parameters
        ----------
        endog : array_like
            The new rows. A frame's columns are matched by name, and its index must continue the
            sample's.
        exog : array_like, optional
            The regressors for the new rows, if the model has any.

        Returns
        -------
        VARMAXResults
            New results, whose ``llf`` and residuals are the new rows', given the earlier rows.

        Raises
        ------
        ValueError
            If the new rows do not match the model or continue its index.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> later = fa.VARMAX(growth[:200]).fit().extend(growth[200:])
        >>> later.nobs, later.forecast(1).index.tolist()
        (2, [202])
        """
        return self._updated_results(updating.extended(self.fitted, endog, exog), False, None)

    def apply(
        self,
        endog: Data,
        exog: Data | None = None,
        refit: bool = False,
        fit_kwargs: Options | None = None,
        copy_initialization: bool = False,
    ) -> VARMAXResults:
        """Return results for the same model on other data, which need not follow the sample.

        Parameters
        ----------
        endog : array_like
            The other data, with the same series. A frame's columns are matched by name.
        exog : array_like, optional
            Their regressors, if the model has any.
        refit : bool
            Whether to estimate the parameters again, with the present estimates among the starts.
            By default they are kept, as are their standard errors.
        fit_kwargs : dict, optional
            Arguments of `VARMAX.fit` for a refit, which otherwise keeps this fit's options.
        copy_initialization : bool
            Whether the filter and the trend start where those of these results do. That matters
            only for results from `extend`.

        Returns
        -------
        VARMAXResults
            New results for the other data alone.

        Raises
        ------
        ValueError
            If the data do not match the model, or ``fit_kwargs`` is given without ``refit``.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> results = fa.VARMAX(growth[:100]).fit()
        >>> other = results.apply(growth[100:])
        >>> other.nobs, other.params.equals(results.params)
        (102, True)
        """
        update = updating.applied(self.fitted, endog, exog, copy_initialization)
        return self._updated_results(update, refit, fit_kwargs)

    def _updated_results(
        self, update: updating.Update, refit: bool, fit_kwargs: Options | None
    ) -> Any:
        """Return the results for a fit that was carried to new data, estimated again if ``refit``.

        A refit keeps the fixed parameters and, unless ``fit_kwargs`` replaces them, the options and
        the covariance type.
        """
        (fitted, notes), given = update, dict(fit_kwargs or {})
        issue(note for note in notes if not (refit and note.category is EstimationWarning))
        if not refit:
            refuse_without_refit(given)
            return wrap(fitted, self.builder)
        table, fit_options = fitted.whole_sample("A refit"), fitted.fit_options

        def on_model(action: str, *args: object, **kwargs: object) -> Any:
            """Call the method ``action`` of a rebuilt model that has the same fixed parameters."""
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
        """Drop the observations and all arrays of their length, in place.

        Forecasts, standard errors, `summary`, `extend` and `apply` still work. Arrays such as
        ``resid`` become None, and what needs the observations, such as `append`, raises ValueError.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import macrodata
        >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
        >>> growth = growth.reset_index(drop=True)
        >>> results = fa.VARMAX(growth).fit()
        >>> results.remove_data()
        >>> results.resid is None, results.forecast(4).shape
        (True, (4, 2))
        """
        fitted = self.fitted
        if fitted.has_data:
            tests, no_rows = self._summary_tests(), fitted.no_rows.copy()
            retained = RetainedVectorState(fitted.end, no_rows, tests, fitted.axis, fitted.burn)
            self.fitted = replace(fitted, data=retained, covariance=covariance(fitted), source=None)
            self._forget("model")


def _matrices(lags: Floats) -> Floats | None:
    """Return a copy of the coefficient matrices, or None if there are none, as statsmodels does."""
    return lags.copy() if len(lags) else None


# The wrapper forwards members at run time. This base class shows them to editors and type checkers.
if TYPE_CHECKING:
    _Members = FastVARMAXResults
else:
    _Members = type("_Members", (), {})


class VARMAXResults(Wrapper, _Members, varmax.VARMAXResultsWrapper, wraps=FastVARMAXResults):
    """The results of `VARMAX.fit`, with the members of statsmodels' VARMAX results.

    Each member is computed on first use. If the data were pandas objects, so is the output.

    Attributes
    ----------
    params, bse : Series or ndarray
        The estimates, in statsmodels' order, and their standard errors.
    llf, aic, aicc, bic, hqic : float
        The exact log-likelihood and the information criteria.
    coefficient_matrices_var, coefficient_matrices_vma : ndarray or None
        The AR and MA matrices, with shape (lags, k, k), or None if there are no such lags.
    fittedvalues, resid : DataFrame or ndarray
        The one-step predictions and their errors, with a column for each series.
    fit_details : FitDetails
        The estimator's report on its search.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import macrodata
    >>> growth = 100 * macrodata.load_pandas().data[["realgdp", "realcons"]].pct_change()[1:]
    >>> growth = growth.reset_index(drop=True)
    >>> results = fa.VARMAX(growth, order=(2, 0)).fit()
    >>> results.coefficient_matrices_var.shape, results.resid.shape
    ((2, 2, 2), (202, 2))
    """


def wrap(
    fitted: VectorFitted, builder: Builder, model: varmax.VARMAX | None = None
) -> VARMAXResults:
    """Return the public results for a fit. A ``model`` that is not given is built on first use."""
    return VARMAXResults(FastVARMAXResults(fitted, builder, model))
