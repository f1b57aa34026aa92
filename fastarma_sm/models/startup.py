"""Predictions for the first observations of a differenced series.

The likelihood conditions on them, so they have no proper prediction. Code written for
statsmodels expects numbers there all the same, and gets statsmodels' own: the limit, as its
start-up variance grows, of starting the integrated states at zero.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.signal import lfilter

from ..arrays import Floats
from ..likelihood.process import Process


def observability(design: Floats, transition: Floats, rows: int) -> Floats:
    """Row t is Z T^t: how observation t depends on the first state."""
    out = np.empty((rows, len(design)))
    for row in out:
        row[:], design = design, design @ transition
    return out


def level_loadings(model: Any, process: Process, rows: int) -> Floats:
    """How each of the first observations depends on statsmodels' integrated states."""
    lost, delta = process.spec.lost, process.differencing
    first = observability(model.initial_design[:lost], model.initial_transition[:lost, :lost], lost)
    if rows <= lost:
        return first[:rows]
    forcing = np.zeros((rows, lost))  # every column continues as a solution of delta(B) h = 0
    forcing[:lost] = lfilter(delta, [1.0], first, axis=0)
    return lfilter([1.0], delta, forcing, axis=0)


def startup_predictions(
    model: Any, process: Process, z: Floats, unknown: np.ndarray
) -> tuple[Floats, Floats]:
    """Means and variances for ``z``, whose positions ``unknown`` have no proper prediction."""
    first = int(np.isnan(z).argmin())
    anchors = unknown[~np.isnan(z[unknown])]
    loadings = level_loadings(model, process, len(z) - first)
    basis, triangle = np.linalg.qr(loadings[anchors - first].T)
    weights = np.zeros((len(z), len(anchors)))
    weights[first:] = loadings @ basis
    weights[:first] = weights[first]
    seen = anchors < np.arange(len(z))[:, None]
    mean = (weights * seen) @ solve_triangular(triangle, z[anchors], trans="T")
    return mean, model.ssm.initial_variance * (weights**2 * ~seen).sum(axis=1)
