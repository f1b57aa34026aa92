"""From a series and its regressors to a sample, refusing data that cannot be fitted."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from .._kernel import core
from ..arrays import EPSILON, Floats
from ..data.values import refuse_infinite
from .moments import ArraySource, Source
from .sample import NO_REGRESSION, CompleteSample, GappySample, Regression, Sample
from .specification import Specification

# The variance of sigma2 is the fourth power of the scale, and must be a double too.
SMALLEST_SCALE, LARGEST_SCALE = 1e-70, 1e70


class TooShortError(ValueError):
    """Differencing leaves no observation."""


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
    """Prepare a series. Unless ``profiled``, the regression stays at least squares.

    ``known`` holds fixed parameters by position; ``source`` the differenced series' products.
    """
    free = list(range(spec.k_regression))
    for j, value in (known or {}).items():
        if j < spec.k_regression:
            y = y - value * spec.regression_column(j, exog, 0, len(y))
            free.remove(j)
    start, stop = 0, len(y)
    if stop <= spec.lost:
        refuse_infinite(y)
        raise TooShortError
    source = source or ArraySource(spec.difference(y), threads)
    if not math.isfinite(source.known.products[0]):
        refuse_infinite(y)
        observed = np.flatnonzero(~np.isnan(y))
        if len(observed) <= spec.lost:
            raise TooShortError
        start, stop = observed[0], observed[-1] + 1
        y, exog = y[start:stop], None if exog is None else exog[start:stop]
        refuse_scale(float(np.nanmax(np.abs(y))), "endog", small=False)
        source = ArraySource(spec.difference(y), threads) if len(observed) == len(y) else None
    if source is None:
        levels = [spec.regression_column(j, exog, start, stop) for j in free]
        sample: Sample = _gappy_sample(spec, y, levels, free, profiled)
    else:
        constant = constant_term(spec, free)
        others = [j for j in free if constant is None or j != constant[0]]
        if others:
            levels = [spec.regression_column(j, exog, start, stop) for j in others]
            sample = _regression_sample(spec, source, levels, others, constant, profiled, threads)
        else:
            sample = mean_sample(source, constant, profiled)
    size = max(abs(float(y[0])), abs(float(y[-1])), abs(float(y[len(y) // 2])))
    refuse_scale(size, "endog", small=False)
    sample.rounding = max(sample.rounding, EPSILON * size * 2 ** (spec.diff + spec.seasonal_diff))
    scale = math.sqrt(sample.mean_square)
    if not SMALLEST_SCALE < scale < LARGEST_SCALE:
        largest = float(np.nanmax(np.abs(y)))
        refuse_scale(largest if sample.is_deterministic else scale, "endog", small=largest > 0)
    return sample


def constant_term(spec: Specification, free: Sequence[int]) -> tuple[int, float] | None:
    """The free trend term that differencing turns into a constant: its position and value."""
    for j, power in enumerate(spec.powers):
        value = spec.differenced_trend(power)
        if value is not None and j in free:
            return j, value
    return None


def mean_sample(source: Source, constant: tuple[int, float] | None, profiled: bool) -> Sample:
    """At most a mean, which needs no copy of the series."""
    if constant is None:
        return CompleteSample(source, 0.0, NO_REGRESSION, False)
    centre = source.known.centre if profiled else source.known.mean
    regression = Regression(constant[:1], np.array([[constant[1]]]), np.array([centre]))
    return CompleteSample(source, centre, regression, profiled)


def refuse_scale(scale: float, name: str, small: bool = True) -> None:
    if not scale < LARGEST_SCALE or (small and scale <= SMALLEST_SCALE):
        raise ValueError(
            f"`{name}` has a scale of about {scale:.0e}, outside the limits of "
            f"{SMALLEST_SCALE:.0e} and {LARGEST_SCALE:.0e}. Express it in other units."
        )


def _orthogonalise(
    rows: Floats, sizes: Sequence[float], positions: Sequence[int], companions: Floats | None = None
) -> tuple[list[int], Regression]:
    """Gram-Schmidt in place, the last row being the series; ``companions`` get the same steps.

    Regressors end with a mean square of 1. Returns the rows that are independent. einsum keeps
    this off the BLAS threads, whose start-up would cost more than the sums.
    """
    count, n = len(rows) - 1, rows.shape[1]
    arrays = [rows] if companions is None else [rows, companions]
    factor = np.zeros((count, count + 1))
    kept: list[int] = []
    dependent = {}
    for j in range(count + 1):
        for _ in range(2 if j else 0):  # once more removes what rounding left
            shares = np.einsum("kn,n->k", rows[:j], rows[j]) / n
            factor[:j, j] += shares
            for array in arrays:
                array[j] -= np.einsum("k,kn->n", shares, array[:j])
        if j == count:
            break
        norm = math.sqrt(np.einsum("n,n", rows[j], rows[j]) / n)
        explained = np.linalg.norm(factor[1 if sizes[0] == 0 else 0 : j, j])
        if norm > max(64 * EPSILON * sizes[j], 1e-10 * explained):
            kept.append(j)
            factor[j, j] = norm
        else:
            weights = solve_triangular(factor[np.ix_(kept, kept)], factor[kept, j]) if kept else []
            parts = np.abs(weights) * np.linalg.norm(factor[:, kept], axis=0)
            dependent[positions[j]] = {positions[j]: 1.0} | {
                positions[i]: -float(weight)
                for i, weight, part in zip(kept, weights, parts, strict=True)
                if part > max(1e-7 * parts.max(), 64 * EPSILON * sizes[j])
            }
        for array in arrays:
            array[j] *= 1 / norm if kept[-1:] == [j] else 0
    return kept, Regression(positions, factor[kept, :-1], factor[kept, -1], dependent)


def _column_sizes(spec: Specification, levels: list[Floats], free: Sequence[int]) -> list[float]:
    sizes = [float(np.abs(column).max()) for column in levels]
    for size, j in zip(sizes, free, strict=True):
        if j >= len(spec.powers):
            refuse_scale(size, f"exog[{spec.regression_names[j]!r}]", small=size > 0)
    return sizes


def _regression_sample(
    spec: Specification,
    source: Source,
    levels: list[Floats],
    others: list[int],
    constant: tuple[int, float] | None,
    profiled: bool,
    threads: int,
) -> Sample:
    assert source.values is not None
    sizes = _column_sizes(spec, levels, others)
    rows = [spec.difference(column) for column in levels]
    if constant is not None:
        rows.insert(0, np.full(len(source.values), constant[1]))
        sizes, others = [0.0, *sizes], [constant[0], *others]
    stacked = np.array([*rows, source.values])
    kept, regression = _orthogonalise(stacked, sizes, others)
    residual = ArraySource(stacked[-1], threads, centre=0.0)
    # Products of sums of columns are only accurate if the columns are of one size.
    scale = math.sqrt(residual.known.products[0] / len(stacked[-1])) or 1.0
    first = int(constant is not None)
    stacked[first:-1] *= scale
    regression.factor[first:] /= scale
    regression.least_squares[first:] /= scale
    columns = [stacked[j] for j in kept[first:]] if profiled else []
    sample = CompleteSample(residual, 0.0, regression, profiled and bool(first), columns, threads)
    sample.rounding = EPSILON * float(np.abs(source.values).max())
    return sample


def _gappy_sample(
    spec: Specification, y: Floats, levels: list[Floats], free: list[int], profiled: bool
) -> Sample:
    sizes = _column_sizes(spec, levels, free)
    stacked = np.array([*levels, y])
    differencing = spec.differencing_polynomial()
    gaps = np.isnan(y)
    if spec.lost:
        stacked -= stacked[:, :1].copy()  # differencing ignores a level, but rounding does not
        # Under white noise, the innovations are the differences, generalised across gaps.
        kalman = core.Kalman(core.Arma(((), (), (), ()), 0), differencing)
        rows = np.empty_like(stacked)
        for row, column in zip(rows, stacked, strict=True):
            filtered = kalman.filter(np.empty(0), np.where(gaps, np.nan, column))
            assert filtered is not None
            refuse_unresolved(filtered[4])
            row[:] = (column - filtered[0]) / np.sqrt(filtered[1])
            used = ~gaps & np.isfinite(filtered[1])
        if not used.any():
            raise TooShortError
    else:
        rows, used = stacked, ~gaps
    rows = np.ascontiguousarray(rows[:, used])
    largest = float(np.abs(rows[-1]).max())
    kept, regression = _orthogonalise(rows, sizes, free, stacked)
    residual = np.full(len(y), np.nan)
    residual[used] = rows[-1]
    columns = stacked[[-1, *kept] if profiled else [-1]]
    sample = GappySample(columns, residual, regression, differencing)
    sample.rounding = EPSILON * largest
    return sample


def refuse_unresolved(count: int) -> None:
    if count:
        raise ValueError(
            f"The gaps leave {count} of the levels that differencing starts from unknown, as when "
            "some season is never observed. Add data, or drop the seasonal difference."
        )
