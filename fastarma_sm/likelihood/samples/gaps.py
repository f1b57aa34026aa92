"""Series with gaps, at a cost that follows the number of gaps.

Any values may be filled in, since the kernel integrates them out. Far from a gap or an end, the
sum of squares is the same form in lagged products as without gaps. So the kernel filters only the
stretches around the gaps, spliced together, and adds that form in the products cut out.
"""

import math

import numpy as np
from scipy.signal import lfilter

from ..._kernel import core
from ...arrays import Floats, Positions
from ...caching import cached_property
from .complete import CompleteSample, KernelData, Sample
from .lagged_products import FIRST_LAGS

# A pulse for each gap costs their number squared where the Kalman filter costs the state's.
SHORTEST_PULSE_STATE, PULSES_PER_STATE, MOST_PULSE_VALUES = 20, 0.5, 2e7
NEAR_CYCLES = np.array([-4, -3, -2, -1, 1, 2, 3, 4])


def _leading_gaps(y: Floats) -> int:
    reach = 1  # doubled until it ends on a value, which spares a pass over a long series
    while reach < len(y) and math.isnan(y[reach - 1]):
        reach *= 2
    return int(np.isnan(y[:reach]).argmin()) if reach > 1 else 0


def observed_span(y: Floats) -> tuple[int, int]:
    """The start and the stop that leave out the gaps at either end."""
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


def interpolate(columns: Floats, gaps: Positions, period: int = 1) -> Floats:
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
    """As `interpolate`, in a copy, whose ends repeat the nearest values."""
    seen = np.flatnonzero(~np.isnan(y))
    out, inside = y.copy(), slice(seen[0], seen[-1] + 1)
    if len(gaps := np.flatnonzero(np.isnan(y[inside]))):
        interpolate(out[inside], gaps, period)
    out[: seen[0]], out[seen[-1] :] = y[seen[0]], y[seen[-1]]
    return out


def differences_at_gaps(gaps: Positions, differencing: Floats, length: int) -> Positions:
    """Among ``length`` differences, those that involve a missing level."""
    if len(differencing) == 1:
        return gaps
    times = np.unique(gaps[:, None] + (np.flatnonzero(differencing) - (len(differencing) - 1)))
    return times[(times >= 0) & (times < length)]


def innovations_across_gaps(rows: Floats, gaps: Positions, differencing: Floats) -> Floats:
    """The innovations of each row of differences under white noise, whatever was filled in."""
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
    if count:
        raise ValueError(
            f"The gaps leave {count} of the levels that differencing starts from unknown, as when "
            "some season is never observed. Add data, or drop the seasonal difference."
        )


def initial_log_determinant(gaps: Positions, differencing: Floats, length: int) -> float:
    """log det(N)^2, where N maps missing initial levels to the first levels that reveal them.

    The likelihood is conditional on those levels, so pulses overstate its determinant by this.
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
    """What a splice keeps on each side of a gap."""
    return lags + lags // 4


class GappySample(Sample):
    """``filled`` holds the differences of the filled-in levels, and ``gaps`` counts in levels."""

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
        return GappySample(self.filled.given(c), self.gaps, self.differencing, self.mean_square)

    def kernel_data(self, lags: int, wide: bool) -> KernelData:
        if not lags:
            return KernelData(0, self.filled.columns(), gaps=self.gaps)
        lags = (FIRST_LAGS << (lags // FIRST_LAGS).bit_length()) - 1
        if (lags, wide) not in self._splices:
            self._splices[lags, wide] = self._splice(lags, wide)
        return self._splices[lags, wide]

    def _stretches(self, lags: int) -> tuple[Positions, Positions]:
        """The first difference and the length of each stretch that a splice keeps."""
        margin, length = _margin(lags), self.filled.nobs
        lows = np.concatenate([[0], self.gaps - self._diff_degree - margin, [length - margin]])
        highs = np.concatenate([[margin], self.gaps + 1 + margin, [length]])
        lows = np.clip(np.minimum(lows, lows[-1]), 0, None)
        cuts = np.flatnonzero(lows[1:] > highs[:-1])
        firsts = np.append(0, lows[cuts + 1])
        return firsts, np.append(highs[cuts], length) - firsts

    def _splice(self, lags: int, wide: bool) -> KernelData:
        firsts, lengths = self._stretches(lags)
        removed = firsts - (np.cumsum(lengths) - lengths)
        spliced = self.filled.at(np.arange(lengths.sum()) + np.repeat(removed, lengths))
        whole, kept = (
            [part[:, :, : lags + 1] for part in sample.kernel_data(lags, wide).products]
            for sample in (self.filled, spliced)
        )
        products = [whole[0] - kept[0]]
        if wide:  # with the rounding error of that difference, by Knuth's two-sum
            virtual = whole[0] - products[0]
            error = (whole[0] - (products[0] + virtual)) + (virtual - kept[0])
            products.append(error + (whole[1] - kept[1]))
        stretch = np.searchsorted(firsts, np.minimum(self.gaps, self.filled.nobs - 1), "right") - 1
        return KernelData(lags, spliced.columns(), products, gaps=self.gaps - removed[stretch])

    @cached_property
    def _for_starts(self) -> CompleteSample:
        """Where much is filled in, the straight lines would pass for the series' own memory."""
        affected = differences_at_gaps(self.gaps, self.differencing, self.filled.nobs)
        if 2 * len(affected) > self.filled.nobs:
            return self.filled
        residual = self.filled.residual().copy()
        residual[affected] = 0
        return CompleteSample.plain(residual)

    def residual(self) -> Floats:
        return self._for_starts.residual()

    def products(self, lags: int) -> Floats:
        return self._for_starts.products(lags)
