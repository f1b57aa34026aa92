"""The rebuilding of a statsmodels VARMAX from a fit, and the running of its smoother.

Results need neither for estimates or forecasts, so both are done only on first use.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.varmax import VARMAX

from ...arrays import Floats
from ...data.table import Table
from ...fitted.vector.fit import VectorFitted
from ...notes import briefly_silenced
from ..arima.states import filter_failure_explained, refuse_large_smoother, warn_of_lost_digits
from ..internals import smoother_results
from ..plugin.subclasses import Subclass

_SYSTEM = ("transition", "selection", "state_cov")


@cache
def _usual_attributes() -> frozenset[str]:
    """Return the names of a plain VARMAX's attributes, to tell them from a subclass's own."""
    return frozenset(vars(VARMAX(np.eye(3, 2))))


@dataclass(frozen=True)
class Builder:
    """What is needed, besides a fit, to build its statsmodels model again.

    ``kind`` is the class to construct, and ``subclass`` holds what a user's subclass adds to it.
    """

    kind: type[VARMAX]
    subclass: Subclass = field(default_factory=Subclass)

    @classmethod
    def like(cls, model: VARMAX, kind: type[VARMAX]) -> Builder:
        """Return a builder of models of class ``kind``, with what ``model``'s subclass adds."""
        return cls(kind, Subclass.of(model, _usual_attributes))

    def names(self, fitted: VectorFitted) -> list[str]:
        """Return the parameters' names, which are the subclass's own if there is a subclass."""
        return list(self.subclass.param_names or fitted.spec.param_names)

    def build(self, fitted: VectorFitted) -> VARMAX:
        """Return a model with the fit's data, updated to its estimates."""
        model = _build(self.kind, fitted)
        self.subclass.adopt(model)
        model.data.param_names = self.names(fitted)
        return model


def _build(kind: type[VARMAX], fitted: VectorFitted) -> VARMAX:
    """Return a model of class ``kind`` with the fit's data, updated to its estimates.

    If the data have been removed, the model has the same number of rows, all missing.
    """
    spec, regression, names = fitted.spec, fitted.spec.regression, fitted.design.names
    table: Table = fitted.table if fitted.has_data else _all_missing_table(fitted)
    endog, exog = table.y, table.exog
    if table.is_pandas:
        endog = pd.DataFrame(endog, table.axis.index, list(table.name))
        exog = None if exog is None else pd.DataFrame(exog, table.axis.index, names)
    ours = {"ma_form": spec.ma_form}
    ours |= {"initialization": "conditional"} if spec.conditional else {}
    with briefly_silenced():
        model = kind(
            endog,
            exog,
            order=(spec.p, spec.q),
            trend=regression.trend,
            error_cov_type="diagonal" if spec.diagonal_cov else "unstructured",
            enforce_stationarity=fitted.settings.enforce_stationarity,
            enforce_invertibility=fitted.settings.enforce_invertibility,
            trend_offset=regression.trend_offset,
            dates=table.axis.stepped if table.axis.is_dated and not table.is_pandas else None,
            **({} if kind is VARMAX else ours),
        )
    if not table.is_pandas:
        model.data.ynames = list(table.name) if spec.k > 1 else table.name[0]
        model.exog_names = list(names) if names else None
    model.update(fitted.params)
    return model


def _all_missing_table(fitted: VectorFitted) -> Table:
    """Return a table with the fit's times and names, NaN for the series and zero regressors."""
    count, nobs = len(fitted.design.names), fitted.nobs
    y, exog = np.full((nobs, fitted.spec.k), np.nan), np.zeros((nobs, count)) if count else None
    return replace(fitted.no_rows, y=y, exog=exog, axis=fitted.axis)


def conditional_state(model: VARMAX, lags: Floats) -> tuple[Floats, Floats]:
    """Return the mean and covariance of statsmodels' state after the p rows ``lags``.

    The mean leaves out the regression. The innovations up to the last of those rows are taken as
    unknown, with their unconditional distribution.
    """
    transition, selection, noise = (model[name] for name in _SYSTEM)
    errors = np.kron(np.diag([0] * max(model.k_ar, 1) + [1] * model.k_ma), noise)
    cov = transition @ errors @ transition.T + selection @ noise @ selection.T
    return transition[:, : lags.size] @ lags[::-1].ravel(), cov


def _first_state(fitted: VectorFitted, model: VARMAX) -> Initialization:
    """Return the initialisation of statsmodels' state at the first row of the likelihood.

    It is needed where that state is not the stationary one: under a conditional start, and for a
    fit made by ``extend``.
    """
    (state, rows), process, spec, k = fitted.history, fitted.process, fitted.spec, fitted.spec.k
    begin, stop = spec.burn(rows) if state is None else 0, len(rows) - fitted.nobs + fitted.burn
    intercepts: Floats = np.zeros((model.k_states, stop + 1 - begin))
    intercepts[:k] = process.point.regression @ rows[begin : stop + 1, k:].T
    if state is None and spec.conditional:
        mean, cov = conditional_state(model, rows[begin - spec.p : begin, :k])
    else:
        # Several of statsmodels' states map to ours. Any will do, since they agree once the
        # filter below has passed through the last rows.
        state = state or process.filter(np.append(np.full(k, np.nan), rows[0, k:])[None]).state
        ours, theirs = (np.resize(process.deviation, n) for n in (len(state.mean), model.k_states))
        back = theirs[:, None] * np.linalg.pinv(process.to_state() * theirs / ours[:, None]) / ours
        mean, cov = back @ state.mean, back @ state.cov @ back.T
    mean = mean + intercepts[:, 0]
    if begin < stop:
        kalman = KalmanFilter(k, model.k_states, k, tolerance=0)
        kalman.bind(np.ascontiguousarray(rows[begin:stop, :k]))
        for name in ("design", *_SYSTEM):
            kalman[name] = model[name]
        kalman.state_intercept = intercepts[:, 1:]
        kalman.initialize_known(mean, cov)
        output = kalman.filter()
        mean, cov = output.predicted_state[:, -1], output.predicted_state_cov[:, :, -1]
    return Initialization(model.k_states, "known", constant=mean, stationary_cov=cov)


@filter_failure_explained()
def smooth(fitted: VectorFitted) -> MLEResults:
    """Return statsmodels' smoother results at our estimates, for the rows after the burn."""
    refuse_large_smoother(len(fitted.table.y), fitted.spec.statsmodels_states)
    if np.isnan(fitted.table.y).any():
        warn_of_lost_digits(fitted.filtered.variance)
    burn = fitted.burn
    model = _build(
        VARMAX, replace(fitted, spec=fitted.shifted_spec(burn), data=fitted.table[burn:])
    )
    model.ssm.tolerance = 0  # statsmodels' test for a steady state depends on the units.
    if fitted.origin is not None or fitted.spec.conditional:
        model.ssm.initialization = _first_state(fitted, model)
    return smoother_results(model, fitted.params, model.ssm.smooth())
