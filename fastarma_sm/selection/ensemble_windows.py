"""Members of an ensemble that are estimated on the latest rows alone.

A long series changes: its level, its season and the effects of its regressors are not those of
years ago. So the members that have lately forecast best are estimated again on a *window* of the
latest rows, and both kinds then compete for weight. Effects that need years to learn, those of
holidays and of the time of year, stay as the whole series gave them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..estimators.problem import Precision
from ..fitted.ensemble.members import Member
from ..fitted.ensemble.tuning import TUNING
from ..fitted.fit import FitOptions, Fitted
from ..progress import report


def _held_terms(fitted: Fitted, start: int) -> dict[str, float]:
    """Return the coefficients that a window from row ``start`` takes from the whole series.

    They are those of the generated terms, and of any regressor that varies little in the window.
    """
    design, spec, exog = fitted.config.design, fitted.config.spec, fitted.table.exog
    estimates = dict(zip(spec.regression_names, fitted.params.tolist(), strict=False))
    held = list(design.all_names[len(design.names) :])
    for j, name in enumerate(design.names):
        assert exog is not None
        whole, latest = np.diff(exog[:, j]), np.diff(exog[start:, j])
        is_rare = np.count_nonzero(latest) < TUNING.fewest_window_changes
        held += [name] * bool(is_rare or latest.var() < TUNING.least_window_variance * whole.var())
    return {name: estimates[name] for name in held if name not in design.fixed}


def _on_window(fitted: Fitted, start: int) -> Fitted:
    """Return the same model estimated on the rows from ``start``, or raise ValueError."""
    config = replace(fitted.config.later(start), advanced=0)
    inside = [each for each in config.spec.outliers if each.time >= config.spec.trend_offset]
    config = replace(config, spec=config.spec.with_outliers(inside))
    options, table = FitOptions(fixed=_held_terms(fitted, start)), fitted.table[start:]
    return Fitted.estimate(config, options, table, fitted.process.coefs, None, Precision.ROUGH)[0]


def window_members(members: Sequence[Member], longest_period: int) -> Iterator[Member]:
    """Yield copies on a window of the first few ``members`` on each scale of a long series."""
    y = members[0].fitted.table.y
    length = max(TUNING.window_cycles * longest_period, TUNING.least_window)
    if len(y) < TUNING.least_windows * length:
        return
    start = len(y) - length + int(np.isnan(y[-length:]).argmin())
    for power in dict.fromkeys(member.fitted.config.transform.power for member in members):
        alike = [member for member in members if member.fitted.config.transform.power == power]
        for member in alike[: TUNING.window_members]:
            report("estimating members on the latest rows")
            with suppress(ValueError):  # The window may have too many gaps for this model.
                fitted = _on_window(member.fitted, start)
                if fitted.details.route != "deterministic":
                    yield member._replace(fitted=fitted, nobs=fitted.filtered.nobs, start=start)
