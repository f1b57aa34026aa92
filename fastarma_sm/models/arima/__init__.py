"""The ARIMA model, and the results of ARIMA and SARIMAX models.

Pickled models name the class `ARIMA` by this package's path, so it must stay importable from here.
"""

from .model import ARIMA

__all__ = ["ARIMA"]
