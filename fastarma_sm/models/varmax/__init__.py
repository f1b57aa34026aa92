"""The VARMAX model for several series, and its results.

Pickled models name the class by this package, so it must stay importable from here.
"""

from .model import VARMAX

__all__ = ["VARMAX"]
