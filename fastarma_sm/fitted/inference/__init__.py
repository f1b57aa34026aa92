"""How uncertain the parameters are, and what forecasts owe to that."""
