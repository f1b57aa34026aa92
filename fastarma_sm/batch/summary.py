"""All that the likelihood needs of a series too long for memory."""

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
MAX_SUMMARY_LAG = 2_000_000
BySeason = int | Sequence[int]


class ChunkError(NeedsSeriesError):
    """A value that a summary cannot take. Its arguments are what it is and its position."""

    def __str__(self) -> str:
        kind, position = self.args[:2]
        within = f" (position {self.args[2]} of this chunk)" if len(self.args) > 2 else ""
        return (
            f"The series has {kind} at position {position}{within}, which a lag summary cannot "
            "hold. Fill it in, or fit the series in memory, where gaps are handled exactly."
        )


def by_season(spec: Specification, field: int) -> BySeason:
    """D or the period, as a summary takes them."""
    values = tuple(season[field] for season in spec.seasons)
    return values if spec.further else values[0]


def read_chunk(chunk: Data) -> tuple[Floats, TimeAxis]:
    values, labels = with_labels(chunk)
    y = as_series(values, "chunk")
    return y, TimeAxis.read(labels, len(y))


class _Sums(NamedTuple):
    """Moments about their own mean; ``carry`` holds what rounding has dropped from the products."""

    moments: Moments
    carry: Floats


def _sums_of(z: Floats, max_lag: int) -> _Sums | None:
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
    if earlier is None or later is None:
        return earlier or later
    left, right = earlier.moments, later.moments
    max_lag, nobs = len(left.products) - 1, left.nobs + right.nobs
    offset = left.total + right.total + right.nobs * (right.centre - left.centre)
    centre = left.centre + offset / nobs
    (left_total, left_change), (right_total, right_change) = (
        part.recentring(centre) for part in (left, right)
    )
    ends = left.tail[::-1] - centre, right.head - centre
    across = (np.convolve if min(map(len, ends)) < 500 else fftconvolve)(*ends)[:max_lag]
    small = left_change + right_change + earlier.carry + later.carry
    small[1 : len(across) + 1] += across
    products, carry = left.products, np.zeros(max_lag + 1)
    for term in (right.products, small):  # Knuth's two-sum: a billion merges lose nothing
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
    head = np.concatenate([left_head, right_head[: keep - len(left_head)]])
    return head, np.concatenate([left_tail, right_tail])[-keep:]


class LagSummary:
    """The lagged products and the two ends of a series, from which it can be fitted exactly.

    Its size depends on ``max_lag`` alone. Pass it to `estimate` or `auto_arima` in place of the
    series. ``earlier + later`` merges the summaries of neighbouring stretches.

    Parameters
    ----------
    max_lag : int
        The lags to keep. An MA root of modulus rho needs about 30 / (1 - rho) of them, times the
        period if it is seasonal. A fit that needs more says so, and how many.
    diff, seasonal_diff, seasonal_periods : int
        The differencing d and D of the models to be fitted, and the period of D. For several
        seasons, the last two are sequences with an entry for each.

    Attributes
    ----------
    max_lag, diff, seasonal_diff, seasonal_periods : int
    nobs : int
        The observations taken so far.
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
        self._head = self._tail = np.empty(0)  # of the series itself, not of its differences
        self._sums: _Sums | None = None
        self._extent: Extent | None = None

    max_lag = property(lambda self: self._max_lag)
    nobs = property(lambda self: self._nobs)
    diff = property(lambda self: self._spec.diff)
    seasonal_diff = property(lambda self: by_season(self._spec, 0))
    seasonal_periods = property(lambda self: by_season(self._spec, 1))

    def _settings(self) -> dict[str, Any]:
        names = ("max_lag", "diff", "seasonal_diff", "seasonal_periods")
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value}" for name, value in self._settings().items())
        return f"<LagSummary({settings}) of {self.nobs:,} observations>"

    def _of(self, y: Floats) -> LagSummary:
        """A summary like this one of ``y`` alone, which must be finite."""
        out, keep = LagSummary(**self._settings()), self.max_lag + self._spec.diff_degree
        out._nobs, out._head, out._tail = len(y), y[:keep].copy(), y[-keep:].copy()
        out._sums = _sums_of(self._spec.difference(y), self.max_lag)
        return out

    def update(self, chunk: Data) -> LagSummary:
        """Take the next observations, and return the summary itself.

        A chunk that is refused leaves the summary as it was. That is one with a gap or an
        infinity, or with dates that do not come after those already taken.
        """
        issue(self._take(*read_chunk(chunk)))
        return self

    def _take(self, y: Floats, axis: TimeAxis) -> Notes:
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
        if not isinstance(later, LagSummary):
            return NotImplemented
        whole, notes = self._followed_by(later)
        issue(notes)
        return whole

    def _followed_by(self, later: LagSummary) -> tuple[LagSummary, Notes]:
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
        border = np.concatenate(
            [self._tail[max(len(self._tail) - diff_degree, 0) :], later._head[:diff_degree]]
        )
        bridge = _sums_of(self._spec.difference(border), self.max_lag)
        out._sums = _joined(_joined(self._sums, bridge), later._sums)
        return out, gap_between(self._extent, later._extent) if self.seasonal_periods else ()

    def _whole_series(self) -> Floats | None:
        """A series no longer than its two ends is still all there."""
        rest = self.nobs - len(self._head)
        if rest > len(self._tail):
            return None
        return np.concatenate([self._head, self._tail[len(self._tail) - rest :]])

    def _state(self) -> Saved:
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
        """Write a small JSON file. It replaces ``path`` in one step, or not at all."""
        state = self._state()
        replace_file(path, json.dumps(state | {"sha256": _digest(state)}).encode("ascii"))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> LagSummary:
        """Read a file that `save` wrote."""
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
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()


def restore(state: Saved) -> LagSummary:
    """Pickles name this function by its module, so it may not move."""
    check_format(state, FORMAT, VERSION)

    def array(name: str) -> Floats:
        return np.frombuffer(base64.b64decode(state[name]), "<f8").astype(float)

    out = LagSummary(**{name: state[name] for name in LagSummary(1)._settings()})
    out._nobs, out._head, out._tail = state["nobs"], array("head"), array("tail")
    if state.get("extent"):  # version 1 kept no dates
        out._extent = Extent(*state["extent"])
    if "products" in state:
        head, tail = map(out._spec.difference, (out._head, out._tail))
        centre, total = float(array("centre")[0]), float(array("total")[0])
        moments = Moments(
            out.nobs - out._spec.diff_degree, centre, total, array("products"), head, tail
        )
        out._sums = _Sums(moments, array("carry"))
    return out
