"""Exact ARIMA maximum likelihood for statsmodels, at a cost independent of the series' length.

Only the names in ``__all__`` and their documented members are public.
"""

from .api import estimate
from .checks.approximation import kl_discrepancy, mean_efficiency
from .checks.cross_check import cross_check
from .models.arfima import ARFIMA
from .models.arima import ARIMA
from .models.register import register, unregister

__version__ = "0.1.0"

__all__ = [
    "ARFIMA",
    "ARIMA",
    "cross_check",
    "estimate",
    "kl_discrepancy",
    "mean_efficiency",
    "register",
    "unregister",
]
