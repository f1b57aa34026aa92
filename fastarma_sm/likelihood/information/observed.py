"""Information matrices from the exact innovations, in linear time and memory.

They are the outer product of the scores, Harvey's observed information, the numerical Hessian and
the expected information.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import eigh

from ...arrays import Floats
from ...caching import cached_property
from ..exact import ExactLikelihood
from ..process import NotStationaryError, Process
from .asymptotic import arma_information, block_information, invert
from .derivatives import Series, Slopes, slopes_of

# A dummy is rare if it departs from its usual value in at most this share of the rows, or in at
# most so many rows if those are no more than a fifth. Both were set by judgement.
RARE_SHARE, FEW_ROWS = 0.06, 5
# A score counts as empty if its sum of squares is below this share of the information that it
# should carry. The value was set by judgement.
EMPTY_SCORE = 0.05


def rare_dummies(exog: Floats, is_differenced: bool) -> list[int]:
    """Return the columns of ``exog`` that keep to one value in all but a few rows.

    If the model ``is_differenced``, a column also counts when its changes do so, as a step's do.
    """

    def is_rare(column: Floats) -> bool:
        """Return whether the column departs from its median in some rows, but in few."""
        usual = np.median(column[:: len(column) // 101 + 1]) if len(column) else 0
        count, n = int(np.count_nonzero(column != usual)), len(column)
        return 0 < count <= max(RARE_SHARE * n, min(FEW_ROWS, n / 5))

    return [
        j for j, x in enumerate(exog.T) if is_rare(x) or (is_differenced and is_rare(np.diff(x)))
    ]


class Derivatives:
    """The information matrices of a series, for the parameters at the positions ``free``.

    If ``concentrated``, sigma2 is not among those parameters, but follows them as the mean square
    of the innovations. Each matrix is a sum over the observations.
    """

    def __init__(
        self, process: Process, series: Series, free: Sequence[int], concentrated: bool
    ) -> None:
        self.process, self.series = process, series
        self.free, self.concentrated = list(free), concentrated

    def _blocks(self) -> Iterator[Slopes]:
        """Yield each stretch's derivatives in the free parameters, and in a concentrated sigma2."""
        variance = [len(self.process.params) - 1] * self.concentrated
        return slopes_of(self.process, self.series, self.free + variance)

    @cached_property
    def _jacobian(self) -> Floats:
        """The Jacobian of the parameters of `_blocks` with respect to the free ones."""
        jacobian = np.eye(len(self.free) + self.concentrated, len(self.free))
        if self.concentrated:
            sums = sum(block.mean_square_slopes() for block in self._blocks())
            jacobian[-1] = self.process.sigma2 * np.asarray(sums)[:-1] / self.series.filtered.nobs
        return jacobian

    def outer_product(self) -> Floats:
        """Return the sum of the outer products of the observations' scores."""
        scores = (block.scores() for block in self._blocks())
        total = np.asarray(sum(part @ part.T for part in scores))
        return self._jacobian.T @ total @ self._jacobian

    def corrected_outer_product(self) -> tuple[Floats, list[int]]:
        """Return the outer product, corrected for uninformative scores, and the terms concerned.

        The score of a rare dummy rests on a few residuals, which its own estimate has made small,
        so the outer product understates its information. Harvey's information is used instead for
        such dummies or, if there are none, for any combination of regressors whose score is nearly
        empty. The terms are given by their positions among the parameters.
        """
        spec = self.process.spec
        count = sum(j < spec.k_regression for j in self.free)
        if not count or self.free[count - 1] < len(spec.powers):
            return self.outer_product(), []
        first, exog = len(spec.powers), self.series.exog
        seen = ~np.isnan(self.series.y)
        exog = exog if exog is None or seen.all() else exog[seen]
        among = rare_dummies(exog, spec.diff_degree > 0) if exog is not None else []
        if rare := [place for place, j in enumerate(self.free) if j - first in among]:
            return self._with_information_at(rare), [self.free[place] for place in rare]
        total, expected = np.zeros((len(self._jacobian),) * 2), np.zeros((count, count))
        for block in self._blocks():
            scores, errors = block.scores(), block.errors[:count]
            total += scores @ scores.T
            expected += errors @ errors.T
        outer = self._jacobian.T @ total @ self._jacobian
        scale = np.sqrt(expected.diagonal())
        try:
            shares, directions = eigh(
                *(m / scale / scale[:, None] for m in (outer[:count, :count], expected))
            )
        except (np.linalg.LinAlgError, ValueError):
            return outer, []
        # Parameters that the user supplied can make every residual small.
        empty = shares < EMPTY_SCORE * min(
            1, self.series.filtered.mean_square / self.process.sigma2
        )
        missing = expected @ (directions[:, empty] / scale[:, None])
        outer[:count, :count] += missing * (1 - shares[empty]) @ missing.T
        weights = np.abs(directions[:, empty])
        concerned = np.flatnonzero((weights > 0.5 * weights.max(axis=0)).any(axis=1))
        return outer, [self.free[j] for j in concerned]

    def _with_information_at(self, places: list[int]) -> Floats:
        """Return the outer product, with Harvey's information for the free terms at ``places``.

        The other parameters keep the outer product of what is left of their scores after regression
        on the scores of those terms.
        """
        totals = np.zeros((2, len(self._jacobian), len(self._jacobian)))
        for block in self._blocks():
            scores = block.scores()
            totals += block.information(), scores @ scores.T
        information, outer = self._jacobian.T @ totals @ self._jacobian
        inverse = invert(information[np.ix_(places, places)])[0]
        shares, leaving = information[:, places] @ inverse, np.eye(len(information))
        leaving[:, places] -= shares
        return leaving @ outer @ leaving.T + shares @ information[places]

    def observed(self) -> Floats:
        """Return the observed information in Harvey's form, from first derivatives alone."""
        total = np.asarray(sum(block.information() for block in self._blocks()))
        return self._jacobian.T @ total @ self._jacobian

    def negative_hessian(self) -> Floats:
        """Return minus the log-likelihood's Hessian by finite differences, or NaN if they fail."""
        # Harvey's matrix sizes the first steps. On the MA unit circle it is singular though the
        # Hessian is not, so the first result sizes the steps again.
        first = self._hessian_on_scale_of(self.observed())
        return self._hessian_on_scale_of(first) if np.isfinite(first).all() else first

    def _hessian_on_scale_of(self, information: Floats) -> Floats:
        """Return minus the Hessian, from second differences along the axes of ``information``.

        The steps along those principal axes are a fiftieth of a standard error, or less if that
        would leave the stationary region. The result is NaN if even the shortest steps leave it.
        """
        scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-300))
        values, vectors = np.linalg.eigh(information * scale * scale[:, None])
        lengths = 1 / np.sqrt(np.maximum(np.abs(values), 1e-4))
        for step in (0.02, 2e-3, 2e-4):
            try:
                curvature = self._curvature((scale[:, None] * vectors * lengths * step).T)
            except NotStationaryError:
                continue
            back = vectors / (scale[:, None] * lengths * step)
            return -back @ curvature @ back.T
        return np.full_like(information, np.nan)

    def _curvature(self, directions: Floats) -> Floats:
        """Return the log-likelihood's second differences along each pair of ``directions``."""

        def both_ways(shift: Floats) -> float:
            return self._loglike(shift) + self._loglike(-shift) - 2 * centre

        centre = self._loglike(0 * directions[0])
        out = np.diag([both_ways(direction) for direction in directions])
        for i, j in zip(*np.tril_indices(len(out), -1), strict=True):
            out[i, j] = (both_ways(directions[i] + directions[j]) - out[i, i] - out[j, j]) / 2
            out[j, i] = out[i, j]
        return out

    @cached_property
    def _exact(self) -> ExactLikelihood | None:
        """The likelihood from lagged products, with which the Hessian takes no further pass.

        It is None if the series continues from a state, has an intercept, or cannot be made into a
        sample.
        """
        spec, (y, exog, origin, _) = self.process.spec, self.series
        if origin is not None or (spec.intercept and spec.powers):
            return None
        try:
            return ExactLikelihood(spec, y, exog)
        except ValueError:  # Parameters may be applied to data that could not be fitted.
            return None

    def _loglike(self, shift: Floats) -> float:
        """Return the log-likelihood with ``shift`` added to the free parameters."""
        params = self.process.params.copy()
        params[self.free] += shift
        if self._exact is not None:
            value = self._exact(params[: len(params) - self.concentrated])
            if value > -np.inf:
                return value
        y, exog, origin, _ = self.series
        filtered = Process(self.process.spec, params).filter(y, exog, origin, with_cov=False)
        return filtered.loglike(filtered.mean_square if self.concentrated else params[-1])

    def asymptotic(self) -> Floats:
        """Return the expected information, in its large-sample form for the ARMA coefficients."""
        process, spec = self.process, self.process.spec
        gram = np.zeros((spec.k_regression,) * 2)
        for block in slopes_of(process, self.series, range(spec.k_regression)):
            gram += process.sigma2 * block.errors @ block.errors.T
        shape, nobs = arma_information(spec, process.coefs), self.series.filtered.nobs
        out = block_information(gram, shape, nobs, process.sigma2)
        # The mean is the intercept over a(1), which ties the intercept to the AR terms.
        if spec.intercept:
            jacobian = np.eye(len(out))
            for j, total in _ar_factor_sums(process):
                jacobian[: len(spec.powers), j] = process.beta[: len(spec.powers)] / total
            out = jacobian.T @ out @ jacobian
        return out[np.ix_(self.free, self.free)]


def _ar_factor_sums(process: Process) -> Iterator[tuple[int, float]]:
    """Yield each AR coefficient's position, with the value at B = 1 of the factor that has it."""
    spec = process.spec
    positions = spec.factors(np.arange(spec.k_regression, len(process.params), dtype=float))
    for factor in spec.ar_factors:
        for j in positions[factor]:
            yield int(j), float(spec.factor_polynomial(process.coefs, factor).sum())
