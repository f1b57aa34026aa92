"""Frames of any library: their conversion, their shape, and the series in them."""
