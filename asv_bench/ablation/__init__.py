"""The cases on which `ablate.py` judges the constants of each automatic method."""
