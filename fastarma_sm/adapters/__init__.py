"""The automatic models in the protocols of two other libraries, sktime and statsforecast."""
