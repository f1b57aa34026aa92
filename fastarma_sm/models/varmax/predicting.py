"""A vector model's predictions and simulations, with statsmodels' arguments and shapes."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tsa.statespace.mlemodel import PredictionResultsWrapper

from ...accepted import Cleaned, Data, Dates, When
from ...arrays import Floats, NormalSource
from ...data.arguments import whole_number
from ...data.regressors.design import Regressors
from ...data.values import as_floats
from ...fitted.predictions import MAX_STEPS
from ...fitted.vector import predictions
from ...fitted.vector.fit import VectorFitted
from ...fitted.vector.responses import Impulse
from ...notes import issue, silenced
from ..results.outputs import (
    Smoothed,
    Span,
    dynamic_start,
    prediction_span,
    warn_of_unused_rows,
)
from ..results.predictions import prediction_output


def read_future_regressors(
    fitted: VectorFitted, exog: Regressors | None, stop: int
) -> Floats | None:
    """Return the regressors from the end of the sample to ``stop``, and issue their warnings."""
    future, notes = predictions.future_regressors(fitted, exog, stop - fitted.nobs)
    issue(notes)
    return future


def labelled(fitted: VectorFitted, values: Floats, labels: pd.Index | None) -> Cleaned:
    """Return ``values``, which has a column for each series, in the container of the user's data.

    ``labels`` are those of the rows. A single series gives a Series or a one-dimensional array.
    """
    table = fitted.no_rows
    if values.shape[1] == 1:
        return (
            pd.Series(values[:, 0], labels, name=table.name[0]) if table.is_pandas else values[:, 0]
        )
    return pd.DataFrame(values, labels, list(table.name)) if table.is_pandas else values


def prediction(
    fitted: VectorFitted,
    smoothed: Smoothed,
    start: When,
    end: When,
    dynamic: When,
    information_set: str,
    index: Dates | None,
    exog: Data | None,
    signal_only: bool = False,
    **others: object,
) -> PredictionResultsWrapper:
    """Return the results of ``get_prediction``, whose arguments these are.

    One-step predictions and forecasts come from our filter. Filtered and smoothed values come from
    statsmodels' smoother, whose results the function ``smoothed`` returns. ``signal_only`` changes
    no value, since the model has no measurement error or observation intercept.
    """
    where, given, shown = prediction_span(
        fitted.axis, start, end, exog, information_set, index, others
    )
    (start, stop, _), k, burn = where, fitted.spec.k, fitted.burn
    origin = min(max(dynamic_start(fitted.axis, dynamic, where), burn), stop)
    future = read_future_regressors(fitted, given, stop)
    if stop > fitted.nobs and fitted.has_data:
        warn_of_unused_rows(given, fitted.table, fitted.design.names, where)

    def from_smoother() -> PredictionResultsWrapper:
        """Return statsmodels' predictions for the same span, from the first row after the burn."""
        first, results = max(start, burn), smoothed()
        since = origin - first if origin < min(stop, fitted.nobs) else False
        with silenced():  # statsmodels may warn about its labels, which are not used.
            return results.get_prediction(
                first - burn, stop - 1 - burn, since, information_set, exog=future
            )

    observed, parts = np.full((stop - start, k), np.nan), []
    if start < fitted.nobs:
        observed[: min(stop, fitted.nobs) - start] = fitted.table.y[start:stop]
    one_step_stop = origin if information_set == "predicted" else min(origin, burn)
    if start < one_step_stop:
        parts.append([values[start:one_step_stop] for values in fitted.filter(True)[:2]])
    if (count := origin - max(start, one_step_stop)) > 0:
        known = from_smoother()
        mean, cov = np.asarray(known.predicted_mean), np.asarray(known.var_pred_mean)
        cov, each = cov.reshape(-1, k, k)[:count].copy(), np.arange(k)
        # An observed value has no variance left, but rounding can make that slightly negative.
        rounding = 1e-6 * np.square(fitted.process.point.root).sum(axis=1)
        variances = cov[:, each, each]
        cov[:, each, each] = np.where((variances < 0) & (variances > -rounding), 0, variances)
        parts.append([mean.reshape(-1, k)[:count], cov])
    if origin < stop:
        ahead = predictions.forecast(fitted, future, origin, stop)
        parts.append([values[max(start - origin, 0) :] for values in ahead])
    mean, cov = map(np.concatenate, zip(*parts, strict=True))
    return prediction_output(
        fitted.no_rows, (mean[shown], cov[shown]), where.labels, observed[shown],
        lambda: from_smoother().prediction_results,
        information_set=information_set, signal_only=signal_only,
    )  # fmt: skip


def impulse(
    fitted: VectorFitted, steps: int, given: ArrayLike, orthogonalized: bool, cumulative: bool
) -> Impulse:
    """Check the arguments of ``impulse_responses``, and return them as an `Impulse`.

    ``given`` is a series' name, its position, or a vector with a value for each series.
    """
    spec = fitted.spec
    if isinstance(given, str) and given in spec.names:
        given = spec.names.index(given)
    if isinstance(given, int | np.integer) and 0 <= given < spec.k:
        given = np.eye(spec.k)[given]
    if np.ndim(given) == 0 or np.size(given) != spec.k:
        raise ValueError(
            f"`impulse` is one of {list(spec.names)}, its position, or a vector of {spec.k}."
        )
    errors, steps = as_floats(given, "impulse").ravel(), whole_number(steps, "steps", 0, MAX_STEPS)
    return Impulse(errors, steps, orthogonalized, cumulative)


def shocks(values: Data, steps: int, k: int, name: str) -> Floats:
    """Return the user's shocks with shape (steps, k, 1), or raise ValueError.

    ``name`` is that of the argument, for the message.
    """
    array = as_floats(values, name)
    if array.shape != (steps, k) and (
        array.ndim > 1 or array.size != steps * k or 1 not in (steps, k)
    ):
        raise ValueError(f"`{name}` needs a row of {k} for each of the {steps} simulated steps.")
    return array.reshape(steps, k, 1)


def errors(
    fitted: VectorFitted,
    steps: int,
    count: int,
    given: Data | None,
    scaled: bool,
    source: NormalSource,
) -> Floats:
    """Return the innovations for ``count`` simulated paths, with shape (steps, k, count).

    They are drawn from ``source`` unless shocks are ``given``, which all the paths then share.
    Given shocks are multiplied by the Cholesky factor of the covariance unless they are already
    ``scaled``.
    """
    root, k = fitted.process.point.root, fitted.spec.k
    if given is None:
        return root @ source.standard_normal((steps, k, count))
    values = shocks(given, steps, k, "state_shocks") + np.zeros(count)
    return values if scaled else root * np.sign(root.diagonal()) @ values


def simulation_output(fitted: VectorFitted, paths: Floats, where: Span, repeated: bool) -> Cleaned:
    """Return ``paths`` of shape (steps, k, paths) in the form that statsmodels' ``simulate`` gives.

    Unless ``repeated`` is true, there is one path and the last axis is dropped. A frame of repeated
    paths has a column for each series and path.
    """
    table = fitted.no_rows
    if not repeated:
        return labelled(fitted, paths[:, :, 0], where.labels)
    if not table.is_pandas:
        return paths
    columns = pd.MultiIndex.from_product([list(table.name), np.arange(paths.shape[2])])
    return pd.DataFrame(paths.reshape(len(paths), -1), where.labels, columns)
