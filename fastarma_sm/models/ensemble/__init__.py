"""The results class of `auto_ensemble`, with its summary and its saved form."""
