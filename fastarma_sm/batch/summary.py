"""`LagSummary`, which holds all that the likelihood needs of a series too long for memory.

With z the differenced series less a centre near its mean, the summary keeps the lagged products

    C_k = sum_t z_t z_{t+k},    k = 0, ..., max_lag,

the sum of z, and the first and last values. The products of two neighbouring stretches merge: both
are moved to a common centre and added, with the products that straddle the border.
"""

from __future__ import annotations

import base64
import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from .._kernel import core
from ..accepted import Data
from ..arrays import Floats
from ..data.arguments import whole_number
from ..data.frames.conversion import with_labels
from ..data.storage.files import replace_file
from ..data.storage.serialization import Saved, check_format
from ..data.times.axis import TimeAxis
from ..data.times.extent import Extent, gap_between, joined_extents
from ..data.times.seasons import slipping_season
from ..data.values import as_series
from ..estimators.problem import NeedsSeriesError
from ..likelihood.samples.lagged_products import Moments, measure
from ..likelihood.samples.preparation import LARGEST_SCALE
from ..likelihood.specification import Specification, specify
from ..notes import Notes, issue

FORMAT, VERSION = "fastarma_sm.lag_summary", 3
# This limit on `max_lag` keeps each of a summary's arrays to about 16 MB. It was set by judgement.
MAX_SUMMARY_LAG = 2_000_000
BySeason = int | Sequence[int]  # A number for one season, or a number for each of several.


class ChunkError(NeedsSeriesError):
    """A chunk holds a value that a summary cannot take, such as a gap or an infinity.

    The error's arguments are a description of the value, its position in the series and,
    optionally, its position in the chunk.
    """

    def __str__(self) -> str:
        kind, position = self.args[:2]
        within = f" (position {self.args[2]} of this chunk)" if len(self.args) > 2 else ""
        return (
            f"The series has {kind} at position {position}{within}, which a lag summary cannot "
            "hold. Fill it in, or fit the series in memory, where gaps are handled exactly."
        )


def by_season(spec: Specification, field: int) -> BySeason:
    """Return the seasonal differences D if ``field`` is 0, or the seasonal periods if it is 1.

    They have the form that `LagSummary` takes: a tuple for several seasons, and otherwise a number.
    """
    values = tuple(season[field] for season in spec.seasons)
    return values if spec.further else values[0]


def read_chunk(chunk: Data) -> tuple[Floats, TimeAxis]:
    """Return the values of a chunk as floats, and its time axis."""
    values, labels = with_labels(chunk)
    y = as_series(values, "chunk")
    return y, TimeAxis.read(labels, len(y))


class _Sums(NamedTuple):
    """The moments of a stretch of the differenced series, about a centre near its own mean.

    ``carry`` holds, for each lag, what rounding has dropped from the product in earlier merges.
    """

    moments: Moments
    carry: Floats


def _sums_of(z: Floats, max_lag: int) -> _Sums | None:
    """Return the sums of the differenced values ``z``, or None if there are no values.

    There are always ``max_lag + 1`` products, with zeros at lags beyond the length of ``z``.
    """
    if not len(z):
        return None
    measured = measure(z, min(max_lag, len(z)), core.rough_centre(z))
    products = np.zeros(max_lag + 1)
    products[: len(measured.products)] = measured.products[: max_lag + 1]
    moments = measured._replace(
        products=products, head=measured.head[:max_lag], tail=measured.tail[-max_lag:]
    )
    return _Sums(moments, np.zeros(max_lag + 1))


def _joined(earlier: _Sums | None, later: _Sums | None) -> _Sums | None:
    """Return the sums of two neighbouring stretches, of which an empty one is given as None."""
    if earlier is None or later is None:
        return earlier or later
    left, right = earlier.moments, later.moments
    max_lag, nobs = len(left.products) - 1, left.nobs + right.nobs
    offset = left.total + right.total + right.nobs * (right.centre - left.centre)
    centre = left.centre + offset / nobs
    (left_total, left_change), (right_total, right_change) = (
        part.recentring(centre) for part in (left, right)
    )
    # The products that straddle the border are a convolution of the two ends that meet there.
    ends = left.tail[::-1] - centre, right.head - centre
    across = (np.convolve if min(map(len, ends)) < 500 else fftconvolve)(*ends)[:max_lag]
    small = left_change + right_change + earlier.carry + later.carry
    small[1 : len(across) + 1] += across
    products, carry = left.products, np.zeros(max_lag + 1)
    # Knuth's two-sum recovers the rounding error of each addition, so that it does not build up
    # even over a billion merges.
    for term in (right.products, small):
        total = products + term
        taken = total - products
        carry += (products - (total - taken)) + (term - taken)
        products = total
    total_about_centre = (left.total + left_total) + (right.total + right_total)
    head, tail = _ends(left.head, right.head, left.tail, right.tail, max_lag)
    return _Sums(Moments(nobs, centre, total_about_centre, products, head, tail), carry)


def _ends(
    left_head: Floats, right_head: Floats, left_tail: Floats, right_tail: Floats, keep: int
) -> tuple[Floats, Floats]:
    """Return the first and the last ``keep`` values of two neighbouring stretches together."""
    head = np.concatenate([left_head, right_head[: keep - len(left_head)]])
    return head, np.concatenate([left_tail, right_tail])[-keep:]


class LagSummary:
    """The lagged products and the two ends of a series, from which it can be fitted exactly.

    The summary's size depends on ``max_lag`` and not on the length of the series, so it suits a
    series that is too long for memory or that arrives in chunks. Add the chunks with `update`, and
    pass the summary to `estimate` or `auto_arima` in place of the series. The model may have a mean
    or a drift, but no other regressors. ``earlier + later`` merges the summaries of neighbouring
    stretches, if they were made with the same arguments.

    Parameters
    ----------
    max_lag : int
        The longest lag to keep, at most 2,000,000. An inverse MA root of modulus rho needs about
        30 / (1 - rho) lags, times the period if it is seasonal. A fit that needs more lags raises
        an error that says how many.
    diff : int, default 0
        The number of differences d of the models to be fitted.
    seasonal_diff : int or sequence of int, default 0
        Their number of seasonal differences D, with an entry for each season if there are several.
    seasonal_periods : int or sequence of int, default 0
        The period of each of those seasons.

    Attributes
    ----------
    max_lag, diff, seasonal_diff, seasonal_periods : int
        The arguments above. The last two are tuples if there are several seasons.
    nobs : int
        The number of observations added so far.

    Raises
    ------
    ValueError
        If ``max_lag`` is out of range, or ``seasonal_diff`` does not have one entry for each of
        ``seasonal_periods``.

    References
    ----------
    McLeod, A. I. and Zhang, Y. (2008). Faster ARMA maximum likelihood estimation. *Computational
    Statistics & Data Analysis*, 52(4), 2166-2176.

    Examples
    --------
    A fit from the summary agrees with a fit of the series in memory.

    >>> import numpy as np
    >>> import fastarma_sm as fa
    >>> shocks = np.random.default_rng(0).standard_normal(10_001)
    >>> y = np.cumsum(shocks[1:] + 0.5 * shocks[:-1])
    >>> summary = fa.LagSummary(max_lag=200, diff=1)
    >>> for chunk in np.split(y, 10):
    ...     summary = summary.update(chunk)
    >>> fit = fa.estimate(summary, order=(0, 1, 1))
    >>> fit.params.round(1).tolist()
    [0.5, 1.0]
    >>> print(abs(fit.llf - fa.estimate(y, order=(0, 1, 1)).llf) < 1e-4)
    True

    Stretches may be summarised apart, and merged.

    >>> earlier = fa.LagSummary(200, diff=1).update(y[:4000])
    >>> later = fa.LagSummary(200, diff=1).update(y[4000:])
    >>> (earlier + later).nobs
    10000
    """

    def __init__(
        self,
        max_lag: int,
        *,
        diff: int = 0,
        seasonal_diff: BySeason = 0,
        seasonal_periods: BySeason = 0,
    ) -> None:
        self._max_lag = whole_number(max_lag, "max_lag", 1, MAX_SUMMARY_LAG)
        if np.shape(seasonal_diff) != np.shape(seasonal_periods):
            raise ValueError("`seasonal_diff` needs one entry for each of `seasonal_periods`.")
        seasons = zip(*map(np.atleast_1d, (seasonal_diff, seasonal_periods)), strict=True)
        self._spec = specify((0, diff, 0), [(0, count, 0, s) for count, s in seasons], "n")
        self._nobs = 0
        self._head = self._tail = np.empty(0)  # These are ends of the undifferenced series.
        self._sums: _Sums | None = None
        self._extent: Extent | None = None

    max_lag = property(lambda self: self._max_lag)
    nobs = property(lambda self: self._nobs)
    diff = property(lambda self: self._spec.diff)
    seasonal_diff = property(lambda self: by_season(self._spec, 0))
    seasonal_periods = property(lambda self: by_season(self._spec, 1))

    def _settings(self) -> dict[str, Any]:
        """Return the constructor's arguments, by name."""
        names = ("max_lag", "diff", "seasonal_diff", "seasonal_periods")
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value}" for name, value in self._settings().items())
        return f"<LagSummary({settings}) of {self.nobs:,} observations>"

    def _of(self, y: Floats) -> LagSummary:
        """Return a summary of ``y`` alone, with these settings. The values must be finite."""
        out, keep = LagSummary(**self._settings()), self.max_lag + self._spec.diff_degree
        out._nobs, out._head, out._tail = len(y), y[:keep].copy(), y[-keep:].copy()
        out._sums = _sums_of(self._spec.difference(y), self.max_lag)
        return out

    def update(self, chunk: Data) -> LagSummary:
        """Add the next observations to the summary, in place.

        Parameters
        ----------
        chunk : array_like
            The observations that follow those already added. There may be any number of them.

        Returns
        -------
        LagSummary
            The summary itself, so that calls can be chained.

        Raises
        ------
        ValueError
            If the chunk has a gap (NaN), an infinity or a value beyond 1e70, or if its dates do
            not come after those already added. The summary is then left as it was.

        Examples
        --------
        >>> import fastarma_sm as fa
        >>> summary = fa.LagSummary(max_lag=50)
        >>> summary.update([1.0, 3.0, 2.0]).update([4.0]).nobs
        4
        """
        issue(self._take(*read_chunk(chunk)))
        return self

    def _take(self, y: Floats, axis: TimeAxis) -> Notes:
        """Add the values ``y`` at the times of ``axis``, and return any warnings about the times.

        Raise `ChunkError` at a gap or a huge value. No error leaves the summary half changed.
        """
        if len(y) and not -LARGEST_SCALE < y.min() <= y.max() < LARGEST_SCALE:
            at = int(np.argmin(np.abs(y) < LARGEST_SCALE))
            kind = (
                "a gap (NaN)"
                if np.isnan(y[at])
                else "an infinite or huge value (inf, or over 1e70)"
            )
            raise ChunkError(kind, self.nobs + at, at)
        of_chunk = self._of(y)
        of_chunk._extent = Extent.of(axis)
        whole, notes = self._followed_by(of_chunk)
        vars(self).update(vars(whole))
        return *axis.notes, *(
            slipping_season(axis, max(self._spec.steps[2:]) * bool(self._spec.period)) or notes
        )

    def __add__(self, later: LagSummary) -> LagSummary:
        """Return a new summary of this stretch followed by the ``later`` one."""
        if not isinstance(later, LagSummary):
            return NotImplemented
        whole, notes = self._followed_by(later)
        issue(notes)
        return whole

    def _followed_by(self, later: LagSummary) -> tuple[LagSummary, Notes]:
        """Return the summary of this stretch followed by the ``later`` one, and any warnings.

        A seasonal summary gives a warning if times are absent between the two stretches.
        """
        if self._settings() != later._settings():
            raise ValueError(
                f"Only summaries with the same settings merge, but these are {self!r} and "
                f"{later!r}. Make both with the same arguments."
            )
        out, diff_degree = LagSummary(**self._settings()), self._spec.diff_degree
        out._nobs = self.nobs + later.nobs
        out._extent = joined_extents(self._extent, later._extent)
        out._head, out._tail = _ends(
            self._head, later._head, self._tail, later._tail, self.max_lag + diff_degree
        )
        # The differences that span the border belong to neither stretch.
        border = np.concatenate(
            [self._tail[max(len(self._tail) - diff_degree, 0) :], later._head[:diff_degree]]
        )
        bridge = _sums_of(self._spec.difference(border), self.max_lag)
        out._sums = _joined(_joined(self._sums, bridge), later._sums)
        return out, gap_between(self._extent, later._extent) if self.seasonal_periods else ()

    def _whole_series(self) -> Floats | None:
        """Return the series if the two stored ends together cover all of it, and otherwise None."""
        rest = self.nobs - len(self._head)
        if rest > len(self._tail):
            return None
        return np.concatenate([self._head, self._tail[len(self._tail) - rest :]])

    def _state(self) -> Saved:
        """Return the summary as a dictionary for JSON, with floats in base64 to keep every bit."""

        def text(values: Floats | float) -> str:
            return base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()

        state = {"format": FORMAT, "version": VERSION, **self._settings(), "nobs": self.nobs}
        state |= {"head": text(self._head), "tail": text(self._tail)}
        state |= {"extent": self._extent and list(self._extent)}
        if self._sums is not None:
            moments, carry = self._sums
            state |= {"centre": text(moments.centre), "total": text(moments.total)}
            state |= {"products": text(moments.products), "carry": text(carry)}
        return state

    def __reduce__(self) -> tuple[object, ...]:
        return restore, (self._state(),)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the summary to a small JSON file, which `load` reads.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced in one step, or not at all.

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import fastarma_sm as fa
        >>> summary = fa.LagSummary(max_lag=50).update([1.0, 3.0, 2.0])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "summary.json")
        ...     summary.save(path)
        ...     print(path.exists())
        True
        """
        state = self._state()
        replace_file(path, json.dumps(state | {"sha256": _digest(state)}).encode("ascii"))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> LagSummary:
        """Read a summary from a file that `save` wrote.

        Parameters
        ----------
        path : str or path-like
            The file to read.

        Returns
        -------
        LagSummary
            The saved summary, which can take further observations.

        Raises
        ------
        ValueError
            If the file is damaged, is not a saved summary, or has the format of a later release.
        OSError
            If the file cannot be read.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> import fastarma_sm as fa
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "summary.json")
        ...     fa.LagSummary(max_lag=50).update([1.0, 3.0, 2.0]).save(path)
        ...     summary = fa.LagSummary.load(path)
        >>> summary.update([4.0]).nobs
        4
        """
        damaged = f"{path} is truncated, damaged or not a saved LagSummary. Save it again."
        try:
            state = json.loads(Path(path).read_bytes())
        except (ValueError, RecursionError) as error:
            raise ValueError(damaged) from error
        check_format(state, FORMAT, VERSION)
        if state.pop("sha256", None) != _digest(state):
            raise ValueError(damaged)
        return restore(state)


def _digest(state: Saved) -> str:
    """Return the SHA-256 checksum of a saved state, by which a damaged file is recognised."""
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()


def restore(state: Saved) -> LagSummary:
    """Return the summary that a saved state describes.

    Pickles name this function by its module, so it may not move.
    """
    check_format(state, FORMAT, VERSION)

    def array(name: str) -> Floats:
        return np.frombuffer(base64.b64decode(state[name]), "<f8").astype(float)

    out = LagSummary(**{name: state[name] for name in LagSummary(1)._settings()})
    out._nobs, out._head, out._tail = state["nobs"], array("head"), array("tail")
    if state.get("extent"):  # Version 1 of the format has no dates.
        out._extent = Extent(*state["extent"])
    if "products" in state:
        head, tail = map(out._spec.difference, (out._head, out._tail))
        centre, total = float(array("centre")[0]), float(array("total")[0])
        moments = Moments(
            out.nobs - out._spec.diff_degree, centre, total, array("products"), head, tail
        )
        out._sums = _Sums(moments, array("carry"))
    return out
