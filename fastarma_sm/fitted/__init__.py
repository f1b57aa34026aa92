"""A model at its estimates, on plain arrays: filter, forecasts, covariance, simulation."""
