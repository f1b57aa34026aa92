"""The reading and checking of all that users pass: values, times, regressors and panels.

The input is read once, into a `Table` for one series or a `Panel` for many, so that the other
layers work on plain arrays. `storage` gives those objects a form that can be saved.
"""
