"""The checking of the arguments of ``VARMAX.fit``, and the estimation that they ask for."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...accepted import Options
from ...arrays import Floats
from ...data.arguments import one_of
from ...data.table import Table
from ...data.values import as_floats
from ...fitted.config import Settings
from ...fitted.fit import FitOptions
from ...fitted.inference.covariance import DESCRIPTIONS, read_covariance_options
from ...fitted.vector.fit import VectorFitted
from ...likelihood.vector.specification import VectorSpecification
from ...progress import status_line
from ..arima.arguments import REPORTING_OPTIONS, report

METHOD = "fastar"
COV_TYPES = (*[name for name in DESCRIPTIONS if name != "asymptotic"], "custom")


def run_fit(
    spec: VectorSpecification,
    settings: Settings,
    table: Table,
    fixed: Mapping[str, float],
    full_params: Callable[[ArrayLike, bool, bool], Floats],
    hint: Floats | None = None,
    /,
    *,
    start_params: ArrayLike | None = None,
    transformed: bool = True,
    includes_fixed: bool = False,
    cov_type: str | None = None,
    cov_kwds: Options | None = None,
    maxiter: int | None = None,
    low_memory: bool = False,
    **others: object,
) -> VectorFitted:
    """Check the arguments of ``fit``, estimate the model, issue any warnings and return the fit.

    ``fixed`` holds the fixed parameters by our names. ``full_params`` is the model's
    ``handle_params``, which transforms starting values and inserts the fixed ones. ``hint`` is a
    parameter vector to try besides the usual starts. The keywords are those of ``fit``, and unknown
    ones raise ValueError.
    """
    reporting = {name: others.pop(name) for name in REPORTING_OPTIONS if name in others}
    if unknown := sorted(name for name, value in others.items() if value is not None):
        raise ValueError(
            f"{unknown} are not options of method={METHOD!r}, which takes `maxiter` and `disp`. "
            "Leave them out, or name one of statsmodels' optimisers, such as method='lbfgs'."
        )
    one_of(cov_type or "opg", "cov_type", COV_TYPES)
    cov_type, known = read_covariance_options(cov_type, cov_kwds, METHOD, spec.regression)
    start, count = None, len(spec.positions)
    if start_params is not None:
        start = as_floats(start_params, "start_params")
        if start.shape in ((count,), (count - len(fixed),)) and (fixed or not transformed):
            start = full_params(start, transformed, includes_fixed or len(start) == count)
        if start.shape != (count,) or not np.isfinite(start).all():
            raise ValueError(
                f"`start_params` needs a finite value for each of the {count} parameters."
            )
    options = {} if maxiter is None else {"maxiter": maxiter}
    fixed = {name: float(value) for name, value in fixed.items()}
    fit_options = FitOptions(METHOD, options, fixed, cov_type, low_memory)
    with status_line("Fitting"):
        fitted, notes = VectorFitted.estimate(spec, settings, fit_options, table, start, hint)
    fitted.covariance = known
    report(notes, fitted.details, fitted.llf, reporting)
    return fitted
