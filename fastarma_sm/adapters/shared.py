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
from ..fitted.errors.distribution import Distribution
from ..fitted.errors.forecasts import distribution_within
from ..fitted.fit import Fitted
from ..fitted.residuals import one_step
from ..models.either import results_of
from ..notes import issue
from ..selection.methods import history, leading_model, lengthened, predict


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


def _one_step(results: Any) -> Distribution:
    """Return the distribution of the one-step predictions, for an ensemble that of its `leader`.

    The means are NaN during start-up, that is, in the first rows, which differencing uses up.
    """
    fitted = leading_model(results.fitted)
    mean, _, variance = one_step(fitted)
    mean = np.where(np.isinf(fitted.filtered.variance), np.nan, mean)
    return distribution_within(fitted, slice(None), mean, variance)


def predict_within(results: Any, shares: Sequence[float]) -> Floats:
    """Return the one-step predictions within the sample, with a column for each observation.

    The first row is the point prediction, and a row follows for the quantile at each probability in
    ``shares``.
    """
    distribution = _one_step(results)
    return np.vstack([distribution.centre, distribution.quantiles(np.array(shares))])


def variance_within(results: Any) -> Floats:
    """Return the variances of the one-step predictions in the sample, in the data's units."""
    transform, mean, variance, *_ = _one_step(results)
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
