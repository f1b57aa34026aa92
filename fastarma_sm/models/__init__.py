"""Thin adapters to statsmodels' model and results classes."""
