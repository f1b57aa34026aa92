"""The search for a fit's outliers, after Chen and Liu (1993), on exact statistics and in batches.

1. Running medians find runs of gross values (`screen`), and the model gets terms for those first.
2. A scan gives the t-value of every kind of outlier at every row (`scan`). A stepwise regression
   adds a batch of those that pass their thresholds, and the model is estimated again. This repeats.
3. Outliers are exchanged for other kinds or dates that explain more, and those whose joint t-values
   fall short are dropped.

`stages` has those three steps. This module runs them, and makes the final fit and its warnings.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...estimators.outliers import INFLUENCE_ROWS, have_little_influence
from ...estimators.problem import Precision
from ...fitted.fit import Fitted
from ...fitted.inference.covariance import covariance
from ...fitted.informative import on_informative_rows
from ...fitted.outliers.rule import OutlierRule
from ...fitted.outliers.tuning import TUNING
from ...notes import Note, Notes, WarningKind
from .ends import end_notes, with_last_kind
from .screen import Screened, screened
from .stages import Stages
from .thresholds import Thresholds
from .trials import Trial, TrialFitter


def with_outliers(
    fitted: Fitted,
    rule: OutlierRule,
    precision: Precision = Precision.NEAR,
    screen: Screened | None = None,
) -> tuple[Fitted, Notes]:
    """Return the fit with the outliers that the rule finds, and the notes on it.

    The search starts from any outliers that the fit has, and the result is estimated to the given
    ``precision``. ``screen`` is that of the rows from the first observation to the last, if it is
    known. A rough fit does not keep the rule, since `Fitted.with_outlier_rule` runs the exact
    filter.
    """
    fitted.whole_sample("The search for outliers")
    if fitted.config.differenced_away:
        raise ValueError(
            "Outliers are found in levels. Fit the model with simple_differencing=False."
        )
    trial, cap_notes = _search(fitted, rule, screen)
    spec = fitted.config.spec.with_outliers(with_last_kind(trial.process, trial.scan.y))
    kept_rule = None if precision == Precision.ROUGH else rule
    notes = *cap_notes, *end_notes(spec, fitted.table.y)
    if spec == fitted.config.spec and not fitted.is_carried:
        return (fitted.with_outlier_rule(kept_rule) if kept_rule else fitted), notes
    # If no outlier can have led the coefficients astray, the usual starts are not worth their time.
    coefs = trial.process.coefs
    start, hint = (coefs, None) if have_little_influence(spec, len(trial.scan.y)) else (None, coefs)
    config = replace(fitted.config, spec=spec, outlier_rule=kept_rule)
    found, fit_notes = Fitted.estimate(
        config, fitted.fit_options, fitted.table, start, hint, precision
    )
    return found, (*fit_notes, *notes)


def _search(fitted: Fitted, rule: OutlierRule, screen: Screened | None) -> tuple[Trial, Notes]:
    """Return a rough fit with the outliers found, and a note if the search stopped at its cap."""
    observed = on_informative_rows(fitted)[0]
    fitter, start = TrialFitter(observed, rule), fitted.process.coefs
    screen = screen or screened(observed.table.y, fitter.exog, max(observed.config.season, 1))
    if len(fitter.y) > INFLUENCE_ROWS:  # In so long a series, a short run cannot mask itself.
        long_runs = [run for run in screen.runs if len(run) >= TUNING.long_series_run]
        screen = screen._replace(runs=long_runs)
    nobs = int(np.count_nonzero(~np.isnan(fitter.y))) - fitter.spec.diff_degree
    cap = rule.cap(nobs, sum(len(run) - 1 for run in screen.runs))
    stages = Stages(fitter, Thresholds(fitter.y, fitter.spec, rule, nobs), nobs, cap)

    sizes = fitted.process.outlier_sizes
    known = {
        each: sizes[each] for each in list(sizes)[:cap] if rule.allows(each.decay, fitted.process)
    }
    first = None
    if screen.runs and not known and TUNING.starts_from_runs:
        cleaned = fitted.config.transform.forward(screen.cleaned(observed.table.y))
        first = stages.start_from_runs(screen.runs, cleaned, start)
    added, alternatives = stages.add(first or fitter.fit(known, start))
    pruned = stages.prune(added, alternatives)
    is_capped = len(added.outliers) >= len(pruned.outliers) == cap > 0
    return pruned, [_cap_note(cap)] if is_capped else []


def _cap_note(cap: int) -> Note:
    """Return the warning that the search found as many outliers as it was allowed."""
    message = (
        f"The search stopped at its cap of {cap} outliers, so there may be more. So many suggest "
        "that the model does not suit the series: try a transform, or raise `max_outliers`."
    )
    return Note(WarningKind.OUTLIER_CAP, message)


def outlier_table(fitted: Fitted) -> pd.DataFrame:
    """Return a row for each of the fit's outliers: position, label, kind, effect and t-value."""
    spec = fitted.config.spec
    places = slice(spec.k_regression - len(spec.outliers), spec.k_regression)
    errors = np.sqrt(covariance(fitted).matrix.diagonal()[places]) if spec.outliers else np.empty(0)
    columns = {
        "position": np.array([outlier.time - spec.trend_offset for outlier in spec.outliers], int),
        "label": [outlier.label for outlier in spec.outliers],
        "kind": [outlier.kind for outlier in spec.outliers],
        "effect": fitted.params[places],
        "tvalue": fitted.params[places] / errors,
    }
    return pd.DataFrame(columns)
