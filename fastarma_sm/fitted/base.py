"""The base class that fits of one series and of several share, and the covariance of estimates."""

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
    """The covariance of the estimates, with its rank and a description for the summary.

    ``matrix`` has a row and a column for each parameter that the user sees, with NaN for those that
    were not estimated. ``rank`` is that of the matrix that was inverted, or NaN if none was.
    """

    matrix: Floats
    rank: float
    description: str

    def carried(self) -> Covariance:
        """Return a copy whose description says that the estimates come from other data."""
        return replace(self, description=CARRIED_OVER + self.description.removeprefix(CARRIED_OVER))


def unsound_estimates(matrix: Floats, free: Sequence[int]) -> Notes:
    """Return a note if an estimated parameter has no valid variance in the covariance ``matrix``.

    ``free`` lists the positions of the estimated parameters.
    """
    advice = (
        "They have no standard error. The estimate is on a boundary or a ridge of the likelihood: "
        "lower the orders, or try another `cov_type`."
    )
    return unsound_variances(matrix.diagonal()[list(free)], "estimated parameters", advice)


class BaseFit:
    """The handling of the data and of the cached covariance that all fits share.

    Attributes
    ----------
    data
        The `Table` of observations, or after ``remove_data`` the little that is retained of it.
    origin
        The filter's state before the first row, for a fit made by ``extend``. Otherwise None.
    covariance
        The covariance of the estimates, which is None until it is first used.
    source
        The fit that gave the estimates, if they have been carried to other data. It is kept only
        until the covariance has been computed from it.
    """

    data: object
    origin: object
    covariance: Covariance | None
    source: Self | None

    @property
    def has_data(self) -> bool:
        """Whether the fit still holds its observations."""
        return isinstance(self.data, Table)

    @property
    def table(self) -> Table:
        """The observations. Reading this raises ValueError if they have been removed."""
        if not isinstance(self.data, Table):
            raise ValueError(NO_DATA)
        return self.data

    def whole_sample(self, caller: str) -> Table:
        """Return the table for a new estimation, or raise ValueError if it is not the whole sample.

        A fit made by ``extend`` holds only the new rows. ``caller`` names the operation in the
        message.
        """
        if self.has_data and self.origin is not None:
            raise ValueError(
                f"{caller} estimates the model again, but results from extend() hold only the new "
                "observations. Use append() in its place."
            )
        return self.table

    def kept_covariance(self, compute: Callable[[Self], Covariance]) -> Covariance:
        """Return the covariance of the estimates, calling ``compute`` only the first time.

        ``compute`` is given the fit that made the estimates, so the covariance is always that of
        the estimation sample.
        """
        if self.covariance is None:
            source = self.source
            self.covariance = source.kept_covariance(compute).carried() if source else compute(self)
            self.source = None
        return self.covariance

    def inherited_fields(self) -> Options:
        """Return the fields that a new fit takes when it carries these parameters to other data."""
        known = self.covariance and self.covariance.carried()
        source = None if known else self.source or self
        return {"is_carried": True, "covariance": known, "source": source}
