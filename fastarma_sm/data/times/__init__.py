"""The time axis: how labels are read as times, which grid they lie on, and what comes next."""
