"""The summary of an ensemble: its members, its regressors' effects and its errors."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtri
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from ...fitted.ensemble.members import Ensemble
from ...fitted.fit import Fitted
from ...fitted.inference.covariance import covariance
from ..results.error_summary import error_table
from ..results.outputs import series_name

# The summary lists so many members, and the effects come from as many, since each needs its
# standard errors. The number was set by judgement.
SHOWN_MEMBERS = 8


def _member_effects(fitted: Fitted) -> tuple[np.ndarray, np.ndarray]:
    """Return a model's effects of the user's regressors and their variances, in the data's units.

    After a transform, an effect is the mean slope over the sample. A coefficient that the model has
    not estimated gives NaN.
    """
    first, y = len(fitted.config.spec.powers), fitted.table.y
    own = slice(first, first + len(fitted.config.design.names))
    slope = float(np.exp(-fitted.config.transform.log_slopes(y[~np.isnan(y)])).mean())
    variances = covariance(fitted).matrix.diagonal()[own]
    if fitted.details.route == "deterministic":
        variances = np.zeros(len(variances))
    return slope * fitted.params[own], slope**2 * variances


def regressor_effects(ensemble: Ensemble, alpha: float) -> pd.DataFrame:
    """Return the effect of each of the user's regressors, its standard error and its interval.

    The effect is the members' weighted mean. Its variance adds their disagreement to their own
    variances, so that the interval allows for the choice of the model.
    """
    names, columns = list(ensemble.design.names), ["effect", "se", "lower", "upper"]
    if not names:
        return pd.DataFrame(columns=columns, dtype=float)
    members = [each for each in ensemble.members[:SHOWN_MEMBERS] if each.weight]
    if all(each.is_copy for each in members):
        members.append(next(each for each in ensemble.members if not each.is_copy))
    effects, variances = map(
        np.array, zip(*(_member_effects(each.fitted) for each in members), strict=True)
    )
    weights = np.array([[each.weight] for each in members]) * (variances >= 0)
    with np.errstate(invalid="ignore"):  # No member may have been able to estimate an effect.
        weights /= weights.sum(axis=0)
    mean = (weights * effects).sum(axis=0)
    se = np.sqrt((weights * (np.nan_to_num(variances) + (effects - mean) ** 2)).sum(axis=0))
    margin = -ndtri(alpha / 2) * se
    return pd.DataFrame(np.c_[mean, se, mean - margin, mean + margin], names, columns)


def ensemble_summary(ensemble: Ensemble, alpha: float) -> Summary:
    """Return the summary, whose intervals have the coverage 1 - ``alpha``."""
    table, members, summary = ensemble.table, ensemble.frame(), Summary()
    facts = {"Series:": series_name(table), "No. Observations:": len(table.y)}
    if table.axis.is_dated and (labels := table.axis.labels) is not None:
        facts["Sample:"] = f"{labels[0]} to {labels[-1]}".replace(" 00:00:00", "")
    facts |= {"Members:": len(members), "Values set aside:": len(ensemble.set_aside)}
    summary.tables.append(
        SimpleTable([[str(each)] for each in facts.values()], None, list(facts), "Ensemble Results")
    )
    largest = members[["weight", "interval_weight"]].max(axis=1).nlargest(SHOWN_MEMBERS).index
    shown = members.loc[largest.sort_values()]
    weights = shown[["weight", "interval_weight"]].map("{:.3f}".format).to_numpy().tolist()
    headers = ["weight", "in intervals"]
    summary.tables.append(SimpleTable(weights, headers, list(shown["model"]), "Leading members"))
    notes = []
    if len(effects := regressor_effects(ensemble, alpha)):
        headers = ["effect", "std err", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        cells = effects.map("{:.4g}".format).to_numpy().tolist()
        summary.tables.append(SimpleTable(cells, headers, list(effects.index), "Regressors"))
        notes.append(
            "An effect is the change in the series, in its units, for one unit of the regressor."
        )
    source = ensemble.error_source
    if source.details.route != "deterministic":
        summary.tables.append(error_table(source, f"Errors in {source.config.transform}"))
    if notes:
        summary.add_extra_txt(notes)
    return summary
