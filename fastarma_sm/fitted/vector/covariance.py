"""The covariance of a vector model's estimates, and the cautions that the summary prints."""

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Floats
from ...likelihood.information.asymptotic import invert
from ...likelihood.information.observed import rare_dummies
from ...likelihood.process import NotStationaryError
from ...likelihood.vector.derivatives import VectorDerivatives
from ...likelihood.vector.sample import VectorLikelihood
from ...likelihood.vector.specification import radius
from ..base import Covariance
from ..inference.covariance import DESCRIPTIONS, ON_THE_BOUNDARY
from .fit import VectorFitted

# Below this `separation`, which is like a t-statistic of 2, the summary says that the coefficients
# are not identified.
WEAK_SEPARATION = 4


def covariance(fitted: VectorFitted) -> Covariance:
    """Return the covariance of the type that the fit asked for, computed on first use."""
    return fitted.kept_covariance(lambda fit: covariance_of(fit, fit.fit_options.cov_type))


def covariance_of(fitted: VectorFitted, kind: str) -> Covariance:
    """Compute the covariance of the type ``kind``, with NaN for parameters that are fixed.

    "opg" gives way to "oim" if a regressor is a dummy for a few rows. The matrix is all NaN if an
    AR root is on the boundary of stationarity.
    """
    slots = fitted.restrictions.slots
    matrix, free = np.full((len(slots),) * 2, np.nan), slots >= 0
    if kind == "none" or not free.any():
        return Covariance(matrix, np.nan, DESCRIPTIONS[kind])
    exog = fitted.table.exog
    if kind == "opg" and exog is not None and rare_dummies(exog, False):
        kind = "oim"  # Such a regressor's gradient rests on a few residuals.
    try:
        inverse, rank = _estimated_covariance(fitted, kind)
    except NotStationaryError:
        return Covariance(matrix, np.nan, ON_THE_BOUNDARY)
    matrix[np.ix_(free, free)] = inverse[np.ix_(free, free)]
    return Covariance(matrix, rank, DESCRIPTIONS[kind])


def _estimated_covariance(fitted: VectorFitted, kind: str) -> tuple[Floats, int]:
    """Return the covariance of the estimates, and the rank of the information that was inverted.

    The information is computed for the free parameters, and its inverse is mapped back to the full
    layout, in which several parameters may share a free one.
    """
    (state, rows), jacobian = fitted.history, fitted.restrictions.jacobian
    derivatives = VectorDerivatives(fitted.process, rows, jacobian, state, len(rows) - fitted.nobs)
    if kind == "opg":
        inverse, rank = invert(derivatives.outer_product())
    elif kind.endswith("approx"):
        table = fitted.whole_sample("The numerical Hessian")
        score = VectorLikelihood(fitted.spec, table.y, table.exog).score
        inverse, rank = invert(derivatives.negative_hessian(score))
    else:
        inverse, rank = invert(derivatives.observed())
    if kind.startswith("robust"):
        inverse = inverse @ derivatives.outer_product() @ inverse
    directions = csr_array(derivatives.directions)
    return directions @ (directions @ inverse).T, rank


def separation(fitted: VectorFitted) -> float:
    """Return how well the estimation sample tells the AR part from the MA part.

    The measure reads like a squared t-statistic. It is near 0 if the two parts nearly cancel, and
    infinite if either has no free parameters.
    """
    point = fitted.process.units.standard(fitted.spec, fitted.process.point)
    return fitted.restrictions.separation(fitted.spec, point, fitted.estimated_on)


def cautions(fitted: VectorFitted) -> list[str]:
    """Return the sentences that the summary prints, which concern the estimation sample."""
    spec, point = fitted.spec, fitted.process.point
    remarks = [] if fitted.details.converged else ["The fit did not converge."]
    if fitted.aliased is not None:
        remarks.append(fitted.aliased.note(spec.regression).message)
    if separation(fitted) < WEAK_SEPARATION:
        remedy = (
            "Use ma_form='diagonal' or 'scalar', or lower" if spec.ma_form == "full" else "Lower"
        )
        remarks.append(
            "The information matrix is near singular: the AR and MA parts nearly cancel, so their "
            f"coefficients are not identified, though forecasts are. {remedy} the orders."
        )
    if abs(radius(-point.ma) - 1) < 1e-3:
        remarks.append("An MA root is on the unit circle, where standard errors do not hold.")
    return remarks
