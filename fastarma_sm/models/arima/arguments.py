"""The arguments of ``fit``, and those that may come with new data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..._kernel import core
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

# Options of statsmodels' optimisers that mean the same for every method here.
REPORTING_OPTIONS = ("disp", "warn_convergence", "full_output")


def check_gls_options(gls_kwargs: Options | None) -> None:
    """Iterated GLS converges to the joint estimate that we compute, so any tolerance is met."""
    unmet = set(gls_kwargs or ()) - {"max_iter", "tolerance"}
    if unmet:
        raise ValueError(
            f"`gls_kwargs` cannot take {sorted(unmet)} here: the regression is estimated jointly, "
            "which is iterated GLS run to convergence. Leave them out."
        )


def refuse_without_refit(fit_kwargs: Options) -> None:
    if fit_kwargs:
        raise ValueError(f"Cannot specify {sorted(fit_kwargs)} in `fit_kwargs` unless refitting.")


@dataclass(frozen=True)
class FitRequest:
    """One call of ``fit``, by one of our methods."""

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
        """As an earlier fit, except where ``fit_kwargs`` says otherwise."""
        kwargs, same = dict(fit_kwargs), method == fit_options.method
        options = {
            **(fit_options.options if same else {}),
            **(kwargs.pop("method_kwargs", None) or {}),
        }
        for name in {*option_names(method), *REPORTING_OPTIONS} & set(kwargs):
            options[name] = kwargs.pop(name)  # SARIMAX takes them as plain keywords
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
        """``full_params`` is the model's ``handle_params``."""
        options, spec, start = dict(self.options or {}), config.modelled, self.start_params
        reporting = {name: options.pop(name) for name in REPORTING_OPTIONS if name in options}
        cov_type, known = read_covariance_options(self.cov_type, self.cov_kwds, self.method, spec)
        if start is not None and (fixed or not self.transformed):
            is_full = np.size(start) == len(spec.param_names) - config.settings.concentrate_scale
            start = full_params(start, self.transformed, self.includes_fixed or is_full)
        fit_options = FitOptions(self.method, options, fixed, cov_type, self.low_memory)
        with status_line("Fitting", len(table.y) > core.SHORT_SERIES):
            fitted, notes = Fitted.estimate(
                config, fit_options, table, read_start(spec, start), hint
            )
        fitted.covariance = known
        report(notes, fitted.details, fitted.llf, reporting)
        return fitted


def report(notes: Notes, details: FitDetails, llf: float, reporting: Options) -> None:
    quiet = not reporting.get("warn_convergence", True)
    issue(note for note in notes if not (quiet and note.kind is WarningKind.NOT_CONVERGED))
    if (reporting.get("disp") or 0) > 0:
        outcome = "converged" if details.converged else "did not converge"
        print(
            f"{details.method} {outcome} after {details.iterations} iterations; "
            f"log-likelihood {llf:.6f}"
        )


def with_new_settings(config: ModelConfig, kwargs: Options) -> ModelConfig:
    """With the settings that a caller may change along with the data."""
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
