"""The uncertainty of the estimates, and the part of a forecast's error that is due to it."""
