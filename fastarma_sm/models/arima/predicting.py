"""The predictions and simulations of an ARIMA fit, from the arguments that statsmodels takes."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...accepted import Data, Dates, When
from ...arrays import Floats, Integers, NormalSource, generator_from
from ...data.regressors.design import Regressors
from ...data.table import Table
from ...data.values import as_floats
from ...fitted import predictions
from ...fitted.errors import forecasts
from ...fitted.errors.distribution import Distribution
from ...fitted.errors.support import Support
from ...fitted.fit import Fitted
from ...fitted.interpolation import at_gaps
from ...fitted.plausibility import forecast_notes
from ...fitted.residuals import one_step, without_startup
from ...fitted.statespace import intercepts
from ...notes import issue
from ..results.outputs import (
    Draws,
    Smoothed,
    Span,
    dynamic_start,
    prediction_span,
    series_name,
    warn_of_unused_rows,
)
from .states import statespace_model


def predicted_table(fitted: Fitted) -> Table:
    """Return a table of the fit's data, named for the series that is predicted.

    With ``simple_differencing`` the differences are predicted, and the name says so as statsmodels'
    does, as in "D.DS12.y".
    """
    table, spec = fitted.any_rows, fitted.config.spec
    if not fitted.config.differenced_away:
        return table
    marks = [
        f"D{count if count > 1 else ''}{f'S{period}' if period else ''}"
        for count, period in ((spec.diff, 0), *spec.seasons)
        if count
    ]
    return replace(table, name=".".join([*marks, str(series_name(table))]))


def _future_regressors(fitted: Fitted, exog: Regressors | None, stop: int) -> Floats | None:
    """Return the regressors after the sample, up to position ``stop``, and issue any warnings."""
    future, notes = predictions.future_regressors(fitted, exog, stop - fitted.nobs)
    issue(notes)
    return future


class Prediction(NamedTuple):
    """One call of ``predict`` or ``get_prediction``, with its arguments turned into positions.

    ``where`` is the span to predict. ``origin`` is the position from which the predictions use no
    further observations: the end of the sample, or the start of dynamic prediction. ``future``
    holds the regressors after the sample, if any. ``information_set`` and ``signal_only`` are
    statsmodels' arguments. ``shown`` selects the rows of the span to return, which leaves out
    closed times.
    """

    fitted: Fitted
    where: Span
    origin: int
    future: Floats | None
    information_set: str
    signal_only: bool
    shown: Integers | slice

    @classmethod
    def read(
        cls,
        fitted: Fitted,
        start: When = None,
        end: When = None,
        dynamic: When = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        index: Dates | None = None,
        exog: Data | None = None,
        **others: object,
    ) -> Prediction:
        """Return the prediction that these arguments of ``get_prediction`` describe."""
        where, given, shown = prediction_span(
            fitted.axis, start, end, exog, information_set, index, others
        )
        origin = dynamic_start(fitted.axis, dynamic, where)
        origin = min(origin if origin == fitted.nobs else max(origin, fitted.startup), where.stop)
        future = _future_regressors(fitted, given, where.stop) if origin < where.stop else None
        # For dynamic prediction within the sample, `_future_regressors` has warned of any `exog`.
        is_judged = origin < where.stop <= fitted.nobs
        if given is not None and where.start < fitted.nobs and fitted.has_data and not is_judged:
            table = fitted.table[fitted.config.differenced_away :]
            warn_of_unused_rows(given, table, fitted.config.design.names, where)
        return cls(fitted, where, origin, future, information_set, signal_only, shown)

    def distribution(self) -> Distribution:
        """Return the distribution of the predictions over the whole span."""
        fitted, (start, stop, _), origin = self.fitted, self.where, self.origin
        parts = []
        if start < origin:
            rows = slice(start, origin)
            parts.append(forecasts.distribution_within(fitted, rows, *self._within_sample()))
        if origin < stop:
            moments = predictions.forecast(fitted, self.future, origin, stop)
            ahead = forecasts.distribution_ahead(fitted, origin, *moments)
            parts.append(ahead.of_steps(slice(max(start - origin, 0), None)))
        whole = reduce(Distribution.then, parts)
        if self.signal_only:
            return whole._replace(mean=self._signal_if_requested(whole.mean), support=Support())
        return whole

    def point_predictions(self) -> Floats:
        """Return the `centre` of the `distribution`, with variances only if those matter."""
        fitted, (start, stop, _), origin = self.fitted, self.where, self.origin
        if fitted.config.transform.bias_adjust:
            whole = self.distribution()
            return self.centre(whole.mean, whole.variance)
        parts = [self._within_sample()[0]] if start < origin else []
        if origin < stop:
            mean = predictions.forecast_mean(fitted, self.future, origin, stop)
            parts.append(mean[max(start - origin, 0) :])
        mean = self._signal_if_requested(np.concatenate(parts))
        return self._checked(fitted.config.transform.inverse(mean))

    def _signal_if_requested(self, mean: Floats) -> Floats:
        """Return the means, less the regression if only the signal is asked for."""
        fitted, (start, stop, _) = self.fitted, self.where
        if self.signal_only and fitted.config.transform.power is not None:
            raise ValueError(
                "A transformed series has no signal in its own units. Leave `signal_only` out."
            )
        if self.signal_only:
            regressors = predictions.regressors_between(fitted, self.future, start, stop)
            mean = mean - fitted.process.regression(regressors, start, stop)
        return mean

    def _within_sample(self) -> tuple[Floats, Floats]:
        """Return the means and the variances at the positions before the origin.

        They are one-step predictions, unless ``information_set`` is "filtered" or "smoothed". An
        observed value is then its own prediction, with no variance.
        """
        rows, fitted = slice(self.where.start, self.origin), self.fitted
        steps = one_step(fitted, max(self.origin, fitted.startup))
        y, predicted, variance = (v[rows] for v in (fitted.observations[0], *steps[::2]))
        if self.information_set == "predicted":
            return predicted, variance
        gaps = np.isnan(y)
        if self.information_set == "smoothed" and gaps.any():
            everywhere = np.flatnonzero(np.isnan(fitted.observations[0]))
            shown = (everywhere >= rows.start) & (everywhere < rows.stop)
            predicted[gaps], variance[gaps] = (values[shown] for values in at_gaps(fitted))
        return np.where(gaps, predicted, y), np.where(gaps, variance, 0)

    def centre(self, mean: Floats, variance: Floats) -> Floats:
        """Return the point predictions in the data's units, from the moments on the model's scale.

        Only the ``shown`` rows are returned. An implausible forecast gets a warning.
        """
        variance = without_startup(self.fitted, variance, self.where.start)
        return self._checked(self.fitted.config.transform.centre(mean, variance))

    def _checked(self, centre: Floats) -> Floats:
        """Return the rows to show, after a warning if the forecasts among them are absurd."""
        past = self.fitted.nobs - self.where.start
        if past < len(centre) and not self.signal_only:
            issue(
                forecast_notes(self.fitted, self.future, centre[max(past, 0) :], 1 + max(-past, 0))
            )
        return centre[self.shown]

    def observed(self) -> Floats:
        """Return the observations at the ``shown`` rows, with NaN after the end of the sample."""
        start, stop, _ = self.where
        values = np.full(stop - start, np.nan)
        if start < self.fitted.nobs:
            transformed = self.fitted.config.transform.power is not None
            known = (self.fitted.table.y if transformed else self.fitted.observations[0])[
                start:stop
            ]
            values[: len(known)] = known
        return values[self.shown]

    def by_statsmodels(self, smoothed: Smoothed) -> Any:
        """Return the output of statsmodels' own filter for these predictions, with the states.

        ``smoothed`` is a function that returns the results of statsmodels' smoother.
        """
        results, (start, stop, _) = smoothed(), self.where
        dynamic = self.origin - start if self.origin < min(stop, self.fitted.nobs) else False
        process, n, matrices = self.fitted.process, self.fitted.nobs, {}
        if stop > n:  # statsmodels wants future values of only the matrices that vary with time.
            ahead = intercepts(process, self.future, n, stop, results.model.hamilton_representation)
            for name, matrix in zip(("obs_intercept", "state_intercept"), ahead, strict=True):
                if getattr(results.model.ssm, name).shape[-1] > 1:
                    matrices[name] = matrix
        return results.filter_results.predict(start, stop, dynamic, **matrices)


def _shocks(values: Data, steps: int, name: str) -> Floats:
    """Return the user's shocks, the argument ``name``, as a column of ``steps`` values."""
    shocks = as_floats(values, name)
    if shocks.size != steps:
        raise ValueError(f"`{name}` needs one value for each of the {steps} simulated steps.")
    return shocks.reshape(steps, 1)


def _paths_from_the_end(
    fitted: Fitted, future: Floats | None, steps: int, count: int, rng: np.random.Generator
) -> Floats:
    """Return future paths in the data's units, under the fit's model of the errors."""
    past = forecasts.own_past(fitted, fitted.volatility_at(fitted.nobs).unseen + steps, count, rng)
    moments = predictions.moments_once(fitted, future, steps)
    return forecasts.paths_ahead(fitted, moments, past, count, rng)


def simulate(
    fitted: Fitted,
    where: Span,
    count: int,
    exog: Regressors | None,
    source: NormalSource,
    given: Draws,
) -> Floats:
    """Return ``count`` simulated paths over the span ``where``, in the data's units.

    The result has a row for each step and a column for each path. Whatever ``given`` does not
    supply is drawn from ``source``. Drawn shocks follow the model of the errors, if the fit's
    forecasts do.
    """
    (noise, noise_scaled), (innovations, innovations_scaled), (state, state_scaled) = given
    steps, deviation = where.stop - where.start, np.sqrt(fitted.process.sigma2)
    future = _future_regressors(fitted, exog, where.stop)
    is_drawn = innovations is None and fitted.uses_volatility
    if is_drawn and state is None and noise is None and where.start == fitted.nobs:
        return _paths_from_the_end(fitted, future, steps, count, generator_from(source))
    if is_drawn and fitted.config.volatility:
        rng = generator_from(source)
        shocks = forecasts.innovations_from(fitted, where.start, steps + 1, count, rng)[1:]
    elif innovations is not None:
        shocks = _shocks(innovations, steps, "state_shocks") + np.zeros(count)
        shocks *= 1 if innovations_scaled else deviation
    elif state is None:
        shocks = deviation * source.standard_normal((steps, count))
    else:  # This is statsmodels' order of draws, in which a path's measurement shocks come first.
        shocks = deviation * source.standard_normal((count, 1 + (noise is None), steps))[:, -1].T
    if state is None:
        paths = predictions.simulate(fitted, future, where.start, shocks, source)
    else:
        states = np.atleast_1d(as_floats(state, "initial_state"))
        if not state_scaled:
            states = _from_variates(fitted, states.reshape(len(states), -1))
        paths = predictions.simulate_from(fitted, future, where.start, shocks, states)
    # The model has no measurement error, so shocks that are still to be scaled by it come to zero.
    if noise is not None and noise_scaled:
        paths += _shocks(noise, steps, "measurement_shocks")
    return fitted.config.transform.inverse(paths)


def _from_variates(fitted: Fitted, variates: Floats) -> Floats:
    """Return the initial states that statsmodels makes from standard normal ``variates``.

    Both arrays have a row for each state variable and a column for each draw.
    """
    model, no_shock = statespace_model(fitted), np.zeros((1, 1))
    with model.ssm.fixed_scale(fitted.process.sigma2 if fitted.is_concentrated else None):
        first = model.ssm.extend(np.zeros((0, 1)), start=0, end=1)
        runs = [
            first.simulate(1, no_shock, no_shock, column, pretransformed_initial_state=False)
            for column in variates.T
        ]
    return np.column_stack([states[0] for _, states in runs])
