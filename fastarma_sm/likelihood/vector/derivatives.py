"""A vector model's information matrices, from the derivatives of its filter."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from .process import VectorProcess, VectorState
from .specification import Point

# The step of the Hessian's finite differences, in units of the errors.
STEP = 1e-6
# Predictions are linear in the regression's coefficients, so a longer step there loses nothing.
REGRESSION_STEP = 1e-2


class VectorDerivatives:
    """The observed information matrices of a vector model, along well-scaled directions.

    The columns of ``directions`` are small steps in the parameters, which span the columns of
    ``jacobian``. Each matrix is in those coordinates. The first ``skipped`` rows only bring the
    filter from ``state`` to the start of the sample.
    """

    def __init__(
        self,
        process: VectorProcess,
        rows: Floats,
        jacobian: Floats,
        state: VectorState | None,
        skipped: int,
    ) -> None:
        spec, k = process.spec, process.spec.k
        self.process, self.rows = process, rows[skipped:]
        self.state = process.filter(rows[:skipped], state).state if skipped else state
        steps = Point.of(STEP / process.units.factors(spec), spec.orders)
        sizes = np.abs(rows[:, k:]).max(axis=0)
        steps.regression[:] *= REGRESSION_STEP / STEP / np.where(sizes, sizes, 1)
        steps.root[:] *= process.deviation[:, None] if spec.diagonal_cov else 1
        self.directions = jacobian * steps.flat[spec.positions, None]
        constants = np.isin(spec.positions, spec.places.regression[:, :1])
        if spec.regression.powers[:1] == (0,) and jacobian[constants].any(axis=1).all():
            # Each direction leaves the series' level unchanged. Otherwise a large level would make
            # the directions nearly collinear.
            centre = np.nansum(rows, axis=0) / np.maximum((~np.isnan(rows)).sum(axis=0), 1)
            centre[k] = 0
            for direction in self.directions.T:
                change = spec.point(direction)
                level = change.regression @ centre[k:] + change.ar.sum(axis=0) @ centre[:k]
                direction[constants] -= level

    def outer_product(self) -> Floats:
        """Return the sum of the outer products of the rows' scores."""
        blocks = self.process.slopes(self.rows, self.state, self.directions.T, False)
        return sum((scores @ scores.T for scores, _ in blocks), self._zero_matrix())

    def observed(self) -> Floats:
        """Return Harvey's observed information matrix.

        It is the sum of dv' F^-1 dv + tr(F^-1 dF F^-1 dF) / 2, where v is a row's prediction error
        and F its covariance.
        """
        process, k, total = self.process, self.process.spec.k, self._zero_matrix()
        filtered = process.filter(self.rows, self.state, True)
        stop = process.spec.burn(self.rows) if self.state is None else 0
        for _, slopes in process.slopes(self.rows, self.state, self.directions.T, True):
            rows = slice(stop, stop := stop + slopes.shape[1])
            cov = filtered.error_cov[rows] / np.outer(process.deviation, process.deviation)
            seen = ~np.isnan(self.rows[rows, :k])
            both = seen[:, :, None] & seen[:, None]
            white = np.linalg.inv(np.linalg.cholesky(np.where(both, cov, np.eye(k)))) * both
            parts = white @ slopes
            parts[..., 1:] = parts[..., 1:] @ white.swapaxes(1, 2) * np.sqrt(0.5)
            total += parts.reshape(len(total), -1) @ parts.reshape(len(total), -1).T
        return total

    def _zero_matrix(self) -> Floats:
        """Return a matrix of zeros with a row and a column for each direction."""
        return np.zeros((self.directions.shape[1],) * 2)

    def negative_hessian(self, score: Callable[[Floats], Floats]) -> Floats:
        """Return minus the log-likelihood's Hessian, by central differences of its ``score``."""
        params, shifts = self.process.params, self.directions.T
        changes = np.array([score(params - shift) - score(params + shift) for shift in shifts])
        matrix = changes @ self.directions / 2
        return (matrix + matrix.T) / 2
