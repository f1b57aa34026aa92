"""Choosing one model: its seasons, its differences and its orders."""
