"""What the regression leaves of a long series, with its gaps filled in as a model expects.

This is the expectation step of the EM algorithm, under the folded likelihood of the kernel's
folded.h. It takes a few passes over the series, whatever the periods and the number of gaps.
Models are then fitted and compared on the noise, as if it were a series with neither regressors nor
gaps.
"""

from __future__ import annotations

import copy
import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ..._kernel import core
from ...arrays import Floats
from ..process import NotStationaryError
from ..specification import Specification
from .complete import CompleteSample, Sample
from .gaps import GappySample

# Up to this many rows, the exact filter of a seasonal series is judged quick enough.
SHORTEST_FOLDED = 1000
# Conjugate gradients for the gaps stop once a step lowers the sum of squares by less than so many
# variances of an innovation for each gap, or after so many steps. The next update goes on.
# Both limits were set by judgement.
LEAST_FALL, MOST_STEPS = 1e-5, 15
# With at most this share of gaps, the values that one model expects there will do for the
# regression and the variance of another. They raise that variance by a fraction of the share.
# The value was set by judgement.
FEW_GAPS = 0.05
# The gaps' errors are drawn once for each such share of the rows, and at most so often. One draw
# alone passes for spare terms. Tuned on simulated days with 10% and 30% of gaps.
GAPS_PER_DRAW, MOST_DRAWS = 0.06, 5


def is_long_seasonal(spec: Specification, n: int) -> bool:
    """Return whether a series of n rows is worth fitting on the folded likelihood."""
    return n > SHORTEST_FOLDED and bool(spec.periods)


def whitened(spec: Specification, coefs: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """Return the standardised innovations of rows of differences, and their variances."""
    found = core.whiten_folded(spec.arma(), coefs, np.ascontiguousarray(rows))
    if found is None:
        raise NotStationaryError
    return found


def transposed(spec: Specification, coefs: Floats, innovations: Floats) -> Floats:
    """Return rows of levels: the transpose of differencing and whitening, applied to each row."""
    rows = core.transposed_folded(spec.arma(), coefs, innovations)
    if rows is None:
        raise NotStationaryError
    for lag in spec.differences:
        longer = np.zeros((len(rows), rows.shape[1] + lag))
        longer[:, lag:] = rows
        longer[:, :-lag] -= rows
        rows = longer
    return rows


class _Projection:
    """Least squares on rows of whitened regressors, factored once for several targets."""

    def __init__(self, regressors: Floats) -> None:
        self._regressors, gram = regressors, regressors @ regressors.T
        self._inverse: np.ndarray = gram
        if len(gram):
            factor, failed = lapack.dpotrf(gram)
            self._inverse = (
                np.linalg.pinv(gram) if failed else lapack.dpotrs(factor, np.eye(len(gram)))[0]
            )

    def __call__(self, targets: Floats) -> tuple[Floats, Floats]:
        """Return the coefficients and the residuals, with a row for each of the targets."""
        shares = targets @ self._regressors.T @ self._inverse
        return shares, targets - shares @ self._regressors


@lru_cache(maxsize=4)
def _random_signs(rows: int, length: int) -> NDArray[np.int8]:
    """Return draws of -1 and 1 from a fixed seed, as a cached array that cannot be changed."""
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), (rows, length))
    signs.flags.writeable = False
    return signs


class Noise:
    """The differences of a sample less their regression, under the model of the last `update`.

    If it ``may_have_constant``, the sample has none, and the noise is known both with and without
    one more regressor that is constant.

    With gaps the noise has several rows, whose sums of squares add up to the expected one. The
    first has each gap at its expected value. The others are draws, with a fixed seed, of the gaps'
    errors about those values.
    """

    def __init__(self, sample: Sample, may_have_constant: bool = False) -> None:
        self.sample, self._may_have_constant = sample, may_have_constant
        self._gaps = sample.gaps if isinstance(sample, GappySample) else np.empty(0, np.intp)
        self.length = sample.nobs + len(self._gaps)
        # For each row, what is added to the levels that the sample has filled in.
        draws = min(math.ceil(len(self._gaps) / self.length / GAPS_PER_DRAW), MOST_DRAWS)
        self._corrections = np.zeros((1 + draws, len(self._gaps)))

    def on(self, sample: Sample) -> Noise:
        """Return the noise of the same series with another regression, to be updated."""
        other = copy.copy(self)
        other.sample, other._may_have_constant = sample, False
        other._corrections = self._corrections.copy()
        return other

    def _pulses(self, spec: Specification, sizes: Floats) -> Floats:
        """Return the differences of rows of levels that are zero, but for ``sizes`` at the gaps."""
        levels = np.zeros((len(sizes), self.length + spec.diff_degree))
        levels[:, self._gaps] = sizes
        return spec.difference(levels.T).T

    def update(self, spec: Specification, coefs: Floats, constant: bool = False) -> None:
        """Estimate the regression and the gaps by generalised least squares under a model."""
        filled = self.sample.filled if isinstance(self.sample, GappySample) else self.sample
        assert isinstance(filled, CompleteSample)
        self._columns = filled.columns()
        white, self.variances = whitened(spec, coefs, self._columns)
        projection, targets = _Projection(white[1:]), white[:1]
        if self._may_have_constant:
            targets = np.vstack([targets, whitened(spec, coefs, np.ones((1, self.length)))[0]])
        if len(self._gaps):
            self._fill_gaps(spec, coefs, projection, targets, constant)
        else:
            self._regress(projection, targets)

    def update_regression(self, spec: Specification, coefs: Floats) -> None:
        """Do as much of `update` as `regression` and `variance` need, after another model's."""
        if not (self._corrections.any() and len(self._gaps) <= FEW_GAPS * self.length):
            return self.update(spec, coefs)
        assert isinstance(self.sample, GappySample)
        white = whitened(spec, coefs, self.sample.filled.columns())[0]
        added = whitened(spec, coefs, self._pulses(spec, self._corrections[:1]))[0]
        self._regress(_Projection(white[1:]), white[:1] + added)

    def _regress(self, projection: _Projection, targets: Floats) -> None:
        """Regress the whitened series, and then the whitened constant if it has one."""
        self._shares, left = projection(targets)
        self._left = left
        self._mean = float(left[0] @ left[1] / (left[1] @ left[1])) if len(left) > 1 else 0.0

    def _fill_gaps(
        self,
        spec: Specification,
        coefs: Floats,
        projection: _Projection,
        targets: Floats,
        constant: bool,
    ) -> None:
        """Minimise each row's sum of squares over its corrections, by conjugate gradients.

        For the later rows that projects white noise on the whitened pulses of the gaps, which
        gives corrections with the covariance of the gaps' errors.
        """
        series, signs = targets[0].copy(), _random_signs(len(self._corrections) - 1, self.length)
        added = whitened(spec, coefs, self._pulses(spec, self._corrections))[0]
        targets[0] = series + added[0]
        self._regress(projection, targets)
        errors = np.vstack([self._innovations(constant), added[1:] - signs])
        units = np.append(errors[0] @ errors[0] / self.sample.nobs, np.ones(len(signs)))
        direction, before = np.zeros_like(self._corrections), np.ones(len(errors))
        for _ in range(MOST_STEPS):
            slopes = transposed(spec, coefs, errors)[:, self._gaps]
            squares = np.einsum("kn,kn->k", slopes, slopes) + 1e-300
            direction, before = (squares / before)[:, None] * direction - slopes, squares
            change = whitened(spec, coefs, self._pulses(spec, direction))[0]
            lengths = squares / (np.einsum("kn,kn->k", change, change) + 1e-300)
            self._corrections += lengths[:, None] * direction
            change *= lengths[:, None]
            errors += change
            added += change
            if (lengths * squares < LEAST_FALL * len(self._gaps) * units).all():
                break
        targets[0] = series + added[0]
        self._regress(projection, targets)
        # In expectation each gap adds the variance of one innovation to the sum of squares.
        wanted = len(self._gaps) * self.variance(constant)
        scale = math.sqrt(wanted / (np.vdot(added[1:], added[1:]) + 1e-300))
        self._of_gaps = self._pulses(spec, self._corrections)
        self._of_gaps[1:] *= scale
        self._drawn_innovations = scale * added[1:]

    def _innovations(self, constant: bool) -> Floats:
        """Return the first row's innovations, with or without the further ``constant``."""
        return self._left[0] - self._mean * self._left[-1] if constant else self._left[0]

    def regression(self) -> Floats:
        """Return the sample's coordinates of the regression, without the further constant."""
        return self._shares[0]

    def rows(self, constant: bool = False) -> Floats:
        """Return the noise on the scale of the differences, in the shape (1 + draws, length)."""
        mean = self._mean * constant
        shares = self._shares[0] - mean * self._shares[-1]
        series = self._columns[0] - shares @ self._columns[1:] - mean
        if not len(self._gaps):
            return series[None]
        return np.vstack([series + self._of_gaps[0], self._of_gaps[1:]])

    def innovations(self, constant: bool = False) -> Floats:
        """Return the standardised innovations of each row."""
        errors = self._innovations(constant)
        return np.vstack([errors, self._drawn_innovations]) if len(self._gaps) else errors[None]

    def variance(self, constant: bool = False) -> float:
        """Return the estimate of the innovations' variance."""
        errors = self._innovations(constant)
        return float(errors @ errors) / self.sample.nobs

    def loglike(self, constant: bool) -> float:
        """Return the folded log-likelihood, which with gaps is that of the completed series."""
        squares = self.length * math.log(2 * math.pi * math.e * self.variance(constant))
        return -0.5 * (squares + float(np.log(self.variances).sum()))
