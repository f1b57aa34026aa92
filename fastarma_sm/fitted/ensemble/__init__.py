"""Several models of one series that forecast together."""
