"""Finding the outliers of a fit."""
