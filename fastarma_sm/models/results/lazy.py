"""What the results of every state space family have in common, all computed on first use."""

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

STATE_KINDS = ("predicted", "predicted_cov", "filtered", "filtered_cov", "smoothed", "smoothed_cov")
_SMOOTHER_ARRAYS = (
    "filtered_state filtered_state_cov predicted_state predicted_state_cov "
    "forecasts_error_diffuse_cov predicted_diffuse_state_cov scaled_smoothed_estimator "
    "scaled_smoothed_estimator_cov smoothing_error smoothed_state smoothed_state_cov "
    "smoothed_state_autocov smoothed_measurement_disturbance smoothed_state_disturbance "
    "smoothed_measurement_disturbance_cov smoothed_state_disturbance_cov "
    "filter_results smoother_results"
)
_PER_OBSERVATION = (
    "_smoothed forecasts forecasts_error forecasts_error_cov standardized_forecasts_error llf_obs "
    "resid fittedvalues"
)


def of_model(name: str) -> property:
    return property(lambda self: getattr(self.model, name))


def of_data(compute: Callable[[Any], Floats]) -> cached_property[Floats | None]:
    """From the fit, and None once its data have been removed."""
    return cached_property(lambda self: compute(self.fitted) if self.fitted.has_data else None)


def _of_kind(kind: str) -> cached_property[Floats]:
    return cached_property(lambda self: self._checked_matrix(kind))


class LazyResults(MLEResults):
    """A family supplies the members that are only declared here."""

    fitted: Any
    fit_details: FitDetails
    nobs: int
    _covariance: Callable[..., Covariance]  # of a kind; by default, of that which the fit asked for
    _light_view: Callable[[], MLEResults]  # `_view`, with the family's arguments
    _simulated: Callable[[outputs.Asked, int | None, NormalSource, outputs.Draws], Cleaned]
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
        matrix = self._covariance(kind).matrix.copy()
        if (kind or self.cov_type) != "none" and self.fit_details.route != "deterministic":
            issue(unsound_estimates(matrix, internals.free_positions(self)))
        return matrix

    def _view(self, error_cov: Floats, is_concentrated: bool, k: int) -> MLEResults:
        """The results with a ``filter_results`` that holds only what statsmodels' methods read."""
        light = SimpleNamespace(
            standardized_forecasts_error=self.standardized_forecasts_error,
            filter_concentrated=is_concentrated,
            state_cov=error_cov[:, :, None],
        )
        view: Any = object.__new__(type(self))
        vars(view).update(vars(self), filter_results=light, model=SimpleNamespace(k_endog=k))
        return view

    @property
    def llf(self) -> float:
        """The exact log-likelihood; with differencing, that of the differences."""
        return self.fitted.llf

    @cached_property
    def mle_retvals(self) -> dict[str, float]:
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
        return {"optimizer": self.fit_details.method, **self.fitted.fit_options.options}

    @cached_property
    def mlefit(self) -> Bunch:
        params = self.model.untransform_params(self.params)[internals.free_positions(self)]
        return Bunch(params=params, mle_retvals=self.mle_retvals, mle_settings=self.mle_settings)

    @property
    def _keeps_everything(self) -> bool:
        return self.fitted.has_data and not self.fitted.fit_options.low_memory

    @cached_property
    def specification(self) -> Bunch:
        names = self._specification_fields.split()
        return Bunch(**{name: getattr(self.model, name) for name in names})

    @staticmethod
    def _no_states() -> SimpleNamespace:
        return SimpleNamespace(**dict.fromkeys(STATE_KINDS))

    def get_forecast(
        self, steps: When = 1, signal_only: bool = False, **kwargs: Any
    ) -> PredictionResultsWrapper:
        """Out-of-sample forecasts and their intervals; ``steps`` is a number or the last date."""
        end = outputs.forecast_end(self.nobs, steps)
        return self.get_prediction(self.nobs, end, signal_only=signal_only, **kwargs)

    def forecast(self, steps: When = 1, signal_only: bool = False, **kwargs: Any) -> Cleaned:
        """Out-of-sample forecasts; ``steps`` is a number or the last date."""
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

        A differenced model anchored at the start keeps the observations that start it off.
        """
        outputs.refuse_extension(extend_model, extend_kwargs)
        is_drawn = measurement_shocks is None and state_shocks is None  # else no time is skipped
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
        """The responses at lags 0 to ``steps`` to one series' error, or to a vector of errors.

        They are the same at every ``anchor`` and for all ``exog``. Orthogonalised errors follow
        the order of the columns.
        """
        outputs.refuse_extension(extend_model, extend_kwargs)
        return self._responses(steps, impulse, orthogonalized, cumulative)

    def _test_or_retained(
        self, test: str, is_default: bool, compute: Callable[[], Floats]
    ) -> Floats:
        """After remove_data, the summary's tests can still be had."""
        if self.fitted.has_data:
            return compute()
        if not (is_default and test in self.fitted.data.diagnostics):
            raise ValueError(NO_DATA)
        return self.fitted.data.diagnostics[test].copy()

    def _each_series(self, test: Callable[[Floats], Floats]) -> Floats:
        errors = self.standardized_forecasts_error[:, self.loglikelihood_burn :]
        return np.array([test(series) for series in errors])

    def test_normality(self, method: str | None = None) -> Floats:
        """The Jarque-Bera test of the standardised residuals, as in statsmodels."""
        one_of(method or "jarquebera", "method", ("jarquebera",))
        return self._test_or_retained(
            "normality", True, partial(self._each_series, residuals.jarque_bera)
        )

    def test_heteroskedasticity(
        self, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> Floats:
        """Compare the variance of the first and last thirds, as in statsmodels."""
        is_default = method in (None, "breakvar") and alternative == "two-sided" and use_f
        test = partial(MLEResults.test_heteroskedasticity, self._light_view(), method, alternative)
        return self._test_or_retained("heteroskedasticity", is_default, partial(test, use_f))

    _seasonal_lags = 0

    def test_serial_correlation(
        self, method: str | None = None, df_adjust: bool = False, lags: Any = None
    ) -> Floats:
        """The Ljung-Box or Box-Pierce test, as in statsmodels, in linear time."""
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
        tests = {
            "normality": lambda: self.test_normality(None),
            "heteroskedasticity": lambda: self.test_heteroskedasticity(None),
            "serial_correlation": lambda: self.test_serial_correlation(None, lags=[1]),
        }
        out = {}
        for name, test in tests.items():
            with silenced(), suppress(ValueError):  # too few residuals; the summary prints NaN
                out[name] = test()
        return out

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """An information criterion, as in statsmodels."""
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
        """statsmodels' four plots of the standardised residuals."""
        if not self.fitted.has_data:
            raise ValueError(NO_DATA)
        names, view = self.model.endog_names, self._light_view()
        # statsmodels takes the first letter of a lone name for the name.
        names = list(map(str, names if isinstance(names, list) else [names]))
        view.model = SimpleNamespace(endog_names=names, data=self.data)
        return MLEResults.plot_diagnostics(
            view, variable, lags, fig, figsize, truncate_endog_names, auto_ylims,
            bartlett_confint, {"fft": True, "missing": "conservative", **(acf_kwargs or {})},
        )  # fmt: skip

    def _forget(self, *others: str) -> None:
        for name in {*_PER_OBSERVATION.split(), *others} & set(vars(self)):
            delattr(self, name)

    save = save


def _from_smoother(name: str) -> property:
    def getter(self: LazyResults) -> object:
        if name in vars(self):
            return vars(self)[name]
        return getattr(self._smoothed, name) if self._keeps_everything else None

    return property(getter, doc=f"statsmodels' ``{name}``, from its smoother on first use.")


for _name in _SMOOTHER_ARRAYS.split():
    setattr(LazyResults, _name, _from_smoother(_name))
