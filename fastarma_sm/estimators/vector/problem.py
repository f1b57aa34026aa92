"""A vector model with its data and restrictions, and the checks that the data can identify it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import EPSILON, Floats
from ...likelihood.samples.collinearity import AliasedColumns
from ...likelihood.samples.orthogonal import orthogonalise
from ...likelihood.samples.preparation import refuse_scale
from ...likelihood.vector.restrictions import Restrictions
from ...likelihood.vector.sample import VectorSample
from ...likelihood.vector.specification import VectorSpecification

# A series with more rows than this counts as long. The search then uses the data unrounded, and
# renews its curvature more often. The value was set by judgement.
LONG_SERIES = 2000
# Collinearity is first sought in at most so many rows, since a relation that fails in those cannot
# hold in all of them.
SCREENED_ROWS = 5000


def _relations(columns: Floats) -> Mapping[int, Mapping[int, float]]:
    """Return the columns that are combinations of earlier ones, as in `Regression.dependent`."""
    step = len(columns) // SCREENED_ROWS + 1
    for rows in (columns[::step], columns)[step == 1 :]:
        arrays, count = np.vstack([np.zeros(len(rows)), rows.T]), rows.shape[1]
        sizes = np.abs(arrays[1:]).max(axis=1).tolist()
        if not (found := orthogonalise(arrays, sizes, range(count))[1].dependent):
            break
    return found


@dataclass(eq=False)
class VectorProblem:
    """A vector model with data that are known to identify it.

    Creating one raises ValueError if the series are too short, constant or collinear.

    Attributes
    ----------
    spec, y, exog
        The model, the series with a column for each, and the regressors.
    fixed
        The values of the fixed parameters, by name.
    invertible
        Whether the MA part must be invertible.
    restrictions, aliased
        Which parameters are free, and any collinear regressors that are held at zero.
    burn
        The number of leading rows that only start a conditional likelihood off.
    sample
        The data in standard units.
    searched
        The sample on which the search runs: ``sample``, or for a short series a rounded copy.
    """

    spec: VectorSpecification
    y: Floats
    exog: Floats | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    invertible: bool = True

    def __post_init__(self) -> None:
        """Check the data, find any aliased regressors, and prepare the samples."""
        self.restrictions, self.aliased = Restrictions.of(self.spec, self.fixed), None
        spec, k = self.spec, self.spec.k
        self.burn = spec.burn(self.y)
        self._refuse_short()
        self._refuse_constant()
        whole = spec.rows(self.y, self.exog, 0, True)
        rows = whole[self.burn :]
        free = np.zeros(spec.point_size, bool)
        free[spec.positions] = self.restrictions.slots >= 0
        estimated = np.flatnonzero(free[spec.places.regression].all(axis=0)).tolist()
        if self.exog is not None and estimated:
            for name, column in zip(spec.regression.regression_names, rows.T[k:], strict=True):
                refuse_scale(np.abs(column).max(), f"exog[{name!r}]", small=column.any())
            relations = {
                estimated[j]: {estimated[i]: weight for i, weight in relation.items()}
                for j, relation in _relations(rows[:, k:][:, estimated]).items()
            }
            if relations:
                self.aliased = AliasedColumns.find(
                    spec.regression, relations, np.zeros(len(whole)), self.exog
                )
                self.restrictions = Restrictions.of(spec, self.fixed, self.aliased)
        self._refuse_determined(whole)
        centred = spec.regression.powers[:1] == (0,) and 0 in estimated
        self.sample = VectorSample(spec, whole, centred)
        # On the ridges of a short sample, the last bit of the data can decide where a search ends.
        has_ridges = len(rows) <= LONG_SERIES and (spec.q or not spec.conditional)
        self.searched = self.sample.rounded() if has_ridges else self.sample

    def with_orders(self, p: int, q: int) -> VectorProblem:
        """Return the problem of a smaller model, with the orders (p, q), on the same sample."""
        other = object.__new__(VectorProblem)
        vars(other).update(vars(self), spec=replace(self.spec, p=p, q=q))
        other.restrictions = Restrictions.of(other.spec, self.fixed, self.aliased)
        return other

    def _refuse_short(self) -> None:
        """Raise ValueError if a series has too few values for the parameters of its equation."""
        spec, slots = self.spec, self.restrictions.slots
        places = spec.positions[slots >= 0]
        width = spec.point_size // spec.k - spec.k
        in_equation = np.bincount(places // max(width, 1), minlength=spec.k)[: spec.k] * (width > 0)
        needed = in_equation + spec.p + (1 if spec.diagonal_cov else spec.k)
        counts = np.count_nonzero(~np.isnan(self.y[self.burn - (spec.given or 0) :]), axis=0)
        if len(short := np.flatnonzero(counts < needed)):
            found = ", ".join(f"{spec.names[j]!r} has {counts[j]}" for j in short)
            raise ValueError(
                f"There are too few rows for the {self.restrictions.size} parameters: each series "
                f"needs at least {needed[short].max()} non-missing observations, but {found}. Add "
                "data, or lower the orders or the number of series."
            )

    def _refuse_constant(self) -> None:
        """Raise ValueError if a series is constant, or has an extreme scale."""
        constant = []
        for name, column in zip(self.spec.names, self.y.T, strict=True):
            low, high = np.nanmin(column), np.nanmax(column)
            if high - low <= 4 * EPSILON * abs(high):
                constant.append(repr(name))
            else:
                refuse_scale(max(high, -low), f"endog[{name!r}]")
        if constant:
            raise ValueError(
                f"The series {', '.join(constant)} {'are' if constant[1:] else 'is'} constant, so "
                "the errors' covariance would be singular. Drop such columns."
            )

    def _refuse_determined(self, rows: Floats) -> None:
        """Raise ValueError if the other series, the regressors and the past determine a series.

        The likelihood would then have no maximum.
        """
        spec, k, n = self.spec, self.spec.k, len(rows)
        for lags in sorted({0, spec.p}):
            past = [rows[lags - lag : n - lag, :k] for lag in range(1, lags + 1)]
            columns = np.hstack([rows[lags:, k:], *past, rows[lags:, :k]])
            names = [*map(repr, spec.regression.regression_names)]
            names += [f"{name!r} at lag {lag + 1}" for lag in range(lags) for name in spec.names]
            names += map(repr, spec.names)
            if np.isnan(self.y).any():
                columns = columns[~np.isnan(columns).any(axis=1)]
            relations = _relations(columns) if len(columns) > len(names) else {}
            found = [
                f"{names[j]} follows exactly from "
                + (", ".join(names[i] for i in relation if i != j) or "nothing")
                for j, relation in relations.items()
                if j >= len(names) - k
            ]
            if found:
                raise ValueError(
                    f"The series are collinear: {'; '.join(found)}. The errors' covariance would "
                    "be singular, so drop each such duplicate."
                )
