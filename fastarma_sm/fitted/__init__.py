"""Fitted models on plain arrays: filtering, forecasts, standard errors and simulation.

A *fit* (`Fitted`, or `VectorFitted` for several series) is a model together with its data and its
estimates. The functions here take a fit and return arrays, and the results classes in ``models``
add statsmodels' labels to those.

The *model's scale* is that of the series after any Box-Cox transform. A *gap* is a missing value.
The *start-up* is the stretch of first observations that differencing starts from, whose predictions
have no finite variance.
"""
