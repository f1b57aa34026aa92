"""Regressors: those that the user gives, and those that follow from the calendar."""

from .design import Design as Design  # Old pickles look for it here.
