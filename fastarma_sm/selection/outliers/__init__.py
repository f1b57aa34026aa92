"""The search for the outliers of a fit. The module `search` gives an overview."""
