"""Samples of series with gaps, whose likelihood has a cost that follows the number of gaps.

Any values may be filled in, since the kernel integrates them out, either by the Kalman filter or
with a *pulse*, a dummy regressor, for each gap. Far from a gap or an end, the sum of squares is the
same quadratic form in lagged products as without gaps. So the kernel filters only a *splice*, which
is the stretches around the gaps and the ends joined together, and adds that form in the products
that the splice has cut out.
"""

import math

import numpy as np
from scipy.signal import lfilter

from ..._kernel import core
from ...arrays import Floats, Positions
from ...caching import cached_property
from .complete import CompleteSample, KernelData, Sample
from .lagged_products import FIRST_LAGS

# The cost of pulses grows as the square of the number of gaps, and the Kalman filter's as that of
# the state's length. Pulses are used if the state is at least this long, if there are at most so
# many gaps for each of its entries, and if the gaps times the observations are at most so many. The
# values were set by judgement, and affect only time and memory.
SHORTEST_PULSE_STATE, PULSES_PER_STATE, MOST_PULSE_VALUES = 20, 0.5, 2e7
# The seasonal cycles, counted from a gap's own, whose values give the shape to fill in.
NEAR_CYCLES = np.array([-4, -3, -2, -1, 1, 2, 3, 4])


def _leading_gaps(y: Floats) -> int:
    """Return the number of missing values at the start of ``y``."""
    # The reach is doubled until it ends on a value, which spares a pass over a long series.
    reach = 1
    while reach < len(y) and math.isnan(y[reach - 1]):
        reach *= 2
    return int(np.isnan(y[:reach]).argmin()) if reach > 1 else 0


def observed_span(y: Floats) -> tuple[int, int]:
    """Return the start and stop of the slice that leaves out the gaps at either end of ``y``."""
    return _leading_gaps(y), len(y) - _leading_gaps(y[::-1])


def sees_every_season(y: Floats, period: int) -> bool:
    """Return whether each place in the cycle has a value, as a seasonal difference requires."""
    gaps = np.isnan(y)
    return not gaps.any() or len(np.unique(np.flatnonzero(~gaps) % period)) == period


def _on_lines(gaps: Positions, edges: Positions, values: Floats) -> Floats:
    """Return the points at the gaps of straight lines through the ``values`` at their edges."""
    if values.ndim == 1:
        return np.interp(gaps, edges, values)
    after = np.searchsorted(edges, gaps)
    share = ((gaps - edges[after - 1]) / (edges[after] - edges[after - 1]))[:, None]
    return (1 - share) * values[after - 1] + share * values[after]


def interpolate(columns: Floats, gaps: Positions, period: int) -> Floats:
    """Fill the gaps in place, with straight lines plus the shape that nearby cycles have there.

    Time is the first axis, and no gap is at an end. The values filled in are linear in the others.
    """
    breaks = np.flatnonzero(np.diff(gaps) > 1)
    edges = np.empty(2 * len(breaks) + 2, np.intp)
    edges[0], edges[-1] = gaps[0] - 1, gaps[-1] + 1
    edges[1:-1:2], edges[2:-1:2] = gaps[breaks] + 1, gaps[breaks + 1] - 1
    lines = _on_lines(gaps, edges, columns[edges])
    if period > 1:
        columns[gaps] = np.nan
        rows = np.append(gaps, edges)[:, None] + period * NEAR_CYCLES
        values = columns[rows.clip(0, len(columns) - 1)]
        is_inside = (rows >= 0) & (rows < len(columns))
        is_seen = (is_inside if columns.ndim == 1 else is_inside[..., None]) & ~np.isnan(values)
        with np.errstate(invalid="ignore", over="ignore"):
            usual = values.sum(axis=1, where=is_seen) / is_seen.sum(axis=1)
            lines += np.nan_to_num(usual[: len(gaps)] - _on_lines(gaps, edges, usual[len(gaps) :]))
    columns[gaps] = lines
    return columns


def filled_in(y: Floats, period: int) -> Floats:
    """Return a copy of ``y`` filled by `interpolate`. Gaps at an end take the nearest value."""
    seen = np.flatnonzero(~np.isnan(y))
    out, inside = y.copy(), slice(seen[0], seen[-1] + 1)
    if len(gaps := np.flatnonzero(np.isnan(y[inside]))):
        interpolate(out[inside], gaps, period)
    out[: seen[0]], out[seen[-1] :] = y[seen[0]], y[seen[-1]]
    return out


def differences_at_gaps(gaps: Positions, differencing: Floats, length: int) -> Positions:
    """Return the positions, among ``length`` differences, of those that involve a missing level."""
    if len(differencing) == 1:
        return gaps
    times = np.unique(gaps[:, None] + (np.flatnonzero(differencing) - (len(differencing) - 1)))
    return times[(times >= 0) & (times < length)]


def innovations_across_gaps(rows: Floats, gaps: Positions, differencing: Floats) -> Floats:
    """Return the standardised innovations of each row of differences, taken as white noise.

    The levels at ``gaps`` are treated as missing, so the result does not depend on what was filled
    in.
    """
    kalman = core.Kalman(core.Arma(((), (), (), ()), 0), differencing)
    innovations = []
    for row in rows:
        levels = lfilter([1.0], differencing, np.append(np.zeros(len(differencing) - 1), row))
        levels[gaps] = np.nan
        filtered = kalman.filter(np.empty(0), levels)
        assert filtered is not None
        refuse_unresolved(filtered[4])
        used = np.isfinite(levels + filtered[1])
        innovations.append((levels - filtered[0])[used] / np.sqrt(filtered[1][used]))
    return np.array(innovations)


def refuse_unresolved(count: int) -> None:
    """Raise ValueError if ``count``, the initial levels that no observation reveals, is not 0."""
    if count:
        raise ValueError(
            f"The gaps leave {count} of the levels that differencing starts from unknown, as when "
            "some season is never observed. Add data, or drop the seasonal difference."
        )


def initial_log_determinant(gaps: Positions, differencing: Floats, length: int) -> float:
    """Return log det(N)^2, where N maps missing initial levels to the first that reveal them.

    The initial levels are those from which differencing starts, and ``length`` counts all the
    levels. The likelihood is conditional on the revealing levels, so pulses overstate its
    log-determinant by this amount. It is 0 if no initial level is missing.
    """
    diff_degree = len(differencing) - 1
    missing, horizon = gaps[gaps < diff_degree], 2 * diff_degree
    while len(missing):
        horizon = min(2 * horizon, length)
        inputs = np.zeros((len(missing), horizon))
        for row, position in zip(inputs, missing, strict=True):
            row[position:diff_degree] = differencing[: diff_degree - position]
        paths = np.delete(lfilter([1.0], differencing, inputs).T, gaps[gaps < horizon], axis=0)
        sizes, directions = [], np.empty((0, len(missing)))
        for path in paths[paths.any(axis=1)]:
            new = path - directions @ path @ directions
            if (size := new @ new) > 1e-12 * max(1, path @ path * 1e-6):
                sizes.append(size)
                directions = np.vstack([directions, new / math.sqrt(size)])
                if len(sizes) == len(missing):
                    return float(np.log(sizes).sum())
        if horizon == length:
            refuse_unresolved(len(missing) - len(sizes))
    return 0.0


def _margin(lags: int) -> int:
    """Return the number of rows that a splice for so many lags keeps on each side of a gap."""
    return lags + lags // 4


class GappySample(Sample):
    """A sample with gaps.

    ``filled`` is the sample of the differences of the filled-in series, and ``gaps`` are positions
    in the series before differencing. ``pulse_offset`` is the `initial_log_determinant`. Lagged
    products are offered only for as many lags as let a splice drop over half of the rows.
    """

    has_gaps = True

    def __init__(
        self, filled: CompleteSample, gaps: Positions, differencing: Floats, mean_square: float
    ) -> None:
        super().__init__(filled.regression)
        self.filled, self.gaps, self.differencing = filled, gaps, differencing
        self.nobs, self.column_count = filled.nobs - len(gaps), filled.column_count
        self.mean_square, self.rounding = mean_square, filled.rounding
        self._diff_degree = len(differencing) - 1
        self.pulse_offset = initial_log_determinant(
            gaps, differencing, filled.nobs + self._diff_degree
        )
        self._splices: dict[tuple[int, bool], KernelData] = {}
        lags, between = FIRST_LAGS - 1, np.diff(gaps, prepend=0, append=filled.nobs)
        while lags <= filled.lag_reach:
            kept = np.minimum(between, 2 * _margin(lags) + self._diff_degree + 1).sum()
            if 2 * kept >= filled.nobs:
                break
            self.lag_reach, lags = lags, 2 * lags + 1

    @property
    def pulses_from(self) -> float:
        """The length of the state from which pulses cost less than the Kalman filter."""
        if len(self.gaps) * self.nobs > MOST_PULSE_VALUES:
            return math.inf
        return max(SHORTEST_PULSE_STATE, len(self.gaps) / PULSES_PER_STATE)

    def given(self, c: Floats) -> Sample:
        """Return the sample with its regressors subtracted at the coordinates ``c``."""
        return GappySample(self.filled.given(c), self.gaps, self.differencing, self.mean_square)

    def kernel_data(self, lags: int, wide: bool) -> KernelData:
        """Return the filled-in columns for 0 lags, and otherwise a splice for at least ``lags``."""
        if not lags:
            return KernelData(0, self.filled.columns(), gaps=self.gaps)
        lags = (FIRST_LAGS << (lags // FIRST_LAGS).bit_length()) - 1
        if (lags, wide) not in self._splices:
            self._splices[lags, wide] = self._splice(lags, wide)
        return self._splices[lags, wide]

    def _stretches(self, lags: int) -> tuple[Positions, Positions]:
        """Return the first position and the length of each stretch of differences in a splice."""
        margin, length = _margin(lags), self.filled.nobs
        lows = np.concatenate([[0], self.gaps - self._diff_degree - margin, [length - margin]])
        highs = np.concatenate([[margin], self.gaps + 1 + margin, [length]])
        lows = np.clip(np.minimum(lows, lows[-1]), 0, None)
        cuts = np.flatnonzero(lows[1:] > highs[:-1])
        firsts = np.append(0, lows[cuts + 1])
        return firsts, np.append(highs[cuts], length) - firsts

    def _splice(self, lags: int, wide: bool) -> KernelData:
        """Return the spliced columns, the gaps' places in them, and the products cut out."""
        firsts, lengths = self._stretches(lags)
        removed = firsts - (np.cumsum(lengths) - lengths)
        spliced = self.filled.at(np.arange(lengths.sum()) + np.repeat(removed, lengths))
        whole, kept = (
            [part[:, :, : lags + 1] for part in sample.kernel_data(lags, wide).products]
            for sample in (self.filled, spliced)
        )
        products = [whole[0] - kept[0]]
        # Knuth's two-sum recovers the rounding error of that difference.
        if wide:
            virtual = whole[0] - products[0]
            error = (whole[0] - (products[0] + virtual)) + (virtual - kept[0])
            products.append(error + (whole[1] - kept[1]))
        stretch = np.searchsorted(firsts, np.minimum(self.gaps, self.filled.nobs - 1), "right") - 1
        return KernelData(lags, spliced.columns(), products, gaps=self.gaps - removed[stretch])

    @cached_property
    def _for_starts(self) -> CompleteSample:
        """The sample that starting values use: the residual, with zeros where a gap affects it.

        Where much is filled in, the straight lines would pass for the series' own memory. They are
        kept only if gaps affect over half of the differences.
        """
        affected = differences_at_gaps(self.gaps, self.differencing, self.filled.nobs)
        if 2 * len(affected) > self.filled.nobs:
            return self.filled
        residual = self.filled.residual().copy()
        residual[affected] = 0
        return CompleteSample.plain(residual)

    def residual(self) -> Floats:
        """Return the least squares residual of the differences, as `_for_starts` has it."""
        return self._for_starts.residual()

    def products(self, lags: int) -> Floats:
        """Return the lagged products of `residual`."""
        return self._for_starts.products(lags)
