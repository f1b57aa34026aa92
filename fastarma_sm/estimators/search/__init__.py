"""The search for the highest optimum of a likelihood, which the estimation methods share."""
