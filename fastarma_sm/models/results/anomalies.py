"""The table of anomalies that the results of one model and of an ensemble give."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import nbinom

from ...accepted import Data
from ...arrays import Floats
from ...data.arguments import probability
from ...data.table import Table
from ...data.values import refuse_infinite
from ...fitted.errors.anomalies import screen
from ...fitted.errors.forecasts import shortest_season
from ...fitted.errors.model import ErrorModel, Volatility
from ...fitted.errors.support import Support
from ...fitted.errors.tuning import TUNING
from ...fitted.fit import Fitted
from ...likelihood.process import Process
from ...notes import issue
from ...progress import status_line
from ...selection.updating import carrying

# A series without noise is given errors of this share of its size, which allows for rounding.
ROUNDING = 1e-9


def _without_outliers(process: Process) -> Process:
    """Return the process without its outliers' terms, so that those values are judged too."""
    spec = process.spec
    positions = range(spec.k_regression - len(spec.outliers), spec.k_regression)
    return Process(spec.with_outliers(()), np.delete(process.params, positions))


def _judge_counts(columns: Floats, observed: Floats, support: Support, alpha: float) -> None:
    """Give intermittent counts the limits and p-values of their negative binomial distribution.

    ``columns`` are those of a `Screening` in the data's units, and are changed in place.
    """
    expected, lower, upper, _, pvalue = columns
    near, *parameters = support.counts(expected)
    counts = nbinom(*parameters)
    lower[near], upper[near] = counts.ppf(alpha / 2), counts.isf(alpha / 2)
    tails = np.minimum(counts.cdf(observed[near]), counts.sf(observed[near] - 1))
    pvalue[near] = np.minimum(2 * tails, 1)


def anomaly_table(
    fitted: Fitted, endog: Data | None, exog: Data | None, alpha: float, given: Table | None = None
) -> pd.DataFrame:
    """Return the table of ``detect_anomalies`` for new rows, or for the sample if there are none.

    ``given`` has the sample as the user gave it, if the fit takes some of its values as gaps.
    """
    alpha, config, origin = probability(alpha, "alpha"), fitted.config, fitted.origin
    if endog is None:
        if exog is not None:
            raise ValueError("`exog` belongs to new rows. Give them as `endog`, or leave it out.")
        table, added, begin = fitted.table, fitted.nobs, 0
        table = table if given is None else replace(table, y=given.y)
        process = _without_outliers(fitted.process)
    else:
        lengthen = carrying.appended if fitted.has_data else carrying.extended
        config, table, origin, added, notes, _ = lengthen(fitted, endog, exog)
        issue(notes)
        process = Process(config.modelled, fitted.params)
        warm_up = max(TUNING.warm_up_rows, TUNING.warm_up_cycles * config.season)
        begin = max(fitted.nobs - warm_up, 0) if fitted.has_data else 0
    refuse_infinite(table.y)
    is_impossible = (table.y <= 0) & config.transform.needs_positive
    y, regressors = config.modelled_data(replace(table, y=np.where(is_impossible, np.nan, table.y)))
    n, observed = len(y), y if config.differenced_away else table.y
    path = process.path(regressors, 0, n, origin is None)
    begin = begin if origin is not None else max(begin, fitted.startup)
    if begin:
        state = process.filter_noise((y - path)[:begin], origin, True).state
    else:  # After one gap, a stationary model is in the state that it starts from.
        state = origin or process.filter_noise(np.array([np.nan]), None, True).state
    volatility = fitted.volatility_at(begin)
    if fitted.details.route == "deterministic":
        size = float(np.nanmax(np.abs(y), initial=0)) or 1.0
        volatility = Volatility(ErrorModel.normal((ROUNDING * size) ** 2), 0, 1.0)
    z = np.where(is_impossible[len(table.y) - n :], -np.inf, y - path)[begin:]
    with status_line("Looking for anomalies"):
        found = screen(process, state, volatility, z, alpha, shortest_season(fitted))
    support, columns = volatility.support.given(observed), np.full((5, n), np.nan)
    columns[:3, begin:] = np.maximum(
        config.transform.inverse(path[begin:] + found[:3]), support.floor
    )
    columns[3:, begin:] = found[3:]
    if support.dispersion:
        _judge_counts(columns, observed, support, alpha)
    labels = table.axis[len(table.y) - n :].index
    first = 0 if fitted.has_data else fitted.nobs
    index = pd.RangeIndex(first, first + n) if labels is None else labels
    frame = pd.DataFrame(
        {"observed": observed, **dict(zip(found._fields, columns, strict=True))}, index
    )
    return frame.assign(is_anomaly=frame["pvalue"] < alpha).iloc[n - added :]
