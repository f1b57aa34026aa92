"""The stored form of data, as built-in values in files that are replaced whole."""
