"""The summary of a seasonal adjustment: its models, the QS test and the revisions to expect."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ...arrays import Floats
from ...fitted.seasonal.adjustment import slopes
from ...fitted.seasonal.diagnostics import qs_pvalue, revision_variances
from ...likelihood.seasonal.canonical import IRREGULAR
from .column import Column

# The revisions are given after one more row, one more cycle, and so many cycles.
LATER_CYCLES = 5
# A polynomial is shown by so many of its first coefficients.
SHOWN_COEFFICIENTS = 4
# Seasonality that is left is remarked on if the QS test rejects at this level, as in X-13.
QS_LEVEL = 0.01


def component_models(column: Column) -> pd.DataFrame:
    """Return a row for each component, with its polynomials and its innovations' variance."""
    found = column.record.decomposition
    rows = {
        name: (np.convolve(each.ar, each.differencing), each.ma.copy(), each.variance)
        for name, each in found.components.items()
    }
    rows[IRREGULAR] = np.ones(1), np.ones(1), found.irregular
    return pd.DataFrame(list(rows.values()), list(rows), ["ar", "ma", "variance"])


def revisions(column: Column) -> pd.DataFrame:
    """Return the table that `SeasonalAdjustment.revisions` describes, for one series."""
    record, fitted = column.record, column.fitted
    table = column.table.iloc[slice(*record.span)]
    horizons = sorted({1, record.period, LATER_CYCLES * record.period})
    found = revision_variances(record.decomposition, table["observed"].isna().to_numpy(), horizons)
    sizes = np.sqrt(fitted.process.sigma2 * np.array([[x.seasonal, x.trend] for x in found]))
    sizes *= slopes(fitted.config.transform, table[["seasadj", "trend"]].to_numpy()[-1])
    return pd.DataFrame(sizes, pd.Index(horizons, name="later rows"), ["seasadj", "trend"])


def _polynomial_text(coefficients: Floats) -> str:
    """Return a polynomial's first coefficients, with its degree if there are more."""
    # Adding 0 turns a negative zero into a plain one.
    shown = ", ".join(f"{round(each, 3) + 0:g}" for each in coefficients[:SHOWN_COEFFICIENTS])
    is_cut = len(coefficients) > SHOWN_COEFFICIENTS
    return f"{shown}, ... to lag {len(coefficients) - 1}" if is_cut else shown


def _remarks(column: Column) -> list[str]:
    """Return the adjustment's warnings, and a remark if seasonality is left."""
    is_left = qs_pvalue(column.record.qs[1]) < QS_LEVEL
    left = (
        "The adjusted series still has significant seasonality. Look for a break in the season, a "
        "seasonal regressor, or a model that does not suit the series."
    )
    return [*column.record.remarks, *[left] * is_left]


def _removed_terms(column: Column) -> str:
    """Return the kinds of regression effect that leave with the season."""
    config = column.fitted.config
    names = [name.partition(".")[0] for terms in config.dated for name in terms.names]
    names = ["holidays" if name == "holiday" else name for name in names]
    cycles = [f"Fourier terms of {period:g}" for period, _ in config.fourier]
    return ", ".join([*dict.fromkeys(names), *cycles])


def summary_of_one(column: Column) -> Summary:
    """Return the summary of one series' adjustment."""
    record, fitted, summary = column.record, column.fitted, Summary()
    table = column.table.iloc[slice(*record.span)]
    facts = {
        "Series:": column.name,
        "Model:": fitted.config,
        "Sample:": f"{table.index[0]} to {table.index[-1]}".replace(" 00:00:00", ""),
        "Also removed:": _removed_terms(column) or "nothing",
    }
    models = component_models(column)
    last = {
        "Estimate": table[["seasadj", "trend"]].iloc[-1],
        "Standard error": table[["seasadj_se", "trend_se"]].iloc[-1],
        **{f"Revision after {rows} more": each for rows, each in revisions(column).iterrows()},
    }
    summary.tables += [
        SimpleTable([[str(x)] for x in facts.values()], None, list(facts), "Seasonal Adjustment"),
        SimpleTable(
            [[*map(_polynomial_text, x[:2]), f"{x[2]:.4g}"] for x in models.to_numpy()],
            ["AR and differences", "MA", "variance"],
            list(models.index),
            "Models of the components",
        ),
        SimpleTable(
            [[f"{each:.3f}", f"{qs_pvalue(each):.3f}"] for each in record.qs],
            ["QS", "p-value"],
            ["Observed", "Adjusted"],
            "Test for seasonality",
        ),
        SimpleTable(
            [[f"{value:.5g}" for value in each] for each in last.values()],
            ["seasadj", "trend"],
            list(last),
            "The last observation",
        ),
    ]
    summary.add_extra_txt(
        [
            "A polynomial is listed from lag 0. A variance is a multiple of the model's sigma2.",
            "A revision is a standard deviation, with the parameters kept as they are.",
            *_remarks(column),
        ]
    )
    return summary


def summary_of_many(
    columns: Mapping[Hashable, Column], failures: Mapping[Hashable, str]
) -> Summary:
    """Return a summary with a row for each of the adjusted series."""
    cells = [
        [
            str(each.fitted.config),
            *(f"{qs_pvalue(statistic):.3f}" for statistic in each.record.qs),
            f"{revisions(each)['seasadj'].iloc[-1]:.4g}",
        ]
        for each in columns.values()
    ]
    headers, summary = ["model", "QS p-value", "adjusted", "revision"], Summary()
    summary.tables.append(
        SimpleTable(cells, headers, list(map(str, columns)), "Seasonal Adjustment")
    )
    summary.add_extra_txt(
        [
            "A revision is the standard deviation of the change in the last adjusted value over "
            f"{LATER_CYCLES} more cycles.",
            *(f"{key}: {text}" for key, each in columns.items() for text in _remarks(each)),
            *(f"{key} was not adjusted: {text}" for key, text in failures.items()),
        ]
    )
    return summary
