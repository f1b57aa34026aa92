"""Generalised least squares at given ARMA coefficients, where most terms touch only a few rows.

To *whiten* a column is to replace it by its standardised innovations under the model. With X the
whitened terms and e the whitened series, the estimates solve X'X b = X'e. We call X'X the Gram
matrix and X'e the cross-products. An outlier's whitened term usually dies out soon, so it is
computed and stored only for a window of rows.
"""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from scipy.sparse import csr_array

from ..._kernel import core
from ...arrays import Flags, Floats
from ...caching import cached_property
from ..information.asymptotic import invert
from ..process import LONG_STATE, NotStationaryError, Process
from ..specification import Specification
from .effects import Decay, Outlier
from .response import Response

# A series with fewer rows is whitened whole. This affects only speed, and was set by judgement.
SHORTEST_WINDOWED = 500
# Without gaps and with a short state, this many columns are quicker side by side in the Kalman
# filter than one after another. Tuned on daily and hourly series with states of 10 to 250.
FEWEST_SIDE_BY_SIDE = 8


def is_local(process: Process, decay: Decay) -> bool:
    """Return whether the whitened term of an outlier with this decay dies out.

    That holds for every kind except a level shift in a model without differencing, and an
    innovational outlier from a model with other differences.
    """
    if isinstance(decay, Response):
        return decay.differences in ((), process.spec.differences)
    return decay < 1 or process.spec.diff_degree > 0


def _active_rows(process: Process, outlier: Outlier) -> float:
    """Return the number of rows for which a local term feeds the model's filter anything new."""
    if isinstance(outlier.decay, Response):
        return 1 if outlier.decay == process.shock_response else outlier.decay.memory
    return 1 if outlier.decay == 1 else outlier.duration


def short_memory(process: Process, n: int) -> int | None:
    """Return the number of rows after which the model forgets a change to the series.

    Return None if that is over an eighth of the ``n`` rows, or if the series is too short for
    windows to save time.
    """
    return process.memory(n // 8) if n >= SHORTEST_WINDOWED else None


def standardised(process: Process, z: Floats) -> Floats:
    """Return the innovations of ``z``, a series less its regression, scaled to variance sigma2.

    Gaps, and the first rows that the differencing uses up, get zeros.
    """
    filtered = process.filter_noise(np.ascontiguousarray(z), None, False)
    errors, unsettled = filtered.errors, np.flatnonzero(filtered.variance != 1)
    errors[unsettled] /= np.sqrt(filtered.variance[unsettled])
    errors[np.isnan(errors)] = 0
    return errors


def term_columns(
    spec: Specification, positions: Sequence[int], exog: Floats | None, start: int, stop: int
) -> Floats:
    """Return the regression's columns at ``positions`` side by side, for rows [start, stop)."""
    columns, first = np.empty((stop - start, len(positions))), len(spec.powers)
    # Neighbouring regressors are copied together, since one at a time would stride through memory.
    for (shift, is_exog), run in groupby(
        enumerate(positions), lambda pair: (pair[1] - pair[0], 0 <= pair[1] - first < spec.k_exog)
    ):
        places = [place for place, _ in run]
        if exog is not None and is_exog:
            low, high = places[0], places[-1] + 1
            columns[:, low:high] = exog[:, low + shift - first : high + shift - first]
        else:
            for place in places:
                columns[:, place] = spec.regression_column(place + shift, exog, start, stop)
    return columns


def whitened_terms(
    process: Process, positions: Sequence[int], exog: Floats | None, gaps: Flags, start: int = 0
) -> tuple[Floats, Floats]:
    """Return the regression terms' standardised innovations and final states, a row for each.

    ``positions`` are the terms' places among the parameters, and ``gaps`` flags the missing rows of
    the whole series. The filter takes the rows from ``start`` on.
    """
    spec, rows, gaps = process.spec, (start, len(gaps)), gaps[start:]
    exog = None if exog is None else exog[start:]
    if (len(positions) < FEWEST_SIDE_BY_SIDE or spec.state_size > LONG_STATE) and not gaps.any():
        terms = [spec.regression_column(j, exog, *rows) for j in positions]
        return process.whiten_rows(np.array(terms))
    innovations, means = process.whiten_columns(term_columns(spec, positions, exog, *rows), gaps)
    return innovations.T, means


class WhitenedRegression:
    """The normal equations of the regression terms at ``positions`` among the parameters.

    ``y`` supplies only the length and the gaps. ``gram`` is the Gram matrix of the whitened terms,
    in the order of ``positions``. ``inverse`` is its generalised inverse, and ``rank`` is its rank.
    """

    def __init__(
        self, process: Process, y: Floats, exog: Floats | None, positions: Sequence[int]
    ) -> None:
        """Whiten each term, within a window where that suffices, and form the Gram matrix."""
        spec, n, gaps = process.spec, len(y), np.flatnonzero(np.isnan(y))
        first, memory, arma = (
            spec.k_regression - len(spec.outliers),
            short_memory(process, n),
            spec.arma(),
        )

        weights: dict[int, Floats] = {}  # Windows of one length share these.

        def whitened(j: int, start: int, stop: int) -> Floats:
            """Return the standardised innovations of term ``j`` on the rows [start, stop)."""
            column = spec.regression_column(j, exog, start, stop)
            if len(gaps):
                return standardised(process, column + 0 * y[start:stop])
            found = core.whiten(
                arma, process.coefs, np.ascontiguousarray(spec.difference(column)), False
            )
            if found is None:
                raise NotStationaryError
            if stop - start not in weights:
                weights[stop - start] = found[1] ** -0.5
            return np.concatenate([np.zeros(spec.diff_degree), found[0] * weights[stop - start]])

        whole, windows, settled = [], {}, {}
        for place, j in enumerate(positions):
            outlier = spec.outliers[j - first] if j >= first else None
            if not (outlier and memory and is_local(process, outlier.decay)):
                whole.append(place)
                continue
            at = min(max(outlier.time - spec.trend_offset, 0), n - 1)
            length = int(min(_active_rows(process, outlier), n))
            if length > n // 8:  # Products of such long windows are quicker as dense columns.
                whole.append(place)
                continue
            start, stop = _clear_window(gaps, at, at + length, memory, n)
            if (
                start
                and (start, stop) == (at - memory, at + length + memory)
                and not np.isnan(y[start:stop]).any()
            ):
                # The filter has settled here, so all outliers of one kind have the same response.
                if outlier.decay not in settled:
                    settled[outlier.decay] = whitened(j, start, stop)[memory:]
                windows[place] = at, settled[outlier.decay]
            else:
                windows[place] = start, whitened(j, start, stop)
        self._process, self._order = process, np.argsort([*whole, *windows])
        self._whole = np.empty((0, n))
        if whole:
            terms = [positions[place] for place in whole]
            self._whole = whitened_terms(process, terms, exog, np.isnan(y))[0]
        self._local = _sparse_rows(list(windows.values()), n) if windows else None
        self.gram = self._whole @ self._whole.T
        if (local := self._local) is not None:
            mixed = local @ self._whole.T
            gram = np.block([[self.gram, mixed.T], [mixed, (local @ local.T).toarray()]])
            self.gram = gram[np.ix_(self._order, self._order)]

    _inverted = cached_property(lambda self: invert(self.gram))
    inverse = property(lambda self: self._inverted[0])
    rank = property(lambda self: self._inverted[1])

    def cross(self, z: Floats) -> Floats:
        """Return the products of the whitened terms with the whitened series ``z``."""
        errors = standardised(self._process, z)
        local = () if self._local is None else self._local @ errors
        return np.append(np.einsum("kn,n->k", self._whole, errors), local)[self._order]


def _sparse_rows(windows: list[tuple[int, Floats]], n: int) -> csr_array:
    """Return a sparse matrix of ``n`` columns with a row for each (start, values) window."""
    columns = np.concatenate([np.arange(start, start + len(values)) for start, values in windows])
    ends = np.cumsum([0, *(len(values) for _, values in windows)])
    return csr_array(
        (np.concatenate([values for _, values in windows]), columns, ends), (len(windows), n)
    )


def _clear_window(gaps: np.ndarray, start: int, stop: int, memory: int, n: int) -> tuple[int, int]:
    """Return the rows [start, stop), widened until each end has ``memory`` rows without a gap.

    ``gaps`` holds the sorted missing rows. The window never passes the ends of the ``n`` rows.
    """
    if not len(gaps):
        return max(start - memory, 0), min(stop + memory, n)
    edges = np.concatenate([[-math.inf], gaps, [math.inf]])
    before, after = np.searchsorted(edges, [start, stop])
    while start - edges[before - 1] <= memory:
        start, before = int(edges[before - 1]), before - 1
    while edges[after] - stop < memory:
        stop, after = int(edges[after]) + 1, after + 1
    return max(start - memory, 0), min(stop + memory, n)
