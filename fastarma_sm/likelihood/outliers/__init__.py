"""Outliers as terms of a regression with ARIMA errors, and least squares for their sizes."""

from .effects import Outlier as Outlier  # Old pickles look for the class here.
