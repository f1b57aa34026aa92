"""A user's data in the form in which statsmodels' constructors take them."""

import copy
from contextlib import AbstractContextManager, nullcontext

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.statespace.tools import prepare_trend_spec

from ..accepted import Cleaned, Data, Dates, Frequency, Order, Trend
from ..data.frames.conversion import PANDAS, at_rest, to_pandas
from ..data.table import read_table
from ..data.times.axis import TimeAxis
from ..data.values import as_floats, refuse_infinite
from ..estimators.problem import Problem
from ..likelihood.specification import Specification
from ..notes import briefly_silenced
from .internals import skips_periods


def defensive_copy(order: Order) -> Order:
    """Out of the caller's reach, as a tuple of numbers is already."""
    is_fixed = type(order) is tuple and set(map(type, order)) == {int}
    return order if is_fixed else copy.deepcopy(order)


def cleaned_data(
    endog: Data,
    exog: Data | None,
    missing: str | None,
    dates: Dates | None = None,
    infer: bool = True,
) -> tuple[Cleaned, Cleaned | None, Dates | None]:
    """``endog``, ``exog`` and ``dates`` as statsmodels can take them, with the same labels.

    Their order is left to `fit`, since statsmodels' own methods take any.
    """
    endog = at_rest(endog)
    table, columns = read_table(endog, exog, missing, dates, TimeAxis.unchecked)
    y, x, axis = table.y, table.exog, table.axis
    refuse_infinite(y)
    endog, labels = to_pandas(endog), axis.index if infer or not axis.is_dated else axis.given
    if dates is not None and len(dates) != len(y):  # rows have been dropped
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
    """The same for several series."""
    endog = at_rest(endog)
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
    """statsmodels' constructor refuses that; here the column's coefficient is held at zero."""
    if exog is None or not len(exog) or not prepare_trend_spec(trend)[0][:1].any():
        return False
    x = as_floats(exog, "exog").reshape(len(exog), -1)
    return bool(((np.ptp(x, axis=0) == 0) & (x[0] != 0)).any())


def refuse_empty(endog: Cleaned, spec: Specification) -> None:
    if not len(endog):
        Problem(spec, np.empty(0)).sample()


def index_warnings_deferred(
    endog: Data, dates: Dates | None, freq: Frequency
) -> AbstractContextManager[None]:
    """statsmodels warns three times of an irregular index; we do once, and only on forecasting."""
    if isinstance(endog, PANDAS) and freq is None:
        index = endog.index
        if not isinstance(index, pd.RangeIndex) and getattr(index, "freq", None) is None:
            return briefly_silenced()
    if skips_periods(getattr(endog, "index", None) if dates is None else dates):
        return briefly_silenced(ValueWarning)
    return nullcontext()
