"""Information matrices of an ARIMA model: the large-sample one, and those observed in the data."""
