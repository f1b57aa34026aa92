"""The record that `estimate` returns, and its pickled form."""

from dataclasses import asdict, dataclass

from ..arrays import Floats
from ..data.storage.serialization import Saved, check_format, from_plain, to_plain
from .problem import FitDetails

# The name and the version of the pickled form. A change of the fields needs a new version.
FORMAT, VERSION = "fastarma_sm.estimate", 1


@dataclass(frozen=True, eq=False)
class Estimate:
    """The estimates of an ARIMA model, without a statsmodels model around them.

    `estimate` returns this frozen record. It holds no copy of the data, and can be pickled.

    Attributes
    ----------
    params : ndarray
        The parameters, in statsmodels' order and signs, ending with ``sigma2``. The array is
        read-only.
    param_names : tuple of str
        The name of each parameter.
    llf : float
        The log-likelihood at the estimates.
    nobs : int
        The length of the series.
    nobs_effective : int
        The number of observations in the likelihood, which leaves out the gaps and those that
        differencing uses up.
    converged : bool
        Whether the search converged.
    fit_details : FitDetails
        How the likelihood was evaluated, and how much work the search took.

    Examples
    --------
    >>> import numpy as np
    >>> import fastarma_sm as fa
    >>> errors = np.random.default_rng(0).standard_normal(501)
    >>> y = np.cumsum(errors[1:] + 0.5 * errors[:-1])
    >>> found = fa.estimate(y, order=(0, 1, 1))
    >>> found.param_names
    ('ma.L1', 'sigma2')
    >>> found.params.round(1).tolist()
    [0.5, 1.0]
    >>> print(found.nobs, found.nobs_effective, found.converged)
    500 499 True
    """

    params: Floats
    param_names: tuple[str, ...]
    llf: float
    nobs: int
    nobs_effective: int
    converged: bool
    fit_details: FitDetails

    def __post_init__(self) -> None:
        """Make the parameters read-only."""
        self.params.flags.writeable = False

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the record as plain values in a versioned format, which `restore` reads."""
        return restore, ({"format": FORMAT, "version": VERSION, "fields": to_plain(asdict(self))},)


def restore(state: Saved) -> Estimate:
    """Return the `Estimate` that a pickle's ``state`` describes.

    Pickles name this function by its module, so it may not move.
    """
    check_format(state, FORMAT, VERSION)
    values = from_plain(state["fields"])
    return Estimate(**values | {"fit_details": FitDetails(**values["fit_details"])})
