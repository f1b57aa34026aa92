"""What the adapters need of a fit, whether it is one model or an ensemble."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..accepted import Data
from ..arrays import Floats
from ..batch.panels.methods import lengthened, predict, results_of
from ..batch.panels.revisions import history
from ..data.regressors.design import Regressors
from ..data.regressors.opening import OpenTimes
from ..data.table import other_table
from ..fitted.ensemble.members import Ensemble
from ..fitted.residuals import one_step
from ..notes import issue


def ahead(results: Any, steps: int, exog: Data | None, shares: Sequence[float]) -> Floats:
    """A row for the forecast, and one for each quantile."""
    numbers, notes = predict(
        results.fitted, OpenTimes(Regressors.read(exog), steps), np.array(shares), 0
    )
    issue(notes)
    return numbers


def within(results: Any, shares: Sequence[float]) -> Floats:
    """The same one step ahead in the sample, NaN during start-up. An ensemble's leader speaks."""
    fit = results.fitted
    fitted = fit.members[0].fitted if isinstance(fit, Ensemble) else fit
    (mean, _, variance), transform = one_step(fitted), fitted.blueprint.transform
    mean = np.where(np.isinf(fitted.filtered.variance), np.nan, mean)
    quantiles = transform.quantiles(mean, variance, np.array(shares))
    return np.vstack([transform.centre(mean, variance), quantiles])


def carried_to(results: Any, endog: Data, exog: Data | None) -> Any:
    """With its parameters, on a series that begins where its own did."""
    old, design = history(results.fitted)
    table, _, of_rows = other_table(design, old.axis, endog, exog, 0)
    is_longer = np.array_equal(table.y[: len(old.y)], old.y, equal_nan=True)
    fit, notes = lengthened(results.fitted, table, len(old.y) if is_longer else 0)
    issue([*of_rows, *notes])
    return results_of(fit)
