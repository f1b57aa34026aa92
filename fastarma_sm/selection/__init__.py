"""Differencing tests, the order search and backtests."""
