"""The automatic models in other libraries' own protocols."""
