"""The part of a summary that describes the model of the errors."""

import numpy as np
from statsmodels.iolib.table import SimpleTable

from ...fitted.errors.model import ErrorModel
from ...fitted.errors.shape import MEDIAN, SCORES
from ...fitted.fit import Fitted

# This entry of a table of quantiles is at the normal score 2, and so near the 97.5% point.
_AT_TWO = int(np.abs(SCORES - 2).argmin())


def garch_parameters(model: ErrorModel) -> dict[str, float]:
    """Return omega, alpha and beta by name, with omega in squared units of the model's scale."""
    return model.garch._replace(omega=model.garch.omega * model.unit**2)._asdict()


def error_table(fitted: Fitted, title: str = "Model of the errors") -> SimpleTable:
    """Return the table of the parameters of a fit's model of the errors."""
    state = fitted.volatility_at(fitted.nobs)
    model = state.model
    rows = [(name, f"{value:.4g}") for name, value in garch_parameters(model).items()]
    rows.append(("present over usual deviation", f"{state.level**0.5:.2f}"))
    if model.cycle:
        rows.append((f"the same, {len(model.cycle.response)} steps ahead", f"{state.excess:.2f}"))
    for season in sorted(model.seasons, key=lambda season: season.period):
        low, high = season.factors.min(), season.factors.max()
        rows.append((f"factors in season {season.period:g}", f"{low:.2f} to {high:.2f}"))
    lower, upper = model.one_step[[2 * MEDIAN - _AT_TWO, _AT_TWO]]
    rows.append(
        ("shape", "Student's t" if model.one_step is model.reference else "the errors' own")
    )
    rows.append(("limits where normal ones are 2", f"{lower:.2f} to {upper:.2f}"))
    if model.shocks:
        rows.append(("outliers that recur", str(sum(len(each.rows) for each in model.shocks))))
    names, values = zip(*rows, strict=True)
    return SimpleTable([[value] for value in values], None, names, title)
