"""Reading of a statsmodels ARIMA or SARIMAX model into a `ModelConfig` and a `Table`.

This is the reverse of the module ``building``. It also tells when a model is outside the ARIMA
family, so that only statsmodels' Kalman filter can fit it.
"""

from dataclasses import fields, replace

import numpy as np
from statsmodels.base.data import PandasData
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ...accepted import Options
from ...arrays import Floats
from ...data.frames.conversion import PANDAS
from ...data.regressors.design import finite_regressors
from ...data.table import Table
from ...data.times.axis import TimeAxis
from ...data.times.notation import native_index
from ...data.values import as_series
from ...fitted.config import ModelConfig, Settings
from ...fitted.transform import BoxCox
from ...likelihood.specification import Specification, specify
from ..internals import arma_states, trend_layout
from ..plugin.by_hand import set_by_hand
from ..plugin.subclasses import overridden_members
from .multiplied import multiplied_out

# These settings change the state space form, so a reference model must share them.
_FORM_SWITCHES = ("simple_differencing", "hamilton_representation", "concentrate_scale")


def read_config(model: SARIMAX) -> ModelConfig:
    """Return the specification and the settings of a statsmodels model.

    The transform and the calendar are not included. `untransformed` adds them.
    """
    k_trend, offset = trend_layout(model)
    names = () if model.exog is None else tuple(model.exog_names)
    is_arima = isinstance(model, ARIMA)
    spec = specify(
        model.order,
        model.seasonal_order,
        model.trend,
        trend_offset=offset,
        exog_names=names[k_trend:],
        intercept=not is_arima,
    )
    if is_arima and names != spec.regression_names:
        spec = replace(spec, regression_names=names)
    return ModelConfig(spec, Settings(*[bool(getattr(model, f.name)) for f in fields(Settings)]))


def table_of(model: SARIMAX, config: ModelConfig) -> Table:
    """Return the model's series and regressors as a `Table`, without the trend's columns.

    The values come from the model's own copies, so later changes to the caller's arrays do not
    show. The labels have yet to be checked by `with_checked_times`.
    """
    data, spec = model.data, config.spec
    labels, y, exog = data.row_labels, model.endog, model.exog
    if y is None:
        raise ValueError("The model's data have been removed. Build the model again.")
    if config.differenced_away:
        y = np.array(data.orig_endog)
        exog = None if exog is None else np.array(data.orig_exog)
        labels = data.orig_endog.index if isinstance(data.orig_endog, PANDAS) else None
    if spec.k_regression > len(spec.powers):
        exog = exog if spec.intercept else exog[:, len(spec.powers) :]
        exog = finite_regressors(exog, spec.regression_names[len(spec.powers) :])
    else:
        exog = None
    axis = TimeAxis(len(y), None if labels is None else native_index(labels))
    return Table(as_series(y), exog, axis, data.ynames, isinstance(data, PandasData))


def remember_config(model: SARIMAX, config: ModelConfig, y: Floats) -> None:
    """Record on the model its transform, its calendar, and the untransformed series ``y``.

    statsmodels' model cannot tell them, since it holds only the transformed series, and has the
    calendar's terms as ordinary regressors.
    """
    if config.transform != BoxCox():
        vars(model)["_fastar_transformed"] = config.transform, y
    # Outliers become ordinary regressors too, so with them the calendar's cannot be told apart.
    if config.dated and not config.spec.outliers:
        names = "calendar", "dated", "fourier", "fourier_start"
        vars(model)["_fastar_calendar"] = {name: getattr(config, name) for name in names}
    elif config.design.fixed:
        vars(model)["_fastar_fixed"] = config.design.fixed


def fixed_calendar_terms(model: SARIMAX) -> dict[str, float]:
    """Return the coefficients that a calendar fixes among the model's ordinary regressors."""
    return vars(model).get("_fastar_fixed", {})


def calendar_fields(model: SARIMAX) -> Options:
    """Return the `ModelConfig` fields about the calendar that are recorded on the model, if any."""
    return vars(model).get("_fastar_calendar", {})


def transform_of(model: SARIMAX) -> BoxCox:
    """Return the transform that is recorded on the model, or the identity if there is none."""
    return vars(model).get("_fastar_transformed", (BoxCox(),))[0]


def untransformed(model: SARIMAX, config: ModelConfig, table: Table) -> tuple[ModelConfig, Table]:
    """Return ``config`` with the model's transform and calendar, and ``table`` untransformed."""
    if calendar := calendar_fields(model):
        config = replace(config, **calendar)
    if "_fastar_transformed" not in vars(model):
        return config, table
    transform, y = vars(model)["_fastar_transformed"]
    return replace(config, transform=transform), replace(table, y=y)


def outside_arima(model: SARIMAX) -> str | None:
    """Return why only statsmodels' Kalman filter can fit the model, or None if our methods can.

    The reason is a clause that completes the warning about the fallback.
    """
    if model.measurement_error:
        return "it has measurement error"
    if model.time_varying_regression:
        return "it has time-varying regression coefficients"
    if model.state_regression:
        return "its regression coefficients are states (mle_regression=False)"
    if overridden := overridden_members(model):
        return f"{type(model).__name__} defines its own {overridden}"
    if model.hamilton_representation and len(model.polynomial_trend) > 1:
        return "the Hamilton representation gives a time trend another meaning"
    trend = () if isinstance(model, ARIMA) else tuple(model.polynomial_trend != 0)
    switches = tuple((name, bool(getattr(model, name))) for name in _FORM_SWITCHES)
    form = (
        multiplied_out(specify(model.order, model.seasonal_order)),
        trend,
        model.exog is not None,
        switches,
    )
    return _custom_start(model) or set_by_hand(model, _reference_model, *form)


def _reference_model(spec: Specification, trend: tuple, has_exog: bool, switches: tuple) -> SARIMAX:
    """Return an unmodified SARIMAX model on a few made-up rows, to compare system matrices with.

    ``trend`` has a flag for each power of time, and ``switches`` holds the constructor's settings
    as (name, value) pairs. The arguments are hashable so that the result can be cached.
    """
    y = np.exp(np.sin(np.arange(spec.diff_degree + 3)))  # No differencing reduces this to zero.
    return SARIMAX(
        y, y if has_exog else None, spec.order, spec.seasonal_order, list(map(int, trend)) or None,
        validate_specification=False, **dict(switches),
    )  # fmt: skip


def _custom_start(model: SARIMAX) -> str | None:
    """Return how the user has changed the model's initial state or burn-in, or None if not."""
    start = model.ssm.initialization
    kinds = [block.initialization_type for block in start.blocks.values()]
    kinds.append(start.initialization_type)
    if "known" in kinds or (model.enforce_stationarity and "stationary" not in kinds):
        return "its initial state has been set by hand"
    usual = model.k_states - (arma_states(model) if model.enforce_stationarity else 0)
    if model.loglikelihood_burn != (0 if model.use_exact_diffuse else usual):
        return "its loglikelihood_burn has been set by hand"
    return None
