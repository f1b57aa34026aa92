"""The compiled kernel, `core`, which gets the thresholds of its searches from `policy`."""

from .policy import POLICY

POLICY.install()
