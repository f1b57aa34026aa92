"""The results of `auto_ensemble`."""
