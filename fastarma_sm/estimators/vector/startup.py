"""Warnings about how a vector model's likelihood treats the first rows.

A conditional likelihood may leave observations out. A stationary start may bias the estimates,
because it takes the trend and the regressors to have been constant before the sample.
"""

import copy

import numpy as np
from scipy.special import chdtrc

from ..._kernel import core
from ...likelihood.information.asymptotic import invert
from ...likelihood.process import NotStationaryError
from ...likelihood.vector.process import VectorProcess
from ...notes import Note, Notes, WarningKind
from .search import VectorSearch

# A shift of an estimate by this many standard errors matters: a 95% interval then covers 92%.
LARGE_SHIFT = 0.5
# The level of the test that the first rows are too far out for the start, set by judgement.
SIGNIFICANCE = 0.005


def startup_notes(search: VectorSearch) -> Notes:
    """Return a note if the start of the likelihood has left values out, or biased the estimates."""
    problem, spec = search.problem, search.problem.spec
    if spec.conditional:
        unused = np.count_nonzero(~np.isnan(problem.y[: problem.burn - spec.p]))
        message = (
            f"The conditional likelihood starts from the first {spec.p} consecutive rows without "
            f"a gap, and so leaves out {unused} earlier values. The default one uses them."
        )
        return [Note(WarningKind.UNUSED_FIRST_ROWS, message)] * bool(unused)
    regression = problem.sample.rows[:, spec.k :]
    if (
        not len(search.best.x)
        or (regression == regression[0]).all()
        or not _start_biases_estimates(search)
    ):
        return []
    message = (
        "The start-up has moved the estimates, so their intervals are not to be trusted. As in "
        "statsmodels, it takes the trend and the regressors to have always been as in the second "
        "row. Use fastarma_sm.VARMAX with initialization='conditional', which does not."
    )
    return [Note(WarningKind.BIASED_STARTUP, message)]


def _start_biases_estimates(search: VectorSearch) -> bool:
    """Return whether the first rows both shift the estimates and conflict with the other rows.

    One scoring step approximates the estimates without the first rows. If that step is large, a
    chi-squared test asks whether those estimates can explain the first rows. A step out of the
    stationary region counts as a conflict.
    """
    spec, sample, x = search.problem.spec, search.problem.sample, search.best.x
    head, first = copy.copy(sample), int(np.isnan(sample.rows[:, : spec.k]).all(axis=1).argmin())
    head.rows, head.lag_reach = sample.rows[: first + max(spec.p, 1)], 0
    slopes = core.VectorLikelihood(spec.orders, head).evaluate(search.point(x).flat, True)[1]
    try:
        cov = invert(search.information(x) * sample.nobs)[0]
        step = -cov @ np.bincount(search.slots[search.free], slopes[search.free])
        if not (step**2 > LARGE_SHIFT**2 * cov.diagonal()).any():
            return False
        rest = VectorProcess(spec, spec.params(search.point(x + step))).filter(head.rows)
    except (NotStationaryError, np.linalg.LinAlgError) as error:
        return isinstance(error, NotStationaryError)
    squares = (rest.innovations**2 / rest.variance)[~np.isnan(rest.innovations)]
    return bool(chdtrc(len(squares), squares.sum()) < SIGNIFICANCE)
