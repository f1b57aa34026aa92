"""The code that the results of every family share: labels, lazy members, predictions and plots."""
