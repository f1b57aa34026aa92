"""The automatic choices, of one model or of an ensemble, and their backtests."""
