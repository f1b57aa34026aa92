"""Aliased regressors, which add nothing in the sample and whose coefficients are held at zero.

Each is a linear combination of others, up to what differencing removes. While later rows keep to
that relation, the zero costs nothing. Where they break it, a forecast needs an effect that the
sample could not estimate, and the user is warned.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Flags, Floats
from ...data.regressors.design import are_numbered
from ...notes import Note, Notes, WarningKind
from ..process import Process
from ..specification import Specification

# A relation counts as broken when it fails by this share of the size of its terms. The value was
# set by judgement, to lie well above rounding.
TOLERANCE = 1e-7


def differencing_alone(spec: Specification) -> Process:
    """Return the process that has the model's differences, but no ARMA terms or regression."""
    bare = replace(spec.without_regression(), lags=((),) * len(spec.lags))
    return Process(bare, np.ones(1))


def _labels(spec: Specification, positions: Iterable[int]) -> str:
    """Return the names of the regression terms at ``positions``, joined for a message.

    A column whose name statsmodels made up is also described by its place in ``exog``.
    """
    first, names = len(spec.powers), spec.regression_names
    given = names[first : first + spec.k_exog]
    user_names = [name for name in given if not str(name).startswith(("sin(", "cos("))]
    numbered = range(first, first + len(user_names)) if are_numbered(user_names) else ()
    return ", ".join(
        f"column {j - first} of `exog` ({names[j]!r})" if j in numbered else repr(names[j])
        for j in positions
    )


@dataclass(frozen=True, eq=False)
class AliasedColumns:
    """The regression terms that are held at zero, with the linear relation of each to the others.

    Attributes
    ----------
    positions
        The positions of the aliased terms among the parameters.
    weights
        A column for each relation and a row for each regression term. Within the sample, the
        differences of X @ weights are zero.
    ahead
        The next `diff_degree` rows of X @ weights after the sample, if the relations hold. All
        later rows follow from these.
    """

    positions: tuple[int, ...]
    weights: Floats
    ahead: Floats

    @classmethod
    def find(
        cls,
        spec: Specification,
        relations: Mapping[int, Mapping[int, float]],
        y: Floats,
        exog: Floats | None,
    ) -> AliasedColumns:
        """Return the record, on this series, of ``relations`` as in `Regression.dependent`."""
        weights = np.zeros((spec.k_regression, len(relations)))
        for column, relation in zip(weights.T, relations.values(), strict=True):
            column[list(relation)] = list(relation.values())
        return cls(tuple(relations), weights, np.empty(0)).on(spec, y, exog)[0]

    def _relation_values(
        self, spec: Specification, exog: Floats | None, start: int, stop: int
    ) -> tuple[Floats, Floats]:
        """Return X @ weights at [start, stop), and what counts as rounding in each column."""
        spec, used = spec.as_regression(), np.flatnonzero(self.weights.any(axis=1)).tolist()
        x = np.column_stack([spec.regression_column(j, exog, start, stop) for j in used])
        size = np.abs(x).max(axis=0) @ np.abs(self.weights[used])
        return x @ self.weights[used], TOLERANCE * size

    def on(
        self, spec: Specification, y: Floats, exog: Floats | None
    ) -> tuple[AliasedColumns, Notes]:
        """Return the record for another whole series, and a note if that breaks a relation."""
        process = differencing_alone(spec)
        values, rounding = self._relation_values(spec, exog, 0, len(y))
        ahead, broken = np.empty((spec.diff_degree, len(self.positions))), []
        for j, column in enumerate(values.T):
            filtered = process.filter(np.where(np.isnan(y), np.nan, column), None)
            ahead[:, j] = process.forecast(filtered.state, spec.diff_degree + 1, None, 0)[0][:-1]
            broken.append(np.any(np.abs(filtered.errors) > rounding[j]))
        return replace(self, ahead=ahead), self._unknown_effect_notes(spec, np.array(broken))

    def after(
        self, spec: Specification, exog: Floats | None, start: int, used: Flags
    ) -> tuple[AliasedColumns, Notes]:
        """Return the record moved past new rows, and a note if they break a relation.

        The rows follow the sample, from position ``start``. ``used`` has a flag for each, and only
        the flagged rows are checked.
        """
        process, steps = differencing_alone(spec), len(used)
        values, rounding = self._relation_values(spec, exog, start, start + steps)
        path = np.column_stack(
            [np.append(known, process.integrate(known, np.zeros(steps))) for known in self.ahead.T]
        )
        broken = (np.abs(values - path[:steps])[used] > rounding).any(axis=0)
        return replace(self, ahead=path[steps:]), self._unknown_effect_notes(spec, broken)

    def _unknown_effect_notes(self, spec: Specification, broken: Flags) -> Notes:
        """Return a note that names the terms whose relations are ``broken``, if there are any."""
        if not broken.any():
            return ()
        message = (
            f"The effect of {_labels(spec, np.array(self.positions)[broken].tolist())} is unknown: "
            "it was redundant in the data that were fitted, but is not in these later rows. It is "
            "taken as 0, so forecasts and their intervals leave it out. Refit once there are data "
            "in which it varies."
        )
        return (Note(WarningKind.UNKNOWN_EFFECT, message),)

    def note(self, spec: Specification) -> Note:
        """Return the warning that says which regressors are held at zero, and why."""
        causes = []
        for j, column in zip(self.positions, self.weights.T, strict=True):
            others = [i for i in np.flatnonzero(column).tolist() if i != j]
            cause = f"collinear with {_labels(spec, others)}" if others else "all zero"
            if others == [0] and spec.as_regression().powers[:1] == (0,):
                cause = "constant"
            causes.append(f"{_labels(spec, [j])} is {cause}")
        return Note(
            WarningKind.REDUNDANT_REGRESSOR,
            f"Redundant regressors{' after differencing' if spec.diff_degree else ''} have their "
            f"coefficients held at 0: {'; '.join(causes)}. Drop them to silence this.",
        )
