"""Lagged products, the exact and AR(r) likelihoods, innovations and information."""
