"""Compiled loops: arrays in, arrays and status codes out, with the GIL released."""
