"""The saved form of data as built-in Python values, and the safe writing of files."""
