"""Outliers as terms of a regression."""

from .effects import Outlier as Outlier  # as old pickles name it
