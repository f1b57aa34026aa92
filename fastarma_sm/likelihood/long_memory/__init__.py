"""ARFIMA: the exact likelihood, and Whittle's."""
