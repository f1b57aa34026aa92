"""The seasonal adjustment of a fitted series, and its diagnostics."""
