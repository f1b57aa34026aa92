"""Copies of an ensemble's members, estimated on the latest rows or on the asinh scale.

A long series changes: its level, its season and the effects of its regressors are not those of
years ago. So the members that have lately forecast best are estimated again on a *window* of the
latest rows, and both kinds then compete for weight. Effects that need years to learn, those of
holidays and of the time of year, stay as the whole series gave them unless the window has several
years.

A series of hours with spikes, such as a price, also gets copies on the asinh scale.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from ..data.regressors.fourier import fourier_names
from ..estimators.problem import Precision
from ..fitted.ensemble.members import Member
from ..fitted.ensemble.tuning import TUNING
from ..fitted.errors.support import is_intermittent
from ..fitted.fit import FitOptions, Fitted
from ..fitted.transform import Asinh, BoxCox
from ..progress import report


def _held_terms(fitted: Fitted, start: int) -> dict[str, float]:
    """Return the coefficients that a window from row ``start`` takes from the whole series.

    They are those of the calendar, of periods that the window has few cycles of, and of any
    regressor that varies little in it.
    """
    design, spec, exog = fitted.config.design, fitted.config.spec, fitted.table.exog
    estimates = dict(zip(spec.regression_names, fitted.params.tolist(), strict=False))
    longest = (fitted.nobs - start) / TUNING.fewest_window_cycles
    learnt = fourier_names(tuple(term for term in design.fourier if term[0] <= longest))
    held = [name for name in design.all_names[len(design.names) :] if name not in learnt]
    for j, name in enumerate(design.names):
        assert exog is not None
        whole, latest = np.diff(exog[:, j]), np.diff(exog[start:, j])
        is_rare = np.count_nonzero(latest) < TUNING.fewest_window_changes
        held += [name] * bool(is_rare or latest.var() < TUNING.least_window_variance * whole.var())
    return {name: estimates[name] for name in held if name not in design.fixed}


def _copy(fitted: Fitted, start: int, asinh: Asinh | None) -> Fitted:
    """Return the same model estimated on the rows from ``start``, or raise ValueError.

    A model in levels is moved to the scale ``asinh``, if one is given.
    """
    config, table = replace(fitted.config.later(start), advanced=0), fitted.table[start:]
    inside = [each for each in config.spec.outliers if each.time >= config.spec.trend_offset]
    config, held = (
        replace(config, spec=config.spec.with_outliers(inside)),
        _held_terms(fitted, start),
    )
    if asinh is not None:
        slope = float(np.nanmean(np.exp(asinh.log_slopes(table.y))))
        config, held = replace(config, transform=asinh), {k: slope * v for k, v in held.items()}
    coefs = fitted.process.coefs
    return Fitted.estimate(config, FitOptions(fixed=held), table, coefs, None, Precision.ROUGH)[0]


def _scale_for_spikes(y: Floats) -> Asinh | None:
    """Return the asinh transform about the median of ``y``, or None if that has no spikes."""
    seen = y[~np.isnan(y)]
    if not len(seen) or is_intermittent(seen):
        return None
    distances = np.abs(seen - (middle := float(np.median(seen))))
    width = float(np.median(distances) / ndtri(0.75))  # For normal values it is their deviation.
    has_spikes = 0 < TUNING.spike_deviations * width < distances.max()
    return Asinh(middle=middle, width=width) if has_spikes else None


def copies(members: Sequence[Member], longest_period: int, may_tame: bool) -> Iterator[Member]:
    """Yield the copies of the first few ``members`` on each scale, if the series calls for any.

    Those on the asinh scale are made only if the caller ``may_tame`` spikes, and the user has left
    the choice of scale to the ensemble.
    """
    y, start = members[0].fitted.table.y, 0
    length = max(TUNING.window_cycles * longest_period, TUNING.least_window)
    if len(y) >= TUNING.least_windows * length:
        start = len(y) - length + int(np.isnan(y[-length:]).argmin())
    for transform in dict.fromkeys(member.fitted.config.transform for member in members):
        alike = [member for member in members if member.fitted.config.transform == transform]
        scales: list[Asinh | None] = [None] * bool(start)
        if (
            may_tame
            and transform == BoxCox(rule="auto")
            and (asinh := _scale_for_spikes(y[start:]))
        ):
            scales.append(asinh)
        for scale, member in itertools.product(scales, alike[: TUNING.window_members]):
            report("estimating members on the latest rows")
            with suppress(ValueError):  # The window may have too many gaps for this model.
                fitted = _copy(member.fitted, start, scale)
                if fitted.details.route != "deterministic":
                    yield member._replace(fitted=fitted, nobs=fitted.filtered.nobs, start=start)
