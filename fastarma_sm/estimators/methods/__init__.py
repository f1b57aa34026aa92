"""The estimation methods. Each takes a `Problem` and keyword options, and returns a `Solution`."""
