"""The restrictions on a vector model: the MA form, fixed parameters and aliased regressors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Positions
from ...caching import cached_property
from ..samples.collinearity import AliasedColumns
from ..specification import fixed_position
from .information import separation
from .specification import Point, VectorSpecification


@dataclass(frozen=True, eq=False)
class Restrictions:
    """The map from the free parameters, which a search moves, to all the parameters.

    For each parameter, ``slots`` holds the index of the free parameter that it equals, which others
    may share. It holds -1 if the parameter has the value in ``known`` instead.
    """

    slots: Positions
    known: Floats

    @classmethod
    def of(
        cls,
        spec: VectorSpecification,
        fixed: Mapping[str, float],
        aliased: AliasedColumns | None = None,
    ) -> Restrictions:
        """Return the restrictions of the MA form, the ``fixed`` values and the ``aliased`` columns.

        Raise ValueError if a fixed value contradicts the others.
        """
        leaders, known = np.arange(spec.point_size), np.zeros(len(spec.positions))
        entries = Point.of(leaders, spec.orders)
        if spec.ma_form != "full":
            entries.ma[:, ~np.eye(spec.k, dtype=bool)] = -1
        if spec.ma_form == "scalar":
            entries.ma[:, np.eye(spec.k, dtype=bool)] = entries.ma[:, :1, 0]
        if aliased is not None:
            entries.regression[:, list(aliased.positions)] = -1
        leaders = leaders[spec.positions]
        groups = leaders.copy()
        for name, value in fixed.items():
            is_variance = name.startswith(("sigma2.", "sqrt.var."))
            j = fixed_position(spec.param_names, name, value, is_variance)
            if groups[j] < 0 and value == 0:
                continue
            if groups[j] < 0 or (leaders[j] < 0 and known[j] != value):
                raise ValueError(
                    f"Cannot fix {name} at {value}: ma_form={spec.ma_form!r} makes it {known[j]:g}."
                )
            known[groups == groups[j]], leaders[groups == groups[j]] = value, -1
        return cls(np.unique(np.append(leaders, -1), return_inverse=True)[1][:-1] - 1, known)

    @property
    def size(self) -> int:
        """The number of free parameters."""
        return int(self.slots.max()) + 1

    @cached_property
    def jacobian(self) -> Floats:
        """The Jacobian of all the parameters with respect to the free ones."""
        return (self.slots[:, None] == np.arange(self.size)).astype(float)

    def separation(self, spec: VectorSpecification, point: Point, rows: int) -> float:
        """Return how well so many ``rows`` tell the free AR parameters from the free MA ones.

        The function `separation` defines the measure.
        """
        parts = []
        for places in (spec.places.ar, spec.places.ma):
            is_free = np.isin(spec.positions, places) & (self.slots >= 0)
            columns = np.unique(self.slots[is_free], return_inverse=True)[1]
            parts.append(np.zeros((spec.point_size, columns.max(initial=-1) + 1)))
            parts[-1][spec.positions[is_free], columns] = 1
        return separation(point, rows, *parts)
