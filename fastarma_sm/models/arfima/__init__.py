"""ARFIMA. Pickled models name the class by this package, so it stays importable here."""

from .model import ARFIMA

__all__ = ["ARFIMA"]
