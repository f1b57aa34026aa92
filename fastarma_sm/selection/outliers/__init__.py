"""The search for the outliers of a fit."""
