"""Fitted vector ARMA models: forecasts, standard errors, impulse responses and updating.

Throughout, k is the number of series, and a *row* holds their values at one time.
"""
