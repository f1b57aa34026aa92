"""VARMAX. Pickled models name the class by this package, so it stays importable here."""

from .model import VARMAX

__all__ = ["VARMAX"]
