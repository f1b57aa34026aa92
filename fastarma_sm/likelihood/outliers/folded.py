"""The statistics of outliers in a long seasonal series, from a few passes over it.

An exact filter costs the length of the season for each row and each term. The *folded* model is a
surrogate that whitens the series by one pair of AR and MA factors after another, at a cost that
does not depend on the periods. One whitening and its transpose apply its inverse covariance K to
any column. That gives x'K z for a series z and every term x at once. Away from the ends of the
series, x'K y of two terms depends only on their kinds and their distance, so it is read from a
table.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
from scipy import fft

from ...arrays import Floats
from ...caching import cached_property
from ..information.asymptotic import invert
from ..process import Process
from ..samples.gaps import interpolate, observed_span
from ..samples.noise import Noise, is_long_seasonal, transposed, whitened
from ..samples.preparation import build_sample
from ..specification import Specification
from .effects import Decay, Outlier, accumulated
from .gls import short_memory, term_columns
from .response import Response

# The share of a term's whitened sum of squares that an end of the series may cut off before the
# term gets a column of its own. Its t-value is then too small by at most half that share.
# The value was set by judgement.
MOST_CUT_OFF = 0.06
# The least sum of squares that a scan allows a whitened term, whose first value is 1. What the
# regressors explain of a term is exact and its whole sum is not, so their difference may be noise.
# The value was set by judgement.
LEAST_SUM_OF_SQUARES = 0.1
# Terms that need a column of their own are whitened in blocks of so many values, or so many
# columns, which stay in the cache. Both affect only speed and memory.
BLOCK_VALUES, LEAST_BLOCK = 100_000, 4


def is_folded(process: Process, n: int) -> bool:
    """Return whether the series is long and seasonal, and the model does not soon forget a term."""
    return is_long_seasonal(process.spec, n) and short_memory(process, n) is None


def _sums_from(rows: Floats, decay: Decay, times: np.ndarray) -> Floats:
    """Return x'r for each row r, and for the term x of this decay at each of these ``times``."""
    if not isinstance(decay, Response):
        return _pattern_sums(rows, decay)[:, times]
    # A response takes a pass for each of its factors, which is slower than a few dot products.
    weights = decay.weights(rows.shape[1])
    return np.array([rows[:, t:] @ weights[: len(weights) - t] for t in times.tolist()]).T


def _pattern_sums(rows: Floats, decay: float) -> Floats:
    """Return x'r for each row r, and for the term x of this decay that starts at each time."""
    if decay in (0, 1):
        return rows[:, ::-1].cumsum(axis=1)[:, ::-1] if decay else rows
    # The floor keeps the recursion from the slow subnormal numbers.
    return accumulated(decay, rows.T[::-1] + 1e-140)[::-1].T


class FoldedErrors:
    """The folded model's innovations of ``z``, a series less its regression.

    Gaps take their expected values. ``span`` is the slice from the first observation to the last,
    and ``length`` is its number of rows. ``innovations`` is shorter by the degree of differencing.
    """

    def __init__(self, process: Process, z: Floats) -> None:
        """Whiten ``z``, after estimating the values at any gaps within its span."""
        self.process, self._gaps = process, np.isnan(z)
        self.span = slice(*observed_span(z))
        self.length = self.span.stop - self.span.start
        if self._gaps[self.span].any():
            noise = Noise(build_sample(process.spec.without_regression(), z, None))
            noise.update(process.spec, process.coefs)
            self.innovations = noise.innovations()[0]
        else:
            self.innovations = self.whitened(z[None, self.span])[0]
        self._responses: dict[Decay, Floats] = {}

    def whitened(self, levels: Floats) -> Floats:
        """Return the standardised innovations of each row of ``levels``, after differencing."""
        spec = self.process.spec
        return whitened(spec, self.process.coefs, spec.difference(levels.T).T)[0]

    def transposed(self, innovations: Floats) -> Floats:
        """Return the transpose of `whitened` applied to each row, which gives rows of levels."""
        return transposed(self.process.spec, self.process.coefs, innovations)

    def whitened_terms(
        self, spec: Specification, exog: Floats | None, positions: Sequence[int]
    ) -> Floats:
        """Return a whitened row for each term at ``positions``, interpolated across the gaps."""
        exog = None if exog is None else exog[self.span]
        levels = term_columns(spec, positions, exog, self.span.start, self.span.stop)
        if len(gaps := np.flatnonzero(self._gaps[self.span])):
            interpolate(levels, gaps, max(spec.steps))
        return self.whitened(levels.T) if positions else np.empty((0, len(self.innovations)))

    def response(self, decay: Decay) -> Floats:
        """Return a whitened term from its start on, as it is far from the ends of the series."""
        if decay not in self._responses:
            spec, term = self.process.spec, Outlier(0, decay, None)
            differences = spec.difference(term.term(-spec.diff_degree, self.length))
            self._responses[decay] = spec.arma().apply(self.process.coefs, differences)
        return self._responses[decay]

    def squares(self, decay: Decay) -> tuple[Floats, float]:
        """Return about x'K x for the term x that starts at each time, and its value far inside.

        The end of the series cuts a response short. K is the same backwards in time, so the start
        does that too, except to a shift in a level that no differencing removes.
        """
        sums = np.cumsum(self.response(decay) ** 2)
        if decay == 1 and not self.process.spec.diff_degree:
            return sums[::-1], sums[-1]
        return sums[::-1] * sums / sums[-1], sums[-1]

    def standardised(self) -> Floats:
        """Return the innovations by the series' rows, with zeros for gaps and the start-up."""
        errors = np.zeros(len(self._gaps))
        errors[self.span.stop - len(self.innovations) : self.span.stop] = self.innovations
        errors[self._gaps] = 0
        return errors

    def statistics(
        self, exog: Floats | None, positions: Sequence[int], decays: Sequence[float]
    ) -> Floats:
        """Return the approximate t-value times sigma of one more term, for each decay and row.

        The shape is (decays, rows), and gaps get zeros. The regression's terms at the ``positions``
        are estimated along with the new term.
        """
        regressors = self.whitened_terms(self.process.spec, exog, positions)
        scale = np.sqrt(np.einsum("kn,kn->k", regressors, regressors)) + 1e-300
        lengths, directions = np.linalg.eigh(regressors @ regressors.T / scale / scale[:, None])
        kept = lengths > 1e-13
        basis = ((directions[:, kept] / np.sqrt(lengths[kept])).T / scale) @ regressors
        errors = self.innovations - (basis @ self.innovations) @ basis
        rows, out = (
            self.transposed(np.vstack([errors, basis])),
            np.zeros((len(decays), len(self._gaps))),
        )
        for of_kind, decay in zip(out, decays, strict=True):
            sums = _pattern_sums(rows, decay)
            unexplained = self.squares(decay)[0] - np.einsum("kn,kn->n", sums[1:], sums[1:])
            of_kind[self.span] = sums[0] / np.sqrt(np.maximum(unexplained, LEAST_SUM_OF_SQUARES))
        out[:, self._gaps] = 0
        return out


class FoldedRegression:
    """The normal equations of the terms of ``spec`` at ``positions``, under the folded model.

    ``gram`` is the Gram matrix of the whitened terms, or a slightly larger one. The table of
    products leaves out that the series has ends and gaps, which only lower them. Steps of least
    squares by this matrix therefore fall a little short, and converge if repeated.
    """

    def __init__(
        self,
        errors: FoldedErrors,
        spec: Specification,
        exog: Floats | None,
        positions: Sequence[int],
    ) -> None:
        """Form the Gram matrix, from the table where possible and otherwise from whitened columns.

        A *pattern* is an outlier that starts within the observed span. The other terms are whitened
        and kept.
        """
        first = spec.k_regression - len(spec.outliers)
        terms = [spec.outliers[j - first] if j >= first else None for j in positions]
        self._errors, self._decays = errors, [term.decay if term else 0.0 for term in terms]
        origin = spec.trend_offset + errors.span.start
        self._times = np.array([term.time - origin if term else -1 for term in terms], int)
        self._is_pattern = (self._times >= 0) & (self._times < errors.length)
        self._tabled = self._are_tabled()
        others = np.flatnonzero(~self._is_pattern)
        self._others = errors.whitened_terms(spec, exog, [positions[j] for j in others.tolist()])
        self.gram = self._table()
        self.gram[others] = self._products(self._others)
        edges = np.flatnonzero(self._is_pattern & ~self._tabled)
        count = max(BLOCK_VALUES // errors.length, LEAST_BLOCK)
        for start in range(0, len(edges), count):
            block = edges[start : start + count]
            block_positions = [positions[j] for j in block.tolist()]
            levels = term_columns(spec, block_positions, None, errors.span.start, errors.span.stop)
            self.gram[block] = self._products(errors.whitened(levels.T))
        self.gram[:, ~self._tabled] = self.gram[~self._tabled].T

    def _kinds(self, among: np.ndarray) -> dict[Decay, np.ndarray]:
        """Return the places of the terms that ``among`` flags, grouped by their decay."""
        places: dict[Decay, list[int]] = {}
        for j in np.flatnonzero(among).tolist():
            places.setdefault(self._decays[j], []).append(j)
        return {decay: np.array(of_kind) for decay, of_kind in places.items()}

    def _are_tabled(self) -> np.ndarray:
        """Return which terms are outliers whose products the table has nearly right."""
        times, tabled = self._times, self._is_pattern.copy()
        for decay, places in self._kinds(tabled).items():
            squares, inside = self._errors.squares(decay)
            tabled[places] = squares[times[places]] > (1 - MOST_CUT_OFF) * inside
        # Neighbours may add up to one another, which shows only if all are computed alike.
        edges = times[~tabled & (times >= 0)]
        return tabled & ~np.isin(times, np.add.outer(edges, [-1, 0, 1]))

    def _table(self) -> Floats:
        """Return a Gram matrix that has the products of the tabled terms, and zeros elsewhere.

        The products are the cross-correlations of the kinds' responses, which the FFT gives at all
        lags.
        """
        gram, kinds = np.zeros((len(self._times),) * 2), self._kinds(self._tabled)
        size = fft.next_fast_len(2 * self._errors.length, real=True)
        spectra = {decay: fft.rfft(self._errors.response(decay), size) for decay in kinds}
        for (one, rows), (other, columns) in combinations_with_replacement(kinds.items(), 2):
            products = fft.irfft(spectra[one] * spectra[other].conj(), size)
            block = products[self._times[columns] - self._times[rows, None]]
            gram[np.ix_(rows, columns)], gram[np.ix_(columns, rows)] = block, block.T
        return gram

    def _products(self, innovations: Floats) -> Floats:
        """Return the product of each row of ``innovations`` with every whitened term."""
        products = np.empty((len(innovations), len(self._times)))
        products[:, ~self._is_pattern] = innovations @ self._others.T
        if self._is_pattern.any():
            rows = self._errors.transposed(innovations)
            for decay, places in self._kinds(self._is_pattern).items():
                products[:, places] = _sums_from(rows, decay, self._times[places])
        return products

    def cross(self, errors: FoldedErrors) -> Floats:
        """Return the products of the terms with the errors of a series under the same model."""
        return self._products(errors.innovations[None])[0]

    @cached_property
    def inverse(self) -> Floats:
        """The generalised inverse of ``gram``."""
        return invert(self.gram)[0]
