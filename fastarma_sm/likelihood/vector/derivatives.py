"""A vector model's information matrices, from central differences of its filter's output."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...arrays import Floats
from .process import VectorFiltered, VectorProcess, VectorState
from .specification import Point

STEP = 1e-6  # in units of the errors
REGRESSION_STEP = 1e-2  # predictions are linear in these coefficients
BLOCK_VALUES = 4_000_000


class VectorDerivatives:
    """Along ``directions``, which span the columns of ``jacobian``.

    The first ``skipped`` rows only bring the filter from ``state`` to the sample.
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
            # Each keeps the level as it is, or a large one would make them all nearly collinear.
            centre = np.nansum(rows, axis=0) / np.maximum((~np.isnan(rows)).sum(axis=0), 1)
            centre[k] = 0
            for direction in self.directions.T:
                change = spec.point(direction)
                level = change.regression @ centre[k:] + change.ar.sum(axis=0) @ centre[:k]
                direction[constants] -= level

    def _slopes(
        self, read: Callable[[VectorFiltered], Floats], with_cov: bool
    ) -> Iterator[tuple[Floats, Floats]]:
        """A block of rows at a time, with the derivatives of what ``read`` takes from them."""
        spec, params = self.process.spec, self.process.params
        shifts = self.directions.T
        states = [[self.state, self.state] for _ in shifts]
        length = max(BLOCK_VALUES // (len(shifts) * (spec.k**2 if with_cov else 1)), 50)
        for start in range(0, len(self.rows), length):
            rows, slopes = self.rows[start : start + length], []
            for shift, pair in zip(shifts, states, strict=True):
                up, down = (
                    VectorProcess(spec, params + sign * shift).filter(rows, state, with_cov)
                    for sign, state in zip((1, -1), pair, strict=True)
                )
                pair[:] = up.state, down.state
                slopes.append((read(up) - read(down)) / 2)
            yield rows, np.array(slopes)

    def outer_product(self) -> Floats:
        blocks = self._slopes(VectorFiltered.likelihood_terms, False)
        return np.sum([scores @ scores.T for _, scores in blocks], axis=0)

    def observed(self) -> Floats:
        """Harvey's matrix: the sum of dv' F^-1 dv + tr(F^-1 dF F^-1 dF) / 2."""
        k, state, count = self.process.spec.k, self.state, self.directions.shape[1]
        total = np.zeros((count, count))

        def moments(filtered: VectorFiltered) -> Floats:
            return np.dstack([filtered.predicted, filtered.error_cov])

        for rows, slopes in self._slopes(moments, True):
            _, cov, _, _, state = self.process.filter(rows, state, True)
            seen = ~np.isnan(rows[:, :k])
            both = seen[:, :, None] & seen[:, None]
            white = np.linalg.inv(np.linalg.cholesky(np.where(both, cov, np.eye(k)))) * both
            parts = white @ slopes
            parts[..., 1:] = parts[..., 1:] @ white.swapaxes(1, 2) * np.sqrt(0.5)
            total += parts.reshape(count, -1) @ parts.reshape(count, -1).T
        return total

    def negative_hessian(self, score: Callable[[Floats], Floats]) -> Floats:
        params, shifts = self.process.params, self.directions.T
        changes = np.array([score(params - shift) - score(params + shift) for shift in shifts])
        matrix = changes @ self.directions / 2
        return (matrix + matrix.T) / 2
