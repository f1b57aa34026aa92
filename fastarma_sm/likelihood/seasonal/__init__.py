"""The canonical decomposition of an ARIMA model, and the estimates of its components."""
