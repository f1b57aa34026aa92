"""Checks of a fit against other estimators, and measures of McLeod and Zhang's approximations."""
