"""Vector ARMA at given parameters: the model, its data, its filter and its information.

Throughout, k is the number of series, and a *row* holds all the values of one time.
"""
