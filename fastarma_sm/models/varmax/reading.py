"""The reading of a VARMAX, ours or statsmodels' own, into a specification and a table."""

import numpy as np
from statsmodels.base.data import PandasData
from statsmodels.tsa.statespace.varmax import VARMAX

from ...data.frames.columns import read_columns
from ...data.regressors.design import finite_regressors
from ...data.table import Table
from ...data.times.axis import TimeAxis
from ...fitted.config import Settings
from ...likelihood.specification import specify
from ...likelihood.vector.specification import VectorSpecification, refuse_size
from ..internals import row_labels
from ..plugin.by_hand import set_by_hand
from ..plugin.subclasses import overridden_members


def _labels(model: VARMAX) -> list:
    """Return the names of the series as a list, even if there is only one."""
    names = model.endog_names
    return names if isinstance(names, list) else [names]


def is_conditional(model: VARMAX) -> bool:
    """Return whether the model has a conditional start, which only our class offers."""
    return getattr(model, "conditional", False)


def read_specification(model: VARMAX) -> VectorSpecification:
    """Return the model's specification, or raise ValueError if the model is too large."""
    refuse_size(model.k_endog, model.k_ar, model.k_ma, model.k_trend + model.k_exog)
    regression = specify(
        (0, 0, 0),
        trend=model.trend,
        trend_offset=model.trend_offset,
        exog_names=tuple(map(str, model.exog_names)) if model.k_exog else (),
        intercept=True,
    )
    return VectorSpecification(
        tuple(map(str, _labels(model))),
        model.k_ar,
        model.k_ma,
        regression,
        model.error_cov_type == "diagonal",
        getattr(model, "ma_form", "full"),
        is_conditional(model),
    )


def read_settings(model: VARMAX) -> Settings:
    """Return the model's switches for stationarity and invertibility."""
    return Settings(bool(model.enforce_stationarity), bool(model.enforce_invertibility))


def table_of(model: VARMAX) -> Table:
    """Return the model's data as a checked table.

    The values are the model's own copies, so later changes to the caller's arrays have no effect.
    """
    if model.endog is None:
        raise ValueError("The model's data have been removed. Build the model again.")
    names = _labels(model)
    if len(set(map(str, names))) < len(names):
        read_columns(model.data.orig_endog)  # This raises the error for repeated names.
    y, _, labels = read_columns(model.endog, names)
    exog = finite_regressors(np.array(model.exog), model.exog_names) if model.k_exog else None
    axis = TimeAxis.read(row_labels(model), len(y))
    return Table(y, exog, axis, labels, isinstance(model.data, PandasData))


def varmax_fallback_reason(model: VARMAX) -> str | None:
    """Return the reason why only statsmodels' Kalman filter can fit this model, or None.

    The reason is a clause that can follow "because" in a message.
    """
    if model.measurement_error:
        return "it has measurement error"
    if own := overridden_members(model):
        return f"{type(model).__name__} defines its own {own}"
    start = getattr(model.ssm.initialization, "initialization_type", None)
    if start != (None if is_conditional(model) else "stationary"):
        return "its initial state has been set by hand"
    if model.loglikelihood_burn:
        return "its loglikelihood_burn has been set by hand"
    form = (model.k_ar, model.k_ma), tuple(model.polynomial_trend), model.error_cov_type
    return set_by_hand(model, _plain_model, model.k_endog, model.k_exog > 0, *form)


def _plain_model(
    k: int, has_exog: bool, order: tuple[int, int], trend: tuple, errors: str
) -> VARMAX:
    """Return a small, unaltered VARMAX of this form, against which to find changes made by hand."""
    return VARMAX(np.zeros((3, k)), np.ones(3) if has_exog else None, order, trend or "n", errors)
