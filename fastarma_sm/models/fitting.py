"""From a statsmodels model and the arguments of its ``fit`` to our results."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning, SpecificationWarning

from ..arrays import Floats
from ..data.seasons import slipping_season
from ..data.table import Table
from ..estimators import ESTIMATORS, option_names, solve
from ..estimators.problem import Problem, read_fixed, read_start
from ..notes import issue, warn
from .base import Fit
from .blueprint import Blueprint, outside_arima, read_blueprint, table_of
from .inference import DESCRIPTIONS, read_covariance_options
from .results import wrap

# Options of statsmodels' optimisers that mean the same for every method here.
REPORTING_OPTIONS = ("disp", "warn_convergence", "full_output")


def must_fall_back(model: Any, method: str) -> bool:
    """Whether the model needs the Kalman filter; if so, the user has been told why."""
    reason = outside_arima(model)
    if reason is not None:
        warn(
            SpecificationWarning,
            f"method={method!r} cannot fit this model because {reason}. Falling back to "
            "statsmodels' Kalman filter.",
        )
    return reason is not None


def check_gls_options(gls_kwargs: Mapping[str, Any] | None) -> None:
    """Iterated GLS converges to the joint estimate that we compute, so any tolerance is met."""
    unmet = set(gls_kwargs or ()) - {"max_iter", "tolerance"}
    if unmet:
        raise ValueError(
            f"`gls_kwargs` cannot take {sorted(unmet)} here: the regression is estimated jointly, "
            "which is iterated GLS run to convergence. Leave them out."
        )


def fit_model(
    model: Any,
    method: str,
    options: Mapping[str, Any] | None = None,
    *,
    start_params: Any = None,
    transformed: bool = True,
    includes_fixed: bool = False,
    cov_type: str | None = None,
    cov_kwds: Mapping[str, Any] | None = None,
    return_params: bool = False,
    low_memory: bool = False,
    data: tuple[Blueprint, Table] | None = None,
    hint: Floats | None = None,
) -> Any:
    blueprint, table = data or (own := read_blueprint(model), table_of(model, own))
    options = dict(options or {})
    reporting = {name: options.pop(name) for name in REPORTING_OPTIONS if name in options}
    spec = blueprint.modelled
    cov_type, covariance = read_covariance_options(cov_type, cov_kwds, method, spec)
    fixed = dict(model._fixed_params) if model._has_fixed_params else {}
    left_out, of_periods = blueprint.uncovered_terms(table.y)
    if start_params is not None and (fixed or not transformed):
        includes_fixed |= np.size(start_params) == len(model.param_names)
        start_params = model.handle_params(start_params, transformed, includes_fixed)
    problem = Problem(
        spec,
        *blueprint.modelled_data(table),
        read_fixed(spec, fixed | left_out),
        read_start(spec, start_params),
        hint,
        blueprint.settings["enforce_invertibility"],
    )
    params, llf, _, details, notes, held = solve(problem, method, options)
    period = blueprint.spec.has_season * blueprint.spec.period
    notes = [*table.axis.notes, *slipping_season(table.axis, period), *of_periods, *notes]
    if not reporting.get("warn_convergence", True):
        notes = [note for note in notes if note.category is not ConvergenceWarning]
    issue(notes)
    if (reporting.get("disp") or 0) > 0:
        outcome = "converged" if details.converged else "did not converge"
        print(f"{method} {outcome} after {details.iterations} iterations; log-likelihood {llf:.6f}")
    if return_params:
        return params[: len(params) - blueprint.settings["concentrate_scale"]]
    fit = Fit(blueprint, params, llf, details, options, fixed | left_out, cov_type, covariance)
    fit.low_memory, fit.held = low_memory, held
    return wrap(model, fit, table)


def refit(previous: Fit, blueprint: Blueprint, table: Table, fit_kwargs: Mapping[str, Any]) -> Any:
    """Fit new data as ``previous`` was fitted, except where ``fit_kwargs`` says otherwise."""
    from .arima import ARIMA  # whose fit calls this module

    model, kwargs = blueprint.build(table, ARIMA), dict(fit_kwargs)
    method = kwargs.pop("method", None) or previous.details.method
    fixed = {} if blueprint.fourier else previous.fixed  # or they were the data's doing
    with model.fix_params(fixed) if fixed else nullcontext():
        if method not in ESTIMATORS:
            return model.fit(method=method, **kwargs)
        options = dict(previous.options) if method == previous.details.method else {}
        options |= kwargs.pop("method_kwargs", None) or {}
        for name in {*option_names(method), *REPORTING_OPTIONS} & set(kwargs):
            options[name] = kwargs.pop(name)  # SARIMAX takes them as plain keywords
        kwargs.pop("gls", None)
        check_gls_options(kwargs.pop("gls_kwargs", None))
        if previous.cov_type in DESCRIPTIONS and method == previous.details.method:
            kwargs.setdefault("cov_type", previous.cov_type)
        kwargs.setdefault("low_memory", previous.low_memory)
        hint = previous.params[blueprint.spec.k_regression : -1]
        return fit_model(model, method, options, data=(blueprint, table), hint=hint, **kwargs)
