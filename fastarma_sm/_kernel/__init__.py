"""The compiled kernel, `core`, which gets the thresholds of its searches from `policy`."""
