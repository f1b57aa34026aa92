"""Frames of any library: their conversion to pandas, their layout, and the series in them."""
