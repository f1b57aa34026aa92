"""The ARFIMA model for long memory, and its results.

Pickled models name the class by this package, so it must stay importable from here.
"""

from .model import ARFIMA

__all__ = ["ARFIMA"]
