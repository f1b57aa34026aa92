"""Exact ARIMA maximum likelihood for statsmodels, at a cost independent of the series' length.

Only the names in ``__all__`` and their documented members are public.
"""

from .api import auto_arima, estimate, forecast_many
from .batch.summary import LagSummary
from .checks.approximation import kl_discrepancy, mean_efficiency
from .checks.cross_check import cross_check
from .models.arfima import ARFIMA
from .models.arima import ARIMA
from .models.register import register, unregister
from .selection.backtest import backtest

__version__ = "0.1.0"

__all__ = [
    "ARFIMA",
    "ARIMA",
    "LagSummary",
    "auto_arima",
    "backtest",
    "cross_check",
    "estimate",
    "forecast_many",
    "kl_discrepancy",
    "mean_efficiency",
    "register",
    "unregister",
]
