"""The spans that predictions and simulations cover, and their output in statsmodels' shapes.

The functions here serve every family of models. A *closed* time is one, such as a holiday, that the
dates of the future regressors skip. A model steps through it, but its row is not returned.
"""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import (
    MLEResults,
)

from ...accepted import Data, Dates, Options, When
from ...arrays import Floats, Integers
from ...data.arguments import one_of, whole_number
from ...data.frames.conversion import is_default
from ...data.regressors.design import Regressors
from ...data.regressors.opening import open_times
from ...data.table import Table
from ...data.times.axis import TimeAxis
from ...data.times.lookup import period_end, position
from ...data.values import as_floats
from ...fitted.predictions import MAX_STEPS
from ...notes import Notes, WarningKind, issue, warn
from ..internals import predicts_whole_periods

# This returns statsmodels' own results, for the output that only its smoother gives.
Smoothed = Callable[[], MLEResults]


class Span(NamedTuple):
    """The positions from ``start`` up to but not including ``stop``, and their labels or None."""

    start: int
    stop: int
    labels: pd.Index | None


class Draws(NamedTuple):
    """The shocks and the initial state that a user has supplied to ``simulate``.

    Each field is a pair. The first item holds the values, or None if they are to be drawn. The
    second is statsmodels' ``pretransformed`` flag, which is False if the values are standard normal
    variates that have yet to be scaled.
    """

    measurement_shocks: tuple[Data | None, bool]
    state_shocks: tuple[Data | None, bool]
    initial_state: tuple[Data | None, bool]


class RequestedRows(NamedTuple):
    """The rows that a prediction or simulation has to compute, and those that it returns.

    ``where`` is the span to compute, ``exog`` holds the regressors that the user gave, and
    ``shown`` selects the rows to return, which leaves out closed times. The span's labels are those
    of the shown rows.
    """

    where: Span
    exog: Regressors | None
    shown: Integers | slice


def labelled_span(
    axis: TimeAxis, start: int, stop: int, exog: Data | None = None, counts_open: bool = True
) -> RequestedRows:
    """Return the rows and labels for the positions from ``start`` up to ``stop``.

    Times that the future regressors skip are closed. If ``counts_open`` is true, ``stop`` counts
    only the open times, so the span grows by the closed ones.
    """
    n, given = axis.length, Regressors.read(exog)
    ahead = open_times(given, axis, 0 if counts_open and start > n else stop - n, counts_open)
    if ahead.labels is None or axis.labels is None:
        labels, notes = axis.span(start, stop)
        issue(notes)
        return RequestedRows(Span(start, stop, labels), given, slice(None))
    rows = np.append(np.arange(start, n), n + np.arange(ahead.steps)[ahead.rows]) - start
    labels = axis.labels[start:].append(ahead.labels) if start < n else ahead.labels
    return RequestedRows(
        Span(start, n + ahead.steps, labels[rows >= 0]), ahead.exog, rows[rows >= 0]
    )


def span(axis: TimeAxis, start: When, end: When, exog: Data | None = None) -> RequestedRows:
    """Return the rows and labels from ``start`` to ``end`` inclusive, each a position or label.

    As in statsmodels, the defaults are the first and the last observation.
    """
    first = 0 if start is None else position(axis, start, "start")
    last = max(first, axis.length - 1) if end is None else position(axis, end, "end", last=True)
    if isinstance(end, str) and predicts_whole_periods():
        last = period_end(axis, end, last)
    if last < first:
        raise ValueError("Prediction must have `end` after `start`.")
    return labelled_span(axis, first, last + 1, exog, isinstance(end, int | np.integer))


def prediction_span(
    axis: TimeAxis,
    start: When,
    end: When,
    exog: Data | None,
    information_set: str,
    index: Dates | None,
    others: dict[str, object],
) -> RequestedRows:
    """Check the arguments of ``get_prediction``, and return the rows and labels that they ask for.

    ``index`` replaces the labels. ``others`` holds the unknown keyword arguments, which get a
    warning.
    """
    one_of(information_set, "information_set", ("predicted", "filtered", "smoothed"))
    where, regressors, shown = span(axis, start, end, exog)
    if index is not None:
        if len(index) != (where.stop - where.start if isinstance(shown, slice) else len(shown)):
            raise ValueError("`index` needs one label for each prediction.")
        where = where._replace(labels=pd.Index(index))
    others.pop("typ", None)  # statsmodels ignores this too, and always predicts levels.
    if any(value is not None for value in others.values()):
        warn(
            WarningKind.UNUSED_ARGUMENT,
            f"Prediction takes no arguments {sorted(others)}; they had no effect.",
        )
    return RequestedRows(where, regressors, shown)


def warn_of_unused_rows(
    exog: Regressors | None, table: Table, names: Sequence[str], where: Span
) -> None:
    """Warn if ``exog`` has other values than the model's at predicted times within the sample.

    ``table`` is the sample, whose first regressors have the ``names``.
    """
    rows = slice(where.start, min(where.stop, len(table.y)))
    if exog is None or table.exog is None or not names or rows.start >= rows.stop:
        return
    in_sample = table.exog[rows, : len(names)]
    try:
        given = exog.named(names)[0].as_one()
        times = given.times_like(table.axis)
        if times is not None and table.axis.times is not None and not is_default(given.labels):
            places = table.axis.times[rows].get_indexer(times)
            given, in_sample = (
                given.take(np.flatnonzero(places >= 0)),
                in_sample[places[places >= 0]],
            )
        elif where.stop > len(table.y):  # Rows without times belong to the forecast.
            return
        values = as_floats(given.values, "exog").reshape(in_sample.shape)
        is_same = bool((np.isclose(values, in_sample, 1e-9, 0) | np.isnan(values)).all())
    except ValueError:  # If there is a forecast, it reports what is wrong with the rows.
        is_same = where.stop > len(table.y)
    if not is_same:
        warn(
            WarningKind.UNUSED_ARGUMENT,
            "`exog` has rows within the sample that differ from the model's own, and they had no "
            "effect: there the model's own regressors apply. For a scenario, `apply` the results "
            "to the series up to its start, and forecast from there with these regressors.",
        )


def dynamic_start(axis: TimeAxis, dynamic: When, where: Span) -> int:
    """Return the position from which predictions no longer use the observations.

    ``dynamic`` is statsmodels' argument: a flag, an offset from the start of the span, or a label.
    Without it, the position is the end of the sample.
    """
    if dynamic is None or dynamic is False:
        return axis.length
    if isinstance(dynamic, int | np.integer | np.bool_):
        start = where.start + (0 if dynamic is True else int(dynamic))
    else:
        start = position(axis, dynamic, "dynamic")
    if start < 0:
        raise ValueError("Dynamic prediction cannot begin before the first observation.")
    if start > min(where.stop, axis.length):
        warn(
            WarningKind.UNUSED_ARGUMENT,
            "`dynamic` lies past the prediction or the sample, so has no effect.",
        )
    return min(start, axis.length)


def forecast_end(nobs: int, steps: When) -> When:
    """Return a forecast's ``end``: a position if ``steps`` is a number, or else the date given."""
    if isinstance(steps, int | float | np.number):
        return nobs + whole_number(steps, "steps", 1, MAX_STEPS) - 1
    return steps


def anchor_position(axis: TimeAxis, anchor: When) -> int:
    """Return the position of the first simulated value."""
    named = {None: 0, "start": 0, "end": axis.length}
    return named[anchor] if anchor in named else position(axis, anchor, "anchor")


def require_end(axis: TimeAxis, anchor: When) -> None:
    """Raise ValueError unless ``anchor`` is the end of the sample, however that is written."""
    with suppress(KeyError, TypeError):
        if anchor_position(axis, anchor) == axis.length:
            return
    raise ValueError(
        f"An ensemble simulates only the future, so `anchor` is 'end', {axis.length} or the first "
        f"date after the sample; got {anchor!r}. For other anchors, simulate one `member`."
    )


def simulation_span(
    axis: TimeAxis, anchor: When, nsimulations: int, exog: Data | None
) -> RequestedRows:
    """Return the rows and labels of a simulation of ``nsimulations`` steps from ``anchor``."""
    steps = whole_number(nsimulations, "nsimulations", 1, MAX_STEPS)
    start = anchor_position(axis, anchor)
    if start > axis.length:
        raise ValueError("Cannot anchor simulation outside of the sample.")
    return labelled_span(axis, start, start + steps, exog)


def path_count(repetitions: int | None) -> int:
    """Return the number of paths to simulate, which is 1 if ``repetitions`` is None."""
    return 1 if repetitions is None else whole_number(repetitions, "repetitions", 1, MAX_STEPS)


def series_name(table: Table) -> Hashable:
    """Return the series' name, or statsmodels' default "y" if it has none."""
    return "y" if table.name is None else table.name


def simulation_output(
    table: Table, paths: Floats, where: Span, repeated: bool
) -> Floats | pd.Series | pd.DataFrame:
    """Return the simulated paths of one series in the shape that statsmodels gives them.

    ``paths`` has a row for each step and a column for each path. ``repeated`` says whether the user
    gave ``repetitions``.
    """
    if not table.is_pandas:
        return paths[:, None, :] if repeated else paths[:, 0]
    if not repeated:
        return pd.Series(paths[:, 0], where.labels, name=series_name(table))
    columns = pd.MultiIndex.from_product([[series_name(table)], np.arange(paths.shape[1])])
    return pd.DataFrame(paths, where.labels, columns)


def mean_output(mean: Floats, labels: pd.Index | None) -> Floats | pd.Series:
    """Return point predictions in the form of statsmodels' ``predicted_mean``.

    This avoids building statsmodels' prediction results, which is slow beside a single forecast.
    """
    name = "predicted_mean" if len(mean) > 1 else None  # statsmodels names it in this way.
    return mean if labels is None else pd.Series(mean, labels, name=name, copy=False)


def refuse_extension(extend_model: bool | None, extend_kwargs: Options | None) -> None:
    """Raise ValueError if the arguments ask to change the model after the end of the sample.

    statsmodels uses ``extend_model`` and ``extend_kwargs`` to get the future system matrices. Here
    the model always continues as it is.
    """
    if extend_model not in (None, True, False) or extend_kwargs:
        raise ValueError(
            "The model continues past its sample as it is, so `extend_model` is true or false and "
            "`extend_kwargs` is empty. To change it, use apply() or the model's own method."
        )


def whole_span(axis: TimeAxis, steps: When, exog: Data | None) -> RequestedRows:
    """Return the rows of the history and of ``steps`` after it, which may be 0."""
    is_none = isinstance(steps, int | np.integer) and whole_number(steps, "steps") == 0
    rows = span(axis, 0, axis.length - 1 if is_none else forecast_end(axis.length, steps), exog)
    if rows.where.stop < axis.length:
        raise ValueError(f"`steps` is a number, or a date after the sample; got {steps!r}.")
    return rows


def components_output(
    axis: TimeAxis,
    steps: When,
    exog: Data | None,
    split: Callable[[Regressors | None, int], tuple[dict[str, Floats], Notes]],
) -> pd.DataFrame:
    """Return the table of components for the history and for ``steps`` after it, which may be 0.

    ``split`` takes the future regressors and the number of steps, and returns the components by
    name and any warnings.
    """
    where, regressors, shown = whole_span(axis, steps, exog)
    parts, notes = split(regressors, where.stop - axis.length)
    issue(notes)
    return pd.DataFrame({name: part[shown] for name, part in parts.items()}, where.labels)
