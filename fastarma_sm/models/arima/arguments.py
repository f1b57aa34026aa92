"""Handling of the arguments of ``fit``, and of those that may come with new data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..._kernel.policy import POLICY
from ...accepted import Options
from ...arrays import Floats
from ...data.table import Table
from ...estimators import option_names
from ...estimators.problem import FitDetails, read_start
from ...fitted.config import ModelConfig
from ...fitted.fit import FitOptions, Fitted
from ...fitted.inference.covariance import DESCRIPTIONS, read_covariance_options
from ...notes import Notes, WarningKind, issue
from ...progress import status_line

# These options of statsmodels' optimisers mean the same for every method here.
REPORTING_OPTIONS = ("disp", "warn_convergence", "full_output")


def check_gls_options(gls_kwargs: Options | None) -> None:
    """Raise ValueError if ``gls_kwargs`` holds anything but ``max_iter`` and ``tolerance``.

    Iterated generalised least squares converges to the joint estimate, which this package computes
    directly, so any tolerance is met.
    """
    unmet = set(gls_kwargs or ()) - {"max_iter", "tolerance"}
    if unmet:
        raise ValueError(
            f"`gls_kwargs` cannot take {sorted(unmet)} here: the regression is estimated jointly, "
            "which is iterated GLS run to convergence. Leave them out."
        )


def refuse_without_refit(fit_kwargs: Options) -> None:
    """Raise ValueError if ``fit_kwargs`` is not empty, since nothing is to be estimated."""
    if fit_kwargs:
        raise ValueError(f"Cannot specify {sorted(fit_kwargs)} in `fit_kwargs` unless refitting.")


@dataclass(frozen=True)
class FitRequest:
    """The arguments of one call of ``fit`` that uses one of this package's methods.

    ``options`` is the call's ``method_kwargs``. The other fields are the arguments of `ARIMA.fit`
    that have the same names.
    """

    method: str
    options: Options | None = None
    start_params: ArrayLike | None = None
    transformed: bool = True
    includes_fixed: bool = False
    cov_type: str | None = None
    cov_kwds: Options | None = None
    return_params: bool = False
    low_memory: bool = False

    @classmethod
    def like(cls, fit_options: FitOptions, method: str, fit_kwargs: Options) -> FitRequest:
        """Return the request for a refit that repeats an earlier fit's ``fit_options``.

        ``fit_kwargs`` overrides them. The method's options and the covariance type carry over only
        if ``method`` is the same as before.
        """
        kwargs, same = dict(fit_kwargs), method == fit_options.method
        options = {
            **(fit_options.options if same else {}),
            **(kwargs.pop("method_kwargs", None) or {}),
        }
        for name in {*option_names(method), *REPORTING_OPTIONS} & set(kwargs):
            options[name] = kwargs.pop(name)  # SARIMAX takes options as plain keywords.
        kwargs.pop("gls", None)
        check_gls_options(kwargs.pop("gls_kwargs", None))
        if same and fit_options.cov_type in DESCRIPTIONS:
            kwargs.setdefault("cov_type", fit_options.cov_type)
        kwargs.setdefault("low_memory", fit_options.low_memory)
        return cls(method, options, **kwargs)

    def run(
        self,
        config: ModelConfig,
        table: Table,
        fixed: Mapping[str, float],
        full_params: Callable[[ArrayLike, bool, bool], Floats],
        hint: Floats | None = None,
    ) -> Fitted:
        """Estimate the model, issue its warnings, and return the fit.

        ``fixed`` gives the fixed parameters by name. ``full_params`` is the model's
        ``handle_params``, which completes and transforms ``start_params``. ``hint`` holds ARMA
        coefficients to try beside the usual starting points.
        """
        options, spec, start = dict(self.options or {}), config.modelled, self.start_params
        reporting = {name: options.pop(name) for name in REPORTING_OPTIONS if name in options}
        cov_type, known = read_covariance_options(self.cov_type, self.cov_kwds, self.method, spec)
        if start is not None and (fixed or not self.transformed):
            is_full = np.size(start) == len(spec.param_names) - config.settings.concentrate_scale
            start = full_params(start, self.transformed, self.includes_fixed or is_full)
        fit_options = FitOptions(self.method, options, fixed, cov_type, self.low_memory)
        with status_line("Fitting", len(table.y) > POLICY.short_series):
            fitted, notes = Fitted.estimate(
                config, fit_options, table, read_start(spec, start), hint
            )
        fitted.covariance = known
        report(notes, fitted.details, fitted.llf, reporting)
        return fitted


def report(notes: Notes, details: FitDetails, llf: float, reporting: Options) -> None:
    """Issue the warnings of a fit, and print its outcome if ``disp`` asks for that.

    ``reporting`` holds the `REPORTING_OPTIONS` that the user gave.
    """
    quiet = not reporting.get("warn_convergence", True)
    issue(note for note in notes if not (quiet and note.kind is WarningKind.NOT_CONVERGED))
    if (reporting.get("disp") or 0) > 0:
        outcome = "converged" if details.converged else "did not converge"
        print(
            f"{details.method} {outcome} after {details.iterations} iterations; "
            f"log-likelihood {llf:.6f}"
        )


def with_new_settings(config: ModelConfig, kwargs: Options) -> ModelConfig:
    """Return ``config`` with the settings that a caller has passed along with new data.

    Only the trend's offset and the two ``enforce_`` switches may change. The ``validate_`` switches
    are ignored, and any other setting raises TypeError.
    """
    if not kwargs:
        return config
    # New data are never held to statsmodels' validation.
    rest = {name: value for name, value in kwargs.items() if not name.startswith("validate_")}
    spec = replace(config.spec, trend_offset=rest.pop("trend_offset", config.spec.trend_offset))
    spec = spec.outliers_moved(spec.trend_offset - config.spec.trend_offset)
    changeable = {"enforce_stationarity", "enforce_invertibility"}
    if set(rest) - changeable:
        raise TypeError(
            f"Only trend_offset and {', '.join(sorted(changeable))} can change with the data; "
            f"got {sorted(rest)}. Build a new model for anything else."
        )
    return replace(config, spec=spec, settings=replace(config.settings, **rest))
