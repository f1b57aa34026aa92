"""Predictions, forecasts, simulations and impulse responses, without the smoother."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.base.data import PandasData
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.statespace.mlemodel import PredictionResults, PredictionResultsWrapper

from ..arrays import Floats
from ..data.arguments import one_of, whole_number
from ..data.axis import TimeAxis
from ..data.lookup import position
from ..data.regressors import Regressors
from ..data.table import Table
from ..data.values import as_floats
from ..likelihood.process import covariance_root
from ..notes import issue, warn
from .states import StateResults
from .versions import random_source, rng_argument

MAX_STEPS = 100_000_000


class Span(NamedTuple):
    """Positions [start, stop) and their labels, which are None for unlabelled data."""

    start: int
    stop: int
    labels: pd.Index | None


def labelled_span(axis: TimeAxis, start: int, stop: int) -> Span:
    labels, notes = axis.span(start, stop)
    issue(notes)
    return Span(start, stop, labels)


def span(axis: TimeAxis, start: Any, end: Any) -> Span:
    first = 0 if start is None else position(axis, start, "start")
    last = max(first, axis.length - 1) if end is None else position(axis, end, "end", last=True)
    if last < first:
        raise ValueError("Prediction must have `end` after `start`.")
    return labelled_span(axis, first, last + 1)


def prediction_results(
    owner: Any, mean: Floats, variance: Floats, labels: pd.Index | None, endog: Floats | None = None
) -> Any:
    """statsmodels' prediction object around given moments; ``owner`` has a model and its data."""
    moments = SimpleNamespace(
        endog=(np.full(len(mean), np.nan) if endog is None else endog)[None],
        forecasts=mean[None],
        forecasts_error_cov=variance[None, None],
        results=SimpleNamespace(memory_no_forecast_mean=False, memory_no_forecast_cov=False),
    )
    owner.data.predict_dates = labels  # the results wrapper labels `predict` from here
    return PredictionResultsWrapper(PredictionResults(owner, moments, row_labels=labels))


def forecast_end(nobs: int, steps: Any) -> Any:
    """``steps`` is a number of steps or the last date."""
    if isinstance(steps, int | float | np.number):
        return nobs + whole_number(steps, "steps", 1, MAX_STEPS) - 1
    return steps


def simulation_output(model: Any, paths: Floats, where: Span, repeated: bool) -> Any:
    """Paths, a column each, in the shapes that statsmodels returns."""
    if not isinstance(model.data, PandasData):
        return paths[:, None, :] if repeated else paths[:, 0]
    if not repeated:
        return pd.Series(paths[:, 0], where.labels, name=model.endog_names)
    columns = pd.MultiIndex.from_product([[model.endog_names], np.arange(paths.shape[1])])
    return pd.DataFrame(paths, where.labels, columns)


def anchor_position(axis: TimeAxis, anchor: Any) -> int:
    named = {None: 0, "start": 0, "end": axis.length}
    start = named[anchor] if anchor in named else position(axis, anchor, "anchor")
    if start > axis.length:
        raise ValueError("Cannot anchor simulation outside of the sample.")
    return start


class ForecastResults(StateResults):
    def _last_rows(self) -> Table:
        """The observations that ``simple_differencing`` needs to difference the next ones."""
        if self._fit.remains is not None:
            return self._fit.remains.last_rows
        table = self._require_table()
        return table[len(table.y) - self._fit.blueprint.differenced_away :]

    def _regressors(self, exog: Any, start: int, stop: int) -> Floats | None:
        """The modelled regressors for [start, stop); ``exog`` covers what is past the sample."""
        blueprint, nobs = self._fit.blueprint, self.nobs
        if blueprint.spec.k_regression == len(blueprint.spec.powers):
            if exog is not None and np.size(exog):
                warn(ValueWarning, "The model has no regressors, so `exog` had no effect.")
            return None
        past = self._observations[1] if start < nobs else None
        parts = [] if past is None else [past[start:stop]]
        if stop > nobs:
            future: Any = self._future_for_statsmodels(exog, stop)
            if blueprint.differenced_away:
                last: Any = self._last_rows().exog
                future = blueprint.spec.difference(np.vstack([last, future]))
            if self._fit.held is not None:
                used = np.ones(stop - nobs, bool)
                issue(self._fit.held.after(blueprint.modelled, future, nobs, used)[1])
            parts.append(future[max(start - nobs, 0) :])
        return np.vstack(parts)

    def _dynamic_start(self, dynamic: Any, where: Span) -> int:
        """The position from which predictions stop seeing the observations."""
        if dynamic is None or dynamic is False:
            return self.nobs
        is_offset = isinstance(dynamic, int | np.integer | np.bool_)
        start = (
            where.start + (0 if dynamic is True else int(dynamic))
            if is_offset
            else position(self._axis, dynamic, "dynamic")
        )
        if start < 0:
            raise ValueError("Dynamic prediction cannot begin before the first observation.")
        if start > min(where.stop, self.nobs):
            warn(
                ValueWarning, "`dynamic` lies past the prediction or the sample, so has no effect."
            )
        return self.nobs if start >= self.nobs else max(start, self._startup)

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        index: Any = None,
        exog: Any = None,
        **kwargs: Any,
    ) -> Any:
        """In-sample prediction and out-of-sample forecasting, with exact variances.

        The arguments are those of statsmodels' ``get_prediction``.
        """
        one_of(information_set, "information_set", ("predicted", "filtered", "smoothed"))
        where = span(self._axis, start, end)
        if index is not None:
            if len(index) != where.stop - where.start:
                raise ValueError("`index` needs one label for each prediction.")
            where = where._replace(labels=pd.Index(index))
        kwargs.pop("typ", None)  # predictions are in levels, as statsmodels' are whatever it says
        if any(value is not None for value in kwargs.values()):
            warn(
                ValueWarning, f"Prediction takes no arguments {sorted(kwargs)}; they had no effect."
            )
        origin = min(self._dynamic_start(dynamic, where), where.stop)
        mean, variance = np.empty(0), np.empty(0)
        if where.start < origin:
            mean, variance = self._within_sample(information_set, where.start, origin)
        if origin < where.stop:
            regressors = self._regressors(exog, origin, where.stop)
            ahead = self._process.forecast(
                self._state_at(origin), where.stop - origin, regressors, origin
            )
            skipped = max(where.start - origin, 0)
            mean = np.concatenate([mean, ahead[0][skipped:]])
            variance = np.concatenate([variance, ahead[1][skipped:]])
        if signal_only:
            regressors = self._regressors(exog, where.start, where.stop)
            mean = mean - self._process.regression(regressors, where.start, where.stop)
        endog = np.full(len(mean), np.nan)
        if where.start < self.nobs:
            observed = self._observations[0][where.start : where.stop]
            endog[: len(observed)] = observed
        return prediction_results(self, mean, variance, where.labels, endog)

    def _within_sample(self, information_set: str, start: int, stop: int) -> tuple[Floats, Floats]:
        predicted, _, variance = self._one_step
        y = self._observations[0][start:stop]
        predicted, variance = predicted[start:stop], variance[start:stop]
        if information_set == "predicted":
            return predicted, variance
        gaps = np.isnan(y)
        if information_set == "smoothed" and gaps.any():
            smoothed = self._smoothed.smoother_results
            predicted = smoothed.smoothed_forecasts[0, start:stop]
            variance = smoothed.smoothed_forecasts_error_cov[0, 0, start:stop]
        return np.where(gaps, predicted, y), np.where(gaps, variance, 0)

    def get_forecast(self, steps: Any = 1, signal_only: bool = False, **kwargs: Any) -> Any:
        """Out-of-sample forecasts and their intervals; ``steps`` is a number or the last date."""
        end = forecast_end(self.nobs, steps)
        return self.get_prediction(self.nobs, end, signal_only=signal_only, **kwargs)

    def forecast(self, steps: Any = 1, signal_only: bool = False, **kwargs: Any) -> Any:
        """Out-of-sample forecasts; ``steps`` is a number or the last date."""
        return self.get_forecast(steps, signal_only, **kwargs).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        measurement_shocks: Any = None,
        state_shocks: Any = None,
        initial_state: Any = None,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        *,
        pretransformed_measurement_shocks: bool = True,
        pretransformed_state_shocks: bool = True,
        pretransformed_initial_state: bool = True,
        rng: Any = None,
        random_state: Any = None,
    ) -> Any:
        """Simulate from the fitted model. The arguments are those of statsmodels' ``simulate``.

        A differenced model anchored at the start keeps the observations that start it off.
        """
        steps = whole_number(nsimulations, "nsimulations", 1, MAX_STEPS)
        count = 1 if repetitions is None else whole_number(repetitions, "repetitions", 1, MAX_STEPS)
        rng = random_state if rng is None else rng
        start = anchor_position(self._axis, anchor)
        where = labelled_span(self._axis, start, start + steps)
        if initial_state is None:
            source = random_source(rng)
            deviation = np.sqrt(self._process.sigma2)
            if state_shocks is None:
                shocks = deviation * source.standard_normal((steps, count))
            else:
                shocks = _shocks(state_shocks, steps, "state_shocks") + np.zeros(count)
                shocks *= 1 if pretransformed_state_shocks else deviation
            paths = self._paths(where, shocks, exog, source)
            if measurement_shocks is not None and pretransformed_measurement_shocks:
                paths += _shocks(measurement_shocks, steps, "measurement_shocks")
        else:  # a state in statsmodels' form, which only its model can read
            model = self._statespace_model()
            with model.ssm.fixed_scale(self.scale if self._concentrated else None):
                paths = model.simulate(
                    self.params, steps, measurement_shocks, state_shocks, initial_state, start,
                    count, self._future_for_statsmodels(exog, where.stop),
                    pretransformed_measurement_shocks=pretransformed_measurement_shocks,
                    pretransformed_state_shocks=pretransformed_state_shocks,
                    pretransformed_initial_state=pretransformed_initial_state,
                    **rng_argument(rng),
                )  # fmt: skip
            paths = np.reshape(np.asarray(paths), (steps, count))
        return simulation_output(self.model, paths, where, repetitions is not None)

    def _future_for_statsmodels(self, exog: Any, stop: int) -> Floats | None:
        if stop <= self.nobs:
            return None
        design = self._fit.blueprint.design
        future, notes = design.ahead(Regressors.read(exog), self._axis, stop - self.nobs)
        issue(notes)
        return future

    def _paths(self, where: Span, shocks: Floats, exog: Any, source: Any) -> Floats:
        start = where.start if where.start == self.nobs else max(where.start, self._startup)
        paths, kept = np.empty_like(shocks), min(start, where.stop) - where.start
        if kept:
            y, predicted = self._observations[0], self._one_step[0]
            paths[:kept] = np.where(np.isnan(y), predicted, y)[where.start :][:kept, None]
        if start < where.stop:
            state = self._state_at(start)
            draws = source.standard_normal((len(state.mean), shocks.shape[1]))
            states = state.mean[:, None] + covariance_root(self._process.sigma2 * state.cov) @ draws
            regressors = self._regressors(exog, start, where.stop)
            paths[kept:] = self._process.paths(states, shocks[kept:], regressors, start)
        return paths

    def impulse_responses(
        self,
        steps: int = 1,
        impulse: Any = 0,
        orthogonalized: bool = False,
        cumulative: bool = False,
        *,
        anchor: Any = None,
        exog: Any = None,
    ) -> Floats:
        """The response to one innovation, at lags 0 to ``steps``.

        It is the same at every ``anchor`` and for all ``exog``.
        """
        shock = np.zeros(whole_number(steps, "steps", 0, MAX_STEPS) + 1)
        if np.ndim(impulse) == 0 and impulse not in (0, self.model.endog_names):
            raise ValueError("The model has one innovation, so `impulse` is 0 or a vector of one.")
        shock[0] = 1 if np.ndim(impulse) == 0 else np.reshape(impulse, 1)[0]
        shock[0] *= np.sqrt(self._process.sigma2) if orthogonalized else 1
        response = lfilter(self._process.ma, self._process.integrated_ar, shock)
        return np.cumsum(response) if cumulative else response


def _shocks(values: Any, steps: int, name: str) -> Floats:
    shocks = as_floats(values, name)
    if shocks.size != steps:
        raise ValueError(f"`{name}` needs one value for each of the {steps} simulated steps.")
    return shocks.reshape(steps, 1)
