"""Outliers as terms of a regression."""
