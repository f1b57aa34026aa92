"""The preparation of a `Sample` from a series and its regressors.

Fixed terms are subtracted, gaps are filled, the data are differenced and the regressors are
orthogonalised. Data that cannot be fitted are refused.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import EPSILON, Floats, Positions
from ...data.values import refuse_infinite
from ..specification import Specification
from .complete import NO_REGRESSION, CompleteSample, Regression, Sample
from .gaps import (
    GappySample,
    differences_at_gaps,
    innovations_across_gaps,
    interpolate,
    observed_span,
)
from .lagged_products import ArraySource, Source
from .orthogonal import CACHED_ROWS, orthogonalise

# The limits on the data's scale. The variance of the estimate of sigma2 goes as the fourth power of
# the scale, and must fit in a double too.
SMALLEST_SCALE, LARGEST_SCALE = 1e-70, 1e70
_NO_GAPS: Positions = np.empty(0, np.intp)


class TooShortError(ValueError):
    """The error for a series of which differencing leaves no observation."""


def build_sample(
    spec: Specification,
    y: Floats,
    exog: Floats | None,
    known: dict[int, float] | None = None,
    *,
    profiled: bool = True,
    threads: int = 1,
    source: Source | None = None,
) -> Sample:
    """Return the sample of a series for this model's differencing and regression.

    ``known`` holds the values of fixed parameters by position. If ``profiled``, the kernel
    concentrates the regression out of the likelihood by generalised least squares; otherwise the
    regression stays at its ordinary least squares estimate. ``source`` supplies the lagged products
    of the differenced series, if they have been computed.

    Raise `TooShortError` if nothing is left after differencing, and ValueError for infinite values
    or an extreme scale.
    """
    free = list(range(spec.k_regression))
    if known:
        y = y - _fixed_effects(spec, exog, known, len(y))
        free = [j for j in free if j not in known]
    start, stop = 0, len(y)
    if stop <= spec.diff_degree:
        refuse_infinite(y)
        raise TooShortError
    source = source or ArraySource(spec.difference(y), threads)
    gaps = _NO_GAPS
    if not math.isfinite(source.known.products[0]):
        missing = np.isnan(y)
        if len(y) - np.count_nonzero(missing) <= spec.diff_degree:
            refuse_infinite(y)
            raise TooShortError
        start, stop = observed_span(y)
        given, gaps = y, np.flatnonzero(missing[start:stop])
        y, exog = y[start:stop], None if exog is None else exog[start:stop]
        y = interpolate(y.copy(), gaps, max(spec.steps)) if len(gaps) else y
        if not np.einsum("n,n", y, y) < LARGEST_SCALE**2:
            refuse_infinite(given)
            refuse_scale(np.abs(y).max(), "endog", small=False)
        if not len(gaps):
            source = ArraySource(spec.difference(y), threads)
    constant = constant_term(spec, free)
    others = [j for j in free if constant is None or j != constant[0]]
    levels = _regression_rows(spec, exog, others, start, stop)
    if len(gaps):
        sample = _gappy_sample(spec, y, gaps, levels, others, constant, profiled, threads)
    elif others:
        assert source.values is not None
        sample = _regression_sample(
            spec, source.values, levels, others, constant, profiled, threads
        )[0]
    else:
        sample = mean_sample(source, constant, profiled)
    size = max(abs(y.item(0)), abs(y.item(-1)), abs(y.item(len(y) // 2)))
    refuse_scale(size, "endog", small=False)
    sample.rounding = max(sample.rounding, EPSILON * size * 2 ** len(spec.differences))
    scale = math.sqrt(sample.mean_square)
    if not SMALLEST_SCALE < scale < LARGEST_SCALE:
        largest = float(np.nanmax(np.abs(y)))
        refuse_scale(largest if sample.is_deterministic else scale, "endog", small=largest > 0)
    return sample


def _fixed_effects(
    spec: Specification, exog: Floats | None, known: dict[int, float], n: int
) -> Floats | float:
    """Return the sum of the regression's terms whose coefficients are ``known``, by position."""
    first = len(spec.powers)
    total: Floats | float = 0.0
    is_exog = range(first, first + spec.k_exog)
    if exog is not None and any(j in known for j in is_exog):
        total = exog @ np.array([known.get(j, 0.0) for j in is_exog])
    others = (j for j in known if j < spec.k_regression and j not in is_exog)
    return sum((known[j] * spec.regression_column(j, None, 0, n) for j in others), total)


def _regression_rows(
    spec: Specification, exog: Floats | None, positions: list[int], start: int, stop: int
) -> Floats:
    """Return a row for each of these terms, at the observations from ``start`` to ``stop``."""
    rows, first = np.empty((len(positions), stop - start)), len(spec.powers)
    exog_columns = [j - first for j in positions if first <= j < first + spec.k_exog]
    offset = sum(j < first for j in positions)
    # The copy goes in blocks, since reading one column of wide rows loads all the others too.
    for begin in range(0, stop - start if exog_columns else 0, CACHED_ROWS):
        assert exog is not None
        times = slice(begin, begin + CACHED_ROWS)
        rows[offset : offset + len(exog_columns), times] = exog[times].T[exog_columns]
    for place in (*range(offset), *range(offset + len(exog_columns), len(positions))):
        rows[place] = spec.regression_column(positions[place], None, start, stop)
    return rows


def constant_term(spec: Specification, free: Sequence[int]) -> tuple[int, float] | None:
    """Return the position of the trend term that differences to a constant, and that constant.

    Return None if there is no such term among the positions ``free``.
    """
    for j, power in enumerate(spec.powers):
        value = spec.differenced_trend(power)
        if value is not None and j in free:
            return j, value
    return None


def mean_sample(
    source: Source, constant: tuple[int, float] | None, profiled: bool
) -> CompleteSample:
    """Return the sample for a regression of at most a constant, without copying the series.

    ``constant`` comes from `constant_term`, and ``profiled`` is as in `build_sample`.
    """
    if constant is None:
        return CompleteSample(source, 0.0, NO_REGRESSION, False)
    centre = source.known.centre if profiled else source.known.mean
    regression = Regression(constant[:1], np.array([[constant[1]]]), np.array([centre]))
    return CompleteSample(source, centre, regression, profiled)


def refuse_scale(scale: float, name: str, small: bool = True) -> None:
    """Raise ValueError if the data called ``name`` are too large or, if ``small``, too small."""
    if not scale < LARGEST_SCALE or (small and scale <= SMALLEST_SCALE):
        raise ValueError(
            f"`{name}` has a scale of about {scale:.0e}, outside the limits of "
            f"{SMALLEST_SCALE:.0e} and {LARGEST_SCALE:.0e}. Express it in other units."
        )


def _column_sizes(spec: Specification, levels: Floats, free: Sequence[int]) -> list[float]:
    """Return the largest absolute value in each row of ``levels``, refusing extreme scales.

    The rows are the regression terms at the positions ``free``.
    """
    sizes = np.maximum(levels.max(axis=1), -levels.min(axis=1)).tolist()
    for size, j in zip(sizes, free, strict=True):
        if j >= len(spec.powers) and not SMALLEST_SCALE < size < LARGEST_SCALE:
            refuse_scale(size, f"exog[{spec.regression_names[j]!r}]", small=size > 0)
    return sizes


def _regression_sample(
    spec: Specification,
    differences: Floats,
    levels: Floats,
    others: list[int],
    constant: tuple[int, float] | None,
    profiled: bool,
    threads: int,
    basis: Callable[[Floats], Floats] | None = None,
) -> tuple[CompleteSample, float]:
    """Return the sample for a regression with several terms, and the residual's mean square.

    ``differences`` is the differenced series. ``levels`` has a row, not yet differenced, for each
    regression term at the positions ``others``, which exclude the ``constant``. If ``basis`` is
    given, least squares runs on what it makes of the differenced rows, which is how values filled
    in at gaps are kept out of the fit.
    """
    first = int(constant is not None)
    sizes = [0.0] * first + _column_sizes(spec, levels, others)
    rows = np.empty((1 + first + len(levels), len(differences)))
    rows[0] = differences
    if constant is not None:
        rows[1], others = constant[1], [constant[0], *others]
    rows[1 + first :] = spec.difference(levels.T).T
    fitted = rows if basis is None else basis(rows)
    kept, regression = orthogonalise(fitted, sizes, others, None if basis is None else rows)
    mean_square = float(np.einsum("n,n", fitted[0], fitted[0])) / fitted.shape[1]
    # Products of sums of columns are only accurate if the columns are of one size.
    scales = np.full(len(kept), math.sqrt(mean_square) or 1.0)
    if first:
        scales[0], rows[1] = 1 / rows[1, 0], 1
    if not profiled:
        rows = rows[:1].copy()
    elif len(kept) < len(others):
        rows = rows[[0, *np.add(kept, 1)]]
    rows[1 + first :] *= scales[first : len(rows) - 1, None]
    regression.factor[:] /= scales[:, None]
    regression.least_squares[:] /= scales
    sample = CompleteSample.of_columns(rows, regression, profiled and bool(first), threads)
    sample.rounding = EPSILON * max(differences.max(), -differences.min())
    return sample, mean_square


def _gappy_sample(
    spec: Specification,
    y: Floats,
    gaps: Positions,
    levels: Floats,
    others: list[int],
    constant: tuple[int, float] | None,
    profiled: bool,
    threads: int,
) -> Sample:
    """Return the sample of a series with gaps, which have been filled in ``y``.

    The other arguments are as in `_regression_sample`. The regressors in ``levels`` may be
    overwritten at the gaps.
    """
    differencing = spec.differencing_polynomial()
    differences = spec.difference(y)
    affected = differences_at_gaps(gaps, differencing, len(differences))
    if profiled and not others and 4 * len(affected) < len(differences):
        source = ArraySource(differences, threads)
        filled = mean_sample(source, constant, True)
        made_up = np.sum((differences[affected] - (source.known.centre if constant else 0)) ** 2)
        # If the filled values gave most of the variance, the rest might have no noise at all.
        if 2 * made_up < filled.mean_square * filled.nobs:
            return GappySample(filled, gaps, differencing, filled.mean_square)
    interpolate(levels.T, gaps, max(spec.steps))

    def prepared(basis: Callable[[Floats], Floats]) -> Sample:
        """Return the sample, with least squares run on ``basis`` of the differenced rows."""
        filled, mean_square = _regression_sample(
            spec, differences, levels, others, constant, profiled, threads, basis
        )
        return GappySample(filled, gaps, differencing, mean_square)

    # Any regression will do for a start, if it is sure to have full rank and to leave noise.
    if not spec.diff_degree or (
        profiled and len(differences) - len(affected) > 2 * len(others) + 10
    ):
        sample = prepared(lambda rows: np.delete(rows, affected, axis=1))
        noisy = math.sqrt(sample.mean_square) > 1e-9 * max(y.max(), -y.min())
        if not spec.diff_degree or (noisy and not sample.regression.dependent):
            return sample
    return prepared(lambda rows: innovations_across_gaps(rows, gaps, differencing))


def regression_removed(y: Floats, exog: Floats) -> Floats:
    """Return the least squares residuals of a series without gaps, plus the series' own mean."""
    centred = exog - exog.mean(axis=0)
    sizes = np.abs(centred).max(axis=0)
    centred = centred / sizes if sizes.all() else centred[:, sizes > 0] / sizes[sizes > 0]
    target = y - y.mean()
    # The normal equations are far quicker, and are used where they keep enough digits.
    if len(y) > CACHED_ROWS:
        values, vectors = np.linalg.eigh(centred.T @ centred)
        if len(values) and values[0] > 1e-9 * values[-1]:
            return y - centred @ (vectors @ (target @ centred @ vectors / values))
    return y - centred @ np.linalg.lstsq(centred, target, rcond=1e-10)[0]
