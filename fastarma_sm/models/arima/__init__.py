"""ARIMA and SARIMAX. Pickled models name the class by this package, so it stays importable here."""

from .model import ARIMA

__all__ = ["ARIMA"]
