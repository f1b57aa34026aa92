"""The ARFIMA model at given parameters: its exact likelihood, and Whittle's approximation."""
