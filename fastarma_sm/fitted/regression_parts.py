"""The effects of a fit's regressors, in groups: seasons, holidays, the calendar and outliers."""

import numpy as np

from ..arrays import Floats
from ..data.regressors.dated import ClockTerm
from ..data.regressors.holiday_terms import HolidayTerms
from ..data.regressors.moving_holidays import MovingHolidayTerms
from .fit import Fitted
from .predictions import regressors_between

Parts = dict[str, Floats]  # This maps each component's name to its value at every time.
SEASON = "season_"
# The regression's components are shown in this order.
OF_THE_REGRESSION = ("holidays", "calendar", "regressors", "outliers")


def season_name(period: float) -> str:
    """Return the name of the component for a period, such as "season_7"."""
    return f"{SEASON}{period:g}"


def regression_parts(fitted: Fitted, future: Floats | None, stop: int) -> Parts:
    """Return the regression's components, without the trend, at the positions before ``stop``.

    ``future`` holds the regressors after the sample. Fourier terms count as seasons. If outliers
    were searched for, their component is there even if none was found.
    """
    config, design = fitted.config, fitted.config.design
    spec, beta = config.spec, fitted.process.beta[len(config.spec.powers) :]
    shortest = min([*spec.periods, *(period for period, _ in design.fourier)], default=1)
    groups = [("regressors", len(design.names))] * bool(design.names)
    for terms in design.dated:
        kinds = {
            HolidayTerms: "holidays",
            MovingHolidayTerms: "holidays",
            ClockTerm: season_name(shortest),
        }
        groups.append((kinds.get(type(terms), "calendar"), len(terms.names)))
    groups += [(season_name(period), 2 * len(harmonics)) for period, harmonics in design.fourier]
    parts: Parts = {name: np.zeros(stop) for name, _ in groups}
    exog, first = regressors_between(fitted, future, 0, stop), 0
    for name, count in groups:
        if exog is not None:
            parts[name] += exog[:, first : first + count] @ beta[first : first + count]
        first += count
    if spec.outliers or config.outlier_rule:
        parts["outliers"] = np.zeros(stop) + spec.outlier_effects(beta[first:], 0, stop)
    return parts
