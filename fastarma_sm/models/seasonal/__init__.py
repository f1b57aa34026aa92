"""The public results of a seasonal adjustment, with their summary, plots and saved form."""
