"""Exact ARIMA maximum likelihood for statsmodels, at a cost independent of the series' length.

`ARIMA` is a drop-in subclass of statsmodels' model. `auto_arima` chooses a model, `auto_ensemble`
combines several, and `forecast_many` does either for many series. `seasonal_adjust` removes a
season, and `register` makes the fast method available in statsmodels' own classes.

Only the names in ``__all__`` and their documented members are public.
"""

from . import moved as _moved  # noqa: F401
from .adjust import seasonal_adjust
from .api import auto_arima, auto_ensemble, estimate
from .backtests.accuracy import accuracy
from .backtests.plots import plot_backtest
from .backtests.rolling import backtest
from .batch.panels.many import backtest_many, forecast_many
from .batch.panels.paths import simulate_many
from .batch.summary import LagSummary
from .batch.summary_estimate import SummaryEstimate
from .checks.approximation import kl_discrepancy, mean_efficiency
from .checks.cross_check import cross_check
from .checks.report import CrossCheck
from .estimators.problem import FitDetails
from .estimators.record import Estimate
from .fitted.inference.bootstrap import Bootstrap
from .models.arfima import ARFIMA
from .models.arfima.results import ARFIMAResults
from .models.arima import ARIMA
from .models.arima.results import ARIMAResults, SARIMAXResults
from .models.ensemble.results import EnsembleResults
from .models.plugin.register import register, unregister
from .models.seasonal.results import SeasonalAdjustment
from .models.storage import restore
from .models.varmax import VARMAX
from .models.varmax.results import VARMAXResults

__version__ = "0.4.0"

__all__ = [
    "ARFIMA",
    "ARIMA",
    "VARMAX",
    "ARFIMAResults",
    "ARIMAResults",
    "Bootstrap",
    "CrossCheck",
    "EnsembleResults",
    "Estimate",
    "FitDetails",
    "LagSummary",
    "SARIMAXResults",
    "SeasonalAdjustment",
    "SummaryEstimate",
    "VARMAXResults",
    "accuracy",
    "auto_arima",
    "auto_ensemble",
    "backtest",
    "backtest_many",
    "cross_check",
    "estimate",
    "forecast_many",
    "kl_discrepancy",
    "mean_efficiency",
    "plot_backtest",
    "register",
    "restore",
    "seasonal_adjust",
    "simulate_many",
    "unregister",
]
