"""The base class of the ARIMA and VARMAX results, whose members are computed on first use.

statsmodels' results run the Kalman smoother when they are built. `LazyResults` takes what it can
from the fit, and runs the smoother only for members that need the states.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.tools.tools import Bunch
from statsmodels.tsa.statespace.mlemodel import MLEResults, PredictionResultsWrapper

from ...accepted import Cleaned, Data, Options, Rng, When
from ...arrays import Floats, NormalSource
from ...caching import cached_property
from ...data.arguments import one_of
from ...data.regressors.design import Regressors
from ...estimators.problem import FitDetails
from ...fitted import residuals
from ...fitted.base import NO_DATA, Covariance, unsound_estimates
from ...notes import issue, silenced
from .. import internals
from . import outputs
from .wrapping import refuse_new_params, save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The members of statsmodels' ``states``.
STATE_KINDS = ("predicted", "predicted_cov", "filtered", "filtered_cov", "smoothed", "smoothed_cov")
# The members of statsmodels' results that only its smoother can supply.
_SMOOTHER_ARRAYS = (
    "filtered_state filtered_state_cov predicted_state predicted_state_cov "
    "forecasts_error_diffuse_cov predicted_diffuse_state_cov scaled_smoothed_estimator "
    "scaled_smoothed_estimator_cov smoothing_error smoothed_state smoothed_state_cov "
    "smoothed_state_autocov smoothed_measurement_disturbance smoothed_state_disturbance "
    "smoothed_measurement_disturbance_cov smoothed_state_disturbance_cov "
    "filter_results smoother_results"
)
# The cached members whose size grows with the series.
_PER_OBSERVATION = (
    "_smoothed forecasts forecasts_error forecasts_error_cov standardized_forecasts_error llf_obs "
    "resid fittedvalues"
)


def of_model(name: str) -> property:
    """Return a property that reads the attribute ``name`` of the results' statsmodels model."""
    return property(lambda self: getattr(self.model, name))


def of_data(compute: Callable[[Any], Floats]) -> cached_property[Floats | None]:
    """Return a cached property whose value is ``compute(fitted)``, or None without the data."""
    return cached_property(lambda self: compute(self.fitted) if self.fitted.has_data else None)


def _of_kind(kind: str) -> cached_property[Floats]:
    """Return a cached property that gives the estimates' covariance matrix of type ``kind``."""
    return cached_property(lambda self: self._checked_matrix(kind))


def _refuse_regressors_as_flag(signal_only: Any) -> None:
    """Raise ValueError if regressors were passed in the place of ``signal_only``."""
    if not isinstance(signal_only, bool) and np.ndim(signal_only):
        raise ValueError(
            "The second argument of a forecast is statsmodels' `signal_only`. Give the regressors "
            "by name, as `exog=`."
        )


class LazyResults(MLEResults):
    """statsmodels' state space results, with each member computed on first use.

    A subclass for each family of models supplies the members that are only declared here.
    """

    fitted: Any
    fit_details: FitDetails
    nobs: int
    # This gives the estimates' covariance of a given type, by default the type of the fit.
    _covariance: Callable[..., Covariance]
    _light_view: Callable[[], MLEResults]  # This calls `_view` with the family's arguments.
    _simulated: Callable[[outputs.RequestedRows, int | None, NormalSource, outputs.Draws], Cleaned]
    _responses: Callable[[int, ArrayLike, bool, bool], Cleaned]
    _smoothed: MLEResults
    _specification_fields: str
    nobs_diffuse = k_diffuse_states = 0
    df_resid = np.inf
    normalized_cov_params = None

    params = property(
        lambda self: self._estimates, refuse_new_params, doc="The read-only estimates."
    )
    data = of_model("data")
    cov_params_default = cached_property(lambda self: self._checked_matrix(None))
    cov_kwds = cached_property(lambda self: {"description": self._covariance().description})
    cov_params_opg = _of_kind("opg")
    cov_params_oim = _of_kind("oim")
    cov_params_approx = _of_kind("approx")
    cov_params_robust_oim = _of_kind("robust_oim")
    cov_params_robust_approx = _of_kind("robust_approx")

    def _checked_matrix(self, kind: str | None) -> Floats:
        """Return a copy of the estimates' covariance matrix, and warn of any invalid variance.

        ``kind`` is the covariance type, or None for the type that the fit asked for.
        """
        matrix = self._covariance(kind).matrix.copy()
        if (kind or self.cov_type) != "none" and self.fit_details.route != "deterministic":
            issue(unsound_estimates(matrix, internals.free_positions(self)))
        return matrix

    def _view(self, error_cov: Floats, is_concentrated: bool) -> MLEResults:
        """Return a shallow copy on which statsmodels' methods run without its smoother.

        The copy's ``filter_results`` and ``model`` hold only what those methods read. ``error_cov``
        is the innovations' covariance, of shape (k, k) for k series.
        """
        light = SimpleNamespace(
            standardized_forecasts_error=self.standardized_forecasts_error,
            filter_concentrated=is_concentrated,
            state_cov=error_cov[:, :, None],
        )
        view: Any = object.__new__(type(self))
        model = SimpleNamespace(k_endog=len(error_cov))
        vars(view).update(vars(self), filter_results=light, model=model)
        return view

    @property
    def llf(self) -> float:
        """The exact log-likelihood. With differencing, it is that of the differences."""
        return self.fitted.llf

    @cached_property
    def mle_retvals(self) -> dict[str, float]:
        """The outcome of the search, under the keys that statsmodels' optimisers use."""
        details = self.fit_details
        return {
            "fopt": -self.llf / self.nobs,
            "fcalls": details.evaluations,
            "iterations": details.iterations,
            "warnflag": int(not details.converged),
            "converged": details.converged,
        }

    @cached_property
    def mle_settings(self) -> dict[str, object]:
        """The name of the estimation method, under ``optimizer``, and its options."""
        return {"optimizer": self.fit_details.method, **self.fitted.fit_options.options}

    @cached_property
    def mlefit(self) -> Bunch:
        """The unconstrained free parameters, with ``mle_retvals`` and ``mle_settings``."""
        params = self.model.untransform_params(self.params)[internals.free_positions(self)]
        return Bunch(params=params, mle_retvals=self.mle_retvals, mle_settings=self.mle_settings)

    @property
    def _has_smoother_output(self) -> bool:
        """Whether smoother output is available, which needs the data and no ``low_memory``."""
        return self.fitted.has_data and not self.fitted.fit_options.low_memory

    @cached_property
    def specification(self) -> Bunch:
        """The model's orders and settings, as statsmodels' results list them."""
        names = self._specification_fields.split()
        return Bunch(**{name: getattr(self.model, name) for name in names})

    @staticmethod
    def _no_states() -> SimpleNamespace:
        """Return the ``states`` of results that have none, with every member set to None."""
        return SimpleNamespace(**dict.fromkeys(STATE_KINDS))

    def get_forecast(
        self, steps: When = 1, signal_only: bool = False, **kwargs: Any
    ) -> PredictionResultsWrapper:
        """Return the forecasts after the sample, with their variances and intervals.

        The variances treat the estimated parameters as known.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast.
        signal_only : bool
            Whether to forecast only the signal, as statsmodels defines it. For an ARIMA model that
            is the series less its regression.
        **kwargs
            Further arguments of ``get_prediction``. A model with regressors needs ``exog``, their
            future values with a row for each step.

        Returns
        -------
        PredictionResults
            statsmodels' object, with ``predicted_mean``, ``se_mean``, ``conf_int`` and
            ``summary_frame``.

        Raises
        ------
        ValueError
            If ``steps`` is below 1, or the future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
        >>> results.get_forecast(2).conf_int(alpha=0.05).round().to_numpy().tolist()
        [[524.0, 1077.0], [525.0, 1109.0]]
        """
        _refuse_regressors_as_flag(signal_only)
        end = outputs.forecast_end(self.nobs, steps)
        return self.get_prediction(self.nobs, end, signal_only=signal_only, **kwargs)

    def forecast(self, steps: When = 1, signal_only: bool = False, **kwargs: Any) -> Cleaned:
        """Return the point forecasts after the sample.

        Parameters
        ----------
        steps : int, str or datetime
            The number of steps to forecast, or the last date to forecast.
        signal_only : bool
            Whether to forecast only the signal, as statsmodels defines it. For an ARIMA model that
            is the series less its regression.
        **kwargs
            Further arguments of ``get_prediction``. A model with regressors needs ``exog``, their
            future values with a row for each step.

        Returns
        -------
        numpy.ndarray, pandas.Series or pandas.DataFrame
            The forecasts, with a row for each step, and with labels if the data had them. A model
            of several series gives a column for each.

        Raises
        ------
        ValueError
            If ``steps`` is below 1, or the future regressors are missing.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
        >>> results.forecast(2).round().tolist()
        [800.0, 817.0]
        """
        _refuse_regressors_as_flag(signal_only)
        end = outputs.forecast_end(self.nobs, steps)
        return self.predict(self.nobs, end, signal_only=signal_only, **kwargs)

    def simulate(
        self,
        nsimulations: int,
        measurement_shocks: Data | None = None,
        state_shocks: Data | None = None,
        initial_state: Data | None = None,
        anchor: When = None,
        repetitions: int | None = None,
        exog: Data | None = None,
        extend_model: bool | None = None,
        extend_kwargs: Options | None = None,
        *,
        pretransformed_measurement_shocks: bool = True,
        pretransformed_state_shocks: bool = True,
        pretransformed_initial_state: bool = True,
        rng: Rng = None,
        random_state: Rng = None,
    ) -> Cleaned:
        """Simulate from the fitted model. The arguments are those of statsmodels' ``simulate``.

        If a differenced model is anchored at the start of the sample, the paths keep the
        observations that start the differencing.
        """
        outputs.refuse_extension(extend_model, extend_kwargs)
        # Shocks that the user supplies belong to consecutive steps, so then no time is skipped.
        is_drawn = measurement_shocks is None and state_shocks is None
        asked = outputs.simulation_span(
            self.fitted.axis, anchor, nsimulations, exog if is_drawn else None
        )
        asked = asked if is_drawn else asked._replace(exog=Regressors.read(exog))
        given = outputs.Draws(
            (measurement_shocks, pretransformed_measurement_shocks),
            (state_shocks, pretransformed_state_shocks),
            (initial_state, pretransformed_initial_state),
        )
        source = internals.random_source(random_state if rng is None else rng)
        return self._simulated(asked, repetitions, source, given)

    def impulse_responses(
        self,
        steps: int = 1,
        impulse: ArrayLike = 0,
        orthogonalized: bool = False,
        cumulative: bool = False,
        *,
        anchor: When = None,
        exog: Data | None = None,
        extend_model: bool | None = None,
        extend_kwargs: Options | None = None,
    ) -> Cleaned:
        """Return the responses of the model to one shock, at lags 0 to ``steps``.

        Parameters
        ----------
        steps : int
            The last lag.
        impulse : int, str or array_like
            The position or name of the series whose innovation gets a unit shock, or a vector with
            a shock for each series.
        orthogonalized : bool
            Whether the shock is to the orthogonalised innovations, which have unit variance. They
            follow the order of the columns.
        cumulative : bool
            Whether to return the running sums of the responses.
        anchor, exog, extend_model, extend_kwargs : optional
            These are accepted as in statsmodels, and have no effect, since the responses are the
            same at every time. ``extend_kwargs`` must be empty.

        Returns
        -------
        numpy.ndarray, pandas.Series or pandas.DataFrame
            The responses, in ``steps + 1`` rows. A model of several series gives a column for each.

        Raises
        ------
        ValueError
            If ``steps`` is negative, or ``impulse`` names no series of the model.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load().data["volume"]
        >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
        >>> results.impulse_responses(2).round(2).tolist()
        [1.0, 0.34, 0.3]
        """
        outputs.refuse_extension(extend_model, extend_kwargs)
        return self._responses(steps, impulse, orthogonalized, cumulative)

    def _test_or_retained(
        self, test: str, is_default: bool, compute: Callable[[], Floats]
    ) -> Floats:
        """Return the diagnostic ``test`` from ``compute``, or without data its retained value.

        `remove_data` retains only the tests of the summary. ``is_default`` says whether the caller
        asks for the summary's form of the test. If not, removed data raise ValueError.
        """
        if self.fitted.has_data:
            return compute()
        if not (is_default and test in self.fitted.data.diagnostics):
            raise ValueError(NO_DATA)
        return self.fitted.data.diagnostics[test].copy()

    def _each_series(self, test: Callable[[Floats], Floats]) -> Floats:
        """Return a row for each series: ``test`` of its standardised residuals after burn-in."""
        errors = self.standardized_forecasts_error[:, self.loglikelihood_burn :]
        return np.array([test(series) for series in errors])

    def test_normality(self, method: str | None = None) -> Floats:
        """Return the Jarque-Bera test of the standardised residuals, as in statsmodels."""
        one_of(method or "jarquebera", "method", ("jarquebera",))
        return self._test_or_retained(
            "normality", True, partial(self._each_series, residuals.jarque_bera)
        )

    def test_heteroskedasticity(
        self, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> Floats:
        """Return statsmodels' test of equal variance in the residuals' first and last thirds."""
        is_default = method in (None, "breakvar") and alternative == "two-sided" and use_f
        test = partial(MLEResults.test_heteroskedasticity, self._light_view(), method, alternative)
        return self._test_or_retained("heteroskedasticity", is_default, partial(test, use_f))

    # The default number of lags of the portmanteau test for a seasonal model; 0 without a season.
    _seasonal_lags = 0

    def test_serial_correlation(
        self, method: str | None = None, df_adjust: bool = False, lags: Any = None
    ) -> Floats:
        """Return the Ljung-Box or Box-Pierce test, as in statsmodels but in linear time."""
        method = one_of((method or "ljungbox").lower(), "method", ("ljungbox", "boxpierce"))
        if lags is None:
            lags = min(self._seasonal_lags or 10, self.nobs_effective // 5)
        lags = np.arange(1, lags + 1) if np.ndim(lags) == 0 else np.asarray(lags, dtype=int)
        weighted, lost_df = method == "ljungbox", max(0, self.df_model - 1) if df_adjust else 0
        test = partial(residuals.portmanteau, lags=lags, weighted=weighted, fitted=lost_df)
        is_default = weighted and not df_adjust and lags.tolist() == [1]
        return self._test_or_retained(
            "serial_correlation", is_default, partial(self._each_series, test)
        )

    def _summary_tests(self) -> dict[str, Floats]:
        """Return the summary's diagnostic tests by name, except any that lacks enough residuals."""
        tests = {
            "normality": lambda: self.test_normality(None),
            "heteroskedasticity": lambda: self.test_heteroskedasticity(None),
            "serial_correlation": lambda: self.test_serial_correlation(None, lags=[1]),
        }
        out = {}
        for name, test in tests.items():
            # A test fails if there are too few residuals, and the summary then prints NaN.
            with silenced(), suppress(ValueError):
                out[name] = test()
        return out

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """Return an information criterion, as in statsmodels."""
        return MLEResults.info_criteria(self._light_view(), criteria, method)

    def plot_diagnostics(
        self,
        variable: int | str = 0,
        lags: int = 10,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
        truncate_endog_names: int = 24,
        auto_ylims: bool = False,
        bartlett_confint: bool = False,
        acf_kwargs: Options | None = None,
    ) -> Figure:
        """Draw statsmodels' four diagnostic plots of the standardised residuals."""
        if not self.fitted.has_data:
            raise ValueError(NO_DATA)
        names, view = self.model.endog_names, self._light_view()
        # Given one name that is not in a list, statsmodels would show only its first letter.
        names = list(map(str, names if isinstance(names, list) else [names]))
        view.model = SimpleNamespace(endog_names=names, data=self.data)
        return MLEResults.plot_diagnostics(
            view, variable, lags, fig, figsize, truncate_endog_names, auto_ylims,
            bartlett_confint, {"fft": True, "missing": "conservative", **(acf_kwargs or {})},
        )  # fmt: skip

    def _forget(self, *others: str) -> None:
        """Delete the cached arrays that grow with the series, and those named in ``others``."""
        for name in {*_PER_OBSERVATION.split(), *others} & set(vars(self)):
            delattr(self, name)

    save = save


def _from_smoother(name: str) -> property:
    """Return a property that reads ``name`` from statsmodels' smoother, which runs on first use."""

    def getter(self: LazyResults) -> object:
        """Return the value set on the instance, or else the smoother's, or else None."""
        if name in vars(self):
            return vars(self)[name]
        return getattr(self._smoothed, name) if self._has_smoother_output else None

    return property(getter, doc=f"statsmodels' ``{name}``, from its smoother on first use.")


for _name in _SMOOTHER_ARRAYS.split():
    setattr(LazyResults, _name, _from_smoother(_name))
