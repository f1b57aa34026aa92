"""Checks on a fit and on the AR(r) approximation."""
