"""Regressors: those that the user gives, and those that the calendar does."""

from .design import Design as Design  # as old pickles name it
