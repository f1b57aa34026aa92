"""Regressors: those that the user gives, and those that the calendar does."""
