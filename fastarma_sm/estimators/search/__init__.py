"""The search for the best optimum, which the methods share."""
