"""Access to every private or version-dependent name of statsmodels that the package relies on.

No other file uses such a name. The tests check that, and that statsmodels still has each of them.
"""

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import statsmodels
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima.specification import SARIMAXSpecification
from statsmodels.tsa.base.tsa_model import TimeSeriesModel
from statsmodels.tsa.statespace.kalman_smoother import SmootherResults
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.varmax import VARMAX

from ..accepted import Cleaned, Dates, Options, Rng
from ..arrays import Floats, NormalSource
from ..data.frames.conversion import is_default

_BEFORE_0_15 = statsmodels.__version__.startswith("0.14.")


def validation_arguments(specification: bool, exog: bool) -> dict[str, bool]:
    """Return the constructor's arguments that switch its checks of the orders and regressors.

    statsmodels 0.14 has one switch for both checks, which is on only if both are wanted. Nothing is
    lost by that, since this package has already checked the specification.
    """
    if _BEFORE_0_15:
        return {"validate_specification": specification and exog}
    return {"validate_specification": specification, "validate_exog": exog}


def random_source(rng: Rng) -> NormalSource:
    """Return the random generator that statsmodels would use for ``rng``.

    Without a seed, statsmodels 0.14 uses NumPy's global generator, and so follows
    ``numpy.random.seed``.
    """
    if rng is None and _BEFORE_0_15:
        return np.random  # type: ignore[return-value]
    return rng if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng)


def skips_periods(labels: Dates | None) -> bool:
    """Return whether the labels are rising periods with gaps or repeats.

    Releases after 0.15.0 warn of such an index and replace it with positions.
    """
    if not isinstance(labels, pd.PeriodIndex) or not labels.is_monotonic_increasing:
        return False
    return bool((np.diff(labels.asi8) != labels.freq.n).any())


def accepted_dates(model: TimeSeriesModel, dates: Dates | None) -> pd.Index:
    """Return the index that the constructor's arguments ``dates`` and ``freq`` have made."""
    given = model.data.row_labels if dates is None else dates
    return given if skips_periods(given) else model._index


def remember_dates(model: TimeSeriesModel, dates: Dates | None) -> None:
    """Keep the constructor's ``dates`` for `row_labels`, if statsmodels may have dropped them."""
    if skips_periods(dates):
        vars(model)["_fastar_dates"] = dates


def row_labels(model: TimeSeriesModel) -> pd.Index | None:
    """Return the model's row labels: those of the data, unless ``dates`` or ``freq`` says more."""
    labels, dates = model.data.row_labels, vars(model).get("_fastar_dates", model.data.dates)
    is_guessed = model._index_inferred_freq and labels is not None and not is_default(labels)
    return labels if dates is None or is_guessed else dates


@cache
def predicts_whole_periods() -> bool:
    """Return whether a future ``end`` such as "2031" means that period's last date.

    Up to 0.15.0 it means the first. statsmodels is asked, since no version number settles it yet.
    """
    year = pd.Series(0.0, pd.date_range("2000-01-01", periods=12, freq="MS"))
    steps = TimeSeriesModel(year)._get_prediction_index(0, "2001")[2]
    return steps > 1


def set_dates(model: TimeSeriesModel, dates: pd.Index | None) -> None:
    """Replace the index from which a summary reads the sample's dates. None means no dates."""
    model._index, model._index_dates = dates, dates is not None


def fixed_params(model: MLEModel) -> dict[str, float]:
    """Return the parameters that ``fix_params`` holds at present, by name."""
    return dict(model._fixed_params) if model._has_fixed_params else {}


def trend_layout(model: SARIMAX) -> tuple[int, int]:
    """Return the number of the model's regressors that are trend terms, and the trend's offset.

    ARIMA puts its trend among the regressors, and SARIMAX does not.
    """
    if isinstance(model, ARIMA):
        return model._spec_arima.k_trend, model._spec_arima.trend_offset
    return 0, model.trend_offset


def arma_states(model: SARIMAX) -> int:
    """Return the number of states that the ARMA part takes in statsmodels' state space form."""
    return model._k_order


def rows_left_by_dropping(model: SARIMAX) -> Cleaned | None:
    """Return the series without its missing rows, if statsmodels has failed to drop them.

    Without regressors, statsmodels' ARIMA accepts ``missing="drop"`` and then keeps the gaps. In
    any other case the result is None.
    """
    if not isinstance(model, ARIMA):
        return None
    kept = model._spec_arima._model.data.orig_endog
    return None if len(kept) == model.nobs else kept


def name_regressors(model: SARIMAX, names: Sequence[str], k_trend: int) -> None:
    """Set the names of the model's regressors. The first ``k_trend`` names are the trend's."""
    model.exog_names = list(names if isinstance(model, ARIMA) else names[k_trend:])
    if isinstance(model, ARIMA):
        model._input_exog_names = list(names[k_trend:])


def results_class(model: MLEModel) -> type:
    """Return the class of the results that statsmodels' own ``fit`` gives for the model."""
    return model._res_classes["fit"][0]


def smoother_results(model: MLEModel, params: Floats, output: SmootherResults) -> MLEResults:
    """Return statsmodels' results for its smoother's ``output``, without standard errors."""
    model.data.param_names = model.param_names
    return model._wrap_results(params, output, False, cov_type="none")


def without_data(model: SARIMAX) -> SARIMAX:
    """Return a copy of the model that has its labels but no observations.

    The original is left whole, since it may be the user's own object.
    """
    model, data = copy.copy(model), copy.copy(model.data)
    data._cache = {name: getattr(data, name) for name in ("row_labels", "ynames", "xnames")}
    data.endog = data.exog = data.orig_endog = data.orig_exog = None
    model.data = data
    model.endog = model.exog = model.orig_endog = model.orig_exog = model.ssm = None
    model._input_exog = model._trend_data = model._params = None
    if transformed := vars(model).get("_fastar_transformed"):
        vars(model)["_fastar_transformed"] = transformed[0], None
    model._spec = _emptied(model._spec)
    if isinstance(model, ARIMA):
        model._spec_arima = _emptied(model._spec_arima)
    return model


def _emptied(spec: SARIMAXSpecification) -> SARIMAXSpecification:
    """Return a copy of statsmodels' specification without its references to the data."""
    spec = copy.copy(spec)
    spec._model = spec.endog = spec.exog = None
    return spec


def prepare_results(results: MLEResults, fixed: Mapping[str, float], free: Sequence[int]) -> None:
    """Set the private fields that statsmodels' constructor of results sets for its methods.

    ``fixed`` gives the fixed parameters by name, and ``free`` the positions of the estimated ones.
    """
    results._cache, results._use_t = {}, False
    results._has_fixed_params = bool(fixed)
    results._fixed_params = dict(fixed) or None
    results._free_params_index = list(free)


def free_positions(results: MLEResults) -> list[int]:
    """Return the positions of the estimated parameters among all the results' parameters."""
    return results._free_params_index


def set_factors(results: MLEResults, factors: Iterable[Floats]) -> None:
    """Set the coefficients behind the results' ``arparams``, ``maparams`` and the like.

    ``factors`` holds the AR and the MA coefficients, and then those of each season in turn. The
    coefficients of several seasons are concatenated.
    """
    results._params_ar, results._params_ma, *seasonal = factors
    results._params_seasonal_ar, results._params_seasonal_ma = (
        np.concatenate(seasonal[side::2]) if seasonal[2:] else seasonal[side] for side in (0, 1)
    )


def keep_in_clones(model: MLEModel, name: str) -> None:
    """Make the model's ``clone`` pass the attribute ``name`` on to the constructor."""
    model._init_keys.append(name)


class FixesAnyParameter:
    """A mixin that lets ``fix_params`` hold any single parameter of a VARMAX model.

    statsmodels' own search can fix only a whole polynomial, so its VARMAX refuses anything less.
    The mixin must come before VARMAX among the bases.
    """

    def _validate_can_fix_params(self, param_names: set[str]) -> None:
        """Check only that the parameters exist."""
        MLEModel._validate_can_fix_params(self, param_names)


class FixesAnyProduct:
    """A mixin that lets ``fix_params`` hold any single parameter of a model with several seasons.

    SARIMAX checks its own polynomials, which are not the factors of such a model. ``factored`` is
    None for a model with at most one season. The mixin must come before SARIMAX among the bases.
    """

    factored: object

    def _validate_can_fix_params(self, param_names: set[str]) -> None:
        """Check as SARIMAX does, or with several seasons only that the parameters exist."""
        (MLEModel if self.factored else SARIMAX)._validate_can_fix_params(self, param_names)


def refuse_partly_fixed(model: VARMAX) -> None:
    """Raise ValueError if the fixed parameters are ones that statsmodels' own search cannot fix."""
    VARMAX._validate_can_fix_params(model, set(fixed_params(model)))


def set_rank(results: MLEResults, rank: float) -> None:
    """Set the rank of the estimates' covariance matrix, which statsmodels' summary reads."""
    results._rank = rank


def unwrapped(results: Any) -> Any:
    """Return the results inside a statsmodels wrapper, or ``results`` if they are not wrapped."""
    return results._results if isinstance(results, ResultsWrapper) else results


def attached_to(wrapper: ResultsWrapper) -> dict[str, object]:
    """Return the attributes that the user has set on a results wrapper, by name."""
    return {k: v for k, v in vars(wrapper).items() if k not in ("_results", "__doc__")}


def wrapped_attributes(kind: type[ResultsWrapper]) -> Options:
    """Return how a wrapper class labels each attribute: by "rows", "columns" and so on."""
    return kind._wrap_attrs


def wrapped_methods(kind: type[ResultsWrapper]) -> Options:
    """Return how a wrapper class labels the result of each method: by "rows" and so on."""
    return kind._wrap_methods
