"""The results class of `auto_ensemble`, and its saved form."""
