"""What both adapters need from results, whether those are of one model or of an ensemble."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..accepted import Data
from ..arrays import Floats
from ..data.regressors.design import Regressors
from ..data.regressors.opening import OpenTimes
from ..data.table import other_table
from ..fitted.ensemble.members import Ensemble
from ..fitted.fit import Fitted
from ..fitted.residuals import one_step
from ..fitted.transform import BoxCox
from ..models.either import results_of
from ..notes import issue
from ..selection.methods import history, lengthened, predict


def predict_ahead(results: Any, steps: int, exog: Data | None, shares: Sequence[float]) -> Floats:
    """Return the forecasts of the next ``steps``, and issue any warnings about them.

    The array has a column for each step. Its first row is the point forecast, and a row follows for
    the quantile at each probability in ``shares``.
    """
    numbers, notes = predict(
        results.fitted, OpenTimes(Regressors.read(exog), steps), np.array(shares), 0
    )
    issue(notes)
    return numbers


def fits_of(results: Any) -> list[Fitted]:
    """Return the one model of the results, or an ensemble's members by decreasing weight."""
    fit = results.fitted
    return [member.fitted for member in fit.members] if isinstance(fit, Ensemble) else [fit]


def _leader(results: Any) -> Fitted:
    """Return the one model of the results, or an ensemble's `leader`."""
    return results.fitted.leader if isinstance(results.fitted, Ensemble) else results.fitted


def _one_step(results: Any) -> tuple[BoxCox, Floats, Floats]:
    """Return the Box-Cox transform, and the one-step means and variances on its scale.

    The means are NaN during start-up, which is the first rows, that differencing uses up. For an
    ensemble all three are those of the member with the largest weight.
    """
    fitted = _leader(results)
    mean, _, variance = one_step(fitted)
    mean = np.where(np.isinf(fitted.filtered.variance), np.nan, mean)
    return fitted.config.transform, mean, variance


def predict_within(results: Any, shares: Sequence[float]) -> Floats:
    """Return the one-step predictions within the sample, with a column for each observation.

    The first row is the point prediction, and a row follows for the quantile at each probability in
    ``shares``.
    """
    transform, mean, variance = _one_step(results)
    quantiles = transform.quantiles(mean, variance, np.array(shares))
    return np.vstack([transform.centre(mean, variance), quantiles])


def variance_within(results: Any) -> Floats:
    """Return the variances of the one-step predictions in the sample, in the data's units."""
    transform, mean, variance = _one_step(results)
    return np.where(np.isnan(mean), np.nan, transform.moments(mean, variance)[1])


def carried_to(results: Any, endog: Data, exog: Data | None) -> Any:
    """Return results with the same parameters on another series, and issue any warnings.

    The series is taken to begin where the old one did. If it merely lengthens the old one, the
    outliers found there are kept; otherwise a model with a rule for outliers looks for them anew.
    """
    old, design = history(results.fitted)
    table, _, of_rows = other_table(design, old.axis, endog, exog, 0)
    is_longer = np.array_equal(table.y[: len(old.y)], old.y, equal_nan=True)
    fit, notes = lengthened(results.fitted, table, len(old.y) if is_longer else 0)
    issue([*of_rows, *notes])
    return results_of(fit)
