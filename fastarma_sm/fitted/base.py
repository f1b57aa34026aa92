"""What a fit of one series and a fit of several have in common."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from ..accepted import Options
from ..arrays import Floats
from ..data.table import Table
from ..notes import Notes, unsound_variances

NO_DATA = (
    "This needs the observations, which remove_data() has dropped. Forecasts and the summary still "
    "work; use apply() to attach data again."
)
CARRIED_OVER = "Parameters and standard errors were estimated using a different dataset. "


@dataclass(frozen=True)
class Covariance:
    matrix: Floats
    rank: float
    description: str

    def carried(self) -> Covariance:
        return replace(self, description=CARRIED_OVER + self.description.removeprefix(CARRIED_OVER))


def unsound_estimates(matrix: Floats, free: Sequence[int]) -> Notes:
    advice = (
        "They have no standard error. The estimate is on a boundary or a ridge of the likelihood: "
        "lower the orders, or try another `cov_type`."
    )
    return unsound_variances(matrix.diagonal()[list(free)], "estimated parameters", advice)


class BaseFit:
    data: object  # a table, until the data are removed
    origin: object  # where an extension starts
    covariance: Covariance | None  # None until first used
    source: Self | None  # until then, a fit carried to new data keeps the original

    @property
    def has_data(self) -> bool:
        return isinstance(self.data, Table)

    @property
    def table(self) -> Table:
        if not isinstance(self.data, Table):
            raise ValueError(NO_DATA)
        return self.data

    def whole_sample(self, caller: str) -> Table:
        if self.has_data and self.origin is not None:
            raise ValueError(
                f"{caller} estimates the model again, but results from extend() hold only the new "
                "observations. Use append() in its place."
            )
        return self.table

    def kept_covariance(self, compute: Callable[[Self], Covariance]) -> Covariance:
        """Computed once, on the sample that gave the estimates."""
        if self.covariance is None:
            source = self.source
            self.covariance = source.kept_covariance(compute).carried() if source else compute(self)
            self.source = None
        return self.covariance

    def inherited_fields(self) -> Options:
        """The fields of a fit that carries these parameters to other data."""
        known = self.covariance and self.covariance.carried()
        source = None if known else self.source or self
        return {"is_carried": True, "covariance": known, "source": source}
