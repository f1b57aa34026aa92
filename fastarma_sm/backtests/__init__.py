"""Backtests: forecasts from rolling origins, and their scores.

An *origin* is a point in the sample from which a forecast is made, using only the earlier data. In
the code it is the number of rows seen, which is also the position of the first row to forecast.
"""
