"""The choice of results class for a fit that may be one model or an ensemble."""

from ..fitted.ensemble.members import Ensemble
from ..selection.methods import Fit
from .arima import ARIMA
from .arima.building import Builder
from .arima.results import ARIMAResults, wrap
from .ensemble.results import EnsembleResults


def results_of(fit: Fit) -> ARIMAResults | EnsembleResults:
    """Return the public results for a fit: `EnsembleResults` or `ARIMAResults`."""
    return EnsembleResults(fit) if isinstance(fit, Ensemble) else wrap(fit, Builder(ARIMA))
