"""Forecasts and backtests of a *panel*, which is a frame of many series, in memory or on Dask.

`many` reads the user's arguments into a `Job`. The job splits the series into batches, and makes a
`Block` of output rows for each forecast. The blocks of a batch are packed into a `BatchOutput`, and
those are joined into the frame that the user gets.

The panel's *timeline* has every time of its usual step, from its first time to the end of the
horizon. Most series cover a *run* of consecutive positions on it, and so need no reading of their
own dates.
"""
