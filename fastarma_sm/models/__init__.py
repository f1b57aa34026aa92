"""Everything that touches statsmodels' model classes or pandas indexes."""
