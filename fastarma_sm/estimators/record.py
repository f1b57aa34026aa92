"""The record that `estimate` returns."""

from dataclasses import asdict, dataclass

from ..arrays import Floats
from ..data.storage.serialization import Saved, check_format, from_plain, to_plain
from .problem import FitDetails

FORMAT, VERSION = "fastarma_sm.estimate", 1


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit without a statsmodels model around it.

    Attributes
    ----------
    params : ndarray
        In statsmodels' order and signs, ending with ``sigma2``. Read-only.
    param_names : tuple of str
    llf : float
        The log-likelihood.
    nobs : int
        The length of the series.
    nobs_effective : int
        The observations in the likelihood: without gaps and those that differencing takes.
    converged : bool
    fit_details : FitDetails
        The route, its number of lags, and the effort spent.
    """

    params: Floats
    param_names: tuple[str, ...]
    llf: float
    nobs: int
    nobs_effective: int
    converged: bool
    fit_details: FitDetails

    def __post_init__(self) -> None:
        self.params.flags.writeable = False

    def __reduce__(self) -> tuple[object, ...]:
        return restore, ({"format": FORMAT, "version": VERSION, "fields": to_plain(asdict(self))},)


def restore(state: Saved) -> Estimate:
    """Pickles name this function by its module, so it may not move."""
    check_format(state, FORMAT, VERSION)
    values = from_plain(state["fields"])
    return Estimate(**values | {"fit_details": FitDetails(**values["fit_details"])})
