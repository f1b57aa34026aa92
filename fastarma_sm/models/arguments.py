"""Conversion of a user's data to the forms that statsmodels' constructors accept."""

import copy
from contextlib import AbstractContextManager, nullcontext

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.statespace.tools import prepare_trend_spec

from ..accepted import Cleaned, Data, Dates, Frequency, Order, Trend
from ..data.frames.conversion import PANDAS, materialised, to_pandas
from ..data.table import read_table
from ..data.times.axis import TimeAxis
from ..data.values import as_floats, refuse_infinite
from ..estimators.problem import Problem
from ..likelihood.specification import Specification
from ..notes import briefly_silenced
from .internals import skips_periods


def defensive_copy(order: Order) -> Order:
    """Return an order that later changes by the caller cannot affect.

    A tuple of integers is immutable, and is returned as it is. Anything else may hold lists of
    lags, and is copied.
    """
    is_fixed = type(order) is tuple and set(map(type, order)) == {int}
    return order if is_fixed else copy.deepcopy(order)


def cleaned_data(
    endog: Data,
    exog: Data | None,
    missing: str | None,
    dates: Dates | None = None,
    infer: bool = True,
) -> tuple[Cleaned, Cleaned | None, Dates | None]:
    """Return ``endog``, ``exog`` and ``dates`` as statsmodels accepts them, with the same labels.

    The data come back as floats, in arrays or pandas objects. ``dates`` comes back as None if rows
    have been dropped. With ``infer=False``, a dated index is kept as given, without an inferred
    frequency. Checking that the labels are in order is left to ``fit``, since statsmodels' own
    methods accept any order.
    """
    endog = materialised(endog)
    table, columns = read_table(endog, exog, missing, dates, TimeAxis.unchecked)
    y, x, axis = table.y, table.exog, table.axis
    refuse_infinite(y)
    endog, labels = to_pandas(endog), axis.index if infer or not axis.is_dated else axis.given
    if dates is not None and len(dates) != len(y):  # Rows have been dropped.
        dates = None
    elif not table.is_pandas:
        if columns is None and not isinstance(endog, PANDAS):
            return y, x, dates
        labels = None
    if isinstance(endog, pd.DataFrame):
        endog = pd.DataFrame(y[:, None], labels, [table.name], copy=False)
    else:
        endog = pd.Series(y, labels, name=table.name, copy=False)
    return endog, x if columns is None else pd.DataFrame(x, labels, columns, copy=False), dates


def cleaned_columns(
    endog: Data, exog: Data | None, infer: bool = True
) -> tuple[Cleaned, Cleaned | None]:
    """Return ``endog`` and ``exog`` as `cleaned_data` does, for a model of several series."""
    endog = materialised(endog)
    table, columns = read_table(endog, exog, read_axis=TimeAxis.unchecked, series=())
    y, x, axis = table.y, None if table.exog is None else table.exog.copy(), table.axis
    if not len(y):
        raise ValueError("`endog` has no rows. Give at least one observation.")
    if not table.is_pandas and columns is None and not isinstance(to_pandas(endog), PANDAS):
        return y, x
    labels = axis.index if infer or not axis.is_dated else axis.given
    frame = pd.DataFrame(y, labels, list(table.name), copy=False)
    return frame, x if columns is None else pd.DataFrame(x, labels, columns, copy=False)


def repeats_the_constant(exog: Cleaned | None, trend: Trend) -> bool:
    """Return whether a regressor is a non-zero constant while the trend has a constant too.

    statsmodels' constructor refuses such a model. This package accepts it, and holds that
    regressor's coefficient at zero.
    """
    if exog is None or not len(exog) or not prepare_trend_spec(trend)[0][:1].any():
        return False
    x = as_floats(exog, "exog").reshape(len(exog), -1)
    return bool(((np.ptp(x, axis=0) == 0) & (x[0] != 0)).any())


def refuse_empty(endog: Cleaned, spec: Specification) -> None:
    """Raise the usual ValueError for a series that is too short, if ``endog`` has no rows."""
    if not len(endog):
        Problem(spec, np.empty(0)).sample()


def index_warnings_deferred(
    endog: Data, dates: Dates | None, freq: Frequency
) -> AbstractContextManager[None]:
    """Return a context for statsmodels' constructor that silences its warnings about the index.

    statsmodels warns three times of an irregular index. This package warns once, and only when it
    forecasts.
    """
    if isinstance(endog, PANDAS) and freq is None:
        index = endog.index
        if not isinstance(index, pd.RangeIndex) and getattr(index, "freq", None) is None:
            return briefly_silenced()
    if skips_periods(getattr(endog, "index", None) if dates is None else dates):
        return briefly_silenced(ValueWarning)
    return nullcontext()
